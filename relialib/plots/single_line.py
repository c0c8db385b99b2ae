"""A radial network's single-line diagram, laid out automatically."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from relialib.errors import listing
from relialib.feeder.analytical import Indices
from relialib.feeder.arrays import over_subtree
from relialib.labels import number
from relialib.plots.feeder_map import feeder_tree
from relialib.plots.style import GREEN, Chart, finish, plain, start, styled

_SYMBOLS = {
    "breaker": ("s", "black"),
    "recloser": ("D", "black"),
    "fuse": ("d", "white"),
    "disconnector": ("s", "white"),
}
_MOST_COLUMNS = 24


@styled
def single_line(
    result: Indices,
    *,
    feeders: Iterable[str] | None = None,
    highlight: Iterable[str] = (),
    title: str | None = None,
    top_h: float | None = None,
    most: int = 26,
) -> Chart:
    """Supply runs from left to right, and load points are coloured by outage time, from zero to `top_h`.

    Of a large network it shows the worst feeders. With over `most` load points on them, it draws each as a dot with no
    name, and leaves out fuses and disconnectors. `highlight` names devices, ties or sections to draw in green.
    """
    network = result.network
    nodes, sections, devices, ties = network.view.nodes, network.view.sections, network.view.devices, network.ties
    marked = set(highlight)
    position = nodes.index.get_indexer
    loads = result.load_points.reset_index().assign(node=position(network.load_points["node"]))
    shown = _choose(loads, feeders, most)
    if len(shown) > most:
        return feeder_tree(result, list(shown["feeder"].unique()), marked, title, top_h)
    parent = position(nodes["upstream"])
    tie_nodes = np.array([position(ties["from_node"]), position(ties["to_node"])])
    ends = tie_nodes.ravel()
    ends = ends[nodes["feeder"].iloc[ends].isin(shown["feeder"]).to_numpy()][:12]
    wanted = np.bincount(np.append(shown["node"], ends), minlength=len(parent))
    x, y = _place(parent, over_subtree(parent, wanted), wanted > 0)

    worst = shown.loc[shown["outage_h_per_yr"].idxmax()]
    title = (
        title
        or f"{worst['load_point']} is without supply longest, {number(worst['outage_h_per_yr'], digits=3)} h a year"
    )
    part = f" (showing {len(shown)} of {len(loads):,} load points, on {listing(shown['feeder'].unique(), 4)})" * (
        len(shown) < len(loads)
    )
    chart, axes = start(title + part, 2.0 + 0.2 * (np.nanmax(y) + 1))
    from_node, to_node = position(sections["from_node"]), position(sections["to_node"])
    drawn = np.flatnonzero(np.isfinite(y[to_node]))
    upper, lower = from_node[drawn], to_node[drawn]
    elbows = np.array([[x[upper], y[upper]], [x[upper], y[lower]], [x[lower], y[lower]]]).transpose(2, 0, 1)
    new = sections["section"].iloc[drawn].isin(marked).to_numpy()
    axes.add_collection(
        LineCollection(
            list(elbows), colors=list(np.where(new, GREEN, "#555555")), linewidths=np.where(new, 3, 1), zorder=1
        )
    )

    def spot(section: np.ndarray, along: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        return x[from_node[section]] * (1 - along) + x[to_node[section]] * along, y[to_node[section]]

    units = drawn[~sections["fails_per_km"].to_numpy()[drawn]]
    if len(units):
        axes.plot(*spot(units, 0.5), "o", mfc="white", mec="#555555", ms=7, label="Transformer or other unit")
    device_section = pd.Index(sections["section"]).get_indexer(devices["section"])
    along = np.where(devices["at_source_end"], 0.28, 0.75)
    for kind, (symbol, face) in _SYMBOLS.items():
        if (on := np.isin(device_section, drawn) & (devices["kind"] == kind).to_numpy()).any():
            axes.plot(*spot(device_section[on], along[on]), symbol, mfc=face, mec="black", ms=5.5, label=kind.title())
    if (on := np.isin(device_section, drawn) & devices["device"].isin(marked).to_numpy()).any():
        axes.plot(*spot(device_section[on], along[on]), "o", mfc="none", mec=GREEN, mew=2, ms=13, label="Upgraded")
    for node in np.unique(ends):
        names = ties["tie"][(tie_nodes == node).any(axis=0)]
        colour = GREEN if names.isin(marked).any() else "#0072B2"
        axes.plot(x[node], y[node], "X", color=colour, ms=7, label="Tie, normally open")
        axes.annotate(
            plain(listing(names, 2), 22),
            (x[node], y[node]),
            (-3, 4),
            textcoords="offset points",
            ha="right",
            size=7,
            color=colour,
        )
    for node in np.flatnonzero((parent < 0) & np.isfinite(y)):
        axes.annotate(
            plain(nodes.index[node], 12),
            (x[node], y[node]),
            (-4, 0),
            textcoords="offset points",
            ha="right",
            va="center",
        )
    points = shown.groupby("node").agg({"load_point": lambda names: listing(names, 2), "outage_h_per_yr": "max"})
    scale = Normalize(0, top_h) if top_h else Normalize()
    dots = axes.scatter(
        x[points.index],
        y[points.index],
        55,
        points["outage_h_per_yr"],
        cmap="YlOrBr",
        norm=scale,
        edgecolors="black",
        lw=0.5,
        zorder=3,
    )
    for node, name in points["load_point"].items():
        last = x[node] >= x[y == y[node]].max()
        place = {"xytext": (7, 0), "va": "center"} if last else {"xytext": (0, 6), "ha": "center", "size": 6.5}
        axes.annotate(
            plain(name, 18 if last else 8), (x[node], y[node]), textcoords="offset points", **{"size": 8} | place
        )
    width = max(np.nanmax(x), 1)
    axes.set(xlim=(-0.1 * width, 1.16 * width), ylim=(np.nanmax(y) + 0.7, -1))
    chart.colorbar(dots, label="Outage time (h/yr)", shrink=min(1, 2.5 / chart.get_figheight() + 0.1), aspect=25)
    finish(axes, grid="", legend=bool(axes.get_legend_handles_labels()[0]))
    axes.set_axis_off()
    return chart


def _choose(loads: pd.DataFrame, feeders: Iterable[str] | None, most: int) -> pd.DataFrame:
    if feeders is None:
        groups = loads.groupby("feeder")["outage_h_per_yr"]
        sizes = groups.size()[groups.max().sort_values(ascending=False, kind="stable").index].cumsum()
        feeders = sizes.index[: max((sizes <= most).sum(), 1)]
    chosen = loads[loads["feeder"].isin(list(feeders))]
    return chosen if len(chosen) else loads


def _place(parent: np.ndarray, weight: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node's column and row, or NaN if it is not drawn. The heaviest branch goes straight on."""
    children: dict[int, list[int]] = {}
    for node in sorted(
        np.flatnonzero(weight).tolist(),
        key=lambda node: -weight[node] * (parent[node] >= 0 and parent[parent[node]] >= 0),
    ):
        children.setdefault(int(parent[node]), []).append(node)
    for passing in (1.0, 0.0):
        x, y, row = np.full(len(parent), np.nan), np.full(len(parent), np.nan), 0.0
        stack = [(node, 0.0) for node in reversed(children[-1])]
        while stack:
            node, column = stack.pop()
            x[node], y[node], onward = column, row, children.get(node, [])
            row += not onward
            # On a long feeder, nodes that only pass supply along give up their columns.
            stack += [
                (n, column + (1.0 if wanted[n] or len(children.get(n, [])) != 1 else passing)) for n in reversed(onward)
            ]
        if np.nanmax(x) <= _MOST_COLUMNS:
            break
    return x, y
