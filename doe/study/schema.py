"""The tables of a study file, each checked by itself. docs/study-file.md describes the keys."""

import math
import os
import re
import reprlib
from collections.abc import Callable
from decimal import Decimal
from numbers import Integral, Real
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainSerializer, model_validator

from userfiles.limits import Limit, parse_limit

from .expressions import parse

Level = bool | int | float | str
Setting = dict[str, Level]

AS_THE_DESIGN = "design"
"""As the size of a follow-up."""

_LEAST_MEMORY = 32 * 2**20
_MOST_STEPS = 10_000
_SPAN = r"(\d+(?:\.\d+)?) ?(seconds?|secs?|s|minutes?|mins?|m|hours?|h|days?|d)"
_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_LONGEST_TIME = 366 * 86_400


def _check_level(value: Any) -> Level:
    value = value.item() if type(value).__module__ == "numpy" else value
    if not isinstance(value, Level) or (isinstance(value, float) and math.isnan(value)):
        raise ValueError(
            f"{reprlib.repr(value)} cannot be a level. Use a number, text, true or false, or a list of those."
        )
    if isinstance(value, str) and "\0" in value:
        raise ValueError(f"{value!r} holds a NUL character. Remove it.")
    return float(value) if isinstance(value, float) else value


def _check_bound(value: Any) -> int | float | str:
    bound = _check_level(value)
    if isinstance(bound, bool) or (isinstance(bound, float) and math.isinf(bound)):
        raise ValueError(f"{value!r} cannot be the end of a range. Use a finite number.")
    if isinstance(bound, str) and not parse(bound).names:
        raise ValueError(f"{value!r} is text. Write the number without quotation marks.")
    return bound


def _check_function(value: Any) -> str | Callable[..., Any]:
    if not callable(value) and not (isinstance(value, str) and all(value.rpartition(":"))):
        raise ValueError(f'{value!r} does not name a function. Write "file.py:name" or "package.module:name".')
    return value


def _check_command(parts: Any) -> list[str | list[str]]:
    if not isinstance(parts, list | tuple) or not parts or not isinstance(parts[0], str):
        raise ValueError(
            f'{parts!r} is not a list of arguments. No shell is used, so write ["./program", "--seed", "{{seed}}"].'
        )
    for part in parts:
        for word in part if isinstance(part, list) else [part]:
            if not isinstance(word, str) or "\0" in word:
                raise ValueError(f"the argument {word!r} is not plain text. Put it in quotation marks.")
    return list(parts)


def _check_pattern(text: str) -> str:
    try:
        groups = re.compile(text).groups
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(
            f"{text!r} is not a regular expression ({error}). Correct it, between 'single quotes'."
        ) from None
    if not groups:
        raise ValueError(f"{text!r} has no group. Put parentheses round the number, as in 'cost: ([-+.\\deE]+)'.")
    return text


def _check_parameters(value: Any) -> str | dict[str, Any]:
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not (isinstance(value, dict) or (isinstance(value, str) and value and "\0" not in value)):
        raise ValueError(f'{value!r} gives no parameters. Write {{ name = value }}, or "NAME-tuning/pick.json".')
    return value


def _check_memory(value: Any) -> int:
    """Bytes, from a size such as "2GB". As on a cluster, units are powers of 1024."""
    match = re.fullmatch(r"(?i)(\d+(?:\.\d+)?) ?([KMGT])i?B?", value.strip()) if isinstance(value, str) else None
    size = int(float(match[1]) * 1024 ** (1 + "KMGT".index(match[2].upper()))) if match else value
    if type(size) is not int or size < _LEAST_MEMORY:
        raise ValueError(f'{value!r} is not a memory limit of 32MB or more. Write it as "500MB" or "2GB".')
    return size


def _check_follow_up(value: Any) -> int | str | None:
    if value not in (None, AS_THE_DESIGN) and (type(value) is not int or value < 0):
        raise ValueError(
            f'{value!r} is not a number of runs. Give 0 or more, or "{AS_THE_DESIGN}" for as many as that has.'
        )
    return value


def duration(value: Any) -> float:
    """Seconds, from a number of them or from text such as "90s", "30m" or "1h30m"."""
    seconds = value
    if isinstance(value, str) and re.fullmatch(f"(?:{_SPAN} *)+", text := value.strip().lower()):
        seconds = sum(float(size) * _UNITS[unit[0]] for size, unit in re.findall(_SPAN, text))
    elif isinstance(value, str) and re.fullmatch(r"\d+(\.\d+)?", value.strip()):
        seconds = float(value)
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not 1 <= seconds <= _LONGEST_TIME:
        raise ValueError(f'{value!r} is not a time from a second to a year. Write it as "90s", "30m", "2h" or "1h30m".')
    return float(seconds)


def _check_walltime(value: Any) -> str:
    """As Slurm writes it."""
    if isinstance(value, str) and re.fullmatch(r"\d+-\d+(:\d+){0,2}|\d+(:\d+){1,2}", value):
        return value
    if not isinstance(value, str) or not re.fullmatch(f"(?:{_SPAN} *)+", value.strip().lower()):
        raise ValueError(f'{value!r} is not a time with its unit. Write it as "30m", "8h" or "08:00:00".')
    minutes, seconds = divmod(math.ceil(duration(value)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _check_word(text: str) -> str:
    if not text or not text.isprintable():
        raise ValueError(f"{text!r} is empty, or has a line break or a control character. Correct it.")
    return text


def _check_option(text: str) -> str:
    if not re.fullmatch(r"--[a-z][a-z-]*(=.*)?", text):
        raise ValueError(f'{text!r} is not a long option of sbatch. Write each like "--qos=short" or "--exclusive".')
    return text


def _stepped(spec: dict[str, Any]) -> dict[str, Any]:
    """A range with a step, as its list of levels."""
    numbers = [spec.get(key) for key in ("low", "high", "step")]
    if (
        not all(isinstance(each, Real) and not isinstance(each, bool) and math.isfinite(each) for each in numbers)
        or "levels" in spec
    ):
        raise ValueError("a step needs numbers for low, high and step, and no levels.")
    low, high, step = (Decimal(str(each)) for each in numbers)
    if not 0 < step <= high - low or (high - low) / step >= _MOST_STEPS:
        raise ValueError(f"the step {step} does not make 2 to {_MOST_STEPS:,} levels from {low} to {high}. Change it.")
    whole = all(isinstance(each, Integral) for each in numbers) and spec.get("integer") is not False
    levels = [(int if whole else float)(low + k * step) for k in range(int((high - low) / step) + 1)]
    return {key: value for key, value in spec.items() if key not in ("low", "high", "step")} | {"levels": levels}


def _function_name(function: Any) -> str:
    return function if isinstance(function, str) else f"<python>:{getattr(function, '__name__', 'callable')}"


Value = Annotated[Any, AfterValidator(_check_level)]
Bound = Annotated[Any, AfterValidator(_check_bound)]
Duration = Annotated[Any, AfterValidator(lambda value: None if value is None else duration(value))]
Condition = Annotated[str, AfterValidator(lambda text: parse(text).text)]
PathText = Annotated[str, Field(min_length=1), AfterValidator(_check_level)]
Word = Annotated[str, AfterValidator(_check_word)]
Function = Annotated[Any, AfterValidator(_check_function), PlainSerializer(_function_name, when_used="unless-none")]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class BoundSpec(Table):
    """irace's boundMax, boundPar and boundDigits."""

    most: float = Field(gt=0, lt=2**63)
    penalty: float = Field(default=1, ge=1, le=1e6)
    digits: int = Field(default=0, ge=0, le=15)


class TargetSpec(Table):
    function: Function = None
    command: Annotated[Any, AfterValidator(_check_command)] = None
    setup: Function = None
    timeout: float | None = Field(default=None, gt=0, le=1e8)
    threads: int = Field(default=1, ge=1)
    watch: list[str] | None = None
    switches: dict[str, str] | None = None
    """Each parameter's switch, for a command that follows irace's runner protocol."""
    arguments: str | None = None
    """With switches: irace's targetCmdline."""
    bound: BoundSpec | None = None
    """With switches: the runner is told how long it may take."""
    reports_time: bool | None = None
    """With switches: a run's seconds are those that the runner prints after the cost."""
    exit_codes: list[Annotated[int, Field(ge=0, le=255)]] | None = Field(default=None, min_length=1)
    patterns: dict[str, Annotated[str, AfterValidator(_check_pattern)]] | None = None
    output: PathText | None = None
    workdir: PathText | None = None
    memory: Annotated[Any, AfterValidator(lambda value: None if value is None else _check_memory(value))] = None

    @model_validator(mode="before")
    @classmethod
    def _from_function(cls, value: Any) -> Any:
        return {"function": value} if callable(value) or isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.function is None) == (self.command is None):
            raise ValueError("give exactly one of function and command.")
        for key in ("exit_codes", "patterns", "output") if self.function else ():
            if getattr(self, key) is not None:
                raise ValueError(f"{key} is for a command. A function returns its result, so remove it.")
        if self.switches is None and (self.bound or self.reports_time):
            raise ValueError("bound and reports_time are for irace scenarios. Remove them; `timeout` limits a run.")
        return self


class AlgorithmSpec(TargetSpec):
    parameters: Annotated[Any, AfterValidator(_check_parameters)] = Field(default_factory=dict)
    """A table of values, or the name of a pick.json."""

    @property
    def target(self) -> TargetSpec:
        return TargetSpec(**{key: getattr(self, key) for key in self.model_fields_set - {"parameters"}})


class FactorSpec(Table):
    levels: list[Value] | None = None
    low: Bound = None
    high: Bound = None
    log: bool = False
    integer: bool | None = None
    digits: int | None = Field(default=None, ge=0, le=15)
    ordered: bool | None = None
    when: Condition | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_levels(cls, value: Any) -> Any:
        if isinstance(value, Level):
            raise ValueError(f"{value!r} is a single value. Give a list of levels, or move it to [fixed].")
        if isinstance(value, dict) and "step" in value:
            return _stepped(value)
        is_list = isinstance(value, list | tuple | range) or hasattr(value, "tolist")
        return {"levels": list(value)} if is_list else value

    @model_validator(mode="after")
    def _levels_or_range(self) -> Self:
        ends = [end for end in (self.low, self.high) if end is not None]
        if len(ends) != (0 if self.levels else 2):
            raise ValueError("give either a list of levels, or both low and high.")
        seen: dict[Any, Level] = {}
        for level in self.levels or []:
            twin = next((seen[key] for key in (level, str(level)) if key in seen), None)
            if twin is not None:
                raise ValueError(f"the level {level!r} is a duplicate of {twin!r}. List each level once.")
            seen[level] = seen[str(level)] = level
        numbers = [value for value in self.levels or ends if not isinstance(value, str)]
        if not self.levels and len(numbers) == 2 and self.low >= self.high:
            raise ValueError(f"low is {self.low!r} and high is {self.high!r}. Make low the smaller.")
        if self.log and any(value <= 0 for value in numbers):
            raise ValueError(f"a log scale cannot reach {min(numbers)!r}. Use numbers above 0, or remove log.")
        return self


class DesignSpec(Table):
    kind: Literal[
        "full",
        "fractional",
        "plackett-burman",
        "definitive-screening",
        "central-composite",
        "box-behnken",
        "latin-hypercube",
        "screening",
        "orthogonal-array",
        "table",
        "optimal",
    ] = "full"
    levels: int | None = Field(default=None, ge=2, le=10_000)
    resolution: int | None = Field(default=None, ge=3)
    runs: int | None = Field(default=None, ge=2)
    generators: list[str] | None = None
    foldover: bool | list[str] = False
    center_points: bool | int = False
    rotatable: bool = False
    file: str | None = None
    criterion: Literal["D", "I"] | None = None
    blocks: int | None = Field(default=None, ge=1, le=100)


class SlurmSpec(Table):
    """What each worker job asks for. Where nothing is given, the cluster's default holds."""

    cores: int = Field(default=1, ge=1, le=1024)
    memory: Annotated[Any, AfterValidator(lambda value: None if value is None else _check_memory(value))] = None
    walltime: Annotated[Any, AfterValidator(lambda value: None if value is None else _check_walltime(value))] = None
    partition: Word | None = None
    account: Word | None = None
    interface: Word | None = None
    """The network over which workers reach the driver."""
    options: list[Annotated[Word, AfterValidator(_check_option)]] = Field(default_factory=list, max_length=100)


class AnalysisSpec(Table):
    decide: str | None = None
    order: int | None = Field(default=None, ge=1)
    model: str | None = None
    covariates: list[str] | None = Field(default=None, max_length=100)
    normalize: Literal["none", "gap", "rank"] = "none"
    transform: Literal["none", "log", "sqrt", "reciprocal", "box-cox"] = "none"
    limits: list[Annotated[str, AfterValidator(lambda text: str(parse_limit(text)))]] = Field(
        default_factory=list, max_length=20
    )
    confirmation: int | None = Field(default=None, ge=0, le=10_000)
    follow_up: Annotated[Any, AfterValidator(_check_follow_up)] = None
    penalty: float | None = Field(default=None, ge=1, le=1e6)
    failure: dict[str, Annotated[float, Field(gt=-1e150, lt=1e150)]] | None = None

    @property
    def bounds(self) -> list[Limit]:
        return list(map(parse_limit, self.limits))
