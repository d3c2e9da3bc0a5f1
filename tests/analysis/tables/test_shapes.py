"""Tables in the shapes that people and other tools give them."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_classification
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import HalvingGridSearchCV
from sklearn.tree import DecisionTreeClassifier

from analysis import InputError, analyze, compare, read_table

from ...support import CASES, command, write
from ..simulated import grid, noise
from .commands import outcome, readings, suggested, verdict

pytestmark = pytest.mark.usefixtures("no_figures")

ORDER = ["PSO", "GA", "SA"]


def case(name, *options):
    return readings(options[0], CASES / "shapes" / f"{name}.csv", *options[1:])


@pytest.mark.parametrize(
    ("name", "options", "order", "instances"),
    [
        ("summary-rows", [], ORDER, 5),
        ("two-measures", ["--response", "cost"], ORDER, 10),
        ("two-measures", ["--response", "time"], ORDER[::-1], 10),
        ("transposed", [], ORDER, 10),
        ("transposed", ["--transpose", "--algorithms", "SA,GA"], ORDER[1:], 10),
        ("metric-rows", ["--response", "value", "--where", "metric=error"], ORDER, 10),
        ("found-flag", ["--response", "cost", "--status", "found"], ORDER, 10),
        ("size-column", ["--response", "cost"], ORDER, 3),
        ("packed-names", ["--response", "cpu_time"], ["radix", "quick", "heap"], 8),
        (
            "packed-names",
            ["--response", "cpu_time", "--split", "name=BM_Sort/{algorithm}/{instance}"],
            ["radix", "quick", "heap"],
            8,
        ),
    ],
)
def test_comparisons_that_need_no_question(name, options, order, instances):
    (found, *_), asked = case(name, "compare", *options)
    assert (found.algorithms, len(found.table), asked) == (order, instances, False)


@pytest.mark.parametrize(
    ("name", "options", "word"),
    [
        ("found-flag", ["--response", "cost"], "--status found"),
        ("metric-rows", ["--response", "value"], "metric=error"),
        ("two-measures", [], "cost:min"),
    ],
)
def test_a_question_offers_the_right_reading(name, options, word):
    results, asked = case(name, "compare", *options)
    assert asked and [each.algorithms for each in results if word in each.provenance["Command"]] == [ORDER]


@pytest.mark.parametrize(
    ("name", "options", "pick"),
    [
        (
            "parameter-names",
            ["--response", "cost"],
            {"distribution_index": 20, "use_hash": "yes", "search_dir": "forward"},
        ),
        ("size-column", ["--response", "cost"], {"method": "PSO"}),
        ("two-measures", ["--response", "cost", "time"], {"algorithm": "PSO"}),
        ("transposed", ["--response", "cost", "--transpose"], {"method": "PSO"}),
        ("metric-rows", ["--response", "value", "--where", "metric=seconds"], {"algorithm": "SA"}),
        ("packed-names", ["--response", "cpu_time"], {"algorithm": "radix"}),
    ],
)
def test_analyses_that_need_no_question(name, options, pick):
    (found, *_), asked = case(name, "analyze", *options)
    assert (found.pick.parameters, asked) == (pick, False)


@pytest.mark.slow
def test_the_command_asks_with_the_columns_and_its_answer_prints_itself(tmp_path):
    path = CASES / "shapes/metric-rows.csv"
    asked = command("compare", path, "--response", "value", "--out", "my results", cwd=tmp_path, expect=2)
    assert "error, seconds" in asked.stderr and not list(tmp_path.iterdir())
    first = suggested(asked.stderr)[0]
    done = command(*shlex.split(first)[1:], cwd=tmp_path)
    assert first in done.stdout and "--where metric=error" in (tmp_path / "my results/report.html").read_text()


def rows(line):
    return "".join(line(f"net{i}", 100 + 20 * i, i % 3) + "\n" for i in range(8))


@pytest.mark.parametrize(
    "text",
    [
        ",PSO,,GA,,SA,\ninstance,cost,time,cost,time,cost,time\n"
        + rows(lambda i, c, e: f"{i},{c},9{e},{c + 3},8,{c + 7},7"),
        "instance,PSO,PSO,GA,GA,SA,SA\n,cost,time,cost,time,cost,time\n"
        + rows(lambda i, c, e: f"{i},{c},9{e},{c + 3},8,{c + 7},7"),
        ",cost,cost,cost,time,time,time\n,PSO,GA,SA,PSO,GA,SA\ninstance,,,,,,\n"
        + rows(lambda i, c, e: f"{i},{c},{c + 3},{c + 7},9{e},8,7"),
        "instance,cost (PSO),cost (GA),cost (SA),best known cost,time (PSO),time (GA)\n"
        + rows(lambda i, c, e: f"{i},{c},{c + 3},{c + 7},{c - 1},9{e},8"),
        'instance,"PSO\ncost","GA\ncost","SA\ncost",PSO time,GA time,note\n'
        + rows(lambda i, c, e: f'{i},{c},{c + 3},{c + 7},9{e},8,"slow,\nthen\nrerun"'),
        "instance,n,PSO,GA,SA\n,,km,,km\n" + rows(lambda i, c, e: f"{i},{c * 9},{c},{c + 3},{c + 7}"),
        "Results\nmethod,10,20,50,100,200,500,1000,2000\n"
        + "".join(f"{a}," + ",".join(str(k * 50 + j) for k in range(1, 9)) + "\n" for j, a in enumerate(ORDER)),
        "algorithm,instance,run1,run2\n"
        + rows(lambda i, c, e: "\n".join(f"{a},{i},{c + 3 * j},{c + 3 * j + e}" for j, a in enumerate(ORDER))),
        "case,cost\n" + rows(lambda i, c, e: "\n".join(f"{a}/{c},{c + 3 * j}" for j, a in enumerate(ORDER))),
    ],
    ids=[
        "merged groups",
        "repeated groups",
        "pandas",
        "brackets",
        "line breaks",
        "units",
        "numbers",
        "replicates",
        "packed",
    ],
)
def test_headers(text, tmp_path):
    (found, *_), asked = readings("compare", write(tmp_path, "table.csv", text), "--response", "cost")
    assert (found.algorithms, len(found.table), asked) == (ORDER, 8, False)


def test_a_grid_of_two_parameters_is_offered_as_such(tmp_path):
    text = "rate,1,2,4,8\n" + "".join(
        f"{r}," + ",".join(f"{abs(k - 4) + 9 * abs(r - 0.2) + k * r / 99:.3f}" for k in (1, 2, 4, 8)) + "\n"
        for r in (0.1, 0.2, 0.3, 0.4)
    )
    results, asked = readings("analyze", write(tmp_path, "grid.csv", text), "--response", "cost")
    assert asked and results[0].pick.parameters == {"rate": 0.2, "column": 4}


def timings():
    return grid(tool=["gzip", "xz", "zstd"], size=[10, 100, 1000]).assign(
        time=lambda each: each["size"] * each["tool"].map({"gzip": 2, "xz": 5, "zstd": 1}) / 1000
    )


def hyperfine():
    def result(tool, size, time):
        times = [time * each for each in (0.98, 1, 1.02)]
        rest = {"stddev": time / 50, "median": time, "user": time, "system": 0.0, "min": times[0], "max": times[2]}
        return {
            "command": f"{tool} f{size}.bin",
            "mean": time,
            **rest,
            "times": times,
            "exit_codes": [0] * 3,
            "parameters": {"size": str(size)},
        }

    return [result(*row) for row in timings().sort_values("size").itertuples(index=False)]


def export(tool):
    if tool == "hyperfine.json":
        return json.dumps({"results": hyperfine()}, indent=2), "mean"
    if tool == "hyperfine.csv":
        frame = pd.json_normalize(hyperfine()).drop(columns=["times", "exit_codes"])
        return frame.rename(columns={"parameters.size": "parameter_size"}).to_csv(index=False), "mean"
    if tool == "pytest.json":
        entries = [
            {
                "group": None,
                "name": f"test_{t}[{n}]",
                "fullname": f"t.py::test_{t}[{n}]",
                "params": {"size": n},
                "param": str(n),
                "stats": {"min": s / 2, "mean": s, "rounds": 9000 // n},
            }
            for t, n, s in timings().itertuples(index=False)
        ]
        return json.dumps({"machine_info": {"node": "a"}, "benchmarks": entries, "version": "5.1.0"}, indent=1), "mean"
    entries = [
        {
            "name": f"BM_{t}/{n}{end}",
            "run_name": f"BM_{t}/{n}",
            "family_index": len(t),
            "repetition_index": k,
            "iterations": 9000 // n,
            "real_time": s * by * (1 if n > 10 else 1e3),
            "cpu_time": s,
            "time_unit": "s" if n > 10 else "ms",
        }
        for t, n, s in timings().itertuples(index=False)
        for k, end, by in ((0, "", 0.99), (1, "", 1.01), (None, "_mean", 1), (None, "_stddev", 1 / s))
    ]
    return json.dumps({"context": {"caches": [{"level": 1}]}, "benchmarks": entries}, indent=1), "real_time"


@pytest.mark.parametrize("tool", ["hyperfine.json", "hyperfine.csv", "pytest.json", "google.json"])
def test_the_exports_of_timing_tools(tool, tmp_path):
    text, response = export(tool)
    (found, *_), asked = readings("compare", write(tmp_path, tool, text), "--response", response)
    assert not asked and found.table.iloc[:, 0].sort_values().tolist() == pytest.approx([0.02, 0.2, 2])
    assert all(own in name for own, name in zip(["zstd", "gzip", "xz"], found.algorithms, strict=True))
    (found, *_), asked = readings("analyze", tmp_path / tool, "--response", response)
    assert not asked and ["zstd" in level for level in found.pick.parameters.values()] == [True]


def test_a_halving_search_is_judged_on_one_round():
    levels = {"max_depth": [1, 2, 4, 8], "min_samples_leaf": [1, 5, 20, 60]}
    search = HalvingGridSearchCV(DecisionTreeClassifier(random_state=0), levels, random_state=0, factor=2)
    search.fit(*make_classification(800, random_state=1))
    found = analyze(search.cv_results_, "mean_test_score:max")
    assert "--where iter=" in found.provenance["Command"]
    best = {f"param_{name}": value for name, value in search.best_params_.items()}
    assert found.pick.parameters.items() <= best.items()
    assert all(f"{name} = {best[name]}" in " ".join(found.notes) for name in best.keys() - found.pick.parameters.keys())


def runs():
    frame = grid(a=[1, 2], b=["x", "z"], seed=range(6))
    return frame.assign(y=(frame["a"] + (frame["b"] == "z") + noise(frame, size=0.1)).round(4))


@pytest.mark.parametrize("columns", [["a", "b", "seed", "y"], ["a", "b", "y"]])
def test_a_run_in_two_files_counts_once(columns, tmp_path):
    runs()[columns][:20].to_csv(tmp_path / "first.csv", index=False)
    runs()[columns][8:].to_csv(tmp_path / "second.csv", index=False)
    found = analyze(read_table(sorted(tmp_path.iterdir())), "y")
    assert verdict(found) == verdict(analyze(runs()[columns], "y")) and found.runs == 24


def test_a_run_with_two_results_is_named(tmp_path):
    runs().to_csv(tmp_path / "first.csv", index=False)
    runs()[3:4].eval("y = y + 0.01").to_csv(tmp_path / "second.csv", index=False)
    (note,) = [each for each in analyze(read_table(sorted(tmp_path.iterdir())), "y").notes if "unlike results" in each]
    assert "line 5 of" in note and "first.csv" in note and "line 2 of" in note and "second.csv" in note


def test_means_among_the_seeds_are_left_out_and_a_level_named_mean_is_not():
    means = runs().groupby(["a", "b"], as_index=False)["y"].mean().assign(seed="mean")
    assert verdict(analyze(pd.concat([runs(), means]), "y")) == verdict(analyze(runs(), "y"))
    frame = grid(pooling=["mean", "max", "first", "last", "random"], seed=range(5))
    assert analyze(frame.assign(y=(frame["pooling"] != "mean") + noise(frame, size=0.1)), "y").pick.parameters == {
        "pooling": "mean"
    }


def test_a_parameter_of_one_algorithm_does_not_hide_the_algorithm():
    frame = pd.concat(
        [grid(alg=["sa"], T=[1, 5], seed=range(4)), grid(alg=["ga"], T=[np.nan], seed=range(4))], ignore_index=True
    )
    assert analyze(frame.assign(y=(frame["alg"] == "sa") + noise(frame, size=0.1)), "y").pick.parameters == {
        "alg": "ga"
    }


def test_an_array_that_lost_a_row_keeps_its_factors():
    frame = grid(a=[-1, 1], b=[-1, 1], d=[-1, 1]).eval("e = a * b * d").eval("f = a * b")[1:]
    assert list(analyze(frame.assign(y=frame.sum(axis=1) + noise(frame, size=0.01)), "y").pick.evidence) == list(
        "abdef"
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "b=y"}, "no row has 'y' in the column 'b'"),
        ({"where": "a>=1"}, "Give a column and a value"),
        ({"where": ["a=1", "a!=1"]}, "has no row with"),
        ({"where": "c=1"}, "has no column 'c'"),
        ({"split": "b={u}/{v}"}, "no b is like"),
        ({"split": "b={u}{v}"}, "text between them"),
        ({"split": "b={a}"}, "has a column 'a' already"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        analyze(runs(), "y", **options)


def test_names_with_commas_and_dashes_survive_the_printed_command(tmp_path):
    frame = pd.DataFrame(
        {"instance": list("abcdefg"), "GA, tuned": range(7), "-O3": range(1, 8), "it's": range(9, 2, -1)}
    )
    frame.to_csv(tmp_path / "a b.csv", index=False)
    assert (
        outcome(outcome(["compare", tmp_path / "a b.csv"]).provenance["Command"]).algorithms
        == compare(frame).algorithms
    )
