"""The standard table, a comparison at an effort, expected running times, and a paper of several studies."""

import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import analysis
import doe
from analysis.formats import short_names
from analysis.plots.style import text

from ..support import write

pytestmark = pytest.mark.usefixtures("no_figures")
RUNS = pd.DataFrame(
    [
        ("A", "data/small/x.txt", 10, 10, 1.0),
        ("A", "data/small/x.txt", 10, 11, 3.0),
        ("B", "data/small/x.txt", 10, 12, 1.0),
        ("B", "data/small/x.txt", 10, 12, 1.0),
        ("A", "data/small/y.txt", 20, 21, 2.0),
        ("A", "data/small/y.txt", 20, 23, 2.0),
        ("B", "data/small/y.txt", 20, 19, 1.0),
        ("B", "data/small/y.txt", 20, 20, 1.0),
        ("A", "data/large/z.txt", 4000, 4000, 8.0),
        ("A", "data/large/z.txt", 4000, 4000, 8.0),
        ("B", "data/large/z.txt", 4000, 4040, 4.0),
        ("B", "data/large/z.txt", 4000, 4120, 4.0),
    ],
    columns=["algorithm", "instance", "optimum", "cost", "seconds"],
)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_standard_table_by_hand(sign, tmp_path):
    table = RUNS.assign(cost=sign * RUNS["cost"], optimum=sign * RUNS["optimum"])
    found = analysis.compare(table, response="cost", best_known="optimum", maximize=sign < 0)
    assert found.gaps["mean_gap"].tolist() == pytest.approx([5, 20, 10, -2.5, 0, 2])
    assert found.gaps["best"].tolist() == [sign * each for each in (10, 12, 21, 19, 4000, 4040)]
    assert found.gaps["hits"].tolist() == [1, 0, 0, 2, 2, 0] and found.gaps["seconds"].tolist() == [2, 1, 2, 1, 8, 4]
    groups = found.groups.set_index(["group", "algorithm"])
    assert groups.loc["small", "A"].tolist() == pytest.approx([2, 4, 2.5, 7.5, 1, 2, 0])
    assert groups.loc["all", "B"].tolist() == pytest.approx([3, 6, 16 / 3, 6.5, 2, 2, 0])
    assert found.ranks["mean_gap"].tolist() == pytest.approx([5, 6.5])
    assert found.ranks["mean"][0] == pytest.approx(sign * (10.5 + 22 + 4000) / 3)
    assert found.comparisons["difference"][0] == pytest.approx(sign * -1.625)  # the median of the pairs' means
    found.write(tmp_path)
    assert "| x | " in (tmp_path / "gaps.md").read_text() and "data/" not in (tmp_path / "results.tex").read_text()


def test_a_column_may_give_the_groups_and_a_best_known_value_must_be_usable():
    found = analysis.compare(RUNS.assign(kind=[*"uuuuvvvvvvvv"]), response="cost", best_known="optimum", group="kind")
    assert found.groups["instances"].tolist() == [1, 1, 2, 2, 3, 3]
    for values, words in (([0] * 12, "empty or 0"), (range(1, 13), "for the same instance")):
        with pytest.raises(doe.InputError, match=words):
            analysis.compare(RUNS.assign(optimum=values), response="cost", best_known="optimum")


@pytest.mark.parametrize(
    ("names", "short"),
    [
        (["a/b/x.txt", "a/c/y.txt"], ["x", "y"]),
        (["a/b/x.txt", "a/c/x.txt"], ["b/x", "c/x"]),
        (["p1.2", "p3.2"], ["p1.2", "p3.2"]),
        (["sort/64", "find/128"], ["sort/64", "find/128"]),
    ],
)
def test_instances_lose_their_paths(names, short):
    assert short_names(names) == short


def test_an_axis_breaks_no_word():
    assert text("characterisation of neighbourhoods", 12).split() == ["characterisation", "of", "neighbourhoods"]


STEPS = pd.DataFrame(
    [
        (name, instance, seed, effort, value)
        for instance in "xy"
        for name, seed, steps in (
            ("fast", 1, [(1, 100), (10, 10), (100, 10)]),
            ("fast", 2, [(1, 100), (30, 10), (80, 10)]),
            ("deep", 1, [(5, 100), (50, 10), (70, 0), (100, 0)]),
            ("deep", 2, [(5, 100), (60, 50), (90, 50)]),
        )
        for effort, value in steps
    ],
    columns=["algorithm", "instance", "seed", "evaluations", "cost"],
)


@pytest.mark.parametrize("sign", [1, -1])
def test_expected_running_times_by_hand(sign):
    table = STEPS.assign(cost=sign * STEPS["cost"])
    found = analysis.compare(table, response="cost", trace="evaluations", maximize=sign < 0)
    times = found.convergence.expected_running_times.query("instance == 'x'")

    def by_hand(name, target):
        if name == "fast":
            return 1 if target >= 100 else (10 + 30) / 2 if target >= 10 else np.inf
        return 5 if target >= 100 else (50 + 60) / 2 if target >= 50 else 50 + 90 if target >= 10 else 70 + 90

    assert times["ert"].tolist() == list(map(by_hand, times["algorithm"], sign * times["target"]))
    assert len(times) == 40 and set(times["ert"]) == {1, 20, np.inf, 5, 55, 140, 160}


def test_a_comparison_at_an_effort():
    def at(effort):
        return analysis.compare(STEPS, response="cost", trace="evaluations", at=effort)

    assert at(10).table.loc["x"].to_dict() == {"fast": 55, "deep": 100}
    assert at(60).table.loc["x"].to_dict() == {"fast": 10, "deep": 30}
    assert at(2).ranks["failed"].tolist() == [0, 2] and "--at 2" in at(2).provenance["Command"]
    assert at(20).convergence.table["effort"].max() == 20 and "at evaluations = 20" in at(20).summary()[-1]
    with pytest.raises(doe.InputError, match="Give --at 1 or more"):
        at(0.5)
    with pytest.raises(doe.InputError, match="needs the trace"):
        analysis.compare(RUNS, response="cost", at=5)


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, size in {"small/a": 10, "small/b": 30, "small/c": 20, "big/d": 900, "big/e": 3500, "big/f": 700}.items():
        (tmp_path / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "data" / f"{name}.txt").write_text(str(size))
    write(tmp_path, "best.csv", "instance,best_known,kind\na,10,u\nb,30,v\nc,20,u\nd,900,u\ne,3500,v\nf,700,u")
    write(
        tmp_path,
        "t.py",
        """
        import random

        def run(params, instance, seed):
            size, luck = float(open(instance).read()), random.Random(f"{seed}{params}")
            off = (params.get("x", 0.9) - 0.3) ** 2 + (params.get("y", 0.5) - 0.6) ** 2
            cost = round(size * (1 + max(off + luck.gauss(0, 0.02), 0)))
            return {"cost": cost, "trace": [(1, 3 * size), (10 + 50 * luck.random(), 2 * size), (100, cost)]}
        """,
    )
    shared = 'instances = "data/*/*.txt"\nbest_known = "best.csv"\nreplications = 8\nresponses.cost = "minimize"\n'
    factors = "[factors]\nx = { low = 0.0, high = 1.0 }\ny = { low = 0.0, high = 1.0 }\n"
    write(tmp_path, "own.toml", f'{shared}target.function = "t.py:run"\nbaseline = {{ x = 0.9, y = 0.1 }}\n{factors}')
    write(
        tmp_path,
        "all.toml",
        shared
        + """
        algorithms.Tuned = { function = "t.py:run", parameters = "tuned/pick.json" }
        algorithms.Default = { function = "t.py:run" }
        algorithms.Guess = { function = "t.py:run", parameters = { x = 0.5 } }
        """,
    )
    return tmp_path


@pytest.mark.slow
def test_a_study_reports_gaps_and_its_tuning_budgets(home):
    assert "minimise gap (%)" in doe.tune("own.toml", "tuned", budget=100).summary()[0]
    found, runs = doe.compare("all.toml", "all"), doe.read_runs("all")
    expected = runs.groupby("algorithm", observed=True)["error"].mean()
    assert found.ranks["mean_gap"].tolist() == pytest.approx(expected[found.algorithms].tolist())
    assert set(found.groups["group"]) == {"small", "big", "all"} and (home / "all/ert.csv").exists()
    assert json.loads((home / "all/compare.json").read_text())["response"] == "cost"
    methods, spent = (home / "all/methods.md").read_text(), len(doe.read_runs("tuned"))
    assert f"Tuned was tuned with {spent} runs on 6 instances" in methods and "Default kept its defaults" in methods
    assert "budgets were unequal" in methods and "Guess were given" in methods
    assert doe.compare("all", group="kind").groups["instances"].tolist()[::3] == [4, 2, 6]
    assert doe.compare("all", at=70).ranks["mean_gap"].tolist() == [100] * 3
    assert doe.compare("all", response="error", at=5).ranks["mean"].tolist() == [200] * 3


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_a_paper_of_four_studies_compiles_with_no_warning(home):
    doe.run("own.toml", "factorial")
    doe.tune("own.toml", "tuned", budget=100)
    doe.compare("all.toml", "all", control="Tuned")
    doe.compare("all", "early", at=70)
    tables = sorted(path.relative_to(home).with_suffix("") for path in home.glob("*/*.tex"))
    body = "".join(
        f"Table~\\ref{{tab:{path.parent}:{path.name}}}.\n\\input{{{path}}}\n\\clearpage\n" for path in tables
    )
    opening = "\\documentclass[twocolumn]{article}\\usepackage{booktabs}\\begin{document}"
    write(home, "paper.tex", f"{opening}\\ref{{tab:anova}}\n{body}\\end{{document}}")
    for _ in range(2):
        done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], capture_output=True, input=b"", check=True)
    assert {"tuned/ablation", "all/gaps", "early/ert"} <= set(map(str, tables))
    assert b"Warning" not in done.stdout and b"Overfull" not in done.stdout


def test_runs_beyond_the_best_known_values_raise_a_question_or_a_note():
    higher = RUNS.assign(cost=2 * RUNS["optimum"] - RUNS["cost"])
    with pytest.raises(doe.InputError, match=r"(?s)lie below it.*cost:max"):
        analysis.compare(higher, response="cost", best_known="optimum")
    notes = analysis.compare(higher, response="cost:max", best_known="optimum").all_notes
    assert "beat the best known value: B on data/small/y.txt" in " ".join(notes)


def test_a_gap_that_leaves_out_failed_runs_is_marked(tmp_path):
    table = RUNS.astype({"cost": object})
    table.loc[1, "cost"] = "failed"
    found = analysis.compare(table, response="cost", best_known="optimum")
    found.write(tmp_path)
    assert found.gaps["failed"].tolist() == [1, 0, 0, 0, 0, 0]
    assert "| 0.00† |" in (tmp_path / "gaps.md").read_text() and "**20.00**" in (tmp_path / "gaps.md").read_text()
