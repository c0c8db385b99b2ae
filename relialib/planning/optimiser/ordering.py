"""The order in which to take chosen actions, and what each needs of those before it."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from relialib.feeder.arrays import Flags, Floats, Ints
from relialib.planning.optimiser.parts import Part, learn
from relialib.planning.optimiser.search import NOISE
from relialib.planning.optimiser.system import System

_ALL_SUBSETS = 6
_ENOUGH = 0.9  # with only what it needs, an action saves this share of what it does in the plan
Move = tuple[int, ...]


class Ordering:
    """Gains are in outages, by the `weights`, at one level of maintenance."""

    def __init__(self, system: System, chosen: Flags, weights: Floats, upkeep: Floats) -> None:
        self.actions, self.parts = system.actions, system.parts
        self.chosen = chosen
        self.weights, self.upkeep = weights, upkeep
        self.parts_of: dict[int, list[Part]] = defaultdict(list)
        subsets = []
        for part in system.parts:
            own = np.flatnonzero(chosen[part.numbers])
            for action in part.numbers[own].tolist():
                self.parts_of[action].append(part)
            rewiring = own[~part.actions.is_cut[own] & (own < part.changes)]
            if len(own) and len(rewiring) <= _ALL_SUBSETS:
                sets = np.zeros((2 ** len(rewiring), len(part.numbers)), bool)
                sets[:, rewiring] = list(product((False, True), repeat=len(rewiring)))
                subsets.append((part, sets))
        learn(subsets)

    def alone(self) -> Floats:
        """The gain of every action on its own, chosen or not."""
        gains, nothing = np.zeros(len(self.chosen)), self._only([])
        learn(
            [
                (part, np.eye(len(part.numbers) + 1, dtype=bool)[np.append(~part.adds_up, True), :-1])
                for part in self.parts
            ]
        )
        for part in self.parts:
            gains[part.numbers] += self._gains(part, nothing, [(action,) for action in part.numbers.tolist()])
        return gains

    def in_order(self, year: Ints | None = None) -> list[int]:
        """Year by year, the best buy first. A tie and a switch that do more together count as one buy."""
        year = np.zeros(len(self.chosen), np.int64) if year is None else year
        done, order = self.chosen & False, list[int]()
        for turn in np.unique(year[self.chosen]).tolist():
            due = self.chosen & (year == turn)
            gains: dict[int, dict[Move, float]] = {}
            ratios: dict[Move, float] = {}
            heap: list[tuple[float, Move]] = []
            touched = np.flatnonzero(due).tolist()
            while touched:
                parts = {id(part): part for action in touched for part in self.parts_of[action]}
                moves: dict[Move, None] = dict.fromkeys((action,) for action in touched if due[action])
                for key, part in parts.items():
                    own = self._moves(part, due)
                    gains[key] = dict(zip(own, self._gains(part, done, own), strict=True))
                    moves |= dict.fromkeys(own)
                for move in moves:
                    gain = sum(self._gain_in(gains[id(part)], move, part) for part in self._parts(move))
                    ratios[move] = float(np.float32(gain / max(self.actions.yearly[list(move)].sum(), NOISE)))
                    heapq.heappush(heap, (-ratios[move], move))
                touched = []
                while heap and not touched:
                    ratio, move = heapq.heappop(heap)
                    if due[list(move)].all() and -ratio == ratios[move]:
                        touched = sorted(move, key=lambda action: -ratios[action,])
                order += touched
                due[touched], done[touched] = False, True
        return order

    def needs(self, order: Sequence[int]) -> dict[int, list[int]]:
        """For each action, as few of those before it as keep nearly all its gain."""
        done, needs = self.chosen & False, {}
        place = {action: index for index, action in enumerate(order)}
        helps = self.actions.is_tie | self.actions.is_switch
        for action in order:
            parts = self.parts_of[action]
            near = {other for part in parts for other in part.numbers[done[part.numbers]].tolist() if helps[other]}
            kept = sorted(near, key=place.__getitem__) if helps[action] else []
            if kept:
                enough = _ENOUGH * self._gain(action, done)
                if self._gain(action, self._only([])) >= enough:
                    kept = []
                for other in kept[::-1]:
                    fewer = [each for each in kept if each != other]
                    kept = fewer if self._gain(action, self._only(fewer)) >= enough else kept
            needs[action], done[action] = kept, True
        return needs

    def _only(self, actions: list[int]) -> Flags:
        flags = np.zeros(len(self.chosen), bool)
        flags[actions] = True
        return flags

    def _parts(self, move: Move) -> Iterable[Part]:
        return {id(part): part for action in move for part in self.parts_of[action]}.values()

    def _moves(self, part: Part, due: Flags) -> list[Move]:
        own = part.numbers[due[part.numbers]]
        ties, switches = own[self.actions.is_tie[own]].tolist(), own[self.actions.is_switch[own]].tolist()
        return [*((action,) for action in own.tolist()), *product(ties, switches)]

    def _gain_in(self, gains: dict[Move, float], move: Move, part: Part) -> float:
        return gains[tuple(action for action in move if part in self.parts_of[action])]

    def _gain(self, action: int, done: Flags) -> float:
        return sum(self._gains(part, done, [(action,)])[0] for part in self.parts_of[action])

    def _gains(self, part: Part, done: Flags, moves: Sequence[Move]) -> list[float]:
        if not moves:
            return []
        ends = np.searchsorted(part.numbers, [(move[0], move[-1]) for move in moves])
        is_cut = part.adds_up[ends[:, 0]]
        others = ends[~is_cut]
        sets = np.tile(done[part.numbers], (len(others) + 1, 1))
        sets[np.arange(1, len(sets))[:, None], others] = True
        learn([(part, sets)])
        values = part.values(sets, self.weights, self.upkeep)
        gains = np.empty(len(moves))
        gains[~is_cut] = values[0] - values[1:]
        if is_cut.any():
            gains[is_cut] = part.gains_of_cuts(part.burden(sets[:1], self.weights, self.upkeep), ends[is_cut, 0])[0]
        return np.where(np.abs(gains) > NOISE * values[0], gains, 0.0).tolist()
