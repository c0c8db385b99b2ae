"""The look that every figure shares. Nothing here touches pyplot or the user's matplotlib settings."""

import io
import textwrap
import warnings
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from PIL import Image

from relialib.labels import number

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#777777",
)
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, "#000000")
THAI_FONT = Path(__file__).parent / "fonts" / "NotoSansThai-Regular.ttf"
_OTHER_SCRIPTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI", "Arial Unicode MS")

Arguments = ParamSpec("Arguments")


@cache
def _style() -> Any:
    font_manager.fontManager.addfont(THAI_FONT)
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", "Noto Sans Thai", *(name for name in _OTHER_SCRIPTS if name in installed)],
        "font.size": 9.5,
        "text.usetex": False,
        "text.parse_math": True,
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 9.5,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "grid.color": "#e4e4e4",
        "legend.frameon": False,
        "figure.facecolor": "white",
    }


class Chart(Figure):
    """A matplotlib figure that shows itself in a notebook, and knows its message."""

    message = ""

    def png(self) -> bytes:
        """In 128 colours, which keeps a notebook of ten figures small."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        with matplotlib.rc_context(_style()), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            canvas = FigureCanvasAgg(self)
            canvas.draw()
        image, packed = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3]), io.BytesIO()
        image = image.quantize(128, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
        image.putpalette([255 if level > 250 else level for level in image.getpalette() or ()])  # keeps white white
        image.save(packed, "png")
        return packed.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png()


def styled(draw: Callable[Arguments, Chart]) -> Callable[Arguments, Chart]:
    @wraps(draw)
    def drawn(*arguments: Arguments.args, **options: Arguments.kwargs) -> Chart:
        with matplotlib.rc_context(_style()):
            return draw(*arguments, **options)

    return drawn


def plain(name: object, most: int = 34) -> str:
    """A user's text as a label: on one line, shortened, and with no `$` to start a formula."""
    text = " ".join((", ".join(map(str, name)) if isinstance(name, tuple) else str(name)).split())
    text = text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}"
    # A legend drops a label that starts with an underscore.
    return " " * text.startswith("_") + text.replace("$", r"\$")


def start(title: str, height: float = 3.3, rows: int = 1, columns: int = 1, **options: Any) -> tuple[Chart, Any]:
    """A figure whose title says its message, and its axes."""
    chart = Chart(figsize=(7.6, height), dpi=120, layout="constrained")
    chart.message = " ".join(title.split())
    chart.suptitle(textwrap.fill(chart.message, 88).replace("$", r"\$"), x=0.01, ha="left", size=11)
    return chart, chart.subplots(rows, columns, **options)


def finish(axes: Axes, x: str = "", y: str = "", grid: str = "y", legend: bool = False) -> None:
    axes.set(xlabel=plain(x, 80), ylabel=plain(y, 60))
    if grid:
        axes.grid(axis=grid)  # type: ignore[arg-type]
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log" or type(axis.get_major_formatter()).__name__ == "ScalarFormatter":
            axis.set_major_formatter(FuncFormatter(_tick))
    if legend:
        entries = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
        columns = min(len(entries), max(1, 90 // (8 + max(map(len, entries), default=1))))
        axes.figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def _tick(value: float, _: object) -> str:
    value = float(f"{value:.9g}")
    if abs(value) >= 1e6:
        return f"{value / 1e6:,g}M".replace("-", "−")
    return number(value) if value.is_integer() else f"{value:.9g}".replace("-", "−")
