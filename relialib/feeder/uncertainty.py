"""Fuzzy indices from fuzzy component data. Each cut is the range of the crisp index over the inputs' cuts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from relialib.cost import DamageFunction
from relialib.cost.methods import sectors_of, system_composite
from relialib.errors import require, require_choice, suggestion
from relialib.feeder import published
from relialib.feeder.arrays import Floats, Ints, sums_by
from relialib.feeder.extremes import HIGH, LOW, Box, CostSearch, Units
from relialib.feeder.model import RATES, TIMES
from relialib.feeder.network import Network
from relialib.fuzzy import FuzzyNumber
from relialib.fuzzy.number import LEVELS, alpha_levels
from relialib.indices import HOURS_PER_YEAR, ratio

Fuzzies = dict[str, FuzzyNumber]


@dataclass(frozen=True)
class FuzzyResult:
    """An index that is undefined, such as the mean duration of no interruptions, is left out."""

    network: Network = field(repr=False)
    dependence: str
    convention: str
    _box: Box = field(repr=False)

    @cached_property
    def system(self) -> Fuzzies:
        (people, load_kw, customers), box = self._weights, self._box
        saifi, saidi_h, *caidi_h = self._rate_time_duration(self._units, box, people)
        energy = FuzzyNumber.hull(*self._units.total(box, load_kw, True))
        return {
            "saifi": saifi,
            "saidi_min": saidi_h * 60,
            **({"caidi_min": caidi_h[0] * 60} if caidi_h else {}),
            "asai": 1 - saidi_h / HOURS_PER_YEAR,
            "asui": saidi_h / HOURS_PER_YEAR,
            "ens_kwh": energy,
            "aens_kwh": energy / customers,
        }

    def load_point(self, name: str) -> Fuzzies:
        """failure_rate_per_yr, outage_h_per_yr and duration_h of one load point."""
        names, model = self.network._load_names, self.network._model
        require(name in names, "load_point", f'"{name}" is not in load_points.{suggestion(name, names)}')
        place = model.load_place[names.get_loc(name)]
        weights = self._gather(model.term_size * ((model.terms.start <= place) & (place < model.terms.stop)))
        used = weights > 0
        units = Units(self._units.outcomes.where(used), self._units.owner[used])
        numbers = self._rate_time_duration(units, self._box, weights[used])
        return dict(zip(("failure_rate_per_yr", "outage_h_per_yr", "duration_h"), numbers, strict=False))

    def defuzzify(self, number: FuzzyNumber) -> Any:
        """The area centroid, or what the published convention uses in its place."""
        return published.defuzzify(number) if self.convention == "published" else number.defuzzify()

    def table(self, numbers: Mapping[str, FuzzyNumber] | None = None) -> pd.DataFrame:
        """Support, peak and defuzzified value of the system indices, or of any fuzzy numbers."""
        rows = {name: [n.low[0], n.peak, n.high[0], self.defuzzify(n)] for name, n in (numbers or self.system).items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=["low", "peak", "high", "defuzzified"]).rename_axis(
            "quantity"
        )

    def load_points(self, names: Iterable[str] | None = None) -> pd.DataFrame:
        """The same for some load points, or all. Each takes one pass over the network."""
        chosen = self.network._load_names if names is None else names
        return pd.concat({name: self.table(self.load_point(name)) for name in chosen}, names=["load_point"])

    def cost(self, damage_functions: Mapping[str, DamageFunction], *, composite_weights: str = "average") -> Fuzzies:
        """ECOST and IER by CEM, and IER by SIM. The damage functions may be fuzzy too."""
        loads, box = self.network._frames["load_points"], self._box
        sector, load_kw = sectors_of(loads, damage_functions), self.network._load("average_kw")
        sector_kw = {name: self._reach(load_kw * (sector == name).to_numpy()) for name in sector.unique()}
        search = CostSearch(self._units, sector_kw, damage_functions)
        if not self.system["ens_kwh"].peak > 0:
            return {}
        numbers = {"ecost_cem_per_yr": FuzzyNumber.hull(*(search.extreme(box, end, False) for end in (LOW, HIGH)))}
        whole = system_composite(loads, damage_functions, composite_weights)
        caidi_min = self.system.get("caidi_min")
        if self.convention == "published":
            numbers["ier_cem_per_kwh"] = published.interval_ratio(numbers["ecost_cem_per_yr"], self.system["ens_kwh"])
        else:
            numbers["ier_cem_per_kwh"] = FuzzyNumber.hull(*(search.extreme(box, end, True) for end in (LOW, HIGH)))
        if caidi_min is not None and caidi_min.low[0] > 0:
            least, most = caidi_min.low[:, None], caidi_min.high[:, None]
            minutes = np.hstack(
                [least + (most - least) * np.linspace(0, 1, 201), np.clip(whole.duration_min, least, most)]
            )
            low, high = whole.cut(minutes, box.alpha[:, None])
            if self.convention == "published":
                per_kw = FuzzyNumber.hull(low.min(axis=1), high.max(axis=1))
                numbers["ier_sim_per_kwh"] = published.interval_ratio(per_kw, caidi_min / 60)
            else:
                numbers["ier_sim_per_kwh"] = FuzzyNumber.hull(
                    (60 * low / minutes).min(axis=1), (60 * high / minutes).max(axis=1)
                )
        return numbers

    def widths(self, index: str = "saidi_min") -> pd.DataFrame:
        """For each fuzzy input, how much narrower the index's support would be if that input alone were known
        exactly.
        """
        require_choice(index, "index", ("saifi", "saidi_min", "ens_kwh"))
        types, outcomes = self.network._frames["component_types"], self._units.outcomes
        weights = {"saifi": self._weights[0], "saidi_min": 60 * self._weights[0], "ens_kwh": self._weights[1]}[index]
        feet = {"rates": self._box.rates[..., 0], "times": self._box.times[..., 0]}

        def by_type(rates: Floats, times: Floats) -> Floats:
            """These indices are sums over the types, so one pass settles an input for every type at once."""
            low, high = (
                outcomes.rates(rates[end]) * (1 if index == "saifi" else outcomes.hours(times[end]))
                for end in (LOW, HIGH)
            )
            return sums_by(outcomes.type, weights * (high - low), len(types))

        whole, rows = by_type(**feet), []
        replaced = types["replacement_h"].notna().to_numpy() & (self.network._options["restoration"] == "replacement")
        for part, names in (("rates", RATES), ("times", TIMES)):
            for row, name in enumerate(names):
                known = feet[part].copy()
                known[:, row] = getattr(self._box, part)[LOW, row, :, -1]
                removed = whole - by_type(**feet | {part: known})
                for column in np.intersect1d(
                    outcomes.type, np.flatnonzero(feet[part][LOW, row] < feet[part][HIGH, row])
                ):
                    label = "replacement_h" if name == "repair_h" and replaced[column] else name
                    rows.append(
                        (
                            types["type"].iat[column],
                            label,
                            whole.sum() - removed[column],
                            ratio(removed[column], whole.sum()),
                        )
                    )
        table = pd.DataFrame(rows, columns=["type", "input", "width_if_known", "share_removed"]).set_index(
            ["type", "input"]
        )
        return table.iloc[np.argsort(-table["share_removed"].to_numpy(float).round(12), kind="stable")]

    @cached_property
    def _term_unit(self) -> tuple[Ints, Ints, Ints]:
        """The sustained terms, the unit of each, and one term of each unit."""
        model = self.network._model
        terms = np.flatnonzero(~model.terms.momentary)
        key = model.term_outcome[terms]
        if self.dependence == "independent":
            key = key + model.term_group[terms] * len(model.outcomes.kind)
        unit, distinct = pd.factorize(key)
        sample = np.empty(len(distinct), dtype=np.int64)
        sample[unit] = terms
        return terms, unit, sample

    @cached_property
    def _units(self) -> Units:
        model, sample = self.network._model, self._term_unit[2]
        outcomes = model.outcomes.where(model.term_outcome[sample])
        # Components of one type in one zone have the same effects, so they reach their extremes together anyway.
        zone = model.group_zone[model.term_group[sample]] if self.dependence == "independent" else 0
        return Units(outcomes, zone * self._box.rates.shape[2] + outcomes.type)

    def _gather(self, per_term: Floats) -> Floats:
        terms, unit, sample = self._term_unit
        return sums_by(unit, per_term[terms], len(sample))

    def _reach(self, per_load: Floats) -> Floats:
        return self._gather(self.network._model.reach(per_load))

    @cached_property
    def _weights(self) -> tuple[Floats, Floats, float]:
        customers = self.network._load("customers")
        return self._reach(customers) / customers.sum(), self._reach(self.network._load("average_kw")), customers.sum()

    def _rate_time_duration(self, units: Units, box: Box, weights: Floats) -> list[FuzzyNumber]:
        rate, time = (FuzzyNumber.hull(*units.total(box, weights, timed)) for timed in (False, True))
        if not rate.peak > 0:
            return [rate, time]
        if self.convention == "published":
            return [rate, time, published.interval_ratio(time, rate)] if rate.low[0] > 0 else [rate, time]
        return [rate, time, FuzzyNumber.hull(*(units.mean_duration(box, weights, end)[0] for end in (LOW, HIGH)))]


def evaluate_fuzzy(
    network: Network,
    *,
    rate_spread: float | None = None,
    time_spread: float | None = None,
    dependence: str = "shared",
    convention: str = "corrected",
    levels: int = LEVELS,
) -> FuzzyResult:
    """Inputs are triangles from the types' `_low` and `_high` columns, or from a spread: 0.2 is 20 % either way.

    With `shared`, all components of a type move together; with `independent`, each moves alone, which widens the
    ratios. The `published` convention divides intervals instead, and is wider than either.
    """
    require_choice(dependence, "dependence", ("shared", "independent"))
    require_choice(convention, "convention", ("corrected", "published"))
    alpha, usual = alpha_levels(levels), network._parameters()
    stated = [network._parameters(end) for end in ("_low", "_high")]
    cuts = []
    for part, spread in (("rates", rate_spread), ("times", time_spread)):
        require(spread is None or 0 <= spread < 1, f"{part[:-1]}_spread", "must be at least 0 and under 1.")
        peak = getattr(usual, part)
        feet = np.array(
            [getattr(end, part) for end in stated] if spread is None else [peak * (1 - spread), peak * (1 + spread)]
        )
        cuts.append(peak[..., None] + (feet - peak)[..., None] * (1 - alpha))
    return FuzzyResult(network, dependence, convention, Box(cuts[0], cuts[1], alpha))
