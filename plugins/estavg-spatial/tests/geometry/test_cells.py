import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from estavg_spatial import (
    CellGrid,
    earlier_candidates,
    earlier_neighbours,
    neighbours,
)


@given(
    st.integers(1, 200),
    st.floats(0, 2),
    st.floats(-1, 2),
    st.sampled_from([0, 1e-3, 1]),
)
def test_neighbours_match_brute_force(count, reach, x, height):
    points = np.random.default_rng(count).random((count, 2)) * (1, height)
    grid = CellGrid.of(points, 0.1)
    found, squares = grid.buffers()
    near = neighbours(grid, x, 0.3, reach, found, squares)
    assert (
        sorted(grid.order[found[:near]])
        == np.flatnonzero(np.hypot(*(points - (x, 0.3)).T) <= reach).tolist()
    )


def test_earlier_neighbours_give_each_pair_once():
    points = np.random.default_rng(0).random((300, 2))
    grid = CellGrid.of(points, 0.2)
    found, squares = grid.buffers()
    pairs = [
        sorted(grid.order[[i, j]].tolist())
        for i in range(300)
        for j in found[: earlier_neighbours(grid, i, 0.2, found, squares)].tolist()
    ]
    near = np.hypot(*(points[:, None] - points).T) <= 0.2
    assert sorted(pairs) == np.argwhere(np.triu(near, 1)).tolist()


@given(
    st.integers(1, 300),
    st.just(0.0) | st.floats(1e-9, 1),
    st.sampled_from([0, 1e-3, 1]),
)
def test_earlier_candidates_hold_each_earlier_neighbour_once(count, reach, height):
    points = np.random.default_rng(count).random((count, 2)) * (1, height)
    grid, (x, y), i = CellGrid.of(points, reach), np.empty((2, count)), count // 2
    found = x[: earlier_candidates(grid, i, reach, x, y)].tolist()
    near = np.hypot(grid.x[:i] - grid.x[i], grid.y[:i] - grid.y[i]) <= reach
    assert len(set(found)) == len(found)
    assert set(grid.x[:i][near]) <= set(found) <= set(grid.x[:i])
