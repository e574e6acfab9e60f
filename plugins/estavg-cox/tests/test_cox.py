"""spatstat.json holds the fits of spatstat 3.0-3: κ or the variance, then the scale.

Its "palm" uses 1024² pixels for the integral, and "palm_default" the usual 128².
"""

import json
import math
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy.integrate import quad
from scipy.special import kv

import estavg
from estavg_cox import Cauchy, LogGaussian, VarianceGamma
from estavg_cox._clusters import _contrast
from estavg_cox._field import _field, _Torus, _torus, coarse_cell, excess
from estavg_spatial import (
    NotIdentifiedWarning,
    PointPattern,
    Trend,
    empty_space_function,
    nearest_neighbour_function,
)

CASES = json.loads((Path(__file__).parent / "spatstat.json").read_text())
SQUARE = (3, 4, -1, 0)
RING = shapely.Point(0, 0).buffer(0.7, 4).difference(shapely.box(-0.2, -0.2, 0.2, 0.2))
NAMES = ["cauchy", "vargamma", "lgcp"]

pytestmark = pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")


def patterns(model, truth, count, window=SQUARE):
    like, rng = PointPattern([], window), np.random.default_rng(0)
    return [model.simulate(truth, like, rng) for _ in range(count)]


def assert_mean(values, expected, bias=0.0):
    values = np.array(values)
    error = 4 * values.std(axis=0) / math.sqrt(len(values)) + bias * np.abs(expected)
    assert (np.abs(values.mean(axis=0) - expected) < error).all()


def pair_counts(pattern, radii):
    """Estimate λ²K on a unit square without bias, by the translation correction."""
    gaps = np.abs(pattern.points[:, None] - pattern.points)[
        np.triu_indices(len(pattern), 1)
    ]
    weights, distances = 2 / np.prod(1 - gaps, axis=1), np.hypot(*gaps.T)
    return [weights[distances <= r].sum() for r in radii]


@pytest.mark.parametrize("file", CASES)
@pytest.mark.parametrize("name", NAMES)
def test_fits_match_spatstat(name, file, load):
    pattern = load({"file": f"{file}.csv", "window": f"{file}.wkt"})
    estimators = estavg.load_model(name).estimators
    tolerances = {"K": 1e-4, "pcf": 0.01, "palm": 0.015, "palm_default": 0.08}
    for key, tolerance in tolerances.items():
        fit = list(estimators[key.removesuffix("_default")](pattern).values())
        assert fit[:2] == pytest.approx(CASES[file][name][key], rel=tolerance)


@pytest.mark.parametrize(
    ("model", "scale", "cdf"),
    [
        (Cauchy(), 0.02, lambda u: 1 - (1 + u**2 / 4) ** -0.5),
        # Most parents are then far outside the window.
        (Cauchy(), 2.0, lambda u: 1 - (1 + u**2 / 4) ** -0.5),
        (VarianceGamma(), 0.03, lambda u: 1 - (1 + u) * np.exp(-u)),
        (VarianceGamma(nu=0), 0.03, lambda u: 1 - u**2 * kv(2, u) / 2),
    ],
)
def test_clusters_have_their_count_and_k(model, scale, cdf):
    samples = patterns(model, {"kappa": 10, "scale": scale, "mu": 6}, 1500)
    r = np.array([0.03, 0.2])
    k = math.pi * r**2 + cdf(r / scale) / 10
    assert_mean([len(sample) for sample in samples], 60)
    assert_mean([pair_counts(sample, r) for sample in samples], 60**2 * k)
    assert model.pair_curves({"kappa": 10, "scale": scale}, r)[0] == pytest.approx(k)


@pytest.mark.parametrize(
    ("variance", "scale", "count"),
    [(1, 0.06, 10_000), (0.5, 0.5, 2000), (0.5, 1e4, 2000), (0.1, 0.02, 2000)],
)
def test_the_field_has_its_count_and_k(variance, scale, count):
    truth = {"variance": variance, "scale": scale, "rho": 50}
    samples, r = patterns(LogGaussian(), truth, count), np.array([0.03, 0.2])
    ring = lambda t: 2 * math.pi * t * math.exp(variance * math.exp(-t / scale))  # noqa: E731
    k = np.array([quad(ring, 0, radius)[0] for radius in r])
    assert_mean([len(sample) for sample in samples], 50)
    assert_mean([pair_counts(sample, r) for sample in samples], 50**2 * k)
    assert LogGaussian().pair_curves(truth, r)[0] == pytest.approx(k, rel=1e-3)


@pytest.mark.parametrize(("variance", "scale"), [(1, 1e-9), (1, 1e-4), (1e-4, 1e9)])
def test_a_field_of_any_scale_takes_bounded_memory(variance, scale):
    tracemalloc.start()
    truth = {"variance": variance, "scale": scale, "rho": 900}
    samples = patterns(LogGaussian(), truth, 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6
    assert [len(sample) for sample in samples] == pytest.approx([900, 900], abs=130)


@pytest.mark.parametrize("shape", [(4, 6), (5, 5)])
def test_a_field_has_the_covariance_of_its_spectrum(shape):
    up, across = (np.minimum(np.arange(n), n - np.arange(n)) for n in shape)
    covariance = 2 * np.exp(-np.hypot(up[:, None], across))
    torus = _Torus(1, shape, np.sqrt(np.fft.rfft2(covariance).real), 2)
    rng = np.random.default_rng(0)
    fields = np.array([_field(torus, 3, rng) for _ in range(5000)])
    # Each product has a variance of at most 8, so its mean errs by 0.04.
    products = (fields * fields[:, :1, :1]).mean(axis=0)
    assert products == pytest.approx(covariance[:3], abs=0.12)


def test_a_nearly_flat_field_takes_few_cells():
    # A pair in a cell of 1/32 is 0.1% more likely: 0.04 pairs among 44 ± 7.
    torus = _torus(300, 1e-3, 1e-3, PointPattern([], SQUARE).window)
    assert torus.cell == pytest.approx(1 / 32)
    # The cells keep ∫ (g − 1), which is 2π × variance × scale² for so weak a field.
    assert torus.variance * torus.cell**2 == pytest.approx(2e-9 * math.pi, rel=0.01)


@pytest.mark.parametrize(("variance", "announced"), [(1e-3, False), (1, True)])
def test_cells_are_coarse_only_if_points_could_show_them(variance, announced):
    cell = coarse_cell(300, variance, 1e-3, PointPattern([], SQUARE).window)
    assert cell == (pytest.approx(2**-10, rel=0.01) if announced else None)


def test_the_last_digits_of_a_fit_do_not_change_its_simulations():
    like = PointPattern([], SQUARE)
    first, second = (
        LogGaussian().simulate(
            {"variance": 1.5 * blur, "scale": 0.02 * blur, "rho": 2000},
            like,
            np.random.default_rng(0),
        )
        for blur in (1, 1 + 1e-7)
    )
    assert np.array_equal(first.points, second.points)


def test_coarse_cells_are_announced():
    rng = np.random.default_rng(0)
    points = rng.random((3000, 2)).repeat(4, axis=0) + rng.normal(0, 2e-4, (12_000, 2))
    pattern = PointPattern(points, (-0.01, 1.01, -0.01, 1.01))
    assert any("coarse" in str(warning) for warning in LogGaussian().diagnose(pattern))


@pytest.mark.parametrize("name", NAMES)
def test_a_trend_on_a_polygon(name):
    model = estavg.load_model(name, trend="x")
    truth = {"kappa": 50, "scale": 0.02, "mu": 4, "beta_x": 1.5}
    truth |= {"variance": 0.5, "intercept": 5.0}
    points = np.concatenate([s.points for s in patterns(model, truth, 150, RING)])
    fitted = Trend("x").fit(PointPattern(points, RING)).coefficients
    assert fitted["beta_x"] == pytest.approx(1.5, abs=0.15)
    # A faint field would be fitted at a tiny scale, whose simulations are slow.
    clear = truth | ({"variance": 2.5, "scale": 0.2} if name == "lgcp" else {})
    estavg.testing.check_model(model, patterns(model, clear, 1, RING)[0])


def test_the_formulas_for_g_and_f_match_the_simulator():
    r = np.array([0.01, 0.03, 0.06])
    samples = patterns(
        VarianceGamma(), {"kappa": 40, "scale": 0.02, "mu": 5}, 60, (0, 3, 0, 3)
    )
    g, f = _contrast(-0.25).curves(200, 0.02, 5, r)
    assert_mean([nearest_neighbour_function(s, r).values for s in samples], g)
    assert_mean([empty_space_function(s, r).values for s in samples], f)


@pytest.mark.parametrize(
    ("model", "estimator", "truth"),
    [
        (VarianceGamma(), "nearest", {"kappa": 50, "scale": 0.02, "mu": 10}),
        (VarianceGamma(), "local", {"kappa": 50, "scale": 0.02, "mu": 10}),
        (Cauchy(), "local", {"kappa": 50, "scale": 0.012, "mu": 10}),
        (LogGaussian(), "quadrats", {"variance": 1.5, "scale": 0.05, "rho": 500}),
    ],
)
def test_the_estimators_of_another_kind_find_the_truth(model, estimator, truth):
    fits = [
        model.estimators[estimator](s) for s in patterns(model, truth, 12, (0, 3, 0, 2))
    ]
    assert_mean([list(fit.values()) for fit in fits], [truth[p] for p in fits[0]], 0.03)


@pytest.mark.parametrize("name", NAMES)
def test_a_pattern_without_clusters_says_so(name, load):
    pattern = load({"file": "cells.csv", "window": (0, 1, 0, 1)})
    with pytest.warns(NotIdentifiedWarning, match="no more close pairs"):
        estavg.average(
            pattern, name, sigma=estavg.ParametricBootstrap(20), check=False, rng=0
        )


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "points", [[(0.1, 0.1), (0.9, 0.9)], [(0.5, 0.5)] * 5, [(0, 0), (0, 0.01), (1, 1)]]
)
def test_degenerate_patterns_give_finite_estimates(name, points):
    for estimator in estavg.load_model(name).estimators.values():
        fit = estimator(PointPattern(points, (0, 1, 0, 1)))
        assert all(0 < value < math.inf for value in fit.values())


@pytest.mark.parametrize("name", NAMES)
def test_the_unit_changes_nothing(name, redwood):
    far = PointPattern(
        redwood.points * 0.3048 + 5000, (5000, 5000.3048, 4999.6952, 5000)
    )
    for estimator in estavg.load_model(name).estimators.values():
        if "scale" in (fit := estimator(redwood)):
            assert estimator(far)["scale"] == pytest.approx(
                0.3048 * fit["scale"], rel=2e-3
            )


def test_the_intervals_of_a_field_widen_as_it_holds_fewer_patches(monkeypatch, redwood):
    def degrees(variance, scale):
        pilot = {"variance": variance, "scale": scale, "rho": 62.0}
        monkeypatch.setattr(LogGaussian, "choose_pilot", lambda *_: pilot)
        described = LogGaussian().describe_parameters(redwood)
        return np.array([described[name].degrees for name in ("scale", "rho")])

    # Half the scale gives four times the patches, of which one is spent on their mean.
    assert degrees(3, 0.005) + 1 == pytest.approx(4 * (degrees(3, 0.01) + 1))
    # An uneven field puts its intensity into fewer of them.
    assert degrees(6, 0.01)[1] < degrees(3, 0.01)[1] < degrees(3, 0.01)[0]
    assert (degrees(3, 0.5) < 10).all()


def test_the_excess_of_a_field_is_the_integral_of_g_less_one():
    exact = quad(lambda u: 2 * math.pi * u * math.expm1(3 * math.exp(-u)), 0, 60)
    assert excess(3.0) == pytest.approx(exact[0], rel=1e-4)


def test_no_warning_comes_when_the_local_fit_is_the_palm_fit(redwood):
    result = estavg.average(redwood, Cauchy(rmax=0.1), samples=20, check=False, rng=0)
    assert result.initial["scale"]["local"] == result.initial["scale"]["palm"]
    assert not any("redundant" in warning for warning in result.warnings)


def test_nu_is_checked():
    with pytest.raises(estavg.InputError, match=r"above -0\.5"):
        VarianceGamma(nu=-0.5)


def test_anchored_weights_by_hand():
    # Independent errors of 1 and 2 get 0.8 and 0.2, which make up one half.
    estimates = {"scale": {"K": 1.0, "quadrats": 2.0}}
    result = estavg.combine(estimates, np.diag([1.0, 4.0]), weights="anchored")
    assert list(result.weights["scale"].values()) == pytest.approx([0.4, 0.6])


@pytest.mark.parametrize(("other", "expected"), [(1.1, -0.677 / 2), (20.0, -0.2 / 19)])
def test_anchored_weights_are_negative_only_while_the_average_stays_near(
    other, expected
):
    # With the ridge, K's linear weight is (1.02 − 1.9) / (4.08 + 1.02 − 3.8) = −0.677.
    estimates = {"scale": {"K": other, "quadrats": 1.0}}
    result = estavg.combine(estimates, [[4, 1.9], [1.9, 1]], weights="anchored")
    assert result.weights["scale"]["K"] == pytest.approx(expected, abs=0.004)
    assert result.estimate["scale"] >= 1 / 1.25


def test_tethered_weights_are_free_until_the_intensity_is_lost():
    # Left free, κ takes 0.9 of a and μ takes 0.9 of b. Shared, both take halves.
    def averages(other, weights):
        estimates = {"kappa": {"a": 1, "b": other}, "mu": {"a": 1, "b": 1 / other}}
        se = {"kappa": {"a": 1, "b": 3}, "mu": {"a": 3, "b": 1}}
        return list(estavg.combine(estimates, se=se, weights=weights).estimate.values())

    assert averages(1.03, "tethered") == pytest.approx((1.003, 0.1 + 0.9 / 1.03))
    free, held, shared = (averages(4.0, w) for w in ("linear", "tethered", "shared"))
    assert math.prod(free) < 0.5 < 1 / 1.15 <= math.prod(held) < 1
    assert free[0] < held[0] < shared[0]


@pytest.mark.parametrize("name", ["cauchy", "vargamma"])
def test_the_averages_keep_the_observed_intensity(name, load):
    pattern = load({"file": "finpines.csv", "window": "finpines.wkt"})
    result = estavg.average(pattern, name, samples=100, check=False, rng=0)
    implied = result.estimate["kappa"] * result.estimate["mu"]
    assert implied == pytest.approx(pattern.mean_intensity, rel=0.15)
    assert not any(result.foreign_weights.values())


def test_a_local_fit_that_sees_no_edge_of_a_cluster_gives_way(monkeypatch):
    # Within a tenth of the scale, g is flat, and any wide cluster would do.
    monkeypatch.setattr(Cauchy, "_core", 0.1)
    model = Cauchy()
    for pattern in patterns(model, {"kappa": 20, "scale": 0.02, "mu": 40}, 10):
        assert model.estimators["local"](pattern)["scale"] < 0.1


def test_a_subclass_keeps_the_estimators_that_it_lists():
    class Two(VarianceGamma):
        @property
        def estimators(self):
            offered = super().estimators
            return {name: offered[name] for name in ("palm", "nearest")}

    assert Two().default_estimators == ["palm", "nearest"]
    assert "nearest" not in VarianceGamma().default_estimators
