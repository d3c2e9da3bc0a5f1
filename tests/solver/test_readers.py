import re

import numpy as np
import openpyxl
import pytest

import solver
from solver import InputError

from . import naive

CHAO = "12.5 1\n0 0 0\n3 4 0\n1.5 2 10\n6 8 5\n"
OPLIB = """NAME : tiny
TYPE : OP
DIMENSION : 3
COST_LIMIT : 20
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
10 0 0
20 3.2 4
30 6 8
NODE_SCORE_SECTION
10 1
20 2
30 3
DEPOT_SECTION
20
-1
EOF
"""
NODES = "name,x,y,score\nHome,0,0,0\nMill,3,4,0\nCafé,1.5,2,10\n"


def read(tmp_path, content, **options):
    path = tmp_path / "instance.dat"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return solver.read(path, **options)


def facts(one):
    return one.distances().tolist(), one.scores.tolist(), one.budget, one.start, one.end


def test_each_format_says_where_a_tour_starts_and_ends(tmp_path):
    chao = read(tmp_path, CHAO)
    assert (chao.start, chao.end, chao.budget, chao.distance(0, 1)) == (0, 1, 12.5, 5)
    keyed = read(tmp_path, CHAO.replace("12.5 1", "n 4\nm 1\ntmax 12.5"))
    assert (keyed.start, keyed.end, keyed.budget) == (0, 3, 12.5)
    oplib = read(tmp_path, OPLIB)
    assert solver.solve(oplib).labels in ((20, 10, 30, 20), (20, 30, 10, 20))
    assert solver.solve(oplib).score == 6
    assert solver.solve(read(tmp_path, NODES, budget=5, start="mill", end="Home")).labels == ("Mill", "Café", "Home")


@pytest.mark.parametrize("text", [CHAO, OPLIB, NODES.replace(",", ";")], ids=["chao", "oplib", "table"])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace(" ", "\t").replace(";", "\t"),
        lambda text: "\n" + text.replace("\n", "  \n\n"),
        lambda text: text.replace(".", ","),
        lambda text: "My instance\n" + text,
        str.lower,
        str.upper,
    ],
)
def test_files_as_users_save_them(tmp_path, text, save):
    options = {"budget": 9} if "name;" in text else {}
    assert facts(read(tmp_path, save(text), **options)) == facts(read(tmp_path, text, **options))


def test_workbook_with_other_column_order_in_great_circle_kilometres(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Score", "Lon", "LAT"], [1, 0, 0], [1, 0, 90], [1, 180, 0]):
        book.active.append(row)
    book.save(tmp_path / "nodes.xlsx")
    distances = solver.read(tmp_path / "nodes.xlsx", budget=1).distances()
    assert distances[0] == pytest.approx([0, np.pi / 2 * 6371.0088, np.pi * 6371.0088])


@pytest.mark.parametrize(
    ("layout", "numbers"),
    {
        "FULL_MATRIX": "0 1 2 3 1 0 4 5 2 4 0 6 3 5 6 0",
        "UPPER_ROW": "1 2 3 4 5 6",
        "LOWER_ROW": "1 2 4 3 5 6",
        "UPPER_DIAG_ROW": "0 1 2 3 0 4 5 0 6 0",
        "LOWER_DIAG_ROW": "0 1 0 2 4 0 3 5 6 0",
        "UPPER_COL": "1 2 4 3 5 6",
        "LOWER_COL": "1 2 3 4 5 6",
        "UPPER_DIAG_COL": "0 1 0 2 4 0 3 5 6 0",
        "LOWER_DIAG_COL": "0 1 2 3 0 4 5 0 6 0",
    }.items(),
)
def test_every_matrix_layout(tmp_path, layout, numbers):
    text = (
        f"DIMENSION: 4\nCOST_LIMIT: 9\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{numbers}\nNODE_SCORE_SECTION\n1 0\n2 1\n3 1\n4 1\n"
    )
    assert read(tmp_path, text).distances().tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    with pytest.raises(InputError, match=r"lines 5 to 6.*cut short"):
        read(tmp_path, text.replace(numbers, numbers[:-2]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OPLIB[: OPLIB.index("30 6") + 4], "line 9: expected id, x, y"),
        (OPLIB[: OPLIB.index("NODE_SCORE")], "line 9: the file ends without a NODE_SCORE_SECTION"),
        (OPLIB.replace(": 3", ": 4"), "line 3: DIMENSION is 4.*has 3 nodes"),
        (OPLIB.replace(": 3", ": 2000000000"), "line 3: 2,000,000,000 nodes, and the limit"),
        (OPLIB.replace("30 6", "20 6"), "line 9: duplicate id 20"),
        (OPLIB.replace("COST_LIMIT : 20\n", ""), "line 5: the header ends without a budget"),
        (OPLIB.replace("EUC_2D", "XRAY1"), "line 5: EDGE_WEIGHT_TYPE XRAY1 is not supported"),
        (CHAO[:-3], "line 5: expected x, y and score"),
        (CHAO.replace("1.5", "nan"), "line 4: x is 'nan'"),
        (CHAO.replace("12.5 1", "n 5\nm 1\ntmax 9"), "line 1: n is 5, but 4 nodes"),
        (CHAO.replace("12.5 1\n", ""), "line 1: the header gives no budget"),
        (NODES, "gives no budget. Pass one with --budget"),
        (NODES.replace("Mill", "Home"), "line 3, column 'name': 'Home' is a duplicate of line 2"),
        (NODES.replace("score", "scores"), "no column 'score'. Did you mean 'scores'"),
        ("", "is empty"),
    ],
)
def test_broken_files_name_the_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_all_tsiligirides_files(data):
    paths = sorted(data.rglob("tsiligirides_problem_*.txt"))
    assert len(paths) == 49
    for path in paths:
        rows, instance = np.loadtxt(path, skiprows=1), solver.read(path)
        assert instance.budget == int(path.stem.rpartition("_")[2])
        assert instance.scores.tolist() == rows[:, 2].tolist()
        assert np.allclose(instance.distances(), np.linalg.norm(rows[:, None, :2] - rows[:, :2], axis=2))


@pytest.mark.slow
def test_all_oplib_files_against_an_independent_reading(data):
    paths = sorted(data.rglob("*.oplib"))
    assert len(paths) == 86
    for path in paths:
        text, instance = path.read_text(), solver.read(path)
        header = dict(re.findall(r"(\w+) ?: (\S+)", text))
        sections = {name: list(map(float, body.split())) for name, body in re.findall(r"(\w+)_SECTION([^A-Z]*)", text)}
        count, kind = int(header["DIMENSION"]), header["EDGE_WEIGHT_TYPE"]
        assert (instance.budget, instance.scores.tolist()) == (int(header["COST_LIMIT"]), sections["NODE_SCORE"][1::2])
        if kind == "EXPLICIT":
            upper = header["EDGE_WEIGHT_FORMAT"] == "UPPER_ROW"
            pairs, expected = np.triu_indices(count, 1) if upper else np.tril_indices(count), sections["EDGE_WEIGHT"]
        else:
            points = np.reshape(sections["NODE_COORD"], (-1, 3))[:, 1:].tolist()
            pairs = np.random.default_rng(0).integers(count, size=(2, 2000))
            expected = [naive.tsplib_distance(kind, points[a], points[b]) * (a != b) for a, b in pairs.T]
        assert instance.distance(*pairs).tolist() == expected, path.name
