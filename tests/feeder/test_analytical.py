from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relialib import cost, feeder
from tests.feeder.brute_force import interruptions, random_tables
from tests.support import reference

COLUMNS = {"lambda": "failure_rate_per_yr", "U": "outage_h_per_yr", "r": "duration_h"}
SYSTEM = {"SAIFI": ("saifi", 1), "SAIDI": ("saidi_min", 60), "CAIDI": ("caidi_min", 60), "ASAI": ("asai", 1)}
SYSTEM |= {"ASUI": ("asui", 1), "ENS": ("ens_kwh", 1), "AENS": ("aens_kwh", 1)}
seeds = st.integers(0, 2**32)


def test_bus_2_matches_the_printed_table_at_every_load_point(bus2):
    result, printed = feeder.evaluate(bus2), reference("rbts-bus2/analytical_crisp")
    assert len(printed) == 73
    for item, index, value, tolerance in printed.itertuples(index=False):
        ours = (
            result.system[SYSTEM[index][0]] / SYSTEM[index][1]
            if item == "system"
            else result.load_points.at[item, COLUMNS[index]]
        )
        assert ours == pytest.approx(value, abs=tolerance), (item, index)


@pytest.mark.parametrize(
    "case", list(reference("rbts-bus2/standard_cases").itertuples()), ids=lambda c: c.conductor + c.case
)
def test_bus_2_standard_cases(bus2, case):
    absent = {"disconnector": case.disconnectors, "fuse": case.lateral_fuses, "tie": case.alternative_supply}
    network = bus2.without(*(kind for kind, present in absent.items() if present == "no"))
    sections = network.sections.replace("overhead_line", case.conductor)
    system = feeder.evaluate(network.replace(sections=sections, restoration=case.transformer_restoration)).system
    assert system["saifi"] == pytest.approx(case.recomputed_saifi_per_yr, abs=5.1e-7)
    assert system["saidi_min"] / 60 == pytest.approx(case.recomputed_saidi_h_per_yr, abs=5.1e-7)
    assert system["ens_kwh"] == pytest.approx(case.recomputed_ens_kwh_per_yr, abs=5.1e-4)


def textbook(case):
    """The four-lateral feeder of Billinton and Allan, chapter 7."""
    mains = [(str(i + 1), f"N{i}", f"N{i + 1}", "main", km) for i, km in enumerate((2, 1, 3, 2))]
    laterals = [
        (name, f"N{i + 1}", name.upper(), "lateral", km)
        for i, (name, km) in enumerate(zip("abcd", (1, 3, 2, 1), strict=True))
    ]
    devices = [("CB", "breaker", "1", "N0", 1.0)]
    devices += [(f"F{name}", "fuse", name, node, 0.9 if case == 4 else 1.0) for name, node, *_ in laterals if case >= 2]
    devices += [(f"D{name}", "disconnector", name, node, 1.0) for name, node, *_ in mains[1:] if case >= 3]
    return feeder.Network.from_tables(
        sources={"node": ["N0", "ALT"]},
        sections=pd.DataFrame(mains + laterals, columns=["section", "from_node", "to_node", "type", "length_km"]),
        component_types={
            "type": ["main", "lateral"],
            "failure_rate_per_yr": [0.1, 0.2],
            "per": "km",
            "repair_h": [4, 2],
            "switching_h": 0.5,
        },
        devices=pd.DataFrame(devices, columns=["device", "kind", "section", "at_node", "success_probability"]),
        ties=[{"tie": "T", "from_node": "N4", "to_node": "ALT", "transfer_probability": 1 if case == 5 else 0.6}]
        * (case >= 5),
        load_points={
            "load_point": list("ABCD"),
            "node": list("ABCD"),
            "customers": [1000, 800, 700, 500],
            "average_kw": [5000, 4000, 3000, 2000],
        },
    )


@pytest.mark.parametrize("case", range(1, 7))
def test_textbook_feeder(case):
    result = feeder.evaluate(textbook(case))
    rows = reference("textbook-feeder/results", dtype={"remembered": str}).query("case == @case")
    assert len(rows) == 14
    for _, scope, index, remembered, recomputed in rows.itertuples(index=False):
        if scope == "system":
            name, scale = SYSTEM[index.split("_")[0]]
            ours = result.system[name] / (1000 if index == "ENS_MWh" else scale)
        else:
            ours = result.load_points.at[scope, "failure_rate_per_yr" if index == "failure_rate" else "outage_h_per_yr"]
        assert ours == pytest.approx(recomputed, rel=1e-9)
        assert ours == pytest.approx(float(remembered), abs=0.5001 * 10 ** -len(remembered.partition(".")[2]))


@settings(max_examples=150)
@given(seeds, st.booleans())
def test_random_networks_match_brute_force(seed, extras):
    tables = random_tables(seed, extras=extras)
    network, functions = feeder.Network.from_tables(**tables), cost.read_damage_functions("rbts-bus2")
    loads = {row["load_point"]: row for row in tables["load_points"]}
    rate, outage, blinks, money = Counter(), Counter(), Counter(), Counter()
    events = Counter()
    for name, often, hours in interruptions(tables):
        events[name, hours] += often
    for (name, hours), often in events.items():
        if hours is None:
            blinks[name] += often
            money[name] += often * loads[name]["average_kw"] * functions[loads[name]["sector"]](1)
        else:
            rate[name] += often
            outage[name] += often * hours
            money[name] += often * loads[name]["average_kw"] * functions[loads[name]["sector"]](60 * hours)
    ours = feeder.evaluate(network).load_points.join(
        feeder.interruption_cost(network, functions).load_points["ecost_cem_per_yr"]
    )
    expected = {
        "failure_rate_per_yr": rate,
        "outage_h_per_yr": outage,
        "momentary_per_yr": blinks,
        "ecost_cem_per_yr": money,
    }
    for column, values in expected.items():
        assert ours[column].tolist() == pytest.approx([values[name] for name in ours.index], rel=1e-9, abs=1e-12), (
            column
        )


@given(seeds)
def test_contributors_kinds_and_feeders_add_up_to_the_system(seed):
    result = feeder.evaluate(feeder.Network.from_tables(**random_tables(seed, 25, extras=True)))
    for index in ("saifi", "saidi_min", "ens_kwh", "maifi"):
        assert result.contributors[index].sum() == pytest.approx(result.system[index])
        assert result.kinds[index].sum() == pytest.approx(result.system[index])
    assert np.average(result.feeders["saidi_min"], weights=result.feeders["customers"]) == pytest.approx(
        result.system["saidi_min"]
    )
    assert (np.diff(result.contributors["saidi_min"]) <= 1e-9).all()


def test_a_load_point_that_nothing_interrupts_has_no_duration():
    network = textbook(5).adding(load_points=[{"load_point": "E", "node": "ALT", "customers": 5, "average_kw": 1}])
    point = feeder.evaluate(network).load_points.loc["E"]
    assert point["failure_rate_per_yr"] == 0
    assert np.isnan(point["duration_h"])


def chain(depth, **tie):
    names = np.arange(depth).astype(str)
    return feeder.Network.from_tables(
        sources={"node": ["0", "ALT"]},
        sections={
            "section": names,
            "from_node": names,
            "to_node": np.arange(1, depth + 1),
            "type": "line",
            "length_km": 1,
        },
        component_types=[{"type": "line", "failure_rate_per_yr": 0.001, "per": "km", "repair_h": 5, "switching_h": 1}],
        devices={
            "device": names,
            "kind": ["breaker"] + ["disconnector"] * (depth - 1),
            "section": names,
            "at_node": names,
        },
        ties=[{"tie": "T", "from_node": depth, "to_node": "ALT", **tie}],
        load_points={"load_point": names, "node": np.arange(1, depth + 1), "customers": 1, "average_kw": 1},
    )


def test_a_feeder_ten_thousand_sections_deep():
    network = chain(10_000, transfer_probability=0.5)
    upstream = np.arange(10_000)
    expected = 0.001 * (5 + upstream * (1 + 5) / 2 + (9_999 - upstream))
    assert feeder.evaluate(network).load_points["outage_h_per_yr"].to_numpy() == pytest.approx(expected)
    assert feeder.simulate(network, years=50).system["saifi"] == pytest.approx(10, rel=0.2)


def test_busbar_and_breaker_failures(bus2):
    types = [
        {"type": "bus", "failure_rate_per_yr": 0.001, "per": "unit", "repair_h": 2, "switching_h": 1},
        {
            "type": "cb",
            "failure_rate_per_yr": 0.006,
            "per": "unit",
            "repair_h": 4,
            "switching_h": 1,
            "active_share": 2 / 3,
        },
    ]
    base = feeder.evaluate(bus2).load_points

    def added(network):
        columns = ["failure_rate_per_yr", "outage_h_per_yr"]
        return feeder.evaluate(network).load_points[columns] - base[columns]

    bus = added(bus2.adding(component_types=types, busbars=[{"node": "B2", "type": "bus"}]))
    assert bus.to_numpy() == pytest.approx(np.tile([0.001, 0.002], (22, 1)))
    devices = bus2.devices
    devices.loc[devices["device"] == "CB1", "type"] = "cb"
    failing = bus2.adding(component_types=types).replace(devices=devices)
    # A short circuit in CB1 takes out the bus until it is isolated; any failure of it cuts its own feeder off.
    assert added(failing).loc["LP10"].tolist() == pytest.approx([0.004, 0.004])
    assert added(failing).loc["LP1"].tolist() == pytest.approx([0.006, 0.006])
    untied = feeder.evaluate(failing.without("tie")).load_points
    before = feeder.evaluate(bus2.without("tie")).load_points
    assert untied.at["LP1", "outage_h_per_yr"] - before.at["LP1", "outage_h_per_yr"] == pytest.approx(0.024)


@pytest.mark.parametrize("interpolation", ["log_log", "linear"])
def test_bus_2_interruption_cost(bus2, interpolation):
    priced = feeder.interruption_cost(bus2, cost.read_damage_functions("rbts-bus2", interpolation))
    expected = reference("rbts-bus2/interruption_cost").query("interpolation == @interpolation").set_index("item")
    system, points = expected.loc["system"], expected.drop("system")
    for method in ("cem", "bim"):
        assert priced.load_points[f"ecost_{method}_per_yr"].tolist() == pytest.approx(
            points[f"ecost_{method}_baht_per_yr"].tolist(), rel=1e-8
        )
        assert priced.load_points[f"ier_{method}_per_kwh"].tolist() == pytest.approx(
            points[f"ier_{method}_baht_per_kwh"].tolist(), rel=1e-8
        )
    assert priced.system["ier_per_kwh"].tolist() == pytest.approx(
        [system[f"ier_{m}_baht_per_kwh"] for m in ("cem", "bim", "sim")], rel=1e-8
    )
    assert priced.sectors["ecost_cem_per_yr"].sum() == pytest.approx(system["ecost_cem_baht_per_yr"])
