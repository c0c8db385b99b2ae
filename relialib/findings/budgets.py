"""Maintenance curves, the best split of a budget, and how large the budget should be."""

import math

import numpy as np
import pandas as pd

from relialib import maintenance, plots
from relialib.errors import InputError, listing
from relialib.findings.notes import doubts
from relialib.findings.parts import Doubt, Finding, Headlines, Parts, Table, parts_of, story
from relialib.findings.words import SAIDI_AXIS, about, money, name_of
from relialib.indices import ratio
from relialib.labels import count, number, percent
from relialib.maintenance import Allocation, Curves, Robustness
from relialib.planning import FeederRecord, MaintenanceData
from relialib.plots.style import Chart
from relialib.settings import Settings

QUANTITIES = {"cost_per_yr": "outage cost", "failure_rate_per_yr": "failures", "saifi": "SAIFI", "saidi_min": "SAIDI"}
_MISFIT = 0.1  # of the curves at any one budget, as a share of the events there or today


def _axis(objective: object, settings: Settings) -> str:
    axes = {"cost": f"Outage cost ({settings.currency}/yr)", "failure_rate": "Failures a year"}
    axes |= {"saifi": "SAIFI (/yr)", "saidi": SAIDI_AXIS}
    return axes.get(str(objective), "Blend, as a share of no maintenance")


def has_current(feeders: pd.DataFrame) -> bool:
    return "current_budget" in feeders and bool(feeders["current_budget"].notna().all())


def at_current_total(feeders: pd.DataFrame, plan: Allocation) -> Allocation | None:
    """The best split of today's total, if the plan spends another amount and the bounds allow today's."""
    total = feeders["current_budget"].sum()
    if math.isclose(plan.budgets.sum(), total, rel_tol=1e-6):
        return None
    try:
        return maintenance.allocate(feeders, total, plan.objective)
    except InputError:
        return None


@parts_of.register
def _record(record: FeederRecord, settings: Settings) -> Parts:
    yield Table("maintenance_causes", record.causes, "How the log's causes were classed; edit cause_map to change it")
    yield Table("maintenance_statistics", record.statistics, "Each feeder's logged events, and its mean event")


@parts_of.register
def _curves(curves: Curves, settings: Settings) -> Parts:
    misses = curves.misses.abs()
    table = curves.table.iloc[np.argsort(-misses.max(axis=1).to_numpy(), kind="stable")]
    modelled, recorded = table[["modelled_per_yr", "recorded_per_yr"]].sum()
    misfit = np.nan_to_num(ratio(misses.sum(), curves.points.sum().clip(lower=recorded))).max()
    text = f"At current budgets the curves give {about(modelled)} preventable events a year"
    if abs(modelled - recorded) > 1e-6 * recorded:
        text += f"; the log shows {about(recorded)}"
    text += f". At the budget where they fit worst, they miss the survey's points by {percent(misfit)}."
    yield Table("maintenance_curves", table, "Fitted curves, largest miss first", rows=6)
    if misfit > _MISFIT:
        plain = f"The maintenance model misses the log or the staff's answers by {percent(misfit)}. So may its savings."
        yield Doubt(text, misfit, plain)
    else:
        yield text


@parts_of.register
def _data(data: MaintenanceData, settings: Settings) -> Parts:
    shown = ["a_per_yr", "b_yr_per_money", "nonpreventable_per_yr", "customers_per_event", "restoration_min"]
    table = data.feeders.set_index("feeder").sort_values("a_per_yr", ascending=False, kind="stable")
    columns = ["activity", *shown, "cost_per_event", "current_budget"]
    yield Table(None, table, "The curves, largest first", rows=8, columns=columns)
    yield from doubts(data.notes)


def split_chart(plan: Allocation, settings: Settings) -> Chart:
    """Each feeder's budget, beside today's if that is known."""
    split = plan.feeders
    budgets = split[["current_budget", "budget"] if has_current(split) else ["budget"]]
    budgets = budgets.rename(columns={"current_budget": "Today", "budget": "Proposed"})
    total = money(plan.budgets.sum(), settings)
    title = f"Of {total} a year for maintenance, the largest share goes to {name_of(plan.budgets.idxmax())}"
    return plots.ranking(
        budgets, title if split["budget"].any() else "No money is spent", f"Budget ({settings.currency}/yr)", most=12
    )


@parts_of.register
def _allocation(plan: Allocation, settings: Settings) -> Parts:
    split = plan.feeders.sort_values("budget", ascending=False, kind="stable")
    total = plan.budgets.sum()
    feeders = count(len(split.index.unique("feeder")), "feeder")
    yield f"{money(total, settings)} a year is split among {feeders}."
    yield split_chart(plan, settings)
    yield Table("allocation", split, f"The allocation, by the {plan.method} method", rows=10)
    if plan.imbalance < 1e-9:
        yield "Certificate: no transfer between feeders gains anything."
    else:
        yield f"Not optimal: it is {percent(plan.gap)} above the exact optimum."
    totals = plan.totals.dropna().add_prefix("allocated_").to_dict()
    yield Headlines(totals | {"allocated_budget": float(f"{total:.12g}")})
    if len(beyond := split[split["beyond_survey"]]):
        budgets, most = count(len(beyond), "budget"), beyond["times_current"].max()
        rise = f"to as much as {number(most, digits=2)} times the current one" if most > 0 else "from nothing"
        yield Doubt(
            f"{budgets} would rise beyond the surveyed range, {rise}. Set max_share to stay within it.",
            beyond["budget"].sum() / total,
            f"The plan raises {budgets} beyond anything that staff were asked about, so the gain there is a guess.",
        )


@story
def objectives(feeders: pd.DataFrame, plans: dict[str, Allocation], settings: Settings) -> Parts:
    """Some plans side by side, and what the first changes against the current split."""
    totals = {name: plan.totals for name, plan in plans.items()}
    plan = next(iter(plans.values()))
    before = {"current": maintenance.evaluate(feeders)} if has_current(feeders) else {}
    if before and (resplit := at_current_total(feeders, plan)):
        before["current_total_resplit"] = resplit.totals
    table = pd.DataFrame(before | totals).T.rename_axis("plan")
    yield Table("objectives", table, "Every quantity under each plan, all from the model")
    if (cost := plan.totals["cost_per_yr"]) >= 0:
        yield Finding(f"The proposed split leaves customers an outage cost of {money(cost, settings)} a year.")
    if len(before) == 1:
        yield Finding(f"Against the current split, it {_changes(before['current'], plan.totals)}.")
    elif before:
        current, best = before.values()
        extra = plan.budgets.sum() - feeders["current_budget"].sum()
        spending = f"Spending {money(abs(extra), settings)} a year {'more' if extra > 0 else 'less'}"
        yield Finding(f"A better split of today's total {_changes(current, best)}.")
        yield Finding(f"{spending} then {_changes(best, plan.totals)}.")


def _changes(before: "pd.Series[float]", after: "pd.Series[float]") -> str:
    moved = [
        f"{'raises' if share > 0 else 'cuts'} {QUANTITIES[str(name)]} by {percent(abs(share))}"
        for name, share in (after / before - 1).dropna().items()
        if abs(share) > 1e-6
    ]
    return listing(moved) or "changes nothing"


@story
def swarm(found: Allocation, exact: Allocation) -> Parts:
    """The swarm's progress towards the exact optimum."""
    gaps = pd.DataFrame({"gap": 100 * (found.history / (exact.value or 1) - 1).clip(min=1e-6)})
    title = f"The swarm ends {percent(found.gap)} above the exact optimum"
    yield f"The swarm reaches {number(found.value, digits=7)}; the exact optimum is {number(exact.value, digits=7)}."
    if used := found.swarm:
        published = "the published settings: " if used == maintenance.SwarmSettings() else ""
        yield (
            f"It ran on {len(found.budgets):,} budgets with {published}{used.particles:,} particles,"
            f" {used.iterations:,} iterations and "
            + (f"a turbulence of {used.turbulence:g}." if used.turbulence else "no turbulence.")
        )
    yield plots.lines(gaps, title, "Iteration", "Gap to the optimum (%)", log="y")


@story
def budget_size(landmarks: pd.DataFrame, curve: pd.DataFrame, plan: Allocation, settings: Settings) -> Parts:
    """From `maintenance.budget_landmarks`, and `maintenance.sweep` for the plan's objective."""
    saturation = landmarks.at["saturation", "budget"]
    caption = f"Budgets worth knowing; saturation is {100 * settings.saturation:g} % of the possible gain"
    title = f"Past {money(saturation, settings)} a year, more maintenance adds little"
    marks = {"This budget": plan.budgets.sum(), "Saturation": saturation}
    yield Table("budget_landmarks", landmarks.drop(columns="value"), caption)
    yield Table("budget_sweep", curve, "The optimum at each budget", rows=0)
    axes = f"Budget ({settings.currency}/yr)", _axis(plan.objective, settings)
    yield plots.lines(curve["value"].to_frame("optimum"), title, *axes, marks=marks)


@story
def economic_budget(landmarks: pd.DataFrame, curve: pd.DataFrame, plan: Allocation, settings: Settings) -> Parts:
    """The same for outage cost, with the cost of the maintenance added."""
    outage, economic = curve["cost_per_yr"], landmarks.at["economic", "budget"]
    costs = pd.DataFrame({"Both": outage + outage.index, "Outages": outage, "Maintenance": outage.index})
    title = f"Maintenance and outages together cost least at a budget of {money(economic, settings)} a year"
    marks = {"Economic budget": economic, "This budget": plan.budgets.sum()}
    yield plots.lines(costs, title, f"Budget ({settings.currency}/yr)", f"Cost ({settings.currency}/yr)", marks=marks)
    yield Finding(f"{title}.")
    yield Headlines({"economic_budget": economic})


@story
def trade_off(front: pd.DataFrame, settings: Settings) -> Parts:
    """From `maintenance.trade_off` between cost and SAIDI."""
    ends = front.iloc[[0, -1]].set_axis(["Least cost", "Least SAIDI"])
    step = ends.diff().iloc[1]
    yield Table("trade_off", front, "The trade-off between cost and SAIDI", rows=0)
    if step["saidi_min"] > -1e-9 * ends["saidi_min"].max():
        yield "The split of least cost also has the least SAIDI."
        return
    title = (
        f"Going from least cost to least SAIDI saves {about(-step['saidi_min'])} min and costs customers"
        f" {money(step['cost_per_yr'], settings)} a year"
    )
    curve = front.set_index("saidi_min")["cost_per_yr"]
    yield plots.labelled_points(
        ends["saidi_min"], ends["cost_per_yr"], title, SAIDI_AXIS, _axis("cost", settings), curve=curve
    )


@parts_of.register
def _robustness(robust: Robustness, settings: Settings) -> Parts:
    unit = _axis(robust.objective, settings)
    low, high = robust.benefits["expected"].support
    if low > 0:
        title = "The optimal plan gains whatever the truth"
    elif high > 0:
        title = "If the curves are wrong in the worst way, the optimal plan gains nothing or loses"
    else:
        title = "The optimal plan gains nothing over the current split, whatever the truth"
    always = robust.feeders.query("funded == 'always'").sort_values("expected_budget", ascending=False, kind="stable")
    named = listing(map(name_of, always.index), 6)
    caption = f"{unit}: each plan's benefit against the current split, or else the minimums, and its value"
    yield Table("robust_plans", robust.plans, caption)
    yield Table("robust_feeders", robust.feeders, "Both plans, and whether each feeder is sure to be funded", rows=0)
    plans = {f"{name.title()} plan": benefit for name, benefit in robust.benefits.items()}
    yield plots.membership(plans, title, f"{unit}, avoided")
    yield Finding(f"Funded whatever the truth: {named}." if named else "No feeder is sure to be funded.")
