"""Following the verdict's next step twice, beside one central composite design with as many runs.

python -m benchmarks.next_steps [SURFACES [FIRST_SEED]]

A surface is a turned bowl in 2 to 4 factors, and every other one flattens far from its optimum. The first design is a
factorial with centre points, on ranges that hold the optimum in half of the cases. The composite design is tried on
those ranges, and on ranges three times as wide, which always hold it.
"""

import ast
import math
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import special_ortho_group

import doe
from doe.by_hand.driver import store_results

CENTRE, HALF_WIDTH = 100.0, 5.0


class Surface:
    def __init__(self, seed: int) -> None:
        self.rng = rng = np.random.default_rng(seed)
        count = int(rng.integers(2, 5))
        self.names, self.is_inside, self.flattens = [f"x{i}" for i in range(count)], seed % 2 == 0, seed % 4 > 1
        self.optimum = rng.uniform(-0.9, 0.9, count)
        if not self.is_inside:
            self.optimum = rng.uniform(-2, 2, count)
            self.optimum[0] = rng.choice([-1, 1]) * rng.uniform(1.2, 2.8)
        self.root = special_ortho_group.rvs(count, random_state=rng) * rng.uniform(0.5, 1.5, count)
        self.noise = math.exp(rng.uniform(math.log(0.03), math.log(0.5)))

    def offsets(self, table: pd.DataFrame) -> np.ndarray:
        return (table[self.names].to_numpy(float) - CENTRE) / HALF_WIDTH - self.optimum

    def excess(self, table: pd.DataFrame) -> np.ndarray:
        bowl = np.square(self.offsets(table) @ self.root).sum(axis=1)
        return 4 * np.log1p(bowl / 4) if self.flattens else bowl

    def study(self, width: float, replications: int, **design: object) -> doe.Study:
        ends = {"low": CENTRE - width * HALF_WIDTH, "high": CENTRE + width * HALF_WIDTH}
        factors = dict.fromkeys(self.names, ends)
        return doe.Study(factors=factors, responses={"y": "minimize"}, replications=replications, design=design)

    def tried(self, study: doe.Study, most: int | None = None, **options: object):
        """The verdict once the first `most` of the runs that are asked for have been told, and their number."""
        runs = doe.ask(study, **options)[:most]
        runs = runs.assign(y=self.excess(runs) + self.rng.normal(0, self.noise, len(runs)))
        return store_results(study, runs, options["out"], amend=False)[0], len(runs)


def one_surface(seed: int) -> dict[str, object]:
    surface, spent, steps = Surface(seed), 0, []
    study = surface.study(1, 1, center_points=3)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        options = {"out": str(Path(folder, "steps")), "design": True}
        for _ in range(3):
            result, runs = surface.tried(study, **options)
            spent += runs
            if not result.next_step:
                break
            steps.append(result.next_step.kind)
            call = ast.parse(result.summary()[-1], mode="eval").body
            options = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
        picks = {"next steps": result.pick.parameters}
        size = len(doe.design(surface.study(1, 1, kind="central-composite")))
        for name, width in {"composite": 1, "wide composite": 3}.items():
            # Whole replicates, and centre points for the runs that are left.
            replications = max(spent // size, 1)
            centres = 1 + max(math.ceil(spent / replications) - size, 0)
            classical = surface.study(width, replications, kind="central-composite", center_points=centres)
            picks[name] = surface.tried(classical, out=str(Path(folder, name)), design=True)[0].pick.parameters
    table = pd.DataFrame(picks).T
    distances = dict(zip(picks, np.linalg.norm(surface.offsets(table), axis=1), strict=True))
    return {
        "optimum": "inside" if surface.is_inside else "outside",
        "runs": spent,
        "steps": ", ".join(steps[:2]),
        **distances,
    }


def main(count: int = 120, first: int = 5000) -> None:
    table = pd.DataFrame(Parallel(n_jobs=-1)(delayed(one_surface)(seed) for seed in range(first, first + count)))
    print("The pick's mean distance from the optimum, in half widths of the first ranges:")
    print(pd.concat([table, table.assign(optimum="all")]).groupby("optimum").mean(numeric_only=True).round(2))
    print(table.groupby(["optimum", "steps"]).agg(count=("runs", "size"), distance=("next steps", "mean")).round(2))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
