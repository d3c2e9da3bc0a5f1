"""Giving each column its role: by the options, then by the table's structure, and last by its name."""

from dataclasses import replace

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing
from userfiles.names import split_names

from ..apply.reading import Reading
from ..apply.runs import Runs
from ..load.levels import with_blanks
from ..load.values import find_column, find_columns, source
from ..spec import Options
from .algorithms import as_comparison
from .factors import as_experiment
from .failures import Endings, check_doubtful_statuses, read_endings
from .found import Found, find_roles
from .groupings import Groupings, as_roles, find_groupings, with_whole_plots
from .repeats import without_repeats
from .responses import find_goals, response_notes
from .steps import check_steps, runs_from_steps


def assign_roles(runs: Runs) -> Reading:
    notes = list(runs.notes)
    goals = find_goals(runs)
    options = _with_columns(runs.frame, runs.options, goals.columns)
    frame, options, plots = with_whole_plots(runs.frame, options)
    endings = read_endings(frame, goals.columns, options, runs.profile, notes)
    others = [name for name in endings.frame if name not in (*goals.columns, *endings.by_words)]
    frame = endings.frame.assign(**{name: with_blanks(endings.frame[name]) for name in others})

    def roles_in(frame: pd.DataFrame) -> Found:
        taken = [
            *endings.by_words,
            *plots.columns,
            *filter(None, [options.trace]),
            *find_columns(frame, options.covariates),
        ]
        return find_roles(frame, goals.columns, taken, endings.by_name, options, runs.profile)

    found = roles_in(frame)
    kept = without_repeats(frame, found, goals.columns, options, notes)
    if not kept.all():
        frame, found = frame[kept], roles_in(frame[kept])
        endings = replace(endings, frame=frame, status=endings.status[kept])
    traces = list[np.ndarray]()
    if options.trace:
        last, traces = runs_from_steps(frame, found, goals.columns[0], options.trace)
        notes.append(f"The rows are steps of runs, by {options.trace}. A run's result is that of its last step.")
        frame, found = frame.iloc[last], roles_in(frame.iloc[last])
        endings = replace(endings, frame=frame, status=endings.status.iloc[last])
    elif options.comparing:
        check_steps(frame, found, goals.columns[0], options)
    decide = as_comparison if options.comparing else as_experiment
    found = decide(frame, found, goals.columns[0], options, runs.profile, notes)
    groupings = find_groupings(found, options, notes)
    endings = check_doubtful_statuses(endings, found, goals.columns[0], options, runs.profile, notes)
    frame, roles = as_roles(frame, groupings, plots)

    _refuse_namesakes(frame, [*goals.columns, *found.factors, *groupings.names])
    notes += response_notes(frame, goals, found.factors, endings.status, runs)
    is_stacked = found.factors[0] not in runs.original
    complete = _complete(replace(options, goals=goals.stated, maximize=False), found, groupings, endings, is_stacked)
    return Reading(
        frame=frame,
        goals=goals.maximize,
        factors=found.factors,
        instance=groupings.instance,
        seeds=groupings.seeds,
        groupings=roles,
        status=endings.status,
        roles=_roles(found, groupings, endings, options) | dict.fromkeys(goals.maximize, "response"),
        options=complete,
        profile=runs.profile,
        notes=notes,
        shown=runs.original,
        former_roles={**runs.former_roles, **({options.trace: "effort"} if options.trace else {})},
        traces=traces,
    )


def _with_columns(frame: pd.DataFrame, options: Options, responses: list[str]) -> Options:
    """With each name as the table spells it."""
    options = replace(
        options,
        factors=None if options.factors is None else find_columns(frame, options.factors),
        instance=find_columns(frame, options.instance),
        paired=find_columns(frame, options.paired),
        blocks=find_columns(frame, options.blocks),
        whole_plot=list(dict.fromkeys(find_columns(frame, options.whole_plot))),
        best_known=options.best_known and find_column(frame, options.best_known),
        status=options.status and find_column(frame, options.status),
        trace=options.trace and find_column(frame, options.trace),
        ignore=split_names(options.ignore, frame.columns),
    )
    named = [
        *responses,
        *replace(options, whole_plot=()).named,
        *filter(None, [options.best_known, options.status, options.trace]),
    ]
    for name in named:
        if named.count(name) > 1:
            raise InputError(f"The column {name!r} is given two roles. Name it once only.")
    return options


def _refuse_namesakes(frame: pd.DataFrame, used: list[str]) -> None:
    if twice := [name for name in used if name in frame.attrs.get("namesakes", ())]:
        raise InputError(
            f"{source(frame)} has several columns named like {listing(map(repr, twice))}. Rename all but one."
        )


def _roles(found: Found, groupings: Groupings, endings: Endings, options: Options) -> dict[str, str]:
    used = dict.fromkeys(found.factors, "algorithm" if options.comparing else "factor")
    used |= dict.fromkeys(groupings.blocks, "block") | dict.fromkeys(groupings.seeds, "seed")
    used |= dict.fromkeys(groupings.instance, "instance") | dict.fromkeys(endings.columns, "status")
    used |= {name: "whole plot" for name in options.whole_plot if name not in used}
    unused = dict.fromkeys(found.groups, "label") | found.unused
    return used | {name: role for name, role in unused.items() if name not in used}


def _complete(options: Options, found: Found, groupings: Groupings, endings: Endings, is_stacked: bool) -> Options:
    """A wide table's options are complete once it is stacked."""
    if endings.only_known:
        options = replace(options, status=endings.columns[0])
    if options.comparing and options.algorithms and not options.transpose and is_stacked:
        return options
    paired = options.paired if options.comparing else groupings.seeds
    return replace(options, factors=found.factors, instance=groupings.instance, paired=paired, blocks=groupings.blocks)
