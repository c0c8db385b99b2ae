"""A radial network's expected indices, with crisp or fuzzy data."""

from collections.abc import Mapping

import pandas as pd

from relialib import plots
from relialib.errors import listing
from relialib.feeder import FuzzyResult, LoadSweep, Network, Result
from relialib.feeder.plausibility import unlikely
from relialib.findings.notes import doubts
from relialib.findings.parts import (
    Card,
    Finding,
    Headlines,
    Parts,
    Picture,
    Point,
    Table,
    network_used,
    parts_of,
    story,
)
from relialib.findings.words import SAIDI_AXIS, about, between, by_method
from relialib.labels import count, number, percent
from relialib.settings import Settings

_INPUTS = {"_per_yr": "", "_h": " time", "_": " "}


@parts_of.register
def _network(network: Network, settings: Settings) -> Parts:
    loads = network.load_points
    things = {"section": network.sections, "device": network.devices, "tie": network.ties}
    held = listing(count(len(table), thing) for thing, table in things.items())
    served = f"{count(loads['customers'].sum(), 'customer')} at {count(len(loads), 'load point')}"
    yield f"The network has {held}, and serves {served}."
    yield Table(None, network.component_types.drop(columns=["active_share", "adverse_repair_factor"]), "Component data")
    yield from doubts([*unlikely(network), *network.notes])


def _worst_first(points: pd.DataFrame) -> pd.DataFrame:
    return points.sort_values("outage_h_per_yr", ascending=False, kind="stable", key=lambda hours: hours.round(10))


@story
def load_points(result: Result) -> Parts:
    """The map or the single-line diagram, and the load points from the worst down."""
    points = _worst_first(result.load_points)
    shown = ["feeder", "customers", "failure_rate_per_yr", "duration_h", "outage_h_per_yr", "ens_kwh"]
    rows = 20 if len(points) < 23 else 15
    yield plots.feeder_map(result) if plots.can_map(result.network) else plots.single_line(result)
    yield Table("load_points", points, "Load points, longest outage time first", rows, shown)


@parts_of.register
def _result(result: Result, settings: Settings) -> Parts:
    system, feeders = result.system, result.feeders.sort_values("saidi_min", ascending=False, kind="stable")
    saifi, saidi, energy = (number(system[name]) for name in ("saifi", "saidi_min", "ens_kwh"))
    yield network_used(system["saidi_min"])
    yield Table("system_indices", system, "Expected yearly indices")
    yield Finding(
        f"The network's expected SAIFI is {saifi} and its SAIDI {saidi} min a year, with {energy} kWh not supplied."
    )
    yield Card(
        "Modelled SAIDI", f"{about(system['saidi_min'])} min", f"a year, with a SAIFI of {about(system['saifi'])}"
    )
    yield Point("sure", "Today's figures are worked out from component data. No outage log confirms them.", "today")
    yield Headlines(system[["saifi", "saidi_min", "caidi_min", "ens_kwh"]].to_dict())
    shown = ["customers", "saifi", "saidi_min", "caidi_min", "asai", "ens_kwh"]
    yield Table("feeder_indices", feeders, "Each feeder's own indices", columns=shown)
    if len(feeders) > 1 and system["saidi_min"]:
        title = f"Customers on feeder {feeders.index[0]} are without supply longest"
        yield Picture(plots.ranking(feeders["saidi_min"], title, "Minutes a year per customer (SAIDI)", most=12))


@story
def contributors(result: Result) -> Parts:
    """Which protection zones, which components and which kinds of outage add most."""
    causes, zones = result.contributors, result.protection_zones
    yield Table("protection_zones", zones, "What each protection zone adds", rows=0)
    yield Table("contributors", causes, "What each component adds", rows=0)
    if result.system["saidi_min"] and len(zones) > 1:
        title = f"The protection zone of {zones.index[0]} adds most to SAIDI: {percent(zones['saidi_share'].iloc[0])}"
        yield Picture(plots.ranking(zones["saidi_min"], title, SAIDI_AXIS, most=10))
        yield from (Finding(f"{title}."), Point("stands", f"{title}.", "today"))
    if result.system["saidi_min"]:
        element, share = causes[["element", "saidi_share"]].iloc[0]
        title = f"{element.title()} {causes.index[0]} adds most to SAIDI: {percent(share)}"
        yield Picture(plots.ranking(causes["saidi_min"], title, SAIDI_AXIS))
        yield from (Finding(f"{title}."), Point("stands", f"{title}.", "today"))
    else:
        yield Finding("Nothing adds to SAIDI.")
    if len(result.kinds) > 1:
        yield Table("outage_kinds", result.kinds, "By kind of outage")


@parts_of.register
def _fuzzy_result(vague: FuzzyResult, settings: Settings) -> Parts:
    saidi = vague.system["saidi_min"]
    low, high = saidi.support
    caption = f"Fuzzy indices{by_method(vague.convention)}, with {vague.dependence} data"
    yield Table("fuzzy_system", vague.table(), caption)
    yield Headlines({"saidi_low_min": low, "saidi_high_min": high, "defuzzified_saidi_min": vague.defuzzify(saidi)})
    widths = vague.widths()
    if not (len(widths) and widths["share_removed"].iloc[0] > 0):
        yield "No input makes SAIDI uncertain."
        return
    kind, name = widths.index[0]
    for code, words in _INPUTS.items():
        name = name.replace(code, words)
    kind = kind.replace("_", " ").replace(" @ ", " in zone ")
    spread = f"Within the ranges of the component data, the long-run SAIDI could be {between(low, high)} min."
    yield Table("fuzzy_widths", widths, "The width of SAIDI's range, in minutes, if one input were known", rows=6)
    yield Finding(
        f"{spread} Knowing the {name} of {kind} would narrow that most, by {percent(widths['share_removed'].iloc[0])}."
    )
    yield Point("sure", spread, "today")


@story
def fuzzy_load_points(vague: FuzzyResult, result: Result) -> Parts:
    """The fuzzy indices of the 50 worst load points."""
    worst = _worst_first(result.load_points).index[:50]
    yield Table("fuzzy_load_points", vague.load_points(worst), "The worst load points", rows=6)


@story
def caidi_ranges(ways: Mapping[str, FuzzyResult]) -> Parts:
    """Fuzzy CAIDI by several methods. The first gives the title."""
    shapes = {name: way.system["caidi_min"] for name, way in ways.items() if "caidi_min" in way.system}
    for name, shape in list(shapes.items())[:1]:
        yield plots.membership(shapes, f"{name}: CAIDI lies within {between(*shape.support)} min", "CAIDI (min)")


@parts_of.register
def _load_sweep(sweep: LoadSweep, settings: Settings) -> Parts:
    least, most = (number(end) for end in sweep.levels["saidi_min"].agg(["min", "max"]))
    moves = f"stays at {least}" if least == most else f"steps from {least} to {most}"
    shown = ["alpha", "load_multiplier", "saidi_min", "caidi_min", "ens_kwh", "overloaded_sections"]
    curve = sweep.levels.set_index("load_multiplier")[["saidi_min"]]
    title = f"SAIDI {moves} min as the load of {sweep.load_point} varies"
    yield Table("load_sweep", sweep.levels, f"{sweep.load_point} at {len(curve)} load levels", columns=shown)
    yield plots.lines(curve, title, "Load, as a multiple of the usual", SAIDI_AXIS, points=True)
