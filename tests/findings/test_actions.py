"""The best actions, on cases worked by hand."""

import math

import pandas as pd
import pytest

from relialib import cost, feeder, findings, maintenance, planning
from relialib.findings.parts import Action, Card, Doubt, Headlines, Point
from relialib.settings import Settings
from relialib.study import open_study

EURO = Settings(currency="EUR")


def advice(current, budget, objective="cost", *, b=0.001, price=1000.0):
    """Like feeders with 10 exp(-b M) events a year."""
    feeders = pd.DataFrame({"feeder": list("PQ")[: len(current)], "current_budget": current}).assign(
        a_per_yr=10.0,
        b_yr_per_money=b,
        nonpreventable_per_yr=0.0,
        customers=100,
        customers_per_event=50,
        restoration_min=60,
        cost_per_event=price,
    )
    plan = maintenance.allocate(feeders, budget, objective)
    landmarks = maintenance.budget_landmarks(feeders, objective)
    parts = findings.maintenance_advice(
        feeders, plan, landmarks, maintenance.robustness(feeders, budget, objective), EURO
    )
    return [part for part in parts if isinstance(part, Action)], parts


def test_a_better_split_comes_first_and_the_larger_budget_adds_to_it():
    (split, more), _ = advice([2000, 0], 2000)
    assert (split.cost, split.worth) == ("nothing extra", pytest.approx(1e4 * (1 + math.exp(-2) - 2 * math.exp(-1))))
    assert split.text.endswith("with the largest rise for Q")
    # The last unit of money saves one unit where each feeder has 1000 ln 10, and so one event a year.
    assert more.text.startswith("Then raise the maintenance budget to 4,610 EUR")
    assert more.worth == pytest.approx(2e4 * math.exp(-1) - 2000 - (2000 * math.log(10) - 2000))


@pytest.mark.parametrize(
    ("budget", "second"),
    [(3000, "Then raise the maintenance budget to 3,000"), (1000, "Then raise the maintenance budget to 4,610")],
)
def test_a_better_split_and_another_total_are_told_apart(budget, second):
    actions, parts = advice([2000, 0], budget)
    by_split = 1e4 * (1 + math.exp(-2) - 2 * math.exp(-1))
    by_money = 2e4 * (math.exp(-1) - math.exp(-budget / 2000))
    (headlines,) = [part.values for part in parts if isinstance(part, Headlines)]
    assert headlines == pytest.approx(
        {"split_saving_per_yr": by_split, "extra_budget": budget - 2000, "extra_budget_saving_per_yr": by_money}
    )
    split, money, _ = [part for part in parts if isinstance(part, Card)]
    assert (split.title, split.value) == ("A better split of maintenance saves", "4,000 EUR")
    assert money.value == f"{round(abs(by_money), -1):,.0f} EUR" and "on top of the better split" in money.detail
    assert (actions[0].cost, actions[0].worth) == ("nothing extra", pytest.approx(by_split))
    assert len(actions) == 2 and actions[1].text.startswith(second)


def test_extra_money_that_does_not_pay_cannot_hide_behind_a_better_split():
    actions, parts = advice([5000, 0], 6000)
    assert "at 6,000 EUR, is not advised" in repr(parts)
    assert [action.text[:10] for action in actions] == ["Split the ", "Then lower"]


def test_a_cut_that_loses_more_than_it_saves_is_called_a_loss_and_not_advised():
    actions, parts = advice([2000], 1000)
    assert next(part.title for part in parts if isinstance(part, Card)) == "The proposed maintenance adds"
    assert "not advised: it costs 1,000 EUR a year less, for 2,330 EUR a year more outage cost and 171.8 %" in repr(
        parts
    )
    (only,) = actions  # and it starts from today's budget, not from the one rejected
    assert (only.text[:5], only.cost) == ("Raise", "303 EUR a year more")


def test_spending_that_does_not_pay_is_advised_down():
    (lower,), parts = advice([5000], 5000)
    assert lower.text.startswith("Lower the maintenance budget to 2,300 EUR")
    assert lower.worth == pytest.approx(5000 + 1e4 * math.exp(-5) - 1000 * math.log(10) - 1000)
    assert any("No other split" in part.text for part in parts if isinstance(part, Point))


def test_a_budget_that_is_already_right_gets_no_action():
    assert advice([1000 * math.log(10)], 1000 * math.log(10))[0] == []


def test_a_plan_for_saidi_says_what_it_costs_the_customers():
    (action,), _ = advice([2000, 0], 2000, "saidi", price=[1000.0, 1.0])
    assert "less SAIDI" in action.benefit and "more outage cost" in action.benefit and action.worth < 0


def test_a_saving_that_raises_saidi_says_so():
    (split, *_), _ = advice([1000, 1000], 2000, price=[1000.0, 1.0])
    # All goes to the dear feeder: its events and the other's go from 2 / e to 1 + 1 / e squared.
    assert split.benefit.endswith(
        f"less outage cost, but {100 * ((1 + math.exp(-2)) * math.e / 2 - 1):.1f} % more SAIDI"
    )


def test_a_blend_is_judged_by_the_blend():
    (action,), _ = advice([1000, 1000], 2000, {"cost": 10, "saidi": 1}, price=[1000.0, 1.0])
    assert "more SAIDI" in action.benefit and action.worth > 0


@pytest.mark.parametrize(("current", "budget"), [([5000], 1500), ([500], 3000), ([None], 9000)])
def test_only_one_new_budget_is_advised(current, budget):
    assert len(advice(current, budget)[0]) == 1


def test_advice_beyond_the_survey_is_doubted():
    _, parts = advice([500], 500)
    (doubt,) = [part for part in parts if isinstance(part, Doubt)]
    assert doubt.weight == pytest.approx(1 - 1000 / (1000 * math.log(10)))


@pytest.fixture
def upgrades(tmp_path):
    """A trunk with two unfused laterals. A fuse on B spares 200 kW one hour a year; one on C, a tenth of that."""
    tables = {
        "sources": "node\nS",
        "sections": "section,from_node,to_node,type,length_km\nA,S,N,t,1\nB,N,X,t,10\nC,N,Y,t,1",
        "component_types": "type,failure_rate_per_yr,per,repair_h,switching_h\nt,0.1,km,1,1",
        "devices": "device,kind,section,at_node\nCB,breaker,A,S",
        "load_points": "load_point,node,customers,average_kw\nL,N,10,100\nM,X,10,100\nK,Y,10,100",
        "damage_functions": "duration_min,cost_per_kw\n60,5",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)

    def advise(price, objective="cost"):
        (tmp_path / "upgrade_prices.csv").write_text(f"kind,cost\nfuse,{price}")
        network = feeder.read_network(tmp_path)
        offered = planning.read_candidates(open_study(tmp_path), network)[0]
        functions = cost.read_damage_functions(tmp_path)
        plan = planning.choose_upgrades(
            network, offered, 1e9, objective, damage_functions=functions, discount_rate=0, life_yr=10
        )
        parts = findings.upgrade_advice(plan, EURO)
        return [part for part in parts if isinstance(part, Action)], repr(parts)

    return advise


def test_only_the_upgrades_that_pay_are_advised(upgrades):
    actions, _ = upgrades(500)
    assert [action.worth for action in actions] == pytest.approx([1000 - 50, 100 - 50])
    (action,), text = upgrades(2000)
    assert (action.cost, action.worth) == ("2,000 EUR once", pytest.approx(1000 - 200))
    assert "fuse on B" in action.text and "40 min less SAIDI" in action.benefit
    assert "1 more upgrade, for 2,000 EUR, but that would cost more than it saves" in text


def test_upgrades_that_all_lose_are_not_advised_unless_saidi_is_the_aim(upgrades):
    assert upgrades(20_000)[0] == []
    actions, text = upgrades(20_000, "saidi")
    assert len(actions) == 2 and "they cost 29,000 EUR more than they save" in text
