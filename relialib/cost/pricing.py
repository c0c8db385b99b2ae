"""What one interruption costs the average customer, for a study that may have no more than a log."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relialib.cost.damage import Floats, read_damage_functions, survey_functions
from relialib.display import Displayed
from relialib.errors import Findings, listing, quote, require, suggestion
from relialib.examples import shipped
from relialib.labels import number
from relialib.settings import Settings
from relialib.study import Study, StudyLike, open_study
from relialib.tables.catalog.feeder import DAMAGE_FUNCTIONS, LOAD_POINTS
from relialib.tables.grid import key_of

Curve = Callable[[Floats], Any]  # minutes to money
_US_MINUTES = (0, 5, 30, 60, 240, 480, 960)  # a momentary interruption costs the same up to five minutes
_US_CONSUMER_PRICES = {2013: 232.957, 2024: 313.689}  # CPI-U, yearly means
_SPELLINGS = {
    "USD": {"usd", "us$", "$", "us dollar", "us dollars"},
    "baht": {"baht", "thb", "฿", "บาท", "thai baht"},
}
_UNNAMED = Settings().currency


@dataclass(frozen=True)
class Pricing(Displayed):
    currency: str
    description: str
    covers_momentary: bool
    terms: tuple[tuple[float, Curve], ...] = field(repr=False)  # each curve, and its weight in the average customer

    def per_customer(self, minutes: ArrayLike) -> Any:
        """The cost of one interruption of each length. For a momentary one, pass a minute or more."""
        lengths = np.asarray(minutes, dtype=float)
        return sum(weight * curve(lengths) for weight, curve in self.terms)


class _Source(NamedTuple):
    curves: Mapping[str, Curve]  # by class of customer
    credit: str
    currency: str | None = None  # None: the study's own
    year: int | None = None


def read_pricing(study: StudyLike, **settings: Any) -> Pricing | None:
    """From price_per_customer_h; or customer_mix, with or without load_per_customer_kw; or else a network's loads.

    Without a load, the classes are those of the US table. With one, they are the sectors of the study's
    damage_functions or of the Thai functions. None if the study sets no price.
    """
    opened = open_study(study, **settings)
    given = opened.settings
    if given.price_per_customer_h is not None:
        others = given.customer_mix or given.load_per_customer_kw
        require(not others, "price_per_customer_h", "cannot go with customer_mix or load_per_customer_kw. Keep one.")
        hourly = _Source({"": _hours}, "the setting price_per_customer_h")
        said = f"{number(given.price_per_customer_h)} a customer-hour"
        return _priced(hourly, {"": given.price_per_customer_h}, said, given, covers_momentary=False)
    if given.customer_mix or given.load_per_customer_kw:
        return _of_mix(opened)
    return _of_network(opened)


def _hours(minutes: Any) -> Any:
    return minutes / 60


def _of_mix(study: Study) -> Pricing:
    given, load = study.settings, study.settings.load_per_customer_kw
    sources = _per_kw(study) if load else [_us_table()]
    mix = dict(given.customer_mix)
    if not mix and len(sources[0].curves) == 1:
        mix = dict.fromkeys(sources[0].curves, 1.0)
    choices = "; or ".join(listing(source.curves, 6) for source in sources)
    require(sum(mix.values()) > 0, "customer_mix", f"needs the share or number of customers in each class: {choices}.")
    source = max(sources, key=lambda each: len(set(map(key_of, mix)) & set(map(key_of, each.curves))))
    classes = {key_of(name): name for name in source.curves}
    by_class = load if isinstance(load, dict) and load else dict.fromkeys(mix, load or 1.0)
    loads: dict[str, Any] = {key_of(name): kw for name, kw in by_class.items()}

    findings = Findings()
    for name in mix:
        if key_of(name) not in classes:
            other = "" if load else " A sector of a damage function needs load_per_customer_kw."
            problem = (
                f"{quote(name)} is not a class of the same table as the rest"
                if load
                else f"{quote(name)} is not a class"
            )
            findings.fault("customer_mix", f"{problem}.{suggestion(name, source.curves)} They are {choices}.{other}")
        elif key_of(name) not in loads:
            findings.fault("load_per_customer_kw", f"has no load for {quote(name)}, which is in customer_mix.")
    if len(set(map(key_of, mix))) < len(mix):
        findings.fault("customer_mix", "names a class twice. Keep one.")
    findings.raise_faults()

    shares = {classes[key_of(name)]: amount / sum(mix.values()) for name, amount in mix.items()}
    kw = {name: loads[key_of(name)] for name in shares}
    each = (
        f"{number(100 * share, digits=3)} % {name}" + f" at {number(kw[name])} kW" * bool(load)
        for name, share in shares.items()
    )
    return _priced(
        source, {name: share * kw[name] for name, share in shares.items()}, f"customers who are {listing(each)}", given
    )


def _of_network(study: Study) -> Pricing | None:
    if DAMAGE_FUNCTIONS.name not in study or LOAD_POINTS.name not in study:
        return None
    source = _own_functions(study)
    findings = Findings()
    table = study.table(LOAD_POINTS, findings)
    findings.raise_faults()
    assert table
    loads = table.frame
    if len(source.curves) == 1:
        loads = loads.assign(sector=next(iter(source.curves)))
    else:
        table.reject(~loads["sector"].isin(list(source.curves)), "sector", "{} is not in damage_functions.")
    findings.raise_faults()
    kw = loads.groupby("sector")["average_kw"].sum() / max(loads["customers"].sum(), 1)
    return _priced(source, kw.to_dict(), f"the load points' {number(kw.sum(), digits=3)} kW a customer", study.settings)


def _us_table() -> _Source:
    """Sullivan, Schellenberg and Blundell (2015), Table ES-1. Straight between its points, and level after the last."""
    table = pd.read_csv(Path(__file__).with_name("us_per_event_2013.csv"), index_col="customer_class")
    curves = {name: partial(_us_cost, costs.to_numpy(float)) for name, costs in table.iterrows()}
    credit = "Sullivan, Schellenberg and Blundell (LBNL-6941E, 2015), with an outage of over 16 hours priced as 16"
    return _Source(curves, credit, "USD", 2013)


def _us_cost(costs: Floats, minutes: Floats) -> Any:
    return np.interp(minutes, _US_MINUTES, [costs[0], *costs]) * (minutes > 0)


def _own_functions(study: Study) -> _Source:
    return _Source(read_damage_functions(study), "the study's damage_functions")


def _per_kw(study: Study) -> list[_Source]:
    if DAMAGE_FUNCTIONS.name in study:
        return [_own_functions(study)]
    sectors = read_damage_functions(shipped("data") / "rbts-bus2", study.settings.interpolation)
    survey = (
        "the survey of Thai industries by Chulalongkorn University's Energy Research Institute, per kW of peak load"
    )
    return [
        _Source(sectors, "the Thai sector functions tabulated by Katithummarugs (2000)", "baht"),
        _Source(survey_functions(), survey, "baht", 2001),
    ]


def _priced(
    source: _Source, weights: Mapping[str, float], basis: str, given: Settings, *, covers_momentary: bool = True
) -> Pricing:
    currency, exchange = _exchange(source, given)
    year, inflation = _inflation(source, given)
    money = "an unnamed currency" if currency == _UNNAMED else currency
    clauses = [
        f"Costs are in {money} of {year or 'a year that is not stated'}",
        f"for {basis}",
        f"from {source.credit}",
    ]
    since = f" since {source.year}" * bool(source.year)
    clauses.append("with no inflation added" if inflation == 1 else f"times {number(inflation)} for inflation{since}")
    if source.currency not in (None, currency) and given.exchange_rate:
        clauses.append(f"at {number(exchange)} {currency} to the {source.currency}")
    terms = tuple((weight * exchange * inflation, source.curves[name]) for name, weight in weights.items())
    return Pricing(currency, ", ".join(clauses) + ".", covers_momentary, terms)


def _exchange(source: _Source, given: Settings) -> tuple[str, float]:
    """The currency of the result, and its units for one of the source's."""
    if source.currency is None or given.currency.casefold() in _SPELLINGS[source.currency]:
        require(
            given.exchange_rate in (None, 1), "exchange_rate", "is set, but the prices are in the study's currency."
        )
        return given.currency, 1.0
    if given.currency == _UNNAMED:
        require(given.exchange_rate is None, "currency", "is not set. Name the money that exchange_rate converts to.")
        return source.currency, 1.0
    problem = f"is needed: the prices are in {source.currency}, and the study is in {given.currency}."
    advice = f"Give the {given.currency} that one {source.currency} buys, or set currency to {source.currency}."
    require(given.exchange_rate, "exchange_rate", f"{problem} {advice}")
    return given.currency, float(given.exchange_rate or 1)


def _inflation(source: _Source, given: Settings) -> tuple[int | None, float]:
    """The price year of the result, and its prices over the source's."""
    year = given.price_year
    if given.inflation_factor is not None:
        require(year, "price_year", "is not set. Name the year that inflation_factor brings the prices to.")
        return year, given.inflation_factor
    if year is None or source.currency is None or year == source.year:
        return year or source.year, 1.0
    known = source.currency == "USD" and year in _US_CONSUMER_PRICES
    problem = f"is needed, to bring the table's prices from {source.year or 'their own year'} to {year}."
    require(known, "inflation_factor", f"{problem} Only US consumer prices from 2013 to 2024 are bundled.")
    return year, _US_CONSUMER_PRICES[year] / _US_CONSUMER_PRICES[2013]
