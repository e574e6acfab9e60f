"""What all figures share: the style, the layout of panels, and saving."""

from __future__ import annotations

import io
import math
import string
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from .._core.errors import EstavgError, printable
from ..io import write_bytes

try:
    from matplotlib import rc_context
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
except ImportError as error:
    raise EstavgError(
        "Plots need matplotlib, which is not installed. Install the extra `plot`: "
        'in a clone of estavg, pip install ".[plot]".'
    ) from error

INITIAL, AVERAGE, OTHER, BAND = "#3b6ea5", "#c2410c", "#8a8f98", "#d3d7dd"
_STYLE: Any = {
    # Users' names are text, even with dollar signs in them.
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.formatter.limits": (-3, 5),
    "font.size": 9,
}


class _Figure(Figure):
    """Shows itself in a notebook, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        return _render(self, "png")


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Figure]:
    """Yield a figure of so many inches. Draw inside the block, to get the style."""
    with rc_context(_STYLE):
        yield _Figure((width, height), layout="constrained")


def stacked_figure(
    caption: str, rows: Sequence[tuple[float, Callable[[SubFigure], None]]]
) -> Figure:
    """Draw rows of so many inches each below a caption, and letter their panels."""
    lines = textwrap.wrap(printable(caption), 140)
    heights = [height for height, _ in rows]
    with new_figure(10, sum(heights) + 0.17 * len(lines)) as figure:
        if lines:
            figure.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=9)
        parts: Any = figure.subfigures(len(rows), height_ratios=heights, squeeze=False)
        for part, (_, draw) in zip(parts[:, 0], rows, strict=True):
            draw(part)
        panels = [
            axes for axes in figure.axes if axes.get_visible() and axes.get_title()
        ]
        if 1 < len(panels) <= len(string.ascii_lowercase):
            for letter, axes in zip(string.ascii_lowercase, panels, strict=False):
                axes.title.set_text(f"({letter}) {axes.get_title()}")
    return figure


def log_x_axis(axes: Axes) -> None:
    """Use a log scale with a few plain labels."""
    low, high = axes.dataLim.intervalx
    axes.set_xscale("log")
    if high < 4 * low:
        axes.xaxis.set_major_locator(MaxNLocator(3))
    else:
        steps = (1, 3) if high < 60 * low else (1,)
        axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=4))
    axes.xaxis.set_major_formatter("{x:.8g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def save_figure(figure: Figure, path: str | PathLike[str]) -> None:
    write_bytes(path, _render(figure, Path(path).suffix[1:].lower()))


def _render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=130)
    return buffer.getvalue()


def grid_shape(panels: int) -> tuple[int, int]:
    rows = math.ceil(panels / 3)
    return math.ceil(panels / rows), rows


def name_rows(axes: Axes, names: list[str], title: str) -> None:
    axes.set_yticks(range(len(names)), list(map(printable, names)))
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.set_title(printable(title), fontweight="bold")
    axes.locator_params(axis="x", nbins=3)
    axes.xaxis.set_major_formatter("{x:.8g}")
