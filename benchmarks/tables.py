"""`doe analyze` on a table of a million rows, beside an earlier release; on many columns; and on a file too large.

git worktree add ../release 16aac65
python -m benchmarks.tables ../release
"""

import gzip
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import analysis

from .measure import DOE, measure


def with_many_columns(work: Path) -> None:
    """The time to read and analyse 2,000 runs, beside further results of every kind."""
    runs, rng = pd.DataFrame(product([50, 100], ["ga", "sa"], range(10), range(50))), np.random.default_rng(2)
    runs = runs.set_axis(["pop", "algo", "instance", "seed"], axis=1).assign(cost=rng.normal(9, 1, 2000).round(3))
    kinds = [lambda: rng.random(2000).round(4), lambda: rng.poisson(3, 2000), lambda: rng.choice(["up", "down"], 2000)]
    for columns in (20, 20, 200):  # the first warms up
        more = pd.DataFrame({f"m{i}x": kinds[i % 3]() for i in range(columns - runs.shape[1])})
        pd.concat([runs, more], axis=1).to_csv(work / "wide.csv", index=False)
        began = time.perf_counter()
        analysis.analyze(analysis.read_table(work / "wide.csv"), "cost").summary()
        print(f"{columns} columns: {time.perf_counter() - began:.2f} s")


def main(release: Path, work: Path) -> None:
    levels = {
        "pop": [50, 100],
        "algo": ["ga", "sa"],
        "mut": [0.01, 0.1],
        "depth": range(5),
        "instance": range(250),
        "seed": range(100),
    }
    runs, rng = pd.DataFrame(product(*levels.values()), columns=list(levels)), np.random.default_rng(1)
    runs = runs.assign(status="ok", cost=(100 / runs["pop"] + runs["instance"] + rng.normal(size=len(runs))).round(4))
    runs.assign(seconds=rng.uniform(1, 2, len(runs)).round(3)).to_csv(work / "runs.csv", index=False)
    command = [DOE, "analyze", work / "runs.csv", "--response", "cost", "--out", work / "out"]
    roles = ["--paired", "seed", "--instance", "instance"]
    contenders = {
        "the release, with the roles given": (command + roles, {"PYTHONPATH": str(release.resolve())}),
        "the release, finding the roles": (command, {"PYTHONPATH": str(release.resolve())}),
        "now, with the roles given": (command + roles, {}),
        "now, finding the roles": (command, {}),
    }
    found = [
        (name, *measure(*line, **environment)) for _ in range(2) for name, (line, environment) in contenders.items()
    ]
    print(
        pd.DataFrame(found, columns=[f"{len(runs):,} rows", "seconds", "MB"])
        .groupby(f"{len(runs):,} rows")
        .median()
        .round(1)
    )

    (work / "bomb.csv.gz").write_bytes(gzip.compress(b"1,2\n" * 2**24) * 160)
    began = time.perf_counter()
    done = subprocess.run([DOE, "analyze", work / "bomb.csv.gz", "--response", "y"], capture_output=True)
    print(f"A file that unpacks to 10 GiB: exit status {done.returncode} after {time.perf_counter() - began:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        with_many_columns(Path(folder))
        main(Path(sys.argv[1]), Path(folder))
