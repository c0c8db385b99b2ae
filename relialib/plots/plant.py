"""A plant's single-line diagram, and the pictures that teach cut sets."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from relialib.errors import listing
from relialib.plant import Design
from relialib.plots.style import BLUE, RED, Chart, finish, plain, start, styled

_FILL = {"utility": "#cfe6f5", "generator": "#fbe3b5", "ats": "#d3f0e4", "ups": "#f0dbe8", "bus": "#e3e3e3"}
_MOST_BOXES = 70


def _box(axes: Axes, x: float, y: float, text: str, fill: str = "white", marked: bool = False, size: float = 7) -> None:
    frame = {"boxstyle": "round,pad=0.3", "fc": fill, "ec": RED if marked else "#444444", "lw": 2.5 if marked else 0.7}
    axes.text(x, y, text, ha="center", va="center", size=size, bbox=frame, zorder=3)


@styled
def plant_diagram(design: Design, cut: Iterable[str] = (), *, title: str | None = None) -> Chart:
    """Supply runs downwards. Cables and breakers in a plain run are left out unless they are in the `cut`.

    Load points on one board share a box. Of a large plant it shows what feeds the load points that the cut reaches.
    """
    marked, parts = set(cut), design.components
    loads = list(design.loads.index)
    feeders = _outline(design, loads, marked)
    if len(feeders) > _MOST_BOXES:
        reached = [name for name in loads if marked & design.upstream(name, standby=True)] or loads
        loads = reached[:: max(len(reached) // 3, 1)][:3]
        feeders = _outline(design, loads, marked)
    fed = {other for inputs in feeders.values() for other, _ in inputs}
    groups: dict[object, list[str]] = {}
    for name in (name for name in loads if name not in fed and name not in marked):
        groups.setdefault(tuple(feeders[name]), []).append(name)
    labels = {
        names[0]: plain(names[0], 10) + (f"\n+{len(names) - 1} more" if len(names) > 1 else "")
        for names in groups.values()
    }
    feeders = {
        name: inputs for name, inputs in feeders.items() if not any(name in names[1:] for names in groups.values())
    }
    x, y = _layers(feeders)
    part = f" (showing {listing(loads, 3)})" if len(loads) < len(design.loads) else ""
    chart, axes = start(
        (title or f"Design {design.name}" + (f", with the cut {listing(sorted(marked))} in red" if marked else ""))
        + part,
        1.3 + 0.5 * (max(y.values()) + 1),
    )
    for name, inputs in feeders.items():
        for other, standby in inputs:
            style = (
                {"color": BLUE, "ls": "--", "label": "Standby input"}
                if standby
                else {"color": "#444444", "label": "Normal input"}
            )
            axes.plot([x[other], x[name]], [y[other], y[name]], lw=1, **style)
        _box(
            axes,
            x[name],
            y[name],
            labels.get(name, plain(name, 12)),
            _FILL.get(parts[name].kind, "white"),
            name in marked,
            7 if max(x.values()) < 11 else 5.5,
        )
    axes.set(xlim=(min(x.values()) - 0.6, max(x.values()) + 0.6), ylim=(max(y.values()) + 0.5, -0.5))
    finish(axes, grid="", legend=len(feeders) > 1)
    axes.set_axis_off()
    return chart


def _outline(design: Design, loads: Sequence[str], marked: set[str]) -> dict[str, list[tuple[str, bool]]]:
    """Each component that is drawn, with those drawn before it and whether by a standby input."""
    parts, used, kept = design.components, design.upstream(*loads, standby=True), {*loads, *marked}
    drawn = {
        name: None
        for name, c in parts.items()
        if name in used and (c.kind not in ("cable", "breaker", "other") or len(c.feeders) != 1 or name in kept)
    }

    def before(name: str) -> str:
        while name not in drawn:
            name = parts[name].feeders[0]
        return name

    return {name: [(before(other), other == parts[name].standby) for other in parts[name].feeders] for name in drawn}


def _layers(feeders: Mapping[str, list[tuple[str, bool]]]) -> tuple[dict[str, float], dict[str, int]]:
    """Each box goes below all that feed it, and as near as there is room for to the middle of its neighbours."""
    depth: dict[str, int] = {}
    visits: dict[str, float] = {}
    below = {
        name: [other for other, inputs in feeders.items() if any(first == name for first, _ in inputs)]
        for name in feeders
    }

    def deepen(name: str, path: frozenset[str]) -> int:
        if name not in depth:
            depth[name] = 1 + max(
                (deepen(other, path | {name}) for other, _ in feeders[name] if other not in path), default=-1
            )
        return depth[name]

    def visit(name: str) -> None:
        if name not in visits:
            visits[name] = sum(not below[other] for other in visits)
            for other in below[name]:
                if (name, False) in feeders[other]:
                    visit(other)

    for name in feeders:
        deepen(name, frozenset())
    for name in sorted(feeders, key=depth.__getitem__):
        visit(name)
    for name in sorted(feeders, key=lambda name: -depth[name]):  # a standby source sits just above what it feeds
        depth[name] = (
            max(depth[name], min((depth[other] - 1 for other in below[name]), default=0))
            if len(below[name]) == 1
            else depth[name]
        )
    x = dict(visits)
    rows = [[name for name in feeders if depth[name] == level] for level in range(max(depth.values()) + 1)]
    for row in filter(None, [*rows[::-1], *rows, *rows[::-1]]):
        wanted = {name: np.mean([x[other] for other in below[name]]) if below[name] else visits[name] for name in row}
        row.sort(key=lambda name: wanted[name])
        targets, steps = np.array([wanted[name] for name in row]), np.arange(len(row))
        placed = (
            np.maximum.accumulate(targets - steps) + np.minimum.accumulate((targets - steps)[::-1])[::-1]
        ) / 2 + steps
        x |= dict(zip(row, placed, strict=True))
    return x, depth


@styled
def block_diagram(
    links: pd.DataFrame, positions: Mapping[str, tuple[float, float]], title: str, cut: Iterable[str] = ()
) -> Chart:
    """Links between nodes at the given positions, with a cut in red."""
    chart, axes = start(title, 2.3)
    for name, *ends in links[["link", "from_node", "to_node"]].itertuples(index=False):
        points = np.array([positions[end] for end in ends])
        axes.plot(*points.T, "o-", color="#444444", lw=1, ms=4)
        x, y = points.mean(axis=0)
        _box(axes, x, y, plain(name), marked=name in cut, size=10)
    for name, point in positions.items():
        axes.annotate(plain(name), point, (0, 7), textcoords="offset points", ha="center", size=8.5)
    axes.margins(0.25)
    axes.autoscale_view()
    axes.set_axis_off()
    return chart


@styled
def fault_tree(cuts: Sequence[frozenset[str]], title: str) -> Chart:
    """An OR gate over the cuts, each an AND gate over its members."""
    chart, axes = start(title, 2.5)
    edges = np.cumsum([0, *(len(cut) + 0.6 for cut in cuts)])
    top = (edges[-1] - 1.6) / 2
    for cut, left in zip(cuts, edges, strict=False):
        gate = left + (len(cut) - 1) / 2
        axes.plot([top, top, gate, gate], [2, 1.5, 1.5, 1], color="#444444", lw=1)
        _box(axes, gate, 1, "AND", "#e3e3e3", size=8)
        for place, name in enumerate(sorted(cut)):
            axes.plot([gate, left + place], [1, 0], color="#444444", lw=1)
            _box(axes, left + place, 0, plain(name, 8), size=9)
    _box(axes, top, 2, "OR: the load is lost", "#fbe3b5", size=9)
    axes.margins(0.06, 0.15)
    axes.autoscale_view()
    axes.set_axis_off()
    return chart
