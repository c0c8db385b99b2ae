"""A whole radial network in one picture: on its coordinates, or else as a tree."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D

from relialib.errors import listing, require
from relialib.feeder import Network
from relialib.feeder.analytical import Indices
from relialib.feeder.arrays import Flags, Floats, over_subtree
from relialib.labels import count, number
from relialib.plots.layouts import is_in_degrees, located, map_places, tree_places
from relialib.plots.style import BLUE, GREEN, Chart, plain, start, styled

Works = Mapping[tuple[str, str], str]  # a label, or "", for a ("section", "device" or "tie", name)
_OUTAGE = ListedColormap(colormaps["YlOrBr"](np.linspace(0.2, 1, 32)))  # the palest would be lost on white
_LINE = "#8a8a8a"
_MAIN_SHARE = 0.1  # of its feeder's customers are beyond a main line
_MOST_LABELS = 6
_MOST_SYMBOLS = 60  # more of one kind would hide the load points


def can_map(network: Network) -> bool:
    """Whether enough nodes have coordinates for a map to show more than guesses."""
    nodes = network.view.nodes
    known = located(nodes.index, network.coordinates)
    return len(np.unique(known[np.isfinite(known[:, 0])], axis=0)) >= max(2, len(nodes) / 10)


@styled
def feeder_map(
    result: Indices,
    *,
    works: Works | None = None,
    title: str | None = None,
    top_h: float | None = None,
) -> Chart:
    """Every load point at its coordinates, coloured by outage time, from zero to `top_h` if that is given.

    `works` are drawn in green, and the first few are numbered in a key: {("device", "R1"): "a new recloser"}.
    """
    network = result.network
    require(can_map(network), "coordinates", "has too few of the network's nodes for a map.")
    nodes = network.view.nodes
    known = located(nodes.index, network.coordinates)
    places = map_places(nodes.index.get_indexer(nodes["upstream"]), known)
    if is_in_degrees(places):
        places[:, 0] *= np.cos(np.radians(places[:, 1].mean()))
    width, height = np.ptp(places, axis=0)
    inches = np.clip(6.4 * height / max(width, height / 10), 2.2, 6.0)
    chart, axes = start(title or _worst(result.load_points), inches + 1.2 + 0.2 * min(len(works or ()), _MOST_LABELS))
    axes.set_aspect("equal", "datalim")
    shown = np.ones(len(nodes), bool)
    _draw(chart, axes, result, places, shown, works or {}, top_h, elbows=False)
    if unplaced := np.isnan(known[:, 0]).sum():
        axes.set_xlabel(f"Drawn with their neighbours, for want of coordinates: {count(unplaced, 'node')}", size=8)
    return chart


@styled
def feeder_tree(
    result: Indices, feeders: Sequence[str], highlight: Iterable[str], title: str | None, top_h: float | None
) -> Chart:
    """Every load point of some feeders, by its distance from the source. Each branch has a row of its own."""
    view = result.network.view
    nodes, sections = view.nodes, view.sections
    parent = nodes.index.get_indexer(nodes["upstream"])
    loads = result.load_points[result.load_points["feeder"].isin(feeders)]
    wanted = nodes["feeder"].isin(feeders).to_numpy(copy=True)
    wanted[nodes.index.get_indexer(view.load_points.set_index("load_point").loc[loads.index, "node"])] = True
    shown = over_subtree(parent, wanted, np.logical_or)
    own = sections[sections["feeder"].isin(feeders)]
    by_length = own["length_km"].gt(0).mean() > 0.5
    step = np.zeros(len(nodes))
    step[nodes.index.get_indexer(sections["to_node"])] = sections["length_km"].fillna(0.0) if by_length else 1.0
    everyone = len(result.load_points)
    part = f"{len(loads):,} of {everyone:,}" if len(loads) < everyone else f"all {everyone:,}"
    chart, axes = start(f"{title or _worst(loads)} (showing {part} load points, on {listing(feeders, 4)})", 6.0)
    # An imported switch often has the name of its section.
    element = dict.fromkeys(sections["section"], "section") | dict.fromkeys(result.network.ties["tie"], "tie")
    element |= dict.fromkeys(result.network.devices["device"], "device")
    works = {(element[name], name): "" for name in highlight if name in element}
    _draw(chart, axes, result, tree_places(parent, step, shown), shown, works, top_h, elbows=True)
    axes.spines["bottom"].set_visible(True)
    axes.tick_params(bottom=True, labelbottom=True)
    axes.set_xlabel("Distance from the source (km)" if by_length else "Sections from the source")
    return chart


def _worst(loads: pd.DataFrame) -> str:
    hours = loads["outage_h_per_yr"]
    return f"{hours.idxmax()} is without supply longest, {number(hours.max(), digits=3)} h a year"


def _draw(
    chart: Chart,
    axes: Axes,
    result: Indices,
    places: Floats,
    shown: Flags,
    works: Works,
    top_h: float | None,
    *,
    elbows: bool,
) -> None:
    network = result.network
    view, ties = network.view, network.ties
    nodes, sections, devices = view.nodes, view.sections, view.devices
    marked = {kind: [name for each, name in works if each == kind] for kind in ("section", "tie", "device")}
    position = nodes.index.get_indexer
    places = np.where(shown[:, None], places, np.nan)
    upper, lower = places[position(sections["from_node"])], places[position(sections["to_node"])]
    corner = np.column_stack([upper[:, 0], lower[:, 1]]) if elbows else upper
    load_node = position(network.load_points["node"])
    parent = position(nodes["upstream"])
    beyond = over_subtree(parent, np.bincount(load_node, result.load_points["customers"], len(nodes)))
    beyond = pd.Series(beyond[position(sections["to_node"])])
    main = (beyond >= _MAIN_SHARE * beyond.groupby(sections["feeder"]).transform("max")).to_numpy()
    new = sections["section"].isin(marked["section"]).to_numpy()
    paths = np.stack([upper, corner, lower], axis=1)
    _lines(axes, paths[~main], color=_LINE, lw=0.5)
    _lines(axes, paths[main], color="#444444", lw=1.2)
    _lines(axes, paths[new], color=GREEN, lw=3, zorder=3.5, label="Line in the plan")

    tie_ends = np.stack([places[position(ties[end])] for end in ("from_node", "to_node")], axis=1)
    changed = ties["tie"].isin(marked["tie"]).to_numpy()
    if elbows:
        _marks(axes, tie_ends[~changed].reshape(-1, 2), "X", color=BLUE, ms=6, label="Tie, normally open")
        _marks(axes, tie_ends[changed].reshape(-1, 2), "X", color=GREEN, ms=9, label="Tie in the plan")
    else:
        _lines(axes, tie_ends[~changed], color=BLUE, lw=1, ls=":", label="Tie, normally open")
        _lines(axes, tie_ends[changed], color=GREEN, lw=2.5, ls="--", zorder=4, label="Tie in the plan")

    on = pd.Index(sections["section"]).get_indexer(devices["section"])
    along = np.where(devices["at_source_end"], 0.2, 0.8)[:, None]
    device_places = corner[on] * (1 - along) + lower[on] * along
    upgraded = devices["device"].isin(marked["device"]).to_numpy()
    for kind, symbol in (("breaker", "s"), ("recloser", "D")):
        own = device_places[(devices["kind"] == kind).to_numpy() & ~upgraded]
        if np.isfinite(own[:, 0]).sum() <= _MOST_SYMBOLS:
            _marks(axes, own, symbol, color="black", ms=4, label=kind.title())
    size = 8 if upgraded.sum() <= _MOST_SYMBOLS else 5
    _marks(axes, device_places[upgraded], "P", color=GREEN, mec="white", mew=0.6, ms=size, label="Device in the plan")
    _marks(axes, places[parent < 0], "^", color=BLUE, mec="white", ms=11, label="Source")

    hours = result.load_points["outage_h_per_yr"].to_numpy()
    order = np.argsort(hours, kind="stable")  # the worst are drawn last, on top
    order = order[shown[load_node[order]]]
    area = np.clip(14_000 / len(order), 2, 45)
    scale = Normalize(0, top_h) if top_h else Normalize()
    if not top_h and np.ptp(hours[order]) <= 1e-9 * hours.max():
        scale = Normalize(0, hours.max() or 1)
    x, y = places[load_node[order]].T
    dots = axes.scatter(
        x, y, area, hours[order], cmap=_OUTAGE, norm=scale, zorder=3, ec="#555555", lw=0.4 * (area > 20)
    )
    if not works:
        _marks(axes, places[load_node[order[-1:]]], "o", mfc="none", mec="black", ms=13, label="Worst load point")
    chart.colorbar(dots, label="Outage time (h/yr)", shrink=0.5, aspect=22)

    spots = {
        "section": pd.DataFrame((corner + lower) / 2, sections["section"]),
        "tie": pd.DataFrame(tie_ends.mean(axis=1), ties["tie"]),
        "device": pd.DataFrame(device_places, devices["device"]),
    }
    labelled = [(work, text) for work, text in works.items() if text][:_MOST_LABELS]
    _key(chart, axes, [(spots[kind].loc[name].to_numpy(), text) for (kind, name), text in labelled])
    axes.spines[:].set_visible(False)
    axes.tick_params(left=False, bottom=False, labelleft=False, labelbottom=False)


def _lines(axes: Axes, paths: Floats, **style: object) -> None:
    """As one line with gaps, which is many times quicker to draw than a line for each."""
    if len(paths := paths[np.isfinite(paths).all(axis=(1, 2))]):
        points = np.concatenate([paths, np.full((len(paths), 1, 2), np.nan)], axis=1).reshape(-1, 2)
        axes.add_line(Line2D(*points.T, **style))  # type: ignore[arg-type]


def _marks(axes: Axes, points: Floats, symbol: str, **style: object) -> None:
    if len(points := points[np.isfinite(points[:, 0])]):
        axes.add_line(Line2D(*points.T, marker=symbol, ls="", zorder=5, **style))  # type: ignore[arg-type]


def _key(chart: Chart, axes: Axes, labelled: Sequence[tuple[Floats, str]]) -> None:
    """The legend, and a number beside each labelled spot, on the side that is farthest from all the others."""
    handles, texts = axes.get_legend_handles_labels()
    axes.autoscale_view()
    reach = 0.05 * max(axes.dataLim.size)
    angles = np.radians(np.arange(45, 405, 45))
    ring = reach * np.column_stack([np.cos(angles), np.sin(angles)])
    taken = [spot for spot, _ in labelled]
    for index, (spot, text) in enumerate(labelled, 1):
        room = np.linalg.norm((spot + ring)[:, None] - np.array(taken), axis=2).min(axis=1)
        taken.append(at := spot + ring[np.argmax((room / reach).round(6))])
        axes.update_datalim([at])
        bubble = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": GREEN}
        leader = {"arrowstyle": "-", "color": GREEN, "shrinkA": 0}
        axes.annotate(
            str(index), tuple(spot), tuple(at), ha="center", va="center", bbox=bubble, arrowprops=leader, zorder=6
        )
        handles.append(Line2D([], [], marker=f"${index}$", ls="", color="black", mew=0.2))
        texts.append(plain(text, 44))
    axes.autoscale_view()
    chart.legend(handles, texts, loc="outside lower center", ncols=2 if labelled else 4, fontsize=8.5)
