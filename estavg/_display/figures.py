"""What all figures share: the style, the layout of panels, and saving."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from .._core.errors import EstavgError
from ..io import write_bytes
from .tables import printable

try:
    from matplotlib import rc_context
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
except ImportError as error:
    raise EstavgError(
        "Plots need matplotlib, which is not installed. Install the extra `plot`: "
        'in a clone of estavg, pip install ".[plot]".'
    ) from error

INITIAL, AVERAGE, OTHER = "#3b6ea5", "#c2410c", "#8a8f98"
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
