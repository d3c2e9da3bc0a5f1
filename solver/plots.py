"""Drawing tours, their times and their convergence. Each function takes matplotlib axes, or makes its own."""

import math
from itertools import cycle, pairwise
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, MultipleLocator

from userfiles.errors import InputError
from userfiles.fonts import drawable, with_fallback_fonts, without_glyph_warnings

from .distances import GEOGRAPHIC
from .instance import Instance
from .result import Result
from .timing import time_text

__all__ = ["plot_convergence", "plot_schedule", "plot_tour"]

_BLUE, _RED, _WINDOW = "#0072b2", "#d55e00", "#e8ebed"
_COLOURS = (_BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#7f3c8d", "#8c6d31", "#b8b000")
"""For the vehicles, in turn."""
_LANDMARKS = 200
"""Without coordinates, nodes are placed by their distances to at most so many of them."""
_CROWDED = 500
"""From so many nodes on, lines are thin and the legend has a fixed place."""
_MOST_LABELLED = 40
"""With more visits than this, nodes get no labels and tours no arrows."""


def _plain(text: object) -> str:
    return drawable(str(text)).replace("$", r"\$")


def _positions(instance: Instance) -> np.ndarray:
    if instance.coordinates is not None:
        return instance.coordinates[:, ::-1] if instance.metric in GEOGRAPHIC else instance.coordinates
    # Only distances are known: place the nodes by their two main axes, seen from the landmarks.
    nodes, landmarks = np.arange(len(instance))[:, None], np.arange(0, len(instance), 1 + len(instance) // _LANDMARKS)
    apart = np.minimum(instance.distance(nodes, landmarks), instance.distance(landmarks, nodes))
    squared = np.minimum(apart, 1.5 * apart[np.isfinite(apart)].max()) ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    return np.pad(axes * np.sqrt(sizes / 2), ((0, 0), (0, 1)))[:, :2]


@with_fallback_fonts
def plot_tour(instance: Instance, result: Result, ax: Axes | None = None) -> Axes:
    """Draw the tours among all nodes. Visited nodes are filled, required ones ringed, and area shows score.

    Parameters
    ----------
    instance : Instance
        The problem. If it has no coordinates, positions are estimated from its distances.
    result : Result
        What `solver.solve` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. A new figure by default.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import solver
    >>> from solver.plots import plot_tour
    >>> instance = solver.Instance.from_coordinates([(0, 0), (3, 4), (6, 0)], scores=[0, 5, 8], budget=16)
    >>> plot_tour(instance, solver.solve(instance)).figure.savefig("tour.png")
    """
    ax = ax or Figure(figsize=(6, 6), layout="constrained").subplots()
    points, visited = _positions(instance), [node for tour in result.tours for node in tour]
    is_sparse = len(visited) <= _MOST_LABELLED
    areas = min(90, 6000 / len(instance)) * (0.15 + instance.scores / (instance.scores.max() or 1))
    ax.scatter(points[:, 0], points[:, 1], s=areas, facecolors="white", edgecolors="#8b959c", linewidths=0.7)
    busy = [list(tour) for tour in result.tours if tour != instance.idle_tour or instance.vehicles == 1]
    for vehicle, (tour, colour) in enumerate(zip(busy, cycle(_COLOURS)), start=1):
        label = f"vehicle {vehicle}" if 1 < len(busy) <= len(_COLOURS) else None
        ax.plot(*points[tour].T, color=colour, linewidth=1.4 if len(instance) < _CROWDED else 0.6, label=label)
        ax.scatter(points[tour, 0], points[tour, 1], s=areas[tour], color=colour, zorder=3)
        for tail, head in pairwise(points[tour]) if is_sparse and instance.extensions else ():
            arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", tail + 0.55 * (head - tail), tail, arrowprops=arrow | {"mutation_scale": 14})
    if required := instance.required_stops:
        rings = (areas[required] ** 0.5 + 5) ** 2
        ax.scatter(
            points[required, 0], points[required, 1], s=rings, facecolors="none", edgecolors="black", label="required"
        )
    closed = instance.start == instance.end and not instance.free_end
    ax.plot(
        *points[instance.start],
        "^",
        color=_RED,
        markersize=9,
        zorder=4,
        label="start and end" if closed else "start",
    )
    if not closed and not instance.free_end:
        ax.plot(*points[instance.end], "s", color="black", markersize=6, zorder=4, label="end")
    for node in set(visited) if is_sparse else ():
        ax.annotate(_plain(instance.labels[node]), points[node], xytext=(5, 4), textcoords="offset points", fontsize=7)

    geographic = instance.metric in GEOGRAPHIC
    ax.set_aspect(1 / max(math.cos(math.radians(points[:, 1].mean())), 0.1) if geographic else 1, "datalim")
    if geographic:
        ax.set(xlabel="longitude", ylabel="latitude")
    elif instance.coordinates is None:
        ax.set(xlabel="positions estimated from the distances", xticks=[], yticks=[])
    summary = f"score {result.score:.10g}, length {result.length:.6g}"
    summary += "" if instance.is_timed or instance.vehicles > 1 else f" of {instance.budget:.6g}"
    ax.set_title(f"{_plain(Path(instance.name).name)}\n{summary}", fontsize=10)
    ax.legend(fontsize=8, loc="best" if len(instance) < _CROWDED else "upper right")
    return ax


@with_fallback_fonts
def plot_schedule(instance: Instance, result: Result, ax: Axes | None = None) -> Axes:
    """Draw each vehicle's travel, waits and visits against time. With few visits, each has a row that shows its window.

    Parameters
    ----------
    instance : Instance
        The problem.
    result : Result
        What `solver.solve` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. A new figure by default.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import solver
    >>> from solver.plots import plot_schedule
    >>> instance = solver.Instance.from_coordinates([(0, 0), (3, 4)], [0, 5], budget=20, service=[0, 2])
    >>> plot_schedule(instance, solver.solve(instance)).get_xlabel()
    'time'
    """
    ax = ax or Figure(figsize=(7, 5), layout="constrained").subplots()
    schedules = [instance.schedule(tour) for tour in result.tours if tour != instance.idle_tour]
    timing, row_each, names = instance.timing, sum(map(len, schedules)) <= _MOST_LABELLED, list[str]()
    ended = max((visits[-1].leave for visits in schedules), default=timing.departure)
    deadline = timing.departure + timing.budget
    span = min(timing.budget, 1.5 * (ended - timing.departure)) or timing.budget or 1.0
    for vehicle, (visits, colour) in enumerate(zip(schedules, cycle(_COLOURS)), start=1):
        nodes, _, arrive, start, leave = (np.array(column) for column in zip(*visits, strict=True))
        rows = len(names) + np.arange(len(visits)) * row_each
        names += [_plain(visit.label) for visit in visits] if row_each else [f"vehicle {vehicle}"]
        if row_each and instance.windows is not None:
            widths = np.minimum(timing.closes[nodes], deadline) - timing.opens[nodes]
            ax.barh(rows, widths, 0.8, timing.opens[nodes], color=_WINDOW)
        ax.plot([leave[:-1], arrive[1:]], [rows[:-1], rows[1:]], color=colour, linewidth=0.8)
        ax.hlines(rows, arrive, start, color=colour, linestyle=":", linewidth=1.4)
        ax.barh(rows, leave - start, 0.5, start, color=colour, edgecolor="white", linewidth=0.3, zorder=3)
        ax.plot(start, rows, "|", color=colour, markersize=min(6, 200 / len(schedules)), zorder=4)
    ax.axvline(deadline, color=_RED, linewidth=0.8)
    ticks = range(0, len(names), 1 + len(names) // (_MOST_LABELLED + 1))
    ax.set_yticks(ticks, [names[row] for row in ticks], fontsize=7)
    ax.set(
        xlim=(timing.departure - span / 50, timing.departure + span * 1.02),
        ylim=(len(names) - 0.4, -0.6 - (not names)),
        xlabel="time",
    )
    if instance.clock:
        step = next((step for step in (5, 15, 30) if span <= 10 * step), 60 * math.ceil(span / 600))
        ax.xaxis.set_major_locator(MultipleLocator(step))
        ax.xaxis.set_major_formatter(lambda time, _: time_text(time, True))
    ax.tick_params(axis="x", labelsize=8)
    keys = [
        Patch(color="#555555", label="visit"),
        Line2D([], [], color="#555555", linewidth=0.8, label="travel"),
        Line2D([], [], color="#555555", linestyle=":", label="wait"),
        *([Patch(color=_WINDOW, label="may start")] if row_each and instance.windows is not None else []),
        Line2D([], [], color=_RED, linewidth=0.8, label="budget"),
    ]
    ax.legend(handles=keys, fontsize=7, ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_convergence(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the best score against the generation.

    Parameters
    ----------
    result : Result
        What `solver.solve` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. A new figure by default.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import solver
    >>> from solver.plots import plot_convergence
    >>> instance = solver.Instance.from_coordinates([(0, 0), (3, 4), (6, 0)], scores=[0, 5, 8], budget=16)
    >>> plot_convergence(solver.solve(instance)).get_ylabel()
    'best score'
    """
    ax = ax or Figure(figsize=(5, 3.5), layout="constrained").subplots()
    ax.plot(result.history, drawstyle="steps-post", color=_BLUE, marker="o" if len(result.history) < 3 else "")
    ax.xaxis.set_major_locator(MaxNLocator(nbins=6, integer=True))
    ax.set(xlabel="generation", ylabel="best score")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def save_solution(instance: Instance, result: Result, path: Path) -> None:
    figure = Figure(figsize=(13, 7) if instance.is_timed else (11, 5.5), layout="constrained")
    if instance.is_timed:
        axes = figure.subplot_mosaic("ts;tc", height_ratios=(4, 1))
        plot_schedule(instance, result, axes["s"])
    else:
        axes = figure.subplot_mosaic("tc", width_ratios=(3, 2))
    plot_tour(instance, result, axes["t"])
    plot_convergence(result, axes["c"])
    try:
        with without_glyph_warnings():
            figure.savefig(path, dpi=130)
    except (ValueError, RuntimeError) as error:
        raise InputError(f"Cannot draw {path.name}: {error}. Give a .png, .svg or .pdf file.") from None
