"""How each run ended, from status columns, flags and words in the response's cells."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing
from userfiles.names import name_words
from userfiles.numbers import parse_number
from userfiles.outcomes import Outcome, outcome_of

from ...model.layout import label
from .table import Table
from .values import NO_VALUE, blank_cells, outcome_in_cell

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
_WORST_FIRST = ["timeout", "failed", "unfinished", "ok"]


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


def status_texts(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Codes, and each one's text. The last stands for an empty cell."""
    codes, distinct = pd.factorize(column)
    texts = [label(cell.item() if isinstance(cell, np.generic) else cell).strip() for cell in distinct]
    return codes, [*("" if text.casefold() in NO_VALUE else text for text in texts), ""]


def status_kind(name: str, texts: list[str]) -> str | None:
    """What a column's name says of its cells. With no `texts`, what it could say."""
    phrase = " ".join(name_words(name))
    is_flag = all(text.casefold() in _YES | _NO or outcome_of(text) for text in texts)
    kinds = (*(("timeout flag", "failed flag", "ok flag") if is_flag else ()), "code", "status", "maybe", "message")
    return next((kind for kind in kinds if re.fullmatch(_NAMES[kind], phrase)), None)


def is_false(column: pd.Series, name: str) -> np.ndarray:
    """Where a flag is false, if its name says that false is bad."""
    if status_kind(name, []) != "ok flag":
        return np.zeros(len(column), bool)
    codes, texts = status_texts(column)
    is_meant = status_kind(name, texts) == "ok flag"
    return np.array([is_meant and bool(text) and text.casefold() in _NO for text in texts])[codes]


def read_status(
    table: Table, columns: list[str], response: str, spellings: Spellings, strict: bool = True
) -> pd.Series:
    """For each run: ok, failed, timeout or unfinished. The worst that any column says counts.

    An unknown status is an error if `strict`, and otherwise leaves its run as it is.
    """
    frame, worst = table.frame, np.full(len(table.frame), _WORST_FIRST.index("ok"))
    for name in columns:
        if strict and (unknown := unknown_statuses(table, name, response, spellings)):
            (first, rows), *others = unknown.items()
            more = f" Also unknown: {listing((repr(word) for word, _ in others), 5)}." if others else ""
            remedy = f"Say what it means with --ok {first!r} or --failed {first!r}"
            raise InputError(
                f"{table.place(rows[0], name)}: the status {first!r} is not known, so its runs cannot be scored.{more} "
                f"{remedy if spellings.has_options else 'Write ok or failed'}."
            )
        codes, _, meanings = _meanings(frame, name, response, spellings)
        worst = np.minimum(worst, np.array([_WORST_FIRST.index(outcome or "ok") for outcome in meanings])[codes])
    if not pd.api.types.is_numeric_dtype(frame[response]):
        codes, cells = pd.factorize(frame[response])
        outcomes = [spellings.outcome(label(cell)) or outcome_in_cell(cell) or "ok" for cell in cells]
        worst = np.minimum(worst, np.array([_WORST_FIRST.index(outcome) for outcome in (*outcomes, "ok")])[codes])
    elif spellings.failing_numbers:
        failed = frame[response].isin(spellings.failing_numbers).to_numpy(bool)
        worst = np.where(failed, np.minimum(worst, _WORST_FIRST.index("failed")), worst)
    return pd.Series(pd.Categorical.from_codes(worst, _WORST_FIRST), frame.index)


def unknown_statuses(table: Table, name: str, response: str, spellings: Spellings) -> dict[str, np.ndarray]:
    """Each word that has no known meaning, with its rows."""
    codes, texts, meanings = _meanings(table.frame, name, response, spellings)
    rows = np.flatnonzero(np.array([outcome is None for outcome in meanings])[codes])
    found = pd.Series(rows).groupby(np.array(texts, object)[codes[rows]], sort=False).indices
    return {str(word): rows[own] for word, own in found.items()}


def _meanings(
    frame: pd.DataFrame, name: str, response: str, spellings: Spellings
) -> tuple[np.ndarray, list[str], list[str | None]]:
    """A column's codes, and each one's text and outcome."""
    codes, texts = status_texts(frame[name])
    kind = status_kind(name, texts) or ("ok flag" if {text.casefold() for text in texts} <= _YES | _NO else None)
    outcomes = [
        spellings.outcome(text) or outcome_of(text, spellings.of_the_tool) or _by_kind(text, kind) for text in texts
    ]
    # An empty status means success where only failures are marked. It also leaves a run with no value as it is.
    empty = np.array([not text for text in texts])[codes]
    if "ok" not in outcomes or not empty.any() or blank_cells(frame[response])[empty].all():
        outcomes = [outcome or (None if text else "ok") for text, outcome in zip(texts, outcomes, strict=True)]
    return codes, texts, outcomes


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
