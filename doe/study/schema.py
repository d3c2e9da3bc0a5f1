"""The tables of a study file, each checked by itself. docs/study-file.md describes the keys."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainSerializer, model_validator

from .expressions import parse

Level = bool | int | float | str
Setting = dict[str, Level]


def _check_level(value: Any) -> Level:
    value = value.item() if type(value).__module__ == "numpy" else value
    if not isinstance(value, Level) or (isinstance(value, float) and math.isnan(value)):
        raise ValueError(f"{value!r} cannot be a level. Use a number, text, true or false.")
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


def _function_name(function: Any) -> str:
    return function if isinstance(function, str) else f"<python>:{getattr(function, '__name__', 'callable')}"


Value = Annotated[Any, AfterValidator(_check_level)]
Bound = Annotated[Any, AfterValidator(_check_bound)]
Condition = Annotated[str, AfterValidator(lambda text: parse(text).text)]
Function = Annotated[Any, AfterValidator(_check_function), PlainSerializer(_function_name, when_used="unless-none")]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class TargetSpec(Table):
    function: Function = None
    command: Annotated[Any, AfterValidator(_check_command)] = None
    setup: Function = None
    timeout: float | None = Field(default=None, gt=0, le=1e8)
    threads: int = Field(default=1, ge=1)
    watch: list[str] | None = None
    switches: dict[str, str] | None = None
    """Each parameter's switch, for a command that follows irace's runner protocol."""

    @model_validator(mode="before")
    @classmethod
    def _from_function(cls, value: Any) -> Any:
        return {"function": value} if callable(value) or isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.function is None) == (self.command is None):
            raise ValueError("give exactly one of function and command.")
        return self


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
        "table",
    ] = "full"
    levels: int | None = Field(default=None, ge=2, le=10_000)
    resolution: int | None = Field(default=None, ge=3)
    runs: int | None = Field(default=None, ge=2)
    generators: list[str] | None = None
    foldover: bool | list[str] = False
    center_points: bool | int = False
    rotatable: bool = False
    file: str | None = None


class AnalysisSpec(Table):
    decide: str | None = None
    order: int | None = Field(default=None, ge=1)
    normalize: Literal["none", "gap", "rank"] = "none"
    confirmation: int | None = Field(default=None, ge=0, le=10_000)
    penalty: float | None = Field(default=None, ge=1, le=1e6)
    failure: dict[str, Annotated[float, Field(gt=-1e150, lt=1e150)]] | None = None
