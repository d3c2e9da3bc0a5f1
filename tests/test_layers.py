"""The rules of docs/development.md on what may import what. Imports inside functions count too."""

import ast
import importlib
import re
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter

import pytest

import analysis
import doe
import solver

from .support import ROOT, write

PACKAGES = ("analysis", "doe", "solver", "userfiles")
OPEN_TO_DOE = {"analysis.interface", "solver", "solver.benchmarking", "solver.interface"}


def import_graph(root):
    """Each module, and the project's modules that it imports."""
    files = [path for package in PACKAGES for path in (root / package).rglob("*.py")]
    names = {".".join(path.relative_to(root).with_suffix("").parts): path for path in files}
    modules = {name.removesuffix(".__init__") for name in names}
    graph = {}
    for name, path in names.items():
        found = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                parents = name.split(".")[: -node.level] if node.level else []
                source = ".".join([*parents, *filter(None, [node.module])])
                for alias in node.names:
                    found.add(f"{source}.{alias.name}" if f"{source}.{alias.name}" in modules else source)
        graph[name.removesuffix(".__init__")] = found & modules
    return graph


def circle(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def between_folders(graph):
    """The same graph, with all the modules of a subpackage as one."""
    merged = {}
    for module, imported in graph.items():
        own, *others = (".".join(name.split(".")[:2]) for name in (module, *imported))
        merged.setdefault(own, set()).update(set(others) - {own})
    return merged


def trespasses(graph):
    """Imports from another package that the layout does not allow."""

    def allowed(module, imported):
        own, other = module.partition(".")[0], imported.partition(".")[0]
        if other in (own, "userfiles"):
            return True
        return own == "doe" and imported in OPEN_TO_DOE and (other == "analysis" or module.startswith("doe.cli."))

    return sorted((module, name) for module, names in graph.items() for name in names if not allowed(module, name))


def test_imports_run_one_way_and_keep_out_of_other_packages():
    graph = import_graph(ROOT)
    assert "doe.factorial.results" in graph["doe.factorial.driver"]
    assert circle(graph) is None
    assert circle(between_folders(graph)) is None
    assert trespasses(graph) == []


def test_applying_a_spec_needs_nothing_of_the_guesser():
    graph = import_graph(ROOT)
    readers = [name for name in graph if name.startswith(("analysis.tables.apply", "analysis.tables.load"))]
    assert readers and not [each for name in readers for each in graph[name] if ".guess" in each]


def test_doe_uses_only_the_names_that_analysis_offers_it():
    sources = [ast.parse(path.read_text()) for path in (ROOT / "doe").rglob("*.py")]
    nodes = [node for source in sources for node in ast.walk(source) if isinstance(node, ast.Attribute)]
    used = {node.attr for node in nodes if isinstance(node.value, ast.Name) and node.value.id == "analysis"}
    assert used == set(importlib.import_module("analysis.interface").__all__)


def test_the_rules_catch_a_hidden_circle_and_a_private_module(tmp_path):
    write(tmp_path, "doe/a/one.py", "from ..b.two import x\nfrom analysis.model import fit")
    write(tmp_path, "doe/b/two.py", "def f():\n    from ..a import one\n    import solver")
    write(tmp_path, "analysis/model/fit.py", "")
    write(tmp_path, "solver/__init__.py", "")
    graph = import_graph(tmp_path)
    assert set(circle(graph)) == {"doe.a.one", "doe.b.two"}
    assert set(circle(between_folders(graph))) == {"doe.a", "doe.b"}
    assert trespasses(graph) == [("doe.a.one", "analysis.model.fit"), ("doe.b.two", "solver")]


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


def test_every_documented_name_imports():
    names = set(re.findall(r"`((?:doe|analysis|solver)\.\w+)`", (ROOT / "docs" / "python.md").read_text()))
    assert len(names) > 30
    for name in names:
        exec("from {} import {}".format(*name.split(".")))
