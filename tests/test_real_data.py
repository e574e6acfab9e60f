"""Verdicts on real patterns and images, which no seed may decide."""

import warnings

import pytest

import estavg
from estavg_boolean import Boolean, read_set

pytestmark = pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")

WINDOWS = {
    "redwood": (0, 1, -1, 0),
    "cells": (0, 1, 0, 1),
    "gordon": "gordon-window.wkt",
    "regular-made": (0, 1.5, 0, 1),
    "regular-trend-made": (0, 1.5, 0, 1),
}
FEW = estavg.ParametricBootstrap(30)


@pytest.fixture
def real(load):
    return lambda n: load({"file": f"{n}.csv", "window": WINDOWS.get(n, f"{n}.wkt")})


@pytest.mark.parametrize(
    ("name", "model", "rejected"),
    [
        ("gordon", "thomas", True),
        ("amacrine", "dpp", True),
        ("cells", "dpp", True),
        ("regular-made", "dpp", False),
    ],
)
def test_verdicts(real, name, model, rejected):
    result = estavg.average(real(name), model, sigma=FEW, interval="normal", rng=0)
    assert result.check.rejected is rejected


def test_heather_is_not_made_of_discs(data):
    image = read_set(data / "heather-coarse.png", (0, 10, 0, 20))
    result = estavg.average(image, Boolean(max_radius=0.5), sigma=FEW, rng=0)
    assert result.check.rejected
    assert list(result.check.envelopes) == ["covariance", "contact", "gaps"]


@pytest.mark.parametrize(
    ("name", "disagree"), [("gordon", True), ("finpines", True), ("redwood", False)]
)
def test_disagreement_does_not_depend_on_the_seed(real, name, disagree):
    model, pattern = estavg.load_model("thomas", recipe="paper"), real(name)
    for seed in range(5):
        with warnings.catch_warnings(record=True, action="always") as caught:
            estavg.average(pattern, model, rng=seed)
        assert (estavg.DisagreementWarning in {w.category for w in caught}) is disagree


def test_averages_that_imply_another_intensity_say_so(redwood):
    halved = {"given": lambda pattern: {"kappa": 10.0, "sigma2": 0.002, "mu": 3.1}}
    result = estavg.average(
        redwood, "thomas", estimators=halved, sigma=FEW, check=False
    )
    assert "kappa × mu is 0.5 times the observed intensity" in result.verdict
    assert result.verdict in result.warnings


def test_the_figure_has_the_verdict_letters_and_plain_coordinates(real):
    paper = estavg.load_model("thomas", recipe="paper")
    result = estavg.average(real("copper"), paper, sigma=FEW, check=True, rng=0)
    figure = result.plot()
    titles = [axes.get_title() for axes in figure.axes if axes.get_title()]
    assert [title[:3] for title in titles] == [f"({letter})" for letter in "abcdefghi"]
    assert titles[1].startswith("(b) a simulation")
    assert figure.get_suptitle().split() == result.verdict.split()
    assert not figure.axes[0].xaxis.get_major_formatter().get_useOffset()
