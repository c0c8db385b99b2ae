"""Actions and maintenance chosen together, for one budget or a budget for each year."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from relialib.errors import require
from relialib.feeder.arrays import Flags, Floats, Ints
from relialib.planning.optimiser.knapsack import Knapsack, solve
from relialib.planning.optimiser.offers import Offer
from relialib.planning.optimiser.packing import gains_within, packed
from relialib.planning.optimiser.parts import Weights
from relialib.planning.optimiser.search import Scope
from relialib.planning.optimiser.system import State, System

_ROUNDS = 5
_TARGET_ROUNDS = 8
_MANY_PARTS = 40
_NEAR = 2e-3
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


class Schedule(NamedTuple):
    present_value: float
    choice: Choice
    year: Ints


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
        scope = Scope(owned, aim.allowed, room * _ROUNDING, tuple(weights), upkeep, by_yearly_cost=bool(aim.targets))
        return Offer(self.system, scope if self._try_all else replace(scope, work=1), self.executor)

    def best(self, aim: Aim, offer: Offer, room: float, later_room: float = np.inf, rounds: int = _ROUNDS) -> Choice:
        """Within `room` now, and `later_room` for running costs. Targets count only if the best choice misses them."""
        start = self.system.state(offer.scope.owned)
        spending, price = self._split(aim, start)
        best = self.judged(aim, offer.scope.owned, spending, start)
        is_large = len(self.system.parts) > _MANY_PARTS
        # Actions are valued at the last round's maintenance, which is then split again for the actions chosen.
        # That can settle on less than the best, so a small system starts again from today's maintenance.
        openings: list[tuple[Floats, float | None]] = [(spending, price)]
        openings += [(self.system.splits.current, None)] * (len(spending) > 0 and not is_large)
        seen = set()
        for opening in openings if aim.weights.outages.any() else ():
            for _ in range(rounds):
                chosen = offer.chosen(solve(self._knapsack(aim, offer, start, *opening, (room, later_room))).share)
                if chosen.tobytes() in seen:
                    break
                seen.add(chosen.tobytes())
                state = self.system.state(chosen)
                opening = self._split(aim, state)
                worth_before = best.worth
                best = max(best, self.judged(aim, chosen, opening[0], state), key=lambda choice: choice.worth)
                if not len(spending) or (is_large and best.worth - worth_before < _NEAR * abs(best.worth)):
                    break
        return self._to_targets(aim, offer, start, best, (room, later_room)) if best.shortfall else best

    def _to_targets(self, aim: Aim, offer: Offer, start: State, latest: Choice, rooms: tuple[float, float]) -> Choice:
        """Targets, and maintenance's effect beside the actions', are taken as linear about the last round's choice.

        From the third round, each aims beyond the targets by as much as the earlier ones fell short.
        """
        splits = self.system.splits
        best, margin = latest, 0.0
        state = self.system.state(latest.chosen)
        for turn in range(_TARGET_ROUNDS):
            blends = self._blends(aim, state, latest)
            problem = self._knapsack(aim, offer, start, latest.spending, None, rooms)
            picks = solve(self._with_targets(problem, aim, offer, (start, state), latest, blends, margin), _NEAR)
            chosen = offer.chosen(picks.share)
            state = self.system.state(chosen)
            spending = np.clip(picks.share[len(offer.group) :] @ blends, splits.least, splits.most)
            spending = np.where(np.isclose(spending, splits.current, 1e-6, 0.0), splits.current, spending)
            latest = self.judged(aim, chosen, spending, state)
            best = max(best, latest, key=lambda choice: choice.rank)
            # The knapsack will miss a limit by a hair to save much money, so only a clear miss is out of reach.
            if turn and (not latest.shortfall or (picks.missed and latest.shortfall > _NEAR)):
                break
            margin += (latest.shortfall + _NEAR / 10 * turn) * (turn > 0)
        return best

    def proved(self, aim: Aim, choice: Choice, room: float) -> Choice:
        """With a bound for its maintenance, if every set of every part can be tried. Anything better is taken."""
        offer = self.offer(aim, room, aim.forced, choice.spending)
        if not offer.complete or aim.targets:
            return choice
        start = self.system.state(aim.forced)
        base = self.judged(aim, aim.forced, choice.spending, start)
        picks = solve(self._knapsack(aim, offer, start, choice.spending, None, (room, np.inf)))
        found = self.judged(aim, offer.chosen(picks.share), choice.spending)
        bound = base.worth + (picks.bound if offer.exact else picks.blended_bound)
        return replace(found if found.worth > choice.worth else choice, bound=bound)

    def judged(self, aim: Aim, chosen: Flags, spending: Floats, state: State | None = None) -> Choice:
        system = self.system
        totals = (state or system.state(chosen)).totals(system.splits.factors(spending))
        yearly = system.actions.yearly @ chosen + (spending - system.splits.current).sum()
        worth = (aim.weights.outages * (self.before - totals)).sum() - aim.weights.money * yearly
        ceilings = (target.ceiling(totals) for target in aim.targets)
        over = (((each * totals).sum() - limit) / ((each * self.before).sum() or 1.0) for each, limit in ceilings)
        return Choice(chosen, spending, totals, float(worth), sum(max(share, 0.0) for share in over))

    def first_knapsack(self, aim: Aim, offer: Offer) -> Knapsack:
        """That of the first round of `best`, with no limits."""
        start = self.system.state(offer.scope.owned)
        spending, price = self._split(aim, start)
        return self._knapsack(aim, offer, start, spending, price, (np.inf, np.inf))

    def _knapsack(
        self, aim: Aim, offer: Offer, start: State, spending: Floats, price: float | None, rooms: tuple[float, float]
    ) -> Knapsack:
        """The menus at that maintenance. With a `price` for its money, each set may also reset its feeders' own."""
        actions = self.system.actions
        outages, money = aim.weights
        value = offer.saved(outages, self.system.splits.factors(spending)) - money * offer.total(actions.yearly)
        if price is not None and len(spending):
            value += offer.saved_on_upkeep(start, outages, spending, price, money)
        usage = np.array([offer.total(actions.outlay), offer.total(actions.running)])
        whole = np.ones(len(value), bool)
        return Knapsack(offer.group, value, usage, np.array(rooms) * _ROUNDING, np.zeros(2, bool), offer.links, whole)

    def _with_targets(
        self,
        problem: Knapsack,
        aim: Aim,
        offer: Offer,
        states: tuple[State, State],
        latest: Choice,
        blends: Floats,
        margin: float,
    ) -> Knapsack:
        """With a soft limit for each target, and a last group: other splits of maintenance, which may be blended."""
        start, state = states
        factors = self.system.splits.factors
        upkeep = factors(latest.spending)
        changes = np.array([state.totals(factors(each)) for each in blends]) - state.totals(upkeep)
        extra = (blends - latest.spending).sum(axis=1)
        usage, limits = list(np.pad(problem.usage, ((0, 0), (0, len(blends))))), list(problem.limits)
        for target in aim.targets:
            weights, limit = target.ceiling(latest.totals)
            usage.append(np.append(-offer.saved(weights, upkeep), (changes * weights).sum(axis=(1, 2))))
            limits.append(limit - (weights * (margin * self.before + start.totals(upkeep))).sum())
        gains = -(changes * aim.weights.outages).sum(axis=(1, 2)) - aim.weights.money * extra
        return Knapsack(
            group=np.append(offer.group, np.full(len(blends), offer.group[-1] + 1)),
            value=np.append(problem.value, gains),
            usage=np.array(usage),
            limits=np.array(limits),
            soft=np.arange(len(limits)) >= len(problem.limits),
            links=sparse.hstack([offer.links, sparse.csr_array((offer.links.shape[0], len(blends)))], format="csr"),
            whole=np.append(problem.whole, np.zeros(len(blends), bool)),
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

    def _blends(self, aim: Aim, state: State, latest: Choice) -> Floats:
        """Splits of maintenance that lean more and more towards the targets, with more and more money."""
        splits = self.system.splits
        if not len(splits.current):
            return np.zeros((1, 0))
        found = [latest.spending, self._split(aim, state)[0]]
        pots = np.unique(np.linspace(min(splits.current.sum(), aim.pot), min(splits.most.sum(), aim.pot), _POTS))
        for pull in self._pulls(aim, latest.totals):
            for urgency in _URGENCIES if aim.weights.outages.any() else ():
                leaning = aim.weights._replace(outages=aim.weights.outages + urgency * pull)
                found.append(self._split(replace(aim, weights=leaning), state)[0])
            found += [self._split(replace(aim, weights=Weights(pull, 0.0), pot=pot), state)[0] for pot in pots]
        return np.array(found)

    def over_years(self, aim: Aim, budgets: Floats, offer: Offer, discount_rate: float) -> tuple[Choice, Ints]:
        """The choice, and the year of each action, from 0. A year's money pays its capital and all running costs.

        `offer` is for what is forced. Three schedules are tried: the best for each year in turn; the same, kept to
        the best set for all the money until the last year; and that set packed into the years. Of those nearest to the
        targets, that of most present value is taken.
        """
        actions = self.system.actions
        year, spare = forced_years(actions.capital, actions.running, aim.forced, budgets)
        aim = replace(aim, allowed=aim.allowed & (actions.outlay <= spare.max() * _ROUNDING))
        room = float(spare.sum())
        if len(budgets) == 1:
            whole = self.best(aim, offer, room)
            return (self.proved(aim, whole, room) if offer.complete else whole), year
        whole = self.best(aim, self.offer(aim, room, aim.forced), room, spare[-1])
        whole = self.proved(aim, whole, room) if offer.complete else whole
        schedules = [self._in_turn(aim, spare, year, first, discount_rate) for first in (whole.chosen, aim.allowed)]
        if (whole.chosen & ~aim.forced).any():
            schedules.append(self._packed(aim, spare, year, whole, discount_rate))
        _, choice, year = max(schedules, key=lambda each: (each.choice.rank[0], each.present_value))
        return (self._bounded(aim, choice, room) if offer.complete else choice), year

    def _bounded(self, aim: Aim, choice: Choice, room: float) -> Choice:
        return replace(choice, bound=self.proved(aim, choice, room).bound)

    def _in_turn(self, aim: Aim, spare: Floats, year: Ints, first: Flags, discount_rate: float) -> Schedule:
        early = replace(aim, allowed=aim.allowed & first, targets=())
        if not early.weights.outages.any():
            early = replace(early, weights=Weights(self._pulls(aim, self.before)[-1], 0.0))
        owned, year = aim.forced, year.copy()
        for turn in range(len(spare) - 1):
            chosen = self._best_beyond(early, owned, spare[turn:]).chosen
            year[chosen & ~owned] = turn
            owned = chosen
        return self._finished(aim, spare, year, owned, discount_rate)

    def _packed(self, aim: Aim, spare: Floats, year: Ints, whole: Choice, discount_rate: float) -> Schedule:
        """What a target needs is bought whether or not it pays, and so in time for the last year."""
        actions, upkeep = self.system.actions, self.system.splits.factors(whole.spending)
        net = gains_within(self.system, whole.chosen, aim.weights.outages, upkeep) - aim.weights.money * actions.yearly
        lasting = np.cumsum(_discounts(len(spare), discount_rate)[::-1])[::-1]
        value = np.outer(net, lasting)
        new = np.flatnonzero(whole.chosen & ~aim.forced)
        for pull in self._pulls(aim, whole.totals)[-1:]:
            help_given = np.maximum(gains_within(self.system, whole.chosen, pull, upkeep), 0.0)
            size = np.abs(value[new]).sum() or 1.0
            value += _URGENCIES[-1] * size * help_given[:, None] / (help_given[new].sum() or 1.0)
        owned, year = aim.forced.copy(), year.copy()
        year[new] = packed(actions.where(new), value[new], spare * _ROUNDING)
        owned[new] = year[new] < len(spare) - 1
        return self._finished(aim, spare, year, owned, discount_rate)

    def _best_beyond(self, aim: Aim, owned: Flags, spare: Floats) -> Choice:
        """`spare` is for this year and the later ones, before the running costs of what has been chosen."""
        left = np.maximum(spare - self.system.actions.running @ (owned & ~aim.forced), 0.0)
        return self.best(aim, self.offer(aim, left[0], owned), left[0], left[1:].min(initial=np.inf))

    def _finished(self, aim: Aim, spare: Floats, year: Ints, owned: Flags, discount_rate: float) -> Schedule:
        """With the best that the last year can add to what is owned by then."""
        choice = self._best_beyond(aim, owned, spare[-1:])
        year = np.where(choice.chosen & ~owned, len(spare) - 1, year)
        by_then = (choice.chosen & (year <= turn) for turn in range(len(spare) - 1))
        worths = [*(self.judged(aim, held, choice.spending).worth for held in by_then), choice.worth]
        return Schedule(float(_discounts(len(spare), discount_rate) @ worths), choice, year)


def _discounts(years: int, discount_rate: float) -> Floats:
    """The last year's worth goes on for ever, since each action's yearly cost pays for its renewal."""
    factors: Floats = np.power(1.0 + discount_rate, -np.arange(years))
    factors[-1] *= (1 + discount_rate) / max(discount_rate, 1e-3)
    return factors


def forced_years(capital: Floats, running: Floats, forced: Flags, budgets: Floats) -> tuple[Ints, Floats]:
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
