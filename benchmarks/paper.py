"""The speed of the paper's study, beside a bare joblib loop over the same solver calls.

DOE_DATA=... python -m benchmarks.paper      (about seven minutes on two cores)
"""

import sys
import tempfile
import time
from pathlib import Path

from .measure import DOE, measure

HALF = 5


def bare_loop(runs: Path, jobs: int) -> float:
    import pandas as pd
    from joblib import Parallel, delayed
    from joblib.externals.loky import get_reusable_executor

    from solver.targets import dpso, paper_suite

    table, suite = pd.read_csv(runs).query(f"replication <= {HALF}").sample(frac=1, random_state=0), paper_suite(None)
    calls = list(zip(table.iloc[:, :6].to_dict("records"), table["instance"], table["seed"], strict=True))
    began = time.perf_counter()
    Parallel(jobs)(delayed(dpso)(params, suite[name][0], seed) for params, name, seed in calls)
    get_reusable_executor().shutdown()  # so that each loop starts and ends its workers, as ours does
    return time.perf_counter() - began


def table_2() -> None:
    import solver
    from tests.solver import naive

    solver.warm_up()
    problems = [case.instance for case in solver.load_suite("paper").values()]
    began = time.perf_counter()
    for instance in problems:
        for seed in range(30):
            solver.solve(instance, seed=seed)
    compiled, began = (time.perf_counter() - began) / len(problems) / 30, time.perf_counter()
    for one in problems[::6]:
        naive.Swarm(one.coordinates.tolist(), one.scores.tolist(), one.budget, solver.Params(), 1).run()
    plain = (time.perf_counter() - began) / len(problems[::6])
    print(f"a run at Table 2: {1e3 * compiled:.2f} ms; its naive Python twin, on every sixth problem: {plain:.1f} s")


def main(work: Path) -> None:
    # Commands come first: a child's peak memory would count this process's.
    for algorithm in ("dpso", "dpso-ls"):
        command = (sys.executable, "-c", f"import solver; solver.warm_up({algorithm!r})")
        cold, warm = (measure(*command, NUMBA_CACHE_DIR=str(work / "cache"))[0] for _ in range(2))
        print(f"{algorithm}: first start {cold:.1f} s, later ones {warm:.1f} s")
        measure(*command)
    ours, python = (min(measure(*line)[0] for _ in range(5)) for line in ((DOE, "--help"), (sys.executable, "-c", "")))
    print(f"doe --help: {ours:.2f} s; bare Python: {python:.2f} s")
    print("doe run paper: {:.1f} s, {:.0f} MB".format(*measure(DOE, "run", "paper", "--out", work / "whole")))
    table_2()

    from .stopwatch import seconds_to_store

    times = {}
    for jobs in (1, 2):
        # Each does half the replications twice, one before and after the other, so that drift cancels.
        ours = seconds_to_store("paper", work / f"{jobs}a", jobs=jobs, replications=HALF)
        bare = sum(bare_loop(work / "whole/runs.csv", jobs) for _ in range(2))
        ours += seconds_to_store("paper", work / f"{jobs}b", jobs=jobs, replications=HALF)
        times[jobs] = ours, bare
        print(f"{jobs} jobs: running and storing {ours:.1f} s, bare loop {bare:.1f} s ({ours / bare - 1:+.1%})")
    print(f"two jobs against one: {times[1][0] / times[2][0]:.2f}x, bare loop {times[1][1] / times[2][1]:.2f}x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
