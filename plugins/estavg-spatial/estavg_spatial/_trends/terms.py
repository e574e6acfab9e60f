"""The terms of a trend: coordinates, files, functions, and their powers and products."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import attrs

from estavg import InputError

from .._geometry.raster import Raster
from .._geometry.window import Array

COORDINATES = ("x", "y")
_FACTOR = re.compile(r"([^\W\d][\w.-]*)(?:\^(\d+))?")
_MOST_DEGREE = 6


@attrs.frozen
class Product:
    """A product of whole powers of covariates, each by its name."""

    powers: frozenset[tuple[str, int]]

    def expanded(self, centres: Mapping[str, float]) -> Iterator[tuple[Product, float]]:
        """Give the terms of this product of the covariates less their `centres`."""
        powers = sorted(self.powers)
        for lower in itertools.product(*(range(k + 1) for _, k in powers)):
            pairs = [(n, k, j) for (n, k), j in zip(powers, lower, strict=True)]
            yield (
                Product(frozenset((n, j) for n, _, j in pairs if j)),
                math.prod(
                    math.comb(k, j) * (-centres[n]) ** (k - j) for n, k, j in pairs
                ),
            )

    def at(
        self,
        bases: Mapping[str, Callable[..., Any]],
        centres: Mapping[str, float],
        x: Array,
        y: Array,
    ) -> Any:
        factors = (
            (bases[n](x, y) - centres.get(n, 0.0)) ** k for n, k in sorted(self.powers)
        )
        return math.prod(factors)


def as_covariates(given: Any) -> Mapping[str, Any]:
    """Name each covariate, and read those that are files."""
    if given is None:
        return {}
    if isinstance(given, str):
        given = [term.strip() for term in given.split(",")]
    if isinstance(given, list | tuple) and all(
        isinstance(t, str | PathLike) for t in given
    ):
        terms = [_named(str(term)) for term in given]
        given = dict(terms)
        if len(given) < len(terms):
            raise InputError(
                f"A covariate is named twice among {[name for name, _ in terms]}. "
                "Leave one out, or write NAME=FILE."
            )
    if not isinstance(given, Mapping):
        raise InputError(
            'A trend must be text such as "x,y", or a mapping from names to covariates; '
            f"got {given!r:.60}."
        )
    given = {str(name): source for name, source in given.items()}
    return {name: _loaded(source, given) for name, source in given.items()}


def _is_product(source: Any) -> bool:
    return (
        isinstance(source, str)
        and bool({*"^*"} & {*source})
        and not Path(source).is_file()
    )


def _tidied(text: str) -> str:
    return "".join(text.split()).replace("**", "^")


def _named(term: str) -> tuple[str, str]:
    name, equals, source = term.partition("=")
    if equals:
        return name.strip(), source.strip()
    if _is_product(term):
        return _tidied(term), term
    return (
        (term.lower(),) * 2 if term.lower() in COORDINATES else (Path(term).stem, term)
    )


def _loaded(source: Any, terms: Mapping[str, Any]) -> Any:
    if not isinstance(source, str | PathLike) or source in COORDINATES:
        return source
    if _is_product(source):
        return _parsed(str(source), terms)
    if not Path(source).is_file():
        raise InputError(
            f"The trend's term {str(source)!r} is not x, y, a file, a power or a product. "
            "Separate terms with commas, as in x,y,x^2,x*y,height=dem.asc."
        )
    return Raster.read(source)


def _parsed(text: str, terms: Mapping[str, Any]) -> Product:
    # A coordinate may have another name.
    known = {name: name for name in COORDINATES} | {
        name: source if isinstance(source, str) and source in COORDINATES else name
        for name, source in terms.items()
        if not _is_product(source)
    }
    powers: Counter[str] = Counter()
    for factor in _tidied(text).split("*"):
        if not (found := _FACTOR.fullmatch(factor)) or not int(found[2] or 1):
            raise InputError(
                f"The trend's term {text!r} is no product of whole, positive powers. Write "
                "it like x^2*y, and separate terms with commas."
            )
        if (base := known.get(found[1], found[1].lower())) not in known.values():
            raise InputError(
                f"The trend's term {text!r} uses {found[1]!r}, which is none of: "
                f"{', '.join(known)}. Add it, as in {found[1]}=FILE."
            )
        powers[base] += int(found[2] or 1)
    if powers.total() > _MOST_DEGREE:
        raise InputError(
            f"The trend's term {text!r} has the degree {powers.total()}, and the limit is "
            f"{_MOST_DEGREE}. For so fine a trend, give a raster."
        )
    return Product(frozenset(powers.items()))
