"""A model that gives only its g and a simulator, as a plugin's author would."""

import numpy as np
import pytest

import estavg
from estavg_spatial import PairFamily, PairProcess

pytestmark = pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")


def bump(u, peak):
    return 1 + peak * np.exp(-(u**2))


class Bumpy(PairProcess):
    pair_family = PairFamily(bump, {"peak": (0.01, 1, 100)})

    def simulate(self, parameters, like, rng):
        # A Thomas process has this g, with σ = scale / 2 and κ = 1 / (π peak scale²).
        peak, scale, rho = (parameters[name] for name in ("peak", "scale", "rho"))
        kappa = 1 / (np.pi * peak * scale**2)
        truth = {"kappa": kappa, "sigma2": scale**2 / 4, "mu": rho / kappa}
        return estavg.load_model("thomas").simulate(truth, like, rng)


@pytest.mark.parametrize("seed", range(3))
def test_the_averages_stay_between_their_estimates(seed, redwood):
    quick = {"samples": 20, "indirect": False, "check": False}
    result = estavg.average(redwood, Bumpy(), **quick, rng=seed)
    assert min(result.weights["peak"].values()) >= 0
    assert result.weights["peak"] == result.weights["scale"]


@pytest.mark.parametrize(("sign", "unclustered"), [(1, True), (-1e-3, False)])
def test_a_regular_pattern_has_no_clusters_to_fit(sign, unclustered, load):
    class Signed(Bumpy):
        pair_family = PairFamily(
            lambda u, peak: bump(u, sign * peak), Bumpy.pair_family.shape
        )

    cells = load({"file": "cells.csv", "window": (0, 1, 0, 1)})
    (warning,) = Signed().diagnose(cells)
    assert ("no more close pairs" in str(warning)) == unclustered


@pytest.mark.parametrize("name", ["scale", "rho", "intercept", "beta_x"])
def test_a_shape_cannot_take_the_name_of_another_parameter(name):
    with pytest.raises(estavg.InputError, match=f"{name}' is taken"):
        PairFamily(bump, {name: (1, 2, 3)})


def test_a_simulator_that_returns_bare_points_is_blamed(redwood):
    class Bare(Bumpy):
        def simulate(self, parameters, like, rng):
            return rng.random((50, 2))

    with pytest.raises(
        estavg.EstimationError, match="the type and the form of the data"
    ):
        estavg.average(redwood, Bare(), samples=10, rng=0)
