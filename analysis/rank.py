"""From algorithms' runs to their ranks and tests."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from userfiles.errors import InputError, listing, suggestion
from userfiles.gaps import ROUNDING
from userfiles.names import folded

from .formats import counted
from .model.checks import scales_differ
from .model.normalize import normalized
from .model.ranks import a12, friedman, needs_exact_p, permuted_friedman, skillings_mack
from .result import Ranking
from .tables.apply.algorithm_runs import AlgorithmRuns
from .verdict import pairs
from .verdict.convergence import at_effort, trace_notes
from .verdict.per_instance import Samples, too_few_runs
from .verdict.ranking import Friedman, Test

_MOST_ALGORITHMS = 100
_MOST_RESULTS = 1_000_000
_NOTABLE_SCALE_RATIO = 30
"""Instances whose scales differ by more than this factor get a note."""
BLANKS = ("drop", "failed", "pairwise")


class MissingResults(InputError):
    """It matters whether they are failures."""


class _Results(NamedTuple):
    """Each is instances by algorithms."""

    values: pd.DataFrame
    lost: pd.DataFrame
    """The share of the runs that failed with no value. NaN if there are no runs."""
    failures: pd.DataFrame

    def places(self, maximize: bool) -> pd.DataFrame:
        """Ranks within each instance: by the share of runs lost, and then by the mean. NaN for a missing result."""
        by_value = stats.rankdata((-self.values if maximize else self.values).fillna(np.inf), axis=1)
        key = stats.rankdata(self.lost.fillna(2), "dense", axis=1) * (self.lost.shape[1] + 1) + by_value
        return pd.DataFrame(stats.rankdata(key, axis=1), self.values.index, self.values.columns).where(
            self.lost.notna()
        )


def rank_algorithms(
    runs: AlgorithmRuns, *, control: str | None, normalize: str, blank: str | None, at: float | None = None
) -> Ranking:
    for option, value, known in (("normalize", normalize, ("none", "gap")), ("blank", blank, (None, *BLANKS))):
        if value not in known:
            raise InputError(f"{option} is {value!r}. Give {' or '.join(map(repr, known[1:]))}, or leave it out.")
    runs = runs if at is None else at_effort(runs, at)
    results = _results(runs)
    notes = list(dict.fromkeys(runs.notes))
    values, lost, failures = results = results if runs.unit == "run" else _without_blanks(runs, results, blank, notes)
    if len(values) < 2 or values.isna().all(axis=None) or lost.isna().all().any():
        remedy = "Add some, or name their column with --instance" if runs.unit == "run" else "Add some"
        raise InputError(f"A comparison needs two or more {runs.unit}s with results of every algorithm. {remedy}.")
    if count := int((lost > 0).sum().sum()):
        notes.append(
            f"{count:,} of {lost.count().sum():,} results have runs that failed or timed out, with no value. They rank "
            "below those that fail less. Means and differences are of the runs that have a value."
        )

    compared, sign = _on_one_scale(runs, values, normalize, notes), -1 if runs.maximize else 1
    columns = {name: (compared[name].to_numpy(), lost[name].to_numpy()) for name in values}
    losses = {name: np.where(failed, np.inf, sign * own)[~np.isnan(failed)] for name, (own, failed) in columns.items()}
    places = results.places(runs.maximize) if runs.unit != "run" else values * np.nan
    ranks = _rank_table(results, places) if runs.unit != "run" else _ranks_of_samples(results, losses)
    order = list(ranks["mean_rank"].sort_index().sort_values(kind="stable").index)
    control = control if control is None or control in order else _named_like(control, order)

    def test(a: str, b: str) -> pairs.Pair:
        if runs.unit != "run":
            share = runs.test_share if runs.unit == "resample" else None
            return pairs.paired(columns[a][0], columns[b][0], columns[a][1] - columns[b][1], sign, share)
        return (pairs.independent if {a, b}.isdisjoint(runs.constants) else pairs.of_runs)(losses[a], losses[b], sign)

    comparisons, samples = pairs.pairwise(order, control, test), Samples(runs, values.index, list(values))
    name, overall, is_exact = _test_of_all(runs, places.to_numpy(), losses, comparisons)
    notes += [*too_few_runs(samples, was_chosen=control is None), *trace_notes(runs)]
    ranking = Ranking(
        ranks=ranks.loc[order].reset_index(names="algorithm"),
        friedman=overall,
        test=name,
        is_exact=is_exact,
        comparisons=comparisons,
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
    if len(gaps := ranking.gaps):  # over the same instances as the means
        table = gaps.pivot(index="instance", columns="algorithm", values="mean_gap")
        if len(records := gaps[gaps["best_gap"] < -ROUNDING]):
            where = listing(f"{row.algorithm} on {row.instance}" for row in records.itertuples())
            notes.append(f"Some runs beat the best known value: {where}. Check them, and which direction is better.")
        ranking.ranks["mean_gap"] = _shared(table).mean()[order].to_numpy()
    return ranking


def _test_of_all(
    runs: AlgorithmRuns, places: np.ndarray, losses: dict[str, np.ndarray], comparisons: pd.DataFrame
) -> tuple[Test, Friedman, bool]:
    """Its name, its result, and whether that is exact."""
    if runs.unit == "resample" or (runs.unit == "run" and runs.constants):
        return "pairs", Friedman(np.nan, len(losses) - 1, float(comparisons["p"].min())), False
    if runs.unit == "run":
        ranks = np.split(
            stats.rankdata(np.concatenate(list(losses.values()))), np.cumsum(list(map(len, losses.values())))[:-1]
        )
        statistic, p = stats.kruskal(*ranks) if np.ptp(np.concatenate(ranks)) else (0, 1)
        return "Kruskal-Wallis", Friedman(float(statistic), len(losses) - 1, float(p)), False
    if np.isnan(places).any():
        return "Skillings-Mack", Friedman(*skillings_mack(places)), False
    found, exact = Friedman(*friedman(places)), permuted_friedman(places) if needs_exact_p(places) else None
    return "Friedman", found if exact is None else found._replace(p=exact), exact is not None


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
    results = _Results(means, lost / (lost + counts), failures)
    for name in runs.constants if runs.unit == "seed" else ():
        row = results.lost[name].first_valid_index()
        for table in results:
            table[name] = table.loc[row, name]
    return results


def _without_blanks(runs: AlgorithmRuns, results: _Results, blank: str | None, notes: list[str]) -> _Results:
    missing = results.lost.isna()
    if not missing.any(axis=None):
        return results
    complete = ~missing.any(axis=1)
    as_failed = _Results(results.values, results.lost.fillna(1), results.failures.mask(missing, "failed"))
    dropped = _Results(*(each[complete] for each in results))
    where = f"{listing(missing.columns[missing.any()], 5)} on {listing(missing.index[~complete], 5)}"
    offer = " --blank pairwise compares each pair on all that both have." * (missing.shape[1] > 2)
    if blank == "failed":
        return as_failed
    if blank == "pairwise":
        notes.append(f"Results are missing ({where}). Each pair is compared on the {runs.unit}s that both have.")
        return _Results(*(each[(~missing).sum(axis=1) > 1] for each in results))
    if blank is None and (
        complete.sum() < 2
        or not as_failed.places(runs.maximize).mean().rank().equals(dropped.places(runs.maximize).mean().rank())
    ):
        raise MissingResults(f"Results are missing ({where}), and the ranking depends on why.{offer}")
    hint = "" if blank else " If those runs failed, pass --blank failed."
    notes.append(f"Left out for missing results: {counted(int((~complete).sum()), runs.unit)} ({where}).{hint}{offer}")
    return dropped


def _named_like(control: str, names: list[str]) -> str:
    found = [name for name in names if folded(name) == folded(str(control).strip())]
    if len(found) != 1:
        raise InputError(f"The control {control!r} is not among the algorithms. {suggestion(str(control), names)}")
    return found[0]


def _shared(values: pd.DataFrame) -> pd.DataFrame:
    """The instances on which all have a value, if those are half or more."""
    shared = values.dropna()
    return shared if 2 * len(shared) >= len(values) else shared.iloc[:0]


def _rank_table(results: _Results, places: pd.DataFrame) -> pd.DataFrame:
    """Where results are missing, a rank is stretched to what it would be among all algorithms."""
    shared, best = _shared(results.values), places.eq(places.min(axis=1), axis=0) & results.values.notna()
    stretched = places.mul((places.shape[1] + 1) / (places.count(axis=1) + 1), axis=0)
    columns = {"mean_rank": stretched.mean(), "mean": shared.mean(), "median": shared.median(), "best": best.sum()}
    return pd.DataFrame({**columns, "failed": (results.failures != "").sum()})


def _ranks_of_samples(results: _Results, losses: dict[str, np.ndarray]) -> pd.DataFrame:
    """The mean rank is that among one run of each. `best` counts the runs that no run beats."""
    least, values = min(own.min() for own in losses.values()), results.values
    ranks = {a: 1 + sum(a12(other, own) for b, other in losses.items() if b != a) for a, own in losses.items()}
    best = {name: int((own == least).sum()) for name, own in losses.items()}
    columns = {"mean_rank": pd.Series(ranks), "mean": values.mean(), "median": values.median(), "best": pd.Series(best)}
    return pd.DataFrame({**columns, "failed": (results.failures != "").sum()})


def _on_one_scale(runs: AlgorithmRuns, values: pd.DataFrame, normalize: str, notes: list[str]) -> pd.DataFrame:
    flat, rows = values.to_numpy().ravel(), np.repeat(np.arange(len(values)), values.shape[1])
    if normalize == "gap":
        best = (
            None
            if runs.best_known is None
            else pd.Series(runs.best_known).groupby(runs.instance).first()[values.index].to_numpy()[rows]
        )
        instances = pd.Series(values.index[rows * (runs.unit != "run")])  # independent runs have one best
        gaps = normalized(flat, instances, "gap", runs.maximize, best).reshape(values.shape)
        return pd.DataFrame(-gaps if runs.maximize else gaps, values.index, values.columns)
    known = ~np.isnan(flat)
    ratio = scales_differ(flat[known], pd.factorize(rows[known])[0])
    if runs.unit != "run" and flat[known].min() > 0 and ratio and ratio > _NOTABLE_SCALE_RATIO:
        notes.append(
            f"The results differ {ratio:,.0f}-fold in scale among instances, so the large ones weigh most in "
            "Wilcoxon's tests and in the differences. --normalize gap takes them in per cent."
        )
    return values
