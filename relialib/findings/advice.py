"""What to do with the maintenance budget. A plan that costs more than it saves is never advised for its saving."""

from dataclasses import dataclass

import pandas as pd

from relialib import maintenance
from relialib.errors import listing
from relialib.findings.budgets import QUANTITIES, at_current_total, has_current, split_chart
from relialib.findings.parts import Action, Card, Doubt, Finding, Headlines, Parts, Picture, Point, Table, story
from relialib.findings.words import about, money, name_of
from relialib.labels import percent, rough
from relialib.maintenance import Allocation, Robustness
from relialib.settings import Settings

_COLUMNS = dict(zip(("cost", "failure_rate", "saifi", "saidi"), QUANTITIES, strict=True))
_NOISE = 1e-6  # as a share of the amount
_WORTH_MOVING = 0.01  # of the budget
_CHAIN = "maintenance"


@dataclass(frozen=True)
class _Step:
    """From one split of maintenance to another. `saving` is of outage cost, and NaN if outages have no price."""

    before: Allocation
    after: Allocation

    @property
    def extra(self) -> float:
        return _difference(self.after.budgets.sum(), self.before.budgets.sum())

    @property
    def saving(self) -> float:
        return _difference(self.before.totals["cost_per_yr"], self.after.totals["cost_per_yr"])

    @property
    def is_better(self) -> bool:
        """For least cost, it must save more than it spends. For any other aim, it must serve that aim."""
        if _aims(self.after) == ["cost"]:
            return self.saving > self.extra
        return _difference(self.before.value, self.after.value) > 0

    def effects(self, settings: Settings) -> str:
        """On outage cost, on whatever else the plan aims at, and always on SAIDI. Gains come first."""
        changes = {}
        if abs(self.saving) > 0:
            way = "less" if self.saving > 0 else "more"
            changes[f"{money(abs(self.saving), settings)} a year {way} outage cost"] = self.saving > 0
        for name in (_COLUMNS[aim] for aim in dict.fromkeys([*_aims(self.after), "saidi"]) if aim != "cost"):
            if gain := _difference(self.before.totals[name], self.after.totals[name]):
                way = "more" if gain < 0 else "fewer" if name == "failure_rate_per_yr" else "less"
                changes[f"{percent(abs(gain) / self.before.totals[name])} {way} {QUANTITIES[name]}"] = gain > 0
        sides = (listing(text for text, is_gain in changes.items() if is_gain == side) for side in (True, False))
        return ", but ".join(filter(None, sides))

    def action(self, text: str, settings: Settings) -> Action:
        worth = 0.0 if pd.isna(self.saving) else self.saving - self.extra
        effects = self.effects(settings) or "no change in outages"
        return Action(text, _spending(self.extra, settings), effects, worth, _CHAIN)


def _difference(first: float, second: float) -> float:
    return 0.0 if abs(first - second) <= _NOISE * max(first, second) else first - second


def _aims(plan: Allocation) -> list[str]:
    objective = plan.objective
    return [objective] if isinstance(objective, str) else [name for name, weight in objective.items() if weight]


@story
def maintenance_advice(
    feeders: pd.DataFrame, plan: Allocation, landmarks: pd.DataFrame, robust: Robustness, settings: Settings
) -> Parts:
    """Whether to adopt a plan. A better split of today's total and a change in the total are judged apart.

    The economic budget is advised too, unless the plan has already changed the budget.
    """
    if "unreconciled" in feeders:
        names = listing(feeders.loc[feeders["unreconciled"], "feeder"].unique(), 4)
        text = f"No change in maintenance is advised, because the network's customers on {names} do not fit the log."
        yield from (
            Doubt(f"{text} Correct them, or list the true ones in customers_served.", 0.5, ""),
            Point("do", text),
        )
        return
    start = None
    follows = False
    if has_current(feeders):
        current = feeders["current_budget"]
        today = maintenance.allocate(
            feeders.assign(min_budget=current, max_budget=current), current.sum(), plan.objective
        )
        resplit = at_current_total(feeders, plan)
        is_two_steps = bool(resplit and _Step(today, resplit).is_better)
        base = resplit if resplit and is_two_steps else today
        step = _Step(base, plan)
        yield from _today(today, settings)
        if is_two_steps:
            yield from _verdict(_Step(today, base), settings, is_proposal=False)
            yield Table("current_total_allocation", base.feeders, "The best split of today's total", rows=0)
        yield from _verdict(step, settings, follows=is_two_steps)
        yield from _savings(_Step(today, base), step)
        if step.is_better and plan.objective == "cost" and plan.method == "exact":
            yield _range_of_saving(robust, step.extra, settings)
        if not (step.is_better and step.extra) and plan.objective == "cost":
            start = plan if step.is_better else base
            follows = start is not today
    else:
        yield from _first_plan(plan, settings)
    if "economic" in landmarks.index:
        economic = maintenance.allocate(feeders, landmarks.at["economic", "budget"], "cost")
        yield Card("The economic maintenance budget", money(economic.budgets.sum(), settings), "a year")
        yield Table("economic_allocation", economic.feeders, "The split of the economic budget", rows=0)
        if start is not None:
            yield from _towards(_Step(start, economic), follows, settings)
    yield Point("sure", "Maintenance gains come from a model of what spending prevents, not from a record of spending.")


def _today(today: Allocation, settings: Settings) -> Parts:
    saidi, cost = today.totals[["saidi_min", "cost_per_yr"]]
    yield Point("stands", f"By the maintenance model, SAIDI is {about(saidi)} min a year today.", "today")
    if cost >= 0:
        yield Point("stands", f"Outages cost customers {money(cost, settings)} a year.", "cost")
    yield Point("stands", f"Maintenance has {money(today.budgets.sum(), settings)} a year.")


def _savings(first: _Step, second: _Step) -> Parts:
    if pd.notna(second.saving):
        split, budget = (first.saving, second.saving) if second.extra else (second.saving, 0.0)
        values = {"split_saving_per_yr": split, "extra_budget": second.extra, "extra_budget_saving_per_yr": budget}
        yield Headlines(values)


def _verdict(step: _Step, settings: Settings, *, follows: bool = False, is_proposal: bool = True) -> Parts:
    """`follows`: the step starts from the best split of today's total, which has been advised."""
    plan, extra, saving = step.after, step.extra, step.saving
    budget = money(plan.budgets.sum(), settings)
    subject = "The proposed maintenance budget" if extra else "A better split of maintenance"
    beyond = ", on top of the better split" * follows
    if saving > 0 and plan.objective == "cost" and not step.is_better:
        yield Card(
            f"{subject} loses", money(extra - saving, settings), f"a year, after its saving in outage cost{beyond}"
        )
    elif saving > 0:
        spent = f", for {_spending(extra, settings)}" * bool(extra)
        yield Card(f"{subject} saves", money(saving, settings), f"a year in outage cost{spent}{beyond}")
    elif saving < 0:
        title = "The proposed maintenance adds" if is_proposal else f"{subject} adds"
        yield Card(title, money(-saving, settings), f"a year to outage cost{beyond}")
    elif is_proposal:
        yield Card("SAIDI under the proposed split", f"{about(plan.totals['saidi_min'])} min", "a year, in the model")
    if step.is_better:
        verb = "raise" if extra > 0 else "lower"
        split = "as proposed" if is_proposal else "at its best"
        text = f"{f'Then {verb}' if follows else verb.title()} the maintenance budget to {budget}, split {split}"
        yield step.action(
            (text if extra else f"Split the present maintenance budget {split}") + _winners(plan), settings
        )
    elif extra or step.effects(settings):
        effects = step.effects(settings) or "no change in outages"
        text = f"The proposed maintenance, at {budget}, is not advised:"
        text += f" it costs {_spending(extra, settings)}, for {effects}{', against the better split' * follows}."
        yield from (Finding(text), Point("do", text))
    else:
        yield Point("do", "No other split of today's maintenance budget does better.")


def _first_plan(plan: Allocation, settings: Settings) -> Parts:
    total = plan.budgets.sum()
    detail = f"a year, for {money(total, settings)}"
    yield Card("SAIDI under the proposed split", f"{about(plan.totals['saidi_min'])} min", detail)
    if total:
        most = listing(map(name_of, plan.budgets[plan.budgets > 0].nlargest(3).index))
        text, cost = f"Split the maintenance budget as proposed, with most for {most}", _spending(total, settings)
        yield Action(text, cost.removesuffix(" more"), "not known, since today's spending is not given", 0.0, _CHAIN)


def _towards(step: _Step, follows: bool, settings: Settings) -> Parts:
    """To the economic budget, from one of today's size."""
    now, economic = step.before.budgets.sum(), step.after.budgets.sum()
    if abs(step.extra) <= _WORTH_MOVING * now or not step.is_better:
        return
    verb = "raise" if step.extra > 0 else "lower"
    verb = f"Then {verb}" if follows else verb.title()
    split = ", split at its best" * bool(economic and len(step.after.budgets) > 1)
    yield step.action(f"{verb} the maintenance budget to {money(economic, settings)}{split}", settings)
    yield Picture(split_chart(step.after, settings))
    if economic > settings.surveyed_share * now * (1 + _NOISE):
        text = "The economic maintenance budget is beyond anything that staff were asked about, so its gain is a guess."
        yield Doubt(text, 1 - settings.surveyed_share * now / economic, text)


def _range_of_saving(robust: Robustness, extra: float, settings: Settings) -> Point:
    low, high = robust.benefits["expected"].support
    if low >= 0:
        outcome = f"fall by {rough(low)} to {money(high, settings)}"
    elif high <= 0:
        outcome = f"rise by {rough(-high)} to {money(-low, settings)}"
    else:
        outcome = f"fall by up to {money(high, settings)}, or rise by up to {rough(-low)},"
    proposal = "maintenance budget and its split together" if extra else "split of maintenance"
    return Point("sure", f"Under the proposed {proposal}, outage cost could {outcome} a year.")


def _spending(extra: float, settings: Settings) -> str:
    return f"{money(abs(extra), settings)} a year {'more' if extra > 0 else 'less'}" if extra else "nothing extra"


def _winners(plan: Allocation) -> str:
    rises = plan.feeders["budget"] - plan.feeders["current_budget"]
    names = listing(map(name_of, rises[rises > _NOISE * plan.budgets.sum()].nlargest(3).index))
    return f", with the largest rise{'s' * (' and ' in names)} for {names}" if names and len(rises) > 1 else ""
