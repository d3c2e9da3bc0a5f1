"""`tell` stores what was told."""

import contextlib
import csv
import datetime
import io
import re
import shutil
import sqlite3
import warnings

import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import doe
from doe.by_hand import driver
from doe.cli import app
from userfiles.notices import Notice

from ..support import CASES, command, write

pytestmark = pytest.mark.usefixtures("no_figures")

RANGE = {"factors": {"x": {"low": 0.0, "high": 1.0}}, "responses": {"cost": "minimize"}}


@pytest.fixture
def no_analysis(monkeypatch):
    monkeypatch.setattr(driver, "analyze_by_hand", lambda *_: None)


def tell(study, results, out, amend=False):
    """The notes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Notice)
        driver.store_results(study, results, out, amend)
    return " ".join(str(each.message) for each in caught)


def as_excel_reads(text):
    """A cell's value and format."""
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?%?", text):
        number = float(f"{float(text.removesuffix('%')):.15g}")
        return (number / 100, "0%") if "%" in text else (int(number) if number.is_integer() else number, "General")
    if match := re.fullmatch(r"(\d)[-/](\d)", text):
        return datetime.datetime(2024, int(match[1]), int(match[2])), "d-mmm"
    return {"true": True, "false": False}.get(text.lower(), text or None), "General"


def as_excel_shows(text):
    value, form = as_excel_reads(text)
    if form != "General":
        return f"{100 * value:g}%" if form == "0%" else f"{value.day}-{value:%b}"
    return (
        ""
        if value is None
        else str(value).upper()
        if isinstance(value, bool)
        else f"{value:.10g}"
        if isinstance(value, float)
        else str(value)
    )


def save(rows, path, form):
    if form == "xlsx":
        book = openpyxl.Workbook()
        for i, row in enumerate(rows, start=1):
            for j, text in enumerate(row, start=1):
                cell = book.active.cell(i, j)
                cell.value, cell.number_format = as_excel_reads(text)
        book.save(path)
        return path
    cells = rows if form == "as printed" else [list(map(as_excel_shows, row)) for row in rows]
    if form == "decimal commas":
        cells = [[re.sub(r"^(-?\d+)\.(\d+( ?[a-z%]+)?)$", r"\1,\2", cell) for cell in row] for row in cells]
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=";" if form == "decimal commas" else ",").writerows(cells)
    return path


AWKWARD = (
    *('"1.2"', '"1.20"', '"1.200"', '"007"', '"7"', '"7.0"', '"1e3"', "1000", '"50%"', "0.5", '"1-2"', '"3/4"', '"NA"'),
    *('"None"', '"=A1"', '"-O2"', '"a"', '"A"', '"a, b"', "true", "[64, 64]", "0.12345678901234568", "1e-5", '"é"'),
)
FORMS = st.sampled_from(["as printed", "csv", "decimal commas", "xlsx"])
SIZES = {"ms": 1e-3, "s": 1, "min": 60, "%": 1, "": 1, "kg": 1}


@settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.sampled_from(AWKWARD), min_size=2, max_size=6, unique=True),
    st.lists(
        st.tuples(FORMS, st.sampled_from(list(SIZES)), st.lists(st.integers(1, 999), min_size=3, max_size=5)),
        min_size=2,
        max_size=3,
    ),
)
@pytest.mark.usefixtures("no_analysis")
def test_awkward_levels_and_units_come_back_as_they_were_run(tmp_path_factory, levels, sheets):
    home = tmp_path_factory.mktemp("sheets")
    keys = f'factors.v = [{", ".join(levels)}]\nfactors.x = {{ low = 0.0, high = 1.0 }}\nresponses.cost = "minimize"'
    study, first, expected = doe.load_study(write(home, "s.toml", keys)), sheets[0][1], {}
    for number, (form, unit, results) in enumerate(sheets):
        with contextlib.redirect_stdout(printed := io.StringIO()):
            app(
                ["ask", str(home / "s.toml"), "--runs", str(len(results)), "--out", str(home / "out")],
                standalone_mode=False,
            )
        header, *rows = csv.reader(io.StringIO(printed.getvalue()))
        filled = [
            [*row[:-1], f"{result / 4:g}{' ' * (unit not in '%')}{unit}"]
            for row, result in zip(rows, results, strict=True)
        ]
        path = save([header, *filled], home / f"sheet-{number}", form)
        if unit != first and not {unit, first} <= {"ms", "s", "min"}:
            with pytest.raises(doe.InputError, match="each earlier result"):
                tell(study, path, home / "out")
            continue
        tell(study, path, home / "out")
        for row, result in zip(rows, results, strict=True):
            expected[int(row[0])] = (
                row[1].removeprefix("'"),
                float(row[2]),
                pytest.approx(result / 4 * SIZES[unit] / SIZES[first]),
            )
    stored = doe.read_runs(home / "out")
    assert {row.id: (str(row.v), row.x, row.cost) for row in stored.itertuples()} == expected


@pytest.mark.usefixtures("no_analysis")
@pytest.mark.parametrize(
    ("asked", "cells", "stored", "is_noted"),
    [
        (["3.10", "3.20"], ["3.1", "3.2"], ["3.10", "3.20"], True),
        (["3.10", "3.20"], ["3.1", "3.20"], ["3.1", "3.20"], False),
        (["3.10", "3.1"], ["'3.1", "3.10"], ["3.1", "3.10"], False),
        (["3.10", "3.1"], ["3.2", ""], ["3.2", "3.1"], False),
    ],
)
def test_an_edit_is_told_from_what_a_spreadsheet_does(tmp_path, asked, cells, stored, is_noted):
    factors = {"v": ["3.1", "3.10", "3.2", "3.20"]}
    study = doe.Study(factors=factors, responses=RANGE["responses"], candidates=[{"v": each} for each in asked])
    doe.ask(study, tmp_path, runs=2)
    notes = tell(study, write(tmp_path, "t.csv", f"id,v,cost\n1,{cells[0]},5\n2,{cells[1]},6"), tmp_path)
    assert doe.read_runs(tmp_path)["v"].tolist() == stored and ("which was asked" in notes) == is_noted
    assert ("as an edit, from 3.10 to 3.1" in notes) == (stored[0] == "3.1")


@pytest.mark.usefixtures("no_analysis")
def test_the_cases_of_units_and_headers(tmp_path):
    home = CASES / "by-hand"
    study = doe.load_study(home / "study.toml")
    doe.ask(study, tmp_path, runs=7)
    with pytest.raises(doe.InputError, match="looks like 'x'"):
        tell(study, home / "renamed-header.csv", tmp_path)
    tell(study, home / "milliseconds.csv", tmp_path)
    assert "converted from s to ms" in tell(study, home / "seconds.csv", tmp_path)
    notes = tell(study, write(tmp_path, "t.csv", "id,cost,who\n,(min),\n5,1,me\n6,2,me\n7,0,me"), tmp_path)
    assert doe.read_runs(tmp_path)["cost"].tolist() == [700, 800, 2000, 3000, 60_000, 120_000, 0]
    assert "Not used, as the study has no such factor or response: who" in notes
    tell(study, home / "seconds.csv", tmp_path)
    assert doe.status(tmp_path).done == 7


def test_runs_that_are_forbidden_inform_the_model_and_are_never_advised(tmp_path):
    home = CASES / "tuning" / "forbidden"
    with pytest.warns(Notice, match="never advised: id 1, 5, 6"):
        pick = doe.tell(home / "study.toml", home / "old.csv", tmp_path).parameters
    assert pick == {"x": 0.73, "y": 0.12}
    asked = doe.ask(home / "study.toml", tmp_path, runs=4)
    assert (asked["x"] + asked["y"] <= 1).all() and asked["x"][0] + asked["y"][0] > 0.9


def test_a_value_far_outside_is_pointed_out_and_neither_picked_nor_repeated(tmp_path):
    study = doe.Study(factors={"n": {"low": 1, "high": 2}}, responses=RANGE["responses"])
    with pytest.warns(Notice) as caught:
        assert doe.tell(study, pd.DataFrame({"n": [1, 2, 20], "cost": [5, 4, 1]}), tmp_path).parameters == {"n": 2}
    assert "20 is far outside the range 1 to 2" in str(caught[0].message)
    assert set(doe.ask(study, tmp_path, runs=6)["n"]) == {1, 2}


def test_a_result_that_the_scale_cannot_take_is_refused_before_anything_is_stored(tmp_path):
    study = doe.Study(**RANGE, analysis={"transform": "log"})
    with pytest.raises(doe.InputError, match=r"row 1, column 'cost': 0 has no log\(cost\)"):
        doe.tell(study, pd.DataFrame({"x": [0.1, 0.2], "cost": [3, 0]}), tmp_path)
    assert doe.status(tmp_path).done == 0


@pytest.mark.usefixtures("no_analysis")
def test_amending_replaces_a_result_a_factor_or_the_unit_and_keeps_the_old_rows(tmp_path):
    study = doe.Study(**RANGE)
    tell(study, pd.DataFrame({"x": [0.1, 0.2], "cost": ["3 ms", "40 ms"]}), tmp_path)
    typo = pd.DataFrame({"id": [2], "cost": ["4 ms"]})
    with pytest.raises(doe.InputError, match="pass --amend"):
        tell(study, typo, tmp_path)
    assert "Run 2 was cost = 40 at x = 0.2, and is now cost = 4 at" in tell(study, typo, tmp_path, amend=True)
    tell(study, pd.DataFrame({"id": [1], "x": [0.15], "cost": [None]}), tmp_path, amend=True)
    assert doe.read_runs(tmp_path).values.tolist() == [[1, 0.15, "ok", 3], [2, 0.2, "ok", 4]]
    with pytest.raises(doe.InputError, match="Keep one of its rows"):
        tell(study, pd.DataFrame({"id": [2, 2], "cost": ["5 ms", "6 ms"]}), tmp_path, amend=True)
    with pytest.raises(doe.InputError, match="is in kg, and each earlier result is in ms"):
        tell(study, pd.DataFrame({"id": [1], "cost": ["3 kg"]}), tmp_path, amend=True)
    tell(study, pd.DataFrame({"id": [1, 2], "cost": ["3 kg", "4 kg"]}), tmp_path, amend=True)
    tell(study, pd.DataFrame({"x": [0.3], "cost": ["5 kg"]}), tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "study.sqlite")) as store:
        assert store.execute("SELECT count(*) FROM runs").fetchone() == (7,) and doe.status(tmp_path).done == 3


@pytest.mark.usefixtures("no_analysis")
def test_results_with_no_recorded_unit_go_on_as_they_were_read(tmp_path):
    study = doe.Study(**RANGE)
    tell(study, pd.DataFrame({"x": [0.1], "cost": [0.85]}), tmp_path / "out")
    with contextlib.closing(sqlite3.connect(tmp_path / "out/study.sqlite")) as store, store:
        store.execute("UPDATE runs SET output = NULL")
    shutil.copytree(tmp_path / "out", tmp_path / "copy")
    tell(study, save([["x", "cost"], ["0.2", "90%"]], tmp_path / "t.xlsx", "xlsx"), tmp_path / "out")
    assert doe.read_runs(tmp_path / "out")["cost"].tolist() == [0.85, 0.9]
    assert "no recorded unit" in tell(study, pd.DataFrame({"x": [0.2], "cost": ["1 s"]}), tmp_path / "copy")


@pytest.mark.slow
def test_the_command_amends_and_prints_its_notes(tmp_path):
    write(tmp_path, "s.toml", 'factors.x = { low = 0.0, high = 1.0 }\nresponses.cost = "minimize"')
    command("tell", "s.toml", write(tmp_path, "t.csv", "x,cost\n0.1,3\n0.2,40"), cwd=tmp_path)
    done = command("tell", "s.toml", write(tmp_path, "t.csv", "id,cost\n2,1"), "--amend", cwd=tmp_path)
    assert "Note: Run 2 was cost = 40" in done.stderr and "x = 0.2" in done.stdout


@pytest.mark.usefixtures("no_analysis")
def test_a_unit_in_a_cells_format_counts(tmp_path):
    study = doe.Study(**RANGE)
    asked = doe.ask(study, tmp_path, runs=2)
    for row, (value, form) in enumerate([(700, '0" ms"'), (2, r"0.0\ \s")]):
        book = openpyxl.Workbook()
        book.active.append(["id", "x", "cost"])
        book.active.append([row + 1, asked["x"][row], value])
        book.active["B2"].number_format, book.active["C2"].number_format = '0.00" mm"', form
        book.save(tmp_path / "t.xlsx")
        tell(study, tmp_path / "t.xlsx", tmp_path)
    runs = doe.read_runs(tmp_path)
    assert runs["cost"].tolist() == [700, 2000] and runs["x"].tolist() == asked["x"].tolist()


@pytest.mark.usefixtures("no_analysis")
@pytest.mark.parametrize(
    ("text", "amend", "said"),
    [
        ("x,seconds\n0.5,-9", False, "-9 is a negative time"),
        ("x,seconds\n0.5,700 ms", False, "converted from ms to s"),
        ("x,seconds,vol\n0.5,9,50", False, "is 50, but the run is stored with the fixed 5"),
        ("x,seconds\n0.5,9", True, "--amend replaced nothing"),
    ],
)
def test_what_may_be_a_slip_is_pointed_out(tmp_path, text, amend, said):
    study = doe.Study(factors=RANGE["factors"], fixed={"vol": 5}, responses={"seconds": "minimize"})
    assert said in tell(study, write(tmp_path, "t.csv", text), tmp_path / "out", amend)
    assert not tell(study, write(tmp_path, "t.csv", "x,seconds,vol\n0.25,9,5.0"), tmp_path / "other")


def test_an_unknown_status_gets_a_remedy_that_tell_has(tmp_path):
    with pytest.raises(doe.InputError, match="Write ok or failed"):
        tell(doe.Study(**RANGE), write(tmp_path, "t.csv", "x,cost,status\n0.5,1,spilt"), tmp_path / "out")
