"""Ends a study as a batch system does, with SIGTERM to all its processes in random order, and resumes it each time.

python -m benchmarks.terminations

The targets die of the signal, report it as an error, or catch it and print a poor result.
"""

import contextlib
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import doe

PROGRAM = """
case $1 in
    1) trap 'exit 1' TERM ;;
    2) trap 'echo 999; exit 0' TERM ;;
esac
sleep 0.1 & wait $! || exit
echo $(($1 * 10 + $2 % 7))
"""
STUDY = """
target.command = ["sh", "program.sh", "{x}", "{seed}"]
factors.x = [1, 2, 3, 4]
responses.y = "minimize"
analysis.confirmation = 0
"""


def terminate_and_resume(work: Path, terminations: int, seed: int = 1) -> dict[str, int]:
    """The terminations that met a running study, the runs blamed, and the results that differ from the formula."""
    (work / "program.sh").write_text(PROGRAM)
    (work / "study.toml").write_text(f"replications = {5 * terminations + 3}{STUDY}")
    line, rng, met = [sys.executable, "-m", "doe", "run", "study.toml", "--jobs", "2"], random.Random(seed), 0
    for _ in range(terminations):
        driver = psutil.Popen(line, cwd=work, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while driver.poll() is None and not driver.children():
            time.sleep(0.01)
        time.sleep(rng.uniform(0, 1.8))
        with contextlib.suppress(psutil.Error):
            processes = [driver, *driver.children(recursive=True)]
            met += len(processes) > 1
            for process in rng.sample(processes, len(processes)):
                with contextlib.suppress(psutil.Error):
                    process.send_signal(signal.SIGTERM)
                time.sleep(rng.choice([0, 0, 0.01, 0.05]))
        driver.wait()
    subprocess.run(line, cwd=work, capture_output=True, check=True)
    runs = doe.read_runs(work / "study-results")
    wrong = runs["y"] != 10 * runs["x"].astype(int) + runs["seed"] % 7
    return {"met": met, "runs": len(runs), "blamed": int((runs["status"] != "ok").sum()), "wrong": int(wrong.sum())}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(terminate_and_resume(Path(folder), 50))
