from dataclasses import replace
from itertools import combinations

import pandas as pd
import pytest

from benchmarks.planning import district_case, random_case
from relialib import InputError, cost, feeder, planning
from relialib.cost.investment import capital_recovery, worth
from relialib.feeder.variants import Change, apply_changes
from tests.feeder.test_analytical import textbook
from tests.support import append, copy_example


@pytest.fixture(scope="module")
def district():
    network = feeder.read_network("district")
    return network, planning.read_candidates("district", network)[0]


@pytest.fixture(scope="module")
def search(district):
    network, candidates = district
    return planning.UpgradeSearch(network, [each for each in candidates if each.feeders <= {"F11", "F12"}], 3e6)


def test_the_steps_of_the_search_equal_the_one_call(search):
    first = search.fill()
    best = search.improve(first)
    plan = search.plan(best, 0.05, 20)
    whole = planning.choose_upgrades(search.network, search.candidates, search.budget, discount_rate=0.05, life_yr=20)
    pd.testing.assert_frame_equal(plan.steps, whole.steps)
    assert plan.steps["upgrade"].tolist() == best
    assert (plan.yearly_cost, plan.exhaustive) == (whole.yearly_cost, True)

    table = search.table({"nothing": [], "first": first, "best": best})
    assert table.loc["nothing"].tolist() == [0, 0, 0]
    assert table.loc["best"].tolist() == pytest.approx([len(best), *plan.steps[["capital", "saidi_saved_min"]].sum()])
    assert table["saidi_saved_min"].is_monotonic_increasing


def test_each_candidate_alone_saves_what_its_own_network_does(search):
    alone = search.alone()
    assert len(alone) == len(search.candidates)
    assert (alone["saved_per_million"].diff().dropna() < 1e-5).all()
    best = next(each for each in search.candidates if each.name == alone.index[0])
    before, after = (feeder.evaluate(apply_changes(search.network, changes)).system for changes in ([], [best.change]))
    assert alone["saidi_saved_min"].iloc[0] == pytest.approx((before - after)["saidi_min"])


def test_a_plan_cut_short_saves_what_its_first_steps_do(search):
    plan = search.plan(search.fill())
    low, high = replace(plan, chosen=plan.chosen[:2]).saidi_saving(rate_spread=0, time_spread=0)
    assert [low, high] == pytest.approx([plan.steps["saidi_saved_min"].iloc[:2].sum()] * 2)


def test_only_the_best_of_all_sets_is_called_exhaustive(search):
    top = search.alone().index[:4]
    small = planning.UpgradeSearch(search.network, [each for each in search.candidates if each.name in top], 1e9)
    best = small.improve([])
    assert small.plan(best).exhaustive
    assert not small.plan(best[1:]).exhaustive


def test_a_set_that_cannot_be_built_is_refused(search):
    lines = [each.name for each in search.candidates if each.kind == "covered_conductor"]
    rivals = next(pair for pair in combinations(search.candidates, 2) if pair[0].position == pair[1].position)
    with pytest.raises(InputError, match="Did you mean"):
        search.plan([lines[0] + "x"])
    with pytest.raises(InputError, match="the budget is 3,000,000"):
        search.plan(lines)
    with pytest.raises(InputError, match="compete for a position"):
        search.table({"both": [each.name for each in rivals]})
    assert search.table({"all lines": lines}).at["all lines", "capital"] > search.budget


def test_candidates_of_one_name_are_told_apart():
    covers = [
        planning.Candidate("cover", "covered_conductor", 1, frozenset({"1"}), Change("cover", "rates", at, factor=0.5))
        for at in (0, 1)
    ]
    assert sorted(planning.UpgradeSearch(textbook(2), covers, 2).fill()) == ["cover", "cover (2)"]
    assert len(planning.choose_upgrades(textbook(2), covers, 2).chosen) == 2


def test_a_small_case_equals_trying_every_set_by_hand(district):
    network, candidates = district
    some = [
        each
        for each in candidates
        if each.feeders <= {"F11", "F12"} and each.kind in ("tie", "disconnector", "remote_control")
    ][:5]
    budget = 1_400_000
    sets = [
        chosen
        for size in range(6)
        for chosen in combinations(some, size)
        if sum(each.cost for each in chosen) <= budget
    ]
    best = min(
        feeder.evaluate(apply_changes(network, [each.change for each in chosen])).system["saidi_min"] for chosen in sets
    )
    plan = planning.choose_upgrades(network, some, budget)
    assert plan.exhaustive
    assert plan.after["saidi_min"] == pytest.approx(best) == feeder.evaluate(plan.network).system["saidi_min"]
    assert plan.steps["saidi_saved_min"].sum() == pytest.approx(plan.before["saidi_min"] - best)


def test_both_methods_come_close_to_exhaustive_search(district):
    """In the random case, a fuse gains only beside both a tie and a disconnector."""
    for lost in (district_case(11, *district, cost.read_damage_functions("district")), random_case(18)):
        assert lost["auto"] < 1e-6
        assert lost["search"] < 0.005


def test_the_search_finds_a_tie_and_switch_that_are_worthless_apart():
    network = textbook(2)
    nodes, everywhere = network._wiring.nodes.get_loc, frozenset({"1"})
    tie = planning.Candidate("tie", "tie", 5, everywhere, Change("tie", "tie", nodes("N4"), nodes("ALT")))
    switch = planning.Candidate(
        "switch", "disconnector", 5, everywhere, Change("switch", "disconnector", 0, nodes("N1"))
    )
    assert not len(planning.choose_upgrades(network, [tie, switch], 9, method="search").steps)
    assert planning.choose_upgrades(network, [tie, switch], 10, method="search").steps[
        "saidi_saved_min"
    ].sum() == pytest.approx(0.2 * 3.5 * 60)


def test_every_kind_is_offered_and_a_position_takes_one_device(district):
    network, candidates = district
    assert {each.kind for each in candidates} == {
        "fuse",
        "disconnector",
        "recloser",
        "remote_control",
        "tie",
        "covered_conductor",
    }
    plan = planning.choose_upgrades(
        network, [each for each in candidates if each.feeders == {"F03"} and each.change.adds_device], 1e9
    )
    assert not plan.network.devices.duplicated(["section", "at_node", "kind"]).any()
    assert len({each.position for each in plan.chosen}) == len(plan.chosen) > 3


def test_bad_candidates_are_listed(tmp_path, district):
    study = copy_example("district", tmp_path)
    append(study / "upgrade_candidates.csv", "x,tie,F01T1n,nowhere,5\ny,fuse,,,\nz,tie,F01T1n,F02T1n,")
    with pytest.raises(InputError) as caught:
        planning.read_candidates(study, district[0])
    assert {(fault.row, fault.column) for fault in caught.value.faults} == {(4, "to_node"), (5, "section"), (6, "kind")}


def test_present_value_is_the_discounted_sum():
    found = worth(100, 12, 0.08, 25)
    assert found["net_present_value"] == pytest.approx(sum(12 / 1.08**year for year in range(1, 26)) - 100)
    assert found["payback_yr"] == pytest.approx(100 / 12)
    assert capital_recovery(0, 20) == 0.05


def test_a_lateral_may_get_a_fuse_though_its_transformer_has_one(bus2, tmp_path):
    bare = bus2.without("fuse")
    transformers = bare.view.sections.query("type == 'transformer'")
    fuses = pd.DataFrame({"device": transformers["section"], "kind": "fuse", "section": transformers["section"]})
    fused = bare.adding(devices=fuses.assign(at_node=transformers["from_node"]))
    study = fused.write(tmp_path / "study")
    (study / "upgrade_prices.csv").write_text("kind,cost\nfuse,1")
    offered, at_first = ({each.name for each in planning.read_candidates(study, each)[0]} for each in (fused, bare))
    assert offered == at_first - set("fuse on " + transformers["section"]) != set()
