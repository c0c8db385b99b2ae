"""Curves through a few points that keep the points' shape."""

import numpy as np
from numpy.typing import NDArray

from relialib.maintenance.feeders import Floats

_STEEPEST_END = 3.0  # times the slope of the end's own chord


def through_points(x: Floats, y: Floats, curve: NDArray[np.intp], at: Floats) -> Floats:
    """The value of curve `curve[i]` at `at[..., i]`, where `y[..., j, :]` has curve j's values at `x`.

    Each piece is a ratio of polynomials. It is monotone, and convex or concave where the points around it are. Slopes
    are continuous, except at the end of three points in a line. Beyond `x` a curve is level.
    """
    widths = np.diff(x)
    chords = np.diff(y) / widths
    slopes = _slopes(widths, chords)
    level = chords == 0
    first, last = (np.where(level, 1.0, ends / (chords + level)) for ends in (slopes[..., :-1], slopes[..., 1:]))

    piece = np.clip(np.searchsorted(x, at) - 1, 0, len(widths) - 1)
    t = np.clip((at - x[piece]) / widths[piece], 0, 1)
    start, rise, first, last = (values[..., curve, piece] for values in (y, np.diff(y), first, last))
    bulge = t * (1 - t)
    lead = first - 1
    lag = 1 - last
    spread = lead * t + lag * (1 - t)
    one_bend = t + bulge * lead * lag / np.where(spread == 0, 1.0, spread)
    two_bends = (t**2 + first * bulge) / (1 + (first + last - 2) * bulge)
    return start + rise * np.where(lead * lag >= -1e-12, one_bend, two_bends)


def _slopes(widths: Floats, chords: Floats) -> Floats:
    """At each point. The slope's logarithm runs straight between the chords' middles, as an exponential's does."""
    if len(widths) == 1:
        return np.concatenate([chords, chords], axis=-1)
    before, after = chords[..., :-1], chords[..., 1:]
    share = widths[:-1] / (widths[:-1] + widths[1:])
    inner = np.sign(before) * np.abs(before) ** (1 - share) * np.abs(after) ** share * (before * after > 0)
    ends = chords[..., [0, -1]]
    steepness = np.abs(ends) / np.maximum(np.abs(inner[..., [0, -1]]), 1e-12)
    outer = ends * np.minimum(steepness, _STEEPEST_END)
    return np.concatenate([outer[..., :1], inner, outer[..., 1:]], axis=-1)
