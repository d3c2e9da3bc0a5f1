"""Which columns say how each run ended, and the doubts about what they mean."""

from dataclasses import replace

import numpy as np
import pandas as pd

from userfiles.errors import listing
from userfiles.outcomes import outcome_of

from ...model.layout import label
from ..load.status import Spellings, is_false, read_status, status_kind, status_texts, unknown_statuses
from ..load.table import Table
from ..load.values import numbers_in
from .column import Column
from .draft import Doubt, Draft

_STAND_INS, _FAR_FROM_ZERO = (-1, -99, -999, -9999), 3
"""Numbers that may stand for a failure, if all other results are at least so large."""


def spellings(draft: Draft) -> Spellings:
    return Spellings(draft.spec.ok, draft.spec.failed, draft.tool.statuses)


def status_columns(table: Table, responses: list[str], draft: Draft) -> tuple[list[str], list[str]]:
    """Those whose words show that they hold statuses; and those that do by their names, unless they are factors."""
    if draft.spec.status:
        return list(draft.spec.status), []
    taken = [*responses, *draft.spec.named, *draft.known]
    free = [
        name for name in table.names if name not in taken and not (draft.tool.parameter(name) or draft.tool.hint(name))
    ]
    signs = {name: _sign_of_a_status(table.frame[name], name, draft) for name in free}
    return [name for name in free if signs[name] == "words"], [name for name in free if signs[name] == "name"]


def _sign_of_a_status(column: pd.Series, name: str, draft: Draft) -> str:
    def outcome(text: str) -> str | None:
        return outcome_of(text, draft.tool.statuses)

    first = str(column.iloc[column.notna().argmax()])
    if not status_kind(name, []) and not (first.strip("-*") == "" or outcome(first)):
        return ""
    if pd.api.types.is_float_dtype(column) and (column % 1).any():
        return ""
    codes, texts = status_texts(column)
    kind, outcomes = status_kind(name, texts), {outcome(text) for text in texts if text}
    has_empty = np.array([not text for text in texts])[codes].any()
    if kind is None:
        all_are_statuses = None not in outcomes and outcomes & {"failed", "timeout"} and ("ok" in outcomes or has_empty)
        return "words" if all_are_statuses else ""
    if kind == "message":
        has_words = pd.Series([text for text in texts if text], dtype=object).str.contains(r"[^\W\d]{3}").all()
        return "name" if has_empty and outcomes and has_words else ""
    if outcomes - {None, "ok"} or outcomes == {"ok"}:
        return "words"
    return "name" if outcomes and (kind != "maybe" or "ok" in outcomes) else ""


def settle_statuses(table: Table, columns: list[str], response: str, draft: Draft) -> None:
    """Once the design is known. A flag such as `solved` counts only if it is named: such runs may have true results."""
    values, stated = numbers_in(table, response), draft.stated
    columns = [name for name in columns if name not in draft.spec.design]
    flags = [
        name for name in columns if not stated.status and (is_false(table.frame[name], name) & ~np.isnan(values)).any()
    ]
    sure = [name for name in columns if name not in flags]
    worked = ~np.isnan(values) & (read_status(table, sure, response, spellings(draft), False) == "ok").to_numpy()
    if not stated.status:
        for name in [name for name in flags if not (is_false(table.frame[name], name) & worked).any()]:
            flags.remove(name)
        _check_flags(table, flags, sure, np.where(worked, values, np.nan), draft)
        sure = [name for name in columns if name not in flags]
        sure = [name for name in sure if _counts(table, name, response, np.where(worked, values, np.nan), draft)]
    _check_stand_in(table, response, np.where(worked, values, np.nan), draft)
    draft.spec = replace(draft.spec, status=sure)


def _share_a_stand_in(rows: np.ndarray, values: np.ndarray) -> bool:
    """Whether these runs all have one value, which none of the others has."""
    own, rest = pd.Series(values[rows]).dropna(), pd.Series(np.delete(values, rows)).dropna()
    return len(own) > 1 and own.nunique() == 1 and not rest.isin(own).any() and rest.nunique() > 2


def _check_flags(table: Table, flags: list[str], statuses: list[str], values: np.ndarray, draft: Draft) -> None:
    """Flags that may mark failures beside a value: by a name like `solved`, or as those runs share a stand-in."""
    stated = draft.stated

    def doubt(name: str, word: str, failing: dict[str, list[str]]) -> None:
        failed = replace(stated, status=[*statuses, name], **failing)  # type: ignore[arg-type]
        reason = f"{name!r} is {word} for some runs that have a value."
        answers = {"they count as they are": stated.ignoring([name]), f"the runs with {name} = {word} failed": failed}
        draft.ask_or_offer(
            Doubt(reason, answers, [name], note=f"{reason} They count as they are."), next(iter(answers))
        )

    for name in flags:
        doubt(name, "false", {})
    for name in (name for name in table.names if name not in (*draft.spec.named, *draft.known, *statuses)):
        column = Column(name, table.frame[name])
        if name == table.file_column or column.levels != 2 or not column.filled.all() or draft.tool.hint(name):
            continue
        words = list(map(label, column.distinct))
        for code, word in enumerate(words if column.counts_up or not column.numeric else ()):
            if _share_a_stand_in(np.flatnonzero(column.codes == code), values):
                doubt(name, word, {"ok": [*stated.ok, words[1 - code]], "failed": [*stated.failed, word]})


def _counts(table: Table, name: str, response: str, values: np.ndarray, draft: Draft) -> bool:
    """Whether the column is used. An unknown word counts as success, but may mean failure unless most runs have it."""
    stated, unknown = draft.stated, unknown_statuses(table, name, response, spellings(draft))
    is_all = sum(map(len, unknown.values())) == len(values)
    scored = {word: rows for word, rows in unknown.items() if not np.isnan(values[rows]).all()}
    if scored:
        words, first = listing(map(repr, scored), 5), next(iter(scored.values()))[0]
        note = (
            f"Not known as a status, in {name}: {words}. Those runs ({sum(map(len, scored.values())):,}) count as they "
            "are. If a word marks failures, pass it to --failed."
        )
        answers = {
            "they are results": stated.ignoring([name]) if is_all else replace(stated, ok=[*stated.ok, *unknown])
        }
        commonest, sizes = sorted(scored, key=lambda word: -len(scored[word])), list(map(len, scored.values()))
        none_is_known = sum(sizes) >= np.isfinite(values).sum()
        if none_is_known and max(sizes) > sum(sizes) / 2 and not _share_a_stand_in(scored[commonest[0]], values):
            del commonest[0]
        ways = [commonest] * (1 < len(commonest) < len(scored) + (not none_is_known)) + [
            [word] for word in commonest[:2]
        ]
        for way in ways if len(unknown) <= len(values) / 2 else ():
            ok = [*stated.ok, *(word for word in unknown if word not in way)]
            answers[f"{listing(map(repr, way), 3)} means failure"] = replace(
                stated, ok=ok, failed=[*stated.failed, *way]
            )
        reason = f"The status {words} is not known ({table.cell(first, name)})."
        draft.ask_or_offer(Doubt(reason, answers, [name], note=note, refusal_counts=True), "they are results")
        draft.notes.append(note)
    draft.spec = draft.spec if is_all else replace(draft.spec, ok=[*draft.spec.ok, *unknown])
    return not is_all


def _check_stand_in(table: Table, response: str, values: np.ndarray, draft: Draft) -> None:
    """A lone negative value among large positive ones, such as -1, is a common way to write a failure."""
    negative, rest, stated = np.unique(values[values < 0]), values[values >= 0], draft.stated
    if len(negative) != 1 or negative[0] not in _STAND_INS or not len(rest) or rest.min() < _FAR_FROM_ZERO:
        return
    if not spellings(draft).outcome(text := label(float(negative[0]))):
        cell = table.cell(int((values == negative[0]).argmax()), response)
        answers = {
            "it does": replace(stated, failed=[*stated.failed, text]),
            "it is a result": replace(stated, ok=[*stated.ok, text]),
        }
        reason = f"{text} is the only negative value ({cell}), and may stand for a failed run."
        raise Doubt(reason, answers, [response], always=True)
