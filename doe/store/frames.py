"""What designed and tuned studies share when they are read back from a store."""

import json
import shlex
from abc import ABC, abstractmethod
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from userfiles.gaps import gaps

from ..errors import NoResultError
from ..execution.identity import COMPLETE, OUTPUT
from ..execution.machine import MACHINE
from ..execution.seeds import run_seeds
from ..study.definition import Study
from ..study.irace.costs import runner_costs
from ..study.schema import Level
from .database import Store
from .grid import MISSING, OK, STATUSES, Grid

_FAILURES_READ = 5000
"""The examples of failures are chosen among the first so many."""
_LISTED_HASHES = 300
"""The report lists so many files. The store has all."""


def levels_column(codes: np.ndarray, levels: list[Level]) -> pd.Categorical:
    """A column that keeps each level's own type."""
    return pd.Categorical.from_codes(codes, pd.Index(levels, dtype=object))


class Progress(NamedTuple):
    total: int
    statuses: Counter[str]
    messages: Counter[str]


class Stored(ABC):
    """The latest study in a store. Reading it needs neither its files nor its target."""

    def __init__(self, store: Store) -> None:
        record = store.record()
        if record is None:
            raise NoResultError(f"{store.path} holds no study yet. If one is starting, ask again in a moment.")
        self.store, self.record, self.study = store, record, Study(**record.definition)
        self.instance_ids = np.array([instance["id"] for instance in record.instances])
        self.instance_names: list[str] = [instance["name"] for instance in record.instances]

    @property
    @abstractmethod
    def _runs(self) -> tuple[np.ndarray, pd.DataFrame]:
        """Each run's setting id, and the runs."""

    @abstractmethod
    def progress(self) -> Progress:
        """The planned runs, and how the stored ones ended."""

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each run, as in runs.csv."""
        return self._runs[1]

    @property
    def varied(self) -> list[str]:
        """The columns that tell the settings apart."""
        return list(self.study.factors)

    def read(self, grid: Grid) -> tuple[np.ndarray, pd.DataFrame]:
        """The stored runs on a grid: each one's setting, and the columns of runs.csv but the factors."""
        names = self.study.measured
        status, values = np.full(grid.size, MISSING, np.int8), np.full((grid.size, 1 + len(names)), np.nan)
        for place, codes, (seconds, texts) in grid.pages(self.store, self.record.first_run, ", seconds, responses"):
            responses = json.loads(f"[{','.join(text or '{}' for text in texts)}]")
            status[place], values[place, 0] = codes, seconds
            for column, name in enumerate(names, start=1):
                values[place, column] = [each.get(name, np.nan) for each in responses]
        if costs := runner_costs(self.study):
            for seconds, cost in values[status == OK, :2].tolist():
                costs.add(cost, seconds)
            values[:, 1] = costs.penalised(values[:, 1])
        found = np.flatnonzero(status != MISSING)
        setting, instance, replication = np.unravel_index(found, grid.shape)
        return setting, self.frame(instance, replication + grid.replications.start, status[found], values[found])

    def frame(
        self, instance: np.ndarray, replication: np.ndarray, status: np.ndarray, values: np.ndarray
    ) -> pd.DataFrame:
        """`values` has the seconds, then each measured response."""
        frame = pd.DataFrame(
            {
                "instance": pd.Categorical.from_codes(instance, self.instance_names),
                "replication": replication,
                "seed": run_seeds(self.study.seed, self.instance_names, instance, replication),
                "status": pd.Categorical.from_codes(status, STATUSES),
                "seconds": values[:, 0].round(7),
                **dict(zip(self.study.measured, values[:, 1:].T, strict=True)),
            }
        )
        if self.study.has_best_known:
            errors = self.errors(frame[next(iter(self.study.responses))], instance)
            frame["error"] = errors.where(frame["status"] == "ok")
        return frame

    def errors(self, values: pd.Series, instance: np.ndarray) -> pd.Series:
        """The per cent by which values of the first response fall short of their instances' best known ones."""
        best = np.array([each["best_known"] for each in self.record.instances], float)[instance]
        return gaps(values, best, next(iter(self.study.responses.values())) == "maximize")

    def call_of(self, setting_id: int) -> int | None:
        """Equal for the settings that share their runs."""
        return setting_id

    def failed_runs(self, most: int = 20) -> pd.DataFrame:
        """Examples of failures, different messages first."""
        setting_ids, runs = self._runs
        rows = np.flatnonzero(runs["status"].isin(["failed", "timeout"]))[:_FAILURES_READ]
        instances = self.instance_ids[runs["instance"].cat.codes.to_numpy()[rows]]
        calls = map(self.call_of, setting_ids[rows].tolist())
        keys = zip(calls, instances.tolist(), runs["replication"].iloc[rows], strict=True)
        wanted, found = dict(zip(keys, rows, strict=True)), {}
        columns = "setting, instance, replication, message, substr(output, -400)"
        for setting, instance, replication, message, output in (
            self.store.rows("runs", columns, self.record.first_run, "status != 'ok'") if wanted else ()
        ):
            if (key := (self.call_of(setting), instance, replication)) in wanted:
                found[wanted[key]] = {"message": message, "end of output": (output or "").strip()}
        if not found:
            return pd.DataFrame()
        details = pd.DataFrame.from_dict(found, orient="index")
        details = details.loc[details.groupby("message").cumcount().sort_values(kind="stable").index[:most]]
        shown = [*self.varied, "instance", "seed", "status"]
        if not any(self.instance_names):
            shown.remove("instance")
        return pd.concat([runs[shown].iloc[details.index].astype(object).fillna(""), details], axis=1)

    @property
    def further_options(self) -> list[str]:
        """Those of the command that the study's keys do not show."""
        return []

    def provenance(self) -> dict[str, str]:
        study, record = self.study, self.record
        size = [f"--replications {study.replications}"]
        if isinstance(study.analysis.follow_up, int):
            size.append(f"--follow-up {study.analysis.follow_up}")
        size += [f"--range {shlex.quote(text)}" for text in study.origin.ranges or ()] + self.further_options
        if record.kind == "tune":
            size = [f"--budget {study.budget}"] * bool(study.budget) + [f"--time {study.time or 0:g}s"] * bool(
                study.time
            )
        hashes: dict[str, Any] = record.target | {
            each["name"]: each["sha256"] for each in record.instances if each["name"]
        }
        hashes = {name: digest for name, digest in hashes.items() if digest not in (OUTPUT, *COMPLETE.values())}
        lines = [f"{digest[:16]}  {name}" for name, digest in list(hashes.items())[:_LISTED_HASHES]]
        definition = {key: value for key, value in record.definition.items() if key != "origin" and value}
        command = " ".join(["doe", record.kind, shlex.quote(study.origin.label), *size, f"--seed {study.seed}"])
        return {
            **({"Command": command} if study.origin.text else {}),
            "Study": study.origin.text or json.dumps(definition, indent=2),
            "Versions": ", ".join(f"{name} {version}" for name, version in record.versions.items() if name != MACHINE),
            "SHA-256 of the target and the instances (whole in study.sqlite)": "\n".join(lines),
        }


class StoredOnGrid(Stored):
    """Every setting meets every instance and seed."""

    @property
    def grid(self) -> Grid:
        return Grid(self.record.settings, self.instance_ids, range(1, self.study.replications + 1))

    @property
    def unfinished_notes(self) -> list[str]:
        """A sentence if runs are missing, and otherwise none."""
        done, total = len(self.runs), self.grid.size
        return [f"The study is unfinished: {done:,} of {total:,} runs are done."] if done < total else []

    def progress(self) -> Progress:
        codes, messages = self.grid.statuses(self.store, self.record.first_run), dict[int, str]()
        if (codes > OK).any():
            for places, _, (texts,) in self.grid.pages(self.store, self.record.first_run, ", message"):
                failed = codes[places] > OK
                messages.update(zip(places[failed].tolist(), texts[failed], strict=True))
        counts = Counter({status: int((codes == code).sum()) for code, status in enumerate(STATUSES)})
        return Progress(self.grid.size, counts, Counter(messages.values()))


def failure_reasons(stored: Stored) -> str:
    """Lines for the end of a message: the commonest reasons, with their counts."""
    return "".join(f"\n{count:8,} × {message}" for message, count in stored.progress().messages.most_common(3))
