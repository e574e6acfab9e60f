import io
import json
import subprocess
import sys

import click
import pytest

import estavg
from estavg._cli.method import run_options

MODELS = [
    "boolean",
    "cauchy",
    "dpp",
    "effect",
    "gev",
    "gibbs",
    "lgcp",
    "location",
    "mean",
    "poisson",
    "quantile",
    "thomas",
    "vargamma",
    "weibull",
]
REDWOOD = "fit thomas redwood.csv --window 0,1,-1,0 --recipe paper"


@pytest.fixture
def run(cli, data, monkeypatch):
    monkeypatch.chdir(data)
    return lambda command, *more: cli(*command.split(), *more)


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_models_are_listed(run):
    status, output, _ = run("models")
    assert status == 0
    assert [line.split()[0] for line in output.split("\n\n")[0].splitlines()] == MODELS


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("verb", ["fit", "simulate", "study"])
def test_help_gives_an_example(run, verb, model):
    status, output, _ = run(f"{verb} {model} --help")
    assert status == 0
    assert f"  estavg {verb} {model} " in output


def test_the_main_job(run):
    status, output, errors = run(f"{REDWOOD} --seed 1 --foreign")
    assert (status, errors) == (0, "")
    assert all(word in output for word in ("kappa", "as sigma", "mu:palm", "seed 1"))
    assert max(map(len, output.splitlines())) <= 80


def test_json_repeats_the_run_from_python(run, redwood):
    saved = strict(
        run(f"{REDWOOD} --samples 30 --pilot palm --weights convex --json")[1]
    )
    assert (saved["format"], saved["model"], saved["warnings"]) == (1, "thomas", [])
    assert {"estavg", "estavg-thomas", "numpy"} <= set(saved["versions"])
    result = estavg.average(
        redwood,
        estavg.load_model(saved["model"], **saved["options"]),
        sigma=estavg.ParametricBootstrap(**saved["sigma_estimator"]["options"]),
        weights=saved["weights"]["name"],
        rng=saved["seed"],
    )
    assert saved["parameters"]["kappa"]["estimate"] == result.estimate["kappa"]
    assert saved["parameters"]["kappa"]["interval"] == list(result.interval()["kappa"])


def test_warnings_go_to_standard_error(run):
    status, output, errors = run("fit quantile aircondit7.csv --probability 0.9 --json")
    assert status == 0
    assert errors.count("Warning: ") == len(strict(output)["warnings"]) > 0


@pytest.mark.parametrize(
    ("simulate", "fit"),
    [
        ("thomas --scenario L1", "thomas - --window 0,1,0,1 --recipe paper"),
        (
            "thomas kappa=9 sigma2=0.001 mu=8 --window -2,-1,-1,0",
            "thomas - --window -2,-1,-1,0",
        ),
        ("dpp --scenario dpp3", "dpp - --window 0,1,0,1 --trend x --recipe paper"),
        ("poisson intensity=80", "poisson - --window hull --pixels 32"),
        ("boolean --scenario rho50", "boolean - --window 0,1,0,1"),
        ("weibull shape=2 scale=3 --size 40", "weibull -"),
    ],
)
def test_simulate_pipes_into_fit(run, simulate, fit, monkeypatch):
    sample = run(f"simulate {simulate} --seed 1")[1]
    assert sample == run(f"simulate {simulate} --seed 1")[1]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(sample.encode())))
    status, output, _ = run(f"fit {fit} --samples 20 --no-check --seed 1")
    assert status == 0
    assert "average" in output


def test_study_json(run):
    saved = strict(
        run("study boolean --scenario rho25 --runs 3 --seed 1 --compare best --json")[1]
    )
    assert saved["runs"] == 3
    assert list(saved["parameters"]["rho"]) == [
        "moments",
        "tangent",
        "arcs",
        "oracle",
        "average",
        "best",
    ]
    assert {"mse", "se", "coverage"} <= set(saved["parameters"]["rho"]["average"])


@pytest.mark.parametrize(
    ("command", "suffix", "start"),
    [
        (REDWOOD, "png", b"\x89PNG"),
        ("fit dpp cells.csv --window 0,1,0,1 --recipe paper", "svg", b"<?xml"),
        (
            "fit poisson gordon.csv --window gordon-window.wkt --pixels 32",
            "pdf",
            b"%PDF",
        ),
        (
            "fit boolean heather-coarse.png --window 0,10,0,20 --max-radius 0.5",
            "png",
            b"\x89PNG",
        ),
        ("study boolean --scenario rho25 --runs 3", "png", b"\x89PNG"),
    ],
)
def test_plots_and_saved_results(run, command, suffix, start, tmp_path):
    figure, saved = tmp_path / f"fit.{suffix}", tmp_path / "fit.json"
    status, output, _ = run(
        f"{command} --samples 20 --seed 1 --json --plot", figure, "--output", saved
    )
    assert status == 0
    assert figure.read_bytes().startswith(start)
    assert saved.read_text() == output


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit tomas redwood.csv", "thomas"),
        ("fit thomas absent.csv --window 0,1,0,1", "Cannot read absent.csv"),
        ("fit thomas redwood.csv", "x from 0.1 to 0.999 and y from -0.96 to -0.08"),
        ("fit thomas redwood.csv --window 0,1,0,1", "62 of 62 points"),
        ("fit thomas redwood.csv --window 0,1,0", "xmin, xmax, ymin, ymax"),
        (f"{REDWOOD} --samples 1", "samples"),
        (f"{REDWOOD} --sample 100", "--samples"),
        (f"{REDWOOD} --trend z", "not x, y, a file"),
        (f"{REDWOOD} --sigma nonparametric", "no rows"),
        (f"{REDWOOD} --plot fit.bmp", ".png"),
        ("fit thomas absent.csv --output no/folder/fit.json", "Cannot write"),
        ("fit thomas redwood.csv --output redwood.csv", "overwrite the input"),
        ("fit location newcomb.csv --samples 50", "no use for --samples"),
        ("fit location newcomb.csv --column speed", "time"),
        ("simulate thomas", "L1, L2, L3"),
        ("simulate thomas kappa=1 mu=2", "sigma2"),
        ("simulate thomas kappa=1 mu=2 sigma=1", "no parameter 'sigma'"),
        ("simulate thomas kappa=-1 mu=2 sigma2=1", "positive"),
        ("simulate thomas kappa", "NAME=NUMBER"),
        ("simulate thomas --scenario L1 --window 0,2,0,2", "fixes"),
        ("simulate thomas kappa=1e9 mu=1e3 sigma2=1e-9", "limit"),
        ("simulate poisson intensity=1e12", "limit"),
        ("simulate poisson intensity=nan", "finite"),
        ("simulate boolean rho=1e12 alpha=1", "limit"),
        ("simulate boolean rho=9 alpha=1 --pixels 100000", "pixels"),
        ("simulate dpp rho=1e7 alpha=1e-4", "limit"),
        ("simulate location center=0", "cannot simulate"),
        ("study poisson --scenario model1 --pixels 100000", "pixels"),
        ("study thomas --scenario L1 --checkpoint no/folder/runs.json", "Cannot write"),
        (f"{REDWOOD} --trend x --trend y", "twice"),
        ("simulate thomas --scenario L1 --output points.xlsx", ".csv"),
        ("simulate boolean rho=9 alpha=1 max_radius=1", "option"),
        ("combine newcomb.csv", "exactly one"),
    ],
)
def test_bad_input_gets_status_2_and_one_line(run, command, message):
    status, output, errors = run(command)
    assert (status, output) == (2, "")
    assert message in errors
    assert len(errors.splitlines()) == 1


@pytest.mark.parametrize(
    "estimates", ["a,b\n1,2\n", '"","x"\n"a",1\n"b",2\n', "name;value\na;1,0\nb;2,0\n"]
)
@pytest.mark.parametrize(
    ("flags", "text"),
    [
        (["--sigma"], "a,b\n1,0\n0,4\n"),
        (["--sigma"], '"","b","a"\n"b",4,0\n"a",0,1\n'),
        (["--sigma"], ",b,a\na,0,1\nb,4,0\n"),
        (["--sigma"], "1 0\n0 4\n"),
        (["--replicates"], "b,a\n4,2\n0,2\n4,0\n0,0\n"),
        (["--center", "0", "--replicates"], "a,b\n1,2\n1,-2\n-1,2\n-1,-2\n"),
    ],
)
def test_combine(cli, tmp_path, estimates, flags, text):
    (tmp_path / "estimates.csv").write_text(estimates)
    (tmp_path / "other.csv").write_text(text)
    output = cli(
        "combine", tmp_path / "estimates.csv", "--json", *flags, tmp_path / "other.csv"
    )[1]
    assert strict(output)["parameters"]["theta"]["estimate"] == pytest.approx(1.2)


def test_combine_with_several_parameters(cli, tmp_path):
    (tmp_path / "e.csv").write_text("a:only,b:noisy,b:exact\n10,5.5,5\n")
    (tmp_path / "s.csv").write_text("b:exact,a:only,b:noisy\n0,0,0\n0,2,1\n0,1,1\n")
    output = cli(
        "combine",
        tmp_path / "e.csv",
        "--sigma",
        tmp_path / "s.csv",
        "--foreign",
        "--json",
    )[1]
    assert strict(output)["parameters"]["a"]["estimate"] == pytest.approx(9.5)


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import estavg", "numba matplotlib click rich scipy joblib estavg_spatial"),
        (
            "from estavg._cli import run; run(['--help']); run(['models'])",
            "numba matplotlib scipy",
        ),
    ],
)
def test_heavy_libraries_are_not_imported(code, unwanted):
    script = f"{code}; import sys; print(*sys.modules)"
    output = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not set(unwanted.split()) & set(output.stdout.splitlines()[-1].split())


def test_the_command_takes_every_core_unless_told(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 7)
    command = click.Command("fit", params=run_options())
    assert command.make_context("fit", []).params["workers"] == 7
    assert command.make_context("fit", ["--workers", "2"]).params["workers"] == 2
