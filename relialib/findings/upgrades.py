"""Which upgrades to buy, and in what order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from relialib import feeder, maintenance, plots
from relialib.findings.notes import doubts
from relialib.findings.parts import Action, Card, Finding, Headlines, Parts, Point, Table, network_used, parts_of, story
from relialib.findings.words import about, between, money
from relialib.labels import count, number, percent
from relialib.planning import Candidate, UpgradePlan
from relialib.planning.upgrades import PROVED
from relialib.plots.style import Chart
from relialib.settings import Settings

_MOST_ACTIONS = 5  # the last stands for all the steps that are left


def _is_priced(plan: UpgradePlan) -> bool:
    return "cost_saved_per_yr" in plan.steps


def _why_nothing(plan: UpgradePlan) -> str:
    if plan.original.unreconciled:
        return "The budget buys no upgrade on any feeder whose model agrees with the log."
    return "The budget buys no upgrade: each costs too much, or gains nothing."


def _saving(plan: UpgradePlan) -> str:
    return "cost_saved_per_yr" if plan.objective == "cost" else "saidi_saved_min"


@story
def candidates(offered: Sequence[Candidate], notes: tuple[str, ...] = ()) -> Parts:
    """From `planning.read_candidates`."""
    table = pd.DataFrame([(each.kind.replace("_", " "), each.cost) for each in offered], columns=["kind", "cost"])
    yield Table(None, table.groupby("kind")["cost"].agg(candidates="size", mean_cost="mean"), "The candidates")
    yield from doubts(notes)


@parts_of.register
def _plan(plan: UpgradePlan, settings: Settings) -> Parts:
    steps, saved = plan.steps, plan.before - plan.after
    capital = steps["capital"].sum()
    table = pd.DataFrame({"before": plan.before, "after": plan.after, "change": plan.after / plan.before - 1})
    yield Table("upgrades", steps, "The order of investment", columns=steps.columns.drop(["feeder", "total_capital"]))
    yield Table(None, table.rename_axis("quantity"), "Before and after")
    yield Headlines({"upgrade_capital": capital, **plan.after.add_prefix("upgraded_").to_dict()})
    yield network_used(plan.before["saidi_min"])
    if steps.empty:
        yield Finding(_why_nothing(plan))
        return
    yield optimality(plan.gap)
    cost = f" and outage cost by {money(saved['ecost_per_yr'], settings)}" if _is_priced(plan) else ""
    yield Finding(
        f"The budget can buy {count(len(steps), 'upgrade')} for {money(capital, settings)}, and so cut SAIDI by"
        f" {about(saved['saidi_min'])} min{cost} a year."
    )
    if _is_priced(plan) and saved["ecost_per_yr"] > 0:
        paying = (steps["net_present_value"] > 0).sum()
        payback = number(capital / saved["ecost_per_yr"], digits=2)
        yield Finding(
            f"Of the {len(steps)} chosen, {paying} would pay; their savings equal the capital in {payback} years."
        )
    running = steps[_saving(plan)].cumsum()
    yield saving_curve(plan, steps.at[(running >= running.iloc[-1] / 2).idxmax(), "total_capital"], settings)


def optimality(gap: float, scope: str = "") -> str:
    if np.isnan(gap):
        return "Every action on offer was tried, but not every set of them, so a slightly better set may exist."
    if gap <= 2 * PROVED:
        return f"It is proved that no set of the actions on offer does better{scope}."
    return f"The gain is proved to be within {number(100 * gap, digits=2)} % of the best on offer{scope}."


def saving_curve(plan: UpgradePlan, capital: float, settings: Settings) -> Chart:
    """The saving against the capital spent, with the steps that some capital buys."""
    steps, column = plan.steps, _saving(plan)
    running = pd.DataFrame({"saved": [0.0, *steps[column].cumsum()]}, [0.0, *steps["total_capital"]])
    bought = steps[steps["total_capital"] <= capital * (1 + 1e-9)]
    share = percent(bought[column].sum() / steps[column].sum() if steps[column].sum() else 0.0)
    title = f"The first {money(capital, settings)} buys {count(len(bought), 'upgrade')}, and {share} of the gain"
    axis = f"Outage cost saved ({settings.currency}/yr)" if plan.objective == "cost" else "SAIDI saved (min/yr)"
    marks = {"This capital": capital}
    return plots.lines(running, title, f"Capital spent ({settings.currency})", axis, points=True, marks=marks)


def _steps_advised(plan: UpgradePlan) -> int:
    """Each saving is on top of those before it, so only an opening run of steps can be advised.

    For least cost, that is the run of most net present value: a step that loses stays if a later one makes up for it.
    """
    if plan.objective != "cost":
        return len(plan.steps)
    return int(np.argmax([0.0, *plan.steps["net_present_value"].cumsum()]))


@story
def upgrade_advice(plan: UpgradePlan, settings: Settings) -> Parts:
    """The steps worth taking, in order, and how sure their saving is."""
    advised = _steps_advised(plan)
    steps, rest = plan.steps.iloc[:advised], plan.steps.iloc[advised:]
    totals = steps.filter(["capital", "saidi_saved_min", "cost_saved_per_yr"]).sum()
    yield Headlines(totals.add_prefix("advised_upgrade_").to_dict())
    if len(rest):
        which = f"The budget would buy {count(len(rest), 'more upgrade' if advised else 'upgrade')}"
        text = f"{which}, for {money(rest['capital'].sum(), settings)}, but that would cost more than it saves."
        yield from (Finding(text), Point("do", text))
    elif not advised:
        yield Point("do", _why_nothing(plan))
    if not advised:
        return
    share = percent(steps["saidi_saved_min"].sum() / (plan.before["saidi_min"] or 1))
    yield Card("Upgrades cut SAIDI by", share, f"for {money(steps['capital'].sum(), settings)} of capital")
    alone = advised if advised <= _MOST_ACTIONS else _MOST_ACTIONS - 1
    for group in (*(steps.iloc[[index]] for index in range(alone)), steps.iloc[alone:]):
        if len(group):
            yield _action(group, plan.yearly_cost / (plan.steps["capital"].sum() or 1), settings)
    if _is_priced(plan) and (loss := -steps["net_present_value"].sum()) > 0:
        text = f"The upgrades buy a lower SAIDI: over their life they cost {money(loss, settings)} more than they save."
        yield from (Finding(text), Point("do", text))
    spreads = {"rate_spread": settings.rate_spread, "time_spread": settings.time_spread}
    low, high = replace(plan, chosen=plan.chosen[:advised]).saidi_saving(**spreads)
    if high - low > 1e-9 * abs(high):
        text = (
            f"With all rates and times at their low or high ends, the upgrades save {between(low, high)} min of SAIDI."
        )
        yield from (text, Point("sure", text))


def _action(steps: pd.DataFrame, yearly_share: float, settings: Settings) -> Action:
    """`yearly_share` is what one unit of capital costs a year."""
    capital, minutes = steps[["capital", "saidi_saved_min"]].sum()
    first, last = steps.index[[0, -1]]
    if first == last:
        name, feeders = steps.loc[first, ["upgrade", "feeder"]]
        text = f"Upgrade {first}: {name}" + f" (feeder {feeders})" * (feeders not in name)
    else:
        text = f"Upgrades {first} to {last}, as listed in the report"
    benefit, worth = f"{about(minutes)} min a year less SAIDI", 0.0
    if "cost_saved_per_yr" in steps:
        saved = steps["cost_saved_per_yr"].sum()
        benefit = f"{money(saved, settings)} a year less outage cost, and {about(minutes)} min less SAIDI"
        worth = saved - capital * yearly_share
    return Action(text, f"{money(capital, settings)} once", benefit, worth, "upgrades")


@story
def before_and_after(plan: UpgradePlan) -> Parts:
    """Diagrams of the feeder that gains most."""
    if plan.steps.empty:
        return
    focus = plan.steps.groupby("feeder")[_saving(plan)].sum().idxmax()
    shown = plan.chosen[list(plan.steps["feeder"]).index(focus)].feeders
    before, after = feeder.evaluate(plan.original), feeder.evaluate(plan.network)
    top_h = before.load_points.loc[before.load_points["feeder"].isin(shown), "outage_h_per_yr"].max()
    yield plots.single_line(before, feeders=shown, top_h=top_h, title=f"Before: {focus}, which gains most")
    title = "After, with the upgrades in green"
    yield plots.single_line(after, feeders=shown, top_h=top_h, highlight=plan.touched, title=title)


@story
def upgrades_or_maintenance(plan: UpgradePlan, feeders: pd.DataFrame, budget: float | None = None) -> Parts:
    """What a unit of money a year saves in each, at the best split of a maintenance budget or of today's."""
    if plan.steps.empty or not _is_priced(plan):
        return
    last, more = plan.steps["benefit_cost_ratio"].iloc[-1], np.nan
    if "cost_per_event" in feeders and feeders["cost_per_event"].notna().all():
        more = maintenance.allocate(
            feeders, feeders["current_budget"].sum() if budget is None else budget
        ).marginal_gain
    whole = plan.steps["cost_saved_per_yr"].sum() / (plan.yearly_cost or np.nan)
    returns = {"all the upgrades": whole, "the last upgrade": last, "more maintenance, best split": more}
    table = pd.Series(returns, name="return").rename_axis("spent_on")
    yield Table("upgrades_or_maintenance", table, "Outage cost saved by one unit of money a year")
    if np.isfinite(more):
        on_upgrade, on_maintenance = (number(value, digits=2) for value in (last, more))
        yield Finding(
            f"A unit of money a year saves {on_upgrade} on the last upgrade, and {on_maintenance} on more maintenance."
        )
