"""The exchange algorithm and its uses, against known optima and brute force."""

from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import doe
from benchmarks.designs import Case
from doe.designs.quality import quality

from ...support import command, write

SIDE, SHARE = {"low": -1.0, "high": 1.0}, {"low": 0.0, "high": 1.0}


def study(factors, model=None, **keys):
    return doe.Study(factors=factors, responses={"y": "minimize"}, analysis={"model": model}, **keys)


def table(*arguments, **keys):
    return pd.DataFrame(doe.design(study(*arguments, **keys)))


def optimal(runs, **more):
    return {"kind": "optimal", "runs": runs, **more}


def rows(frame):
    return sorted(map(tuple, frame.to_numpy().round(3).tolist()))


@pytest.mark.parametrize(("count", "runs", "model"), [(7, 8, "."), (11, 12, "."), (5, 16, ".^2"), (19, 20, ".")])
def test_an_orthogonal_design_is_reached(count, runs, model):
    signs = table({f"x{i}": [-1, 1] for i in range(count)}, model, design=optimal(runs)).to_numpy()
    pairs = [signs[:, i] * signs[:, j] for i, j in combinations(range(count), 2) if model != "."]
    matrix = np.column_stack([np.ones(runs), signs, *pairs])
    assert (matrix.T @ matrix == runs * np.eye(matrix.shape[1])).all()


def test_nine_runs_for_a_quadratic_are_the_three_by_three():
    assert rows(table({"a": SIDE, "b": SIDE}, design=optimal(9))) == list(product([-1, 0, 1], repeat=2))


@pytest.mark.parametrize("count", [3, 4])
def test_a_mixtures_design_is_the_simplex_lattice(count):
    lattice = sorted(each for each in product([0, 0.5, 1], repeat=count) if sum(each) == 1)
    assert rows(table({}, mixture=list("pqrs"[:count]), design=optimal(len(lattice)))) == lattice


def test_the_i_optimal_parabola_has_half_of_its_runs_in_the_middle():
    assert sorted(table({"a": SIDE}, design=optimal(8, criterion="I"))["a"]) == pytest.approx(
        [-1, -1, 0, 0, 0, 0, 1, 1], abs=0.05
    )


def test_among_few_allowed_settings_it_equals_brute_force():
    allowed = [(a, b) for a, b in product([1, 2, 3], [0, 1]) if (a, b) != (3, 1)]

    def determinant(settings):
        matrix = np.array([(1, a == 2, a == 3, b) for a, b in settings], float)
        return np.linalg.det(matrix.T @ matrix)

    ours = table({"a": [1, 2, 3], "b": [0, 1]}, "a + b", forbidden=["a == 3 & b == 1"], design=optimal(7))
    assert determinant(ours.to_numpy()) == pytest.approx(
        max(map(determinant, combinations_with_replacement(allowed, 7)))
    )


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 10**4))
def test_a_design_has_its_size_is_allowed_carries_its_model_and_follows_from_its_seed(seed):
    case = Case(seed)
    found = pd.DataFrame(doe.design(case.study()))
    assert len(found) == case.runs and case.allowed(found[case.names].to_numpy()).all()
    assert np.linalg.matrix_rank(matrix := case.matrix(found)) == matrix.shape[1]
    assert not case.is_mixture or np.allclose(found.sum(axis=1), 1, rtol=0, atol=1e-12)
    assert found.equals(pd.DataFrame(doe.design(case.study())))


def test_a_conditional_factor_is_varied_where_it_is_active():
    factors = {"mode": ["a", "b"], "rate": SIDE | {"when": 'mode == "b"'}, "size": {"low": 1, "high": 9}}
    found = table(factors, design=optimal(12))
    assert set(found.query("mode == 'b'")["rate"]) == {-1, 0, 1} and set(found["size"]) == {1, 5, 9}


@pytest.mark.parametrize("most", [1, 0.05])
def test_a_hypercube_has_its_runs_however_small_the_region(most):
    design = {"kind": "latin-hypercube", "runs": 40}
    found = table(dict.fromkeys("abcd", SHARE), forbidden=[f"a + b + c + d > {most}"], design=design)
    assert len(found.drop_duplicates()) == 40 and found.sum(axis=1).max() <= most + 1e-12
    assert (found.max() > most / 2).all() and found.mean().to_numpy() == pytest.approx(most / 5, rel=0.35)


def test_numbers_compare_as_they_are_written():
    found = doe.design(study(dict.fromkeys("abc", SHARE | {"step": 0.1}), forbidden=["a + b + c != 1"]))
    assert len(found) == 66 and "cannot carry" not in " ".join(found.notes)


def test_a_design_that_cannot_carry_its_model_says_so():
    found = doe.design(study({"a": SIDE, "b": SIDE}, "a * b", forbidden=["a + b > 1"]))
    assert "cannot tell a:b from other terms" in found.notes[-1]


def test_categories_cost_a_definitive_screening_a_few_runs():
    factors = {f"x{i}": SIDE for i in range(6)} | {"u": ["a", "b"], "v": ["a", "b"]}
    found = table(factors, design={"kind": "definitive-screening"})
    numbers = found.iloc[:, :6].to_numpy()
    matrix = np.column_stack([np.ones(18), numbers, numbers**2, found[["u", "v"]] == "a"])
    assert len(found) == 18 and np.linalg.matrix_rank(matrix) == 15


@pytest.mark.parametrize(
    ("count", "design"),
    [
        (3, {"blocks": 2}),
        (5, {"blocks": 4}),
        (6, {"kind": "fractional", "runs": 32, "blocks": 2}),
        (4, optimal(16, blocks=2)),
    ],
)
def test_blocks_leave_main_effects_and_pairs_clear_where_they_can(count, design):
    found = doe.design(study({f"x{i}": [-1, 1] for i in range(count)}, design=design))
    signs = pd.DataFrame(found).to_numpy()
    columns = np.column_stack([signs, *(signs[:, i] * signs[:, j] for i, j in combinations(range(count), 2))])
    assert not pd.DataFrame(columns).groupby(found.blocks).sum().to_numpy().any()
    assert len(set(np.bincount(found.blocks)[1:])) == 1


def test_blocks_say_what_they_confound():
    assert "confounded with a:b" in doe.design(study({"a": [0, 1], "b": [0, 1]}, design={"blocks": 2})).notes[-1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"design": optimal(5)}, "5 cannot estimate 6 coefficients"),
        ({"design": optimal(5000)}, "over the limit"),
        ({"design": optimal(9), "forbidden": ["a + b > -3"]}, "no setting was found|fewer than two"),
        ({"design": {"kind": "latin-hypercube"}, "forbidden": ["a + b > -3"]}, "no setting was found"),
        ({"design": {"blocks": 3}}, "4 settings cannot go into 3 blocks"),
        ({"factors": {f"x{i}": SIDE for i in range(40)}, "design": optimal(900)}, "over 300 coefficients"),
        ({"factors": {"a": {"low": 0.6}, "b": {"low": 0.6}}, "mixture": ["a", "b"]}, "add up"),
    ],
)
def test_what_cannot_be_is_refused(keys, message):
    with pytest.raises(doe.InputError, match=message):
        doe.design(study(**{"factors": {"a": SIDE, "b": SIDE}} | keys))


def test_the_precision_is_that_of_the_model_matrix():
    own = study({"a": SIDE, "b": SIDE}, design=optimal(7))
    found = quality(own, design := doe.design(own))
    a, b = pd.DataFrame(design).to_numpy().T
    columns = pd.DataFrame({"": 1, "a": a, "b": b, "I(a^2)": a * a, "I(b^2)": b * b, "a:b": a * b})
    errors = dict(zip(columns, np.sqrt(np.diag(np.linalg.inv(columns.T @ columns))), strict=True))
    assert found.errors == pytest.approx({name: error for name, error in errors.items() if name})
    assert found.correlation[0] == pytest.approx(np.abs(columns.iloc[:, 1:].corr() - np.eye(5)).to_numpy().max())


def test_doe_design_says_what_the_runs_will_tell(tmp_path):
    write(
        tmp_path,
        "s.toml",
        'replications = 2\nfactors = { a = [0, 4], b = [0, 4] }\nresponses.y = "minimize"\ndesign.center_points = 3',
    )
    said = command("design", "s.toml", cwd=tmp_path).stderr
    assert "0.35   a, b, a:b" in said and "The error has 9 degrees of freedom" in said and "14 runs" in said
