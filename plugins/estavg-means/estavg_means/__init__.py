"""Models for a table: a mean and a treatment's effect, with other columns as controls."""

import estavg

from ._effect import Effect
from ._mean import Mean

__all__ = ["Effect", "Mean"]


@estavg.hookimpl
def estavg_models() -> dict[str, type[Effect | Mean]]:
    return {"effect": Effect, "mean": Mean}
