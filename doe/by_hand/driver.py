"""`ask` and `tell`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from userfiles.notices import notify
from userfiles.output import Output
from userfiles.output.recognize import holds_a_study
from userfiles.scalars import takes_numpy_scalars

from ..analysis_loader import analysis
from ..designs.augment import check_count
from ..designs.plan import stored_plans
from ..designs.sheet import run_sheet
from ..errors import InputError
from ..execution.identity import Identity
from ..execution.machine import versions
from ..session.outputs import result_files
from ..session.request import PathLike, folder_of
from ..session.session import claimed, first_record, with_instance_ids
from ..store.changes import check_unchanged, earlier_studies
from ..store.database import BY_HAND, Store
from ..study.definition import Study
from ..study.instances import Instance
from ..study.loading import StudyLike, load_study
from ..study.ranges import with_ranges
from ..tuning.budget.checks import check_tunable
from .advice import analyze_by_hand, next_settings
from .designed import analyze_design, ask_design, ask_further
from .rows import new_runs
from .sheet import read_sheet
from .stored import StoredByHand

MOST_AT_ONCE = 1000
_MOST_NOTES = 50


@takes_numpy_scalars
def ask(
    study: StudyLike,
    out: PathLike | None = None,
    *,
    runs: int = 1,
    design: bool = False,
    augment: int | None = None,
    ranges: Sequence[str] = (),
    front: bool = False,
) -> pd.DataFrame:
    """Propose runs that you make yourself: a tuning's next ones, or a whole design. Report their results with `tell`.

    Parameters
    ----------
    study : Study, str or path
        A `Study` or a study file. It needs no target and no budget, and may have no instances.
    out : str or path, optional
        The folder that holds the tuning between calls. By default NAME-tuning, after the study's name.
    runs : int, default 1
        How many runs to propose, up to 1,000. Asking again before telling gives further ones.
    design : bool, default False
        Give the study's whole design instead: every replicate, in random order within blocks.
    augment : int, optional
        Give so many runs that best complete the design, in the light of what has been told.
    ranges : list of str, optional
        With `design`: other ends for numeric factors, each as "NAME=LOW:HIGH". The folder keeps them.
    front : bool, default False
        Search for the trade-off among all responses. The folder keeps that, for later calls of `ask` and `tell`.

    Returns
    -------
    pandas.DataFrame
        A row for each run: its id, any block, the factors' values, and an empty column for each response.

    Raises
    ------
    InputError
        If the study or `runs` is invalid, or `out` holds another study.

    Examples
    --------
    >>> import doe
    >>> study = doe.Study(factors={"heat": {"low": 150, "high": 250}}, responses={"taste": "maximize"})
    >>> runs = doe.ask(study, "baking", runs=3)
    >>> len(runs), list(runs.columns)
    (3, ['id', 'heat', 'taste'])
    """
    if not isinstance(runs, int) or not 1 <= runs <= MOST_AT_ONCE:
        raise InputError(f"{runs!r} runs cannot be asked for. Ask for 1 to {MOST_AT_ONCE:,} at a time.")
    if (runs != 1) + design + (augment is not None) > 1:
        raise InputError("--runs, --design and --augment each say what to ask for. Give one of them.")
    if ranges and not design:
        raise InputError("--range goes with --design. For a tuning, change the range in the study file.")
    if front and (design or augment is not None):
        raise InputError("--front goes with a tuning. A design's report has the trade-offs among its settings anyway.")
    if augment is not None:
        check_count(augment)
    output = _output(loaded := load_study(study).replace(front=front or None), out)
    loaded = with_ranges(loaded, ranges or _stored_ranges(output.folder))
    sheet = run_sheet(loaded) if design else None
    with _opened(loaded, output, design) as stored:
        if sheet is not None:
            ids = ask_design(stored, sheet)
            notify(" ".join([*sheet.notes, f"{len(ids):,} runs, with replications = {loaded.replications}."]))
            if out is not None:
                notify("Give `doe tell` the same --out.")
        elif augment is not None:
            ids = ask_further(stored, augment)
        elif stored.plan.ids:
            raise InputError(f"{output.folder} holds a design. --design prints it again, and --augment N adds to it.")
        else:
            ids = list(stored.add_asked(next_settings(stored, runs)))
    table = pd.DataFrame([loaded.plain(stored.asked[k]) for k in ids], columns=list(loaded.factors), dtype=object)
    blocks = dict(zip(stored.plan.ids, stored.plan.blocks, strict=True))
    if any(blocks.get(number, 1) > 1 for number in ids):
        table.insert(0, loaded.block_column, [blocks[number] for number in ids])
    table.insert(0, stored.id_column, ids)
    return table.assign(**dict.fromkeys(loaded.responses, float("nan")))


@takes_numpy_scalars
def tell(
    study: StudyLike, results: pd.DataFrame | PathLike, out: PathLike | None = None, *, amend: bool = False
) -> analysis.Tuning | analysis.Analysis:
    """Store the results of runs that you made yourself, and report the best setting so far.

    Parameters
    ----------
    study : Study, str or path
        The study that was given to `ask`.
    results : pandas.DataFrame, str or path
        A table or its file: rows from `ask`, in any order, with the responses filled in. A row with no id is a run
        of your own choosing.
    out : str or path, optional
        The folder that holds the tuning between calls. By default NAME-tuning, after the study's name.
    amend : bool, default False
        Let a row replace what was told before under its id. The old result stays in the store, and no longer counts.

    Returns
    -------
    analysis.Tuning or analysis.Analysis
        A tuning's `parameters` are the best setting so far. A design gives an `Analysis`, as `run` does. The report
        is written to `out`.

    Raises
    ------
    InputError
        If the study is invalid, a row does not fit it, or `out` holds another study.
    NoResultError
        If the results so far give nothing to analyse.

    Examples
    --------
    >>> import doe
    >>> study = doe.Study(factors={"heat": {"low": 150, "high": 250}}, responses={"taste": "maximize"})
    >>> runs = doe.ask(study, "baking", runs=6)
    >>> runs["taste"] = [10 - abs(heat - 200) / 10 for heat in runs["heat"]]
    >>> 180 < doe.tell(study, runs, "baking").parameters["heat"] < 220
    True
    """
    result, folder = store_results(load_study(study), results, out, amend)
    result.write(folder)
    return result


def store_results(
    study: Study, results: pd.DataFrame | PathLike, out: PathLike | None, amend: bool, **reading: str | None
) -> tuple[analysis.Tuning | analysis.Analysis, Path]:
    """Like `tell`, but of the files it writes runs.csv alone. `reading` has the options of `read_table`."""
    output = _output(study, out)
    if not isinstance(results, pd.DataFrame):
        output = replace(output, inputs=(Path(results),))
    with _opened(with_ranges(study, _stored_ranges(output.folder)), output) as stored:
        sheet = read_sheet(stored, results, **reading)
        stored.add_told(new_runs(stored, sheet, amend))
        for note in list(dict.fromkeys(sheet.notes))[:_MOST_NOTES]:
            notify(note)
        return (analyze_design if stored.plan.ids else analyze_by_hand)(stored, output), output.folder


def _output(study: Study, out: PathLike | None) -> Output:
    folder = folder_of(study, "tune", out)
    return Output(folder, study=folder.absolute())


def _designed(folder: Path) -> Study | None:
    """The study of a folder that began with a design."""
    if not holds_a_study(folder):
        return None
    with Store(folder, create=True) as store:
        record = store.record()
        is_designed = record and record.kind == BY_HAND and stored_plans(store.stages(record.first_stage))
        return Study(**record.definition) if record and is_designed else None


def _seeks_a_front(folder: Path) -> bool:
    if not holds_a_study(folder):
        return False
    with Store(folder, create=True) as store:
        record = store.record()
        return bool(record and record.kind == BY_HAND and record.definition.get("front"))


def _stored_ranges(folder: Path) -> list[str]:
    study = _designed(folder)
    return (study and study.origin.ranges) or []


@contextmanager
def _opened(study: Study, output: Output, is_designed: bool = False) -> Iterator[StoredByHand]:
    is_designed = is_designed or _designed(output.folder) is not None
    if study.front is None and _seeks_a_front(output.folder):
        study = study.replace(front=True)
    if not is_designed:
        check_tunable(study)
    if study.has_instances:
        key = "suite" if study.suite else "instances" if study.instances else "instance_names"
        raise study.error((key,), "a run by hand has one result. Remove this, and tell the mean over your instances.")
    for limit in study.analysis.bounds:
        if limit.response not in study.responses:
            raise study.error(("analysis", "limits"), f"nothing is timed by hand. Add {limit.response} to [responses].")
    with claimed(output, result_files(study, "run" if is_designed else "tune")) as store:
        record = with_instance_ids(store, first_record(BY_HAND, study, [Instance("", None, "")], versions()))
        previous = store.record()
        if previous and (previous.kind != BY_HAND or store.next_id("runs") > 1 or store.next_id("stages") > 1):
            identity = Identity(earlier_studies(store, previous), {})
            check_unchanged(
                store, previous, record, identity.differences(study, {}) if previous.kind == BY_HAND else ()
            )
        if record != previous:
            store.add_record(record)
        yield StoredByHand(store)
