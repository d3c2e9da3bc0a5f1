"""The rounds of a follow-up."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from userfiles.errors import InputError
from userfiles.fonts import with_fallback_fonts

from ..verdict.findings import Findings
from ..verdict.follow_up.outcome import OPEN_STANDINGS
from .style import BLUE, GREY, RED, WIDEST, legend_below, single, text

MOST_SHOWN = 30
_MOST_LABELS = 8
_STYLES = {"goes on, or ends open": (BLUE, "o"), "set aside": (GREY, "s"), "ruled out": ("#000000", "x")}
_RING: dict[str, Any] = {
    "marker": "o",
    "markersize": 9,
    "markerfacecolor": "none",
    "color": RED,
    "markeredgewidth": 1.5,
    "linestyle": "",
}


@with_fallback_fonts
def follow_up(analysis: Findings, ax: Axes | None = None) -> Axes:
    """Draw how far each setting is behind the leader after each round of a follow-up.

    The 95% intervals hold together for all pairs of settings and all rounds, so they allow for the selection.

    Parameters
    ----------
    analysis
        The result of `doe.run` with `follow_up`.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If no follow-up was run.

    Examples
    --------
    >>> import analysis
    >>> import doe
    >>> result = doe.run(doe.init("annealing"), "results", replications=2, follow_up=60)
    >>> analysis.plots.follow_up(result).figure.savefig("follow-up.png")
    """
    followed, is_ours = analysis.followed, ax is None
    if followed is None or not followed.runs:
        raise InputError("There are no rounds to draw. Run the study with follow_up, while several settings are tied.")
    ax, table, labels = single(ax, WIDEST, 3.0), followed.rounds, []
    for number, rows in table.groupby("round"):
        later = table["setting"][table["round"] == min(number + 1, followed.round_count)]
        labels.append(f"{number}\n{len(rows):,} × {rows['replications'].min():,}")
        rows = rows.head(MOST_SHOWN)
        places = number + (np.arange(len(rows)) - (len(rows) - 1) / 2) * min(0.8 / len(rows), 0.15)
        is_open, goes_on = rows["standing"].isin(OPEN_STANDINGS), rows["setting"].isin(later)
        for own, (colour, marker) in zip(
            (is_open & goes_on, is_open & ~goes_on, ~is_open), _STYLES.values(), strict=True
        ):
            bounded = own & np.isfinite(rows["low"]) & np.isfinite(rows["high"])
            ax.vlines(places[bounded], rows["low"][bounded], rows["high"][bounded], color=colour, linewidth=0.7)
            ax.plot(places[own], rows["behind"][own], marker, color=colour, markersize=3)
        picked = rows["setting"] == followed.leader
        ax.plot(places[picked], rows["behind"][picked], **_RING)
    ax.axhline(0, color=GREY, linestyle=":", linewidth=1)
    step = -(-len(labels) // _MOST_LABELS)
    ax.set_xticks(range(1, len(labels) + 1, step), labels[::step], fontsize=8)
    ax.set_xlim(0.5, len(labels) + 0.5)
    ax.set_xlabel("round, with its settings × their replications so far", fontsize=9)
    ax.set_ylabel(f"behind the leader in\n{text(analysis.deciding.own_title, 30, 2)}", fontsize=9)
    handles = [
        Line2D([], [], color=colour, marker=marker, markersize=4, linestyle="") for colour, marker in _STYLES.values()
    ]
    legend_below(ax, [*handles, Line2D([], [], **_RING)], [*_STYLES, "the final leader"], is_ours)
    return ax
