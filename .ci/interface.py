"""Fail if a program written against a release could break on this checkout.

griffe compares the packages' source. It cannot see the flags, or the constructors that
attrs writes, so each side also runs this file with --list to name its own.
"""

import importlib
import inspect
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe

RELEASES = ("ec82662", "6001c7d", "5c2d145")
ROOT = Path(__file__).parent.parent
# Only estavg itself builds these.
RETURNED_ONLY = {"Result", "Study", "Intensity"}


def packages(root: Path) -> list[Path]:
    return [root / "estavg", *sorted(root.glob("plugins/*/estavg_*"))]


def source_breaks(old: Path) -> Iterator[str]:
    def load(root: Path) -> griffe.ModulesCollection:
        loader = griffe.GriffeLoader(search_paths=[p.parent for p in packages(root)])
        for package in packages(root):
            loader.load(package.name, try_relative_path=False)
        loader.resolve_aliases(external=False)
        return loader.modules_collection

    before, after = load(old), load(ROOT)
    for name in before.members:
        for breakage in griffe.find_breaking_changes(before[name], after[name]):
            # Only the constructor that attrs writes calls this.
            if breakage.obj.name == "__attrs_post_init__":
                continue
            if (
                breakage.kind is griffe.BreakageKind.CLASS_REMOVED_BASE
                and not lost_bases(breakage, before)
            ):
                continue
            # A class attribute's value is a default, and defaults may improve.
            if breakage.kind is not griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE:
                yield f"{breakage.obj.path}: {breakage.explain()}"


def lost_bases(breakage: Any, before: griffe.ModulesCollection) -> set[str]:
    """Go by the public names, since a base may move between private modules."""
    public = {
        str(name) for module in before.members.values() for name in module.exports or ()
    }
    old = {
        str(getattr(base, "name", base)).rpartition(".")[2]
        for base in breakage.old_value
    }
    return old & public - {base.name for base in breakage.obj.mro()}


def flags() -> Iterator[str]:
    import click

    cli: Any = importlib.import_module("estavg._cli").cli
    modules = (importlib.import_module(p.name) for p in packages(Path.cwd()))
    models = [n for m in modules for n in getattr(m, "estavg_models", dict)()]
    for verb, command in cli.commands.items():
        commands = {verb: command}
        if isinstance(command, click.Group):
            context = click.Context(command)
            commands = {f"{verb} {m}": command.get_command(context, m) for m in models}
        for words, built in commands.items():
            for parameter in built.params:
                for flag in (*parameter.opts, *parameter.secondary_opts):
                    yield f"estavg {words} {flag}"


def constructors() -> Iterator[str]:
    for package in packages(Path.cwd()):
        module = importlib.import_module(package.name)
        for name in set(module.__all__) - RETURNED_ONLY:
            value = getattr(module, name)
            if not (isinstance(value, type) and hasattr(value, "__attrs_attrs__")):
                continue
            arguments = inspect.signature(value).parameters.values()
            for place, argument in enumerate(arguments):
                yield f"{package.name}.{name}({argument.name}=...)"
                if argument.kind is argument.POSITIONAL_OR_KEYWORD:
                    yield f"{package.name}.{name}: {argument.name} in place {place}"


def listed(root: Path) -> set[str]:
    path = os.pathsep.join(str(package.parent) for package in packages(root))
    output = subprocess.check_output(
        [sys.executable, Path(__file__).resolve(), "--list"],
        cwd=root,
        env={**os.environ, "PYTHONPATH": path},
        text=True,
    )
    return set(output.splitlines())


def breaks(release: str) -> list[str]:
    archive = subprocess.check_output(["git", "archive", release], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        # Python 3.11.4 was the first to filter.
        safe: Any = {"filter": "data"} if hasattr(tarfile, "data_filter") else {}
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(folder, **safe)
        gone = listed(Path(folder)) - listed(ROOT)
        return [*source_breaks(Path(folder)), *(f"{g} is gone" for g in sorted(gone))]


if __name__ == "__main__":
    if "--list" in sys.argv:
        print(*flags(), *constructors(), sep="\n")
    elif found := [f"{r}: {line}" for r in RELEASES for line in breaks(r)]:
        sys.exit("\n".join(found))
    else:
        print(f"The interface of {', '.join(RELEASES)} is kept.")
