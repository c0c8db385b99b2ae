"""How much load each bus loses in a state, under the two network models."""

from functools import cached_property

import numpy as np

from relialib.adequacy.flows import SMALL_MW, Flags, Network, Outages, Places
from relialib.adequacy.programme import Programme
from relialib.adequacy.redispatch import Redispatch
from relialib.adequacy.system import System
from relialib.adequacy.units import Floats

MOST_CELLS = 2_000_000  # states times buses, at once


class Grid(Network):
    """A state is the branches that are out, with each bus's generation and load."""

    def intact_shed_mw(self, system: System) -> float:
        """What is lost at peak with everything in service."""
        generation = np.bincount(self.unit_bus, system.generators["capacity_mw"], self.size) + self.infeed_mw
        return float(self.curtail(np.zeros(len(self.tail), dtype=bool), generation[None], self.load_mw).sum())

    def curtail(self, out: Flags, generation_mw: Floats, load_mw: Floats) -> Floats:
        """Curtailment by state and bus. One row of outages or of loads stands for every state.

        First each island sheds only what it lacks, lowest priority first, and its units share the rest in proportion.
        If the flows then fit, nothing can do better, unless a link could help. The other states are redispatched
        together, and any that this does not settle go to HiGHS one by one.
        """
        out = np.broadcast_to(out, (len(generation_mw), len(self.tail)))
        load_mw = np.broadcast_to(load_mw, generation_mw.shape)
        cut = np.zeros(generation_mw.shape)
        step = max(MOST_CELLS // self.size, 1)
        for first in range(0, len(cut), step):
            rows = slice(first, first + step)
            cut[rows] = self._curtail(out[rows], generation_mw[rows], load_mw[rows])
        return np.where(cut > SMALL_MW, cut, 0.0)

    def _curtail(self, out: Flags, generation_mw: Floats, load_mw: Floats) -> Floats:
        packed = np.ascontiguousarray(np.packbits(out, axis=1))
        _, sample, pattern = np.unique(packed.view(f"V{packed.shape[1]}")[:, 0], return_index=True, return_inverse=True)
        islands = self.islands(out[sample])
        island = islands[pattern]
        cut, injection = _by_island(island, generation_mw, load_mw)
        linking = ~out[:, self.link] & (island[:, self.tail[self.link]] != island[:, self.head[self.link]])
        helped = linking.any(axis=1) & (cut > SMALL_MW).any(axis=1)
        pending = np.ones(len(cut), dtype=bool)
        # Each solver starts from its last answers, so states of like reserve are taken together.
        order = np.argsort((load_mw - generation_mw).sum(axis=1), kind="stable")
        if self.solvable:
            outages = Outages(self, out[sample], islands, pattern)
            states = np.flatnonzero(outages.accurate & ~helped)
            pending[states] = outages.overloads_mw(states, injection[states]).max(axis=1) > SMALL_MW
            states = order[(pending & outages.accurate)[order]]
            found, settled = Redispatch(outages, generation_mw, load_mw).solve(states)
            if self.model == "transport":  # DC flows are one way to route the power, and the best if they lose no more
                settled &= ~helped & (np.abs(found - cut).max(axis=1) <= SMALL_MW / 10)
            cut[settled] = found[settled]
            pending &= ~settled
        order = order[pending[order]]
        for number in dict.fromkeys(pattern[order].tolist()):
            states = order[pattern[order] == number]
            cut[states] = self._one_by_one(out[states[0]], generation_mw[states], load_mw[states])
        return cut

    @cached_property
    def _programme(self) -> Programme:
        return Programme(self)

    def _one_by_one(self, out: Flags, generation_mw: Floats, load_mw: Floats) -> Floats:
        cut = np.zeros(generation_mw.shape)
        same_load = not np.ptp(load_mw, axis=0).any()
        waiting = np.arange(len(cut))
        while len(waiting):
            state, waiting = waiting[0], waiting[1:]
            cut[state], used = self._programme.solve(out, generation_mw[state], load_mw[state])
            if same_load:  # a state with no more generation, but with enough for this dispatch, has the same answer
                offered = generation_mw[waiting]
                alike = ((offered >= used - 1e-9) & (offered <= generation_mw[state])).all(axis=1)
                cut[waiting[alike]] = cut[state]
                waiting = waiting[~alike]
        return cut


def _by_island(island: Places, generation_mw: Floats, load_mw: Floats) -> tuple[Floats, Floats]:
    """The curtailment and the injections if nothing limits the flows within an island."""
    cut, injection = np.zeros((2, *island.shape))
    last = island.max(axis=1)
    for number in range(last.max() + 1):
        rows = np.flatnonzero(last >= number) if number else slice(None)
        own = island[rows] == number
        load, generation = load_mw[rows] * own, generation_mw[rows] * own
        supply = generation.sum(axis=1, keepdims=True)
        lacking = np.clip(load.cumsum(axis=1) - supply, 0, load)
        served = load - lacking
        share = served.sum(axis=1, keepdims=True) / np.where(supply > 0, supply, 1)
        cut[rows] += lacking
        injection[rows] += generation * share - served
    return cut, injection
