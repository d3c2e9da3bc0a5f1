"""What `run`, `tune` and `compare` are asked to do: their options, their folder and their instances."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..store.grid import CAPPED, MISSING, OK
from ..study.definition import Study
from ..study.instances import Instance, find_instances
from .observer import Observer

PathLike = str | os.PathLike[str]
Kind = Literal["run", "tune", "compare"]

_FOLDER_ENDINGS = {"run": "results", "tune": "tuning", "compare": "comparison"}


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to run. None of these changes a run's result. `doe.run` describes them."""

    out: PathLike | None
    jobs: int | None
    data: PathLike | None
    dask: str | None
    slurm: int | None = None
    retry_failed: bool
    keep_going: bool
    observer: Observer
    deliver: Callable[[Any, Path], object] = lambda result, folder: result.write(folder)
    """Receives the `Analysis` or `Tuning` and its folder, and writes its files."""

    def pending(self, statuses: np.ndarray) -> np.ndarray:
        """Which of the runs with these status codes are still to do."""
        return (statuses != OK) & (statuses != CAPPED) if self.retry_failed else statuses == MISSING


@dataclass(frozen=True)
class Request:
    study: Study
    kind: Kind
    options: Options
    folder: Path
    instances: list[Instance]


def folder_of(study: Study, kind: Kind, out: PathLike | None) -> Path:
    return Path(f"{study.origin.name}-{_FOLDER_ENDINGS[kind]}" if out is None else out)


def make_request(study: Study, kind: Kind, options: Options) -> Request:
    """Find the folder and the instances. Nothing is written yet."""
    folder = folder_of(study, kind, options.out)
    data = None if options.data is None else Path(options.data)
    return Request(study, kind, options, folder, find_instances(study, data, held_out=kind == "tune"))
