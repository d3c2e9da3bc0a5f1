"""How busy a Dask cluster is kept after it grows from 2 to 16 threads, on a target that sleeps.

python -m benchmarks.growing [RELEASE_FOLDER]

With the folder of an earlier release, that is measured too.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster

from .measure import DOE

TARGET = """
import time
def run(params, instance, seed):
    began = time.time()
    time.sleep(0.5)
    with open("times.log", "a") as log:
        print(began, time.time(), file=log)
    return params["x"]
"""
STUDY = """
replications = 300
target.function = "t.py:run"
factors.x = [1, 2]
responses.y = "minimize"
analysis.confirmation = 0
"""


def busy_share(work: Path) -> float:
    (work / "t.py").write_text(TARGET)
    (work / "study.toml").write_text(STUDY)
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        line = [DOE, "run", "study.toml", "--dask", cluster.scheduler_address]
        driver = subprocess.Popen(line, cwd=work, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while not (work / "times.log").exists():
            time.sleep(0.1)
        cluster.scale(8)
        client.wait_for_workers(8)
        grown = time.time()
        driver.wait()
    times = np.maximum(np.loadtxt(work / "times.log"), grown)
    return (times[:, 1] - times[:, 0]).sum() / (16 * (times.max() - grown))


if __name__ == "__main__":
    for name, path in [("now", ""), *(("the release", str(Path(folder).resolve())) for folder in sys.argv[1:])]:
        os.environ["PYTHONPATH"] = path
        with tempfile.TemporaryDirectory() as folder:
            print(f"{name}: {busy_share(Path(folder)):.0%} busy")
