"""Plugins use only public names. import-linter holds the order of the layers."""

import ast
import importlib
from importlib import metadata
from pathlib import Path

import pytest

import estavg

ROOT = Path(__file__).parent.parent
PLUGINS = [*ROOT.glob("plugins/*/estavg_*"), *ROOT.glob("docs/examples/estavg-*")]


def imports(package):
    """Yield (module, name) for each absolute import of one of our packages."""
    for path in package.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found = [(alias.name, None) for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and not node.level:
                found = [(node.module, alias.name) for alias in node.names]
            elif (
                isinstance(node, ast.Attribute)
                and getattr(node.value, "id", "") == "estavg"
            ):
                found = [("estavg", node.attr)]
            else:
                continue
            yield from (pair for pair in found if pair[0].startswith("estavg"))


@pytest.mark.parametrize("package", sorted(PLUGINS), ids=lambda path: path.name)
def test_a_plugin_imports_only_public_names(package):
    allowed = {"estavg", "estavg.io", "estavg.capabilities"}
    if package.name != "estavg_univariate":
        allowed.add("estavg_spatial")
    found = list(imports(package))
    assert found
    for module, name in found:
        assert module in allowed
        assert name is None or name in importlib.import_module(module).__all__


def test_the_version_is_that_of_the_distribution():
    assert estavg.__version__ == metadata.version("estavg")
