"""Running a study of several algorithms: one after another, on the same instances and seeds, into one store."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from userfiles.errors import suggestion
from userfiles.names import folded
from userfiles.output import Output

from ..errors import InputError, NoResultError
from ..execution.files import target_files
from ..execution.identity import fingerprint
from ..execution.runner import Runner
from ..execution.watch import InstanceWatch, TargetWatch
from ..factorial.driver import in_runs, run_pending
from ..factorial.size import check_size
from ..session.outputs import input_files, result_files
from ..session.request import Options, Request, make_request
from ..session.session import (
    as_continuation,
    claimed,
    make_runner,
    new_record,
    new_session,
    open_cluster,
    with_instance_ids,
)
from ..store.changes import check_unchanged
from ..store.database import BY_HAND, Record, Store
from ..store.grid import OK, Grid
from ..study.checks import study_notes
from ..study.definition import Study
from .choices import Choices
from .identity import identify, prefix, under
from .picks import pick_files, with_picks_read

if TYPE_CHECKING:
    from analysis.interface import Ranking


def compare_study(
    study: Study,
    options: Options,
    choices: Choices,
    figure_format: str = "png",
) -> "Ranking":
    _check_choices(study, choices)
    with _ran(study, options, figure_format) as (store, output, warnings):
        # The first runs need not wait for pandas, statsmodels and matplotlib to load.
        from .results import analyze_comparison
        from .stored import StoredComparison

        ranking = analyze_comparison(StoredComparison(store), output, choices)
        ranking.all_notes[:0] = warnings
        options.deliver(ranking, output.folder)
        return ranking


def _check_choices(study: Study, choices: Choices) -> None:
    """Before anything runs."""
    response, control, normalize, *_ = choices
    if study.algorithms is None:
        raise InputError(
            f"{study.origin.label} has no [algorithms.NAME] tables. Add one for each algorithm in the place of "
            "[target]; or run the study with `doe run`, and compare its folder."
        )
    if control is not None and folded(control.strip()) not in map(folded, study.algorithms):
        raise InputError(
            f"The control {control!r} is not among the algorithms. {suggestion(control, study.algorithms)}"
        )
    if response is not None and response not in study.comparable:
        raise InputError(f"The study has no response {response!r}. {suggestion(response, study.comparable)}")
    if normalize not in (None, "none", "gap"):
        raise InputError(f"normalize is {normalize!r}. Give 'gap', or leave it out.")


@contextmanager
def _ran(study: Study, options: Options, figure_format: str) -> Iterator[tuple[Store, Output, list[str]]]:
    """Do the missing runs. The block has the store, still locked, its folder, and the warnings about the runs."""
    request = make_request(study, "compare", options)
    picks = pick_files(study).values()
    study = with_picks_read(study, request.instances)
    request, algorithms = replace(request, study=study), study.of_each_algorithm()
    check_size(study, len(algorithms), len(request.instances))
    files = {name: target_files(own) for name, own in algorithms.items()}
    hashes = {name: fingerprint(own) for name, own in algorithms.items()}
    for name, own in algorithms.items():
        for note in study_notes(own):
            options.observer.note(f"{name}: {note}")
    inputs = (*picks, *input_files(study, request.instances), *(p for own in files.values() for p in own.values()))
    output = Output(request.folder, inputs, request.folder.absolute())
    with ExitStack() as stack:
        cluster = stack.enter_context(open_cluster(request))
        runners = {name: make_runner(replace(request, study=own), cluster) for name, own in algorithms.items()}
        store = stack.enter_context(claimed(output, result_files(study, "compare", figure_format=figure_format)))
        record, warnings = _begin(store, request, algorithms, hashes, next(iter(runners.values()))), list[str]()
        targets = {prefix(name): own for name, own in algorithms.items()}
        watches = TargetWatch(targets, record.target), InstanceWatch(request.instances)
        instance_ids = np.array([each["id"] for each in record.instances])
        grid = Grid(record.settings, instance_ids, range(1, study.replications + 1))
        statuses = grid.statuses(store, record.first_run).reshape(len(algorithms), -1)
        for (name, own), number, status in zip(algorithms.items(), grid.setting_ids, statuses, strict=True):
            # As under `doe run`, a target that has never worked starts afresh.
            has_results, own_grid = (
                bool((status == OK).any()),
                Grid(np.array([number]), instance_ids, grid.replications),
            )
            pending = np.flatnonzero(options.pending(status) | (not has_results and not options.keep_going))
            options.observer.note(f"{name}: {in_runs(own_grid, pending)}")
            if len(pending):
                with runners[name] as runner, _naming(name):
                    session = new_session(
                        replace(request, study=own), runner, output, store, record, watches, has_results, prefix(name)
                    )
                    run_pending(session, lambda _: {}, own_grid, pending)
                record, warnings = session.record, warnings + session.warnings
        yield store, output, warnings


def _begin(
    store: Store, request: Request, algorithms: dict[str, Study], hashes: dict[str, dict[str, str]], runner: Runner
) -> Record:
    """Note the study in the store. What all algorithms share must be as it was."""
    record, previous = new_record(store, request, {}, runner), store.record()
    if previous and (store.has_results() or previous.kind == BY_HAND):
        check_unchanged(store, previous, record)
        record = as_continuation(previous, record)
    found = identify(store, algorithms, hashes)
    record = replace(
        with_instance_ids(store, record),
        target={part: digest for name, (_, own) in found.items() for part, digest in under(name, own).items()},
        design=np.array([number for number, _ in found.values()], "<i4").tobytes(),
    )
    if record != previous:
        store.add_record(record)
    return record


@contextmanager
def _naming(algorithm: str) -> Iterator[None]:
    try:
        yield
    except (InputError, NoResultError) as error:
        raise type(error)(f"{algorithm}: {error}".replace("[target]", "its [algorithms] table")) from None
