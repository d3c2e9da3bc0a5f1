"""The figures of a tuning's report."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .style import BLUE, GREY, label_left, level_ticks, log_axis, panels, ranked_bars, ring, text


def importance(shares: pd.Series, clear: pd.Series, ax: Axes | None) -> Axes:
    shares = shares.sort_values(kind="stable")
    ax = ranked_bars(ax, list(shares.index), shares.to_numpy(), clear[shares.index].to_numpy())
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    ax.set_xlabel("importance")
    return ax


def effect_curves(
    curves: Mapping[str, pd.DataFrame],
    pick: Mapping[str, Any],
    log: Collection[str],
    change: str,
    axes: Sequence[Axes] | None,
) -> np.ndarray:
    grid = panels(axes, len(curves), (2.3, 2.4), 4)
    for ax, (name, curve) in zip(grid, curves.items(), strict=True):
        values = curve["value"].tolist()
        if curve.attrs["levels"]:
            spread = np.abs(curve[["low", "high"]].to_numpy().T - curve["change"].to_numpy())
            ax.errorbar(range(len(values)), curve["change"], spread, color=BLUE, fmt="o", capsize=4)
            level_ticks(ax, values)
        else:
            ax.plot(values, curve["change"], color=BLUE)
            ax.fill_between(values, curve["low"], curve["high"], color=BLUE, alpha=0.2, linewidth=0)
            if name in log:
                log_axis(ax)
        ring(ax, values.index(pick[name]) if curve.attrs["levels"] else pick[name], 0)
        ax.axhline(0, color=GREY, linestyle=":", linewidth=1)
        ax.set_title(text(name), fontsize=10)
    # The bands grow without bound far from the runs. The curves set the scale.
    everything = pd.concat(curves.values())
    low, high = min(everything["change"].min(), 0), max(everything["change"].max(), 0)
    margin = max(high - low, 2 * (everything["high"] - everything["low"]).median()) or 1
    for ax in grid:
        ax.set_ylim(max(low - 0.3 * margin, everything["low"].min() - 0.08 * margin), high + 0.3 * margin)
    label_left(grid, change)
    return grid
