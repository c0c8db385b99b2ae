"""A curve of stored points as HTML: a still for notebooks, and one that the report's script can move along."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

from matplotlib.ticker import MaxNLocator

from relialib.findings import markup
from relialib.labels import number
from relialib.plots.style import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from relialib.findings.parts import Slider

_WIDTH, _HEIGHT = 720, 320
_TOP, _BOTTOM = 38, 56  # room for the axes' names
_LETTER = 12  # the width of a digit in the larger type that a narrow screen gets
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class _Axis:
    """Round values that take in zero and all the data, spread between two places in the drawing."""

    ticks: list[float]
    first: float
    last: float

    def __call__(self, value: float) -> float:
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self.first + share * (self.last - self.first), 1)


def still(slider: "Slider") -> str:
    """The starting point. The curve is an image, since JupyterLab strips inline SVG from an untrusted notebook."""
    drawing = _drawing(slider, [slider.start])
    picture = markup.picture(drawing.encode(), slider.title, "image/svg+xml")
    return markup.sentence(slider.title, "caption") + picture + _account(slider, slider.start)


def live(slider: "Slider") -> str:
    """Every point. The report's style shows the chosen one, and its script adds the control."""
    points = range(len(slider.x))
    accounts = "".join(f'<div class="{_classes(slider, point)}">{_account(slider, point)}</div>' for point in points)
    return (
        f'<div class="slider" data-label="{escape(slider.x_label)}">{markup.sentence(slider.title, "caption")}'
        f'{_drawing(slider, points)}<div class="accounts">{accounts}</div></div>'
    )


def _classes(slider: "Slider", point: int) -> str:
    return "point start chosen" if point == slider.start else "point"


def _account(slider: "Slider", point: int) -> str:
    lines = "".join(f"<li>{escape(line)}</li>" for line in slider.details[point])
    return markup.sentence(slider.texts[point]) + f'<ul class="{markup.NO_FORMULAS}">{lines}</ul>' * bool(lines)


def _ticks(values: Iterable[float], most: int) -> list[float]:
    known = [0.0, *filter(math.isfinite, values)]
    least, greatest = min(known), max(known)
    if greatest - least < 1e-12:
        return [0.0, 1.0]
    return [float(tick) for tick in MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(least, greatest)]


def _drawing(slider: "Slider", marked: Iterable[int]) -> str:
    x_ticks = _ticks(slider.x, 4)
    y_ticks = _ticks([*slider.y, *slider.low, *slider.high], 5)
    left = _LETTER * max(len(number(tick)) for tick in y_ticks) + 12
    right = _WIDTH - _LETTER * len(number(x_ticks[-1])) / 2 - 8
    across = _Axis(x_ticks, left, right)
    up = _Axis(y_ticks, _HEIGHT - _BOTTOM, _TOP)

    def line(values: Sequence[float]) -> list[str]:
        return [f"{across(x)},{up(y)}" for x, y in zip(slider.x, values, strict=False) if math.isfinite(y)]

    band = line(slider.low) + line(slider.high)[::-1]
    shapes = [
        *_frame(slider, across, up),
        f'<polygon points="{" ".join(band)}" fill="{BLUE}" opacity=".15"/>' * bool(band),
        f'<polyline points="{" ".join(line(slider.y))}" fill="none" stroke="{BLUE}" stroke-width="2"/>',
        *(_marker(slider, point, across, up) for point in marked),
    ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" width="{_WIDTH}" role="img"'
        f' aria-label="{_plain(slider.title)}" font-family="sans-serif" font-size="13" fill="#1c2630">'
        f'<rect width="100%" height="100%" fill="white"/>{"".join(shapes)}</svg>'
    )


def _frame(slider: "Slider", across: _Axis, up: _Axis) -> list[str]:
    shapes = [
        _text(slider.y_label, 0, 20, "start"),
        _text(slider.x_label, (across.first + across.last) / 2, _HEIGHT - 7, "middle"),
    ]
    for tick in up.ticks:
        colour = "#e4e4e4" if tick else GREY
        shapes.append(f'<path d="M{across.first},{up(tick)}H{across.last}" stroke="{colour}"/>')
        shapes.append(_text(number(tick), across.first - 10, up(tick) + 4, "end"))
    for tick in across.ticks:
        shapes.append(f'<path d="M{across(tick)},{up.first}v5" stroke="{GREY}"/>')
        shapes.append(_text(number(tick), across(tick), up.first + 24, "middle"))
    return shapes


def _marker(slider: "Slider", point: int, across: _Axis, up: _Axis) -> str:
    x = across(slider.x[point])
    y = up(slider.y[point])
    return (
        f'<g class="{_classes(slider, point)}">'
        f'<path d="M{x},{up.first}V{up.last}" stroke="{ORANGE}" stroke-dasharray="4 3"/>'
        f'<circle cx="{x}" cy="{y}" r="6" fill="{ORANGE}" stroke="white" stroke-width="1.5"/></g>'
    )


def _text(words: str, x: float, y: float, anchor: str) -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{_plain(words)}</text>'


def _plain(words: str) -> str:
    return escape(_NOT_IN_XML.sub(" ", words))
