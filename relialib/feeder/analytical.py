"""Expected yearly indices, by first-order enumeration: one fault at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from relialib.cost import DamageFunction, InterruptionCost
from relialib.cost.damage import priced_minutes
from relialib.cost.methods import price, sectors_of
from relialib.display import Displayed
from relialib.feeder.arrays import Floats, Ints, range_sums, sums_by
from relialib.feeder.model import KINDS, Model
from relialib.feeder.network import Network
from relialib.feeder.plausibility import require_possible
from relialib.indices import customer_indices, ratio


@dataclass(frozen=True)
class Indices(Displayed):
    """What analysis and simulation both give."""

    system: "pd.Series[float]"
    load_points: pd.DataFrame
    network: Network = field(repr=False)

    @cached_property
    def feeders(self) -> pd.DataFrame:
        """The indices of each feeder's own customers."""
        loads = self.load_points
        columns = ("customers", "average_kw", "failure_rate_per_yr", "outage_h_per_yr", "momentary_per_yr")
        amounts = pd.DataFrame(weigh(*(loads[name] for name in columns)))
        totals = amounts.groupby(loads["feeder"], sort=False).sum()
        return pd.DataFrame({"customers": totals["customers"], **system_indices(totals)})


@dataclass(frozen=True)
class Result(Indices):
    @cached_property
    def contributors(self) -> pd.DataFrame:
        """What each component's outages add to the system indices, largest SAIDI first."""
        model = self.network._model
        components = self.network._components
        share = model.mode_size / model.group_size[model.mode_group]
        rate = model.group_rates(self.network._parameters().rates)[model.mode_group] * model.mode_size
        by_mode = {"outages_per_yr": rate} | {name: v[model.mode_group] * share for name, v in self._by_group.items()}
        sums = {name: np.bincount(model.mode_component, values, len(components)) for name, values in by_mode.items()}
        table = components.assign(**sums)
        table = table[table["type"] != ""].set_index("component")
        table["saidi_share"] = ratio(table["saidi_min"], self.system["saidi_min"])
        return _largest_first(table)

    @cached_property
    def protection_zones(self) -> pd.DataFrame:
        """The same by the nearest breaker, recloser or fuse towards the source, or else by "<feeder> source"."""
        model = self.network._model
        zones = self.network.view.zones.iloc[model.group_zone]
        rate = model.group_rates(self.network._parameters().rates) * model.group_size
        groups = pd.DataFrame({"outages_per_yr": rate, **self._by_group}, pd.Index(zones["guard"], name="zone"))
        table = groups.groupby("zone", sort=False).sum()
        table.insert(0, "feeder", zones.groupby("guard")["guard_feeder"].first())
        table["saidi_share"] = ratio(table["saidi_min"], self.system["saidi_min"])
        return _largest_first(table.rename(index=str.strip))

    @cached_property
    def kinds(self) -> pd.DataFrame:
        """The same by kind of outage: permanent, passive, temporary or planned."""
        kind = pd.Index(np.array(KINDS)[self.network._model.group_kind], name="kind")
        return pd.DataFrame(self._by_group).groupby(kind, sort=False).sum()

    @cached_property
    def _by_group(self) -> dict[str, Floats]:
        model = self.network._model
        customers = self.network._load("customers")
        sustained, momentary, hours = term_rates(self.network)
        people = model.reach(customers) / customers.sum()
        load_kw = model.reach(self.network._load("average_kw"))
        terms = {
            "saifi": sustained * people,
            "saidi_min": 60 * sustained * hours * people,
            "ens_kwh": sustained * hours * load_kw,
            "maifi": momentary * people,
        }
        return {name: sums_by(model.term_group, values, len(model.group_size)) for name, values in terms.items()}


def _largest_first(table: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[np.argsort(-table["saidi_share"].round(12).to_numpy(), kind="stable")]


def term_rates(network: Network) -> tuple[Floats, Floats, Floats]:
    """For each term, per unit of its size: sustained and momentary interruptions a year, and the duration."""
    model = network._model
    parameters = network._parameters()
    outcomes = model.outcomes
    rates = outcomes.rates(parameters.rates)
    hours = outcomes.hours(parameters.times)
    sustained, momentary = rates * ~outcomes.momentary, rates * outcomes.momentary
    return sustained[model.term_outcome], momentary[model.term_outcome], hours[model.term_outcome]


def weigh(customers: Any, load_kw: Any, rate: Any, outage_h: Any, momentary: Any) -> dict[str, Any]:
    """The load-point quantities that add up over a feeder or a system."""
    return {
        "customers": customers,
        "interruptions": customers * rate,
        "customer_h": customers * outage_h,
        "energy_kwh": load_kw * outage_h,
        "blinks": customers * momentary,
        "affected": customers * -np.expm1(-rate),  # interrupted at least once in the year
    }


def system_indices(totals: Any) -> dict[str, Any]:
    return {
        **customer_indices(totals["interruptions"], 60 * totals["customer_h"], totals["customers"]),
        "ens_kwh": totals["energy_kwh"],
        "aens_kwh": ratio(totals["energy_kwh"], totals["customers"]),
        "acci_kwh": ratio(totals["energy_kwh"], totals["affected"]),
        "caifi": ratio(totals["interruptions"], totals["affected"]),
        "maifi": ratio(totals["blinks"], totals["customers"]),
    }


def load_point_table(network: Network, rate: Floats, outage_h: Floats, momentary: Floats) -> pd.DataFrame:
    """From values by place."""
    place = network._model.load_place
    load_kw = network._load("average_kw")
    columns = {
        "feeder": pd.Series(network._feeders[1], network._load_names, object),
        "customers": network._load("customers").copy(),
        "average_kw": load_kw.copy(),
        "failure_rate_per_yr": rate[place],
        "outage_h_per_yr": outage_h[place],
        "duration_h": ratio(outage_h, rate)[place],
        "ens_kwh": load_kw * outage_h[place],
        "momentary_per_yr": momentary[place],
    }
    return pd.DataFrame(columns, network._load_names, copy=False)


def _sum_by_place(model: Model, per_term: Floats) -> Floats:
    if not per_term.any():
        return np.zeros(model.places)
    return range_sums(model.terms.start, model.terms.stop, per_term, model.places)


def evaluate(network: Network) -> Result:
    """Failure rate = sum of rates, and outage time = sum of rate x duration, over the faults that reach a load point.

    Overlapping faults are left out. A load point that nothing interrupts has no mean duration: it is NaN.
    One that would be out for more than the year raises `InputError`.
    """
    model = network._model
    sustained, momentary, hours = term_rates(network)
    by_place = [_sum_by_place(model, values * model.term_size) for values in (sustained, sustained * hours, momentary)]
    require_possible(network, outage_h=by_place[1])
    weights = (np.bincount(model.load_place, network._load(name), model.places) for name in ("customers", "average_kw"))
    totals = {name: values.sum() for name, values in weigh(*weights, *by_place).items()}
    return Result(pd.Series(system_indices(totals)), load_point_table(network, *by_place), network)


def compare(cases: Mapping[str, Network]) -> pd.DataFrame:
    """The system indices of several networks side by side, with each one's change in SAIDI from the first."""
    table = pd.DataFrame({name: evaluate(network).system for name, network in cases.items()}).T.rename_axis("case")
    return table.assign(saidi_change=ratio(table["saidi_min"], table["saidi_min"].iloc[0]) - 1)


def interruption_cost(
    network: Network, damage_functions: Mapping[str, DamageFunction], *, composite_weights: str = "average"
) -> InterruptionCost:
    """ECOST, EENS and IER by CEM, BIM and SIM. Costs are per kW of average load. A momentary interruption is priced at
    its length, or one minute if that is more; it counts in ECOST, and not in IER.
    """
    result = evaluate(network)
    loads = result.load_points.assign(sector=network._load("sector"), peak_kw=network._load("peak_kw"))
    codes, names = pd.factorize(sectors_of(loads, damage_functions))
    functions = [damage_functions[name] for name in names]
    sustained, momentary, _ = term_rates(network)
    return price(
        loads.assign(cost_per_kw_yr=_cost_of_terms(network, sustained, functions, codes)),
        damage_functions,
        result.system["saifi"],
        result.system["caidi_min"],
        composite_weights,
        momentary_per_kw_yr=_cost_of_terms(network, momentary, functions, codes),
    )


def cost_per_kw(network: Network, functions: Sequence[DamageFunction], function_of_load: Ints) -> Floats:
    """By load point, the sum of rate x C(duration) over its interruptions, sustained and momentary."""
    sustained, momentary, _ = term_rates(network)
    return _cost_of_terms(network, sustained + momentary, functions, function_of_load)


def _cost_of_terms(
    network: Network, rates: Floats, functions: Sequence[DamageFunction], function_of_load: Ints
) -> Floats:
    model = network._model
    costs = np.zeros(len(function_of_load))
    often = rates * model.term_size
    minutes = priced_minutes(60 * model.outcomes.hours(network._parameters().times), model.outcomes.momentary)
    for index, function in enumerate(functions):
        by_place = _sum_by_place(model, often * function(minutes)[model.term_outcome])
        costs = np.where(function_of_load == index, by_place[model.load_place], costs)
    return costs
