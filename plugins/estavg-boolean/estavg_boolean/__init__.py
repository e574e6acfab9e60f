"""The Boolean model of discs, as an estavg model."""

import estavg

from ._discs import Discs
from ._image import BinaryImage
from ._model import Boolean
from ._read import read_set

__all__ = ["BinaryImage", "Boolean", "Discs", "read_set"]


@estavg.hookimpl
def estavg_models() -> dict[str, type[Boolean]]:
    return {"boolean": Boolean}
