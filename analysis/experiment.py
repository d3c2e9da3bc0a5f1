"""From runs whose columns have their roles to an `Analysis`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing

from .formats import joined
from .models.anova import ALPHA, term_test
from .models.checks import scales_differ
from .models.error_terms import Roles, Sample, fit_response, make_sample
from .models.layout import Layout, first_rows, group, group_means, label
from .models.recognize import find_layout
from .models.response import ResponseAnalysis, analyze_response
from .result import Analysis
from .tables.cells import numeric_column
from .tables.levels import EMPTY
from .tables.normalize import normalized
from .tables.prepare import column_of
from .verdict.evidence import CLEAR
from .verdict.failures import Record, failures_by_level, hopeless_instances, unreliable
from .verdict.pick import Pick, Rules, Wish, choose
from .verdict.runs import Experiment
from .verdict.scoring import run_scores

_UNITS = {"gap": "% from the instance's best", "rank": "rank within the instance"}
_ERRORS = {
    "ARPE": "ARPE (average relative percentage error) is how far a run ends from the best known value, in per cent.",
    "RPE": "RPE (relative percentage error) is the gap to the best known value of the best run on each instance.",
}
_MOST_CELLS_REFITTED = 1024


def analyze_experiment(experiment: Experiment, notes: list[str]) -> Analysis:
    """`notes` has the warnings so far."""
    if experiment.descriptions:
        notes.append(
            f"{joined(experiment.descriptions)} never changes on an instance, so it describes the instances: "
            "it is tested against the variation between them, if they are enough, and is no part of the pick."
        )
    elif experiment.constant_on_instances:
        notes.append(
            f"Each instance has one level of {joined(experiment.factors)}, so the difference may be the "
            "instances' own. "
            "A column that describes them cannot be chosen."
        )
    if experiment.best_known and experiment.normalize != "gap":
        notes.append(f'{experiment.best_known} is not used. It needs normalize="gap".')
    if experiment.roles.instance and experiment.failed.any():
        notes += hopeless_instances(experiment.frame[experiment.roles.instance], experiment.failed)
    first, *later = experiment.goals
    later_notes: list[str] = []
    results = [_one_response(experiment, name, later_notes) for name in later]
    wishes = [
        Wish(factor, why.value, pick.response)
        for result, pick in results
        for factor, why in pick.evidence.items()
        if why.reason == CLEAR and not why.tiny and not result.definition
    ]
    results.insert(0, _one_response(experiment, first, notes, wishes))
    notes += later_notes
    return Analysis(
        responses={result.name: result for result, _ in results},
        pick=results[0][1],
        other_picks={result.name: pick for result, pick in results[1:]},
        notes=list(dict.fromkeys(notes)),
        failures=failures_by_level(experiment.frame, experiment.chosen, experiment.failed),
        runs=len(experiment.frame),
        title=experiment.frame.attrs.get("source", "Analysis"),
    )


def _one_response(
    experiment: Experiment, name: str, notes: list[str], wishes: Sequence[Wish] = ()
) -> tuple[ResponseAnalysis, Pick]:
    frame, roles, maximize = experiment.frame, experiment.roles, experiment.goals[name]
    derived, per_instance = column_of(frame, name) != name, roles.instance or roles.block
    values, unit = run_scores(experiment, name, notes), ""
    if experiment.normalize != "none" and not derived:
        if per_instance is None:
            raise InputError("Normalising needs instances. Name their column with --instance.")
        best = None if experiment.best_known is None else numeric_column(frame, experiment.best_known)
        values = normalized(values, frame[per_instance], experiment.normalize, maximize, best)
        maximize, unit = False, _UNITS[experiment.normalize]
    if experiment.copies:
        values = pd.Series(values).groupby(experiment.original).mean().reindex(range(len(values))).to_numpy()
    unscored, rows = np.isnan(values) & experiment.failed, np.flatnonzero(~np.isnan(values))
    values = values[rows]
    if name == "RPE" and derived:
        # Equation 3: the least error over the replications, for each setting on each instance.
        pairs = group(experiment.setting[rows], experiment.codes(per_instance)[rows])
        rows, values = rows[first_rows(pairs)], pd.Series(values).groupby(pairs).min().to_numpy()
        roles = Roles(instance=per_instance)
    runs = frame if np.array_equal(rows, np.arange(len(frame))) else frame.iloc[rows]

    layout = _layout(experiment, runs, experiment.chosen, notes)
    sample, described = make_sample(runs, values, layout, roles), None
    if experiment.descriptions:
        described = replace(sample, layout=find_layout(runs, experiment.factors, False, ()))
    result = analyze_response(name, maximize, sample, experiment.order, described)
    crossed = result.table[
        ~result.table["term"].isin([*map(result.fit.model.name, result.tests), *experiment.descriptions])
    ]
    if described and len(varying := crossed["term"][(crossed["p"] < ALPHA) & crossed["term"].str.contains(":")]):
        result.notes.append(
            f"The best level may differ from one kind of instance to another ({listing(varying)} is significant). "
            "The pick is the best on average."
        )
    if per_instance and not derived and not unit:
        _note_scales(result, values, pd.factorize(runs[per_instance])[0])
    seconds = None
    if "seconds" in runs and pd.api.types.is_numeric_dtype(runs["seconds"]) and name not in ("seconds", "RPE"):
        seconds = group_means(layout.cell, runs["seconds"].to_numpy(float))
    result = replace(result, unit=unit, cell_seconds=seconds, definition=_ERRORS[name] if derived else "")

    on_instance = group(layout.cell, experiment.codes(per_instance)[rows])
    means = group_means(layout.cell[first_rows(on_instance)], group_means(on_instance, values))
    record = _record(experiment, unscored, experiment.setting[rows][first_rows(layout.cell)], means)
    # Where settings are ruled out, those that were not run may share their fault.
    run_only = experiment.rules.run_only or bool(record.never_worked) or not record.sound.all()
    pick = choose(
        result,
        record,
        _with_richer_fit(replace(experiment.rules, run_only=run_only, wishes=wishes), result, sample, experiment.order),
    )
    _note_surface(result, pick)
    empty = [name for name in experiment.empty_levels if pick.parameters.get(name) == EMPTY]
    return result, replace(pick, parameters=pick.parameters | dict.fromkeys(empty))


def _layout(experiment: Experiment, runs: pd.DataFrame, names: list[str], notes: list[str]) -> Layout:
    layout = find_layout(runs, [name for name in names if runs[name].notna().any()], experiment.surface, experiment.log)
    for factor in layout.factors:
        if factor.log and not (factor.numeric and factor.levels[0] > 0):
            raise InputError(f"{factor.name!r} has the level {factor.levels[0]!r}. A log scale needs numbers above 0.")
        if len(factor.levels) == 1 and experiment.frame[factor.name].nunique() > 1:
            notes.append(f"Only {factor.name} = {label(factor.levels[0])} gave results, so it is not tested.")
    return layout


def _record(experiment: Experiment, unscored: np.ndarray, cell_settings: np.ndarray, means: np.ndarray) -> Record:
    """`cell_settings` has each cell's setting. Failures that have a score bar only a setting that never worked."""
    rows = np.unique(experiment.original) if experiment.copies else experiment.original
    setting, roles = experiment.setting[rows], experiment.roles
    settings = experiment.frame[experiment.chosen]
    sound, never_worked = np.ones(setting.max() + 1, bool), []
    if unscored.any():
        instance = group(experiment.codes(roles.instance), experiment.codes(roles.block))[rows]
        seed = experiment.codes(roles.paired)[rows] if roles.paired else None
        sound[setting] = ~unreliable(settings.iloc[rows], unscored[rows], instance, seed)
        dead = np.setdiff1d(setting[unscored[rows]], cell_settings)[:10_000]
        found = settings.iloc[first_rows(experiment.setting)[dead]].astype(object).to_dict("records")
        never_worked = [{name: value for name, value in each.items() if pd.notna(value)} for each in found]
    sound = (sound & (np.bincount(setting, ~experiment.failed[rows]) > 0))[cell_settings]
    return Record(
        runs=np.bincount(setting)[cell_settings],
        failed=np.bincount(setting, experiment.failed[rows])[cell_settings],
        sound=sound if sound.any() else ~sound,
        means=means,
        never_worked=never_worked,
    )


def _with_richer_fit(rules: Rules, result: ResponseAnalysis, sample: Sample, order: int) -> Rules:
    """In a full factorial without replicates, fit one more order of interactions for the pick."""
    layout, replicates = sample.layout, result.fit.replicates
    full = len(layout.cells) == np.prod([float(len(factor.levels)) for factor in layout.factors])
    if replicates is None or replicates.df or not full or len(layout.cells) > _MOST_CELLS_REFITTED:
        return rules
    fit = fit_response(sample, order + 1, None).fit
    return (
        replace(rules, richer=(fit, {term: term_test(fit, term) for term in fit.model.terms})) if fit.df > 0 else rules
    )


def _note_scales(result: ResponseAnalysis, values: np.ndarray, instance: np.ndarray) -> None:
    if ratio := scales_differ(values, instance):
        result.notes.append(
            f"The scale of {result.name} differs {ratio:,.0f}-fold among instances, so a few of them decide every "
            "mean. Normalise by gap or rank (--normalize)."
        )


def _note_surface(result: ResponseAnalysis, pick: Pick) -> None:
    if result.layout.surface and not result.constant and not result.surface_fits:
        result.notes.append(
            "The fitted surface is too rough, or has too few settings, to be followed between them. "
            "The pick keeps to values that were run; `doe tune` searches further."
        )
    if result.surface_fits and pick.lack_of_fit:
        result.notes.append(
            "The quadratic surface misses the settings' means by more than their noise (lack of fit), so its "
            "optimum is "
            "only approximate. `doe tune` searches further."
        )
    for factor in result.layout.factors:
        between = factor.name in pick.parameters and pick.parameters[factor.name] not in factor.levels
        if between and factor.whole:
            result.notes.append(f"{factor.name} is rounded to a whole number, like its levels.")
        elif between and all(isinstance(level, int) for level in factor.levels):
            result.notes.append(f"The best {factor.name} lies between its levels. Round it if it must be whole.")
