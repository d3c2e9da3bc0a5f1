"""Each number that the table reader decides by, with an input just to either side of it."""

import ast
import importlib
import pkgutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import analysis.tables
from analysis import InputError, analyze, compare, read_table
from analysis.tables.guess.column import Column
from analysis.tables.guess.crossing import Evenness
from analysis.tables.load.levels import settle_empty_cells, stray_rows
from analysis.tables.load.values import is_text

from ..simulated import grid, noise
from .commands import suggested

CHECKS = {}


def decides(threshold, one, other):
    """The function is true of `one` and false of the `other`."""

    def register(function):
        CHECKS[threshold] = lambda folder: function(one, folder) and not function(other, folder)
        return function

    return register


def is_refused(function, *arguments, **options):
    try:
        function(*arguments, **options)
    except InputError:
        return True
    return False


def with_cost(frame, by="a"):
    return frame.assign(cost=10 + pd.factorize(frame[by])[0] + noise(frame, size=0.1))


def saved(frame, folder):
    frame.to_csv(folder / "runs.csv", index=False)
    return read_table(folder / "runs.csv")


@decides("load.levels._MANY_LEVELS", 11, 12)
def empty_cells_are_a_level(levels, _):
    return settle_empty_cells(pd.DataFrame({"a": [None, *range(levels)] * 2}), ["a"], []).with_empty_level


@decides("load.levels._RUNS_PER_MISTAKE", 4, 3)
def a_lone_level_is_a_stray(runs, _):
    return len(stray_rows(np.array([0, *[1, 2] * runs])))


@decides("load.levels._MOST_PAIRED", 18, 19)
def two_parents_are_found_after(others, _):
    frame = grid(p=[0, 1], q=[0, 1], k=range(4))
    frame = pd.DataFrame({f"c{i}": frame["k"] for i in range(others)}).assign(p=frame["p"], q=frame["q"])
    frame["child"] = np.where(frame["p"] & frame["q"], np.nan, 1)
    return not settle_empty_cells(frame, list(frame), []).with_empty_level


@decides("load.values.EXACT_INTEGERS", 2**53, 2**53 - 2)
def an_id_stays_text(number, folder):
    return isinstance(saved(pd.DataFrame({"id": [number, 1], "y": [1, 2]}), folder)["id"].iloc[0], str)


@decides("load.values._LARGEST", 1.1e150, 0.9e150)
def a_result_is_too_large(value, _):
    return is_refused(compare, pd.DataFrame({"instance": list("pq"), "A": [1.5, value], "B": [2.5, 3.5]}))


@decides("load.values._CELLS_JUDGED", 900, 1100)
def words_outweigh_the_first_numbers(numbers, _):
    return is_text(pd.Series(["1"] * numbers + ["word"] * 3000))


@decides("load.files._MOST_LEVELS", 48, 49)
def versions_stay_text_beside(others, folder):
    return "3.10" in list(saved(pd.DataFrame({"v": ["3.1", "3.10", *range(10, 10 + others)], "y": 1}), folder)["v"])


@decides("settle.MOST_READINGS", 4, 5)
def each_measure_has_a_command(measures, _):
    with pytest.raises(InputError) as question:
        analyze(with_cost(grid(a=[1, 2], metric=list("vwxyz")[:measures], seed=range(2))), "cost")
    return len(suggested(question.value)) == measures


@decides("settle._MOST_TRIED", 8, 9)
def the_last_of_so_many_readings_is_tried(count, _):
    frame = with_cost(grid(a=[1, 2], seed=range(8)))
    flags = {f"{name}_status": np.where(frame["seed"] == 0, f"odd {name}", "ok") for name in "bcdefghi"[: count - 1]}
    frame = frame.assign(**flags, z_status=np.where(frame["a"] == 1, "bad", "ok"))
    return any("'bad'" in each.condition for each in analyze(frame, "cost", factors=["a"]).other_readings)


@decides("settle._MOST_ROWS_TRIED", 100_000, 100_002)
def a_second_reading_is_analysed(rows, _):
    frame = with_cost(
        grid(algorithm=[1, 2], instance=range(2), seed=range(25_001)).sort_values("seed")[:rows], "algorithm"
    )
    frame = frame.drop(columns="seed").assign(metric=np.resize(["error"] * 4 + ["seconds"] * 4, rows))
    found = compare(frame, response="cost", algorithm="algorithm", instance="instance").other_readings
    return all(each.advice for each in found)


@decides("exports.tuners._AS_ROUNDED", 0.0008, 0.0012)
def folds_belong_to_a_mean_that_is_off_by(error, _):
    frame = pd.DataFrame({"param_C": [1, 2], "split0_test_score": [0.5, 0.7], "split1_test_score": [0.6, 0.9]})
    return "fold" in analyze(frame.assign(mean_test_score=[0.55 + error, 0.8]), "mean_test_score").roles


def wide_with(rows, results):
    table = pd.DataFrame(results).rename(columns="ABCDEFGHIJ".__getitem__)
    return pd.concat([table.set_axis([f"p{i}" for i in table.index]), pd.DataFrame(rows, table.columns).T])


def loses_a_row(table, name):
    try:
        return f"instance!={name}" in compare(table).provenance["Command"]
    except InputError:
        return False


@decides("guess.summaries.CHANCE_IF_NAMED", 120, 84)
def a_mean_agrees_too_well_for_chance(spread, _):
    return loses_a_row(wide_with({"Mean": [100 + spread / 2, 7]}, [[100, 7], [100 + spread, 7]] * 2), "Mean")


@decides("guess.summaries.CHANCE", 24_000, 16_000)
def a_mean_with_no_known_name_does(spread, _):
    return loses_a_row(wide_with({"Mittel": [9e4 + spread / 2, 7]}, [[9e4, 7], [9e4 + spread, 7]] * 2), "Mittel")


@decides("guess.summaries._LEAST_AGREEING", 3, 2)
def a_mean_of_so_many_columns_in_ten_is_one(agreeing, _):
    results = np.random.default_rng(0).uniform(10, 90, (5, 10)).round(3)
    return loses_a_row(wide_with({"Mean": results.mean(axis=0) + (np.arange(10) >= agreeing)}, results), "Mean")


@decides("guess.summaries._LONGEST_FOOT", 7, 8)
def a_sum_is_found_above_so_many_rows(below, _):
    results = np.random.default_rng(0).uniform(10, 90, (5, 3)).round(3)
    rows = {"Summe": results.sum(axis=0)} | {name: results[0] + i + 1 for i, name in enumerate("ghijklmn"[:below])}
    return loses_a_row(wide_with(rows, results), "Summe")


@decides("guess.summaries._OTHER_SCALE", 4.0, 6.0)
def ranks_are_on_another_scale(rank, _):
    return loses_a_row(wide_with({"Rank": [rank, rank]}, [[10, 11], [13, 10], [17, 19], [12, 14]]), "Rank")


@decides("guess.responses._OTHER_SCALE", 14, 9)
def values_are_of_two_measures(times, _):
    frame = with_cost(grid(a=[1, 2], what=["p", "q"], seed=range(3)))
    return is_refused(
        analyze, frame.assign(value=frame.pop("cost") * np.where(frame["what"] == "q", times, 1)), "value"
    )


@decides("guess.design._IN_STEP", 0.05, 0.25)
def a_column_that_follows_the_response_is_a_result(size, _):
    frame = pd.DataFrame(np.random.default_rng(0).random((40, 2)), columns=["u", "v"])
    return "v" not in analyze(frame.assign(cost=frame["v"] + noise(frame, size=size)), "cost").pick.evidence


@decides("guess.crossing.FEW_LOST", 0.18, 0.22)
def a_design_has_lost_few_runs(statistic, _):
    return Evenness(statistic, 2).by_design


@decides("guess.crossing.TOO_EVEN", 6.8, 7.1)
def chance_is_seldom_as_even(statistic, _):
    return Evenness(statistic, 20).by_design  # the 0.3% point of chi-squared on 20 df is 6.9


@decides("guess.algorithms._SHARED", 3, 1)
def values_that_both_algorithms_met_make_an_instance(shared, _):
    own = [
        grid(algorithm=[name], w=range(10 + start, 14 + start), seed=range(3))
        for name, start in (("A", 0), ("B", 4 - shared))
    ]
    frame = with_cost(pd.concat(own, ignore_index=True), "algorithm")
    return "--instance w" in compare(frame, response="cost", blank="failed").provenance["Command"]


@decides("guess.algorithms._LEAST_CHANGES", 6, 5)
def steps_are_enough_to_show_traces(steps, _):
    frame = grid(algorithm=["A", "B"], instance=["p", "q"], evaluations=range(100, 100 * steps + 1, 100))
    return (
        "--trace"
        in compare(frame.assign(cost=900 - frame["evaluations"] + noise(frame)), response="cost").provenance["Command"]
    )


@decides("apply.repeats.LEAST_STEPS", 3, 2)
def a_fall_in_the_effort_begins_a_run(steps, _):
    frame = grid(algorithm=["A", "B"], instance=["p", "q"], k=range(6), t=range(steps)).drop(columns="k")
    found = compare(frame.assign(cost=9 - frame["t"] + noise(frame, size=0.1)), response="cost", trace="t")
    return len(found.per_instance) > 0


@decides("guess.failures._FAR_FROM_ZERO", 3.5, 2.5)
def minus_one_may_stand_for_a_failure(least, _):
    return is_refused(analyze, grid(a=[1, 2], seed=range(3)).assign(y=[-1, least, 5, 6, 7, 8]), "y")


@decides("guess.packed._LEAST_FILLED", 8, 7)
def the_parts_of_a_name_are_crossed(names, _):
    frame = grid(n=[10, 20, 30, 40, 50], a=["x", "y"]).drop([0, 3, 4][: 10 - names])
    frame = with_cost(frame).assign(case=lambda each: each.pop("a") + "/" + each.pop("n").astype(str))
    return not is_refused(compare, frame, response="cost", blank="drop")


@decides("guess.factors._WIDE_RANGE", 40, 35)
def sizes_up_to_this_are_instances(largest, _):
    frame = with_cost(grid(a=["x", "z"], n=[10, 20, largest], seed=range(2))).eval("cost = cost * n")
    return analyze(frame, "cost").roles["n"] == "instance"


@decides("guess.layout._OFF", 3.0, 1.6)
def a_column_so_many_times_off_may_be_no_algorithm(times, _):
    results = np.random.default_rng(3).uniform(9.5, 10.5, (12, 4)) * [1, 1, 1, times]
    return bool(compare(wide_with({}, results)).other_readings)


@decides("guess.column.FEW_LEVELS", 6, 7)
def so_many_round_values_may_be_levels(count, _):
    return not Column("a", pd.Series(10.0 ** np.arange(count))).scattered


@decides("guess.column._LEAST_STAR", 9, 8)
def so_many_runs_may_be_a_star(runs, _):
    return Column("a", pd.Series([1, 1, 3, 3, *[2] * (runs - 4)])).is_star


@decides("guess.column._ASYMMETRY", 0.04, 0.06)
def a_star_s_centre_may_be_off_by(error, _):
    return Column("a", pd.Series([0, 0, 10, 10, *[5 + error] * 5])).is_star


@decides("guess.roles._RECURS", 7, 9)
def so_many_seeds_in_ten_rows_recur(seeds, _):
    frame = with_cost(pd.DataFrame({"a": np.repeat([10, 20], 5), "seed": 7 * (np.arange(10) % seeds)}))
    return "--paired seed" in compare(frame, response="cost", algorithm="a", blank="failed").provenance["Command"]


@decides("apply.algorithm_runs._SEVERAL", 3, 2)
def one_run_is_a_constant_beside_so_many(runs, _):
    frame = with_cost(pd.DataFrame({"algorithm": ["once", *["often"] * runs]}), "algorithm")
    return "constant" in " ".join(compare(frame, response="cost").all_notes)


def share_tested(folds):
    frame = with_cost(grid(algorithm=["a", "b"], fold=range(folds)), "algorithm")
    return compare(frame, response="cost").samples.runs.test_share


@decides("apply.folds._MOST_FOLDS", 10, 12)
def so_many_folds_are_one_round(folds, _):
    return share_tested(folds) == 1 / folds


@decides("apply.folds._USUAL_FOLDS", 50, 10)
def several_rounds_have_five_folds_each(folds, _):
    return share_tested(folds) == 1 / 5


@decides("apply.notes._SURVIVOR_ALPHA", (5, 3), (10, 3))
def blanks_gather_at_one_level(counts, _):
    runs, blank = counts  # Fisher's p is 1/12 and 2/19
    frame = with_cost(grid(a=[1, 2], seed=range(runs)))
    frame.loc[frame.eval(f"a == 1 and seed < {blank}"), "cost"] = np.nan
    return any("survivors" in note for note in analyze(frame, "cost").notes)


def thresholds():
    """The numbers that the modules of analysis.tables give a name."""
    for found in pkgutil.walk_packages(analysis.tables.__path__, "analysis.tables."):
        module = importlib.import_module(found.name)
        assigned = [node for node in ast.parse(Path(module.__file__).read_text()).body if isinstance(node, ast.Assign)]
        names = [each.id for node in assigned for each in ast.walk(node.targets[0]) if isinstance(each, ast.Name)]
        prefix = found.name.removeprefix("analysis.tables.")
        yield from (f"{prefix}.{name}" for name in names if type(getattr(module, name)) in (int, float))


def test_every_threshold_has_its_inputs():
    assert set(thresholds()) == set(CHECKS)


@pytest.mark.parametrize("threshold", CHECKS)
def test_a_threshold_lies_between_its_inputs(threshold, tmp_path):
    assert CHECKS[threshold](tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("times", [2, 0.5])
@pytest.mark.parametrize("threshold", CHECKS)
def test_doubled_or_halved_it_does_not(threshold, times, tmp_path, monkeypatch):
    module, _, name = f"analysis.tables.{threshold}".rpartition(".")
    value = getattr(sys.modules[module], name)
    for each in [own for key, own in sys.modules.items() if key.startswith("analysis.tables")]:
        if getattr(each, name, None) is value:
            monkeypatch.setattr(each, name, type(value)(value * times))
    assert not CHECKS[threshold](tmp_path)
