import math

import numpy as np
import pytest
import shapely

from estavg_boolean import BinaryImage, Boolean, Discs

SQUARE = (0, 1, 0, 1)


@pytest.mark.parametrize(
    "like",
    [
        BinaryImage(np.zeros((320, 320), bool), SQUARE),
        Discs([], SQUARE),
        Discs([], shapely.Polygon([(0, 0), (2, 0), (0, 1)])),
    ],
)
def test_the_curves_match_the_formulas_of_the_model(like):
    # With alpha = 1 the radius is uniform, so E R = 0.05 and E R² = 0.01 / 3.
    model, rng = Boolean(), np.random.default_rng(0)
    sets = [model.simulate({"rho": 50, "alpha": 1}, like, rng) for _ in range(60)]
    curves = [model.summary_curves(data, sets[0]) for data in sets]
    covariance, contact, gaps = (
        np.mean([c[name].values for c in curves], axis=0) for name in curves[0]
    )
    # Places two maximum radii apart are independent.
    assert curves[0]["covariance"].x[-1] == pytest.approx(0.2)
    assert covariance[-1] == pytest.approx(0, abs=0.03)
    # A line meets 2 ρ E R = 5 discs per unit. The window's edges cut some gaps short.
    assert 0 < gaps[-1] + math.expm1(-5 * 0.2) < 0.15
    r = curves[0]["contact"].x[16:]
    # Pixels put the set up to half of one further away, and the edges hide some of it.
    assert contact[16:] == pytest.approx(
        -np.expm1(-50 * math.pi * (0.1 * r + r**2)), abs=0.07
    )
