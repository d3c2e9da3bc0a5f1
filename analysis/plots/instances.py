"""The figures of a comparison that show single runs: box plots, and progress within the runs."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from userfiles.errors import InputError, suggestion
from userfiles.fonts import with_fallback_fonts
from userfiles.output.names import PANELS_ON_A_PAGE

from ..verdict.convergence import POINTS, WIDEST_SPAN, Convergence, Curves, is_wide
from ..verdict.ranking import RankingFindings
from .style import BLUE, GREY, legend_below, many_lines_style, panels, single, text

_INK = "#1c2329"
_LOG_FROM = 300
"""Positive values that span this factor get a log axis."""


def _chosen(wanted: Sequence[str], known: list[str]) -> list[str]:
    wanted = [wanted] if isinstance(wanted, str) else wanted
    for name in (name for name in wanted if name not in known):
        raise InputError(f"There is no instance {name!r}. {suggestion(name, known)}")
    return list(wanted or known[:PANELS_ON_A_PAGE])


def _scale(ax: Axes, axis: str, values: np.ndarray) -> None:
    values = values[np.isfinite(values)]
    if len(values) and 0 < _LOG_FROM * values.min() < values.max():
        if values.min() < values.max() / WIDEST_SPAN:
            ax.set(**{f"{axis}lim": (values.max() / WIDEST_SPAN, 10 * values.max())})
        ax.set(**{f"{axis}scale": "log"})


@with_fallback_fonts
def box_plots(
    ranking: RankingFindings, instances: Sequence[str] = (), axes: Sequence[Axes] | None = None
) -> np.ndarray:
    samples = ranking.samples
    shown, names = _chosen(instances, samples.instances), samples.algorithms
    grid = panels(axes, len(shown), (2.1, 0.62 + 0.14 * len(names)), 2)
    for ax, instance in zip(grid, shown, strict=True):
        values = [samples.values(instance, name) for name in names]
        boxes = ax.boxplot(
            values,
            orientation="horizontal",
            widths=0.65,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": "#e8ecef", "edgecolor": _INK, "linewidth": 0.6},
            medianprops={"color": _INK, "linewidth": 1.4},
            whiskerprops={"linewidth": 0.6},
            capprops={"linewidth": 0.6},
            flierprops={"markersize": 2.5, "markeredgecolor": GREY},
        )
        boxes["boxes"][names.index(ranking.reference)].set(facecolor=BLUE, alpha=0.55)
        _scale(ax, "x", np.concatenate(values))
        ax.set_ylim(len(names) + 0.6, 0.4)
        ax.set_yticks(range(1, len(names) + 1), [text(name, 20, 1) for name in names])
        ax.set_title(text(ranking.instance_labels[instance], 22, 1), fontsize=9, pad=3)
        ax.tick_params(labelsize=8)
        _few_ticks(ax)
    for ax in grid[-2:]:
        ax.set_xlabel(text(ranking.response, 22, 1), fontsize=9)
    return grid


def _few_ticks(ax: Axes) -> None:
    if ax.get_xscale() == "log":
        ax.xaxis.set_major_locator(LogLocator(numticks=4))
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.locator_params(axis="x", nbins=3)


def _progress(ranking: RankingFindings) -> Convergence:
    if ranking.convergence is None:
        raise InputError(
            "This figure needs traces. Have the target return `trace`, or name a table's column of effort."
        )
    return ranking.convergence


def _draw(ax: Axes, ranking: RankingFindings, curves: Curves) -> None:
    for name, (low, median, high) in curves.quartiles.items():
        style = many_lines_style(ranking.samples.algorithms.index(name), POINTS)
        ax.step(curves.efforts, median, where="post", **style)
        shade = 0.5 / max(len(curves.quartiles), 3)
        ax.fill_between(curves.efforts, low, high, step="post", color=style["color"], alpha=shade, linewidth=0)
    ax.set_xscale("log" if is_wide(curves.efforts[0], curves.efforts[-1]) else "linear")
    ax.tick_params(labelsize=8)
    _few_ticks(ax)


def _legend(ax: Axes, ranking: RankingFindings, is_ours: bool) -> None:
    names = _progress(ranking).algorithms
    handles = [Line2D([], [], **many_lines_style(ranking.samples.algorithms.index(name), 1)) for name in names]
    legend_below(ax, handles, names, is_ours)


@with_fallback_fonts
def convergence(
    ranking: RankingFindings, instances: Sequence[str] = (), axes: Sequence[Axes] | None = None
) -> np.ndarray:
    """With no instances named, the first panel sums up all of them."""
    progress = _progress(ranking)
    with_summary = not instances and len(progress.instances) > 1
    shown = _chosen(instances, progress.instances)[: None if instances else PANELS_ON_A_PAGE - with_summary]
    grid = panels(axes, len(shown) + with_summary, (2.1, 1.6) if len(shown) > 1 else (4.2, 2.8), 2, share_y=False)
    if with_summary:
        _draw(grid[0], ranking, progress.overall)
        grid[0].set_title(f"all {len(progress.instances)} instances", fontsize=9, pad=3, weight="bold")
        grid[0].set_yscale("symlog", linthresh=0.01, linscale=0.5)
        grid[0].set_ylim(bottom=-0.001)
        grid[0].yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
        grid[0].set_ylabel("way left to go", fontsize=9)
    for ax, instance in zip(grid[with_summary:], shown, strict=True):
        _draw(ax, ranking, curves := progress.on(instance))
        _scale(ax, "y", np.array(list(curves.quartiles.values()))[:, 1])
        ax.set_title(text(ranking.instance_labels[instance], 24, 1), fontsize=9, pad=3)
        if (spec := ax.get_subplotspec()) is None or spec.is_first_col() or ax is grid[with_summary]:
            ax.set_ylabel(text(f"best {ranking.response}", 20, 1), fontsize=9)
    for ax in grid[-2:]:
        ax.set_xlabel(text(progress.effort, 24, 1), fontsize=9)
    _legend(grid[0], ranking, axes is None)
    return grid


@with_fallback_fonts
def targets_reached(ranking: RankingFindings, ax: Axes | None = None) -> Axes:
    progress, is_ours = _progress(ranking), ax is None
    shares, ax = progress.targets_reached, single(ax)
    for name, own in shares.items():
        ax.step(shares.index, own, where="post", **many_lines_style(ranking.samples.algorithms.index(name), POINTS))
    ax.set_xscale("log" if is_wide(shares.index[0], shares.index[-1]) else "linear")
    ax.set(ylim=(0, 1.03), ylabel="share of targets reached", xlabel=text(progress.effort, 40, 1))
    ax.yaxis.set_major_formatter(lambda share, _: f"{share:.0%}")
    _legend(ax, ranking, is_ours)
    return ax
