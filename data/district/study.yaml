format: 1
title: Synthetic district
source: Synthetic. Made by scripts/make_district.py from known true values; only the damage functions are published data.
currency: baht
period_start: 2019-01-01
period_end: 2024-12-31
saifi_target: 4
saidi_target_min: 480
years: 20000
repair_law: fitted
max_share: 2
upgrade_budget: 3000000
all_positions: true
