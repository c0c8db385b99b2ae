import pytest

from relialib import InputError
from relialib.cost.pricing import read_pricing
from tests.lone_logs import rows_of, write_log

HOMES = {"customer_mix": "residential: 1"}


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path, rows_of("A", 3))


@pytest.mark.parametrize(
    ("settings", "minutes", "cost", "currency", "said"),
    [
        ({"price_per_customer_h": 12, "currency": "EUR", "price_year": 2025}, 90, 18, "EUR", "EUR of 2025"),
        ({"customer_mix": "Residential: 900, Small business: 100"}, 60, 4.59 + 64.7, "USD", "USD of 2013"),
        (HOMES, [0, 1, 5, 150, 960, 5000], [0, 3.9, 3.9, 7.3, 32.4, 32.4], "USD", "no inflation"),
        (HOMES | {"price_year": 2024}, 60, 5.1 * 313.689 / 232.957, "USD", "1.347 for inflation since 2013"),
        (
            HOMES | {"currency": "EUR", "exchange_rate": 0.9, "price_year": 2026, "inflation_factor": 1.4},
            60,
            5.1 * 1.4 * 0.9,
            "EUR",
            "0.9 EUR to the USD",
        ),
        (
            {"customer_mix": "residential: 3, commercial: 1", "load_per_customer_kw": "residential: 2, commercial: 8"},
            60,
            0.75 * 2 * 35.3 + 0.25 * 8 * 203,
            "baht",
            "Katithummarugs",
        ),
        ({"customer_mix": "PEA 35: 1", "load_per_customer_kw": 10, "currency": "THB"}, 60, 593.4, "THB", "of 2001"),
    ],
)
def test_prices_by_hand(log, settings, minutes, cost, currency, said):
    pricing = read_pricing(log, **settings)
    assert pricing.per_customer(minutes) == pytest.approx(cost)
    assert pricing.currency == currency
    assert said in pricing.description


def test_no_price_is_invented(log):
    assert read_pricing(log, currency="USD") is None


def test_a_study_is_priced_by_its_own_functions_on_a_load_or_on_its_load_points(log):
    (log.parent / "damage_functions.csv").write_text("sector,duration_min,cost_per_kw\nall,60,7\n")
    assert read_pricing(log.parent, load_per_customer_kw=2).per_customer(120) == pytest.approx(28)
    (log.parent / "load_points.csv").write_text("load_point,node,customers,average_kw\nL1,a,10,25\nL2,b,30,95\n")
    assert read_pricing(log.parent).per_customer(60) == pytest.approx(7 * 120 / 40)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (HOMES | {"currency": "baht"}, "exchange_rate: is needed: the prices are in USD"),
        (HOMES | {"exchange_rate": 35}, "currency: is not set"),
        ({"price_per_customer_h": 5, "exchange_rate": 35}, "exchange_rate: is set, but"),
        (HOMES | {"price_year": 2026}, "inflation_factor: is needed"),
        (HOMES | {"inflation_factor": 1.3}, "price_year: is not set"),
        (HOMES | {"price_per_customer_h": 5}, "Keep one"),
        ({"customer_mix": "residental: 1"}, 'Did you mean "residential"'),
        ({"customer_mix": "residential: 0"}, "customer_mix: needs the share"),
        ({"customer_mix": "residential: 1, PEA 35: 1", "load_per_customer_kw": 2}, "same table"),
        ({"customer_mix": "residential: 1, commercial: 1", "load_per_customer_kw": "residential: 2"}, "no load for"),
    ],
)
def test_a_price_that_would_need_a_guess_is_refused(log, settings, message):
    with pytest.raises(InputError, match=message):
        read_pricing(log, **settings)
