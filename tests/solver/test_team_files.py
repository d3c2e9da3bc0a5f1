import csv
import datetime
import math

import numpy as np
import openpyxl
import pytest

import solver
from solver import InputError
from solver.benchmarking import benchmark, load_cases
from solver.readers.times import duration, time_of_day

from ..support import ROOT, write

DAY = ROOT / "examples/visits/day.csv"
SOLOMON = "4 10 2 1\n0 200\n0 0 0 0 0 0 0 0 100\n1 3 4 10 7 1 1 1 20 30\n2 6 8 5.5 9 1 2 1 2 0 60\n"
NODES = "name,x,y,score\nHome,0,0,0\nMill,3,4,5\nLake,6,0,8\n"
VRPLIB = """DIMENSION: 2
VEHICLES: 3
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: FULL_MATRIX
EDGE_WEIGHT_SECTION
0 1 2 0
NODE_SCORE_SECTION
1 0
2 5
SERVICE_TIME_SECTION
2 4
1 0
TIME_WINDOW_SECTION
1 10 50
2 20 30
"""


def read(folder, text, **options):
    return solver.read(write(folder, "nodes.txt", text), **options)


def table(folder, further, budget=600, **options):
    """`NODES` with further columns, each as its name and three cells, separated by |."""
    added = zip(*(column.split("|") for column in further), strict=True)
    lines = [",".join([line, *cells]) for line, cells in zip(NODES.splitlines(), added, strict=True)]
    return read(folder, "\n".join(lines), budget=budget, **options)


def facts(one):
    arrays = (one.distances(), one.scores, one.timing.service, one.timing.opens, one.timing.closes)
    return [array.tolist() for array in arrays], one.budget, one.vehicles, one.required_stops, one.clock


def test_a_file_states_its_vehicles_and_the_user_has_the_last_word(tmp_path):
    assert read(tmp_path, "9 2\n0 0 0\n3 4 0\n").vehicles == 2
    assert read(tmp_path, "n 2\nm 3\ntmax 9\n0 0 0\n3 4 0\n").vehicles == 3
    assert read(tmp_path, "9 2\n0 0 0\n3 4 0\n", vehicles=1).extensions == ()


@pytest.mark.parametrize("save", [str, lambda text: "c101\n" + text.replace(" ", "\t").replace(".", ",")])
def test_solomons_layout(tmp_path, save):
    instance = read(tmp_path, save(SOLOMON), vehicles=2)
    assert facts(instance) == (
        [[[0, 5, 10], [5, 0, 5], [10, 5, 0]], [0, 7, 9], [0, 10, 5.5], [0, 20, 0], [100, 30, 60]],
        *(100, 2, [], False),
    )
    assert instance.labels == (0, 1, 2) and not instance.notes
    assert "--vehicles" in read(tmp_path, SOLOMON).notes[0]


def test_vrplibs_sections(tmp_path):
    assert facts(read(tmp_path, VRPLIB)) == ([[[0, 1], [2, 0]], [0, 5], [0, 4], [10, 20], [50, 30]], 40, 3, [], False)
    assert read(tmp_path, VRPLIB, budget=9, ignore=["service_time_section", "TIME_WINDOW_SECTION"]).windows is None
    keyed = VRPLIB.replace("SERVICE_TIME_SECTION\n2 4\n1 0", "SERVICE_TIME: 4")
    assert facts(read(tmp_path, keyed)) == facts(read(tmp_path, VRPLIB))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SOLOMON.replace("10 2 1", "10 3 1"), "line 1: the header counts 3 stops, but 2 follow"),
        (SOLOMON[:-4], "line 5: expected id, x, y"),
        (SOLOMON.replace("\n2 6", "\n1 6"), "line 5: id 1 is a duplicate of line 4"),
        (SOLOMON.replace("20 30", "30 20"), "window of node 1 closes at 20, before it opens at 30"),
        (SOLOMON.replace("5.5", "-1"), "line 5: the service time is '-1'"),
        (VRPLIB.replace("2 20 30", "3 20 30"), "line 13: TIME_WINDOW_SECTION lacks node 2"),
        ("9 0\n0 0 0\n3 4 0\n", "line 1: the number of paths is '0'"),
    ],
)
def test_broken_files_name_the_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        *dict.fromkeys(["09:30", "9:30", "09:30:00", "9h30", "9:30 AM", "9:30a.m."], 570).items(),
        *{"2 pm": 840, "12:15 AM": 15, "12 PM": 720, "24:00": 1440, "0:00:30": 0.5, "1 day, 1:00:00": 1500}.items(),
        *dict.fromkeys(["9", "9.30", "9:75", "13 pm", "2027-01-02 09:30:00", "closed", "-1:00"]).items(),
    ],
)
def test_times_of_day(text, minutes):
    assert time_of_day(text) == minutes


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        *dict.fromkeys(["1:30", "01:30:00", "90 min", "1.5 h", "1,5 Hours", "1h 30m", "1h30", "5400s"], 90).items(),
        *dict.fromkeys(["90", "3 km", "2 pm", "1:30 pm", "about 1 h", "1-2 h"]).items(),
    ],
)
def test_durations(text, minutes):
    assert duration(text) == minutes


@pytest.mark.parametrize(
    "columns",
    [
        ("service_time||0:30|1 h", "tw_early|8:00|9:30 AM|", "tw_late|6 pm|12:00|", "Must visit|no|YES|"),
        ("Duration (h)|0|0.5|1", "Opening hours|08:00-18:00|9:30 – 12:00|-", "mandatory|0|1|0"),
        ("stay|0|30|60", "from|08:00|09:30|", "until|18:00|12:00|", "required|FALSE|x|n"),
        ("visit_minutes|0|30|60", "StartTime|08:00|09:30|0", "EndTime|18:00|12:00|inf", "is_required||true|"),
    ],
)
def test_columns_about_visits_under_their_usual_names(tmp_path, columns):
    instance = table(tmp_path, columns, budget=None)
    assert facts(instance)[0][2:] == [[0, 30, 60], [480, 570, 0], [1080, 720, math.inf]]
    assert facts(instance)[1:] == (600, 1, [1], True)
    assert all(repr(column.partition("|")[0]) in instance.notes[0] for column in columns)


def test_columns_under_other_names_can_be_named(tmp_path):
    instance = table(
        tmp_path, ["a|0|1|2", "b|50|60|70", "c|0|0|1"], columns={"duration": "a", "close": "b", "must": "c"}
    )
    assert facts(instance)[0][2:] == [[0, 1, 2], [0, 0, 0], [50, 60, 70]] and instance.required == (2,)
    assert "closes at 50, which ends every tour" in instance.notes[-1]


def test_a_table_that_states_no_constraint_stays_classical(tmp_path):
    assert table(tmp_path, ["duration|0|0|0", "close|0||0", "required|no||0", "until|1:00|2:00|"]).extensions == ()
    assert table(tmp_path, ["duration|0|5|5", "end|0|1|0"], ignore=["duration"]).extensions == ()
    assert table(tmp_path, ["required|1|0|0"]).extensions == ()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["travel time|0|5|5"], "travel time may state a constraint.*--columns ROLE=COLUMN.*--ignore 'travel time'"),
        (["open|1|1|0"], "open may state a constraint"),
        (["duration|0|5|5", "lunch||12:00|"], "lunch may state a constraint"),
        (["duration|0|5|5", "service|0|1|2"], "duration and service could each be service"),
        (["duration|0|long|5"], "line 3, column 'duration': 'long' is not a duration"),
        (["duration|0|-5|5"], "'-5' is not a duration"),
        (["close|17:00|closed|"], "line 3, column 'close': 'closed' is not a time"),
        (["close|1700|0930|"], "'0930' is not a time"),
        (["open|09:00|10|"], "line 3, column 'open': 10 is a plain number among times such as 09:00"),
        (["open|9|10|", "duration|0|30 min|"], "no window passes 10, so those may be hours"),
        (
            ["open||22:00|", "close||02:00|"],
            "line 3, .*window of Mill closes at 02:00, before it opens at 22:00.*25:00",
        ),
        (["hours||9:00-12:00 14:00-17:00|"], "line 3, column 'hours'.* is not one span"),
        (["hours||1:00-3:00 pm|"], "line 3, column 'hours': the window could open at 01:00 or at 13:00"),
        (["required||x|", "Meeting (min)|0|30|5"], r"Meeting \(min\) may state a constraint"),
        (["hours|0|2|1.5"], "--columns 'service=hours'"),
        (["hours||9:00-12:00|", "close||17:00|"], "gives windows twice"),
        (["required||maybe|"], "line 3, column 'required': 'maybe' is neither yes nor no"),
        (["open|9:00||", "close||9:04|", "required||y|"], "Mill cannot be reached.*before 09:05.*by 09:04"),
    ],
)
def test_a_doubtful_column_is_refused(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        table(tmp_path, columns)


def test_when_tours_begin_and_by_when_visits_end(tmp_path):
    columns = ["duration|0|30|60", "open||09:00|", "close|18:00|10:00|"]
    assert "pass --depart" in " ".join(table(tmp_path, columns).notes)
    instance = table(tmp_path, columns, budget=None, depart="8:15", done_by_close=True, speed=60)
    assert facts(instance)[0][3:] == [[495, 540, 0], [1080, 570, math.inf]] and instance.budget == 585
    assert len(instance.notes) == 1
    assert read(tmp_path, NODES, budget=20, depart="9 am").clock
    with pytest.raises(InputError, match=r"--depart is '9'. Give a time such as 09:30"):
        table(tmp_path, columns, depart="9")
    too_long = table(tmp_path, ["duration|0|61|0", *columns[1:]], done_by_close=True)
    assert too_long.notes[-1] == "No tour can visit Mill, for the budget of 600 or the windows."


def test_doubts_that_cannot_be_settled_are_noted(tmp_path):
    assert "To plan with the times in From, pass --columns" in table(tmp_path, ["From|9:00|10:00|"]).notes[0]
    assert "taken for counts of minutes" in table(tmp_path, ["close|1700|930|"], speed=4).notes[1]


def test_one_column_can_give_appointments(tmp_path):
    instance = table(tmp_path, ["at||10:00|"], columns={"open": "at", "close": "at"})
    assert instance.windows.tolist() == [[0, math.inf], [600, 600], [0, math.inf]]


def test_any_is_a_free_end_unless_a_node_has_that_name(tmp_path):
    assert read(tmp_path, NODES, budget=9, end="Any").free_end
    named = read(tmp_path, NODES.replace("Lake", "Any"), budget=9, end="any")
    assert (named.free_end, named.end) == (False, 2)


def test_a_workbook_with_cells_of_time_equals_the_csv(tmp_path):
    book = openpyxl.Workbook()
    header, *rows = csv.reader(DAY.read_text().splitlines())
    book.active.append([name.removesuffix(" (min)") for name in header])
    for name, *numbers, stay, opens, closes, required in rows:
        times = [datetime.time.fromisoformat(time) if time else None for time in (opens, closes)]
        book.active.append([name, *map(float, numbers), datetime.timedelta(minutes=int(stay)), *times, bool(required)])
    book.save(tmp_path / "day.xlsx")
    assert facts(solver.read(tmp_path / "day.xlsx", speed=12)) == facts(solver.read(DAY, speed=12))


@pytest.mark.parametrize(
    "text",
    [
        "0,1,2\n3,0,4.5\n5,inf,0",
        ",1,2\n3,,4.5\n5,inf",
        "Minutes by bike\nfrom;lake;Home;Mill\nMill;4,5;3;-\nHome;2;0;1\nLake;0;5;inf",
        ",Home,Mill,Lake,\nHome,0,0:01,2 min,\nMill,3,0,4.5,\nLake,5,inf,0,",
        "Home Mill Lake\nHome 0 1 2\nMill 3 0 4.5\nLake 5 inf 0",
    ],
)
def test_a_matrix_with_or_without_names(tmp_path, text):
    instance = read(tmp_path, "name,score\nHome,0\nMill,1\nLake,2", budget=9, matrix=write(tmp_path, "m.csv", text))
    assert instance.distances().tolist() == [[0, 1, 2], [3, 0, 4.5], [5, math.inf, 0]] and instance.coordinates is None


def test_a_matrix_whose_names_are_numbers(tmp_path):
    matrix = write(tmp_path, "m.csv", ",2,1\n1,7,0\n2,0,8")
    assert read(tmp_path, "20 1\n0 0 0\n3 4 0", matrix=matrix).distances().tolist() == [[0, 7], [8, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n1,0", "wrong shape: row 1, on line 1, has 2 entries"),
        ("0,1,2\n1,0,2", "wrong shape: no row for Lake"),
        ("0,1,2,3\n1,0,2,3\n1,2,0,3", "wrong shape: row 1, on line 1, has 4 entries"),
        ("0,1,2\n" * 4, "wrong shape: row 4"),
        (",Home,Mill\nHome,0,1\nMill,1,0", "wrong shape: no column for Lake"),
        (",Home,Mill,Pond\nHome,0,1,2", "line 1: 'Pond' is not a node"),
        (",Home,Mill,Lake\nHome,0,1,2\nLake,0,1,2\nLake,0,1,2", "no row for Mill"),
        ("0,1,2\n1,0,\n1,2,0", "line 2: the way from Mill to Lake is ''"),
        ("0,1,2\n-1,0,2\n1,2,0", "line 2: the way from Mill to Home is '-1'"),
        ("0\t1\t2\n1,500\t0\t2\n1\t2\t0", "line 2, column 'Home': the mark in '1,500' could be decimal"),
        ("0;1,5;2\n1.500;0;2\n1;2;0", "the mark in '1.500' could be decimal"),
    ],
)
def test_a_wrong_matrix_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, NODES, budget=9, matrix=write(tmp_path, "m.csv", text))


def test_a_benchmark_takes_the_best_known_score_for_its_fleet(tmp_path):
    path = write(tmp_path, "s.txt", SOLOMON)
    known = write(tmp_path, "known.csv", "instance,vehicles,best\ns,1,0\ns,2,20")
    assert benchmark(load_cases([path], best_known=known, vehicles=2), replications=1)["RPE"].tolist() == [20]
    assert benchmark(load_cases([path], best_known=known), replications=1)["RPE"].isna().all()
    with pytest.raises(InputError, match="for 's' with 3 vehicles"):
        load_cases([path], best_known=known, vehicles=3)


def test_all_public_team_files_against_an_independent_reading(data):
    chao, solomon = sorted(data.glob("top/*.txt")), sorted(data.glob("toptw/*.txt"))
    assert (len(chao), len(solomon)) == (138, 50)
    for path in chao:
        instance, rows = solver.read(path), np.loadtxt(path, skiprows=3)
        assert np.column_stack([instance.coordinates, instance.scores]).tolist() == rows.tolist()
        assert (instance.vehicles, instance.end) == (int(path.name[3]), len(rows) - 1)
    for path in solomon:
        instance, lines = solver.read(path), [line.split() for line in path.read_text().strip().splitlines()[2:]]
        found = np.column_stack([instance.coordinates, instance.service, instance.scores, instance.windows])
        assert found.tolist() == [list(map(float, cells[1:5] + cells[-2:])) for cells in lines]
        assert instance.budget == found[0, -1]


@pytest.mark.parametrize(("end", "budget"), [("Home", 100), ("Lake", 80)])
def test_without_a_budget_a_tour_may_reach_its_end_as_that_closes(tmp_path, end, budget):
    instance = table(tmp_path, ["service|5|0|20", "open|100||", "close|200||160"], budget=None, end=end)
    assert instance.budget == budget and not any("before its budget" in note for note in instance.notes)
