"""Main effects, interactions and contours."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from userfiles.errors import InputError
from userfiles.fonts import with_fallback_fonts

from ..formats import number, p_value
from ..model.response import ResponseAnalysis
from ..model.significance import ALPHA
from ..model.terms import Term
from ..verdict.findings import Findings
from .style import (
    BLUE,
    GREY,
    RED,
    chosen,
    label_left,
    level_ticks,
    line_style,
    log_axis,
    panels,
    picked_levels,
    ring,
    shading,
    text,
)

_MOST_PAIRS = 6
_VISIBLE = 0.1
"""An interaction below this share of the largest effect draws as parallel lines."""


def _p_label(p: float) -> str:
    shown = p_value(p)
    return shown and (f"p < {shown[1:]}" if shown[0] == "<" else f"p = {shown}")


@with_fallback_fonts
def main_effects(analysis: Findings, response: str | None = None, axes: Sequence[Axes] | None = None) -> np.ndarray:
    """Draw the mean response at each level, in a panel for each factor.

    The panels share their y axis. Means have 95% intervals, and a ring marks the picked level.

    Parameters
    ----------
    analysis
        The result of `analysis.analyze` or `doe.run`.
    response
        The name of the response to draw. By default the first, which decides the pick.
    axes
        Matplotlib axes to draw on, one for each panel. By default a new figure is made.

    Returns
    -------
    numpy.ndarray
        The axes of the panels, in one dimension.

    Raises
    ------
    InputError
        If the response is unknown, or too few axes are given.

    Examples
    --------
    >>> import analysis
    >>> result = analysis.analyze(analysis.read_table("examples/results.csv"), "log_error")
    >>> axes = analysis.plots.main_effects(result)
    >>> axes[0].figure.savefig("main-effects.png")
    """
    result = chosen(analysis, response)
    factors = result.layout.factors
    short = all(len(factor.levels) <= 3 for factor in factors)
    grid = panels(axes, len(factors), (2.1, 1.9), 3 if short else 2)
    for i, (ax, factor) in enumerate(zip(grid, factors, strict=True)):
        means, picked = result.level_means(factor.name), analysis.pick.levels.get(factor.name)
        if factor.kind == "continuous":
            places = means["level"].to_numpy(float)
            ax.plot(places, means["mean"], color=BLUE)
            ax.fill_between(places, means["low"], means["high"], color=BLUE, alpha=0.2, linewidth=0)
            if factor.log:
                log_axis(ax)
            if result.layout.sweep:
                places, seen = (
                    np.array(factor.levels, float),
                    result.own_units(result.fit.cell_means + result.fit.offset),
                )
                ax.plot(places, seen, "o", color=GREY, markersize=4)
                means = pd.DataFrame({"mean": seen})
            if picked is not None and not factor.is_part:  # the pick need not lie on a part's line
                ring(ax, picked, np.interp(picked, places, means["mean"]))
        else:
            spread = np.nan_to_num([means["mean"] - means["low"], means["high"] - means["mean"]], posinf=0)
            ax.errorbar(
                factor.compared, means["mean"], None if result.fit.pooled else spread, color=BLUE, marker="o", capsize=4
            )
            heights = dict(zip(factor.compared, means["mean"], strict=True))
            if factor.kind == "centred":
                heights[1] = _centre_mean(result)
                ax.plot(1, heights[1], "s", color=GREY)
            if picked in factor.levels:
                ring(ax, factor.levels.index(picked), heights[factor.levels.index(picked)])
            level_ticks(ax, factor.levels, 16 if short else 22)
        if means["mean"].notna().any() and not factor.is_part:
            overall = result.own_units(result.analysed_level_means(factor.name)["mean"].mean())
            ax.axhline(overall, color=GREY, linestyle=":", linewidth=1)
        own = [result.tests[term].p for term in ((i,), (i, i)) if term in result.tests]
        ax.set_title(text(factor.name, 16 if short else 22), fontsize=10)
        untested = "share" if factor.is_part else "untested"
        ax.set_xlabel(_p_label(min(own)) if result.is_tested(i) else untested, fontsize=9, color="#4d5860")
    label_left(grid, f"mean {result.own_title}")
    return grid


def _centre_mean(result: ResponseAnalysis) -> float:
    centre = {i: np.zeros(1) for i, factor in enumerate(result.layout.factors) if factor.kind == "centred"}
    return float(result.own_units((result.fit.model.margin(centre) @ result.fit.coefficients)[0] + result.fit.offset))


def _pairs(result: ResponseAnalysis) -> list[Term]:
    """A part of a mixture cannot change while another stays."""
    return [term for term in result.tests if len(term) == len(set(term) - set(result.fit.model.parts)) == 2]


def strongest_pairs(result: ResponseAnalysis) -> list[Term]:
    pairs = _pairs(result)
    return sorted(pairs, key=lambda term: (result.tests[term].p, -result.tests[term].sum_sq))[:_MOST_PAIRS]


def pairs_that_matter(result: ResponseAnalysis) -> list[Term]:
    """Significant two-factor interactions that are large enough to see, the largest first."""
    largest = max(map(result.span, result.tests), default=0)
    pairs = [term for term in _pairs(result) if result.tests[term].p < ALPHA]
    return sorted((term for term in pairs if result.span(term) >= _VISIBLE * largest), key=result.span, reverse=True)[
        :_MOST_PAIRS
    ]


def _shown_levels(result: ResponseAnalysis, i: int, most: int) -> tuple[np.ndarray, list[object]]:
    factor = result.layout.factors[i]
    if factor.kind == "continuous":
        coordinates = np.linspace(-1, 1, 3)
        return coordinates, [number(factor.value(at), 3) for at in coordinates]
    shown = [factor.compared[k] for k in np.unique(np.linspace(0, len(factor.compared) - 1, most).round().astype(int))]
    return factor.coordinates[shown], [factor.levels[k] for k in shown]


@with_fallback_fonts
def interactions(analysis: Findings, response: str | None = None, axes: Sequence[Axes] | None = None) -> np.ndarray:
    """Draw up to six two-factor interactions. Lines that are not parallel show an interaction.

    Those that are significant and large enough to see are drawn, or if there are none, those with the lowest p.

    Parameters
    ----------
    analysis
        The result of `analysis.analyze` or `doe.run`.
    response
        The name of the response to draw. By default the first, which decides the pick.
    axes
        Matplotlib axes to draw on, one for each panel. By default a new figure is made.

    Returns
    -------
    numpy.ndarray
        The axes of the panels, in one dimension.

    Raises
    ------
    InputError
        If the response is unknown, the model has no interactions, or too few axes are given.

    Examples
    --------
    >>> import analysis
    >>> result = analysis.analyze(analysis.read_table("examples/results.csv"), "log_error")
    >>> axes = analysis.plots.interactions(result)
    >>> axes[0].figure.savefig("interactions.png")
    """
    result = chosen(analysis, response)
    pairs = pairs_that_matter(result) or strongest_pairs(result)
    if not pairs:
        raise InputError("The model has no interactions to draw. Use a larger design, or an order of 2.")
    grid = panels(axes, len(pairs), (2.6, 2.6), 2)
    for ax, term in zip(grid, pairs, strict=True):
        along, lines = sorted(term, key=lambda i: -len(result.layout.factors[i].levels))
        coordinates, levels = _shown_levels(result, along, 100)
        steps, names = _shown_levels(result, lines, 5)
        handles = []
        for k, at in enumerate(steps):
            rows = result.fit.model.margin({along: coordinates, lines: np.full(len(coordinates), at)})
            handles += ax.plot(rows @ result.fit.coefficients + result.fit.offset, **line_style(k))
        level_ticks(ax, levels, 24)
        ax.set_xlabel(f"{text(result.layout.factors[along].name, 26, 2)}\n{_p_label(result.tests[term].p)}", fontsize=9)
        ax.legend(
            handles,
            [text(name, 12, 1) for name in names],
            title=text(result.layout.factors[lines].name, 26, 2),
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=2 if max(len(str(name)) for name in names) > 5 else 3,
            fontsize=8,
            title_fontsize=9,
            frameon=False,
            columnspacing=0.8,
        )
    label_left(grid, f"mean {result.title}")
    return grid


def contour_pairs(result: ResponseAnalysis) -> list[tuple[int, int]]:
    """All pairs among the four continuous factors that explain most."""
    free = [i for i, factor in enumerate(result.layout.factors) if factor.kind == "continuous" and not factor.is_part]
    free.sort(key=lambda i: -sum(test.sum_sq for term, test in result.tests.items() if i in term))
    return list(combinations(sorted(free[:4]), 2))


@with_fallback_fonts
def contours(analysis: Findings, response: str | None = None, axes: Sequence[Axes] | None = None) -> np.ndarray:
    """Draw the fitted response surface over pairs of continuous factors, with the others at the pick.

    Parameters
    ----------
    analysis
        The result of `analysis.analyze` or `doe.run`.
    response
        The name of the response to draw. By default the first, which decides the pick.
    axes
        Matplotlib axes to draw on, one for each panel. By default a new figure is made.

    Returns
    -------
    numpy.ndarray
        The axes of the panels, in one dimension.

    Raises
    ------
    InputError
        If the response is unknown, fewer than two factors are continuous, or too few axes are given.

    Examples
    --------
    >>> import analysis
    >>> import pandas as pd
    >>> runs = pd.DataFrame({"x": [1, 2, 3] * 3, "y": [1, 1, 1, 2, 2, 2, 3, 3, 3]})
    >>> runs["cost"] = [5.1, 3.9, 5.2, 3.0, 2.1, 3.3, 4.2, 2.9, 4.0]
    >>> result = analysis.analyze(runs, "cost", factors=["x", "y"], surface=True)
    >>> axes = analysis.plots.contours(result)
    >>> axes[0].figure.savefig("contours.png")
    """
    result = chosen(analysis, response)
    pairs, layout = contour_pairs(result), result.layout
    if not pairs:
        raise InputError("Contours need two continuous factors. Analyse with surface=True.")
    grid = panels(axes, len(pairs), (3.2, 2.2), 2, share_y=False)
    pick = picked_levels(analysis, result)
    steps = np.linspace(-1, 1, 41)
    for ax, (i, j) in zip(grid, pairs, strict=True):
        across, up = layout.factors[i], layout.factors[j]
        points = np.repeat(layout.point(pick), len(steps) ** 2, axis=0)
        points[:, i], points[:, j] = (mesh.ravel() for mesh in np.meshgrid(steps, steps))
        heights = result.own_units(result.fit.model.matrix(points) @ result.fit.coefficients + result.fit.offset)
        surface = (across.value(steps), up.value(steps), heights.reshape(len(steps), -1))
        filled = ax.contourf(*surface, levels=8, **shading(result, heights))
        lines = ax.contour(*surface, levels=filled.levels, colors="#1c2329", linewidths=0.6)
        ax.set(xscale="log" if across.log else "linear", yscale="log" if up.log else "linear")
        ax.clabel(lines, fontsize=8, fmt="%.4g")
        ax.plot(
            pick.get(across.name, np.nan),
            pick.get(up.name, np.nan),
            "*",
            color=RED,
            markersize=15,
            markeredgecolor="w",
            clip_on=False,
        )
        ax.set(xlabel=text(across.name, 22, 2), ylabel=text(up.name, 20, 2))
        ax.set_title(f"{text(result.own_title, 22, 1)}\n(lighter is better)", fontsize=9)
    return grid
