"""A plan's baseline from a log: next year's outages by feeder and cause, or a network's split among the causes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from relialib import records
from relialib.feeder import Network
from relialib.feeder.arrays import Flags, Floats
from relialib.feeder.trials import AMOUNTS
from relialib.indices import ratio
from relialib.labels import percent
from relialib.planning.burden import Burden
from relialib.planning.feeder_figures import BUDGET_EVENTS
from relialib.planning.maintenance_data import read_maintenance
from relialib.planning.optimiser.parts import COST, MINUTES, NORMAL, STORM
from relialib.planning.upkeep import Upkeep
from relialib.records import History
from relialib.records.learning.sampling import daily_totals
from relialib.study import Study

_USUAL_STORMS = 0.4  # the minutes of storm days over those of normal days, before a log is seen
_USUAL_WORTH_YR = 1.0  # the years of log that this is worth
_YEAR_DAYS = 365.25
_FORECAST_YR = 2.5
_CAPPED_FROM = 0.875
_MATERIAL = 0.1  # a calibrated network that is nearer than this to next year is taken as it is


class Cells(NamedTuple):
    """The rows of a burden, and how they add up to each feeder's causes."""

    amounts: Floats  # by row; normal and storm days; cost, minutes and interruptions
    into: sparse.csr_array  # by feeder and cause together, and row
    scale: Floats = np.ones(3)  # next year's amounts over a network's
    notes: tuple[str, ...] = ()


def cells_of(
    burden: Burden,
    history: History,
    number_of: dict[str, int],
    causes: pd.Index,
    feeders: int,
    network: Network | None,
    storms: bool,
) -> Cells:
    """A network's model has no loss of supply, and its costs follow the log's minutes."""
    table = burden.table
    amounts = np.stack([table[[prefix + name for name in AMOUNTS]].to_numpy() for prefix in ("", "storm_")], axis=1)
    amounts[..., COST] = amounts[..., MINUTES] if network else np.nan_to_num(amounts[..., COST])
    place, cause = (table.index.get_level_values(level) for level in (0, 1))
    feeder = pd.Series(place).map(number_of).fillna(-1).to_numpy(np.int64)
    inside = np.ones(len(table), bool)
    if network and "cause" in history.faults:
        from_above = history.faults.groupby("cause")["loss_of_supply"].mean()
        inside = ~cause.isin(from_above.index[from_above > 0.5])
    # Feeders that the log does not name share out their outages as all its places do, which come after the last.
    column = causes.get_indexer(cause) % len(causes)
    own, rows = np.flatnonzero(inside & (feeder >= 0)), np.flatnonzero(inside)
    targets = np.append(feeder[own] * len(causes) + column[own], feeders * len(causes) + column[rows])
    into = sparse.csr_array(
        (np.ones(len(targets)), (targets, np.append(own, rows))), ((feeders + 1) * len(causes), len(table))
    )
    ours = (feeder >= 0) | (feeder < 0).all()
    cells = Cells(amounts, into)
    is_calibrated = network is not None and network.component_types["type"].str.contains(" @ ").any()
    return _for_next_year(cells, inside & ours, burden, history, storms) if is_calibrated else cells


def _for_next_year(cells: Cells, modelled: Flags, burden: Burden, history: History, storms: bool) -> Cells:
    """A calibrated network has the log's mean year, which may have had too many storms or too few, and no trend.

    The factor that storms put on normal days is drawn towards a usual one, in logarithms. A log that is long enough
    for a forecast then takes the forecast's level.
    """
    amounts = cells.amounts.copy()
    normal, storm = amounts[modelled].sum(axis=0)
    if not normal.all():
        return cells
    logged = storm[MINUTES] / normal[MINUTES]
    trust = history.years / (history.years + _USUAL_WORTH_YR) if storms else 1.0
    expected = (1 + logged) ** trust * (1 + _USUAL_STORMS) ** (1 - trust) - 1
    if expected < logged:
        amounts[:, STORM] *= expected / logged
    else:
        # Storms grow as much by lasting longer as by reaching more customers.
        amounts[:, STORM] += amounts[:, NORMAL] * (expected - logged) * [1.0, 1.0, 0.5]
    scale = amounts[modelled].sum(axis=(0, 1)) / (normal + storm)
    why = f"so short a log is likely to hold {'more' if expected < logged else 'less'} than its share of storms"
    if history.years >= _FORECAST_YR:
        scale *= _forecast_over_log(history, burden.expected.level) / scale[MINUTES]
        why = "the forecast allows for trends and for the luck of storms"
    if abs(np.log(scale[MINUTES])) < _MATERIAL:
        return cells
    side = f"{percent(abs(scale[MINUTES] - 1))} {'above' if scale[MINUTES] > 1 else 'below'}"
    note = f"The plan starts from next year's faults, {side} those of the calibrated network, because {why}."
    return cells._replace(amounts=amounts, scale=scale, notes=(note,))


def _forecast_over_log(history: History, trend: float) -> float:
    """The forecast's mean SAIDI is ruled by storms that no log can judge, so those of its worst years are capped.

    Storms that come every year are no luck, so it is never below the log's middle year, but for a falling `trend`.
    """
    daily = daily_totals(history)
    years = records.year_ahead(daily).totals()
    storms = years["saidi_min"] - years["normal_saidi_min"]
    expected = years["normal_saidi_min"].mean() + storms.clip(upper=storms.quantile(_CAPPED_FROM)).mean()
    middle = daily.groupby("year")["saidi_min"].mean().median() * _YEAR_DAYS
    return float(max(expected, middle * min(trend, 1.0)) / (daily["saidi_min"].mean() * _YEAR_DAYS))


def unchanged_outages(history: History, *, supply: bool, planned: bool) -> Floats:
    """A year's minutes and interruptions from loss of supply, planned work or both, on normal and on storm days."""
    events = history.events[~history.events["momentary"]]
    events = events[(events["planned"] & planned) | (events["loss_of_supply"] & ~events["planned"] & supply)]
    sums = events.groupby("major_event")[["customer_min", "customers"]].sum().reindex([False, True], fill_value=0.0)
    return np.column_stack([np.zeros(2), sums.to_numpy(float) / history.years])


def leaning_on_budgets(cells: Cells, burden: Burden, history: History, upkeep: Upkeep) -> Cells:
    """The causes that each activity prevents, drawn towards its share of today's money. No place's total changes.

    A short log is unsure of the mix of causes, and the best split would turn that noise into a saving.
    """
    money = upkeep.lines.groupby("activity")["current_budget"].sum()
    effects = upkeep.effects.join(upkeep.lines["activity"], on="line")
    activity_of = effects[effects["activity"] != ""].groupby("cause")["activity"].first()
    activity = pd.Series(burden.table.index.get_level_values(1)).map(activity_of)
    logged = pd.Series(cells.amounts[..., MINUTES].sum(axis=1)).groupby(activity).sum()
    logged = logged[logged > 0]
    if len(logged) < 2:
        return cells
    sizes = history.faults.loc[history.faults["cause"].isin(activity_of.index), "customer_min"]
    evidence = sizes.sum() ** 2 / (sizes**2).sum()
    tilt = (evidence + BUDGET_EVENTS * (money / money[logged.index].sum()) / (logged / logged.sum())) / (
        evidence + BUDGET_EVENTS
    )
    tilted = cells.amounts * activity.map(tilt).fillna(1.0).to_numpy()[:, None, None]
    places = burden.table.index.get_level_values(0).nunique()
    before, after = (each.reshape(places, -1, 2, 3) for each in (cells.amounts, tilted))
    kept = after * np.nan_to_num(ratio(before.sum(axis=1), after.sum(axis=1)))[:, None]
    return cells._replace(amounts=kept.reshape(tilted.shape))


def totals_and_shares(
    cells: Cells | None, feeders: int, causes: int, factors: Floats | None = None
) -> tuple[Floats, Floats]:
    """Each feeder's cost, minutes and interruptions; and their shares by cause, and by normal and storm days.

    `factors` multiply the cells, by row, draw and kind of day. The results then have draws after feeders.
    """
    if cells is None:
        shares = np.zeros((feeders, causes, 2, 3))
        shares[:, -1, 0] = 1.0
        return np.ones((feeders, 3)), shares
    amounts = cells.amounts if factors is None else cells.amounts[:, None] * factors[..., None]
    summed = (cells.into @ amounts.reshape(len(amounts), -1)).reshape(feeders + 1, causes, *amounts.shape[1:])
    summed = summed if factors is None else summed.swapaxes(1, 2)
    totals = summed.sum(axis=(-3, -2), keepdims=True)
    shares = np.where(totals > 0, ratio(summed, totals), np.nan_to_num(ratio(summed[-1], totals[-1])))
    return totals[:-1, ..., 0, 0, :], shares[:-1] * cells.scale


def priced_by_feeder(study: Study, history: History | None, burden: Burden, cells: Cells) -> tuple[Cells, str]:
    """With no other price, a customer-minute costs what it does in the maintenance study, if that has prices."""
    feeders = read_maintenance(study, history=history).feeders.drop_duplicates("feeder").set_index("feeder")
    if "cost_per_event" not in feeders or feeders["cost_per_event"].isna().any():
        return cells, ""
    per_min = feeders["cost_per_event"] / (feeders["customers_per_event"] * feeders["restoration_min"])
    per_min = per_min[np.isfinite(per_min)]
    amounts = cells.amounts.copy()
    by_row = per_min.reindex(burden.table.index.get_level_values(0)).fillna(per_min.mean()).to_numpy()
    amounts[..., COST] = amounts[..., MINUTES] * by_row[:, None]
    return cells._replace(amounts=amounts), "Outages are priced as in the maintenance study, feeder by feeder."
