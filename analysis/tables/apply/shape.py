"""The steps that give a table a row for each run. The guesser takes them one at a time."""

from dataclasses import replace

from userfiles.names import split_names

from ..load.table import Table
from ..spec import Spec
from .rows import kept_rows, matching, on_its_columns, split_columns
from .wide import Stacked, stacked


def selected(table: Table, spec: Spec) -> tuple[Table, Spec]:
    """The rows and columns that are wanted, and what is left of the spec for the columns that stacking makes."""
    table = split_columns(table, spec.split)
    conditions = on_its_columns(table, spec.where)
    rest = replace(
        spec,
        where=[text for text in spec.where if text not in conditions],
        ignore=[name for name in split_names(spec.ignore, table.names) if not table.has(name)],
    )
    return _without(kept_rows(table, matching(table, conditions)), table.present(spec.ignore)), rest


def lengthened(table: Table, rest: Spec, results: list[str] | None = None) -> Stacked:
    found = stacked(table, rest, results)
    table = kept_rows(found.table, matching(found.table, rest.where))
    return found._replace(table=_without(table, table.find_all(rest.ignore)))


def _without(table: Table, names: list[str]) -> Table:
    """The column that tells the files apart stays, for finding a run that stands in two of them."""
    return table.without([name for name in names if name != table.file_column])
