"""The range of IER by the basic indices method, which prices each load point's mean duration.

    IER = sum over load points of L rate C(U / rate), over the sum of L U

The load points share their inputs, so the sum does not split. Its ends are found by climbing within the box of inputs.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from relialib.cost import DamageFunction
from relialib.feeder.arrays import Floats, Ints
from relialib.feeder.extremes import HIGH, LOW, Box, Units
from relialib.feeder.model import RATE_OF_KIND
from relialib.fuzzy import FuzzyNumber
from relialib.indices import ratio

_STEPS = 24
_NUDGE = 1e-5
_STARTS = (0.0, 0.5, 1.0)  # of the times, along their cuts


@dataclass(frozen=True)
class BasicIndices:
    """`edges` has, by place and unit, the size of the terms that begin there less that of those that end."""

    units: Units
    edges: csr_array
    sector_kw: Mapping[str, Floats]  # by place
    functions: Mapping[str, DamageFunction]

    def by_interval(self, box: Box) -> FuzzyNumber:
        """As published: each load point's cost over its own cuts of rate and of duration, and then a ratio of cuts."""
        outcomes = self.units.outcomes
        rate = [self._by_place(outcomes.rates(rates)) for rates in box.rates]
        outage_h = [
            self._by_place(outcomes.rates(box.rates[end]) * outcomes.hours(box.times[end])) for end in (LOW, HIGH)
        ]
        minutes = [60 * np.nan_to_num(ratio(outage_h[end], rate[1 - end])) for end in (LOW, HIGH)]
        cost = [(rate[end] * self._cost(minutes[end], box, end)).sum(axis=0) for end in (LOW, HIGH)]
        energy = [self._load_kw @ each for each in outage_h]
        return FuzzyNumber.hull(ratio(cost[LOW], energy[HIGH]), ratio(cost[HIGH], energy[LOW]))

    def by_search(self, box: Box) -> FuzzyNumber:
        ends = (np.array([self._climb(box, end, start) for start in _STARTS]) for end in (LOW, HIGH))
        return FuzzyNumber.hull(np.nanmin(next(ends), axis=0), np.nanmax(next(ends), axis=0))

    @property
    def _load_kw(self) -> Floats:
        return np.sum(list(self.sector_kw.values()), axis=0)

    def _by_place(self, per_unit: Floats) -> Floats:
        totals = np.cumsum(self.edges @ per_unit, axis=0)[:-1]
        return np.where(totals > 1e-12 * totals.max(), totals, 0.0)

    def _by_unit(self, per_place: Floats) -> Floats:
        return self.edges[:-1].T @ np.cumsum(per_place[::-1], axis=0)[::-1]

    def _cost(self, minutes: Floats, box: Box, end: int) -> Floats:
        """Of one interruption of each place."""
        cost = np.zeros(minutes.shape)
        for sector, load_kw in self.sector_kw.items():
            on = load_kw > 0
            cost[on] += load_kw[on, None] * self.functions[sector].cut(minutes[on], box.alpha)[end]
        return cost

    def _climb(self, box: Box, end: int, start: float) -> Floats:
        """Every input steps the way that helps, at every level at once. Its step halves whenever that way turns."""
        outcomes, owner = self.units.outcomes, self.units.owner
        rows = RATE_OF_KIND[outcomes.kind], outcomes.work_row, np.ones(len(owner), np.int64)
        cuts = [part[:, row, outcomes.type] for part, row in zip((box.rates, box.times, box.times), rows, strict=True)]
        inputs = [_shared(owner * 4 + row) for row in rows]
        along = [
            np.full((adding.shape[0], len(box.alpha)), at)
            for (_, adding), at in zip(inputs, (0.5, start, start), strict=True)
        ]
        steps, ways = [np.full(each.shape, 0.5) for each in along], [np.zeros(each.shape) for each in along]
        sign = 1 if end == HIGH else -1
        best = np.full(len(box.alpha), np.nan)
        for _ in range(_STEPS):
            values = (
                low + (high - low) * at[block] for (low, high), at, (block, _) in zip(cuts, along, inputs, strict=True)
            )
            ier, slopes = self._with_slopes(box, end, *values)
            best = sign * np.fmax(sign * best, sign * ier)
            for index, (slope, (_, adding)) in enumerate(zip(slopes, inputs, strict=True)):
                way = sign * np.sign(adding @ slope)
                steps[index] *= np.where(way * ways[index] < 0, 0.5, 1.0)
                along[index], ways[index] = np.clip(along[index] + way * steps[index], 0, 1), way
        return best

    def _with_slopes(
        self, box: Box, end: int, rates: Floats, work_h: Floats, switching_h: Floats
    ) -> tuple[Floats, list[Floats]]:
        """IER, and by unit, numbers in proportion to its slopes in the three inputs."""
        outcomes = self.units.outcomes
        hours = outcomes.hours_given(work_h, switching_h)
        rate, outage_h = self._by_place(rates), self._by_place(rates * hours)
        duration_h = np.nan_to_num(ratio(outage_h, rate))
        cost = self._cost(60 * duration_h, box, end)
        per_hour = (self._cost(60 * (duration_h + _NUDGE), box, end) - cost) / _NUDGE
        ier = ratio((rate * cost).sum(axis=0), self._load_kw @ outage_h)
        on_rate = self._by_unit(cost - per_hour * duration_h)
        on_outage = self._by_unit(per_hour - np.nan_to_num(ier) * self._load_kw[:, None])
        longer = outcomes.hours_given(work_h + _NUDGE, switching_h), outcomes.hours_given(work_h, switching_h + _NUDGE)
        return ier, [on_rate + on_outage * hours, *(on_outage * rates * (each - hours) for each in longer)]


def _shared(keys: Ints) -> tuple[Ints, csr_array]:
    """Each unit's input, and the matrix that adds units into inputs."""
    distinct, block = np.unique(keys, return_inverse=True)
    return block, csr_array((np.ones(len(block)), (block, np.arange(len(block)))), (len(distinct), len(block)))
