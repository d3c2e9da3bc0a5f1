"""`doe analyze` on a table of a million rows, beside an earlier release, and on a file that unpacks too far.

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

from .measure import DOE, measure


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
        "now, with the roles given": (command + roles, {}),
        "now, finding the roles": (command, {}),
    }
    found = [
        (name, *measure(*line, **environment)) for _ in range(3) for name, (line, environment) in contenders.items()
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
        main(Path(sys.argv[1]), Path(folder))
