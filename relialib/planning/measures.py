"""A study's measures, each at each place where it could be taken."""

from typing import Any

import numpy as np
import pandas as pd

from relialib.errors import Findings, listing, quote, suggestion
from relialib.planning.burden import Burden
from relialib.records.ledger.names import NOT_STATED, name_key, wording_key
from relialib.study import Study, StudyLike, open_study
from relialib.tables.catalog.feeder import SECTIONS
from relialib.tables.catalog.maintenance import CAUSE_MAP, EXPOSURE
from relialib.tables.catalog.planning import MEASURES
from relialib.tables.schema import Table

EVERY_CAUSE = "all"
_NAMES = ["action", "measure", "place", "causes"]
_EFFECTS = ["effect", "effect_low", "effect_high"]
_COSTS = ["capital", "cost_per_yr"]
_NUMBERS = [*_EFFECTS, "storm_share", "on_interruptions", "on_cost", *_COSTS, "life_yr"]


def read_measures(study: StudyLike, burden: Burden) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """A row for each measure at each place, with its whole cost there; and notes.

    `effect` is the share of its causes' normal-day minutes that it removes. Times `storm_share`, it is that of storm
    days; times `on_interruptions` and `on_cost`, that of the interruptions and of their cost.
    """
    opened = open_study(study)
    findings = Findings()
    table = opened.table(MEASURES, findings, required=False)
    rows = _filled(table) if table else pd.DataFrame()
    if table is None or rows.empty:
        findings.raise_faults()
        empty = pd.DataFrame(columns=_NAMES + _NUMBERS).astype(dict.fromkeys(_NUMBERS, float))
        return empty, tuple(findings.notes)
    if burden.pricing and burden.pricing.currency != opened.settings.currency:
        theirs = burden.pricing.currency
        problem = f"is not set, so the costs in {table.source} may not be in {theirs}, as the outages' are."
        findings.fault("currency", f"{problem} Set it to {theirs}, or to your own with an exchange_rate.")
    rows = rows.assign(causes=_causes(opened, table, rows, burden), place=_places(table, rows, burden))
    findings.raise_faults()
    offers = _at_each_place(rows, burden)
    units = _units(opened, table, offers, burden)
    names = zip(offers["measure"], offers["place"], strict=True)
    offers["action"] = [" ".join(f"{measure} on {place}".split()).replace("; ", ", ") for measure, place in names]
    for row, action in offers.loc[offers["action"].duplicated(), "action"].items():
        table.fault(row, "measure", f"gives {quote(action)}, and so does an earlier row. Keep one.")
    findings.raise_faults()

    prevents = offers["kind"] == "prevents"
    offers = offers.assign(
        **{end: offers[end].fillna(offers["effect"]) for end in _EFFECTS[1:]},
        **{name: offers[name].fillna(0.0) * units for name in _COSTS},
        storm_share=offers["storm_effect"].fillna(0.0) / offers["effect"],
        on_interruptions=prevents.astype(float),
        on_cost=1.0,
        life_yr=offers["life_yr"].fillna(opened.settings.life_yr),
    ).reset_index(drop=True)
    offers.loc[~prevents.to_numpy(), "on_cost"] = _cost_of_length(offers[~prevents.to_numpy()], burden)
    return offers[_NAMES + _NUMBERS], tuple(findings.notes)


def _filled(table: Table) -> pd.DataFrame:
    """The rows that have been filled in. Those that are half filled are reported."""
    frame = table.frame
    given = frame.notna()
    for row, column in table.faulty:
        given.loc[row, column] = True
    has_effect = given[[*_EFFECTS, "storm_effect"]].any(axis=1)
    has_cost = given[_COSTS].any(axis=1)
    used = has_effect | has_cost
    advice = "Give the share of the minutes that the measure removes, such as 0.3 or 30%."
    table.reject(used & ~given["effect"], "effect", f"is blank. {advice}")
    table.reject(frame["effect"] == 0, "effect", f"is zero. {advice} To drop the measure, delete its row.")
    table.reject(used & ~has_cost, "capital", "is blank, and so is cost_per_yr. Give either, or 0 if it is free.")
    for end, other in (_EFFECTS[1:], _EFFECTS[:0:-1]):
        table.reject(given[other] & ~given[end], end, f"is blank, but {other} is not. Give both ends or neither.")
    table.reject(given["length_km"] & (frame["place"] == ""), "length_km", "needs the place that is so long.")
    if len(blank := frame.loc[~used, "measure"].unique()):
        table.findings.note(table.source, f"no effect or cost is filled in for {listing(blank, 4)}, so not planned.")
    if len(sure := frame.loc[given["effect"] & ~given["effect_low"], "measure"].unique()):
        table.findings.note(table.source, f"the effect has no range, and is taken as certain, for {listing(sure, 4)}.")
    return frame[used]


def _causes(study: Study, table: Table, rows: pd.DataFrame, burden: Burden) -> "pd.Series[Any]":
    labels = list(burden.record.causes)
    known = {wording_key(label): label for label in labels}
    mapped = _mapped_causes(study, table.findings) if (rows["causes"] == "").any() else {}

    def named(text: str, separators: str) -> list[str]:
        """A cause may itself hold a comma or a semicolon."""
        if wording_key(text) in known or not separators:
            return [text.strip()]
        return [name for part in text.split(separators[0]) if part.strip() for name in named(part, separators[1:])]

    def of_row(row: int, measure: str, text: str) -> tuple[str, ...]:
        if wording_key(text) in {EVERY_CAUSE, "all causes"} - set(known) or (not text and labels == [NOT_STATED]):
            return tuple(labels)
        names = named(text, ";,") if text else [name for name in mapped.get(wording_key(measure), []) if name in known]
        if not names:
            advice = f"Name some, or write {EVERY_CAUSE}, or make the measure their activity in cause_map."
            table.fault(row, "causes", f"has none of the log's causes. {advice}")
        for name in (name for name in names if wording_key(name) not in known):
            there = f"They are {listing(map(quote, labels), 12)}."
            problem = f"{quote(name)} is not a cause of the unplanned outages that count."
            table.fault(row, "causes", f"{problem}{suggestion(name, labels)} {there}")
        return tuple(sorted({known[key] for key in map(wording_key, names) if key in known}))

    return pd.Series([of_row(*row) for row in rows[["measure", "causes"]].itertuples()], rows.index, object)


def _mapped_causes(study: Study, findings: Findings) -> dict[str, list[str]]:
    """By activity. A row for one detail of a cause is passed over, because priorities are by cause."""
    table = study.table(CAUSE_MAP, findings, required=False)
    if table is None:
        return {}
    whole = table.frame[table.frame["detail"] == ""]
    return whole["cause"].map(wording_key).groupby(whole["activity"].map(wording_key)).agg(list).to_dict()


def _places(table: Table, rows: pd.DataFrame, burden: Burden) -> "pd.Series[str]":
    places = burden.place_customers.index.drop(NOT_STATED, errors="ignore")
    spellings = {name_key(name): name for name in places}
    found = rows["place"].map(lambda name: name if name in places or not name else spellings.get(name_key(name)))
    for row, name in rows.loc[found.isna(), "place"].items():
        table.fault(row, "place", f"{quote(name)} is not a {burden.place} of the log.{suggestion(name, places)}")
    return found


def _at_each_place(rows: pd.DataFrame, burden: Burden) -> pd.DataFrame:
    """Still indexed by the table's row."""
    places = burden.place_customers.index.drop(NOT_STATED, errors="ignore")
    measures = rows["measure"].map(wording_key)
    at = [
        [place] if place else list(places.difference(rows.loc[measures == measure, "place"]))
        for measure, place in zip(measures, rows["place"], strict=True)
    ]
    offers = rows.assign(place=pd.Series(at, rows.index, object)).explode("place").dropna(subset="place")
    return offers.astype({"place": object, "measure": object})


def _units(study: Study, table: Table, offers: pd.DataFrame, burden: Burden) -> np.ndarray:
    """How many of the things that each cost is for."""
    per = offers["per"].to_numpy()
    lengths = _lengths_km(study, table.findings) if (per == "km").any() and burden.place == "feeder" else {}
    by_place = offers["place"].map(name_key).map({name_key(name): km for name, km in lengths.items()}).astype(float)
    km = np.where(offers["length_km"].notna(), offers["length_km"], by_place)
    customers = offers["place"].map(burden.place_customers).to_numpy(float)
    units = np.select([per == "km", per == "customer"], [km, customers], 1.0)
    advice = {
        "km": "has no length for {}. Give each a row with its place and length_km, or give the cost per place.",
        "customer": "has no customers for {}. List them in customers_served, or give the cost per place.",
    }
    for row, lacking in offers[np.isnan(units)].groupby(level=0):
        unit = lacking["per"].iloc[0]
        table.fault(row, "per", f"is {unit}, but the study {advice[unit].format(listing(lacking['place'], 4))}")
    return units


def _lengths_km(study: Study, findings: Findings) -> dict[str, float]:
    """By feeder. A stretch may lie in several classes of exposure, so the sections come first."""
    lengths: dict[str, float] = {}
    for schema in (EXPOSURE, SECTIONS):
        if table := study.table(schema, findings, required=False):
            lengths |= table.frame.groupby("feeder")["length_km"].sum(min_count=1).dropna().to_dict()
    return lengths


def _cost_of_length(offers: pd.DataFrame, burden: Burden) -> np.ndarray:
    """Of each offer's causes together, weighed by their cost."""
    cost = (burden.table["cost_per_yr"] + burden.table["storm_cost_per_yr"]).fillna(0.0) + 1e-300
    shares = np.ones(len(offers))
    for causes, rows in offers.reset_index(drop=True).groupby("causes", sort=False):
        own = cost[cost.index.get_level_values("cause").isin(causes)]
        by_place = (own * burden.cost_of_length[own.index]).groupby(level=0).sum() / own.groupby(level=0).sum()
        shares[rows.index] = rows["place"].map(by_place)
    return shares
