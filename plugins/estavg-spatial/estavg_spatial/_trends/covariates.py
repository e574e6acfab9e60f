"""Covariates, standardised and tabulated on a window."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import attrs
import numpy as np

from estavg import DataWarning, InputError

from .._formats.crs import shared_crs
from .._geometry.quadrature import (
    Nodes,
    cell_nodes,
    gauss_nodes,
    patches,
    pixel_nodes,
)
from .._geometry.raster import Raster
from .._geometry.window import Array, MovedWindow, Window
from .rasters import (
    class_codes,
    hint_at_classes,
    indicator,
    remarks_on,
    with_edge_filled,
)
from .terms import COORDINATES, Product

_SMOOTH_CELLS = 128
_MAX_CELLS = 512
_MOST_CANCELLED = 1e14


@attrs.frozen(eq=False)
class Basis:
    """Covariates with mean 0 and variance 1 on a window, a row for each.

    Standardising keeps the fit accurate at map coordinates in the millions.
    `nodes` and `weights` average over the window; `extremes` adds its vertices.
    Powers are taken about the window's centre, for the same reason: each of the
    `functions` is its `offsets` plus its row of `expansion` times the user's terms.
    """

    window: Window
    functions: Mapping[str, Callable[[Array, Array], Any]]
    center: Array
    scale: Array
    nodes: Array
    weights: Array
    extremes: Array
    expansion: Array
    offsets: Array
    # For each factor, the rows of its classes other than the lowest.
    classes: tuple[Mapping[int, str], ...] = ()
    # Kept, not given: a basis is shared by fits, and built again in each worker.
    notices: tuple[DataWarning, ...] = ()

    @property
    def slopes(self) -> list[str]:
        return [f"beta_{name}" for name in self.functions]

    def at(self, x: Array, y: Array) -> Array:
        values = _complete(self.functions, x, y)
        return (values - self.center[:, None]) / self.scale[:, None]

    def standardised(self, coefficients: Mapping[str, Any]) -> tuple[float, Array]:
        """Return what the user's slopes add at the centre, and the standardised slopes."""
        given = np.array([coefficients[name] for name in self.slopes], dtype=float)
        slopes = self._inverse.T @ given
        return float(slopes @ (self.center - self.offsets)), slopes * self.scale

    def stated(self, slopes: Array) -> dict[str, float]:
        """Return the user's slopes, from those of the standardised covariates."""
        given = self.expansion.T @ (slopes / self.scale)
        return dict(zip(self.slopes, given.tolist(), strict=True))

    def terms_at(self, covariates: Array) -> Array:
        """Return the user's terms, for one value of each standardised covariate."""
        return np.asarray(
            self._inverse @ (self.center + self.scale * covariates - self.offsets)
        )

    @property
    def follows(self) -> dict[str, dict[str, float]]:
        """How far each slope must move with those of higher powers, to keep its centre."""
        names = self.slopes
        return {
            low: {
                high: -rate
                for high, rate in zip(names, rates, strict=True)
                if rate and high != low
            }
            for low, rates in zip(names, self._inverse.T.tolist(), strict=True)
        }

    @functools.cached_property
    def _inverse(self) -> Array:
        # The expansion is 1 plus a nilpotent part. Its series keeps the exact zeros.
        rest = np.eye(len(self.expansion)) - self.expansion
        powers = (np.linalg.matrix_power(rest, k) for k in range(len(rest)))
        return sum(powers, np.zeros(rest.shape))

    def on_pixels(self, rows: int, columns: int) -> tuple[Array, Array]:
        """Return the covariates on a grid, and each cell's share in the window."""
        return _on_pixels(self, rows, columns)


@functools.lru_cache(maxsize=8)
def _on_pixels(basis: Basis, rows: int, columns: int) -> tuple[Array, Array]:
    x, y, area = pixel_nodes(basis.window, rows, columns)
    inside = area.ravel() > 0
    covariates = np.zeros((len(basis.functions), area.size))
    covariates[:, inside] = basis.at(x.ravel()[inside], y.ravel()[inside])
    return covariates, area * area.size / np.prod(basis.window.sides)


def basis_of(
    covariates: Mapping[str, Any], factors: Collection[str], window: Window
) -> Basis:
    if not covariates:
        none = np.zeros((0, 1))
        empty = none[:, 0]
        return Basis(window, {}, empty, empty, none, np.ones(1), none, np.eye(0), empty)
    systems = {
        f"the covariate {n}": s.crs
        for n, s in covariates.items()
        if isinstance(s, Raster)
    }
    shared_crs(the_points_and_their_window=window.crs, **systems)
    products = {n: s for n, s in covariates.items() if isinstance(s, Product)}
    functions = {
        n: _function(s, window) for n, s in covariates.items() if n not in products
    }
    coordinates_only = all(isinstance(source, str) for source in covariates.values())
    rasters = [
        getattr(f, "given", f) for f in functions.values() if isinstance(f, Raster)
    ]
    rules = [
        gauss_nodes(patch)
        if coordinates_only and patch.is_rectangle
        else _aligned_nodes(patch, rasters, patch.area / window.area)
        for patch in patches(window)
    ]
    x, y, area = np.hstack([np.reshape(rule, (3, -1)) for rule in rules])
    x, y, weights = x[area > 0], y[area > 0], area[area > 0] / area.sum()
    rule = Nodes(x, y, weights)
    functions, expansions = _with_products(covariates, functions, rule)
    functions, classes, notices = _expanded(functions, factors, window, rule)
    expansion = np.array(
        [
            [expansions.get(row, {row: 1.0}).get(n, 0.0) for n in ("", *functions)]
            for row in functions
        ]
    )
    values = _complete(functions, x, y)
    center = values @ weights
    scale = np.sqrt((values - center[:, None]) ** 2 @ weights)
    flat = scale <= 1e-13 * np.abs(center)
    nodes = (values - center[:, None]) / np.where(flat, np.inf, scale)[:, None]
    _check_distinct([*functions], (nodes * weights) @ nodes.T)
    # Map coordinates to a high power leave too few digits for the reported coefficients.
    if (worst := (np.abs(expansion[:, 0]) / scale).max()) > _MOST_CANCELLED:
        raise InputError(
            f"The trend's powers are {worst:.0e} times their changes in the window, "
            "so its coefficients cannot be written accurately. Use lower powers, or subtract "
            "a nearby origin from the coordinates."
        )
    corners = _evaluate(functions, *window.edges[:, :2].T)
    corners = (corners[:, np.isfinite(corners).all(axis=0)].T - center) / scale
    return Basis(
        window,
        functions,
        center,
        scale,
        nodes,
        weights,
        np.hstack([nodes, corners.T]),
        expansion[:, 1:],
        expansion[:, 0],
        classes,
        notices,
    )


def _check_distinct(names: list[str], correlations: Array) -> None:
    for k, name in enumerate(names):
        if np.linalg.eigvalsh(correlations[: k + 1, : k + 1])[0] < 1e-10:
            fault = (
                f"a combination of {', '.join(names[:k])}"
                if correlations[k, k]
                else "constant"
            )
            raise InputError(
                f"The covariate {name!r} is {fault} in the window. Leave it out."
            )


def _with_products(
    covariates: Mapping[str, Any], plain: Mapping[str, Any], nodes: Nodes
) -> tuple[dict[str, Any], dict[str, dict[str, float]]]:
    """Add the products, centred if the trend has all their lower terms.

    Those that are centred are also returned in the user's terms, with "" for the constant.
    """
    bases = {name: _coordinate(name) for name in COORDINATES} | dict(plain)
    names = {Product(frozenset()): ""} | {
        s
        if isinstance(s, Product)
        else Product(frozenset([(s if isinstance(s, str) else n, 1)])): n
        for n, s in covariates.items()
    }
    means = _complete(bases, *nodes[:2]) @ nodes[2]
    centres = dict(zip(bases, means.tolist(), strict=True))
    functions, expansions = {}, {}
    for name, source in covariates.items():
        if not isinstance(source, Product):
            functions[name] = plain[name]
            continue
        terms = dict(source.expanded(centres))
        if is_whole := terms.keys() <= names.keys():
            expansions[name] = {names[term]: size for term, size in terms.items()}
        functions[name] = functools.partial(
            source.at, bases, centres if is_whole else {}
        )
    return functions, expansions


def _coordinate(name: str) -> Callable[[Array, Array], Any]:
    return (lambda x, y: x) if name == "x" else (lambda x, y: y)


@functools.lru_cache(maxsize=64)
def moved_basis(basis: Basis, window: MovedWindow) -> Basis:
    """Return the basis of a whole window, for points in parts of it that were moved."""
    low, high = np.reshape(basis.window.bounds, (2, 2)).T

    def at_true_places(function: Callable[..., Any], x: Array, y: Array) -> Any:
        return function(*np.clip(window.back(np.column_stack([x, y])), low, high).T)

    functions = {
        name: functools.partial(at_true_places, function)
        for name, function in basis.functions.items()
    }
    return attrs.evolve(basis, window=window, functions=functions)


def _expanded(
    functions: Mapping[str, Any],
    factors: Collection[str],
    window: Window,
    nodes: Nodes,
) -> tuple[dict[str, Any], tuple[dict[int, str], ...], tuple[DataWarning, ...]]:
    """Put an indicator for each class in the window, but the lowest, in a factor's place."""
    expanded: dict[str, Any] = {}
    classes = []
    notices: list[DataWarning] = []
    for (name, function), values in zip(
        functions.items(), _complete(functions, *nodes[:2]), strict=True
    ):
        if isinstance(function, Raster):
            notices += remarks_on(name, function, window, nodes)
        if name not in factors:
            if isinstance(function, Raster):
                notices += hint_at_classes(name, values)
            expanded[name] = function
            continue
        _, *codes = class_codes(name, values)
        if not codes:
            raise InputError(
                f"The factor {name!r} has one class in the window. Leave it out."
            )
        names = {f"{name}_{code}": indicator(function, code) for code in codes}
        classes.append(dict(enumerate(names, len(expanded))))
        expanded |= names
    return expanded, tuple(classes), tuple(notices)


def _function(source: Any, window: Window) -> Callable[[Array, Array], Any]:
    if isinstance(source, str):
        return _coordinate(source)
    if isinstance(source, Raster):
        return with_edge_filled(source, window)
    return source if callable(source) else Raster(source, window.bounds)


def _aligned_nodes(window: Window, rasters: list[Raster], share: float) -> Nodes:
    """Cut along the rasters' own cell borders, where the integral is then exact.

    A patch gets its `share` of the cells that a whole window would.
    """
    least, most = (math.ceil(n * math.sqrt(share)) for n in (_SMOOTH_CELLS, _MAX_CELLS))
    edges = []
    for axis in (0, 1):
        first, last = 2 * axis, 2 * axis + 1
        low, high = window.bounds[first], window.bounds[last]
        borders = [
            np.linspace(r.bounds[first], r.bounds[last], r.values.shape[1 - axis] + 1)
            for r in rasters
        ]
        inner = np.unique(np.concatenate([[], *borders]))
        margin = 1e-6 * (high - low)
        inner = inner[(inner > low + margin) & (inner < high - margin)]
        if len(inner) > most:
            inner = np.linspace(low, high, most + 1)[1:-1]
        cuts = np.concatenate([[low], inner, [high]])
        # Coarse cells are subdivided, for the covariates that vary within them.
        parts = -(-least // (len(cuts) - 1))
        places = np.arange(parts * (len(cuts) - 1) + 1) / parts
        edges.append(np.interp(places, np.arange(len(cuts)), cuts))
    return cell_nodes(window, *edges)


def _evaluate(functions: Mapping[str, Callable[..., Any]], x: Array, y: Array) -> Array:
    values = np.empty((len(functions), len(x)))
    for row, (name, function) in zip(values, functions.items(), strict=True):
        try:
            row[:] = function(x, y)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The covariate {name!r} failed: {error}. It must take two arrays, x and y, "
                "and return a number for each place."
            ) from error
    return values


def _complete(functions: Mapping[str, Callable[..., Any]], x: Array, y: Array) -> Array:
    values = _evaluate(functions, x, y)
    if not np.isfinite(values).all():
        row, place = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"The covariate {list(functions)[row]!r} is missing inside the window, for "
            f"instance at ({x[place]:.10g}, {y[place]:.10g}). Fill it in, or shrink the "
            "window to where it is known."
        )
    return values
