"""The results that users get: findings, with the methods that say, draw and write them."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from userfiles.output import Files, Output

from .display import Display, Displayed
from .model.predictor import as_frame
from .plots import instances as instance_plots
from .plots import ranking as ranking_plots
from .plots import tuning as tuning_plots
from .report import tables
from .report.comparison import ranking_words
from .report.comparison.write import write_ranking
from .report.factorial import model_words, words
from .report.factorial.write import write_analysis
from .report.page import check_figure_format
from .report.tuning import front_words, tuning_words
from .report.tuning.write import write_tuning
from .verdict.findings import Findings
from .verdict.origin import Origin
from .verdict.ranking import RankingFindings
from .verdict.tuning import TuningFindings

Result = TypeVar("Result", bound=Origin)


def _write(result: Result, writer: Callable[[Result, Files, str], None], folder: Path, figure_format: str) -> Path:
    check_figure_format(figure_format)
    with Output(folder, result.inputs, result.study_folder).writing() as files:
        writer(result, files, figure_format)
    return folder / "report.html"


class Analysis(Displayed, Findings):
    """The result of a designed experiment, as `analysis.analyze` and `doe.run` return it.

    Attributes
    ----------
    anova
        A DataFrame with a row for each `response` and `term`: `df`, `sum_sq`, `F`, `p`, `p_holm` (adjusted for
        the number of terms) and the other columns of anova.csv.
    pick
        The recommended setting for the first response, as a `Pick`.
    other_picks
        The `Pick` that each other response would give, by its name.
    comparisons
        A DataFrame that compares levels `a` and `b` of each factor with three or more: `difference` (a less b),
        its 95% confidence interval from `ci_low` to `ci_high`, and `p`.
    trade_offs
        With several responses, a DataFrame of the Pareto front: the settings that no other beats on all, and
        their means.
    follow_up
        A DataFrame with a row for each setting in each `round` of a study's follow-up, as in follow-up.csv. Empty
        if there was none.
    failures
        A DataFrame of the runs and the failed runs at each level of each factor. Empty if none failed.
    roles
        For a user's table, the role that each column was given, such as "factor" or "instance".
    other_readings
        For a user's table, the other ways to read it under which the advice differs. Each has its `condition`, the
        `options` to add, the `advice` that they give, and the complete `command`.
    all_notes
        The warnings, as a list of sentences.
    responses
        Each response's own analysis, by name. It has the ANOVA as `table`, what the terms were tested against
        as `error_term`, `level_means(factor)`, the model's `formula`, its `coefficients` in the factors' own units,
        and `ols()` for statsmodels' own results object.

    Examples
    --------
    >>> import analysis
    >>> result = analysis.analyze(analysis.read_table("examples/results.csv"), "log_error")
    >>> result.summary()[0]
    'To minimise log_error, use inertia = 0.55, cognitive = 2, social = 1.'
    >>> result.anova.query("p < 0.05")["term"].tolist()
    ['inertia', ...]
    >>> result.write("report").name
    'report.html'
    """

    def summary(self) -> list[str]:
        """State the result in plain words.

        Returns
        -------
        list of str
            A sentence or two in each item.
        """
        return words.summary(self)

    def predict(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Predict the deciding response's mean from the model. A setting outside the runs' region gives a warning.

        Parameters
        ----------
        frame
            A row for each setting, with a column for each factor in the model. A covariate is at its mean by default.

        Returns
        -------
        pandas.DataFrame
            The `mean`, and its 95% confidence interval from `low` to `high`.

        Raises
        ------
        InputError
            If a factor is missing, or has a value for which the model has none.
        """
        return self.deciding.predictor.predict(as_frame(frame))

    def _display(self) -> Display:
        return Display(
            [*self.summary(), *model_words.model_lines(self.deciding)],
            tables.short_anova(self.deciding)[0],
            self.all_notes,
        )

    def write(self, folder: str | os.PathLike[str], *, figure_format: str = "png") -> Path:
        """Write the tables, the figures, pick.json and report.html.

        Parameters
        ----------
        folder
            Where to write them. It is created if need be.
        figure_format
            The figures' file format, such as "png" or "pdf".

        Returns
        -------
        pathlib.Path
            The path of report.html.

        Raises
        ------
        InputError
            If the format is unknown, or the results cannot be written to that folder.
        """
        return _write(self, write_analysis, Path(folder), figure_format)


class Tuning(Displayed, TuningFindings):
    """The result of tuning, as `doe.tune` and `doe.tell` return it.

    Attributes
    ----------
    parameters
        The recommended setting (the pick), as a dict from each parameter to its value.
    baseline
        The setting with which the pick is compared.
    gain
        How much better the pick is than the baseline on fresh seeds: `mean`, and a 95% confidence interval from
        `low` to `high`.
    confirmed
        Whether the runs on fresh seeds have ended. Until then, `parameters` is only the best setting so far.
    confirmation
        The pick's response on fresh seeds, with `mean`, `low` and `high`.
    ablation
        A DataFrame of the steps from the baseline to the pick: each one's `changes`, its `mean`, and its `gain`
        over the baseline, from `low` to `high`.
    progress
        A DataFrame of the best setting after so many `runs` and `seconds`: its `changes` from the baseline, and
        the predicted `change` in the response.
    factors
        A DataFrame by factor: `importance`, `p_screening`, `p_holm`, and the `edge` of its range at which the
        pick lies, if any.
    curves
        For each active factor, a DataFrame of the predicted `change` in the response, from `low` to `high`, as
        the factor alone moves from the pick to each `value`.
    explained
        False if the model predicts too badly for curves and importances. They are then NaN.
    other_responses
        A DataFrame of each other response's mean at the `pick` and at the `baseline`.
    trade_offs
        With `front`, a DataFrame of the settings that no other beats in every response: the factors, and each
        response's mean with the ends of its 95% interval.
    stopped_early
        Whether the search ended because a setting reached the study's `stop_at`.
    stages
        A DataFrame with a row for each `stage` of the search, and its numbers of `settings`, `blocks`, `runs`
        and `failed` runs.
    all_notes
        The warnings, as a list of sentences.

    Examples
    --------
    >>> import doe
    >>> tuning = doe.tune("examples/command/study.toml", "tuning", budget=100)
    >>> tuning.plot_importance().figure.savefig("importance.png")
    >>> tuning.confirmed
    True
    """

    def summary(self) -> list[str]:
        """State the result in plain words.

        Returns
        -------
        list of str
            A sentence or two in each item.
        """
        return tuning_words.summary(self)

    def _display(self) -> Display:
        return Display(self.summary(), self.factors_display(whole=False), self.all_notes)

    @property
    def all_notes(self) -> list[str]:
        return tuning_words.all_notes(self)

    def front_display(self) -> pd.DataFrame:
        return front_words.display(self.front, tuning_words.main_factors(self, 4)) if self.front else pd.DataFrame()

    def factors_display(self, whole: bool = True) -> pd.DataFrame:
        return tuning_words.factors_display(self, None if whole else tuning_words.main_factors(self))

    def plot_importance(self, ax: Axes | None = None) -> Axes:
        """Draw each factor's share of the change in the response when it alone is moved from the pick.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return tuning_plots.importance(self, ax)

    def plot_curves(self, axes: Sequence[Axes] | None = None) -> np.ndarray:
        """Draw the predicted response along each factor, the most important first, with the others at the pick.

        Parameters
        ----------
        axes
            Matplotlib axes to draw on, one for each panel. By default a new figure is made.

        Returns
        -------
        numpy.ndarray
            The axes of the panels, in one dimension.

        Raises
        ------
        InputError
            If too few axes are given.
        """
        return tuning_plots.effect_curves(self, tuning_words.by_importance(self), axes)

    def write(self, folder: str | os.PathLike[str], *, figure_format: str = "png") -> Path:
        """Write the tables, the figures, pick.json and report.html.

        Parameters
        ----------
        folder
            Where to write them. It is created if need be.
        figure_format
            The figures' file format, such as "png" or "pdf".

        Returns
        -------
        pathlib.Path
            The path of report.html.

        Raises
        ------
        InputError
            If the format is unknown, or the results cannot be written to that folder.
        """
        return _write(self, write_tuning, Path(folder), figure_format)


class Ranking(Displayed, RankingFindings):
    """The result of comparing algorithms, as `analysis.compare` and `doe.compare` return it.

    Attributes
    ----------
    ranks
        A DataFrame with a row for each `algorithm`, the best first: `mean_rank` (1 is best), `mean`, `median`,
        and the numbers of instances on which it is `best` or `failed`.
    friedman
        Friedman's (1937) test of whether any algorithms differ: `statistic`, `df` and `p`.
    iman_davenport
        Iman and Davenport's (1980) less conservative F form of that test: `statistic`, `df`, `error_df` and
        `p`.
    critical_difference
        Nemenyi's critical difference: mean ranks further apart than this differ at the 5% level.
    comparisons
        A DataFrame of Wilcoxon's signed-rank tests of algorithms `a` and `b`: `difference` (a less b), its 95%
        confidence interval from `ci_low` to `ci_high`, `p` (with Holm's adjustment), `p_unadjusted`, a's
        `wins`, `ties` and `losses`, and which is significantly `better`, if either is.
    table
        A DataFrame of instances by algorithms, with the mean of the runs that have a value.
    per_instance
        A DataFrame with a row for each algorithm on each instance, as in per-instance.csv. Empty unless some
        have several runs.
    gaps, groups
        With best known values, DataFrames as in gaps.csv and groups.csv.
    test
        The test that `friedman` holds. Where Friedman's does not apply, `iman_davenport` and `critical_difference` are
        NaN, and it is "Skillings-Mack", "Kruskal-Wallis", or "pairs" for the least adjusted p of the pairs.
    other_readings
        As for an `Analysis`.
    all_notes
        The warnings, as a list of sentences.

    Examples
    --------
    >>> import analysis
    >>> ranking = analysis.compare(analysis.read_table("examples/algorithms.csv"))
    >>> ranking.friedman.p < 0.05
    True
    >>> round(ranking.critical_difference, 2)
    1.36
    >>> ranking.plot_critical_difference().figure.savefig("ranks.png")
    """

    def summary(self) -> list[str]:
        """State the result in plain words.

        Returns
        -------
        list of str
            A sentence or two in each item.
        """
        return ranking_words.summary(self)

    def _display(self) -> Display:
        return Display(self.summary(), ranking_words.ranks_display(self), self.all_notes)

    def plot_critical_difference(self, ax: Axes | None = None) -> Axes:
        """Draw a critical difference diagram (Demšar, 2006).

        The mean ranks lie on a line, and bars join algorithms that do not differ significantly. With a control, those
        that differ from it get a star instead.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return ranking_plots.critical_difference(self, ax)

    def plot_performance_profile(self, ax: Axes | None = None) -> Axes:
        """Draw a performance profile (Dolan and Moré, 2002).

        It shows on what share of the instances each algorithm is within a given factor of the best.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        InputError
            If the results are not positive costs to minimise, such as run times.
        """
        return ranking_plots.performance_profile(self, ax)

    def plot_boxes(self, instances: Sequence[str] = (), axes: Sequence[Axes] | None = None) -> np.ndarray:
        """Draw a panel for each instance, with a box plot of each algorithm's runs.

        Parameters
        ----------
        instances
            The names of the instances to draw. By default the first ten.
        axes
            Matplotlib axes to draw on, one for each panel. By default a new figure is made.

        Returns
        -------
        numpy.ndarray
            The axes of the panels, in one dimension.

        Raises
        ------
        InputError
            If an instance is unknown, or too few axes are given.
        """
        return instance_plots.box_plots(self, instances, axes)

    def plot_convergence(self, instances: Sequence[str] = (), axes: Sequence[Axes] | None = None) -> np.ndarray:
        """Draw the best value so far against effort, as the median and quartiles of each algorithm's runs.

        Parameters
        ----------
        instances
            The names of the instances to draw. By default a summary of all, and then the first few.
        axes
            Matplotlib axes to draw on, one for each panel. By default a new figure is made.

        Returns
        -------
        numpy.ndarray
            The axes of the panels, in one dimension.

        Raises
        ------
        InputError
            If the runs have no traces, an instance is unknown, or too few axes are given.
        """
        return instance_plots.convergence(self, instances, axes)

    def plot_targets_reached(self, ax: Axes | None = None) -> Axes:
        """Draw the share of target values that each algorithm's runs have reached, against effort.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        InputError
            If the runs have no traces.
        """
        return instance_plots.targets_reached(self, ax)

    def write(self, folder: str | os.PathLike[str], *, figure_format: str = "png") -> Path:
        """Write the tables, the figures, compare.json and report.html.

        Parameters
        ----------
        folder
            Where to write them. It is created if need be.
        figure_format
            The figures' file format, such as "png" or "pdf".

        Returns
        -------
        pathlib.Path
            The path of report.html.

        Raises
        ------
        InputError
            If the format is unknown, or the results cannot be written to that folder.
        """
        return _write(self, write_ranking, Path(folder), figure_format)
