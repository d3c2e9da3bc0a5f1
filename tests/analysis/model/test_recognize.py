import numpy as np
import pandas as pd
import pytest

import doe
from analysis import analyze, read_table

from ...support import CASES
from ..simulated import noise


@pytest.mark.parametrize(
    "design", [{"kind": "central-composite"}, {"kind": "central-composite", "rotatable": True}, {"kind": "box-behnken"}]
)
@pytest.mark.parametrize("count", [3, 5])
def test_our_own_surface_designs_are_recognised_in_a_table(design, count):
    factors = {f"x{i}": {"low": 0.0, "high": 1.0} for i in range(1, count)} | {
        "rate": {"low": 1e-3, "high": 0.1, "log": True}
    }
    study = doe.Study(target="t.py:run", factors=factors, responses={"y": "minimize"}, design=design)
    frame = pd.DataFrame(list(doe.design(study)))
    frame["y"] = (
        ((frame.filter(like="x") - 0.4) ** 2).sum(axis=1)
        + np.log10(frame["rate"] / 0.02) ** 2
        + noise(frame, size=1e-5)
    )
    assert analyze(frame, "y").pick.parameters == pytest.approx(dict.fromkeys(factors, 0.4) | {"rate": 0.02}, rel=0.01)


def test_a_face_centred_design_gives_its_fitted_optimum():
    pick = analyze(read_table(CASES / "pick/face-centred/in.csv"), "y").pick
    assert not pick.was_run and pick.mean == pytest.approx(1, abs=0.05)


def test_coded_levels_do_not_round_the_optimum():
    pick = analyze(read_table(CASES / "pick/coded-integers/in.csv"), "y", surface=True).pick
    assert pick.parameters == pytest.approx({"u": 0.45, "v": -0.45}, abs=0.01)


def test_chemreact(data):
    pick = analyze(read_table(data / "anova" / "rsm_chemreact.csv"), "Yield", block="Block", maximize=True).pick
    assert pick.parameters == pytest.approx({"Time": 86.86, "Temp": 176.67}, abs=0.005)
