"""Fuzzy indices from fuzzy component data. Each cut is the range of the crisp index over the inputs' cuts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from relialib.cost import DamageFunction
from relialib.cost.methods import sectors_of, system_composite
from relialib.display import Displayed
from relialib.errors import require, require_choice, suggestion
from relialib.feeder.arrays import Floats, Ints, sums_by
from relialib.feeder.extremes import HIGH, LOW, Box, CostSearch, Units
from relialib.feeder.fuzzy_bim import BasicIndices
from relialib.feeder.model import RATES, TIMES
from relialib.feeder.network import Network
from relialib.feeder.plausibility import require_possible_ranges
from relialib.feeder.published import Rules, rules_of
from relialib.fuzzy import FuzzyNumber
from relialib.fuzzy.number import LEVELS, alpha_levels
from relialib.indices import HOURS_PER_YEAR, ratio

Fuzzies = dict[str, FuzzyNumber]


@dataclass(frozen=True)
class FuzzyResult(Displayed):
    """An index that is undefined, such as the mean duration of no interruptions, is left out."""

    network: Network = field(repr=False)
    dependence: str
    convention: str
    _box: Box = field(repr=False)

    @cached_property
    def system(self) -> Fuzzies:
        people, load_kw, customers = self._weights
        saifi, saidi_h, *caidi_h = self._rate_time_duration(self._units, people)
        energy = FuzzyNumber.hull(*self._units.total(self._box, load_kw, True))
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
        names = self.network._load_names
        model = self.network._model
        require(name in names, "load_point", f'"{name}" is not in load_points.{suggestion(name, names)}')
        place = model.load_place[names.get_loc(name)]
        weights = self._gather(model.term_size * ((model.terms.start <= place) & (place < model.terms.stop)))
        used = weights > 0
        units = Units(self._units.outcomes.where(used), self._units.owner[used])
        numbers = self._rate_time_duration(units, weights[used])
        return dict(zip(("failure_rate_per_yr", "outage_h_per_yr", "duration_h"), numbers, strict=False))

    def defuzzify(self, number: FuzzyNumber) -> Any:
        """The area centroid, or what the published convention uses in its place."""
        return self._rules.defuzzify(number)

    def table(self, numbers: Mapping[str, FuzzyNumber] | None = None) -> pd.DataFrame:
        """Support, peak and defuzzified value of the system indices, or of any fuzzy numbers."""
        rows = {name: [n.low[0], n.peak, n.high[0], self.defuzzify(n)] for name, n in (numbers or self.system).items()}
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["low", "peak", "high", "defuzzified"])
        return table.rename_axis("quantity")

    def load_points(self, names: Iterable[str] | None = None) -> pd.DataFrame:
        """The same for some load points, or all. Each takes one pass over the network."""
        chosen = self.network._load_names if names is None else names
        return pd.concat({name: self.table(self.load_point(name)) for name in chosen}, names=["load_point"])

    def cost(self, damage_functions: Mapping[str, DamageFunction], *, composite_weights: str = "average") -> Fuzzies:
        """ECOST by CEM, and IER by CEM, BIM and SIM. The damage functions may be fuzzy too.

        ECOST includes momentary interruptions, and IER does not.
        """
        loads = self.network._frames["load_points"]
        sector = sectors_of(loads, damage_functions)
        load_kw = self.network._load("average_kw")
        own_kw = {name: load_kw * (sector == name).to_numpy() for name in sector.unique()}
        search = CostSearch(self._units, {name: self._reach(kw) for name, kw in own_kw.items()}, damage_functions)
        momentary = self._momentary_cost(own_kw, damage_functions)
        energy = self.system["ens_kwh"]
        if not energy.peak > 0:
            return {} if momentary is None else {"ecost_cem_per_yr": momentary}

        def extremes(per_kwh: bool) -> FuzzyNumber:
            return FuzzyNumber.hull(*(search.extreme(self._box, end, per_kwh) for end in (LOW, HIGH)))

        sustained = extremes(per_kwh=False)
        composite = system_composite(loads, damage_functions, composite_weights)
        numbers = {
            "ecost_cem_per_yr": sustained if momentary is None else sustained + momentary,
            "ier_cem_per_kwh": self._rules.ratio(sustained, energy, lambda: extremes(per_kwh=True)),
        }
        basic = self._basic_indices(own_kw, damage_functions)
        numbers["ier_bim_per_kwh"] = self._rules.either(basic.by_interval, basic.by_search)(self._box)
        caidi_min = self.system.get("caidi_min")
        if caidi_min is not None and caidi_min.low[0] > 0:
            numbers["ier_sim_per_kwh"] = self._ier_at(caidi_min, composite)
        return numbers

    def _basic_indices(self, own_kw: Mapping[str, Floats], functions: Mapping[str, DamageFunction]) -> BasicIndices:
        model = self.network._model
        terms, unit, sample = self._term_unit
        places = np.append(model.terms.start[terms], model.terms.stop[terms]), np.tile(unit, 2)
        edges = csr_array((np.outer([1, -1], model.term_size[terms]).ravel(), places), (model.places + 1, len(sample)))
        sector_kw = {name: sums_by(model.load_place, kw, model.places) for name, kw in own_kw.items()}
        return BasicIndices(self._units, edges, sector_kw, functions)

    def _momentary_cost(
        self, own_kw: Mapping[str, Floats], functions: Mapping[str, DamageFunction]
    ) -> FuzzyNumber | None:
        """It rises with the rates and times as the sustained cost does, so the ends of the two add up."""
        model = self.network._model
        momentary = model.outcomes.momentary
        if not momentary.any():
            return None
        outcomes = model.outcomes.where(momentary)
        sector_kw = {
            name: sums_by(model.term_outcome, model.reach(kw), len(momentary))[momentary] for name, kw in own_kw.items()
        }
        search = CostSearch(Units(outcomes, outcomes.type), sector_kw, functions)
        return FuzzyNumber.hull(*(search.extreme(self._box, end, per_kwh=False) for end in (LOW, HIGH)))

    def _ier_at(self, caidi_min: FuzzyNumber, composite: DamageFunction) -> FuzzyNumber:
        """Cost per kW over hours, tried along each cut of the duration and at the damage function's corners."""
        least, most = caidi_min.low[:, None], caidi_min.high[:, None]
        even = least + (most - least) * np.linspace(0, 1, 201)
        minutes = np.hstack([even, np.clip(composite.duration_min, least, most)])
        low, high = composite.cut(minutes, self._box.alpha[:, None])

        def extremes() -> FuzzyNumber:
            return FuzzyNumber.hull((60 * low / minutes).min(axis=1), (60 * high / minutes).max(axis=1))

        per_kw = FuzzyNumber.hull(low.min(axis=1), high.max(axis=1))
        return self._rules.ratio(per_kw, caidi_min / 60, extremes)

    def widths(self, index: str = "saidi_min") -> pd.DataFrame:
        """For each fuzzy input, how much narrower the index's support would be if that input alone were known
        exactly.
        """
        require_choice(index, "index", ("saifi", "saidi_min", "ens_kwh"))
        types = self.network._frames["component_types"]
        outcomes = self._units.outcomes
        people, load_kw, _ = self._weights
        weights = {"saifi": people, "saidi_min": 60 * people, "ens_kwh": load_kw}[index]
        feet = {"rates": self._box.rates[..., 0], "times": self._box.times[..., 0]}

        def by_type(rates: Floats, times: Floats) -> Floats:
            """These indices are sums over the types, so one pass settles an input for every type at once."""
            low, high = (
                outcomes.rates(rates[end]) * (1 if index == "saifi" else outcomes.hours(times[end]))
                for end in (LOW, HIGH)
            )
            return sums_by(outcomes.type, weights * (high - low), len(types))

        whole = by_type(**feet)
        rows = []
        replaced = types["replacement_h"].notna().to_numpy() & (self.network._options["restoration"] == "replacement")
        for part, names in (("rates", RATES), ("times", TIMES)):
            for row, name in enumerate(names):
                known = feet[part].copy()
                known[:, row] = getattr(self._box, part)[LOW, row, :, -1]
                removed = whole - by_type(**feet | {part: known})
                fuzzy_types = np.flatnonzero(feet[part][LOW, row] < feet[part][HIGH, row])
                for column in np.intersect1d(outcomes.type, fuzzy_types):
                    label = "replacement_h" if name == "repair_h" and replaced[column] else name
                    width = whole.sum() - removed[column]
                    rows.append((types["type"].iat[column], label, width, ratio(removed[column], whole.sum())))
        table = pd.DataFrame(rows, columns=["type", "input", "width_if_known", "share_removed"])
        table = table.set_index(["type", "input"])
        return table.iloc[np.argsort(-table["share_removed"].to_numpy(float).round(12), kind="stable")]

    @property
    def _rules(self) -> Rules:
        return rules_of(self.convention)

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
        model = self.network._model
        _, _, sample = self._term_unit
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

    def _rate_time_duration(self, units: Units, weights: Floats) -> list[FuzzyNumber]:
        """The duration is left out where it is undefined."""
        rate, time = (FuzzyNumber.hull(*units.total(self._box, weights, timed)) for timed in (False, True))
        if not self._rules.can_divide_by(rate):
            return [rate, time]

        def extremes() -> FuzzyNumber:
            return FuzzyNumber.hull(*(units.mean_duration(self._box, weights, end)[0] for end in (LOW, HIGH)))

        return [rate, time, self._rules.ratio(time, rate, extremes)]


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
    rules_of(convention)  # an unknown name is refused here, not when the result is first read
    alpha = alpha_levels(levels)
    usual = network._parameters()
    stated = [network._parameters(end) for end in ("_low", "_high")]
    cuts = []
    for part, spread in (("rates", rate_spread), ("times", time_spread)):
        require(spread is None or 0 <= spread < 1, f"{part[:-1]}_spread", "must be at least 0 and under 1.")
        peak = getattr(usual, part)
        feet = np.array(
            [getattr(end, part) for end in stated] if spread is None else [peak * (1 - spread), peak * (1 + spread)]
        )
        cuts.append(peak[..., None] + (feet - peak)[..., None] * (1 - alpha))
    require_possible_ranges(network, rate_spread, time_spread)
    return FuzzyResult(network, dependence, convention, Box(cuts[0], cuts[1], alpha))
