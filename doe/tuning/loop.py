"""Running a tuning: each stage is planned and stored while the one before it runs."""

from collections.abc import Callable
from dataclasses import replace

from threadpoolctl import threadpool_limits

from ..session.session import Session
from .budget.allowance import Allowance
from .dispatch import Dispatch
from .results import problem_of, results_of
from .search.planner import PANEL, Planner
from .stages import Results, Stage, current_leg
from .stored import StoredTuning
from .terms import is_timed, terms_of

_LEAST_PROBES, _PROBED_INSTANCES = 16, 4
"""The tuning stops if its first runs all fail: at least so many, and a panel's on each of so many instances."""


class _OutOfTime(Exception):
    pass


class Tuner:
    """A stage is stored before it runs. Resuming follows the stored plans, so it cannot stray from them, or overrun
    the budget, even where arithmetic differs in the last digit."""

    _dispatch: Dispatch
    _ends: list[int]
    """How many jobs must end for none, one, two and more of the stages to be whole."""

    def __init__(self, session: Session, stored: StoredTuning, started: float) -> None:
        self._session, self._stored, self._problem = session, stored, problem_of(stored)
        self._lanes, self._is_timed = session.runner.lanes, is_timed(stored.study)
        self._allowance = Allowance(stored.study, started, stored.clock, stored.seconds(), self._lanes)
        self._budget = self._allowance.budget()
        self._history: dict[int, Results] = {}

    def run(self) -> None:
        while not self._ends_in_time():
            self._stored.cut(self._allowance.clock, self._dispatch.stalled())  # what is left is then to confirm
        self._session.options.observer.progress(self._budget, self._budget)

    def _ends_in_time(self) -> bool:
        self._dispatch = Dispatch(self._session, self._stored, self._allowance, self._problem.baseline, self._show)
        with self._dispatch:
            try:
                self._follow_plans()
            except _OutOfTime:
                return False
        return True

    def _follow_plans(self) -> None:
        self._start_the_stored_stages()
        while not self._stored.is_planned:
            self._wait_for_what_the_plan_needs()
            stage = self._plan() or self._plan_once_all_have_ended()
            if stage is None:
                break
            self._stored.add_stage(replace(stage, clock=round(self._allowance.clock, 3)))
            self._ends.append(self._dispatch.start(stage))
        self._wait(self._ends[-1], self._allowance.must_end)

    def _start_the_stored_stages(self) -> None:
        if not self._session.has_results:  # one hard instance must not end the tuning, so the probes span several
            probes = max(PANEL * min(len(self._problem.training), _PROBED_INSTANCES), _LEAST_PROBES)
            self._dispatch.probe(min(probes, replace(self._renewed_planner(), stages=[]).schedule.room))
        stages = enumerate(self._stored.stages)
        self._ends = [
            0,
            *(self._dispatch.start(stage, closed=number < self._stored.closed) for number, stage in stages),
        ]

    def _wait_for_what_the_plan_needs(self) -> None:
        """Under a time limit the seed promises nothing, so the search goes on as soon as a job would be idle."""
        dispatch, allowance = self._dispatch, self._allowance
        if self._is_timed and self._renewed_planner().is_searching:
            least = self._lanes + self._planner.schedule.round // 2
            dispatch.wait(self._ends[-1], lambda: dispatch.under_way < least or allowance.must_confirm())
            if self._stored.stages and (allowance.must_confirm() or allowance.must_end()):
                raise _OutOfTime
            if self._renewed_planner().is_searching:  # the wait has changed the budget
                return
        self._wait(self._ends[self._renewed_planner().awaited], allowance.must_confirm)
        if not self._renewed_planner().is_searching:
            self._wait(self._ends[-1], allowance.must_confirm)

    def _plan(self, whole: bool = False) -> Stage | None:
        count = len(self._stored.stages) if whole or self._is_timed else self._planner.awaited
        with threadpool_limits(1):  # the number of threads would change the rounding, and so the path
            return self._planner.next_stage(self._results(count))

    def _plan_once_all_have_ended(self) -> Stage | None:
        """No run has worked so far, but one that is under way may."""
        self._wait(self._ends[-1], self._allowance.must_confirm)
        return self._plan(whole=True)

    def _wait(self, jobs: int, out_of_time: Callable[[], bool]) -> None:
        if not self._dispatch.wait(jobs, out_of_time):
            raise _OutOfTime

    def _show(self) -> None:
        self._session.options.observer.progress(min(self._allowance.runs, self._budget - 1), self._budget)

    def _results(self, count: int) -> list[Results]:
        """Of the first stages. Those that have ended are read only once."""
        for number, stage in enumerate(self._stored.stages[:count]):
            if number not in self._history or not self._history[number].ended.all():
                self._history[number] = results_of(self._stored, stage)
        return [self._history[number] for number in range(count)]

    def _renewed_planner(self) -> Planner:
        """For the stages and the budget as they stand now."""
        stored, leg = self._stored, current_leg(self._stored.stages)
        self._budget = max(self._allowance.budget(), 1)
        # The look-ahead is that of the leg's first stage, so that other jobs at a resume give the same answer.
        jobs = leg[0].jobs if leg else self._lanes
        was_cut = bool(leg) and stored.closed == len(stored.stages) and leg[-1].terms == terms_of(stored.study)
        self._planner = Planner(self._problem, stored.stages.copy(), self._budget, jobs, confirm_only=was_cut)
        return self._planner
