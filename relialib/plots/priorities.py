"""Where next year's customer-minutes will be."""

import numpy as np
import pandas as pd

from relialib.labels import rough
from relialib.plots.style import BLUE, ORANGE, Chart, finish, plain, start, styled


@styled
def priority_bars(table: pd.DataFrame, title: str, *, most: int = 15) -> Chart:
    """From `planning.priorities`: normal days with their limits, and beside them storm days, on their own scale."""
    shown, rest = table.iloc[:most], table["customer_min_per_yr"].iloc[most:]
    stormy = bool(table["storm_customer_min_per_yr"].any())
    widths = [2, 1][: 1 + stormy]
    chart, panels = start(
        title, 1.4 + 0.22 * len(shown), 1, len(widths), sharey=True, squeeze=False, width_ratios=widths
    )
    normal, rows = panels[0, 0], np.arange(len(shown))
    normal.barh(rows, shown["customer_min_per_yr"], color=BLUE)
    normal.hlines(rows, shown["customer_min_per_yr_low"], shown["customer_min_per_yr_high"], "black", lw=1)
    normal.set_yticks(rows, [plain(name) for name in shown.index])
    normal.set_ylim(len(shown) - 0.4, -0.6)
    others = f"; the other {len(rest):,} have {rough(rest.sum())} in all" if len(rest) > 1 else ""
    normal.set_title("Normal days" + others, loc="left")
    if stormy:
        panels[0, 1].barh(rows, shown["storm_customer_min_per_yr"], color=ORANGE)
        panels[0, 1].set_title("Storm days, far less sure", loc="left")
    for axes, width in zip(panels[0], widths, strict=True):
        axes.locator_params(axis="x", nbins=1 + 2 * width)
        finish(axes, "Customer-minutes a year", grid="x")
    return chart
