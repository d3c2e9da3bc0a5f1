"""A table, read as a complete spec says."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing

from ...formats import counted
from ...model.layout import group
from ...model.strata import Roles
from ..load.levels import with_blanks
from ..load.status import Spellings, read_status
from ..load.table import Table
from ..load.values import codes_of, column_of
from ..spec import Goal, Spec
from ..tool import Tool
from .folds import assumed_test_share
from .notes import oddities
from .reading import Reading
from .repeats import in_an_earlier_file, lines_of_a_pair, runs_from_steps
from .rows import kept_rows
from .shape import lengthened, selected
from .wide import response_name

ROWS = "the rows"


def apply(cells: Table, spec: Spec, tool: Tool) -> Reading:
    shown, rest = selected(cells, spec)
    table, key, former_roles = lengthened(shown, rest)
    if not (spec.factors or key) or (spec.replicates and not spec.factors):
        raise InputError(
            f"Name the {'algorithms with --algorithm or --algorithms' if spec.comparing else 'factors with --factors'}."
        )
    goals = find_goals(table, replace(spec, goals=spec.goals or [Goal(response_name(spec))]))
    responses = response_columns(table, goals)
    spec = replace(with_columns(table, spec, responses), goals=goals, maximize=False)
    factors, instance = list(spec.factors or [key]), list(spec.instance)
    if spec.comparing and key and not (instance or spec.paired):
        table, instance = _with_rows_as_instances(table), [ROWS]

    table, status = ended_runs(table, spec.status, responses[0], Spellings(spec.ok, spec.failed, tool.statuses))
    if (status != "ok").all():
        raise InputError(
            f"{table}: every run failed, by {listing(spec.status or responses[:1])}. If that is misread, pass --ok or "
            "--ignore."
        )
    design = [*factors, *instance, *spec.paired, *spec.blocks, *spec.whole_plot]
    table = table.changing(design, with_blanks)
    if (
        spec.deduplicate
        and not spec.all_rows
        and (again := in_an_earlier_file(table, [*design, *spec.trace], responses, spec)).any()
    ):
        note = f"Counted once: {counted(int((again > 0).sum()), 'run')} that two files have alike"
        table = table.noting(f"{note}, as {lines_of_a_pair(table, again)}. --all-rows counts both.")
        table, status = kept_rows(table, again == 0), status[again == 0]
    traces = list[np.ndarray]()
    if spec.trace:
        last, traces = runs_from_steps(table, design, responses[0], spec)
        table = table.noting(
            f"The rows are steps of runs, by {spec.trace[0]}. A run's result is that of its last step."
        )
        table, status = table.holding(table.frame.iloc[last]), status.iloc[last]
    roles = _roles(table, spec, factors) | {goal.response: "response" for goal in goals}
    frame, groupings = _groupings(table.frame, spec, instance)
    reading = Reading(
        table=table.holding(frame),
        spec=spec,
        goals={goal.response: bool(goal.maximize) for goal in goals},
        factors=factors,
        instance=instance,
        groupings=groupings,
        status=status,
        roles={name: role for name, role in roles.items() if name not in responses or role == "response"},
        former_roles=former_roles,
        shown=shown.frame,
        tool=tool,
        notes=table.source.notes,
        traces=traces,
        test_share=assumed_test_share(frame, spec),
    )
    return replace(reading, notes=[*reading.notes, *oddities(reading, responses)])


def find_goals(table: Table, spec: Spec) -> list[Goal]:
    """Each with its column's own spelling, and a direction. ARPE and RPE may be computed from `error`."""
    return [
        Goal(goal.response, False)
        if column_of(table.frame, goal.response) != goal.response
        else Goal(table.find(goal.response), spec.maximize if goal.maximize is None else goal.maximize, goal.target)
        for goal in spec.goals
    ]


def response_columns(table: Table, goals: Sequence[Goal]) -> list[str]:
    return list(dict.fromkeys(column_of(table.frame, goal.response) for goal in goals))


def with_columns(table: Table, spec: Spec, responses: list[str]) -> Spec:
    """With each name as the table spells it."""
    spec = replace(
        spec,
        factors=None if spec.factors is None else table.find_all(spec.factors),
        instance=table.find_all(spec.instance),
        paired=table.find_all(spec.paired),
        blocks=table.find_all(spec.blocks),
        whole_plot=list(dict.fromkeys(table.find_all(spec.whole_plot))),
        best_known=spec.best_known and table.find(spec.best_known),
        group=spec.group and table.find(spec.group),
        status=table.find_all(spec.status),
        trace=table.find_all(spec.trace),
        covariates=table.find_all(spec.covariates),
    )
    named = [*responses, *replace(spec, whole_plot=(), covariates=()).named]
    for name in (name for name in named if named.count(name) > 1):
        raise InputError(f"The column {name!r} is given two roles. Name it once only.")
    if twice := [name for name in (*responses, *spec.design) if name in table.source.namesakes]:
        raise InputError(f"{table} has several columns named like {listing(map(repr, twice))}. Rename all but one.")
    if spec.whole_plot and spec.paired:
        raise InputError("The runs of a whole plot are paired by it. Remove --paired or --whole-plot.")
    return spec


def ended_runs(
    table: Table, columns: Sequence[str], response: str, spellings: Spellings, strict: bool = True
) -> tuple[Table, pd.Series]:
    status = read_status(table, list(columns), response, spellings, strict)
    ended = (status != "unfinished").to_numpy()
    if not ended.any():
        raise InputError(f"{table}: no run has ended yet. Export the table again when some have.")
    if not ended.all():
        table = table.noting(f"Dropped {counted(int((~ended).sum()), 'run')} that had not ended, or never began.")
    return kept_rows(table, ended), status[ended]


def _with_rows_as_instances(table: Table) -> Table:
    return table.holding(table.frame.assign(**{ROWS: [table.line(row) for row in range(len(table.frame))]}))


def _roles(table: Table, spec: Spec, factors: list[str]) -> dict[str, str]:
    given = {
        "algorithm" if spec.comparing else "factor": factors,
        "block": spec.blocks,
        "seed": spec.paired,
        "instance": spec.instance,
        "status": spec.status,
        "effort": spec.trace[:1],
        "whole plot": [name for name in spec.whole_plot if name not in spec.design],
        "not named": [name for name in table.names if name not in (*factors, *spec.named, ROWS)],
    }
    return {name: role for role, names in given.items() for name in names}


def _groupings(frame: pd.DataFrame, spec: Spec, instances: list[str]) -> tuple[pd.DataFrame, Roles]:
    frame, instance = _joined(frame, instances)
    plots = list(spec.whole_plot)
    is_also_a_role = len(plots) == 1 and plots[0] in spec.design
    frame, paired = _joined(frame, plots or list(spec.paired), f"{plots[0]} (whole plot)" if is_also_a_role else "")
    block, more = next(iter(spec.blocks), None), spec.blocks[1:]
    if paired and block and not (instance or more or plots):
        return frame, Roles(paired=paired, instance=block)
    return frame, Roles(block, paired, instance, tuple(more), bool(plots))


def _joined(frame: pd.DataFrame, names: list[str], joint: str = "") -> tuple[pd.DataFrame, str | None]:
    if len(names) < 2 and not joint:
        return frame, next(iter(names), None)
    joint, codes = joint or " × ".join(names), pd.Series(group(*(codes_of(frame[name]) for name in names)), frame.index)
    return frame.assign(**{joint: codes.where(frame[names].notna().all(axis=1).to_numpy()).to_numpy()}), joint
