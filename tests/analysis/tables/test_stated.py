"""What the user states is final, the printed command is the reading, and a guess shows what it assumed."""

import os
import pickle
import shlex
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import InputError, analyze, compare, read_table

from ...support import CASES, write
from ..simulated import grid, noise
from .commands import outcome, readings, shown, suggested, verdict

WORDS = "mean total dev seed status time id run metric instance algorithm n fold error epoch file block rank"
VALUES = "mean total dev seed 3.10 3.1 3.9 sum SubsetSum max median std best all avg train test ok timeout error"
NAMES, LEVELS = WORDS.split(), VALUES.split()
NEVER_GUESSED = ("Left out", "Dropped", "Counted once")


def hostile_table(data, comparing):
    names = data.draw(st.lists(st.sampled_from(NAMES), min_size=4, max_size=4, unique=True))
    levels = [data.draw(st.lists(st.sampled_from(LEVELS), min_size=3, max_size=5, unique=True)) for _ in range(3)]
    frame, rng = grid(**dict(zip(names, levels, strict=False))), np.random.default_rng(data.draw(st.integers(0, 99)))
    effects = [
        frame[name].map(dict(zip(own, 4.0 ** rng.permutation(len(own)), strict=True)))
        for name, own in zip(names, levels, strict=False)
    ]
    frame[names[3]] = (sum(effects) + rng.normal(0, 0.3, len(frame))).round(3)
    roles = {"algorithm" if comparing else "factors": names[:1], "instance": names[1], "paired": names[2]}
    return frame[data.draw(st.permutations(names))], names, roles


def through_a_file(frame):
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(Path(folder) / "runs.csv", index=False)
        return read_table(Path(folder) / "runs.csv")


@settings(max_examples=30)
@given(st.data())
def test_with_the_roles_stated_the_runs_are_the_generated_ones(data):
    frame, (factor, *_, response), roles = hostile_table(data, comparing=False)
    found = analyze(through_a_file(frame), response, **roles)
    means = found.deciding.level_means(factor).set_index("level")["mean"].to_dict()
    assert found.runs == len(frame) and means == pytest.approx(frame.groupby(factor)[response].mean().to_dict())
    assert not any(note.startswith(NEVER_GUESSED) for note in found.notes)


@settings(max_examples=30)
@given(st.data())
def test_with_the_roles_stated_the_compared_results_are_the_generated_ones(data):
    frame, (algorithm, instance, _, response), roles = hostile_table(data, comparing=True)
    found = compare(through_a_file(frame), response=response, **roles).table
    expected = frame.pivot_table(response, instance, algorithm)
    assert found.stack().to_dict() == pytest.approx(expected.stack().to_dict())


def runs(**more):
    frame = grid(a=[1, 2, 3], b=["x", "z"], seed=range(4))
    return frame.assign(y=((frame["a"] - 2.2) ** 2 + (frame["b"] == "z") + noise(frame, size=0.1)).round(3), **more)


@pytest.mark.parametrize(
    "more",
    [
        {"solved": [True] * 8 + [False] * 4 + [True] * 12},
        {"status": ["ok"] * 8 + ["odd"] * 4 + ["ok"] * 12},
        {"metric": ["loss", "accuracy"] * 12},
    ],
)
def test_with_the_factors_stated_no_other_column_is_asked_about(more):
    with pytest.raises(InputError):
        analyze(runs(**more).assign(y=lambda each: each["y"].mask(each.index.isin(range(8, 12)), -7.0)), "y")
    found = analyze(runs(**more), "y", factors=["a", "b"])
    assert verdict(found) == verdict(analyze(runs(), "y")) and any(next(iter(more)) in note for note in found.notes)


def test_with_no_guessing_only_the_named_columns_count():
    frame = runs(status=["failed"] + ["ok"] * 23)
    found = analyze(frame, "y", factors=["a"], guess=False)
    assert found.roles == {"a": "factor", "y": "response"} | dict.fromkeys(["b", "seed", "status"], "not named")
    assert found.failures.empty and found.deciding.error_term == "the pooled residual"
    with pytest.raises(InputError, match="Name the factors with --factors"):
        analyze(frame, "y", guess=False)


def test_a_true_summary_is_left_out_by_a_visible_option_that_can_be_turned_off():
    means = runs().groupby(["a", "b"], as_index=False)["y"].mean().assign(seed="mean")
    frame, roles = pd.concat([runs(), means]), {"factors": ["a", "b"], "paired": "seed"}
    found = analyze(frame, "y", **roles)
    assert found.runs == 24 and "--where 'seed!=mean'" in found.provenance["Command"]
    assert analyze(frame, "y", **roles, all_rows=True).runs == analyze(frame, "y", **roles, guess=False).runs == 30


def test_a_run_in_two_files_is_counted_once_by_a_visible_option_that_can_be_turned_off(tmp_path):
    paths = [
        write(tmp_path, f"{name}.csv", rows.to_csv(index=False)) for name, rows in (("p", runs()), ("q", runs()[:5]))
    ]
    (found, *_), _ = readings("analyze", *paths, "--response", "y")
    assert found.runs == 24 and "--deduplicate" in found.provenance["Command"]
    assert outcome(["analyze", *paths, "--response", "y", "--all-rows"]).runs == 29


@pytest.mark.parametrize(
    "arguments",
    [{"surface": True, "run_only": True}, {"surface": False}, {"signal_to_noise": False}, {"best_known": "bound"}],
)
def test_the_printed_command_repeats_a_call_from_python(arguments, tmp_path):
    frame = grid(a=[1, 2, 3], c=[1, 2, 3], instance=["p", "q"], bound=[0.5])
    frame = pd.concat([frame, *[frame.query("a == c == 2")] * 2], ignore_index=True)  # a face-centred design
    frame["y"] = (1 + (frame["a"] - 2.4) ** 2 + (frame["c"] - 1.6) ** 2 + noise(frame, size=0.01)).round(3)
    found = analyze(read_table(write(tmp_path, "runs.csv", frame.to_csv(index=False))), "y", **arguments)
    again = outcome(found.provenance["Command"])
    assert (again.pick.parameters, again.pick.mean) == (found.pick.parameters, found.pick.mean)
    assert again.provenance["Command"] == found.provenance["Command"]


def case(verb, name, response, *more):
    folder = "exports" if (CASES / "exports" / name).exists() else "shapes"
    return readings(verb, CASES / folder / name, "--response", response, *more)


@pytest.mark.parametrize(
    ("name", "response", "pick", "runs"),
    [
        ("versions.csv", "cost", {"version": "3.10"}, 15),
        ("level-named-dev.csv", "cost", {"version": "3.1"}, 20),
        ("tuned-label.csv", "gap", {"pop": 20, "cx": 0.9, "mut": 0.1}, 14),
        ("nested.json", "CPI", {"params.size": 256}, 9),
        ("ray-done.csv", "val_loss", {"config/lr": 0.01, "config/batch_size": 16}, 18),
    ],
)
def test_tables_that_were_misread(name, response, pick, runs):
    for stated in ([], ["--factors", ",".join(pick)]):
        (found, *_), asked = case("analyze", name, response, *stated)
        assert (found.pick.parameters, found.runs, asked) == (pick, runs, False)


def test_outputs_to_the_left_of_the_response_are_no_factors():
    assert list(case("analyze", "outputs-left.csv", "P5")[0][0].pick.parameters) == ["P1", "P2"]


def test_a_factor_that_could_be_the_problem_is_shown_as_that(tmp_path, no_figures):
    (found, other), _ = case("analyze", "city.csv", "cost")
    assert shown(found) == "If city names the problem: `--instance city` gives algorithm = SA."
    assert (
        other.pick.parameters == {"algorithm": "SA"} and found.other_readings[0].command == other.provenance["Command"]
    )
    assert "`--instance city` gives algorithm = SA" in found.write(tmp_path).read_text()
    assert (
        pickle.loads(pickle.dumps(analyze(read_table(CASES / "shapes/city.csv"), "cost"))).summary() == found.summary()
    )


def test_a_stray_cell_is_named_by_its_line():
    (found,), asked = case("analyze", "one-stray-cell.csv", "cost")
    assert not asked and found.roles["algorithm"] == "factor" and "algorithm = ANNEAL (line 2)" in found.notes[0]


@pytest.mark.parametrize(
    ("name", "response", "order", "instances"),
    [
        ("duration-as-instance.csv", "cost", ["ils", "bs"], 8),
        ("plus-minus-cp1252.csv", "cost", ["GA", "SA"], 8),
        ("google-skipped.json", "cpu_time", ["BM_fast", "BM_slow"], 8),
        ("jmh-units.csv", "Score", ["org.B.fast", "org.B.slow"], 7),
        ("jmh-throughput.csv", "Score", ["org.B.fast", "org.B.slow"], 7),
        ("jmh-profiler.csv", "Score", ["org.B.fast", "org.B.slow"], 7),
        ("jmh-sample.csv", "Score", ["org.B.fast", "org.B.slow"], 8),
        ("jmh.json", "score", ["org.B.fast", "org.B.slow"], 8),
        ("pytest-benchmark.json", "ops", ["test_fast[…]", "test_slow[…]"], 8),
    ],
)
def test_comparisons_that_were_misread(name, response, order, instances):
    (found, *_), asked = case("compare", name, response)
    assert (found.algorithms, len(found.table), asked) == (order, instances, False)


@pytest.mark.parametrize(
    ("name", "response", "order"),
    [
        ("many-questions.csv", "runtime_ms", ["Greedy", "Brute", "DP"]),
        ("steps.csv", "cumulative_score:max", ["slow", "fast", "mid"]),
    ],
)
def test_one_short_question_has_the_right_reading(name, response, order):
    results, asked = case("compare", name, response)
    assert asked and len(results) == 2 and order in [each.algorithms for each in results]


def test_two_doubts_make_one_question_of_at_most_four_commands(tmp_path):
    frame = grid(metric=["error", "seconds", "memory"], algorithm=["A", "B", "C"], instance=list("pqrstu"))
    frame["value"] = (5 + frame["algorithm"].map("ABC".index) + noise(frame, size=0.1)).round(2)
    frame.loc[frame.eval("algorithm == 'A' and instance < 't'"), "value"] = np.nan
    with pytest.raises(InputError) as question:
        outcome(words := ["compare", write(tmp_path, "runs.csv", frame.to_csv(index=False)), "--response", "value"])
    assert len(suggested(question.value)) == 4 and "metric = memory, and those runs failed" in str(question.value)
    assert all("--blank" in shlex.split(each.provenance["Command"]) for each in readings(*words)[0])


def test_hyperfine_s_commands_keep_their_order_and_their_brackets():
    (found, *_), _ = case("compare", "hyperfine-order.json", "mean")
    assert found.ranks["best"].tolist() == [2, 2]
    (found, *_), _ = case("compare", "hyperfine-brackets.json", "mean")
    assert found.table.shape == (3, 2) and "grep -c -E '[1-9]+77' ….txt" in found.algorithms


def test_jmh_s_units_are_converted_and_its_secondary_results_can_be_chosen():
    (found, *_), _ = case("compare", "jmh-units.csv", "Score")
    assert found.table.loc["10"].to_dict() == pytest.approx({"org.B.fast": 19.250035, "org.B.slow": 209.045})
    rates = read_table(CASES / "exports/jmh-throughput.csv")
    slow = rates["Benchmark"] == "org.B.slow"
    mixed = rates.assign(
        Score=rates["Score"].mask(slow, rates["Score"] / 1000), Unit=rates["Unit"].mask(slow, "ops/ms")
    )
    pd.testing.assert_frame_equal(compare(mixed, response="Score").table, compare(rates, response="Score").table)
    assert compare(rates, response="Score:min").algorithms[0] == "org.B.slow"
    (found, *_), _ = case("compare", "jmh-profiler.csv", "Score", "--where", "Unit=B/op")
    assert all(name.endswith(":gc.alloc.rate.norm") for name in found.algorithms) and not found.maximize


def test_google_benchmark_s_csv_tells_a_skip_from_an_error(tmp_path):
    lines = ["name,iterations,real_time,cpu_time,time_unit,bytes_per_second,label,error_occurred,error_message"]
    for n in (8, 64, 512):
        lines += [f'"fast/n:{n}",9,{n},{n},ns,{900 / n},,,', f'"slow/n:{n}",9,{3 * n},{3 * n},ns,{300 / n},,,']
        lines += [f'"gpu/n:{n}",,,,,,,false,"no gpu"', f'"broken/n:{n}",,,,,,,true,"boom"']
    for response in ("cpu_time", "bytes_per_second"):
        (found, *_), asked = readings("compare", write(tmp_path, "b.csv", "\n".join(lines)), "--response", response)
        assert (found.algorithms, list(found.table.index), asked) == (
            ["fast", "slow", "broken"],
            ["8", "64", "512"],
            False,
        )


def test_a_direction_that_the_file_does_not_give_is_named_in_the_first_line():
    frame = read_table(CASES / "tables/optuna-mixed/trials.csv")
    assert (
        analyze(frame, "value").summary()[0].startswith("Assuming that lower is better, as Optuna's file does not say.")
    )
    assert analyze(frame, "value:min").summary()[0].startswith("To minimise value")
    assert analyze(read_table(next((CASES / "tables/sklearn-small").iterdir())), "mean_test_score").deciding.maximize


@pytest.mark.parametrize("text", ["time (µs)", "12 ± 3", "20 °C", "area (m²)", "3×3 – £5"])
def test_the_signs_of_windows_1252_are_no_letters_of_another_code_page(text, tmp_path):
    (tmp_path / "t.csv").write_bytes(f"a,b\n{text},1\nplain,2\n".encode("cp1252"))
    assert read_table(tmp_path / "t.csv")["a"].iloc[0] == text


@pytest.mark.parametrize(
    ("name", "response"), [("hyperfine-order.json", "mean"), ("jmh.json", "score"), ("pytest-benchmark.json", "mean")]
)
def test_an_export_has_its_own_response(name, response):
    path = CASES / "exports" / name
    assert outcome(["compare", path]).provenance == outcome(["compare", path, "--response", response]).provenance


def test_a_level_named_none_is_not_merged_with_empty_cells():
    frame = grid(scaler=["None", None, "minmax"], seed=range(4))
    frame["y"] = frame["scaler"].map({"None": 9, "minmax": 3}).fillna(1) + noise(frame, size=0.1)
    assert analyze(frame, "y", factors=["scaler"]).pick.parameters == {"scaler": "(empty)"}


def test_files_that_meet_every_name_may_be_the_algorithms(tmp_path):
    images = pd.DataFrame({"image": ["lake", "moon", "cat", "town"], "time": [1.3, 9.1, 5.7, 3.3]})
    paths = [
        write(tmp_path, f"{name}.csv", images.eval(f"time = time + {k}").to_csv(index=False))
        for k, name in enumerate("SGT")
    ]
    assert ["S", "G", "T"] in [each.algorithms for each in readings("compare", *paths, "--response", "time")[0]]


def test_epochs_do_not_pass_for_instances(tmp_path):
    frame = grid(algorithm=["A", "B"], instance=list("pqrstu"), epoch=[1, 2, 3])
    frame["loss"] = np.where(frame["algorithm"] == "A", frame["epoch"].map({1: 5, 2: 6, 3: 1}), 2) + noise(
        frame, size=0.1
    )
    results, asked = readings("compare", write(tmp_path, "log.csv", frame.to_csv(index=False)), "--response", "loss")
    assert asked and (results[0].algorithms, len(results[0].table)) == (["A", "B"], 6)


def test_columns_that_are_only_named_like_statistics_are_shown_as_algorithms():
    table = pd.DataFrame(
        np.add.outer(np.arange(8) * 1.37, [0.2, 0.1, 3.3, 4.1]), columns=["mean", "median", "knn", "mice"]
    )
    assert "gives the order median, mean, knn, mice" in shown(compare(table.assign(dataset=list("abcdefgh"))))


def test_results_that_two_files_share_by_chance_are_no_overlap(tmp_path):
    frame = grid(alg=["a", "b"], instance=list("pqrs"))
    costs = [[1, 2, 3, 4, 5, 6, 7, 8], [1, 3, 3, 4, 6, 6, 8, 8]]
    paths = [write(tmp_path, f"r{k}.csv", frame.assign(cost=own).to_csv(index=False)) for k, own in enumerate(costs)]
    assert analyze(read_table(paths), "cost", factors=["alg"], instance="instance").runs == 16


KINDS = [
    lambda rng, rows: np.resize([10, 20, 50], rows),
    lambda rng, rows: np.arange(rows) // 3 % 2,
    lambda rng, rows: np.arange(rows) + 1,
    lambda rng, rows: rng.poisson(2, rows),
    lambda rng, rows: rng.random(rows).round(3),
    lambda rng, rows: np.where(rng.random(rows) < 0.4, np.nan, rng.integers(1, 4, rows)),
    lambda rng, rows: np.resize(rng.choice(LEVELS, rng.integers(1, 5)), rows),
    lambda rng, rows: rng.choice([*LEVELS, ""], rows),
    lambda rng, rows: rng.random(rows) < 0.7,
    lambda rng, rows: [f"p{each}" for each in range(rows)],
]


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(int(os.environ.get("DOE_STUDIES", 60))))
def test_any_table_gives_a_clear_error_or_readings_that_their_commands_repeat(seed, tmp_path):
    rng = np.random.default_rng(seed)
    rows, names = rng.choice([2, 6, 12, 24]), rng.choice([*NAMES, *"abcdefg"], rng.integers(1, 6), replace=False)
    frame = pd.DataFrame({name: KINDS[rng.integers(len(KINDS))](rng, rows) for name in names})
    frame.insert(rng.integers(len(names) + 1), "cost", rng.normal(9, 2, rows).round(2))
    words = [rng.choice(["analyze", "compare"]), write(tmp_path, "t.csv", frame.to_csv(index=False))]
    words += [["--response", "cost"], ["--response", "cost"], ["--response", "y", "--transpose"], []][seed % 4]
    try:
        outcome(words)
    except InputError as error:
        if not suggested(error):
            assert str(error).endswith((".", "?"))
            return
    assert readings(*words)[0]
