"""Yearly limits on SAIDI and SAIFI, and the chance of keeping within them once a plan is carried out."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from relialib import feeder, records
from relialib.feeder.arrays import Floats
from relialib.indices import ratio
from relialib.planning.climate import climate_of
from relialib.planning.optimiser.parts import INTERRUPTIONS, MINUTES
from relialib.planning.options import Options
from relialib.records.learning.sampling import daily_totals

_SIMULATED_YEARS = 5_000
_NEAR = 0.02  # the share of years, on each side of the one that decides, that show how much of it is storm


@dataclass(frozen=True)
class Target:
    """A plan scales the normal days and the storm days of every drawn year as it does their expected values."""

    index: str
    limit: float
    chance: float
    amount: int
    years: Floats = field(repr=False)  # by draw: normal days, and storm days
    before: Floats = field(repr=False)
    outside: Floats = field(repr=False)  # what no action changes

    def chance_with(self, totals: Floats) -> float:
        return float((self.years @ self._left(totals) <= self.limit * (1 + 1e-6)).mean())

    def ceiling(self, totals: Floats) -> tuple[Floats, float]:
        values = self.years @ self._left(totals)
        order = np.argsort(values, kind="stable")
        deciding = min(int(np.ceil(self.chance * len(order))), len(order)) - 1
        near = order[max(deciding - int(_NEAR * len(order)), 0) : deciding + int(_NEAR * len(order)) + 1]
        weights = np.zeros(totals.shape)
        weights[:, self.amount] = np.maximum(self.years[near].mean(axis=0), 1e-6 * self.limit) @ self._scaling
        return weights, float((weights * totals).sum() + self.limit - values[order[deciding]])

    @property
    def _scaling(self) -> Floats:
        """From the model's outages to the share of each kind of day's that they are. With no storms, all count."""
        whole = (self.before + self.outside)[:, self.amount]
        return np.where(whole[:, None] > 0, np.diag(np.nan_to_num(ratio(1.0, whole))), 1 / (whole.sum() or 1.0))

    def _left(self, totals: Floats) -> Floats:
        return 1 - self._scaling @ (self.before - totals)[:, self.amount]


def targets_of(options: Options, before: Floats, chance: float) -> tuple[Target, ...]:
    """Those that the settings give. Years come from the log's forecast or, with no log, from a simulation."""
    settings = options.settings
    limits = {"saidi_min": (settings.saidi_target_min, MINUTES), "saifi": (settings.saifi_target, INTERRUPTIONS)}
    limits = {index: pair for index, pair in limits.items() if pair[0] is not None}
    if not limits:
        return ()
    years = _next_years(options)
    found = []
    for index, (limit, amount) in limits.items():
        normal = years.get(f"normal_{index}", years[index])
        parts = np.column_stack([normal, years[index] - normal])
        found.append(Target(index, limit or 0.0, chance, amount, parts, before, options.outside))
    return tuple(found)


def _next_years(options: Options) -> pd.DataFrame:
    network, history = options.network, options.history
    if network is None:
        assert history
        return records.year_ahead(daily_totals(history)).totals()
    if history and (climate := climate_of(network, history)):
        return climate.totals
    return feeder.simulate(network, _SIMULATED_YEARS, options.settings.seed).yearly
