"""What the readers share: lines, numbers, and the instance before the user's options apply."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from userfiles.errors import InputError, excerpt, listing, suggestion
from userfiles.names import folded
from userfiles.numbers import parse_number

from ..distances import GEOGRAPHIC
from ..instance import Instance
from ..timing import Label, time_text
from .times import time_of_day

Line = tuple[int, str]
_HOURS_IN_A_DAY = 24


def numbered_lines(text: str) -> list[Line]:
    """The lines that hold anything but a comment, with their numbers."""
    stripped = enumerate((line.strip() for line in text.split("\n")), start=1)
    return [(number, line) for number, line in stripped if line.strip(",;\t ") and not line.startswith("#")]


def words(line: str) -> list[str]:
    """Split at spaces, tabs and semicolons. Commas separate only where nothing else does."""
    cells = [cell.strip('",') for cell in re.split(r"[\s;]+", line)]
    cells = list(filter(None, cells))
    return cells[0].replace('"', "").split(",") if len(cells) == 1 else cells


def number(path: Path, line: int, word: str, what: str, least: float = -math.inf) -> float:
    value = parse_number(word)
    if value is None or not math.isfinite(value) or value < least:
        bound = f", {least:g} or more" if least > -math.inf else ""
        raise InputError(f"{path}, line {line}: {what} is {excerpt(word)}. Give a finite number{bound}.")
    return value


def whole_number(path: Path, line: int, word: str, what: str, least: int = 0) -> int:
    value = number(path, line, word, what, least)
    if not value.is_integer():
        raise InputError(f"{path}, line {line}: {what} is {excerpt(word)}. Give a whole number.")
    return int(value)


class Stated(NamedTuple):
    """What the user says of the problem, in place of what the file does. `solver.read` explains each."""

    budget: float | None = None
    start: Label | None = None
    end: Label | None = None
    vehicles: int | None = None
    speed: float | None = None
    depart: float | str | None = None
    done_by_close: bool = False

    @property
    def departs_by_the_clock(self) -> bool:
        return time_of_day(str(self.depart)) is not None


PROBLEM_OPTIONS = Stated._fields


@dataclass(kw_only=True)
class Draft:
    path: Path
    scores: np.ndarray
    labels: tuple[Label, ...]
    budget: float | None
    no_budget: str = ""
    """What to say if neither the file nor the user gives a budget."""
    start: int = 0
    end: int | None = None
    """None for a tour that returns to its start."""
    coordinates: np.ndarray | None = None
    metric: str = "euclidean"
    matrix: np.ndarray | None = None
    vehicles: int = 1
    service: np.ndarray | None = None
    windows: np.ndarray | None = None
    required: tuple[int, ...] = ()
    clock: bool = False
    """Whether the windows are times of day."""
    in_minutes: bool = False
    """Whether the file says what its times' unit is."""
    timed_by: list[str] = field(default_factory=list)
    """The columns or keys that gave service times and windows."""
    notes: list[str] = field(default_factory=list)
    hints: dict[str, str] = field(default_factory=dict)
    """By field of `Stated`, a note for the case that the user leaves it out."""

    def finish(self, stated: Stated) -> Instance:
        first = self.start if stated.start is None else self._index(stated.start, "start")
        free_end = folded(str(stated.end).strip()) == "any" and "any" not in (folded(str(x)) for x in self.labels)
        last = self.end if stated.end is None else None if free_end else self._index(stated.end, "end")
        last = first if last is None else last
        windows = self._windows(stated, first)
        clock = self.clock or stated.departs_by_the_clock
        budget = self._budget(stated, windows, first, last)
        self._check_speed(stated)
        instance = Instance(
            scores=self.scores,
            budget=budget,
            start=first,
            end=last,
            coordinates=self.coordinates,
            metric=self.metric,
            matrix=self.matrix,
            labels=self.labels,
            name=str(self.path),
            vehicles=self.vehicles if stated.vehicles is None else stated.vehicles,
            service=self.service,
            windows=windows,
            required=self.required,
            free_end=free_end,
            speed=stated.speed,
            done_by_close=stated.done_by_close,
            clock=clock,
        )
        hints = [hint for role, hint in self.hints.items() if getattr(stated, role) is Stated._field_defaults[role]]
        object.__setattr__(instance, "notes", (*self.notes, *hints, *self._assumptions(instance)))
        return instance

    def _check_speed(self, stated: Stated) -> None:
        if stated.speed is None and self.timed_by and self.matrix is None and self.metric in GEOGRAPHIC:
            raise InputError(
                f"{self.path}: distances are in km, and {listing(self.timed_by)} in time. Pass --speed in km/h, "
                "such as 5 on foot, or --matrix with travel times. To plan without times, pass --ignore "
                f"{','.join(self.timed_by)!r}."
            )

    def _windows(self, stated: Stated, first: int) -> np.ndarray | None:
        if self.windows is None and stated.depart is None:
            return None
        windows = np.tile([0, math.inf], (len(self.scores), 1)) if self.windows is None else self.windows.copy()
        minutes = self.in_minutes or stated.speed is not None or stated.departs_by_the_clock
        if minutes and not self.clock and 0 < windows[np.isfinite(windows)].max() <= _HOURS_IN_A_DAY:
            raise InputError(
                f"{self.path}: times are minutes, but no window passes {windows[np.isfinite(windows)].max():g}, so "
                "those may be hours. Write times of day as 09:30."
            )
        if minutes and not self.clock and self.windows is not None:
            self.notes.append(f"{self.path}: the windows are taken for counts of minutes. Write times of day as 09:30.")
        if stated.depart is not None:
            windows[first, 0] = self._departure(stated.depart)
        return windows

    def _departure(self, depart: float | str) -> float:
        of_day = time_of_day(str(depart))
        time = parse_number(str(depart).strip()) if of_day is None and not self.clock else of_day
        if time is None or not 0 <= time < math.inf:
            raise InputError(
                f"--depart is {depart!r}. Give a time such as 09:30{'' if self.clock else ', or a number'}."
            )
        return time

    def _budget(self, stated: Stated, windows: np.ndarray | None, first: int, last: int) -> float:
        """Without one, a tour may last until its end closes."""
        budget = self.budget if stated.budget is None else stated.budget
        if budget is not None:
            return budget
        if windows is None or windows[last, 1] == math.inf:
            raise InputError(self.no_budget)
        stay = self.service[last] if self.service is not None and last != first else 0.0
        return float(max(windows[last, 1] + stay - windows[first, 0], 0))

    def _assumptions(self, instance: Instance) -> Iterator[str]:
        timing = instance.timing
        if (self.in_minutes or instance.clock) and instance.speed is None:
            what = "The matrix is taken for minutes" if self.matrix is not None else "A unit of distance takes a minute"
            yield f"{what}. To change that, pass --speed, the distance covered in an hour."
        if instance.clock and timing.departure == 0:
            yield "Tours begin at 00:00, and the budget counts from then. To change that, pass --depart 09:00."
        last_leave = timing.closes[instance.end] + timing.service[instance.end]
        if not instance.free_end and last_leave < (timing.departure + instance.budget) * (1 - 1e-9):
            closes = time_text(timing.closes[instance.end], instance.clock)
            yield f"{self.labels[instance.end]} closes at {closes}, which ends every tour before its budget is used."
        if not instance.can_idle:
            yield "The direct way from start to end takes too long, so a vehicle that finds no quicker one has no tour."
        if instance.extensions and len(far := instance.out_of_reach):
            names = listing((self.labels[node] for node in far.tolist()), 6)
            windows = " or the windows" * (self.windows is not None)
            yield f"No tour can visit {names}, for the budget of {instance.budget:g}{windows}."

    def _index(self, label: Label, role: str) -> int:
        names, wanted = [str(name) for name in self.labels], str(label).strip()
        if wanted in names:
            return names.index(wanted)
        alike = [index for index, name in enumerate(names) if folded(name) == folded(wanted)]
        if len(alike) != 1:
            raise InputError(f"{self.path} has no node {wanted!r} to {role} at. {suggestion(wanted, names)}")
        return alike[0]
