"""The cost of running and storing a function that does nothing, beside Optuna's grid sampler.

python -m benchmarks.overhead
"""

import tempfile
import time
from pathlib import Path

from .measure import DOE, measure

LEVELS = {name: list(range(10)) for name in "abc"}


def write_study(work: Path, factors: str) -> Path:
    (work / "nothing.py").write_text("def run(params, instance, seed):\n    return seed % 7\n")
    lines = [f"factors.{name} = {list(range(10))}" for name in factors]
    path = work / f"{factors}.toml"
    path.write_text("\n".join(['target.function = "nothing.py:run"', 'responses.y = "minimize"', *lines]))
    return path


def optuna_seconds(work: Path) -> float:
    import optuna
    from optuna.storages.journal import JournalFileBackend, JournalStorage

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage = JournalStorage(JournalFileBackend(str(work / "journal.log")))
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.GridSampler(LEVELS))
    began = time.perf_counter()
    study.optimize(lambda trial: sum(trial.suggest_int(name, 0, 9) for name in LEVELS))
    return (time.perf_counter() - began) / len(study.trials)


def main(work: Path) -> None:
    shapes = {
        "1,000 settings × 1,000": (write_study(work, "abc"), 1000),
        "1,000,000 settings": (write_study(work, "abcdef"), 1),
    }
    for name, (study, replications) in shapes.items():
        whole = measure(DOE, "run", study, "--replications", replications, "--out", work / f"whole-{study.stem}")
        print("{}: the whole command with its report {:.0f} s, {:.0f} MB".format(name, *whole))

    from .stopwatch import seconds_to_store

    peer = optuna_seconds(work)
    print(f"Optuna, 1,000 trials: {1e6 * peer:.0f} µs a run")
    small = shapes["1,000 settings × 1,000"][0]
    seconds_to_store(small, work / "imports", replications=1)
    for runs, jobs in ((1000, 1), (20_000, 1), (20_000, 2)):
        each = seconds_to_store(small, work / f"{runs}-{jobs}", replications=runs // 1000, jobs=jobs) / runs
        print(f"{runs:,} runs, {jobs} jobs: {1e6 * each:.0f} µs a run, {peer / each:.0f}x less")
    for name, (study, replications) in shapes.items():
        each = seconds_to_store(study, work / study.stem, replications=replications) / 10**6
        resumed = seconds_to_store(study, work / study.stem, runs=1, replications=replications + 1)
        print(f"{name}: {1e6 * each:.0f} µs a run, {peer / each:.0f}x less; resumed in {resumed:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
