"""The speed of the paper's study: starting, compiling, one run, and the whole command.

DOE_DATA=... python -m benchmarks.paper
"""

import sys
import tempfile
import time
from pathlib import Path

from .measure import DOE, measure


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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
