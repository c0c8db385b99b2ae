"""One spending plan: maintenance, measures and upgrades chosen together, within budgets or to meet a target."""

import re
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from relialib.errors import listing, quote, require, suggestion
from relialib.feeder.arrays import Flags, Floats, Ints
from relialib.planning.optimiser.choosing import Aim, Choice, Chooser, forced_years
from relialib.planning.optimiser.knapsack import Knapsack, side_by_side, solve
from relialib.planning.optimiser.offers import Offer
from relialib.planning.optimiser.parts import COST, MINUTES, Weights
from relialib.planning.optimiser.system import System
from relialib.planning.options import Options, read_options
from relialib.planning.plans import MAINTENANCE, Decision, SpendingPlan, indices_of, line_names, written_out
from relialib.planning.targets import Target, targets_of
from relialib.study import StudyLike, open_study

_CURVE = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0)  # of the plan's money


def plan_spending(study: StudyLike, *, executor: Executor | None = None, **settings: Any) -> SpendingPlan:
    """A study's plan. `settings` override its own. The steps are `read_options` and `Planner.plan`."""
    return Planner(read_options(open_study(study, **settings)), executor).plan()


class Planner:
    """Plans for one set of options. What it has tried is kept, so a second plan is quicker than the first.

    With prices, a plan has the greatest yearly saving less yearly cost, so money that would not pay is left. Without,
    or with `upgrade_objective: saidi`, it has the least SAIDI. An `executor` shares out the circuits.
    """

    def __init__(
        self,
        options: Options,
        executor: Executor | None = None,
        *,
        force: Iterable[str] | None = None,
        forbid: Iterable[str] | None = None,
    ) -> None:
        self.options = options
        settings = options.settings
        self.objective = settings.upgrade_objective or ("cost" if options.prices else "saidi")
        require(options.prices or self.objective == "saidi", "upgrade_objective", "cost needs a price for outages.")
        forced, barred, system = _wishes(
            options, settings.force if force is None else force, settings.forbid if forbid is None else forbid
        )
        self._chooser = Chooser(system, executor)
        splits = system.splits
        pot = splits.current.sum() if settings.budget is None else settings.budget
        least = f"is less than the {splits.least.sum():,.0f} that maintenance must have."
        require(pot >= splits.least.sum() * (1 - 1e-9), "budget", least)
        weights = Weights.on(COST, 1.0) if self.objective == "cost" else Weights.on(MINUTES)
        self._aim = Aim(weights, float(pot), forced, ~barred)
        self._widest: Offer | None = None

    def __repr__(self) -> str:
        return f"Planner({self.options!r}, {self.objective})"

    @property
    def budgets(self) -> tuple[float, ...]:
        """By year: plan_budget, or upgrade_budget, or budget if there is no maintenance to take it.

        With none set, there is no limit where outages have a price, and no money where they have not.
        """
        settings = self.options.settings
        single = [settings.upgrade_budget, None if len(self.options.lines) else settings.budget]
        unset = np.inf if self.objective == "cost" or settings.target_chance else 0.0
        return settings.plan_budget or (next((each for each in single if each is not None), unset),)

    def check(self) -> None:
        """Raise what `plan` would of the settings, without searching."""
        if chance := self.options.settings.target_chance:
            self._required(chance, "target_chance")
        actions = self._chooser.system.actions
        forced_years(actions.capital, actions.running, self._aim.forced, np.array(self.budgets))

    def plan(self, budgets: float | Sequence[float] | None = None, target_chance: float | None = None) -> SpendingPlan:
        """The best plan for one budget, or one for each year. Both arguments default to the study's settings.

        A year's money pays for its capital, and for the running costs of all that has been bought. Maintenance has its
        own `budget`. With `target_chance`, the finished plan meets each target with that chance, or comes nearest.
        """
        money = np.atleast_1d(np.array(self.budgets if budgets is None else budgets, float))
        require(money.ndim == 1 and len(money) and (money >= 0).all(), "plan_budget", "needs amounts, zero or more.")
        chance = target_chance or self.options.settings.target_chance
        aim = replace(self._aim, targets=self._required(chance, "target_chance")) if chance else self._aim
        if chance and np.isinf(money).all() and self.objective != "cost":
            return self.least_spending(chance)
        offer = self._offer(aim, money.sum())
        choice, year = self._chooser.over_years(aim, money, offer, self.options.settings.discount_rate)
        return self._written(aim, choice, year, money, aim.weights.outages, self.objective)

    def least_spending(self, chance: float | None = None) -> SpendingPlan:
        """The plan of least yearly cost that meets each target with that chance, whatever the budgets.

        If none does, it is the one that comes nearest. The default chance is `target_chance`, or else `confidence`.
        """
        settings = self.options.settings
        targets = self._required(chance or settings.target_chance or settings.confidence, "least_spending")
        aim = replace(self._aim, weights=Weights(np.zeros((2, 3)), 1.0), pot=np.inf, targets=targets)
        chooser = self._chooser
        choice = chooser.judged(aim, aim.forced, chooser.system.splits.current)
        if choice.shortfall:
            choice = chooser.best(aim, chooser.offer(aim, np.inf, aim.forced), np.inf)
        weights = sum(target.ceiling(choice.totals)[0] / (target.limit or 1.0) for target in targets)
        year = np.zeros(len(aim.forced), np.int64)
        return self._written(aim, choice, year, np.array([np.inf]), np.asarray(weights), "target")

    def curve(self, plan: SpendingPlan, budgets: Iterable[float] | None = None) -> pd.DataFrame:
        """What each budget can bring, spent at once and with no target. By default, up to twice `plan`'s."""
        actions, aim = self._chooser.system.actions, self._aim
        bought = self.options.actions["action"].isin(plan.actions["action"]).to_numpy()
        whole = plan.years["budget"].sum() or actions.outlay @ bought or actions.outlay.sum() / 10
        committed = actions.outlay @ aim.forced
        amounts = whole * np.array(_CURVE) if budgets is None else np.array(list(budgets), float)
        amounts = np.unique(np.maximum(amounts, committed))
        offer = self._offer(aim, amounts.max() / max(_CURVE))
        rounds = 3 if len(self._chooser.system.parts) < 100 else 1
        found = [self._chooser.best(aim, offer, amount - committed, rounds=rounds) for amount in amounts]
        # The plan itself, and what a smaller budget buys, can be had too.
        best = self._chooser.judged(aim, aim.forced, found[0].spending)
        own = self._chooser.judged(aim, bought, plan.maintenance["budget"].to_numpy(float))
        rows = []
        for amount, choice in zip(amounts, found, strict=True):
            affordable = actions.outlay @ bought <= amount * (1 + 1e-9) and own.spending.sum() <= aim.pot * (1 + 1e-9)
            best = max([own] * bool(affordable) + [best, choice], key=lambda each: each.worth)
            rows.append(self._point(best))
        return pd.DataFrame(rows, pd.Index(amounts, name="budget"))

    def knapsack(self, capital: float) -> Knapsack:
        """What this study offers for up to so much money, for `share_capital`."""
        chooser, aim = self._chooser, self._aim
        return chooser.first_knapsack(aim, chooser.offer(aim, capital, aim.forced))

    @property
    def committed(self) -> float:
        """The money that forced actions take."""
        return float(self._chooser.system.actions.outlay @ self._aim.forced)

    def _point(self, choice: Choice) -> dict[str, Any]:
        system, options = self._chooser.system, self.options
        saved = indices_of(self._chooser.before - choice.totals, options)
        yearly = system.actions.yearly @ choice.chosen + (choice.spending - system.splits.current).sum()
        return {
            "spent": system.actions.outlay @ choice.chosen,
            "yearly_cost": round(yearly, 4) + 0.0,
            "saidi_saved_min": saved["saidi_min"],
            "cost_saved_per_yr": saved["cost_per_yr"],
            "net_per_yr": saved["cost_per_yr"] - yearly,
            "actions": "; ".join(options.actions["action"][choice.chosen]),
        }

    def _offer(self, aim: Aim, money: float) -> Offer:
        """It reaches to the end of the default curve, so that one search serves both."""
        if aim.targets:
            return self._chooser.offer(aim, money, aim.forced)
        if self._widest is None or self._widest.scope.room < money * max(_CURVE):
            self._widest = self._chooser.offer(aim, money * max(_CURVE), aim.forced)
        return self._widest

    @cached_property
    def _targets(self) -> tuple[Target, ...]:
        return targets_of(self.options, self._chooser.before, self.options.settings.confidence)

    def _required(self, chance: float, argument: str) -> tuple[Target, ...]:
        require(0 < chance < 1, argument, "the chance must be between 0 and 1.")
        require(self._targets, argument, "needs saidi_target_min or saifi_target.")
        return tuple(replace(target, chance=chance) for target in self._targets)

    def _written(
        self, aim: Aim, choice: Choice, year: Ints, money: Floats, weights: Floats, objective: str
    ) -> SpendingPlan:
        targets: Any = aim.targets or self._targets
        forced = tuple(self.options.actions["action"][aim.forced])
        decision = Decision(
            choice, year, money, aim.pot, weights, objective, forced, self._chooser.before, targets, bool(aim.targets)
        )
        return written_out(self.options, decision)


def _wishes(options: Options, force: Iterable[str], forbid: Iterable[str]) -> tuple[Flags, Flags, System]:
    """The actions that are forced and forbidden, and the system with maintenance held where that is forbidden."""
    actions, lines, system = options.actions, options.lines, options.system
    names = actions["action"].tolist()
    forced = _matching(force, names, actions["kind"].tolist(), "force")
    moves = [*line_names(lines, "more"), *line_names(lines, "less")]
    barred = _matching(forbid, names + moves, [*actions["kind"], *[MAINTENANCE] * len(moves)], "forbid")
    barred, no_more, no_less = np.split(barred, [len(names), len(names) + len(lines)])
    both = [quote(name) for name in actions["action"][forced & barred]]
    require(not both, "force", f"has {listing(both)}, and so does forbid. Keep it in one.")
    rivals = [quote(names[index]) for index in system.actions.rivals(forced)]
    require(not rivals, "force", f"{listing(rivals)} compete for a position. Keep one for each.")
    splits = system.splits
    least = np.where(no_less, np.maximum(splits.least, splits.current), splits.least)
    most = np.where(no_more, np.minimum(splits.most, splits.current), splits.most)
    least = np.where(no_more, np.minimum(least, most), least)
    return forced, barred, replace(system, splits=replace(splits, least=least, most=np.maximum(most, least)))


def _matching(patterns: Iterable[str], names: list[str], kinds: list[str], setting: str) -> Flags:
    """A pattern is an action's name, in any case and with * for any text, or a kind of action."""
    found = np.zeros(len(names), bool)
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        text = " ".join(pattern.split())
        form = re.compile(".*".join(map(re.escape, text.split("*"))), re.IGNORECASE)
        kind = text.lower().replace(" ", "_")
        matches = np.array([name == text for name in names], bool)
        if not matches.any():
            matches = np.array(
                [kind == own or bool(form.fullmatch(name)) for name, own in zip(names, kinds, strict=True)], bool
            )
        require(matches.any(), setting, f"there is no action {quote(pattern)}.{suggestion(text, names)}")
        found |= matches
    return found


def share_capital(planners: Mapping[str, Planner], capital: float) -> "pd.Series[float]":
    """What each study should get of one year's capital, to do most for them all. They must use one currency."""
    committed = pd.Series({name: planner.committed for name, planner in planners.items()})
    require(np.isfinite(capital) and capital >= committed.sum(), "capital", "must cover any forced actions.")
    require(len({planner.objective for planner in planners.values()}) == 1, "capital", "needs one objective for all.")
    problems = [planner.knapsack(capital) for planner in planners.values()]
    share = solve(side_by_side(problems, capital - committed.sum())).share
    shares = np.split(share, np.cumsum([len(problem.value) for problem in problems])[:-1])
    spent = [problem.usage[0] @ own for problem, own in zip(problems, shares, strict=True)]
    return (committed + spent).rename("capital").rename_axis("district")
