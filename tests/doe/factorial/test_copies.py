"""Settings that differ only in inactive factors share their runs."""

import sqlite3
from contextlib import closing

import pytest

import doe
from doe.factorial import driver

from ...support import assert_same_runs, calls, results, write

pytestmark = pytest.mark.usefixtures("no_figures")


def study(folder, heats="[1, 2, 3]"):
    write(
        folder,
        "target.py",
        """
        import os, random

        def run(params, instance, seed):
            with open("calls.log", "a") as log:
                print(params, seed, file=log)
            if os.path.exists("broken") and params["method"] == "greedy" and seed % 2:
                raise ValueError("no luck")
            return params.get("heat", 2.5) + random.Random(f"{seed}{params}").gauss(0, 0.1)
        """,
    )
    text = f"""
        replications = 4
        target.function = "target.py:run"
        factors.method = ["greedy", "anneal"]
        factors.heat = {{ levels = {heats}, when = "method == 'anneal'" }}
        responses.cost = "minimize"
        analysis.confirmation = 0
        """
    return write(folder, "study.toml", text)


def test_each_call_is_made_once_and_the_design_keeps_all_its_rows(tmp_path):
    doe.run(study(tmp_path), tmp_path / "out")
    runs = results(tmp_path / "out")
    assert len(calls(tmp_path)) == len(set(calls(tmp_path))) == 16
    assert len(runs) == doe.status(tmp_path / "out").ok == 24
    assert (
        runs.query("method == 'greedy'").groupby("seed")["cost"].agg(["size", "nunique"]).values.tolist()
        == [[3, 1]] * 4
    )

    doe.run(study(tmp_path, "[4, 5]"), tmp_path / "out")
    assert len(calls(tmp_path)) == len(set(calls(tmp_path))) == 24


def test_a_shared_failure_is_shown_and_tried_again_once(tmp_path):
    (tmp_path / "broken").touch()
    result = doe.run(study(tmp_path), tmp_path / "out")
    odd = int((results(tmp_path / "out")["seed"].unique() % 2).sum())
    assert odd and doe.status(tmp_path / "out").failed == 3 * odd
    assert result.failed_runs["message"].tolist() == ["ValueError: no luck"] * odd
    (tmp_path / "broken").unlink()
    doe.run(study(tmp_path), tmp_path / "out", retry_failed=True)
    assert len(calls(tmp_path)) == 16 + odd and doe.status(tmp_path / "out").ok == 24


def test_copies_that_were_run_separately_keep_their_own_runs_and_fill_each_others_gaps(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(driver, "find_copies", lambda *_, add: None)
        doe.run(study(tmp_path), tmp_path / "old")
    with closing(sqlite3.connect(tmp_path / "old/study.sqlite")) as store, store:
        store.execute("UPDATE runs SET seconds = id")
    assert sorted(doe.read_runs(tmp_path / "old")["seconds"]) == list(range(1, 25))

    with closing(sqlite3.connect(tmp_path / "old/study.sqlite")) as store, store:
        store.execute("DELETE FROM runs WHERE setting = 1")
    doe.run(study(tmp_path), tmp_path / "old")
    assert len(calls(tmp_path)) == 24
    doe.run(study(tmp_path), tmp_path / "new")
    assert_same_runs(tmp_path / "old", tmp_path / "new")
