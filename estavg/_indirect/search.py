"""Find the parameters, and how widely they err, from a first guess and the summaries."""

from __future__ import annotations

import attrs
import numpy as np

from .._core.errors import EstimationError
from .._core.values import Array
from .._runtime.parallel import Series, Workers
from .draws import Draws, Simulator
from .linear import LinearModel

_STAGES, _DRAWS = 40, 120
# The first draws vary each parameter by this share, or by this much if it is 0.
_FIRST_SPREAD = 0.2
# In standard deviations of a stage's draws: how far its linear model is trusted, and
# by what factor their spread may change.
_REACH = 2.0


def search(
    simulator: Simulator, observed: Array, seed: int, workers: Workers
) -> tuple[Simulator, Array]:
    """Take Newton's steps until the draws lie about the data, as widely as the error.

    Return the simulator with that pilot, and a root of the draws' covariance.
    """
    scales = [simulator.features.scales[p] for p in simulator.names]
    sizes = [
        1 if s.is_bounded else abs(c) or 1
        for s, c in zip(scales, simulator.center, strict=True)
    ]
    root = np.diag(_FIRST_SPREAD * np.array(sizes))
    for stage in range(_STAGES):
        draws = Draws(simulator, root, seed, Series.SEARCH + stage, workers)
        moves, features = draws.first(_DRAWS)
        linear = LinearModel.fit(np.linalg.solve(root, moves.T).T, features)
        if linear.used.sum() < len(scales):
            raise EstimationError(
                f"{len(scales)} parameters need as many summaries that vary; there are "
                f"{linear.used.sum()}. Add some."
            )
        # Wide draws can hide a poor fit, so it is judged on samples at their centre.
        still = Draws(
            simulator, root[:, :0], seed, Series.SEARCH + _STAGES + stage, workers
        )
        usual = linear.estimate(still.first(_DRAWS // 3)[1])
        step = linear.about(observed).estimate(observed) - usual.mean(axis=0)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(usual.T)))
        errors, length = np.sqrt(variances.clip(1e-30)), float(np.linalg.norm(step))
        moved = simulator.at(root @ step * _REACH / max(length, _REACH))
        simulator = attrs.evolve(simulator, pilot=moved)
        gaps = np.abs(step @ axes) / _REACH
        root = root @ axes * np.maximum(errors, gaps).clip(1 / _REACH, _REACH)
        if (gaps < errors).all() and (np.abs(np.log(errors)) < np.log(_REACH)).all():
            return simulator, root
    place = ", ".join(f"{p} = {value:.4g}" for p, value in moved.items())
    raise EstimationError(
        f"The search did not settle in {_STAGES} steps, and ended at {place}. Give a nearer "
        "pilot, domains for the parameters, or summaries that change with each of them."
    )
