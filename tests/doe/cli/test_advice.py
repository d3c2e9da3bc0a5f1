"""Advice names only options that the command in use has."""

import re

import numpy as np
import pytest
from typer.main import get_command

import doe
from doe.cli import app

from ...support import CASES, ROOT, write

pytestmark = pytest.mark.usefixtures("no_figures")
COMMANDS = get_command(app).commands


def options_of(*names):
    return {option for name in names for parameter in COMMANDS[name].params for option in parameter.opts}


def named_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text))


def output(capsys, *words):
    try:
        app(list(map(str, words)), standalone_mode=False)
    except (doe.InputError, doe.NoResultError) as error:
        print(error)
    return "".join(capsys.readouterr())


def test_code_that_studies_share_with_tables_names_only_options_of_both():
    """The exceptions are said of a table or of a study alone, or choose their words by `Experiment.option`."""
    allowed = dict.fromkeys(["objective.py", "scoring.py", "trade_offs.py"], ("--timeout",))
    allowed |= {"follow_up.py": ("--follow-up",), "convergence.py": ("--at", "--trace", "--algorithms")}
    for folder in ("model", "verdict", "report"):
        for path in (ROOT / "analysis" / folder).rglob("*.py"):
            assert named_in(path.read_text()) <= {"--verbose", *allowed.get(path.name, ())}, path


@pytest.mark.parametrize("name", ["analyze", "compare"])
@pytest.mark.slow
def test_every_case_of_a_table(name, capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("doe.cli.terminal.write_report", lambda result, *_: print(*result.all_notes))
    named = set()
    for path in sorted(CASES.glob("*/**/*.csv"))[::2]:
        last = path.read_text(errors="replace").partition("\n")[0].split(",")[-1]
        named |= named_in(output(capsys, name, path, "--response", last, "--out", tmp_path))
    assert len(named) >= 2 and named <= options_of(name)


@pytest.mark.parametrize("name", ["run", "tune"])
@pytest.mark.slow
def test_a_study_that_needs_much_advice(name, capsys, tmp_path):
    write(
        tmp_path,
        "t.py",
        """
        import random

        def run(params, instance, seed):
            assert random.Random(seed + params["x"]).random() < 0.9
            return float(instance) * params["x"] * random.Random(seed + 7 * params["x"]).lognormvariate(0, 1)
        """,
    )
    keys = 'target.function = "t.py:run"\nfactors.x = [1, 5, 25]\nresponses.y = "minimize"\nbudget = 80\n'
    said = ""
    for k, instances in enumerate([["1", "100", "10000"], ["1"]]):
        study = write(tmp_path, "s.toml", f"{keys}instance_names = {instances}\nreplications = 20")
        said += output(capsys, name, study, "--out", tmp_path / str(k))
    assert named_in(said) <= options_of(name)
    assert name == "tune" or np.all(
        [key in " ".join(said.split()) for key in ('normalize = "gap"', 'transform = "log"')]
    )
