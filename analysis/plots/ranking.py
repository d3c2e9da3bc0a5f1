"""The figures of a comparison of algorithms."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from userfiles.errors import InputError
from userfiles.fonts import with_fallback_fonts

from ..verdict.ranking import RankingFindings
from .style import BLUE, GREY, RED, line_style, single, text

_INK, _PALE_INK = "#1c2329", "#4d5860"
_NAME_WIDTH = 30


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
    labels = [text(name, _NAME_WIDTH, 2) + star for name, star in zip(names, stars, strict=True)]
    lines = [each.split("\n") for each in labels]
    # Both axes are laid out in inches.
    step, top = 0.11 + 0.14 * max(map(len, lines)), 0.3 + 0.12 * len(groups)
    line, depth = 3.5 + 0.1 * min(count, 30), top + step * (left - 0.5)
    margin = 0.65 + 0.075 * max(len(part) for each in lines for part in each)
    ax = single(ax, line + 2 * margin - 0.55, depth + 0.4)
    ax.set(xlim=(-margin, line + margin), ylim=(depth, -0.55))
    ax.set_axis_off()

    def across(rank: float) -> float:
        return line * (rank - 1) / (count - 1)

    ax.plot([0, line], [0, 0], color=_INK, linewidth=1)
    for tick in range(1, count + 1, math.ceil(count / 20)):
        ax.plot([across(tick)] * 2, [0, -0.06], color=_INK, linewidth=1)
        ax.text(across(tick), -0.1, str(tick), ha="center", va="bottom", fontsize=9)
    ax.text(line / 2, -0.34, "mean rank (1 is best)", ha="center", va="bottom", fontsize=9, color=_PALE_INK)
    for place, (name, rank) in enumerate(zip(names, ranks, strict=True)):
        side, row, end = (-1, place, -0.42) if place < left else (1, count - 1 - place, line + 0.42)
        height, is_control = top + step * row, name == ranking.control
        ax.plot(
            [across(rank), across(rank), end], [0, height, height], color=RED if is_control else GREY, linewidth=0.9
        )
        ax.text(end - side * 0.2, height - 0.02, f"{rank:.2f}", ha="center", va="bottom", fontsize=8, color=_PALE_INK)
        align, weight = "right" if side < 0 else "left", "bold" if is_control else "normal"
        ax.text(end + side * 0.06, height, labels[place], ha=align, va="center", fontsize=9, weight=weight)
    for row, (first, last) in enumerate(groups):
        ends = [across(ranks[first]) - 0.05, across(ranks[last]) + 0.05]
        ax.plot(ends, [0.13 + 0.12 * row] * 2, color=BLUE, linewidth=3.5, solid_capstyle="butt")
    return ax


def performance_ratios(ranking: RankingFindings) -> np.ndarray:
    """Instances by algorithms: each cost over the instance's least. Infinite where a run failed or timed out."""
    costs = np.where(ranking.failures == "", ranking.table, np.inf)
    costs = np.maximum(costs, costs[costs > 0].min() / 2)  # a time that was rounded to 0
    least = costs.min(axis=1, keepdims=True)
    return costs / np.where(np.isfinite(least), least, 1)


@with_fallback_fonts
def performance_profile(ranking: RankingFindings, ax: Axes | None = None) -> Axes:
    """Dolan and Moré's profile: on what share of the instances each algorithm is within a factor of the best."""
    if not ranking.has_profile:
        raise InputError("A performance profile needs costs above 0 that are minimised, such as run times.")
    ratios, names = dict(zip(ranking.table, performance_ratios(ranking).T, strict=True)), ranking.algorithms
    widest = max(1.01, *(each[np.isfinite(each)].max(initial=1) for each in ratios.values())) ** 1.08
    ax = single(ax, 5.4 + 0.06 * min(60, max(map(len, names))), max(3.4, 1.2 + 0.2 * len(names)))
    handles, grid = [], np.geomspace(1, widest, 61)
    for place, name in enumerate(names):
        steps = np.sort(ratios[name][np.isfinite(ratios[name])])
        factors = np.unique([*steps, *grid])
        style: dict[str, Any] = line_style(place) | {
            "marker": "os^Dv<>PX*"[(place + place // 5 * 2) % 10],
            "markevery": factors.searchsorted(grid[place % 12 :: 12]).tolist(),
            "linestyle": ("-", "--", ":", "-.")[place // 5 % 4],
        }
        shares = steps.searchsorted(factors, "right") / len(ratios[name])
        handles += ax.step(factors, shares, where="post", linewidth=1.2, **style)
    if widest > 4:
        ax.set_xscale("log", base=2 if widest < 300 else 10)
        ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set(xlim=(1, widest), ylim=(0, 1.03), ylabel=f"share of {ranking.unit}s")
    ax.set_xlabel(f"{text(ranking.response, 30, 1)} within this factor of the best")
    ax.yaxis.set_major_formatter(lambda share, _: f"{share:.0%}")
    labels = [text(name, 60, 1) for name in names]
    ax.legend(handles, labels, fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1.02), handlelength=3)
    return ax
