import math

import pytest

from estavg_spatial import (
    PointPattern,
)
from estavg_spatial._fitting.palm import palm_counts


def test_palm_expects_the_intensity_times_the_area_of_each_disc():
    pattern = PointPattern([(0.5, 0.5), (0.55, 0.5), (0, 0)], (0, 1, 0, 1))
    seen, expected = palm_counts(pattern, None)
    assert seen.sum() == pytest.approx(2)
    assert expected.sum() == pytest.approx(3 * 2.25 * math.pi * 0.125**2, rel=1e-5)
