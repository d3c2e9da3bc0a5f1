"""A study: what to run, at which settings, and what to measure."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError

from userfiles.errors import InputError

from .messages import Key, explain, find_line
from .schema import AnalysisSpec, Condition, DesignSpec, FactorSpec, Table, TargetSpec, Value
from .space import Space

MAX_FACTORS = 200
MAX_RUNS = 20_000_000

Patterns = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


class Origin(Table):
    """Where a study came from."""

    name: str = "study"
    label: str = "Study"
    """What messages call it."""
    folder: str = Field(default_factory=lambda: str(Path.cwd()))
    text: str = ""
    spellings: dict[str, dict[str, str]] = Field(default_factory=dict)
    """For each parameter, how its numbers were written: Python's "1e-05" may have been "1e-5"."""
    notes: list[str] = Field(default_factory=list)


class Study(Table):
    """Takes a study file's keys as arguments. `target` may also be a function.

    Relative paths start from the study file's folder, or else from the current one.
    """

    target: TargetSpec
    factors: dict[str, FactorSpec] = Field(min_length=1, max_length=MAX_FACTORS)
    responses: dict[str, Literal["minimize", "maximize"]] = Field(min_length=1)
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
    deterministic: bool = False
    jobs: int | None = Field(default=None, ge=1)
    origin: Origin = Field(default_factory=Origin, repr=False)

    def __init__(self, /, **keys: Any) -> None:
        from .checks import check_study

        try:
            super().__init__(**keys)
        except ValidationError as error:
            origin = Origin.model_validate(keys.get("origin", {}))
            problems = [explain(problem, Study) for problem in error.errors()]
            if any(problem["type"] == "extra_forbidden" for problem in error.errors()):
                problems = [
                    each for each, raw in zip(problems, error.errors(), strict=True) if raw["type"] != "missing"
                ]
            raise InputError("\n".join(dict.fromkeys(_located(origin, *each) for each in problems[:5]))) from None
        check_study(self)

    def replace(self, **changes: Any) -> "Study":
        """A copy with these keys changed. None leaves a key as it is."""
        changes = {key: value for key, value in changes.items() if value is not None}
        return Study(**{**{key: getattr(self, key) for key in self.model_fields_set | {"origin"}}, **changes})

    def with_analysis(self, **changes: Any) -> "Study":
        """Like `replace`, for the keys under [analysis]."""
        changes = {key: value for key, value in changes.items() if value is not None}
        return self.replace(analysis=self.analysis.model_dump() | changes)

    @cached_property
    def space(self) -> Space:
        return Space(self.factors, self.fixed, self.forbidden)

    @property
    def folder(self) -> Path:
        return Path(self.origin.folder)

    @property
    def measured(self) -> list[str]:
        """The responses that the target reports; `seconds` is timed for it."""
        return [name for name in self.responses if name != "seconds"]

    @property
    def has_best_known(self) -> bool:
        return self.best_known is not None or self.suite is not None

    def error(self, key: Key, problem: str) -> InputError:
        return InputError(_located(self.origin, key, problem))


def _located(origin: Origin, key: Key, problem: str) -> str:
    line = find_line(origin.text, key)
    path = ".".join(part for part in key if isinstance(part, str))
    return f"{origin.label}{f', line {line}' if line else ''}, {path}: {problem}"
