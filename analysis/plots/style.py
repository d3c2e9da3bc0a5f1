"""What the figures share. Colours are Okabe and Ito's, and never the only cue."""

import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from userfiles.errors import InputError, suggestion
from userfiles.fonts import drawable

from ..model.layout import label
from ..model.response import ResponseAnalysis
from ..verdict.findings import Findings

BLUE, RED, GREY = "#0072b2", "#d55e00", "#7a858d"
WIDEST = 5.0
"""Inches. In a journal's column of 3.3, a figure's text of 8 or 9 points is then still 5 or 6, and so on a phone."""
_LONGEST_WORD = 20
_PAD, _ROW_PAD, _MARGIN = 0.6, 1.2, 0.7
_LINES = [
    (BLUE, "o", "-"),
    (RED, "s", "--"),
    ("#009e73", "^", ":"),
    ("#000000", "D", "-."),
    ("#cc79a7", "v", "-"),
]
_COLOURS = [*(colour for colour, *_ in _LINES), "#e69f00", "#56b4e9"]


def line_style(index: int) -> dict[str, Any]:
    colour, marker, dashes = _LINES[index % len(_LINES)]
    return {"color": colour, "marker": marker, "linestyle": dashes, "markersize": 5}


def many_lines_style(index: int, points: int) -> dict[str, Any]:
    """For a line of so many points. In grey too, its marker and its dashes tell it from 39 others."""
    every = max(points // 5, 1)
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": "os^Dv<>PX*"[index % 10],
        "linestyle": ("-", "--", ":", "-.")[(index + index // 20) % 4],
        "markevery": slice(3 * index % every, None, every),
        "markersize": 3.5,
        "linewidth": 1.1,
    }


def legend_below(ax: Axes, handles: Sequence[Artist], names: Sequence[str], is_ours: bool) -> None:
    """A figure of our own grows to hold it. In the caller's, it stands inside the axes."""
    labels = [text(name, 36, 1) for name in names]
    if not is_ours:
        ax.legend(handles, labels, fontsize=8, frameon=False)
        return
    figure = ax.figure
    assert isinstance(figure, Figure)
    columns = max(int(figure.get_figwidth() / (0.6 + 0.068 * max(map(len, labels)))), 1)
    room = 0.1 + 0.165 * math.ceil(len(labels) / columns)
    figure.set_figheight(figure.get_figheight() + room)
    figure.set_layout_engine("tight", pad=_PAD, h_pad=_ROW_PAD, rect=(0, room / figure.get_figheight(), 1, 1))
    figure.legend(
        handles, labels, loc="lower center", ncols=columns, fontsize=8, frameon=False, handlelength=2.8, columnspacing=1
    )


def shortened(plain: str, most: int) -> str:
    return plain if len(plain) <= most else f"{plain[: (most - 1) // 2]}…{plain[-(most // 2) :]}"


def text(value: Any, width: int = 24, lines: int = 3) -> str:
    """A user's name or level: wrapped, shortened in the middle, and never read as mathematics."""
    plain = shortened(drawable(label(value)), width * lines)
    if lines < 2 or len(plain) <= width:
        return plain.replace("$", r"\$")
    # Lines may also break after an underscore or a slash, for which a NUL and a space stand meanwhile. A word stays
    # whole, unless it is longer than any in a dictionary.
    spaced = plain.replace("_", "_\0 ").replace("/", "/\0 ")
    is_endless = max(map(len, spaced.split()), default=0) > max(width, _LONGEST_WORD)
    parts = textwrap.wrap(spaced, width + 2 * ("\0" in spaced), break_long_words=is_endless)
    return "\n".join(parts).replace("\0 ", "").replace("\0", "").replace("$", r"\$")


def chosen(analysis: Findings, response: str | None) -> ResponseAnalysis:
    if response is not None and response not in analysis.responses:
        raise InputError(f"There is no response {response!r}. {suggestion(response, analysis.responses)}")
    return analysis.responses[response] if response else analysis.deciding


def panels(
    axes: Sequence[Axes] | np.ndarray | None,
    count: int,
    size: tuple[float, float],
    across: int,
    share_y: bool = True,
) -> np.ndarray:
    """The given axes, or a new grid of `count` panels with at most `across` in a row."""
    if axes is not None:
        given = np.ravel(np.asarray(axes, dtype=object))
        if len(given) < count:
            raise InputError(f"This figure has {count} panels, but {len(given)} axes were given. Pass more.")
        return given[:count]
    rows = math.ceil(count / across)
    columns = math.ceil(count / rows)
    figure = Figure(figsize=(min(size[0] * columns + _MARGIN, WIDEST), size[1] * rows + 0.3))
    figure.set_layout_engine("tight", pad=_PAD, h_pad=_ROW_PAD)
    grid = figure.subplots(rows, columns, sharey=share_y, squeeze=False).ravel()
    for ax in grid:
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=9)
        ax.locator_params(axis="y", nbins=6)
    for ax in grid[count:]:
        ax.remove()
    return grid[:count]


def single(ax: Axes | None, width: float = 4.0, height: float = 2.8) -> Axes:
    return panels(None, 1, (width, height), 1)[0] if ax is None else ax


def label_left(axes: np.ndarray, name: str) -> None:
    for ax in axes:
        spec = ax.get_subplotspec()
        if spec is None or spec.is_first_col():
            ax.set_ylabel(text(name, 18), fontsize=9)


def level_ticks(ax: Axes, levels: Sequence[Any], room: int = 26) -> None:
    """Name the levels under a panel that is `room` characters wide, turning them if they are long."""
    places = range(0, len(levels), math.ceil(len(levels) / 12))
    width = max(room // len(places), 1)
    words = (word for i in places for word in re.split("[ _/]", label(levels[i])))
    if (
        all(len(label(levels[i])) <= (2 * width if width > 7 else width) for i in places)
        and max(map(len, words)) <= width
    ):
        ax.set_xticks(places, [text(levels[i], width, 2 if width > 7 else 3) for i in places])
    else:
        ax.set_xticks(places, [text(levels[i], 22, 1) for i in places], rotation=60, ha="right", fontsize=8)
    ax.set_xlim(-0.4, len(levels) - 0.6)


def ring(ax: Axes, x: Any, y: Any, name: str | None = None) -> None:
    ax.plot(
        x,
        y,
        "o",
        markersize=13,
        markerfacecolor="none",
        color=RED,
        markeredgewidth=2,
        label=name,
        clip_on=False,
    )


def log_axis(ax: Axes) -> None:
    """A logarithmic x axis whose labels fit a small panel."""
    ax.set_xscale("log")
    low, high = ax.dataLim.intervalx
    ax.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 30 * low else (1, 2, 5), numticks=5))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def ranked_bars(ax: Axes | None, names: list[str], sizes: np.ndarray, dark: np.ndarray) -> Axes:
    ax = single(ax, WIDEST, 0.7 + 0.2 * max(len(names), 4))
    ax.barh(range(len(names)), sizes, color=np.where(dark, BLUE, "#d5dbe0"), edgecolor=GREY, linewidth=0.5)
    ax.set_yticks(range(len(names)), [text(name, 40, 1) for name in names], fontsize=8)
    ax.set_ylim(-0.7, len(names) - 0.3)
    return ax


def picked_levels(analysis: Findings, result: ResponseAnalysis) -> dict[str, Any]:
    """Those of the pick that this response's model knows."""
    pick = {name: why.value for name, why in analysis.pick.evidence.items() if why.value is not None}
    known = (each for each in result.layout.factors if each.name in pick)
    return {each.name: pick[each.name] for each in known if each.kind == "continuous" or pick[each.name] in each.levels}


def shading(result: ResponseAnalysis, heights: np.ndarray) -> dict[str, Any]:
    """For filled contours, in which lighter is better."""
    if result.target is None:
        return {"cmap": "Blues_r" if result.maximize else "Blues", "alpha": 0.6}
    reach = float(np.nanmax(np.abs(heights - result.target))) or 1
    return {"cmap": "RdBu", "alpha": 0.6, "vmin": result.target - reach, "vmax": result.target + reach}
