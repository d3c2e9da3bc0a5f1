"""From runs whose columns have their roles to an `Analysis`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from userfiles.errors import InputError

from .formats import joined, number, setting
from .model.diagnostics import outliers
from .model.layout import Layout, first_rows, group, group_means, label
from .model.mixture import with_mixture
from .model.normalize import normalized
from .model.recognize import find_layout
from .model.response import ResponseAnalysis, analyze_response
from .model.strata import Roles, Sample, make_sample
from .model.taguchi import SignalToNoise, looks_like_an_array, signal_to_noise
from .model.transform import Transform, suggested
from .report.factorial.notes import note_kinds_of_instance, note_scales, note_surface, note_transform
from .result import Analysis
from .tables.load.levels import EMPTY
from .tables.load.values import column_of, numeric_column
from .verdict.evidence import CLEAR
from .verdict.failures import Record, failures_by_level, hopeless_instances, unreliable
from .verdict.findings import Outliers
from .verdict.follow_up.entrants import design_runs
from .verdict.follow_up.follow import follow_up
from .verdict.follow_up.outcome import FollowUp
from .verdict.pick import Followed, Pick, Preference, choose
from .verdict.runs import Experiment
from .verdict.scoring import check_targets, chosen_transform, covariate_values, run_scores
from .verdict.trade_offs import choose_within_limits, efficient_settings, limit_models, limited_scores, setting_means

_UNITS = {"gap": "% from the instance's best", "rank": "rank within the instance"}
_DEFINITIONS = {
    "ARPE": "ARPE (average relative percentage error) is the mean gap to the best known.",
    "RPE": "RPE (relative percentage error) is the gap of the best run on each instance.",
}
_MOST_NEVER_WORKED = 10_000
"""At most this many settings that never worked are kept, to explain the pick."""


class _Scores(NamedTuple):
    """The values of one response that enter its analysis."""

    values: np.ndarray
    rows: np.ndarray
    """For each value, its row of the experiment's table."""
    unscored: np.ndarray
    """For each row of that table, whether the run failed and has no value."""
    roles: Roles
    maximize: bool
    unit: str
    """Empty unless the values are normalised."""
    derived: bool
    """Whether the response is computed from another column, as ARPE and RPE are."""


class _Analysed(NamedTuple):
    result: ResponseAnalysis
    pick: Pick
    record: Record
    ratios: SignalToNoise | None
    followed: FollowUp | None
    outlying: np.ndarray
    """Rows of the experiment's table."""
    better_scale: Transform | None


def analyze_experiment(experiment: Experiment, notes: list[str]) -> Analysis:
    """`notes` has the warnings so far."""
    if experiment.order and experiment.model is not None:
        raise InputError("Both a model and an order are given, and each names the terms. Leave out the order.")
    check_targets(experiment)
    _note_instances(experiment, notes)
    first, *later = experiment.goals
    later = [name for name in later if name not in experiment.covariates]
    later_notes: list[str] = []
    plain = replace(experiment, transform="none", limits=(), signal_to_noise=False, follow_up=None)
    results = [_one_response(plain, name, later_notes) for name in later]
    preferences = [preference for each in results for preference in _preferences(each)]
    limited = limited_scores(experiment, later_notes)
    results.insert(0, _one_response(experiment, first, notes, preferences, limited))
    notes += later_notes
    found = _outliers(experiment, results[0], preferences)
    for each in results[bool(found) :]:
        note_transform(each.result, each.better_scale, experiment)
    return Analysis(
        responses={each.result.name: each.result for each in results},
        pick=results[0].pick,
        other_picks={each.result.name: each.pick for each in results[1:]},
        trade_offs=_trade_offs(experiment, results, limited),
        signal_to_noise=results[0].ratios,
        outliers=found,
        followed=results[0].followed,
        notes=list(dict.fromkeys(notes)),
        failures=failures_by_level(experiment.frame, experiment.chosen, experiment.failed),
        runs=len(experiment.frame),
    )


def _outliers(experiment: Experiment, found: _Analysed, preferences: Sequence[Preference]) -> Outliers | None:
    """None if the other runs call for a transform too, since these are then only the end of a long tail."""
    if not len(found.outlying):
        return None
    kept, name = ~np.isin(experiment.original, experiment.original[found.outlying]), found.result.name
    rest = replace(experiment, frame=experiment.frame[kept], status=experiment.status[kept], follow_up=None)
    rest = replace(rest, advisable=None if rest.advisable is None else rest.advisable[kept])
    named = [_run_in_words(experiment, row, name) for row in found.outlying.tolist()]
    try:
        again = _one_response(rest, name, [], preferences, limited_scores(rest, []))
    except InputError:
        return Outliers(named, None)
    return None if again.better_scale else Outliers(named, again.pick.parameters)


def _run_in_words(experiment: Experiment, row: int, response: str) -> str:
    frame, column = experiment.frame, column_of(experiment.frame, response)
    run = frame.iloc[row].dropna()
    value = f"{column} = {number(float(run_scores(experiment, response, [])[row]), 6)}"
    if experiment.is_study:
        return f"{value} at {setting(run[run.index.isin([*experiment.factors, *experiment.roles.names])].to_dict())}"
    first = frame.columns[0]
    is_an_id = first not in (*experiment.factors, *experiment.covariates, column) and frame[first].is_unique
    own = f" ({first} {label(frame[first].iloc[row])})" if is_an_id else ""
    return f"{value} in {frame.index.name or 'row'} {frame.index[row]}{own}"


def _note_instances(experiment: Experiment, notes: list[str]) -> None:
    if experiment.descriptions:
        notes.append(
            f"The instance fixes {joined(experiment.descriptions)}. A column that describes the instances is tested "
            "against the variation between them, if they are enough, and is no part of the pick."
        )
    elif experiment.constant_on_instances:
        notes.append(
            f"Each instance has one level of {joined(experiment.factors)}, so the difference may be the "
            "instances' own. "
            "A column that describes them cannot be chosen."
        )
    if experiment.best_known and experiment.normalize != "gap":
        notes.append(f"{experiment.best_known} is not used. It needs {experiment.option('normalize', 'gap')}.")
    if experiment.roles.instance and experiment.failed.any():
        notes += hopeless_instances(experiment.frame[experiment.roles.instance], experiment.failed)


def _preferences(secondary: _Analysed) -> list[Preference]:
    return [
        Preference(factor, why.value, secondary.pick.response)
        for factor, why in secondary.pick.evidence.items()
        if why.reason == CLEAR and why.leads and not why.tiny and not secondary.result.definition
    ]


def _trade_offs(experiment: Experiment, results: list[_Analysed], limited: dict[str, np.ndarray]) -> pd.DataFrame:
    """RPE is left out beside ARPE, since both measure one error."""
    if len(results) > 1:
        results = [each for each in results if not (each.result.name == "RPE" and each.result.definition)] or results
    means = {
        each.result.name: pd.Series(each.result.own_units(each.record.means), each.record.settings)[each.record.sound]
        for each in results
    }
    means |= {name: setting_means(experiment, values) for name, values in limited.items() if name not in means}
    maximize = {limit.response: limit.sign < 0 for limit in experiment.limits}
    maximize |= {each.result.name: each.result.maximize for each in results}
    return efficient_settings(experiment, pd.DataFrame(means), maximize) if len(means) > 1 else pd.DataFrame()


def _one_response(
    experiment: Experiment,
    name: str,
    notes: list[str],
    preferences: Sequence[Preference] = (),
    limited: dict[str, np.ndarray] | None = None,
) -> _Analysed:
    frame, scores = experiment.frame, _scores(experiment, name, notes)
    runs = frame if np.array_equal(scores.rows, np.arange(len(frame))) else frame.iloc[scores.rows]
    layout = _layout(experiment, runs, experiment.chosen, notes)
    sample = make_sample(runs, scores.values, layout, scores.roles, covariate_values(experiment, scores.rows))
    ratios = _taguchi_ratios(experiment, layout, scores, notes)
    if transform := chosen_transform(experiment, name, sample, scores.rows, notes):
        sample = replace(sample, values=transform.forward(sample.values))
    result = _anova(experiment, name, runs, sample, scores)
    result = replace(
        result,
        unit=scores.unit,
        target=experiment.targets.get(name),
        transform=transform,
        cell_seconds=_cell_seconds(name, runs, layout),
        definition=_DEFINITIONS[name] if scores.derived else "",
    )

    cell_settings = experiment.setting[scores.rows][first_rows(layout.cell)]
    record = _record(experiment, scores.unscored, cell_settings, _means_over_instances(experiment, sample, scores.rows))
    # Where settings are ruled out, those that were not run may share their fault.
    run_only = experiment.rules.run_only or bool(record.never_worked) or not record.sound.all()
    rules = replace(experiment.rules, run_only=run_only, preferences=preferences)
    if experiment.advisable is not None and not experiment.advisable.all():
        allowed = record.sound & experiment.advisable[scores.rows][first_rows(layout.cell)]
        if not allowed.any():
            raise InputError(f"Each run that gave {name} is forbidden or out of range, so there is no pick yet.")
        rules = replace(rules, run_only=True, allowed=allowed)
    models = limit_models(experiment, limited, sample, scores.rows) if limited else None

    def pick_by(followed: Followed | None) -> Pick:
        if limited:
            return choose_within_limits(experiment, limited, models, result, record, replace(rules, followed=followed))
        return choose(result, record, replace(rules, followed=followed))

    if experiment.follow_up:
        values = np.full(len(frame), np.nan)
        values[scores.rows] = sample.values
        design = design_runs(experiment, record, values, limited or {})
        pick, followed = follow_up(experiment, result, sample, record, design, pick_by)
    else:
        pick, followed = pick_by(None), None
    note_surface(result, pick)
    is_plain = not (scores.derived or scores.unit) and experiment.transform == "none" and result.target is None
    better = suggested(sample, experiment.request(layout)) if is_plain and result.doubtful else None
    is_checked = name == next(iter(experiment.goals)) and name != "RPE" and not experiment.rules.exact
    outlying = scores.rows[outliers(sample, result.fit, result.leverages) if is_checked else []]
    return _Analysed(result, _with_empty_levels_as_none(experiment, pick), record, ratios, followed, outlying, better)


def _instance_column(experiment: Experiment) -> str | None:
    """Blocks stand in for instances where there are none."""
    return experiment.roles.instance or experiment.roles.block


def _scores(experiment: Experiment, name: str, notes: list[str]) -> _Scores:
    roles, maximize = experiment.roles, experiment.goals[name]
    derived = column_of(experiment.frame, name) != name
    values, unit = run_scores(experiment, name, notes), ""
    if experiment.normalize != "none" and not derived:
        values = _normalized_by_instance(experiment, values, maximize)
        maximize, unit = False, _UNITS[experiment.normalize]
    if experiment.copies:
        values = pd.Series(values).groupby(experiment.original).mean().reindex(range(len(values))).to_numpy()
    unscored, rows = np.isnan(values) & experiment.failed, np.flatnonzero(~np.isnan(values))
    values = values[rows]
    if name == "RPE" and derived:
        # Equation 3: the least error over the replications, for each setting on each instance.
        instance = _instance_column(experiment)
        pairs = group(experiment.setting[rows], experiment.codes(instance)[rows])
        rows, values = rows[first_rows(pairs)], pd.Series(values).groupby(pairs).min().to_numpy()
        roles = Roles(instance=instance)
    return _Scores(values, rows, unscored, roles, maximize, unit, derived)


def _normalized_by_instance(experiment: Experiment, values: np.ndarray, maximize: bool) -> np.ndarray:
    frame, instance = experiment.frame, _instance_column(experiment)
    if instance is None:
        remedy = "Remove `normalize`" if experiment.is_study else "Name their column with --instance"
        raise InputError(f"Normalising needs instances. {remedy}.")
    best = None if experiment.best_known is None else numeric_column(experiment.table, experiment.best_known)
    return normalized(values, frame[instance], experiment.normalize, maximize, best)


def _taguchi_ratios(experiment: Experiment, layout: Layout, scores: _Scores, notes: list[str]) -> SignalToNoise | None:
    wanted = experiment.signal_to_noise
    if wanted or (wanted is None and not (scores.unit or experiment.targets) and looks_like_an_array(layout)):
        return signal_to_noise(layout, scores.values, scores.maximize, notes)
    return None


def _anova(experiment: Experiment, name: str, runs: pd.DataFrame, sample: Sample, scores: _Scores) -> ResponseAnalysis:
    """The tests, with notes on the instances and on the response's scale."""
    described = None
    if experiment.descriptions:
        described = replace(sample, layout=find_layout(runs, experiment.factors, False, ()))
    result = analyze_response(name, scores.maximize, sample, experiment.request(sample.layout), described)
    if described:
        note_kinds_of_instance(result, experiment.descriptions)
    if scores.derived or scores.unit:
        return result
    if instance := _instance_column(experiment):
        note_scales(result, sample.values, pd.factorize(runs[instance])[0], experiment)
    return result


def _cell_seconds(name: str, runs: pd.DataFrame, layout: Layout) -> np.ndarray | None:
    """Each setting's mean run time, if the response can be drawn against it."""
    if "seconds" in runs and pd.api.types.is_numeric_dtype(runs["seconds"]) and name not in ("seconds", "RPE"):
        return group_means(layout.cell, runs["seconds"].to_numpy(float))
    return None


def _means_over_instances(experiment: Experiment, sample: Sample, rows: np.ndarray) -> np.ndarray:
    """Each setting's mean, with each instance counting equally."""
    cell = sample.layout.cell
    on_instance = group(cell, experiment.codes(_instance_column(experiment))[rows])
    return group_means(cell[first_rows(on_instance)], group_means(on_instance, sample.values))


def _with_empty_levels_as_none(experiment: Experiment, pick: Pick) -> Pick:
    empty = [name for name in experiment.empty_levels if pick.parameters.get(name) == EMPTY]
    return replace(pick, parameters=pick.parameters | dict.fromkeys(empty))


def _layout(experiment: Experiment, runs: pd.DataFrame, names: list[str], notes: list[str]) -> Layout:
    names = [name for name in names if runs[name].notna().any()]
    layout = find_layout(runs, names, experiment.surface, experiment.log)
    squared = {name for term in experiment.terms or () for name in term if term.count(name) > 1}
    if any(factor.name in squared and factor.kind != "continuous" for factor in layout.factors):
        layout = find_layout(runs, names, True, experiment.log)
    if experiment.mixture or experiment.surface is not False:
        layout = with_mixture(layout, experiment.mixture)
    if (name := experiment.roles.design_block) and (codes := pd.factorize(runs[name])[0]).any():
        layout = replace(layout, blocks={name: group(codes[first_rows(layout.cell)])})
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
        dead = np.setdiff1d(setting[unscored[rows]], cell_settings)[:_MOST_NEVER_WORKED]
        found = settings.iloc[first_rows(experiment.setting)[dead]].astype(object).to_dict("records")
        never_worked = [{name: value for name, value in each.items() if pd.notna(value)} for each in found]
    sound = (sound & (np.bincount(setting, ~experiment.failed[rows]) > 0))[cell_settings]
    return Record(
        runs=np.bincount(setting)[cell_settings],
        failed=np.bincount(setting, experiment.failed[rows])[cell_settings],
        sound=sound if sound.any() else ~sound,
        means=means,
        settings=cell_settings,
        never_worked=never_worked,
    )
