import json
import re
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import psutil
import pytest

import doe
import solver
from solver.plots import plot_schedule, plot_tour

from ...support import ROOT, command, start, wait_until, write

DAY = ROOT / "examples/visits/day.csv"
VISITS = (
    "name,x,y,score,duration,open,close,required\nHome,0,0,0,0,09:00,10:00,\nMill,3,4,5,20,09:30,,yes\n"
    "Lake,-6,0,8,40,,,\nPeak,99,0,9,0,,,\n"
)


def test_the_example_keeps_to_the_opening_hours(tmp_path):
    options = ["--vehicles", 2, "--speed", 12, "--done-by-close", "--json", "--plot", "day.png"]
    found = json.loads(command("solve", DAY, *options, cwd=tmp_path).stdout)
    nodes = pd.read_csv(DAY, index_col="name").fillna({"opens": "00:00", "closes": "24:00"})
    for tour, schedule in zip(found["tours"], found["schedules"], strict=True):
        visits, stops = pd.DataFrame(schedule), nodes.loc[tour]
        opens, closes = (pd.to_timedelta(stops[name] + ":00").dt.total_seconds() / 60 for name in ("opens", "closes"))
        north, east = 111.2 * np.diff(stops["latitude"]), 111.2 * 0.6106 * np.diff(stops["longitude"])
        assert visits["node"].tolist() == tour and tour[0] == tour[-1] == "Office"
        assert visits["arrive"][1:].to_numpy() - visits["leave"][:-1].to_numpy() == pytest.approx(
            5 * np.hypot(north, east), rel=0.002
        )
        assert (visits["leave"] - visits["start"]).tolist() == pytest.approx(stops["duration (min)"].tolist())
        assert (visits["start"] >= np.maximum(visits["arrive"], opens.to_numpy())).all()
        assert (visits["leave"] <= closes.to_numpy()).all()
    stops = [name for tour in found["tours"] for name in tour[1:-1]]
    assert {"Clinic", "Pharmacy"} <= set(stops) and len(set(stops)) == len(stops)
    assert found["score"] == nodes["score"][stops].sum() and "tour" not in found and found["algorithm"] == "dpso-team"
    assert (tmp_path / "day.png").read_bytes().startswith(b"\x89PNG")


def test_each_vehicle_gets_a_schedule(tmp_path):
    printed = command("solve", write(tmp_path, "v.csv", VISITS), "--vehicles", 3, cwd=tmp_path).stdout
    assert "Score   13, from 3 of 4 nodes\nLength  22\n" in printed
    assert re.search(r"score 5, length 10, time 55 of 60 min\n.*\n  Home +09:00\n", printed)
    assert re.search(r"\n  Mill +09:05  09:30  09:50 +5  required\n  Home +09:55\n", printed)
    assert printed.endswith("1 of 3 vehicles makes no stop.\nLeft out: Peak.\n")


def test_one_vehicle_keeps_its_tour_and_may_end_anywhere(tmp_path):
    path = write(tmp_path, "n.csv", "x,y,score\n0,0,0\n3,4,5\n-6,0,8")
    found = json.loads(command("solve", path, "--budget", 6, "--end", "any", "--json", cwd=tmp_path).stdout)
    assert (found["tour"], found["tours"], found["score"], found["length"]) == ([1, 3], [[1, 3]], 8, 6)
    printed = command("solve", path, "--budget", 6, "--end", "any", cwd=tmp_path).stdout
    assert re.search(r"length 6 of 6\n  stop  distance  score\n  1 +0.00\n  3 +6.00 +8\n", printed)


def test_no_plan_is_no_fault_of_the_input(tmp_path):
    path = write(tmp_path, "v.csv", VISITS.replace("40,,,", "40,,,yes"))
    for verb in ("solve", "benchmark"):
        done = command(verb, path, cwd=tmp_path, expect=1)
        assert "found no plan with all required stops" in done.stderr and not done.stdout
    assert "Use dpso-team" in command("solve", path, "--algorithm", "dpso-ls", cwd=tmp_path, expect=2).stderr


@pytest.mark.parametrize(
    ("pick", "vehicles", "algorithm"),
    [({"heat": 1}, 1, "dpso-ls"), ({"heat": 1}, 2, "dpso-team"), ({"strings": 2, "vehicles": 4}, 1, "dpso-team")],
)
def test_the_problem_and_then_the_pick_choose_the_algorithm(tmp_path, pick, vehicles, algorithm):
    write(tmp_path, "pick.json", json.dumps({"parameters": pick | {"moves": 100}}))
    write(tmp_path, "n.txt", f"12 {vehicles}\n0 0 0\n0 0 0\n3 4 5")
    done = command("solve", "n.txt", "--params", "pick.json", "--json", cwd=tmp_path)
    found = json.loads(done.stdout)
    assert ("has vehicles = 4, which is not used here" in done.stderr) == ("vehicles" in pick)
    assert (found["algorithm"], found["vehicles"]) == (algorithm, vehicles)


def test_a_pick_may_come_through_a_pipe(tmp_path):
    line = [sys.executable, "-m", "doe", "solve", write(tmp_path, "v.csv", VISITS), "--params", "/dev/stdin", "--json"]
    done = subprocess.run(line, input='{"moves": 100}', capture_output=True, text=True, cwd=tmp_path, check=True)
    assert json.loads(done.stdout)["score"] == 5


def test_the_figures_show_the_plan(tmp_path):
    instance = solver.read(write(tmp_path, "v.csv", VISITS), vehicles=2)
    result = solver.solve(instance, {"moves": 500})
    lines = [line.get_xydata().tolist() for line in plot_tour(instance, result).lines if "vehicle" in line.get_label()]
    assert sorted(lines) == [[[0, 0], [-6, 0], [0, 0]], [[0, 0], [3, 4], [0, 0]]]
    ax = plot_schedule(instance, result)
    names = [label.get_text() for label in ax.get_yticklabels()]
    bars = {(names[round(bar.get_center()[1])], bar.get_x(), bar.get_width()) for bar in ax.patches}
    assert bars >= {("Mill", 570, 20), ("Mill", 570, 30), ("Lake", 546, 40)}  # two visits, and the mill's window


@pytest.mark.slow
def test_it_is_a_target_for_studies(tmp_path, no_figures):
    study = doe.Study(
        target={"function": "solver.targets:dpso_team", "setup": "solver.targets:warm_up_dpso_team"},
        instances=[str(write(tmp_path, "v.csv", VISITS))],
        factors={"vehicles": [1, 2]},
        fixed={"moves": 200},
        responses={"score": "maximize"},
        replications=2,
    )
    doe.run(study, tmp_path / "out", jobs=1)
    assert pd.read_csv(tmp_path / "out/runs.csv").groupby("vehicles")["score"].mean().to_dict() == {1: 5, 2: 13}


@pytest.mark.slow
def test_ctrl_c_gives_the_best_plan_so_far(tmp_path):
    solver.warm_up("dpso-team")
    process = start("solve", DAY, "--vehicles", 2, "--speed", 12, "--time-limit", 200, "--json", cwd=tmp_path)
    wait_until(lambda: psutil.Process(process.pid).cpu_times().user > 4)
    process.send_signal(signal.SIGINT)
    found = json.loads(process.communicate()[0])
    assert process.returncode == 130 and found["interrupted"] and len(found["tours"]) == 2
