"""Islands and load shedding: interruptions that begin some time after the fault."""

from collections import Counter
from math import exp

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relialib import feeder
from relialib.feeder.variants import evaluate_variants
from tests.feeder.brute_force import interruptions, random_tables

LINE = {"type": "line", "failure_rate_per_yr": 1, "per": "km", "repair_h": 6, "switching_h": 1, "repair_law": "fixed"}
COLUMNS = ["failure_rate_per_yr", "outage_h_per_yr"]


def rows(columns, *values):
    return pd.DataFrame(values, columns=columns.split())


def village(*supplies, **line):
    """Only the first km fails. Beyond it are two loads of 100 kW, each behind a disconnector."""
    return feeder.Network.from_tables(
        sources=[{"node": "S"}],
        sections=rows(
            "section from_node to_node length_km", ("L", "S", "N", 1), ("a", "N", "A", 0), ("b", "A", "B", 0)
        ).assign(type="line"),
        component_types=[LINE | line],
        devices=rows(
            "device kind section at_node",
            ("CB", "breaker", "L", "S"),
            ("Da", "disconnector", "a", "N"),
            ("Db", "disconnector", "b", "A"),
        ),
        load_points=rows("load_point node customers average_kw", ("A", "A", 10, 100), ("B", "B", 10, 100)),
        local_supplies=[{"supply": f"G{number}", "node": "B"} | each for number, each in enumerate(supplies)],
    )


def indices(network):
    return feeder.evaluate(network).load_points[COLUMNS].to_numpy()


@pytest.mark.parametrize(
    ("supplies", "by_hand"),
    [
        ([], [[1, 6], [1, 6]]),
        ([{}], [[1, 1], [1, 1]]),
        ([{"success_probability": 0.8}], [[1, 2], [1, 2]]),
        ([{"rating_mw": 0.15}], [[1, 6], [1, 1]]),
        ([{"switching_h": 2}], [[1, 2], [1, 2]]),
        ([{"lasts_h": 2}], [[2, 1 + 3], [2, 1 + 3]]),
        ([{"lasts_h": 9}], [[1, 1], [1, 1]]),
        ([{"lasts_h": 2, "success_probability": 0.5, "rating_mw": 0.15}], [[1, 6], [1.5, 5]]),
        ([{"lasts_h": 2}, {"lasts_h": 4}], [[2, 1 + 1], [2, 1 + 1]]),
        ([{"lasts_h": 2}, {"switching_h": 4}], [[2, 1 + 1], [2, 1 + 1]]),
    ],
)
def test_an_island_by_hand(supplies, by_hand):
    assert indices(village(*supplies)) == pytest.approx(np.array(by_hand))


def test_a_store_that_outlasts_the_mean_repair_still_runs_out_in_the_long_ones():
    runs_out = exp(-(1 + 8) / 6)
    assert indices(village({"lasts_h": 8}, repair_law=""))[0] == pytest.approx([1 + runs_out, 1 + 6 * runs_out])


def test_a_slow_tie_shortens_the_second_interruption_and_adds_none():
    alone = village({"lasts_h": 2}, repair_law="")
    tied = alone.adding(
        sources=[{"node": "X"}], ties=[{"tie": "T", "from_node": "B", "to_node": "X", "switching_h": 4}]
    )
    assert indices(tied)[0] == pytest.approx([indices(alone)[0, 0], 1 + 6 * (exp(-3 / 6) - exp(-4 / 6))])
    simulated = feeder.simulate(tied, 100_000, switching_law="fixed")
    for index, value in feeder.evaluate(tied).system[["saifi", "saidi_min"]].items():
        assert abs(simulated.system[index] - value) < 3.5 * simulated.standard_error[index]


def test_an_island_carries_planned_work_while_it_lasts():
    planned = {"failure_rate_per_yr": 0, "planned_rate_per_yr": 1, "planned_h": 5}
    assert indices(village({"lasts_h": 2}, **planned))[0] == pytest.approx([1, 3])
    assert indices(village({"lasts_h": 6}, **planned))[0] == pytest.approx([0, 0])


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_an_island_equals_a_search_of_the_graph_with_its_supply_and_without(seed):
    tables, rng = random_tables(seed), np.random.default_rng(seed)
    tables["ties"] = [tie | {"transfer_probability": 1} for tie in tables["ties"]]
    tables["component_types"] = [row | {"repair_law": "fixed"} for row in tables["component_types"]]
    node, own_h, lasts_h = f"n{rng.integers(12)}", rng.choice([np.nan, 0.05, 1.2]), rng.choice([0.37, 2.21])
    as_tie = {
        "sources": [*tables["sources"], {"node": "store"}],
        "ties": [*tables["ties"], {"tie": "G", "from_node": node, "to_node": "store", "switching_h": own_h}],
    }
    rate, outage_h = Counter(), Counter()
    for (name, often, back_h), (_, _, at_last_h) in zip(
        interruptions(tables | as_tie), interruptions(tables), strict=True
    ):
        if back_h is None:
            continue
        again_h = max(at_last_h - back_h - lasts_h, 0)
        rate[name] += often * (1 + 0.7 * (again_h > 0))
        outage_h[name] += often * (0.7 * (back_h + again_h) + 0.3 * at_last_h)
    supply = {"supply": "G", "node": node, "switching_h": own_h, "lasts_h": lasts_h, "success_probability": 0.7}
    found = indices(feeder.Network.from_tables(**tables, local_supplies=[supply]))
    assert found == pytest.approx(
        np.array([[rate[row["load_point"]], outage_h[row["load_point"]]] for row in tables["load_points"]])
    )


def two_feeders(rating_mw, **options):
    """Feeder 1's first km fails, and its 300 kW can move to feeder 2, which has 100 kW near its source and 200 far."""
    lines = [("L", "S", "N", 1), ("a", "N", "A", 0), ("head", "T", "M", 0), ("far", "M", "F", 0)]
    sections = rows("section from_node to_node length_km", *lines).assign(
        type="line", rating_mw=[None, None, rating_mw, None]
    )
    devices = [("CB", "breaker", "L", "S"), ("Da", "disconnector", "a", "N"), ("Df", "disconnector", "far", "M")]
    return feeder.Network.from_tables(
        sources={"node": ["S", "T"]},
        sections=sections,
        component_types=[LINE],
        devices=rows("device kind section at_node", *devices),
        ties=[{"tie": "tie", "from_node": "A", "to_node": "F"}],
        load_points=rows(
            "load_point node customers average_kw", ("A", "A", 1, 300), ("near", "M", 1, 100), ("far", "F", 1, 200)
        ),
        **options,
    )


@pytest.mark.parametrize(
    ("rating_mw", "sheds", "by_hand"),
    [
        (0.6, True, [[1, 1], [0, 0], [0, 0]]),
        (0.45, False, [[1, 6], [0, 0], [0, 0]]),
        (0.45, True, [[1, 1], [0, 0], [1, 5]]),
        (0.35, True, [[1, 1], [1, 5], [1, 5]]),
    ],
)
def test_far_end_load_is_shed_first_and_only_to_make_room(rating_mw, sheds, by_hand):
    network = two_feeders(rating_mw, load_shedding=sheds)
    assert indices(network) == pytest.approx(np.array(by_hand))
    assert evaluate_variants(network, [[]]).at[0, "saidi_min"] == pytest.approx(60 * np.mean(by_hand, axis=0)[1])


def test_on_bus_2_nothing_is_shed_at_average_load_and_more_is_interrupted_at_peak(bus2):
    assert indices(bus2.replace(load_shedding=True)) == pytest.approx(indices(bus2))
    at_peak = bus2.replace(capacity_load="peak")
    more = indices(at_peak.replace(load_shedding=True))[:, 0] - indices(at_peak)[:, 0]
    assert more.min() > -1e-12 and 0 < (more > 1e-9).sum() < len(more) / 2


@pytest.mark.parametrize("law", ["fixed", "exponential"])
@pytest.mark.parametrize("case", ["island", "shedding"])
def test_the_simulation_agrees(case, law):
    network = two_feeders(0.45, load_shedding=True)
    if case == "island":
        network = village({"lasts_h": 3, "success_probability": 0.8, "rating_mw": 0.15})
    network = network.with_types({"line": {"repair_law": law, "failure_rate_per_yr": 0.2}})
    simulated, expected = feeder.simulate(network, 200_000, switching_law="fixed"), feeder.evaluate(network).system
    for index in ("saifi", "saidi_min"):
        assert abs(simulated.system[index] - expected[index]) < 3.5 * simulated.standard_error[index]
