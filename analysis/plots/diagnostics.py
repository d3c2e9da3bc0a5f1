"""Which effects stand out, and whether the errors behave."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from userfiles.fonts import with_fallback_fonts

from ..model.response import ResponseAnalysis
from ..model.significance import ALPHA
from ..model.terms import Term
from ..verdict.findings import Findings
from .style import BLUE, GREY, RED, chosen, legend_below, panels, ranked_bars, shortened, single, text

_MOST_TERMS = 24
_MOST_POINTS = 2000


def _name(result: ResponseAnalysis, term: Term) -> str:
    """A term's name, with each factor shortened by itself so that none disappears."""
    model = result.fit.model
    if len(set(term)) < 2 or len(model.name(term)) <= 60:
        return model.name(term)
    return " : ".join(shortened(model.factors[i].name, 60 // len(term) - 2) for i in term)


def _strengths(result: ResponseAnalysis) -> tuple[list[str], np.ndarray, np.ndarray, float | None]:
    """Names, sizes and clearness of the terms, weakest first, and the size at which p = 0.05.

    The size is |t|, or the |t| with the same p for a term with several degrees of freedom. Where
    there is no error to divide by, it is the root mean square instead.
    """
    tests, df = list(result.tests.values()), result.fit.df
    limit = None
    sizes = np.array([np.sqrt(test.sum_sq / test.df) for test in tests])
    if all(np.isfinite(test.F) for test in tests):
        limit = float(stats.t.isf(ALPHA / 2, df))
        sizes = np.array([np.sqrt(t.F) if t.df == 1 or t.p < 1e-100 else stats.t.isf(t.p / 2, df) for t in tests])
    order, names = np.argsort(sizes), [_name(result, term) for term in result.tests]
    return [names[i] for i in order], sizes[order], np.array([tests[i].p < ALPHA for i in order], bool), limit


def _size_label(result: ResponseAnalysis, limit: float | None) -> str:
    return f"{'standardised effect' if limit else 'root mean square'} on {text(result.name, 20, 1)}"


@with_fallback_fonts
def pareto(analysis: Findings, response: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw a Pareto chart of the standardised effects, with the line past which p < 0.05.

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
        If the response is unknown.

    Examples
    --------
    >>> import analysis
    >>> result = analysis.analyze(analysis.read_table("examples/results.csv"), "log_error")
    >>> ax = analysis.plots.pareto(result)
    >>> ax.figure.savefig("pareto.png")
    """
    result = chosen(analysis, response)
    names, sizes, clear, limit = _strengths(result)
    ax = ranked_bars(ax, names[-_MOST_TERMS:], sizes[-_MOST_TERMS:], clear[-_MOST_TERMS:])
    if limit:
        ax.axvline(limit, color=RED, linestyle="--")
    ax.set_xlabel(_size_label(result, limit))
    return ax


@with_fallback_fonts
def half_normal(analysis: Findings, response: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw a half-normal plot of the effects (Daniel, 1959).

    Effects that are only noise lie near the line. The largest significant ones are numbered.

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
        If the response is unknown.

    Examples
    --------
    >>> import analysis
    >>> result = analysis.analyze(analysis.read_table("examples/results.csv"), "log_error")
    >>> ax = analysis.plots.half_normal(result)
    >>> ax.figure.savefig("half-normal.png")
    """
    result = chosen(analysis, response)
    names, sizes, clear, limit = _strengths(result)
    quantiles = stats.halfnorm.ppf((np.arange(len(sizes)) + 0.5) / len(sizes))
    named = np.flatnonzero(clear)[::-1][:8]
    is_ours, ax = ax is None, single(ax)
    ax.plot(quantiles[~clear], sizes[~clear], "o", color=GREY, markerfacecolor="none")
    (marks,) = ax.plot(quantiles[clear], sizes[clear], "s", color=BLUE)
    slope = 1.0 if limit and not result.fit.saturated else np.median(sizes) / stats.halfnorm.median()
    ax.plot([0, quantiles[-1]], [0, slope * quantiles[-1]], color=RED, linestyle="--")
    for rank, i in enumerate(named, start=1):
        ax.annotate(
            str(rank),
            (quantiles[i], sizes[i]),
            xytext=(-5, 4),
            textcoords="offset points",
            ha="right",
            fontsize=8,
        )
    if len(named):
        legend_below(
            ax, [marks] * len(named), [f"{rank}  {names[i]}" for rank, i in enumerate(named, start=1)], is_ours
        )
    ax.set(xlabel="half-normal quantile", ylabel=_size_label(result, limit).replace(" on ", "\non ", 1))
    return ax


@with_fallback_fonts
def residuals(analysis: Findings, response: str | None = None, axes: Sequence[Axes] | None = None) -> np.ndarray:
    """Draw the residuals against the fitted values, and against normal quantiles.

    A funnel in the first panel suggests unequal variances, and a bend in the second errors that are not normal.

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
    >>> axes = analysis.plots.residuals(result)
    >>> axes[0].figure.savefig("residuals.png")
    """
    result = chosen(analysis, response)
    fit, count = result.fit, len(result.fit.residuals)
    grid = band, normal = panels(axes, 2, (3.4, 2.2), 2)
    # Evenly spaced in rank, so the extremes are always drawn.
    ranks = np.unique(np.linspace(0, count - 1, _MOST_POINTS).round().astype(int))
    shown = np.argsort(fit.residuals)[ranks]
    dots = {"marker": ".", "linestyle": "none", "color": BLUE, "alpha": 0.9 if count < 200 else 0.35}
    band.plot(fit.fitted[shown] + fit.offset, fit.residuals[shown], **dots)
    band.axhline(0, color=RED, linestyle="--")
    band.set(xlabel=f"fitted {text(result.name, 18, 1)}", ylabel="residual")
    band.locator_params(axis="x", nbins=5)
    quantiles = stats.norm.ppf((ranks + 0.5) / count)
    normal.plot(quantiles, fit.residuals[shown], **dots)
    normal.plot(quantiles[[0, -1]], quantiles[[0, -1]] * fit.residuals.std(), color=RED, linestyle="--")
    normal.set(xlabel="normal quantile")
    return grid
