"""What each step of a plan saves on top of those before it: as expected, at the extremes, and in random draws."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from relialib.cost import DamageFunction
from relialib.feeder.arrays import Floats, Ints
from relialib.feeder.trials import outages
from relialib.planning.baseline import totals_and_shares
from relialib.planning.optimiser.parts import COST, MINUTES, NORMAL, STORM, Part
from relialib.planning.options import Options

EXPECTED, ALL_LOW, ALL_HIGH, FIRST_DRAW = range(4)
_DRAWS = 400
_STRETCH = 0.25  # times are stretched by this share, to find how savings follow them
# The deviations of the logarithms of data that have no range: a factor of about two, and of about a half.
_UNRANGED = {"failure_rate_per_yr": 0.45, "repair_h": 0.25, "switching_h": 0.25}
_MOST_DRIFT = 0.25  # the ranges that a short log gives already hold most of its doubt
_SHARED_BY_ALL, _SHARED_BY_FEEDER = 0.15, 0.25  # of the variance of a calibrated zone's factor


class Step(NamedTuple):
    is_line: bool  # of maintenance; or else an action
    number: int


class Savings(NamedTuple):
    amounts: Floats  # by step, case and amount. The cases are `EXPECTED`, `ALL_LOW`, `ALL_HIGH`, and then the draws.
    storm_min: Floats  # by step, the expected customer-minutes on storm days


def savings(options: Options, steps: Sequence[Step], spending: Floats) -> Savings:
    """Rates, times, causes, effects and prices are each drawn once, and carried through all the steps."""
    system = options.system
    cases = _Cases(options)
    faults, mix = cases.causes()
    changes: dict[int, list[tuple[Ints, Floats, Floats]]] = defaultdict(list)
    if options.network:
        faults = np.zeros(faults.shape)
        for action, feeders, amounts, planned in _network_steps(options, cases, steps):
            if action is None:
                faults[feeders] += amounts
            else:
                changes[action].append((feeders, amounts, planned))
    by_line, strength = cases.maintenance(spending), cases.measures()
    upkeep = np.ones(mix.shape[:3])
    first_measure = len(options.candidates)

    def outages_on(feeders: Ints) -> Floats:
        return np.einsum("fda,fdksa,fdk->dsa", faults[feeders], mix[feeders], upkeep[feeders])

    amounts, storm_min = np.zeros((len(steps), cases.count, 3)), np.zeros(len(steps))
    for row, (is_line, number) in enumerate(steps):
        saved = np.zeros((cases.count, 2, 3))
        if is_line or number >= first_measure:
            measure = number - first_measure
            feeder = system.splits.feeder[[number]] if is_line else system.measures.feeder[[measure]]
            saved += outages_on(feeder)
            if is_line:
                upkeep[feeder] += by_line[:, number]
            else:
                removed = strength[measure, :, None, None, None] * system.measures.effects[measure]
                mix[feeder] *= 1 - np.minimum(removed, 1.0)
            saved -= outages_on(feeder)
        for feeders, change, planned in () if is_line else changes[number]:
            saved -= np.einsum("fda,fdksa,fdk->dsa", change, mix[feeders], upkeep[feeders])
            saved[:, NORMAL] -= planned
            faults[feeders] += change
        amounts[row], storm_min[row] = saved.sum(axis=1), saved[EXPECTED, STORM, MINUTES]
    amounts[..., COST] *= cases.prices()
    return Savings(amounts, storm_min)


def _network_steps(
    options: Options, cases: "_Cases", steps: Sequence[Step]
) -> Iterator[tuple[int | None, Ints, Floats, Floats]]:
    """Each circuit's outages (with no action), and their change at each action: by feeder and case, and planned."""
    place = {number: row for row, (is_line, number) in enumerate(steps) if not is_line}
    parts: list[tuple[Part, list[int]]] = []
    trials = []
    for part in options.system.exact:
        assert part.circuit
        numbers = part.circuit.changes.tolist()
        own = sorted(
            (column for column, number in enumerate(numbers) if number in place), key=lambda c: place[numbers[c]]
        )
        made = np.zeros((len(own) + 1, len(numbers)), bool)
        made[:, own] = np.tri(len(own) + 1, len(own), -1, bool)
        parts.append((part, [numbers[column] for column in own]))
        trials.append((part.circuit, made))
    paces = (outages(trials, *pace) for pace in ((1.0, 1.0), (1 + _STRETCH, 1.0), (1.0, 1 + _STRETCH)))
    for (part, actions), (circuit, made), usual, *stretched in zip(parts, trials, *paces, strict=True):
        terms = np.stack([usual, *((each - usual) / _STRETCH for each in stretched)], axis=2)
        terms = np.diff(terms * part.left(made)[:, :, None, None], axis=0, prepend=0.0)
        rate, repair, switching = cases.of_types(circuit.groups["type"], circuit.groups["feeder"])
        factors = np.stack([rate, rate * (repair - 1), rate * (switching - 1)], axis=2)
        for action, term in zip([None, *actions], terms, strict=True):
            is_planned = part.slot == len(part.feeders)
            moved = np.flatnonzero(term.any(axis=(1, 2)) & ~is_planned)
            slots, slot = np.unique(part.slot[moved], return_inverse=True)
            by_feeder = np.zeros((len(slots), cases.count, 3))
            np.add.at(by_feeder, slot, factors[moved] @ term[moved])
            yield action, part.feeders[slots], by_feeder, term[is_planned, 0].sum(axis=0)


class _Cases:
    """Factors on what is uncertain, with the cases last. Each has a mean of 1."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.rng = np.random.default_rng(options.settings.seed)
        self.count = FIRST_DRAW + _DRAWS
        self.tail = (1 - options.settings.confidence) / 2
        self.reach = float(ndtri(1 - self.tail))
        if network := options.network:
            types = network.component_types
            name, _, zone = (column for _, column in types["type"].str.partition(" @ ").items())
            self._is_zone = (zone != "").to_numpy()
            self._key, keys = pd.factorize(zone.where(self._is_zone, "type " + name))
            self._sigma = np.array([self._type_sigma(types, column) for column in _UNRANGED])
            self._own = self.rng.standard_normal((3, len(keys), _DRAWS), np.float32)
            self._shared = np.sqrt(_SHARED_BY_ALL) * self._normal(3, 1)
            self._shared = self._shared + np.sqrt(_SHARED_BY_FEEDER) * self._normal(3, len(options.system.shares))

    def _normal(self, *shape: int) -> Floats:
        return self.rng.standard_normal((*shape, _DRAWS))

    def _lognormal(self, sigma: Floats, normal: Floats) -> Floats:
        ends = np.broadcast_to([-self.reach, self.reach], (*normal.shape[:-1], 2))
        factors = np.exp(sigma[..., None] * np.concatenate([ends, normal], axis=-1) - sigma[..., None] ** 2 / 2)
        return np.concatenate([np.ones_like(factors[..., :1]), factors], axis=-1)

    def _type_sigma(self, types: pd.DataFrame, column: str) -> Floats:
        settings = self.options.settings
        spread = settings.rate_spread if column == "failure_rate_per_yr" else settings.time_spread
        if spread is not None:
            return np.full(len(types), np.log((1 + spread) / (1 - spread)) / 2 / self.reach)
        usual, low, high = (types[column + end] for end in ("", "_low", "_high"))
        width = np.log(high.fillna(usual).clip(lower=1e-12) / low.fillna(usual).clip(lower=usual / 10 + 1e-12))
        return np.where(low.isna() & high.isna(), _UNRANGED[column], width.clip(lower=0) / 2 / self.reach)

    def of_types(self, of_type: Ints, feeder: Ints) -> Floats:
        """On the rates, repair times and switching times of groups of failure modes."""
        own = self._own[:, self._key[of_type]]
        pooled = self._shared[:, feeder] + np.sqrt(1 - _SHARED_BY_ALL - _SHARED_BY_FEEDER) * own
        return self._lognormal(self._sigma[:, of_type], np.where(self._is_zone[of_type, None], pooled, own))

    def causes(self) -> tuple[Floats, Floats]:
        """By feeder and case: the log's outages, and their shares by cause and kind of day."""
        options = self.options
        feeders, causes = options.system.shares.shape[:2]
        if options.burden is None:
            return np.ones((feeders, self.count, 3)), np.repeat(options.system.shares[:, None], self.count, axis=1)
        draws = np.stack(options.burden.draw(self.rng, _DRAWS), axis=2)
        ends = np.quantile(draws, [self.tail, 1 - self.tail], axis=0)
        factors = np.concatenate([np.ones_like(draws[:1]), ends, draws]).swapaxes(0, 1)
        totals, shares = totals_and_shares(options.cells, feeders, causes, factors)
        if options.network and self._is_zone.any():
            # A calibrated network's ranges are for the log's years. The log shows how far next year's level may differ.
            sigma = min(np.sqrt(options.burden.expected.normal.variances.system), _MOST_DRIFT)
            shares = shares * self._lognormal(np.array(sigma), self._normal())[:, None, None, None]
        return totals, shares

    def maintenance(self, spending: Floats) -> Floats:
        """By case, line and cause, the change in faults. A low case is one in which money does little."""
        upkeep, splits = self.options.upkeep, self.options.system.splits
        if upkeep is None:
            return np.zeros(0)
        usual, draws = upkeep.change(spending), upkeep.draw_changes(spending, self.rng, _DRAWS)
        ends = np.quantile(draws, [1 - self.tail, self.tail], axis=0)
        return splits.by_line(np.vstack([usual, ends, draws]))

    def measures(self) -> Floats:
        """An effect has its range as its limits at the study's confidence. A measure's is alike in all places."""
        table = self.options.measures
        if table.empty:
            return np.zeros(0)
        low, usual, high = table[["effect_low", "effect", "effect_high"]].to_numpy(float).T[:, :, None]
        of_measure, names = pd.factorize(table["measure"])
        normal = self._normal(len(names))[of_measure]
        drawn = usual + np.where(normal < 0, usual - low, high - usual) * normal / self.reach
        return np.clip(np.hstack([usual, low, high, drawn]), 0.0, 1.0) / usual

    def prices(self) -> Floats:
        """From the ranges of the damage functions at one hour, if they have any."""
        tariff = self.options.tariff
        ends = np.zeros(2)
        for function, amount in zip(tariff.functions, tariff.amounts.sum(axis=0), strict=True) if tariff else ():
            ends += amount * np.array(function.cut(60.0, 0.0)) if isinstance(function, DamageFunction) else 0.0
        sigma = np.log(ends[1] / max(ends[0], ends[1] / 10)) / 2 / self.reach if ends[1] else 0.0
        return self._lognormal(np.array(sigma), self._normal())
