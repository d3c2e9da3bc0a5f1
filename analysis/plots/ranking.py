"""The figures of a comparison of algorithms."""

import math

import numpy as np
from matplotlib.axes import Axes

from userfiles.errors import InputError
from userfiles.fonts import with_fallback_fonts

from ..verdict.convergence import WIDEST_SPAN
from ..verdict.ranking import RankingFindings
from .style import BLUE, GREY, RED, WIDEST, legend_below, many_lines_style, single, text

_INK, _PALE_INK = "#1c2329", "#4d5860"
_NAME_WIDTH = 14


def alike_groups(ranking: RankingFindings) -> list[tuple[int, int]]:
    """The first and last place of each longest run of neighbours among which no two differ significantly."""
    names, groups = ranking.algorithms, list[tuple[int, int]]()
    for first in range(len(names)):
        last = first
        while last + 1 < len(names) and not any(
            ranking.differ(names[last + 1], each) for each in names[first : last + 1]
        ):
            last += 1
        if last > first and (not groups or last > groups[-1][1]):
            groups.append((first, last))
    return groups


@with_fallback_fonts
def critical_difference(ranking: RankingFindings, ax: Axes | None = None) -> Axes:
    """Mean ranks on a line. A bar joins algorithms that do not differ significantly.

    Against a control, those that do differ from it get a star instead.
    """
    names, ranks = ranking.algorithms, ranking.ranks["mean_rank"].to_numpy()
    count, left = len(names), math.ceil(len(names) / 2)
    groups = [] if ranking.control else alike_groups(ranking)
    stars = [" *" if ranking.control and ranking.differ(name, ranking.control) else "" for name in names]
    labels = [text(name, _NAME_WIDTH, 3) + star for name, star in zip(names, stars, strict=True)]
    lines = [each.split("\n") for each in labels]
    # Both axes are laid out in inches.
    step, top = 0.11 + 0.14 * max(map(len, lines)), 0.3 + 0.12 * len(groups)
    margin, depth = 0.5 + 0.068 * max(len(part) for each in lines for part in each), top + step * (left - 0.5)
    line = min(WIDEST - 0.2 - 2 * margin, 3.2)
    ax = single(ax, line + 2 * margin - 0.5, depth + 0.6)
    ax.set(xlim=(-margin, line + margin), ylim=(depth, -0.75))
    ax.set_axis_off()

    def across(rank: float) -> float:
        return line * (rank - 1) / (count - 1)

    ax.plot([0, line], [0, 0], color=_INK, linewidth=1)
    for tick in range(1, count + 1, math.ceil(count / (5 * line))):
        ax.plot([across(tick)] * 2, [0, -0.06], color=_INK, linewidth=1)
        ax.text(across(tick), -0.1, str(tick), ha="center", va="bottom", fontsize=9)
    title = "mean rank (1 is best)" + "; * differs from the control" * bool(ranking.control)
    ax.text(line / 2, -0.28, title, ha="center", va="bottom", fontsize=9, color=_PALE_INK)
    if not math.isnan(ranking.critical_difference):
        ruler = across(min(1 + ranking.critical_difference, count))
        ax.plot([0, ruler], [-0.52, -0.52], color=_INK, linewidth=1, marker="|", markersize=5)
        words = f"Nemenyi's CD = {ranking.critical_difference:.2f}" + " (beyond the axis)" * (ruler >= line)
        ax.text(0, -0.58, words, va="bottom", fontsize=8, color=_PALE_INK)
    for place, (name, rank) in enumerate(zip(names, ranks, strict=True)):
        side, row, end = (-1, place, -0.38) if place < left else (1, count - 1 - place, line + 0.38)
        height, is_control = top + step * row, name == ranking.control
        ax.plot(
            [across(rank), across(rank), end], [0, height, height], color=RED if is_control else GREY, linewidth=0.9
        )
        ax.text(end - side * 0.18, height - 0.02, f"{rank:.2f}", ha="center", va="bottom", fontsize=8, color=_PALE_INK)
        align, weight = "right" if side < 0 else "left", "bold" if is_control else "normal"
        ax.text(end + side * 0.06, height, labels[place], ha=align, va="center", fontsize=8.5, weight=weight)
    for row, (first, last) in enumerate(groups):
        ends = [across(ranks[first]) - 0.05, across(ranks[last]) + 0.05]
        ax.plot(ends, [0.13 + 0.12 * row] * 2, color=BLUE, linewidth=3.5, solid_capstyle="butt")
    return ax


def performance_ratios(ranking: RankingFindings) -> np.ndarray:
    """Instances by algorithms: each cost over the instance's least. Infinite where a run failed or timed out."""
    costs = np.where(ranking.failures == "", ranking.table, np.inf)
    costs = np.maximum(costs, costs[costs > 0].min() / 2)  # a time that was rounded to 0
    least = costs.min(axis=1, keepdims=True)
    least = np.where(np.isfinite(least), least, 1)
    return np.where(np.isfinite(costs), np.minimum(costs, WIDEST_SPAN * least), np.inf) / least


@with_fallback_fonts
def performance_profile(ranking: RankingFindings, ax: Axes | None = None) -> Axes:
    """Dolan and Moré's profile: on what share of the instances each algorithm is within a factor of the best."""
    if not ranking.has_profile:
        raise InputError("A performance profile needs costs above 0 that are minimised, such as run times.")
    ratios, names = dict(zip(ranking.table, performance_ratios(ranking).T, strict=True)), ranking.algorithms
    widest = max(1.01, *(each[np.isfinite(each)].max(initial=1) for each in ratios.values())) ** 1.08
    is_ours, ax = ax is None, single(ax)
    handles, grid = [], np.geomspace(1, widest, 61)
    for name in names:
        steps, place = np.sort(ratios[name][np.isfinite(ratios[name])]), list(ranking.table).index(name)
        factors = np.unique([*steps, *grid])
        style = many_lines_style(place, 1) | {"markevery": factors.searchsorted(grid[place % 12 :: 12]).tolist()}
        shares = steps.searchsorted(factors, "right") / len(ratios[name])
        handles += ax.step(factors, shares, where="post", **style)
    if widest > 4:
        ax.set_xscale("log", base=2 if widest < 300 else 10)
        ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set(xlim=(1, widest), ylim=(0, 1.03), ylabel=f"share of {ranking.unit}s")
    ax.set_xlabel(f"{text(ranking.response, 30, 1)} within this factor of the best")
    ax.yaxis.set_major_formatter(lambda share, _: f"{share:.0%}")
    legend_below(ax, handles, names, is_ours)
    return ax
