"""Composite indices by sampling states, for systems too large to enumerate.

Two things cut the variance. The generation-only indices are known exactly, so only what the network adds to them is
sampled. And states are drawn where trouble is likely, then weighted back.
"""

from collections.abc import Generator, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import shortest_path
from scipy.special import logsumexp, rel_entr, softmax

from relialib.adequacy.composite import Composite
from relialib.adequacy.curtailment import Grid
from relialib.adequacy.flows import SMALL_MW, Flags
from relialib.adequacy.ranges import require_possible
from relialib.adequacy.system import System
from relialib.adequacy.units import WATTS_PER_MW, Floats, rates
from relialib.batches import Moments, run_batches
from relialib.errors import require
from relialib.indices import HOURS_PER_YEAR
from relialib.labels import percent

_BATCH = 1_000
_REMOTE = 1e-6  # a chance that generation alone falls short
_MILD_DIVERGENCE = 0.7  # Kullback-Leibler, for weights of about a half
_FEWEST_HITS = 50  # of states where the network matters, before the standard error is trusted
_ALWAYS_TRUSTED = 20_000  # states, however few of those are among them
_RARE = 1e-3  # an LOLP so low that a local shortage could rival it without ever being drawn
_POCKET_SIZES = (4, 8)  # units
_SHARES = np.array([0.15, 0.4, 0.3, 0.15])  # of the states, for each law
_SHARES_WITH_POCKETS = np.array([0.1, 0.3, 0.2, 0.1, 0.3])


@dataclass(frozen=True)
class _Law:
    """Chances of each unit's three states, of each branch being out, and of each load level."""

    units: Floats
    branches: Floats
    levels: Floats


@dataclass(frozen=True)
class _Pockets:
    """Groups of neighbouring units. In a state drawn for one of them, its units are out over half of the time."""

    members: Flags  # by pocket and unit
    chances: Floats  # of each unit's three states, when its pocket is drawn

    @classmethod
    def of(cls, system: System, model: str) -> "_Pockets":
        """For each bus with units: its own, and the few that are nearest to it, leaving out those that never fail."""
        grid = Grid(system, model)
        units = system.supply.units
        failed = units.chances * [[0], [1], [1]]
        fails = failed.any(axis=0)
        chances = (units.chances + failed / np.where(fails, failed.sum(axis=0), 1)) / (1 + fails)
        graph = csr_array(abs(grid.incidence.T @ grid.incidence))
        hops = shortest_path(graph, unweighted=True, indices=np.unique(grid.unit_bus))[:, grid.unit_bus]
        order = np.lexsort(np.broadcast_arrays(units.capacity_w, hops, ~fails))
        nearest = [order.argsort(axis=1) < size for size in _POCKET_SIZES]
        return cls(np.unique(np.vstack([hops == 0, *nearest]) & fails, axis=0), chances)

    def log_lean(self, true_chances: Floats, state: np.ndarray) -> Floats:
        """The log of how much likelier each row of unit states is than in truth, with any pocket drawn."""
        each = np.arange(state.shape[1])
        by_unit = np.log(self.chances[state, each] / true_chances[state, each])
        return logsumexp(by_unit @ self.members.T, axis=1) - np.log(len(self.members))


@dataclass(frozen=True)
class _Levels:
    """Equally likely loads, each with the step of the demand that gives its wind, sun and hydro."""

    load_mw: Floats
    step: np.ndarray
    net_mw: Floats

    @classmethod
    def of(cls, system: System, load: str) -> "_Levels":
        demand = system.demand
        if load == "peak":
            load_mw = np.array([system.buses["load_mw"].sum()])
            step = np.array([demand.peak_step])
        elif demand.step_h:
            load_mw = demand.load_mw
            step = np.arange(len(load_mw))
        else:
            load_mw = demand.load_mw[1] + np.ptp(demand.load_mw) * (np.arange(8760) + 0.5) / 8760
            step = np.zeros(8760, dtype=int)
        return cls(load_mw, step, load_mw - np.broadcast_to(demand.offset_mw, demand.load_mw.shape)[step])


def _laws(system: System, levels_mw: Floats, generation_lolp: float) -> list[_Law]:
    """The true law, and three that lean towards shortage, towards branch outages, and towards both."""
    units = system.supply.units
    lost = np.vstack([0 * units.capacity_w, units.lost_w]) / WATTS_PER_MW
    failure, repair = rates(system.branches)
    branches = failure / (failure + repair)

    def tilted(theta: float, out: Floats) -> _Law:
        odds = units.chances * np.exp(np.minimum(theta * lost, 30))
        return _Law(odds / odds.sum(axis=0), out, softmax(theta * levels_mw))

    def short_of_the_mark(law: _Law) -> bool:
        """The mark is a mean load plus outage that reaches the installed capacity.

        Where that is too remote to count, states so far out would be wasted, so it is a mild divergence from the truth.
        """
        if generation_lolp >= _REMOTE:
            return law.levels @ levels_mw + (law.units * lost).sum() < units.installed_mw
        divergence = rel_entr(law.units, units.chances).sum() + rel_entr(law.levels, 1 / len(levels_mw)).sum()
        return divergence < _MILD_DIVERGENCE

    low, high = 0.0, 10 / max(lost.max(), 1e-9)
    for _ in range(25):
        middle = (low + high) / 2
        if short_of_the_mark(tilted(middle, branches)):
            low = middle
        else:
            high = middle
    often = np.where(branches > 0, np.maximum(branches, min(1.3 / len(branches), 0.3)), 0.0)
    return [tilted(0.0, branches), tilted(low, branches), tilted(low / 4, often), tilted(low, often)]


def _batch(
    system: System,
    model: str,
    levels: _Levels,
    laws: list[_Law],
    pockets: _Pockets | None,
    count: int,
    rng: np.random.Generator,
) -> tuple[int, Floats, Floats, int]:
    """The count, the sums of the weighted values and of their squares, and in how many states the network matters.

    The values are the loss and shortfall that the network adds, then those of each bus.
    """
    grid = Grid(system, model)
    units = system.supply.units
    shares = _SHARES_WITH_POCKETS if pockets else _SHARES
    if pockets:
        laws = [*laws, _Law(units.chances, (laws[0].branches + laws[-1].branches) / 2, laws[-1].levels)]
    which = rng.choice(len(laws), count, p=shares)
    limits = np.array([law.units.cumsum(axis=0) for law in laws])[which]
    if pockets:
        local = which == len(laws) - 1
        members = rng.choice(pockets.members, local.sum())
        limits[local] = np.where(members[:, None], pockets.chances.cumsum(axis=0), limits[local])
    draw = rng.random((count, len(units.names)))
    state = (draw >= limits[:, 0]).astype(int) + ((draw >= limits[:, 1]) & (units.chances[2] > 0))
    out = rng.random((count, len(grid.tail))) < np.array([law.branches for law in laws])[which]
    level = np.zeros(count, dtype=int)
    for index, law in enumerate(laws):
        level[which == index] = rng.choice(len(levels.step), (which == index).sum(), p=law.levels)
    each = np.arange(len(units.names))
    sample, branch = np.nonzero(out)

    def log_chance(law: _Law) -> Floats:
        of_units = np.log(law.units)[state, each].sum(axis=1)
        odds = law.branches / (1 - law.branches)
        of_branches = np.log1p(-law.branches).sum() + np.bincount(sample, np.log(odds[branch]), count)
        return of_units + of_branches + np.log(law.levels[level])

    with np.errstate(divide="ignore"):
        logs = np.array([log_chance(law) for law in laws])
    if pockets:
        logs[-1] += pockets.log_lean(units.chances, state)
    weight = np.exp(logs[0] - logsumexp(logs, axis=0, b=shares[:, None]))

    available = (units.capacity_w - np.vstack([0 * units.capacity_w, units.lost_w])[state, each]) / WATTS_PER_MW
    generation = available @ eye_array(grid.size, format="csr")[grid.unit_bus] + system.infeed_mw(levels.step[level])
    load = np.outer(levels.load_mw[level], grid.load_mw / grid.load_mw.sum())
    cut = grid.curtail(out, generation, load)
    total = cut.sum(axis=1)
    copper = np.maximum(levels.net_mw[level] - available.sum(axis=1), 0)
    added = np.where(total - copper > 10 * SMALL_MW, total - copper, 0.0)
    values = np.column_stack([(total > 0) & (copper <= SMALL_MW), added, cut > 0, cut])
    return count, weight @ values, weight**2 @ values**2, int(np.count_nonzero(weight * added))


def sample_states(
    system: System,
    model: str = "dc",
    *,
    load: str = "peak",
    precision: float | None = 0.01,
    samples: int = 200_000,
    seed: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
) -> Composite:
    """Draw up to `samples` states, or fewer once EENS has a relative standard error of `precision`.

    `load` is `peak`, held for 8,760 hours, or `year`: the system's own load, with all buses in proportion.
    Maintenance and storage are left out. The result's `converged` says whether the precision was reached.
    """
    require(load in ("peak", "year"), "load", "must be peak or year.")
    require(system.buses["load_mw"].sum() > 0, "buses", "has no load.")
    levels = _Levels.of(system, load)
    hours = system.demand.hours if load == "year" and system.demand.step_h else HOURS_PER_YEAR
    chance, _, shortfall = system.supply.table.at(levels.net_mw)
    exact = np.array([chance.mean(), shortfall.mean()])
    moments = Moments()
    hits = 0
    work = partial(_batch, system, model, levels, _laws(system, levels.net_mw, exact[0]))
    converged = False if precision else None

    def relative_error() -> float:
        edns_mw = exact[1] + moments.mean[1]
        return moments.standard_error[1] / edns_mw if edns_mw else 0.0

    def outlook() -> tuple[float, str]:
        reached = f"EENS to {percent(relative_error())}"
        if not precision:
            return samples, reached
        to_trust = min(moments.count * _FEWEST_HITS / max(hits, 1), _ALWAYS_TRUSTED)
        needed = max(moments.count * (relative_error() / precision) ** 2, to_trust)
        return needed, f"{reached}, aiming at {percent(precision)}"

    options: dict[str, Any] = {"executor": executor, "progress": progress, "unit": "samples", "outlook": outlook}

    def drawn(pockets: _Pockets | None) -> Generator[tuple[int, Floats, Floats, int], None, None]:
        yield from run_batches(partial(work, pockets), samples, _BATCH, seed, **options)

    def batches() -> Iterator[tuple[int, Floats, Floats, int]]:
        """If the first batch shows that loss of load is rare, begin again with pockets of units among the laws."""
        with closing(drawn(None)) as plain:
            count, sums, _, _ = first = next(plain)
            if exact[0] + sums[0] / count >= _RARE:
                yield first
                yield from plain
                return
        yield from drawn(_Pockets.of(system, model))

    for count, sums, squares, new_hits in batches():
        moments.add_sums(count, sums, squares)
        hits += new_hits
        trusted = hits >= _FEWEST_HITS or moments.count >= _ALWAYS_TRUSTED
        if precision and trusted and relative_error() <= precision:
            converged = True
            break

    def indices(lolp: float, edns_mw: float) -> "pd.Series[float]":
        return pd.Series({"lolp": lolp, "edns_mw": edns_mw, "lole_h": lolp * hours, "eens_mwh": edns_mw * hours})

    # Where load is nearly always lost, the weights' scatter can carry an estimate past all that there is to lose.
    mean_mw = levels.load_mw.mean()
    bus_mw = system.buses["load_mw"].to_numpy() * mean_mw / system.buses["load_mw"].sum()
    probability, edns = np.minimum(moments.mean[2:].reshape(2, -1), [np.ones(len(bus_mw)), bus_mw])
    _, edns_error = moments.standard_error[2:].reshape(2, -1)
    columns = {
        "probability": probability,
        "edlc_h": probability * hours,
        "eens_mwh": edns * hours,
        "eens_standard_error_mwh": edns_error * hours,
    }
    buses = pd.DataFrame(columns, pd.Index(system.buses["bus"], name="bus"))
    whole = indices(*exact + np.minimum(moments.mean[:2], np.maximum([1, mean_mw] - exact, 0)))
    require_possible(whole, system.supply.units, levels.load_mw.max(), hours, mean_mw, system.branches)
    error = indices(*moments.standard_error[:2])
    shed_mw = Grid(system, model).intact_shed_mw(system)
    return Composite(whole, buses, "sampling", model, moments.count, 0.0, error, shed_mw, precision, converged)
