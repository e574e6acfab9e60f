"""A proper score of summary curves (Heinrich-Mertsching et al., arXiv 2110.11803)."""

from collections.abc import Mapping

import numpy as np

from .._check.envelope import LEVEL
from .._core.values import Array


def ranked_probability(simulated: Array, observed: Array) -> Array:
    """Return E|S − observed| − E|S − S′| / 2, for each row and column of `observed`."""
    count = len(simulated)
    ordered = np.sort(simulated, axis=0)
    spread = (2 * np.arange(count) - count + 1) @ ordered / (count * (count - 1))
    return np.array([np.abs(ordered - row).mean(axis=0) - spread for row in observed])


def scores(simulated: Mapping[str, Array], observed: Array) -> dict[str, Array]:
    """Score each model on each row of `observed`. Lower is better.

    Each coordinate counts in units of its standard deviation over all the models.
    """
    pooled = np.concatenate(list(simulated.values()))
    varies = np.ptp(pooled, axis=0) > 0
    unit = np.where(varies, pooled.std(axis=0), np.inf)
    return {
        name: (ranked_probability(curves, observed) / unit).mean(axis=1)
        for name, curves in simulated.items()
    }


def within_noise(
    simulated: Mapping[str, Array], observed: Array, leader: str, rival: str
) -> bool:
    """Tell whether chance could give the leader its lead, were the rival true.

    It could if data from the rival do so in over 5% of cases. A lead that is under two
    standard errors of the simulations is chance too.
    """
    own = scores(simulated, np.vstack([observed, simulated[rival]]))
    leads = own[rival] - own[leader]
    if np.mean(leads[1:] >= leads[0]) > LEVEL:
        return True
    parts = [
        scores({n: curves[k::8] for n, curves in simulated.items()}, observed[None])
        for k in range(8)
    ]
    error = np.std([part[rival] - part[leader] for part in parts], ddof=1) / np.sqrt(8)
    return bool(leads[0] < 2 * error)
