"""Which sets of each part's devices, ties and measures to try: all of them, or those around the best found so far."""

from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from relialib.feeder.arrays import Flags, Floats, Ints
from relialib.planning.optimiser.parts import Part, Weights, front, keys_of, learn

NOISE = 1e-9  # of a part's outages: a smaller gain is rounding
_ALL_WORK = 2_400_000  # zones evaluated in all, for trying every set
_ALWAYS_ALL = 128  # so few sets are always all tried
_PART_WORK = 600_000  # zones evaluated for a part, after which only greedy steps are taken
_FEW_MOVES = 12
_MANY_MOVES = 24
_FRESH = 12  # moves evaluated again at each greedy step
_MOST_PAIRS = 200
_PARTS_AT_ONCE = 100


@dataclass(frozen=True)
class Scope:
    """The sets that may be bought: those that hold what is `owned`, and add only `allowed` actions, within `room`."""

    owned: Flags
    allowed: Flags
    room: float
    weights: tuple[Weights, ...]  # a set is of interest if, for its outlay, it is the best by any of them
    upkeep: Floats  # by feeder and cause, the factor on its faults
    work: int = _ALL_WORK
    by_yearly_cost: bool = False  # or if it is the best for its yearly cost, which is what meeting a target costs

    def of(self, part: Part) -> "Scope":
        owned = self.owned[part.numbers]
        taken = part.at_positions_of(owned)
        free = self.allowed[part.numbers] & ~taken & (part.actions.outlay <= self.room)
        return replace(self, owned=owned, allowed=free)


def explore(parts: Sequence[Part], scope: Scope, executor: Executor | None = None) -> list[bool]:
    """Fill each part's `tried`. Returns, by part, whether it holds every set within the scope."""
    if sum(part.size * _count_of_sets(part, scope) for part in parts) > scope.work:
        scope = replace(scope, work=scope.work // len(parts))
    batches = [parts[first : first + _PARTS_AT_ONCE] for first in range(0, len(parts), _PARTS_AT_ONCE)]
    if executor is None:
        return [complete for batch in batches for complete in _explore(batch, scope)[1]]
    found = []
    for batch, future in zip(batches, [executor.submit(_explore, batch, scope) for batch in batches], strict=True):
        explored, complete = future.result()
        for part, twin in zip(batch, explored, strict=True):
            vars(part).update(vars(twin))
        found += complete
    return found


def _count_of_sets(part: Part, scope: Scope) -> float:
    """Affordable or not."""
    _, rivals = np.unique(part.actions.position[scope.allowed[part.numbers] & ~part.adds_up], return_counts=True)
    return float(np.exp(min(np.log1p(rivals).sum(), 100)))


def _explore(parts: Sequence[Part], scope: Scope) -> tuple[Sequence[Part], list[bool]]:
    """The searches go in step, so that one run of the restoration rule serves them all."""
    searches = [_Search(part, scope.of(part)) for part in parts]
    running = [(search.part, search.steps()) for search in searches]
    while running:
        asked = [(part, steps, next(steps, None)) for part, steps in running]
        learn([(part, sets) for part, _, sets in asked if sets is not None])
        running = [(part, steps) for part, steps, sets in asked if sets is not None]
    return parts, [search.complete for search in searches]


def within(part: Part, sets: Flags, scope: Scope) -> Flags:
    """Which of a part's sets lie within its own scope, leaving aside the actions that add up."""
    fixed = ~scope.allowed & ~part.adds_up
    affordable = sets @ (part.actions.outlay * ~scope.owned) <= scope.room
    return (sets[:, fixed] == scope.owned[fixed]).all(axis=1) & affordable


def _totals(sets: Flags, amounts: Floats) -> Floats:
    """`sets @ amounts`, without a copy of the sets in floating point."""
    return np.einsum("sa,a->s", sets, amounts)


class _Search:
    def __init__(self, part: Part, scope: Scope) -> None:
        self.part, self.scope = part, scope
        self.free = np.flatnonzero(scope.allowed & ~part.adds_up)
        self.start = (scope.owned & ~part.adds_up)[None]
        self.outlay = part.actions.outlay * ~scope.owned
        self.yearly = part.actions.yearly * ~scope.owned
        self.seen = set(keys_of(part.tried))
        self.complete = False
        self.work = 0

    def steps(self) -> Iterator[Flags]:
        """Yields the sets that it needs evaluated before it can go on."""
        every = self._every_set(max(self.scope.work // self.part.size, _ALWAYS_ALL))
        self.complete = every is not None
        yield from self._try(self.start if every is None else every)
        if every is None:
            yield from self._around_the_best()

    def _try(self, sets: Flags) -> Iterator[Flags]:
        new = {key: row for row, key in enumerate(keys_of(sets)) if key not in self.seen}
        if new:
            self.seen.update(new)
            sets = sets[list(new.values())]
            self.part.tried = np.vstack([self.part.tried, sets])
            self.work += len(sets) * self.part.size
            yield sets

    def _weigh(self, sets: Flags) -> Iterator[Flags]:
        """As `_try`, but a large part does not keep them."""
        if not self.part.is_large:
            yield from self._try(sets)

    def _every_set(self, most: int) -> Flags | None:
        sets, spent = self.start, np.zeros(1)
        position = self.part.actions.position
        for action in self.free.tolist():
            fits = (spent + self.outlay[action] <= self.scope.room) & ~sets[:, position == position[action]].any(axis=1)
            larger = sets[fits]
            larger[:, action] = True
            sets, spent = np.vstack([sets, larger]), np.append(spent, spent[fits] + self.outlay[action])
            if len(sets) > most:
                return None
        return sets

    def _worth(self, sets: Flags, weights: Weights, yearly: Floats) -> Floats:
        """With the cuts that are owned."""
        made = sets | self.scope.owned
        return -self.part.values(made, weights.outages, self.scope.upkeep) - weights.money * _totals(sets, yearly)

    def _around_the_best(self) -> Iterator[Flags]:
        """Pareto local search: try the neighbours of every set that no other beats, until there is no new one."""
        part = self.part
        moves = yield from self._moves()
        if len(self.free) > _MANY_MOVES:
            for weights in self.scope.weights:
                yield from self._greedily(moves, weights)
        if part.is_large and len(moves) * part.size > _PART_WORK:
            return
        displaced = np.array([part.at_positions_of(move) for move in moves])
        expanded: set[bytes] = set()
        while self.work < _PART_WORK:
            best = self._best_sets()
            fresh = {key: row for row, key in enumerate(keys_of(best)) if key not in expanded}
            if not fresh:
                return
            keys = list(fresh)[: max((_PART_WORK - self.work) // (len(moves) * part.size), 1)]
            expanded.update(keys)
            yield from self._try(self._neighbours(best[[fresh[key] for key in keys]], moves, displaced))

    def _moves(self) -> Generator[Flags, None, Flags]:
        """Each action alone; and each tie with each switch, if together they do more than apart.

        Where there are few, all those pairs are kept, since one may gain only beside a third action.
        """
        actions, free = self.part.actions, self.free
        singles = np.zeros((len(free), len(self.outlay)), bool)
        singles[np.arange(len(free)), free] = True
        tie, switch = np.nonzero(np.outer(actions.is_tie[free], actions.is_switch[free]))
        fits = np.flatnonzero(self.outlay[free[tie]] + self.outlay[free[switch]] <= self.scope.room)
        fits = fits[np.linspace(0, len(fits) - 1, min(len(fits), _MOST_PAIRS * 5)).astype(int)]
        tie, switch = tie[fits], switch[fits]
        pairs = singles[tie] | singles[switch]
        yield from self._weigh(self.start | np.vstack([singles, pairs]))
        if len(free) <= _FEW_MOVES:
            return np.vstack([singles, pairs])
        synergy = np.zeros(len(pairs))
        for weights in self.scope.weights:
            worth = self._worth(self.start | np.vstack([self.start, singles, pairs]), weights, self.yearly)
            gain = (worth[1:] - worth[0]) / (abs(worth[0]) or 1.0)
            synergy = np.maximum(synergy, gain[len(free) :] - gain[tie] - gain[switch])
        best = np.argsort(-synergy, kind="stable")[: min(int((synergy > NOISE).sum()), _MOST_PAIRS)]
        return np.vstack([singles, pairs[best]])

    def _greedily(self, moves: Flags, weights: Weights) -> Iterator[Flags]:
        """Take the best buy, again and again. Gains mostly shrink, so only the moves that last led are tried again."""
        current = self.start
        outlay = np.maximum(_totals(moves, self.outlay), NOISE)
        ratio = np.full(len(moves), np.inf)
        fresh = np.zeros(len(moves), bool)
        while True:
            blocked = moves[:, self.part.at_positions_of(current[0])].any(axis=1)
            ratio[blocked | (outlay > self.scope.room - current[0] @ self.outlay)] = 0.0
            leaders = np.argsort(-ratio, kind="stable")[: _FRESH if np.isfinite(ratio).all() else None]
            leaders = leaders[ratio[leaders] > 0]
            if not len(leaders):
                return
            if fresh[leaders[0]]:
                current, fresh = current | moves[leaders[0]], fresh & False
                yield from self._try(current)
                continue
            sets = current | moves[leaders]
            yield from self._weigh(sets)
            worth = self._worth(np.vstack([current, sets]), weights, self.yearly)
            gain = worth[1:] - worth[0]
            ratio[leaders] = np.where(gain > NOISE * abs(worth[0]), gain, 0.0) / outlay[leaders]
            fresh[leaders] = True

    def _best_sets(self) -> Flags:
        """A tie's cost may be borne by the part at its other end, so sets are judged with that cost and without."""
        part = self.part
        sets = part.tried[within(part, part.tried, self.scope)]
        shared = part.actions.is_shared
        found: list[Ints] = []
        for weights in self.scope.weights:
            worth = self._worth(sets, weights, self.yearly)
            noise = NOISE * np.abs(worth).max()
            found.append(front(sets @ self.outlay, worth, noise))
            if self.scope.by_yearly_cost:
                found.append(front(sets @ self.yearly, worth, noise))
            if shared[self.free].any():
                spared = weights.money * (sets @ (self.yearly * shared))
                found.append(front(sets @ (self.outlay * ~shared), worth + spared, noise))
        return sets[np.unique(np.concatenate(found))[::-1]]

    def _neighbours(self, sets: Flags, moves: Flags, displaced: Flags) -> Flags:
        """With each move added, in place of its rivals; and with each action removed."""
        added = (sets[:, None] & ~displaced) | moves
        row, action = np.nonzero(sets & ~self.start)
        removed = sets[row]
        removed[np.arange(len(row)), action] = False
        near = np.vstack([added.reshape(-1, sets.shape[1]), removed])
        return near[near @ self.outlay <= self.scope.room]
