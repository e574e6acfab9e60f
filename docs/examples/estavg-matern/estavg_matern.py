import attrs
import numpy as np

import estavg
from estavg_spatial import ClusterKernel, ClusterProcess, PairProfile


def cdf(u: np.ndarray) -> np.ndarray:
    """The law of the distance between two uniform points in a unit disc."""
    z = np.minimum(u / 2, 1)
    lens = (4 * z**2 - 1) * np.arccos(z) - z * (1 + 2 * z**2) * np.sqrt(1 - z**2)
    return np.asarray(1 + 2 * lens / np.pi)


def density(u: np.ndarray) -> np.ndarray:
    z = np.minimum(u / 2, 1)
    return np.asarray(2 * (np.arccos(z) - z * np.sqrt(1 - z**2)) / np.pi**2)


def offsets(rng: np.random.Generator, count: int) -> np.ndarray:
    radius, angle = np.sqrt(rng.random(count)), rng.uniform(0, 2 * np.pi, count)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


@attrs.frozen(kw_only=True)
class Matern(ClusterProcess):
    """Matérn cluster process: clusters that are uniform in discs."""

    cluster_kernel = ClusterKernel(
        parameter="radius", profile=PairProfile(cdf, density), offsets=offsets, reach=1
    )


@estavg.hookimpl
def estavg_models() -> dict[str, type[Matern]]:
    return {"matern": Matern}
