"""Read numbers with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal

from .._core.errors import InputError

_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_SPACES = "' \u00a0\u202f\u2009"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+)"
    body = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[+-]?{body}(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


def _tidy(cell: str) -> str:
    # A spreadsheet marks a number that is stored as text with an apostrophe.
    return (cell if cell.isascii() else cell.translate(_SIGNS)).removeprefix("'")


def is_number(cell: str) -> bool:
    cell = _tidy(cell)
    return bool(_PATTERNS["."].fullmatch(cell) or _PATTERNS[","].fullmatch(cell))


def last_place(value: float) -> float:
    """Return 0.01 for 1.25, and 1 for a whole number."""
    exponent = Decimal(repr(float(value))).normalize().as_tuple().exponent
    return float(10.0 ** min(int(exponent), 0))


def parse(
    cells: Sequence[str], where: Callable[[int], str], separator: str
) -> list[float]:
    """Convert cells that share one decimal mark. `where` locates one for a message."""
    cells = [_tidy(cell) for cell in cells]
    refused = {
        mark: next(
            (i for i, cell in enumerate(cells) if not pattern.fullmatch(cell)), None
        )
        for mark, pattern in _PATTERNS.items()
    }
    marks = [mark for mark, place in refused.items() if place is None]
    if not marks:
        raise _not_numbers(cells, where, refused)
    if len(marks) == 2:
        marks = [_settle(cells, where, separator)]
    table = _TO_PYTHON[marks[0]]
    values = [float(cell.translate(table)) for cell in cells]
    for place, value in enumerate(values):
        if math.isinf(value):
            raise InputError(
                f"{where(place)} holds {cells[place]!r:.40}, which is too large."
            )
    return values


def _not_numbers(
    cells: Sequence[str], where: Callable[[int], str], refused: dict[str, int | None]
) -> InputError:
    for place, cell in enumerate(cells):
        if not is_number(cell):
            fault = (
                f"holds {cell!r:.40}, which is not a number" if cell else "is missing"
            )
            return InputError(f"{where(place)} {fault}. Fill it in or remove the row.")
    first, second = sorted(place or 0 for place in refused.values())
    return InputError(
        f"{where(second)} holds {cells[second]!r}, but an earlier cell {cells[first]!r}. "
        "Use one decimal mark throughout."
    )


def _settle(cells: Sequence[str], where: Callable[[int], str], separator: str) -> str:
    """Choose the mark when each could be a thousands separator, as in 1,234."""
    marked = [i for i, cell in enumerate(cells) if "," in cell or "." in cell]
    commas = any("," in cells[place] for place in marked)
    # Whole numbers such as 987 beside 1.234 hint that the mark groups thousands.
    suspect = 0 < len(marked) < len(cells)
    if not commas and not (suspect and separator == ";"):
        return "."
    if commas and separator == ";" and not suspect:
        return ","
    raise InputError(
        f"{where(marked[0])} holds {cells[marked[0]]!r}, whose mark could be decimal or "
        "separate thousands. Save the file with commas between the columns, decimal "
        "points and no thousands separator."
    )
