"""Folders as earlier releases wrote them, finished and interrupted. The files under released/ are never made again."""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import doe
from doe.execution.seeds import FRESH
from doe.study import algorithms

pytestmark = pytest.mark.usefixtures("no_figures")

RELEASED = Path(__file__).parent / "released"
STUDIES = RELEASED / "studies"
RESUME = {
    "demo": lambda out: doe.run("demo", out, replications=2),
    "function": lambda out: doe.run(STUDIES / "function.toml", out),
    "command": lambda out: doe.run(STUDIES / "command.toml", out),
    "tuning": lambda out: doe.tune(STUDIES / "tuning.toml", out),
    "irace": lambda out: doe.tune(STUDIES / "irace" / "scenario.txt", out),
    "conditional": lambda out: doe.run(with_logs(out) / "conditional.toml", out),
    "comparison": lambda out: doe.compare(with_logs(out) / "comparison.toml", out),
}
FOLDERS = [
    (name, release)
    for release in ("66e5b90", "82829fa", "16aac65")
    for name in RESUME
    if (RELEASED / release / f"{name}-finished").exists()
]


def with_logs(out):
    """A copy of the studies, with the files that the release's runs wrote beside them."""
    home = shutil.copytree(STUDIES, out / "studies")
    for name in ("calls.txt", "compared.txt"):
        (home / name).write_text("earlier calls\n")
    return home


def unpacked(name, folder, release="66e5b90"):
    """Unpack a folder's store, and return the runs.csv that its release wrote."""
    source = RELEASED / release / name
    with gzip.open(source / "study.sqlite.gz") as packed, (folder / "study.sqlite").open("wb") as store:
        shutil.copyfileobj(packed, store)
    return pd.read_csv(source / "runs.csv.gz")


def attempts(folder):
    with closing(sqlite3.connect(folder / "study.sqlite")) as store:
        return store.execute("SELECT * FROM runs ORDER BY id").fetchall()


def picked(result):
    return getattr(result, "algorithms", None) or getattr(result, "pick", result).parameters


@pytest.mark.parametrize(("name", "release"), FOLDERS)
@pytest.mark.slow
def test_a_finished_folder_opens_whole_and_has_nothing_left_to_run(name, release, tmp_path):
    written, before = unpacked(f"{name}-finished", tmp_path, release), attempts(tmp_path)
    assert doe.status(tmp_path).finished and doe.status(tmp_path).done == len(written)
    result = RESUME[name](tmp_path)
    after = attempts(tmp_path)
    if (
        name == "demo" and release != "16aac65"
    ):  # its best settings are tied, and today's rule may confirm another of them
        assert after[: len(before)] == before and all(attempt[3] >= FRESH for attempt in after[len(before) :])
    else:
        assert picked(result) == json.loads((RELEASED / release / f"{name}-finished" / "parameters.json").read_text())
        assert after == before
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "runs.csv"), written)


@pytest.mark.parametrize(("name", "release"), FOLDERS)
@pytest.mark.slow
def test_an_unfinished_folder_opens_whole_and_resumes(name, release, tmp_path):
    whole = unpacked(f"{name}-finished", tmp_path, release)
    written, before = unpacked(f"{name}-unfinished", tmp_path, release), attempts(tmp_path)
    seconds = doe.read_runs(tmp_path)["seconds"].round(7).tolist()
    # A run also stands for its missing copies, which differ in an inactive factor alone.
    assert set(seconds) == set(written["seconds"].round(7)) and len(seconds) >= len(written)
    assert name in ("function", "conditional") or seconds == written["seconds"].round(7).tolist()
    assert not doe.status(tmp_path).finished

    RESUME[name](tmp_path)
    runs, status = pd.read_csv(tmp_path / "runs.csv"), doe.status(tmp_path)
    after = attempts(tmp_path)
    assert status.finished and after[: len(before)] == before
    assert len({attempt[1:4] for attempt in after}) == len(after), "a stored run was done again"
    if "stage" in runs:  # a tuning's later stages are planned by today's method
        assert len(written) < len(runs) <= {"tuning": 120, "irace": 100}[name]
    else:
        pd.testing.assert_frame_equal(runs.drop(columns="seconds"), whole.drop(columns="seconds"))


def test_a_folder_by_hand_opens_whole_and_takes_its_open_runs(tmp_path):
    (done := tmp_path / "done").mkdir()
    whole, study = unpacked("by-hand-finished", done, "16aac65"), STUDIES / "by-hand.toml"
    assert doe.analyze(done).parameters == json.loads(
        (RELEASED / "16aac65/by-hand-finished/parameters.json").read_text()
    )
    pd.testing.assert_frame_equal(pd.read_csv(done / "runs.csv"), whole)

    assert len(unpacked("by-hand-unfinished", tmp_path, "16aac65")) == doe.status(tmp_path).done == 6
    before = attempts(tmp_path)
    doe.tell(study, done / "runs.csv", tmp_path)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "runs.csv"), whole)
    assert attempts(tmp_path)[:6] == before and len(attempts(tmp_path)) == 12
    assert doe.ask(study, tmp_path)["id"].tolist() == [13]


@pytest.mark.slow
def test_a_finished_design_goes_on_with_a_follow_up(tmp_path):
    written, before = unpacked("demo-finished", tmp_path, "16aac65"), attempts(tmp_path)
    stored_pick = json.loads((RELEASED / "16aac65/demo-finished/parameters.json").read_text())
    assert doe.analyze(tmp_path).pick.parameters == stored_pick
    result = doe.run("demo", tmp_path, replications=2, follow_up=480)
    assert result.followed.settings[0] == stored_pick and attempts(tmp_path)[: len(before)] == before
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "runs.csv"), written)


def test_a_new_version_of_the_algorithm_is_not_mixed_in(tmp_path, monkeypatch):
    unpacked("demo-unfinished", tmp_path)
    raised = {reference: found._replace(version=99) for reference, found in algorithms.algorithms().items()}
    monkeypatch.setattr(algorithms, "algorithms", lambda: raised)
    with pytest.raises(doe.InputError, match=r"target has changed \(the version of dpso\)"):
        RESUME["demo"](tmp_path)


def test_runs_of_an_edited_copy_of_the_solver_are_not_taken_for_version_1(tmp_path):
    unpacked("demo-unfinished", tmp_path)
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as store, store:
        store.execute("""UPDATE studies SET target = json_set(target, '$."solver/dpso.py"', 'edited')""")
    with pytest.raises(doe.InputError, match="target has changed"):
        RESUME["demo"](tmp_path)
