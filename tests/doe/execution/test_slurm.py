"""A real Slurm of one node, on loopback. Its daemons must run as root."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

import doe
from doe.execution.capacity import choose_jobs

from ...support import assert_same_runs, command, noisy_study, processes_in, start, stored, wait_until, write
from ..comparison.test_study import ONE, TWO, study

pytestmark = pytest.mark.usefixtures("no_figures")

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
MpiDefault=none
NodeName={host} NodeAddr=127.0.0.1 CPUs=64 RealMemory=200000
PartitionName=main Nodes={host} Default=YES State=UP
"""
TABLE = 'slurm = { cores = 2, memory = "1GB", walltime = "10m", interface = "lo" }'


def slurm_says(*words):
    return subprocess.run(words, capture_output=True, text=True).stdout.split()


def queue(*options):
    return slurm_says("squeue", "--noheader", "--format=%i", *options)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def slurm(monkeypatch):
    pytest.importorskip("cryptography")
    if os.geteuid() or not all(map(shutil.which, ["slurmctld", "slurmd", "munged"])):
        pytest.skip("Slurm is not installed, or this is not root")
    with tempfile.TemporaryDirectory(prefix="slurm-") as folder:  # a socket's path must be short
        home, host = Path(folder), socket.gethostname().partition(".")[0]
        text = CONFIGURATION.format(home=home, host=host, ports=[free_port(), free_port()])
        monkeypatch.setenv("SLURM_CONF", str(write(home, "slurm.conf", text)))
        (home / "munge.key").write_bytes(os.urandom(64))
        (home / "munge.key").chmod(0o600)
        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        munge = ["munged", "--foreground", "--force", *(f"--{key}={home}/munge.{end}" for key, end in files.items())]
        daemons = [subprocess.Popen(munge, stderr=subprocess.DEVNULL)]
        try:
            wait_until((home / "munge.socket").exists)
            for name in ("slurmctld", "slurmd"):
                daemons.append(subprocess.Popen([name, "-D"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
            wait_until(lambda: slurm_says("sinfo", "--noheader", "--format=%t") == ["idle"])
            yield
        finally:
            slurm_says("scancel", "--me")
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait()


def finished(driver, status=0):
    said = driver.communicate(timeout=400)[1]
    assert driver.returncode == status and "Traceback" not in said, said
    assert not queue()
    return said


@pytest.mark.slow
@pytest.mark.usefixtures("slurm")
@pytest.mark.parametrize("words", [["run"], ["tune", "--budget", 70]], ids=["run", "tune"])
def test_workers_that_reach_their_time_limit_or_are_cancelled_are_replaced(tmp_path, words):
    path, out = noisy_study(tmp_path, replications=6, extra=TABLE), tmp_path / "the $results 100%j"
    command(*words, path, "--out", "local", cwd=tmp_path)
    # Runs go on, slowly, until the test has ended the workers.
    source = (
        (tmp_path / "target.py")
        .read_text()
        .replace("time.sleep(0.0)", "while os.path.exists(f'hold-{N[0] > 2}'): time.sleep(0.1)\n    N[0] += 1")
    )
    write(tmp_path, "target.py", f"import os\nN = [0]\n{source}")
    (tmp_path / "hold-True").touch()
    driver = start(*words, path, "--out", out, "--slurm", 2, cwd=tmp_path)
    wait_until(lambda: stored(out) >= 2 and len(queue("--states=RUNNING")) == 2, 120)
    cancelled, limited = queue()
    slurm_says("scancel", cancelled)
    slurm_says("scontrol", "update", f"job={limited}", "TimeLimit=1")
    wait_until(lambda: limited not in queue(), 150)
    assert len(queue()) <= 2
    (tmp_path / "hold-True").unlink()
    assert f"job {cancelled} has ended" in finished(driver)
    assert "DUE TO TIME LIMIT" in (out / "slurm-logs" / f"{limited}.log").read_text()
    assert_same_runs(out, tmp_path / "local")
    picks = [json.loads((each / "pick.json").read_text())["parameters"] for each in (out, tmp_path / "local")]
    assert picks[0] == picks[1]


@pytest.mark.slow
@pytest.mark.usefixtures("slurm")
def test_a_comparison_keeps_its_workers_and_a_finished_one_asks_for_none(tmp_path):
    path = study(tmp_path, ONE, TWO)
    path.write_text(f"{TABLE}\n{path.read_text()}")
    handler = signal.getsignal(signal.SIGINT)
    with pytest.warns(UserWarning, match="Waiting for a worker from Slurm"):
        there = doe.compare(path, tmp_path / "there", slurm=1)
    assert there.table.equals(doe.compare(path, tmp_path / "here").table) and signal.getsignal(signal.SIGINT) == handler
    doe.compare(path, tmp_path / "there", slurm=1)
    assert len(list((tmp_path / "there/slurm-logs").iterdir())) == 1 and not queue()


@pytest.mark.slow
@pytest.mark.usefixtures("slurm")
def test_no_job_outlives_the_driver(tmp_path):
    held = noisy_study(tmp_path, extra=TABLE.replace(" }", ', options = ["--hold"] }'))
    for stop in (signal.SIGINT, signal.SIGTERM):
        driver = start("run", held, "--slurm", 3, cwd=tmp_path)
        assert any("Waiting for a worker" in line for line in driver.stderr) and len(queue()) == 3
        os.killpg(driver.pid, stop)
        finished(driver, 130)

    script = "import dask_jobqueue, doe; doe.run('study.toml', slurm=1)"
    for stop, status in ((signal.SIGINT, -signal.SIGINT), (signal.SIGTERM, 143)):
        driver = subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        assert any("Waiting for a worker" in line for line in driver.stderr)
        driver.send_signal(stop)
        driver.communicate(timeout=60)
        assert driver.returncode == status and not queue()

    driver = start("run", noisy_study(tmp_path, 0.2, 100, TABLE), "--slurm", 1, "--out", "out", cwd=tmp_path)
    wait_until(lambda: stored(tmp_path / "out"), 120)
    driver.kill()
    driver.communicate()
    wait_until(lambda: not queue() and not processes_in(tmp_path), 90)


@pytest.mark.slow
@pytest.mark.usefixtures("slurm")
def test_time_in_the_queue_is_not_the_tunings(tmp_path):
    path = noisy_study(tmp_path, 0.1, extra=TABLE.replace(" }", ', options = ["--hold"] }'))
    driver = start("tune", path, "--time", "20s", "--budget", 20, "--slurm", 1, "--out", "out", cwd=tmp_path)
    wait_until(queue, 120)
    time.sleep(22)
    slurm_says("scontrol", "release", *queue())
    finished(driver)
    assert json.loads((tmp_path / "out/pick.json").read_text())["confirmed"]


@pytest.mark.slow
@pytest.mark.usefixtures("slurm")
def test_slurms_own_reasons_are_shown(tmp_path):
    path = noisy_study(tmp_path, extra='slurm = { partition = "none; touch x", interface = "lo" }')
    assert (
        "invalid partition specified: none; touch x"
        in command("run", path, "--slurm", 1, cwd=tmp_path, expect=2).stderr
    )
    assert not (tmp_path / "study-results").exists()
    path = noisy_study(tmp_path, extra=TABLE.replace(" }", ', options = ["--export=ALL,PYTHONHOME=/nowhere"] }'))
    said = finished(start("run", path, "--slurm", 2, cwd=tmp_path), 1)
    assert "ended 3 times over with no run finished" in said and "encodings" in said


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"walltime": 30}, "not a time with its unit"),
        ({"partition": "a\n#SBATCH --exclusive"}, "line break"),
        ({"options": ["-q short"]}, "not a long option"),
        ({"core": 4}, "Did you mean 'cores'"),
    ],
)
def test_a_bad_table_is_named(table, message):
    with pytest.raises(doe.InputError, match=message):
        doe.Study(factors={"x": [1, 2]}, responses={"y": "minimize"}, slurm=table)


def test_times_are_given_as_slurm_writes_them():
    for given, written in {"90s": "0:01:30", "1d2h": "26:00:00", "08:00:00": "08:00:00", "2-12": "2-12"}.items():
        own = doe.Study(factors={"x": [1, 2]}, responses={"y": "minimize"}, slurm={"walltime": given})
        assert own.slurm.walltime == own.replace(seed=2).slurm.walltime == written


@pytest.mark.parametrize(("options", "message"), [({"slurm": 0}, "from 1 to"), ({"slurm": 1, "dask": "a"}, "one of")])
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(doe.InputError, match=message):
        doe.run(noisy_study(tmp_path), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_the_default_jobs_are_those_of_the_allocation(monkeypatch):
    own = doe.Study(target={"function": "t.py:f", "threads": 2}, factors={"x": [1, 2]}, responses={"y": "minimize"})
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "14")
    assert (choose_jobs(own, None, False, print), choose_jobs(own, 3, False, print)) == (7, 3)
