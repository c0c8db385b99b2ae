"""Place each fault of an outage log in a zone of the network, or outside it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from relialib.display import Displayed
from relialib.errors import require
from relialib.feeder import Network
from relialib.indices import ratio
from relialib.planning.momentaries import count_momentaries
from relialib.planning.names import UNKNOWN, find_names, years_observed
from relialib.planning.placing import NOWHERE, Placing, place
from relialib.records import History
from relialib.reuse import reused

LOSS_OF_SUPPLY = "loss of supply"
_MOST_MISSED = 7.0  # expected faults: a feeder with none in the log against so many was not watched
_FEWEST_IN_A_STORM = 3
_OVERSIZE = 1.2  # of a device's customers: more than one fault there can reach
_NO_MORE = pd.Timedelta(minutes=1)


@dataclass(frozen=True)
class Matching(Displayed):
    """A log's faults, placed on a network.

    In `events`, `zone` is the likeliest, and `faults` what the event counts as there: less than one for some of the
    phases. `outside_share` is the chance that the network cannot have produced it, and `outside` the reason. Their
    `customers` and `customer_min` are scaled to the network's customers.
    """

    network: Network
    history: History = field(repr=False)
    events: pd.DataFrame = field(repr=False)
    unmatched: pd.DataFrame = field(repr=False)  # names in the log that the network lacks
    zones: pd.DataFrame = field(repr=False)  # the faults placed in each, and those that the generic rates expect
    grouping: "pd.Series[str]" = field(repr=False)  # which of these zones holds each of `network.view.zones`
    feeders: pd.DataFrame = field(repr=False)  # the `years` observed, `blinks` logged, and `size_ratio` to the network
    patterns: pd.DataFrame = field(repr=False)  # of `network.view`, by position in `zones`
    stages: pd.DataFrame = field(repr=False)  # each event's shares of customers, and their waits
    momentaries: pd.DataFrame = field(repr=False)  # by breaker or recloser; empty if the log has none
    events_unused: int  # of other parts of the system

    @property
    def events_used(self) -> int:
        return len(self.events)


@reused
def match_events(network: Network, history: History) -> Matching:
    """Find the zone of each fault in a log, from the names of its feeder and device and from its size.

    A zone is what one breaker, recloser or fuse protects. An event that fits none, such as a service call or a loss of
    supply, stays outside the model.
    """
    source = history.log.source
    require(history.served, source, "has no customers, so it cannot calibrate a network. Set calibrate to false.")
    parts = network.view.zones
    named = find_names(network, history)
    most = named.events["guard"].map(parts.groupby("guard")["customers_beyond"].max()).fillna(0) / named.events["unit"]
    devices = named.events.loc[named.events["guard"] != UNKNOWN, "device"].unique()
    whole = history
    history = whole.regrouped(devices, _OVERSIZE * most.groupby(named.events["event"]).max())
    if history is not whole:
        named = find_names(network, history)
    advice = "Make the names agree, or set calibrate to false."
    faults = named.events[~named.events["momentary"]]
    is_named = (faults["feeder"] != UNKNOWN).any()
    require(is_named, source, f"names no device or feeder of the network, so it cannot calibrate it. {advice}")
    inside = named.events[named.events["inside"]]
    years = years_observed(history, inside, parts["feeder"].unique().tolist())
    years = _without_the_unwatched(years, inside, network)
    momentaries, reclosing = count_momentaries(network, history, inside, years)

    patterns = reclosing.view.fault_patterns
    require(len(patterns), "component_types", "every failure rate is zero, so there is nothing to calibrate.")
    zones = _zones(reclosing, patterns, years.sum(axis=1))
    patterns["zone"] = zones.index.get_indexer(parts["guard"][patterns["zone"]])
    events = inside[~inside["momentary"]].reset_index(drop=True)
    stages = _stages(history, events)
    events["storm"] = _storm_days(events, len(history.days))
    placing, circuits = _place(events, stages, zones, patterns, parts)
    events = _with_places(events, placing, zones)
    zones = _with_counts(zones, events, placing)
    zones = zones.join(_storm_exposure(zones, events, placing, years), on="feeder")
    sizes = "has no outage of a size that the network can produce. Check its devices and its customers."
    require(zones["events"].sum() > 0.5, source, sizes)
    feeders = pd.DataFrame({"years": years.sum(axis=1), "size_ratio": pd.Series(placing.scale, circuits)})
    blinked = history.blinked(inside.assign(feeder=inside["logged_as"])) * inside["unit"]
    feeders["blinks"] = blinked.groupby(inside["feeder"]).sum().reindex(feeders.index, fill_value=0.0)
    return Matching(
        network,
        whole,
        events.drop(columns=["guard", "inside", "part", "saifi", "saidi_min"]),
        named.unmatched,
        zones,
        parts["guard"],
        feeders.rename_axis("feeder"),
        patterns,
        _with_quick_stages(stages, placing.events["quick_share"], history),
        momentaries,
        len(faults) - len(events),
    )


def _zones(network: Network, patterns: pd.DataFrame, years: "pd.Series[float]") -> pd.DataFrame:
    view = network.view
    parts = view.zones
    rate = patterns["rate_per_yr"].groupby(parts["guard"].to_numpy()[patterns["zone"]]).sum()
    zones = parts.groupby("guard", sort=False).agg(feeder=("guard_feeder", "first")).rename_axis("zone")
    zones = zones[zones.index.isin(rate.index)]
    zones["is_fuse"] = zones.index.isin(view.devices.query("kind == 'fuse'")["device"])
    zones["years"] = zones["feeder"].map(years)
    return zones.assign(expected_events=rate * zones["years"])


def _without_the_unwatched(years: pd.DataFrame, events: pd.DataFrame, network: Network) -> pd.DataFrame:
    """A feeder that the log never names was not watched, unless it is so small that it may have had no fault."""
    patterns = network.view.fault_patterns
    rate = patterns["rate_per_yr"].groupby(network.view.zones["guard_feeder"].to_numpy()[patterns["zone"]]).sum()
    expected = rate.reindex(years.index, fill_value=0.0) * years.sum(axis=1)
    silent = ~years.index.isin(events["feeder"]) & (expected > 0)
    faults = events[~events["momentary"] & (events["feeder"] != UNKNOWN)]
    level = min(len(faults) / max(expected[~silent].sum(), 1e-9), 1.0)
    unwatched = silent & (level * expected > _MOST_MISSED)
    if unwatched.sum() > silent.sum() / 2:
        unwatched = silent
    return years.mul(~unwatched, axis=0)


def _stages(history: History, events: pd.DataFrame) -> pd.DataFrame:
    """The rows of each event, by its position. A momentary one counts if it is the first stage of the restoration."""
    rows = history.rows[~history.rows["planned"]]
    place = next(([name] for name in ("feeder", "area") if name in rows), [])
    heads = events.assign(feeder=events["logged_as"], position=events.index)
    heads = heads[["event", *place, "position", "start", "device"]].rename(columns={"start": "began", "device": "at"})
    rows = rows.merge(heads, on=["event", *place])
    with_the_rest = (rows["start"] - rows["began"]).abs() < _NO_MORE
    at_the_device = rows["device"] == rows["at"] if "device" in rows else True
    rows = rows[~rows["momentary"] | (with_the_rest & at_the_device & (rows["duration_min"] > 1))]
    rows = rows.assign(hours=(rows["customer_min"] / rows["customers"].clip(lower=1) / 60).round(3))
    # Customers who are interrupted again are no further stage. Their time is shared among the others.
    sums = rows.groupby(["position", "momentary", "hours"], as_index=False)[["customers", "customer_min"]].sum()
    again = (sums["customer_min"] * (sums["customers"] == 0) * ~sums["momentary"]).groupby(sums["position"]).sum()
    sums = sums[sums["customers"] > 0]
    sums["hours"] += sums["position"].map(again / events["customers"] / 60) * ~sums["momentary"]
    return sums.rename(columns={"position": "event"}).drop(columns="customer_min")


def _with_quick_stages(stages: pd.DataFrame, quick_share: "pd.Series[float]", history: History) -> pd.DataFrame:
    """Each stage's share of its event. Customers who were back within the momentary limit may have no row."""
    lasting = stages[~stages["momentary"]]
    share = lasting["customers"] / lasting.groupby("event")["customers"].transform("sum")
    lasting = lasting.assign(share=share * (1 - lasting["event"].map(quick_share)))
    quick = quick_share[quick_share > 1e-9].rename("share").rename_axis("event").to_frame()
    logged_h = stages[stages["momentary"]].groupby("event")["hours"].mean()
    quick["hours"] = logged_h.reindex(quick.index).fillna(history.momentary_min / 60 / 2)
    return pd.concat([lasting, quick.reset_index()], ignore_index=True)[["event", "share", "hours"]]


def _storm_days(events: pd.DataFrame, days: int) -> "pd.Series[bool]":
    """Days of several faults that are major event days, or have far more faults than chance allows."""
    count = events.groupby("day")["day"].transform("size")
    usual = len(events) / days
    crowded = (count >= 3 * usual) & (pdtrc(count - 1, usual) < 0.01 / days)
    return (count >= max(_FEWEST_IN_A_STORM, 2 * usual)) & (events["major_event"] | crowded)


def _place(
    events: pd.DataFrame, stages: pd.DataFrame, zones: pd.DataFrame, patterns: pd.DataFrame, parts: pd.DataFrame
) -> tuple[Placing, pd.Index]:
    """Also returns the feeders that have zones, in the order of their numbers."""
    zone_feeder, circuits = pd.factorize(zones["feeder"])
    named = zones.index.get_indexer(events["guard"])
    # A feeder with no breaker of its own belongs to the zone that does protect it.
    guarded_by = parts.groupby("feeder")["guard_feeder"].last().drop(circuits, errors="ignore")
    circuit = circuits.get_indexer(events["feeder"].map(guarded_by).fillna(events["feeder"]))
    circuit = np.where(named == NOWHERE, circuit, zone_feeder[named])
    # One device may cut off several feeders, and the log then has an event for each.
    size = events.groupby([events["event"], circuit])["customers"].transform("sum")
    events["part"] = events["customers"] / size
    quick = stages[stages["momentary"]].groupby("event")["customers"].sum().reindex(events.index, fill_value=0)
    columns = {"feeder": circuit, "zone": named, "size": size, "size_with_quick": size + quick, "unit": events["unit"]}
    placeable = ~events["loss_of_supply"] & ((circuit != NOWHERE) | (events["feeder"] == UNKNOWN))
    table = pd.DataFrame(columns)[placeable]
    require(len(table), "calibrate", "the log has no fault inside the network. Set calibrate to false.")
    placing = place(table.reset_index(drop=True), zones.assign(feeder=zone_feeder), patterns)
    outside = {"zone": NOWHERE, "faults": 0.0, "quick_share": 0.0, "outside_share": 1.0}
    found = placing.events.set_axis(table.index).reindex(events.index).fillna(outside).astype({"zone": int})
    pairs = placing.pairs.assign(event=table.index[placing.pairs["event"]])
    return Placing(pairs, found, placing.scale), circuits


def _with_places(events: pd.DataFrame, placing: Placing, zones: pd.DataFrame) -> pd.DataFrame:
    found = placing.events
    placed = found["zone"] != NOWHERE
    likeliest = placing.pairs.sort_values("chance").drop_duplicates("event", keep="last").set_index("event")["zone"]
    by_size = pd.Series(zones["feeder"].to_numpy()[likeliest], likeliest.index).reindex(events.index).fillna(UNKNOWN)
    small = events["customers"] <= 10
    reason = np.select(
        [events["loss_of_supply"], small], [LOSS_OF_SUPPLY, "up to 10 customers"], "a size that fits no zone"
    )
    return events.assign(
        feeder=events["feeder"].where(events["feeder"] != UNKNOWN, by_size),
        zone=np.where(placed, zones.index[found["zone"]], UNKNOWN),
        faults=found["faults"] * events["part"],
        outside_share=found["outside_share"],
        outside=np.where(found["outside_share"] > 0, reason, ""),
        customers=events["customers"] * events["unit"],
        customer_min=events["customer_min"] * events["unit"],
    )


def _with_counts(zones: pd.DataFrame, events: pd.DataFrame, placing: Placing) -> pd.DataFrame:
    """`unsure_events` is the information lost to doubt about where normal days' faults were, counted in faults."""
    pairs = placing.pairs.join(events[["storm", "part"]], on="event")
    faults = pairs["chance"] * pairs["faults"] * pairs["part"]
    amounts = {
        "events": faults,
        "whole_events": pairs["chance"] * pairs["part"],
        "storm_events": faults * pairs["storm"],
        "unsure_events": faults * ~pairs["storm"] * (1 - pairs["chance"]),
    }
    sums = pd.DataFrame(amounts).groupby(pairs["zone"]).sum().reindex(range(len(zones)), fill_value=0.0)
    return zones.join(sums.set_axis(zones.index))


def _storm_exposure(zones: pd.DataFrame, events: pd.DataFrame, placing: Placing, years: pd.DataFrame) -> pd.DataFrame:
    """By feeder, the `storm_years` of normal days that its storms were worth, and the `storm_weight` of their evidence.

    Storms that fall on the feeders as normal faults do have full weight. The more unevenly they fall, the less.
    """
    feeders = zones.groupby("feeder")[["events", "storm_events"]].sum()
    watched_yr = years.sum(axis=1)[feeders.index]
    rate = (feeders["events"] - feeders["storm_events"] + 0.5) / watched_yr.where(watched_yr > 0, np.inf)
    stormy = placing.pairs.join(events[["storm", "part", "day", "year"]], on="event").query("storm")
    faults = stormy["chance"] * stormy["faults"] * stormy["part"]
    counts = faults.groupby([zones["feeder"].to_numpy()[stormy["zone"]], stormy["day"]]).sum().unstack(fill_value=0.0)
    counts = counts.reindex(feeders.index, fill_value=0.0)
    watched = years.loc[feeders.index, stormy.groupby("day")["year"].first()].to_numpy()
    worth_yr = watched * np.nan_to_num(ratio(counts.sum().to_numpy(), rate.to_numpy() @ watched))
    expected = worth_yr * ratio(feeders["events"], watched_yr + worth_yr.sum(axis=1))[:, None]
    misfit = np.nansum(ratio((counts.to_numpy() - expected) ** 2, expected))
    freedom = np.count_nonzero(expected > 0) - counts.shape[1]
    weight = min(freedom / misfit, 1.0) if freedom > 0 and misfit > 0 else 1.0
    return pd.DataFrame({"storm_years": worth_yr.sum(axis=1), "storm_weight": weight}, feeders.index)
