"""Every part's menu as the columns of one knapsack."""

from concurrent.futures import Executor
from functools import cached_property

import numpy as np
from scipy import sparse

from relialib.feeder.arrays import Flags, Floats, Ints, starts_of, sums_by
from relialib.planning.optimiser.menus import menu_of
from relialib.planning.optimiser.parts import NORMAL
from relialib.planning.optimiser.search import Scope, explore
from relialib.planning.optimiser.system import State, System

_MOST_EXACT = 40  # parts; with more, the corners of each one's hull come close enough


class Offer:
    """A column for each set on each menu; then, for each position of a shared action, one for each and one for none.

    A menu's column holds a shared action without paying for it, and may be picked only with that action's column.
    """

    def __init__(self, system: System, scope: Scope, executor: Executor | None = None) -> None:
        self.system, self.scope = system, scope
        parts = system.parts
        complete = explore(parts, scope, executor)
        menus = [menu_of(part, scope.of(part), len(parts) <= _MOST_EXACT) for part in parts]
        self.complete = all(complete) and len(parts) == len(system.exact)
        self.exact = all(menu.exact for menu in menus)

        sizes = np.array([len(menu.sets) for menu in menus], np.int64)
        part_of = np.repeat(np.arange(len(parts)), sizes)
        self.first = starts_of(part_of, len(parts))
        column, action, rows, faults, planned = [], [], [], [], []
        for part, menu, first in zip(parts, menus, self.first.tolist(), strict=False):
            row, own = np.nonzero(menu.sets & ~menu.sets[0])
            column.append(first + row)
            action.append(part.numbers[own])
            of_faults, of_work = part.exposure(menu.sets)
            rows.append(
                [np.repeat(first + np.arange(len(of_work)), len(part.feeders)), np.tile(part.feeders, len(of_work))]
            )
            faults.append((of_faults[0] - of_faults).reshape(-1, *of_faults.shape[2:]))
            planned.append(of_work[0] - of_work)
        self._column, self._action = _joined(column), _joined(action)
        self._row_column, self._row_feeder = (_joined([pair[side] for pair in rows]) for side in (0, 1))
        self._faults_saved = np.concatenate([system.shares[:0], *faults])
        self._planned_saved = np.concatenate([np.zeros((0, 3)), *planned])

        self._shared = np.unique(self._action[system.actions.is_shared[self._action]])
        positions, of_shared = np.unique(system.actions.position[self._shared], return_inverse=True)
        groups = len(parts) + len(positions)
        self.group = np.concatenate([part_of, len(parts) + of_shared, np.arange(len(parts), groups + 1)])

    def total(self, per_action: Floats) -> Floats:
        """What each column pays."""
        own = per_action[self._action] * ~self.system.actions.is_shared[self._action]
        totals = sums_by(self._column, own, len(self.group))
        totals[self.first[-1] + np.arange(len(self._shared))] = per_action[self._shared]
        return totals

    @cached_property
    def links(self) -> sparse.csr_array:
        """A row for each part and shared action."""
        uses = self.system.actions.is_shared[self._action]
        column, shared = self._column[uses], np.searchsorted(self._shared, self._action[uses])
        pairs, row = np.unique(self.group[column] * len(self._shared) + shared, return_inverse=True)
        paying = self.first[-1] + pairs % max(len(self._shared), 1)
        places = np.append(row, np.arange(len(pairs))), np.append(column, paying)
        signs = np.append(np.ones(len(row)), -np.ones(len(pairs)))
        return sparse.csr_array((signs, places), (len(pairs), len(self.group)))

    def saved(self, weights: Floats, upkeep: Floats) -> Floats:
        """By column, the weighted outages that it removes."""
        by_row = np.einsum("rksa,rk,sa->r", self._faults_saved, upkeep[self._row_feeder], weights)
        saved = sums_by(self._row_column, by_row, len(self.group))
        saved[: len(self._planned_saved)] += self._planned_saved @ weights[NORMAL]
        return saved

    def saved_on_upkeep(self, start: State, weights: Floats, spending: Floats, price: float, money: float) -> Floats:
        """By column, what more it gains if its feeders' maintenance is then reset, at that price of money."""
        worth = np.einsum("rksa,sa->rk", start.faults[self._row_feeder] - self._faults_saved, weights)
        gains = self.system.splits.adjusted(self._row_feeder, worth, spending, price, money)
        return sums_by(self._row_column, gains, len(self.group))

    def chosen(self, share: Floats) -> Flags:
        """With what is owned."""
        chosen = self.scope.owned.copy()
        chosen[self._action[share[self._column] > 0.5]] = True
        return chosen


def _joined(parts: list) -> Ints:
    return np.concatenate([np.zeros(0, np.int64), *parts])
