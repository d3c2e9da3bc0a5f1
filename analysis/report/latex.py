"""Tables that fit a two-column article: one column if they can, the full width if they must, and else in parts."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from string import Template

from anyascii import anyascii

from .latex_text import escaped, settable, width, wrapped
from .printed import PrintedTable, cell_texts

_COLUMN, _PAGE, _GAP = 229 / 8.1, 469 / 8.1, 1.0
"""In em at \\footnotesize: the standard article's column and text width, and the space between a table's columns."""
_LINES = 44
"""Those that fit on a page, with the header and beside a caption."""
_WIDEST_TEXT, _NARROWEST_HEADER, _LONGEST_TEXT = 15.0, 4.5, 200
_MOST_WAITING = 12
"""LaTeX holds only so many floats before it has to print them."""
_NUMBER = re.compile(r"([<−-]?\d[\d,]*)((?:\.\d+)?(?:e[-+]\d+)?)")
_NUMERIC = re.compile(r"[<−-]?\d(?:[\d.,e+−±≈†%()/ -]|to)*")

_PREAMBLE = r"""% \input this by itself, or inside a table environment of your own. It uses booktabs if that is loaded.
\providecommand{\toprule}{\hline}\providecommand{\midrule}{\hline}\providecommand{\bottomrule}{\hline}
"""
_FLOAT = Template(r"""
\ifcsname @captype\endcsname \def\closetable{\par}\else \def\closetable{\end{$kind}$clear}
\begin{$kind}[tp]\centering
\caption{$caption}$label\smallskip
\fi
{\footnotesize\setlength{\tabcolsep}{4pt}\def\textbf#1{{\fontseries{b}\selectfont#1}}% bold digits keep their width
$tabular}
\closetable
""")
_LABEL = Template(r"""%
\ifcsname used:$name\endcsname\else\expandafter\gdef\csname used:$name\endcsname{}\label{$name}\fi""")


@dataclass(frozen=True)
class _Column:
    """Each cell is its lines, as LaTeX."""

    header: list[str]
    cells: list[list[str]]
    width: float
    alignment: str


def _slots(cell: str) -> list[str]:
    """In turn: the text before a number, its whole part and its fraction."""
    return _NUMBER.split(cell)


def _padding(text: str) -> str:
    return f"\\phantom{{{escaped(text)}}}" if text else ""


def _aligned(cells: list[str], bold: list[bool]) -> tuple[list[list[str]], float]:
    """Each number is padded to the widest in its place, so that the decimal points line up."""
    are_tallies = 2 * sum("/" in cell for cell in cells) > len(cells)
    slots = [_slots(cell) if _NUMERIC.fullmatch(cell) and ("/" in cell) == are_tallies else [] for cell in cells]
    widest = [max(place, key=width) for place in zip_longest(*slots, fillvalue="")]
    rows = list(zip(cells, slots, bold, strict=True))
    lines = [
        [_padded(own, widest, is_bold) if own else _in_bold(escaped(cell), is_bold)] for cell, own, is_bold in rows
    ]
    return lines, max([sum(map(width, widest)), *(width(cell) for cell, own, _ in rows if not own)])


def _padded(slots: list[str], widest: list[str], is_bold: bool) -> str:
    written = ""
    for place in range(1, len(widest), 3):
        (whole, fraction, after), full = [*slots[place : place + 3], "", "", ""][:3], widest[place : place + 3]
        # The column is aligned to the right, so its first number needs nothing to its left.
        written += _padding(full[0][: len(full[0]) - len(whole)]) if place > 1 else ""
        written += _in_bold(escaped(whole + fraction), is_bold and place == 1)
        written += _filling(fraction, full[1]) + escaped(after) + _filling(after, full[2])
    return written


def _filling(text: str, full: str) -> str:
    """What makes the one as wide as the other."""
    if width(text) == width(full[: len(text)]):
        return _padding(full[len(text) :])
    return f"\\hspace{{{width(full) - width(text):.2f}em}}"


def _in_bold(text: str, is_bold: bool) -> str:
    return f"\\textbf{{{text}}}" if is_bold and text else text


def _column(texts: Sequence[str], bold: list[bool], is_label: bool, room: float) -> _Column:
    """Text wraps at the width of `room`."""
    header, *cells = (settable(text) for text in texts)
    filled = [cell for cell in cells if cell]
    is_numeric = not is_label and 2 * sum(bool(_NUMERIC.fullmatch(cell)) for cell in filled) >= len(filled)
    if is_numeric:
        lines, widest = _aligned(cells, bold)
    if not is_numeric or widest > _PAGE - _WIDEST_TEXT - 2 * _GAP:
        plain = [wrapped(_shortened(cell), room) for cell in cells]
        lines = [[_in_bold(escaped(line), own) for line in cell] for cell, own in zip(plain, bold, strict=True)]
        widest = max((width(line) for cell in plain for line in cell), default=0)
    longest_word = min(max(map(width, header.split()), default=0), _WIDEST_TEXT)
    head = wrapped(
        _shortened(header), max(widest, longest_word, _NARROWEST_HEADER, min(width(header) / 3, _WIDEST_TEXT))
    )
    return _Column(list(map(escaped, head)), lines, max(widest, *map(width, head)), "r" if is_numeric else "l")


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"


def _width_of(columns: list[_Column]) -> float:
    return sum(column.width + _GAP for column in columns) - _GAP


def _in_parts(sizes: list[float], room: float) -> list[range]:
    """The fewest runs of neighbours that each fit, and about equally large."""

    def filled(limit: float) -> list[range]:
        starts, used = [0], 0.0
        for place, size in enumerate(sizes):
            if used and used + size > limit:
                starts.append(place)
                used = 0
            used += size
        return [range(*ends) for ends in zip(starts, [*starts[1:], len(sizes)], strict=True)]

    parts = filled(room)
    even = filled(min(sum(sizes) / len(parts) + max(sizes, default=0) * 0.99, room))
    return even if len(even) == len(parts) else parts


def _rows(cells: list[list[str]], from_below: bool = False) -> str:
    height = max(map(len, cells))
    padded = [[""] * (height - len(cell)) + cell if from_below else cell for cell in cells]
    return "".join(" & ".join(line) + " \\\\\n" for line in zip_longest(*padded, fillvalue=""))


def _tabulars(table: PrintedTable) -> Iterator[tuple[str, float]]:
    """Each part, and its width."""
    texts, count = cell_texts(table.table), len(table.table)
    bold = [[False] * count] * len(texts[0]) if table.bold is None else table.bold.to_numpy(bool).T.tolist()
    room = _WIDEST_TEXT if table.labels == 1 else 1.4 * _WIDEST_TEXT / table.labels
    columns = [_column(own, bold[i], i < table.labels, room) for i, own in enumerate(zip(*texts, strict=True))]
    labels, others = columns[: table.labels], columns[table.labels :]
    sets = [others[start : start + table.together] for start in range(0, len(others), table.together)]
    for across in _in_parts([_width_of(each) + _GAP for each in sets], _PAGE - _width_of(labels)):
        shown = [*labels, *(column for i in across for column in sets[i])]
        header = _rows([column.header for column in shown], from_below=True)
        rows = [_rows([column.cells[row] for column in shown]) for row in range(count)]
        for down in _in_parts([row.count("\n") for row in rows], _LINES - header.count("\n")):
            body = "".join("\\midrule\n" * (row == count - table.foot and row > down[0]) + rows[row] for row in down)
            alignments = "".join(column.alignment for column in shown)
            yield (
                f"\\begin{{tabular}}{{@{{}}{alignments}@{{}}}}\n\\toprule\n{header}\\midrule\n{body}\\bottomrule\n"
                "\\end{tabular}",
                _width_of(shown),
            )


def _labels(folder: str, stem: str) -> str:
    """With the folder's name, so that a paper can have several studies; and without it, for the first of them."""
    own = re.sub(r"[^A-Za-z0-9.]+", "-", anyascii(folder)).strip("-")
    return "".join(_LABEL.substitute(name=name) for name in (f"tab:{own}:{stem}", f"tab:{stem}"))


def as_floats(tables: Sequence[PrintedTable], folder: str, stem: str) -> str:
    floats = list[str]()
    for table in tables:
        for number, (tabular, size) in enumerate(parts := list(_tabulars(table)), start=1):
            caption = table.caption if number == 1 else table.caption.partition(". ")[0].rstrip(".") + "."
            caption += f" Part {number} of {len(parts)}." if len(parts) > 1 else ""
            words = (piece for word in settable(caption).split() for piece in wrapped(word, _WIDEST_TEXT))
            floats.append(
                _FLOAT.substitute(
                    kind="table" if size <= _COLUMN else "table*",
                    clear="\\clearpage" if len(floats) % _MOST_WAITING == _MOST_WAITING - 1 else "",
                    caption=escaped(" ".join(words)),
                    label="" if floats else _labels(folder, stem),
                    tabular=tabular,
                )
            )
    return _PREAMBLE + "".join(floats)
