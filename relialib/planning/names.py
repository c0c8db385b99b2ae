"""Which of a network's feeders and devices a log's names mean, and for how long the log watched each feeder."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from relialib.errors import nearest
from relialib.feeder import Network
from relialib.records import History
from relialib.records.ledger.names import NOT_STATED, name_key

UNKNOWN = ""
_NEARLY_ALL = 0.9
_MOST_SUGGESTIONS = 50


@dataclass(frozen=True)
class Named:
    """The log's unplanned events, each with its `feeder` and its device's `guard` in the network, where known.

    `logged_as` is the log's own name for the feeder. `inside` is false for those of other parts of the system. `unit`
    is what one of the event's customers is among the network's, who may be more or fewer than in that year.
    """

    events: pd.DataFrame
    unmatched: pd.DataFrame


def find_names(network: Network, history: History) -> Named:
    events = history.events
    events = events[~events["planned"] & (events["customers"] != 0)].reset_index(drop=True)
    logged = events.reindex(columns=["device", "feeder"], fill_value=NOT_STATED)
    view = network.view
    devices = view.devices.set_index("device").join(view.zones[["guard", "guard_feeder"]], on="zone")
    known = {"device": devices.index.tolist(), "feeder": view.sections["feeder"].unique().tolist()}
    matches = {column: _matches(logged[column].unique(), names) for column, names in known.items()}
    device = devices.reindex(logged["device"].map(matches["device"]).astype(object)).set_axis(events.index)

    has_customers = device["guard_feeder"].isin(view.load_points["feeder"])
    # A substation's breaker also cuts off feeders that the network lacks, whose other devices are unknown.
    named_device = logged["device"] != NOT_STATED
    known_share = device["guard"].notna()[named_device].groupby(logged["feeder"]).mean()
    foreign = logged["feeder"].map(known_share).lt(0.5) & ~logged["feeder"].isin([NOT_STATED, *matches["feeder"]])
    device = device.mask(foreign & ~has_customers)
    meant = _aliases(logged, device["feeder"]) | matches["feeder"]
    names = set(logged["feeder"]) - {NOT_STATED}
    if not meant and len(names) == len(known["feeder"]) == 1:
        meant = {names.pop(): known["feeder"][0]}
    stated = logged["feeder"].map(meant)
    # A device called F1 may be on any feeder. If the log's feeders are recognised, they decide whose it is.
    other_feeder = (logged["feeder"] != NOT_STATED) & (stated != device["feeder"]) & has_customers
    shared_name = (
        logged["feeder"].mask(logged["feeder"] == NOT_STATED).groupby(logged["device"]).transform("nunique") > 1
    )
    on_its_own = (stated == device["feeder"]).groupby(logged["device"]).transform("any")
    has_device = device["guard"].notna() & ~(other_feeder & shared_name & on_its_own & stated.isna())
    by_device = has_device & (has_customers | stated.isna())
    feeder = pd.Series(
        np.where(by_device, device["guard_feeder"], np.where(stated.isna(), UNKNOWN, stated)), events.index, object
    )

    inside = feeder != UNKNOWN
    placeless = ~inside & (logged["feeder"] == NOT_STATED)
    # An event with no known name is the network's only if the log has no other part of the system in it.
    if serves_all(network, history) and not inside[(logged != NOT_STATED).any(axis=1)].mean() < 0.5:
        inside |= placeless
        feeder = feeder.mask(placeless & (len(known["feeder"]) == 1), known["feeder"][0])
    events = events.assign(
        device=logged["device"],
        feeder=feeder,
        logged_as=logged["feeder"],
        guard=device["guard"].where(has_device, UNKNOWN),
        inside=inside,
    )
    events["unit"] = _units(events, meant, view.load_points.groupby("feeder")["customers"].sum(), history)
    in_log = [column for column in known if column in history.rows]
    return Named(events, _unmatched(logged.loc[~events["momentary"], in_log], matches, known))


def _matches(logged: Iterable[str], known: list[str]) -> dict[str, str]:
    """The network's name for each of the log's that has one: the same name, or else the same but for its spelling."""
    exact = set(known)
    by_key = {name_key(name): name for name in known}
    return {name: name if name in exact else by_key[name_key(name)] for name in logged if name_key(name) in by_key}


def _aliases(logged: pd.DataFrame, device_feeder: "pd.Series[str]") -> dict[str, str]:
    """A feeder's name in the log can stand for the feeder on which nearly all its known devices lie.

    Two names that are in use together for one device are two feeders, whose devices are named alike.
    """
    stated = (logged["feeder"] != NOT_STATED) & device_feeder.notna()
    shares = device_feeder[stated].groupby(logged.loc[stated, "feeder"]).value_counts(normalize=True)
    aliases = dict(shares.index[shares >= _NEARLY_ALL].tolist())
    own_name = {feeder: name for name, feeder in aliases.items() if name_key(name) == name_key(feeder)}

    def in_use_together(name: str, other: str) -> bool:
        if name == other:
            return False
        rows = logged.index[logged["feeder"] == name]  # the log is in order of time
        return (logged.loc[rows[0] : rows[-1], "feeder"] == other).sum() > len(rows) / 4

    return {name: feeder for name, feeder in aliases.items() if not in_use_together(name, own_name.get(feeder, name))}


def serves_all(network: Network, history: History) -> bool:
    """Whether the network has about all the customers of the log's system."""
    assert history.served
    served = history.served.total(int(history.rows["year"].max()))
    return bool(network.load_points["customers"].sum() >= _NEARLY_ALL * served)


def _units(
    events: pd.DataFrame, meant: Mapping[str, str], customers: "pd.Series[float]", history: History
) -> "pd.Series[float]":
    """By the feeder's own customers in that year where they are listed, or else by the system's growth."""
    units = history.growth(events.drop(columns="feeder"))
    for year, rows in events[events["logged_as"].map(meant) == events["feeder"]].groupby("year"):
        listed = history.customers_of("feeder", int(year))
        listed = listed[listed.index.isin(rows["logged_as"])]
        own = rows["feeder"].map(customers / listed.groupby(listed.index.map(meant)).sum())
        units.update(own[(own > 0) & np.isfinite(own)])
    return units


def _unmatched(
    logged: pd.DataFrame, matches: Mapping[str, Mapping[str, str]], known: Mapping[str, list[str]]
) -> pd.DataFrame:
    rows = []
    for column in logged.columns:
        strangers = logged.loc[~logged[column].isin(list(matches[column])), column]
        for rank, (name, count) in enumerate(strangers.value_counts().items()):
            similar = nearest(name, known[column]) if rank < _MOST_SUGGESTIONS else None
            rows.append((column, name, count, similar or ""))
    table = pd.DataFrame(rows, columns=["column", "name", "events", "nearest_in_network"])
    return table.set_index(["column", "name"])


def years_observed(history: History, events: pd.DataFrame, feeders: list[str]) -> pd.DataFrame:
    """By feeder of the network and by year, under whichever names the log has for it."""
    if "feeder" not in history.rows:
        return history.exposure(None, feeders)
    named = events[(events["logged_as"] != NOT_STATED) & (events["feeder"] != UNKNOWN)]
    merged = named.groupby("logged_as")["feeder"].agg(lambda names: names.mode()[0]).to_dict()
    under_own_name = history.exposure("feeder", feeders, merged=merged)
    # While its own name is not in use, its events may still be placed by their devices.
    name_unused = history.exposure("feeder", feeders, merged=merged, in_service=True) == 0
    has_events = events.groupby(["feeder", "year"]).size().unstack().reindex_like(name_unused).notna()
    return under_own_name + (name_unused & has_events) * history.exposure(None, ["the whole log"]).iloc[0]
