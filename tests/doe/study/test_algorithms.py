import hashlib

import pytest

import doe
from doe.execution.identity import fingerprint
from doe.study.algorithms import algorithms
from solver import targets

from ...support import ROOT, write

GOLDEN = {
    ("dpso", 1): "d4515c39006b4fe2",
    ("dpso-ls", 1): "52f5a6336fe27f12",
    ("dpso-team", 1): "947c088f0ce64a2a",
}
"""Never edit an entry. If results change, raise the algorithm's version and add one."""

SETTINGS = {
    "dpso": [{}, {"particles": 3, "generations": 4, "w": 0.8, "c1": 0.8, "c2": 1.0, "stall": 2, "tries": 5}],
    "dpso-ls": [{"moves": 3000}, {"particles": 2, "moves": 5}],
    "dpso-team": [{"moves": 3000, "vehicles": 2}, {"particles": 2, "moves": 5, "end": "any"}],
}


def digest(name, folder):
    """Of runs on the demo's problems, and on a larger one where a short search is far from the optimum."""
    nodes = "".join(f"{i * 37 % 101} {i * i % 89} {1 + i * 7 % 23}\n" for i in range(150))
    problems = [text for text, _ in targets.demo_suite(None).values()] + [
        str(write(folder, "large.txt", f"400 1\n{nodes}"))
    ]
    run = getattr(targets, name.replace("-", "_"))
    results = [run(setting, problem, seed) for setting in SETTINGS[name] for problem in problems for seed in (1, 2, 3)]
    return hashlib.sha256(" ".join("{score:g} {length:.6f}".format(**each) for each in results).encode()).hexdigest()[
        :16
    ]


@pytest.mark.parametrize("algorithm", sorted(set(algorithms().values())), ids=lambda algorithm: algorithm.name)
@pytest.mark.slow
def test_a_version_stands_for_its_results(algorithm, tmp_path):
    assert digest(algorithm.name, tmp_path) == GOLDEN[algorithm]


def hashes(function, folder):
    keys = {"factors": {"w": [0, 1]}, "responses": {"score": "maximize"}, "origin": {"folder": str(folder)}}
    return fingerprint(doe.Study(target=function, **keys))


def test_a_built_in_target_is_known_by_its_version_and_not_by_its_files(tmp_path):
    found = hashes("solver.targets:dpso", tmp_path)
    assert list(found) == ["the list of parts", "the function", "the version of dpso"]
    assert found == hashes(targets.dpso, tmp_path) == hashes("solver.targets:dpso", ROOT)


def test_a_users_own_package_of_that_name_is_known_by_its_files(tmp_path):
    write(tmp_path, "solver/__init__.py", "")
    write(tmp_path, "solver/targets.py", "def dpso(params, instance, seed): return 1")
    assert "solver/targets.py" in hashes("solver.targets:dpso", tmp_path)
