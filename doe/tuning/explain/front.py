"""The settings on a tuning's front, with what is known of each."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...analysis_loader import analysis
from ...study.schema import Setting
from ..model.belief import Belief
from ..model.sample import Sample
from ..problem import Problem
from ..search.hypervolume import is_efficient
from ..search.race import ranked_settings
from ..stages import Results
from ..terms import Response, deciding_response, further_responses, normalization
from .gain import natural_range


class _Candidates(NamedTuple):
    settings: list[Setting]
    """The baseline is the last."""
    losses: np.ndarray
    """The means, and their intervals' low and high ends: each of the three as settings by responses."""
    sound: np.ndarray
    """Whether each meets the limits, and does not fail."""


def front_of(
    problem: Problem, belief: Belief, history: list[Results], confirmed: bool
) -> tuple[analysis.Front, Setting]:
    """And its pick, as the store knows it."""
    study, last = problem.study, history[-1]
    is_fresh = confirmed and not problem.known_in_one_run and not np.isnan(last.losses).all()
    if problem.known_in_one_run:
        found = _known(problem, history)
    else:
        found = _fresh(problem, belief, history) if is_fresh else _modelled(problem, belief, history)
    rows = np.flatnonzero(found.sound if found.sound.any() else ~np.isnan(found.losses[0]).any(axis=1))
    rows = rows[is_efficient(found.losses[0, rows])]
    rows = rows[found.losses[0, rows, 0].argsort(kind="stable")]
    responses, pick = _responses(problem), analysis.compromise(found.losses[0, rows])
    values = found.losses[:, [*rows, -1]] * [-1 if each.maximize else 1 for each in responses]
    if problem.transform:
        values[..., 0] = problem.transform.back(values[..., 0])
    values[..., 0] -= 100 * (normalization(study) == "gap")
    values = values.clip(*_natural_bounds(problem, history, responses))
    names, met = [each.name for each in responses], {instance for instance, _ in last.stage.blocks}
    targets, scale = study.target_values or {}, normalization(study)
    columns = {name: f"{name}_distance" if name in targets else name for name in names}
    front = analysis.Front(
        settings=[study.plain(found.settings[row]) for row in [*rows, -1]],
        factors=list(study.factors),
        maximize=dict(responses),
        labels=_labels(problem, names),
        columns=columns if scale == "none" else columns | {names[0]: f"{names[0]}_{scale}"},
        instances=(len(met), len(problem.testing)),
        blown_up=[name for name, model in zip(names, belief.losses, strict=True) if model.size],
        means=pd.DataFrame(values[0], columns=names),
        low=pd.DataFrame(values[1:].min(axis=0), columns=names),
        high=pd.DataFrame(values[1:].max(axis=0), columns=names),
        pick=pick,
        finalists=len(found.settings) if is_fresh else 0,
        repeats=len(last.stage.blocks) if is_fresh else 0,
        exact=problem.known_in_one_run and confirmed,
        sound=bool(found.sound.any()),
    )
    return front, found.settings[rows[pick]]


def _responses(problem: Problem) -> list[Response]:
    first, is_plain = deciding_response(problem.study), normalization(problem.study) == "none"
    return [first._replace(maximize=first.maximize and is_plain), *further_responses(problem.study)]


def _natural_bounds(problem: Problem, history: list[Results], responses: list[Response]) -> np.ndarray:
    """The low and the high ones, for each response."""
    losses = np.vstack([_all_losses(each).reshape(-1, len(responses)) for each in history])
    bounds = [natural_range(losses[:, k], each.maximize) for k, each in enumerate(responses)]
    bounds[0] = {"none": bounds[0], "gap": (0, np.inf), "rank": (0, 1)}[normalization(problem.study)]
    return np.array(bounds, float).T


def _labels(problem: Problem, names: list[str]) -> dict[str, str]:
    targets = problem.study.target_values or {}
    labels = {name: f"distance of {name} from {targets[name]:.12g}" if name in targets else name for name in names}
    labels |= {"error": "gap (%)"} if problem.study.has_best_known and "error" in labels else {}
    scale = {"none": "{}", "gap": "gap in {} (%)", "rank": "rank of {}"}[normalization(problem.study)]
    return labels | {names[0]: scale.format(labels[names[0]])}


def _all_losses(results: Results) -> np.ndarray:
    return np.dstack([results.losses, results.further])


def _meets_the_limits(problem: Problem, results: Results) -> np.ndarray:
    limits = enumerate(problem.study.analysis.bounds)
    met = [limit.allows(pd.DataFrame(results.limited[..., i]).mean(axis=1).to_numpy()) for i, limit in limits]
    return np.all([np.ones(len(results.losses), bool), *met], axis=0)


def _known(problem: Problem, history: list[Results]) -> _Candidates:
    """A target without noise or instances: every run tells its setting's truth."""
    outside, runs = set(map(repr, problem.outside)), {}
    for each in problem.objective(history):
        for setting, losses, met in zip(
            each.stage.settings, _all_losses(each), _meets_the_limits(problem, each), strict=True
        ):
            if repr(setting) not in outside and not np.isnan(losses).any():
                runs[repr(setting)] = (setting, losses[0], met)
    unknown = (problem.baseline, np.full(1 + history[0].further.shape[2], np.nan), False)
    settings, losses, sound = zip(*runs.values(), runs.get(repr(problem.baseline), unknown), strict=True)
    return _Candidates(list(settings), np.tile(losses, (3, 1, 1)), np.array(sound))


def _modelled(problem: Problem, belief: Belief, history: list[Results]) -> _Candidates:
    ranked = ranked_settings(problem, belief, history)
    points = problem.cube.points([*ranked, problem.baseline])
    losses = np.dstack([model.estimates(points, len(problem.names)) for model in belief.losses])
    sound = belief.violation(points) == 0
    losses[:, len(ranked)] = losses[:, len(ranked)] if problem.baseline in ranked else np.nan
    return _Candidates([*ranked, problem.baseline], losses, sound & (np.arange(len(points)) < len(ranked)))


def _fresh(problem: Problem, belief: Belief, history: list[Results]) -> _Candidates:
    """A run that failed or blew up is filled in from the others, so that all settings are compared on all seeds."""
    confirm, barred = problem.objective(history)[-1], problem.barred(history)
    settings, (row, block) = confirm.stage.settings, np.indices(confirm.losses.shape).reshape(2, -1)
    is_exact = problem.exact and len(confirm.stage.blocks) == len(problem.testing) and not problem.holds_out
    losses = np.full((3, len(settings), len(belief.losses)), np.nan)
    for k, model in enumerate(belief.losses):
        own = _all_losses(confirm)[..., k]
        usual = problem.like_with_like(model, confirm, own)
        modelled = model.estimates(problem.cube.points(settings), len(problem.names))
        never_usual = np.isnan(usual).all(axis=1, keepdims=True) & ~np.isnan(own)
        usual = np.where(never_usual, modelled[0][:, None], usual).ravel()
        filled = Sample(np.zeros((len(settings), 0)), row, block, block, usual).filled(np.isnan(usual))
        table = pd.DataFrame(filled.reshape(own.shape)).dropna(how="all").dropna(axis=1)
        if table.size:
            means = table.mean(axis=1).to_numpy()
            instance = np.array([each for each, _ in confirm.stage.blocks])[table.columns]
            counts = np.bincount(instance, minlength=len(problem.names))[problem.testing]
            is_fixed = not problem.holds_out and counts.min() == counts.max() > 1
            ends = [means, means] if is_exact else analysis.pooled_intervals(table.to_numpy(), instance * is_fixed)
            modelled = modelled[:, table.index]
            if model.size:  # what the disasters add is uncertain too
                ends = means + np.array([[-1], [1]]) * np.maximum(
                    np.abs(ends - means), np.abs(modelled[1:] - modelled[0])
                )
            losses[:, table.index, k] = [means, *ends]
    reliable = np.array([repr(each) not in barred for each in settings])
    return _Candidates(
        settings, losses, reliable & _meets_the_limits(problem, confirm) & ~np.isnan(losses[0]).any(axis=1)
    )
