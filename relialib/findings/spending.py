"""The spending plan: what to do, where and when, what it will bring, and how sure that is."""

import numpy as np
import pandas as pd

from relialib import feeder, plots
from relialib.errors import listing
from relialib.findings.notes import doubts
from relialib.findings.parts import (
    Card,
    Doubt,
    Finding,
    Headlines,
    Parts,
    Picture,
    Point,
    Slider,
    Table,
    network_used,
    parts_of,
    story,
)
from relialib.findings.plan_actions import NAMED, actions_of, costs_of, effects_of, more_or_less
from relialib.findings.upgrades import optimality
from relialib.findings.words import about, between, money
from relialib.labels import count, number, percent, rough
from relialib.planning import Options, SpendingPlan
from relialib.planning.plans import MAINTENANCE
from relialib.plots.style import Chart
from relialib.settings import Settings

_LISTED = 8  # actions at a point of the slider
_INDICES = {"saidi_min": ("SAIDI", " min"), "saifi": ("SAIFI", "")}
_SHOWN = ["year", "action", "capital", "cost_per_yr", "saidi_saved_min", "cost_saved_per_yr", "chance_pays", "needs"]


@parts_of.register
def _options(options: Options, settings: Settings) -> Parts:
    yield from doubts(options.notes)
    if not options:
        return
    kinds = options.actions["kind"].str.replace("_", " ")
    table = options.actions.groupby(kinds).agg(
        choices=("action", "size"), mean_capital=("capital", "mean"), mean_cost_per_yr=("cost_per_yr", "mean")
    )
    if len(options.lines):
        table.loc[MAINTENANCE] = [len(options.lines), 0.0, options.lines["current_budget"].mean()]
    yield Table(None, table.astype({"choices": int}), "What there is to choose from")
    yield options.prices or "Outages have no price, so the plan is for the least SAIDI."


def _is_priced(plan: SpendingPlan) -> bool:
    return bool(plan.options.prices)


def _level(settings: Settings) -> str:
    return f"{100 * settings.confidence:g} %"


@parts_of.register
def _plan(plan: SpendingPlan, settings: Settings) -> Parts:
    rows = plan.actions
    shown = [name for name in _SHOWN if rows[name].notna().any()]
    yield Table(
        "plan", rows, "The plan, in order. Each saving is on top of the rows above", 60 * bool(len(rows)), shown
    )
    years = plan.years.dropna(axis=1, how="all")
    yield Table("plan_years", years, "By the end of each year", rows=30 * (len(years) > 1))
    yield Table("plan_benefit", plan.benefit, f"A year's gain, with {_level(settings)} limits", 5 * bool(len(rows)))
    if len(plan.maintenance):
        yield Table("plan_maintenance", plan.maintenance, "Maintenance budgets, today and in the plan", rows=0)
    yield Headlines(_headlines(plan))
    if plan.options.network:
        yield network_used(feeder.evaluate(plan.options.network).system["saidi_min"])
    if rows.empty:
        yield from _said(_why_nothing(plan), "do")
    else:
        yield from _gains(plan, settings)
        yield Picture(_largest(plan, settings))
        yield from actions_of(plan, settings)
        yield from _cautions(plan, settings)
    yield from _chances(plan)


def _headlines(plan: SpendingPlan) -> dict[str, float]:
    rows = plan.actions
    values = {
        **plan.before.add_prefix("baseline_"),
        **plan.after[["saifi", "saidi_min"]].add_prefix("plan_"),
        "plan_capital": rows["capital"].sum(),
        "plan_running_cost_per_yr": rows["cost_per_yr"].sum(),
        "plan_chance_pays": plan.chance_pays,
    }
    if _is_priced(plan):
        saved = plan.benefit.loc["cost_saved_per_yr"]
        values |= {
            "plan_cost_saved_per_yr": saved["expected"],
            **saved[["low", "high"]].add_prefix("plan_cost_saved_per_yr_"),
        }
    return {str(name): round(float(value), 9) + 0.0 for name, value in values.items() if np.isfinite(value)}


def _said(text: str, section: str) -> Parts:
    yield from (Finding(text), Point(section, text))  # type: ignore[arg-type]


def _why_nothing(plan: SpendingPlan) -> str:
    if plan.options.network and plan.options.network.unreconciled:
        return "Nothing is advised on any feeder whose model agrees with the log."
    if len(plan.options.actions) and not plan.years["budget"].fillna(np.inf).any():
        return "Nothing is advised, because the plan has no money. Set plan_budget."
    reason = "would save more than it costs" if plan.objective == "cost" else "lowers SAIDI"
    return f"Nothing is advised: no action that fits the budget {reason}."


def _gains(plan: SpendingPlan, settings: Settings) -> Parts:
    rows, benefit = plan.actions, plan.benefit
    before, after = plan.before["saidi_min"], plan.after["saidi_min"]
    cut = 1 - after / before if before else 0.0
    over = f" over {len(plan.years)} years" * (len(plan.years) > 1)
    saidi = f"SAIDI from {about(before)} to {about(after)} min"
    yield from _said(f"For {costs_of(rows, settings)}, the plan{over} brings {effects_of(rows, settings)}.", "do")
    yield Finding(
        f"It takes the expected {saidi}, and SAIFI from {between(plan.before['saifi'], plan.after['saifi'])}."
    )
    name = "cost_saved_per_yr" if _is_priced(plan) else "saidi_saved_min"
    expected, low, high, least, most = benefit.loc[name]

    def amount(value: float) -> str:
        return money(value, settings) if _is_priced(plan) else f"{about(value)} min"

    def span(first: float, last: float) -> str:
        return f"{rough(first) if _is_priced(plan) else about(first)} to {amount(last)}"

    if _is_priced(plan):
        yield Card("The plan saves", amount(expected), f"a year, with {more_or_less(cut, percent(abs(cut)))} SAIDI")
        yield Point("sure", plan.options.prices)
    else:
        yield Card("The plan cuts SAIDI by", percent(cut), f"for {costs_of(rows, settings)}")
    pays = f", and the chance that it pays is {_chance(plan.chance_pays)}" * _is_priced(plan)
    yield from _said(
        f"With {_level(settings)} confidence, the plan saves {span(low, high)} in an average year{pays}.",
        "sure",
    )
    yield f"With every rate, time and effect at one end of its range together, it saves {span(least, most)}."
    minutes = rows["saidi_saved_min"]
    if (stormy := (minutes * rows["storm_share"]).sum()) > 0 and minutes.sum() > stormy:
        yield f"Storm days bring {percent(stormy / minutes.sum())} of the SAIDI saved."
    if plan.options.outside.any():
        fixed = plan.options.outside[:, 1].sum() / plan.options.customers
        yield Finding(f"Loss of supply and planned work that no action changes make up {about(fixed)} min of SAIDI.")
    if not plan.options.network:
        yield from _said("The plan starts from next year's expected outages in the log, with no network model.", "sure")
    yield optimality(plan.gap, " with this split of maintenance" * bool(len(plan.maintenance)))


def _largest(plan: SpendingPlan, settings: Settings) -> Chart:
    name = "cost_saved_per_yr" if _is_priced(plan) else "saidi_saved_min"
    rows = plan.actions.set_index("action")
    title = f"The plan brings {effects_of(rows, settings)}" + ". These actions save most" * (len(rows) > NAMED + 1)
    axis = _axis(name, settings)
    return plots.ranking(rows[name], title, axis, low=rows[f"{name}_low"], high=rows[f"{name}_high"], most=10)


def _axis(column: str, settings: Settings) -> str:
    return "SAIDI saved (min/yr)" if column == "saidi_saved_min" else f"Outage cost saved ({settings.currency}/yr)"


def _chance(share: float) -> str:
    return "over 99 %" if share > 0.99 else "under 1 %" if share < 0.01 else f"{100 * share:.0f} %"


def _cautions(plan: SpendingPlan, settings: Settings) -> Parts:
    rows, years = plan.actions, plan.years
    unspent, budget = years["unspent"].sum(), years["budget"].sum()
    if len(plan.options.actions) and unspent > 0.05 * budget > 0:
        reason = "would pay" if plan.objective == "cost" else "lowers SAIDI"
        yield from _said(f"{money(unspent, settings)} is left unspent: nothing more that fits {reason}.", "do")
    if len(plan.options.actions) and years["budget"].isna().all() and plan.objective == "cost":
        yield from _said("No budget is set, so the plan holds everything that pays. Set plan_budget to limit it.", "do")
    if (
        len(plan.options.actions)
        and years["budget"].eq(0).all()
        and not settings.plan_budget
        and settings.upgrade_budget is None
    ):
        yield from _said("No budget is set, so the plan buys nothing new. Set plan_budget.", "do")
    if plan.forced:
        yield Finding(f"The plan was made to hold {listing(plan.forced, 4)}.")
    if _is_priced(plan) and (net := plan.benefit.at["net_per_yr", "expected"]) < 0:
        yield from _said(f"The plan costs {money(-net, settings)} a year more than it saves.", "do")
    lines = plan.maintenance
    if len(stopped := lines[(lines["budget"] == 0) & (lines["current_budget"] > 0)]):
        text = (
            f"The plan stops {count(len(stopped), 'kind')} of maintenance work altogether, on"
            f" {listing(stopped.index.unique('feeder'), 4)}. Set min_share if rules or safety call for some."
        )
        yield from _said(text, "do")
    if (rise := -rows["saidi_saved_min"].sum()) > 0:
        text = f"The plan raises SAIDI by {about(rise)} min."
        advice = (
            " It serves the dearest loads. Set upgrade_objective to saidi, or a target, to serve the most customers."
        )
        if plan.years["extra_maintenance"].iloc[0] < 0:
            advice = " That is the least harm found for the cut in maintenance."
        yield Doubt(text + advice * (plan.objective == "cost"), rise / plan.before["saidi_min"], text)
    if (worn := (rows["capital"] > 0) & (rows["year"] + rows["life_yr"] <= len(years))).any():
        text = f"Within the plan's years, {listing(rows['action'][worn], 3)} must be bought again, beyond its budgets."
        yield Doubt(f"{text} Give work that recurs as a cost_per_yr.", 0.3, text)
    if settings.plan_budget and plan.options.actions.empty:
        yield from _said("plan_budget is not used, since there is no measure or upgrade. Maintenance has budget.", "do")


def _target(index: object, limit: float) -> str:
    name, unit = _INDICES[str(index)]
    return f"the {name} target of {number(limit)}{unit}"


def _missed(plan: SpendingPlan) -> pd.DataFrame:
    return plan.targets[plan.targets["after"] < plan.targets["asked"] - 5e-4]


def _chances(plan: SpendingPlan) -> Parts:
    if plan.targets.empty:
        return
    yield Table("plan_targets", plan.targets.dropna(axis=1), "The chance of a year within each target", rows=0)
    for index, (limit, before, after, _) in plan.targets.iterrows():
        if len(plan.actions):
            change = f"{percent(1 - before)} to {percent(1 - after)}"
            yield Finding(f"The plan takes the chance of missing {_target(index, limit)} from {change}.")
    for index, (limit, _, after, asked) in _missed(plan).iterrows():
        text = (
            f"The budget cannot meet {_target(index, limit)} with a chance of {percent(asked)}. The plan comes nearest,"
            f" with {percent(after)}."
        )
        yield from (Doubt(text, 0.8, text), Point("do", text))


@story
def least_spending(plan: SpendingPlan, settings: Settings) -> Parts:
    """From `Planner.least_spending`."""
    rows, asked = plan.actions, percent(plan.targets["asked"].iloc[0])
    shown = [name for name in _SHOWN[1:] if rows[name].notna().any() and name != "chance_pays"]
    yield Table("least_spending", rows, "The cheapest way to the targets", 10 * bool(len(rows)), shown)
    targets = listing(_target(index, limit) for index, limit in plan.targets["target"].items())
    chance = f"with a chance of {asked} a year" + " each" * (len(plan.targets) > 1)
    if len(missed := _missed(plan)):
        nearest = listing(f"{percent(after)} for {_INDICES[str(index)][0]}" for index, after in missed["after"].items())
        text = f"No spending on these options meets {targets} {chance}."
        text += f" The best is {nearest}, for {costs_of(rows, settings)}."
    elif rows.empty:
        text = f"Today's system already meets {targets} {chance}."
    else:
        text = f"The least spending found to meet {targets}, {chance}, is {costs_of(rows, settings)}."
        yield Headlines({"target_capital": rows["capital"].sum(), "target_yearly_cost": rows["yearly_cost"].sum()})
    yield from _said(text, "do")


def _saving(curve: pd.DataFrame, plan: SpendingPlan, settings: Settings) -> tuple["pd.Series[float]", str]:
    column = "cost_saved_per_yr" if plan.objective != "saidi" and _is_priced(plan) else "saidi_saved_min"
    return curve[column], _axis(column, settings)


def _at(curve: pd.DataFrame, point: int, settings: Settings) -> str:
    row = curve.iloc[[point]]
    budget, spent = row.index[0], row["spent"].iloc[0]
    of_it = f", of which {money(spent, settings)} is spent," * bool(spent < 0.95 * budget)
    return f"A budget of {money(budget, settings)}{of_it} brings {effects_of(row, settings)}"


def _nearest(curve: pd.DataFrame, budget: float) -> int:
    return int(np.abs(curve.index.to_numpy() - budget).argmin())


def _own_budget(plan: SpendingPlan) -> float:
    bought = plan.actions[plan.actions["kind"] != MAINTENANCE]
    return float(plan.years["budget"].sum() or (bought["capital"] + bought["cost_per_yr"]).sum())


def budget_chart(curve: pd.DataFrame, plan: SpendingPlan, budget: float, settings: Settings) -> Chart:
    """From `Planner.curve`: the saving against the budget, at the stored point nearest to one."""
    saved, axis = _saving(curve, plan, settings)
    point = _nearest(curve, budget)
    table = pd.DataFrame({"saved": saved})
    if saved.name == "cost_saved_per_yr":
        table["Less its yearly cost"] = curve["net_per_yr"]
    marks = {"This budget": float(curve.index[point])}
    return plots.lines(
        table, _at(curve, point, settings), f"Budget ({settings.currency})", axis, points=True, marks=marks
    )


@story
def budget_curve(curve: pd.DataFrame, plan: SpendingPlan, settings: Settings) -> Parts:
    """From `Planner.curve`. The report's reader can move along it."""
    yield Table("plan_curve", curve, "The best plan for each budget", rows=0)
    if len(curve) < 2:
        return
    saved, axis = _saving(curve, plan, settings)
    own = _own_budget(plan)
    details = []
    for bought in curve["actions"]:
        names = bought.split("; ") if bought else []
        details.append((*names[:_LISTED], *[f"and {len(names) - _LISTED:,} more"] * (len(names) > _LISTED)))
    texts = tuple(_at(curve, point, settings) + "." for point in range(len(curve)))
    x, y = tuple(curve.index), tuple(saved)
    label = f"Budget ({settings.currency})"
    yield Slider("What each budget brings", label, axis, x, y, (), (), texts, tuple(details), _nearest(curve, own))
    if len(plan.maintenance) and saved.iloc[0] > 0:
        yield "With no budget, the gain is that of a better split of maintenance."
