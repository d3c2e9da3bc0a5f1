"""Small published experiments, with the terms and the levels that their authors found."""

import numpy as np
import pandas as pd
import pytest

from analysis import analyze

from ..simulated import grid, terms


def standard_order(count):
    return grid(**dict.fromkeys("ABCDE"[:count][::-1], (-1, 1))).iloc[:, ::-1]


HALF = standard_order(4).eval("E = A * B * C * D")
QUARTER = standard_order(4).eval("E = A * B * C\nF = B * C * D")
TWELVE = [*(np.roll([1, 1, -1, 1, 1, 1, -1, -1, -1, 1, -1], -k)[:7] for k in range(11)), [-1] * 7]
PUBLISHED = {
    "the reactor of Box, Hunter and Hunter": (
        HALF.assign(y=[56, 53, 63, 65, 53, 55, 67, 61, 69, 45, 78, 93, 49, 60, 95, 82]),
        "B D E B:D D:E",
        {"B": 1, "D": 1, "E": -1},
    ),
    "Montgomery's integrated circuits": (
        HALF.assign(y=[8, 9, 34, 52, 16, 22, 45, 60, 6, 10, 30, 50, 15, 21, 44, 63]),
        "A B C A:B",
        {"A": 1, "B": 1, "C": 1},
    ),
    "Montgomery's injection moulding": (
        QUARTER.assign(y=-np.array([6, 10, 32, 60, 4, 15, 26, 60, 8, 12, 34, 60, 16, 5, 37, 52])),
        "A B A:B",
        {"A": -1, "B": -1},
    ),
    "the castings of Hunter, Hodi and Eagar, as Hamada and Wu read them": (
        pd.DataFrame(TWELVE, columns=list("ABCDEFG")).assign(
            y=[6.058, 4.733, 4.625, 5.899, 7.0, 5.752, 5.682, 6.607, 5.818, 5.917, 5.863, 4.809]
        ),
        "F F:G",
        {"F": 1, "G": -1},
    ),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_terms_and_the_levels_are_the_authors(name):
    runs, significant, best = PUBLISHED[name]
    result = analyze(runs, "y:max", factors=list(runs)[:-1])
    assert terms(result).query("p < 0.05").index.tolist() == significant.split()
    assert best.items() <= result.pick.parameters.items()


def test_montgomerys_half_of_the_filtration_needs_his_model():
    """Five of its seven effects are large, which no rule can tell from noise."""
    runs = standard_order(3).eval("D = A * B * C").assign(y=[45, 100, 45, 65, 75, 60, 80, 96])
    assert "only a best guess" in analyze(runs, "y:max", factors=list("ABCD")).summary()[1]
    pick = analyze(runs, "y:max", factors=list("ABCD"), model="A * (C + D)").pick
    assert {"A": 1, "C": -1, "D": 1}.items() <= pick.parameters.items()
