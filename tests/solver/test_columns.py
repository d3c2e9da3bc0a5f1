import pytest

import solver
from solver import InputError

from ..support import CASES, command, write


def read(name, **options):
    return solver.read(next((CASES / "routes" / name).iterdir()), **options)


def test_a_header_is_understood_in_any_order():
    result = solver.solve(read("header-ignored", budget=40), solver.Params())
    assert result.score == 55 and result.labels in ((1, 2, 4, 3, 1), (1, 3, 4, 2, 1))
    assert read("header-ignored-end", budget=40).end == 0


def test_other_names_for_the_columns():
    assert read("header-ignored-degrees", budget=8).distance(0, 1) == pytest.approx(0.904, abs=0.002)
    assert read("col-points", budget=8).scores.sum() == 35
    assert read("rogaine", budget=6000).labels == ("HH", "31", "52", "73")


@pytest.mark.parametrize("header", ["worth,e,n", "worth e n", "# worth e n"])
def test_an_unknown_header_is_never_dropped(tmp_path, header):
    rows = "0,1,1\n5,4,5\n7,9,9" if "," in header else "0 1 1\n5 4 5\n7 9 9"
    path = write(tmp_path, "nodes.txt", f"{header}\n{rows}")
    with pytest.raises(InputError, match="--columns x=COLUMN,y=COLUMN,score=COLUMN"):
        solver.read(path, budget=9)
    instance = solver.read(path, budget=9, columns={"x": "e", "y": "n", "score": "worth"})
    assert (instance.scores.tolist(), instance.distance(0, 1)) == ([0, 5, 7], 5)


@pytest.mark.parametrize(
    ("name", "constraints", "extensions"),
    [
        ("durations", ["duration", "open", "close"], ("service times", "time windows")),
        ("required", ["required"], ("required stops",)),
        ("service-time-key", ["SERVICE_TIME"], ("service times",)),
    ],
)
def test_a_constraint_counts_unless_it_is_ignored(name, constraints, extensions):
    assert read(name, budget=200, speed=5).extensions == (*extensions, "a speed")
    ignoring = read(name, budget=20, ignore=constraints)
    assert ignoring.notes == ignoring.extensions == ()


def test_times_beside_kilometres_need_a_speed():
    with pytest.raises(InputError, match=r"Pass --speed in km/h.*--ignore 'duration,open,close'"):
        read("durations", budget=20)


def test_kilometres_and_unused_columns_are_named(tmp_path):
    write(tmp_path, "n.csv", "a,b,stars,colour\n50,14,0,red\n50.01,14,3,blue")
    done = command(
        "solve", "n.csv", "--budget", 8, "--algorithm", "dpso", "--columns", "lat=a,lon=b,score=stars", cwd=tmp_path
    )
    assert "of 8 km" in done.stdout and "not used: colour" in done.stderr


def test_a_depot_that_is_not_the_first_row_is_pointed_out(tmp_path):
    path = write(tmp_path, "n.csv", "name,latitude (y),longitude (x),score\nmill,50,14,3\ndepot,50.01,14,0")
    assert "line 3" in solver.read(path, budget=9).notes[0] and solver.read(path, budget=9).metric == "great-circle"
    assert solver.read(path, budget=9, start="depot").notes == ()


def test_a_start_with_the_id_0_counts_as_given(tmp_path):
    path = write(tmp_path, "n.csv", "id,x,y,score,depot\n1,3,4,3,0\n0,0,0,0,1")
    assert any("--start" in note for note in solver.read(path, budget=9).notes)
    assert not any("--start" in note for note in solver.read(path, budget=9, start=0).notes)
