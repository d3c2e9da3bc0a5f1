"""Effects instance by instance, and quality against run time."""

import numpy as np
from matplotlib.axes import Axes

from userfiles.errors import InputError
from userfiles.fonts import with_fallback_fonts

from ..verdict.findings import Findings
from .style import BLUE, GREY, RED, chosen, ring, single, text


@with_fallback_fonts
def effects_by_instance(analysis: Findings, response: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw, for each factor, a dot for each instance: the picked level's gain over the other levels.

    Parameters
    ----------
    analysis
        The result of `analysis.analyze` or `doe.run`.
    response
        The name of the response to draw. By default the first, which decides the pick.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the response is unknown, or the runs are not on several instances.

    Examples
    --------
    >>> import analysis
    >>> result = analysis.analyze(analysis.read_table("examples/results.csv"), "log_error")
    >>> ax = analysis.plots.effects_by_instance(result)
    >>> ax.figure.savefig("effects-by-instance.png")
    """
    result = chosen(analysis, response)
    fit, factors = result.across, result.layout.factors
    if fit is None or fit.unit_coefficients is None:
        raise InputError("This figure needs several instances. Name their column with `instance`.")
    ax = single(ax, 6.5, 1.0 + 0.42 * len(factors))
    jitter = np.random.default_rng(0).uniform(-0.25, 0.25, fit.unit_coefficients.shape[1])
    for i, factor in enumerate(factors):
        picked = analysis.pick.levels.get(factor.name)
        if (
            picked is None
            or (i,) not in fit.model.terms
            or (factor.kind != "continuous" and picked not in factor.levels)
        ):
            continue
        own = factor.coordinate(picked)
        others = np.linspace(-1, 1, 9) if factor.kind == "continuous" else factor.coordinates[factor.compared]
        rows = fit.model.margin({i: np.append(others[others != own], own)})
        gains = result.sign * (rows[:-1].mean(axis=0) - rows[-1]) @ fit.unit_coefficients
        ax.plot(gains, i + jitter, ".", color=BLUE, alpha=0.55)
        ax.plot(gains.mean(), i, "|", color=RED, markersize=22, markeredgewidth=2.5)
    ax.axvline(0, color=GREY, linewidth=1)
    ax.set_yticks(range(len(factors)), [text(factor.name, 22, 2) for factor in factors])
    ax.set_ylim(len(factors) - 0.5, -0.5)
    ax.set_xlabel(f"gain in {text(result.title, 24, 1)} (bar: mean)")
    return ax


@with_fallback_fonts
def quality_against_time(analysis: Findings, response: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw each setting's mean response against its mean run time.

    A line joins the settings that no faster one beats.

    Parameters
    ----------
    analysis
        The result of `analysis.analyze` or `doe.run`.
    response
        The name of the response to draw. By default the first, which decides the pick.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the response is unknown, or the runs have no column named `seconds`.

    Examples
    --------
    >>> import analysis
    >>> import pandas as pd
    >>> runs = pd.DataFrame({"size": [10, 10, 20, 20, 40, 40], "cost": [5.1, 4.9, 3.2, 3.0, 2.8, 2.9]})
    >>> runs["seconds"] = [1.0, 1.1, 2.1, 1.9, 4.2, 3.9]
    >>> result = analysis.analyze(runs, "cost", factors=["size"])
    >>> ax = analysis.plots.quality_against_time(result)
    >>> ax.figure.savefig("quality-against-time.png")
    """
    result = chosen(analysis, response)
    if result.cell_seconds is None:
        raise InputError("This figure needs run times, in a column named `seconds`.")
    ax = single(ax)
    unit, scale = ("ms", 1000) if result.cell_seconds.mean() < 0.5 else ("s", 1)
    times, means = scale * result.cell_seconds, result.own_units(result.fit.cell_means + result.fit.offset)
    order = np.argsort(times)
    losses = result.loss(result.fit.cell_means[order])
    front = order[losses == np.minimum.accumulate(losses)]
    shown = slice(None, None, 1 + len(times) // 5000)
    ax.plot(times[shown], means[shown], ".", color=BLUE, label="setting")
    ax.step(times[front], means[front], where="post", color=GREY, linestyle="--", label="best for its time")
    at_pick = result.layout.find(analysis.pick.levels)
    if at_pick is not None:
        ring(ax, times[at_pick], means[at_pick], "pick")
    ax.set(xlabel=f"mean run time ({unit})", ylabel=text(f"mean {result.own_title}", 34, 2))
    ax.legend(fontsize=8, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax
