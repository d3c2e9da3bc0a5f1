"""From a user's table of runs to an `Analysis`."""

import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from userfiles.errors import InputError, listing
from userfiles.formula import names_in
from userfiles.limits import Limit, parse_limit
from userfiles.names import as_list, name_words
from userfiles.scalars import takes_numpy_scalars

from .experiment import analyze_experiment
from .formats import setting
from .model.checks import bartlett_p
from .model.significance import ALPHA
from .model.strata import Roles
from .result import Analysis
from .tables.apply.folds import fold_notes
from .tables.apply.reading import Reading
from .tables.load.levels import check_levels, settle_empty_cells
from .tables.load.table import Source, Table
from .tables.load.values import column_of, numeric_column
from .tables.names import Hint
from .tables.settle import Judge, Readings
from .tables.spec import Spec, command_words, parse_goals, shared_columns
from .verdict.evidence import CLEAR, NOT_THE_BEST, REVERSED
from .verdict.objective import PENALTY, Penalties, run_times, time_limit_notes, with_time_limit
from .verdict.pick import Pick, Rules
from .verdict.runs import Experiment
from .verdict.scoring import note_dropped

_CHEAP_TO_PAIR = 8
"""With this many replicates, pairing them costs little power even if they are independent."""
_BARTLETT_ALPHA = 0.01
"""The terms' errors count as unequal at this p."""


@takes_numpy_scalars
def analyze(
    frame: pd.DataFrame,
    response: str | Sequence[str] | Mapping[str, str],
    *,
    factors: Sequence[str] | None = None,
    block: str | Sequence[str] | None = None,
    whole_plot: str | Sequence[str] = (),
    paired: str | Sequence[str] | None = None,
    instance: str | Sequence[str] | None = None,
    order: int | None = None,
    maximize: bool = False,
    normalize: str = "none",
    best_known: str | None = None,
    surface: bool | None = None,
    log: Collection[str] = (),
    run_only: bool = False,
    timeout: float | None = None,
    penalty: float = PENALTY,
    failure: Mapping[str, float] | None = None,
    status: str | None = None,
    ok: Sequence[str] = (),
    failed: Sequence[str] = (),
    replicates: Sequence[str] = (),
    ignore: Sequence[str] = (),
    unpaired: bool = False,
    transform: str = "none",
    limits: Sequence[str] = (),
    signal_to_noise: bool | None = None,
    where: str | Sequence[str] = (),
    split: str | Sequence[str] = (),
    transpose: bool = False,
    model: str | None = None,
    covariates: Sequence[str] = (),
    all_rows: bool = False,
    deduplicate: bool = False,
    guess: bool = True,
    folds: str | Sequence[str] = (),
    test_share: float | None = None,
) -> Analysis:
    """Test the factors' effects on each response by ANOVA, and pick the best setting for the first.

    The roles that the arguments state are final. The others are guessed (docs/analyze.md).
    docs/methods/statistics.md describes the tests.

    Parameters
    ----------
    frame
        A table with a row for each run.
    response
        The column or columns to analyse, each with an optional ":min", ":max" or target value (":20"); or a mapping
        from each to "minimize", "maximize" or {"target": 20}.
        "ARPE" and "RPE" are computed from `error` if the table lacks them.
    factors
        The columns that the experiment varied. By default, those that the table's structure shows to be
        factors.
    block
        The column of an additive block, such as the day or the batch; or several, as in a Latin square.
    whole_plot
        In a split plot, the columns that together name a whole plot.
    paired
        The column of the seed or replication that settings share. Each term then has its own error.
    instance
        The column of the problem instance. Adds the test of whether an effect holds across instances.
    order
        The most factors in one interaction: 1 for main effects only, 2 to add pairs, and so on. By default the
        model has the pairs if the design has room for them, and any other terms that the runs call for.
    maximize
        Whether higher is better, for responses that have no goal of their own.
    normalize
        Puts instances on one scale: "gap" (per cent from the instance's best value), "rank" or "none".
    best_known
        The column with each instance's best value, for "gap". By default the best observed value is used.
    surface
        Whether to fit numeric factors with a quadratic response surface. By default only where their levels
        could not be analysed one by one.
    log
        Factors that a surface takes on a log scale.
    run_only
        Whether to pick only among the settings that were run, and never one that the model predicts.
    timeout
        The runs' time limit. A run that timed out, or took as long, counts as `penalty` times this.
    penalty
        The multiple of `timeout` that such a run counts as. 10 gives the penalised average run time PAR10.
    failure
        For each response, the value that a run that failed or timed out counts as.
    status
        The column that says how each run ended, or several with commas between them.
    ok
        Further words in the status column that mean success.
    failed
        Further words in the status column that mean failure.
    replicates
        Columns that each hold one replicate of the response, which `response` then only names.
    ignore
        Columns to leave out.
    unpaired
        If true, no column is taken for a seed, an instance or a block unless an argument names it as one.
    transform
        The scale on which the first response is analysed: "none", "log", "sqrt", "reciprocal" or "box-cox".
    limits
        Bounds on columns' means, such as "time <= 2". The pick is the best setting that meets them.
    signal_to_noise
        Whether to add Taguchi's signal-to-noise ratios. By default only for a replicated orthogonal array with
        more than two levels.
    where
        Conditions such as "metric=error" or "n!=10". Only the rows that meet them are used.
    split
        A column and a template, such as "name={algorithm}/{size}", whose fields become columns.
    transpose
        Whether the columns of numbers are instances, and the rows settings.
    model
        The factors' terms in R's notation, such as "a + b * c" or "(a + b)^2 + I(a^2)". It is never run as code.
    covariates
        Columns of numbers that were measured before each run. The settings are compared at their means.
    all_rows
        Whether to keep the rows that seem to sum up others, or that two files have alike.
    deduplicate
        Whether a run that two files have alike counts once. By default that is guessed.
    guess
        If false, the arguments are the whole reading, and no other column is used.
    folds
        The columns that number resamples of a data set, such as "repeat" and "fold". The tests then allow for their
        overlap (Nadeau and Bengio, 2003). A column named like "fold" is taken so unless it has another role.
    test_share
        The share of the data set on which each resample is tested. By default one over the number of folds.

    Returns
    -------
    Analysis
        The ANOVA of each response, and the recommended setting as `pick`.

    Raises
    ------
    InputError
        If an argument or the table is not valid, or the table can be read in ways that give different results.
        The message says what to change.

    Examples
    --------
    >>> import analysis
    >>> runs = analysis.read_table("examples/results.csv")
    >>> result = analysis.analyze(runs, "log_error", instance="instance", paired="replication")
    >>> result.pick.parameters
    {'inertia': 0.55, 'cognitive': 2, 'social': 1}
    """
    if order is not None and (not isinstance(order, int) or order < 1):
        raise InputError(f"The order is {order!r}. Give 1 for main effects, 2 to add pairs, and so on.")
    frame = frame if isinstance(frame, pd.DataFrame) else pd.DataFrame(frame)  # such as scikit-learn's cv_results_
    stated = Spec(
        comparing=False,
        guess=guess,
        all_rows=all_rows,
        deduplicate=deduplicate,
        goals=parse_goals(frame, response if isinstance(response, Mapping) else as_list(response)),
        maximize=maximize,
        split=as_list(split),
        where=as_list(where),
        transpose=transpose,
        replicates=as_list(replicates),
        factors=None if factors is None else as_list(factors),
        instance=as_list(instance or ()),
        **shared_columns(paired, folds, test_share),
        blocks=as_list(block or ()),
        whole_plot=as_list(whole_plot),
        unpaired=unpaired,
        best_known=best_known,
        status=as_list(status or ()),
        ok=as_list(ok),
        failed=as_list(failed),
        ignore=as_list(ignore),
        covariates=as_list(covariates),
    )
    method = _Method(
        order=order,
        model=model,
        normalize=normalize,
        transform=transform,
        limits=[parse_limit(text) for text in as_list(limits)],
        surface=surface,
        log=as_list(log),
        signal_to_noise=signal_to_noise,
        timeout=timeout,
        penalty=penalty,
        failure=failure or {},
        run_only=run_only,
        test_share=test_share,
        has_best_known=bool(best_known),
    )
    judge = Judge(partial(_result, method), _agree, _advice, method.words(), _known_columns(frame, method, stated))
    readings = Readings(frame, stated, judge)
    answer = readings.answer
    return replace(answer.result, notes=[*answer.result.notes, *answer.notes], **readings.about())


def _known_columns(frame: pd.DataFrame, method: "_Method", stated: Spec) -> dict[str, Hint]:
    """What a limit names is a result; and what a formula names is a factor, unless an option says otherwise."""
    table = Table(frame.iloc[:0].rename(columns=str))
    known: dict[str, Hint] = dict.fromkeys(table.present(limit.response for limit in method.limits), "outcome")
    if isinstance(method.model, str) and stated.factors is None:
        others = table.present([*stated.named, *stated.ignore, *(goal.response for goal in stated.goals)])
        known |= {name: "parameter" for name in table.present(names_in(method.model)) if name not in others}
    return known


@dataclass(frozen=True, kw_only=True)
class _Method:
    """The arguments of `analyze` that have no bearing on how the table is read."""

    order: int | None
    model: str | None
    normalize: str
    transform: str
    limits: list[Limit]
    surface: bool | None
    log: list[str]
    signal_to_noise: bool | None
    timeout: float | None
    penalty: float
    failure: Mapping[str, float]
    run_only: bool
    test_share: float | None
    has_best_known: bool
    """On the command line, that implies the gap."""

    def words(self) -> list[str]:
        return command_words(
            order=self.order,
            model=self.model,
            normalize=(self.normalize != "none" or self.has_best_known) and self.normalize,
            transform=self.transform != "none" and self.transform,
            limit=list(map(str, self.limits)),
            surface=bool(self.surface),
            no_surface=self.surface is False,
            run_only=self.run_only,
            log=",".join(self.log),
            signal_to_noise=bool(self.signal_to_noise),
            no_signal_to_noise=self.signal_to_noise is False,
            timeout=self.timeout,
            test_share=self.test_share,
            penalty=self.penalty != PENALTY and self.penalty,
            failure=[f"{name}={value:.15g}" for name, value in self.failure.items()],
        )


def _result(method: _Method, reading: Reading, stated: Spec) -> tuple[Analysis, Spec]:
    notes, roles, spec = list(reading.notes), dict(reading.roles), reading.spec
    experiment = _experiment(method, reading, notes)
    paired = experiment.roles.paired
    if (
        paired
        and not (stated.paired or spec.resampled or experiment.roles.whole_plots)
        and _are_independent_replicates(experiment)
    ):
        notes.append(
            f"Runs with the same {paired} are no more alike than others, so they count as independent. "
            f"If they share a seed, pass --paired {shlex.quote(paired)}."
        )
        experiment, roles[paired] = replace(experiment, roles=Roles()), "label"
        spec = replace(spec, paired=(), unpaired=True)
    if experiment.roles.instance in roles:
        roles[experiment.roles.instance] = "instance"
    roles |= {limit.response: "limited" for limit in experiment.limits if limit.response not in experiment.goals}
    roles |= dict.fromkeys(experiment.covariates, "covariate")
    title = "Analysis" if reading.table.source.name == Source.name else str(reading.table)
    return replace(_analyze(experiment, notes), roles=roles, tool=reading.tool.name, title=title), spec


def _experiment(method: _Method, reading: Reading, notes: list[str]) -> Experiment:
    table, frame, limits = reading.table, reading.table.frame, [_on_a_column(reading, limit) for limit in method.limits]
    goals = reading.goals | {limit.response: limit.sign < 0 for limit in limits if limit.response not in reading.goals}
    values = {table.find(name): value for name, value in method.failure.items()}
    for name in values.keys() - {column_of(frame, response) for response in goals}:
        raise InputError(
            f"{name!r} has a failure value, but is not among the responses. Name one of: {listing(reading.goals)}."
        )
    timed, status = run_times(frame, goals, method.timeout), reading.status
    penalties = Penalties(timed=timed, timeout=method.timeout, penalty=method.penalty, failure=values)
    if method.timeout is not None:
        times = [numeric_column(table, column_of(frame, name), (status != "ok").to_numpy(), []) for name in timed]
        status = with_time_limit(status, times, method.timeout)
    notes += time_limit_notes(reading.goals, penalties, status)
    one_data_set = not reading.groupings.instance or frame[reading.groupings.instance].nunique() < 2
    notes += fold_notes(reading.spec, reading.test_share, method.test_share, one_data_set)
    return Experiment(
        frame=frame,
        source=table.source,
        status=status,
        factors=reading.factors,
        goals=reading.goals,
        targets={goal.response: goal.target for goal in reading.spec.goals if goal.target is not None},
        roles=replace(reading.groupings, test_share=reading.test_share and (method.test_share or reading.test_share)),
        order=method.order,
        model=method.model,
        covariates=reading.spec.covariates,
        normalize=method.normalize,
        transform=method.transform,
        limits=limits,
        signal_to_noise=method.signal_to_noise,
        best_known=reading.spec.best_known,
        surface=method.surface,
        log=table.find_all(method.log),
        penalties=penalties,
        rules=Rules(run_only=method.run_only or reading.tool.adaptive),
    )


def _on_a_column(reading: Reading, limit: Limit) -> Limit:
    name = limit.response if limit.response in reading.goals else reading.table.find(limit.response)
    if name in (*reading.factors, *reading.groupings.names):
        raise InputError(
            f"The limit {str(limit)!r} is on a column that was set, and limits are for what the runs gave. To leave "
            f"out levels, use --where. If {name} is an outcome, name it after --response too."
        )
    return limit._replace(response=name)


def _analyze(experiment: Experiment, notes: list[str]) -> Analysis:
    """Settle the empty cells of the factors and groupings first."""
    settled = settle_empty_cells(experiment.frame, experiment.factors, notes)
    frame, kept = settled.frame, ~settled.dropped
    for name in experiment.roles.names:
        note_dropped(frame, frame[name].isna().to_numpy(), name, notes)
        kept &= frame[name].notna().to_numpy()
    frame, status = (frame, experiment.status) if kept.all() else (frame[kept], experiment.status[kept])
    check_levels(Table(frame, experiment.source), experiment.factors, notes)
    return analyze_experiment(
        replace(experiment, frame=frame, status=status, empty_levels=settled.with_empty_level), notes
    )


def _deciding_only(experiment: Experiment) -> Experiment:
    return replace(experiment, goals=dict(list(experiment.goals.items())[:1]))


def _are_independent_replicates(experiment: Experiment) -> bool:
    """In the textbooks' tables, `replicate` only counts independent runs. Shared seeds would show in the data.

    They would give the replicates different levels, or give the terms different errors (Bartlett's test).
    """
    name = experiment.roles.paired
    if name is None or experiment.roles.instance or name_words(name)[0] != "replicate":
        return False
    if experiment.frame[name].nunique() >= _CHEAP_TO_PAIR:
        return False
    paired = _analyze(_deciding_only(experiment), []).deciding
    blocked = _analyze(replace(_deciding_only(experiment), roles=Roles(block=name)), []).deciding.table
    if paired.fit.error != "paired" or (blocked["p"][blocked["term"] == name] < ALPHA).any():
        return False
    df, sums = (paired.table[column].to_numpy() for column in ("error_df", "error_sum_sq"))
    if len(df) < 2 or not (sums > 0).all():
        return len(df) < 2 or bool(df.min() < 2)  # on one degree of freedom, an error is often nil by chance
    return bartlett_p(sums, df) > _BARTLETT_ALPHA


def _clear_factors(pick: Pick) -> set[str]:
    return {name for name, why in pick.evidence.items() if why.reason in (CLEAR, REVERSED, NOT_THE_BEST)}


def _agree(one: Analysis, other: Analysis, but: Collection[str]) -> bool:
    """Whether the picks are the same wherever either is clear, or else wherever both have the factor.

    A further factor that is not clear moves a surface's optimum a little, which is no other advice.
    """
    first, second = one.pick.parameters, other.pick.parameters
    own, others = _clear_factors(one.pick), _clear_factors(other.pick)
    if others - own and one.failures.shape != other.failures.shape:  # failures that hid an effect
        return False
    names = (own | others) or (first.keys() & second.keys())
    if one.pick.evidence.keys() != other.pick.evidence.keys():
        names -= {each.name for each in one.deciding.layout.factors if each.kind == "continuous"} & second.keys()
    return all(first.get(name) == second.get(name) for name in names - set(but))


def _advice(result: Analysis) -> str:
    return setting(result.pick.parameters)
