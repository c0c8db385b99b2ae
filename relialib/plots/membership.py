"""Membership functions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from relialib.fuzzy import FuzzyNumber
from relialib.plots.style import Chart, finish, plain, start, styled


@styled
def membership(
    numbers: Mapping[str, FuzzyNumber], title: str, axis: str, *, recorded: "pd.Series[float] | None" = None
) -> Chart:
    """Fuzzy numbers on one axis, each with a dot at its centroid. `recorded` values are marked along the foot."""
    chart, axes = start(title)
    for name, number in numbers.items():
        x, y = np.append(number.low, number.high[::-1]), np.append(number.alpha, number.alpha[::-1])
        (line,) = axes.plot(x, y, label=plain(name, 40))
        axes.fill(x, y, color=line.get_color(), alpha=0.08)
        axes.plot(number.defuzzify(), 1 / 3, "o", color=line.get_color(), ms=5)
    axes.plot([], [], "o", color="grey", ms=5, label="Centroid")
    if recorded is not None and len(recorded := recorded.dropna().sort_values()):
        axes.plot(recorded, np.full(len(recorded), 0.02), "k^", ms=5, label="Recorded year")
        for index, (name, value) in enumerate(recorded.items() if len(recorded) <= 12 else ()):
            axes.annotate(plain(name), (value, 0.06 + 0.065 * (index % 3)), ha="center", size=8)
    axes.set_ylim(0, 1.05)
    finish(axes, axis, "Membership", legend=True)
    return chart
