"""`doe compare` on 100 algorithms, beside an earlier release, which is too slow for the larger table.

git worktree add ../release 16aac65
python -m benchmarks.compare_speed ../release
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from .measure import DOE, measure

ALGORITHMS = 100


def main(release: Path, work: Path) -> None:
    rng = np.random.default_rng(1)
    for instances in (300, 1000):
        costs = rng.lognormal(3, 1, (instances, 1)) * rng.lognormal(
            np.linspace(0, 1, ALGORITHMS), 0.3, (instances, ALGORITHMS)
        )
        table = pd.DataFrame(costs.round(3), [f"p{i}" for i in range(instances)], [f"a{i}" for i in range(ALGORITHMS)])
        table.to_csv(work / "costs.csv", index_label="instance")
        contenders = {"now": {}} | ({"the release": {"PYTHONPATH": str(release.resolve())}} if instances < 1000 else {})
        for name, environment in contenders.items():
            seconds, memory = measure(DOE, "compare", work / "costs.csv", "--out", work / name, **environment)
            print(f"{ALGORITHMS} algorithms × {instances:,} instances, {name}: {seconds:.1f} s, {memory:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder))
