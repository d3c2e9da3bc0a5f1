"""Which columns say how each run ended, and the doubts about what they mean."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing

from ...formats import counted
from ...model.layout import label
from ..load.status import (
    Spellings,
    find_status_columns,
    is_false,
    possible_failures,
    read_status,
    stand_in,
    unknown_statuses,
)
from ..load.values import blank_cells, numbers_in, place, retyped, source
from ..spec import Options
from .doubt import Doubt
from .found import Found
from .profiles import Profile


@dataclass(frozen=True)
class Endings:
    frame: pd.DataFrame
    """Without the runs that have not ended."""
    status: pd.Series
    by_words: list[str]
    """The status columns that the user named, or whose words leave no doubt."""
    by_name: list[str]
    """Those that are statuses unless they are crossed with the design, as `cache_status` may be."""
    only_known: bool = False
    """Whether there is one status column, all of whose words are known."""

    @property
    def columns(self) -> list[str]:
        return [*self.by_words, *self.by_name]


def _spellings(options: Options, profile: Profile) -> Spellings:
    return Spellings(options.ok, options.failed, profile.statuses)


def read_endings(
    frame: pd.DataFrame, responses: list[str], options: Options, profile: Profile, notes: list[str]
) -> Endings:
    taken = [*responses, *options.named, *options.having("factor"), options.best_known]
    free = [name for name in frame if name not in taken and not (profile.prefix and name.startswith(profile.prefix))]
    spellings = _spellings(options, profile)
    by_words, by_name = ([options.status], []) if options.status else find_status_columns(frame, free, spellings)
    status = read_status(frame, by_words, responses[0], spellings, strict=bool(options.status))
    if (unfinished := (status == "unfinished").to_numpy()).any():
        notes.append(f"Dropped {counted(int(unfinished.sum()), 'run')} that had not ended.")
        frame, status = retyped(frame[~unfinished]), status[~unfinished]
        if frame.empty:
            raise InputError(f"{source(frame)}: no run has ended yet. Export the table again when some have.")
    return Endings(frame, status, by_words, by_name)


def check_doubtful_statuses(
    endings: Endings, found: Found, response: str, options: Options, profile: Profile, notes: list[str]
) -> Endings:
    """The statuses, once the design is known."""
    frame, spellings, design = endings.frame, _spellings(options, profile), [*found.factors, *found.groups]
    blank, by_name = blank_cells(frame[response]), [name for name in endings.by_name if name not in design]
    worked = ~blank & (endings.status == "ok").to_numpy()
    if not options.status:
        _check_flags(frame, found, response, by_name, worked, options)
    status = (
        read_status(frame, endings.by_words + by_name, response, spellings, strict=False) if by_name else endings.status
    )
    if (status != "ok").all():
        raise InputError(
            f"{source(frame)}: every run failed, by {listing(endings.by_words + by_name or [response])}. If that is "
            "misread, pass --ok or --ignore."
        )
    worked = ~blank & (status == "ok").to_numpy()
    if found_there := stand_in(frame, response, worked, spellings):
        row, text = found_there
        answers = {
            "it does": replace(options, failed=[*options.failed, text]),
            "it is a result": replace(options, ok=[*options.ok, text]),
        }
        reason = (
            f"{text} is the only negative value ({place(frame, row, response, False)}), and may stand for a failed run."
        )
        raise Doubt(reason, answers, [response], always=True)
    columns = endings.by_words + by_name
    for name in columns:
        _check_unknown_words(frame, name, response, worked, options, spellings)
    is_clear = len(columns) == 1 and not unknown_statuses(
        frame, columns[0], response, np.ones(len(frame), bool), spellings
    )
    return replace(endings, status=status, by_name=by_name, only_known=is_clear and bool((status != "ok").any()))


def _check_flags(
    frame: pd.DataFrame, found: Found, response: str, statuses: list[str], worked: np.ndarray, options: Options
) -> None:
    """Flags that may mark failures beside a value: by a name like `solved`, or as those runs all have one value."""

    def doubt(name: str, word: str, failing: Options) -> Doubt:
        answers = {"they count as they are": options.ignoring([name]), "they failed": replace(failing, status=name)}
        reason = f"{name!r} is {word} for some runs that have a value."
        return Doubt(reason, answers, [name], note=f"{reason} They count as they are.", refusal_counts=True)

    for name in statuses:
        if (is_false(frame, name) & worked).any():
            raise doubt(name, "false", options)
    for column in (each for name, each in found.columns.items() if name in found.unused and name not in statuses):
        if column.levels != 2 or not column.filled.all() or (column.numeric and not column.counts_up):
            continue
        values, words = numbers_in(frame, response), list(map(label, column.distinct))
        for code, word in enumerate(words):
            own, rest = values[(column.codes == code) & worked], values[(column.codes != code) & worked]
            if len(own) > 1 and np.ptp(own) == 0 and own[0] not in rest and len(np.unique(rest)) > 2:
                failing = replace(options, ok=[*options.ok, words[1 - code]], failed=[*options.failed, word])
                raise doubt(column.name, word, failing)


def _check_unknown_words(
    frame: pd.DataFrame, name: str, response: str, worked: np.ndarray, options: Options, spellings: Spellings
) -> None:
    unknown = unknown_statuses(frame, name, response, worked, spellings)
    if unknown is None:
        return
    is_all = bool((unknown.rows == worked).all()) and not blank_cells(frame[response]).any() and unknown.rows.all()
    answers = {
        "they are results": options.ignoring([name]) if is_all else replace(options, ok=[*options.ok, *unknown.words])
    }
    for way in possible_failures(frame, unknown, worked, response):
        others = [word for word in unknown.words if word not in way.words]
        answers[f"{listing(map(repr, way.words), 3)} means failure"] = replace(
            options, ok=[*options.ok, *others], failed=[*options.failed, *way.words]
        )
    words = listing(map(repr, unknown.words), 5)
    reason = f"The status {words} is not known ({place(frame, int(unknown.rows.argmax()), name, False)})."
    note = (
        f"Not known as a status, in {name}: {words}. Those runs ({unknown.rows.sum():,}) count as they are. If a word "
        "marks failures, pass it to --failed."
    )
    raise Doubt(reason, answers, [name], note=note, refusal_counts=True)
