"""From a table of algorithms' results to a `Ranking`."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from userfiles.errors import InputError, listing, suggestion
from userfiles.names import as_list, folded
from userfiles.scalars import takes_numpy_scalars

from .formats import counted
from .model.checks import scales_differ
from .model.normalize import normalized
from .model.ranks import friedman
from .result import Ranking
from .tables.apply.algorithm_runs import AlgorithmRuns, algorithm_runs
from .tables.apply.reading import Reading
from .tables.guess.draft import Doubt
from .tables.settle import Judge, Readings
from .tables.spec import Spec, command_words, parse_goals
from .verdict.convergence import trace_notes
from .verdict.objective import PENALTY, Penalties, run_times, time_limit_notes, with_time_limit
from .verdict.per_instance import Samples, too_few_runs
from .verdict.ranking import Friedman, pairwise
from .verdict.scoring import scoring_notes

_MOST_ALGORITHMS = 100
_MOST_RESULTS = 1_000_000
_NOTABLE_SCALE_RATIO = 30
"""Instances whose scales differ by more than this factor get a note."""


@takes_numpy_scalars
def compare(
    frame: pd.DataFrame,
    *,
    algorithm: str | Sequence[str] = (),
    response: str | None = None,
    instance: str | Sequence[str] = (),
    maximize: bool = False,
    control: str | None = None,
    algorithms: Sequence[str] = (),
    ignore: Sequence[str] = (),
    normalize: str = "none",
    timeout: float | None = None,
    penalty: float = PENALTY,
    blank: str | None = None,
    status: str | None = None,
    ok: Sequence[str] = (),
    failed: Sequence[str] = (),
    where: str | Sequence[str] = (),
    split: str | Sequence[str] = (),
    transpose: bool = False,
    replicates: Sequence[str] = (),
    paired: str | Sequence[str] = (),
    trace: str | None = None,
    all_rows: bool = False,
    deduplicate: bool = False,
    guess: bool = True,
) -> Ranking:
    """Rank algorithms across problem instances, and test which differ.

    Friedman's test asks whether any differ. Wilcoxon's signed-rank test, with Holm's adjustment, then compares
    pairs. Demšar (2006) describes these tests for comparing algorithms.

    Parameters
    ----------
    frame
        A table with a column for each algorithm and a row for each instance (wide), or a row for each run
        (long).
    algorithm
        In a long table, the column or columns that say which algorithm ran.
    response
        In a long table, the column to compare. In a wide one, the measure in column names such as GA_cost, or
        else a name for the values.
    instance
        The column or columns that name the instance. Runs on one instance are averaged.
    maximize
        Whether higher is better.
    control
        An algorithm with which each other one is compared. By default all pairs are compared.
    algorithms
        The algorithms to compare. By default all.
    ignore
        Columns to leave out.
    normalize
        "gap" takes differences in per cent of each instance's best result, and "none" as they are.
    timeout
        The runs' time limit. A run that timed out, or took as long, counts as `penalty` times this.
    penalty
        The multiple of `timeout` that such a run counts as. 10 gives the penalised average run time PAR10.
    blank
        "failed" if a missing result is a failure, or "drop" to leave out its instance.
    status
        The column that says how each run ended.
    ok
        Further words in the status column that mean success.
    failed
        Further words in the status column that mean failure.
    where
        Conditions such as "metric=error" or "n!=10". Only the rows that meet them are used.
    split
        A column and a template, such as "name={algorithm}/{instance}", whose fields become columns.
    transpose
        Whether the rows are the algorithms, and the columns the instances.
    replicates
        Columns that each hold one replicate of the response, which `response` then only names.
    paired
        The column of the seeds that the algorithms share, if its name does not say so.
    trace
        The column of evaluations or time, in a table with a row for each step of a run. After a comma, any column
        that numbers the runs.
    all_rows
        Whether to keep the rows that seem to sum up others, or that two files have alike.
    deduplicate
        Whether a run that two files have alike counts once. By default that is guessed.
    guess
        If false, the arguments are the whole reading, and no other column is used.

    Returns
    -------
    Ranking
        The mean ranks and the tests.

    Raises
    ------
    InputError
        If an argument or the table is not valid, or the table can be read in ways that give different results.
        The message says what to change.

    Examples
    --------
    >>> import analysis
    >>> ranking = analysis.compare(analysis.read_table("examples/algorithms.csv"))
    >>> ranking.ranks[["algorithm", "mean_rank"]].head(2)
                   algorithm  mean_rank
    0            tabu search       1.75
    1  iterated local search       2.10
    """
    frame = frame if isinstance(frame, pd.DataFrame) else pd.DataFrame(frame)
    stated = Spec(
        comparing=True,
        guess=guess,
        all_rows=all_rows,
        deduplicate=deduplicate,
        goals=parse_goals(frame, [response] if response else []),
        maximize=maximize,
        split=as_list(split),
        where=as_list(where),
        transpose=transpose,
        replicates=as_list(replicates),
        factors=as_list(algorithm) or None,
        algorithms=as_list(algorithms),
        instance=as_list(instance),
        status=as_list(status or ()),
        ok=as_list(ok),
        failed=as_list(failed),
        ignore=as_list(ignore),
        blank=blank,
        paired=as_list(paired),
        trace=as_list(trace or ()),
    )
    words = command_words(
        control=control,
        normalize=normalize != "none" and normalize,
        timeout=timeout,
        penalty=penalty != PENALTY and penalty,
    )
    judge = Judge(partial(_result, control, normalize, timeout, penalty), _agree, _advice, words)
    readings = Readings(frame, stated, judge)
    answer = readings.answer
    return replace(answer.result, all_notes=[*answer.result.all_notes, *answer.notes], **readings.about())


class _MissingResults(InputError):
    """It matters whether they are failures."""


def _result(
    control: str | None, normalize: str, timeout: float | None, penalty: float, reading: Reading, stated: Spec
) -> tuple[Ranking, Spec]:
    runs = algorithm_runs(reading)
    if timeout is not None:
        timed = run_times(reading.table.frame, {runs.response: runs.maximize}, timeout)
        runs = _with_time_limit(runs, Penalties(timed=timed, timeout=timeout, penalty=penalty))
    try:
        return rank_algorithms(runs, control=control, normalize=normalize, blank=stated.blank), reading.spec
    except _MissingResults as missing:
        answers = {"those runs failed": "failed", f"their {runs.unit}s are to be left out": "drop"}
        raise Doubt(
            str(missing),
            {key: replace(stated, blank=each) for key, each in answers.items()},
            always=True,
            refusal_counts=True,
        ) from None


def _agree(one: Ranking, other: Ranking, _: Collection[str]) -> bool:
    return one.algorithms == other.algorithms and all(
        one.beaten_by(name) == other.beaten_by(name) for name in one.algorithms
    )


def _advice(ranking: Ranking) -> str:
    return f"the order {listing(ranking.algorithms, 5)}, on {counted(len(ranking.table), ranking.unit)}"


def _with_time_limit(runs: AlgorithmRuns, penalties: Penalties) -> AlgorithmRuns:
    assert penalties.timeout
    status = with_time_limit(
        pd.Series(runs.status, dtype=object), [runs.values for _ in penalties.timed], penalties.timeout
    )
    values = penalties.scores(runs.response, runs.values, status)
    runs.notes.extend(scoring_notes(runs.response, values, status, unscored=False))
    runs.notes.extend(time_limit_notes({runs.response: runs.maximize}, penalties, status))
    return replace(runs, values=values, status=status.to_numpy())


class _Results(NamedTuple):
    """Each is instances by algorithms."""

    values: pd.DataFrame
    lost: pd.DataFrame
    """The share of the runs that failed with no value. NaN if there are no runs."""
    failures: pd.DataFrame

    def places(self, maximize: bool) -> pd.DataFrame:
        """Ranks within each instance: by the share of runs lost, and then by the mean."""
        by_value = stats.rankdata((-self.values if maximize else self.values).fillna(np.inf), axis=1)
        key = stats.rankdata(self.lost, "dense", axis=1) * (self.lost.shape[1] + 1) + by_value
        return pd.DataFrame(stats.rankdata(key, axis=1), self.values.index, self.values.columns)


def rank_algorithms(runs: AlgorithmRuns, *, control: str | None, normalize: str, blank: str | None) -> Ranking:
    for option, value, known in (("normalize", normalize, ("none", "gap")), ("blank", blank, (None, "drop", "failed"))):
        if value not in known:
            raise InputError(f"{option} is {value!r}. Give {' or '.join(map(repr, known[1:]))}, or leave it out.")
    results = _results(runs)
    notes = list(dict.fromkeys(runs.notes))
    results = _without_blanks(runs, results, blank, notes)
    values, lost, failures = results
    if len(values) < 2 or values.isna().all(axis=None):
        raise InputError(f"A comparison needs two or more {runs.unit}s with results of every algorithm. Add some.")
    if count := int((lost > 0).sum().sum()):
        notes.append(
            f"{count:,} of {lost.size:,} results have runs that failed or timed out, with no value. They rank below "
            f"those that fail less. Means and differences are of the runs that have a value."
        )

    places = results.places(runs.maximize)
    order = list(places.mean().sort_index().sort_values(kind="stable").index)
    control = control if control is None or control in order else _named_like(control, order)
    compared = _on_one_scale(runs, values[order], normalize, notes)
    samples = Samples(runs, values.index, list(values))
    notes += [*too_few_runs(samples, was_chosen=control is None), *trace_notes(runs)]
    return Ranking(
        ranks=_rank_table(results, places).loc[order].reset_index(names="algorithm"),
        friedman=Friedman(*friedman(places.to_numpy())),
        comparisons=pairwise(compared, lost, -1 if runs.maximize else 1, control),
        table=values,
        places=places,
        failures=failures,
        samples=samples,
        response=runs.response,
        maximize=runs.maximize,
        normalize=normalize,
        control=control,
        unit=runs.unit,
        title=runs.title,
        roles=runs.roles,
        all_notes=notes,
    )


def _results(runs: AlgorithmRuns) -> _Results:
    (row, instances), (column, names) = pd.factorize(runs.instance), pd.factorize(runs.algorithm)
    if not 2 <= len(names) <= _MOST_ALGORITHMS or len(names) * len(instances) > _MOST_RESULTS:
        raise InputError(
            f"The table has {counted(len(names), 'algorithm')} ({listing(names, 5)}) and "
            f"{counted(len(instances), runs.unit)}. A comparison takes 2 to {_MOST_ALGORITHMS} algorithms, and up to "
            f"{_MOST_RESULTS:,} results. Check --algorithm and --instance."
        )

    def total(weights: np.ndarray) -> pd.DataFrame:
        sums = np.bincount(row * len(names) + column, weights, len(instances) * len(names))
        return pd.DataFrame(sums.reshape(-1, len(names)), pd.Index(instances, name=runs.unit), names)

    scored = ~np.isnan(runs.values)
    counts, lost = total(scored), total(~scored & (runs.status != "ok"))
    failed, timed_out = total(runs.status == "failed") > 0, total(runs.status == "timeout") > 0
    failures = pd.DataFrame(np.where(timed_out, "timeout", np.where(failed, "failed", "")), lost.index, names, object)
    # The order of adding must not break a tie.
    means = (total(np.nan_to_num(runs.values)) / counts).map(lambda mean: float(f"{mean:.14g}"))
    if blanks := int(total(~scored & (runs.status == "ok")).where(counts > 0).sum().sum()):
        runs.notes.append(
            f"Left out: {counted(blanks, 'run')} with no value. If such runs failed, write `failed` there."
        )
    return _Results(means, lost / (lost + counts), failures)


def _without_blanks(runs: AlgorithmRuns, results: _Results, blank: str | None, notes: list[str]) -> _Results:
    missing = results.lost.isna()
    if not missing.any(axis=None):
        return results
    complete = ~missing.any(axis=1)
    as_failed = _Results(results.values, results.lost.fillna(1), results.failures.mask(missing, "failed"))
    dropped = _Results(*(each[complete] for each in results))
    where = f"{listing(missing.columns[missing.any()], 5)} on {listing(missing.index[~complete], 5)}"
    if blank == "failed":
        return as_failed
    if blank is None and (
        complete.sum() < 2
        or not as_failed.places(runs.maximize).mean().rank().equals(dropped.places(runs.maximize).mean().rank())
    ):
        raise _MissingResults(f"Results are missing ({where}), and the ranking depends on why.")
    hint = "" if blank else " If those runs failed, pass --blank failed."
    notes.append(f"Left out for missing results: {counted(int((~complete).sum()), runs.unit)} ({where}).{hint}")
    return dropped


def _named_like(control: str, names: list[str]) -> str:
    found = [name for name in names if folded(name) == folded(str(control).strip())]
    if len(found) != 1:
        raise InputError(f"The control {control!r} is not among the algorithms. {suggestion(str(control), names)}")
    return found[0]


def _rank_table(results: _Results, places: pd.DataFrame) -> pd.DataFrame:
    """Means and medians are over the instances on which all have a value, if those are half or more."""
    shared = results.values.dropna()
    shared = shared if 2 * len(shared) >= len(places) else shared.iloc[:0]
    best = places.eq(places.min(axis=1), axis=0) & results.values.notna()
    columns = {"mean_rank": places.mean(), "mean": shared.mean(), "median": shared.median(), "best": best.sum()}
    return pd.DataFrame({**columns, "failed": (results.failures != "").sum()})


def _on_one_scale(runs: AlgorithmRuns, values: pd.DataFrame, normalize: str, notes: list[str]) -> pd.DataFrame:
    flat, rows = values.to_numpy().ravel(), np.repeat(np.arange(len(values)), values.shape[1])
    if normalize == "gap":
        gaps = normalized(flat, pd.Series(values.index[rows]), "gap", runs.maximize, None).reshape(values.shape)
        return pd.DataFrame(-gaps if runs.maximize else gaps, values.index, values.columns)
    known = ~np.isnan(flat)
    ratio = scales_differ(flat[known], pd.factorize(rows[known])[0])
    if flat[known].min() > 0 and ratio and ratio > _NOTABLE_SCALE_RATIO:
        notes.append(
            f"The results differ {ratio:,.0f}-fold in scale among instances, so the large ones weigh most in "
            "Wilcoxon's tests and in the differences. --normalize gap takes them in per cent."
        )
    return values
