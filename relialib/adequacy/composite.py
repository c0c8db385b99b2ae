"""Composite indices by enumerating outages of units and branches, with every bus at its peak all year."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from relialib.adequacy import published
from relialib.adequacy.curtailment import Grid
from relialib.adequacy.system import System
from relialib.adequacy.units import WATTS_PER_MW, Floats, Units
from relialib.errors import Fault, InputError, require, require_choice, suggestion
from relialib.indices import HOURS_PER_YEAR, ratio

MOST_STATES = 2_000_000


class TooManyStates(InputError):
    pass


@dataclass(frozen=True)
class Composite:
    """Under the DC model only the system's values are unique; buses share them by priority where they can."""

    system: "pd.Series[float]"
    buses: pd.DataFrame = field(repr=False)
    method: str
    model: str
    states: int
    unexamined: float = 0.0  # the probability of the states not enumerated; the true LOLP is at most this much higher
    standard_error: "pd.Series[float] | None" = field(default=None, repr=False)


def _unit_states(
    units: Units, bus: np.ndarray, buses: int, most_out: int | None, cutoff: float
) -> tuple[Floats, np.ndarray, Floats]:
    """States of generation by bus; those that differ only in which like units are out are one.

    Returns MW by bus, the number of units out, and (p, p x repair rates, p x failure rates).
    """
    lost, sums = np.zeros((1, buses + 1), dtype=np.int64), np.array([[1.0], [0.0], [0.0]])
    for unit in np.argsort(bus, kind="stable"):
        chances, rows, parts = units.chances[:, unit], [], []
        for state in np.flatnonzero(chances):
            step = np.zeros(buses + 1, dtype=np.int64)
            step[[bus[unit], -1]] = (units.lost_w[state - 1, unit], most_out is not None) if state else 0
            rates = (
                [0, units.repair_per_yr[state - 1, unit], 0] if state else [0, 0, units.failure_per_yr[:, unit].sum()]
            )
            rows.append(lost + step)
            parts.append(chances[state] * (sums + np.outer(rates, sums[0])))
        stacked = np.vstack(rows)
        _, sample, place = np.unique(
            stacked.view(f"V{8 * (buses + 1)}").ravel(), return_index=True, return_inverse=True
        )
        lost, sums = stacked[sample], np.array([np.bincount(place, row) for row in np.hstack(parts)], dtype=float)
        keep = (sums[0] >= cutoff / 100) & (lost[:, -1] <= (most_out or 0))
        lost, sums = lost[keep], sums[:, keep]
        if len(lost) > MOST_STATES / 100:
            raise TooManyStates(
                Fault(
                    "max_units_out",
                    "there are too many states to enumerate. Lower it, raise probability_cutoff, or sample.",
                )
            )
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
) -> Composite:
    """Annualised indices. `max_out` limits units and branches together.

    frequency_per_yr adds up the frequencies of the failed states, so it counts moves between them too and is an upper
    bound. net_frequency_per_yr cancels those moves; it is exact where a further outage never restores supply.
    """
    require_choice(convention, "convention", ("corrected", "published"))
    grid, limits = Grid(system, model), [limit for limit in (max_units_out, max_out) if limit is not None]
    require(
        min([*limits, max_branches_out, probability_cutoff]) >= 0,
        "orders and probability_cutoff",
        "must not be negative.",
    )
    generation, units_out, sums = _unit_states(
        system.supply.units, grid.unit_bus, grid.size, min(limits, default=None), probability_cutoff
    )
    failure, repair = (system.branches[name].to_numpy() for name in ("failure_rate_per_yr", "repair_rate_per_yr"))
    plan, states = [], 0
    for out, chance in _branch_states(
        failure, repair, min(max_branches_out, max_branches_out if max_out is None else max_out), probability_cutoff
    ):
        rows = np.flatnonzero(
            (sums[0] * chance >= probability_cutoff) & (max_out is None or units_out + len(out) <= max_out)
        )
        plan.append((np.isin(np.arange(len(failure)), out), chance, rows))
        states += len(rows)
        if states + 20 * len(plan) > MOST_STATES:
            raise TooManyStates(
                Fault(
                    "max_branches_out",
                    "there are too many states to enumerate. Lower it, raise probability_cutoff, or sample.",
                )
            )
    totals, examined = np.zeros((5, grid.size + 1)), 0.0
    for down, chance, rows in plan:
        cut = grid.curtail(down, generation[rows], grid.load_mw)
        cut = np.column_stack([cut, cut.sum(axis=1)])
        p, repairs, failures = chance * (
            sums[:, rows] + np.outer([0, repair[down].sum(), failure[~down].sum()], sums[0, rows])
        )
        totals += np.vstack(
            [
                np.array([p, repairs + failures, repairs - failures]) @ (cut > 0),
                np.array([repairs + failures, HOURS_PER_YEAR * p]) @ cut,
            ]
        )
        examined += p.sum()
    table = pd.DataFrame(
        totals.T, columns=["probability", "frequency_per_yr", "net_frequency_per_yr", "elc_mw_per_yr", "eens_mwh"]
    )
    table["edlc_h"] = HOURS_PER_YEAR * table["probability"]
    whole, peak_mw = table.iloc[-1].rename({"probability": "lolp"}), grid.load_mw.sum()
    buses = table.iloc[:-1].set_axis(pd.Index(system.buses["bus"], name="bus"))
    derived: dict[str, Any] = {
        "bpii": ratio(whole["elc_mw_per_yr"], peak_mw),
        "bpeci": ratio(whole["eens_mwh"], peak_mw),
        "curtailed_per_disturbance_mw": ratio(whole["elc_mw_per_yr"], whole["frequency_per_yr"]),
    }
    indices = pd.Series(
        {
            **whole,
            "edns_mw": whole["eens_mwh"] / HOURS_PER_YEAR,
            **(published.system_indices(buses) if convention == "published" else derived),
        }
    )
    return Composite(indices, buses, "enumeration", model, states, max(1 - examined, 0.0))


def contingency(
    system: System, units: Iterable[str] = (), branches: Iterable[str] = (), model: str = "transport"
) -> tuple[float, "pd.Series[float]"]:
    """The probability that just these are out, with all else in service, and what each bus then loses at
    peak, in MW.
    """
    grid, down = Grid(system, model), []
    for given, names in ((units, system.generators["unit"]), (branches, system.branches["branch"])):
        wanted = [given] if isinstance(given, str) else [str(name) for name in given]
        for name in wanted:
            require(name in set(names), str(names.name), f'"{name}" is not in the system.{suggestion(name, names)}')
        down.append(names.isin(wanted).to_numpy())
    fleet, odds = (
        system.supply.units,
        (system.branches["failure_rate_per_yr"] / system.branches["repair_rate_per_yr"]).to_numpy(),
    )
    chance = np.prod(np.where(down[0], fleet.chances[1], fleet.chances[0])) * np.prod(
        np.where(down[1], odds, 1) / (1 + odds)
    )
    generation = np.bincount(grid.unit_bus, fleet.capacity_w * ~down[0], grid.size) / WATTS_PER_MW
    return float(chance), pd.Series(
        grid.curtail(down[1], generation[None], grid.load_mw)[0],
        pd.Index(system.buses["bus"], name="bus"),
        name="curtailed_mw",
    )
