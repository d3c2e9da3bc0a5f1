"""From one folder or several to a comparison."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from userfiles.bestknown import look_up, read_groups
from userfiles.errors import listing
from userfiles.output import Output

from ..analysis_loader import analysis
from ..errors import InputError
from ..session.methods import comparison_methods
from ..store.frames import Stored, StoredOnGrid
from .choices import Choices
from .fairness import tuning_budgets
from .folders import Entries, deciding_response, entries, folder_name, searched_instances


def analyze_comparison(stored: Stored, output: Output, choices: Choices) -> analysis.Ranking:
    """Write runs.csv, and compare the study's own algorithms."""
    with output.writing() as files:
        analysis.write_csv(files, "runs.csv", stored.runs)
    ranking = compare_stored([stored], choices)
    return replace(ranking, inputs=output.inputs, study_folder=output.study)


def compare_stored(studies: Sequence[Stored], choices: Choices) -> analysis.Ranking:
    first = studies[0].study
    name = choices.response or deciding_response(studies[0])
    parts = _named_apart([entries(stored, name, is_alone=len(studies) == 1) for stored in studies])
    if len({part.maximize for part in parts}) > 1:
        raise InputError(f"{name} is minimised in one folder and maximised in another. Choose another --response.")
    runs = pd.concat(_on_the_same_instances(parts), ignore_index=True)
    _require_two_algorithms(studies, runs)
    several = runs["instance"].nunique() > 1
    if not several and len(studies) > 1:
        _require_shared_seeds(studies, runs)
    tunings, unequal = tuning_budgets(parts)
    notes = [note for part in parts for note in part.notes] + _unequal_terms(parts) + unequal
    best_known, groups = _best_known(parts, runs, name, choices.group)
    compared = analysis.AlgorithmRuns(
        algorithm=runs["algorithm"].to_numpy(object),
        instance=runs["instance" if several else "replication"].astype(str).to_numpy(object),
        values=runs["value"].to_numpy(),
        status=runs["status"].to_numpy(object),
        seed=runs["seed"].to_numpy(),
        traces=_traces_by_row(parts),
        best_known=best_known,
        group=groups,
        seconds=runs["seconds"].to_numpy(),
        effort=first.effort or "evaluations",
        response=name,
        maximize=parts[0].maximize,
        unit="instance" if several else "seed",
        title=f"Comparison: {first.origin.name if len(studies) == 1 else listing(map(folder_name, studies), 4)}",
        notes=analysis.scoring_notes(name, runs["value"].to_numpy(), runs["status"], unscored=False) + notes,
    )
    own_scale = "gap" if best_known is not None else first.analysis.normalize if first.algorithms else "none"
    ranking = analysis.rank_algorithms(
        compared,
        control=choices.control,
        normalize=choices.normalize or own_scale,
        blank=choices.blank or "drop",
        at=choices.at,
    )
    parameters = {name: own for part in parts for name, own in part.parameters.items()}
    return replace(
        ranking,
        provenance=_provenance(studies),
        methods=comparison_methods(
            studies, runs, list(ranking.table.index) if several else None, parameters, notes, tunings
        ),
        failed_runs=pd.concat([stored.failed_runs() for stored in studies]).fillna(""),
        study_folder=studies[0].store.path.parent.absolute() if len(studies) == 1 else None,
    )


def _best_known(
    parts: list[Entries], runs: pd.DataFrame, response: str, column: str | None
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """For each run: its instance's best known value, and any group that the table of those puts it in."""
    studies = [part.stored.study for part in parts]
    best = runs["best_known"].groupby(runs["instance"]).transform("max" if parts[0].maximize else "min")
    is_known = best.notna().all() and all(next(iter(study.responses)) == response for study in studies)
    files = [study.folder / study.best_known for study in studies if isinstance(study.best_known, str)]
    if column and not (is_known and files):
        raise InputError(f"--group names a column of the study's table of best known values, and {response} has none.")
    groups = read_groups(files[0], column) if is_known and files and (column or files[0].is_file()) else {}
    named = runs["instance"].map({name: look_up(groups, name) or "other" for name in runs["instance"].unique()})
    return best.to_numpy() if is_known else None, named.to_numpy(object) if groups else None


def _require_two_algorithms(studies: Sequence[Stored], runs: pd.DataFrame) -> None:
    if runs["algorithm"].nunique() < 2:
        notes = [note for stored in studies if isinstance(stored, StoredOnGrid) for note in stored.unfinished_notes]
        remedy = "Add another to the study, or compare the folder with another: doe compare DIR1 DIR2."
        raise InputError(
            f"{listing(each.store.path.parent for each in studies)} has the runs of one algorithm at most. "
            + (f"{notes[0]} The command that started it resumes it." if notes else f"They are stored. {remedy}")
        )


def _require_shared_seeds(studies: Sequence[Stored], runs: pd.DataFrame) -> None:
    """With no instances, the seeds take their place."""
    if (runs.groupby("replication")["algorithm"].nunique() == runs["algorithm"].nunique()).sum() < 2:
        raise InputError(
            f"{listing(each.store.path.parent for each in studies)} have no instances, and share fewer than two seeds: "
            "each confirmation takes fresh ones. Run the algorithms in one study of [algorithms], which may name a "
            'pick as parameters = "DIR/pick.json".'
        )


def _traces_by_row(parts: list[Entries]) -> dict[int, Any]:
    """The parts' traces, by their rows in the joined table of runs."""
    starts = np.cumsum([0, *(len(part.runs) for part in parts)]).tolist()
    return {start + row: each for start, part in zip(starts, parts, strict=False) for row, each in part.traces.items()}


def _provenance(studies: Sequence[Stored]) -> dict[str, str]:
    return {
        title if len(studies) == 1 else f"{folder_name(stored)}: {title}": text
        for stored in studies
        for title, text in stored.provenance().items()
    }


def _named_apart(parts: list[Entries]) -> list[Entries]:
    """An algorithm's name that two folders have gets the folder's after it."""
    uses = Counter(name for part in parts for name in part.runs["algorithm"].unique())
    folders = [folder_name(part.stored) for part in parts]
    folders = folders if len(set(folders)) == len(parts) else [str(part.stored.store.path.parent) for part in parts]
    return [
        replace(
            part,
            runs=part.runs.assign(algorithm=part.runs["algorithm"].replace(renamed)),
            parameters={renamed.get(name, name): own for name, own in part.parameters.items()},
        )
        for part, folder in zip(parts, folders, strict=True)
        for renamed in [{name: f"{name} ({folder})" for name, count in uses.items() if count > 1}]
    ]


def _on_the_same_instances(parts: list[Entries]) -> list[pd.DataFrame]:
    """An instance is known by its content, and has the name that it had first."""
    hashes, tables = dict[str, str](), []
    for part in parts:
        own = {each["name"]: each["sha256"] for each in part.stored.record.instances}
        if changed := [name for name in own if hashes.get(name, own[name]) != own[name]]:
            raise InputError(
                f"{part.stored.store.path.parent} ran on other files named {listing(changed, 3)} than the folders "
                "before it, so they cannot be compared. Run them on the same instances."
            )
        earlier = {digest: name for name, digest in hashes.items() if name not in own}
        renamed = {name: name if name in hashes else earlier.pop(digest, name) for name, digest in own.items()}
        hashes |= {renamed[name]: digest for name, digest in own.items()}
        tables.append(part.runs.assign(instance=part.runs["instance"].map(renamed)))
    return tables


def _unequal_terms(parts: list[Entries]) -> list[str]:
    """What may favour an algorithm."""
    studies, notes = [part.stored for part in parts], []
    limits = {spec.timeout for stored in studies for spec in stored.study.targets}
    if len(limits) > 1 and any((stored.runs["status"] == "timeout").any() for stored in studies):
        notes.append("The algorithms had different time limits, and some runs reached theirs.")
    fixed = pd.DataFrame([stored.study.fixed for stored in studies], dtype=object)
    if unequal := [name for name, values in fixed.items() if values.nunique() > 1]:
        notes.append(f"The folders' studies fixed {listing(unequal)} at different values.")
    for part in (part for part in parts if part.is_a_pick):
        if seen := searched_instances(part.stored) & set(part.runs["instance"]) - {""}:
            notes.append(
                f"{part.runs['algorithm'].iloc[0]} was tuned on {len(seen):,} of its instances here, which flatters it."
            )
    return notes
