"""Tables as CSV, Markdown and LaTeX, and JSON. Users' text stays text in each."""

import json
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from userfiles.output import Files
from userfiles.spreadsheet import guard

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - "
    "pi rho varsigma sigma tau upsilon phi chi psi omega"
)
_LATEX = {
    # Algorithms have names such as (μ+λ)-ES, and pdflatex knows Greek letters only in mathematics.
    **{chr(0x3B1 + i): f"$\\{name}$" for i, name in enumerate(_GREEK.split()) if name != "-"},
    **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, LaTeX would read these two as its options
    "*": "{*}",
    "×": r"$\times$",
    "−": "$-$",
    "±": r"$\pm$",
    "\n": " ",
}


def write_json(files: Files, name: str, content: Any) -> None:
    """JSON lacks NaN and infinity, which become null and "inf"."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        return value

    files.write_text(name, json.dumps(plain(content), indent=2, ensure_ascii=False) + "\n")


def write_csv(files: Files, file_name: str, table: pd.DataFrame) -> None:
    def guarded(cell: Any) -> Any:
        return guard(cell) if isinstance(cell, str) else cell

    safe = table.copy(deep=False)
    for name, column in table.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            levels = pd.Index([guarded(level) for level in column.cat.categories], dtype=object)
            safe[name] = pd.Categorical.from_codes(column.cat.codes, levels)
        elif not pd.api.types.is_numeric_dtype(column):
            safe[name] = column.map(guarded)
    safe.rename(columns=guarded).to_csv(files.path(file_name), index=False, lineterminator="\n", errors="replace")


def _cells(table: pd.DataFrame, escaped: Callable[[str], str], bold: pd.DataFrame | None, form: str) -> list[list[str]]:
    """The header and the rows. A `bold` cell goes in the place of the % in `form`."""

    def text(cell: Any) -> str:
        return escaped("" if pd.isna(cell) else f"{cell:.6g}" if isinstance(cell, float) else str(cell))

    rows = [[text(cell) for cell in row] for row in (table.columns, *table.itertuples(index=False))]
    for row, column in np.argwhere(bold.to_numpy(bool)).tolist() if bold is not None else ():
        rows[row + 1][column] = form.replace("%", rows[row + 1][column])
    return rows


def to_markdown(table: pd.DataFrame, *, bold: pd.DataFrame | None = None) -> str:
    """`bold` has the table's shape, and is true for the cells to set in bold."""

    def escaped(cell: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|$&~#])", r"\\\1", cell).replace("\n", " ")

    header, *rows = _cells(table, escaped, bold, "**%**")
    rule = [":--", *["--:"] * (len(header) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))


def to_latex(table: pd.DataFrame, *, bold: pd.DataFrame | None = None) -> str:
    """A tabular that needs no package. `bold` is as in `to_markdown`."""
    escapes = str.maketrans(_LATEX)
    minus = re.compile(r"(?<![^\s(])-(?=\d)")
    cells = _cells(table, lambda cell: minus.sub("−", cell).translate(escapes), bold, r"\textbf{%}")
    header, *rows = (" & ".join(row) + " \\\\\n" for row in cells)
    columns = "l" + "r" * (table.shape[1] - 1)
    return f"\\begin{{tabular}}{{{columns}}}\n\\hline\n{header}\\hline\n{''.join(rows)}\\hline\n\\end{{tabular}}\n"


def write_for_a_paper(files: Files, stem: str, *tables: pd.DataFrame, bold: pd.DataFrame | None = None) -> None:
    """The tables, one below the other, as `stem`.md and `stem`.tex."""
    for suffix, convert in ((".md", to_markdown), (".tex", to_latex)):
        files.write_text(stem + suffix, "\n".join(convert(table, bold=bold) for table in tables))
