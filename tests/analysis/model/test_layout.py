import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from analysis.model.layout import group


@given(st.integers(1, 60), st.lists(st.sampled_from([1, 2, 3, 7, 10**10]), min_size=1, max_size=4), st.integers(0, 99))
def test_groups_are_numbered_in_sorted_order(rows, widths, seed):
    codes = np.random.default_rng(seed).integers(widths, size=(rows, len(widths))).tolist()
    distinct = sorted(set(map(tuple, codes)))
    assert group(*np.array(codes).T).tolist() == [distinct.index(tuple(row)) for row in codes]
