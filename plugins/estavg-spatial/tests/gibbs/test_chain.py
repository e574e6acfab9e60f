"""The Gibbs sampler, against spatstat's and against an identity that it must satisfy."""

import attrs
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist, pdist

import estavg
from estavg_spatial import GibbsProcess, Interaction, PointPattern, Window
from estavg_spatial._gibbs import metropolis
from estavg_spatial._gibbs.interaction import midpoints

RING = shapely.Point(0, 0).buffer(6) - shapely.Point(1, 0).buffer(2)
WINDOWS = {
    "square": shapely.box(0, 0, 10, 10),
    "ring": RING,
    "plots": shapely.box(0, 0, 7, 7) | shapely.box(900, 500, 907, 507),
    "corridor": shapely.LineString([(0, 0), (14, 14), (28, 0)]).buffer(2.2),
}

FLAT = np.zeros((1, 1))


def energy(r, extent, sharpness):
    return -np.log(-np.expm1(-((r / extent) ** sharpness)))


@attrs.frozen(kw_only=True)
class Ramp(GibbsProcess):
    interaction = Interaction(
        lambda t, power: np.minimum(t, 1) ** power, {"power": (0.2, 3, 40)}
    )


def like(region, count):
    window, rng = Window(region), np.random.default_rng(0)
    corner = np.array(region.representative_point().coords[0])
    return PointPattern(corner + 1e-3 * rng.random((count, 2)), window)


def test_the_energy_on_a_torus_is_that_of_rmh():
    # spatstat's rmh gives a mean of 105.0 and an s.d. of 8.6, for 100 points.
    rng, table = np.random.default_rng(0), energy(midpoints(1.2), 0.9, 8)
    region = metropolis.Region(
        10.0, 10.0, np.ones((1, 1), bool), np.zeros((1, 2), np.intp),
        np.zeros((0, 4)), np.zeros(12, np.intp),
    )  # fmt: skip
    x, y = 10 * rng.random((2, 100))
    lists = np.full((8, 8), metropolis.NONE), np.full(100, metropolis.NONE)
    state = metropolis.State(
        x, y, 0, *lists, np.append(table, 0), np.zeros(100), 0.0, FLAT
    )
    metropolis.link(region, state)
    totals = []
    for _ in range(400):
        for _ in range(20):
            draws = rng.random((100, 3)), rng.standard_exponential(100)
            metropolis.sweep(region, state, *draws)
        dx, dy = (np.minimum(d := pdist(v[:, None]), 10 - d) for v in (x, y))
        totals.append(energy(np.hypot(dx, dy), 0.9, 8).sum())
    assert np.mean(totals[10:]) == pytest.approx(105.0, abs=2)
    assert np.std(totals[10:]) == pytest.approx(8.6, rel=0.15)
    assert state.energies.sum() / 2 == pytest.approx(totals[-1], rel=0.01)


def test_the_energy_in_a_box_is_that_of_exact_simulations():
    # Of 30,000 patterns from spatstat's rDiggleGratton(1.1, 0, 0.9, 2, square(6), FALSE),
    # the 3,617 with 20 points have a mean of 3.721, with a standard error of 0.029.
    rng, sides = np.random.default_rng(0), np.array([[6.0, 0, 6, 6], [0, 6, 0, 0]])
    region = metropolis.Region(
        8.0, 8.0, np.ones((1, 1), bool), np.zeros((1, 2), np.intp),
        np.tile(sides, (6, 1)), 2 * np.minimum(np.arange(10), 6),
    )  # fmt: skip
    table = np.append(-2 * np.log(np.minimum(midpoints(0.9) / 0.9, 1)), 0)
    lists = np.full((8, 8), metropolis.NONE), np.full(20, metropolis.NONE)
    state = metropolis.State(
        *6 * rng.random((2, 20)), 20, *lists, table, np.zeros(20), 0.0, FLAT
    )
    metropolis.link(region, state)
    totals = []
    for _ in range(50_000):
        metropolis.sweep(
            region, state, rng.random((20, 3)), rng.standard_exponential(20)
        )
        totals.append(state.energies.sum() / 2)
    assert np.mean(totals[100:]) == pytest.approx(3.721, abs=0.1)


@pytest.mark.parametrize("name", WINDOWS)
def test_the_georgii_nguyen_zessin_identity(name):
    # Given the others, a point in the inner part has the density exp(−S) there. So its
    # count of close neighbours has the mean that this density gives.
    region, rng = WINDOWS[name], np.random.default_rng(1)
    pattern, inner = like(region, round(region.area)), region.buffer(-0.9)
    parts, gaps = shapely.get_parts(inner), []
    for _ in range(60):
        points = Ramp().simulate({"range": 0.9, "power": 2}, pattern, rng).points
        assert len(points) == len(pattern)
        boxes = [rng.uniform(p.bounds[:2], p.bounds[2:], (1500, 2)) for p in parts]
        nodes = np.vstack(boxes)
        r = cdist(nodes[shapely.contains_xy(inner, *nodes.T)], points)
        h, close = np.minimum(r / 0.9, 1) ** 2, r < 0.65
        own = np.flatnonzero(shapely.contains_xy(inner, *points.T))
        density = h.prod(axis=1, keepdims=True) / h[:, own]
        counts = close.sum(axis=1, keepdims=True) - close[:, own]
        expected = ((density * counts).sum(axis=0) / density.sum(axis=0)).sum()
        gaps.append((cdist(points[own], points) < 0.65).sum() - len(own) - expected)
    assert abs(np.mean(gaps)) < 3.5 * np.std(gaps) / np.sqrt(len(gaps))


@pytest.mark.parametrize("name", WINDOWS)
def test_points_do_not_gather_at_the_edge(name):
    region, rng = WINDOWS[name], np.random.default_rng(2)
    pattern = like(region, round(region.area))
    draws = (Ramp().simulate({"range": 1, "power": 3}, pattern, rng) for _ in range(30))
    depths = pattern.window.boundary_distance(np.vstack([d.points for d in draws]))
    share = 1 - region.buffer(-0.25).area / region.area
    assert np.mean(depths < 0.25) == pytest.approx(share, rel=0.15)


def test_a_model_is_its_interaction_and_does_without_the_smooth_fit():
    model, truth = Ramp(), {"range": 0.05, "power": 3}
    data = model.simulate(truth, model.design(size=300), np.random.default_rng(3))
    assert list(model.estimators) == ["pseudo", "logistic"]
    for fit in model.estimators.values():
        assert fit(data) == pytest.approx(truth, rel=0.3)


def test_a_jammed_chain_and_an_endless_reach_say_so():
    model, rng = Ramp(), np.random.default_rng(0)
    with pytest.warns(estavg.DataWarning, match="has not settled"):
        model.simulate({"range": 0.13, "power": 400}, model.design(), rng)
    with pytest.raises(estavg.InputError, match="Lower the range"):
        model.simulate({"range": 1, "power": 3}, model.design(), rng)
