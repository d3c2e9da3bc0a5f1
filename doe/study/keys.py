"""The keys of a study, and what follows from them."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from userfiles.errors import InputError

from .literals import as_values
from .messages import Key, find_line
from .schema import (
    AlgorithmSpec,
    AnalysisSpec,
    Condition,
    DesignSpec,
    Duration,
    FactorSpec,
    SlurmSpec,
    Table,
    TargetSpec,
    Value,
    duration,
)
from .space import Space

MAX_FACTORS = 300
MAX_ALGORITHMS = 100
MAX_PARTS = 20
MAX_SETTINGS = 2**20
MAX_RUNS = 20_000_000

Patterns = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]

ALGORITHM, TRACE = "algorithm", "trace"
"""In a study of several algorithms: the column of runs.csv, and the key of a run's progress."""
_BY_HAND = "<by hand>:none"
"""In the place of a target's function, in a study that has no target."""


class Origin(Table):
    """Where a study came from."""

    name: str = "study"
    label: str = "Study"
    """What messages call it."""
    folder: str = Field(default_factory=lambda: str(Path.cwd()))
    text: str = ""
    spellings: dict[str, dict[str, str]] = Field(default_factory=dict)
    """For each parameter, how its numbers were written: Python's "1e-05" may have been "1e-5"."""
    literals: dict[str, list[str]] = Field(default_factory=dict)
    """For each parameter, the levels that stand for lists, tuples, dicts or None (literals.py)."""
    notes: list[str] = Field(default_factory=list)
    one_job: bool = False
    """Whether runs go one at a time unless the user asks for more, as in an irace scenario with no `parallel`."""
    ranks: bool = False
    """Whether a tuning compares ranks within instances, as irace's F test does."""
    picks: dict[str, str] | None = None
    """By algorithm, the file that its parameters were read from."""
    tuned: dict[str, list[int]] | None = None
    """By algorithm, the runs and the instances with which that pick was chosen. 0 if the file does not say."""
    ranges: list[str] | None = None
    """Those that `--range` gave in place of the file's own."""
    algorithm: str | None = None
    """Where the study is one algorithm of a larger one: its name."""


class StudyKeys(Table):
    """Each key is checked by itself here. `Study` adds the checks that span several."""

    target: TargetSpec = TargetSpec(function=_BY_HAND)
    algorithms: dict[str, AlgorithmSpec] | None = Field(default=None, min_length=1, max_length=MAX_ALGORITHMS)
    effort: str | None = Field(default=None, min_length=1, max_length=100)
    """What the first number of a trace's steps counts."""
    factors: dict[str, FactorSpec] = Field(default_factory=dict, max_length=MAX_FACTORS)
    responses: dict[str, Literal["minimize", "maximize"]] = Field(min_length=1)
    target_values: dict[str, Annotated[float, Field(gt=-1e150, lt=1e150)]] | None = None
    """Where a response's goal was given as `{ target = 20 }`. Its distance from that is minimised."""
    mixture: list[str] | None = Field(default=None, min_length=2, max_length=MAX_PARTS)
    replications: int = Field(default=10, ge=1, le=MAX_RUNS)
    seed: int = Field(default=1, ge=0, lt=2**63)
    instances: Patterns = Field(default_factory=list)
    instance_names: list[str] = Field(default_factory=list)
    test_instances: Patterns = Field(default_factory=list)
    test_instance_names: list[str] = Field(default_factory=list)
    suite: str | None = None
    best_known: str | dict[str, float] | None = None
    fixed: dict[str, Value] = Field(default_factory=dict)
    forbidden: list[Condition] = Field(default_factory=list)
    design: DesignSpec = DesignSpec()
    analysis: AnalysisSpec = AnalysisSpec()
    reference: dict[str, dict[str, Value]] = Field(default_factory=dict)
    baseline: dict[str, Value] | None = None
    candidates: list[dict[str, Value]] = Field(default_factory=list, max_length=100)
    budget: int | None = Field(default=None, ge=1)
    time: Duration = None
    target_time: Any = None
    """Seconds, or any amount of the time that an irace runner reports."""
    stop_at: float | None = Field(default=None, allow_inf_nan=False)
    front: bool | None = None
    capping: bool | None = None
    deterministic: bool = False
    jobs: int | None = Field(default=None, ge=1)
    slurm: SlurmSpec | None = None
    origin: Origin = Field(default_factory=Origin, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _spelled_out(cls, keys: dict[str, Any]) -> dict[str, Any]:
        responses, parts, factors = keys.get("responses"), keys.get("mixture"), keys.get("factors", {})
        if isinstance(responses, dict):
            aims = {name: goal for name, goal in responses.items() if isinstance(goal, dict) and [*goal] == ["target"]}
            values = {name: goal["target"] for name, goal in aims.items()}
            keys = (
                keys | {"responses": responses | dict.fromkeys(aims, "minimize"), "target_values": values}
                if aims
                else keys
            )
        if isinstance(parts, list) and isinstance(factors, dict) and all(isinstance(name, str) for name in parts):
            keys = keys | {"factors": factors | {name: _as_a_share(factors.get(name, {})) for name in parts}}
        return keys

    @field_validator("target_time")
    @classmethod
    def _check_target_time(cls, value: Any, info: ValidationInfo) -> float | None:
        target = info.data.get("target")
        if target and target.reports_time and isinstance(value, int | float) and value > 0:
            return float(value)
        return None if value is None else duration(value)

    @cached_property
    def space(self) -> Space:
        return Space(self.factors, self.fixed, self.forbidden, self.mixture or ())

    @property
    def design_kind(self) -> str:
        """No factorial fits a mixture of ranges."""
        return "optimal" if self.design.kind == "full" and self.space.blended else self.design.kind

    @property
    def block_column(self) -> str:
        taken = {name.casefold() for name in (*self.factors, *self.fixed, *self.responses)}
        return next(
            "doe_" * count + "block" for count in range(len(taken) + 1) if "doe_" * count + "block" not in taken
        )

    @property
    def has_target(self) -> bool:
        return self.target.function != _BY_HAND

    @property
    def folder(self) -> Path:
        return Path(self.origin.folder)

    @property
    def measured(self) -> list[str]:
        """The responses that the target reports; `seconds` is timed for it."""
        return [name for name in self.responses if name != "seconds"]

    @property
    def comparable(self) -> dict[str, str]:
        """What each run has a value of, with its goal."""
        return {"seconds": "minimize", **({"error": "minimize"} if self.has_best_known else {}), **self.responses}

    @property
    def keeps_traces(self) -> bool:
        """They are of the first response that the target reports."""
        return self.origin.algorithm is not None and bool(self.measured) and TRACE not in self.responses

    @property
    def targets(self) -> list[TargetSpec]:
        return list(self.algorithms.values()) if self.algorithms else [self.target]

    @property
    def has_instances(self) -> bool:
        return bool(self.instances or self.instance_names or self.suite)

    @property
    def has_best_known(self) -> bool:
        return self.best_known is not None or self.suite is not None

    def plain(self, setting: dict[str, Any]) -> dict[str, Any]:
        """A setting as the target and the user get it."""
        return as_values(setting, self.origin.literals) if self.origin.literals else setting

    def require_factors(self) -> None:
        if self.algorithms:
            raise self.error(
                ("algorithms",), "a study of several algorithms has no factors. Run it with `doe compare`."
            )

    def require_target(self) -> None:
        if not self.has_target:
            raise self.error(
                ("target",), "there is none. Add [target] with a function or a command; or, by hand, use `doe ask`."
            )

    def error(self, key: Key, problem: str) -> InputError:
        return InputError(located(self.origin, key, problem))


def _as_a_share(spec: Any) -> Any:
    """A part of a mixture goes from 0 to 1 unless it says otherwise, and not in whole numbers."""
    if not isinstance(spec, dict) or "levels" in spec:
        return spec
    return {"low": 0.0, "high": 1.0, **({} if "step" in spec else {"integer": False})} | spec


def located(origin: Origin, key: Key, problem: str) -> str:
    if origin.algorithm is not None and key[0] in ("target", "fixed"):
        key = ("algorithms", origin.algorithm, *(key[1:] if key[0] == "target" else ("parameters", *key[1:])))
        problem = problem.replace("under [target]", "for this algorithm")
    line = find_line(origin.text, key)
    path = ".".join(part for part in key if isinstance(part, str))
    place = f"{origin.label}, line {line}" if line else origin.label
    return f"{place}, {path}: {problem}"
