"""The figures of a tuning's report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from userfiles.fonts import with_fallback_fonts

from ..model.significance import ALPHA
from ..verdict.tuning import TuningFindings
from .style import BLUE, GREY, label_left, level_ticks, log_axis, panels, ranked_bars, ring, single, text

_MOST_BARS = 30


def _withheld(ax: Axes) -> Axes:
    ax.text(0.5, 0.5, "Withheld: the model\npredicts the runs badly", ha="center", va="center", transform=ax.transAxes)
    ax.set_axis_off()
    return ax


@with_fallback_fonts
def importance(tuning: TuningFindings, ax: Axes | None = None) -> Axes:
    if not tuning.explained:
        return _withheld(single(ax))
    shares = tuning.factors["importance"].sort_values(kind="stable").tail(_MOST_BARS)
    clear = tuning.factors["p_holm"] < ALPHA
    ax = ranked_bars(ax, list(shares.index), shares.to_numpy(), clear[shares.index].to_numpy())
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    ax.set_xlabel("importance")
    return ax


@with_fallback_fonts
def ablation(tuning: TuningFindings, names: list[str]) -> Axes:
    """`names` has one for each step."""
    steps, places = tuning.ablation, np.arange(len(tuning.ablation))
    ax = single(None, 6.6, 0.9 + 0.5 * len(steps))
    ax.plot(steps["gain"], places, color=GREY, linewidth=1)
    for place, step in zip(places, steps.itertuples(), strict=True):
        colour = BLUE if step.kept else GREY
        ax.plot([step.low, step.high], [place, place], color=colour)
        ax.plot(step.gain, place, "o", color=colour, markerfacecolor=colour if step.kept else "white")
    ax.axvline(0, color=GREY, linestyle=":", linewidth=1)
    ax.set_yticks(places, [text(name, 30) for name in names], fontsize=8)
    ax.set_ylim(len(steps) - 0.5, -0.5)
    ax.set_xlabel(text(f"gain over the baseline in {tuning.objective}", 36))
    return ax


@with_fallback_fonts
def progress(tuning: TuningFindings) -> Axes:
    table, ax, unit = tuning.progress, single(None), "seconds" if tuning.timed else "runs"
    ax.step(table[unit], table["change"], where="post", color=BLUE)
    ring(ax, table[unit].iloc[-1], table["change"].iloc[-1])
    ax.axhline(0, color=GREY, linestyle=":", linewidth=1)
    ax.set_xlabel(unit)
    ax.set_ylabel(text(_change_label(tuning), 36))
    return ax


def _change_label(tuning: TuningFindings) -> str:
    return f"change in {tuning.objective}"


@with_fallback_fonts
def effect_curves(tuning: TuningFindings, order: list[str], axes: Sequence[Axes] | None = None) -> np.ndarray:
    curves, pick = {name: tuning.curves[name] for name in order if name in tuning.curves}, tuning.parameters
    grid = panels(axes, len(curves), (2.1, 1.8), 2)
    if not tuning.explained:
        return np.array([_withheld(ax) for ax in grid])
    for ax, (name, curve) in zip(grid, curves.items(), strict=True):
        values = curve["value"].tolist()
        if curve.attrs["levels"]:
            spread = np.abs(curve[["low", "high"]].to_numpy().T - curve["change"].to_numpy())
            ax.errorbar(range(len(values)), curve["change"], spread, color=BLUE, fmt="o", capsize=4)
            level_ticks(ax, values, 22)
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
        ax.set_title(text(name, 22), fontsize=10)
    # The bands grow without bound far from the runs. The curves set the scale.
    everything = pd.concat(curves.values())
    low, high = min(everything["change"].min(), 0), max(everything["change"].max(), 0)
    margin = max(high - low, 2 * (everything["high"] - everything["low"]).median()) or 1
    for ax in grid:
        ax.set_ylim(max(low - 0.3 * margin, everything["low"].min() - 0.08 * margin), high + 0.3 * margin)
    label_left(grid, _change_label(tuning))
    return grid


@with_fallback_fonts
def contours(tuning: TuningFindings) -> np.ndarray:
    grid = panels(None, len(tuning.contours), (2.5 if len(tuning.contours) > 1 else 3.2, 2.3), 2, share_y=False)
    colours = "Blues_r" if tuning.maximize and tuning.normalize == "none" else "Blues"
    for ax, table in zip(grid, tuning.contours, strict=True):
        across, up = table.columns, table.index
        surface = (across.to_numpy(float), up.to_numpy(float), np.ma.masked_invalid(table.to_numpy()))
        if np.ptp(surface[2]) > 0:
            filled = ax.contourf(*surface, levels=8, cmap=colours, alpha=0.6)
            lines = ax.contour(*surface, levels=filled.levels, colors="#1c2329", linewidths=0.5, linestyles="solid")
        ring(ax, tuning.parameters[across.name], tuning.parameters[up.name])
        if across.name in tuning.log_factors:
            log_axis(ax)
        if up.name in tuning.log_factors:
            ax.set_yscale("log")
        if np.ptp(surface[2]) > 0:  # labels are placed for the axes' scales
            ax.clabel(lines, fontsize=7, fmt="%.3g")
        ax.set_title(text(f"{_change_label(tuning)} from the pick", 30, 2), fontsize=9)
        ax.set_xlabel(text(across.name, 22), fontsize=9)
        ax.set_ylabel(text(up.name, 22), fontsize=9)
    return grid
