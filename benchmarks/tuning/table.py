"""The comparison's results as Markdown.

python -m benchmarks.tuning.table

Optuna and random search are given, after the fact, their best split for each task and budget.
"""

import json

import pandas as pd
from scipy import stats

from . import programs
from .__main__ import LOG, TASKS

TUNERS = {
    "doe": "`doe tune`",
    "irace": "irace",
    "optuna": "Optuna (split)",
    "smac": "SMAC3",
    "random": "Random (split)",
}


def verdict(ours: pd.Series, peer: pd.Series) -> str:
    """By a paired t test over the repeats."""
    clear = stats.ttest_rel(ours, peer).pvalue < 0.05
    return "tie" if not clear else "better" if ours.mean() < peer.mean() else "**worse**"


def shown(losses: pd.Series) -> str:
    digits = 1 if abs(losses.mean()) > 100 else 3
    split = losses.name.partition(":")[2]
    return f"{losses.mean():.{digits}f} ± {losses.sem():.{digits}f}" + (f" ({split})" if split else "")


def print_table(title: str, runs: pd.DataFrame) -> None:
    rows, means = {}, {}
    for task in (task for task in TASKS if task in set(runs["task"])):
        losses = runs[runs["task"] == task].pivot(index="repeat", columns="tuner", values="loss")
        if "default" in losses:
            losses = losses.div(losses.pop("default"), axis=0)
        best_split = losses.mean().groupby(lambda name: name.partition(":")[0]).idxmin()
        chosen = {tuner: losses[best_split[tuner]] for tuner in TUNERS if tuner in best_split}
        means[task] = pd.Series({tuner: each.mean() for tuner, each in chosen.items()})
        rows[task] = {TUNERS[tuner]: shown(each) for tuner, each in chosen.items()}
        if len(chosen) > 1:
            peer = chosen[means[task].drop("doe").idxmin()]
            rows[task]["Against the best"] = verdict(losses["doe"], peer)
            rows[task]["Half the runs"] = f"{shown(losses['doe-half'])}, {verdict(losses['doe-half'], peer)}"
    ranks = pd.DataFrame(means).dropna().rank().mean(axis=1)  # among the tuners that ran on every task
    rows["Mean rank"] = {TUNERS[tuner]: f"{rank:.2f}" for tuner, rank in ranks.items()}
    table = pd.DataFrame(rows).T
    table = table[[name for name in (*TUNERS.values(), "Against the best", "Half the runs") if name in table]]
    print(f"\n### {title}\n\n| Task |", " | ".join(table.columns), "|\n|---|" + "--:|" * len(table.columns))
    for task, row in table.fillna("").iterrows():
        print(f"| {task} |", " | ".join(row), "|")


def main() -> None:
    rows = [[*each["key"], each["loss"]] for each in map(json.loads, LOG.read_text().splitlines())]
    runs = pd.DataFrame(rows, columns=["task", "tuner", "budget", "repeat", "loss"])
    real = runs["task"].isin(programs.TASKS)
    if real.any():
        print_table("Real programs", runs[real])
    for budget, at_budget in runs[~real].groupby("budget"):
        print_table(f"{budget:,} runs", at_budget)


if __name__ == "__main__":
    main()
