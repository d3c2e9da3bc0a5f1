import itertools
import math
import random

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analysis
import doe

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.parametrize("transform", ["reciprocal", "box-cox"])
def test_box_and_coxs_poisons(data, transform):
    table = analysis.read_table(data / "anova/r_poisons.csv")
    found = analysis.analyze(table, "time", transform=transform)
    assert found.anova["F"][:3].tolist() == pytest.approx([72.635, 28.343, 1.0904], abs=5e-4)
    assert found.pick.parameters == {"poison": 3, "treat": "A"}
    assert found.pick.mean == pytest.approx(stats.hmean(table.query("poison == 3 and treat == 'A'")["time"]))
    assert found.deciding.level_means("treat")["mean"].tolist() == pytest.approx(
        table.groupby("treat")["time"].agg(stats.hmean).tolist()
    )
    means = table.groupby("poison")["time"].agg(stats.hmean)
    assert found.pick.evidence["poison"].advantage == pytest.approx(means[2] - means[3])
    assert "--transform reciprocal" in " ".join(analysis.analyze(table, "time").all_notes)


@pytest.mark.parametrize(("back", "title"), [(np.exp, "log(y)"), (np.square, "sqrt(y)"), (np.asarray, "y")])
def test_box_cox_finds_the_scale_on_which_the_errors_are_normal(back, title):
    table = pd.DataFrame(itertools.product((1, 2, 4), (0, 2), range(12)), columns=["a", "b", "copy"]).drop(
        columns="copy"
    )
    table["y"] = back(table["a"] + table["b"] + np.random.default_rng(0).normal(1, 0.3, len(table)))
    assert analysis.analyze(table, "y", transform="box-cox").deciding.title == title


def test_a_value_with_no_logarithm_is_named():
    table = pd.DataFrame({"a": [1, 1, 2, 2], "y": [3.0, 0.0, 1.0, 2.0]})
    with pytest.raises(analysis.InputError, match=r"row 1, column 'y': the value is 0, .* or use sqrt"):
        analysis.analyze(table, "y", transform="log")


def test_lack_of_fit_of_the_chemical_reaction(data):
    table = analysis.read_table(data / "anova/rsm_chemreact.csv")
    found = analysis.analyze(table, "Yield", maximize=True).anova.set_index("term")
    centres = table.query("Time == 85 and Temp == 175").groupby("Block")["Yield"]
    pure = (centres.var() * 2).sum()
    assert found.loc[["Lack of fit", "Pure error"], "df"].tolist() == [3, 4]
    assert found.loc["Lack of fit", "F"] == pytest.approx((found.loc["Residual", "sum_sq"] - pure) / 3 / (pure / 4))


def rare_spikes(params, instance, seed):
    """The geometric mean is least at x = 1, and the mean is not."""
    luck = random.Random(f"{seed}{params}")
    return 100 * math.exp(-2 * params["x"] + luck.gauss(0, 0.1)) * (300 if luck.random() < 0.05 * params["x"] else 1)


@pytest.mark.parametrize("work", [doe.run, doe.tune])
@pytest.mark.slow
def test_a_study_picks_on_the_scale_and_reports_in_the_responses_units(work, tmp_path):
    keys = {"responses": {"y": "minimize"}, "baseline": {"x": 0.0}, "replications": 40, "budget": 200}
    analysed = {"transform": "log", "confirmation": 40}
    found = work(
        doe.Study(target=rare_spikes, factors={"x": {"low": 0.0, "high": 1.0}}, analysis=analysed, **keys), tmp_path
    )
    pick = getattr(found, "pick", found)
    gain, truth = pick.against_baseline.gain, 100 - 100 * math.exp(-2 + 0.05 * math.log(300))
    assert pick.parameters["x"] > 0.8 and gain.low < truth + 5 and truth - 5 < gain.high < 100
    assert "geometric means" in " ".join(found.summary())
