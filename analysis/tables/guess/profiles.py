"""All that is known of other tools' exports."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from userfiles.outcomes import Outcome, vocabulary

from ..names import Hint


@dataclass(frozen=True)
class Profile:
    """Names and parts of names are regular expressions."""

    tool: str = ""
    marks: tuple[str, ...] = ()
    """Columns that its exports have, with values."""
    holds: tuple[str, ...] = ()
    """Cells of which the first such column has one."""
    prefix: str = ""
    """What the names of its parameters start with. No other column is then a factor, but for the `command`."""
    command: str = ""
    """The column that names what was timed, with its parameters' values written into it."""
    adaptive: bool = False
    """Whether each run was chosen by the results of those before it."""
    hints: Mapping[str, Hint] = field(default_factory=dict)
    """For columns whose names would mislead."""
    statuses: Mapping[str, Outcome] = field(default_factory=dict)
    """A trial that was stopped for looking bad has failed. One that never ran says nothing about its setting."""
    higher_is_better: str = ""
    folds: str = ""
    """What stands in the place of `mean_` in the columns with each fold's result."""
    samples: tuple[str, str] = ("", "")
    """A column of means, and the one that lists the runs behind each."""
    exit_codes: str = ""
    """The column that lists how each of those runs ended."""
    rounds: str = ""
    """The column that numbers rounds which are not comparable."""
    packed: str = ""
    """The column that has the arguments after the name, and marks a summary row at its end."""
    unit: tuple[str, ...] = ()
    """The column that has the unit of time, and then those that are in it."""
    refusal: str = ""

    def hint(self, name: str) -> Hint | None:
        return next((found for pattern, found in self.hints.items() if re.fullmatch(pattern, name)), None)


_OPTUNA = Profile(
    "Optuna",
    ("params_.*", "number|state|datetime_start|value|values_0"),
    prefix="params_",
    adaptive=True,
    statuses=vocabulary({"ok": "COMPLETE", "failed": "FAIL PRUNED", "unfinished": "RUNNING WAITING"}),
)
_SCIKIT_LEARN = Profile(
    "scikit-learn",
    ("param_.*", "params|mean_test_.*"),
    prefix="param_",
    higher_is_better="mean_test_.*",
    folds=r"split\d+_",
)
_MLFLOW = Profile(
    "MLflow",
    ("Run ID", "Source Type"),
    hints={r"Source \w+": "label"},
    statuses=vocabulary({"ok": "FINISHED", "failed": "FAILED KILLED", "unfinished": "RUNNING SCHEDULED"}),
)
_WANDB = Profile(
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
PROFILES = [
    replace(_OPTUNA, marks=(*_OPTUNA.marks, "system_attrs_grid_id"), adaptive=False),
    _OPTUNA,
    replace(_SCIKIT_LEARN, marks=(*_SCIKIT_LEARN.marks, "n_resources", "iter"), rounds="iter", adaptive=True),
    _SCIKIT_LEARN,
    replace(_MLFLOW, marks=(r"params\..*", r"metrics\..*|run_id"), prefix="params.", hints={"run_id": "label"}),
    _MLFLOW,
    Profile(
        "Ray Tune",
        ("config/.*", "trial_id"),
        prefix="config/",
        adaptive=True,
        statuses=vocabulary({"ok": "TERMINATED", "failed": "ERROR", "unfinished": "PENDING RUNNING PAUSED"}),
    ),
    Profile(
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
    ),
    replace(_WANDB, marks=("Name", "State", "Sweep"), adaptive=True),
    _WANDB,
    Profile("Minitab", ("(?i)Pt ?Type|Center ?Pt",), hints={"(?i)Pt ?Type|Center ?Pt": "label"}),
    Profile("Design-Expert", ("(Point|Space|Build) Type",), hints={"(Point|Space|Build) Type": "label"}),
    Profile(
        "JMH",
        ("Benchmark", "Mode", "Score", "Unit"),
        hints={"Benchmark": "algorithm", "Mode": "measure", "Samples": "outcome", "(?i)Param: (size|n|length)": "size"},
    ),
    Profile(
        "hyperfine",
        ("command", "mean", "median", "user", "system"),
        prefix="parameter",
        command="command",
        samples=("mean", "times"),
        exit_codes="exit_codes",
    ),
    Profile("pytest-benchmark", ("fullname", "name", r"stats\.mean"), prefix="params.", command="name"),
    Profile(
        "Google Benchmark",
        ("name", "real_time", "cpu_time", "time_unit"),
        hints={"iterations|.*_per_second": "outcome", "(per_)?family_.*|run_.*|time_unit|repetitions": "label"},
        packed="name",
        unit=("time_unit", "real_time", "cpu_time"),
    ),
    Profile(
        "doe tune",
        ("(tuning_)?stage", "replication", "seed", "status"),
        holds=("1 screen", "1 opening"),
        adaptive=True,
        refusal="holds a tuning's runs, whose stages met different instances and seeds. Give its folder instead",
    ),
]


def recognise(frame: pd.DataFrame) -> Profile:
    filled = [name for name in frame if frame[name].first_valid_index() is not None]
    for profile in PROFILES:
        found = [[name for name in filled if re.fullmatch(mark, name)] for mark in profile.marks]
        if all(found) and (not profile.holds or frame[found[0]].isin(profile.holds).any(axis=None)):
            return profile
    return Profile()
