"""The four intensities of Lavancier & Rochet's section 3.1."""

import itertools
import math

import numpy as np

from estavg import Scenario
from estavg_spatial import PointPattern


def scenarios(pixels: int) -> dict[str, Scenario]:
    x, y = np.meshgrid(*[(np.arange(pixels) + 0.5) / pixels] * 2)
    # The paper's text says a standard deviation of 0.05. Its formula lacks this 2.
    width = 2 * 0.05**2
    bumps = [
        np.exp(-((x - a) ** 2 + (y - b) ** 2) / width) / (math.pi * width)
        for a, b in itertools.product((0.25, 0.75), repeat=2)
    ]
    intensities = {
        "model1": np.full_like(x, 100),
        "model2": np.full_like(x, 1000),
        "model3": 25 * np.sum(bumps, axis=0),
        "model4": 1000 * np.exp(-3 * x),
    }
    square = PointPattern([], (0, 1, 0, 1))
    return {
        name: Scenario({"intensity": rho}, square) for name, rho in intensities.items()
    }
