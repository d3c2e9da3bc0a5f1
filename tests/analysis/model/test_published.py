"""Published answers, to their printed digits."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy

import analysis

from ..simulated import terms

FIGURES = {
    ("montgomery_filtration_2x4", "rate", 2, None): {
        "effect": {"A": "21.625", "B": "3.125", "C": "9.875", "D": "14.625", "A:C": "-18.125", "A:D": "16.625"}
    },
    ("montgomery_plasma_etch_2x3", "etch_rate", 3, None): {
        "F": {"A": "18.339", "B": "0.097", "C": "166.411", "A:C": "41.909"},
        "sum_sq": {"Residual": "18020"},
        "df": {"Residual": "8"},
    },
    ("montgomery_battery_3x3", "life", 2, None): {
        "F": {"material": "7.911", "temperature": "28.968", "material:temperature": "3.560"},
        "p": {"material": "0.00198"},
    },
    ("nist_ceramic_2x5", "strength", 3, None): {
        "sum_sq": {"direction": "315132.65"},
        "F": {"direction": "992.7901", "batch": "106.0229", "speed:rate": "15.3505"},
    },
    ("r_npk", "yield", 3, "block"): {
        "sum_sq": {"N": "189.2817", "Residual": "185.2867"},
        "F": {"N": "12.259", "K": "6.166"},
        "p": {"N": "0.00437"},
        "df": {"Residual": "12"},
    },
}


@pytest.mark.parametrize("case", FIGURES, ids=lambda case: case[0])
def test_textbook_tables(data, case):
    name, response, order, block = case
    table = terms(
        analysis.analyze(analysis.read_table(data / "anova" / f"{name}.csv"), response, order=order, block=block)
    )
    for column, printed in FIGURES[case].items():
        for term, text in printed.items():
            assert table.loc[term, column] == pytest.approx(
                float(text), abs=0.50001 * 10.0 ** -len(text.partition(".")[2])
            )


def test_lenth_on_the_filtration_data(data):
    """Montgomery gives a pseudo standard error of 2.625, and so a margin of error of 6.75."""
    table = terms(
        analysis.analyze(analysis.read_table(data / "anova" / "montgomery_filtration_2x4.csv"), "rate", order=4)
    )
    assert (table["ci_high"] - table["effect"]).to_numpy() == pytest.approx(6.75, abs=0.005)
    assert set(table.index[table["p"] < 0.05]) == {"A", "C", "D", "A:C", "A:D"}


@pytest.mark.parametrize("name", ["AtmWtAg", "SiRstv", *(f"SmLs0{i}" for i in range(1, 10))])
def test_nist_certified_f(name):
    path = Path(scipy.__file__).parent / "stats" / "tests" / "data" / "nist_anova" / f"{name}.dat"
    certified = next(float(line.split()[-1]) for line in path.read_text().splitlines() if line.startswith("Between"))
    frame = pd.DataFrame(np.loadtxt(path, skiprows=60), columns=["group", "y"])
    tolerance = 1e-4 if name in ("SmLs07", "SmLs08", "SmLs09") else 1e-7
    assert terms(analysis.analyze(frame, "y")).loc["group", "F"] == pytest.approx(certified, rel=tolerance)
