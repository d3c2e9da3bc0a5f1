"""How each run ended, from status columns, flags and words in the response's cells."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing
from userfiles.names import name_words
from userfiles.numbers import parse_number
from userfiles.outcomes import outcome_of

from ..models.layout import label
from .cells import NO_VALUE, outcome_in_cell, place

_NAMES = {
    "status": r"(\w+ )?status",
    "code": r"(exit|return|ret) ?(code|status|value|val)|rc|exit",
    "maybe": r"(\w+ )?(state|outcome|result|termination( \w+)?)",
    "message": r"(error|err|exception|failure)( (message|msg|reason))?|traceback",
    "timeout flag": r"(is |was |has |hit )?(timed ?out|time ?out|time limit)( hit| reached)?",
    "failed flag": r"(is |was |has |had "
    ")?(failed|fail|failure|crashed|crash|error|errored|oom|killed|diverged|aborted|infeasible|invalid)",
    "ok flag": r"(is |was "
    ")?(ok|success|successful|succeeded|solved|feasible|valid|finished|completed?|done|converged|passed|verified|correct)",
}
_YES, _NO = {"true", "yes", "1", "y", "t"}, {"false", "no", "0", "n", "f", ""}
_EXIT_CODES = {
    "0": "ok",
    "124": "timeout",
    **dict.fromkeys(["1", "2", "134", "137", "139", "143", "255", "-6", "-9", "-11", "-15"], "failed"),
}
_STAND_INS = (-1, -99, -999, -9999)
_WORST_FIRST = ["timeout", "failed", "unfinished", "ok"]


@dataclass(frozen=True)
class Spellings:
    """The user's own words for a status."""

    ok: Collection[str] = ()
    failed: Collection[str] = ()

    def outcome(self, text: str) -> str | None:
        for outcome, words in (("ok", self.ok), ("failed", self.failed)):
            if text.casefold() in (str(word).strip().casefold() for word in words):
                return outcome
        return None


@dataclass(frozen=True)
class StatusColumns:
    sure: list[str] = field(default_factory=list)
    open: list[str] = field(default_factory=list)
    """Flags such as `solved`, whose false runs have a value: they may have failed, or only missed a target."""


def _texts(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Codes, and each one's text. The last stands for an empty cell."""
    codes, distinct = pd.factorize(column)
    texts = [label(cell.item() if isinstance(cell, np.generic) else cell).strip() for cell in distinct]
    return codes, [*("" if text.casefold() in NO_VALUE else text for text in texts), ""]


def _kind(name: str, texts: list[str]) -> str | None:
    phrase = " ".join(name_words(name))
    is_flag = all(text.casefold() in _YES | _NO or outcome_of(text) for text in texts[:20])
    for kind in ("timeout flag", "failed flag", "ok flag") if is_flag else ():
        if re.fullmatch(_NAMES[kind], phrase):
            return kind
    return next((kind for kind in ("code", "status", "maybe", "message") if re.fullmatch(_NAMES[kind], phrase)), None)


def find_status_columns(frame: pd.DataFrame, free: list[str], blank: np.ndarray) -> StatusColumns:
    """`blank` says which runs have no value of the deciding response."""
    found = StatusColumns()
    for name in free:
        numeric = pd.api.types.is_numeric_dtype(frame[name])
        named = any(re.fullmatch(pattern, " ".join(name_words(name))) for pattern in _NAMES.values())
        if not named and (numeric or frame[name].head(2000).nunique() > 12):
            continue
        codes, texts = _texts(frame[name])
        kind, outcomes = _kind(name, texts), {outcome_of(text) for text in texts[:2000] if text}
        empty = np.array([not text for text in texts])[codes]
        if kind == "ok flag":
            false = np.array([text.casefold() in _NO for text in texts])[codes]
            (found.sure if blank[false].all() or outcomes - {None} else found.open).append(name)
        elif (
            kind in ("status", "code", "timeout flag", "failed flag")
            or (kind == "maybe" and outcomes - {None})
            or (
                kind == "message"
                and not numeric
                and empty.any()
                and all(re.search(r"[^\W\d]{3}", text) for text in texts if text)
            )
            or (None not in outcomes and outcomes & {"failed", "timeout"} and ("ok" in outcomes or empty.any()))
        ):
            found.sure.append(name)
    return found


def read_status(
    frame: pd.DataFrame, columns: list[str], response: str, blank: np.ndarray, spellings: Spellings
) -> pd.Series:
    """For each run: ok, failed, timeout or unfinished. The worst that any column says counts."""
    worst = np.full(len(frame), _WORST_FIRST.index("ok"))
    for name in columns:
        worst = np.minimum(worst, _from_column(frame, name, blank, spellings))
    if not pd.api.types.is_numeric_dtype(frame[response]):
        codes, cells = pd.factorize(frame[response])
        outcomes = [spellings.outcome(str(cell)) or outcome_in_cell(cell) or "ok" for cell in cells]
        worst = np.minimum(worst, np.array([_WORST_FIRST.index(outcome) for outcome in (*outcomes, "ok")])[codes])
    else:
        worst = np.minimum(worst, _from_numbers(frame, response, worst == _WORST_FIRST.index("ok"), spellings))
    return pd.Series(pd.Categorical.from_codes(worst, _WORST_FIRST), frame.index)


def _from_numbers(frame: pd.DataFrame, name: str, worked: np.ndarray, spellings: Spellings) -> np.ndarray:
    """A lone negative value among large positive ones, such as -1, is a common way to write a failure."""
    values = frame[name].to_numpy(float, na_value=np.nan)
    failed = np.isin(values, [number for number in map(parse_number, map(str, spellings.failed)) if number is not None])
    negative, rest = np.unique(values[worked & ~failed & (values < 0)]), values[values >= 0]
    if len(negative) == 1 and negative[0] in _STAND_INS and len(rest) and rest.min() >= 3:
        text = label(float(negative[0]))
        if spellings.outcome(text) is None:
            raise InputError(
                f"{place(frame, int((values == negative[0]).argmax()), name)}: {text} is the only negative value, and "
                f"may stand for a failed run. Pass --failed={text} if it does, or --ok={text} if it is a result."
            )
    return np.where(failed, _WORST_FIRST.index("failed"), _WORST_FIRST.index("ok"))


def _from_column(frame: pd.DataFrame, name: str, blank: np.ndarray, spellings: Spellings) -> np.ndarray:
    codes, texts = _texts(frame[name])
    kind = _kind(name, texts)
    outcomes = [spellings.outcome(text) or _usual_outcome(text, kind) for text in texts]
    for i, text in enumerate(texts):
        rows = codes == (i if i < len(texts) - 1 else -1) if not text and outcomes[i] is None else None
        # An empty status means success where only failures are marked. It also leaves a run with no value as it is.
        if rows is not None and ("ok" not in outcomes or blank[rows].all()):
            outcomes[i] = "unmarked"
    unknown = [text for text, outcome in zip(texts, outcomes, strict=True) if outcome is None]
    if unknown:
        row = int(np.array([outcome is None for outcome in outcomes])[codes].argmax())
        first = texts[codes[row]]
        more = f" Also unknown: {listing(map(repr, set(unknown) - {first}), 5)}." if set(unknown) - {first} else ""
        raise InputError(
            f"{place(frame, row, name)}: the status {first!r} is not known, so its runs cannot be scored.{more} "
            "Say what "
            f"it means with --ok {first!r} or --failed {first!r}; or, if this is no status, pass --ignore {name!r}."
        )
    return np.array([_WORST_FIRST.index("ok" if outcome == "unmarked" else str(outcome)) for outcome in outcomes])[
        codes
    ]


def _usual_outcome(text: str, kind: str | None) -> str | None:
    if outcome := outcome_of(text):
        return outcome
    if kind in ("timeout flag", "failed flag"):
        return kind.removesuffix(" flag") if text.casefold() in _YES else "ok"
    if kind == "ok flag" and text:
        return "ok" if text.casefold() in _YES else "failed"
    if kind == "message":
        return "failed" if text else "ok"
    if kind == "code":
        return _EXIT_CODES.get(text.removesuffix(":0"))  # Slurm adds the signal
    return {"true": "ok", "false": "failed"}.get(text.casefold())
