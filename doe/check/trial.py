"""`doe check`: a few calls of a study's target, to find its faults before the study does."""

import json
import secrets
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from userfiles.errors import listing

from ..designs import build_design
from ..designs.cube import Cube
from ..designs.matrix import Design
from ..designs.sampling import made_allowed
from ..errors import InputError
from ..execution.arguments import Calls, make_target, shares_output
from ..execution.capacity import require_posix
from ..execution.identity import fingerprint
from ..execution.sandbox import Outcome, Sandbox
from ..execution.seeds import run_seeds
from ..execution.watch import FolderWatch
from ..factorial.copies import count_calls
from ..factorial.size import confirmations, follow_up_size
from ..study.definition import Study
from ..study.instances import find_instances
from ..study.schema import Setting

SHOWN_OUTPUT = 20_000
_ROUNDS_AT_ONCE = 3
_QUICK = 2.0
"""Seconds. A slower target gets fewer calls."""
_LEAST_TIMED = 0.05
"""Seconds. The time of a shorter run is mostly noise."""
_NOTABLE_SLOWDOWN = 1.5
"""Runs side by side that take so many times as long would distort a comparison of times."""
_TRIAL_POINTS = [[0.3], [0.7]]
"""Without a design, the two settings lie at these shares of every range."""


@dataclass(frozen=True)
class Call:
    text: str
    outcome: Outcome

    @property
    def responses(self) -> dict[str, float]:
        return {name: value for name, value in self._stored.items() if not isinstance(value, str)}

    @property
    def steps(self) -> int:
        """Of its trace, as it would be stored."""
        return sum(len(text.split()) // 2 for text in self._stored.values() if isinstance(text, str))

    @property
    def _stored(self) -> dict[str, Any]:
        return json.loads(self.outcome.responses or "{}")


class _Pair(NamedTuple):
    """The same call, made alone and beside another."""

    alone: Call
    together: Call

    @property
    def slowdown(self) -> float:
        return self.together.outcome.seconds / max(self.alone.outcome.seconds, _LEAST_TIMED)


@dataclass
class Findings:
    passed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Trial:
    """Use it as a context, and ask for `first`, `seeds` and `at_once` in that order. Nothing is stored."""

    def __init__(self, study: Study, data: Path | None) -> None:
        require_posix()
        fingerprint(study)  # names a missing file or program
        self.study, self.instances = study, find_instances(study, data)
        self._calls, self._target, self._session = Calls(study), make_target(study), secrets.token_hex(8)
        self.design: Design | None = None
        try:
            self.design, self.no_design = build_design(study), ""
        except InputError as error:  # a study for tuning need not have a design that can be run
            self.no_design = str(error)
        self._settings = self._two_settings()
        self._sandboxes: dict[int, Sandbox] = {}
        self._closing = ExitStack()
        self._alone: dict[tuple[int, int], Call] = {}
        self._repeatable = True
        self.seconds: list[float] = []

    def __enter__(self) -> "Trial":
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def _two_settings(self) -> list[Setting]:
        if not self.study.factors:
            return [{}, {}]
        if self.design is None:
            cube, rng = Cube(self.study.space), np.random.default_rng(0)
            settings = list(map(cube.setting, made_allowed(cube, np.full((2, len(cube)), _TRIAL_POINTS), rng)))
        else:
            settings = [self.design.setting(0), self.design.setting(len(self.design) - 1)]
        if self.study.baseline is None:
            return settings
        baseline = self.study.space.typed(self.study.baseline)
        return [baseline, settings[0] if settings[1] == baseline else settings[1]]

    def _sandbox(self, lane: int) -> Sandbox:
        if lane in self._sandboxes and not self._sandboxes[lane].usable:
            self._sandboxes.pop(lane).close()
        if lane not in self._sandboxes:
            sandbox = Sandbox(self._target, self._session, SHOWN_OUTPUT)
            self._sandboxes[lane] = self._closing.enter_context(closing(sandbox))
            sandbox.load()
        return self._sandboxes[lane]

    def _ready(self, setting: int, replication: int, lane: int = 0) -> Callable[[], Call]:
        instance, sandbox = self.instances[0], self._sandbox(lane)
        seed = int(run_seeds(self.study.seed, [instance.name], np.zeros(1, int), np.array([replication]))[0])
        call = self._calls.make(self._settings[setting], instance.argument, seed, (setting + 1, 1))
        return lambda: Call(self._calls.describe(call, sandbox.scratch, sandbox.worker), next(sandbox.run([call], 0)))

    def _run_alone(self, setting: int, replication: int) -> Call:
        start = self._ready(setting, replication)
        began, call = time.monotonic(), start()
        self._alone.setdefault((setting, replication), call)
        self.seconds.append(time.monotonic() - began if self.study.target.reports_time else call.outcome.seconds)
        return call

    def first(self) -> Call:
        return self._run_alone(0, 1)

    def seeds(self) -> Findings:
        """Whether the result depends on the seed, and on nothing else."""
        found, first = Findings(), self._alone[0, 1]
        if not self.study.measured:
            found.passed.append("The only response is the run time, so there is no result to repeat.")
            return found
        again = self._run_alone(0, 1)
        self._repeatable = _result(again) == _result(first)
        if not self._repeatable:
            found.warnings.append(
                f"The same seed gave another result: {_result(first)}, then {_result(again)}. Unless that is a "
                "time, take "
                "all randomness from the seed and keep no state between runs; or else the study cannot be "
                "repeated exactly."
            )
            return found
        found.passed.append("The same seed gave the same result.")
        others = (self._run_alone(0, replication) for replication in range(2, 5 if self.seconds[0] < _QUICK else 3))
        other = next((call for call in others if _result(call) != _result(first)), None)
        if other and other.outcome.status != "ok":
            found.warnings.append(f"Another seed gave {_result(other)}.")
        elif other and self.study.deterministic:
            found.warnings.append(f"Another seed gave another result, {_result(other)}. Remove deterministic = true.")
        elif other:
            found.passed.append(f"Another seed gave another result: {_result(other)}.")
        elif self.study.deterministic:
            found.passed.append("Another seed gave the same result, as deterministic = true says.")
        else:
            found.warnings.append(
                "Another seed gave the same result. Check that the seed reaches the target. If it ignores its "
                "seed, set "
                "deterministic = true and replications = 1."
            )
        return found

    def at_once(self) -> Findings:
        """Whether two settings give what they gave alone, and leave each other's files alone."""
        found, folder = Findings(), FolderWatch(self.study.folder)
        other = (1, 1) if self.study.factors else (0, 2)  # with one setting, another seed
        alone = [self._alone[0, 1], self._run_alone(*other)]
        if alone[1].outcome.status != "ok":
            found.warnings.append(f"Another setting gave {_result(alone[1])}. The call was: {alone[1].text}")
        if shares_output(self.study):
            found.warnings.append(
                'Runs share an output file, so they go one at a time. For more, add workdir = "{scratch}".'
            )
            return found
        pairs = self._run_side_by_side(alone, other, folder)
        if warning := self._interference(pairs, folder):
            found.warnings.append(warning)
        else:
            two = "Two settings at once" if self.study.factors else "Two runs at once"
            found.passed.append(f"{two} did not disturb each other." if self._repeatable else f"{two} both ran.")
        slowdown = min(pair.slowdown for pair in pairs)
        if "seconds" in self.study.responses and slowdown > _NOTABLE_SLOWDOWN:
            found.warnings.append(
                f"Each run took {slowdown:.1f} times as long beside another. To compare times, use --jobs 1."
            )
        return found

    def _run_side_by_side(self, alone: list[Call], other: tuple[int, int], folder: FolderWatch) -> list[_Pair]:
        """Repeat the first call and the `other` (a setting and a replication) at the same time, a few times over."""
        pairs: list[_Pair] = []
        with ThreadPoolExecutor(2) as pool:
            for _ in range(_ROUNDS_AT_ONCE if max(self.seconds) < _QUICK else 1):
                folder.look(always=True)
                started = [pool.submit(run) for run in (self._ready(0, 1, lane=0), self._ready(*other, lane=1))]
                try:
                    together = [future.result() for future in started]
                except KeyboardInterrupt:
                    for sandbox in self._sandboxes.values():
                        sandbox.cut()
                    raise
                pairs += map(_Pair, alone, together)
        folder.look(always=True)
        return pairs

    def _interference(self, pairs: list[_Pair], folder: FolderWatch) -> str | None:
        """A warning, if runs at the same time changed each other's results or wrote the same files."""
        remedy = 'Set workdir = "{scratch}" under [target], put {worker} in names and ports, or run with --jobs 1.'
        if self.study.target.workdir and folder.rewrites:
            remedy = "A file that exists in the study's folder is passed by its full path, so delete it there."
        elif self.study.target.switches is not None:
            remedy = "Name the runner's files by its first two arguments, or run with --jobs 1."
        files = f" Both write {listing(folder.rewrites, 3)}." if folder.rewrites else ""
        for alone, together in reversed(pairs):
            other_status = together.outcome.status != alone.outcome.status
            if other_status or (self._repeatable and _result(together) != _result(alone)):
                change = f"One gave {_result(alone)} alone, and {_result(together)} beside the other."
                return f"Two runs at once disturb each other. {change}{files} {remedy}"
        return f"Two runs at once may disturb each other.{files} {remedy}" if files else None

    @property
    def design_runs(self) -> int:
        assert self.design is not None
        fresh = confirmations(self.study) * (1 if self.study.baseline is None else 2)
        further = follow_up_size(self.study, len(self.design), len(self.instances))
        return len(self.instances) * (count_calls(self.study, self.design) * self.study.replications + fresh) + further


def _result(call: Call) -> str:
    if call.outcome.status != "ok":
        return f"a failure ({call.outcome.message})"
    return ", ".join(f"{name} = {value:.12g}" for name, value in call.responses.items())
