import math

import numpy as np
import pytest
import shapely

import estavg
from estavg import DataWarning, InputError
from estavg_spatial import PointPattern, Raster, Trend

SQUARE = (0, 1, 0, 1)
DISC = shapely.Point(0.5, 0.5).buffer(0.45)
X, Y = np.meshgrid(*[(np.arange(40) + 0.5) / 40] * 2)
POINTS = PointPattern.clipped(
    np.random.default_rng(0).random((300, 2)) ** 0.7, PointPattern([], DISC).window
).sorted()


def test_slivers_take_the_nearest_value_and_gaps_stay_an_error():
    clipped = np.where(shapely.contains_xy(DISC, X, Y), X, np.nan)
    whole = Trend({"z": Raster(X, SQUARE)}).fit(POINTS).coefficients
    with pytest.warns(DataWarning, match="slivers along the window's edge"):
        filled = Trend({"z": Raster(clipped, SQUARE)}).fit(POINTS).coefficients
    assert filled == pytest.approx(whole, rel=0.01)
    for gap in (np.hypot(X - 0.51, Y - 0.51) < 0.01, X > 0.85):
        with pytest.raises(InputError, match="missing inside the window"):
            Trend({"z": Raster(np.where(gap, np.nan, X), SQUARE)}).fit(POINTS)


def test_a_rounded_cell_size_may_end_just_short():
    raster = Raster(np.tile(np.arange(300.0), (300, 1)), (0, 300 * 0.003333) * 2)
    fit = Trend({"z": raster}).fit(PointPattern([(0, 0), (1, 1)], SQUARE))
    assert fit.coefficients["beta_z"] == pytest.approx(0, abs=1e-5)


def test_a_factor_gives_the_ratios_of_counts(recwarn):
    # The window misses class 3, so 11 is the lowest.
    classes = Raster([[3, 11, 21, 41]], (-1, 3, 0, 1))
    points = PointPattern(
        [(0.5, 0.5), *[(1.5, 0.5)] * 2, *[(2.5, 0.5)] * 5], (0, 3, 0, 1)
    )
    expected = {"intercept": 0, "beta_c_21": math.log(2), "beta_c_41": math.log(5)}
    assert Trend({"c": classes}, factors="c").fit(points).coefficients == pytest.approx(
        expected, abs=1e-6
    )
    assert not recwarn
    with pytest.warns(DataWarning, match="--factors c"):
        Trend({"c": classes}).fit(points)


def test_an_empty_class_holds_half_a_point():
    trend = Trend({"c": Raster([[1, 2]], SQUARE)}, factors=["c"])
    pattern = PointPattern([(0.1, 0.5)] * 4, SQUARE)
    assert trend.fit(pattern).coefficients["beta_c_2"] == pytest.approx(
        math.log(0.5 / 4)
    )
    assert "No point lies in the class of c_2" in str(next(trend.diagnose(pattern)))


@pytest.mark.parametrize(
    ("terms", "message"), [({"c": X}, "whole class codes"), ("x", "not a raster")]
)
def test_what_is_no_factor(terms, message):
    with pytest.raises(InputError, match=message):
        Trend(terms, factors="c").fit(POINTS)


@pytest.mark.parametrize("sigma", [20, 0.02])
@pytest.mark.parametrize("recipe", ["paper", "extended"])
def test_tiny_clusters_in_a_large_field(sigma, recipe):
    model, like = (
        estavg.load_model("thomas", recipe=recipe),
        PointPattern([], (0, 4e4, 0, 4e4)),
    )
    truth = {"kappa": 100 / 1.6e9, "sigma2": sigma**2, "mu": 15}
    pattern = model.simulate(truth, like, np.random.default_rng(0))
    for estimator in model.estimators.values():
        fit = estimator(pattern)
        assert fit["sigma2"] ** 0.5 == pytest.approx(sigma, rel=0.1)
        assert fit["mu"] == pytest.approx(15, rel=0.2)


def test_rmax_is_that_of_spatstat(redwood):
    # kppm(redwood ~ 1, "Thomas", rmax = 0.15), with r = seq(0, 0.15, length = 513).
    model = estavg.load_model("thomas", rmax=0.15)
    fit = model.estimators["K"](redwood)
    assert [fit["kappa"], fit["sigma2"]] == pytest.approx(
        [9.52483, 0.00674317], rel=0.01
    )
    assert model.describe_data(redwood)["rmax"] == 0.15
    with pytest.raises(InputError, match="half the diagonal"):
        estavg.load_model("thomas", rmax=15).estimators["K"](redwood)


def test_a_fit_on_a_bound_says_which():
    twins = PointPattern(
        np.random.default_rng(0).random((40, 2)).repeat(2, axis=0), SQUARE
    )
    messages = " ".join(map(str, estavg.load_model("thomas").diagnose(twins)))
    assert "palm ended on the least scale" in messages
    assert "too large" not in messages
