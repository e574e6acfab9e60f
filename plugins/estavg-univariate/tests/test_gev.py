"""The references are from R's evd 2.3, unless they say otherwise."""

import numpy as np
import pytest
from scipy import stats

import estavg
from estavg import InputError
from estavg_univariate import GEV

FITS = GEV().estimators


@pytest.fixture(scope="module")
def sea(data):
    return estavg.io.read_table(data / "portpirie.csv").column("level")


@pytest.fixture(scope="module")
def result(sea):
    return estavg.average(sea, GEV(return_period=[1.5, 100]), rng=1)


def draw(shape, size, seed):
    return stats.genextreme.rvs(-shape, size=size, random_state=seed)


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-8, 0), (1e7, 0), (1, 1e7)])
def test_the_likelihood_is_fgevs_in_any_units(sea, unit, origin):
    found = FITS["likelihood"](unit * sea + origin)
    restored = (
        (found["location"] - origin) / unit,
        found["scale"] / unit,
        found["shape"],
    )
    assert restored == pytest.approx([3.8748, 0.1980, -0.0501], abs=1e-4)


@pytest.mark.parametrize("shape", [-0.4, 0, 0.3, 0.9])
def test_no_start_of_scipys_finds_a_higher_likelihood(shape):
    for seed in range(8):
        x = draw(shape, 40, seed).round(1)
        location, scale, found = FITS["likelihood"](x).values()
        theirs = stats.genextreme.fit(x, -found, loc=location, scale=scale)
        loss = stats.genextreme.nnlf
        assert loss((-found, location, scale), x) <= loss(theirs, x) + 1e-4


@pytest.mark.parametrize("method", FITS)
def test_each_fit_recovers_its_law(method):
    shape = 0 if method == "gumbel" else 0.2
    x = stats.genextreme.ppf((np.arange(5000) + 0.5) / 5000, -shape, 3, 2)
    assert [*FITS[method](x).values()] == pytest.approx([3, 2, shape], abs=0.01)


@pytest.mark.parametrize("method", FITS)
def test_no_fit_runs_away(method):
    hard = [
        np.r_[[1] * 8, 2, 3, 1e6],
        np.r_[0, 5, 9, [10] * 9],
        np.r_[-1e4, np.arange(12)],
    ]
    for x in [*hard, *(draw(-0.6, 12, seed) for seed in range(20))]:
        location, scale, shape = FITS[method](x.astype(float)).values()
        assert x.min() - np.ptp(x) < location < x.max() + np.ptp(x)
        assert 0 < scale < 2 * np.ptp(x)
        assert -10 < shape <= 2


def test_levels_are_targets_with_the_profile_interval(result):
    levels = result.initial["level_100"]
    assert levels["likelihood"] == pytest.approx(4.688, abs=1e-3)
    assert min(levels.values()) < result.estimate["level_100"] < max(levels.values())
    # At this level, Student's point on 62 degrees is the normal law's 1.96.
    as_normal = result.interval(2 * stats.t.cdf(1.96, 62) - 1)
    assert as_normal["level_100"] == pytest.approx((4.490, 5.261), abs=0.005)
    assert as_normal["shape"] == pytest.approx((-0.218, 0.170), abs=0.005)
    low, high = result.interval()["level_1.5"]
    assert low < 3.856 < high < low + 0.15
    assert result.warnings == ()


def test_it_is_saved_and_drawn(result):
    assert estavg.Result.from_json(result.to_json()).interval() == result.interval()
    assert "return levels" in result.plot().axes[0].get_title()


def test_the_contract(sea):
    estavg.testing.check_model("gev", sea)


def test_two_kinds_of_maxima_are_rejected():
    x = np.r_[draw(0, 50, 0), 15 + draw(0, 50, 1)]
    with pytest.warns(estavg.MisfitWarning):
        assert estavg.average(x, "gev", samples=20, rng=1).check.rejected


def test_the_flag_may_be_repeated(cli, data):
    flags = (
        "--column level --return-period 10 --return-period 50 --samples 20 --no-check"
    )
    printed = cli("fit", "gev", data / "portpirie.csv", *flags.split())[1]
    assert ("level_10 " in printed, "level_50" in printed) == (True, True)


@pytest.mark.parametrize(
    ("values", "period", "message"),
    [
        (range(9), 100, "at least 10 maxima"),
        ([3] * 20, 100, "constant"),
        ([1, 2] * 10, 100, "4 different"),
        (range(20), 1, "above 1"),
        (range(20), "soon", "return period"),
    ],
)
def test_what_is_refused(values, period, message):
    with pytest.raises(InputError, match=message):
        estavg.average(list(values), GEV(return_period=period))


def test_resampling_does_not_take_the_gumbel_fit_for_exact(cli, data):
    flags = "--column level --block auto --samples 40 --no-check --seed 1 --json"
    result = estavg.Result.from_json(
        cli("fit", "gev", data / "portpirie.csv", *flags.split())[1]
    )
    # evd's standard error of the shape is 0.098.
    assert np.ptp(result.interval()["shape"]) > 2 * 0.098


def test_the_fits_may_be_chosen_without_the_pilots(sea):
    chosen = {name: FITS[name] for name in ("likelihood", "gumbel")}
    result = estavg.average(
        sea, GEV(), estimators=chosen, samples=20, check=False, rng=1
    )
    assert list(result.weights["shape"]) == list(chosen)
