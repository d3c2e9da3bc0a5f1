"""A follow-up in a study's folder."""

import json
import os
import re
import shutil
import signal
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

import doe
from doe.execution.seeds import FOLLOW_UP, FRESH
from doe.store.database import Store

from ...support import calls, command, start, wait_until, write

pytestmark = pytest.mark.usefixtures("no_figures")

FILES = ("follow-up.csv", "pick.json", "anova.csv", "methods.md")


def study(folder, extra="", sleep=0, cost="0.15 * params['a'] + 0.2 * params['b']", noise=1):
    write(
        folder,
        "target.py",
        f"""
        import random, time

        def run(params, instance, seed):
            with open("calls.log", "a") as log:
                print(params, instance, seed, file=log)
            time.sleep({sleep})
            return {{"cost": 10 + {cost} + random.Random(f"{{seed}}{{params}}").gauss(0, {noise}), "size": params["a"]}}
        """,
    )
    text = f"""
        replications = 3
        instance_names = ["x", "y"]
        target.function = "target.py:run"
        factors.a = [1, 2, 3]
        factors.b = [0, 1]
        responses.cost = "minimize"
        {extra}
        """
    return write(folder, "study.toml", text)


def further_runs(folder):
    with closing(sqlite3.connect(folder / "study.sqlite")) as store:
        query = f"SELECT count(*) FROM runs WHERE replication >= {FOLLOW_UP} AND replication < {FRESH}"
        return store.execute(query).fetchone()[0]


def files(folder):
    return {name: (folder / name).read_text() for name in FILES}


def test_the_offered_follow_up_is_added_to_a_finished_folder_and_raised_with_no_run_twice(tmp_path):
    path, out = study(tmp_path), tmp_path / "out"
    plain = doe.run(path, out)
    design = [(out / name).read_text() for name in ("runs.csv", "anova.csv")]
    size = int(re.search(r"--follow-up (\d+)", " ".join(plain.summary()))[1])
    assert size == 2 * 40 * 3 and plain.follow_up.empty and not (out / "follow-up.csv").exists()

    for budget in (size, 10 * size):
        result = doe.run(path, out, follow_up=budget)
        pick = json.loads((out / "pick.json").read_text())
        assert budget - 4 < pick["follow_up"]["runs"] == further_runs(out) <= budget
        assert len(calls(tmp_path)) == len(set(calls(tmp_path)))
        assert f"raise it to --follow-up {2 * further_runs(out)}." in " ".join(result.summary())
    assert pick["parameters"] == result.pick.parameters == {"a": 1, "b": 0} and pick["confirmation"]["runs"] == 10
    assert [(out / name).read_text() for name in ("runs.csv", "anova.csv")] == design
    assert len({line.split()[-1] for line in calls(tmp_path)}) == 2 * (3 + result.follow_up["replications"].max() + 5)
    assert "successive halving" in (out / "methods.md").read_text() and doe.status(out).finished

    before, written = len(calls(tmp_path)), files(out)
    shutil.copy(out / "study.sqlite", (alone := tmp_path / "alone").mkdir() or alone)
    doe.analyze(alone)
    assert files(alone) == written
    assert doe.run(path, out, follow_up=size).follow_up.equals(result.follow_up)
    without = doe.run(path, out)
    assert without.pick.parameters == plain.pick.parameters and "leaves out" in without.all_notes[-1]
    assert len(calls(tmp_path)) == before and not (out / "follow-up.csv").exists()


def test_another_objective_or_design_does_not_take_over_the_rounds(tmp_path):
    path, out = study(tmp_path, "analysis.follow_up = 100"), tmp_path / "out"
    first = doe.run(path, out)
    logged = doe.analyze(out, tmp_path / "log", transform="log")
    assert logged.follow_up.empty and "another design or objective" in " ".join(logged.all_notes)
    larger = doe.run(path, out, replications=4)
    assert len(calls(tmp_path)) == len(set(calls(tmp_path)))
    assert larger.follow_up.equals(doe.run(path, tmp_path / "fresh", replications=4).follow_up)
    assert doe.run(path, out).follow_up.equals(first.follow_up)


@pytest.mark.slow
def test_the_store_after_any_commit_resumes_to_the_same_files(tmp_path, monkeypatch):
    path, states, add = study(tmp_path, "analysis.follow_up = 200"), [], Store._add

    def keep_and_add(store, *arguments):
        (folder := tmp_path / f"state-{len(states)}").mkdir()
        states.append(shutil.copy(store.path, folder) and folder)
        add(store, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Store, "_add", keep_and_add)
        doe.run(path, tmp_path / "out")
    begun = [folder for folder in states if further_runs(folder) > 0]
    assert len(begun) > 6 and not doe.status(begun[0]).finished
    assert "not finished its first round" in " ".join(doe.analyze(begun[0], tmp_path / "early").summary())
    assert any("An unfinished follow-up" in " ".join(doe.analyze(each, each / "early").summary()) for each in begun)
    for folder in states:
        doe.run(path, folder)
        assert files(folder) == files(tmp_path / "out") and further_runs(folder) == further_runs(tmp_path / "out")


@pytest.mark.slow
def test_a_kill_in_each_round_resumes_to_the_same_files(tmp_path):
    path, out = study(tmp_path, "analysis.follow_up = 300", sleep=0.04), tmp_path / "out"
    whole = doe.run(path, tmp_path / "whole", jobs=2)
    assert whole.follow_up["round"].max() == 3
    for reached in (10, 110, 210):
        process = start("run", path, "--out", out, "--jobs", 2, cwd=tmp_path)
        wait_until(lambda reached=reached: (out / "runs.csv").exists() and further_runs(out) >= reached)
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        assert further_runs(out) < further_runs(tmp_path / "whole") and not doe.status(out).finished
    doe.run(path, out, jobs=2)
    assert files(out) == files(tmp_path / "whole") and further_runs(out) == further_runs(tmp_path / "whole")


@pytest.mark.parametrize(
    ("extra", "size", "message"),
    [
        ("", -1, "-1 is not a number of runs"),
        ("", 2.5, "2.5 is not a number of runs"),
        ("", True, "True is not a number of runs"),
        ("analysis.follow_up = 'many'", None, "line 7, analysis.follow_up: 'many'"),
        ("", 10**12, "Give 19,999,964 at most"),
        ("best_known = { x = 1, y = 1 }\nanalysis.decide = 'RPE'", 50, "Let ARPE decide"),
    ],
)
def test_a_bad_size_is_refused_before_any_run(tmp_path, extra, size, message):
    with pytest.raises(doe.InputError, match=message):
        doe.run(study(tmp_path, extra), tmp_path / "out", follow_up=size)
    assert not (tmp_path / "out").exists() and not (tmp_path / "calls.log").exists()


def test_the_command_takes_the_option_and_keeps_a_users_file(tmp_path):
    assert "--follow-up" in command("run", study(tmp_path), "--follow-up", -3, cwd=tmp_path, expect=2).stderr
    write(tmp_path, "out/follow-up.csv", "mine")
    assert (
        "follow-up.csv"
        in command("run", "study.toml", "--out", "out", "--follow-up", 60, cwd=tmp_path, expect=2).stderr
    )
    assert "A follow-up of 60 runs" in command("run", "study.toml", "--follow-up", 60, cwd=tmp_path).stdout
    table = pd.read_csv(tmp_path / "study-results/follow-up.csv")
    assert list(table) == ["round", "a", "b", "replications", "failed", "mean", "behind", "low", "high", "standing"]


def test_the_papers_follow_up_is_as_large_as_its_design():
    from doe.factorial.size import follow_up_size

    paper = doe.load_study("paper")
    assert follow_up_size(paper, 64, 67) == 42_880 and follow_up_size(paper.replace(replications=1), 64, 67) == 4288
    assert (
        follow_up_size(paper.with_analysis(follow_up=0), 64, 67) == follow_up_size(doe.load_study("demo"), 64, 24) == 0
    )


def test_a_deterministic_study_has_none(tmp_path):
    result = doe.run(study(tmp_path, "deterministic = true", noise=0), tmp_path / "out", replications=1, follow_up=99)
    assert len(calls(tmp_path)) == 12 and "deterministic, so a follow-up" in " ".join(result.all_notes)


def test_a_limit_a_scale_and_a_baseline_apply_to_it(tmp_path):
    extra = """responses.size = "minimize"
        analysis = { limits = ["size >= 2"], normalize = "rank" }
        baseline = { a = 3, b = 1 }"""
    result = doe.run(study(tmp_path, extra), tmp_path / "out", follow_up=3000)
    assert result.pick.parameters == {"a": 2, "b": 0} and set(result.follow_up["a"]) == {2, 3}
    assert result.follow_up["mean"].between(0.2, 0.8).all() and result.pick.against_baseline.measured.runs == 10


def test_the_setting_that_a_fraction_predicts_takes_part(tmp_path):
    def target(params, instance, seed):
        import random

        return sum(params.values()) + random.Random(f"{seed}{params}").gauss(0, 0.7)

    factors = dict.fromkeys("abcde", (1, 2))
    keys = {"factors": factors, "responses": {"y": "minimize"}, "design": {"kind": "fractional", "resolution": 5}}
    fraction, best = doe.Study(target=target, replications=4, **keys), dict.fromkeys("abcde", 1)
    assert best not in list(doe.design(fraction))
    result = doe.run(fraction, tmp_path / "out", follow_up=600)
    said = " ".join(result.summary())
    assert result.pick.parameters == best and "the best of those run" in said and not result.followed.shown_best
    assert "Decided by the follow-up" not in said and "may never have been run" in said
    assert result.pick.was_run and result.pick.mean == pytest.approx(
        result.follow_up.query("standing == 'leads'")["mean"].iloc[-1]
    )


def test_failures_are_reported_and_rounds_that_they_steered_are_redone_after_a_retry(tmp_path):
    cost = "0.3 * params['a'] + 0.3 * params['b'] + 0 / (params['a'] > 1 or not __import__('os').path.exists('broken'))"
    path, out = study(tmp_path, cost=cost), tmp_path / "out"
    doe.run(path, out)
    (tmp_path / "broken").touch()
    result, status = doe.run(path, out, follow_up=900), doe.status(out)
    assert result.pick.parameters["a"] == 2 and status.follow_up == further_runs(out) and not status.failed
    assert f"{status.follow_up_failed} failed or timed out. Ruled out for that: a = 1" in " ".join(result.summary())

    (tmp_path / "broken").unlink()
    result = doe.run(path, out, follow_up=900, retry_failed=True)
    assert result.pick.parameters == {"a": 1, "b": 0} and not result.follow_up["failed"].any()
    assert doe.analyze(out).follow_up.equals(result.follow_up) and doe.status(out).finished


def test_what_the_follow_up_knows_of_a_limit_and_of_the_baseline_is_said(tmp_path):
    extra = 'analysis.limits = ["cost <= 10.6"]\nbaseline = { a = 1, b = 1 }'
    result = doe.run(study(tmp_path, extra), tmp_path / "out", follow_up=3000)
    (check,) = result.limits
    assert check.found.runs > 200 and check.found.low < 10.15 < check.found.high < 10.6
    assert "The baseline was in the follow-up too. Over" in " ".join(result.summary())
