"""Picking the parameters, by one rule for every study (docs/methods/statistics.md)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..display import Display, Displayed
from ..formats import interval, p_value, setting
from ..model.layout import label
from ..model.response import ResponseAnalysis
from ..model.rows import predict
from ..model.surface import Region
from ..model.taguchi import is_balanced
from ..model.ties import could_be_best, significantly_better
from .baseline import Comparison
from .confirmation import Estimate
from .evidence import BASELINE, UNCLEAR, Evidence, explain
from .expected import Expected, expected_means, follows_the_model
from .failures import Record
from .limits import LimitCheck
from .prediction import LimitModels, at_worst, best_predicted, is_supported, predicted_to_be_worse

_SPARSE_COVERAGE = 0.5
"""A design is sparse if it has at most this share of all combinations of levels."""


@dataclass(frozen=True, eq=False)
class Pick(Displayed):
    """The recommended setting of a designed experiment, with the evidence for it.

    Attributes
    ----------
    parameters
        A dict from each active factor to its recommended value.
    evidence
        By factor, why it takes that value: `finding` in words, the `p` of its effect, and its `advantage` over
        the `next_best` level.
    mean
        The response at the pick in the study itself. It is optimistic, since the pick was chosen on those runs.
    was_run
        False if the study did not include this setting, and `mean` is the model's prediction.
    ties
        A DataFrame of the other settings that could be the best, the best first.
    confirmation
        The response on fresh seeds: `mean`, and a 95% confidence interval from `low` to `high`. None if there
        were no such runs, as for a user's table.

    Examples
    --------
    >>> import analysis
    >>> result = analysis.analyze(analysis.read_table("examples/results.csv"), "log_error")
    >>> result.pick.parameters
    {'inertia': 0.55, 'cognitive': 2, 'social': 1}
    >>> result.pick.evidence["inertia"].finding
    'interacts'
    >>> round(result.pick.mean, 2)
    -3.69
    """

    parameters: dict[str, Any]
    response: str
    evidence: dict[str, Evidence] = field(repr=False)
    mean: float
    """The response at the pick among the study's own runs, which flatters it."""
    was_run: bool
    """False if the study did not include this setting, and `mean` is the model's."""
    ties: pd.DataFrame = field(repr=False)
    """The other settings that could be the best, best first."""
    confirmation: Estimate | None = None
    """On fresh seeds, in the response's own units."""
    fixed: dict[str, Any] = field(default_factory=dict)
    """The parameters that the study held fixed."""
    normalized_confirmation: Estimate | None = field(default=None, repr=False)
    against_baseline: Comparison | None = field(default=None, repr=False)
    predicted: Estimate | None = field(default=None, repr=False)
    """The model's mean and interval, if the pick was not run."""
    guess: dict[str, Any] | None = field(default=None, repr=False)
    """The model's best setting, if that was not run and nothing can test the model."""
    outranked: dict[str, Any] | None = field(default=None, repr=False)
    """The model's best of the settings that were run, if their own runs overruled it."""
    exact: bool = field(default=False, repr=False)
    runs: int = field(default=0, repr=False)
    failed: int = field(default=0, repr=False)
    """The pick's runs in the study, and those that failed or timed out."""
    fresh_failed: int = field(default=0, repr=False)
    """Its fresh runs that did, whether or not they have a score."""
    never_failed: dict[str, Any] | None = field(default=None, repr=False)
    """The best setting that never failed, other than the pick."""
    barred: dict[str, Any] | None = field(default=None, repr=False)
    """The setting that looks best on the runs that it finished, if its failures rule it out."""
    best_seen: dict[str, Any] | None = field(default=None, repr=False)
    """The setting with the best mean in the study, if the model prefers another."""
    limits: Sequence[LimitCheck] = field(default=(), repr=False)
    unlimited: dict[str, Any] | None = field(default=None, repr=False)
    """What the pick would be without the limits, if they rule that out."""

    @property
    def levels(self) -> dict[str, Any]:
        """The parameters as the analysis knows them: a level that is not a plain value stands as its text."""
        known = {name: why.value for name, why in self.evidence.items() if why.value is not None}
        return {name: known.get(name, value) for name, value in self.parameters.items()}

    _repr_pretty_ = Displayed._repr_pretty_  # IPython would prefer the dataclass's own repr to an inherited hook

    def _display(self) -> Display:
        rows = [
            (name, label(self.parameters.get(name, "(inactive)")), why.finding, p_value(why.p))
            for name, why in self.evidence.items()
        ]
        lines = [f"For the best {self.response}, use {setting(self.parameters)}."]
        if found := self.confirmation:
            lines.append(
                f"Its mean on fresh seeds, with a 95% interval: {interval(found.mean, found.low, found.high)}."
            )
        return Display(lines, pd.DataFrame(rows, columns=["factor", "pick", "evidence", "p"]))


class Preference(NamedTuple):
    """A level that is significantly the best for a secondary response, and so may break a tie in the first."""

    factor: str
    level: Any
    response: str


class Followed(NamedTuple):
    """What further runs have shown. They outrank the design's."""

    leader: dict[str, Any]
    open: list[dict[str, Any]]
    """The settings that could still be the best."""


@dataclass(frozen=True, kw_only=True)
class Rules:
    preferences: Sequence[Preference] = ()
    run_only: bool = False
    exact: bool = False
    """The target is deterministic, so a setting's mean is what was seen."""
    allowed: np.ndarray | None = None
    """The cells within the limits, if there are any."""
    limit_models: LimitModels | None = None
    region: Region | None = None
    """If the study forbids any settings."""
    followed: Followed | None = None


class _Choice(NamedTuple):
    cell: int
    """The best setting that was run."""
    tied: np.ndarray
    untried: dict[str, Any] | None
    """A better one that was not."""
    chosen_for: dict[str, str]


def expected_losses(result: ResponseAnalysis, exact: bool) -> tuple[np.ndarray, np.ndarray]:
    """What each cell is judged by, and the cells from the best on."""
    return _ranking(result, expected_means(result), exact)


def goes_by_observed_means(result: ResponseAnalysis, exact: bool) -> bool:
    return exact or _is_search(result) or not follows_the_model(result)


def _ranking(result: ResponseAnalysis, expected: Expected, exact: bool) -> tuple[np.ndarray, np.ndarray]:
    means = result.fit.cell_means if goes_by_observed_means(result, exact) else expected.means
    keys = (result.fit.cell_means, predict(result.layout, result.fit.model, expected.coefficients), means)
    return result.loss(means), np.lexsort([np.round(result.loss(key) / (result.rounding or 1)) for key in keys])


def _by_the_design(
    result: ResponseAnalysis, record: Record, rules: Rules, expected: Expected, allowed: np.ndarray
) -> _Choice:
    losses, order = _ranking(result, expected, rules.exact)
    cell, tied = _best_unbeaten(result, order, allowed), could_be_best(result, allowed)
    if rules.exact:
        tied = allowed & (losses <= losses[cell] + result.rounding)
    cell, chosen_for = _break_ties(result, record, cell, tied, rules.preferences)
    untried = None
    if not rules.run_only and _can_interpolate(result, _is_search(result)):
        ranked = np.append(cell, order[allowed[order]])
        untried = _better_untried(result, expected.coefficients, ranked, losses[cell], rules)
    if untried:
        tied[tied] = ~predicted_to_be_worse(result, np.flatnonzero(tied), untried)
    return _Choice(cell, tied, untried, chosen_for)


def _by_the_follow_up(result: ResponseAnalysis, record: Record, rules: Rules, followed: Followed) -> _Choice:
    layout = result.layout
    tied, cell = np.isin(np.arange(len(layout.cells)), layout.find_all(followed.open)), layout.find(followed.leader)
    if cell is None:
        return _Choice(-1, tied, followed.leader, {})
    cell, chosen_for = _break_ties(result, record, cell, tied, rules.preferences)
    return _Choice(cell, tied, None, chosen_for)


def choose(result: ResponseAnalysis, record: Record, rules: Rules) -> Pick:
    layout, fit = result.layout, result.fit
    allowed = record.sound if rules.allowed is None else rules.allowed
    expected, observed = expected_means(result), result.loss(fit.cell_means)
    order = _ranking(result, expected, rules.exact)[1]
    if rules.followed:
        cell, tied, untried, chosen_for = _by_the_follow_up(result, record, rules, rules.followed)
    else:
        cell, tied, untried, chosen_for = _by_the_design(result, record, rules, expected, allowed)
    was_run, predicted = untried is None, None
    if untried:
        (mean,), (half,) = fit.estimate(fit.model.matrix(layout.point(untried)))
        parameters, mean = untried, mean + fit.offset
        middle, low, high = result.own_units(mean + np.array([0, -half, half])).tolist()
        predicted = Estimate(middle, low, high, runs=0)
    else:
        parameters, tied[cell] = layout.setting(cell), False
        mean = (
            fit.cell_means[cell] + fit.offset if fit.block_tests or fit.observed.covariates else record.means[cell]
        )  # free of its blocks' levels
    mean = float(result.own_units(mean))
    evidence = explain(result, record, parameters, mean, allowed)
    evidence |= {name: replace(evidence[name], chosen_for=response) for name, response in chosen_for.items()}
    is_plain = was_run and not chosen_for and not rules.followed
    never_failed = allowed & (record.failed == 0) & (np.arange(len(observed)) != cell)
    return Pick(
        parameters=parameters,
        response=result.name,
        evidence=evidence,
        mean=mean,
        was_run=was_run,
        predicted=predicted,
        outranked=_outranked(result, expected, cell, allowed, tied)
        if is_plain and not goes_by_observed_means(result, rules.exact)
        else None,
        guess=None
        if rules.run_only or rules.allowed is not None or untried
        else _guess(result, expected, order, rules.region),
        ties=_table(result, tied),
        exact=rules.exact,
        runs=int(record.runs[cell]) if was_run else 0,
        failed=int(record.failed[cell]) if was_run else 0,
        never_failed=layout.setting(_first(order, never_failed)) if never_failed.any() else None,
        barred=None if record.sound[observed.argmin()] else layout.setting(int(observed.argmin())),
        best_seen=_better_than(result, fit.cell_means, cell, allowed) if is_plain else None,
    )


def _first(order: np.ndarray, among: np.ndarray) -> int:
    """The first cell in `order` for which `among` is true."""
    return int(order[among[order]][0])


def _best_unbeaten(result: ResponseAnalysis, order: np.ndarray, allowed: np.ndarray) -> int:
    """The first cell in `order`, unless another's runs are significantly better: the runs outrank the model."""
    cell = _first(order, allowed)
    for _ in range(len(order)):
        if not (better := significantly_better(result, cell, allowed)).any():
            break
        cell = _first(order, better)
    return cell


def _can_interpolate(result: ResponseAnalysis, searched: bool) -> bool:
    """Whether there are settings that were not run, and the model can be trusted at them."""
    is_trusted = (result.model_fits or not searched) and not result.lacks_fit
    return result.surface_fits or (is_trusted and result.layout.coverage < 1)


def _better_untried(
    result: ResponseAnalysis, coefficients: np.ndarray, ranked: np.ndarray, loss: float, rules: Rules
) -> dict[str, Any] | None:
    """The model's best setting, if it was not run and is expected to improve on `loss`."""
    proposed, predicted = best_predicted(result, coefficients, ranked, rules.limit_models, rules.region)
    if result.surface_fits:
        start = (result.fit.model.matrix(result.layout.points(ranked[:1])) @ coefficients)[0]
        before, after = result.loss(np.array([start, predicted]))
        improves = before - after > result.rounding and is_supported(result, proposed)
    else:
        improves = at_worst(result, coefficients, predicted) < loss
    return proposed if improves and result.layout.find(proposed) is None else None


def _outranked(
    result: ResponseAnalysis, expected: Expected, cell: int, allowed: np.ndarray, tied: np.ndarray
) -> dict[str, Any] | None:
    best = _better_than(result, predict(result.layout, result.fit.model, expected.coefficients), cell, allowed)
    return None if best is None or tied[result.layout.find(best)] else best


def _guess(
    result: ResponseAnalysis, expected: Expected, order: np.ndarray, region: Region | None
) -> dict[str, Any] | None:
    if result.fit.df > 0 or result.layout.complete:
        return None
    proposed = best_predicted(result, expected.coefficients, order, None, region)[0]
    return proposed if result.layout.find(proposed) is None else None


def _better_than(result: ResponseAnalysis, means: np.ndarray, cell: int, allowed: np.ndarray) -> dict[str, Any] | None:
    """The setting with the best of these means, if that is better than this cell's."""
    losses = result.loss(means)
    best = int(np.where(allowed, losses, np.inf).argmin())
    return result.layout.setting(best) if losses[best] < losses[cell] - result.rounding else None


def _is_search(result: ResponseAnalysis) -> bool:
    """Scattered settings, run once each. The model is only rough there, and lack of fit looks like noise."""
    layout = result.layout
    return not (result.replicated or layout.coverage > _SPARSE_COVERAGE or is_balanced(layout))


def _break_ties(
    result: ResponseAnalysis, record: Record, cell: int, tied: np.ndarray, preferences: Sequence[Preference]
) -> tuple[int, dict[str, str]]:
    """Let later responses set the factors that are not significant for this one, as long as the setting stays a tie."""
    layout, chosen_for = result.layout, dict[str, str]()
    evidence = explain(result, record, layout.setting(cell), np.nan, record.sound) if preferences else {}
    free = {name for name, why in evidence.items() if why.reason == UNCLEAR and why.value is not None}
    for factor, level, response in preferences:
        other = layout.find(layout.setting(cell) | {factor: level}) if factor in free - chosen_for.keys() else None
        if other is not None and tied[other] and record.failed[other] <= record.failed[cell]:
            cell, chosen_for[factor] = other, response
    return cell, chosen_for


def as_baseline(result: ResponseAnalysis, pick: Pick, baseline: dict[str, Any]) -> Pick:
    """The baseline in the place of a pick that fresh runs have shown to be worse."""
    layout = result.layout
    evidence = {
        name: why
        if why.value == baseline.get(name)
        else Evidence(baseline.get(name), BASELINE, why.p, why.p_holm, why.p_instances)
        for name, why in pick.evidence.items()
    }
    cell = layout.find(baseline)
    return Pick(
        parameters=baseline,
        response=pick.response,
        evidence=evidence,
        mean=np.nan if cell is None else float(result.own_units(result.fit.cell_means[cell] + result.fit.offset)),
        was_run=cell is not None,
        ties=pick.ties.iloc[:0],
        fixed=pick.fixed,
    )


def _table(result: ResponseAnalysis, wanted: np.ndarray) -> pd.DataFrame:
    layout, fit, cells = result.layout, result.fit, np.flatnonzero(wanted)
    cells = cells[np.argsort(result.loss(fit.cell_means[cells]), kind="stable")]
    columns = {
        factor.name: pd.Categorical.from_codes(layout.cells[cells, i], pd.Index(factor.levels, dtype=object))
        for i, factor in enumerate(layout.factors)
    }
    return pd.DataFrame({**columns, result.name: result.own_units(fit.cell_means[cells] + fit.offset)})
