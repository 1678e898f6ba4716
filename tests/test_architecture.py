"""Each layer imports only from those above it, and the formulas and the simulator stay apart."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ALLOWED = {
    "examples": {"model"},
    "model": set(),
    "analytic": {"model"},
    "simulation": {"model"},
    "validation": {"model", "analytic", "simulation"},
    "reports": {"model", "analytic", "simulation", "validation"},
    "cli": {"model", "analytic", "simulation", "validation", "reports", "examples"},
}


def imported_layers(source, package):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("queuecheck.")}


@pytest.mark.parametrize("layer", ALLOWED)
def test_imports_follow_the_layers(layer):
    files = list((ROOT / layer).rglob("*.py"))
    assert files
    for path in files:
        package = ".".join(["queuecheck", *path.parent.relative_to(ROOT).parts])
        imported = imported_layers(path.read_text(encoding="utf-8"), package)
        assert imported <= ALLOWED[layer] | {layer}, path


@pytest.mark.parametrize(
    "statement",
    [
        "from ..simulation import simulate",
        "from .. import simulation",
        "import queuecheck.simulation._runner",
        "def late():\n    from ..simulation._tally import Tally",
    ],
)
def test_every_form_of_import_is_seen(statement):
    assert imported_layers(statement, "queuecheck.analytic") == {"simulation"}
