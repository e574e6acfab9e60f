"""Kernel estimates of a Poisson intensity, as an estavg model."""

import estavg

from ._model import Poisson, intensity_surface

__all__ = ["Poisson", "intensity_surface"]


@estavg.hookimpl
def estavg_models() -> dict[str, type[Poisson]]:
    return {"poisson": Poisson}
