"""Tables that invite a wrong reading. Each is read rightly, or the right reading is among those shown."""

import json

import numpy as np
import pandas as pd
import pytest

from analysis import analyze, compare, read_table

from ...support import write
from ..simulated import grid, noise
from .commands import readings
from .test_shapes import ORDER, hyperfine

NAMES = ["alder", "birch", "cedar", "elm", "fir", "hazel", "larch", "oak"]
CODES = {name: str(code) for code, name in enumerate(ORDER)}


def long(**more):
    frame = grid(algorithm=ORDER, instance=NAMES, **more)
    level = frame["instance"].map(NAMES.index) * 20 + 100
    return frame.assign(cost=(level + 4 * frame["algorithm"].map(ORDER.index) + noise(frame, size=0.3)).round(2))


def wide():
    return long().pivot(index="instance", columns="algorithm", values="cost")[ORDER].reset_index()


def with_foot(*rows):
    return pd.concat([wide(), pd.DataFrame(rows, columns=wide().columns)])


def metric_rows():
    seconds = long().assign(cost=lambda each: (700 - each["cost"]).round(1), what="seconds")
    return pd.concat([long().assign(what="tour"), seconds]).rename(columns={"cost": "value"})


def with_a_flag():
    frame = long(seed=range(3))
    lost = (frame["algorithm"] == "SA") & (frame["seed"] > 0)
    return frame.assign(gefunden=np.where(lost, "nein", "ja"), cost=frame["cost"].where(~lost, 0))


def runs_in_columns():
    table = long(seed=[1, 2, 3]).pivot(index="instance", columns=["algorithm", "seed"], values="cost")
    return table.set_axis([f"{name}_run{seed}" for name, seed in table], axis=1).reset_index()


TABLES = {
    "a size among short names": (lambda: wide().assign(**{"|V|": range(50, 130, 10)}), []),
    "an improvement": (lambda: wide().assign(**{"Improvement (%)": [30, 41, 28, 55, 33, 47, 29, 36.5]}), []),
    "counts beside the results": (
        lambda: wide().assign(Kapazität=range(1000, 9000, 1000), Wert=range(5011, 13011, 1000)),
        [],
    ),
    "a year beside transposed results": (
        lambda: wide().set_index("instance").T.rename_axis("method").assign(Year=[2011, 1999, 2004]).reset_index(),
        [],
    ),
    "a metric column with no telling name": (metric_rows, ["--response", "value"]),
    "a flag in another language": (with_a_flag, ["--response", "cost"]),
    "numbered instances under an odd name": (
        lambda: (
            long()
            .assign(instance=lambda each: "g" + each["instance"].map(NAMES.index).astype(str))
            .rename(columns={"algorithm": "wer", "instance": "wo"})
        ),
        ["--response", "cost"],
    ),
    "algorithms as codes": (
        lambda: long().rename(columns={"algorithm": "mode", "instance": "trace"}).replace({"mode": CODES}),
        ["--response", "cost"],
    ),
    "a measure for each instance": (
        lambda: long().assign(metric=lambda each: np.where(each["instance"] < "o", "rmse", "mae")),
        ["--response", "cost"],
    ),
    "runs in columns": (runs_in_columns, []),
    "a mean and a sum in other languages": (
        lambda: with_foot(["Mittelwert", *wide()[ORDER].mean().round(2)], ["合計", *wide()[ORDER].sum().round(2)]),
        [],
    ),
    "wins, ties and losses": (
        lambda: with_foot(["Mean", *wide()[ORDER].mean().round(2)], ["W/T/L", "-", "0/0/8", "0/0/8"]),
        [],
    ),
    "numbered rows": (
        lambda: wide().assign(**{"No.": range(1, 9)})[["No.", "instance", *ORDER]],
        ["--response", "cost"],
    ),
    "means and deviations from pandas": (
        lambda: long(seed=range(3)).groupby(["algorithm", "instance"])[["cost"]].agg(["mean", "std"]).to_csv(),
        ["--response", "cost"],
    ),
    "sizes as headers": (
        lambda: wide().set_index("instance").T.set_axis(range(10, 90, 10), axis=1).rename_axis("solver").reset_index(),
        [],
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_comparison(name, tmp_path):
    table, options = TABLES[name][0](), TABLES[name][1]
    path = write(tmp_path, "table.csv", table if isinstance(table, str) else table.to_csv(index=False))
    results, _ = readings("compare", path, *options)
    order = list(CODES.values()) if "codes" in name else ORDER
    assert (order, len(NAMES)) in [(each.algorithms, len(each.table)) for each in results]


def test_an_algorithm_may_be_named_like_a_statistic(tmp_path):
    frame = long().rename(columns={"algorithm": "structure"})
    frame = pd.concat([frame, frame.query("structure == 'SA'").eval("cost = cost + 9").assign(structure="Min Heap")])
    (found, *_), asked = readings(
        "compare", write(tmp_path, "table.csv", frame.to_csv(index=False)), "--response", "cost"
    )
    assert found.algorithms == [*ORDER, "Min Heap"] and not asked


def test_names_for_the_rows_are_the_factor_if_nothing_else_is(tmp_path):
    times = [256.0, 644.5, 167.3, 109.8, 397.0, 148.9, 812.4, 421.3]
    frame = pd.DataFrame({"recherche": NAMES, "min_ms": times, "cost": np.multiply(times, 1.1), "ram": [7, 8] * 4})
    (found, *_), _ = readings("analyze", write(tmp_path, "table.csv", frame.to_csv(index=False)), "--response", "cost")
    assert found.pick.parameters == {"recherche": "elm"}


def test_a_number_that_tells_rows_apart_is_part_of_the_instance(tmp_path):
    frame = (
        wide().rename(columns=lambda name: f"cost {name}" if name in ORDER else name).assign(instance=list("xy") * 4)
    )
    frame.insert(1, "parts", [2, 2, 3, 5, 5, 16, 16, 7])
    frame = frame.assign(**{f"depth {name}": frame[f"cost {name}"] * 3 for name in ORDER})
    (found, *_), _ = readings("compare", write(tmp_path, "table.csv", frame.to_csv(index=False)), "--response", "cost")
    assert (found.algorithms, len(found.table)) == (ORDER, 8)


def test_a_short_random_search_keeps_its_factors(tmp_path):
    draws = pd.DataFrame(np.random.default_rng(0).random((6, 4)).round(4), columns=["cost", "a", "b", "c"])
    by_name = {f"trial {number}": row for number, row in enumerate(draws.to_dict("records"))}
    for path in (write(tmp_path, "t.csv", draws.to_csv(index=False)), write(tmp_path, "t.json", json.dumps(by_name))):
        results, _ = readings("analyze", path, "--response", "cost")
        assert ["a", "b", "c"] in [list(each.pick.parameters) for each in results]


def test_a_command_that_exits_with_an_error_has_failed(tmp_path):
    results = [each | {"exit_codes": [0, 1, 1]} if "zstd" in each["command"] else each for each in hyperfine()]
    path = write(tmp_path, "times.json", json.dumps({"results": results}))
    for response in ("mean", "median"):
        (found, *_), _ = readings("compare", path, "--response", response)
        assert "zstd" in found.algorithms[-1]


def test_statuses_with_commas_survive_the_printed_command(tmp_path):
    frame = long().assign(status=lambda each: np.where(each["algorithm"] == "PSO", "no, sorry", "ok"))
    path = write(tmp_path, "table.csv", frame.to_csv(index=False))
    (found, *_), _ = readings("compare", path, "--response", "cost", "--failed", "no, sorry")
    assert found.algorithms[-1] == "PSO" and found.provenance["Command"].count("--failed") == 1


def test_numbered_problems_are_not_picked_among(tmp_path):
    frame = long(seed=range(2)).assign(netz=lambda each: "g" + each.pop("instance").map(NAMES.index).astype(str))
    results, _ = readings("analyze", write(tmp_path, "table.csv", frame.to_csv(index=False)), "--response", "cost")
    assert {"algorithm": "PSO"} in [each.pick.parameters for each in results]


@pytest.mark.parametrize("verb", ["analyze", "compare"])
def test_a_file_for_each_instance(verb, tmp_path):
    for name, part in long(seed=range(3)).groupby("instance"):
        part.drop(columns="instance").to_csv(tmp_path / f"{name}.csv", index=False)
    stated = ["--instance", "file"] if verb == "analyze" else []
    (found, *_), _ = readings(verb, *sorted(tmp_path.iterdir()), "--response", "cost", *stated)
    assert "--instance file" in found.provenance["Command"]
    assert "unlike results" not in " ".join(found.all_notes if verb == "compare" else found.notes)


@pytest.mark.parametrize(
    "keys",
    [{"w": [3, 9, 27, 81, 243, 729, 2187, 6561]}, {"u": [7, 7, 7, 7, 13, 13, 13, 13], "w": [3, 19, 5, 71] * 2}],
    ids=["equal ratios", "a grid"],
)
def test_chosen_numbers_name_the_rows_of_a_wide_table(keys):
    table = pd.concat([pd.DataFrame(keys).add_prefix("col_"), wide()[ORDER]], axis=1)
    table = table[[*ORDER[:1], *table.columns.drop(ORDER[:1])]] if len(keys) == 1 else table
    assert compare(table).algorithms == ORDER


def test_an_algorithm_with_whole_results_is_no_key():
    table = wide().assign(instance=list("aabbccdd"), PSO=[100, 120, 141, 160, 183, 200, 222, 240])
    assert compare(table).algorithms == ORDER


def test_columns_of_one_measure_keep_their_whole_names():
    table = wide().rename(columns={name: f"{name} cost" for name in ORDER})
    assert compare(table, response="cost").algorithms == [f"{name} cost" for name in ORDER]


def test_a_column_is_not_doubted_for_standing_apart_where_the_others_disagree_too(tmp_path):
    table = wide().assign(SA=[250, 100, 230, 130, 140, 240, 150, 120], odd=[30, 41, 28, 35, 33, 47, 29, 26.5])
    assert not readings("compare", write(tmp_path, "table.csv", table.to_csv(index=False)))[1]


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        ('size,y\n"64,64",1.5\n"64,64",1.6\n"32,8",2.5\n"32,8",2.6\n', {"64,64", "32,8"}),
        ("size;y\n1,5;1,5\n1,5;1,6\n2,5;2,5\n2,5;2,6\n", {1.5, 2.5}),
        ("size;y\n1,5;15\n1,5;16\n2,5;25\n2,5;26\n", {1.5, 2.5}),
        ("size;y\n64,64;1.5\n64,64;1.6\n32,8;2.5\n32,8;2.6\n", {"64,64", "32,8"}),
        ("size,y\nNA,1\nEU,2\nUS,3\n", {"NA", "EU", "US"}),
    ],
)
def test_levels_keep_their_meaning(text, levels, tmp_path):
    assert set(read_table(write(tmp_path, "table.csv", text))["size"]) == levels


def test_a_result_that_ends_like_the_response_is_no_factor():
    frame = pd.DataFrame(np.random.default_rng(1).random((20, 3)).round(4), columns=["a", "b", "start_wer"])
    assert list(analyze(frame.assign(final_wer=frame["a"] + frame["b"]), "final_wer").pick.parameters) == ["a", "b"]


def test_a_counter_named_like_a_label_is_shown_as_a_factor(tmp_path):
    frame = grid(a=[1, 2], id=[1, 2, 3, 4])
    frame = frame.assign(y=frame["a"] + frame["id"] + noise(frame, size=0.01))
    results, _ = readings("analyze", write(tmp_path, "table.csv", frame.to_csv(index=False)), "--response", "y")
    assert [each.pick.parameters for each in results] == [{"a": 1}, {"a": 1, "id": 1}]


def test_the_first_response_says_which_runs_failed_and_a_column_of_errors_is_not_it():
    frame = grid(a=[1, 2], seed=range(5)).assign(error=0.5)
    frame = frame.assign(y=(frame["a"] + noise(frame, size=0.1)).astype(object), z=1.0 + frame["seed"] * frame["a"])
    frame.loc[0, "y"] = "failed"
    assert analyze(frame, ["y", "z"], factors=["a"]).failures["failed"].sum() == 1
