"""A reading as algorithms' runs on shared instances, each with its name."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing, suggestion
from userfiles.names import split_names

from ...formats import setting
from ...model.layout import first_rows, group, label
from ...model.strata import is_paired_by
from ..load.table import Table
from ..load.values import numbers_in, numeric_column
from .reading import Reading
from .repeats import joint_codes
from .rows import kept_rows
from .runs import ROWS

_SEVERAL = 3
_TIMES = ("seconds", "time", "runtime", "run_time", "time_s", "time (s)", "cpu")


@dataclass(frozen=True, kw_only=True)
class AlgorithmRuns:
    """The arrays have an item for each run."""

    algorithm: np.ndarray
    instance: np.ndarray
    values: np.ndarray
    """NaN for a blank, or for a failure that has no value."""
    status: np.ndarray
    response: str
    maximize: bool
    title: str
    seed: np.ndarray | None = None
    """Equal for the runs of different algorithms that are paired."""
    traces: dict[int, np.ndarray] = field(default_factory=dict)
    """For the runs that have one, by their place: a row of effort and value for each step."""
    effort: str = "effort"
    unit: str = "instance"
    """What the algorithms share: an "instance", a "seed" or a "resample". A "run" is shared by none."""
    test_share: float | None = None
    """If the seeds number resamples of a data set: the share of it on which each is tested."""
    constants: Sequence[str] = ()
    """The algorithms that are taken to be deterministic, as they ran once where others ran several times."""
    best_known: np.ndarray | None = None
    group: np.ndarray | None = None
    seconds: np.ndarray | None = None
    at: float | None = None
    """The effort at which the values were taken, if they are not the runs' last."""
    roles: list[str] = field(default_factory=list)
    """Sentences on what was made of the columns."""
    notes: list[str] = field(default_factory=list)


def algorithm_runs(reading: Reading) -> AlgorithmRuns:
    table, notes, ((response, maximize), *_) = reading.table, list(reading.notes), reading.goals.items()
    names, status = _row_names(table, reading.factors), reading.status.astype(str).to_numpy()
    known = {name.casefold(): name for name in pd.unique(names)} | {name: name for name in pd.unique(names)}
    chosen = split_names(reading.spec.algorithms, known)
    for name in (name for name in chosen if name not in known and name.casefold() not in known):
        raise InputError(f"{table} has no algorithm {name!r}. {suggestion(name, known.values())}")
    kept = pd.Series(names).isin([known.get(name) or known[name.casefold()] for name in chosen] or names).to_numpy()
    values = np.where(status == "ok", numeric_column(table, response, status != "ok", notes), np.nan)
    spec, counted = reading.spec, kept & (~np.isnan(values) | (status != "ok"))
    constants = [] if spec.blank or spec.resampled else _constants(reading, names, counted)
    unit, units = _units(reading, names, counted, constants)
    headers = [name for name, role in reading.former_roles.items() if role == "instance"]
    shared = f"{unit.capitalize()}s: {listing(headers or reading.instance or spec.paired, 30)}."
    if unit == "run":
        shared, kept = "No instance or seed is shared, so the runs are independent samples on one problem.", counted
    if constants:
        remedy = " If its other results are missing, pass --blank." * (unit == "seed")
        notes.append(f"With one run where others have several, {listing(constants)} counts as a constant.{remedy}")
    timed = next((name for name in table.names if name.casefold() in _TIMES and name not in spec.named), None)
    return AlgorithmRuns(
        algorithm=names[kept],
        instance=units[kept],
        values=values[kept],
        status=status[kept],
        response=response,
        maximize=maximize,
        title=f"Comparison: {table}",
        seed=joint_codes(table, spec.paired)[kept] if spec.paired and unit != "run" else None,
        traces={new: reading.traces[old] for new, old in enumerate(np.flatnonzero(kept).tolist()) if reading.traces},
        effort=next(iter(spec.trace), "effort"),
        unit=unit,
        test_share=reading.test_share,
        constants=constants,
        best_known=_best_known(table, spec.best_known, units)[kept] if spec.best_known else None,
        group=_row_names(table, [spec.group])[kept] if spec.group else None,
        seconds=numbers_in(table, timed)[kept] if timed and timed != response else None,
        roles=_role_sentences(reading, pd.unique(names[kept]), shared),
        notes=notes,
    )


def _constants(reading: Reading, names: np.ndarray, counted: np.ndarray) -> list[str]:
    instances = joint_codes(reading.table, [name for name in reading.instance if name != ROWS])
    most = (
        pd.Series(names[counted])
        .groupby([names[counted], instances[counted]], sort=False)
        .size()
        .groupby(level=0)
        .max()
    )
    return list(most.index[most == 1]) if most.max() >= _SEVERAL else []


def _units(reading: Reading, names: np.ndarray, counted: np.ndarray, constants: list[str]) -> tuple[str, np.ndarray]:
    """What the algorithms share, and each run's."""
    table, spec, varying = reading.table, reading.spec, ~np.isin(names, constants)
    if reading.instance and not (reading.instance == [ROWS] and constants):
        units = _row_names(table, reading.instance)
        if not spec.resampled or len(set(units[counted].tolist())) > 1:
            return "instance", units
    own = counted & varying
    algorithms, seeds = pd.factorize(names[own])[0], pd.factorize(joint_codes(table, spec.paired)[own])[0]
    if spec.paired and own.any() and (spec.resampled or not algorithms.any() or is_paired_by(algorithms, seeds)):
        units = np.empty(len(names), object)
        units[varying] = _row_names(kept_rows(table, varying), list(spec.paired))
        units[~varying] = units[own][0]  # a constant needs no seed
        return "resample" if spec.resampled else "seed", units
    return "run", pd.Series(counted).groupby(names).cumsum().astype(str).to_numpy(object)


def _best_known(table: Table, column: str, units: np.ndarray) -> np.ndarray:
    """One cell of an instance's may speak for its others."""
    cells = pd.Series(numeric_column(table, column, np.ones(len(units), bool), []))
    best = cells.groupby(units).transform("first").to_numpy()
    for row in np.flatnonzero(~(np.abs(best) > 0))[:1].tolist():
        raise InputError(
            f"{table.place(row, column)} is empty or 0, so a gap in per cent is undefined. Give a value, or leave out "
            "--best-known."
        )
    for row in np.flatnonzero(cells.notna() & (cells != best))[:1].tolist():
        raise InputError(
            f"{table.place(row, column)} is {cells[row]:g}, but {best[row]:g} for the same instance above. Keep one."
        )
    return best


def _role_sentences(reading: Reading, algorithms: np.ndarray, shared: str) -> list[str]:
    def having(*roles: str) -> str:
        return listing(name for name in reading.shown if reading.shown_roles.get(name) in roles)

    opening = f"Algorithms: {listing(algorithms, 8)}."
    if having("response"):
        opening = f"Algorithms: {listing(reading.factors)}. Response: {having('response')}."
    opening += f" Status: {having('status')}." if having("status") else ""
    unused = having("not used", "label", "measurement", "constant", "not named")
    return [f"{opening} {shared}", *([f"Not used: {unused}."] if unused else [])]


def algorithm_names(levels: pd.DataFrame) -> np.ndarray:
    """A name for each row, from its one level or its several."""
    codes = group(*(pd.factorize(column)[0] + 1 for _, column in levels.items()))
    rows = [row.dropna().to_dict() for _, row in levels.iloc[first_rows(codes)].astype(object).iterrows()]
    names = [setting(row) if levels.shape[1] > 1 else label(next(iter(row.values()), None)) for row in rows]
    return np.array(names, object)[codes]


def _row_names(table: Table, columns: list[str]) -> np.ndarray:
    frame = table.frame
    for row in np.flatnonzero(frame[columns[0]].isna().to_numpy())[:1].tolist():
        raise InputError(f"{table.place(row, columns[0])} is empty, or says NA. Give it a name, or remove the row.")
    if len(columns) > 1:
        return algorithm_names(frame[columns])
    codes, levels = pd.factorize(frame[columns[0]])
    names = [label(level) for level in levels.tolist()]
    _refuse_slips(table, columns[0], codes, names)
    return np.array(names, object)[codes]


def _refuse_slips(table: Table, column: str, codes: np.ndarray, names: list[str]) -> None:
    """A name that is in fewer rows than another, and differs from it in letter case or a full stop alone."""
    counts, usual = np.bincount(codes), dict[str, int]()
    for i in np.argsort(-counts, kind="stable").tolist():
        like = usual.setdefault(unicodedata.normalize("NFKC", names[i]).casefold().rstrip("."), i)
        if counts[i] < counts[like] and names[i] != names[like]:
            raise InputError(
                f"{table.place(int((codes == i).argmax()), column)}: {names[i]!r} is nearly {names[like]!r}. Spell "
                "them alike, or make them differ more."
            )
