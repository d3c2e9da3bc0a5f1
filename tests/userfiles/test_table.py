import math

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from userfiles.errors import InputError
from userfiles.spreadsheet import guard, unguard
from userfiles.table import read_table

CLEAN = "größe,kind,y\n1,a,1.5\n2,b,1234.25\n3,a,-0.125\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")

SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": SEMICOLONS.encode(),
    "grouped": SEMICOLONS.replace("1234", "1.234").encode(),
    "declared separator": ("sep=;\n" + SEMICOLONS).encode(),
    "title": ("Results, spring 2024\n\n" + CLEAN).encode(),
    "padded title": ("Results;;\n;;\n" + SEMICOLONS + ";;\n").encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n").encode(),
    "spaces": CLEAN.replace(",", " , ").encode(),
    "pandas index": ",größe,kind,y\n0,1,a,1.5\n1,2,b,1234.25\n2,3,a,-0.125\n".encode(),
    "R write.table": '"größe" "kind" "y"\n"1" 1 "a" 1.5\n"2" 2 "b" 1234.25\n"3" 3 "a" -0.125\n'.encode(),
    "full-width digits": CLEAN.replace("1234.25", "\uff11\uff12\uff13\uff14\uff0e\uff12\uff15").encode(),
    "comments": ("# made on Monday, by a script\n#\n" + CLEAN).encode(),
    "commented header": ("# run 7\n# " + CLEAN.replace(",", " ")).encode(),
    "units": CLEAN.replace("y\n", "y\ncm,,-\n").encode(),
    "joined files": CLEAN.replace("3,a", "größe,kind,y\n3,a").encode(),
}


def read(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path)


def assert_clean(table):
    assert list(table.columns) == ["größe", "kind", "y"]
    assert table.numbers("größe") == [1, 2, 3]
    assert table.columns["kind"] == ["a", "b", "a"]
    assert table.numbers("y") == [1.5, 1234.25, -0.125]


@pytest.mark.parametrize("form", SAVED)
def test_tables_as_users_save_them(tmp_path, form):
    assert_clean(read(tmp_path, SAVED[form]))


LEGACY = [
    ("cp1250", "řešení", ["nízký", "střední", "žíhání"]),
    ("iso8859-2", "wielkość", ["mały", "duży", "średni"]),
    ("cp1251", "метод", ["отжиг", "жадный", "случайный"]),
    ("koi8-r", "метод", ["отжиг", "жадный", "случайный"]),
    ("cp1253", "μέθοδος", ["μικρό", "μεγάλο", "τυχαίο"]),
    ("cp1254", "yöntem", ["küçük", "düşük", "hızlı"]),  # noqa: RUF001
    ("cp1255", "שיטה", ["קטן", "אקראי", "בינוני"]),
    ("cp1256", "الطريقة", ["صغير", "كبير", "عشوائي"]),
    ("cp1257", "reikšmė", ["mažas", "aukštas", "lėtas"]),
    ("cp874", "วิธี", ["เล็ก", "ใหญ่", "ปานกลาง"]),
    ("cp932", "手法", ["焼きなまし", "貪欲法", "ランダム"]),
    ("euc_jp", "手法", ["焼きなまし", "貪欲法", "ランダム"]),
    ("gbk", "方法", ["模拟退火", "贪心", "随机"]),
    ("cp950", "方法", ["模擬退火", "貪婪", "基因演算法"]),
    ("cp949", "방법", ["담금질", "탐욕", "무작위"]),
    ("cp1252", "méthode", ["aléatoire", "arrêt", "recuit simulé"]),
    # One byte tells little, and then the commonest code page is the best guess.
    ("cp1252", "coût", ["a", "b"]),
    ("cp1252", "tamaño", ["a", "b"]),
    ("cp1252", "area (m²)", ["a", "b"]),
]


@pytest.mark.parametrize("repeats", [1, 300])
@pytest.mark.parametrize(("code_page", "name", "levels"), LEGACY)
def test_legacy_code_pages_are_detected_and_named(tmp_path, code_page, name, levels, repeats):
    rows = "".join(f"{level};{row / 7:.3f}\r\n" for row, level in enumerate(levels * repeats))
    content = f"{name};y\r\n{rows}".encode(code_page)
    table = read(tmp_path, content)
    assert table.columns[name] == levels * repeats
    assert f"was read as {table.code_page}." in table.notes[0]


@pytest.mark.parametrize("start", ["", "x"])
def test_a_sample_that_ends_inside_a_character(tmp_path, start):
    names = [f"{start}焼きなまし", *(f"{'ランダムな探索' * 20}{row:05}" for row in range(500))]
    content = "name,y\n" + "".join(f"{name},1\n" for name in names)
    assert read(tmp_path, content.encode("cp932")).columns["name"] == names


@pytest.mark.filterwarnings("error")
def test_legacy_text_far_down_a_file(tmp_path):
    content = "name,y\n" + "a,1\n" * 250_000 + "случайный поиск,2\n"
    assert read(tmp_path, content.encode("cp1251")).columns["name"][-1] == "случайный поиск"


def test_workbook_with_a_title_and_a_second_sheet(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "table.xlsx"
    for row in (["Results"], [], ["größe", "kind", "y"], [1, "a", 1.5], [2, "b", 1234.25], [3, "a", -0.125]):
        book.active.append(row)
    book.save(path)
    assert_clean(read_table(path))
    book.create_sheet("notes").append(["remark"])
    book.save(path)
    with pytest.raises(InputError, match=r"'Sheet', 'notes'.*--sheet"):
        read_table(path)
    assert_clean(read_table(path, "Sheet"))


def test_missing_values_are_nan_and_text_is_none(tmp_path):
    missing, empty, text, number = read(tmp_path, "a,y\n1,NA\n1,\n1,oops\n1,2\n").numbers("y")
    assert math.isnan(missing) and math.isnan(empty) and text is None and number == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\ty\n1\t1,234\n2\t5,678\n", r"line 2, column 'y'.*'1,234' could be decimal"),
        ("a;y\n0,5;1.234\n1,5;12\n", r"'1.234' could be decimal"),
        ("a,y\n1,2\n1,2,5\n", "line 3: 3 cells under 2"),
        ("y,y\n1,2\n", "2 columns are named 'y'"),
        ("1,2\n3,4\n", "numbers stand where column names should"),
        ('a,y\n"1,2\n3,4\n5,6\n', "line 2.*quotation mark"),
        ("a,y\nx,2\nz,3\nTotal,5\n", "line 4: 'Total' sums up the rows above"),
        ("a,y\nééé,1\n".encode() + b"\xe9,2\n", "line 3: the byte 0xe9 is not UTF-8"),
        ("", "holds no table"),
        (b"\x89PNG\r\n\x1a\n\0\0\x81\x8d", "is not text"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
    ],
)
def test_unclear_tables_are_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content).numbers("y")


@given(st.text("=+-@' 1a\t"))
def test_guarded_text_is_no_formula_and_comes_back(text):
    assert unguard(guard(text)) == text
    if guard(text).startswith(("=", "+", "-", "@")):
        assert float(text.replace(" ", "").replace("'", "")) != 0
