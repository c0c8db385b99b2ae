import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relialib import cost, feeder
from relialib.feeder.variants import Change, apply_changes, evaluate_variants
from tests.feeder.brute_force import random_tables
from tests.feeder.test_analytical import textbook

FUNCTIONS = cost.read_damage_functions("rbts-bus2")


def random_network(seed, size=16):
    """With ratings, failing switchgear, a local supply and a momentary limit in some."""
    rng = np.random.default_rng(seed)
    tables = random_tables(seed, size, ratings=rng.random() < 0.5, extras=True)
    gear = {"type": "gear", "failure_rate_per_yr": 0.05, "per": "unit", "repair_h": 5, "switching_h": 1}
    tables["component_types"].append(gear | {"active_share": 0.4})
    for device in tables["devices"]:
        device["type"] = "gear" if rng.random() < 0.15 else ""
    supply = {
        "supply": "G",
        "node": "n5",
        "lasts_h": 1.5,
        "success_probability": 0.9,
        "rating_mw": rng.choice([np.nan, 1]),
    }
    tables["local_supplies"] = [supply] * (rng.random() < 0.5)
    tables["component_types"][0]["temporary_h"] = rng.choice([np.nan, 0.3])
    return feeder.Network.from_tables(**tables, momentary_min=rng.choice([0, 7]))


def random_changes(network, rng, count):
    wiring, changes = network._wiring, {}
    for number in range(count):
        kind = str(rng.choice(["fuse", "disconnector", "recloser", "tie", "device_time", "tie_time", "rates"]))
        hours = rng.choice([np.nan, 0.1, 3.0])
        section = int(rng.integers(len(wiring.upper)))
        if kind == "tie":
            ends = rng.choice(len(wiring.nodes), 2, replace=False)
            changes[frozenset(ends)] = Change(f"c{number}", kind, *map(int, ends), hours)
        elif kind == "rates":
            changes[kind, section] = Change(f"c{number}", kind, section, factor=0.3)
        elif kind.endswith("_time"):
            if rows := len(network.devices if kind == "device_time" else network.ties):
                target = int(rng.integers(rows))
                changes[kind, target] = Change(f"c{number}", kind, target, switching_h=rng.choice([0.1, 3.0]))
        else:
            node = int(rng.choice([wiring.upper[section], wiring.lower[section]]))
            changes[section, node] = Change(f"c{number}", kind, section, node, hours)
    return list(changes.values())


@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_variants_evaluated_by_circuit_equal_networks_changed_one_by_one(seed):
    network, rng = random_network(seed), np.random.default_rng(seed)
    changes = random_changes(network, rng, 12)
    variants = [[], changes[::2], changes[1::2], changes]
    for variant, row in zip(variants, evaluate_variants(network, variants, FUNCTIONS).to_numpy(), strict=True):
        alone = apply_changes(network, variant)
        expected = [
            *feeder.evaluate(alone).system[["saifi", "saidi_min"]],
            feeder.interruption_cost(alone, FUNCTIONS).system.at["CEM", "ecost_per_yr"],
        ]
        assert row == pytest.approx(expected)


def test_covered_conductor_lowers_faults_and_leaves_planned_outages():
    network = feeder.Network.from_tables(
        sources=[{"node": "S"}],
        sections=[{"section": "L", "from_node": "S", "to_node": "A", "type": "line", "length_km": 2}],
        component_types=[
            {"type": "line", "failure_rate_per_yr": 0.5, "per": "km", "repair_h": 4, "switching_h": 1}
            | {"planned_rate_per_yr": 1, "planned_h": 3}
        ],
        load_points=[{"load_point": "P", "node": "A", "customers": 10, "average_kw": 10}],
    )
    cover = Change("cover", "rates", 0, factor=0.4)
    by_hand = [0.4 + 2, 60 * (0.4 * 4 + 2 * 3)]
    assert evaluate_variants(network, [[cover]]).iloc[0].tolist() == pytest.approx(by_hand)
    changed = feeder.evaluate(apply_changes(network, [cover]))
    assert changed.system[["saifi", "saidi_min"]].tolist() == pytest.approx(by_hand)


def test_changes_equal_the_same_edits_made_to_the_tables():
    network = textbook(2)
    sections, node = network.sections, network.view.nodes.index.get_loc
    line, end = sections.at[0, "section"], sections.at[0, "to_node"]
    changes = [
        Change("switch", "disconnector", 0, node(end), 0.25),
        Change("tie", "tie", node("N4"), node("ALT")),
        Change("cover", "rates", 0, factor=0.25),
    ]
    old_type = network.component_types.set_index("type").loc[sections.at[0, "type"]]
    sections.loc[0, "type"] = "covered"
    by_hand = network.adding(
        devices=[{"device": "switch", "kind": "disconnector", "section": line, "at_node": end, "switching_h": 0.25}],
        ties=[{"tie": "tie", "from_node": "N4", "to_node": "ALT"}],
        component_types=[{**old_type, "type": "covered", "failure_rate_per_yr": old_type["failure_rate_per_yr"] / 4}],
    ).replace(sections=sections)
    changed = apply_changes(network, changes)
    pd.testing.assert_frame_equal(feeder.evaluate(changed).load_points, feeder.evaluate(by_hand).load_points)
    pd.testing.assert_frame_equal(changed.devices, by_hand.devices)
    pd.testing.assert_frame_equal(changed.ties, by_hand.ties)
    assert changed.sections["length_km"].equals(network.sections["length_km"])


def test_an_upgraded_network_can_take_the_same_upgrade_elsewhere():
    first, second = (Change("cover", "rates", section, factor=0.5) for section in (0, 1))
    in_turn = apply_changes(apply_changes(textbook(2), [first]), [second])
    at_once = apply_changes(textbook(2), [first, second])
    pd.testing.assert_series_equal(feeder.evaluate(in_turn).system, feeder.evaluate(at_once).system)
