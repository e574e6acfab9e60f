"""ESRI ASCII grids. In the arrays here, row 0 is at the lowest y."""

import math
import re
from collections.abc import Callable
from os import PathLike
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from estavg import InputError
from estavg.io import write_text

Array: TypeAlias = NDArray[np.float64]
T = TypeVar("T")

MAX_CELLS = 4096**2
_NO_DATA = -9999
# As GRASS and R write it.
_NO_VALUE = re.compile(r"null|NULL|NA\b|\*")
_HEADER_LINE = re.compile(
    r"\s*([a-df-mo-z]\w+|n(?:cols|rows|odata\w*))[ \t]+(\S+)", re.I
)


def read_grid(text: str, path: object, build: Callable[[Array, list[float]], T]) -> T:
    """Return `build(values, bounds)`. What that refuses is blamed on the file too."""
    header: dict[str, float] = {}
    position = 0
    # Some GIS programs write the decimal mark of their locale.
    text = text.replace(",", ".")
    try:
        while line := _HEADER_LINE.match(text, position):
            header[line[1].lower()], position = _number(line[2]), line.end()
        return build(*_from_header(header, text[position:]))
    except (KeyError, ValueError, OverflowError) as error:
        fault = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path} is not a usable ESRI ASCII grid: {str(fault).rstrip('.'):.200}. "
            "Export it again as .asc."
        ) from error


def write_grid(
    path: str | PathLike[str], values: Array, corner: tuple[float, float], size: float
) -> None:
    """Write square cells of side `size`, from the lower left `corner`."""
    (rows, columns), (xmin, ymin) = values.shape, corner
    missing = min(_NO_DATA, math.floor(np.nanmin(values, initial=0)) - 1)
    header = (
        f"ncols {columns}\nnrows {rows}\nxllcorner {xmin!r}\nyllcorner {ymin!r}\n"
        f"cellsize {size!r}\nNODATA_value {missing}\n"
    )
    # The file begins with the top row.
    body = "".join(" ".join(map(repr, row.tolist())) + "\n" for row in values[::-1])
    write_text(path, header + body.replace("nan", str(missing)))


def _number(word: str) -> float:
    return float(_NO_VALUE.sub("nan", word))


def _numbers(body: str, expected: int) -> Array:
    """Convert the cells piece by piece, and stop at once if there are too many."""
    pieces, count = [np.empty(0)], 0
    for piece in re.finditer(r"(?s).{1,1000000}\S{0,100}", body):
        pieces.append(np.array(_NO_VALUE.sub("nan", piece[0]).split(), dtype=float))
        if (count := count + len(pieces[-1])) > expected:
            raise ValueError(f"it has more than the {expected:,} values of its header")
    return np.concatenate(pieces)


def _from_header(header: dict[str, float], body: str) -> tuple[Array, list[float]]:
    columns, rows = int(header["ncols"]), int(header["nrows"])
    if min(columns, rows) < 1 or columns * rows > MAX_CELLS:
        raise ValueError(
            f"it must have from 1 to {MAX_CELLS:,} cells, not {columns * rows:,}"
        )
    values = _numbers(body, columns * rows)
    if values.size != columns * rows:
        raise ValueError(f"it has {values.size} values for {rows} x {columns} cells")
    # Headers often give a single-precision marker with fewer digits than the cells do.
    values[
        np.isclose(values, header.get("nodata_value", _NO_DATA), rtol=1e-6, atol=0)
    ] = np.nan
    bounds = []
    for axis, cells in (("x", columns), ("y", rows)):
        size = header.get(f"d{axis}") or header["cellsize"]
        centre = header.get(f"{axis}llcenter")
        low = header[f"{axis}llcorner"] if centre is None else centre - size / 2
        bounds += [low, low + cells * size]
    return values.reshape(rows, columns)[::-1], bounds
