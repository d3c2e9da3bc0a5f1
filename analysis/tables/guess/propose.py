"""The steps of a guess, in order: rows, shape, responses, statuses and roles."""

from dataclasses import replace

import numpy as np

from ..apply.repeats import in_an_earlier_file
from ..apply.rows import kept_rows, matching
from ..apply.runs import ended_runs, response_columns, with_columns
from ..apply.shape import selected
from ..load.levels import with_blanks
from ..load.table import Table
from ..load.values import codes_of
from .algorithms import as_comparison
from .draft import Draft
from .factors import as_experiment
from .failures import settle_statuses, spellings, status_columns
from .groupings import whole_plot_factors
from .packed import suggested_split
from .responses import check_one_measure, with_goals
from .roles import find_roles
from .shape import as_long
from .summaries import summary_rows


def propose(cells: Table, draft: Draft) -> None:
    """Make the draft's spec complete, keeping all that was stated. Any step may raise a `Doubt`."""
    stated, tool = draft.stated, draft.tool
    draft.spec = replace(draft.spec, split=draft.spec.split or suggested_split(cells, draft))
    table, rest = selected(cells, draft.spec)
    for name in table.names if not (stated.all_rows or tool.name) else ():
        conditions = summary_rows(table, name, draft)
        draft.spec, table = draft.spec.keeping(*conditions), kept_rows(table, matching(table, conditions))
    check_one_measure(table, draft)
    table, keys = as_long(table, rest, draft)
    goals = with_goals(table, draft)
    responses = response_columns(table, goals)
    draft.spec = with_columns(table, replace(draft.spec, goals=goals, maximize=False), responses)
    draft.known |= dict.fromkeys(whole_plot_factors(table, draft.spec), "parameter")

    sure, possible = status_columns(table, responses, draft)
    table, _ = ended_runs(table, sure, responses[0], spellings(draft), strict=False)
    others = [name for name in table.names if name not in (*responses, *sure)]
    table = table.changing(others, with_blanks)
    draft.known |= dict.fromkeys(possible, "outcome")
    found = find_roles(table, responses, sure, draft)
    if (again := _repeated_rows(table, [*found.factors, *found.groups], found.having("seed"), responses, draft)).any():
        draft.spec, table = replace(draft.spec, deduplicate=True), kept_rows(table, ~again)
        found = find_roles(table, responses, sure, draft)
    (as_comparison if stated.comparing else as_experiment)(table, found, responses[0], draft)
    settle_statuses(table, [*sure, *possible], responses[0], draft)

    spec = draft.spec
    draft.unused = dict.fromkeys([*found.factors, *found.groups], "label") | found.unused
    draft.spec = replace(spec.ignoring(name for name in keys if name not in spec.named), all_rows=False, guess=False)


def _repeated_rows(table: Table, design: list[str], seeds: list[str], responses: list[str], draft: Draft) -> np.ndarray:
    """Runs that an earlier file has too. Without a seed, only a stretch of rows that is half of its file."""
    file, none = table.file_column, np.zeros(len(table.frame), bool)
    design = [name for name in design if name != file]
    if file is None or file in draft.spec.named or draft.stated.all_rows or set(design) <= set(seeds):
        return none
    again = in_an_earlier_file(table, design, responses, replace(draft.spec, paired=seeds)) > 0
    files = codes_of(table.frame[file])
    stretches = np.bincount(files, np.diff(again * (files + 1), prepend=0) > 0)
    is_an_overlap = stretches.max() == 1 and (np.bincount(files, again) >= np.bincount(files) / 2).any()
    return again if seeds or is_an_overlap else none
