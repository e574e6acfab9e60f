import math

import numpy as np
import pytest
import shapely
from scipy.optimize import approx_fprime
from scipy.stats import poisson

from estavg_cox import LogGaussian
from estavg_cox._counts import Pairs, Quadrats, count_quadrats
from estavg_cox._quadrats import _covariances, _distances, _likelihood
from estavg_spatial import PointPattern, Trend

SQUARE = (0, 1, 0, 1)
fit = LogGaussian().estimators["quadrats"]


def draw(seed, window=SQUARE, **truth):
    truth = {"variance": 1.5, "scale": 0.05, "rho": 500} | truth
    like, rng = PointPattern([], window), np.random.default_rng(seed)
    return LogGaussian().simulate(truth, like, rng)


def test_the_likelihood_of_one_pair_is_the_poisson_log_normal_one():
    # Quadrats of no size have the field's own law: here a variance of 2, a scale of 3.
    pair = Pairs((1.5, 0), np.array([0]), np.array([1]), np.ones(1))
    quadrats = Quadrats((0, 0), np.array([1.0, 4.0]), np.log([0.5, 2.0]), [pair])
    z, weights = np.polynomial.hermite_e.hermegauss(120)
    correlation = math.exp(-1.5 / 3)
    other = correlation * z[:, None] + math.sqrt(1 - correlation**2) * z
    first = poisson.pmf(1, 0.5 * np.exp(math.sqrt(2) * z - 1))
    second = poisson.pmf(4, 2 * np.exp(math.sqrt(2) * other - 1))
    expected = (weights * first) @ second @ weights / (2 * math.pi)
    value = _likelihood(np.log([2, 3]), quadrats, _distances(quadrats))[0]
    # The counts' factorials are left out.
    assert math.exp(value) / 24 == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("side", [0.3, 1, 3])
def test_the_variance_of_a_quadrat_is_that_of_simulated_fields(side):
    x, y = (np.indices((14, 14)).reshape(2, -1) + 0.5) * side / 14
    covariance = 3 * np.exp(-np.hypot(x[:, None] - x, y[:, None] - y))
    noise = np.random.default_rng(0).standard_normal((20_000, 14**2))
    logs = np.log(np.exp(noise @ np.linalg.cholesky(covariance).T).mean(axis=1))
    distances = _distances(Quadrats((side, side), None, None, []))
    assert _covariances(np.log([3, 1]), distances)[0] == pytest.approx(
        [logs.var()], rel=0.05
    )


@pytest.mark.parametrize("place", [(0.3, -3.0), (2.0, -1.0), (-3.0, 1.5)])
def test_the_gradient_is_that_of_the_likelihood(place):
    for quadrats in count_quadrats(draw(0), Trend("x")):

        def value(at, quadrats=quadrats):
            return _likelihood(at, quadrats, _distances(quadrats))

        slopes = approx_fprime(place, lambda at: value(at)[0], 1e-6)
        assert value(place)[1:] == pytest.approx(slopes, rel=1e-3, abs=1e-2)


def test_the_counts_match_the_expected_ones_in_a_polygon():
    window = shapely.Polygon([(0, 0), (2, 0), (0, 1)])
    rng = np.random.default_rng(0)
    points = rng.random((8000, 2)) * (2, 1)
    pattern = PointPattern(points[points @ (0.5, 1) < 1], window)
    for quadrats in count_quadrats(pattern, Trend()):
        for pairs in quadrats.pairs:
            seen, expected = (
                pairs.frequency @ (values[pairs.first] + values[pairs.second])
                for values in (quadrats.seen, np.exp(quadrats.log_expected))
            )
            assert seen == pytest.approx(expected, rel=0.03)


def test_an_uneven_field_is_fitted_better_than_by_pairs():
    model, truth = LogGaussian(), {"variance": 4, "scale": 0.05}
    patterns = [draw(seed, **truth) for seed in range(20)]
    quadrats, pairs = (
        np.mean([(model.estimators[name](p)["variance"] - 4) ** 2 for p in patterns])
        for name in ("quadrats", "K")
    )
    assert quadrats < pairs


def test_rounded_coordinates_do_not_pass_for_fine_patches():
    # The grid's step is about a quarter of the spacing. Left as they are, the rounded
    # points raise the variance by about 7%.
    patterns = [draw(seed, variance=0.5, scale=0.1, rho=1000) for seed in range(12)]
    exact, rounded = (
        np.mean([fit(p)["variance"] for p in some])
        for some in (
            patterns,
            [PointPattern(np.rint(p.points * 130) / 130, SQUARE) for p in patterns],
        )
    )
    assert rounded == pytest.approx(exact, rel=0.04)


def test_neither_the_unit_nor_the_order_of_rounded_points_matters():
    points = draw(0).points.round(2)
    here = fit(PointPattern(points, SQUARE))
    there = fit(PointPattern(points[::-1] * 1000 + 5e5, (5e5, 501e3, 5e5, 501e3)))
    assert there["variance"] == pytest.approx(here["variance"], rel=1e-4)
    assert there["scale"] == pytest.approx(1000 * here["scale"], rel=1e-4)
