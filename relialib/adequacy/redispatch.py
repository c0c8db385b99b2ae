"""Least curtailment under DC flows for many states at once, with the limits of only those branches that need them.

The columns are generation, curtailment and the flows of DC links. The rows are the islands' balances and the flows of
the watched branches. An answer stands only once a load flow shows that every other branch is within its limits too.
"""

import numpy as np

from relialib.adequacy.flows import SMALL_MW, Flags, Outages, Places
from relialib.adequacy.simplex import minimise
from relialib.adequacy.units import Floats

_MOST_WATCHED = 100  # with more limits than this, the sparse rows of the whole programme are quicker
_WATCHED_AT_ONCE = 4
_CELLS = 500_000  # of the matrices solved together
_FIRST_GROUP = 8
_Outcome = tuple[int, Places, Places, Flags]  # a state, its basis, the branches watched, and which of them bind


class Redispatch:
    """Each group of states starts from what the one before has shown: the limits that bind, and a basis."""

    def __init__(self, outages: Outages, generation_mw: Floats, load_mw: Floats) -> None:
        self.outages = outages
        self.network = network = outages.network
        self.generation_mw = generation_mw
        self.load_mw = load_mw
        self.sources = np.flatnonzero(generation_mw.any(axis=0))
        self.sinks = np.flatnonzero(load_mw.any(axis=0))
        self.links = np.flatnonzero(network.link)
        self.buses = np.append(self.sources, self.sinks)
        # Equal costs would let the method circle. These differences are far too small to change what is shed.
        trifles = 1e-10 * np.random.default_rng(0).uniform(0.1, 1, len(self.sources) + len(self.links))
        self.cost = np.insert(trifles, len(self.sources), network.shedding_cost[self.sinks])
        self.usual = np.zeros(0, dtype=np.intp)  # the branches watched from the start
        self.binding = np.zeros(0, dtype=bool)  # which of them are at their limits in the starting basis
        self.basic = np.zeros(0, dtype=np.intp)  # its columns

    def solve(self, states: Places) -> tuple[Floats, Flags]:
        """The curtailment by state and bus, and which states are settled. Like states should be neighbours."""
        cut = np.zeros(self.load_mw.shape)
        settled = np.zeros(len(cut), dtype=bool)
        size = _FIRST_GROUP
        while len(states):
            group, states = states[:size], states[size:]
            self._solve_group(group, cut, settled)
            if not settled[group].any():  # so congested a network is better left to the whole programme
                break
            rows = len(self.usual) + self.outages.island[states[: 8 * size]].max(initial=0) + _WATCHED_AT_ONCE
            size = min(8 * size, max(_CELLS // (rows * self.network.size), _FIRST_GROUP))
        return cut, settled

    def _solve_group(self, states: Places, cut: Floats, settled: Flags) -> None:
        width = len(self.cost)
        island = self.outages.island[states]
        islands = island.max() + 1
        watched = np.tile(self.usual, (len(states), 1))
        members = (island[:, None] == np.arange(islands)[:, None]).astype(float)
        balances = self._rows(states, members, np.zeros((2, len(states), islands)))
        rows, limits = _joined(balances, self._limits(states, watched))
        basis = self._first_basis(island)
        lower, upper = self._bounds(states)
        outcomes: list[_Outcome] = []
        while len(states) and watched.shape[1] <= _MOST_WATCHED:
            count = rows.shape[1]
            matrix = np.concatenate([rows, np.broadcast_to(-np.eye(count), (len(states), count, count))], axis=2)
            bounds = np.hstack([lower, limits[0]]), np.hstack([upper, limits[1]])
            values, basis, proved = minimise(np.append(self.cost, np.zeros(count)), matrix, *bounds, basis)
            shed, over_mw = self._dispatched(states, values)
            np.put_along_axis(over_mw, watched, -np.inf, axis=1)
            done = proved & (over_mw.max(axis=1) <= SMALL_MW / 10)
            cut[states[done]] = shed[done]
            settled[states[done]] = True
            basic = np.zeros(values.shape, dtype=bool)
            np.put_along_axis(basic, basis, True, axis=1)
            outcomes += zip(states[done], basis[done], watched[done], ~basic[done, width + islands :], strict=True)
            again = proved & ~done
            states, lower, upper = states[again], lower[again], upper[again]
            if len(states):
                over_mw = over_mw[again]
                most = min((over_mw > SMALL_MW / 10).sum(axis=1).max(), max(_WATCHED_AT_ONCE, count // 3))
                worst = np.argpartition(-over_mw, most - 1, axis=1)[:, :most]
                rows, limits = _joined((rows[again], limits[:, again]), self._limits(states, worst))
                watched = np.hstack([watched[again], worst])
                basis = np.hstack([basis[again], np.tile(width + count + np.arange(most), (len(states), 1))])
        self._learn(outcomes)

    def _learn(self, outcomes: list[_Outcome]) -> None:
        """Keep the limits that often bind, and the basis of a state with the fewest branches out."""
        if not outcomes:
            return
        bound = np.concatenate([watched[binding] for _, _, watched, binding in outcomes])
        often = np.flatnonzero(np.bincount(bound) > len(outcomes) / 40)
        _, basis, watched, binding = min(outcomes, key=lambda it: self.outages.count[it[0]])
        self.usual = np.union1d(often, watched[binding])
        self.binding = np.isin(self.usual, watched[binding])
        self.basic = basis[basis < len(self.cost)]

    def _first_basis(self, island: Places) -> Places:
        """The columns that are basic in the basis learnt take the places of its balances and its binding limits."""
        islands = island.max() + 1
        basis = np.tile(len(self.cost) + np.arange(islands + len(self.usual)), (len(island), 1))
        balances = len(self.basic) - self.binding.sum()
        if 0 <= balances <= islands:
            sizes = (island[:, None] == np.arange(islands)[:, None]).sum(axis=2)
            largest = np.argsort(-sizes, axis=1)[:, :balances]
            np.put_along_axis(basis, largest, self.basic[None, :balances], axis=1)
            basis[:, islands + np.flatnonzero(self.binding)] = self.basic[balances:]
        return basis

    def _bounds(self, states: Places) -> tuple[Floats, Floats]:
        working = ~self.outages.out[states][:, self.links]
        lower = np.hstack([np.zeros((len(states), len(self.buses))), -self.network.reverse_mw[self.links] * working])
        offered = self.generation_mw[states][:, self.sources], self.load_mw[states][:, self.sinks]
        return lower, np.hstack([*offered, self.network.rating_mw[self.links] * working])

    def _limits(self, states: Places, lines: Places) -> tuple[Floats, Floats]:
        factors, unloaded_mw = self.outages.factors(states, lines)
        ratings = np.array([-self.network.reverse_mw[lines], self.network.rating_mw[lines]])
        return self._rows(states, factors, ratings - unloaded_mw)

    def _rows(self, states: Places, factors: Floats, limits_mw: Floats) -> tuple[Floats, Floats]:
        """Rows and their limits, which keep `factors` times the buses' injections within `limits_mw`."""
        rows = factors.take(np.append(self.buses, self.network.head[self.links]), axis=2)
        rows[..., len(self.buses) :] -= factors[..., self.network.tail[self.links]]
        return rows, limits_mw + (factors @ self.load_mw[states][..., None])[..., 0]

    def _dispatched(self, states: Places, values: Floats) -> tuple[Floats, Floats]:
        """What each bus sheds, and by how much each branch is overloaded."""
        generated, shed_mw, carried, _ = np.split(values, [len(self.sources), len(self.buses), len(self.cost)], axis=1)
        shed = np.zeros((len(states), self.network.size))
        shed[:, self.sinks] = shed_mw
        injection = shed - self.load_mw[states]
        injection[:, self.sources] += generated
        np.add.at(injection.T, self.network.head[self.links], carried.T)
        np.subtract.at(injection.T, self.network.tail[self.links], carried.T)
        return shed, self.outages.overloads_mw(states, injection)


def _joined(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    return np.concatenate([first[0], second[0]], axis=1), np.concatenate([first[1], second[1]], axis=2)
