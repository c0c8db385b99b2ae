title: Two synthetic lines
discount_rate: 0
price_per_customer_h: 10
upgrade_budget: 9000
saidi_target_min: 500
