"""Printing, saving and drawing a result."""

import pickle
import re
import sys

import numpy as np
import pandas as pd
import pytest

import estavg
from estavg._display.tables import number

HOSTILE = [
    "<script>alert(1)</script>",
    "[bold red]\x1b[2J$\\frac{$",
    "=cmd|calc",
    "long " * 30,
]


@pytest.fixture
def result():
    return estavg.combine({"a": 1.0, "b": 2.0}, [[1, 0], [0, 4]])


@pytest.fixture
def hostile():
    return estavg.combine(dict(zip(HOSTILE, [1, 2, 1, 2], strict=True)), np.eye(4))


def test_the_table(result):
    rows = [line.split() for line in str(result).splitlines()]
    assert ["a", "1.000", "1.00", "0.800"] in rows
    assert ["theta", "1.200", "0.894", "-0.5530", "to", "2.953"] in rows


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.00123456, "0.001235"),
        (123456.7, "123457"),
        (9.99996, "10.00"),
        (-2e-9, "-2.000e-09"),
    ],
)
def test_digits(value, text):
    assert number(value) == text


@pytest.mark.parametrize(
    ("value", "error"), [(5e6 + 0.123, 0.01), (-1e-100, 1e-108), (1e100, 1e99)]
)
def test_the_table_fits_80_columns_and_resolves_the_error(value, error):
    text = str(estavg.combine([value, value + error], np.eye(2) * error**2))
    assert max(map(len, text.splitlines())) <= 80
    low, high = re.search(r"(\S+) to (\S+)", text).groups()
    assert float(high) - float(low) == pytest.approx(
        2 * 1.96 * error / 2**0.5, rel=0.05, abs=0
    )


def test_it_is_immutable_and_pickles(result):
    with pytest.raises(AttributeError):
        result.estimate = {}
    with pytest.raises(TypeError):
        result.initial["theta"]["a"] = 0
    with pytest.raises(ValueError, match="read-only"):
        result.sigma.matrix[0, 0] = 0
    assert pickle.loads(pickle.dumps(result)).to_json() == result.to_json()


def test_records(result):
    frame = pd.DataFrame(result.to_records()).set_index("estimator")
    assert frame.loc["average", "estimate"] == pytest.approx(1.2)
    assert frame.loc["b", ["mse", "weight"]].tolist() == pytest.approx([4, 0.2])


def test_names_stay_text(hostile, tmp_path):
    assert "<script>" not in hostile._repr_html_()
    assert "&lt;script&gt;" in hostile._repr_html_()
    assert "[bold red]\\x1b[2J" in str(hostile)
    assert max(map(len, str(hostile).splitlines())) <= 80
    hostile.save(tmp_path / "out.csv")
    assert ",'=cmd|calc," in (tmp_path / "out.csv").read_text()
    assert list(estavg.Result.from_json(hostile.to_json()).initial["theta"]) == HOSTILE
    assert hostile.plot()._repr_png_().startswith(b"\x89PNG")


def test_save_and_load(result, tmp_path):
    result.save(tmp_path / "result.json")
    assert (
        estavg.Result.load(tmp_path / "result.json")
        == result
        != result.reweight("equal")
    )
    assert [path.name for path in tmp_path.iterdir()] == ["result.json"]


def test_a_failed_write_leaves_the_old_file(result, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "result.json").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(estavg.InputError, match="No space"):
        result.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a result"),
        ("[1]", "not a result"),
        ('{"format": 2}', "Upgrade"),
        ('{"format": 1, "kind": "study"}', "holds a study"),
        ('{"format": 1, "kind": "result"}', "damaged"),
    ],
)
def test_other_json_is_refused(text, message):
    with pytest.raises(estavg.InputError, match=message):
        estavg.Result.from_json(text)


def test_the_plot_shows_the_estimates_and_the_weights(result):
    estimates, weights = result.plot().axes
    assert [label.get_text() for label in estimates.get_yticklabels()] == [
        "a",
        "b",
        "average",
    ]
    assert [
        bar.lines[0].get_xdata()[0] for bar in estimates.containers
    ] == pytest.approx([1, 2, 1.2])
    assert [bar.get_width() for bar in weights.patches] == pytest.approx([0.8, 0.2])


def test_a_curve_is_plotted():
    figure = estavg.combine([np.zeros(3), np.ones(3)], np.eye(2)).plot()
    assert figure.axes[0].lines[-1].get_ydata() == pytest.approx([0.5] * 3)


def test_without_matplotlib_the_extra_is_named(result, monkeypatch):
    for module in ("estavg._result.plot", "estavg._display.figures"):
        monkeypatch.delitem(sys.modules, module, raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(estavg.EstavgError, match=r"\[plot\]"):
        result.plot()


def test_of_very_many_estimates_the_figure_has_the_heaviest():
    result = estavg.combine(np.zeros(2000), se=np.linspace(2, 1, 2000))
    axes = result.plot().axes[0]
    assert "100 heaviest of 2,000" in axes.get_title()
    assert axes.get_yticklabels()[-2].get_text() == "2000"
