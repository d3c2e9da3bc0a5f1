import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import event, example, given, settings
from hypothesis import strategies as st

import doe
from analysis import InputError, analyze, compare, read_table

from ..simulated import grid, noise
from .commands import shown

EXTRAS = {
    "StdOrder": lambda frame, rng: np.arange(len(frame)),
    "Run ID": lambda frame, rng: [f"{each:x}" for each in rng.integers(2**40, size=len(frame))],
    "Start Time": lambda frame, rng: pd.date_range("2026-01-01", periods=len(frame), freq="min"),
    "Pattern": lambda frame, rng: frame["pop"].astype(str) + "/" + frame["algo"] + frame["mut"].astype(str),
    "note": lambda frame, rng: rng.choice(["", "", "rerun", "slow node"], len(frame)),
    "host": lambda frame, rng: rng.choice(["n1", "n2", "n3"], len(frame)),
    "user": lambda frame, rng: "me",
    "runtime": lambda frame, rng: (frame["pop"] * rng.uniform(1, 2, len(frame))).round(2),
    "evaluations": lambda frame, rng: frame["pop"] * 100,
    "rank": lambda frame, rng: frame["cost"].rank(),
    "converged": lambda frame, rng: frame["cost"] < frame["cost"].median(),
    "restarts": lambda frame, rng: rng.poisson(1, len(frame)),
    "improved": lambda frame, rng: rng.random(len(frame)) < 0.5,
    "tour": lambda frame, rng: (frame["cost"] * 3 + rng.normal(size=len(frame))).round(3),
    "val_acc": lambda frame, rng: rng.random(len(frame)).round(3),
}
CELLS = [str, "{} ms".format, "{}%".format]
WORDS = ["TIMEOUT", "TO", "OOM", "error", "Crashed", "killed", "PRUNED", "FAILED"]


def clean_table(rng, seeded):
    frame = grid(pop=[50, 100], algo=["ga", "sa", "ts"], mut=[0.01, 0.1], seed=range(4))
    effects = 100 / frame["pop"] * 3 + frame["algo"].map({"ga": 2, "sa": 0, "ts": 4}) + 20 * frame["mut"]
    frame["cost"] = (effects + rng.normal(0, 0.3, len(frame))).round(2)
    return frame if seeded else frame.drop(columns="seed")


def verdict(result):
    return result.pick.parameters, {name: (why.reason, round(why.p, 9)) for name, why in result.pick.evidence.items()}


@settings(max_examples=18)
@given(
    seed=st.integers(0, 10**6),
    seeded=st.booleans(),
    extras=st.lists(st.sampled_from(list(EXTRAS)), unique=True),
    failure=st.none() | st.tuples(st.sampled_from(WORDS), st.sampled_from(["cost", "Status", "state"])),
    cell=st.sampled_from(CELLS),
    form=st.sampled_from(["csv", "semicolons", "jsonl", "csv.gz", "files", "hash"]),
)
@example(
    seed=16,
    seeded=True,
    extras=[
        "tour",
        "converged",
        "rank",
        "user",
        "improved",
        "Run ID",
        "host",
        "evaluations",
        "runtime",
        "Pattern",
        "restarts",
        "Start Time",
        "note",
        "val_acc",
        "StdOrder",
    ],
    failure=("FAILED", "Status"),
    cell=CELLS[1],
    form="semicolons",
).via("a flag that chance crossed with another column")
@pytest.mark.slow
def test_extra_columns_and_spellings_never_give_another_verdict(seed, seeded, extras, failure, cell, form):
    rng = np.random.default_rng(seed)
    clean = clean_table(rng, seeded)
    messy = clean.assign(cost=clean["cost"].map(cell))
    if failure:
        (word, column), failed = failure, np.isin(clean.index, rng.choice(len(clean), 2))
        messy[column] = np.where(failed, word, messy["cost"] if column == "cost" else "Finished")
        messy["cost"] = messy["cost"] if column == "cost" else messy["cost"].where(~failed, cell(0.0))
    for name in extras:
        messy.insert(rng.integers(messy.shape[1] + 1), name, EXTRAS[name](clean, rng))
    expected = verdict(analyze(clean.assign(status=np.where(failed, "failed", "ok")) if failure else clean, "cost"))

    with tempfile.TemporaryDirectory() as folder:
        try:
            found = verdict(analyze(read_table(saved(messy, form, Path(folder))), "cost"))
        except InputError as error:
            event("refused")
            assert "--ignore" in str(error) and any(name in str(error) for name in (*extras, "file"))
        else:
            assert found == expected


def saved(frame, form, folder):
    path = folder / f"runs.{form}"
    if form == "jsonl":
        frame.to_json(path, orient="records", lines=True, date_format="iso")
    elif form == "files":
        for part in range(2):
            frame[part::2].to_csv(folder / f"job{part}.csv", index=False)
        return sorted(folder.iterdir())
    elif form == "hash":
        path.write_text("# made by a script\n# " + frame.to_csv(index=False))
    elif form == "semicolons":
        frame.assign(cost=frame["cost"].str.replace(".", ",")).to_csv(path, sep=";", decimal=",")
    else:
        frame.to_csv(path)
    return path


def runs(**more):
    frame = grid(a=[1, 2], b=["x", "z"], seed=range(5))
    return frame.assign(y=frame["a"] + (frame["b"] == "z") + noise(frame, size=0.1), **more)


def test_an_unknown_status_is_asked_about():
    frame = runs(status=["INFEASIBLE"] * 5 + ["OPTIMAL"] * 15)
    with pytest.raises(InputError, match=r"(?s)'INFEASIBLE' is not known \(row 0, column 'status'\).*--ok.*--failed"):
        analyze(frame, "y")
    assert analyze(frame, "y", ok=["infeasible"]).pick.parameters == {"a": 1, "b": "x"}
    assert analyze(frame, "y", failed=["infeasible"]).pick.parameters != {"a": 1, "b": "x"}


def test_a_flag_that_may_mark_failures_is_asked_about_only_if_it_matters():
    with pytest.raises(InputError, match=r"(?s)--ignore solved.*--status solved"):
        analyze(runs(solved=[False] * 5 + [True] * 15), "y")
    assert analyze(runs(solved=[True] * 15 + [False] * 5), "y").pick.parameters == {"a": 1, "b": "x"}


def test_blank_responses_that_gather_at_one_level_get_a_warning():
    frame = grid(a=[1, 2], seed=range(10))
    frame["y"] = np.where(frame.eval("a == 1 & seed < 5"), np.nan, noise(frame))
    assert any("5 of the 10 runs with a = 1" in note and "survivors" in note for note in analyze(frame, "y").notes)


def test_files_that_may_be_a_factor_are_shown_as_one(tmp_path):
    for name, shift in (("old", 5), ("new", 0)):
        runs().eval(f"y = y + {shift}").to_csv(tmp_path / f"{name}.csv", index=False)
    frame = read_table(sorted(tmp_path.iterdir()))
    assert "`--factors a,b,file` gives a = 1, b = x, file = new" in shown(analyze(frame, "y"))
    assert analyze(frame, "y", factors=["a", "b", "file"]).pick.parameters["file"] == "new"


@pytest.mark.parametrize("replications", [1, 3])
@pytest.mark.parametrize(
    ("design", "count", "levels"),
    [
        ({"kind": "plackett-burman"}, 9, [0, 1]),
        ({"kind": "fractional", "resolution": 3}, 7, [0, 1]),
        ({"kind": "screening"}, 5, [1, 2, 4]),
        ({"kind": "definitive-screening"}, 6, {"low": 0.0, "high": 1.0}),
        ({"kind": "latin-hypercube"}, 3, {"low": 0.0, "high": 1.0}),
        ({"kind": "full", "center_points": True}, 3, [0.0, 1.0]),
    ],
)
def test_the_factors_of_our_own_designs_are_found(design, count, levels, replications):
    names = list("abdefghjm")[:count]
    study = doe.Study(
        target="t.py:run", factors=dict.fromkeys(names, levels), responses={"y": "minimize"}, design=design
    )
    frame = pd.DataFrame(list(doe.design(study))).merge(grid(seed=range(replications)), how="cross")
    frame["y"] = frame[names].sum(axis=1) + noise(frame, size=0.01)
    for table in (frame, frame.drop(columns="seed")):
        assert list(analyze(table, "y").pick.evidence) == names


@given(st.integers(0, 10**6), st.sampled_from([0.1, 0.3]), st.booleans())
@settings(max_examples=25)
@pytest.mark.slow
def test_lost_runs_do_not_cost_a_factor_its_role(seed, lost, seeded):
    frame = clean_table(np.random.default_rng(seed), seeded).sample(frac=1 - lost, random_state=seed)
    frame = frame.rename(columns={"pop": "a", "algo": "b", "mut": "d"})
    assert list(analyze(frame, "cost").pick.evidence) == ["a", "b", "d"]


def test_options_win_over_names():
    assert "seed" in analyze(runs(), "y", factors=["a", "seed"]).pick.parameters
    assert analyze(runs(), "y", block="seed").roles["seed"] == "block"
    assert analyze(runs(), "y", unpaired=True).deciding.error_term == "the pooled residual"


@pytest.mark.parametrize(
    ("text", "factors"),
    [
        ("A,B,C,y\n-,-,+,1\n+,-,-,2\n-,+,-,4\n+,+,+,3", "ABC"),
        ("A,B,y\n1,x,1\n,z,2\n2,x,4\n,z,3\n3,x,5\n,z,9", "AB"),
        ("A,B,seed,y\n1,1,1,1\n1,1,2,2\n2,1,1,4\n2,1,2,3\n3,1,1,5\n3,1,2,9\n1,2,1,7\n1,2,2,8", "AB"),
    ],
    ids=["a fraction in signs", "merged cells saved as CSV", "one factor at a time"],
)
def test_factors_that_do_not_fill_a_grid(text, factors):
    assert list(analyze(pd.read_csv(io.StringIO(text)), "y").pick.evidence) == list(factors)


def search(name, values):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"lr": rng.random(40), "dropout": rng.random(40), "hidden": rng.random(40)})
    return frame.assign(**{name: values(frame)}, y=5 * frame["hidden"] + noise(frame, size=0.1)).drop(columns="hidden")


@pytest.mark.parametrize(
    ("frame", "name"),
    [
        (search("time_limit", lambda frame: 500 * frame["hidden"]), "time_limit"),
        (search("n_params", lambda frame: np.exp(frame["hidden"])), "n_params"),
        (pd.concat([runs(machine="A"), runs(machine="B").eval("y = y + 2")]), "machine"),
    ],
)
def test_an_unused_column_that_could_be_a_factor_is_shown_as_one(frame, name):
    assert any(
        f",{name}" in each.options and f"{name} = " in each.advice for each in analyze(frame, "y").other_readings
    )


@pytest.mark.parametrize(("name", "levels"), [("split", ["train", "test"]), ("metric", ["loss", "accuracy"])])
def test_rows_of_unlike_measures_are_asked_about_unless_the_factors_are_stated(name, levels):
    frame = pd.concat([runs(**{name: levels[0]}), runs(**{name: levels[1]}).eval("y = -3 * y")])
    with pytest.raises(InputError, match=f"(?s)what each value measures.*--where {name}={levels[1]}"):
        analyze(frame, "y")
    assert f"`--where {name}={levels[0]}` gives a = 1, b = x" in shown(analyze(frame, "y", factors=["a", "b"]))


def test_a_stand_in_for_infinity_does_not_round_the_rest_away():
    frame = runs()[::-1].reset_index(drop=True)
    frame.loc[0, "y"] = 3.4e38
    assert analyze(frame, "y").pick.parameters == {"a": 1, "b": "x"}


def test_an_accent_in_two_forms_is_one_level():
    frame = pd.DataFrame({"mode": ["sch\u00f6n", "scho\u0308n", "plain", "plain"] * 3, "y": [1, 9, 4, 4.5] * 3})
    assert analyze(frame, "y").pick.parameters == {"mode": "plain"}


@pytest.mark.parametrize("header", ["name", "label", "description", "tried"])
@pytest.mark.parametrize("groups", ["sssddddp", "ssssdddd"])
def test_named_settings_are_not_taken_for_repeats_of_their_group(header, groups):
    names = ["small", "medium", "large", "no dropout", "little dropout", "much dropout", "all dropout", "plain"]
    frame = pd.DataFrame({header: names, "sweep": list(groups), "y": [9, 1, 9, 5, 5.5, 5.1, 5.2, 4]})
    assert f"{header} = medium" in shown(analyze(frame, "y"))


@pytest.mark.parametrize("make", ["run-{:d}".format, "{:x}".format, "2024-01-01 10:{:02d}".format])
def test_ids_beside_uneven_repeats_raise_no_question(make):
    frame = pd.DataFrame({"name": [make(7 * i) for i in range(8)], "mode": [*"sss", *"dddd", "p"]})
    assert analyze(frame.assign(y=[1, 1.1, 0.9, 5, 5.5, 5.1, 5.2, 4]), "y").pick.parameters == {"mode": "s"}


def test_repeats_that_are_numbered_in_another_language_are_noticed():
    frame = pd.DataFrame({"wing": [*"sss", *"lll"] * 2, "paper": [*"a" * 6, *"b" * 6], "Wiederholung": [1, 2, 3] * 4})
    y = np.array([1, 1.1, 0.9, 3.1, 2.9, 3, 1.9, 2, 2.1, 4, 4.1, 3.9])
    assert "`--paired Wiederholung` gives wing = s, paper = a." in shown(analyze(frame.assign(y=y), "y"))
    real = analyze(frame.assign(y=y - frame["Wiederholung"]), "y")
    assert real.pick.parameters["Wiederholung"] == 3


def test_benchmarks_that_may_be_the_work_and_not_the_code_are_shown_as_instances():
    frame = pd.DataFrame({"Benchmark": ["get"] * 3 + ["put"] * 3, "Mode": "avgt", "Score": [3, 2, 1, 33, 31, 30]})
    found = analyze(frame.assign(**{"Unit": "ns/op", "Param: load": [0.5, 0.75, 0.9] * 2}), "Score")
    assert "`--instance Benchmark` gives Param: load = 0.9." in shown(found)


@pytest.mark.parametrize(
    "text",
    [
        "algo,run1,run2,run3\nA,1,1.2,1.1\nB,2,2.1,2.3\nC,3,3.3,3.2\nD,1,1,1.5\nTotal,7,7.6,8.1",
        "algo,run1,run2,run3\nA,1,1.2,1.1\nB,2,2.1,2.3\nC,3,3.3,3.2\nMean,2,2.2,2.2",
        "algo,score\nA,1\nA,1.2\nA,1.1\nC,2\nC,2.1\nC,2.3\nTotal,9.7",
        "algo,score\nA,2\nB,2.5\nC,3\nD,2.2\nSum,9.7",
    ],
)
def test_a_summary_at_the_foot_is_never_picked_among_the_algorithms(text):
    try:
        result = analyze(pd.read_csv(io.StringIO(text)), "score:max")
    except InputError as error:
        assert "seems to sum up other rows" in str(error)
    else:
        assert result.pick.parameters == {"algo": "C"} and any("sum up" in note for note in result.all_notes)


def test_a_last_level_named_mean_stays_if_it_is_none():
    frame = pd.DataFrame({"pooling": ["first", "last", "attention", "mean"], "y": [0.71, 0.74, 0.78, 0.83]})
    assert analyze(frame, "y:max").pick.parameters == {"pooling": "mean"}


def test_algorithms_that_tie_with_others_are_no_summary():
    rng = np.random.default_rng(0)
    names = ["plain", "fixed", "tuned", "online", "learnt", "nominal", "oracle"]
    results = rng.random((7, 3, 6)) + np.array([0, 2, 4, 2, 2, 2, 2])[:, None, None]
    results[3:, :2] = results[1, :2]  # on the two easy instances, most do the same
    frame = pd.DataFrame(results.reshape(21, 6), columns=["cost", *(f"loss{k}" for k in range(5))])
    frame = frame.assign(control=np.repeat(names, 3), instance=["p1", "p2", "p3"] * 7)
    assert set(compare(frame, response="cost").table) == set(names)


def test_inactive_parameters_after_the_response_are_not_averaged_over():
    frame = pd.DataFrame({"model": ["knn"] * 4 + ["als"] * 12, "k": [1, 2, 4, 8] + [None] * 12})
    frame = frame.assign(
        y=[5, 4, 4.5, 6, *np.roll(np.linspace(1, 14, 12), 5)], alpha=[None] * 4 + list(np.pi ** -np.arange(12))
    )
    assert "`--factors model,k,alpha` gives model = als" in shown(analyze(frame, "y"))


def test_a_column_of_words_that_makes_most_of_the_difference_is_shown_as_the_problem():
    frame = grid(image=["cat", "moon", "coins"], radius=[3, 5, 7])
    frame["y"] = frame["image"].str.len() * 10 + frame["radius"] + noise(frame, size=0.1)
    assert shown(analyze(frame, "y")) == "If image names the problem: `--instance image` gives radius = 3."
    assert not shown(analyze(frame, "y", factors=["image", "radius"]))


@pytest.mark.parametrize(("goal", "value", "is_rewarded"), [("min", 0, True), ("min", 9, False), ("max", 9, True)])
def test_a_failure_value_that_rewards_failing_is_pointed_out(goal, value, is_rewarded):
    frame = runs(status=["failed"] + ["ok"] * 19)
    notes = analyze(frame, f"y:{goal}", failure={"y": value}).all_notes
    assert any("failing is rewarded" in note for note in notes) == is_rewarded


def test_an_instance_on_which_nothing_works_is_named_and_an_ignored_seed_too():
    frame = pd.concat([runs(instance="p", status="ok"), runs(instance="q", status="ok").eval("y = y + 1")])
    frame = pd.concat([frame, runs(instance="hard", status="failed")], ignore_index=True)
    assert any("No run worked on hard" in note for note in analyze(frame, "y").all_notes)
    ignored = "Settings share values of seed, which --block ignores"
    assert any(ignored in note for note in analyze(frame.query("status == 'ok'"), "y", block="instance").all_notes)
    assert not any("ignores" in note for note in analyze(runs(), "y", block="seed").all_notes)


def test_notes_after_the_response_raise_no_question():
    frame = pd.DataFrame({"mode": [*"sss", *"dddd", "p"], "y": [1, 1.1, 0.9, 5, 5.5, 5.1, 5.2, 4]})
    frame["notes"] = ["ok", "warm", "slow disk", "rerun", "noisy", "quiet", "night", "last"]
    assert analyze(frame, "y").pick.parameters == {"mode": "s"}


def test_a_pattern_with_a_beginning_leaves_out_the_rows_without_it():
    frame = runs().assign(name=lambda each: "sort/" + each["b"] + "/" + each["a"].astype(str))[["name", "seed", "y"]]
    other = frame.assign(name=frame["name"].str.replace("sort/x", "find/q"), y=0.0).query("name.str.contains('find')")
    found = analyze(pd.concat([frame, other], ignore_index=True), "y", split=["name=sort/{b}/{a}"])
    assert found.pick.parameters == {"b": "x", "a": 1}


@pytest.mark.parametrize("seed", range(3))
def test_a_needless_column_that_depends_on_a_factor_is_a_result(seed):
    rng, place = np.random.default_rng(seed), np.repeat(range(5), [9, 8, 3, 9, 1])
    frame = pd.DataFrame({"kind": np.array(list("vwxyz"))[place], "strength": rng.permutation(30) * 5})
    frame = frame.assign(cnr=place + rng.normal(0, 0.3, 30), sharp=rng.random(30))
    frame["dice"] = (frame["strength"] - 70) ** 2 / 1000 + frame["cnr"] % 2
    assert {"kind", "strength"} <= set(factors := analyze(frame, "dice").pick.parameters) and "cnr" not in factors


@pytest.mark.parametrize("seed", range(3))
def test_a_random_search_over_levels_and_ranges_keeps_its_factors(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"kind": rng.choice(list("abc"), 40), **{name: rng.random(40) for name in "uvw"}})
    frame = frame.loc[frame.index.repeat(seed + 1)]
    frame["cost"] = frame["u"] + frame["v"] + frame["w"] + rng.normal(0, 0.1, len(frame))
    assert list(analyze(frame, "cost").pick.parameters) == ["kind", "u", "v", "w"]


def test_part_of_a_grid_with_equal_replication_is_a_design_whatever_its_names():
    settings = [(4, 1), (4, 2), (4, 3), (4, 4), (4, 5), (3, 3), (3, 5), (2, 3), (2, 4), (2, 5)]
    frame = pd.DataFrame(settings * 3, columns=["Bands", "Pull (cm)"])
    frame["Flight (cm)"] = 10 * frame["Bands"] * frame["Pull (cm)"] + noise(frame)
    assert analyze(frame, "Flight (cm)", maximize=True).pick.parameters == {"Bands": 4, "Pull (cm)": 5}


def test_four_results_that_lie_symmetrically_are_no_composite_design():
    frame = pd.DataFrame({"model": list("abcd"), "accuracy": [0.8, 0.9, 0.7, 0.6], "recall": [0.77, 0.79, 0.78, 0.78]})
    assert analyze(frame, "accuracy", maximize=True).pick.parameters == {"model": "b"}


@pytest.mark.parametrize(("other", "asks"), [("R²", False), ("RMSE", True)])
def test_each_instance_may_have_its_own_measure_if_all_point_the_same_way(other, asks):
    frame = grid(dataset=["iris", "wine", "housing"], model=["tree", "net", "ridge"])
    frame["metric"] = np.where(frame["dataset"] == "housing", other, "Accuracy")
    frame["score"] = frame["model"].map({"tree": 0.7, "net": 0.9, "ridge": 0.5}) + noise(frame, size=0.01)
    if asks:
        with pytest.raises(InputError, match="seems to say what each value measures"):
            compare(frame, response="score", maximize=True)
    else:
        assert compare(frame, response="score", maximize=True).algorithms == ["net", "tree", "ridge"]


@pytest.mark.parametrize("form", ["{} [{}, {}]", "{} ({}, {})", "{} ({}–{})", "{} [{}; {}]", "{} ({} to {})"])
def test_of_a_value_with_its_interval_the_value_is_used(form):
    frame = grid(a=[1, 2], b=["x", "y"], seed=range(2))
    values = (frame["a"] + (frame["b"] == "x") + noise(frame, size=0.1)).round(2)
    cells = [form.format(each, round(each - 0.5 * i, 2), round(each + i, 2)) for i, each in enumerate(values)]
    assert verdict(analyze(frame.assign(y=cells), "y")) == verdict(analyze(frame.assign(y=values), "y"))


@pytest.mark.parametrize("transposed", [False, True])
def test_rows_with_no_heading_are_shown_as_algorithms_if_they_look_so_though_one_diverged(transposed):
    tasks, models = ["news", "emotion", "hate", "quora", "films"], ["bert", "gpt", "albert", "electra", "tiny"]
    table = pd.DataFrame(np.add.outer([0.7, 0.94, 0.73, 0.91, 0.78], [0.05, 0.02, 0, 0.03, -0.5]), tasks, models)
    table += np.random.default_rng(0).normal(0, 0.005, table.shape)
    assert ("--transpose" in shown(compare(table.T if transposed else table, maximize=True))) == transposed


def test_a_first_row_that_equals_the_median_of_the_others_is_not_dropped():
    table = pd.DataFrame(np.add.outer([0.11, 0.12, 0.1, 0.13, 0.01], np.arange(5) / 7), list("ubcdx"), list("VWXYZ"))
    assert len(compare(table.rename_axis("dataset").reset_index()).table) == 5


@pytest.mark.parametrize("seeds", [1, 3])
@pytest.mark.parametrize("name", ["cfg", "iteration", "Versuch", "trial", "run"])
def test_the_numbers_of_a_search_s_settings_are_labels_under_any_name(name, seeds):
    rng = np.random.default_rng([seeds, len(name)])
    frame = pd.DataFrame({name: range(1, 21), "kind": rng.choice(list("abc"), 20), "u": rng.random(20)})
    frame = frame.assign(v=rng.random(20)).merge(pd.DataFrame({"seed": range(seeds)}), how="cross")
    frame["loss"] = (frame["u"] - 0.3) ** 2 + (frame["v"] - 0.6) ** 2 + noise(frame, size=0.01)
    assert list(analyze(frame.iloc[rng.permutation(len(frame))], "loss").pick.parameters) == ["kind", "u", "v"]


def test_a_swept_factor_that_counts_up_stays_one_beside_its_smooth_results():
    frame = grid(k=range(1, 13), seed=range(3))
    frame = frame.assign(leaves=2 ** frame["k"], weights=frame["k"] * 10, bend=(frame["k"] - 6.3) ** 2)
    frame["loss"] = (frame["k"] - 4) ** 2 + noise(frame, size=0.01)
    assert analyze(frame, "loss").pick.parameters == {"k": 4}


def test_a_seed_that_fixes_descriptions_of_its_scenario_stays_the_seed():
    frame, rng = grid(policy=["a", "b"], seed=range(10)), np.random.default_rng(0)
    frame = frame.assign(cars=rng.permutation(10)[frame["seed"]] * 7, lorries=rng.permutation(10)[frame["seed"]] * 3)
    result = analyze(frame.assign(wait=frame["cars"] + (frame["policy"] == "a") + noise(frame, size=0.1)), "wait")
    assert result.pick.parameters == {"policy": "b"} and result.roles["seed"] == "seed"


def test_round_values_that_each_method_has_for_itself_are_part_of_the_pick():
    values = {"ridge": [0.1, 1, 10], "knn": [3, 5, 9], "forest": [50, 100, 200]}
    frame = pd.DataFrame([(name, each) for name, own in values.items() for each in own], columns=["method", "k"])
    frame["rmse"] = [3.32, 2.98, 3.31, 2.3, 1.98, 2.27, 4.36, 3.98, 4.32]
    assert analyze(frame, "rmse").pick.parameters == {"method": "knn", "k": 5}


@pytest.mark.parametrize("name", ["config", "trial"])
def test_the_numbers_of_a_sweep_s_settings_do_not_displace_its_factor(name):
    frame = pd.DataFrame({name: range(8), "width": 2 ** np.arange(8)}).merge(grid(rep=range(3)), how="cross")
    frame["cost"] = (frame[name] - 5) ** 2 + noise(frame, size=0.01)
    assert analyze(frame, "cost").pick.parameters == {"width": 32}


def test_a_factor_that_counts_up_in_part_of_a_grid_is_not_taken_for_repeats():
    frame = grid(pop=[10, 20, 50], depth=[1, 2, 3, 4]).drop([1, 6, 7, 8])
    frame["cost"] = 100 / frame["pop"] + noise(frame, size=0.1)
    assert list(analyze(frame, "cost").pick.parameters) == ["pop", "depth"]


@pytest.mark.parametrize("footer", ["```\n", "Source: our own runs,,\n", "\nAll times in ms\nExported on Monday\n"])
def test_a_note_below_the_table_is_passed_over(footer, tmp_path):
    frame = grid(pop=[10, 20, 50], seed=range(3))
    frame["cost"] = (100 / frame["pop"] + noise(frame, size=0.1)).round(2)
    (tmp_path / "runs.csv").write_text(frame.to_csv(index=False) + footer)
    found = read_table(tmp_path / "runs.csv")
    assert found.reset_index(drop=True).equals(frame)
    assert "a note below the table" in analyze(found, "cost").notes[0]


def test_a_swept_factor_that_counts_up_stays_one_beside_round_numbers_that_follow_it():
    frame = grid(depth=range(1, 9), seed=range(3))
    frame = frame.assign(leaves=2 ** frame["depth"], loss=(frame["depth"] - 4) ** 2 + noise(frame, size=0.01))
    assert analyze(frame, "loss").pick.parameters == {"depth": 4}
