"""Every command, run into folders that hold the user's own files."""

import json
import random
import shutil
import tarfile
import warnings
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import analysis
import doe
from doe.cli import app
from userfiles.notices import Notice

from ...support import ROOT, command, write

RELEASED = ROOT / "tests" / "doe" / "store" / "released"
STUDIES, EXAMPLES = RELEASED / "studies", ROOT / "examples"
PARK = EXAMPLES / "orienteering" / "instances" / "park.csv"
COMMANDS = {
    "run": ["run", STUDIES / "command.toml", "--out", "{}"],
    "tune": ["tune", STUDIES / "tuning.toml", "--out", "{}"],
    "analyze": ["analyze", "table.csv", "--response", "score:max", "--out", "{}"],
    "analyze a study": ["analyze", "study", "--figures", "svg", "--out", "{}"],
    "compare": ["compare", EXAMPLES / "algorithms.csv", "--figures", "pdf", "--out", "{}"],
    "benchmark": ["benchmark", "demo", "--replications", 1, "--out", "{}"],
    "solve": ["solve", PARK, "--budget", 60, "--algorithm", "dpso", "--plot", "{}/tour.png"],
    "init": ["init", "{}"],
}


def invoke(name, out):
    """In this process, which is several times quicker. Return the notices."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Notice)
        app([str(word).replace("{}", str(out)) for word in COMMANDS[name]], standalone_mode=False)
    return " ".join(str(each.message) for each in caught if each.category is Notice)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def unpack(release, folder):
    with tarfile.open(RELEASED / release / "folders.tar.xz") as archive:
        archive.extractall(folder, filter="data")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """A table and a study to read. Figures are saved without being drawn."""

    def save(figure, target, **_):
        target.write_bytes(b"figure") if isinstance(target, Path) else target.write(b"figure")

    monkeypatch.setattr(Figure, "savefig", save)
    monkeypatch.setattr(Figure, "tight_layout", lambda *_, **__: None)
    monkeypatch.chdir(tmp_path)
    unpack("82829fa", tmp_path / "released")
    shutil.copy("released/table.csv", "table.csv")
    shutil.copytree("released/run", "study")


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.slow
def test_the_users_files_stay_whatever_their_names_and_so_do_edits_of_ours(name, tmp_path):
    invoke(name, tmp_path / "clean")
    written = {file for file in contents(tmp_path / "clean") if not file.startswith(".")}
    stems = {Path(file).stem for file in (*contents(tmp_path / "released"), *written, "trade-offs", "signal-to-noise")}
    every = {f"{stem}.{ending}" for stem in stems for ending in ("csv", "md", "tex", "png", "svg", "pdf")} | written
    every |= {".lock", "study.sqlite", "study.sqlite-journal", "failed-runs", "kept-1", "compare.json", "pick.json"}
    draw = random.Random(name)

    def filled(folder, names):
        folder.mkdir(exist_ok=True)
        for file in names:
            (folder / file).write_text(f"my own {file}")
        return contents(folder)

    for number, names in enumerate([every, *(draw.sample(sorted(written), 1) for _ in range(2))]):
        before = filled(out := tmp_path / f"own-{number}", names)
        with pytest.raises(doe.InputError) as refusal:
            invoke(name, out)
        assert all(file in str(refusal.value) for file in written & set(names))
        after = contents(out)
        assert after == before, "nothing is run or written before a refusal"

    # Leaving out the names that it refuses must be enough.
    with pytest.raises(doe.InputError) as refusal:
        invoke(name, tmp_path / "own-0")
    refused = set(str(refusal.value).partition("own-0: ")[2].partition(". They")[0].split(", "))
    before = filled(out := tmp_path / "beside", every - refused)
    assert not invoke(name, out)
    assert before.items() <= contents(out).items() and written <= contents(out).keys()
    if name == "init":
        return

    edited = sorted(written - {"study.sqlite"})
    edited = draw.sample(edited, (len(edited) + 1) // 2)
    filled(out, edited)
    assert str(out / "kept-2") in invoke(name, out)
    assert contents(out / "kept-2") == {file: f"my own {file}".encode() for file in edited}
    assert before.items() <= contents(out).items() and b"my own" not in (out / edited[0]).read_bytes()


@pytest.mark.parametrize("release", ["66e5b90", "82829fa"])
@pytest.mark.slow
def test_a_releases_folders_refresh_with_no_question_and_lose_nothing(release, tmp_path):
    unpack(release, tmp_path / release)
    folders = sorted(path for path in (tmp_path / release).iterdir() if path.is_dir())
    assert len(folders) == {"66e5b90": 5, "82829fa": 6}[release]
    for folder in folders:
        for file in ("comparisons.tex", "trade-offs.csv", "ablation.md"):
            write(folder, file, f"my own {file}")
        before = contents(folder)
        notice = invoke(folder.name, folder)
        after = contents(folder)
        for file in before.keys() - {"study.sqlite"}:
            assert before[file] in (after.get(file), after.get(f"kept-1/{file}"))
        assert ("kept-1" in notice) == (folder / "kept-1").exists()
        assert after["trade-offs.csv"] == b"my own trade-offs.csv"
        if "pick.json" in before:
            assert json.loads(after["pick.json"])["parameters"] == json.loads(before["pick.json"])["parameters"]
        assert not invoke(folder.name, folder), "from then on the folder has its list"


@pytest.mark.slow
def test_no_other_results_replace_a_studys(tmp_path):
    before = contents(tmp_path / "study")
    table = analysis.analyze(pd.read_csv("table.csv"), "score")
    for attempt in (
        lambda: invoke("analyze", "study"),
        lambda: invoke("compare", "study"),
        lambda: table.write("study"),
        lambda: doe.analyze("released/tune", "study"),
    ):
        with pytest.raises(doe.InputError, match="holds a study"):
            attempt()
    assert contents(tmp_path / "study") == before


def test_figures_in_other_formats_stay_current_and_outdated_files_of_ours_go(tmp_path, monkeypatch):
    runs = pd.read_csv("table.csv")
    analysis.analyze(runs, "score").write("out", figure_format="pdf")
    assert (tmp_path / "out/comparisons.csv").exists()
    monkeypatch.setattr(Figure, "savefig", lambda _, target, **__: target.write(b"newer"))
    analysis.analyze(runs[runs["a"] < 3], "score").write("out")
    assert (tmp_path / "out/main-effects-score.pdf").read_bytes() == b"newer"
    assert not (tmp_path / "out/comparisons.csv").exists()


@pytest.mark.slow
def test_the_command_refuses_with_status_2_and_notes_where_an_edit_went(tmp_path):
    write(tmp_path, "mine/ranks.csv", (EXAMPLES / "algorithms.csv").read_text())
    refused = command("compare", "mine/ranks.csv", "--out", "mine", cwd=tmp_path, expect=2)
    assert "reads ranks.csv" in refused.stderr and "--out" in refused.stderr
    invoke("compare", "out")
    write(tmp_path, "out/results.tex", "edited")
    assert "out/kept-1" in command("compare", "mine/ranks.csv", "--out", "out", cwd=tmp_path).stderr


@pytest.mark.slow
@pytest.mark.parametrize("words", [["run", "command.toml", "--follow-up", 40], ["compare", "comparison.toml"]], ids=str)
def test_a_folder_that_was_copied_without_its_list_goes_on(words, tmp_path):
    home = shutil.copytree(STUDIES, tmp_path / "studies")
    line = [words[0], str(home / words[1]), *map(str, words[2:]), "--out", "out"]
    app(line, standalone_mode=False)
    (tmp_path / "out/.doe-files.json").unlink()
    with warnings.catch_warnings(action="ignore"):
        app(line, standalone_mode=False)

    (tmp_path / "out/.doe-files.json").unlink()
    write(tmp_path, "out/methods.md", "# Methods\n\nMy own.")
    with pytest.raises(doe.InputError, match=r"your own files .*methods.md"):
        app(line, standalone_mode=False)
