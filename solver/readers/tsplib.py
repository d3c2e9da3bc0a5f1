"""OPLib: the TSPLIB format with `COST_LIMIT` and `NODE_SCORE_SECTION`, and VRPLIB's vehicles and times."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from userfiles.errors import InputError, excerpt, listing, suggestion
from userfiles.numbers import parse_number

from ..checks import check_size
from ..distances import METRICS
from .columns import refuse_constraints, states_a_constraint
from .draft import Draft, Line, number, whole_number, words
from .matrix import read_matrix

KEYWORD = re.compile(r"(DIMENSION|COST_LIMIT|EDGE_WEIGHT_TYPE)\s*[:\s]\s*\w|NODE_\w+_SECTION", re.IGNORECASE)

_ENTRY = re.compile(r"([A-Za-z][A-Za-z_]+)\s*:?\s*(.*)")
_SECTIONS = (
    "NODE_COORD_SECTION",
    "NODE_SCORE_SECTION",
    "EDGE_WEIGHT_SECTION",
    "DISPLAY_DATA_SECTION",
    "DEPOT_SECTION",
    "SERVICE_TIME_SECTION",
    "TIME_WINDOW_SECTION",
)
_KEYS = (
    *("NAME", "TYPE", "COMMENT", "DIMENSION", "COST_LIMIT", "VEHICLES", "NUM_VEHICLES"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
)
_TIMES = ("SERVICE_TIME", "SERVICE_TIME_SECTION", "TIME_WINDOW_SECTION")
_TYPES = ("EXPLICIT", *filter(str.isupper, METRICS))


@dataclass
class _File:
    """The file cut into its `KEY : value` entries and its sections, each with its line."""

    path: Path
    last_line: int
    entries: dict[str, Line] = field(default_factory=dict)
    sections: dict[str, tuple[int, list[Line]]] = field(default_factory=dict)

    def entry(self, key: str) -> Line:
        if key not in self.entries:
            raise InputError(f"{self.path}, line {self.header_end}: the header has no {key}. Add it.")
        return self.entries[key]

    @property
    def header_end(self) -> int:
        return min((line for line, _ in self.sections.values()), default=self.last_line)

    def section(self, name: str) -> tuple[int, list[Line]]:
        if name not in self.sections:
            raise InputError(
                f"{self.path}, line {self.last_line}: the file ends without a {name}. "
                "It may be cut short; restore or add the section."
            )
        return self.sections[name]

    def by_node(self, name: str, count: int, columns: tuple[str, ...]) -> dict[int, list[float]]:
        """A section that has a row for each node: its id, then `columns`."""
        heading, rows = self.section(name)
        values: dict[int, list[float]] = {}
        for line, text in rows:
            place, cells = f"{self.path}, line {line}", words(text)
            if len(cells) != 1 + len(columns):
                raise InputError(
                    f"{place}: expected id, {', '.join(columns)}, found {excerpt(text)}. "
                    "Complete the row; the file may be cut short."
                )
            node = whole_number(self.path, line, cells[0], "the id")
            if node in values:
                raise InputError(f"{place}: duplicate id {node} in {name}. Give each node its own id.")
            values[node] = [
                number(self.path, line, cell, column, -np.inf if column in ("x", "y") else 0)
                for cell, column in zip(cells[1:], columns, strict=True)
            ]
        if len(values) != count:
            raise InputError(
                f"{self.path}, line {self.entry('DIMENSION')[0]}: DIMENSION is {count}, but the {name} on lines "
                f"{heading} to {rows[-1][0] if rows else heading} has {len(values)} nodes. "
                "Correct DIMENSION, or restore the rows if the file is cut short."
            )
        return values


def read_tsplib(path: Path, lines: list[Line], ignore: Collection[str]) -> Draft:
    ignored = {name.strip().upper() for name in ignore}
    file = _split(path, lines, ignored)
    unused = [key for key in file.entries if key not in (*_KEYS, *ignored)]
    timed_by = [key for key in _TIMES if key not in ignored and _states(file, key)]
    unused = [key for key in unused if key not in timed_by]
    _refuse_constraining_keys(file, unused)
    count = whole_number(path, *file.entry("DIMENSION"), "DIMENSION", least=1)
    check_size(count, f"{path}, line {file.entry('DIMENSION')[0]}")
    fleet = [
        whole_number(path, *file.entry(key), key, 1) for key in ("VEHICLES", "NUM_VEHICLES") if key in file.entries
    ]
    kind = _edge_weight_type(file)

    matrix = points = None
    drawn = "DISPLAY_DATA_SECTION" if kind == "EXPLICIT" else "NODE_COORD_SECTION"
    if kind == "EXPLICIT":
        layout = file.entry("EDGE_WEIGHT_FORMAT")
        matrix = read_matrix(path, layout, *file.section("EDGE_WEIGHT_SECTION"), count)
    if kind != "EXPLICIT" or drawn in file.sections:
        points = file.by_node(drawn, count, ("x", "y"))
    scores = file.by_node("NODE_SCORE_SECTION", count, ("score",))
    ids = sorted(scores)
    if points is not None and points.keys() != scores.keys():
        line = file.section("NODE_SCORE_SECTION")[0]
        raise InputError(
            f"{path}, line {line}: node {min(points.keys() - scores.keys())} has coordinates but no score. "
            "Use the same ids in every section."
        )

    limit = file.entries.get("COST_LIMIT")
    draft = Draft(
        path=path,
        scores=np.array([scores[node][0] for node in ids]),
        coordinates=None if points is None else np.array([points[node] for node in ids]),
        metric="euclidean" if kind == "EXPLICIT" else kind,
        matrix=matrix,
        labels=tuple(ids),
        budget=None if limit is None else number(path, *limit, "COST_LIMIT", least=0),
        no_budget=(
            f"{path}, line {file.header_end}: the header ends without a budget. Add COST_LIMIT, or pass --budget."
        ),
        start=_depot(file, ids),
        notes=[f"{path}: not used: {listing(unused)}."] if unused else [],
        vehicles=fleet[0] if fleet else 1,
        timed_by=timed_by,
    )
    if "SERVICE_TIME" in timed_by:
        draft.service = np.full(count, number(path, *file.entry("SERVICE_TIME"), "SERVICE_TIME", least=0))
        draft.service[draft.start] = 0
    if "SERVICE_TIME_SECTION" in timed_by:
        draft.service = _in_order(file, "SERVICE_TIME_SECTION", ids, ("service time",))[:, 0]
    if "TIME_WINDOW_SECTION" in timed_by:
        draft.windows = _in_order(file, "TIME_WINDOW_SECTION", ids, ("opening time", "closing time"))
    return draft


def _states(file: _File, key: str) -> bool:
    return key in file.sections or (key in file.entries and parse_number(file.entries[key][1]) != 0)


def _in_order(file: _File, section: str, ids: list[int], columns: tuple[str, ...]) -> np.ndarray:
    values = file.by_node(section, len(ids), columns)
    if lacking := set(ids) - values.keys():
        raise InputError(
            f"{file.path}, line {file.section(section)[0]}: {section} lacks node {min(lacking)}. "
            "Use the same ids in every section."
        )
    return np.array([values[node] for node in ids])


def _refuse_constraining_keys(file: _File, unused: list[str]) -> None:
    keys = [key for key in unused if states_a_constraint(key) or key in ("DISTANCE", "END_NODE", "START_NODE")]
    refuse_constraints(str(file.path), [key for key in keys if _states(file, key)])


def _edge_weight_type(file: _File) -> str:
    line, kind = file.entry("EDGE_WEIGHT_TYPE")
    kind = kind.upper()
    if kind not in _TYPES:
        raise InputError(
            f"{file.path}, line {line}: EDGE_WEIGHT_TYPE {kind} is not supported. Use one of {', '.join(_TYPES)}."
        )
    return kind


def _split(path: Path, lines: list[Line], ignored: set[str]) -> _File:
    file = _File(path, lines[-1][0])
    rows: list[Line] | None = None
    for line, text in lines:
        entry = _ENTRY.match(text)
        key = entry[1].upper() if entry else ""
        if key == "EOF":
            break
        if key in file.sections or (key in file.entries and KEYWORD.match(text)):
            raise InputError(f"{path}, line {line}: {key} appears twice. Remove one.")
        if key.endswith("_SECTION"):
            if key not in (*_SECTIONS, *ignored):
                raise InputError(
                    f"{path}, line {line}: {key} is not supported. {suggestion(key, _SECTIONS)} "
                    f"To plan without it, pass --ignore {key}."
                )
            rows = []
            file.sections[key] = (line, rows)
        elif entry and (rows is None or ":" in text):
            file.entries[key] = (line, entry[2].strip())
        elif rows is not None:
            rows.append((line, text))
    return file


def _depot(file: _File, ids: list[int]) -> int:
    if "DEPOT_SECTION" not in file.sections:
        return 0
    heading, rows = file.section("DEPOT_SECTION")
    depots = [
        whole_number(file.path, line, word, "the depot") for line, text in rows for word in words(text) if word != "-1"
    ]
    if len(depots) != 1 or depots[0] not in ids:
        raise InputError(
            f"{file.path}, line {heading}: DEPOT_SECTION lists {depots}. Give the id of one node; "
            "several depots are not supported."
        )
    return ids.index(depots[0])
