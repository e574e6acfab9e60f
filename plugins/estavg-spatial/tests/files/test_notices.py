"""What is pointed out about a table of points, and where it is kept."""

import pickle

import pytest

import estavg
from estavg_spatial import PointPattern, Window, read_pattern


def test_a_pattern_keeps_the_notices_of_its_reading(tmp_path):
    (path := tmp_path / "p.csv").write_text("x,y\n1,2\n2,\n3,1\n")
    with pytest.warns(estavg.DataWarning) as caught:
        pattern = read_pattern(path, (0, 4, 0, 3), drop_missing=True)
    assert len(caught) == 1
    for copy in (pattern, pattern.sorted(), pickle.loads(pickle.dumps(pattern))):
        assert [str(notice)[:19] for notice in copy.notices] == ["Dropped 1 of 3 rows"]


def test_a_window_passes_its_notices_to_data_and_not_to_simulations():
    class Noted(Window):
        notices = (estavg.DataWarning("Stretched."),)

    window = Noted((0, 4, 0, 3))
    pattern = PointPattern([(1, 1)], window)
    assert pattern.notices == Noted.notices
    assert PointPattern.clipped(pattern.points, window).notices == ()
