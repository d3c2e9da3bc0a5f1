"""Each public function gives the same for numpy's scalars as for Python's."""

import numpy as np
import pandas as pd

import analysis
import doe
import solver

from ..support import ROOT


def as_numpy(value):
    if isinstance(value, dict):
        return {np.str_(key): as_numpy(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(as_numpy, value))
    return {bool: np.bool_, int: np.int32, float: np.float32, str: np.str_}.get(type(value), lambda same: same)(value)


def test_a_study_and_its_runs(tmp_path, no_figures):
    keys = {
        "target": {"function": lambda params, instance, seed: params["x"], "timeout": 30.0, "threads": 1},
        "factors": {"x": {"low": 0.5, "high": 4.0, "log": True}, "n": {"low": 1, "high": 5, "step": 2}},
        "responses": {"y": "minimize"},
        "fixed": {"sizes": [1, 2]},
        "deterministic": False,
        "time": 600,
        "analysis": {"order": 1, "penalty": 2.0},
    }
    study = doe.Study(**as_numpy(keys))
    assert study.model_dump_json() == doe.Study(**keys).model_dump_json()
    result = doe.run(study, tmp_path / "run", **as_numpy({"jobs": 1, "replications": 2, "seed": 3}))
    assert doe.analyze(tmp_path / "run", order=np.int64(1)).pick.parameters == result.pick.parameters
    tuning = doe.tune(study, tmp_path / "tune", **as_numpy({"budget": 60, "confirmation": 4, "jobs": 1}))
    assert tuning.budget == 60


def test_tables_and_tours():
    runs, options = pd.read_csv(ROOT / "examples/results.csv"), {"order": 1, "maximize": True, "unpaired": False}
    one, other = (analysis.analyze(runs, "log_error", **each) for each in (options, as_numpy(options)))
    assert one.summary() == other.summary()
    table = pd.read_csv(ROOT / "examples/algorithms.csv")
    assert analysis.compare(table, maximize=np.True_).maximize is True
    where = {"coordinates": [[0, 0], [3, 4], [6, 0]], "scores": [0, 5, 8], "budget": 16, "start": 0}
    instance = solver.Instance.from_coordinates(**as_numpy(where))
    assert solver.solve(instance, solver.Params(particles=np.int8(5)), seed=np.uint8(1)).score == 13
