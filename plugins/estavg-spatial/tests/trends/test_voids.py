"""A code for no data is noticed by how it stands among a raster's values."""

import contextlib
import json

import numpy as np
import pytest
import shapely

import estavg
from estavg import DataWarning
from estavg_spatial import PointPattern, Raster, Trend, Window

pytestmark = pytest.mark.filterwarnings("error::estavg.DataWarning")

SQUARE = (0, 1, 0, 1)
RNG = np.random.default_rng(0)
NOISE = RNG.standard_normal((50, 50))
POINTS = PointPattern(RNG.random((200, 2)), SQUARE)
HILLS = 1300 + 60 * NOISE


def with_void(values, code):
    values = np.array(values, float)
    values[20:23, 30:33] = code
    return values


def use(values, window=SQUARE, **options):
    inside = Window(window).contains(POINTS.points)
    pattern = PointPattern(POINTS.points[inside], window)
    # A huge code may leave no finite fit. Its notice comes first.
    with contextlib.suppress(estavg.EstimationError):
        Trend({"z": Raster(values, SQUARE)}, **options).fit(pattern)


@pytest.mark.parametrize(
    ("values", "code"),
    [
        *((HILLS, c) for c in (-9999, -8888, -32768, -32767, 65535, 9999, 1e20, 0, -1)),
        (HILLS, np.finfo("f4").min),
        (RNG.uniform(0, 4000, NOISE.shape), -999),
        (NOISE, np.float32(-99.9)),
        (RNG.integers(0, 101, NOISE.shape), 255),
    ],
)
def test_a_code_is_pointed_out(values, code):
    with pytest.warns(DataWarning, match=r"in 9 cells .* \(0.61, 0.41\)") as caught:
        use(with_void(values, code))
    assert f"holds {code:.10g} " in str(caught[0].message)


def test_a_code_among_classes():
    with pytest.warns(DataWarning, match="holds 255 in 9 cells"):
        use(with_void(NOISE > 0, 255), factors="z")


def test_two_codes_do_not_hide_each_other():
    values = with_void(HILLS, -9999)
    values[0, 0] = 32767
    with pytest.warns(DataWarning) as caught:
        use(values)
    assert [str(w.message).split()[4] for w in caught] == ["-9999", "32767"]


def test_one_cell_of_a_fine_raster_is_found():
    values = np.tile(HILLS, (22, 22))
    values[500, 501] = -9999
    with pytest.warns(DataWarning, match="in 1 cell of"):
        use(values)


@pytest.mark.parametrize(
    "values",
    [
        HILLS,
        np.maximum(HILLS - 1300, 0),
        np.rint(np.exp(3 * NOISE)).repeat(2, axis=0),
        np.rint(-np.exp(2 * NOISE)),
        np.clip(np.rint(128 + 80 * NOISE), 0, 255),
        np.clip(np.rint(50 + 30 * NOISE), 0, 99),
        np.where(NOISE > 0, 255, 0),
        np.where(NOISE > 0, RNG.uniform(0, 360, NOISE.shape), -1),
        1e25 * np.exp(NOISE),
    ],
)
def test_ordinary_quantities_get_no_notice(values):
    use(values)


@pytest.mark.parametrize(
    "codes", [(0, 128, 255), (11, 21, 42, 81, 95), (0, 311, 312, 313)]
)
def test_ordinary_classes_get_no_notice(codes):
    use(RNG.choice(codes, NOISE.shape), factors="z")


def test_a_code_that_is_cut_out_of_the_window_is_harmless():
    use(
        with_void(HILLS, -9999),
        shapely.box(0, 0, 1, 1) - shapely.box(0.6, 0.4, 0.66, 0.46),
    )


def test_every_fit_keeps_the_notice_and_no_simulation_gives_it():
    trend = {"z": Raster(with_void(HILLS, -999), SQUARE)}
    model = estavg.load_model("thomas", trend=trend, recipe="paper")
    model.log_linear.fit(PointPattern.clipped(POINTS.points, POINTS.window))
    for _ in range(2):
        with pytest.warns(estavg.EstavgWarning):
            result = estavg.average(POINTS, model, samples=10, rng=1)
        assert sum("holds -999" in text for text in result.warnings) == 1


def test_the_command_keeps_the_notice(cli, tmp_path):
    Raster(with_void(HILLS, -999), SQUARE).write(tmp_path / "z.asc")
    np.savetxt(tmp_path / "p.txt", POINTS.points)
    flags = ["--window", "0,1,0,1", "--trend", tmp_path / "z.asc", "--recipe", "paper"]
    output = cli(
        "fit",
        "thomas",
        tmp_path / "p.txt",
        *flags,
        "--samples",
        10,
        "--seed",
        1,
        "--json",
    )[1]
    assert (
        sum("holds -999 in 9" in text for text in json.loads(output)["warnings"]) == 1
    )
