import numpy as np
import pytest
import shapely

import estavg
from estavg.testing import check_model
from estavg_gibbs import Gibbs
from estavg_spatial import (
    GibbsProcess,
    Interaction,
    NotIdentifiedWarning,
    PointPattern,
    read_pattern,
)

MODEL = Gibbs()
SQUARE = (0, 1, 0, 1)


@pytest.fixture
def real(data):
    return lambda name: read_pattern(data / f"{name}.csv", data / f"{name}.wkt")


def drawn(extent, sharpness, size, seed=0):
    truth = {"range": extent / size**0.5, "sharpness": sharpness}
    return MODEL.simulate(truth, MODEL.design(size=size), np.random.default_rng(seed))


def test_the_contract():
    check_model(Gibbs(), drawn(0.9, 6, 60))


@pytest.mark.parametrize(
    ("name", "extent", "sharpness"),
    [("spruces", 2.5792, 2.9168), ("amacrine_off", 0.08907, 4.7944)],
)
def test_pseudo_is_spatstats(real, name, extent, sharpness):
    # The maximum of ppm's pseudo-likelihood on a 96 × 96 grid, with no edge correction.
    fit = MODEL.estimators["pseudo"](real(name))
    assert fit["range"] == pytest.approx(extent, rel=0.01)
    assert fit["sharpness"] == pytest.approx(sharpness, rel=0.03)


@pytest.mark.parametrize("method", ["pseudo", "logistic", "variational"])
def test_each_fit_finds_the_truth_in_a_large_pattern(method):
    fit = MODEL.estimators[method](drawn(0.8, 5, 2500))
    assert fit == pytest.approx({"range": 0.8 / 50, "sharpness": 5}, rel=0.15)


def test_units_order_and_empty_space_change_no_fit():
    points = drawn(0.9, 6, 120).points
    right = (points[:, 0] > 0.5)[:, None]

    def fits(gap, unit, order):
        halves = shapely.box(0, 0, 0.5, 1) | shapely.box(0.5 + gap, 0, 1 + gap, 1)
        window = shapely.transform(halves, lambda xy: unit * xy)
        pattern = PointPattern(unit * (points + right * [gap, 0])[::order], window)
        found = [fit(pattern) for fit in MODEL.estimators.values()]
        return np.array([[f["range"] / unit, f["sharpness"]] for f in found])

    assert fits(4, 1, 1) == pytest.approx(fits(400, 1000, -1), rel=0.005)


def test_a_narrow_window_does_without_the_fits_that_need_a_border():
    like = MODEL.design(window="0,60,0,1", size=60)
    data = MODEL.simulate(
        {"range": 0.8, "sharpness": 6}, like, np.random.default_rng(0)
    )
    assert [name for name, fit in MODEL.estimators.items() if fit(data)] == ["pseudo"]
    assert "logistic and variational" in MODEL.describe_data(data)["left out"]
    assert "left out" not in MODEL.describe_data(MODEL.design())


@pytest.mark.parametrize(
    ("pattern", "words"),
    [
        (
            lambda: PointPattern(np.random.default_rng(0).random((100, 2)), SQUARE),
            "Poisson",
        ),
        (lambda: drawn(0.6, 200, 100), "The sharpness is not identified"),
    ],
)
def test_what_is_not_identified_is_named(pattern, words):
    (warning,) = MODEL.diagnose(pattern())
    assert isinstance(warning, NotIdentifiedWarning)
    assert words in str(warning)


@pytest.mark.parametrize("name", ["amacrine", "amacrine_off", "spruces"])
def test_ordinary_mosaics_get_no_warning(real, name):
    assert list(MODEL.diagnose(real(name))) == []


def test_a_lattice_jams_the_chain():
    grid = (np.argwhere(np.ones((10, 10))) + 0.5) / 10
    points = grid + np.random.default_rng(0).normal(0, 0.001, grid.shape)
    found = MODEL.diagnose(PointPattern(points, SQUARE))
    assert any("has not settled" in str(warning) for warning in found)


@pytest.mark.parametrize("count", [3, 100])
def test_the_tested_ranges_rise_and_stay_within_the_search(count):
    for points in (
        np.random.default_rng(0).random((count, 2)),
        drawn(1.5, 3, count).points,
    ):
        tested = MODEL.hypotheses("range", PointPattern(points, SQUARE))
        spacings = np.array([h["range"] for h in tested]) * count**0.5
        assert len(spacings) >= 3
        assert (np.diff(spacings) > 0).all()
        assert spacings == pytest.approx(spacings.clip(0.05, 1.6))


def test_duplicates_are_refused(real):
    with pytest.raises(estavg.InputError, match=r"duplicates .* row 3"):
        estavg.average(PointPattern([(0, 0), (1, 1), (0, 0)], SQUARE), "gibbs")


def test_it_ranks_above_a_dpp_on_a_mosaic_which_suggests_it(real):
    found = estavg.compare(
        real("amacrine_off"), ["dpp", "gibbs"], samples=30, indirect=False, rng=1
    )
    assert found.best == "gibbs"
    assert "gibbs" in found.results["dpp"].check.alternatives
    titles = [axes.get_title() for axes in found.results["gibbs"].plot().axes]
    assert any("h(r)" in title for title in titles)


def test_it_is_not_suggested_for_clusters(redwood):
    assert not MODEL.suits_data(redwood)


def test_the_command_simulates_so_many_points(cli, tmp_path):
    path, truth = tmp_path / "mosaic.csv", ["range=0.1", "sharpness=6"]
    assert cli("simulate", "gibbs", *truth, "--size", 70, "--output", path)[0] == 0
    assert len(read_pattern(path, SQUARE)) == 70


@pytest.mark.parametrize("reach", [0.035, 0.065])
@pytest.mark.parametrize(
    ("rise", "start", "smooth"),
    [
        (lambda t: t > 1, 0.3, False),
        (lambda t: t > 1, 1, False),
        (lambda t: (1 + np.tanh(100 * (t - 1))) / 2, 0.3, True),
    ],
)
def test_the_range_of_a_jump_or_a_steep_rise_is_found(reach, rise, start, smooth):
    class Strauss(GibbsProcess):
        interaction = Interaction(
            lambda t, gamma: gamma + (1 - gamma) * rise(t),
            {"gamma": (0.01, start, 2)},
            smooth=smooth,
        )

    rng, truth = np.random.default_rng(0), {"range": reach, "gamma": 0.2}
    like = PointPattern(rng.random((200, 2)), SQUARE)
    patterns = [Strauss().simulate(truth, like, rng) for _ in range(5)]
    for name in ("pseudo", "logistic"):
        fits = [Strauss().estimators[name](pattern) for pattern in patterns]
        assert np.median([f["range"] for f in fits]) == pytest.approx(reach, rel=0.05)
        assert np.median([f["gamma"] for f in fits]) == pytest.approx(0.2, abs=0.1)


def test_an_added_estimator_need_not_cover_every_parameter():
    class More(Gibbs):
        @property
        def estimators(self):
            return super().estimators | {"fixed": lambda pattern: {"range": 0.1}}

    pattern = drawn(0.9, 6, 60)
    assert More().choose_pilot(None, pattern) == MODEL.choose_pilot(None, pattern)
