"""The figures of a tuning's report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..models.anova import ALPHA
from ..verdict.tuning import TuningFindings
from .style import BLUE, GREY, label_left, level_ticks, log_axis, panels, ranked_bars, ring, text


def importance(tuning: TuningFindings, ax: Axes | None = None) -> Axes:
    shares, clear = tuning.factors["importance"].sort_values(kind="stable"), tuning.factors["p_holm"] < ALPHA
    ax = ranked_bars(ax, list(shares.index), shares.to_numpy(), clear[shares.index].to_numpy())
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    ax.set_xlabel("importance")
    return ax


def effect_curves(tuning: TuningFindings, axes: Sequence[Axes] | None = None) -> np.ndarray:
    order = tuning.factors["importance"].sort_values(ascending=False, kind="stable").index
    curves, pick = {name: tuning.curves[name] for name in order if name in tuning.curves}, tuning.parameters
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
            if name in tuning.log_factors:
                log_axis(ax)
        ring(
            ax,
            values.index(pick[name] if pick[name] in values else repr(pick[name]))
            if curve.attrs["levels"]
            else pick[name],
            0,
        )
        ax.axhline(0, color=GREY, linestyle=":", linewidth=1)
        ax.set_title(text(name), fontsize=10)
    # The bands grow without bound far from the runs. The curves set the scale.
    everything = pd.concat(curves.values())
    low, high = min(everything["change"].min(), 0), max(everything["change"].max(), 0)
    margin = max(high - low, 2 * (everything["high"] - everything["low"]).median()) or 1
    for ax in grid:
        ax.set_ylim(max(low - 0.3 * margin, everything["low"].min() - 0.08 * margin), high + 0.3 * margin)
    unit = " (%)" if tuning.curves_in_per_cent else ""
    label_left(grid, f"change in {tuning.response}{unit}")
    return grid
