"""Composite indices by enumerating outages of units and branches, with every bus at its peak all year."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from relialib.adequacy.curtailment import MOST_CELLS, Grid
from relialib.adequacy.published import rules_of
from relialib.adequacy.ranges import require_possible
from relialib.adequacy.system import System
from relialib.adequacy.units import WATTS_PER_MW, Floats, Units, is_timed, rates
from relialib.display import Displayed
from relialib.errors import Fault, InputError, require, suggestion
from relialib.indices import HOURS_PER_YEAR

MOST_STATES = 2_000_000


class TooManyStates(InputError):
    """The enumeration would not fit in memory, so sampling is the way."""


def _too_many_states(setting: str) -> TooManyStates:
    advice = "there are too many states to enumerate. Lower it, raise probability_cutoff, or sample."
    return TooManyStates(Fault(setting, advice))


@dataclass(frozen=True)
class Imprecision:
    """A sampling that ran out of states. The precisions are relative standard errors of EENS."""

    asked: float
    reached: float
    states: int


@dataclass(frozen=True)
class Composite(Displayed):
    """Under the DC model only the system's values are unique; buses share them by priority where they can."""

    system: "pd.Series[float]"
    buses: pd.DataFrame = field(repr=False)
    method: str
    model: str
    states: int
    unexamined: float = 0.0  # the probability of the states not enumerated; the true LOLP is at most this much higher
    standard_error: "pd.Series[float] | None" = field(default=None, repr=False)
    intact_shed_mw: float = 0.0  # at peak, with everything in service
    precision: float | None = None  # the relative standard error of EENS that a sampling was asked for
    converged: bool | None = None  # whether it got there; None if no precision was asked for

    @property
    def imprecision(self) -> Imprecision | None:
        if self.converged or not self.precision or self.standard_error is None:
            return None
        energy = self.system["eens_mwh"]
        return Imprecision(self.precision, float(self.standard_error["eens_mwh"] / (energy or 1)), self.states)


def _unit_states(
    units: Units, bus: np.ndarray, most_out: int | None, cutoff: float
) -> tuple[Floats, np.ndarray, Floats]:
    """States of generation by bus; those that differ only in which like units are out are one.

    Returns MW by bus, the number of units out, and (p, p x repair rates, p x failure rates).
    """
    buses = bus.max() + 1
    lost = np.zeros((1, buses + 1), dtype=np.int64)  # watts by bus, then the number of units out
    sums = np.array([[1.0], [0.0], [0.0]])
    for unit in np.argsort(bus, kind="stable"):
        chances = units.chances[:, unit]
        rows, parts = [], []
        for state in np.flatnonzero(chances):
            step = np.zeros(buses + 1, dtype=np.int64)
            if state:
                step[bus[unit]] = units.lost_w[state - 1, unit]
                step[-1] = most_out is not None  # with no limit, states of any order may merge
                moves = [0, units.repair_per_yr[state - 1, unit], 0]
            else:
                moves = [0, 0, units.failure_per_yr[:, unit].sum()]
            rows.append(lost + step)
            parts.append(chances[state] * (sums + np.outer(moves, sums[0])))
        stacked = np.vstack(rows)
        row_bytes = stacked.view(f"V{8 * (buses + 1)}").ravel()
        _, sample, place = np.unique(row_bytes, return_index=True, return_inverse=True)
        lost = stacked[sample]
        sums = np.array([np.bincount(place, row) for row in np.hstack(parts)], dtype=float)
        keep = (sums[0] >= cutoff / 100) & (lost[:, -1] <= (most_out or 0))
        lost, sums = lost[keep], sums[:, keep]
        if len(lost) > MOST_STATES / 100:
            raise _too_many_states("max_units_out")
    installed = np.bincount(bus, units.capacity_w, buses)
    return (installed - lost[:, :-1]) / WATTS_PER_MW, lost[:, -1], sums


def _branch_states(
    failure: Floats, repair: Floats, most_out: int, cutoff: float
) -> Iterator[tuple[tuple[int, ...], float]]:
    odds = failure / repair
    order = [index for index in np.argsort(-odds, kind="stable").tolist() if odds[index]]
    stack: list[tuple[tuple[int, ...], float, int]] = [((), float(np.prod(1 / (1 + odds))), 0)]
    while stack:
        out, chance, first = stack.pop()
        yield out, chance
        for place in range(first, len(order) if len(out) < most_out else 0):
            if chance * odds[order[place]] < cutoff and odds[order[place]] < 1:
                break
            stack.append(((*out, order[place]), chance * odds[order[place]], place + 1))


def enumerate_states(
    system: System,
    model: str = "transport",
    *,
    max_units_out: int | None = None,
    max_branches_out: int = 3,
    max_out: int | None = None,
    probability_cutoff: float = 1e-11,
    convention: str = "corrected",
    most_states: float = MOST_STATES,
) -> Composite:
    """Annualised indices. `max_out` limits units and branches together.

    More work than `most_states` is refused; each set of branch outages counts as 20 states besides its own.

    frequency_per_yr adds up the frequencies of the failed states, so it counts moves between them too and is an upper
    bound. net_frequency_per_yr cancels those moves; it is exact where a further outage never restores supply.
    What needs a frequency is left out if a unit or branch has only a forced outage rate.
    """
    rules = rules_of(convention)
    grid = Grid(system, model)
    limits = [limit for limit in (max_units_out, max_out) if limit is not None]
    require(
        min([*limits, max_branches_out, probability_cutoff]) >= 0,
        "orders and probability_cutoff",
        "must not be negative.",
    )
    sites, site = np.unique(grid.unit_bus, return_inverse=True)
    generation, units_out, sums = _unit_states(system.supply.units, site, min(limits, default=None), probability_cutoff)
    failure, repair = rates(system.branches)
    most_branches = max_branches_out if max_out is None else min(max_branches_out, max_out)
    plan = []
    states = 0
    for out, chance in _branch_states(failure, repair, most_branches, probability_cutoff):
        wanted = sums[0] * chance >= probability_cutoff
        if max_out is not None:
            wanted &= units_out + len(out) <= max_out
        rows = np.flatnonzero(wanted)
        plan.append((out, chance, rows))
        states += len(rows)
        if states + 20 * len(plan) > most_states:
            raise _too_many_states("max_branches_out")
    totals = np.zeros((5, grid.size + 1))
    examined = 0.0
    outs, chances, unit_rows = zip(*plan, strict=True)
    entry = np.repeat(np.arange(len(plan)), [len(rows) for rows in unit_rows])
    unit_row = np.concatenate(unit_rows)
    step = max(MOST_CELLS // (grid.size + len(failure)), 1)
    for first in range(0, states, step):
        rows = unit_row[first : first + step]
        entries, own = np.unique(entry[first : first + step], return_inverse=True)
        down = np.zeros((len(entries), len(failure)), dtype=bool)
        for flags, index in zip(down, entries, strict=True):
            flags[list(outs[index])] = True
        available = np.tile(grid.infeed_mw, (len(rows), 1))
        available[:, sites] += generation[rows]
        cut = grid.curtail(down[own], available, grid.load_mw)
        cut = np.column_stack([cut, cut.sum(axis=1)])
        branch_rates = np.array([np.zeros(len(down)), down @ repair, ~down @ failure])[:, own]
        p, repairs, failures = np.take(chances, entries)[own] * (sums[:, rows] + branch_rates * sums[0, rows])
        totals[:3] += np.array([p, repairs + failures, repairs - failures]) @ (cut > 0)
        totals[3:] += np.array([repairs + failures, HOURS_PER_YEAR * p]) @ cut
        examined += p.sum()
    columns = ["probability", "frequency_per_yr", "net_frequency_per_yr", "elc_mw_per_yr", "eens_mwh"]
    table = pd.DataFrame(totals.T, columns=columns)
    table["edlc_h"] = HOURS_PER_YEAR * table["probability"]
    whole = table.iloc[-1].rename({"probability": "lolp"})
    buses = table.iloc[:-1].set_axis(pd.Index(system.buses["bus"], name="bus"))
    derived = rules.system_indices(buses, whole, grid.load_mw.sum())
    indices = pd.Series({**whole, "edns_mw": whole["eens_mwh"] / HOURS_PER_YEAR, **derived})
    if not (is_timed(system.generators) and is_timed(system.branches)):
        indices = indices[["lolp", "eens_mwh", "edlc_h", "edns_mw", "bpeci"]]
        buses = buses[["probability", "eens_mwh", "edlc_h"]]
    require_possible(indices, system.supply.units, grid.load_mw.sum(), HOURS_PER_YEAR, branches=system.branches)
    unexamined = max(1 - examined, 0.0)
    return Composite(indices, buses, "enumeration", model, states, unexamined, None, grid.intact_shed_mw(system))


def contingency(
    system: System, units: Iterable[str] = (), branches: Iterable[str] = (), model: str = "transport"
) -> tuple[float, "pd.Series[float]"]:
    """The probability that just these are out, with all else in service, and what each bus then loses at
    peak, in MW.
    """
    grid = Grid(system, model)
    units_down = _named(units, system.generators["unit"])
    branches_down = _named(branches, system.branches["branch"])
    fleet = system.supply.units
    odds = np.divide(*rates(system.branches))
    units_chance = np.prod(np.where(units_down, fleet.chances[1], fleet.chances[0]))
    branches_chance = np.prod(np.where(branches_down, odds, 1) / (1 + odds))
    generation = np.bincount(grid.unit_bus, fleet.capacity_w * ~units_down, grid.size) / WATTS_PER_MW
    curtailed = grid.curtail(branches_down, generation[None] + grid.infeed_mw, grid.load_mw)[0]
    buses = pd.Index(system.buses["bus"], name="bus")
    return float(units_chance * branches_chance), pd.Series(curtailed, buses, name="curtailed_mw")


def _named(given: Iterable[str], names: "pd.Series[str]") -> np.ndarray:
    """Which of `names` are given."""
    wanted = [given] if isinstance(given, str) else [str(name) for name in given]
    for name in wanted:
        require(name in set(names), str(names.name), f'"{name}" is not in the system.{suggestion(name, names)}')
    return names.isin(wanted).to_numpy()
