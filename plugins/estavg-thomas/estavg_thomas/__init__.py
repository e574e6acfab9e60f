"""The Thomas cluster process, as an estavg model."""

import estavg

from ._model import Thomas

__all__ = ["Thomas"]


@estavg.hookimpl
def estavg_models() -> dict[str, type[Thomas]]:
    return {"thomas": Thomas}
