"""Progress within runs: quartiles at fixed efforts, and the share of targets reached (Hansen et al., 2021)."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing

from ..tables.apply.algorithm_runs import AlgorithmRuns
from .per_instance import Samples

POINTS, TARGETS = 80, 20
_PRECISION = 1e-8
"""The hardest target but the best value itself is no nearer to it than this share of the way, as in COCO."""
_AS_PRINTED = 1e-3
"""A logged value may be rounded by this share."""
_WIDE = 30
"""Efforts that span this factor are spaced on a log scale."""
WIDEST_SPAN = 1e30
"""A log scale spans at most this factor. The ticks of a far wider one would overflow."""


class Curves(NamedTuple):
    efforts: np.ndarray
    quartiles: dict[str, np.ndarray]
    """By algorithm: the lower quartile, the median and the upper quartile at each effort. NaN before they exist."""


def spaced(efforts: np.ndarray) -> np.ndarray:
    low, high = efforts.min(), efforts.max()
    positive = max(efforts[efforts > 0].min(initial=high), high / WIDEST_SPAN)
    return np.geomspace(positive, high, POINTS) if is_wide(positive, high) else np.linspace(low, high, POINTS)


def is_wide(low: float, high: float) -> bool:
    return bool(0 < _WIDE * low < high)


def _quartiles(losses: np.ndarray) -> np.ndarray:
    """Over the first axis. Where a run with no value yet would enter into one, it does not exist."""
    ordered, places = np.sort(losses, axis=0), (len(losses) - 1) * np.array([0.25, 0.5, 0.75])
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(above), below + (above - below) * (places % 1)[:, None], np.nan)


def trace_notes(runs: AlgorithmRuns) -> list[str]:
    """Algorithms that lack traces, and those whose traces do not end at their results."""
    if not runs.traces:
        return []
    ends = np.full(len(runs.values), np.nan)
    for row, trace in runs.traces.items():
        ends[row] = trace[-1, 1] if len(trace) else np.nan
    differs = ~np.isnan(ends) & ~np.isclose(ends, runs.values, _AS_PRINTED, 1e-12)
    table = pd.DataFrame({"lacking": np.isnan(ends), "differing": differs})[runs.status == "ok"]
    shares = table.groupby(runs.algorithm[table.index], sort=False).mean()
    found = {
        "With no trace, and left out of the convergence plots: {}.": shares["lacking"] == 1,
        "With runs that have no trace, which the convergence plots leave out: {}.": shares["lacking"] % 1 > 0,
        "Most traces of {} do not end at the run's result, so the convergence plots may mislead. Check that each step "
        "is the effort and then the best value of the first response.": shares["differing"] > 0.5,
    }
    return [text.format(listing(shares.index[own])) for text, own in found.items() if own.any()]


def at_effort(runs: AlgorithmRuns, effort: float) -> AlgorithmRuns:
    """As if each run had been stopped there. One with no value by then has failed."""
    if not 0 <= effort < np.inf:
        raise InputError(f"--at is {effort:g}. Give an effort of 0 or more.")
    worked = np.flatnonzero((runs.status == "ok") & ~np.isnan(runs.values)).tolist()
    if lacking := dict.fromkeys(runs.algorithm[row] for row in worked if not len(runs.traces.get(row, ()))):
        raise InputError(
            f"--at needs the trace of every run, and runs of {listing(lacking, 5)} have none for {runs.response}. Let "
            "them give one; or in a table, name the column of effort with --trace, or leave them out with --algorithms."
        )
    traces = {row: trace[trace[:, 0] <= effort] for row, trace in runs.traces.items()}
    values, status, notes = runs.values.copy(), runs.status.astype(object), list(runs.notes)
    for row in worked:
        seen = traces[row][:, 1]
        values[row] = np.nan if not len(seen) else seen.max() if runs.maximize else seen.min()
        if len(seen) and runs.traces[row][-1, 0] > effort:
            traces[row] = np.vstack([traces[row], [effort, values[row]]])
    if len(early := [row for row in worked if np.isnan(values[row])]) == len(worked):
        first = min((runs.traces[row][0, 0] for row in worked), default=0)
        raise InputError(f"No run has a value at {runs.effort} = {effort:g}. Give --at {first:g} or more.")
    if early:
        status[early] = "failed"
        notes.append(f"{len(early):,} runs had no value yet at that effort, and count as failed.")
    if short := sum(runs.traces[row][-1, 0] < effort for row in worked):
        notes.append(f"{short:,} of {len(worked):,} runs ended before that effort, and keep their last value.")
    traces = {row: trace for row, trace in traces.items() if len(trace)}
    return replace(runs, values=values, status=status, traces=traces, seconds=None, at=effort, notes=notes)


class Convergence:
    """A run keeps its last value once it has ended. One that failed reaches nothing."""

    def __init__(self, samples: Samples) -> None:
        self._samples, self.algorithms, self.effort = samples, samples.traced, samples.runs.effort
        self._traces = {instance: self._traces_on(instance) for instance in samples.instances}
        self.instances = [instance for instance in samples.instances if len(self._steps(instance))]

    def _traces_on(self, instance: str) -> dict[str, list[np.ndarray]]:
        """With the least loss so far in the place of the value."""
        runs, found = self._samples.runs, {}
        for name in self.algorithms:
            rows = self._samples.rows(instance, name).tolist()
            traces = [runs.traces[row] * (1, self._samples.sign) for row in rows if row in runs.traces]
            for trace in traces:
                trace[:, 1] = np.minimum.accumulate(trace[:, 1])
            traces += [np.empty((0, 2)) for row in rows if row not in runs.traces and runs.status[row] != "ok"]
            if traces:
                found[name] = traces
        return found

    def _steps(self, instance: str) -> np.ndarray:
        return np.concatenate([np.empty((0, 2)), *(each for own in self._traces[instance].values() for each in own)])

    def _losses(self, instance: str, efforts: np.ndarray) -> dict[str, np.ndarray]:
        """By algorithm: runs by efforts."""
        return {
            name: np.array([np.append(np.inf, each[:, 1])[each[:, 0].searchsorted(efforts, "right")] for each in own])
            for name, own in self._traces[instance].items()
        }

    def on(self, instance: str) -> Curves:
        efforts, sign = spaced(self._steps(instance)[:, 0]), self._samples.sign
        losses = self._losses(instance, efforts)
        return Curves(efforts, {name: (sign * _quartiles(each))[::sign] for name, each in losses.items()})

    @cached_property
    def _efforts(self) -> np.ndarray:
        return spaced(np.concatenate([self._steps(instance)[:, 0] for instance in self.instances]))

    def _targets(self, instance: str) -> tuple[float, float, np.ndarray]:
        """The least loss seen, the way to it from the worst median start, and the targets as shares of that way."""
        losses = self._steps(instance)[:, 1]
        starts = ([each[0, 1] for each in own if len(each)] for own in self._traces[instance].values())
        best = losses.min()
        way = max(np.median(own) for own in starts if own) - best or np.ptp(losses) or 1.0
        way = max(way, np.ptp(losses) / WIDEST_SPAN)
        nearest = np.clip((losses[losses > best] - best).min(initial=way) / way, _PRECISION, 1)
        return best, way, np.append(0, np.geomspace(nearest, 1, TARGETS - 1)) * (1 + 1e-9)

    @property
    def expected_running_times(self) -> pd.DataFrame:
        """To each target: the effort of all runs until they reached it or ended, over the number that reached it.

        A run that failed is charged the most effort of any on its instance.
        """
        parts = []
        for instance in self.instances:
            (best, way, shares), most = self._targets(instance), self._steps(instance)[:, 0].max()
            targets = best + way * np.unique(shares)[::-1]
            for name, traces in self._traces[instance].items():
                hits, effort = np.zeros(len(targets), int), np.zeros(len(targets))
                for trace in traces:
                    first = (-trace[:, 1]).searchsorted(-targets)
                    hits += first < len(trace)
                    effort += trace[np.minimum(first, len(trace) - 1), 0] if len(trace) else most
                columns = {"target": self._samples.sign * targets, "runs": len(traces), "hits": hits}
                ert = np.where(hits, effort / np.maximum(hits, 1), np.inf)
                parts.append(pd.DataFrame({"algorithm": name, "instance": instance, **columns, "ert": ert}))
        return pd.concat(parts, ignore_index=True)

    def _gaps(self, instance: str) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The share of the way that is left, and the targets."""
        best, way, targets = self._targets(instance)
        return {name: (each - best) / way for name, each in self._losses(instance, self._efforts).items()}, targets

    @cached_property
    def _across(self) -> tuple[Curves, dict[str, np.ndarray]]:
        gaps, reached = ({name: list[np.ndarray]() for name in self.algorithms} for _ in range(2))
        for own, targets in map(self._gaps, self.instances):
            for name, each in own.items():
                gaps[name].append(each)
                reached[name].append(1 - targets.searchsorted(each).mean(axis=0) / TARGETS)
        quartiles = {name: _quartiles(np.concatenate(each)) for name, each in gaps.items()}
        return Curves(self._efforts, quartiles), {name: np.mean(each, axis=0) for name, each in reached.items()}

    @property
    def overall(self) -> Curves:
        """Of the gap that is left, over all instances' runs."""
        return self._across[0]

    @property
    def targets_reached(self) -> pd.DataFrame:
        """Efforts by algorithms."""
        return pd.DataFrame(self._across[1], self._efforts)

    @property
    def table(self) -> pd.DataFrame:
        parts = []
        for instance in self.instances:
            efforts, quartiles = self.on(instance)
            for name, (low, median, high) in quartiles.items():
                columns = {"effort": efforts, "lower_quartile": low, "median": median, "upper_quartile": high}
                parts.append(pd.DataFrame({"algorithm": name, "instance": instance, **columns}))
        return pd.concat(parts, ignore_index=True)
