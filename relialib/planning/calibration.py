"""Update a network's generic rates and times from its own outage log, zone by zone."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from relialib import feeder, records
from relialib.display import Displayed
from relialib.errors import Findings, listing, quote, suggestion
from relialib.feeder import Network
from relialib.fitting.intervals import Interval
from relialib.fitting.nested import count_likelihood, factor_interval, pool_factors
from relialib.labels import percent
from relialib.planning.matching import Matching, match_events
from relialib.planning.momentaries import with_reclosing
from relialib.planning.names import UNKNOWN
from relialib.planning.reconciliation import AGREES, NOT_OBSERVED, compare, reconcile, remainder
from relialib.planning.waits import learn_times
from relialib.records import History
from relialib.reuse import reused
from relialib.study import StudyLike, open_study
from relialib.tables.catalog import LOG

_CONFIDENCE = 0.90
_NEEDED = ("rate_factor", "repair_factor")
_RANGED = (*_NEEDED, "switching_factor", "temporary_factor")
_STORMS = {"rate_factor": "storm_rate", "repair_factor": "storm_repair", "switching_factor": "storm_switching"}
_KIND_SPREAD = 0.3  # before the log is seen, of the ratio between the factors of fused laterals and of main lines
_ZONE_SPREAD = 0.5
_STORM_PRIOR_EVENTS = 20
_RULING_SHARE = 0.3


@dataclass(frozen=True)
class Calibration(Displayed):
    network: Network  # with a component type for each type and zone, fuzzy by the posterior intervals
    generic: Network = field(repr=False)
    zones: pd.DataFrame = field(repr=False)
    unmatched: pd.DataFrame = field(repr=False)  # names in the log that the network lacks
    comparison: pd.DataFrame = field(repr=False)  # history against the model, before and after, by feeder
    events_used: int
    events_unused: int
    remainder: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # what the network cannot produce
    reconciliation: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # each feeder's verdict
    notes: tuple[str, ...] = ()


@reused
def working_network(study: StudyLike, history: History | None = None) -> Network:
    """A study's network: calibrated, if the study has a log and `calibrate` is not switched off."""
    opened = open_study(study)
    network = feeder.read_network(opened)
    if LOG not in opened or not opened.settings.calibrate:
        return network
    return calibrate(network, history or records.read_history(opened), confidence=opened.settings.confidence).network


def calibrate(network: Network, history: History, *, confidence: float = _CONFIDENCE) -> Calibration:
    """Each zone gets factors on its fault rates, repair times and switching times, with the generic data as the prior.

    The steps are `match_events`, `zone_factors` and `apply_factors`.
    """
    matched = match_events(network, history)
    return apply_factors(matched, zone_factors(matched, confidence))


@reused
def zone_factors(matched: Matching, confidence: float = _CONFIDENCE) -> pd.DataFrame:
    """By zone, the factors on the generic data that the log supports, with their ranges.

    Each is that of normal days, drawn towards those of the zone's feeder and of the whole network where events are
    few, and then multiplied by what storm days add to the whole network: the columns that begin with `storm_`.
    `switching_factor` is for the types' switching times, and `own_switching_factor` for those of single devices and
    ties. `temporary_factor` is for the types' temporary rates, or, if none has any, for their permanent rates.
    A blank factor changes nothing, but that `rate_factor` then stands for `temporary_factor`.
    """
    zones = matched.zones
    on_feeder, _ = pd.factorize(zones["feeder"])
    table = zones[["feeder", "events", "expected_events"]].round({"events": 2})
    rate, table["storm_rate"] = _rates(matched, confidence)

    placed = matched.events[matched.events["zone"] != UNKNOWN]
    stages = matched.stages[matched.stages["event"].isin(placed.index)]
    stages = stages.assign(event=placed.index.get_indexer(stages["event"]))
    placed = placed[["customers", "storm", "day"]].assign(zone=zones.index.get_indexer(placed["zone"]))
    times = learn_times(placed.reset_index(drop=True), stages, zones.assign(feeder=on_feeder), matched.patterns)
    table["storm_repair"], shares = times.storms["repair"]
    ranges = {
        "rate_factor": rate,
        "repair_factor": factor_interval(times.repair, confidence, shares),
        "switching_factor": _blank(len(zones)),
        "temporary_factor": _temporary(matched, confidence),
    }
    table["storm_switching"], shares = times.storms.get("manual", (1.0, np.zeros(0)))
    if times.manual is not None:
        ranges["switching_factor"] = factor_interval(times.manual[on_feeder], confidence, shares)
    for name, ends in ranges.items():
        storms = table[_STORMS[name]] if name in _STORMS else 1.0
        for end, values in zip(("_low", "", "_high"), ends, strict=True):
            table[name + end] = values * storms
    own = times.own
    table["own_switching_factor"] = np.nan if own is None else factor_interval(own[on_feeder], confidence).estimate
    return table[[*table.columns.drop(list(_STORMS.values())), *_STORMS.values()]]


def _blank(count: int) -> Interval:
    return Interval(*np.full((3, count), np.nan))


def _rates(matched: Matching, confidence: float) -> tuple[Interval, "pd.Series[float]"]:
    """The factor on normal days, and all days' faults over those days'. Both may differ for laterals as a whole."""
    zones = matched.zones
    normal = zones["events"] - zones["storm_events"]
    kinds = zones.assign(normal=normal, watched=zones["years"] > 0).groupby("is_fuse")
    kinds = kinds[["normal", "events", "whole_events", "storm_events", "expected_events", "watched"]].sum()
    # Where faults often take only some of the phases, each counts for less. That says nothing of the other kind.
    offset = (kinds["events"] + 1) / (kinds["whole_events"] + 1)
    if len(kinds) == 2 and kinds["expected_events"].all():
        variance = (1 / (kinds["normal"] + 0.5) + _ZONE_SPREAD**2 / kinds["watched"]).sum()
        main, lateral = (kinds["normal"] + 0.5) / (kinds["expected_events"] * offset)
        offset[False] *= (main / lateral) ** (_KIND_SPREAD**2 / (_KIND_SPREAD**2 + variance))
    by_kind = zones["is_fuse"].map(offset)
    # A fault that may have been elsewhere says less, as if the zone had been watched for less time.
    sure_share = 1 - zones["unsure_events"] / normal.clip(lower=1.0)
    faults = normal + zones["storm_weight"] * zones["storm_events"]
    with_storms = 1 + (zones["storm_weight"] * zones["storm_years"] / zones["years"]).fillna(0.0)
    likelihood = count_likelihood(faults * sure_share, zones["expected_events"] * with_storms * by_kind * sure_share)

    usual = kinds["storm_events"].sum() / max(kinds["normal"].sum(), 0.5)
    storms = (kinds["storm_events"] + _STORM_PRIOR_EVENTS * usual) / (kinds["normal"] + _STORM_PRIOR_EVENTS)
    events = matched.events
    each_storm = (1 - events.loc[events["storm"], "outside_share"]).groupby(events["day"]).sum()
    interval = factor_interval(
        pool_factors(likelihood, zones["feeder"]), confidence, each_storm / zones["events"].sum()
    )
    return Interval(*(end * by_kind.to_numpy() for end in interval)), 1 + zones["is_fuse"].map(storms)


def _temporary(matched: Matching, confidence: float) -> Interval:
    """Each zone has the factor of the breaker or recloser that clears its temporary faults, if one does."""
    counts = matched.momentaries
    if counts.empty:
        return _blank(len(matched.zones))
    parts = with_reclosing(matched.network, counts.index).view.temporary_faults
    expected = parts.groupby("cleared_by")["rate_per_yr"].sum().reindex(counts.index) * counts["years"]
    # The generic data may say nothing of their number, so the log's own mean is the centre of the prior.
    level = (counts["events"].sum() + 0.5) / max(expected.sum(), 1e-9)
    likelihood = count_likelihood(counts["events"] * (expected > 0), level * expected.fillna(0.0))
    interval = factor_interval(pool_factors(likelihood, counts["feeder"]), confidence)
    by_device = pd.DataFrame(level * np.transpose(interval), counts.index)
    cleared_by = parts["cleared_by"].groupby(matched.grouping).first().reindex(matched.zones.index)
    return Interval(*by_device.reindex(cleared_by).to_numpy().T)


@reused
def apply_factors(matched: Matching, factors: pd.DataFrame) -> Calibration:
    """The network rescaled by the table from `zone_factors`, which may be edited first, and reconciled with the log.

    A zone whose row is dropped stays generic. A range is widened to hold a factor that lies outside it. The network
    takes the log's momentary limit, and knows which of its feeders are `unreconciled`.
    """
    generic = matched.network
    zones = _checked(factors, matched.zones.index)
    normal = zones.reindex(index=matched.zones.index, columns=[*_STORMS, *_STORMS.values(), "own_switching_factor"])
    normal = normal.astype(float).fillna(1.0)
    normal[list(_STORMS)] /= normal[list(_STORMS.values())].to_numpy()
    reconciliation = reconcile(matched, normal)
    apart = reconciliation.index[~reconciliation["verdict"].isin([AGREES, NOT_OBSERVED])]

    reclosing = with_reclosing(generic, matched.momentaries.index)
    options = {"momentary_min": matched.history.momentary_min, "unreconciled": tuple(apart)}
    calibrated = reclosing.view.rescaled(matched.grouping, zones, **options)
    notes = (*_notes(reconciliation["verdict"]), *_ruling_storm(matched.events))
    calibrated.notes = (*notes, *generic.notes)
    return Calibration(
        calibrated,
        generic,
        zones,
        matched.unmatched,
        compare(matched, calibrated),
        matched.events_used,
        matched.events_unused,
        remainder(matched),
        reconciliation,
        notes,
    )


def _notes(verdicts: "pd.Series[str]") -> tuple[str, ...]:
    notes = []
    if len(apart := verdicts[~verdicts.isin([AGREES, NOT_OBSERVED])]):
        told = "; ".join(f"on {name}, {reason}" for name, reason in apart.head(3).items())
        notes.append(
            f"The model does not agree with the log on {listing(apart.index, 6)}: {told}. No upgrade is advised there."
            " Check the customers, switches and ties of those feeders."
        )
    if len(unseen := verdicts.index[verdicts == NOT_OBSERVED]):
        notes.append(f"Not observed in the log: {listing(unseen, 6)}. Their figures are what the other feeders imply.")
    return tuple(notes)


def _ruling_storm(events: pd.DataFrame) -> list[str]:
    shares = events.loc[events["storm"], "customer_min"].groupby(events["day"]).sum() / events["customer_min"].sum()
    if not shares.max() > _RULING_SHARE:
        return []
    return [
        f"The storm of {shares.idxmax():%Y-%m-%d} holds {percent(shares.max())} of the minutes that calibrate the"
        " network. Costs and savings take it to recur as often as in the log. Set include_major_events to false to see"
        " them without it."
    ]


def _checked(factors: pd.DataFrame, zones: pd.Index) -> pd.DataFrame:
    """A copy in which the factors are numbers, each within its range."""
    table = factors.set_index("zone") if "zone" in factors else factors.rename_axis("zone")
    findings = Findings()
    if unknown := [str(name) for name in table.index if name not in zones]:
        hint = suggestion(unknown[0], zones)
        findings.fault("factors", f"the network has no zone {listing(map(quote, unknown))}.{hint}")
    if table.index.has_duplicates:
        repeated = table.index[table.index.duplicated()].unique()
        findings.fault("factors", f"has more than one row for {listing(map(quote, repeated))}. Keep one.")

    ranged = [name + end for name in _RANGED for end in ("_low", "", "_high")]
    given = table.reindex(columns=[*ranged, "own_switching_factor"])
    numbers = {column: pd.to_numeric(given[column], errors="coerce").astype(float) for column in given.columns}
    for column, values in numbers.items():
        sound = (np.isfinite(values) & (values >= 0)) | (given[column].isna() & (column not in _NEEDED))
        if not sound.all():
            where = listing(map(quote, table.index[~sound]))
            findings.fault("factors", f"must be a number, zero or more, for {where}.", column=column)
    findings.raise_faults()

    for name in _RANGED:
        given_here = numbers[name].notna()
        numbers[f"{name}_low"] = np.fmin(numbers[f"{name}_low"], numbers[name]).where(given_here)
        numbers[f"{name}_high"] = np.fmax(numbers[f"{name}_high"], numbers[name]).where(given_here)
    return table.assign(**numbers)
