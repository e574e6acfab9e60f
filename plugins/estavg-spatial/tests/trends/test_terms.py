import numpy as np
import pytest

import estavg
from estavg_spatial import PointPattern, Trend, read_pattern

TERMS = "x,y,x^2,x*y"


@pytest.fixture
def spruces(data):
    return read_pattern(data / "spruces.csv", (0, 56, 0, 38))


def moved(pattern, x, y):
    return PointPattern(
        np.add(pattern.points, (x, y)), np.add(pattern.window.bounds, (x, x, y, y))
    )


@pytest.mark.parametrize("terms", [TERMS, "x*y, x ** 2, Y, x"])
def test_the_coefficients_are_those_of_ppm(spruces, terms):
    theirs = {"intercept": -3.0763, "beta_x": 0.019178, "beta_y": 0.0017627}
    theirs |= {"beta_x^2": -0.00018565, "beta_x*y": -0.00013453}
    assert Trend(terms).fit(spruces).coefficients == pytest.approx(theirs, rel=0.005)


def test_map_coordinates_give_the_same_intensity(spruces):
    trend, far = Trend(TERMS), moved(spruces, 5e5, 6e6)
    near = trend.fit(spruces)(spruces.points)
    assert trend.fit(far)(far.points) == pytest.approx(near, rel=1e-6)
    stated = trend.intensity(trend.fit(far).coefficients, far.window)
    assert stated(far.points) == pytest.approx(near, rel=1e-5)


@pytest.mark.parametrize("terms", ["h^2", "h*x"])
def test_a_product_is_the_same_as_a_function(spruces, terms):
    plain = {"h": lambda x, y: np.sin(x / 9) + y / 9}
    other = plain["h"] if terms == "h^2" else lambda x, y: x
    by_hand = plain | {"p": lambda x, y: plain["h"](x, y) * other(x, y)}
    assert Trend(plain | {"p": terms}).fit(spruces).coefficients == pytest.approx(
        Trend(by_hand).fit(spruces).coefficients
    )


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ("elev^2", "uses 'elev', which is none of: x, y"),
        ("x^0.5", "whole, positive powers"),
        ("x^0", "whole, positive powers"),
        ("x*print(1)", "whole, positive powers"),
        ("x^99", "the limit is 6"),
        ("x*y,y*x", r"'y\*x' is a combination of x\*y"),
        ("x,x^1", "is a combination of x"),
        ({"flat": lambda x, y: 3 + 0 * x}, "'flat' is constant"),
    ],
)
def test_bad_terms_are_named(spruces, terms, words):
    with pytest.raises(estavg.InputError, match=words):
        Trend(terms).fit(spruces)


def test_powers_that_cannot_be_written_are_refused(spruces):
    with pytest.raises(estavg.InputError, match="subtract a nearby origin"):
        Trend("y,y^2,y^3").fit(moved(spruces, 0, 6e6))


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
@pytest.mark.parametrize(
    ("name", "case"), [("gibbs", "spruces"), ("cauchy", "finpines")]
)
def test_an_average_is_the_same_curve_in_map_coordinates(data, name, case):
    pattern = read_pattern(data / f"{case}.csv", data / f"{case}.wkt")
    model, curves = estavg.load_model(name, trend="y,y^2"), []
    for origin in (0, 600_000):
        result = estavg.average(
            moved(pattern, 0, origin),
            model,
            samples=60,
            indirect=name == "cauchy",
            interval="normal",
            check=False,
            rng=1,
        )
        b, y = result.estimate, origin + pattern.points[:, 1]
        curve = b["beta_y"] * y + b["beta_y^2"] * y**2
        curves.append(curve + b.get("intercept", -curve.mean()))
    assert curves[1] == pytest.approx(curves[0], abs=0.1)
