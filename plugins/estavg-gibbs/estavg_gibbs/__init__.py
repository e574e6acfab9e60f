"""A Gibbs process of strongly regular patterns, as an estavg model."""

import estavg

from ._model import Gibbs

__all__ = ["Gibbs"]


@estavg.hookimpl
def estavg_models() -> dict[str, type[Gibbs]]:
    return {"gibbs": Gibbs}
