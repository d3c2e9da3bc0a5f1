import json
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pandas as pd
import pytest

import doe

from ...support import (
    assert_same_runs,
    calls,
    command,
    noisy_study,
    processes_in,
    results,
    start,
    stored,
    wait_until,
    write,
)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """The noisy study, run once with one job and no interruption."""
    home = tmp_path_factory.mktemp("reference")
    doe.run(noisy_study(home), home / "out", jobs=1)
    return home


@pytest.fixture
def finished(reference, tmp_path):
    """A copy of it, which also shows that a study can move."""
    return shutil.copytree(reference, tmp_path / "copy")


@pytest.mark.usefixtures("no_figures")
@pytest.mark.slow
def test_a_study_writes_its_files_and_confirms_on_fresh_seeds(reference):
    runs, pick = pd.read_csv(reference / "out/runs.csv"), json.loads((reference / "out/pick.json").read_text())
    assert list(runs) == ["a", "b", "c", "instance", "replication", "seed", "status", "seconds", "cost"]
    assert len(runs) == 48 and runs.groupby("replication")["seed"].nunique().tolist() == [1] * 4
    assert (pick["parameters"]["a"], pick["parameters"]["b"], pick["confirmation"]["runs"]) == (1, 0.5, 5)
    seeds = [int(line.split()[-1]) for line in calls(reference)]
    assert len(seeds) == 53 and not set(seeds[48:]) & set(runs["seed"])
    assert calls(reference)[:12] != sorted(calls(reference)[:12])


@pytest.mark.usefixtures("no_figures")
@pytest.mark.slow
def test_two_jobs_give_the_same_results_as_one(reference, tmp_path):
    doe.run(noisy_study(tmp_path), tmp_path / "out", jobs=2)
    assert_same_runs(tmp_path / "out", reference / "out")
    assert (tmp_path / "out/pick.json").read_text() == (reference / "out/pick.json").read_text()


@pytest.mark.slow
def test_everything_is_made_again_from_the_store_alone(reference, tmp_path):
    shutil.copy(reference / "out/study.sqlite", tmp_path)
    doe.analyze(tmp_path)
    for name in ("runs.csv", "anova.csv", "pick.json", "report.html"):
        again = (tmp_path / name).read_bytes().replace(bytes(tmp_path), bytes(reference / "out"))  # in the next step
        assert again == (reference / "out" / name).read_bytes()


@pytest.mark.usefixtures("no_figures")
@pytest.mark.slow
def test_more_replications_and_levels_run_only_what_is_missing(finished):
    study = finished / "study.toml"
    study.write_text(study.read_text().replace("[1, 2, 3]", "[4, 1, 2, 3]"))
    doe.run(study, finished / "out", replications=5)
    assert len(results(finished / "out")) == 80
    assert len(calls(finished)) == len(set(calls(finished))) <= 80 + 2 * 5


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("target.py", "0.1 *", "0.2 *", r"target has changed \(target.py\)"),
        ("study.toml", "replications", "seed = 2\nreplications", "seed has changed from 1 to 2"),
        ("study.toml", "cost =", "loss =", "did not record loss"),
    ],
)
@pytest.mark.usefixtures("no_figures")
def test_a_change_is_never_mixed_with_old_runs(finished, file, old, new, message):
    before = (finished / "out/study.sqlite").read_bytes()
    (finished / file).write_text((finished / file).read_text().replace(old, new))
    with pytest.raises(doe.InputError, match=message):
        doe.run(finished / "study.toml", finished / "out")
    assert (finished / "out/study.sqlite").read_bytes() == before


@pytest.mark.usefixtures("no_figures")
def test_a_changed_instance_or_neighbour_is_noticed_and_best_known_gives_errors(tmp_path):
    write(tmp_path, "helper.py", "BONUS = 0")
    write(tmp_path, "t.py", "def run(p, instance, seed):\n import helper\n return int(open(instance).read()) - p['a']")
    write(tmp_path, "best.csv", "instance,best_known\none,10\ntwo.txt,20")
    write(tmp_path, "one.txt", "10"), write(tmp_path, "two.txt", "20")
    study = write(
        tmp_path,
        "s.toml",
        'instances = "*.txt"\nbest_known = "best.csv"\nreplications = 2\ntarget.function = "t.py:run"\n'
        'factors.a = [1, 2]\nresponses.score = "maximize"',
    )
    result = doe.run(study, tmp_path / "out")
    assert results(tmp_path / "out")["error"].tolist() == [10, 10, 5, 5, 20, 20, 10, 10]
    assert (list(result.responses), result.pick.mean) == (["ARPE", "RPE"], 7.5)
    write(tmp_path, "helper.py", "BONUS = 1"), write(tmp_path, "two.txt", "21")
    with pytest.raises(doe.InputError, match=r"target has changed \(helper.py\); an instance has changed \(two.txt\)"):
        doe.run(study, tmp_path / "out")


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGTERM, 130)])
@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_an_interrupted_study_leaves_no_worker_and_resumes_to_the_same_results(reference, tmp_path, stop, status):
    out = tmp_path / "out"
    process = start("run", noisy_study(tmp_path, sleep=0.1), "--out", out, "--jobs", 2, cwd=tmp_path)
    wait_until(lambda: stored(out) >= 14)
    assert doe.status(out).running
    with pytest.raises(doe.InputError, match="already running"):
        doe.run(tmp_path / "study.toml", out)
    os.killpg(process.pid, stop)
    assert "Traceback" not in process.communicate()[1] and process.returncode == status
    wait_until(lambda: not processes_in(tmp_path), 5)

    partial = doe.status(out)
    assert not partial.running and partial.done == partial.ok < 48
    if stop == signal.SIGKILL:
        assert "unfinished" in doe.analyze(out).notes[0]
    before = len(calls(tmp_path))
    doe.run(tmp_path / "study.toml", out)
    assert len(calls(tmp_path)) - before == 48 - partial.done + 5
    assert_same_runs(out, reference / "out")


@pytest.mark.usefixtures("no_figures")
@pytest.mark.slow
def test_quick_runs_are_stored_while_a_stuck_one_holds_their_batch_and_it_dies_with_the_driver(tmp_path):
    study = noisy_study(tmp_path, replications=50)
    write(
        tmp_path,
        "target.py",
        """
        import itertools, re
        count = itertools.count()
        def run(params, instance, seed):
            return 1 if next(count) < 100 else re.match("(a+)+$", "a" * 99 + "b")  # never lets go of the GIL
        """,
    )
    process = start("run", study, "--out", "out", "--jobs", 1, cwd=tmp_path)
    wait_until(lambda: stored(tmp_path / "out") == 100)
    process.kill()
    process.communicate()
    wait_until(lambda: not processes_in(tmp_path), 5)


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
@pytest.mark.slow
def test_a_full_disk_gives_a_clear_error_and_a_store_that_resumes(tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    study = noisy_study(tmp_path, replications=200)
    write(tmp_path, "target.py", "def run(params, instance, seed): return params['a']")
    done = command("run", study, "--out", "out", cwd=tmp_path, expect=2, preexec_fn=small_disk)
    assert "Check that the disk has space" in done.stderr
    with closing(sqlite3.connect(tmp_path / "out/study.sqlite")) as store:
        assert store.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    doe.run(study, tmp_path / "out")
    assert doe.status(tmp_path / "out").ok == 2400


@pytest.mark.usefixtures("no_figures")
def test_unusable_folders_and_stores_are_named(finished):
    with pytest.raises(doe.InputError, match="Cannot write to"):
        doe.run(finished / "study.toml", finished / "target.py" / "out")
    with closing(sqlite3.connect(finished / "out/study.sqlite")) as store:
        store.execute("PRAGMA user_version = 99")
    with pytest.raises(doe.InputError, match=r"format 99.*Upgrade"):
        doe.status(finished / "out")
    (finished / "out/study.sqlite").write_text("not a database, but long enough to look for a header")
    with pytest.raises(doe.InputError, match="is damaged"):
        doe.status(finished / "out")
    with pytest.raises(doe.InputError, match=r"would replace your own files in .*out: study.sqlite\."):
        doe.run(finished / "study.toml", finished / "out")


@pytest.mark.usefixtures("no_figures")
def test_a_study_past_the_limit_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(doe.InputError, match=r"120,000,000 runs.*replications = 1,666,666 or fewer"):
        doe.run(noisy_study(tmp_path), tmp_path / "out", replications=10**7)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_a_callable_resumes_in_a_new_process_beside_a_users_analysis_py_until_it_changes(tmp_path):
    write(tmp_path, "analysis.py", "def twice(x): return 2 * x")
    script = """
        import sys, analysis, doe
        SHIFT = float(sys.argv[1])
        target = lambda p, i, s: analysis.twice(p["a"]) + SHIFT
        study = doe.Study(target=target, factors={"a": [1, 2]}, responses={"y": "minimize"})
        print(doe.run(study, "out").pick.mean)
        """
    write(tmp_path, "script.py", script)
    done = [
        subprocess.run([sys.executable, "script.py", shift], cwd=tmp_path, capture_output=True, text=True)
        for shift in "112"
    ]
    assert [each.stdout for each in done] == ["3.0\n", "3.0\n", ""]
    assert "the target has changed" in done[2].stderr
