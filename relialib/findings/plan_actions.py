"""A plan's rows as the few actions of a brief, each with its cost and its effects in words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from relialib.errors import listing
from relialib.findings.parts import Action, Parts
from relialib.findings.words import about, money
from relialib.labels import count
from relialib.planning import SpendingPlan
from relialib.planning.options import MEASURE
from relialib.planning.plans import MAINTENANCE
from relialib.settings import Settings

_CHAIN = "plan"
NAMED = 3  # actions that the brief lists singly
_MANY, _LITTLE = 12, 0.2  # unless there are more actions than this, and those bring less than this share
_MOST_YEARS = 4  # that it lists singly
_SHORT_LIFE_YR = 5
_KINDS = {"covered_conductor": "covered line", "remote_control": "remote control", "tie": "new tie"}


def actions_of(plan: SpendingPlan, settings: Settings) -> Parts:
    """For the brief: maintenance as one, and the rest in order; or by sort of work, if the first few bring little."""
    rows = plan.actions
    upkeep, rest = rows[rows["kind"] == MAINTENANCE], rows[rows["kind"] != MAINTENANCE]
    gains = rest["cost_saved_per_yr"].fillna(rest["saidi_saved_min"])
    is_spread = len(rest) > _MANY and gains.iloc[:NAMED].sum() < _LITTLE * gains.sum()
    groups = [(_moves(upkeep, settings), upkeep)] if len(upkeep) else []
    groups += _by_sort(rest, gains, len(plan.years) > 1) if is_spread else _in_order(rest, len(plan.years) > 1)
    for text, group in groups:
        worth = np.nan_to_num(group["cost_saved_per_yr"].sum(min_count=1) - group["yearly_cost"].sum())
        yield Action(text, costs_of(group, settings), effects_of(group, settings), float(worth), _CHAIN)


def _in_order(rows: pd.DataFrame, dated: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    """The first few singly, and the rest by year."""
    singly = len(rows) if len(rows) <= NAMED + 1 else NAMED
    for row in range(singly):
        action, place, year, needs = rows.iloc[row][["action", "feeder", "year", "needs"]]
        text = action[:1].upper() + action[1:] + f" ({place})" * (place not in action)
        yield f"Year {year}: " * dated + text + f", after {needs}" * bool(needs), rows.iloc[[row]]
    later = rows.iloc[singly:]
    for _, group in later.groupby(later["year"].clip(upper=_MOST_YEARS)):
        yield f"{_when(group) if dated else 'Then '}{_counted(group)}, as in the work list", group


def _by_sort(rows: pd.DataFrame, gains: "pd.Series[float]", dated: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each measure, and each kind of upgrade, with the places where it brings most. The largest comes first."""
    pairs = zip(rows["action"], rows["feeder"], strict=True)
    names = [action.rpartition(f" on {place}")[0] or action.rpartition(" on ")[0] for action, place in pairs]
    sorts = rows["kind"].where(rows["kind"] != MEASURE, names)
    largest = gains.groupby(sorts).sum().sort_values(ascending=False, kind="stable").index
    named = largest if len(largest) <= NAMED + 2 else largest[: NAMED + 1]
    for sort in named:
        group = rows[sorts == sort]
        places = gains[group.index].groupby(group["feeder"]).sum().sort_values(ascending=False, kind="stable").index
        what = sort[:1].upper() + sort[1:] if group["kind"].iloc[0] == MEASURE else _counted(group)
        where = f"at {len(places):,} places, above all" if len(places) > NAMED else "on"
        yield f"{_when(group) * dated}{what} {where} {listing(places[:NAMED])}", group
    if len(others := rows[~sorts.isin(named)]):
        yield f"{_when(others) if dated else 'And '}{_counted(others)}, as in the work list", others


def _when(rows: pd.DataFrame) -> str:
    first, last = rows["year"].min(), rows["year"].max()
    return f"Year {first}: " if first == last else f"Years {first} to {last}: "


def _counted(rows: pd.DataFrame) -> str:
    kinds = rows["kind"].value_counts(sort=False).sort_values(ascending=False, kind="stable")
    return listing(count(times, _KINDS.get(str(kind), str(kind))) for kind, times in kinds.items())


def _moves(upkeep: pd.DataFrame, settings: Settings) -> str:
    extra = upkeep["cost_per_yr"]
    moved = min(extra[extra > 0].sum(), -extra[extra < 0].sum())
    gains = upkeep["cost_saved_per_yr"].fillna(upkeep["saidi_saved_min"])
    most = upkeep.at[(gains if moved else extra.abs()).idxmax(), "action"]
    if not moved:
        return (
            f"{'Raise' if extra.sum() > 0 else 'Cut'} {count(len(upkeep), 'maintenance budget')}, above all with {most}"
        )
    return f"Move {money(moved, settings)} a year among {len(upkeep)} maintenance budgets, above all for {most}"


def more_or_less(amount: float, text: str, words: tuple[str, str] = ("less", "more")) -> str:
    return f"{text} {words[int(amount < 0)]}"


def effects_of(rows: pd.DataFrame, settings: Settings) -> str:
    minutes, saved = rows["saidi_saved_min"].sum(), rows["cost_saved_per_yr"].sum(min_count=1)
    saidi = f"{more_or_less(minutes, f'{about(abs(minutes))} min')} SAIDI"
    if np.isnan(saved):
        return f"{saidi} a year"
    joint = "and" if (saved < 0) == (minutes < 0) else "but"
    return f"{more_or_less(saved, f'{money(abs(saved), settings)} a year')} outage cost, {joint} {saidi}"


def costs_of(rows: pd.DataFrame, settings: Settings) -> str:
    capital, running = rows["capital"].sum(), rows["cost_per_yr"].sum()
    lives = rows.loc[rows["capital"] > 0, "life_yr"]
    again = f", and again in {count(lives.max(), 'year')}" if lives.max() < _SHORT_LIFE_YR else " once"
    parts = [money(capital, settings) + again] * bool(capital)
    if abs(running) > 1e-6 * rows["cost_per_yr"].abs().sum():
        parts.append(f"{money(abs(running), settings)} a year" + " less" * bool(running < 0))
    return " and ".join(parts) or "no new money"
