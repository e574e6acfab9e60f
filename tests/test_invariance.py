"""Moving the data or changing their unit changes no estimate."""

import numpy as np
import pytest
import shapely

import estavg
from estavg_boolean import BinaryImage, Discs, read_set
from estavg_spatial import PointPattern

pytestmark = pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")

# The power of length in each parameter.
DIMENSIONS = {
    "kappa": -2,
    "sigma2": 2,
    "mu": 0,
    "rho": -2,
    "intensity": -2,
    "beta_x": -1,
}
MOVES = [
    (1, (512_345.678, 6_123_456.789)),
    (0.3048, (0, 0)),
    (1e-6, (0, 0)),
    (1e6, (0, 0)),
]
REDWOOD = {"file": "redwood.csv", "window": (0, 1, -1, 0)}
GORDON = {"file": "gordon.csv", "window": "gordon-window.wkt"}
REGULAR = {"file": "regular-made.csv", "window": (0, 1.5, 0, 1)}


def fit(data, name, **options):
    model, sigma = estavg.load_model(name, **options), estavg.ParametricBootstrap(20)
    return estavg.average(
        data, model, sigma=sigma, interval="normal", check=False, rng=1
    )


def moved_window(window, factor, shift):
    return shapely.transform(window.polygon, lambda xy: xy * factor + shift)


def assert_rescaled(moved, original, factor, dimensions):
    for name in dimensions.keys() & original.estimate.keys():
        pairs = [
            (moved.initial[name][e], value)
            for e, value in original.initial[name].items()
        ]
        for new, old in [*pairs, (moved.estimate[name], original.estimate[name])]:
            # Map coordinates resolve a unit window to about nine digits.
            tolerance = 1e-5 * np.nanmax(np.abs(old))
            np.testing.assert_allclose(
                new / factor ** dimensions[name], old, atol=tolerance, rtol=0
            )


@pytest.mark.parametrize(
    ("name", "case", "options"),
    [
        ("thomas", REDWOOD, {}),
        ("thomas", GORDON, {"recipe": "paper", "trend": "x"}),
        ("dpp", REGULAR, {}),
        ("dpp", REGULAR, {"trend": "x"}),
        ("poisson", REDWOOD, {}),
        ("poisson", GORDON, {"pixels": 48}),
    ],
)
def test_point_patterns(load, name, case, options):
    pattern = load(case)
    original = fit(pattern, name, **options)
    for factor, shift in MOVES:
        window = moved_window(pattern.window, factor, shift)
        moved = fit(
            PointPattern(pattern.points * factor + shift, window), name, **options
        )
        assert_rescaled(moved, original, factor, DIMENSIONS | {"alpha": 1})


@pytest.mark.parametrize(("factor", "shift"), MOVES)
def test_random_sets(data, factor, shift):
    image = read_set(data / "heather-coarse.png", (0, 10, 0, 20))
    like = Discs([], image.window)
    model = estavg.load_model("boolean", max_radius=0.5)
    discs = model.simulate({"rho": 2, "alpha": 1}, like, np.random.default_rng(0))
    window = moved_window(image.window, factor, shift)
    for original, moved in [
        (image, BinaryImage(image.mask, window)),
        (discs, Discs(discs.discs * factor + (*shift, 0), window)),
    ]:
        results = (
            fit(moved, "boolean", max_radius=0.5 * factor),
            fit(original, "boolean", max_radius=0.5),
        )
        assert_rescaled(*results, factor, {"rho": -2, "alpha": 0})


def trended_clusters():
    rng = np.random.default_rng(3)
    points = rng.uniform(-20, 120, (70, 2)).repeat(12, axis=0)
    points += rng.normal(0, 2, points.shape)
    points = points[((points > 0) & (points < 100)).all(axis=1)]
    return points[rng.random(len(points)) < np.exp(-0.02 * points[:, 0])][::2]


def moved_fits(model, **options):
    points, sigma = trended_clusters(), estavg.ParametricBootstrap(30, nested=False)
    for x in (0, 500_000):
        pattern = PointPattern(np.add(points, (x, 0)), (x, x + 100, 0, 100))
        yield (
            x,
            estavg.average(pattern, model, sigma=sigma, check=False, rng=1, **options),
        )


def assert_accounts_for_the_points(fits):
    for origin, result in fits:
        slope = result.estimate["beta_x"]
        level = result.estimate["intercept"] + slope * origin
        count = np.exp(level) * 100 * np.expm1(100 * slope) / slope
        assert count == pytest.approx(len(trended_clusters()), rel=0.04)


def assert_only_the_intercept_moves(fits):
    (_, near), (x, far) = fits
    for p in near.estimate.keys() - {"intercept"}:
        error = near.mse[p] ** 0.5
        assert far.estimate[p] == pytest.approx(near.estimate[p], abs=0.01 * error)
        assert far.mse[p] == pytest.approx(near.mse[p], rel=0.01)
    assert far.estimate["intercept"] + x * far.estimate["beta_x"] == pytest.approx(
        near.estimate["intercept"], abs=0.01
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("thomas", {}),
        ("thomas", {"foreign": True, "weights": "linear"}),
        ("cauchy", {}),
        ("vargamma", {}),
        ("lgcp", {}),
        ("dpp", {"interval": "normal"}),
    ],
)
def test_moving_the_origin_changes_only_the_intercept(name, options):
    model = estavg.load_model(name, trend="x")
    fits = [*moved_fits(model, **options)]
    assert_only_the_intercept_moves(fits)
    # Foreign estimators are meant to correct the observed count too.
    if "foreign" not in options:
        assert_accounts_for_the_points(fits)


def test_two_fits_of_a_trend_stay_consistent_under_any_weights():
    model = estavg.load_model("lgcp", trend="x")

    def flatter(pattern):
        fitted = model.log_linear.fit(pattern)
        shape = {"intercept": 0, "beta_x": 0.9 * fitted.coefficients["beta_x"]}
        shape = model.log_linear.intensity(shape, pattern.window)
        return shape.with_mean(fitted.mean).coefficients

    fits = [*moved_fits(model, estimators={**model.estimators, "flatter": flatter})]
    assert_only_the_intercept_moves(fits)
    for weights in ("convex", "linear", "shared", "best", "equal"):
        other = [
            (x, estavg.Result.from_json(fit.to_json()).reweight(weights))
            for x, fit in fits
        ]
        assert_only_the_intercept_moves(other)
        assert_accounts_for_the_points(other)
