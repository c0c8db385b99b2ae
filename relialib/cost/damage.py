"""Customer damage functions: the cost of one interruption, per kW, against its length."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from relialib.display import Displayed
from relialib.errors import Findings, quote, require, require_choice
from relialib.study import Study, StudyLike, open_study
from relialib.tables.catalog.feeder import DAMAGE_FUNCTIONS

Floats = NDArray[np.float64]
INTERPOLATIONS = ("log_log", "linear", "step")
BLINK_MIN = 1.0  # the least length at which a momentary interruption is priced


@dataclass(frozen=True, eq=False)
class DamageFunction(Displayed):
    """Call it with a duration in minutes. An interruption of no length costs nothing.

    log_log   a power law between points, with the first and last segments extended. A segment with a zero cost
              has no logarithm and is straight.
    linear    straight between points, from the origin to the first, and with the last segment extended.
    step      each duration is the inclusive upper edge of a band; the last band goes on for ever.

    An end segment that falls is held level instead, since a longer interruption cannot cost less. A table of one
    point is proportional to duration. `low` and `high`, if given, make each cost a fuzzy triangle.
    """

    duration_min: Floats
    cost_per_kw: Floats
    interpolation: str = "log_log"
    low: Floats | None = None
    high: Floats | None = None

    def __post_init__(self) -> None:
        require_choice(self.interpolation, "interpolation", INTERPOLATIONS)
        for name in ("duration_min", "cost_per_kw", "low", "high"):
            given = getattr(self, name)
            values = np.array(self.cost_per_kw if given is None else given, dtype=float)
            sound = values.shape == np.shape(self.duration_min) and (np.isfinite(values) & (values >= 0)).all()
            require(sound and values.size, name, "needs one value, zero or more, for each duration.")
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        require((np.diff(self.duration_min, prepend=0) > 0).all(), "duration_min", "must ascend from above zero.")

    @property
    def is_fuzzy(self) -> bool:
        return not np.array_equal(self.low, self.high)  # type: ignore[arg-type]

    def __call__(self, duration_min: ArrayLike) -> Any:
        t = np.asarray(duration_min, dtype=float)
        x, y = self.duration_min, self.cost_per_kw
        if self.interpolation == "step":
            return np.where(t > 0, y[np.minimum(np.searchsorted(x, t), len(x) - 1)], t * 0)[()]
        if len(x) == 1:
            return (y[0] * t / x[0])[()]
        left = np.clip(np.searchsorted(x, t) - 1, 0, len(x) - 2)
        x0, y0 = x[left], y[left]
        cost = np.where(t < x[0], y[0] * t / x[0], y0 + (np.diff(y) / np.diff(x))[left] * (t - x0))
        if self.interpolation == "log_log":
            with np.errstate(all="ignore"):
                power = (np.diff(np.log(y)) / np.diff(np.log(x)))[left]
                cost = np.where(np.isfinite(power) & (t > 0), y0 * (t / x0) ** power, cost)
        cost = np.where(t < x[0], np.minimum(cost, y[0]), cost)
        cost = np.where(t > x[-1], np.maximum(cost, y[-1]), cost)
        return cost[()]

    def cut(self, duration_min: ArrayLike, alpha: ArrayLike) -> tuple[Any, Any]:
        """The least and greatest cost at a level: the curves through the lows and the highs, drawn in to the usual."""
        usual = self(duration_min)
        if not self.is_fuzzy:
            return usual, usual
        ends = (DamageFunction(self.duration_min, np.asarray(end), self.interpolation) for end in (self.low, self.high))
        curves = [usual, *(function(duration_min) for function in ends)]
        below = 1 - np.asarray(alpha)
        return usual - below * (usual - np.min(curves, axis=0)), usual + below * (np.max(curves, axis=0) - usual)


def priced_minutes(duration_min: ArrayLike, momentary: ArrayLike) -> Floats:
    """Where to read a damage function. A recloser's blink has no length in a model, yet it stops a process."""
    return np.where(momentary, np.maximum(duration_min, BLINK_MIN), duration_min)


def composite(functions: Mapping[str, DamageFunction], weights: Mapping[str, float]) -> DamageFunction:
    """The weighted mean of sector functions, formed at their tabulated durations and interpolated from there."""
    used = {sector: weight for sector, weight in weights.items() if weight != 0}
    require(used and min(used.values()) > 0, "weights", "must not be negative, and one must be above zero.")
    for sector in used:
        require_choice(sector, "weights", functions)
    durations = np.unique(np.concatenate([functions[sector].duration_min for sector in used]))
    curves = [(functions[sector](durations), *functions[sector].cut(durations, 0.0)) for sector in used]
    usual, low, high = np.average(curves, axis=0, weights=list(used.values()))
    return replace(functions[next(iter(used))], duration_min=durations, cost_per_kw=usual, low=low, high=high)


def survey_functions() -> dict[str, DamageFunction]:
    """Eighteen Thai industries, in baht of 2001 per kW of peak load, named by utility and TSIC class: `PEA 35`.

    From a survey by the Energy Research Institute of Chulalongkorn University. MEA 35, MEA 37 and PEA 34 fall in
    places, as printed.
    """
    table = pd.read_csv(Path(__file__).with_name("survey_2001.csv"), index_col=["name", "industry"])
    minutes = table.columns.to_numpy(float) / 60
    return {name: DamageFunction(minutes, costs.to_numpy(), "linear") for (name, _), costs in table.iterrows()}


def read_damage_functions(study: StudyLike, interpolation: str | None = None) -> dict[str, DamageFunction]:
    """A study's damage functions by sector. The default interpolation is the study's setting."""
    findings = Findings()
    functions = check_damage_functions(open_study(study, interpolation=interpolation), findings)
    findings.raise_faults()
    return functions


def check_damage_functions(study: Study, findings: Findings) -> dict[str, DamageFunction]:
    table = study.table(DAMAGE_FUNCTIONS, findings)
    if table is None:
        return {}
    functions = {}
    for sector, rows in table.frame.groupby("sector", sort=False):
        rows = rows.dropna(subset=["duration_min", "cost_per_kw"]).drop_duplicates("duration_min")
        rows = rows.sort_values("duration_min")
        cost = rows["cost_per_kw"]
        for row in rows.index[cost.diff() < 0]:
            findings.note(
                table.source, f"the cost for {quote(sector)} falls as the duration grows.", row, "cost_per_kw"
            )
        ends = (rows[f"cost_per_kw_{end}"].fillna(cost).to_numpy() for end in ("low", "high"))
        points = (rows["duration_min"].to_numpy(), cost.to_numpy())
        # A sector with no sound row has been reported; it stays known so that its users are not reported too.
        functions[str(sector)] = (
            DamageFunction(*points, study.settings.interpolation, *ends)
            if len(rows)
            else DamageFunction(np.ones(1), np.zeros(1))
        )
    return functions
