"""From a table of algorithms' results to a `Ranking`."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from userfiles.errors import InputError, listing
from userfiles.gaps import gaps
from userfiles.names import as_list
from userfiles.scalars import takes_numpy_scalars

from .formats import counted
from .rank import MissingResults, rank_algorithms
from .result import Ranking
from .tables.apply.algorithm_runs import AlgorithmRuns, algorithm_runs
from .tables.apply.folds import fold_notes
from .tables.apply.reading import Reading
from .tables.guess.draft import Doubt
from .tables.settle import Judge, Readings
from .tables.spec import Goal, Spec, command_words, parse_goals, shared_columns
from .verdict.objective import PENALTY, Penalties, run_times, time_limit_notes, with_time_limit
from .verdict.scoring import scoring_notes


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
    folds: str | Sequence[str] = (),
    test_share: float | None = None,
    best_known: str | None = None,
    group: str | None = None,
    at: float | None = None,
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
        "failed" if a missing result is a failure, "drop" to leave out its instance, or "pairwise" to compare each
        pair on the instances that both have.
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
    folds
        The columns that number resamples of a data set, such as "repeat" and "fold". The tests then allow for their
        overlap (Nadeau and Bengio, 2003). A column named like "fold" is taken so unless it has another role.
    test_share
        The share of the data set on which each resample is tested. By default one over the number of folds.
    best_known
        The column of each instance's best known value. Differences are then in the gap to it, in per cent.
    group
        With `best_known`, the column that puts the instances in groups. By default their folders do.
    at
        Compare the runs as they stood at this effort, by their traces.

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
        **shared_columns(paired, folds, test_share),
        best_known=best_known,
        group=group,
        trace=as_list(trace or ()),
    )
    words = command_words(
        control=control,
        normalize=normalize != "none" and normalize,
        timeout=timeout,
        penalty=penalty != PENALTY and penalty,
        test_share=test_share,
        at=at,
    )
    if group and not best_known:
        raise InputError("--group is for the table of gaps. Name the column of best known values with --best-known.")
    method = _Method(
        control, "gap" if best_known and normalize == "none" else normalize, timeout, penalty, test_share, at
    )
    judge = Judge(partial(_result, method), _agree, _advice, words)
    readings = Readings(frame, stated, judge)
    answer = readings.answer
    return replace(answer.result, all_notes=[*answer.result.all_notes, *answer.notes], **readings.about())


class _Method(NamedTuple):
    """The arguments of `compare` that have no bearing on how the table is read."""

    control: str | None
    normalize: str
    timeout: float | None
    penalty: float
    test_share: float | None
    at: float | None


def _result(method: _Method, reading: Reading, stated: Spec) -> tuple[Ranking, Spec]:
    runs = algorithm_runs(reading)
    runs.notes.extend(fold_notes(reading.spec, runs.test_share, method.test_share, runs.unit != "instance"))
    runs = replace(runs, test_share=runs.test_share and (method.test_share or runs.test_share))
    _ask_which_is_better(runs, stated)
    if method.timeout is not None:
        timed = run_times(reading.table.frame, {runs.response: runs.maximize}, method.timeout)
        runs = _with_time_limit(runs, Penalties(timed=timed, timeout=method.timeout, penalty=method.penalty))
    try:
        found = rank_algorithms(
            runs, control=method.control, normalize=method.normalize, blank=stated.blank, at=method.at
        )
    except MissingResults as missing:
        answers = {"those runs failed": "failed", f"their {runs.unit}s are to be left out": "drop"}
        raise Doubt(
            str(missing),
            {key: replace(stated, blank=each) for key, each in answers.items()},
            always=True,
            refusal_counts=True,
        ) from None
    return found, reading.spec


def _ask_which_is_better(runs: AlgorithmRuns, stated: Spec) -> None:
    if runs.best_known is None or stated.maximize or any(goal.maximize is not None for goal in stated.goals):
        return
    found = gaps(runs.values, runs.best_known, runs.maximize)
    if (found < 0).sum() > (found > 0).sum():
        answers = {
            f"{word} is better": replace(stated, goals=[Goal(runs.response, maximize)])
            for word, maximize in (("higher", True), ("lower", False))
        }
        side = "above" if runs.maximize else "below"
        raise Doubt(
            f"Most values of {runs.response} that differ from the best known lie {side} it.", answers, always=True
        )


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
