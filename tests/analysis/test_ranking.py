"""Comparing algorithms across instances."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests

import analysis
import doe
from analysis.model.ranks import typical_difference, wilcoxon
from analysis.plots.ranking import alike_groups, performance_ratios
from analysis.verdict.pairs import paired, pairwise

from ..support import CASES, command, write


def wide(count=12, **columns):
    """C is the best and A the worst on every instance."""
    base = 10 * np.arange(1, count + 1)
    return pd.DataFrame(
        {"instance": [f"p{i}" for i in range(count)], "A": 1.2 * base, "B": 1.1 * base, "C": 1.0 * base, **columns}
    )


def ranks(ranking):
    return dict(zip(ranking.ranks["algorithm"], ranking.ranks["mean_rank"], strict=True))


def test_garcia_and_herreras_classifiers(data):
    table = analysis.read_table(data / "anova/garcia_herrera_2008.csv")
    found = analysis.compare(table, maximize=True)
    assert [ranks(found)[name] for name in table] == pytest.approx([2.100, 3.250, 2.200, 4.333, 3.117], abs=5e-4)
    assert found.friedman == pytest.approx((39.91, 4, 4.51e-8), rel=1e-3)
    pairs = found.comparisons
    raw = [stats.wilcoxon((table[a] - table[b]).round(9)).pvalue for a, b in zip(pairs["a"], pairs["b"], strict=True)]
    assert pairs["p_unadjusted"].tolist() == pytest.approx(raw, abs=0.01)
    assert pairs["p"].tolist() == pytest.approx(multipletests(pairs["p_unadjusted"], method="holm")[1])


@pytest.mark.slow
def test_the_command_on_a_wide_table(tmp_path):
    done = command("compare", CASES / "tables/wide-algorithms/w.csv", cwd=tmp_path)
    out = tmp_path / "w-comparison"
    assert pd.read_csv(out / "ranks.csv")[["algorithm", "mean_rank"]].to_numpy().tolist() == [
        ["PSO", 1],
        ["GA", 2],
        ["SA", 3],
    ]
    assert json.loads((out / "compare.json").read_text())["friedman"] == pytest.approx(
        {"statistic": 20, "df": 2, "p": np.exp(-10)}
    )
    assert "PSO is the best" in done.stdout and "| p1 | 99.1 | **96.3** | 105.8 |" in (out / "results.md").read_text()
    assert (out / "critical-difference.png").exists() and (out / "performance-profile.png").exists()


@pytest.mark.slow
def test_equal_algorithms_are_seldom_called_different():
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(1000):
        values = pd.DataFrame(rng.lognormal(size=(20, 1)) * rng.lognormal(0, 0.5, (20, 4)), columns=list("abcd"))
        own = {name: column.round(1).to_numpy() for name, column in values.items()}
        table = pairwise(list(own), None, lambda a, b, own=own: paired(own[a], own[b], np.zeros(20), 1, None))
        alarms += (table["better"] != "").any()
    assert 15 <= alarms <= 70


@given(st.lists(st.sampled_from([-np.inf, -3, -2, -1, 0, 1, 2, 3, np.inf]), min_size=1, max_size=9))
def test_wilcoxons_p_is_that_of_all_changes_of_sign(differences):
    sizes = stats.rankdata([abs(each) for each in differences if each])
    seen = abs(sizes @ np.sign([each for each in differences if each]))
    as_large = [abs(sizes @ signs) >= seen for signs in itertools.product((-1, 1), repeat=len(sizes))]
    assert wilcoxon(np.array(differences, float))[1] == pytest.approx(np.mean(as_large))


@pytest.mark.parametrize("count", [10, 300])
def test_the_interval_holds_the_shifts_that_the_test_does_not_reject(count):
    differences = np.random.default_rng(count).normal(1, 2, count)
    _, low, high = typical_difference(differences)
    for end, outward in ((low, -1), (high, 1)):
        step = outward * (1e-9 if count == 10 else 2e-3)
        assert stats.wilcoxon(differences - end - step).pvalue <= 0.05 < stats.wilcoxon(differences - end + step).pvalue


@given(st.integers(1, 400), st.sampled_from([0, 1, 12]), st.integers(0, 999))
def test_the_typical_difference_is_the_median_of_all_averages(count, decimals, seed):
    differences = np.random.default_rng(seed).standard_cauchy(count).round(decimals)
    averages = np.sort(np.add.outer(differences, differences)[np.triu_indices(count)]) / 2
    median, low, high = typical_difference(differences)
    assert median == pytest.approx(np.median(averages), abs=1e-12)
    if np.count_nonzero(differences) > 200:
        outside = int(len(averages) / 2 - 1.96 * np.sqrt(count * (count + 1) * (2 * count + 1) / 24))
        assert (low, high) == pytest.approx((averages[outside - 1], averages[-outside]), abs=1e-12)
        assert wilcoxon(differences)[1] == pytest.approx(stats.wilcoxon(differences, method="asymptotic").pvalue)


def test_a_long_table_with_seeds_gives_the_wide_tables_result():
    long = wide().melt("instance", var_name="solver", value_name="cost")
    long = pd.concat([long.assign(seed=seed, cost=long["cost"] + seed) for seed in (-1, 1)]).sample(
        frac=1, random_state=0
    )
    pd.testing.assert_frame_equal(analysis.compare(long).comparisons, analysis.compare(wide()).comparisons)
    presets = analysis.compare(long.assign(preset=long["seed"].map({-1: "fast", 1: "slow"})).drop(columns="seed"))
    assert presets.other_readings[0].options.endswith("--algorithm solver,preset --instance instance")


def test_columns_that_describe_the_instances_are_no_algorithms():
    found = analysis.compare(wide(n=range(5, 17), **{"Best known": 9.0}))
    assert found.algorithms == ["C", "B", "A"] and found.roles[1] == "Not used: n, Best known."


def test_a_misspelt_algorithm_is_named_and_an_empty_column_is_no_algorithm():
    long = wide().melt("instance", var_name="solver", value_name="cost")
    long.loc[3, "solver"] = "a"
    with pytest.raises(analysis.InputError, match="row 3, column 'solver': 'a' is nearly 'A'"):
        analysis.compare(long)
    assert analysis.compare(wide(D=np.nan)).algorithms == ["C", "B", "A"]


def test_a_wide_table_shows_a_column_that_may_be_no_algorithm_and_numbered_columns_are_instances():
    *_, other = analysis.compare(wide(tightness=[0.2, 0.1, 0.3] * 4)).other_readings
    assert (other.options, other.advice) == ("--ignore tightness", "the order C, B, A, on 12 instances")
    assert analysis.compare(wide().set_index("instance").T).algorithms == ["C", "B", "A"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (wide().replace("p11", "# best"), "'# best' in 'instance' seems to sum up"),
        (wide().melt("instance", var_name="model", value_name="accuracy"), "Is a higher accuracy better"),
    ],
)
def test_a_table_that_may_mean_something_else_is_asked_about(table, message):
    with pytest.raises(analysis.InputError, match=message):
        analysis.compare(table)


def test_a_first_column_without_a_name_names_the_instances(tmp_path):
    wide().set_index("instance").rename_axis(None).to_csv(tmp_path / "w.csv")
    assert analysis.compare(analysis.read_table(tmp_path / "w.csv")).table.index[:2].tolist() == ["p0", "p1"]


def test_a_control_is_compared_with_the_others_alone():
    found = analysis.compare(wide(), control="b")
    assert found.comparisons[["a", "b", "wins", "losses"]].to_numpy().tolist() == [["C", "B", 12, 0], ["A", "B", 0, 12]]
    assert found.comparisons["p"].tolist() == pytest.approx([2 * 2**-11] * 2)
    assert found.summary()[:2] == ["B is significantly better than A.", "B is significantly worse than C."]


@pytest.mark.parametrize(("cell", "timeout"), [("TIMEOUT", None), (">200", 200), (200, 200)])
def test_time_outs_rank_last_and_are_censored_in_the_profile(cell, timeout):
    table = wide().astype({"C": object})
    table.loc[:8, "C"] = cell
    found = analysis.compare(table, timeout=timeout)
    assert ranks(found) == {"B": 1.25, "A": 2.25, "C": 2.5}
    assert performance_ratios(found)[:, 2].tolist() == [np.inf] * 9 + [1] * 3


def test_blanks_that_would_change_the_ranking_are_asked_about():
    table = wide()
    table.loc[:8, "C"] = np.nan
    with pytest.raises(analysis.InputError, match="--blank failed"):
        analysis.compare(table)
    assert [analysis.compare(table, blank=blank).algorithms[0] for blank in ("failed", "drop")] == ["B", "C"]


def test_too_few_instances_are_said_to_be_too_few():
    assert "That takes 7 or more" in " ".join(analysis.compare(wide(6)).summary())
    assert analysis.compare(wide(7)).beaten_by("C") == ["B", "A"]


def test_no_bar_of_the_diagram_joins_algorithms_that_differ():
    rng = np.random.default_rng(1)
    found = analysis.compare(pd.DataFrame(rng.normal(size=(25, 9)) + 0.35 * np.arange(9), columns=list("abcdefghi")))
    groups, names = alike_groups(found), found.algorithms
    for first, last in itertools.combinations(range(9), 2):
        alike = not any(found.differ(*pair) for pair in itertools.combinations(names[first : last + 1], 2))
        assert alike == any(start <= first and last <= end for start, end in groups)
    assert len(groups) > 1


def test_a_study_with_one_factor(tmp_path, no_figures):
    write(tmp_path, "t.py", "def run(p, i, seed): return len(i) * len(p['method']) + seed % 2 / 10")
    keys = f"replications = 2\ninstance_names = {['i' * k for k in range(1, 9)]}\n[target]\nfunction = 't.py:run'\n"
    path = write(tmp_path, "s.toml", keys + "[factors]\nmethod = ['a', 'ccc', 'bb']\n[responses]\nscore = 'maximize'")
    doe.run(path, tmp_path / "out")
    assert ranks(doe.compare(tmp_path / "out")) == {"ccc": 1, "bb": 2, "a": 3}


def test_wins_ties_and_losses_count_differences_of_any_size():
    table = pd.DataFrame(
        {"instance": list("pqrstu"), "A": [0.1, 0.2, 0.3, 0.4, 0.5, 9], "B": [0.2, 0.3, 0.3, 0.3, 0.4, 1]}
    )
    row = analysis.compare(table, control="B").comparisons.iloc[0]
    assert row[["a", "wins", "ties", "losses"]].tolist() == ["A", 2, 1, 3]
