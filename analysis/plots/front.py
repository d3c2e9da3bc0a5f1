"""A tuning's front."""

from itertools import combinations

import numpy as np

from userfiles.fonts import with_fallback_fonts

from ..verdict.front import Front
from .style import BLUE, legend_below, panels, ring, text

_PALE, _WIDE = "#9cc4dd", 30
"""Positive values that differ by so large a factor get a logarithmic axis."""


@with_fallback_fonts
def trade_offs(front: Front) -> np.ndarray:
    """A panel for each pair of responses."""
    pairs = list(combinations(front.means, 2))
    grid = panels(None, len(pairs), (4.0, 2.9) if len(pairs) == 1 else (2.2, 2.0), 2, share_y=False)
    for ax, (up, across) in zip(grid, pairs, strict=True):
        x, y = front.means[across].to_numpy(), front.means[up].to_numpy()
        ax.hlines(y, front.low[across], front.high[across], color=_PALE, linewidth=1)
        ax.vlines(x, front.low[up], front.high[up], color=_PALE, linewidth=1)
        (points,) = ax.plot(x[:-1], y[:-1], "o", color=BLUE, markersize=4)
        (baseline,) = ax.plot(x[-1], y[-1], "s", color="#1c2329", markersize=6)
        ring(ax, x[front.pick], y[front.pick])
        for axis, name, values in (("x", across, x), ("y", up, y)):
            least, most = np.nanmin(values), np.nanmax(values)
            is_wide = most > _WIDE * least > 0
            # The means set the scale. An interval from two runs can be many times their whole range.
            margin = 0.15 * (most - least or abs(most) or 1)
            limits = (least / 1.5, most * 1.5) if is_wide else (least - margin, most + margin)
            better = "higher" if front.maximize[name] else "lower"
            ax.set(**{f"{axis}scale": "log" if is_wide else "linear", f"{axis}lim": limits})
            getattr(ax, f"set_{axis}label")(f"{text(front.labels[name], 22, 2)}\n({better} is better)", fontsize=9)
    legend_below(grid[0], [points, baseline], ["on the front", "the baseline"], is_ours=True)
    return grid
