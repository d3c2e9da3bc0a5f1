"""Tables with a row for each step of a run, as its evaluations or its time go up."""

from dataclasses import replace

import numpy as np
import pandas as pd

from userfiles.errors import InputError

from ...model.layout import group
from ..load.values import numbers_in, numeric_column, place
from ..names import names_effort
from ..spec import Options
from .crossing import count
from .doubt import Doubt
from .found import Found

_LEAST_STEPS, _LEAST_IN_ALL = 3, 20
"""A response that never turns back is a sign of traces if runs have so many rows, and the table so many changes."""


def _runs(found: Found, efforts: np.ndarray) -> np.ndarray:
    """Each row's run. With no seeds, the rows are in order, and a run begins wherever the effort starts again."""
    names = [name for name in (*found.factors, *found.groups) if name in found.groups or not names_effort(name)]
    keys = [found.columns[name] for name in found.columns if name in names or found.columns[name].hint == "seed"]
    run = group(np.zeros(len(efforts), int), *(each.codes for each in keys))
    falls = pd.Series(efforts).groupby(run).diff() < 0
    if any(each.hint in ("seed", "fold") for each in keys) or falls.mean() > 1 / _LEAST_STEPS:
        return run
    return group(run, falls.groupby(run).cumsum().to_numpy())


def check_steps(frame: pd.DataFrame, found: Found, response: str, options: Options) -> None:
    """The rows are steps if a column is named like effort, and the response only ever improves with it."""
    maximize = options.maximize if options.goals[0].maximize is None else options.goals[0].maximize
    for name, column in found.columns.items() if found.having("instance", "seed") else ():
        if not (column.numeric and names_effort(name)) or name in (*options.named, *options.settled):
            continue
        efforts = numbers_in(frame, name)
        run = _runs(found, efforts)
        order = np.lexsort((efforts, run))
        within = np.diff(run[order]) == 0
        gains = np.diff(numbers_in(frame, response)[order])[within] * (1 if maximize else -1)
        is_long = len(frame) >= _LEAST_STEPS * count(run) and np.count_nonzero(gains) >= _LEAST_IN_ALL
        if not is_long or (np.diff(efforts[order])[within] > 0).mean() <= 0.5:
            continue
        reason = f"{response!r} only ever moves one way as {name!r} goes up."
        if (gains >= 0).all():
            raise Doubt(reason, {f"{name} is a run's progress": replace(options, trace=name)}, [name])
        if (gains <= 0).all() and not maximize and options.goals[0].maximize is None:
            higher = replace(options, trace=name, goals=[options.goals[0]._replace(maximize=True)])
            answers = {
                f"{name} is a run's progress, and higher is better": higher,
                "the rows are separate runs": options.settling([name], "kept"),
            }
            raise Doubt(reason, answers, [name], always=True)


def runs_from_steps(
    frame: pd.DataFrame, found: Found, response: str, effort: str
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The row of each run's last step, and its trace."""
    efforts, values = numeric_column(frame, effort), numbers_in(frame, response)
    for row in np.flatnonzero(~(efforts >= 0))[:1].tolist():
        raise InputError(f"{place(frame, row, effort)} is empty or below 0. Give each step's evaluations or time.")
    run = _runs(found, efforts)
    order = np.lexsort((efforts, run))
    rows = sorted(np.split(order, np.flatnonzero(np.diff(run[order])) + 1), key=lambda own: own[-1])
    steps = np.column_stack([efforts, values])
    return np.array([own[-1] for own in rows]), [steps[own[~np.isnan(values[own])]] for own in rows]
