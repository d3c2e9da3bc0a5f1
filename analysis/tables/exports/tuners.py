"""The exports of tuners and of trackers of experiments."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from userfiles.errors import InputError
from userfiles.outcomes import vocabulary

from ...formats import setting
from ..load.table import Table
from ..load.values import numbers_in
from ..spec import Spec
from ..tool import Tool

_AS_ROUNDED = 1e-3
"""The folds belong to a mean if they give it so closely."""


def _is_a_score(_: pd.DataFrame, name: str) -> bool:
    """scikit-learn negates its losses."""
    return bool(re.match(r"(mean|split\d+)_(test|train)_", name))


def _with_folds(table: Table, spec: Spec, _: Tool) -> tuple[Table, Spec]:
    """A row for each fold, if the responses are means whose folds the export has too."""
    frame, responses = table.frame, table.present(goal.response for goal in spec.goals)
    wanted = set(spec.paired) <= {"fold"} and not spec.unpaired and "fold" not in frame
    if not (wanted and responses and all(name.startswith("mean_") for name in responses)):
        return table, spec
    scores = {}
    for name in responses:
        folds = sorted(each for each in frame if re.fullmatch(rf"split\d+_{re.escape(name[5:])}", each))
        scores[name] = np.array([numbers_in(table, each) for each in folds]).T
        if len(folds) < 2 or not np.allclose(scores[name].mean(axis=1), numbers_in(table, name), 0, _AS_ROUNDED, True):
            return table, spec
    count, values = scores[responses[0]].shape[1], {name: own.ravel() for name, own in scores.items()}
    long = frame.drop(columns=[name for name in frame if re.match(r"split\d+_", name)])
    long = long.iloc[np.repeat(np.arange(len(frame)), count)]
    failed = np.isnan(values[responses[0]])  # a fit that raised has NaN
    status = {"status": np.where(failed, "failed", "ok")} if failed.any() and "status" not in frame else {}
    return table.holding(long.assign(**values, **status, fold=np.tile(np.arange(count), len(frame)))), spec


def _one_round(table: Table, spec: Spec, tool: Tool) -> tuple[Table, Spec]:
    """The rounds of a halving search are not comparable."""
    if spec.guess and not any(re.match(r"(?i)\s*iter\s*!?=", text) for text in spec.where):
        counts = table.frame["iter"].value_counts().sort_index()
        last = counts.index[counts > 1].max() if counts.max() > 1 else counts.index[-1]
        kept, spec = table.frame[table.frame["iter"] == last], spec.keeping(f"iter={last}")
        table = table.noting(
            "The rounds of a halving search have unlike resources, so only the last with several candidates is used. "
            f"The first has them all: --where iter={counts.index[0]}."
        )
        same = {name: own.iloc[0] for name, own in kept.items() if tool.parameter(name) and own.nunique(False) == 1}
        table = table.noting(f"All candidates of that round have {setting(same)}.") if same else table
    return _with_folds(table, spec, tool)


def _refuse_a_tuning(table: Table, spec: Spec, _: Tool) -> tuple[Table, Spec]:
    if spec.factors is None:
        raise InputError(
            f"{table} holds a tuning's runs, whose stages met different instances and seeds. Give its folder instead."
        )
    return table, spec


_OPTUNA = Tool(
    "Optuna",
    ("params_.*", "number|state|datetime_start|value|values_0"),
    parameters="params_(.*)",
    response="value",
    adaptive=True,
    statuses=vocabulary({"ok": "COMPLETE", "failed": "FAIL PRUNED", "unfinished": "RUNNING WAITING"}),
)
_SCIKIT_LEARN = Tool(
    "scikit-learn",
    ("param_.*", "params|mean_test_.*"),
    "param_(.*)",
    response="mean_test_score",
    is_maximised=_is_a_score,
    adapter=_with_folds,
)
_MLFLOW = Tool(
    "MLflow",
    ("Run ID", "Source Type"),
    hints={r"Source \w+|run_id": "label"},
    statuses=vocabulary({"ok": "FINISHED", "failed": "FAILED KILLED", "unfinished": "RUNNING SCHEDULED"}),
)
_WANDB = Tool(
    "Weights & Biases",
    ("Name", "State", "_wandb|Runtime|Created"),
    hints={"Sweep|_wandb|Created|Updated": "label"},
    statuses=vocabulary(
        {
            "ok": "finished",
            "failed": "failed crashed killed stopped",
            "unfinished": "pending starting running stopping preempting preempted",
        }
    ),
)
_RAY_TUNE = Tool(
    "Ray Tune",
    ("config/.*", "trial_id"),
    parameters="config/(.*)",
    adaptive=True,
    hints={"done|hostname|node_ip|pid": "label"},  # `done` stays false where a function returns by itself
    statuses=vocabulary({"ok": "TERMINATED", "failed": "ERROR", "unfinished": "PENDING RUNNING PAUSED"}),
)
_AX = Tool(
    "Ax",
    ("trial_index", "arm_name"),
    adaptive=True,
    hints={"generation_method|generation_node": "label"},
    statuses=vocabulary(
        {
            "ok": "COMPLETED",
            "failed": "FAILED ABANDONED EARLY_STOPPED",
            "unfinished": "CANDIDATE STAGED RUNNING DISPATCHED STALE",
        }
    ),
)
OUR_TUNING = Tool(
    "doe tune", ("(tuning_)?stage", "replication", "seed", "status"), adaptive=True, adapter=_refuse_a_tuning
)
TUNERS = [
    replace(_OPTUNA, marks=(*_OPTUNA.marks, "system_attrs_grid_id"), adaptive=False),
    _OPTUNA,
    replace(_SCIKIT_LEARN, marks=(*_SCIKIT_LEARN.marks, "n_resources", "iter"), adaptive=True, adapter=_one_round),
    _SCIKIT_LEARN,
    replace(_MLFLOW, marks=(r"params\..*", r"metrics\..*|run_id"), parameters=r"params\.(.*)"),
    _MLFLOW,
    _RAY_TUNE,
    _AX,
    replace(_WANDB, marks=("Name", "State", "Sweep"), adaptive=True),
    _WANDB,
]
