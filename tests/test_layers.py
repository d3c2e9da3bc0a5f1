import ast
import subprocess
import sys

import pytest

import analysis
import doe
import solver

from .support import ROOT


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize(
    ("package", "barred"),
    [
        ("solver", {"analysis", "doe"}),
        ("analysis", {"solver", "doe"}),
        ("userfiles", {"solver", "analysis", "doe"}),
        ("doe", {"solver"}),
    ],
)
def test_packages_keep_to_their_layer(package, barred):
    files = [path for path in (ROOT / package).rglob("*.py") if path.parent.name != "cli"]
    assert files
    assert {path: barred & set(imports(path)) for path in files} == {path: set() for path in files}


@pytest.mark.parametrize(
    ("module", "barred"),
    [("solver.targets", "analysis pandas matplotlib"), ("doe.cli", "numpy pydantic"), ("doe.execution.pool", "numpy")],
)
def test_imports_stay_light(module, barred):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert module in loaded
    assert not set(barred.split()) & set(loaded)


@pytest.mark.parametrize("package", [analysis, doe, solver])
def test_every_public_name_is_documented(package):
    manual = (ROOT / "docs" / "python.md").read_text()
    for name in package.__all__:
        assert getattr(package, name)
        assert f"{package.__name__}.{name}" in manual
