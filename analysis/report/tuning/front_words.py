"""A tuning's front as people read it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...formats import counted, interval, joined, number
from ...model.layout import label
from ...verdict.front import Front

PICK_RULE = (
    "is the most balanced setting on the front: with each response scaled from its best to its worst there, its own "
    "worst is the least."
)
_MOST_ROWS = 12


def _means(front: Front, row: int) -> str:
    return joined(f"{front.labels[name]} {interval(*own)}" for name, own in front.at(row).items())


def sentences(front: Front, in_words: Callable[[dict[str, Any]], str], baseline: str, where: str) -> list[str]:
    names, pick = joined(front.labels.values()), in_words(front.settings[front.pick])
    if front.exact:
        source = "The target has no noise, so these are its own results."
    elif front.confirmed:
        source = (
            f"These are means of {counted(front.repeats, 'run')} on {where}, with 95% intervals. "
            f"{counted(front.finalists, 'setting')} had those runs, and the front has those that held."
        )
        if front.instances[0] < front.instances[1]:
            source += (
                f" They met {front.instances[0]:,} of the {front.instances[1]:,} instances, so they compare the "
                "settings, but may be far from their means over all."
            )
        if front.blown_up:
            source += (
                f" In {joined(front.blown_up)}, the blow-ups that the model expects stand in for those that were met."
            )
    else:
        source = "These are the models' means and 95% intervals, and are unconfirmed."
    lines = [] if front.sound else ["No setting was shown to meet the limits without failing. These are the others."]
    if front.count == 1:
        lines.append(f"No trade-off was found among {names}. One setting is best in all: {pick}.")
    else:
        spans = (
            f"{front.labels[name]} from {number(own.iloc[:-1].min())} to {number(own.iloc[:-1].max())}"
            for name, own in front.means.items()
        )
        lines.append(f"{front.count:,} settings are on the front, with {joined(spans)}. trade-offs.csv has them.")
        lines.append(f"The pick, {pick}, {PICK_RULE}")
    usual = front.means.iloc[-1]
    beside = "" if usual.isna().any() else f" {baseline[0].upper()}{baseline[1:]} has {_means(front, -1)}."
    return [*lines, f"It has {_means(front, front.pick)}.{beside}", source]


def display(front: Front, factors: list[str], most: int = _MOST_ROWS) -> pd.DataFrame:
    """Of more rows than `most`, an even selection."""
    base = next(row for row, each in enumerate(front.settings) if each == front.settings[-1])
    shown = [base] if front.means.iloc[base].notna().all() else []
    rows = sorted({*np.linspace(0, front.count - 1, most).round().astype(int).tolist(), front.pick, *shown})
    table = {name: [label(front.settings[row].get(name, "")) for row in rows] for name in factors}
    for name, means in front.means.items():
        table[front.labels[name]] = ["" if math.isnan(means[row]) else number(means[row]) for row in rows]
    marks = {base: "the baseline", front.pick: "the pick"}
    return pd.DataFrame(table | {"": [marks.get(row, "") for row in rows]})
