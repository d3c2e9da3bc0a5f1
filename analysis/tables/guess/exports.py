"""The reshaping that a known export's profile asks for."""

import json
import os
import re

import numpy as np
import pandas as pd

from userfiles.quantities import SECONDS

from ...formats import counted, setting
from ...model.layout import group
from ..apply.rows import condition
from ..load.values import codes_of, find_column, has_column, numbers_in, retyped
from ..spec import Options
from .profiles import Profile

_AGGREGATE = r"_(mean|median|stddev|cv|BigO|RMS)$"
_AS_ROUNDED = 1e-3


def without_bookkeeping(
    frame: pd.DataFrame, profile: Profile, options: Options, notes: list[str]
) -> tuple[pd.DataFrame, Options]:
    if profile.packed:
        frame = _in_one_unit(_without_aggregates(frame, profile.packed, notes), profile.unit, notes)
    is_whole = list(options.named) == [profile.command] and not options.comparing
    if profile.command and not options.split and not is_whole:
        frame = _without_parameters(frame, profile)
    if profile.rounds and not any(condition(frame, text)[0] == profile.rounds for text in options.where):
        counts = frame[profile.rounds].value_counts().sort_index()
        last = counts.index[counts > 1].max() if counts.max() > 1 else counts.index[-1]
        options = options.keeping(f"{profile.rounds}={last}")
        kept = frame[frame[profile.rounds] == last]
        same = {
            name: kept[name].iloc[0]
            for name in kept
            if name.startswith(profile.prefix) and kept[name].nunique(dropna=False) == 1
        }
        notes += [f"All candidates of that round have {setting(same)}."] if same else []
        notes.insert(
            0,
            f"The rounds of a halving search have unlike resources, so only the last with several candidates is used. "
            f"The first has them all: --where {profile.rounds}={counts.index[0]}.",
        )
    return frame, options


def _without_aggregates(frame: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """If the runs themselves were not saved, their means stand for them."""
    texts = frame[name].astype(str)
    kinds, bare = texts.str.extract(_AGGREGATE)[0], texts.str.replace(_AGGREGATE, "", regex=True)
    if not kinds.isin(["stddev", "BigO"]).any():
        return frame
    kept = (kinds.isna() | ((kinds == "mean") & ~bare.isin(texts))).to_numpy()
    notes.append(f"Left out {counted(int((~kept).sum()), 'row')} with summaries of other rows.")
    return retyped(frame.assign(**{name: bare})[kept])


def _in_one_unit(frame: pd.DataFrame, columns: tuple[str, ...], notes: list[str]) -> pd.DataFrame:
    unit, *times = columns
    if frame[unit].nunique() < 2:
        return frame
    notes.append(f"The rows differ in {unit}, so their times were converted to seconds.")
    seconds = frame[unit].map(SECONDS).to_numpy(float)
    return frame.assign(**{name: numbers_in(frame, name) * seconds for name in times}, **{unit: "s"})


def _without_parameters(frame: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    """Name each command by what its texts share over all values of the parameters."""
    parameters = [codes_of(frame[name]) for name in frame if name.startswith(profile.prefix)]
    if not parameters:
        return frame
    texts = pd.Series(frame[profile.command].astype(str).to_numpy())
    stems = texts.str.partition("[")[0]
    commands = codes_of(stems if stems.duplicated().any() else texts.groupby(group(*parameters)).rank(method="dense"))
    names = texts.groupby(commands).agg(lambda own: _shared(list(own)))
    if names.duplicated().any():
        names += [f" ({number + 1})" for number in range(len(names))]
    return frame.assign(**{profile.command: names.to_numpy()[commands]})


def _shared(texts: list[str]) -> str:
    if len(set(texts)) == 1:
        return texts[0]
    start, end = (re.sub(r"\w+$", "", os.path.commonprefix([text[::way] for text in texts])) for way in (1, -1))  # noqa: RUF071
    return f"{start}…{end[::-1]}"


def with_a_row_for_each_repeat(frame: pd.DataFrame, profile: Profile, options: Options) -> pd.DataFrame:
    """Where the responses are means whose folds or runs the export has too."""
    if not options.goals or not all(has_column(frame, goal.response) for goal in options.goals):
        return frame
    responses = [find_column(frame, goal.response) for goal in options.goals]
    if profile.folds and not options.unpaired and set(options.paired) <= {"fold"} and "fold" not in frame:
        return _with_folds(frame, profile.folds, responses)
    mean, listed = profile.samples
    codes = _lists(frame, profile.exit_codes)
    if responses in ([mean], [listed]) and (runs := _lists(frame, listed)):
        rows = np.repeat(np.arange(len(frame)), list(map(len, runs)))
        frame = frame.iloc[rows].drop(columns=listed).assign(**{responses[0]: np.concatenate(runs)})
        is_aligned = list(map(len, codes)) == list(map(len, runs))
        codes = list(np.concatenate(codes)[:, None]) if is_aligned else [codes[row] for row in rows if codes]
    if any(each.any() for each in codes) and "status" not in frame:
        frame = frame.assign(status=["failed" if each.any() else "ok" for each in codes])
    return frame


def _lists(frame: pd.DataFrame, name: str) -> list[np.ndarray]:
    """The lists of numbers in a column's cells, if it has them."""
    try:
        return [np.array(list(json.loads(text)), float) for text in frame.get(name, ())]
    except (TypeError, ValueError):
        return []


def _with_folds(frame: pd.DataFrame, fold: str, responses: list[str]) -> pd.DataFrame:
    def splits(response: str) -> list[str]:
        pattern = fold + re.escape(response.removeprefix("mean_"))
        return sorted(name for name in frame if response.startswith("mean_") and re.fullmatch(pattern, name))

    count = len(splits(responses[0]))
    if count < 2 or any(len(splits(name)) != count for name in responses):
        return frame
    scores = {name: np.column_stack([numbers_in(frame, each) for each in splits(name)]) for name in responses}
    for name, table in scores.items():
        if not np.allclose(table.mean(axis=1), numbers_in(frame, name), _AS_ROUNDED, _AS_ROUNDED, equal_nan=True):
            return frame
    long = frame.drop(columns=[name for name in frame if re.match(fold, name)]).iloc[
        np.repeat(np.arange(len(frame)), count)
    ]
    values = {name: table.ravel() for name, table in scores.items()}
    status = np.where(np.isnan(values[responses[0]]), "failed", "ok")  # a fit that raised has NaN
    extra = {"status": status} if (status == "failed").any() and "status" not in frame else {}
    return long.assign(**values, **extra, fold=np.tile(np.arange(count), len(frame)))
