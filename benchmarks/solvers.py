"""`dpso-ls` beside PyVRP at equal time, against the best known scores.

DOE_DATA=... python -m benchmarks.solvers [--jobs N]      (about 30 minutes of one core)

Each run has one core. Results are kept in benchmarks/work/solvers.jsonl; only missing ones are run.
"""

import argparse
import csv
import json
import os
import time
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

import solver

from .measure import DOE, measure
from .routing_peer import pyvrp_score

OPLIB = Path(os.environ.get("DOE_DATA", ".")) / "oplib"
LOG = Path(__file__).parent / "work" / "solvers.jsonl"
FIGURE = Path(__file__).parents[1] / "docs" / "images" / "gap-against-time.png"
# A group's nodes, the seconds of its headline figure, and the further times that the figure shows.
GROUPS = {
    "paper": (None, 0.02, (0.1,)),
    "small": ((0, 400), 1.0, (0.03, 0.1, 0.3)),
    "medium": ((401, 2000), 10.0, ()),
    "pla7397": ((7397, 7397), 60.0, ()),
}


def published(group: str) -> dict[str, dict[str, str]]:
    low, high = GROUPS[group][0]
    rows = csv.DictReader((OPLIB / "best-known.csv").read_text().splitlines())
    return {row["instance"]: row for row in rows if low <= int(row["nodes"]) <= high}


def run(group: str, name: str, algorithm: str, seconds: float, seed: int) -> dict[str, Any]:
    if group == "paper":
        instance, best = solver.load_suite("paper")[name]
    else:
        instance, best = solver.read(OPLIB / f"{name}.oplib"), float(published(group)[name]["best_known"])
    params = solver.Params() if algorithm == "dpso" else solver.LsParams()
    solver.warm_up("dpso" if algorithm == "dpso" else "dpso-ls")
    began = time.perf_counter()
    if algorithm == "PyVRP":
        # The best prizes in pilots from 1 to 100. OPLib's distances are whole numbers already.
        score = pyvrp_score(instance, seconds, seed, *((100, 1e4) if group == "paper" else (3, 1)))
    else:
        score = solver.solve(instance, params, seed=seed, time_limit=seconds).score
    return {
        "key": [group, name, algorithm, seconds, seed],
        "gap": 100 * (1 - score / best),
        "took": time.perf_counter() - began,
    }


def planned() -> list[tuple[Any, ...]]:
    """Three seeds, except one for PyVRP's long runs and for the figure's further times."""
    keys = []
    for group, (_, headline, further) in GROUPS.items():
        for name in solver.load_suite("paper") if group == "paper" else published(group):
            for seconds in (headline, *further):
                for algorithm in ("dpso-ls", *["PyVRP"] * (group != "pla7397"), *["dpso"] * (group == "small")):
                    thrice = seconds == headline and (algorithm == "dpso-ls" or (algorithm == "PyVRP" and seconds <= 1))
                    keys += [(group, name, algorithm, seconds, seed) for seed in (1, 2, 3)[: 3 if thrice else 1]]
    return keys


def report() -> None:
    import pandas as pd
    from matplotlib.figure import Figure

    rows = [[*each["key"], each["gap"], each["took"]] for each in map(json.loads, LOG.read_text().splitlines())]
    runs = pd.DataFrame(rows, columns=["group", "name", "algorithm", "seconds", "seed", "gap", "took"])
    means = runs.groupby(["group", "seconds", "algorithm"]).agg(
        gap=("gap", "mean"),
        shortfall=("gap", lambda gap: gap.clip(lower=0).mean()),
        worst=("gap", "max"),
        took=("took", "mean"),
    )
    print(means.round(3).to_string())

    figure = Figure(figsize=(7, 4), layout="constrained")
    ax = figure.subplots()
    for algorithm, style, colour in (
        ("dpso-ls", "o-", "#0072b2"),
        ("PyVRP", "s--", "#d55e00"),
        ("dpso", "^:", "#009e73"),
    ):
        gaps = means.loc["small"].xs(algorithm, level="algorithm")["gap"]
        ax.plot(gaps, style, color=colour, label=algorithm)
    for group in ("small", "medium", "pla7397"):
        table = pd.DataFrame(published(group).values()).drop(columns="instance").astype(float)
        for peer, marker in (("ea4op", "D"), ("alns", "*")):
            gap, seconds = (
                (100 * (1 - table[f"{peer}_score"] / table["best_known"])).mean(),
                table[f"{peer}_seconds"].mean(),
            )
            print(f"published {peer} on {group}: {gap:.2f}% at {seconds:.1f} s")
            if group == "small":
                ax.plot(seconds, gap, marker, color="black", label=f"{peer.upper()} (published, other machines)")
    ax.set(
        xscale="log", yscale="log", xlabel="seconds for each instance", ylabel="mean gap to the best known score (%)"
    )
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set_title("The 45 OPLib instances of up to 400 nodes")
    ax.legend(frameon=False)
    figure.savefig(FIGURE, dpi=120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    jobs = parser.parse_args().jobs
    print(
        "doe solve pla7397: {1:.0f} MB".format(
            *measure(DOE, "solve", OPLIB / "pla7397-gen2-50.oplib", "--time-limit", 4)
        )
    )
    LOG.parent.mkdir(exist_ok=True)
    LOG.touch()
    done = {tuple(json.loads(line)["key"]) for line in LOG.read_text().splitlines()}
    for result in Parallel(jobs, return_as="generator")(delayed(run)(*key) for key in planned() if key not in done):
        with LOG.open("a") as log:
            print(json.dumps(result), file=log)
    report()


if __name__ == "__main__":
    main()
