"""The comparison's results as Markdown.

python -m benchmarks.tuning.table

Optuna and random search are given, after the fact, their best split for each task and budget.
"""

import json

import pandas as pd
from scipy import stats

from .__main__ import LOG, TASKS

PEERS = ["irace", "optuna", "random"]


def verdict(ours: pd.Series, peer: pd.Series) -> str:
    """By a paired t test over the repeats."""
    clear = stats.ttest_rel(ours, peer).pvalue < 0.05
    return "tie" if not clear else "better" if ours.mean() < peer.mean() else "**worse**"


def shown(losses: pd.Series) -> str:
    digits = 1 if abs(losses.mean()) > 100 else 3
    return f"{losses.mean():.{digits}f} ± {losses.sem():.{digits}f}"


def main() -> None:
    rows = [[*each["key"], each["loss"]] for each in map(json.loads, LOG.read_text().splitlines())]
    runs = pd.DataFrame(rows, columns=["task", "tuner", "budget", "repeat", "loss"])
    for budget, at_budget in runs.groupby("budget"):
        print(f"\n### {budget:,} runs\n")
        print("| Task | `doe tune` | irace | Optuna (split) | Random (split) | Against the best | Half the runs |")
        print("|---|--:|--:|--:|--:|---|---|")
        ranks = []
        for task in (task for task in TASKS if task in set(at_budget["task"])):
            losses = at_budget[at_budget["task"] == task].pivot(index="repeat", columns="tuner", values="loss")
            means = losses.mean()
            chosen = ["doe", *(means[means.index.str.startswith(peer)].idxmin() for peer in PEERS)]
            best = means[chosen[1:]].idxmin()
            cells = [shown(losses[name]) + (f" ({name.partition(':')[2]})" if ":" in name else "") for name in chosen]
            half = f"{shown(losses['doe-half'])}, {verdict(losses['doe-half'], losses[best])}"
            print("|", " | ".join([task, *cells, verdict(losses["doe"], losses[best]), half]), "|")
            ranks.append(means[chosen].rank().to_numpy())
        print("| Mean rank |", " | ".join(f"{rank:.2f}" for rank in sum(ranks) / len(ranks)), "| | |")


if __name__ == "__main__":
    main()
