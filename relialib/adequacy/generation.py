"""Loss of load from generation alone, as if the network were a copper plate."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from relialib.adequacy.outage_table import OutageTable, Rounding, outage_table
from relialib.adequacy.ranges import require_possible
from relialib.adequacy.units import Floats, Units
from relialib.display import Displayed
from relialib.errors import Findings, require
from relialib.indices import HOURS_PER_YEAR, ratio
from relialib.tables.catalog.adequacy import UNIT_MAINTENANCE
from relialib.tables.checking import check_frame
from relialib.tables.schema import Table


@dataclass(frozen=True, eq=False)
class Demand(Displayed):
    """Make one with `Demand.line`, `Demand.hourly` or `Demand.daily_peaks`."""

    load_mw: Floats  # in order; for a line, its peak and base
    offset_mw: Floats | float = 0.0  # taken off the load, and not scaled with it: wind, sun, hydro and infeeds
    step_h: float = 1  # 0 for a line, 24 for daily peaks, or else an hour or a whole fraction of one
    days: float = 365.0  # the length of a line
    years: float = 1.0  # what a series counts as: its indices are divided by this

    @classmethod
    def line(cls, peak_mw: float, base_mw: float | None = None, *, days: float = 365.0) -> "Demand":
        """A load that falls evenly from peak to base over the period. With no base it is flat."""
        ends = _series([peak_mw, peak_mw if base_mw is None else base_mw], "peak_mw, base_mw")
        require(ends[1] <= ends[0], "base_mw", f"{ends[1]:g} is above the peak, {ends[0]:g}.")
        return cls(ends, 0.0, 0, days)

    @classmethod
    def hourly(cls, load_mw: ArrayLike, renewable_mw: ArrayLike | None = None) -> "Demand":
        load = _series(load_mw, "load_mw")
        offset = load * 0 if renewable_mw is None else _series(renewable_mw, "renewable_mw")
        require(offset.shape == load.shape, "renewable_mw", "needs one value for each hour of the load.")
        return cls(load, offset)

    @classmethod
    def daily_peaks(cls, load_mw: ArrayLike) -> "Demand":
        return cls(_series(load_mw, "load_mw"), 0.0, 24)

    @classmethod
    def of(cls, load: "ArrayLike | Demand") -> "Demand":
        return load if isinstance(load, Demand) else cls.hourly(load)

    @property
    def peak_mw(self) -> float:
        return float(self.load_mw.max())

    @property
    def net_mw(self) -> Floats:
        return self.load_mw - self.offset_mw

    @property
    def chronological(self) -> bool:
        return 0 < self.step_h <= 1

    @property
    def steps_per_day(self) -> int:
        return round(24 / self.step_h)

    @property
    def hours(self) -> float:
        """The time that the indices are for."""
        return len(self.load_mw) * self.step_h / self.years if self.step_h else 24 * self.days

    @property
    def peak_step(self) -> int:
        """Where the load is highest. Among equals, where least is taken off it."""
        return int(np.argmax(np.where(self.load_mw == self.peak_mw, self.net_mw, -np.inf)))

    def scaled(self, factor: float) -> "Demand":
        return replace(self, load_mw=self.load_mw * factor)

    def less(self, supply_mw: Floats | float) -> "Demand":
        return replace(self, offset_mw=self.offset_mw + supply_mw)


def _series(values: ArrayLike, name: str) -> Floats:
    series = np.array(values, dtype=float)
    require(series.ndim == 1 and series.size, name, "must be a flat list of numbers.")
    wrong = np.flatnonzero(~np.isfinite(series) | (series < 0))
    require(not len(wrong), name, f"the values at positions {wrong[:10].tolist()} are negative or not numbers.")
    return series


def check_maintenance(table: Table, names: pd.Index, demand: Demand) -> NDArray[np.bool_]:
    """Which unit is out in which step. A schedule that ends within the first of several years repeats."""
    frame = table.frame
    steps = len(demand.load_mw)
    per_hour = round(1 / demand.step_h)
    hours = steps // per_hour
    out = np.zeros((len(names), steps), dtype=bool)
    unit = table.refer("unit", names, "in generators")
    last = frame["first_hour"] + frame["hours"] - 1
    table.reject(last > hours, "hours", f"{{}} runs past the end of the load, hour {hours:,}. Split it into two rows.")
    repeats = demand.years > 1 and last.max() <= demand.hours
    starts = np.arange(np.ceil(demand.years) if repeats else 1) * demand.hours
    for index, first, stop in zip(unit, frame["first_hour"], last, strict=True):
        for start in starts if index >= 0 and stop <= hours else ():
            out[index, int(start + first - 1) * per_hour : int(start + stop) * per_hour] = True
    return out


@dataclass(frozen=True)
class Supply:
    """The units, and which of them are on scheduled maintenance in each step."""

    units: Units
    scheduled: NDArray[np.bool_] | None = None
    rounding: Rounding = np.rint

    @classmethod
    def of(
        cls, generators: "pd.DataFrame | Supply", demand: Demand, maintenance: pd.DataFrame | None = None
    ) -> "Supply":
        if isinstance(generators, Supply):
            return generators
        units = Units.of(generators)
        if maintenance is None or maintenance.empty:
            return cls(units)
        require(demand.chronological, "unit_maintenance", "needs an hourly load.")
        findings = Findings()
        table = check_frame(maintenance, UNIT_MAINTENANCE, findings)
        scheduled = check_maintenance(table, units.names, demand) if table else None
        findings.raise_faults()
        return cls(units, scheduled)

    @cached_property
    def table(self) -> OutageTable:
        return outage_table(self.units, self.rounding)

    @cached_property
    def _periods(self) -> list[tuple[slice, OutageTable]]:
        if self.scheduled is None:
            return [(slice(None), self.table)]
        edges = [0, *(1 + np.flatnonzero(np.diff(self.scheduled, axis=1).any(axis=0))), self.scheduled.shape[1]]
        patterns = {self.scheduled[:, a].tobytes(): self.scheduled[:, a] for a in edges[:-1]}
        tables = {key: outage_table(self.units.where(~out), self.rounding) for key, out in patterns.items()}
        return [(slice(a, b), tables[self.scheduled[:, a].tobytes()]) for a, b in pairwise(edges)]

    def steps(self, demand: Demand) -> Floats:
        """For each step of the load: chance of loss, its yearly frequency, and mean shortfall."""
        load = demand.net_mw
        return np.hstack([table.at(load[hours]) for hours, table in self._periods])

    def indices(self, demand: Demand) -> dict[str, float]:
        if demand.step_h == 0:
            peak, base = demand.net_mw
            states = self.table.along_line(peak, base)
            lolp, shortfall = states["probability"] @ states[["share_short", "shortfall_mw"]]
            frequency = self.table.at(peak)[1] * demand.days / 365 if peak == base else np.nan
            hours = 24 * demand.days
            return {
                "lolp": lolp,
                "lole_d": demand.days * lolp,
                "lole_h": hours * lolp,
                "eens_mwh": hours * shortfall,
                "lolf": float(frequency),
            }
        chance, frequency, shortfall = self.steps(demand)
        if demand.step_h == 24:
            return {"lolp": chance.mean(), "lole_d": chance.sum()}
        # Loss begins when a unit fails within a step, or when the load steps up. The series wraps around.
        entries = frequency.sum() * demand.step_h / HOURS_PER_YEAR + np.maximum(chance - np.roll(chance, 1), 0).sum()
        worst_of_day = np.maximum.reduceat(chance, np.arange(0, len(chance), demand.steps_per_day))
        # Scaled to a year, a part of a day must not count as a whole one.
        days = len(worst_of_day) if demand.years == 1 else demand.hours / 24
        return {
            "lolp": chance.mean(),
            "lole_d": worst_of_day.sum() * (days / len(worst_of_day)),
            "lole_h": chance.sum() * demand.step_h / demand.years,
            "eens_mwh": shortfall.sum() * demand.step_h / demand.years,
            "lolf": entries / demand.years,
        }


@dataclass(frozen=True)
class Risk(Displayed):
    """Indices are per year for a study's load, and per length of the series for a bare one.

    For an hourly load, lole_d is that of the daily peaks.
    """

    system: "pd.Series[float]"
    supply: Supply = field(repr=False)
    demand: Demand = field(repr=False)

    @property
    def bounds(self) -> pd.DataFrame:
        """What the indices lie between. The two differ only where the outage table is on a rounded grid."""
        ends = {"low": np.floor, "high": np.ceil}
        indices = {end: replace(self.supply, rounding=way).indices(self.demand) for end, way in ends.items()}
        return pd.DataFrame(indices).drop(index="lolf", errors="ignore").rename_axis("quantity")

    @property
    def weekly(self) -> pd.DataFrame:
        require(self.demand.step_h, "load_mw", "a straight line has no weeks.")
        chance = self.supply.steps(self.demand)[0]
        steps = pd.DataFrame({"peak_mw": self.demand.load_mw, "lole_d": chance / max(self.demand.years, 1)})
        days = steps.groupby(np.arange(len(chance)) // self.demand.steps_per_day).max()
        day = days.index % (self.demand.hours / 24) if self.demand.years > 1 else days.index
        return days.groupby((day // 7 + 1).astype(int)).agg({"peak_mw": "max", "lole_d": "sum"}).rename_axis("week")


def evaluate(
    generators: "pd.DataFrame | Supply", load_mw: ArrayLike | Demand, *, maintenance: pd.DataFrame | None = None
) -> Risk:
    """LOLP, LOLE, EENS and LOLF, exactly, for one load value an hour or for any `Demand`."""
    demand = Demand.of(load_mw)
    supply = Supply.of(generators, demand, maintenance)
    system = supply.indices(demand)
    require_possible(system, supply.units, demand.peak_mw, demand.hours, demand.load_mw.mean())
    if "lolf" in system:
        system["lold_h"] = ratio(system["lole_h"], system["lolf"])
    system["least_reserve_mw"] = supply.units.installed_mw - demand.net_mw.max()
    system["most_reserve_mw"] = supply.units.installed_mw - demand.net_mw.min()
    return Risk(pd.Series(system), supply, demand)
