"""Label images and outlines give their centroids."""

import json

import numpy as np
import pytest
import shapely
import tifffile
from PIL import Image

from estavg import DataWarning, InputError
from estavg_spatial import read_pattern, read_patterns, read_window

pytestmark = pytest.mark.filterwarnings("ignore::estavg.DataWarning")

LABELS = np.zeros((20, 30), "u2")
LABELS[2:6, 3:5], LABELS[2:4, 5:11], LABELS[10:20, 20:23] = 1, 2, 7
CENTROIDS = [(4, 4), (8, 3), (21.5, 15)]
CENTRES = np.random.default_rng(0).uniform(5, 95, (12, 2))
CELLS = list(shapely.buffer(shapely.points(CENTRES), 2))
REGION = shapely.box(0, 0, 100, 100)


def paletted(path):
    image = Image.fromarray(LABELS.astype("u1")).convert("P")
    image.putpalette([255] * 3 + [9] * 21)
    image.save(path)


def coloured(path):
    colours = np.array([(255, 255, 255), (0, 0, 1), (0, 1, 0), *[(1, 0, 0)] * 5], "u1")
    Image.fromarray(colours[LABELS]).save(path)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.png", lambda path: Image.fromarray(LABELS * 9000).save(path)),
        ("a.png", lambda path: Image.fromarray(LABELS).save(path, transparency=0)),
        ("a.png", paletted),
        ("a.png", coloured),
        ("a.tif", coloured),
        ("a.tif", lambda path: tifffile.imwrite(path, LABELS.astype("u4") << 20)),
        (
            "a.tif",
            lambda path: tifffile.imwrite(path, LABELS, photometric="miniswhite"),
        ),
        ("a.npy", lambda path: np.save(path, np.where(LABELS, LABELS, -1.0))),
    ],
)
def test_a_label_image(tmp_path, name, save):
    save(tmp_path / name)
    with pytest.warns(DataWarning, match="centroids of its 3 labels, in pixels"):
        pattern = read_pattern(tmp_path / name)
    np.testing.assert_allclose(pattern.points, CENTROIDS)
    assert (pattern.window.bounds, pattern.window.area) == ((0, 30, 0, 20), 600)


def test_labels_take_the_scale_and_the_place_of_their_file(tmp_path):
    scale = {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "um"}}
    tifffile.imwrite(tmp_path / "a.tif", LABELS, **scale)
    np.testing.assert_allclose(2 * read_pattern(tmp_path / "a.tif").points, CENTROIDS)
    Image.fromarray(LABELS).save(tmp_path / "b.png")
    (tmp_path / "b.pgw").write_text("2 0 0 -2 1001 4999")
    pattern = read_pattern(tmp_path / "b.png")
    np.testing.assert_allclose((pattern.points - (1000, 5000)) / (2, -2), CENTROIDS)
    assert pattern.window.bounds == (1000, 1060, 4960, 5000)


def test_a_window_picks_objects_unless_most_are_outside(tmp_path):
    np.save(path := tmp_path / "a.npy", LABELS)
    with pytest.warns(DataWarning, match="1 of the 3 objects"):
        assert len(read_pattern(path, "0,10,0,10")) == 2
    with pytest.raises(InputError, match="3 of 3 points lie outside"):
        read_pattern(path, "0,1,0,1")


@pytest.mark.parametrize(
    ("levels", "evidence"),
    [
        (LABELS > 0, "at most one value"),
        (LABELS * 0, "at most one value"),
        (LABELS / 3, "not whole numbers"),
        (np.tile(LABELS, (2, 2)), "3 of its 3 values"),
        (np.random.default_rng(0).integers(256, size=(60, 60)), "separate places"),
    ],
)
def test_other_pictures_are_refused(tmp_path, levels, evidence):
    np.save(tmp_path / "a.npy", levels)
    with pytest.raises(InputError, match=f"no label image.*{evidence}"):
        read_pattern(tmp_path / "a.npy")


def features(shapes, **properties):
    return [
        {"type": "Feature", "geometry": s.__geo_interface__, "properties": properties}
        for s in shapes
    ]


def save(path, items, bare=False):
    path.write_text(
        json.dumps(items if bare else {"type": "FeatureCollection", "features": items})
    )
    return path


@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize(
    "kinds", [("annotation", "cell"), ("annotation",) * 2, (None,) * 2]
)
def test_outlines_in_their_annotation(tmp_path, kinds, bare):
    # One cell reaches over the edge, and one lies beyond it.
    cells = [*CELLS, shapely.box(97, 0, 101, 2), shapely.box(200, 0, 202, 2)]
    items = features([REGION], objectType=kinds[0]) + features(
        cells, objectType=kinds[1]
    )
    path = save(tmp_path / "a.geojson", items, bare)
    for window in (None, path):
        pattern = read_pattern(path, window)
        np.testing.assert_allclose(pattern.points, [*CENTRES, (99, 1)])
        assert pattern.window.area == 10_000
        assert [str(n)[:14] for n in pattern.notices] == [
            "The points of ",
            "The window is ",
            "1 of the 14 ob",
        ]


def test_a_small_annotation_still_picks_its_cells_and_classes_select(tmp_path):
    items = features([shapely.box(0, 0, 50, 50)], objectType="annotation")
    for name, cells in (("Tumor", CELLS[:9]), ("Stroma", CELLS[9:])):
        items += features(cells, objectType="cell", classification={"name": name})
    pattern = read_pattern(
        save(tmp_path / "a.json", items), where={"classification": "Tumor"}
    )
    np.testing.assert_allclose(
        pattern.points, CENTRES[:9][CENTRES[:9].max(axis=1) < 50]
    )


def test_outlines_alone_need_a_window_and_as_a_window_they_are_plots(tmp_path):
    (path := tmp_path / "a.wkt").write_text("\n".join(cell.wkt for cell in CELLS))
    with pytest.warns(DataWarning, match="centroids of its 12 outlines"):
        np.testing.assert_allclose(read_pattern(path, REGION).points, CENTRES)
    with pytest.raises(InputError, match="No window"):
        read_pattern(path)
    assert read_window(path).area == pytest.approx(shapely.union_all(CELLS).area)


def test_points_beside_their_window(tmp_path):
    path = save(tmp_path / "a.geojson", features([*shapely.points(CENTRES), REGION]))
    for window in (None, path):
        pattern = read_pattern(path, window)
        assert (len(pattern), pattern.window.area) == (12, 10_000)


@pytest.mark.parametrize("as_frame", [False, True])
def test_chosen_cells_are_never_their_own_window(tmp_path, as_frame):
    classes = ["Tumor"] * 9 + ["Stroma"] * 3
    items, lines = features([REGION], objectType="annotation"), ["x,y,Classification"]
    for cell, (x, y), name in zip(CELLS, CENTRES, classes, strict=True):
        items += features([cell], objectType="cell", classification=name)
        lines.append(f"{x},{y},{name}")
    (table := tmp_path / "a.csv").write_text("\n".join(lines))
    window = save(tmp_path / "a.geojson", items)
    if as_frame:
        window = pytest.importorskip("geopandas").GeoDataFrame.from_features(items)
    tumor = read_pattern(table, window, where={"Classification": "Tumor"})
    groups = read_patterns(table, window, by="Classification")
    assert [p.window.area for p in (tumor, *groups.values())] == [10_000] * 3


def test_a_plot_beside_a_stand_with_subplots(tmp_path):
    subplots = [shapely.box(x, 10, x + 10, 20) for x in range(5, 80, 15)]
    plot, path = shapely.box(100, 0, 130, 30), tmp_path / "a.geojson"
    assert read_window(save(path, features([REGION, *subplots, plot]))).area == 10_900
    # One of a subplot's size cannot be told from a cell outside an annotation.
    save(path, features([REGION, *subplots, shapely.box(200, 0, 210, 10)]))
    with pytest.warns(DataWarning, match="left out, and 1 of them reach beyond"):
        assert read_window(path).area == 10_000


@pytest.mark.parametrize(
    ("name", "rows", "columns", "count"),
    [
        ("m.png", 20, 12, 2),
        ("m.png", 20, 6, 1),
        ("m.tif", 20, 12, 2),
        ("m.tif", 18, 24, 3),
    ],
)
def test_a_mask_has_the_scale_of_its_labels(tmp_path, name, rows, columns, count):
    scale = {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "um"}}
    tifffile.imwrite(tmp_path / "a.tif", LABELS, **scale)
    mask = np.tile(np.arange(30) < columns, (rows, 1)).astype("u1")
    if name == "m.tif":
        tifffile.imwrite(tmp_path / name, mask, **scale)
    else:
        Image.fromarray(mask).save(tmp_path / name)
    pattern = read_pattern(tmp_path / "a.tif", tmp_path / name)
    np.testing.assert_allclose(2 * pattern.points, CENTROIDS[:count])
    assert pattern.window.bounds == (0, columns / 2, 0, rows / 2)


@pytest.mark.parametrize("name", ["a.png", "a.gif", "a.tif"])
@pytest.mark.parametrize("background", [0, 255])
@pytest.mark.parametrize("mode", ["P", "RGB"])
def test_the_first_colour_may_be_an_object(tmp_path, name, background, mode):
    # Index 3 is the background, and index 0 is an object, black or white.
    image = Image.fromarray(np.array([3, 0, 1, 0, 0, 0, 0, 2], "u1")[LABELS]).convert(
        "P"
    )
    image.putpalette([*[255 - background] * 3, 9, 0, 0, 0, 9, 0, *[background] * 3])
    image.convert(mode).save(tmp_path / name)
    pattern = read_pattern(tmp_path / name)
    assert sorted(map(tuple, pattern.points.tolist())) == CENTROIDS
    assert pattern.window.area == 600


def test_a_transparent_colour_is_the_background(tmp_path):
    image = Image.fromarray(np.array([3, 0, 1, 0, 0, 0, 0, 2], "u1")[LABELS]).convert(
        "P"
    )
    image.putpalette(list(range(12)))
    image.save(tmp_path / "a.png", transparency=3)
    pattern = read_pattern(tmp_path / "a.png")
    np.testing.assert_allclose(pattern.points, CENTROIDS)
    assert pattern.window.area == 600
