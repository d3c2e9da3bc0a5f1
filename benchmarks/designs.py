"""Optimal designs on generated regions and models, beside a plain exchange search and R's AlgDesign.

python -m benchmarks.designs [CASES [FIRST_SEED]]

The peers choose among a grid of allowed points, and all designs are judged by a model matrix that is written here.
RSCRIPT names an Rscript that has AlgDesign.
"""

import os
import subprocess
import sys
import tempfile
import time
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import doe

STARTS, GRID = 100, {2: 21, 3: 9, 4: 5, 5: 3}
ALG_DESIGN = """
words <- commandArgs(TRUE); set.seed(1)
pool <- read.csv("pool.csv"); space <- read.csv("space.csv")
found <- AlgDesign::optFederov(~ . - 1, pool, as.integer(words[1]), criterion = words[2], space = space, nRepeats = 50)
cat(found$rows)
"""


class Case:
    """A box with up to two linear rules and perhaps a category; or a mixture with bounds."""

    def __init__(self, seed: int) -> None:
        self.rng = rng = np.random.default_rng(seed)
        self.is_mixture = seed % 3 == 2
        count = int(rng.integers(3, 5) if self.is_mixture else rng.integers(2, 6))
        self.names, self.criterion = [f"x{i}" for i in range(count)], "I" if seed % 4 == 3 else "D"
        self.low, self.high, self.rules, self.kinds = -np.ones(count), np.ones(count), [], []
        if self.is_mixture:
            self.low, self.high = rng.integers(0, 4, count) / 20, rng.integers(10, 21, count) / 20
        else:
            self.rules = [
                (rng.normal(size=count).round(1), round(rng.uniform(0.3, 1.2), 1))
                for _ in range(seed % 3 + (count < 4))
            ]
            self.kinds = list("abc"[: rng.integers(2, 4)]) if rng.random() < 0.5 else []
        self.terms = [(name,) for name in self.names] + [
            each for each in combinations(self.names, 2) if rng.random() < 0.7
        ]
        self.terms += [(name, name) for name in self.names if not self.is_mixture and rng.random() < 0.6]
        self.space = self.matrix(self.sample())
        self.runs = self.space.shape[1] + int(rng.integers(1, 9))

    def study(self) -> doe.Study:
        factors = {
            name: {"low": low, "high": high}
            for name, low, high in zip(self.names, self.low.tolist(), self.high.tolist(), strict=True)
        }
        terms = [f"I({term[0]}^2)" if len(set(term)) < len(term) else ":".join(term) for term in self.terms]
        sums = [
            (" + ".join(f"({w}) * {name}" for w, name in zip(own, self.names, strict=True)), most)
            for own, most in self.rules
        ]
        return doe.Study(
            factors=factors | ({"kind": self.kinds} if self.kinds else {}),
            responses={"y": "minimize"},
            mixture=self.names if self.is_mixture else None,
            forbidden=[f"{text} > {most}" for text, most in sums],
            design={"kind": "optimal", "runs": self.runs, "criterion": self.criterion},
            analysis={"model": " + ".join(terms + ["kind"] * bool(self.kinds))},
        )

    def allowed(self, points: np.ndarray) -> np.ndarray:
        inside = ((self.low - 1e-9 <= points) & (points <= self.high + 1e-9)).all(axis=1)
        return np.all([inside, *(points @ weights <= most + 1e-9 for weights, most in self.rules)], axis=0)

    def frame(self, points: np.ndarray) -> pd.DataFrame:
        table = pd.DataFrame(points[self.allowed(points)], columns=self.names)
        return table.merge(pd.DataFrame({"kind": self.kinds}), how="cross") if self.kinds else table

    def sample(self) -> pd.DataFrame:
        shape = (20_000, len(self.names))
        return self.frame(
            self.rng.dirichlet(np.ones(shape[1]), shape[0]) if self.is_mixture else self.rng.uniform(-1, 1, shape)
        )

    def grid(self) -> pd.DataFrame:
        if not self.is_mixture:
            return self.frame(
                np.array(list(product(np.linspace(-1, 1, GRID[len(self.names)]), repeat=len(self.names))))
            )
        steps = 40 if len(self.names) == 3 else 20
        firsts = np.array(list(product(range(steps + 1), repeat=len(self.names) - 1))) / steps
        return self.frame(np.column_stack([firsts, 1 - firsts.sum(axis=1)]))

    def matrix(self, table: pd.DataFrame) -> np.ndarray:
        columns = [np.prod([table[name].to_numpy(float) for name in term], axis=0) for term in self.terms]
        columns += [np.ones(len(table))] * (not self.is_mixture) + [table["kind"] == each for each in self.kinds[1:]]
        return np.column_stack(columns).astype(float)

    def loss(self, matrix: np.ndarray) -> float:
        """In proportion to the runs that a given precision would take."""
        inverse = np.linalg.inv(matrix.T @ matrix)
        if self.criterion == "I":
            return float(np.trace(inverse @ (self.space.T @ self.space)) / len(self.space))
        return float(np.exp(np.linalg.slogdet(inverse)[1] / len(inverse)))


def plain_exchange(case: Case, pool: np.ndarray) -> np.ndarray:
    """Each run in turn gives way to the best candidate, until none does."""
    moments, found, ridge = case.space.T @ case.space / len(case.space), [], 1e-8 * np.eye(pool.shape[1])
    for _ in range(STARTS):
        rows, before = case.rng.integers(len(pool), size=case.runs), None
        for _ in range(20):
            if before == (before := sorted(rows)):
                break
            for i in range(case.runs):
                rest = pool[np.delete(rows, i)]
                weights = pool @ np.linalg.inv(rest.T @ rest + ridge)
                gains = (weights * pool).sum(axis=1)
                if case.criterion == "I" and np.linalg.matrix_rank(rest) == pool.shape[1]:
                    gains = ((weights @ moments) * weights).sum(axis=1) / (1 + gains)
                rows[i] = gains.argmax()
        found.append(pool[rows])
    return min(found, key=case.loss)


def alg_design(case: Case, pool: np.ndarray) -> np.ndarray | None:
    """It takes no candidate twice, so it gets three copies."""
    pool = np.vstack([pool] * 3)
    with tempfile.TemporaryDirectory() as folder:
        for name, matrix in {"pool": pool, "space": case.space}.items():
            pd.DataFrame(matrix).add_prefix("c").to_csv(Path(folder, f"{name}.csv"), index=False)
        command = [os.environ["RSCRIPT"], "-e", ALG_DESIGN, str(case.runs), case.criterion]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return None if done.returncode else pool[np.array(done.stdout.split(), int) - 1]


def one_case(seed: int) -> dict[str, object]:
    case, start = Case(seed), time.perf_counter()
    ours = pd.DataFrame(doe.design(case.study()))
    row = {
        "mixture": case.is_mixture,
        "criterion": case.criterion,
        "runs": case.runs,
        "seconds": time.perf_counter() - start,
    }
    assert len(ours) == case.runs and case.allowed(ours[case.names].to_numpy()).all()
    pool, loss = case.matrix(case.grid()), case.loss(case.matrix(ours))
    peers = {
        "exchange": plain_exchange(case, pool),
        "AlgDesign": alg_design(case, pool) if "RSCRIPT" in os.environ else None,
    }
    return row | {name: np.nan if each is None else case.loss(each) / loss for name, each in peers.items()}


def main(cases: int = 30, first: int = 1000) -> None:
    with threadpool_limits(1):
        table = pd.DataFrame([one_case(seed) for seed in range(first, first + cases)])
    print("Our efficiency against each peer; above 1 is better.", table.round(3).to_string(), sep="\n")
    print(table[["exchange", "AlgDesign", "seconds"]].agg(["count", "min", "median", "max"]).round(3))
    factors, start = {f"x{i}": {"low": -1.0, "high": 1.0} for i in range(10)}, time.perf_counter()
    doe.design(doe.Study(factors=factors, responses={"y": "minimize"}, design={"kind": "optimal", "runs": 100}))
    print(f"100 runs for a quadratic in 10 factors: {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
