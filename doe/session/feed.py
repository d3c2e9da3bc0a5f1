"""Feeding a session's runs to its runner, and their results to its store."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from ..errors import NoResultError
from ..execution.arguments import advice_on
from ..execution.pool import Result
from ..execution.runner import Flow, Work
from ..execution.sandbox import Outcome
from ..execution.seeds import run_seeds
from ..study.schema import Setting
from .session import Session


class Jobs(NamedTuple):
    """Runs to do. `setting` indexes the caller's settings, and `instance` the session's instances."""

    setting: np.ndarray
    setting_id: np.ndarray
    instance: np.ndarray
    replication: np.ndarray


class Listener(Protocol):
    """Follows the jobs as they start and end, from any thread."""

    capping: bool

    def cap(self, job: int) -> float | None:
        """The seconds after which this job may be ended. Asked only if `capping`."""

    def on_result(self, job: int, outcome: Outcome) -> None: ...


class Feed:
    """Jobs are numbered in the order in which they are added. Leaving the block ends those that are not done."""

    def __init__(
        self,
        session: Session,
        setting: Callable[[int], Setting],
        progress: Callable[[int], None],
        listener: Listener | None = None,
    ) -> None:
        self._session, self._setting, self._progress, self._listener = session, setting, progress, listener
        self._jobs = Jobs(*[np.empty(0, np.int64)] * 4)
        self._seeds = np.empty(0, np.int64)
        self._capping = listener is not None and listener.capping
        self._as_irace = session.study.target.switches is not None
        self._keys: list[Hashable] | None = [] if self._as_irace or self._capping else None
        self._probes, self._failed_probes = range(0), list[Result]()
        self._done = 0
        on_result = (lambda result: listener.on_result(*result)) if listener else None
        self._flow = Flow(session.runner, Work(self._calls, self._store, self._keys, on_result))
        self.wait, self.stop = self._flow.wait, self._flow.stop

    def __enter__(self) -> Self:
        self._progress(0)
        self._flow.__enter__()
        return self

    def __exit__(self, *details: Any) -> None:
        self._flow.__exit__(*details)

    def __len__(self) -> int:
        return len(self._seeds)

    def probe(self, count: int) -> None:
        """The study stops if the next `count` runs fail, and none has ever worked."""
        self._probes = range(len(self), len(self) + count)

    def add(self, jobs: Jobs, probes: int = 0) -> None:
        """Start on these runs, of which the first are `probes`."""
        names, first, count = [instance.name for instance in self._session.instances], len(self), len(jobs.setting)
        seeds = run_seeds(self._session.study.seed, names, jobs.instance, jobs.replication)
        if probes:
            self.probe(min(probes, count))
        if first:
            self._jobs = Jobs(*map(np.concatenate, zip(self._jobs, jobs, strict=True)))
            self._seeds = np.concatenate([self._seeds, seeds])
        else:
            self._jobs, self._seeds = jobs, seeds
        if self._keys is not None:
            # As under irace, one configuration never runs twice at once on an instance: runners name files by the two.
            pairs = jobs.setting_id.astype(np.int64) * len(names) + jobs.instance
            self._keys += pairs.tolist() if self._as_irace else range(first, first + count)
        self._flow.add(count)

    def _stored_as(self, numbers: Sequence[int]) -> Iterator[tuple[int, ...]]:
        rows, jobs = np.array(numbers, np.int64), self._jobs
        instance_ids = self._session.instance_ids[jobs.instance[rows]]
        columns = (jobs.setting_id[rows], instance_ids, jobs.replication[rows], self._seeds[rows])
        return zip(*(column.tolist() for column in columns), strict=True)

    def _calls(self, numbers: Sequence[int]) -> list[Any]:
        calls, instances = self._session.calls, self._session.instances
        rows = self._jobs.setting[numbers].tolist()
        settings = {row: self._setting(row) for row in set(rows)}
        places = zip(rows, self._jobs.instance[numbers].tolist(), self._stored_as(numbers), strict=True)
        arguments = [
            (settings[row], instances[instance].argument, key[3], (key[0], key[1])) for row, instance, key in places
        ]
        if self._capping and self._listener and (cap := self._listener.cap(numbers[0])):
            return [calls.capped(*arguments[0], cap)]
        return [calls.make(*each) for each in arguments]

    def _store(self, results: list[Result]) -> None:
        session = self._session
        session.look_at_files(self._jobs.instance[[number for number, _ in results]].tolist())
        if results and not session.stored_runs:
            session.note_environment()
        keys = self._stored_as([number for number, _ in results])
        session.store.add_runs([(*key, *outcome.stored) for key, (_, outcome) in zip(keys, results, strict=True)])
        self._done += len(results)
        session.stored_runs += len(results)
        self._progress(self._done)
        session.has_results = session.has_results or any(outcome.status == "ok" for _, outcome in results)
        if self._probes and not session.has_results and not session.options.keep_going:
            self._failed_probes += [result for result in results if result[0] in self._probes]
            if len(self._failed_probes) >= len(self._probes):
                raise self._all_failed()

    def _all_failed(self) -> NoResultError:
        number, outcome = min(self._failed_probes)
        where = ", at different settings" if self._session.study.factors else ""
        return NoResultError(
            f"The first {len(self._failed_probes)} runs all failed{where}, so the study "
            f"stopped. The first one was:\n  {self._session.calls.describe(self._calls([number])[0])}\n"
            f"It failed: {outcome.message}\n"
            + (f"Its output ended:\n{outcome.output.rstrip()}\n" if outcome.output else "")
            + advice_on(self._session.study, outcome.message or "")
            + "Correct the target and run again, or pass --keep-going if such failures are expected."
        )
