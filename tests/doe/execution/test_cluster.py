"""A real Dask scheduler and workers, each a process of its own on loopback."""

import json
import socket
import subprocess
import sys
import threading

import pytest

import doe

from ...support import assert_same_runs, command, noisy_study, processes_in, results, start, stored, wait_until, write
from ..comparison.test_study import ONE, TWO, study

pytestmark = pytest.mark.usefixtures("no_figures")

distributed = pytest.importorskip("distributed")


class Cluster:
    def __init__(self, home):
        self.home, self.processes = home, []
        file = home / "scheduler.json"
        self._start("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def _start(self, *arguments):
        line = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1", "--no-dashboard"]
        self.processes.append(subprocess.Popen(line, cwd=self.home, stderr=subprocess.DEVNULL))

    def add_workers(self, count):
        for _ in range(count):
            self._start("worker", self.address, "--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0")
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=60)

    def stop(self):
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture
def cluster(tmp_path_factory):
    running = Cluster(tmp_path_factory.mktemp("cluster"))
    yield running
    running.stop()


@pytest.mark.slow
def test_a_follow_up_equals_the_local_one(cluster, tmp_path):
    cluster.add_workers(2)
    local = doe.run(noisy_study(tmp_path), tmp_path / "local", follow_up=80)
    remote = doe.run(tmp_path / "study.toml", tmp_path / "out", follow_up=80, dask=cluster.address)
    assert len(local.follow_up) >= 2 and remote.follow_up.equals(local.follow_up)


@pytest.mark.slow
def test_results_equal_the_local_ones_through_a_killed_driver_and_a_killed_worker(cluster, tmp_path):
    cluster.add_workers(2)
    study, out = noisy_study(tmp_path, sleep=0.1, replications=6), tmp_path / "out"
    local = doe.run(study, tmp_path / "local")
    driver = start("run", study, "--out", out, "--dask", cluster.address, cwd=tmp_path)
    wait_until(lambda: stored(out) >= 10)
    driver.kill()
    driver.communicate()
    first = stored(out)

    driver = start("run", study, "--out", out, "--dask", cluster.address, cwd=tmp_path)
    wait_until(lambda: stored(out) >= first + 6)
    cluster.processes[-1].kill()
    assert stored(out) < 72
    assert "Traceback" not in driver.communicate(timeout=120)[1] and driver.returncode == 0
    assert_same_runs(out, tmp_path / "local")
    assert json.loads((out / "pick.json").read_text())["parameters"] == local.pick.parameters
    wait_until(lambda: not processes_in(tmp_path), 30)


@pytest.mark.slow
def test_one_worker_runs_times_out_and_survives_a_crash_and_tunes(cluster, tmp_path):
    cluster.add_workers(1)
    source = """
        import os, time, psutil
        def run(params, instance, seed):
            time.sleep(300 * (params["a"] == 3))
            if params["a"] == 4: os.abort()
            return {"y": params["a"], "worker": psutil.Process().parent().ppid()}
        """
    study = doe.Study(
        target={"function": f"{write(tmp_path, 't.py', source)}:run", "timeout": 1},
        factors={"a": [1, 2, 3, 4]},
        responses={"y": "minimize", "worker": "minimize"},
        replications=1,
    )
    doe.run(study, tmp_path / "out", dask=cluster.address)
    runs = results(tmp_path / "out")
    assert runs["status"].tolist() == ["ok", "ok", "timeout", "failed"]
    assert set(runs["worker"].dropna()) == {cluster.processes[-1].pid}
    tuned = doe.tune(
        study.replace(factors={"a": {"low": 0.0, "high": 1.0}}), tmp_path / "tuned", budget=40, dask=cluster.address
    )
    assert tuned.parameters["a"] < 0.1


@pytest.mark.slow
def test_a_scheduler_that_dies_ends_the_study_with_a_message(cluster, tmp_path):
    cluster.add_workers(1)
    out = tmp_path / "out"
    threading.Thread(target=lambda: (wait_until(lambda: stored(out)), cluster.processes[0].kill())).start()
    done = command(
        "run", noisy_study(tmp_path, sleep=0.2), "--out", out, "--dask", cluster.address, cwd=tmp_path, expect=1
    )
    assert "the same command resumes" in done.stderr


@pytest.mark.slow
def test_a_dead_address_fails_clearly(tmp_path):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and never listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        done = command("run", noisy_study(tmp_path), "--dask", address, cwd=tmp_path, expect=2)
    assert f"No Dask scheduler answers at {address}" in done.stderr


@pytest.mark.slow
def test_an_empty_cluster_is_waited_for_and_a_slow_run_holds_back_no_other(cluster, tmp_path):
    study = noisy_study(tmp_path, replications=100)
    source = """
        import itertools, time
        count = itertools.count()
        def run(params, instance, seed):
            return 1 if next(count) < 100 else time.sleep(300)
        """
    write(tmp_path, "target.py", source)
    driver = start("run", study, "--out", "out", "--dask", cluster.address, cwd=tmp_path)
    assert any("Waiting for workers" in line for line in driver.stderr)
    cluster.add_workers(1)
    wait_until(lambda: stored(tmp_path / "out") == 100)
    driver.terminate()
    driver.communicate()
    wait_until(lambda: not processes_in(tmp_path), 20)


@pytest.mark.slow
def test_a_comparison_equals_the_local_one(cluster, tmp_path):
    cluster.add_workers(1)
    path = study(tmp_path, ONE, TWO)
    there, here = doe.compare(path, tmp_path / "there", dask=cluster.address), doe.compare(path, tmp_path / "here")
    assert there.convergence.table.equals(here.convergence.table)
    assert "on a Dask cluster" in (tmp_path / "there/methods.md").read_text()
