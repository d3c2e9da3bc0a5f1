"""One short pass over every command, which .ci/run makes at the lowest versions that pyproject.toml allows."""

import json
import os
import random
import tomllib
from importlib.metadata import version
from itertools import product

import pandas as pd
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

import doe
from doe.cli import app

from .doe.execution.test_cluster import Cluster
from .support import ROOT, assert_same_runs, command, noisy_study, write

pytestmark = pytest.mark.lowest

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
REQUIRED = [
    Requirement(line) for line in PROJECT["dependencies"] + EXTRAS["dask"] + EXTRAS["parquet"] + EXTRAS["slurm"]
]
COMMANDS = [each.callback.__name__ for each in app.registered_commands]

# Within the budget of 4, the best tour takes both near nodes, for a score of 25.
PROBLEM = "x,y,score\n0,0,0\n1,0,10\n1,1,15\n50,50,99\n"


def pick(folder):
    return json.loads((folder / "pick.json").read_text(encoding="utf-8"))["parameters"]


def is_png(path):
    return path.read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(
    not os.environ.get("DOE_LOWEST"), reason="DOE_LOWEST does not say that these are the lowest versions"
)
def test_direct_dependencies_are_at_their_lower_bounds():
    """A resolver passes silently over a bound that cannot be installed."""
    wanted = [each for each in REQUIRED if each.specifier and (not each.marker or each.marker.evaluate())]
    bounds = {each.name: Version(s.version) for each in wanted for s in each.specifier if s.operator == ">="}
    assert {each.name: Version(version(each.name)) for each in wanted} == bounds


def test_version_and_help(tmp_path):
    assert command("--version", cwd=tmp_path).stdout == f"dpso-doe {PROJECT['version']}\n"
    listed = command("--help", cwd=tmp_path).stdout
    for name in COMMANDS:
        assert f"\n  {name} " in listed
        assert f"Usage: doe {name}" in command(name, "--help", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        *((name, "Missing argument") for name in COMMANDS if name != "init"),
        ("", "Usage: doe"),
        ("walk", "No such command"),
        ("run demo --fast", "No such option"),
        ("run demo --jobs many", "'many' is not a valid"),
        ("run demo --replications 0", "--replications"),
        ("analyze absent.csv", "absent.csv"),
    ],
)
def test_bad_usage(tmp_path, line, message):
    assert message in command(*line.split(), cwd=tmp_path, expect=2).stderr


def test_init_check_and_design(tmp_path):
    command("init", "mine", cwd=tmp_path)
    assert "The same seed gave the same result" in command("check", "mine/study.toml", "-j", 1, cwd=tmp_path).stdout
    header, *settings = command("design", "mine/study.toml", cwd=tmp_path).stdout.splitlines()
    assert header == "temperature,step,cooling" and len(set(settings)) == 8


def test_run_and_status_here_and_on_a_cluster(tmp_path, tmp_path_factory):
    study = noisy_study(tmp_path)
    command("run", study, "-j", 1, "--out", "here", cwd=tmp_path)
    assert pick(tmp_path / "here")["a"] == 1
    assert is_png(tmp_path / "here/main-effects-cost.png") and (tmp_path / "here/report.html").stat().st_size
    assert "48 of 48 runs: 48 ok" in command("status", "here", cwd=tmp_path).stdout
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.add_workers(1)
        command("run", study, "--dask", cluster.address, "--out", "there", cwd=tmp_path)
    finally:
        cluster.stop()
    assert_same_runs(tmp_path / "here", tmp_path / "there")


def test_tune(tmp_path):
    write(
        tmp_path, "bowl.py", "def run(params, instance, seed): return (params['x'] - 0.8) ** 2 + (params['k'] == 'p')"
    )
    study = """
        target = { function = "bowl.py:run" }
        factors = { x = { low = 0.0, high = 1.0 }, k = ["p", "q"] }
        responses = { cost = "minimize" }
        """
    command("tune", write(tmp_path, "study.toml", study), "--budget", 60, "-j", 1, "--out", "out", cwd=tmp_path)
    assert pick(tmp_path / "out") == {"x": pytest.approx(0.8, abs=0.1), "k": "q"}
    assert doe.status(tmp_path / "out").done <= 60


SAVE = {
    "runs.csv": lambda frame, path: frame.to_csv(path, index=False),
    "runs.xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "runs.parquet": lambda frame, path: frame.to_parquet(path),
    "cp1251.csv": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=",", encoding="cp1251"),
}


@pytest.mark.parametrize("name", SAVE)
def test_analyze(tmp_path, name):
    rng = random.Random(1)
    rows = [
        (method, size, round(10 + 3 * (method == "жадный") - size / 10 + rng.gauss(0, 0.1), 2))
        for method, size, _ in product(["жадный", "отжиг"], [10, 20], range(4))
    ]
    SAVE[name](pd.DataFrame(rows, columns=["метод", "size", "cost"]), tmp_path / name)
    command("analyze", name, "--response", "cost", "--out", "out", cwd=tmp_path)
    assert pick(tmp_path / "out") == {"метод": "отжиг", "size": 20}


def test_compare(tmp_path):
    write(tmp_path, "t.csv", "instance,sa,ga,ts\n" + "".join(f"p{i},{2 * i + 1},{i},{3 * i + 2}\n" for i in range(8)))
    command("compare", "t.csv", "--out", "out", cwd=tmp_path)
    ranks = pd.read_csv(tmp_path / "out/ranks.csv", index_col="algorithm")
    assert ranks["mean_rank"].to_dict() == {"ga": 1, "sa": 2, "ts": 3}
    assert is_png(tmp_path / "out/critical-difference.png")


@pytest.mark.parametrize("algorithm", ["dpso", "dpso-ls", "dpso-team"])
def test_solve(tmp_path, algorithm):
    write(tmp_path, "p.csv", PROBLEM)
    line = f"solve p.csv --budget 4 --algorithm {algorithm} --json --plot tour.png"
    tour = json.loads(command(*line.split(), cwd=tmp_path).stdout)
    assert (tour["score"], tour["length"]) == (25, pytest.approx(2 + 2**0.5, abs=0.01))
    assert is_png(tmp_path / "tour.png")


def test_benchmark(tmp_path):
    write(tmp_path, "p.csv", PROBLEM)
    write(tmp_path, "known.csv", "instance,best_known\np,50\n")
    line = "benchmark p.csv --budget 4 --best-known known.csv --replications 2 --out out"
    command(*line.split(), cwd=tmp_path)
    (table,) = (tmp_path / "out").glob("*.csv")
    assert pd.read_csv(table).loc[0, ["best", "best gap %"]].tolist() == [25, 50]


def test_ask_and_tell(tmp_path):
    write(tmp_path, "s.toml", 'factors.x = {low = 0.0, high = 1.0}\nresponses.cost = "minimize"')
    runs = pd.read_csv(write(tmp_path, "r.csv", command("ask", "s.toml", "--runs", 6, cwd=tmp_path).stdout))
    runs.assign(cost=runs["x"]).to_csv(tmp_path / "r.csv", index=False)
    command("tell", "s.toml", "r.csv", cwd=tmp_path)
    assert pick(tmp_path / "s-tuning") == {"x": runs["x"].min()}
