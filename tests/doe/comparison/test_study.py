"""A study of several algorithms."""

import json
import os
import signal
import sqlite3
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import doe
import solver
from doe.execution.inside.traces import MOST_STEPS, as_text
from solver import targets

from ...forked import NO_FIGURES
from ...support import ROOT, calls, command, start, stored, wait_until, write

pytestmark = pytest.mark.usefixtures("no_figures")

PROGRAM = """
import random, time

def run(params, instance, seed):
    with open("calls.log", "a") as log:
        print(__name__, params, file=log)
    time.sleep(params.get("sleep", 0))
    cost = len(instance or "") + params.get("x", 0) + random.Random(seed).random()
    return {"cost": cost, "trace": [(1, cost + 9), (10, cost + 1), (100, cost)]}
"""
HEAD = 'replications = 3\ninstance_names = ["a", "bb", "ccc"]\nresponses.cost = "minimize"\n'
ONE = '[algorithms.One]\nfunction = "one.py:run"\n'
TWO = '[algorithms."Two, too"]\nfunction = "two.py:run"\nparameters = { x = 2 }\n'


def study(folder, *algorithms, head=HEAD, name="study.toml"):
    for module in ("one", "two"):
        if not (folder / f"{module}.py").exists():
            write(folder, f"{module}.py", PROGRAM)
    return write(folder, name, head + "".join(algorithms))


def new_calls(folder, *algorithms):
    (folder / "calls.log").write_text("")
    ranking = doe.compare(study(folder, *algorithms), folder / "out", jobs=1)
    return ranking, Counter(calls(folder))


@pytest.mark.slow
def test_only_what_is_new_or_changed_runs_and_nothing_is_mixed(tmp_path):
    first, made = new_calls(tmp_path, ONE, TWO)
    assert made == {"one {}": 9, "two {'x': 2}": 9}
    assert first.comparisons["difference"].tolist() == pytest.approx([-2])
    assert (
        doe.read_runs(tmp_path / "out").groupby(["instance", "replication"], observed=True)["seed"].nunique().max() == 1
    )

    third = '[algorithms.Three]\nfunction = "one.py:run"\nparameters = { x = 5 }\n'
    assert new_calls(tmp_path, third, ONE, TWO)[1] == {"one {'x': 5}": 9}
    changed, made = new_calls(tmp_path, ONE, TWO.replace("x = 2", "x = -1"))
    assert made == {"two {'x': -1}": 9} and changed.algorithms == ["Two, too", "One"]
    write(tmp_path, "two.py", PROGRAM.replace("cost = len", "cost = 7 + len"))
    edited, made = new_calls(tmp_path, ONE, TWO)
    assert made == {"two {'x': 2}": 9} and edited.comparisons["difference"].tolist() == pytest.approx([-9])

    write(tmp_path, "two.py", PROGRAM)
    undone, made = new_calls(tmp_path, ONE.replace("One", "Renamed"), TWO)
    assert not made and (undone.table.to_numpy() == first.table.to_numpy()).all()
    assert new_calls(tmp_path, ONE, ONE.replace("One", "Twin"))[1] == {"one {}": 9}
    with sqlite3.connect(tmp_path / "out/study.sqlite") as store:
        assert store.execute("SELECT count(*), count(DISTINCT setting) FROM runs").fetchone() == (54, 6)
    with pytest.raises(doe.InputError, match="the seed has changed"):
        doe.compare(tmp_path / "study.toml", tmp_path / "out", seed=2)


@pytest.mark.slow
def test_a_kill_resumes_to_the_same_files(tmp_path, monkeypatch):
    monkeypatch.delenv(NO_FIGURES)
    study(tmp_path, "[fixed]\nsleep = 0.25\n", ONE, TWO)
    words = ["compare", "study.toml", "--control", "One", "--jobs", 1, "--out"]
    command(*words, "whole", cwd=tmp_path)
    process = start(*words, "cut", cwd=tmp_path)
    wait_until(lambda: stored(tmp_path / "cut") >= 11)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert not doe.status(tmp_path / "cut").finished
    command(*words, "cut", cwd=tmp_path)
    timed = {"runs.csv", "study.sqlite", ".doe-files.json"}
    whole, cut = (
        {
            p.name: p.read_bytes().replace(f"tab:{k}:".encode(), b"")
            for p in (tmp_path / k).iterdir()
            if p.name not in timed
        }
        for k in ("whole", "cut")
    )
    assert "convergence.png" in whole and whole == cut


@pytest.mark.parametrize(
    ("trace", "message"),
    [
        ("'fast'", "its trace is 'fast'"),
        ("[3.0, 2.0]", "step 1 of its trace is 3.0"),
        ("[(1, 2), (2, float('nan'))]", "step 2 of its trace is (2, nan)"),
        ("[(5, 2), (4, 1)]", "goes back from effort 5 to 4"),
    ],
)
@pytest.mark.slow
def test_a_bad_trace_costs_its_run_alone(trace, message, tmp_path):
    bad = f"{trace} if instance == 'a' and seed % 2 else [(1, cost)]"
    write(tmp_path, "two.py", PROGRAM.replace("[(1, cost + 9), (10, cost + 1), (100, cost)]", bad))
    ranking, _ = new_calls(tmp_path, ONE, TWO)
    runs, found = doe.read_runs(tmp_path / "out"), doe.status(tmp_path / "out")
    spoilt = (runs["algorithm"] != "One") & (runs["instance"] == "a") & (runs["seed"] % 2 == 1)
    assert spoilt.any() and ((runs["status"] == "failed") == spoilt).all()
    assert message in next(iter(found.messages)) and len(ranking.convergence.algorithms) == 2


@pytest.mark.slow
def test_a_target_that_never_worked_is_named_and_starts_afresh(tmp_path):
    write(tmp_path, "two.py", "def run(params, instance, seed): return float(open('missing.txt').read())")
    with pytest.raises(doe.NoResultError, match="Two, too: The first 8 runs all failed"):
        new_calls(tmp_path, ONE, TWO)
    write(tmp_path, "missing.txt", "99")
    ranking, made = new_calls(tmp_path, ONE, TWO)
    assert not made and (ranking.table["Two, too"] == 99).all()
    assert "With no trace, and left out of the convergence plots: Two, too." in ranking.all_notes


def test_a_trace_that_is_not_of_the_result_and_a_time_limit_are_stated(tmp_path):
    write(tmp_path, "two.py", PROGRAM.replace("(100, cost)", "(100, -cost)"))
    ranking, _ = new_calls(tmp_path, ONE, "timeout = 50\n", TWO)
    assert "Most traces of Two, too do not end at the run's result" in " ".join(ranking.all_notes)
    assert "was 50 s for One; none for Two, too." in (tmp_path / "out/methods.md").read_text()


def test_commands_give_traces_in_json_or_in_a_log(tmp_path):
    as_json = """[algorithms.J]\ncommand = ["echo", '{"cost": 2, "trace": [[1, 8], [50, 2]]}']\n"""
    log = """[algorithms.L]\ncommand = ["printf", 'at 1: 9\\nat 7: 9\\nat 20: 3\\nat 50: 3\\n3']\n"""
    found = doe.compare(study(tmp_path, as_json, log, "patterns.trace = 'at (\\d+): (\\S+)'"), tmp_path / "out")
    traces = {found.samples.runs.algorithm[row]: each.tolist() for row, each in found.samples.runs.traces.items()}
    assert traces == {"J": [[1, 8], [50, 2]], "L": [[1, 9], [20, 3], [50, 3]]}


@given(st.integers(1, 3000), st.integers(0, 99), st.sampled_from([1, -1]))
def test_a_stored_trace_is_short_and_has_true_steps_of_the_best_so_far(count, seed, sign):
    rng = np.random.default_rng(seed)
    efforts, losses = np.cumsum(rng.integers(1, 9, count)), rng.normal(0.3, 1, count).cumsum() * -1
    kept = np.array(as_text(np.column_stack([efforts, sign * losses]), sign).split(), float).reshape(-1, 2)
    assert len(kept) <= MOST_STEPS and (kept[0, 0], kept[-1, 0]) == (efforts[0], efforts[-1])
    np.testing.assert_allclose(sign * kept[:, 1], np.minimum.accumulate(losses)[efforts.searchsorted(kept[:, 0])])


@pytest.mark.parametrize(
    ("run", "params", "last"), [(targets.dpso, {"generations": 5}, 240), (targets.dpso_ls, {"moves": 900}, 924)]
)
@pytest.mark.slow
def test_our_solvers_give_a_trace_when_asked_and_the_same_result(run, params, last):
    text = targets.demo_suite(None)["n32a-55"][0]
    traced = run(params | {"trace": True}, text, 1)
    trace = traced.pop("trace")
    assert traced == run(params, text, 1) and trace[-1][1] == pytest.approx(traced["score"])
    assert last <= trace[-1][0] < last + len(solver.load_suite("demo")["n32a-55"].instance) + 2


@pytest.mark.slow
def test_a_pick_is_used_and_its_instances_are_warned_of(tmp_path):
    tuning = (
        HEAD + 'budget = 30\ntarget.function = "one.py:run"\nfactors.x = { low = -3.0, high = 3.0 }\nfixed.sleep = 0\n'
    )
    picked = doe.tune(study(tmp_path, head=tuning, name="tune.toml"), tmp_path / "tuned").parameters
    methods = (tmp_path / "tuned/methods.md").read_text()
    assert "The budget was 30 runs" in methods and "| x | -3 to 3 |" in methods and "logical core" in methods
    tuned = '[algorithms.Tuned]\nfunction = "one.py:run"\nparameters = "tuned/pick.json"\n'
    ranking, made = new_calls(tmp_path, ONE, tuned)
    assert made[f"one { {'sleep': 0} | picked }"] == 9 and "Tuned was tuned on 3 of the 3" in " ".join(
        ranking.all_notes
    )

    other = study(tmp_path, ONE, tuned, head=HEAD.replace('"a", "bb", "ccc"', '"d", "ee"'))
    assert "tuned on" not in " ".join(doe.compare(other, tmp_path / "other").all_notes)
    pick = json.loads((tmp_path / "tuned/pick.json").read_text())
    write(
        tmp_path, "tuned/pick.json", json.dumps({key: pick[key] for key in ("parameters", "fixed")})
    )  # as a release's
    assert "tuned on 3" in " ".join(new_calls(tmp_path, ONE, tuned)[0].all_notes)
    (tmp_path / "tuned/pick.json").unlink()
    assert doe.compare(tmp_path / "out").algorithms == ["Tuned", "One"]
    with pytest.raises(doe.InputError, match=r"line 8, algorithms\.Tuned\.parameters: there is no file"):
        new_calls(tmp_path, ONE, tuned)


@pytest.mark.slow
def test_finished_folders_are_compared_on_their_common_instances(tmp_path):
    doe.compare(study(tmp_path, ONE, TWO), tmp_path / "first")
    later = study(tmp_path, TWO.replace("x = 2", "x = 1"), head=HEAD.replace('"ccc"', '"dddd"'))
    with pytest.raises(doe.InputError, match="one algorithm at most"):
        doe.compare(later, tmp_path / "second", seed=5)
    design = HEAD + 'target.function = "one.py:run"\nfactors = { x = [-4, 4], y = [0, 1] }\n'
    doe.run(study(tmp_path, head=design), tmp_path / "design")
    assert "full factorial design of 4 settings" in (tmp_path / "design/methods.md").read_text()

    found = doe.compare([tmp_path / name for name in ("first", "second", "design")], tmp_path / "all", control="One")
    assert found.algorithms == ["design", "One", "Two, too (second)", "Two, too (first)"]
    assert list(found.table.index) == ["a", "bb"] and "different seeds" in (tmp_path / "all/methods.md").read_text()
    assert (
        "design was tuned on 3" in " ".join(found.all_notes)
        and "| design | x | -4 |" in (tmp_path / "all/methods.md").read_text()
    )
    tests = found.per_instance.groupby("algorithm")["test"].first()
    assert (tests["Two, too (first)"], tests["Two, too (second)"]) == ("signed-rank", "rank-sum")


@pytest.mark.slow
def test_the_methods_have_the_machine_that_made_the_runs(tmp_path, monkeypatch):
    def methods(*algorithms):
        new_calls(tmp_path, *algorithms)
        return (tmp_path / "out/methods.md").read_text()

    first = methods(ONE, TWO)
    monkeypatch.setattr("doe.execution.machine._processor", lambda: "Another Chip")
    assert methods(ONE, TWO) == first and "Another Chip" in methods(ONE, TWO, ONE.replace("One", "Twin"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE + "timeuot = 3\n", r"line 6, algorithms\.One\.timeuot: unknown key. Did you mean 'timeout'"),
        (ONE + "parameters = 3\n", "3 gives no parameters"),
        (ONE + "[factors]\nx = [1, 2]\n", "factors: a study of .algorithms. has no use for this"),
        ('[algorithms.A]\ncommand = ["echo", "{x}"]\n', r"line 5, algorithms\.A\.command: unknown placeholder"),
        ('[algorithms.A]\ncommand = ["echo"]\npatterns.trace = "(1)"\n', "needs two groups"),
        ('[algorithms.A]\nfunction = "none.py:run"\n', r"algorithms\.A\.function: there is no file"),
        ('target.function = "one.py:run"\nfactors.x = [1, 2]\n', "has no .algorithms.NAME. tables"),
    ],
)
def test_a_fault_is_placed_before_anything_runs(text, message, tmp_path):
    with pytest.raises(doe.InputError, match=message):
        doe.compare(study(tmp_path, text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("other", [doe.run, doe.tune, doe.ask, doe.design])
def test_other_commands_name_this_one(other, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(doe.InputError, match="Run it with `doe compare`"):
        other(study(tmp_path, ONE, TWO))


@pytest.mark.slow
def test_the_example(tmp_path):
    path = ROOT / "examples/comparison/study.toml"
    assert command("check", path, cwd=tmp_path).stdout.count("a trace of") == 3
    said = doe.compare(path, tmp_path / "study-comparison", control="DPSO", replications=2).summary()
    assert "DPSO is significantly better than Greedy" in said[0]
    best = {name: case.best_known for name, case in solver.load_suite("demo").items()}
    runs = doe.read_runs(tmp_path / "study-comparison")
    assert (runs["score"] <= runs["instance"].map(best).astype(float)).all()


def test_a_table_is_sent_to_the_function_for_tables(tmp_path):
    with pytest.raises(doe.InputError, match=r"neither a study .* use analysis\.compare"):
        doe.compare(write(tmp_path, "results.csv", "instance,A,B\np,1,2\n"))


@pytest.mark.slow
def test_folders_with_no_instances_need_two_seeds_in_common(tmp_path):
    head = 'replications = 3\nresponses.cost = "minimize"\n'
    doe.compare(study(tmp_path, ONE, TWO, head=head), tmp_path / "compared", jobs=1)
    design = head + 'target.function = "one.py:run"\nfactors = { x = [-4, 4], y = [0, 1] }\n'
    doe.run(study(tmp_path, head=design), tmp_path / "design", jobs=1)
    with pytest.raises(doe.InputError, match="share fewer than two seeds"):
        doe.compare([tmp_path / "compared", tmp_path / "design"])


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_extreme_traces_are_drawn(tmp_path, monkeypatch):
    monkeypatch.undo()  # with figures

    def run(params, instance, seed):
        trace = [(0, 9e149), (1e-300, 1e100), (9e149, 1 + seed % 7)] if params["far"] else [(1, 1e-200), (1e9, 1e-320)]
        return {"cost": trace[-1][1], "trace": trace}

    algorithms = {name: {"function": run, "parameters": {"far": name == "A"}} for name in "AB"}
    own = doe.Study(algorithms=algorithms, instance_names=["p", "q"], replications=3, responses={"cost": "minimize"})
    assert doe.compare(own, tmp_path, jobs=1).algorithms == ["B", "A"] and (tmp_path / "convergence.png").exists()
