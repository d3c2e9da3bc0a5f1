"""One run of the paper's DPSO, and all of `doe run paper`, in turns with an earlier release.

git worktree add ../release 16aac65
DOE_DATA=... python -m benchmarks.paper_beside ../release
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TURNS = ("release", "now", "now", "release")

RUNS = """
import json, sys, time
from solver import targets
runs = list(enumerate((params, text) for text, _ in targets.paper_suite(None).values() for params in SETTINGS))
targets.warm_up_dpso()
began = time.process_time()
results = [targets.dpso(params, text, seed) for seed, (params, text) in runs]
spent = time.process_time() - began
traces = [targets.dpso(params | {"trace": True}, text, seed) for seed, (params, text) in runs[::7]]
json.dump([spent / len(runs), results + traces], sys.stdout)
"""


def table_1() -> list[dict[str, float]]:
    factors = tomllib.loads((ROOT / "doe/study/builtin/paper.toml").read_text(encoding="utf-8"))["factors"]
    return [dict(zip(factors, levels, strict=True)) for levels in itertools.product(*factors.values())]


def one_run(source: Path) -> tuple[float, list[dict]]:
    """The mean CPU seconds of a run, over each problem at each setting, and the results."""
    with tempfile.TemporaryDirectory() as folder:
        line, env = [sys.executable, "-c", f"SETTINGS = {table_1()}{RUNS}"], os.environ | {"PYTHONPATH": str(source)}
        mean, results = json.loads(subprocess.check_output(line, cwd=folder, env=env))
        return mean, results


def compare_runs(sources: dict[str, Path]) -> None:
    spent, outcomes = dict.fromkeys(sources, 0.0), []
    for name in TURNS:
        mean, results = one_run(sources[name])
        print(f"{name}: {1000 * mean:.3f} ms a run", flush=True)
        spent[name] += mean
        outcomes.append(results)
    if any(results != outcomes[0] for results in outcomes):
        sys.exit("The results differ from the release's.")
    print(f"{spent['release'] / spent['now']:.2f} times the release's speed, with equal results", flush=True)


def seconds(source: Path, *options: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began, line = time.perf_counter(), [sys.executable, "-m", "doe", "run", "paper", *options]
        subprocess.run(line, cwd=folder, env=os.environ | {"PYTHONPATH": str(source)}, check=True, capture_output=True)
        return time.perf_counter() - began


def main(release: Path) -> None:
    sources = {"release": release.resolve(), "now": ROOT}
    compare_runs(sources)
    for source in sources.values():
        seconds(source, "--replications", "1")  # compiles
    for name in TURNS:
        print(f"{name}: {seconds(sources[name]):.1f} s", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
