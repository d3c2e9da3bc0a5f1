"""study.sqlite, the record of a study. Rows are only ever added.

In format 1, a row of each table is:

studies     A study as one command ran it: definition, hashes, instances, the versions and the machine of its runs, and
            the design as setting ids. The last row is current.
settings    Parameters as JSON, fixed ones included. In a comparison, one version of an algorithm: its `parameters`, its
            `target`'s keys and a `number`.
instances   A name and a SHA-256.
runs        An attempt at a run; the last counts. `responses` is JSON, in which a `trace` is text, with effort and value
            in turn. A run that was told has its id as its `replication`, any block as its `seed`, and its units as its
            `output`. A follow-up's runs have replications from 2²⁹ on, and the confirmation's from 2³⁰.
stages      A tuning stage's plan, a follow-up's entrants or finished round, a design's setting ids and blocks, or the
            runs of one `doe ask`.

Rows before the current study's `first_run` and `first_stage` belong to a start at which the target never worked.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import numpy as np

from userfiles.errors import InputError
from userfiles.output.recognize import APPLICATION_ID, STORE, holds_a_study

FILE = STORE
FORMAT = 1
BY_HAND = "ask"
"""The kind of a study whose runs are asked for and told."""
COMPARISON = "compare"
"""That of a study of several algorithms."""
_APPLICATION = int.from_bytes(APPLICATION_ID)

_SCHEMA = f"""
BEGIN;
CREATE TABLE studies (
    id INTEGER PRIMARY KEY, started TEXT NOT NULL, kind TEXT NOT NULL,
    first_run INTEGER NOT NULL, first_stage INTEGER NOT NULL,
    definition TEXT NOT NULL, target TEXT NOT NULL, instances TEXT NOT NULL, versions TEXT NOT NULL,
    design BLOB NOT NULL
);
CREATE TABLE settings (id INTEGER PRIMARY KEY, parameters TEXT NOT NULL);
CREATE TABLE instances (id INTEGER PRIMARY KEY, name TEXT NOT NULL, sha256 TEXT NOT NULL);
CREATE TABLE stages (id INTEGER PRIMARY KEY, plan TEXT NOT NULL);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    setting INTEGER NOT NULL REFERENCES settings, instance INTEGER NOT NULL REFERENCES instances,
    replication INTEGER NOT NULL, seed INTEGER NOT NULL, status TEXT NOT NULL, seconds REAL NOT NULL,
    responses TEXT, message TEXT, output TEXT
);
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_TABLES = ("studies", "settings", "instances", "stages", "runs")
_PAGE = 50_000
"""So many rows are read at a time."""


@dataclass(frozen=True)
class Record:
    """A row of `studies`: the study as one command ran it."""

    kind: str
    """The command: "run", "tune", "ask" or "compare"."""
    first_run: int
    first_stage: int
    """Earlier runs and stages belong to a start at which the target never worked, and do not count."""
    definition: dict[str, Any]
    target: dict[str, str]
    instances: list[dict[str, Any]]
    versions: dict[str, str]
    design: bytes
    """The design's setting ids, as little-endian 32-bit integers."""

    @property
    def settings(self) -> np.ndarray:
        return np.frombuffer(self.design, "<i4")


_RECORD = [item.name for item in fields(Record)]
_AS_JSON = ("definition", "target", "instances", "versions")


class Store:
    """A rollback journal, not a write-ahead log: the store stays one file and works on network drives.

    Without `create` it is for reading, and shows only the rows that were there when it was opened. As rows are only
    ever added, that is a snapshot, and it holds no lock against the writer.
    """

    def __init__(self, folder: Path, create: bool = False) -> None:
        self.path = folder / FILE
        self._snapshot: dict[str, int] = {}
        if not create and not self.path.is_file():
            raise InputError(f"{folder} holds no {FILE}. Give a folder that `doe run` or `doe tune` wrote.")
        with self._explained():
            self._db = sqlite3.connect(self.path, timeout=120)
            try:
                self._check_format(create)
                if not create:
                    with self._db:
                        self._db.execute("BEGIN")
                        self._snapshot = {table: self.next_id(table) for table in _TABLES}
            except BaseException:
                self._db.close()
                raise

    def _check_format(self, create: bool) -> None:
        if not self._value("SELECT count(*) FROM sqlite_master"):
            if not create:
                raise InputError(f"{self.path} holds no study yet. Run one first.")
            self._db.executescript(_SCHEMA)
        if self._value("PRAGMA application_id") != _APPLICATION:
            raise InputError(f"{self.path} is another program's database. Choose another folder.")
        with self._db:  # one read transaction, so that no writer is halfway
            self._db.execute("BEGIN")
            self._value("SELECT count(*) FROM sqlite_master")
            lacking = self._value("PRAGMA page_count") * self._value("PRAGMA page_size") - self.path.stat().st_size
        if lacking > 0:
            raise InputError(f"{self.path} is damaged (it is cut short). Copy it again, or choose another folder.")
        version = self._value("PRAGMA user_version")
        if version > FORMAT:
            raise InputError(f"{self.path} has format {version}; this version reads up to {FORMAT}. Upgrade dpso-doe.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise InputError(
                f"Cannot use {self.path}: {error}. Check that the disk has space and the folder is writable. "
                "The runs stored so far are safe, and the same command resumes."
            ) from None
        except sqlite3.DatabaseError as error:
            raise InputError(f"{self.path} is damaged ({error}). Restore a copy, or choose another folder.") from None

    def _value(self, query: str, *values: Any) -> Any:
        with self._explained():
            return self._db.execute(query, values).fetchone()[0]

    def _add(self, table: str, columns: str, rows: Iterable[Sequence[Any]]) -> None:
        marks = ", ".join("?" * (columns.count(",") + 1))
        with self._explained(), self._db:
            self._db.executemany(f"INSERT INTO {table} ({columns}) VALUES ({marks})", rows)

    def pages(self, table: str, columns: str, first: int = 1, where: str = "1") -> Iterator[list[Any]]:
        """A table's rows, in pages short enough never to hold up a writer."""
        end = self.next_id(table)
        for start in range(first, end, _PAGE):
            query = f"SELECT {columns} FROM {table} WHERE id >= ? AND id < ? AND {where} ORDER BY id"
            with self._explained():
                page = self._db.execute(query, (start, min(start + _PAGE, end))).fetchall()
            if page:
                yield page

    def rows(self, table: str, columns: str, first: int = 1, where: str = "1") -> Iterator[Any]:
        return (row for page in self.pages(table, columns, first, where) for row in page)

    def next_id(self, table: str) -> int:
        return self._snapshot.get(table) or self._value(f"SELECT coalesce(max(id), 0) + 1 FROM {table}")

    def record(self) -> Record | None:
        """The latest study."""
        for row in self.rows("studies", ", ".join(_RECORD), max(self.next_id("studies") - 1, 1)):
            values = dict(zip(_RECORD, row, strict=True))
            return Record(**values | {name: json.loads(values[name]) for name in _AS_JSON})
        return None

    def add_record(self, record: Record) -> None:
        values = vars(record) | {name: json.dumps(getattr(record, name)) for name in _AS_JSON}
        values["started"] = datetime.now(UTC).isoformat(timespec="seconds")
        self._add("studies", ", ".join(values), [list(values.values())])

    def has_results(self) -> bool:
        return bool(self._value("SELECT EXISTS (SELECT 1 FROM runs WHERE status = 'ok')"))

    def setting_ids(self, keys: Iterable[str], add: bool = True) -> np.ndarray:
        """The ids of settings given as canonical JSON. New ones are added, or else get the id 0."""
        return self._ids("settings", "parameters", ((key,) for key in keys), add)

    def instance_ids(self, names_and_hashes: Iterable[tuple[str, str]]) -> np.ndarray:
        return self._ids("instances", "name, sha256", names_and_hashes, add=True)

    def _ids(self, table: str, columns: str, rows: Iterable[tuple[str, ...]], add: bool) -> np.ndarray:
        known = {row[1:]: row[0] for row in self.rows(table, f"id, {columns}")}
        if not add:
            return np.array([known.get(row, 0) for row in rows], np.int32)
        old = len(known)
        ids = np.fromiter((known.setdefault(row, len(known) + 1) for row in rows), np.int32)
        if len(known) > old:
            self._add(table, f"id, {columns}", ((number, *row) for row, number in known.items() if number > old))
        return ids

    def add_runs(self, rows: Iterable[Sequence[Any]]) -> None:
        self._add("runs", "setting, instance, replication, seed, status, seconds, responses, message, output", rows)

    def add_stage(self, plan: dict[str, Any]) -> None:
        self._add("stages", "plan", [(json.dumps(plan),)])

    def stages(self, first: int) -> list[dict[str, Any]]:
        return [json.loads(plan) for (plan,) in self.rows("stages", "plan", first)]


def files_to_create(folder: Path) -> list[str]:
    """The names that a new store would take. SQLite deletes a journal that it finds beside one."""
    path = folder / FILE
    if holds_a_study(folder) or (path.is_file() and not path.stat().st_size):
        return []
    return [FILE, f"{FILE}-journal", f"{FILE}-wal"]


def setting_key(parameters: dict[str, Any]) -> str:
    return json.dumps(parameters, sort_keys=True, separators=(",", ":"))
