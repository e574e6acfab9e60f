"""Find a column by its name."""

import itertools
import re
from collections.abc import Sequence

from .._core.errors import InputError
from ._layout import Layout

# What R and pandas call a column of row names.
_ROW_NAMES = {"", "unnamed: 0", "...1", "row.names", "rownames"}


def holds_row_names(header: Sequence[str], place: int) -> bool:
    return header[place].lower() in _ROW_NAMES and not any(header[:place])


def place_of(name: str, head: Layout, source: str) -> int | None:
    """Try the name as it is, in any letter case, without a unit, and as a number."""
    for header, simplify in itertools.product(
        (head.header, *head.aliases), (str, str.lower, without_unit)
    ):
        places = [i for i, h in enumerate(header) if simplify(h) == simplify(name)]
        if len(places) > 1 and header is head.header:
            raise InputError(
                f"{source} has {len(places)} columns named {name!r}. Rename one, or give "
                "the column's number."
            )
        if len(places) == 1:
            return places[0]
    is_place = name.isdecimal() and 1 <= int(name) <= len(head.header)
    return int(name) - 1 if is_place else None


def without_unit(name: str) -> str:
    return re.sub(r"\s*[(\[].*[)\]]$", "", name).lower()
