"""A mixture's surface on a triangle."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from userfiles.errors import InputError
from userfiles.fonts import with_fallback_fonts

from ..formats import number, setting
from ..model.mixture import shares
from ..verdict.findings import Findings
from .style import GREY, RED, chosen, panels, picked_levels, shading, text

_CORNERS = np.array([[0.5, 3**0.5 / 2], [0, 0], [1, 0]])
_STEPS = 90


@with_fallback_fonts
def ternary(analysis: Findings, response: str | None = None, axes: Sequence[Axes] | None = None) -> np.ndarray:
    """Draw a mixture's fitted surface over three of its parts, with all other factors at the pick.

    Of more than three parts, those with the largest shares at the pick are drawn.

    Parameters
    ----------
    analysis
        The result of `analysis.analyze` or `doe.run`.
    response
        The name of the response to draw. By default the first, which decides the pick.
    axes
        Matplotlib axes to draw on: one. By default a new figure is made.

    Returns
    -------
    numpy.ndarray
        The axes that were drawn on, in one dimension.

    Raises
    ------
    InputError
        If the response is unknown, or no three factors are parts of a mixture.

    Examples
    --------
    >>> import analysis
    >>> import pandas as pd
    >>> blends = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0.5, 0.5, 0), (0.5, 0, 0.5), (0, 0.5, 0.5), (0.4, 0.3, 0.3)]
    >>> runs = pd.DataFrame(blends, columns=["p", "q", "r"]).assign(cost=[5, 6, 8, 3, 7, 7, 5.2])
    >>> axes = analysis.plots.ternary(analysis.analyze(runs, "cost", factors=["p", "q", "r"]))
    >>> axes[0].figure.savefig("ternary.png")
    """
    result = chosen(analysis, response)
    layout, model = result.layout, result.fit.model
    if len(model.parts) < 3:
        raise InputError("A ternary plot needs a mixture: three or more factors whose values add up to a constant.")
    (ax,) = grid = panels(axes, 1, (4.3, 3.9), 1)
    point, parts = layout.point(picked_levels(analysis, result)), [layout.factors[i] for i in model.parts]
    (picked,), seen = shares(parts, point[:, model.parts]), shares(parts, layout.points()[:, model.parts])
    lows, highs = seen.min(axis=0), seen.max(axis=0)
    shown = np.sort(np.argsort(-((picked - lows) + 1e-6 * (highs - lows)), kind="stable")[:3])
    others = np.setdiff1d(range(len(parts)), shown)
    # The triangle is what the parts' least shares leave free.
    room = max((picked - lows)[shown].sum(), 1e-9)
    weights = np.array([(a, b, _STEPS - a - b) for a in range(_STEPS + 1) for b in range(_STEPS + 1 - a)]) / _STEPS
    blends, points = lows[shown] + room * weights, np.repeat(point, len(weights), axis=0)
    for k, own in zip(shown, blends.T, strict=True):
        points[:, model.parts[k]] = parts[k].coordinate(own)
    heights = result.own_units(model.matrix(points) @ result.fit.coefficients + result.fit.offset)
    inside = (blends <= highs[shown] + room / _STEPS).all(axis=1) & np.isfinite(heights)
    if np.linalg.matrix_rank(weights[inside]) == 3 and np.ptp(heights[inside]) > result.rounding:
        surface = (*(weights[inside] @ _CORNERS).T, heights[inside])
        filled = ax.tricontourf(*surface, levels=10, **shading(result, heights[inside]))
        ax.clabel(
            ax.tricontour(*surface, levels=filled.levels, colors="#1c2329", linewidths=0.6), fontsize=8, fmt="%.4g"
        )
    ax.fill(*_CORNERS.T, fill=False, edgecolor=GREY)
    on_it = seen[np.isclose(seen[:, others], picked[others], atol=room / _STEPS).all(axis=1)]
    ax.plot(*((on_it - lows)[:, shown] / room @ _CORNERS).T, "o", color="#1c2329", markersize=3.5, clip_on=False)
    ax.plot(
        *((picked - lows)[shown] / room @ _CORNERS), "*", color=RED, markersize=15, markeredgecolor="w", clip_on=False
    )
    for k, (x, y), side in zip(shown, _CORNERS, ("center", "left", "right"), strict=True):
        name = f"{text(parts[k].name, 20, 2)} = {number(lows[k] + room, 3)}"
        ax.text(x, y + (0.04 if y else -0.04), name, ha=side, va="bottom" if y else "top", fontsize=9)
    ax.set(aspect="equal", xlim=(-0.03, 1.03), ylim=(-0.13, 0.99))
    ax.set_axis_off()
    drawn = {parts[k].name for k in shown}
    held = {name: value for name, value in picked_levels(analysis, result).items() if name not in drawn}
    at = f"\nat {text(setting(held), 48, 1)}" if held else ""
    ax.set_title(f"{text(result.own_title, 22, 1)} (lighter is better){at}", fontsize=9)
    return grid
