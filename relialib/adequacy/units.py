"""Units and branches as small Markov chains: up, out, or for a unit derated."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from relialib.errors import Findings
from relialib.indices import HOURS_PER_YEAR
from relialib.tables.catalog.adequacy import GENERATORS
from relialib.tables.checking import check_frame
from relialib.tables.schema import Table

Floats = NDArray[np.float64]
WATTS_PER_MW = 1_000_000  # capacities are whole watts, so that equal outages merge and ties are exact
UNLIMITED_MW = 1e5  # stands for a source or a branch with no limit
_PAIRS = (("failure_rate_per_yr", "mttf_h"), ("repair_rate_per_yr", "mttr_h"))


def with_rates(table: Table) -> pd.DataFrame:
    """The table with both rates filled in, or else with neither and a forced outage rate."""
    frame = table.frame
    for rate, time in _PAIRS:
        implied = HOURS_PER_YEAR / frame[time]
        disagrees = (frame[rate] - implied).abs() > 0.01 * implied
        table.reject(disagrees, rate, f"{{}} disagrees with {time}. Give one of them.")
        frame = frame.assign(**{rate: implied.fillna(frame[rate]), time: np.nan})
    share = frame["forced_outage_rate"]
    table.reject(share == 1, "forced_outage_rate", "is 1, so it never works. Leave it out, or write 1 % as 0.01.")
    odds = share / (1 - share)
    failure = frame["failure_rate_per_yr"].fillna(frame["repair_rate_per_yr"] * odds)
    failure = failure.mask(failure.isna() & (share == 0), 0.0)
    repair = frame["repair_rate_per_yr"].fillna(failure / odds.where(odds * failure > 0))
    failure = failure.mask(repair.isna() & (share == 0), 0.0)
    repair = repair.mask(repair.isna() & (failure == 0), 1.0)
    for row in frame.index[(failure / (failure + repair) - share).abs() > 0.1 * share + 0.001]:
        message = "disagrees with the times of failure and repair, which are used."
        table.findings.note(table.source, message, row, "forced_outage_rate")
    for (rate, time), values in zip(_PAIRS, (failure, repair), strict=True):
        reported = [any((row, name) in table.faulty for name in (rate, time, share.name)) for row in frame.index]
        lacking = values.isna() & share.isna() & ~np.array(reported, dtype=bool)
        table.reject(lacking, time, f"is blank, and so is {rate}. Give one of them, or forced_outage_rate.")
    return frame.assign(
        failure_rate_per_yr=failure, repair_rate_per_yr=repair, forced_outage_rate=share.where(failure.isna())
    )


def rates(frame: pd.DataFrame) -> tuple[Floats, Floats]:
    """Yearly failure and repair rates. Where only a forced outage rate is known, only their ratio means anything."""
    share = frame["forced_outage_rate"]
    failure = frame["failure_rate_per_yr"].fillna(share / (1 - share))
    return failure.to_numpy(float), frame["repair_rate_per_yr"].fillna(1.0).to_numpy(float)


def is_timed(frame: pd.DataFrame) -> bool:
    """Whether it is known of every row how often it fails, and not only how much of the time it is out."""
    return bool(frame["failure_rate_per_yr"].notna().all())


def check_generators(table: Table) -> pd.DataFrame:
    frame = with_rates(table)
    partial = frame[["derated_mw", "derated_mttf_h", "derated_mttr_h"]]
    derates = partial.notna().any(axis=1)
    for column in partial:
        table.reject(derates & partial[column].isna(), column, "is blank. A derated state needs all three columns.")
    table.reject(frame["derated_mw"] >= frame["capacity_mw"], "derated_mw", "{} must be below capacity_mw.")
    return frame.reset_index(drop=True)


@dataclass(frozen=True)
class Units:
    """The arrays of two rows are for the full and the partial outage. Each is entered from up, and ends in up."""

    names: pd.Index
    capacity_w: NDArray[np.int64]
    lost_w: NDArray[np.int64]
    failure_per_yr: Floats
    repair_per_yr: Floats
    timed: bool = True  # if not, the rates give the right chances but no frequencies

    @classmethod
    def of(cls, generators: "pd.DataFrame | Units") -> "Units":
        if isinstance(generators, Units):
            return generators
        findings = Findings()
        table = check_frame(generators, GENERATORS, findings)
        frame = check_generators(table) if table else pd.DataFrame()
        findings.raise_faults()
        capacity, derated = (
            np.rint(frame[name].fillna(0).to_numpy() * WATTS_PER_MW).astype(np.int64)
            for name in ("capacity_mw", "derated_mw")
        )
        full_failure, full_repair = rates(frame)
        failure = np.array([full_failure, (HOURS_PER_YEAR / frame["derated_mttf_h"]).fillna(0.0)])
        repair = np.array([full_repair, (HOURS_PER_YEAR / frame["derated_mttr_h"]).fillna(1.0)])
        # A forced outage rate is a share of all the time, that spent derated included.
        failure[0] *= np.where(frame["failure_rate_per_yr"].isna(), 1 + failure[1] / repair[1], 1.0)
        lost = np.array([capacity, capacity - derated])
        return cls(pd.Index(frame["unit"]), capacity, lost, failure, repair, is_timed(frame))

    def where(self, rows: NDArray[np.bool_]) -> "Units":
        return Units(
            self.names[rows],
            self.capacity_w[rows],
            self.lost_w[:, rows],
            self.failure_per_yr[:, rows],
            self.repair_per_yr[:, rows],
            self.timed,
        )

    @property
    def chances(self) -> Floats:
        """Of being up, out and derated. Shaped (3, units)."""
        odds = np.vstack([np.ones(len(self.names)), self.failure_per_yr / self.repair_per_yr])
        return odds / odds.sum(axis=0)

    @property
    def installed_mw(self) -> float:
        return int(self.capacity_w.sum()) / WATTS_PER_MW
