"""Damage functions, maintenance curves and investments."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from relialib.cost import DamageFunction
from relialib.labels import number
from relialib.maintenance import Allocation, Curves
from relialib.plots.style import BLUE, ORANGE, RED, Chart, finish, plain, start, styled


@styled
def damage_functions(
    functions: Mapping[str, DamageFunction], currency: str, longest_min: float = 0.0, most: int = 8
) -> Chart:
    """Dots are the table's own points; the dotted part is extrapolation out to `longest_min`."""
    dearest = sorted(functions, key=lambda name: -functions[name](60.0))[:most]
    hour = f"{number(functions[dearest[0]](60.0), digits=3)} {currency} per kW"
    message = f"most for {dearest[0]}: {hour}" if len(dearest) > 1 else hour
    chart, axes = start(f"An hour without supply costs {message}", 4.0)
    for name in dearest:
        function = functions[name]
        first, last = function.duration_min[[0, -1]]
        inside, beyond = np.geomspace(first, last, 200), np.geomspace(last, max(last, longest_min), 30)
        (line,) = axes.plot(inside, function(inside), label=plain(name))
        axes.plot(beyond, function(beyond), ":", color=line.get_color())
        axes.plot(function.duration_min, function.cost_per_kw, "o", ms=3, color=line.get_color())
    axes.set_xscale("log")
    if any(functions[name].cost_per_kw.any() for name in dearest):
        axes.set_yscale("log", nonpositive="mask")
    finish(axes, "Duration (min)", f"Cost ({currency}/kW)", "both", legend=True)
    return chart


@styled
def rate_curves(allocation: Allocation, currency: str, curves: Curves | None = None, most: int = 6) -> Chart:
    """Failure rate against budget for those given most, with the survey's points if the curves were fitted here."""
    table = allocation.feeders.join(allocation.coefficients)
    largest = np.argsort(-table["budget"].to_numpy(), kind="stable")[:most]
    columns = min(len(largest), 3)
    rows = -(-len(largest) // columns)
    chart, panels = start(
        "Each extra unit of money prevents fewer events than the one before",
        1.3 + 1.55 * rows,
        rows,
        columns,
        squeeze=False,
    )
    for axes, index in zip(panels.flat, largest, strict=False):
        a, b, c = table[["a_per_yr", "b_yr_per_money", "nonpreventable_per_yr"]].iloc[index]
        now, new = table[["current_budget", "budget"]].iloc[index]
        money = np.linspace(0, max(np.nan_to_num(2.1 * now), 1.2 * new) or 1.0, 80)
        axes.plot(money, a * np.exp(-b * money) + c, color=BLUE)
        axes.axhline(c, color="grey", ls=":", label="Not preventable")
        if curves is not None:
            others = c - curves.table["floor_per_yr"].iloc[index]
            axes.plot(curves.points.columns * now, curves.points.iloc[index] + others, "k+", label="Survey and log")
        for amount, colour, name in ((now, ORANGE, "Now"), (new, RED, "Proposed")):
            axes.plot(amount, a * np.exp(-b * amount) + c, "o", color=colour, ms=5, label=name)
        axes.set(title=plain(table.index[index], 24), ylim=(0, None))
        axes.locator_params(nbins=3)
        finish(
            axes,
            f"Budget ({currency}/yr)" if axes in panels[-1] else "",
            "Events a year" if axes in panels[:, 0] else "",
            legend=index == largest[0],
        )
    for axes in panels.flat[len(largest) :]:
        axes.remove()
    return chart


@styled
def labelled_points(
    x: "pd.Series[float]",
    y: "pd.Series[float]",
    title: str,
    x_axis: str,
    y_axis: str,
    *,
    curve: pd.Series | None = None,
    best: object = None,
) -> Chart:
    """Named points, such as designs, with an optional curve (y against its index) behind them."""
    chart, axes = start(title, 3.8)
    if curve is not None:
        axes.plot(curve.index, curve, color=BLUE)
    axes.scatter(x, y, color=[RED if name == best else "black" for name in x.index], s=25, zorder=3)
    for name in x.index:
        axes.annotate(plain(name, 24), (x[name], y[name]), (6, 3), textcoords="offset points", size=8.5)
    axes.margins(0.14)
    finish(axes, x_axis, y_axis, "both")
    return chart
