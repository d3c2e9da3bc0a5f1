"""Generate the `demo` suite from its seed and prove each optimum with CP-SAT.

python scripts/demo_suite.py           check the shipped files and optima
python scripts/demo_suite.py --write   write them again
"""

import sys
from collections.abc import Iterator

import numpy as np
from ortools.sat.python import cp_model

from solver import Instance
from solver.suites import DATA, chao_text

SEED = 2011
SCALE = 10**6


def generate() -> Iterator[Instance]:
    """Two maps of each of the paper's sizes, with four budgets each."""
    rng = np.random.default_rng(SEED)
    for count in (21, 32, 33):
        for letter in "ab":
            points = rng.uniform(0, 20, (count, 2)).round(1)
            points[:2] = rng.uniform(8, 12, (2, 2)).round(1)
            scores = 5 * rng.integers(1, 11, count)
            scores[:2] = 0
            for budget in (25, 40, 55, 70):
                name = f"n{count}{letter}-{budget}"
                yield Instance.from_coordinates(points, scores, budget, end=1, name=name)


def prove(instance: Instance) -> int:
    """The optimum. Distances are rounded down, so CP-SAT's bound holds for the true ones too."""
    model, distance = cp_model.CpModel(), instance.distances()
    inner = [node for node in range(len(instance)) if node not in (instance.start, instance.end)]
    skipped = {node: model.new_bool_var("") for node in inner}
    arcs = {(a, b): model.new_bool_var("") for a in [instance.start, *inner] for b in [*inner, instance.end] if a != b}
    model.add_circuit(
        [(a, b, used) for (a, b), used in arcs.items()]
        + [(node, node, skip) for node, skip in skipped.items()]
        + [(instance.end, instance.start, True)]
    )
    model.add(sum(int(distance[arc] * SCALE) * used for arc, used in arcs.items()) <= int(instance.budget * SCALE))
    model.maximize(sum(int(instance.scores[node]) * (1 - skip) for node, skip in skipped.items()))

    exact = cp_model.CpSolver()
    exact.parameters.num_workers, exact.parameters.linearization_level = 1, 2
    if exact.solve(model) != cp_model.OPTIMAL:
        sys.exit(f"{instance.name}: no proof")
    if sum(distance[arc] for arc, used in arcs.items() if exact.value(used)) > instance.budget:
        sys.exit(f"{instance.name}: the best tour fits only with rounded distances; raise SCALE")
    return round(exact.objective_value)


def main() -> None:
    files = {"best-known.csv": "instance,best_known\n"}
    for instance in generate():
        files[f"{instance.name}.txt"] = chao_text(instance)
        files["best-known.csv"] += f"{instance.name},{prove(instance)}\n"
    for name, text in files.items():
        path = DATA / "demo" / name
        if "--write" in sys.argv:
            path.write_text(text)
        elif path.read_text() != text:
            sys.exit(f"{name} differs from what the seed and the proofs give")
    print(f"{len(files) - 1} optima proved")


if __name__ == "__main__":
    main()
