"""Models for a sample of numbers: its centre, a Weibull law, a high quantile."""

import estavg

from ._location import Location
from ._quantile import Quantile
from ._weibull import Weibull

__all__ = ["Location", "Quantile", "Weibull"]


@estavg.hookimpl
def estavg_models() -> dict[str, type[Location | Quantile | Weibull]]:
    return {"location": Location, "quantile": Quantile, "weibull": Weibull}
