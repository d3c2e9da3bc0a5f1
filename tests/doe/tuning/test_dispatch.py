"""Time limits, capping, and planning ahead of the runs."""

import time

import pytest

import doe
from benchmarks.tuning.ours import play

from ...support import assert_same_runs, noisy_study, program_case, results, start, stored, wait_until, write

pytestmark = pytest.mark.usefixtures("no_figures")


def sleeping(folder):
    write(folder, "run.sh", "#!/bin/sh\nsleep $(echo $1 | awk '{print 0.01 + ($1 > 0.3) * 2 * ($1 - 0.3)}')\necho 1")
    head = '[target]\ncommand = ["./run.sh", "{x}"]\n[factors]\nx = {low = 0.0, high = 1.0}\n'
    return write(folder, "study.toml", head + '[responses]\nseconds = "minimize"\n[baseline]\nx = 0.33')


@pytest.mark.slow
def test_a_time_limit_alone_ends_with_a_confirmed_pick_and_a_longer_one_goes_on(tmp_path):
    study = doe.Study(
        target=lambda p, i, seed: time.sleep(0.02) or p["x"] + seed % 7 / 100,
        factors={"x": {"low": 0.0, "high": 1.0}},
        responses={"cost": "minimize"},
    )
    result = doe.tune(study, tmp_path, time="8s", jobs=2)
    assert result.confirmed and result.parameters["x"] < 0.2 and doe.status(tmp_path).finished
    runs = doe.status(tmp_path).done
    assert doe.tune(study, tmp_path, time=8).parameters == result.parameters and doe.status(tmp_path).done == runs
    assert doe.tune(study, tmp_path, time=15, jobs=2).confirmed and doe.status(tmp_path).done > runs


@pytest.mark.parametrize("text", ["soon", "0s", "-5", "2 years"])
def test_a_time_that_makes_no_sense_is_refused(text, tmp_path):
    with pytest.raises(doe.InputError, match="is not a time"):
        doe.tune(sleeping(tmp_path), tmp_path, time=text)


@pytest.mark.slow
def test_slow_runs_are_capped_and_are_no_failures(tmp_path):
    result = doe.tune(doe.load_study(sleeping(tmp_path)).replace(capping=True), tmp_path, budget=60, jobs=1)
    runs, status = doe.read_runs(tmp_path), doe.status(tmp_path)
    capped = runs[runs["status"] == "capped"]
    assert len(capped) == status.capped >= 3 and status.failed == status.timeout == result.pick_failed == 0
    assert capped["seconds"].sum() < 0.7 * (2 * (capped["x"].astype(float) - 0.3)).sum()
    assert result.parameters["x"] < 0.32 and not capped["stage"].str.contains("confirm|race").any()


@pytest.mark.slow
def test_an_irace_runner_is_told_its_bound_and_a_time_out_counts_as_boundpar_times(tmp_path):
    home = program_case("irace-maxtime", tmp_path, "tuning")
    script = "#!/bin/sh\necho $5 >> bounds.log\nif [ $6 -lt $5 ]; then echo $6 $6; else echo $5 $5; fi\n"
    write(home, "target-runner", script)
    write(home, "configurations.txt", "x\n45")
    keys = 'trainInstancesFile = "instances.txt"\nconfigurationsFile = "configurations.txt"\n'
    write(home, "scenario.txt", keys + "maxTime = 2500\ncapping = 1\nboundMax = 40\nboundPar = 10")
    result, runs = doe.tune(home / "scenario.txt", home / "out"), doe.read_runs(home / "out")
    bounds = list(map(int, (home / "bounds.log").read_text().split()))
    assert max(bounds) == 40 and min(bounds) < 40 and runs["seconds"].sum() <= 2500
    assert result.parameters["x"] <= 2 and result.baseline_confirmation.mean == 400


@pytest.mark.slow
def test_the_plans_are_the_same_up_to_8_jobs_and_run_further_ahead_beyond():
    study = doe.Study(
        target=lambda p, i, seed: p["x"] ** 2 + seed % 7,
        factors={"x": {"low": -1.0, "high": 2.0}},
        responses={"cost": "minimize"},
        budget=100,
    )
    one, eight, many = ([each.stage.settings for each in play(study, jobs)[1]] for jobs in (1, 8, 32))
    assert one == eight != many


@pytest.mark.slow
def test_a_tuning_started_with_many_jobs_resumes_with_few_to_the_same_answer(tmp_path):
    path, out = noisy_study(tmp_path, sleep=0.02), tmp_path / "out"
    write(tmp_path, "run.sh", "#!/bin/sh\nsleep 0.0$(($3 % 9))\necho $(($1 * 10 + $3 % 7))")
    path.write_text(
        path.read_text().replace('function = "target.py:run"', 'command = ["./run.sh", "{a}", "{b}", "{seed}", "{c}"]')
    )
    process = start("tune", path, "--budget", 150, "--out", out, "--jobs", 10, cwd=tmp_path)
    wait_until(lambda: stored(out) >= 30)
    process.kill()
    process.communicate()
    doe.tune(path, out, budget=150, jobs=3)
    doe.tune(path, tmp_path / "whole", budget=150, jobs=10)
    assert_same_runs(out, tmp_path / "whole")
    assert len(results(out)) > 140


@pytest.mark.slow
def test_a_run_that_hangs_until_time_is_up_is_named(tmp_path):
    path = sleeping(tmp_path)
    write(tmp_path, "run.sh", "#!/bin/sh\ncase $1 in 0.9*) sleep 60;; esac\necho $1")
    path.write_text(path.read_text().replace('seconds = "', 'cost = "'))
    notes = doe.tune(path, tmp_path / "out", time=5, jobs=1).all_notes
    assert "were ended by the time limit, with no result: x = 0.9" in notes[0]
