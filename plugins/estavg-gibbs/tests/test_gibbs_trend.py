import numpy as np
import pytest

import estavg
from estavg.testing import check_model
from estavg_gibbs import Gibbs
from estavg_spatial import GibbsProcess, Interaction, PointPattern, read_pattern

TRUTH = {"range": 0.8, "sharpness": 5, "beta_x": 0.3}
MODEL = Gibbs(trend="x")


def drawn(size=138, seed=0):
    like = MODEL.design(window="0,12,0,12", size=size)
    return MODEL.simulate(TRUTH, like, np.random.default_rng(seed))


def test_the_contract():
    check_model(MODEL, drawn(60))


def test_the_simulator_is_rmh():
    # A long run of rmh, with a frame of 2, has 138 points in this window. Their mean x is
    # 6.762, with an s.d. of 0.20, and 11.3% lie within 2 of the left edge.
    x = np.array([drawn(seed=seed).points[:, 0] for seed in range(100)])
    assert x.mean() == pytest.approx(6.762, abs=0.07)
    assert x.mean(axis=1).std() == pytest.approx(0.20, rel=0.25)
    assert np.mean(x < 2) == pytest.approx(0.113, abs=0.007)


def test_pseudo_is_ppm(data):
    spruces = read_pattern(data / "spruces.csv", data / "spruces.wkt")
    fit = Gibbs(trend="x,y,x^2,x*y").estimators["pseudo"](spruces)
    # From ppm on a 200 × 200 grid, with no edge correction, at this range and sharpness.
    # Its own power of h is 1.003.
    theirs = {
        "range": 2.8257,
        "sharpness": 2.6747,
        "beta_x": 0.055503,
        "beta_y": -0.0036089,
    }
    theirs |= {"beta_x^2": -0.00067146, "beta_x*y": -8.1e-06}
    assert {p: fit[p] for p in theirs} == pytest.approx(theirs, rel=0.06, abs=1e-5)


def test_a_trend_alone_is_no_repulsion():
    points = np.random.default_rng(0).random((200, 2)) ** [0.4, 1]
    assert not MODEL.suits_data(PointPattern(points, (0, 1, 0, 1)))


def test_a_plugin_takes_a_trend():
    class Ramp(GibbsProcess):
        interaction = Interaction(lambda t: np.minimum(t, 1) ** 2, {})

    model, rng = Ramp(trend="y"), np.random.default_rng(0)
    pattern = model.simulate({"range": 0.03, "beta_y": 2}, model.design(size=900), rng)
    for estimator in model.estimators.values():
        assert estimator(pattern) == pytest.approx(
            {"range": 0.03, "beta_y": 2}, rel=0.25
        )


def test_a_fit_says_what_its_slopes_mean_and_maps_them():
    result = estavg.average(
        drawn(),
        MODEL,
        samples=20,
        indirect=False,
        check=False,
        interval="normal",
        rng=0,
    )
    assert set(result.estimate) == {"range", "sharpness", "beta_x"}
    assert "not of the intensity" in str(result)
    assert "fitted trend, over its mean" in [
        axes.get_xlabel() for axes in result.plot().axes
    ]
