"""What a log alone says of where to spend: the priorities, their reasons, their cost and how far they hold."""

import pandas as pd

from relialib import plots
from relialib.errors import listing
from relialib.findings.parts import (
    Action,
    Card,
    Doubt,
    Finding,
    Headlines,
    Parts,
    Picture,
    Point,
    Table,
    parts_of,
    story,
)
from relialib.findings.words import about
from relialib.labels import count, percent, rough
from relialib.planning.burden import Burden
from relialib.planning.diagnosis import AILMENTS, NOTHING_MARKED
from relialib.planning.promises import RULES
from relialib.records.ledger.names import NOT_STATED
from relialib.settings import Settings

_MINUTES = "customer_min_per_yr"
_TENTH = 0.1
_FIRST = 5  # places to look at
_WIDE_MISS = 0.15  # of promised against found
_REMEDIES = {
    "frequency": "has many faults, so prevent them",
    "size": "loses many customers to each fault, so divide it with more devices",
    "slow restoration": "is slow to restore, so look at switching and crews",
}
_NO_PRICE = (
    "Set price_per_customer_h, or customer_mix, to see what the outages cost and the most that is worth spending."
)


def _money(amount: float, burden: Burden) -> str:
    currency = burden.pricing.currency if burden.pricing else Settings().currency
    return rough(amount) + f" {currency}" * (currency != Settings().currency)


def _cost(table: pd.DataFrame) -> "pd.Series[float]":
    return table["cost_per_yr"] + table["storm_cost_per_yr"]


@parts_of.register
def _burden(burden: Burden, settings: Settings) -> Parts:
    yield from priorities(burden, settings)


@story
def priorities(burden: Burden, settings: Settings) -> Parts:
    """From `planning.read_burden`: expected customer-minutes by place, and by place and cause."""
    places = burden.priorities(by_cause=False, confidence=settings.confidence)
    cells = burden.priorities(confidence=settings.confidence)
    normal, storm = places[_MINUTES].sum(), places["storm_customer_min_per_yr"].sum()
    by_cause = cells[_MINUTES].groupby("cause").sum().drop(NOT_STATED, errors="ignore")
    named = places[_MINUTES].drop(NOT_STATED, errors="ignore")
    leads = [
        f"{each.idxmax()}{verb} {percent(each.max() / normal)}"
        for each, verb in ((named, " has"), (by_cause, " causes"))
        if len(each) > 1 and normal > 0
    ]
    title = "Customer-minutes expected next year"
    title = f"Of the customer-minutes expected on normal days, {' and '.join(leads)}" if leads else title
    yield Picture(plots.priority_bars(places if len(places) > 1 else cells.droplevel(0), title))
    limits = f"with {settings.confidence:.0%} limits".replace("%", " %")
    yield Table("priorities_by_place", places, f"Expected next year, {limits}", rows=0)
    yield Table("priorities", cells, f"Expected next year by {burden.place} and cause, {limits}", rows=12)
    on_top = f", and {rough(storm)} more on storm days in the long run" if storm else ""
    yield Finding(f"Expect {rough(normal)} customer-minutes a year on normal days{on_top}.")
    if leads:
        yield Finding(title + ".")
    yield Headlines({"expected_customer_min_per_yr": normal, "expected_storm_customer_min_per_yr": storm})
    if abs((level := burden.expected.level) - 1) > 0.005:
        side = "above" if level > 1 else "below"
        yield f"The years show a trend or a step, so next year is put {percent(abs(level - 1))} {side} the log's mean."
    yield from burden.notes

    if (years := burden.record.exposure_yr.sum(axis=1).max()) < 0.98:
        text = f"The priorities scale {about(12 * years)} months up to a year, so they may show one season's causes."
        yield Doubt(text, 1 - years, text)
    if normal and (unplaced := 1 - named.sum() / normal) > 0.1:
        text = f"{percent(unplaced)} of the customer-minutes name no {burden.place}, so no place is charged with them."
        yield Doubt(text, unplaced, text)


@story
def diagnosis(table: pd.DataFrame, settings: Settings) -> Parts:
    """From `planning.diagnose`."""
    place = table.index.name
    shown = table.dropna(axis=1, how="all").columns
    caption = f"Pooled values on normal days, and their ratios to {place}s with as many customers"
    yield Table("diagnosis", table, caption, rows=12, columns=shown)
    if len(table) < 2:
        yield "The log names too few places to compare."
        return
    for name, ailment in AILMENTS.items():
        ailing = table.loc[table["suffers_from"].str.contains(ailment), name].sort_values(ascending=False)
        if len(ailing):
            worst = f"{'the worst has ' * (len(ailing) > 1)}{about(ailing.iloc[0])} times what is usual"
            yield Finding(f"{ailment.capitalize()} marks out {listing(ailing.index, 4)}: {worst}.")
    if (table["suffers_from"] == NOTHING_MARKED).all():
        yield Finding(f"No {place} stands out in how often it fails, how many it cuts off, or for how long.")


@story
def repeat_offenders(table: pd.DataFrame, settings: Settings) -> Parts:
    """From `planning.repeat_offenders`."""
    place = str(table.index.name)
    yield Table("repeat_offenders", table, "More normal days with an outage than chance allows", 10 * bool(len(table)))
    if table.empty:
        yield Finding(f"No {place} has more outages than chance allows.")
        return
    first = table.iloc[0]
    yield Finding(
        f"{count(len(table), f'{place} has', f'{place}s have')} more outages than chance allows. {table.index[0]} had"
        f" them on {count(first['outage_days'], 'day')}, where {about(first['expected_days'])} would be usual."
    )


@story
def outage_cost(burden: Burden, settings: Settings) -> Parts:
    """What the log's outages cost, and the most that removing a tenth of them is worth."""
    if burden.pricing is None:
        yield _NO_PRICE
        return
    costs = burden.table[["cost_per_yr", "storm_cost_per_yr"]]
    costs = costs.assign(tenth_of_cost_per_yr=_TENTH * _cost(costs))
    costs = costs.sort_values("tenth_of_cost_per_yr", ascending=False, kind="stable")
    total, storm = _cost(costs).sum(), costs["storm_cost_per_yr"].sum()
    yield Table("priority_costs", costs, "Expected cost on normal days and on storm days, and a tenth of both", rows=10)
    stormy = f", {percent(storm / total)} of it on storm days" if storm else ""
    text = (
        f"Outages cost customers about {_money(total, burden)} a year{stormy}. Removing a tenth of them is worth at"
        f" most {_money(_TENTH * total, burden)} a year."
    )
    yield from (Finding(text), burden.pricing.description)
    yield Point("stands", text, about="cost")
    yield Point("sure", burden.pricing.description)
    yield Card("Cost to customers", _money(total, burden), "a year, from the log")
    yield Headlines({"log_cost_per_yr": total, "tenth_of_cost_per_yr": _TENTH * total})


@story
def priority_back_test(table: pd.DataFrame, settings: Settings) -> Parts:
    """From `planning.priority_back_test`."""
    if table.empty:
        text = "The priorities could not be tried on later years: that takes two full years and three places."
        yield from (text, Point("sure", text))
        return
    means = table.groupby("rule")[["promised_share", "found_share"]].mean().loc[list(RULES)]
    (promised, found), _, (_, by_last_year) = means.to_numpy()
    fifth = f"the worst fifth of {table['fifth_of'].iloc[0]}"
    years = count(table.index.get_level_values("year").nunique(), "year")
    text = (
        f"Tried on {years} that it had not seen, the ranking promised {percent(promised)} of the normal-day minutes in"
        f" {fifth}, and {percent(found)} were found there."
    )
    title = f"Pooling promised {percent(promised)} of the minutes in {fifth}, and found {percent(found)}"
    yield plots.bars(100 * means.set_axis(["Promised", "Found"], axis=1), title, "Ranked by", "Share of minutes (%)")
    yield Table("priority_back_test", table.drop(columns="fifth_of"), f"Share of the minutes in {fifth}", rows=0)
    yield Table(None, means, f"Share of next year's normal-day minutes in {fifth}, over {years}")
    yield Finding(f"{text} Taking last year's worst found {percent(by_last_year)}.")
    yield Point("sure", text)
    yield Headlines({"priority_promised_share": promised, "priority_found_share": found})
    if promised > (1 + _WIDE_MISS) * found:
        miss = 1 - found / promised
        text = f"In past years, the places ranked worst had {percent(miss)} less of the outage time than was promised."
        yield Doubt(text, miss, text)


@story
def where_to_look(burden: Burden, diagnosed: pd.DataFrame, settings: Settings) -> Parts:
    """The brief's advice where there is nothing to buy: the largest places and causes, and what more data would add."""
    cells = burden.table[burden.table[_MINUTES] > 0]
    for level in (0, 1):
        stated = cells.index.get_level_values(level) != NOT_STATED
        cells = cells[stated] if stated.any() else cells
    cells = cells.sort_values(_MINUTES, ascending=False, kind="stable")
    if cells.index.get_level_values(0).nunique() >= _FIRST:
        cells = cells.groupby(level=0).head(1)
    first = cells.iloc[:_FIRST]
    for (place, cause), cell in first.iterrows():
        what = "the outages" if cause == NOT_STATED else f'"{cause}"'
        remedy = _REMEDIES.get(diagnosed["suffers_from"].get(place, "").split(" and ")[0])
        saved = f"a tenth less would save {rough(_TENTH * cell[_MINUTES])} customer-minutes a year on normal days"
        cost = "not known"
        if burden.pricing:
            cost = f"worth at most {_money(_TENTH * cell['cost_per_yr'], burden)} a year"
        text = f"Look at {what} on {place}" + (f". It {remedy}" if remedy else "")
        yield Action(text, cost, saved, 0.0, "plan")
    if len(first):
        share = first[_MINUTES].sum() / burden.table[_MINUTES].sum()
        named = listing(place if cause == NOT_STATED else f'"{cause}" on {place}' for place, cause in first.index)
        yield Finding(f"Look first at {named}: {percent(share)} of the normal-day minutes.")

    more = [_NO_PRICE] * (burden.pricing is None)
    if burden.place_customers.isna().all():
        more.append(f"List each {burden.place}'s customers in customers_served, to compare places of different sizes.")
    more.append(
        "Fill in a table of measures and set plan_budget, for a funded plan; relialib new DIR --log FILE lays it out."
        " With a network, devices and ties are chosen too."
    )
    for text in more:
        yield from (text, Point("do", text))
