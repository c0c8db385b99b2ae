"""Actions and maintenance chosen together, for one budget or a budget for each year."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import sparse

from relialib.errors import require
from relialib.feeder.arrays import Flags, Floats, Ints
from relialib.planning.optimiser.knapsack import Knapsack, solve
from relialib.planning.optimiser.offers import Offer
from relialib.planning.optimiser.parts import Weights
from relialib.planning.optimiser.search import Scope
from relialib.planning.optimiser.system import State, System

_ROUNDS = 6
_SLACK = 1.5  # maintenance may yet raise what an action saves by this much, so menus keep those that nearly pay
_ROUNDING = 1 + 1e-12
_URGENCIES = (0.1, 0.3, 1.0, 3.0, 10.0, 1e3)  # of a target, beside all the other outages
_POTS = 24


class Target(Protocol):
    def ceiling(self, totals: Floats) -> tuple[Floats, float]:
        """Weights and a limit on the weighted outages. At these totals, they are within it just if it is met."""


@dataclass(frozen=True)
class Aim:
    weights: Weights
    pot: float  # the most to spend on maintenance in a year
    forced: Flags
    allowed: Flags
    targets: tuple[Target, ...] = ()


@dataclass(frozen=True)
class Choice:
    chosen: Flags
    spending: Floats  # by line of maintenance
    totals: Floats  # the outages that are left
    worth: float  # against doing nothing
    shortfall: float  # from the targets, as shares of them
    bound: float = np.nan  # on the worth of any choice that has this spending on maintenance

    @property
    def rank(self) -> tuple[float, float]:
        return -round(self.shortfall, 6), self.worth


class Chooser:
    def __init__(self, system: System, executor: Executor | None = None, *, try_all: bool = True) -> None:
        self.system = system
        self.executor = executor
        self._try_all = try_all
        self.before = system.state(system.nothing).totals(np.ones(system.shares.shape[:2]))

    def offer(self, aim: Aim, room: float, owned: Flags, spending: Floats | None = None) -> Offer:
        """The menus for up to so much new money: for one `spending` on maintenance, or else for any."""
        splits = self.system.splits
        weights = [aim.weights] * bool(aim.weights.outages.any())
        if len(splits.current) and spending is None:
            weights = [each._replace(money=each.money / _SLACK) for each in weights]
        pulls = self._pulls(aim, self.before)
        weights += [Weights(pull, 0.0) for pull in pulls]
        weights += [Weights(aim.weights.outages + pull, 0.0) for pull in pulls[-1:] if aim.weights.outages.any()]
        upkeep = splits.factors(splits.current if spending is None else spending)
        scope = Scope(owned, aim.allowed, room * _ROUNDING, tuple(weights), upkeep)
        return Offer(self.system, scope if self._try_all else replace(scope, work=1), self.executor)

    def best(self, aim: Aim, offer: Offer, room: float, later_room: float = np.inf, rounds: int = _ROUNDS) -> Choice:
        """Within `room` now, and `later_room` for running costs.

        Actions are valued at the last round's maintenance, and maintenance is then split for the actions chosen.
        """
        start = self.system.state(offer.scope.owned)
        state, seen = start, set()
        spending, price = self._split(aim, start)
        latest = best = self.judged(aim, offer.scope.owned, spending, start)
        binding = replace(aim, targets=())
        if best.shortfall and not aim.weights.outages.any():
            binding = aim
        for turn in range(2 * rounds if aim.targets else rounds):
            blends = self._blends(binding, state, latest)
            problem = self.knapsack(binding, offer, start, state, latest, price, blends, (room, later_room))
            share = solve(problem).share
            chosen = offer.chosen(share)
            state = self.system.state(chosen)
            spending, price = self._split(aim, state)
            if binding.targets:
                spending = self._blended(aim, state, blends, share[len(offer.group) :])
            latest = self.judged(aim, chosen, spending, state)
            best = max(best, latest, key=lambda choice: choice.rank)
            settled = not len(spending) and not binding.targets or (key := (chosen.tobytes(), latest.rank)) in seen
            if (settled or turn + 1 == rounds) and best.shortfall and not binding.targets:
                binding = aim
            elif settled:
                break
            elif len(spending) or binding.targets:
                seen.add(key)
        return best

    def proved(self, aim: Aim, choice: Choice, room: float) -> Choice:
        """With a bound for its maintenance, if every set of every part can be tried. Anything better is taken."""
        offer = self.offer(aim, room, aim.forced, choice.spending)
        if not offer.complete or aim.targets:
            return choice
        start = self.system.state(aim.forced)
        base = self.judged(aim, aim.forced, choice.spending, start)
        picks = solve(self.knapsack(aim, offer, start, start, base, None, [], (room, np.inf)))
        found = self.judged(aim, offer.chosen(picks.share), choice.spending)
        bound = base.worth + (picks.bound if offer.exact else picks.blended_bound)
        return replace(found if found.worth > choice.worth else choice, bound=bound)

    def judged(self, aim: Aim, chosen: Flags, spending: Floats, state: State | None = None) -> Choice:
        system = self.system
        totals = (state or system.state(chosen)).totals(system.splits.factors(spending))
        yearly = system.actions.yearly @ chosen + (spending - system.splits.current).sum()
        worth = (aim.weights.outages * (self.before - totals)).sum() - aim.weights.money * yearly
        ceilings = (target.ceiling(totals) for target in aim.targets)
        over = (((weights * totals).sum() - limit) / (weights * self.before).sum() for weights, limit in ceilings)
        return Choice(chosen, spending, totals, float(worth), sum(max(share, 0.0) for share in over))

    def knapsack(
        self,
        aim: Aim,
        offer: Offer,
        start: State,
        state: State,
        latest: Choice,
        price: float | None,
        blends: Sequence[Floats],
        rooms: tuple[float, float],
    ) -> Knapsack:
        """The menus at the `latest` maintenance, and a last group of other splits of it, valued in that `state`."""
        actions, splits = self.system.actions, self.system.splits
        outages, money = aim.weights
        upkeep = splits.factors(latest.spending)
        value = offer.saved(outages, upkeep) - money * offer.total(actions.yearly)
        if price is not None and len(splits.current) and not blends:
            value += offer.saved_on_upkeep(start, outages, latest.spending, price, money)
        changes = np.array([state.totals(splits.factors(each)) - state.totals(upkeep) for each in blends])
        changes = changes.reshape(-1, *outages.shape)
        extra = np.array([(each - latest.spending).sum() for each in blends])
        unused = np.zeros(len(blends))
        usage = [np.append(offer.total(each), unused) for each in (actions.outlay, actions.running)]
        limits = [room * _ROUNDING for room in rooms]
        for target in aim.targets:
            weights, limit = target.ceiling(latest.totals)
            usage.append(np.append(-offer.saved(weights, upkeep), (changes * weights).sum(axis=(1, 2))))
            limits.append(limit * (1 - 1e-4 * bool(latest.shortfall)) - (weights * start.totals(upkeep)).sum())
        return Knapsack(
            group=np.append(offer.group, np.full(len(blends), offer.group[-1] + 1)),
            value=np.append(value, -(changes * outages).sum(axis=(1, 2)) - money * extra),
            usage=np.array(usage),
            limits=np.array(limits),
            soft=np.arange(len(limits)) >= 2,
            links=sparse.hstack([offer.links, sparse.csr_array((offer.links.shape[0], len(blends)))], format="csr"),
            whole=np.append(np.ones(len(offer.group), bool), unused > 0),
        )

    def _split(self, aim: Aim, state: State) -> tuple[Floats, float]:
        worth = np.einsum("fksa,sa->fk", state.faults, aim.weights.outages)
        return self.system.splits.best(worth, aim.pot, aim.weights.money)

    def _pulls(self, aim: Aim, totals: Floats) -> list[Floats]:
        """Each target's weights, and their mean, scaled to weigh as much as the aim's own."""
        size = (aim.weights.outages * self.before).sum() or 1.0
        ceilings = [target.ceiling(totals)[0] for target in aim.targets]
        pulls = [weights * size / ((weights * self.before).sum() or 1.0) for weights in ceilings]
        return pulls + [np.mean(pulls, axis=0)] * (len(pulls) > 1) if pulls else []

    def _blends(self, aim: Aim, state: State, latest: Choice) -> list[Floats]:
        """Splits of maintenance that lean more and more towards the targets, with more and more money."""
        splits = self.system.splits
        if not aim.targets or not len(splits.current):
            return []
        found = [latest.spending, self._split(aim, state)[0]]
        pots = np.unique(np.linspace(min(splits.current.sum(), aim.pot), min(splits.most.sum(), aim.pot), _POTS))
        for pull in self._pulls(aim, latest.totals):
            for urgency in _URGENCIES if aim.weights.outages.any() else ():
                leaning = aim.weights._replace(outages=aim.weights.outages + urgency * pull)
                found.append(self._split(replace(aim, weights=leaning), state)[0])
            found += [self._split(replace(aim, weights=Weights(pull, 0.0), pot=pot), state)[0] for pot in pots]
        return found

    def _blended(self, aim: Aim, state: State, blends: Sequence[Floats], share: Floats) -> Floats:
        splits = self.system.splits
        if not blends:
            return splits.current
        spending = np.clip(share @ np.array(blends) / share.sum(), splits.least, splits.most)
        return np.where(np.isclose(spending, splits.current, 1e-6, 0.0), splits.current, spending)

    def over_years(self, aim: Aim, budgets: Floats, offer: Offer, discount_rate: float) -> tuple[Choice, Ints]:
        """The choice, and the year of each action, from 0. A year's money pays its capital and all running costs.

        `offer` is for what is forced. Two schedules are tried: the best for each year in turn, and the same kept to
        the best set for all the money until the last year. That of more present value is taken.
        """
        actions = self.system.actions
        year, spare = _forced_years(actions.capital, actions.running, aim.forced, budgets)
        aim = replace(aim, allowed=aim.allowed & (actions.outlay <= spare.max() * _ROUNDING))
        room = float(spare.sum())
        if len(budgets) == 1:
            whole = self.best(aim, offer, room)
            return (self.proved(aim, whole, room) if offer.complete else whole), year
        whole = self.best(aim, self.offer(aim, room, aim.forced), room, spare[-1])
        whole = self.proved(aim, whole, room) if offer.complete else whole
        schedules = [self._in_turn(aim, spare, year, first, discount_rate) for first in (whole.chosen, aim.allowed)]
        _, choice, year = max(schedules, key=lambda each: (each[1].rank[0], each[0]))
        return (self._bounded(aim, choice, room) if offer.complete else choice), year

    def _bounded(self, aim: Aim, choice: Choice, room: float) -> Choice:
        return replace(choice, bound=self.proved(aim, choice, room).bound)

    def _in_turn(
        self, aim: Aim, spare: Floats, year: Ints, first: Flags, discount_rate: float
    ) -> tuple[float, Choice, Ints]:
        running = self.system.actions.running
        owned, year, present = aim.forced, year.copy(), 0.0
        for turn in range(len(spare)):
            is_last = turn == len(spare) - 1
            now = aim if is_last else replace(aim, allowed=aim.allowed & first, targets=())
            if not now.weights.outages.any() and not is_last:
                now = replace(now, weights=Weights(self._pulls(aim, self.before)[-1], 0.0))
            left = np.maximum(spare[turn:] - running @ (owned & ~aim.forced), 0.0)
            choice = self.best(now, self.offer(now, left[0], owned), left[0], left[1:].min(initial=np.inf))
            year[choice.chosen & ~owned] = turn
            owned = choice.chosen
            # The last year's worth goes on for ever, since each action's yearly cost pays for its renewal.
            years = (1 + discount_rate) / max(discount_rate, 1e-3) if is_last else 1.0
            present += self.judged(aim, owned, choice.spending).worth * years / (1 + discount_rate) ** turn
        return present, choice, year


def _forced_years(capital: Floats, running: Floats, forced: Flags, budgets: Floats) -> tuple[Ints, Floats]:
    """Each forced action, dearest first, takes the first year that has room. Also returns what each year has left."""
    year, spare = np.zeros(len(forced), np.int64), np.array(budgets, float)
    turns = np.arange(len(spare))
    for action in sorted(np.flatnonzero(forced).tolist(), key=lambda action: -capital[action] - running[action]):
        after = spare - capital[action] * np.eye(len(spare)) - running[action] * (turns >= turns[:, None])
        fits = np.flatnonzero((after >= -1e-9 * spare).all(axis=1))
        needed = f"they need {(capital + running) @ forced:,.0f}, and do not fit in the budget."
        require(len(fits), "force", needed)
        year[action], spare = fits[0], np.maximum(after[fits[0]], 0.0)
    return year, spare
