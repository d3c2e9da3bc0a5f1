"""Which value of a factor a cell stands for, after whatever a spreadsheet has made of it."""

import math
import re
from collections.abc import Iterable
from typing import Any

from userfiles.names import folded
from userfiles.numbers import MISSING, has_two_readings, parse_number

from ..study.schema import Level
from ..study.space import Factor

_SHOWN_DIGITS = 1e-5
"""A spreadsheet may save a long number as it shows it, which is at least this exact."""
_KEPT_DIGITS = 1e-9
"""A value in a range that differs from the one asked by less than this share was not edited."""
_LIKE_A_DATE = re.compile(
    r"(?i)\d{1,4}([-/.:]\d{1,4}){1,2}|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*-?\d{1,4}"
)
_A_DATE = re.compile(
    r"(?i)\d{1,4}[-/.]\d\d?[-/.]\d{1,4}( [\d:]+)?|\d\d?[-. ]+[^\W\d]{3}\.?|[^\W\d]{3}[- ]\d+|\d\d?:\d\d:\d\d( [ap]m)?"
)


def _readings(text: str) -> list[float]:
    """The numbers that it may stand for."""
    number = parse_number(text.removesuffix("%").strip())
    if number is None:
        return []
    if text.endswith("%"):
        return [float(f"{number / 100:.15g}"), number]
    return [number, float(re.sub(r"[.,]", "", text))] if has_two_readings(text) and "," in text else [number]


def are_one_number(one: Level, other: Level) -> bool:
    return _readings(str(one))[:1] == _readings(str(other))[:1] != []


def _is_plain(text: str) -> bool:
    """Whether it has no zero that a spreadsheet would drop."""
    return not re.fullmatch(r"[-+]?0\d.*|[^eE]*[.,]\d*0", text)


def keeps_text(cells_and_asked: Iterable[tuple[Any, Level | None]]) -> bool:
    """Whether a column shows that its text was not turned into numbers: a level such as 3.10 came back as it was."""
    return any(
        cell == asked and isinstance(cell, str) and _readings(cell) and not _is_plain(cell)
        for cell, asked in cells_and_asked
    )


def level_in(factor: Factor, cell: Any, asked: Level | None, is_verbatim: bool) -> Level | None:
    """None if it is no level, or could be several. Unless it `is_verbatim`, a spreadsheet may have changed it."""
    text, levels = str(cell).strip(), factor.levels or []
    if text.startswith("'") and text not in map(str, levels):  # as a spreadsheet's user marks text
        text, is_verbatim = text[1:], True
    exact = [level for level in levels if str(level).strip() == text]
    if exact and isinstance(cell, str) and (is_verbatim or not _is_plain(text)):
        return asked if asked in exact else exact[0]
    if asked is not None and (asked in exact or _may_have_become(str(asked).strip(), text, bool(exact))):
        return asked
    alike = [level for level in levels if folded(str(level)) == folded(text)] or [
        level for level in levels if set(_readings(str(level))[:1]) & set(_readings(text))
    ]
    if not (found := exact or alike) and text.casefold() in MISSING:
        return asked
    return found[0] if len(found) == 1 or exact else None


def _may_have_become(asked: str, text: str, is_a_level: bool) -> bool:
    before, after = _readings(asked)[:1], _readings(text)
    if before and re.fullmatch(r"\d+(,\d+)+", asked):
        before.append(float(asked.replace(",", "")))
    if is_a_level:
        return any(one in before for one in after[:1])
    is_long = len(re.sub(r"[eE].*|\D", "", text).strip("0")) >= 6
    return (
        folded(asked) == folded(text)
        or any(math.isclose(one, other, rel_tol=_SHOWN_DIGITS * is_long) for one in before for other in after)
        or bool(_LIKE_A_DATE.fullmatch(asked) and _A_DATE.fullmatch(text))
    )


def number_in(factor: Factor, cell: Any, asked: Any) -> int | float | None:
    """It may lie outside its range: the run was made all the same. None if it is no such number, or could be two."""
    readings = _readings(str(cell).strip())
    if asked is not None and any(
        math.isclose(each, asked, rel_tol=0 if factor.integer else _KEPT_DIGITS) for each in readings
    ):
        return asked  # type: ignore[no-any-return]
    if len(readings) > 1:
        readings = [each for each in readings if factor.low <= each <= factor.high]
    if len(readings) != 1 or not math.isfinite(number := readings[0]) or (factor.spec.log and number <= 0):
        return None
    return (None if number % 1 else int(number)) if factor.integer else number
