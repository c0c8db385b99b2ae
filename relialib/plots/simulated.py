"""How a simulation ran."""

import numpy as np
import pandas as pd

from relialib.indices import HOURS_PER_YEAR
from relialib.labels import with_error
from relialib.plots.style import BLUE, RED, Chart, finish, plain, start, styled


@styled
def convergence(running: pd.DataFrame, exact: float, axis: str) -> Chart:
    """A running mean with two standard errors either side, against the analytical value."""
    mean, error = running["mean"], running["standard_error"]
    chart, axes = start(
        f"After {running.index[-1]:,} years the simulated mean is {with_error(mean.iloc[-1], error.iloc[-1])}"
    )
    axes.fill_between(
        running.index, mean - 2 * error, mean + 2 * error, color=BLUE, alpha=0.2, lw=0, label="Two standard errors"
    )
    axes.plot(mean, color=BLUE, label="Simulated")
    axes.axhline(exact, color="black", ls="--", lw=1, label="Analytical")
    axes.set_xscale("log")
    finish(axes, "Years simulated", axis, legend=True)
    return chart


@styled
def timeline(outages: pd.DataFrame) -> Chart:
    """Up and down states of a load point and of the components behind its interruptions."""
    names = outages.drop_duplicates(["what", "name"])
    title = (
        f"Each interruption of {names['name'].iloc[-1]} follows a component's outage (short ones are drawn wider)"
        if len(names)
        else "No interruption in the first years"
    )
    chart, axes = start(title, 1.5 + 0.27 * len(names))
    span = (outages["start_h"] + outages["hours"]).max() * 1.03 if len(names) else 1.0
    for row, (what, name) in enumerate(names[["what", "name"]].itertuples(index=False)):
        own = outages[(outages["what"] == what) & (outages["name"] == name)].sort_values("start_h")
        edges = np.column_stack([own["start_h"], own["start_h"] + own["hours"].clip(lower=span / 250)]).ravel()
        times = np.maximum.accumulate(np.concatenate([[0], edges, [span]])) / HOURS_PER_YEAR
        axes.step(
            times,
            row + 0.55 * (np.minimum(np.arange(len(times)), len(times) - 2) % 2),
            where="post",
            color=RED if what == "load_point" else BLUE,
            lw=1.2,
        )
    axes.set_yticks(np.arange(len(names)), [plain(name) for name in names["name"]])
    axes.invert_yaxis()
    finish(axes, "Simulated time (yr)", "A dip is down", grid="")
    return chart
