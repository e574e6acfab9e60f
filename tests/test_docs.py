"""Every example in the manual runs, and prints what the page shows."""

import doctest
import re
import shlex
import shutil
import sys
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *sorted(ROOT.glob("plugins/*/README.md")),
    *sorted(ROOT.glob("docs/**/*.md")),
]
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")

pytestmark = pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")


def blocks(page):
    return re.findall(
        r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S
    )


def assert_same_output(printed, shown):
    """Allow the last digit to differ, as it may on another processor.

    A last line "..." stands for the rest.
    """
    if shown.endswith("\n...\n"):
        shown = shown.removesuffix("...\n")
        printed = " ".join(printed.split()[: len(shown.split())])
    assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split()
    for ours, theirs in zip(
        NUMBER.findall(printed), NUMBER.findall(shown), strict=True
    ):
        assert float(ours) == pytest.approx(
            float(theirs), rel=0.01, abs=0.0011 * (len(theirs) < 7)
        )


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "data", tmp_path / "docs" / "data")
    monkeypatch.chdir(tmp_path)


RUNNABLE = [
    p for p in PAGES if {"python", "pycon", "console"} & {kind for kind, _ in blocks(p)}
]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_examples(page, scratch, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "example", module := types.ModuleType("example"))
    names = vars(module)
    for kind, text in blocks(page):
        if kind == "python":
            exec(compile(text, str(page), "exec"), names)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names.update(test.globs)
        elif kind == "console":
            for command, shown in re.findall(
                r"^\$ estavg (.*)\n((?:(?!\$ ).*\n)*)", text, re.M
            ):
                status, output, errors = cli(*shlex.split(command))
                assert status == (2 if shown.startswith("Error:") else 0), errors
                if shown:
                    assert_same_output(output + errors, shown)


def test_the_readme_shows_the_real_output_of_its_first_command(scratch, cli):
    (_, command), (_, shown), (_, tests) = blocks(ROOT / "README.md")[:3]
    arguments = command.partition(" estavg ")[2].split()
    printed = cli(*arguments, "--seed", 1, "--plot", "fit.png")[1]
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    assert_same_output("\n\n".join(printed.split("\n\n")[:3]), shown)
    assert tests in (ROOT / ".ci" / "run").read_text()


@pytest.mark.parametrize("name", ["uniform", "matern"])
def test_the_tutorial_shows_the_example_packages(name):
    source = ROOT / "docs" / "examples" / f"estavg-{name}" / f"estavg_{name}.py"
    assert ("python", source.read_text(encoding="utf-8")) in blocks(
        ROOT / "docs" / "plugins.md"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!http)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_package_is_in_the_reference():
    reference = "".join(
        p.read_text(encoding="utf-8") for p in ROOT.glob("docs/api*.md")
    )
    packages = {path.name for path in ROOT.glob("plugins/*/estavg_*")} | {"estavg"}
    assert packages <= set(re.findall(r"^::: (\S+)", reference, re.M))
