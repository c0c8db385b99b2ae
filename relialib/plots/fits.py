"""Samples against the laws fitted to them."""

from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from relialib.fitting import LAWS, Fit, FitError, fit
from relialib.fitting.laws import checked_sample, empirical_cdf
from relialib.plots.style import PALETTE, RED, Chart, finish, plain, start, styled
from relialib.records import Samples

_AXES = {"ttf": "Time to failure (yr)", "duration": "Duration (min)"}


def _prepared(sample: pd.DataFrame, laws: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray, dict[str, Fit]]:
    t, censored = checked_sample(sample["value"], sample["censored"])
    after, fits = empirical_cdf(len(t), censored), {}
    for law in laws:
        with suppress(FitError):
            fits[law] = fit(t, law, censored=censored)
    return t, np.append(0, after)[:-1], after, fits


def _draw_cdf(axes: Axes, sample: pd.DataFrame, laws: tuple[str, ...], marked: str) -> None:
    t, before, after, fits = _prepared(sample, laws)
    thin = slice(None, None, 1 + len(t) // 2000)
    axes.step(np.append(0, t[thin]), np.append(0, after[thin]), "black", where="post", lw=1.2, label="Sample")
    grid = np.linspace(0, t.max(initial=0) * 1.05, 200)
    for law, fitted in fits.items():
        axes.plot(grid, fitted.cdf(grid), color=PALETTE[(0, 1, 2, 4)[LAWS.index(law)]], lw=1.3, label=law.title())
    if marked in fits:
        model = fits[marked].cdf(t)
        worst = int(np.maximum(after - model, model - before).argmax())
        other = max(before[worst], after[worst], key=lambda level: abs(level - model[worst]))
        axes.vlines(t[worst], model[worst], other, RED, lw=3, label=f"Largest gap from the {marked}")
    axes.set_ylim(0, 1.03)


@styled
def sample_fit(samples: Samples, section: str, kind: str) -> Chart:
    """One sample's CDF with every law, the largest gap from the law of lowest AIC marked; and the Q-Q plot."""
    sample = samples.sample(section, kind)
    t, before, after, fits = _prepared(sample, LAWS)
    best = min(fits, key=lambda law: fits[law].aic, default="")
    what = "times to failure" if kind == "ttf" else "durations"
    title = (
        f"{section}: the {best} law has the lowest AIC for its {what}"
        if best
        else f"{section}: no law can be fitted to its {what}"
    )
    chart, (left, right) = start(title, 3.8, columns=2)
    _draw_cdf(left, sample, LAWS, best)
    events = np.flatnonzero(after > before)
    events = events[:: 1 + len(events) // 500]
    for law, fitted in fits.items():
        right.plot(
            fitted.quantile((before + after)[events] / 2),
            t[events],
            "o",
            ms=3,
            color=PALETTE[(0, 1, 2, 4)[LAWS.index(law)]],
        )
    right.axline((0, 0), slope=1, color="black", lw=0.8)
    finish(left, _AXES[kind], "Cumulative probability", "both", legend=True)
    finish(right, "Quantile of the law", _AXES[kind], "both")
    return chart


@styled
def section_cdfs(samples: Samples, kind: str, law: str, sections: list[str]) -> Chart:
    """A small CDF for each section, with one law and its largest gap."""
    columns = min(len(sections), 4)
    rows = -(-len(sections) // columns)
    title = f"The red bar is how far each section's sample strays from its fitted {law} law"
    # The panels are alike, and measuring them all for a layout would take longer than drawing them.
    height = 0.9 + 1.3 * rows
    margins = {"left": 0.085, "right": 0.975, "bottom": 0.55 / height, "top": 1 - 0.55 / height, "hspace": 0.55}
    chart, panels = start(title, height, rows, columns, squeeze=False, sharey=True, gridspec_kw=margins)
    chart.set_layout_engine("none")
    for axes, section in zip(panels.flat, sections, strict=False):
        _draw_cdf(axes, samples.sample(section, kind), (law,), law)
        axes.set_title(plain(section, 20), pad=2)
        axes.locator_params(nbins=3)
    for axes in panels.flat[len(sections) :]:
        axes.remove()
    chart.supxlabel(_AXES[kind], size=9.5)
    chart.supylabel("Cumulative probability", size=9.5)
    return chart
