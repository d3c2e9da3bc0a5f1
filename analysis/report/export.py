"""Tables as CSV, Markdown and LaTeX, and JSON. Users' text stays text in each."""

import json
import math
import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from userfiles.output import Files
from userfiles.spreadsheet import guard

from .latex import as_floats
from .latex_text import escaped as latex_escaped
from .printed import PrintedTable, cell_texts


def write_json(files: Files, name: str, content: Any, indent: int | None = 2) -> None:
    """JSON lacks NaN and infinity, which become null and "inf"."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        return value

    files.write_text(name, json.dumps(plain(content), indent=indent, ensure_ascii=False) + "\n")


def write_csv(files: Files, file_name: str, table: pd.DataFrame, our_text: Collection[str] = ()) -> None:
    """Columns of `our_text` hold no formula, whatever they start with."""

    def guarded(cell: Any) -> Any:
        return guard(cell) if isinstance(cell, str) else cell

    safe = table.copy(deep=False)
    for name, column in table.items():
        if name in our_text:
            continue
        if isinstance(column.dtype, pd.CategoricalDtype):
            levels = pd.Index([guarded(level) for level in column.cat.categories], dtype=object)
            safe[name] = pd.Categorical.from_codes(column.cat.codes, levels)
        elif not pd.api.types.is_numeric_dtype(column):
            safe[name] = column.map(guarded)
    safe.rename(columns=guarded).to_csv(files.path(file_name), index=False, lineterminator="\n", errors="replace")


def _cells(table: pd.DataFrame, escaped: Callable[[str], str], bold: pd.DataFrame | None, form: str) -> list[list[str]]:
    """The header and the rows. A `bold` cell goes in the place of the % in `form`."""
    rows = [list(map(escaped, row)) for row in cell_texts(table)]
    for row, column in np.argwhere(bold.to_numpy(bool)).tolist() if bold is not None else ():
        rows[row + 1][column] = form.replace("%", rows[row + 1][column])
    return rows


def markdown_escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~#])", r"\\\1", text).replace("\n", " ")


def to_markdown(table: pd.DataFrame, *, bold: pd.DataFrame | None = None) -> str:
    r"""Format a table as Markdown, with its special characters escaped.

    Parameters
    ----------
    table
        The DataFrame. Its index is left out, and floats get six significant digits.
    bold
        A DataFrame of the same shape that is true for the cells to set in bold.

    Returns
    -------
    str
        A pipe table.

    Examples
    --------
    >>> import analysis
    >>> import pandas as pd
    >>> table = pd.DataFrame({"name": ["tabu_search"], "cost": [1.5]})
    >>> print(analysis.to_markdown(table))
    | name | cost |
    | :-- | --: |
    | tabu\_search | 1.5 |
    """
    header, *rows = _cells(table, markdown_escaped, bold, "**%**")
    rule = [":--", *["--:"] * (len(header) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))


def to_latex(table: pd.DataFrame, *, bold: pd.DataFrame | None = None) -> str:
    r"""Format a table as LaTeX, with its special characters escaped.

    Parameters
    ----------
    table
        The DataFrame. Its index is left out, and floats get six significant digits.
    bold
        A DataFrame of the same shape that is true for the cells to set in bold.

    Returns
    -------
    str
        A `tabular` environment that needs no package.

    Examples
    --------
    >>> import analysis
    >>> import pandas as pd
    >>> table = pd.DataFrame({"name": ["tabu_search"], "cost": [1.5]})
    >>> print(analysis.to_latex(table))
    \begin{tabular}{lr}
    \hline
    name & cost \\
    \hline
    tabu\_search & 1.5 \\
    \hline
    \end{tabular}
    """
    cells = _cells(table, latex_escaped, bold, r"\textbf{%}")
    header, *rows = (" & ".join(row) + " \\\\\n" for row in cells)
    columns = "l" + "r" * (table.shape[1] - 1)
    return f"\\begin{{tabular}}{{{columns}}}\n\\hline\n{header}\\hline\n{''.join(rows)}\\hline\n\\end{{tabular}}\n"


def write_for_a_paper(files: Files, stem: str, *tables: PrintedTable) -> None:
    """The tables, one below the other, as `stem`.md and `stem`.tex."""
    files.write_text(f"{stem}.md", "\n".join(to_markdown(each.table, bold=each.bold) for each in tables))
    files.write_text(f"{stem}.tex", as_floats(tables, files.folder_name, stem))


def goal_content(maximize: bool, target: float | None) -> dict[str, Any]:
    """For pick.json."""
    return {"goal": "maximize" if maximize else "minimize"} if target is None else {"goal": "target", "target": target}
