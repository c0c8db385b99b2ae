"""The capacity outage probability table, with frequency and duration."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from relialib.adequacy.units import WATTS_PER_MW, Floats, Units
from relialib.display import Displayed
from relialib.indices import HOURS_PER_YEAR, ratio

_NEGLIGIBLE = 1e-60  # deeper outages than this probability are dropped; the RTS's deepest is 1e-48
_MOST_STATES = 2_000_000
_MOST_WORK = 100_000_000  # units times states, on a rounded grid
Rounding = Callable[[Floats], Floats]


@dataclass(frozen=True)
class OutageTable(Displayed):
    installed_w: int
    outage_w: NDArray[np.int64]  # ascending
    probability: Floats
    frequency_step: Floats  # summed from a state on, the frequency of entering that outage or more
    grid_mw: float = 0.0  # what the outages are rounded to, if they are
    timed: bool = True

    @cached_property
    def _tails(self) -> Floats:
        """From each state on: probability, frequency, and the mean outage beyond that state's, in MW."""
        chance, frequency = (np.cumsum(values[::-1])[::-1] for values in (self.probability, self.frequency_step))
        beyond = np.append(np.cumsum((chance[1:] * np.diff(self.outage_w))[::-1])[::-1], 0.0) / WATTS_PER_MW
        frequency[0] = 0.0
        frequency *= 1.0 if self.timed else np.nan
        return np.pad([np.minimum(chance, 1.0), frequency, beyond], ((0, 0), (0, 1)))

    @property
    def frame(self) -> pd.DataFrame:
        chance, frequency, _ = self._tails[:, :-1]
        columns = {
            "available_mw": (self.installed_w - self.outage_w) / WATTS_PER_MW,
            "probability": self.probability,
            "cumulative_probability": chance,
            "cumulative_frequency_per_yr": frequency,
            "mean_duration_h": HOURS_PER_YEAR * ratio(chance, frequency),
        }
        table = pd.DataFrame(columns, pd.Index(self.outage_w / WATTS_PER_MW, name="outage_mw"))
        return table if self.timed else table.iloc[:, :3]

    def at(self, load_mw: Any) -> tuple[Floats, Floats, Floats]:
        """The chance that less than the load is available, the yearly frequency of that, and the mean shortfall.

        Capacity equal to the load is no loss. Loads are rounded to 0.01 W first, so that noise cannot decide a tie.
        """
        reserve_w = self.installed_w - np.round(np.asarray(load_mw, dtype=float) * WATTS_PER_MW, 2)
        first = np.searchsorted(self._levels, reserve_w, side="right")
        chance, frequency, beyond = self._tails[:, first]
        least_outage_w = self._levels[np.minimum(first, len(self._levels) - 1)]
        return chance, frequency, beyond + chance * (least_outage_w - reserve_w) / WATTS_PER_MW

    @cached_property
    def _levels(self) -> Floats:
        return self.outage_w.astype(float)

    def along_line(self, peak_mw: float, base_mw: float) -> pd.DataFrame:
        """State by state, under a load that falls evenly from peak to base: the share of time short, and the
        mean shortfall.
        """
        table = self.frame[["available_mw", "probability"]]
        short = np.round(peak_mw - table["available_mw"].to_numpy(), 8)
        share = np.clip(short / (peak_mw - base_mw), 0, 1) if peak_mw > base_mw else (short > 0).astype(float)
        return table.assign(share_short=share, shortfall_mw=share * (short - share * (peak_mw - base_mw) / 2))


def _grid(lost_w: NDArray[np.int64], chances: Floats) -> tuple[int, bool, bool]:
    """The step in watts, whether every size is a multiple of it, and whether most steps will hold a state."""
    step = int(np.gcd.reduce(lost_w.ravel(), initial=0)) or 1
    lost = lost_w.astype(float)
    mean = (chances[1:] * lost).sum()
    spread = np.sqrt((chances[1:] * lost**2).sum())
    reach = min(lost.max(axis=0, initial=0).sum(), mean + 30 * spread + 30 * lost.max(initial=0))
    units = lost.shape[1]
    if reach / step < _MOST_STATES:
        return step, True, np.log2(reach / step + 1) < units + 4
    _, alike = np.unique(lost_w[lost_w > 0], return_counts=True)
    if np.log(alike + 1).sum() < np.log(_MOST_STATES):
        return step, True, False
    states = min(_MOST_STATES / 2, _MOST_WORK / units)
    return int(10 ** np.ceil(np.log10(reach / states))), False, True


def outage_table(generators: pd.DataFrame | Units, rounding: Rounding = np.rint) -> OutageTable:
    """Add the units one at a time. Sizes are exact to the watt, unless that would give millions of states.

    Then each outage is rounded to a power of ten, `grid_mw`. Rounding with `np.floor` and `np.ceil` bounds the risk.
    """
    units = Units.of(generators)
    chances = units.chances
    flows = chances[0] * units.failure_per_yr
    lost = np.where(flows > 0, units.lost_w, 0)
    step, exact, dense = _grid(lost, chances)
    shifts = lost // step if exact else rounding(lost / step).astype(np.int64)
    order = np.argsort(lost[0], kind="stable")
    levels = np.zeros(1, dtype=np.int64)
    state = np.array([[1.0], [0.0]])
    for unit in order:
        outs = [(int(shifts[k, unit]), chances[k + 1, unit], flows[k, unit]) for k in (0, 1) if flows[k, unit]]
        terms = [(0, chances[0, unit], -flows[:, unit].sum()), *outs]
        if dense:
            state = _add_dense(state, terms)
        else:
            levels, state = _add_sparse(levels, state, terms)
    levels = np.arange(state.shape[1]) if dense else levels
    real = state[0] > 0
    grid_mw = 0.0 if exact else step / WATTS_PER_MW
    installed_w = int(units.capacity_w.sum())
    return OutageTable(installed_w, levels[real] * step, state[0, real], state[1, real], grid_mw, units.timed)


def _add_dense(state: Floats, terms: list[tuple[int, float, float]]) -> Floats:
    """Probability and frequency convolve together, as a value and its derivative do."""
    size = state.shape[1]
    grown = np.zeros((2, size + max(shift for shift, _, _ in terms)))
    for shift, chance, flow in terms:
        grown[:, shift : shift + size] += np.array([[chance, 0.0], [flow, chance]]) @ state
    tail = max(2 * size - grown.shape[1] - 1, 0)
    kept = np.flatnonzero(grown[0, tail:] > _NEGLIGIBLE)
    return grown[:, : tail + kept[-1] + 1] if len(kept) else grown[:, : tail + 1]


def _add_sparse(
    levels: NDArray[np.int64], state: Floats, terms: list[tuple[int, float, float]]
) -> tuple[NDArray[np.int64], Floats]:
    levels, place = np.unique(np.concatenate([levels + shift for shift, _, _ in terms]), return_inverse=True)
    parts = np.hstack([np.array([[chance, 0.0], [flow, chance]]) @ state for _, chance, flow in terms])
    return levels, np.array([np.bincount(place, row) for row in parts], dtype=float)
