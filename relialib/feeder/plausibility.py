"""Indices that cannot be, which are refused, and inputs that are far from any real network's, which are noted."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from relialib.errors import Fault, InputError, listing, quote
from relialib.feeder.arrays import Floats, range_sums, sums_by
from relialib.feeder.model import KINDS, Parameters
from relialib.feeder.network import Network
from relialib.indices import FAR, HOURS_PER_YEAR, far_indices
from relialib.labels import count, number, percent

# For lines and for units, the most that is passed without a word. Each is several times the worst that is usual.
_MOST = {
    "failure_rate_per_yr": (5.0, 20.0),
    "temporary_rate_per_yr": (25.0, 100.0),
    "planned_rate_per_yr": (10.0, 20.0),
    "repair_h": (200.0, 2200.0),
    "replacement_h": (200.0, 2200.0),
    "planned_h": (200.0, 2200.0),
    "switching_h": (24.0, 24.0),
}
_MOST_SWITCHING_H = 24.0
_LONGEST_KM = 150.0
_LARGEST_KW = 200_000.0
_KW_PER_CUSTOMER = (0.01, 500.0)
_MANY_CUSTOMERS = 20  # fewer may all be factories
_NAMED = 3


def require_possible(network: Network, parameters: Parameters | None = None, outage_h: Floats | None = None) -> None:
    """Refuse a network in which a load point is out for more than the year, and name what causes it.

    `parameters` stand in for the network's own. `outage_h`, by place, saves working it out again.
    """
    model = network._model
    if outage_h is None:
        outage_h = range_sums(model.terms.start, model.terms.stop, _term_hours(network, parameters), model.places)
    beyond = ~(outage_h <= HOURS_PER_YEAR * (1 + 1e-12))
    if not beyond.any():
        return
    worst = int(np.argmax(outage_h[model.load_place]))
    place = model.load_place[worst]
    reaches = (model.terms.start <= place) & (place < model.terms.stop)
    causes = _causes(network, parameters, np.where(reaches, _term_hours(network, parameters), 0.0))
    others = beyond[model.load_place].sum() - 1
    message = (
        f"{'at the high ends of the ranges, ' * (parameters is not None)}load point {quote(network._load_names[worst])}"
        f" would be out for {number(outage_h[place])} h a year, and a year has {HOURS_PER_YEAR:,.0f}."
        f"{f' The same goes for {others:,} more.' * bool(others)} {causes}"
        " Check the units: rates are a year, lengths in km and times in hours."
    )
    raise InputError(Fault("component_types", message))


def require_possible_ranges(network: Network, rate_spread: float | None, time_spread: float | None) -> None:
    """The same with every rate and time at its high end, which a spread gives in place of the `_high` columns."""
    usual, high = network._parameters(), network._parameters("_high")
    rates = high.rates if rate_spread is None else usual.rates * (1 + rate_spread)
    times = high.times if time_spread is None else usual.times * (1 + time_spread)
    require_possible(network)
    require_possible(network, Parameters(rates, times))


def unlikely(network: Network) -> list[str]:
    """Notes on the indices and inputs that are far from those of real networks."""
    return [*_indices(network), *_types(network), *_sizes(network)]


def _term_rates(network: Network, parameters: Parameters | None) -> Floats:
    """Sustained interruptions a year, per unit of a term's size."""
    model = network._model
    rates = model.outcomes.rates((parameters or network._parameters()).rates)
    return (rates * ~model.outcomes.momentary)[model.term_outcome]


def _term_hours(network: Network, parameters: Parameters | None) -> Floats:
    model = network._model
    hours = model.outcomes.hours((parameters or network._parameters()).times)
    return _term_rates(network, parameters) * model.term_size * hours[model.term_outcome]


def _causes(network: Network, parameters: Parameters | None, per_term: Floats) -> str:
    """The types that add most to a total over the terms, each with its numbers and its largest component."""
    model = network._model
    parameters = parameters or network._parameters()
    by_group = sums_by(model.term_group, per_term, len(model.group_size))
    hours = model.outcomes.hours(parameters.times)[model.term_outcome]
    longest_h = np.zeros(len(by_group))
    np.maximum.at(longest_h, model.term_group, np.where(per_term > 0, hours, 0.0))
    group = model.mode_group
    modes = _components(network).iloc[model.mode_component].reset_index(drop=True)
    modes = modes.assign(
        kind=np.array(KINDS)[model.group_kind[group]],
        rate=model.group_rates(parameters.rates)[group],
        hours=longest_h[group],
        amount=by_group[group] * model.mode_size / model.group_size[group],
    )
    modes = modes[modes["amount"] > 0].sort_values("amount", ascending=False, kind="stable")
    modes["share"] = modes["amount"] / float(modes["amount"].sum()) if np.isfinite(per_term).all() else np.nan
    shares = modes.groupby(["type", "kind"], sort=False)["share"].sum().nlargest(_NAMED)
    told = []
    for (name, kind), share in shares[(shares >= 0.05) | (shares == shares.max())].items():
        own = modes[(modes["type"] == name) & (modes["kind"] == kind)]
        first = own.iloc[0]
        by_length = not np.isnan(first["km"])
        extent = f"on {number(own['km'].sum())} km" if by_length else f"on {count(len(own), 'unit')}"
        told.append(
            f"Type {quote(name)} gives {percent(share)} of it: {number(first['rate'])} {kind} outages a year"
            f" per {'km' if by_length else 'unit'}, of up to {number(own['hours'].max())} h, {extent}, most of all"
            f" {first['element']} {quote(first['component'])}" + f" ({number(first['km'])} km)" * by_length + "."
        )
    return " ".join(told)


def _components(network: Network) -> pd.DataFrame:
    """With the `km` of those that fail by length."""
    types, components = network._frames["component_types"], network._components
    km = network._frames["sections"]["length_km"].reindex(components.index)
    return components.assign(km=km.where(components["type"].isin(types.loc[types["per"] == "km", "type"])))


def _indices(network: Network) -> Iterator[str]:
    model = network._model
    customers = network._load("customers")
    saifi = _term_rates(network, None) * model.reach(customers) / customers.sum()
    saidi_min = 60 * saifi * model.outcomes.hours(network._parameters().times)[model.term_outcome]
    if far := far_indices(saifi.sum(), saidi_min.sum()):
        per_term = saifi if "SAIFI" in far else saidi_min
        yield f"The network has {far}, {FAR}. {_causes(network, None, per_term)}"


def _types(network: Network) -> Iterator[str]:
    types = network._frames["component_types"]
    types = types[types["type"].isin(network._components["type"].unique())]
    for column, (for_lines, for_units) in _MOST.items():
        for per, most in (("km", for_lines), ("unit", for_units)):
            values = types[types["per"] == per].set_index("type")[column]
            unit = "h" if column.endswith("_h") else f"a year per {per}"
            yield from _above("component_types", values, most, unit)


def _sizes(network: Network) -> Iterator[str]:
    frames = network._frames
    yield from _above("sections", frames["sections"].set_index("section")["length_km"], _LONGEST_KM, "km")
    for table, key in (("devices", "device"), ("ties", "tie")):
        yield from _above(table, frames[table].set_index(key)["switching_h"], _MOST_SWITCHING_H, "h")
    loads = frames["load_points"].set_index("load_point")
    yield from _above("load_points", loads["average_kw"], _LARGEST_KW, "kW")
    least, most = _KW_PER_CUSTOMER
    many = loads[loads["customers"] >= _MANY_CUSTOMERS]
    yield from _above("load_points", (many["average_kw"] / many["customers"]).rename("load per customer"), most, "kW")
    if 0 < (each_kw := loads["average_kw"].sum() / loads["customers"].sum()) < least:
        yield f"load_points: the mean load per customer is {number(each_kw)} kW, {FAR}. Check that it is not in MW."


def _above(table: str, values: "pd.Series[float]", most: float, unit: str) -> Iterator[str]:
    if len(far := values[values > most]):
        named = [f"{quote(name)} ({number(value)})" for name, value in far.nlargest(_NAMED).items()]
        named += [f"{len(far) - _NAMED:,} more"] * (len(far) > _NAMED)
        yield f"{table}: {values.name} is over {number(most)} {unit} for {listing(named)}, {FAR}. Check its unit."
