"""How each run ended, from status columns, flags and words in the response's cells."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from userfiles.errors import InputError, listing
from userfiles.names import name_words
from userfiles.numbers import parse_number
from userfiles.outcomes import Outcome, outcome_of

from ...model.layout import label
from .values import NO_VALUE, blank_cells, numbers_in, outcome_in_cell, place

_NAMES = {
    "status": r"(\w+ )?status",
    "code": r"(exit|return|ret) ?(code|status|value|val)|rc|exit",
    "maybe": r"(\w+ )?(state|outcome|result|termination( \w+)?)",
    "message": r"(error|err|exception|failure)( (message|msg|reason))?|traceback",
    "timeout flag": r"(is |was |has |hit )?(timed ?out|time ?out|time limit)( hit| reached)?",
    "failed flag": r"(is |was |has |had "
    ")?(failed|fail|failure|crashed|crash|error( occurred)?|errored|oom|killed|diverged|aborted|infeasible|invalid)",
    "ok flag": r"(is |was "
    ")?(ok|found|success|successful|succeeded|solved|feasible|valid|finished|completed?|done|converged|passed|verified|correct)",
}
_YES, _NO = {"true", "yes", "1", "y", "t"}, {"false", "no", "0", "n", "f", ""}
_EXIT_CODES = {
    "0": "ok",
    "124": "timeout",
    **dict.fromkeys(["1", "2", "134", "137", "139", "143", "255", "-6", "-9", "-11", "-15"], "failed"),
}
_STAND_INS, _FAR_FROM_ZERO = (-1, -99, -999, -9999), 3
"""Numbers that may stand for a failure, if all other results are at least so large."""
_WORST_FIRST = ["timeout", "failed", "unfinished", "ok"]
_MOST_WORDS = 12
"""A column with more values than this holds notes or measurements, unless some of them are known statuses."""
_SAMPLE = 2000
"""So many rows, or values, show whether a column holds statuses."""
_FLAG_SAMPLE = 20
"""So many values show whether a column holds only yes and no."""
_ALPHA = 0.05
"""The significance at which the response tells one status from the others."""


@dataclass(frozen=True)
class Spellings:
    """The user's own words for a status, and those of the tool that wrote the table."""

    ok: Collection[str] = ()
    failed: Collection[str] = ()
    of_the_tool: Mapping[str, Outcome] = field(default_factory=dict)
    has_options: bool = True
    """Whether the command lets the user give such words."""

    @cached_property
    def _given(self) -> dict[str, str]:
        """Each text is one word, or several with commas between them."""
        kinds = {"failed": self.failed, "ok": self.ok}
        whole = {str(text): outcome for outcome, texts in kinds.items() for text in texts}
        parts = {word: outcome for text, outcome in whole.items() for word in text.split(",")}
        return {word.strip().casefold(): outcome for word, outcome in (parts | whole).items()}

    @property
    def failing_numbers(self) -> list[float]:
        numbers = (parse_number(word) for word, outcome in self._given.items() if outcome == "failed")
        return [number for number in numbers if number is not None]

    def outcome(self, text: str) -> str | None:
        """As the user says."""
        return self._given.get(text.casefold())


@dataclass(frozen=True, eq=False)
class Unknown:
    """Statuses that are not known, and the runs that have one of them."""

    column: str
    words: list[str]
    rows: np.ndarray

    def error(self, frame: pd.DataFrame, has_options: bool = True) -> InputError:
        first, *others = self.words
        more = f" Also unknown: {listing(map(repr, others), 5)}." if others else ""
        remedy = f"Say what it means with --ok {first!r} or --failed {first!r}" if has_options else "Write ok or failed"
        return InputError(
            f"{place(frame, int(self.rows.argmax()), self.column)}: the status {first!r} is not known, so its runs "
            f"cannot be scored.{more} {remedy}."
        )


def _texts(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Codes, and each one's text. The last stands for an empty cell."""
    codes, distinct = pd.factorize(column)
    texts = [label(cell.item() if isinstance(cell, np.generic) else cell).strip() for cell in distinct]
    return codes, [*("" if text.casefold() in NO_VALUE else text for text in texts), ""]


def _kind(name: str, texts: list[str]) -> str | None:
    phrase = " ".join(name_words(name))
    is_flag = all(text.casefold() in _YES | _NO or outcome_of(text) for text in texts[:_FLAG_SAMPLE])
    for kind in ("timeout flag", "failed flag", "ok flag") if is_flag else ():
        if re.fullmatch(_NAMES[kind], phrase):
            return kind
    return next((kind for kind in ("code", "status", "maybe", "message") if re.fullmatch(_NAMES[kind], phrase)), None)


class StatusColumns(NamedTuple):
    by_words: list[str]
    """Their words show that they hold statuses."""
    by_name: list[str]
    """Only their names suggest it."""


def find_status_columns(frame: pd.DataFrame, free: list[str], spellings: Spellings) -> StatusColumns:
    signs = {
        name: _sign_of_a_status(frame[name], name, spellings) for name in free if _may_be_a_status(frame[name], name)
    }
    return StatusColumns(
        by_words=[name for name, sign in signs.items() if sign == "words"],
        by_name=[name for name, sign in signs.items() if sign == "name"],
    )


def _may_be_a_status(column: pd.Series, name: str) -> bool:
    if any(re.fullmatch(pattern, " ".join(name_words(name))) for pattern in _NAMES.values()):
        return True
    return not pd.api.types.is_numeric_dtype(column) and column.head(_SAMPLE).nunique() <= _MOST_WORDS


def _sign_of_a_status(column: pd.Series, name: str, spellings: Spellings) -> Literal["words", "name"] | None:
    codes, texts = _texts(column)
    kind, outcomes = _kind(name, texts), {outcome_of(text, spellings.of_the_tool) for text in texts[:_SAMPLE] if text}
    has_empty = np.array([not text for text in texts])[codes].any()
    if kind is None:
        all_are_statuses = None not in outcomes and outcomes & {"failed", "timeout"} and ("ok" in outcomes or has_empty)
        return "words" if all_are_statuses else None
    if kind == "message":
        return "name" if has_empty and _holds_messages(column, texts) else None
    if outcomes - {None, "ok"} or outcomes == {"ok"}:
        return "words"
    return "name" if kind != "maybe" or "ok" in outcomes else None


def _holds_messages(column: pd.Series, texts: list[str]) -> bool:
    return not pd.api.types.is_numeric_dtype(column) and all(re.search(r"[^\W\d]{3}", text) for text in texts if text)


def is_false(frame: pd.DataFrame, name: str) -> np.ndarray:
    """Where a flag is false, if its name says that false is bad."""
    codes, texts = _texts(frame[name])
    is_meant = _kind(name, texts) == "ok flag"
    return np.array([is_meant and bool(text) and text.casefold() in _NO for text in texts])[codes]


def read_status(
    frame: pd.DataFrame, columns: list[str], response: str, spellings: Spellings, strict: bool = True
) -> pd.Series:
    """For each run: ok, failed, timeout or unfinished. The worst that any column says counts.

    An unknown status is an error if `strict`, and otherwise leaves its run as it is.
    """
    worst = np.full(len(frame), _WORST_FIRST.index("ok"))
    for name in columns:
        codes, texts, meanings = _meanings(frame, name, response, spellings)
        unknown = np.array([outcome is None for outcome in meanings])[codes]
        if strict and unknown.any():
            raise _unknown(name, codes, texts, unknown).error(frame, spellings.has_options)
        worst = np.minimum(worst, np.array([_WORST_FIRST.index(outcome or "ok") for outcome in meanings])[codes])
    if not pd.api.types.is_numeric_dtype(frame[response]):
        codes, cells = pd.factorize(frame[response])
        outcomes = [spellings.outcome(label(cell)) or outcome_in_cell(cell) or "ok" for cell in cells]
        worst = np.minimum(worst, np.array([_WORST_FIRST.index(outcome) for outcome in (*outcomes, "ok")])[codes])
    elif spellings.failing_numbers:
        failed = frame[response].isin(spellings.failing_numbers).to_numpy(bool)
        worst = np.where(failed, np.minimum(worst, _WORST_FIRST.index("failed")), worst)
    return pd.Series(pd.Categorical.from_codes(worst, _WORST_FIRST), frame.index)


def stand_in(frame: pd.DataFrame, name: str, worked: np.ndarray, spellings: Spellings) -> tuple[int, str] | None:
    """A lone negative value among large positive ones, such as -1, is a common way to write a failure. Its row too."""
    values = numbers_in(frame, name)
    negative, rest = np.unique(values[worked & (values < 0)]), values[values >= 0]
    if len(negative) != 1 or negative[0] not in _STAND_INS or not len(rest) or rest.min() < _FAR_FROM_ZERO:
        return None
    text = label(float(negative[0]))
    return None if spellings.outcome(text) else (int((values == negative[0]).argmax()), text)


def _meanings(
    frame: pd.DataFrame, name: str, response: str, spellings: Spellings
) -> tuple[np.ndarray, list[str], list[str | None]]:
    """A column's codes, and each one's text and outcome."""
    codes, texts = _texts(frame[name])
    kind = _kind(name, texts) or ("ok flag" if {text.casefold() for text in texts} <= _YES | _NO else None)
    outcomes = [
        spellings.outcome(text) or outcome_of(text, spellings.of_the_tool) or _by_kind(text, kind) for text in texts
    ]
    # An empty status means success where only failures are marked. It also leaves a run with no value as it is.
    empty = np.array([not text for text in texts])[codes]
    if "ok" not in outcomes or not empty.any() or blank_cells(frame[response])[empty].all():
        outcomes = [outcome or (None if text else "ok") for text, outcome in zip(texts, outcomes, strict=True)]
    return codes, texts, outcomes


def _unknown(name: str, codes: np.ndarray, texts: list[str], rows: np.ndarray) -> Unknown:
    return Unknown(name, list(dict.fromkeys(texts[code] for code in pd.unique(codes[rows]))), rows)


def unknown_statuses(
    frame: pd.DataFrame, name: str, response: str, counted: np.ndarray, spellings: Spellings
) -> Unknown | None:
    """Among the runs that are `counted` as results."""
    codes, texts, outcomes = _meanings(frame, name, response, spellings)
    rows = counted & np.array([outcome is None for outcome in outcomes])[codes]
    return _unknown(name, codes, texts, rows) if rows.any() else None


def possible_failures(frame: pd.DataFrame, unknown: Unknown, counted: np.ndarray, response: str) -> list[Unknown]:
    """The ways in which unknown statuses could mark failures: each word by itself, and the words together.

    Some runs must have worked. If no known word says which, the status that most runs have is taken for success,
    unless the response tells its runs from the others (the Mann-Whitney test).
    """
    codes, texts = _texts(frame[unknown.column])
    all_unknown = bool((unknown.rows == counted).all())
    if all_unknown and not 1 < len(unknown.words) <= _MOST_WORDS:
        return []
    commonest = pd.Series(codes[unknown.rows]).value_counts().index[:_MOST_WORDS]
    ways = [unknown.rows & (codes == code) for code in commonest]
    if len(ways) > 1 + all_unknown:
        ways.append(unknown.rows & ~ways[0] if all_unknown else unknown.rows)
    if all_unknown and ways[0].sum() > counted.sum() / 2:
        values = pd.to_numeric(frame[response], errors="coerce").to_numpy(float, na_value=np.nan)
        if stats.mannwhitneyu(values[ways[0]], values[counted & ~ways[0]]).pvalue > _ALPHA:
            del ways[0]
    return [_unknown(unknown.column, codes, texts, rows) for rows in ways]


def _by_kind(text: str, kind: str | None) -> str | None:
    if kind in ("timeout flag", "failed flag"):
        return kind.removesuffix(" flag") if text.casefold() in _YES else "ok"
    if kind == "ok flag" and text:
        return "ok" if text.casefold() in _YES else "failed"
    if kind == "message":
        return "failed" if text else "ok"
    if kind == "code":
        return _EXIT_CODES.get(text.removesuffix(":0"))  # Slurm adds the signal
    return {"true": "ok", "yes": "ok", "false": "failed", "no": "failed"}.get(text.casefold())
