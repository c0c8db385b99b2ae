from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relialib import cost, feeder
from tests.feeder.brute_force import random_tables
from tests.feeder.test_analytical import COLUMNS, SYSTEM
from tests.support import reference

SPREADS = {"rate_spread": 0.2, "time_spread": 0.2}
MODES = {
    "any": {},
    "exact_shared": {},
    "exact_independent": {"dependence": "independent"},
    "interval": {"convention": "published"},
}


@pytest.fixture(scope="module")
def functions():
    return cost.read_damage_functions("rbts-bus2")


def number_of(result, item, index, functions=None):
    if index == "IER_CEM":
        return result.cost(functions)["ier_cem_per_kwh"]
    return (
        result.system[SYSTEM[index][0]] / SYSTEM[index][1]
        if item == "system"
        else result.load_point(item)[COLUMNS[index]]
    )


def test_the_published_convention_reproduces_table_7_8(bus2):
    result = feeder.evaluate_fuzzy(bus2, rate_spread=0.2, time_spread=0.1, convention="published")
    printed = reference("rbts-bus2/analytical_fuzzy")
    assert len(printed) == 73
    for item, index, value, tolerance in printed.itertuples(index=False):
        assert result.defuzzify(number_of(result, item, index)) == pytest.approx(value, abs=tolerance), (item, index)


def test_cuts_and_defuzzified_values_match_the_reference(bus2, functions):
    single = reference("rbts-bus2/fuzzy_defuzzified").set_index(["item", "index", "propagation"])
    for (item, index, mode), rows in reference("rbts-bus2/fuzzy_alpha_cuts").groupby(["item", "index", "propagation"]):
        number = number_of(feeder.evaluate_fuzzy(bus2, **SPREADS, **MODES[mode]), item, index, functions)
        searched = {"abs": 0.05} if (index, mode) == ("IER_CEM", "exact_shared") else None
        for row in rows.itertuples():
            assert number.cut(row.alpha) == pytest.approx((row.low, row.high), **searched or {"rel": 1e-8})
        expected = single.loc[item, index, mode]
        assert number.defuzzify("cut_weighted_mean") == pytest.approx(
            expected["cut_weighted_mean"], **searched or {"rel": 1e-8}
        )
        # The reference integrates by the trapezoid rule, whose error at 101 levels is of this order.
        assert number.defuzzify() == pytest.approx(expected["area_centroid"], **searched or {"rel": 2e-5})


@settings(max_examples=20)
@given(st.integers(0, 2**32))
def test_the_peak_is_crisp_and_shared_lies_inside_independent_inside_interval(functions, seed):
    network = feeder.Network.from_tables(**random_tables(seed, extras=True))
    results = [feeder.evaluate_fuzzy(network, **SPREADS, levels=3, **MODES[mode]) for mode in list(MODES)[1:]]
    numbers = [result.system | result.cost(functions) for result in results]
    crisp = {
        **feeder.evaluate(network).system,
        "ier_cem_per_kwh": feeder.interruption_cost(network, functions).system.at["CEM", "ier_per_kwh"],
    }
    for name in {"saidi_min", "caidi_min", "ier_cem_per_kwh"} & set(numbers[0]):
        shared, independent, interval = (each[name] for each in numbers)
        assert [shared.peak, independent.peak, interval.peak] == pytest.approx([crisp[name]] * 3)
        for inner, outer in ((shared, independent), (independent, interval)):
            assert (outer.low <= inner.low * (1 + 1e-7)).all()
            assert (outer.high >= inner.high * (1 - 1e-7)).all()


@pytest.mark.parametrize("seed", [3, 11])
def test_exact_supports_equal_a_search_of_crisp_evaluations(functions, seed):
    tables = random_tables(seed)
    for section in tables["sections"]:
        section["type"] = section["type"].replace("cable", "line")
    network = feeder.Network.from_tables(**tables)
    result = feeder.evaluate_fuzzy(network, rate_spread=0.3, time_spread=0.3, levels=2)
    caidi, ier = [], []
    for a, b, c, d, e, f in product((0.7, 1.3), (0.7, 1.3), (0.7, 1, 1.3), (0.7, 1.3), (0.7, 1.3), (0.7, 1.3)):
        line = {"failure_rate_per_yr": 0.1 * a, "repair_h": 4 * c, "switching_h": d}
        case = network.with_types(
            {"line": line, "box": {"failure_rate_per_yr": 0.02 * b, "replacement_h": 6 * e, "switching_h": 0.2 * f}}
        )
        caidi.append(feeder.evaluate(case).system["caidi_min"])
        ier.append(feeder.interruption_cost(case, functions).system.at["CEM", "ier_per_kwh"])
    assert result.system["caidi_min"].support == pytest.approx((min(caidi), max(caidi)))
    low, high = result.cost(functions)["ier_cem_per_kwh"].support
    assert min(ier) * 0.995 <= low <= min(ier) * (1 + 1e-9)
    assert max(ier) * (1 - 1e-9) <= high <= max(ier) * 1.005


def test_published_ier_by_bim_equals_the_recomputed_value_of_table_7_8(bus2, functions):
    result = feeder.evaluate_fuzzy(bus2, rate_spread=0.2, time_spread=0.1, convention="published")
    assert result.defuzzify(result.cost(functions)["ier_bim_per_kwh"]) == pytest.approx(86.13477101, rel=1e-6)


def test_ier_by_bim_has_the_range_of_a_grid_of_crisp_evaluations(bus2, functions):
    number = feeder.evaluate_fuzzy(bus2, **SPREADS).cost(functions)["ier_bim_per_kwh"]
    crisp = []
    for line_rate, box_rate, repair, replacement, switching in product(
        (0.8, 1.2), (0.8, 1.2), *[(0.8, 1, 1.2)] * 2, (0.8, 1.2)
    ):
        line = {"failure_rate_per_yr": 0.065 * line_rate, "repair_h": 5 * repair, "switching_h": switching}
        box = {"failure_rate_per_yr": 0.015 * box_rate, "replacement_h": 10 * replacement}
        case = bus2.with_types({"overhead_line": line, "transformer": box})
        crisp.append(feeder.interruption_cost(case, functions).system.at["BIM", "ier_per_kwh"])
    low, high = number.support
    assert number.peak == pytest.approx(78.49678578)
    assert min(crisp) * 0.995 <= low <= min(crisp) * (1 + 1e-9)
    assert max(crisp) * (1 - 1e-9) <= high <= max(crisp) * 1.005


def test_fuzzy_damage_functions_scale_the_cost(bus2, functions):
    wide = {
        name: cost.DamageFunction(f.duration_min, f.cost_per_kw, low=f.cost_per_kw * 0.5, high=f.cost_per_kw * 2)
        for name, f in functions.items()
    }
    numbers = feeder.evaluate_fuzzy(bus2, levels=3).cost(wide)
    assert numbers["ier_cem_per_kwh"].support == pytest.approx((82.59798 / 2, 82.59798 * 2))
    assert numbers["ier_sim_per_kwh"].cut(0.5) == pytest.approx((78.664376 * 0.75, 78.664376 * 1.5))


def test_low_and_high_columns_make_one_input_fuzzy(bus2):
    network = bus2.with_types({"transformer": {"replacement_h_low": 5, "replacement_h_high": 30}})
    result = feeder.evaluate_fuzzy(network)
    assert result.load_point("LP1")["outage_h_per_yr"].support == pytest.approx((0.72525 - 0.075, 0.72525 + 0.3))
    assert result.widths()["share_removed"].to_dict() == pytest.approx({("transformer", "replacement_h"): 1})


def test_inputs_are_ranked_by_the_width_they_cause(bus2):
    widths = feeder.evaluate_fuzzy(bus2, **SPREADS).widths("saifi")["share_removed"]
    by_type = feeder.evaluate(bus2).contributors.groupby("type")["saifi"].sum()
    assert widths.index[0] == ("overhead_line", "failure_rate_per_yr")
    assert widths.iloc[0] == pytest.approx(by_type["overhead_line"] / by_type.sum())
    assert np.allclose(widths.iloc[2:], 0)
