"""The tests of a comparison where the runs are not a complete table of independent instances."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

import analysis
from analysis.model.ranks import friedman, permuted_friedman, skillings_mack
from analysis.model.samples import rank_sum, typical_shift
from benchmarks import false_alarms

SMALL = arrays(int, st.tuples(st.integers(2, 4), st.integers(2, 3)), elements=st.integers(0, 2))
SAMPLE = st.lists(st.sampled_from([0, 1, 2, 3, 4.5, np.inf]), min_size=1, max_size=5).map(np.array)


@given(SMALL)
def test_friedmans_exact_p_is_that_of_every_order(values):
    ranks = stats.rankdata(values, axis=1)
    tables = map(np.array, itertools.product(*map(itertools.permutations, ranks)))
    as_large = [friedman(each)[0] >= friedman(ranks)[0] - 1e-9 for each in tables]
    assert permuted_friedman(ranks) == pytest.approx(np.mean(as_large))


def test_tied_instances_that_all_agree():
    found = analysis.compare(pd.DataFrame({"instance": list("xyz"), "A": 1, "B": 1, "C": 2}))
    assert found.friedman.p == found.iman_davenport.p == pytest.approx(1 / 9)
    assert "finds no significant difference" in " ".join(found.summary())


@given(SAMPLE, SAMPLE)
def test_the_rank_sums_exact_p_is_that_of_every_split(one, other):
    ranks = stats.rankdata([*one, *other]) - (len(one) + len(other) + 1) / 2
    as_large = [abs(sum(each)) >= abs(ranks[: len(one)].sum()) for each in itertools.combinations(ranks, len(one))]
    assert rank_sum(one, other) == pytest.approx(np.mean(as_large))


def test_a_larger_rank_sum_test_is_scipys():
    rng = np.random.default_rng(0)
    one, other = rng.integers(9, size=30), rng.integers(1, 10, size=25)
    assert rank_sum(one, other) == pytest.approx(stats.mannwhitneyu(one, other).pvalue)


@pytest.mark.parametrize("sizes", [(5, 8), (30, 25)])
def test_the_shifts_interval_has_the_shifts_that_the_test_keeps(sizes):
    one, other = (np.random.default_rng(size).normal(size=size) for size in sizes)
    middle, low, high = typical_shift(one, other)
    assert middle == np.median(one[:, None] - other)
    for end, outward in ((low, -1e-9), (high, 1e-9)):
        assert rank_sum(one - end - outward, other) <= 0.051 and rank_sum(one - end + outward, other) > 0.048


def test_skillings_macks_statistic_on_a_published_example():
    """Times of four methods of assembly in nine blocks."""
    times = [
        [3.2, 3.1, 4.3, 3.5, 3.6, 4.5, np.nan, 4.3, 3.5],
        [4.1, 3.9, 3.5, 3.6, 4.2, 4.7, 4.2, 4.6, np.nan],
        [3.8, 3.4, 4.6, 3.9, 3.7, 3.7, 3.4, 4.4, 3.7],
        [4.2, 4.0, 4.8, 4.0, 3.9, np.nan, np.nan, 4.9, 3.9],
    ]
    ranks = stats.rankdata(np.array(times).T, axis=1, nan_policy="omit")
    assert skillings_mack(ranks) == pytest.approx((15.49, 3, 0.0014), abs=5e-3)


@given(SMALL)
def test_skillings_mack_is_friedman_on_a_whole_table(values):
    ranks = stats.rankdata(values, axis=1)
    assert skillings_mack(ranks)[0] == pytest.approx(friedman(ranks)[0], abs=1e-9)


def test_scattered_blanks_are_compared_pair_by_pair():
    values = np.arange(1.0, 16)[:, None] * [1, 1.1, 1.2, 1.3]
    values[np.arange(12), np.arange(12) % 4] = np.nan
    table = pd.DataFrame(values, columns=list("ABCD")).assign(instance=[f"p{k}" for k in range(15)])
    assert "--blank pairwise" in " ".join(analysis.compare(table).all_notes)
    found = analysis.compare(table, blank="pairwise")
    assert found.algorithms == list("ABCD") and found.test == "Skillings-Mack" and len(found.table) == 15
    assert found.comparisons[["wins", "losses"]].to_numpy().tolist() == [[9, 0]] * 6
    assert found.comparisons["p_unadjusted"].tolist() == pytest.approx([2**-8] * 6)
    assert found.ranks["mean_rank"][0] == pytest.approx((3 + 9 * 1.25) / 12)


def folds(repeats=3, count=5, sets=("",), seed=0):
    rng = np.random.default_rng(seed)
    rows = itertools.product(sets, range(repeats), range(count), ["tree", "net"])
    table = pd.DataFrame(rows, columns=["dataset", "repeat", "fold", "model"])
    table["loss"] = rng.normal(1, 0.1, len(table)) + 0.08 * (table["model"] == "net")
    return table if len(sets) > 1 else table.drop(columns="dataset")


def corrected_p(table, ratio):
    differences = np.diff(table["loss"].to_numpy().reshape(-1, 2)).ravel()
    error = np.sqrt((1 / len(differences) + ratio) * differences.var(ddof=1))
    return 2 * stats.t.sf(abs(differences.mean()) / error, len(differences) - 1)


@pytest.mark.parametrize(
    ("table", "options", "ratio"),
    [
        (folds(), {}, 1 / 4),
        (folds(1, 10).drop(columns="repeat"), {}, 1 / 9),
        (folds(1, 30).drop(columns="repeat"), {}, 1 / 4),
        (folds(), {"test_share": 0.1}, 1 / 9),
        (folds().rename(columns={"repeat": "r", "fold": "k"}), {"folds": "r,k"}, 1 / 4),
    ],
)
def test_resamples_get_the_corrected_t_test_in_both_commands(table, options, ratio):
    compared, analysed = analysis.compare(table, response="loss", **options), analysis.analyze(table, "loss", **options)
    expected = pytest.approx(corrected_p(table, ratio))
    assert compared.comparisons["p"][0] == compared.friedman.p == expected == analysed.anova["p"][0]
    assert compared.per_instance["p"].max() == expected and "--folds" in compared.provenance["Command"]
    assert analysed.anova["ci_high"][0] - analysed.anova["ci_low"][0] == pytest.approx(
        compared.comparisons["ci_high"][0] - compared.comparisons["ci_low"][0]
    )


def test_a_stated_role_of_a_fold_stands_with_a_warning():
    found = analysis.compare(folds(), response="loss", paired=["repeat", "fold"])
    assert found.test == "Friedman" and "overstate the evidence" in " ".join(found.all_notes)


def test_several_data_sets_are_the_instances():
    table = folds(sets=list("abcdefgh"))
    means = table.pivot_table("loss", "dataset", "model")
    compared = analysis.compare(table, response="loss")
    assert compared.comparisons["p"][0] == pytest.approx(stats.wilcoxon(means["tree"], means["net"]).pvalue)
    assert compared.per_instance["p_unadjusted"].dropna().iloc[0] == pytest.approx(corrected_p(table[:30], 1 / 4))
    expected = stats.ttest_rel(means["tree"], means["net"]).pvalue
    assert analysis.analyze(table, "loss").anova["p"][0] == pytest.approx(expected)


def runs_of(**samples):
    return pd.DataFrame([(name, x) for name, own in samples.items() for x in own], columns=["algorithm", "cost"])


@pytest.mark.parametrize("with_own_seeds", [False, True])
def test_runs_on_one_problem_are_independent_samples(with_own_seeds, tmp_path):
    rng = np.random.default_rng(0)
    samples = {"A": rng.normal(10, 1, 20), "B": rng.normal(12, 1, 14), "C": rng.normal(10.2, 1, 9)}
    table = runs_of(**samples)
    found = analysis.compare(table.assign(seed=100 + table.index) if with_own_seeds else table, response="cost")
    assert found.test == "Kruskal-Wallis" and found.friedman.p == pytest.approx(stats.kruskal(*samples.values()).pvalue)
    for pair in found.comparisons.itertuples():
        test = stats.mannwhitneyu(samples[pair.a], samples[pair.b])
        assert (pair.p_unadjusted, pair.losses) == pytest.approx((test.pvalue, test.statistic))
    assert found.algorithms[-1] == "B" and found.ranks["mean_rank"].sum() == pytest.approx(6)
    assert "This rests on 43 runs" in found.summary()[-1] and found.write(tmp_path).exists()


@pytest.mark.parametrize("shape", ["long", "seeds", "wide", "instances"])
def test_a_method_that_ran_once_is_a_constant(shape):
    values = np.random.default_rng(0).normal(10, 1, 20)
    table = runs_of(ga=values, greedy=[11.0])
    tables = {
        "long": table,
        "seeds": table.assign(seed=[*range(20), np.nan]),
        "wide": pd.DataFrame({"ga": values, "greedy": [11, *[np.nan] * 19]}),
        "instances": pd.concat([table.assign(instance=name) for name in "xy"]),
    }
    found, expected = analysis.compare(tables[shape], response="cost"), stats.wilcoxon(values - 11).pvalue
    assert found.algorithms == ["ga", "greedy"] and not found.ranks["failed"].any()
    assert found.per_instance["p_unadjusted"].min() == pytest.approx(expected)
    assert shape == "instances" or found.comparisons["p"][0] == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("draw", [false_alarms.tied, false_alarms.blanks, false_alarms.unpaired])
def test_equal_algorithms_raise_few_alarms(draw):
    assert pd.DataFrame([false_alarms.alarms(draw, 1000 + seed) for seed in range(150)]).mean().max() <= 0.08


def test_a_column_for_each_fold_is_corrected_too_unless_they_are_called_replicates():
    long = folds(1, 10).drop(columns="repeat")
    wide = long.pivot(index="model", columns="fold", values="loss").add_prefix("fold").reset_index()
    expected = pytest.approx(corrected_p(long, 1 / 9))
    assert analysis.compare(wide).comparisons["p"][0] == expected == analysis.analyze(wide, "loss").anova["p"][0]
    assert analysis.compare(wide, replicates=list(wide)[1:], paired="replicate").test == "Friedman"


def test_the_data_set_with_the_fewest_folds_sets_the_share():
    table = pd.concat([folds(1, 10).assign(dataset="a"), folds(2, 5).assign(dataset="b")], ignore_index=True)
    assert analysis.compare(table, response="loss").samples.runs.test_share == 0.2
