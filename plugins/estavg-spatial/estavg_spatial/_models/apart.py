"""Run a simulator that draws on the bounding box on each part of a window in turn."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from estavg import Value

from .._geometry.packing import Packing, lone_parts, share_of
from .._geometry.pattern import PointPattern, check_simulated
from .._geometry.window import MovedWindow, Window

# Parts are drawn independently once the model correlates them by less than this.
_NEGLIGIBLE = 0.05
_NODES = (np.arange(128) + 0.5) / 128


class PartByPart:
    """Stands in for the method `simulate` of a stationary, isotropic process."""

    def __init__(self, simulate: Callable[..., PointPattern]) -> None:
        signature = inspect.signature(simulate)

        @functools.wraps(simulate)
        def method(*args: Any, **keywords: Any) -> PointPattern:
            call = signature.bind(*args, **keywords) if keywords else None
            given, rest = (call.args, call.kwargs) if call else (args, {})
            if len(given) < 4 or _is_whole(given[0], given[2].window):
                return simulate(*args, **keywords)
            model, parameters, like, *others = given
            return _joined(
                lambda part: simulate(model, parameters, part, *others, **rest),
                like,
                _independent_from(model, parameters, like.window),
            )

        self._method = method
        # attrs makes a class anew, and looks here for the cell that super() reads.
        self.__closure__ = simulate.__closure__

    def __get__(self, model: object, owner: type | None = None) -> Any:
        return self._method.__get__(model, owner)


def _is_whole(model: Any, window: Window) -> bool:
    is_one = window.is_compact or isinstance(window, MovedWindow)
    return is_one or not model.simulates_by_parts


def _joined(
    draw: Callable[[PointPattern], PointPattern], like: PointPattern, gap: float
) -> PointPattern:
    drawn, count = [], 0
    for part, within in like.cached(_patterns_in_parts, gap):
        drawn.append(part.unpack(draw(within).points))
        check_simulated(count := count + len(drawn[-1]))
    return PointPattern.clipped(np.concatenate(drawn), like.window)


def _patterns_in_parts(
    like: PointPattern, gap: float
) -> list[tuple[Packing, PointPattern]]:
    return [(part, share_of(like, part)) for part in lone_parts(like.window, gap)]


def _independent_from(
    model: Any, parameters: Mapping[str, Value], window: Window
) -> float:
    """Return a gap, of one breadth or more, across which plots are all but uncorrelated.

    It compares the mean of g − 1 between two plots with the mean of its size within one.
    """
    gap = side = window.breadth
    between = 1 - np.abs(2 * _NODES - 1)
    while gap < math.hypot(*window.sides):
        r = np.append(side * _NODES**2, gap + 2 * side * _NODES)
        if (curves := model.pair_curves(parameters, r)) is None:
            break
        near, far = np.split(curves[1] - 1, 2)
        within = np.average(np.abs(near), weights=_NODES**3)
        if abs(np.average(far, weights=between)) <= _NEGLIGIBLE * within:
            break
        gap *= 2
    return gap
