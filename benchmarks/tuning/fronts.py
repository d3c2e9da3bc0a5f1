"""`doe tune --front` beside Optuna's samplers, on noisy problems whose front is known.

python -m benchmarks.tuning.fronts [--budgets 40 100 400] [--held-back] [--tuners NAME...] [--problems N]
python -m benchmarks.tuning.fronts --program       PyVRP's route length against its time
python -m benchmarks.tuning.fronts --clock         the time of planning, by the number of responses

A tuner is judged by the true hypervolume of the settings that it puts on its front, as a share of the true front's.
`gp` needs torch. Results are kept in benchmarks/work/fronts.jsonl, and only missing ones are run.
"""

import argparse
import json
import time
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import optuna
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

import doe

from . import ours
from .peers import suggest
from .task import Setting, unit_range

LOG = Path(__file__).parents[1] / "work" / "fronts.jsonl"
KEYS = ["tuner", "family", "budget", "seed"]
SAMPLERS = {"tpe": "TPESampler", "nsga2": "NSGAIISampler", "gp": "GPSampler"}
MOST_GP_TRIALS = 100
"""Its time grows with the cube of the trials, so beyond so many it gets several runs for each."""
Truth = Callable[[np.ndarray, float], np.ndarray]
"""Of the factors that set the place on the front, and of how far the others are from their best."""


def convex(x: np.ndarray, off: float) -> np.ndarray:
    """Like ZDT1 (Zitzler et al. 2000)."""
    return np.array([x[0], (1 + off) * (1 - np.sqrt(x[0] / (1 + off)))])


def effort(x: np.ndarray, off: float) -> np.ndarray:
    """An error that falls with the iterations, against their time."""
    iterations = 30 ** x[0]
    return np.array([(1 + 2 * off) / iterations**0.7, iterations * (1 + off / 2)])


def sphere(x: np.ndarray, off: float) -> np.ndarray:
    """Like DTLZ2 (Deb et al. 2005), with three responses."""
    a, b = x * np.pi / 2
    return (1 + off) * np.array([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])


def concave(x: np.ndarray, off: float) -> np.ndarray:
    """Like ZDT2."""
    return np.array([x[0], (1 + off) * (1 - (x[0] / (1 + off)) ** 2)])


def broken(x: np.ndarray, off: float) -> np.ndarray:
    """Like ZDT3, in three pieces."""
    share = x[0] / (1 + off)
    return np.array([x[0], (1 + off) * (2 - np.sqrt(share) - share / 2 * np.sin(6 * np.pi * x[0]))])


def plane(x: np.ndarray, off: float) -> np.ndarray:
    """Like DTLZ1 without its ripples, with three responses."""
    return (1 + off) * np.array([x[0] * x[1], x[0] * (1 - x[1]), 1 - x[0]])


def corners(x: np.ndarray, off: float) -> np.ndarray:
    """Four responses: the squared distances from four points."""
    return ((x - np.array([[0.2, 0.2], [0.2, 0.8], [0.8, 0.2], [0.8, 0.8]])) ** 2).sum(axis=1) + off / 3


FAMILIES: dict[str, tuple[Truth, int, bool]] = {
    "convex": (convex, 1, False),
    "effort": (effort, 1, False),
    "sphere": (sphere, 2, False),
    "concave": (concave, 1, True),
    "broken": (broken, 1, True),
    "plane": (plane, 2, True),
    "corners": (corners, 2, True),
}
"""Each with the number of factors that set the place on its front, and whether it is held back."""


@dataclass(frozen=True)
class Problem:
    factors: dict[str, Any]
    run: Callable[[Setting, str, int], list[float]]
    mean: Callable[[Setting], np.ndarray]
    count: int
    front: np.ndarray | None = None


def draw_problem(family: str, seed: int) -> Problem:
    """Up to eight further factors, and a choice. The noise is 2 to 15% of the front's extent, and partly shared."""
    (truth, places, _), rng = FAMILIES[family], np.random.default_rng([seed, *family.encode()])
    others = int(rng.integers(1, 9))
    best, weights = rng.uniform(0.1, 0.9, others), 12 * rng.dirichlet(np.ones(others))
    levels = dict(zip("abc", rng.permutation([0, 0.15, 0.4]), strict=True)) if rng.random() < 0.5 else {}
    front = np.array([truth(x, 0) for x in rng.random((3000, places))])
    front = front[[not ((front <= each).all(axis=1) & (front < each).any(axis=1)).any() for each in front]]
    noise, shared = 0.02 * 7.5 ** rng.random(), rng.choice([0, 0.7])

    def mean(setting: Setting) -> np.ndarray:
        x = np.array([setting[f"x{i}"] for i in range(places + others)])
        return truth(x[:places], weights @ (x[places:] - best) ** 2 + levels.get(setting.get("kind"), 0))

    def run(setting: Setting, _: str, run_seed: int) -> list[float]:
        own = np.random.default_rng([run_seed, zlib.crc32(repr(sorted(setting.items())).encode())])
        luck = shared * np.random.default_rng(run_seed).normal(size=front.shape[1])
        luck += (1 - shared**2) ** 0.5 * own.normal(size=front.shape[1])
        values = mean(setting)
        return (values + noise * luck * (values if truth is effort else np.ptp(front, axis=0))).tolist()

    factors = {f"x{i}": unit_range() for i in range(places + others)} | ({"kind": list(levels)} if levels else {})
    return Problem(factors, run, mean, front.shape[1], front)


def hypervolume(points: np.ndarray, front: np.ndarray) -> float:
    """As a share of the `front`'s, up to a tenth beyond its worst values. This counts random points."""
    low, extent = front.min(axis=0), np.ptp(front, axis=0)
    probes = low + 1.1 * extent * np.random.default_rng(0).random((20_000, len(low)))

    def dominated(own: np.ndarray) -> int:
        left = probes
        for point in own:
            left = left[(left < point).any(axis=1)]
        return len(probes) - len(left)

    return dominated(points) / dominated(front)


def our_front(problem: Problem, budget: int, seed: int) -> list[Setting]:
    responses = {f"y{k}": "minimize" for k in range(problem.count)}
    study = doe.Study(
        target=problem.run, factors=problem.factors, responses=responses, budget=budget, seed=seed, front=True
    )
    with threadpool_limits(1):
        return ours.findings(study).front.settings[:-1]


def peer_front(sampler: str, problem: Problem, budget: int, seed: int) -> list[Setting]:
    """Its best trials. NSGA-II's population is a fifth of them, up to its default of 50."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    split, seeds = -(-budget // MOST_GP_TRIALS) if sampler == "gp" else 1, np.random.default_rng(seed)

    def objective(trial: optuna.Trial) -> list[float]:
        setting = suggest(trial, problem.factors)
        return np.mean([problem.run(setting, "", int(seeds.integers(2**31))) for _ in range(split)], axis=0).tolist()

    more = {"population_size": min(budget // 5, 50)} if sampler == "nsga2" else {}
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        kind = getattr(optuna.samplers, SAMPLERS[sampler])(seed=seed, **more)
        study = optuna.create_study(directions=["minimize"] * problem.count, sampler=kind)
        study.optimize(objective, n_trials=budget // split)
    return [trial.params for trial in study.best_trials]


def true_means(tuner: str, problem: Problem, budget: int, seed: int) -> np.ndarray:
    found = peer_front(tuner, problem, budget, seed) if tuner in SAMPLERS else our_front(problem, budget, seed)
    return np.array(list(map(problem.mean, found)))


def measure(tuner: str, family: str, budget: int, seed: int) -> dict[str, Any]:
    problem = draw_problem(family, seed)
    means = true_means(tuner, problem, budget, seed)
    row = dict(zip(KEYS, (tuner, family, budget, seed), strict=True))
    return row | {"volume": hypervolume(means, problem.front), "settings": len(means)}


def on_a_program(tuners: list[str], budget: int = 100, repeats: int = 4) -> None:
    """Each setting on a front is judged by six fresh runs. The best front is that of all tuners together."""
    from . import programs

    factors = programs.TASKS["pyvrp"].factors
    factors = {"iterations": {"low": 5, "high": 200, "log": True}} | {
        name: factors[name] for name in ("neighbours", "more", "exhaustive", "SwapTails", "Swap21", "history")
    }

    def run(setting: Setting, _: str, seed: int) -> list[float]:
        began = time.process_time()
        length = programs.routing(programs.TASKS["pyvrp"].baseline | setting, "0/0", seed)
        return [length, time.process_time() - began]

    problem = Problem(factors, run, lambda each: np.mean([run(each, "", seed) for seed in range(6)], axis=0), 2)
    keys = [(tuner, seed) for seed in range(repeats) for tuner in tuners]
    found = Parallel(-1)(delayed(true_means)(tuner, problem, budget, seed) for tuner, seed in keys)
    every = np.vstack(found)
    best = every[[not (every < each).all(axis=1).any() for each in every]]
    volumes = pd.Series([hypervolume(each, best) for each in found]).groupby([tuner for tuner, _ in keys])
    print(f"Lengths and seconds from {best.min(axis=0)} to {best.max(axis=0)}\n{volumes.agg(['mean', 'sem']).round(3)}")


def clock() -> None:
    for budget in (100, 400, 2000):
        seconds = {}
        for count in (1, 3):
            began = time.process_time()
            for seed in range(3):
                problem = draw_problem("sphere", seed)
                ours.findings(
                    doe.Study(
                        target=lambda *run, own=problem.run, count=count: own(*run) if count > 1 else [sum(own(*run))],
                        factors=problem.factors,
                        responses={f"y{k}": "minimize" for k in range(count)},
                        budget=budget,
                        front=count > 1,
                    )
                )
            seconds[count] = (time.process_time() - began) / 3
        print(f"{budget} runs: {seconds[1]:.2f} s for one, {seconds[3]:.2f} s for three")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--budgets", nargs="*", type=int, default=[40, 100, 400])
    parser.add_argument("--problems", type=int, default=4, help="for each family and budget")
    parser.add_argument("--tuners", nargs="*", default=["doe", *SAMPLERS], help="any other name is a label for ours")
    for flag in ("--held-back", "--program", "--clock"):
        parser.add_argument(flag, action="store_true")
    options = parser.parse_args()
    if options.program or options.clock:
        with threadpool_limits(1):
            return on_a_program(options.tuners) if options.program else clock()

    LOG.parent.mkdir(exist_ok=True)
    LOG.touch()
    rows = {tuple(row[key] for key in KEYS): row for row in map(json.loads, LOG.read_text().splitlines())}
    wanted = [
        (tuner, family, budget, seed)
        for budget in options.budgets
        for seed in range(options.problems)
        for family, (*_, held_back) in FAMILIES.items()
        for tuner in options.tuners
        if held_back == options.held_back
    ]
    for row in Parallel(-1, return_as="generator_unordered")(
        delayed(measure)(*key) for key in wanted if key not in rows
    ):
        rows[tuple(row[key] for key in KEYS)] = row
        with LOG.open("a") as log:
            print(json.dumps(row), file=log)
    volumes = pd.DataFrame([rows[key] for key in wanted]).pivot(index=KEYS[1:], columns="tuner", values="volume")
    print("Mean rank", volumes.rank(axis=1, ascending=False).groupby("budget").mean().round(2), sep="\n")
    print("Mean share of the true hypervolume", volumes.groupby("budget").mean().round(3), sep="\n")
    return None


if __name__ == "__main__":
    main()
