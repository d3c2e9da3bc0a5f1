"""The tests on each instance, and progress within runs, against SciPy, published figures and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import analysis
from analysis.model.ranks import iman_davenport, nemenyi
from analysis.tables.apply.algorithm_runs import AlgorithmRuns
from analysis.verdict.per_instance import Samples, per_instance_table

from ..simulated import grid, noise


def runs(seed=0, shift=1.0, algorithms="ABC", instances=4, count=12, column="seed"):
    frame = grid(algorithm=list(algorithms), instance=[f"p{k}" for k in range(instances)], **{column: range(count)})
    return frame.assign(cost=10 + shift * frame["algorithm"].map(algorithms.index) + noise(frame, seed))


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(("column", "count"), [("seed", 12), ("run", 12), ("run", 6)])
def test_the_table_agrees_with_scipy(column, count, maximize):
    frame = runs(column=column, count=count, shift=1.5).sample(frac=1, random_state=0)
    table = analysis.compare(frame, response="cost", control="B", maximize=maximize).per_instance
    samples = frame.sort_values(column).groupby(["algorithm", "instance"])["cost"].agg(list)
    others = table.query("algorithm != 'B'")
    pairs = [(samples[row.algorithm, row.instance], samples["B", row.instance]) for row in others.itertuples()]
    test = stats.wilcoxon if column == "seed" else stats.mannwhitneyu
    p = multipletests([test(*pair).pvalue for pair in pairs], method="holm")[1]
    higher = np.array([stats.mannwhitneyu(*pair).statistic / count**2 for pair in pairs])
    effect = higher if maximize else 1 - higher
    np.testing.assert_allclose(others[["p", "a12"]].T, [p, effect])
    np.testing.assert_allclose(others[["mean", "sd"]], [(np.mean(own), np.std(own, ddof=1)) for own, _ in pairs])
    assert others["mark"].tolist() == np.where(p >= 0.05, "≈", np.where(effect > 0.5, "+", "−")).tolist()
    assert others["best"].tolist() == [(max if maximize else min)(own) for own, _ in pairs]


def test_demsars_figures():
    """Demšar (2006): the example of section 3.2.2, with 4 classifiers on 14 data sets, and Table 5(a)."""
    assert iman_davenport(9.28, np.empty((14, 4)))[:3] == pytest.approx((3.69, 3, 39), abs=0.005)
    assert nemenyi(14, 4, 0.05) == pytest.approx(1.25, abs=0.005)
    found = [nemenyi(30, k, 0.05) / np.sqrt(k * (k + 1) / 180) for k in range(2, 11)]
    assert found == pytest.approx([1.960, 2.343, 2.569, 2.728, 2.850, 2.949, 3.031, 3.102, 3.164], abs=0.001)


def test_the_rank_sum_test_on_hollander_and_wolfes_permeability_data():
    """As R's wilcox.test gives it: W = 35, and a one-sided p of 0.1272."""
    x, y = [0.80, 0.83, 1.89, 1.04, 1.45, 1.38, 1.91, 1.64, 0.73, 1.46], [1.15, 0.88, 0.90, 0.74, 1.21]
    one = pd.DataFrame({"algorithm": ["term"] * 10 + ["early"] * 5, "value": x + y})
    frame = pd.concat([one.assign(instance=name) for name in "pq"])
    row = analysis.compare(frame, response="value:max", control="early").per_instance.iloc[0]
    assert (row["a12"], row["p_unadjusted"] / 2) == pytest.approx((35 / 50, 0.1272), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("column", "control"), [("seed", "A"), ("run", "A"), ("seed", None)])
def test_equal_algorithms_seldom_get_a_mark(column, control):
    names = {name: runs(0, 0, "ABCD", 5, 20)[name].to_numpy() for name in ("algorithm", "instance", "seed")}
    names["seed"] = names["seed"] if column == "seed" else None

    def is_marked(seed):
        values = np.random.default_rng(seed).lognormal(size=400)
        found = AlgorithmRuns(**names, values=values, status=np.full(400, "ok"), response="", maximize=False, title="")
        leader = pd.Series(values).groupby(names["algorithm"]).mean().idxmin()
        samples = Samples(found, pd.Index(pd.unique(names["instance"])), list("ABCD"))
        return per_instance_table(samples, control or leader, control is None)["mark"].isin(["+", "−"]).any()

    assert np.mean([is_marked(seed) for seed in range(300)]) <= 0.07


def test_failures_lose_and_the_marks_stay_as_they_are_in_the_file(tmp_path, no_figures):
    frame = runs(shift=-5, count=14).astype({"cost": object})
    frame.loc[(frame["algorithm"] == "C") & (frame["instance"] == "p0"), "cost"] = "failed"
    analysis.compare(frame, response="cost", control="A").write(tmp_path)
    table = pd.read_csv(tmp_path / "per-instance.csv").query("algorithm == 'C'")
    assert table[["n", "a12", "mark"]].to_numpy().tolist() == [[0, 0, "−"], *[[14, 1, "+"]] * 3]
    assert (tmp_path / "per-instance.md").read_text().splitlines()[-1] == "| +/≈/− |  | 4/0/0 | 3/0/1 |"


def test_too_few_runs_are_said_to_be_too_few():
    notes = [" ".join(analysis.compare(runs(count=n), response="cost", control="A").all_notes) for n in (8, 9)]
    assert ["That takes 9 runs" in each for each in notes] == [True, False]


def steps(**more):
    """The cost is (rank of the algorithm + seed) / evaluations."""
    frame = grid(algorithm=list("AB"), instance=["p", "q"], seed=[1, 2, 3, 4, 5], evaluations=[1, 10, 100, 1000])
    return frame.assign(cost=((frame["algorithm"] == "B") * 10 + frame["seed"]) / frame["evaluations"], **more)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (steps(), {}),
        (steps(seconds=lambda each: each["evaluations"] / 7 + each["seed"]).sample(frac=1, random_state=0), {}),
        (steps().drop(columns="seed"), {}),
        (steps().rename(columns={"evaluations": "k"}), {"trace": "k"}),
        (
            steps().pivot(index=["instance", "seed", "evaluations"], columns="algorithm", values="cost").reset_index(),
            {"trace": "evaluations"},
        ),
    ],
    ids=["plain", "shuffled, with a time", "no seeds", "named", "wide"],
)
def test_a_table_of_steps_gives_the_last_values_and_the_curves(table, options):
    found = analysis.compare(table, response="cost", **options)
    np.testing.assert_allclose(found.table[["A", "B"]], [[0.003, 0.013]] * 2)
    curve = found.convergence.table.query("algorithm == 'A' and instance == 'p'")
    reached = 10.0 ** np.floor(np.log10(curve["effort"]) + 1e-12)
    np.testing.assert_allclose(curve[["lower_quartile", "median", "upper_quartile"]], np.outer(1 / reached, [2, 3, 4]))


def test_the_share_of_targets_is_that_of_counting_them():
    shares = analysis.compare(steps(), response="cost").convergence.targets_reached
    targets = np.append(0.001, 0.001 + np.geomspace(0.001, 13 - 0.001, 19)) * (1 + 1e-9)
    for name, offset in (("A", 0), ("B", 10)):
        reached = 10.0 ** np.floor(np.log10(shares.index) + 1e-12)
        counted = [np.mean([(offset + seed) / at <= targets for seed in range(1, 6)]) for at in reached]
        np.testing.assert_allclose(shares[name], counted)


def test_a_table_of_steps_needs_no_option_and_wide_ranges_get_powers_of_ten(tmp_path, no_figures):
    analysis.compare(steps().eval("cost = cost * (1 + 1e12 * (instance == 'q'))")).write(tmp_path)
    assert "| q | **3.000e+09 ± 1.6e+09** | 1.300e+10 ± 1.6e+09 ≈ |" in (tmp_path / "per-instance.md").read_text()


def test_an_accent_in_two_forms_splits_no_run():
    table = steps().replace({"instance": {"p": "\u00e9"}})
    table.loc[1, "instance"] = "e\u0301"
    assert analysis.compare(table, response="cost").table["A"].tolist() == pytest.approx([0.003, 0.003])


def test_a_curve_that_goes_the_wrong_way_is_shown_as_one_to_maximise():
    others = analysis.compare(steps().eval("cost = -cost"), response="cost").other_readings
    assert others[0].options.startswith("--response cost:max --trace")
