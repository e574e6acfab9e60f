"""Groups and pools at the command line."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import estavg

# Each sample is symmetric, so that its mean and its median are its centre.
CENTRES = [1.0, 1.4, 0.7, 1.2, 0.9, 2.0, 2.9, 1.7, 2.4, 2.2]
DOSES, ANIMALS = [0] * 5 + [10] * 5, [1, 1, 2, 3, 4, 5, 6, 6, 7, 8]
WELCH = stats.ttest_ind(CENTRES[5:], CENTRES[:5], equal_var=False).pvalue
FILES = " ".join(f"s{k}.csv" for k in range(10))


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parts = [
        pd.DataFrame({"slide": f"s{k}", "dose": DOSES[k], "animal": ANIMALS[k], "y": y})
        for k, y in enumerate(np.add.outer(CENTRES, np.linspace(-1, 1, 9)))
    ]
    pd.concat(parts).to_csv("all.csv", index=False)
    for k, part in enumerate(parts):
        part[["dose", "y"]].to_csv(f"s{k}.csv", index=False)
    labels = pd.DataFrame(
        {"arm": DOSES, "file": [f"C:\\lab\\s{k}.csv" for k in range(10)]}
    )
    labels[::-1].to_csv("labels.csv", index=False)
    labels[:8].to_csv("short.csv", index=False)
    return lambda words: cli(*words.split())


@pytest.mark.parametrize(
    "words",
    [
        "all.csv --column y --by slide --pool --between dose",
        "all.csv --column y --by slide --labels labels.csv --between arm",
        f"{FILES} --column y --pool --labels labels.csv --between arm",
        f"{FILES} --between dose",
    ],
    ids=["rows", "rows and labels", "files and labels", "files"],
)
def test_treatments_are_compared(run, words):
    status, output, errors = run(f"fit location {words} --json")
    assert (status, errors) == (0, "")
    contrast = json.loads(output)["contrasts"]["10"]["center"]
    assert (contrast["estimate"], contrast["p_value"]) == pytest.approx(
        (1.2, WELCH), 1e-5
    )


def test_subjects_and_the_order_of_the_report(run):
    words = (
        "fit location all.csv --by slide --between dose --subject animal --reference 10"
    )
    _, output, errors = run(f"{words} --output p.json --plot p.pdf")
    assert output.index("No group failed") < output.index("0 - 10") < output.index("s0")
    assert errors.count("only 4 and 4 subjects") == 1
    level = estavg.Pooled.load("p.json").levels["0"]
    assert level.estimate["center"] == pytest.approx((1.2 + 0.7 + 1.2 + 0.9) / 4)


def test_saved_groups_are_pooled_and_keep_their_labels(run):
    run("fit location all.csv --column y --by slide --output g.json")
    run("pool g.json --labels all.csv --between dose --output p.json")
    contrast = json.loads(run("pool p.json --reference 10 --json")[1])["contrasts"]["0"]
    assert contrast["center"]["estimate"] == pytest.approx(-1.2)


def test_files_of_one_name_are_told_by_their_folders(run, tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "x.csv").write_text("y\n1\n2\n4\n")
    groups = json.loads(run("fit location a/x.csv b/x.csv none.csv --json")[1])
    assert ([*groups["groups"]], [*groups["failures"]]) == (["a/x", "b/x"], ["none"])


def test_a_pool_draws_few_samples_with_a_seed_for_each_group(run):
    words = (
        "fit location s0.csv s1.csv --column y --sigma nonparametric --no-correction"
    )
    results = estavg.Groups.from_json(run(f"{words} --pool --json")[1]).results
    assert [result.sigma.samples for result in results.values()] == [100, 100]
    assert results["s0"].seed != results["s1"].seed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("all.csv --pool", "Pooling needs groups"),
        ("all.csv --by dose --between animal", "several values of animal"),
        ("all.csv --by slide --between arm", "has no column 'arm'"),
        ("all.csv --by slide --between dose --reference 5", "Choose from: 0, 10"),
        (f"{FILES} --labels short.csv --between arm", "no row for 2 of 10 groups"),
        ("s0.csv ./s0.csv", "given twice"),
        (". --pool", "is a folder"),
        ("s0.csv s1.csv --output s1.csv", "would overwrite"),
        (
            f"{FILES} --labels labels.csv --between arm --output labels.csv",
            "would overwrite",
        ),
    ],
)
def test_what_is_refused(run, words, message):
    status, _, errors = run(f"fit location {words}")
    assert (status, message in errors) == (2, True), errors


def contrast_of(outcome, label):
    status, output, errors = outcome
    assert status == 0, errors
    return json.loads(output)["contrasts"][label]["center"]["estimate"]


@pytest.fixture
def numbered(run, tmp_path):
    """Write the files 1 to 4, whose centres are 1, 11, 3 and 13."""
    for name, centre in enumerate([1, 11, 3, 13], 1):
        (tmp_path / f"{name}.csv").write_text(
            "y\n" + "".join(f"{centre + k}\n" for k in range(-2, 3))
        )
    return "fit location 1.csv 2.csv 3.csv 4.csv"


def test_row_numbers_name_the_groups_only_if_nothing_else_does(run, numbered, tmp_path):
    flags, rows = "--labels l.csv --between arm --json", "1,1,a\n2,3,a\n3,2,b\n4,4,b\n"
    (labels := tmp_path / "l.csv").write_text(",plot,arm\n" + rows)
    run(f"{numbered} --output g.json")
    for command in (numbered, "pool g.json"):
        assert contrast_of(run(f"{command} {flags}"), "b") == pytest.approx(12 - 2)
    labels.write_text("id,plot,arm\n" + rows)
    status, _, errors = run(f"pool g.json {flags}")
    assert (status, "'id' and 'plot'" in errors) == (2, True)
    labels.write_text(",arm\n1,a\n2,a\n3,b\n4,b\n")
    assert contrast_of(outcome := run(f"pool g.json {flags}"), "b") == pytest.approx(2)
    assert "row numbers" in outcome[2]


@pytest.mark.parametrize("other", ["drug A", "10"])
@pytest.mark.parametrize("name", ["l.csv", "l.tsv", "l.xlsx"])
def test_labels_need_hold_no_number(run, numbered, name, other):
    files = ["1.csv", "2.csv", "3.csv", "4.csv"]
    labels = pd.DataFrame({"file name": files, "arm": ["none", "none", other, other]})
    if name == "l.xlsx":
        labels.to_excel(name, index=False)
    else:
        labels.to_csv(name, index=False, sep="\t" if name == "l.tsv" else ",")
    outcome = run(f"{numbered} --labels {name} --between arm --reference none --json")
    assert contrast_of(outcome, other) == pytest.approx(2)


def test_a_word_among_numbers_in_the_labels_is_no_header(run, numbered, tmp_path):
    rows = "1.csv,a,unknown\n2.csv,a,30\n3.csv,b,20\n4.csv,b,40\n"
    (tmp_path / "l.csv").write_text("file,arm,age\n" + rows)
    outcome = run(f"{numbered} --labels l.csv --between arm --json")
    assert contrast_of(outcome, "b") == pytest.approx(2)


@pytest.mark.parametrize("top", ["# file,arm,day", "Exported by,Anna\nfile,arm,day"])
def test_labels_with_numbers_are_read_as_any_table(run, numbered, tmp_path, top):
    (tmp_path / "l.csv").write_text(
        f"{top}\n1.csv,a,7\n2.csv,a,7\n3.csv,b,8\n4.csv,b,8\n"
    )
    outcome = run(f"{numbered} --labels l.csv --between arm --json")
    assert contrast_of(outcome, "b") == pytest.approx(2)


@pytest.mark.parametrize(
    ("other", "reference"), [("FALSE", "TRUE"), ("0.5", "1.0"), ("wt", "null")]
)
def test_the_reference_is_given_as_the_file_has_it(
    run, numbered, tmp_path, other, reference
):
    (tmp_path / "l.csv").write_text(
        f"plot,arm\n1,{other}\n3,{other}\n2,{reference}\n4,{reference}\n"
    )
    outcome = run(
        f"{numbered} --labels l.csv --between arm --reference {reference} --json"
    )
    assert contrast_of(outcome, other.replace("FALSE", "False")) == pytest.approx(-10)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("s0.csv s1.csv --where dose=5", "No row of s0.csv has dose = 5"),
        ("s0.csv none.csv", "Cannot read none.csv"),
        ("s0.csv picture.png", "give --labels TABLE"),
    ],
)
def test_a_file_without_labels_gives_the_real_cause(run, tmp_path, words, message):
    (tmp_path / "picture.png").write_bytes(b"\x89PNG\0")
    status, _, errors = run(f"fit location {words} --between dose")
    assert (status, message in " ".join(errors.split())) == (2, True), errors


def test_a_folder_is_pointed_out_only_if_the_reader_fails(run, tmp_path, monkeypatch):
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "v.txt").write_text("1\n2\n3\n4\n5\n")
    for words in ("a", "a b", "a --by dose", "a b --between dose"):
        status, _, errors = run(f"fit location {words}")
        assert (status, "a is a folder" in " ".join(errors.split())) == (2, True)
    monkeypatch.setattr(
        type(estavg.load_model("location")),
        "read",
        lambda self, path, /: np.loadtxt(f"{path}/v.txt"),
        raising=False,
    )
    result = estavg.Result.from_json(run("fit location a --json")[1])
    assert result.estimate["center"] == pytest.approx(3)
    assert [*json.loads(run("fit location a b --json")[1])["groups"]] == ["a", "b"]
