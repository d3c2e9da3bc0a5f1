"""What running and storing the paper's study cost, beside a bare joblib loop over the same solver calls.

DOE_DATA=... python -m benchmarks.runner

A shared machine's speed can drift by more than the difference sought. So each loop's wall time is
divided by the time that its own solver calls took, and those ratios are compared. One job does
half the replications.
"""

import tempfile
import time
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from solver import warm_up
from solver.targets import dpso, paper_suite


def timed(params: dict[str, Any], instance: str, seed: int) -> float:
    warm_up()
    began = time.perf_counter()
    dpso(params, instance, seed)
    return time.perf_counter() - began


def main(work: Path) -> None:
    import doe

    from .stopwatch import seconds_to_store

    warm_up()
    suite, costs = paper_suite(None), {}
    for jobs in (2, 1):
        wall = seconds_to_store("paper", work / str(jobs), jobs=jobs, replications=5 * jobs)
        runs = doe.read_runs(work / str(jobs)).sample(frac=1, random_state=0)
        calls = list(zip(runs.iloc[:, :6].to_dict("records"), runs["instance"], runs["seed"], strict=True))
        began = time.perf_counter()
        solving = sum(Parallel(jobs)(delayed(timed)(params, suite[name][0], seed) for params, name, seed in calls))
        bare_wall = time.perf_counter() - began
        ours, bare = costs[jobs] = wall / runs["seconds"].sum(), bare_wall / solving
        print(
            f"{jobs} jobs, {len(runs):,} runs: ours {wall:.1f} s ({jobs * ours:.3f} of the solver's time), "
            f"bare {bare_wall:.1f} s ({jobs * bare:.3f}): {ours / bare - 1:+.1%}"
        )
    print(f"two jobs against one: {costs[1][0] / costs[2][0]:.2f}x, bare loop {costs[1][1] / costs[2][1]:.2f}x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
