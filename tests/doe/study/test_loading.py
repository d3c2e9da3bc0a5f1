import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import doe
from doe.execution.seeds import FRESH, run_seeds
from doe.study.expressions import parse
from doe.study.instances import find_instances

from ...support import write

STUDY = """replications = 2
instances = ["data/*.txt"]  # größe

[target]
command = ["echo", "{alpha}", "{instance}", "{seed}"]

[factors]
alpha = [0.8, 0.99]
size = { low = 1, high = 100, log = true }

[responses]
cost = "minimize"
"""


def load(tmp_path, text, encoding="utf-8"):
    write(tmp_path, "data/one.txt", "1")
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    study = doe.load_study(tmp_path / "study.toml")
    return list(doe.design(study)), find_instances(study)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(tmp_path, encoding):
    windows = STUDY.replace('"data/*.txt"', r"'data\*.txt'").replace("\n", "\r\n")
    assert load(tmp_path, windows, encoding) == load(tmp_path, STUDY)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replications", "replicatons", "line 1, replicatons: unknown key. Did you mean 'replications'"),
        ("[factors]", "[factor]", "line 7, factor: unknown key. Did you mean 'factors'"),
        ("high", "hihg", "line 9, factors.size.hihg: unknown key. Did you mean 'high'"),
        ("[factors]", "seed = 3\n[factors]", "line 7, target.seed: this key belongs at the top"),
        ("{alpha}", "{alfa}", "line 5, target.command: unknown placeholder {alfa}. Did you mean 'alpha'"),
        ("*.txt", "*.dat", r"line 2, instances: 'data/\*.dat' matches no file"),
        ("0.99", "0.80", "line 8, factors.alpha: the level 0.8 is a duplicate"),
        ("0.99", "nan", "line 8, factors.alpha.levels: nan cannot be a level"),
        ("[0.8, 0.99]", "0.8", r"line 8, factors.alpha: .*move it to \[fixed\]"),
        ("size =", "seed =", "line 9, factors.seed: 'seed' is reserved.*Rename"),
        ("size =", "cost =", r"responses.cost: 'cost' is also in \[factors\]"),
        ("low = 1,", "low = 0,", "a log scale cannot reach 0"),
        ("low = 1,", "low = 200,", "low is 200 and high is 100"),
        ("log = true", 'when = "alhpa > 1"', "'alhpa' in .* is not a factor. Did you mean 'alpha'"),
        ("log = true", 'when = "size > 1"', "depend on each other"),
        ('"minimize"', '"minimise"', "line 12, responses.cost: 'minimise' is not known. Did you mean 'minimize'"),
        ("= 2", "= 0", "line 1, replications: 0 is not allowed"),
        ("= 2", '= "2"', "line 1, replications: '2' is not allowed"),
        ('["echo", "{alpha}", "{instance}", "{seed}"]', '"echo hi"', "not a list of arguments"),
        ("data/*", r"data\*", "line 2: .*Write paths with /"),
        ('[responses]\ncost = "minimize"', "", "responses: this is missing"),
    ],
)
def test_mistakes_get_their_place_and_their_fix(tmp_path, old, new, message):
    with pytest.raises(doe.InputError, match=f"study.toml.*{message}"):
        load(tmp_path, STUDY.replace(old, new))


def test_seeds_are_pinned():
    """Stored studies resume only while these hold."""
    assert run_seeds(1, ["", "a.txt"], np.array([0, 0, 1]), np.array([1, 2, 1])).tolist() == [
        1574497959,
        1003074796,
        1861876187,
    ]


@given(st.integers(0, 2**63 - 1), st.text())
def test_seeds_fit_31_bits_and_never_repeat_on_an_instance(seed, name):
    replications = np.concatenate([np.arange(1, 5000), FRESH + np.arange(100)])
    seeds = run_seeds(seed, [name], np.zeros_like(replications), replications)
    assert len(set(seeds)) == len(seeds) and 0 <= seeds.min() <= seeds.max() < 2**31


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('mode == "fast" & n < 10', True),
        ("n > 9 | mode != 'fast' && n > 0", False),
        ('!mode %in% c("slow", "x")', True),
        ("level == 10 & level %in% c(1, 10)", True),
        ("level < 9", True),  # levels compare as text, as in R
        ("my.rate * 2 + 1 == -n %% 7", True),
        ("inactive == 1", None),
        ("!(inactive == 1)", None),
        ("inactive == 1 | n == 5", True),
        ("inactive %in% c(1)", False),
        ("min(n, round(my.rate * 8))", 4),
    ],
)
def test_expressions_mean_what_they_do_in_r(text, expected):
    assert parse(text)({"mode": "fast", "n": 5, "level": "10", "my.rate": 0.5}) == expected


@pytest.mark.parametrize("text", ['system("touch x")', "__import__('os')", "a = 1", "a[1]", "(a", "a b", "", "!" * 999])
def test_anything_else_is_refused(text):
    with pytest.raises(doe.InputError, match=r"not supported|too soon|limit"):
        parse(text)


@pytest.mark.parametrize("depth", [100, 2000])
def test_toml_nested_too_deeply_is_refused(tmp_path, depth):
    with pytest.raises(doe.InputError, match="nested too deeply"):
        load(tmp_path, f"fixed.a = {'[' * depth}{']' * depth}")


def test_a_bound_may_name_many_factors():
    factors = {f"x{i}": {"low": 1, "high": 3} for i in range(40)}
    factors["total"] = {"low": 0, "high": " + ".join(list(factors)[:30]) + " - " + " - ".join(list(factors)[30:])}
    study = doe.Study(target="t.py:run", factors=factors, responses={"y": "minimize"})
    assert study.space.factors[-1].high == 30 * 3 - 10
