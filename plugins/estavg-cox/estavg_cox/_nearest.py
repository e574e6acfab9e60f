"""Fit a cluster process to the distances to nearest points, which pairs do not show.

Let M(c) be the chance that a child of a parent at c falls within r of the origin. Then

    1 − F(r) = exp(−κ ∫ (1 − exp(−μ M(c))) dc)
    1 − G(r) = (1 − F(r)) × E exp(−μ M(offset))

With κμ fixed at the observed intensity, both depend only on μ and r / scale.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from estavg_spatial import (
    PointPattern,
    empty_space_function,
    nearest_neighbour_function,
    pair_range,
)

from ._kernels import Array

_LOG_RADII, _LOG_SIZES = np.linspace(-5, 5, 31), np.linspace(-4, 9, 40)
_SHARES = np.arange(1, 25) / 24
# Where the model is wrong, G and F alone can run far astray. So the fit stays within a
# factor of 2 of its start.
_LEEWAY = math.log(2)
_RINGS, _ANGLES = 400, 48


@attrs.frozen(eq=False)
class NearestContrast:
    """Least squares on G and F, for children whose distance has the law `cdf`."""

    cdf: Callable[[Array], Array]

    def fit(self, pattern: PointPattern, start: dict[str, float]) -> dict[str, float]:
        from scipy.optimize import leastsq

        intensity = pattern.mean_intensity
        # Further out, a narrow window has no place left that is clear of its border.
        near = min(1 / math.sqrt(intensity), pair_range(pattern) / 2) * _SHARES
        g = nearest_neighbour_function(pattern, near).values
        # Powers of two let bootstrap samples share their places.
        places = 1 << min(max((8 * len(pattern) - 1).bit_length(), 12), 18)
        f = empty_space_function(pattern, 2 * near, places=places).values
        observed, radii = np.append(g, f), np.append(near, 2 * near)
        first = np.log([start["scale"], start["mu"]])
        low, high = first - _LEEWAY, first + _LEEWAY

        def residuals(place: Array) -> Array:
            scale, mu = np.exp(np.clip(place, low, high))
            g, f = self.curves(intensity, scale, mu, radii)
            return np.nan_to_num(np.append(g[: len(near)], f[len(near) :]) - observed)

        # From zero, MINPACK's steps are the same in any unit.
        solver: Any = leastsq
        solution = solver(
            lambda move: residuals(first + move), [0, 0], full_output=True, factor=1
        )
        scale, mu = np.exp(np.clip(first + solution[0], low, high)).tolist()
        return {"kappa": intensity / mu, "scale": scale, "mu": mu}

    def curves(
        self, intensity: float, scale: float, mu: float, r: Array
    ) -> tuple[Array, Array]:
        """Return the model's G and F."""
        log_share, alone = (t.ev(np.log(r / scale), math.log(mu)) for t in self._tables)
        empty = np.exp(-intensity * math.pi * r**2 * np.exp(log_share))
        return 1 - empty * alone, 1 - empty

    @functools.cached_property
    def _tables(self) -> list[Any]:
        """Splines of log(∫ (1 − e^(−μM)) / ∫ μM) and of E e^(−μM)."""
        from scipy.interpolate import RectBivariateSpline

        sizes, rows = np.exp(_LOG_SIZES)[:, None], []
        for r in np.exp(_LOG_RADII):
            edges = np.append(
                0, np.geomspace(1e-2 * min(r, 1), 3e3 * max(r, 1), _RINGS)
            )
            expected = sizes * self._mass(r, (edges[1:] + edges[:-1]) / 2)
            areas = np.diff(edges**2)
            share = (-np.expm1(-expected) @ areas) / (expected @ areas)
            rows.append((np.log(share), np.exp(-expected) @ np.diff(self._cdf(edges))))
        tables = np.moveaxis(np.array(rows), 1, 0)
        return [RectBivariateSpline(_LOG_RADII, _LOG_SIZES, table) for table in tables]

    def _mass(self, r: float, distances: Array) -> Array:
        """Return M, by adding up the chords that rays from the parent cut from the disc."""
        d = distances[:, None]
        widest = np.where(d < r, math.pi, np.arcsin(np.minimum(r / d, 1)))
        angles = widest * (np.arange(_ANGLES) + 0.5) / _ANGLES
        middle = d * np.cos(angles)
        half = np.sqrt(np.maximum(r**2 - (d * np.sin(angles)) ** 2, 0))
        within = self._cdf(middle + half) - self._cdf(middle - half)
        return np.asarray((within * widest).mean(axis=1) / math.pi)

    def _cdf(self, t: Array) -> Array:
        return np.asarray(np.interp(t, *self._cdf_table))

    @functools.cached_property
    def _cdf_table(self) -> tuple[Array, Array]:
        t = np.append(0, np.geomspace(1e-5, 1e6, 4000))
        return t, self.cdf(t)
