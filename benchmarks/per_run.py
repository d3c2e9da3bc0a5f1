"""What a run of a plain function and of a plain command costs, beside an earlier release.

git worktree add ../release 16aac65
python -m benchmarks.per_run ../release
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

TARGETS = {
    "function": ('target.function = "nothing.py:run"', 50_000),
    "command": ('target.command = ["echo", "{a}"]', 1500),
}
TIMING = """
import sys
from benchmarks.stopwatch import seconds_to_store
print(seconds_to_store(sys.argv[1], sys.argv[2], jobs=int(sys.argv[3])))
"""


def microseconds(source: Path, target: str, runs: int, jobs: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        (work / "nothing.py").write_text("def run(params, instance, seed):\n    return seed % 7\n")
        (work / "s.toml").write_text(
            f'replications = {runs // 10}\n{target}\nfactors.a = {list(range(10))}\nresponses.y = "minimize"'
        )
        line = [sys.executable, "-c", TIMING, "s.toml", "out", str(jobs)]
        return 1e6 * float(subprocess.check_output(line, cwd=work, env=os.environ | {"PYTHONPATH": str(source)})) / runs


def main(release: Path) -> None:
    for name, (target, runs) in TARGETS.items():
        for jobs in (1, 2):
            rounds = [
                [microseconds(source, target, runs, jobs) for source in (release, Path(__file__).parents[1])]
                for _ in range(5)
            ]
            before, now = map(statistics.median, zip(*rounds, strict=True))
            print(f"{name}, {jobs} jobs: {now:.1f} µs a run; the release {before:.1f} µs: {now / before - 1:+.0%}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
