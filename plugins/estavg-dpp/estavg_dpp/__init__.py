"""The Gaussian determinantal point process, as an estavg model."""

import estavg

from ._model import GaussianDPP

__all__ = ["GaussianDPP"]


@estavg.hookimpl
def estavg_models() -> dict[str, type[GaussianDPP]]:
    return {"dpp": GaussianDPP}
