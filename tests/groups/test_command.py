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
