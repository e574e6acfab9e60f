"""The error of an average of given estimates that come in clusters, from their scatter."""

from __future__ import annotations

import attrs
import numpy as np

from .._core.frames import Rows
from .._core.values import Array
from .law import ErrorLaw


def clustered(
    law: ErrorLaw, values: Array, weights: Array, block: Array, clusters: Rows
) -> ErrorLaw:
    """Return the law with a cluster-robust MSE, which holds even if `block` is wrong.

    Each cluster's weighted residual is scaled to be unbiased if `block` is right, and
    the degrees are Satterthwaite's (Bell & McCaffrey, 2002). Both matter for few clusters.
    """
    shares = (clusters == np.unique(clusters)[:, None]) * weights
    residuals = shares - np.outer(shares.sum(axis=1), weights)
    wanted = np.einsum("ci,ci->c", shares @ block, shares)
    covariance = residuals @ block @ residuals.T
    shown = covariance.diagonal()
    # A cluster with all of the weight has no residual, and keeps its stated error.
    blind = shown <= 1e-12 * wanted
    scales = np.sqrt(np.where(blind, 0, wanted) / np.where(blind, 1, shown))
    variance = np.sum((scales * (residuals @ values)) ** 2) + wanted[blind].sum()
    covariance *= np.outer(scales, scales)
    degrees = covariance.trace() ** 2 / np.sum(covariance**2) if scales.any() else 1.0
    scaled = law.scaled(float(variance) / law.spread**2) if law.spread else law
    return attrs.evolve(scaled, model_degrees=max(float(degrees), 1.0))
