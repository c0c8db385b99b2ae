"""The least and greatest value of an index over a box of rates and times, at every level at once.

A ratio is extreme where top - theta x bottom is, for theta equal to the extreme itself. So Dinkelbach's iteration
maximises that difference, which splits into one small problem for each type, and updates theta until it settles.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from relialib.cost import DamageFunction
from relialib.cost.damage import priced_minutes
from relialib.feeder.arrays import Floats, Ints
from relialib.feeder.model import RATE_OF_KIND, Outcomes
from relialib.indices import ratio

LOW, HIGH = 0, 1


@dataclass(frozen=True)
class Box:
    """The ends of the cuts of the types' rates and times, shaped (2, rows, types, levels)."""

    rates: Floats
    times: Floats
    alpha: Floats

    def at(self, levels: slice) -> "Box":
        return Box(self.rates[..., levels], self.times[..., levels], self.alpha[levels])


def _summing(groups: Ints) -> tuple[Ints, Ints, csr_array]:
    """Each item's block, one item of each block, and the matrix that adds items into blocks."""
    _, sample, block = np.unique(groups, return_index=True, return_inverse=True)
    return block, sample, csr_array((np.ones(len(block)), (block, np.arange(len(block)))), (len(sample), len(block)))


@dataclass(frozen=True)
class Units:
    """Outcomes, each with an owner.

    Units of one owner share their rates and times; owners are independent.
    """

    outcomes: Outcomes
    owner: Ints

    @cached_property
    def by_rate(self) -> tuple[Ints, Ints, csr_array]:
        return _summing(self.owner * 3 + RATE_OF_KIND[self.outcomes.kind])

    def total(self, box: Box, weights: Floats, timed: bool) -> Floats:
        """The sum of weight x rate (x duration). It rises with every input, so its ends are at the box's ends."""
        ends = [
            self.outcomes.rates(box.rates[end]) * (self.outcomes.hours(box.times[end]) if timed else 1)
            for end in (LOW, HIGH)
        ]
        return weights @ np.array(ends)

    def mean_duration(self, box: Box, weights: Floats, end: int) -> tuple[Floats, Floats]:
        """One end of sum(weight rate duration) / sum(weight rate), and each unit's rate there."""
        block, sample, adding = self.by_rate
        top = adding @ (weights[:, None] * self.outcomes.hours(box.times[end]))
        bottom = (adding @ weights)[:, None]
        low, high = (self.outcomes.where(sample).rates(rates) for rates in box.rates)
        rates = high
        theta = ratio((high * top).sum(axis=0), (high * bottom).sum(axis=0))
        sign = 1 if end == HIGH else -1
        for _ in range(100):
            trial = np.where(sign * (top - theta * bottom) >= 0, high, low)
            value = ratio((trial * top).sum(axis=0), (trial * bottom).sum(axis=0))
            better = sign * (value - theta) > 1e-14 * theta
            if not better.any():
                break
            rates, theta = np.where(better, trial, rates), np.where(better, value, theta)
        return theta, rates[block]


@dataclass(frozen=True)
class CostSearch:
    """Cost per kWh need not rise or fall with duration, so times are searched inside their cuts as well."""

    units: Units
    sector_kw: Mapping[str, Floats]  # by unit
    functions: Mapping[str, DamageFunction]

    def extreme(self, box: Box, end: int, per_kwh: bool) -> Floats:
        """One end of ECOST, or of IER, by contingency enumeration."""
        step = max(1, 50_000 // max(len(self.units.owner), 1))
        return np.concatenate(
            [self._search(box.at(slice(i, i + step)), end, per_kwh) for i in range(0, len(box.alpha), step)]
        )

    def _amounts(self, box: Box, end: int, work_h: Floats, switching_h: Floats) -> tuple[Floats, Floats]:
        """Cost and energy per unit rate, by rate block, level and candidate."""
        hours = self.units.outcomes.hours_given(work_h, switching_h)
        minutes = priced_minutes(60 * hours, self.units.outcomes.momentary[:, None, None])
        cost = np.zeros_like(hours)
        for sector, load_kw in self.sector_kw.items():
            on = load_kw > 0
            cost[on] += load_kw[on, None, None] * self.functions[sector].cut(minutes[on], box.alpha[:, None])[end]
        energy = np.sum(list(self.sector_kw.values()), axis=0)[:, None, None] * hours
        adding = self.units.by_rate[2]
        return tuple((adding @ part.reshape(len(part), -1)).reshape(-1, *hours.shape[1:]) for part in (cost, energy))

    def _search(self, box: Box, end: int, per_kwh: bool) -> Floats:
        outcomes = self.units.outcomes
        sign = 1 if end == HIGH else -1
        block, sample, _ = _summing(self.units.owner * 4 + outcomes.work_row)
        rate_sample = self.units.by_rate[1]
        time_block, _, adding = _summing(block[rate_sample])
        low, high = (outcomes.where(rate_sample).rates(rates)[..., None] for rates in box.rates)
        owners = outcomes.where(sample)
        bounds = np.array([[owners.work_h(times), times[1, owners.type]] for times in box.times])[..., None]
        corners = np.unique(np.concatenate([self.functions[sector].duration_min for sector in self.sector_kw])) / 60
        corners = np.append(corners, corners * (1 + 1e-12))  # both sides of a step
        point = bounds[end].copy()
        theta = np.zeros(len(box.alpha))
        best = np.full(len(box.alpha), -sign * np.inf)
        for attempt in range(7 if per_kwh else 4):
            for axis in (0, 1):
                least, most = bounds[:, axis]
                near = point[axis] + (most - least) * np.linspace(-1, 1, 9) / 4 ** (attempt + 1)
                inside = corners[((corners > least) & (corners < most)).any(axis=(0, 1))]
                wide = least + (most - least) * np.linspace(0, 1, 9), least * 0 + inside
                candidates = np.clip(np.concatenate([near, *wide], axis=-1), least, most)
                trial = [candidates[block] if axis == other else point[other][block] for other in (0, 1)]
                cost, energy = self._amounts(box, end, *trial)
                gain = sign * (cost - theta[:, None] * energy)
                rates = np.where(gain >= 0, high, low)
                block_gain = (adding @ (rates * gain).reshape(len(gain), -1)).reshape(candidates.shape)
                choice = block_gain.argmax(axis=-1, keepdims=True)
                point[axis] = np.take_along_axis(candidates, choice, axis=-1)
                money, kwh = (
                    np.take_along_axis(rates * part, choice[time_block], axis=-1).sum(axis=(0, 2))
                    for part in (cost, energy)
                )
                best = sign * np.fmax(sign * best, sign * (ratio(money, kwh) if per_kwh else money))
                theta = np.where(np.isfinite(best), best, theta) if per_kwh else theta
        return best
