"""A reading as algorithms' runs on shared instances, each with its name."""

import unicodedata
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing, suggestion
from userfiles.names import split_names

from ...formats import setting
from ...model.layout import first_rows, group, label
from ..load.table import Table
from ..load.values import numeric_column
from .reading import Reading
from .repeats import joint_codes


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
    """What the algorithms share: instances, or else seeds."""
    roles: list[str] = field(default_factory=list)
    """Sentences on what was made of the columns."""
    notes: list[str] = field(default_factory=list)


def algorithm_runs(reading: Reading) -> AlgorithmRuns:
    table, notes, ((response, maximize), *_) = reading.table, list(reading.notes), reading.goals.items()
    unit, instance = ("instance", reading.instance) if reading.instance else ("seed", list(reading.spec.paired))
    names, status = _row_names(table, reading.factors), reading.status.astype(str).to_numpy()
    known = {name.casefold(): name for name in pd.unique(names)} | {name: name for name in pd.unique(names)}
    chosen = split_names(reading.spec.algorithms, known)
    for name in (name for name in chosen if name not in known and name.casefold() not in known):
        raise InputError(f"{table} has no algorithm {name!r}. {suggestion(name, known.values())}")
    kept = pd.Series(names).isin([known.get(name) or known[name.casefold()] for name in chosen] or names).to_numpy()
    values = np.where(status == "ok", numeric_column(table, response, status != "ok", notes), np.nan)
    headers = [name for name, role in reading.former_roles.items() if role == "instance"]
    shared = listing(headers or instance, 30)
    return AlgorithmRuns(
        algorithm=names[kept],
        instance=_row_names(table, instance)[kept],
        values=values[kept],
        status=status[kept],
        response=response,
        maximize=maximize,
        title=f"Comparison: {table}",
        seed=joint_codes(table, reading.spec.paired)[kept] if reading.spec.paired else None,
        traces={new: reading.traces[old] for new, old in enumerate(np.flatnonzero(kept).tolist()) if reading.traces},
        effort=next(iter(reading.spec.trace), "effort"),
        unit=unit,
        roles=_role_sentences(reading, pd.unique(names[kept]), f"{unit.capitalize()}s: {shared}."),
        notes=notes,
    )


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
