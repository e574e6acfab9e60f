import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from estavg_spatial import (
    CellGrid,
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
