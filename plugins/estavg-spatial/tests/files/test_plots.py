"""Each group of a table may have its own window."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

import estavg
from estavg_spatial import read_pattern, read_patterns, read_window

BOXES = {"1": shapely.box(1000, 0, 1010, 10), "2": shapely.box(1020, 0, 1040, 10)}
AREAS = {"1": 100, "2": 200}


def write_layer(path, column, labels=(2.0, 1.0)):
    features = [
        {
            "type": "Feature",
            "properties": {column: label},
            "geometry": box.__geo_interface__,
        }
        for label, box in zip(labels, [BOXES["2"], BOXES["1"]], strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, parts = np.random.default_rng(0), []
    for name, box in BOXES.items():
        x, y = rng.uniform(box.bounds[:2], box.bounds[2:], (40, 2)).T
        parts.append(pd.DataFrame({"plot": name, "x": x, "y": y}))
        (tmp_path / f"{name}.wkt").write_text(box.wkt)
    pd.concat(parts).to_csv("trees.csv", index=False)
    write_layer(tmp_path / "plots.geojson", "PLOT")


@pytest.mark.parametrize("window", ["{}.wkt", "plots.geojson", "frame"])
def test_each_pattern_has_its_own_window(window):
    if window == "frame":
        geopandas = pytest.importorskip("geopandas")
        window = geopandas.GeoDataFrame({"plot": [1, 2]}, geometry=[*BOXES.values()])
    patterns = read_patterns("trees.csv", window, by="plot")
    assert {name: p.window.area for name, p in patterns.items()} == pytest.approx(AREAS)


def test_one_plot_alone_has_the_same_window():
    assert (
        read_pattern("trees.csv", "plots.geojson", where={"plot": 2}).window.area == 200
    )


@pytest.mark.parametrize("window", ["{}.wkt", "plots.geojson"])
def test_the_command_gives_each_group_its_window(cli, window):
    words = "fit poisson trees.csv --by plot --pool --pixels 16 --samples 30 --no-check --json"
    status, output, errors = cli(*words.split(), "--window", window)
    assert status == 0, errors
    for name, result in estavg.Groups.from_json(output).results.items():
        assert result.initial["intensity"]["constant"].mean() == pytest.approx(
            40 / AREAS[name]
        )


def test_a_missing_polygon_is_an_error(tmp_path):
    layer = write_layer(tmp_path / "other.geojson", "plot", (2, 3))
    with pytest.raises(estavg.InputError, match=r"plot = 1.*Add that group's polygon"):
        read_patterns("trees.csv", layer, by="plot")


@pytest.mark.filterwarnings("ignore:The points fill")
def test_a_layer_without_the_column_is_shared_with_a_notice(tmp_path):
    with pytest.warns(estavg.DataWarning, match="has no column plot"):
        patterns = read_patterns(
            "trees.csv", write_layer(tmp_path / "o.geojson", "id"), by="plot"
        )
    assert patterns["1"].window.area == 300


def stands(path, **columns):
    """Write two squares of area 10,000, side by side."""
    features = [
        {
            "type": "Feature",
            "properties": {key: values[k] for key, values in columns.items()},
            "geometry": shapely.box(x, 0, x + 100, 100).__geo_interface__,
        }
        for k, x in enumerate((1000, 1100))
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.mark.filterwarnings("ignore::estavg.DataWarning")
def test_a_column_that_only_shares_its_name_picks_no_polygons(tmp_path):
    layer = stands(
        tmp_path / "s.json", species=["oak", "beech"], status=["done"] * 2, plot="ab"
    )
    (path := tmp_path / "t.csv").write_text(
        "x,y,species,status,plot\n1010,10,oak,alive,a\n1020,90,oak,dead,a\n"
        "1095,50,beech,alive,a\n1150,50,beech,alive,b\n1160,20,beech,dead,b\n"
        ",,ash,lost,c\n"
    )
    for where in ({"species": "oak"}, {"species": "beech"}, {"status": "alive"}):
        assert read_pattern(path, layer, where=where).window.area == 20_000
    with pytest.warns(estavg.DataWarning, match="picks no polygons, since 1 of"):
        groups = read_patterns(path, layer, by="status", where={"species": "oak"})
    assert [pattern.window.area for pattern in groups.values()] == [20_000] * 2
    pattern = read_pattern(path, layer, where={"species": "beech", "plot": "b"})
    assert pattern.window.bounds == (1100, 1200, 0, 100)


@pytest.mark.filterwarnings("ignore::estavg.DataWarning")
def test_a_plot_without_a_polygon_leaves_the_others_theirs(tmp_path):
    layer = stands(tmp_path / "s.json", plot="ab")
    (path := tmp_path / "t.csv").write_text("x,y,plot\n1010,10,a\n1300,10,c\n")
    assert read_pattern(path, layer, where={"plot": "a"}).window.area == 10_000
    with pytest.raises(estavg.InputError, match="Add that group's polygon"):
        read_pattern(path, layer, where={"plot": "c"})


@pytest.mark.filterwarnings("ignore::estavg.DataWarning")
@pytest.mark.parametrize(
    ("x", "label", "area"),
    [(1105, "a", 10_000), (1150, "a", 20_000), (1050, "c", 20_000)],
)
def test_centres_of_discs_may_lie_just_over_the_border(tmp_path, x, label, area):
    layer, centres = (
        stands(tmp_path / "s.json", plot="ab"),
        np.array([(1010, 9), (x, 50)]),
    )
    assert read_window(layer, centres, chosen={"plot": label}).area == area


@pytest.mark.filterwarnings("error::estavg.DataWarning")
def test_slips_do_not_take_the_plots_away(tmp_path):
    points = np.random.default_rng(0).uniform(0, 100, (60, 2)).round(1)
    rows = [
        f"{x + 1000 + 100 * (k % 2)},{y},{'ab'[k % 2]},alive"
        for k, (x, y) in enumerate(points)
    ]
    slips = ["1100.3,50,a,dead", "1150,50,,dead"]
    (path := tmp_path / "t.csv").write_text(
        "\n".join(["x,y,plot,status", *rows, *slips])
    )
    layer = stands(tmp_path / "s.json", plot="ab")
    groups = read_patterns(path, layer, by="plot", where={"status": "alive"})
    assert [pattern.window.area for pattern in groups.values()] == [10_000] * 2
    path.write_text("\n".join(["x,y,plot,status", *rows]))
    with pytest.raises(estavg.InputError, match="Add that group's polygon"):
        read_patterns(path, stands(tmp_path / "s.json", plot=["P1", "P2"]), by="plot")


@pytest.mark.parametrize(("other", "beside"), [("beech", 20), ("holly", 0)])
def test_one_value_that_strays_shows_a_namesake(tmp_path, other, beside):
    counts = [
        ("oak", 0, 300),
        ("beech", 1, 100),
        (other, 0, 12),
        (other, 1, beside + 5),
    ]
    rng = np.random.default_rng(0)
    rows = [
        f"{1000 + 100 * stand + x:.2f},{y:.2f},{species}"
        for species, stand, count in counts
        for x, y in rng.uniform(1, 99, (count, 2))
    ]
    (path := tmp_path / "t.csv").write_text("\n".join(["x,y,species", *rows]))
    layer = stands(tmp_path / "s.json", species=["oak", "beech"])
    with pytest.warns(estavg.DataWarning, match="picks no polygons"):
        groups = read_patterns(path, layer, by="species")
    assert {pattern.window.area for pattern in groups.values()} == {20_000}
