"""`help()` on each public name explains its arguments, and its example runs."""

import doctest
import importlib
import inspect
import re
import shutil

import pytest

from .support import ROOT

MODULES = ["doe", "analysis", "analysis.plots", "solver", "solver.plots", "solver.benchmarking", "solver.targets"]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in map(importlib.import_module, MODULES)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
METHODS = {
    "doe.Study": ["replace"],
    "doe.Observer": ["note", "progress"],
    "analysis.Analysis": ["summary", "predict", "write"],
    "analysis.Tuning": ["summary", "write", "plot_importance", "plot_curves"],
    "analysis.Ranking": ["summary", "write", *(name for name in vars(PUBLIC["analysis.Ranking"]) if "plot_" in name)],
    "solver.Instance": ["from_coordinates", "from_matrix", "distances", "length", "score", "schedule"],
}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if not inspect.isclass(each)} | {
    f"{name}.{method}": getattr(PUBLIC[name], method) for name, methods in METHODS.items() for method in methods
}


def entries(thing, *titles):
    """The names in these sections of a numpy-style docstring that have words under them."""
    sections = re.split(r"(?m)^(\w+)\n-+\n", inspect.getdoc(thing) or "")[1:]
    text = "".join(body for title, body in zip(sections[::2], sections[1::2], strict=True) if title in titles)
    return {name.strip("* ") for names in re.findall(r"(?m)^(\S[^:\n]*).*\n +\S", text) for name in names.split(",")}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_each_argument_and_its_result(name):
    signature = inspect.signature(FUNCTIONS[name])
    assert entries(FUNCTIONS[name], "Parameters") == set(signature.parameters) - {"self"}
    assert signature.return_annotation is None or entries(FUNCTIONS[name], "Returns")


@pytest.mark.parametrize("name", [name for name in PUBLIC if name not in FUNCTIONS])
def test_a_class_explains_what_the_manual_lists_of_it(name):
    listed = re.search(rf"(?m)^\| `{name}` \|(.*)", (ROOT / "docs/python.md").read_text())
    fields = getattr(PUBLIC[name], "model_fields", {}).keys() - {"origin"}
    attributes = set(re.findall(r"`(\w+)`", listed[1] if listed else "")) & {
        *dir(PUBLIC[name]),
        *getattr(PUBLIC[name], "__dataclass_fields__", ()),
    }
    assert entries(PUBLIC[name], "Parameters", "Attributes") >= (attributes | fields) - set(METHODS.get(name, ()))


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch, request, no_figures):
    if "paper" in name:  # it needs the public data
        request.getfixturevalue("data")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert attempted and not failed


def test_the_manuals_reference_has_every_public_name():
    listed = {
        name for page in (ROOT / "docs/reference").glob("*.md") for name in re.findall(r"::: (\S+)", page.read_text())
    }
    assert set(PUBLIC) - listed == {"analysis.InputError", "solver.InputError"}
