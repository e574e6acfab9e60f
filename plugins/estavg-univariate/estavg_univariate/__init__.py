"""Models for one column of numbers: a centre, a high quantile, lifetimes and maxima."""

import estavg

from ._gev import GEV
from ._lifetimes import Lifetimes
from ._location import Location
from ._quantile import Quantile
from ._weibull import Weibull

__all__ = ["GEV", "Lifetimes", "Location", "Quantile", "Weibull"]


@estavg.hookimpl
def estavg_models() -> dict[str, type[GEV | Location | Quantile | Weibull]]:
    return {"gev": GEV, "location": Location, "quantile": Quantile, "weibull": Weibull}
