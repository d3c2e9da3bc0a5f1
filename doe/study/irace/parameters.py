"""irace's parameter, forbidden and configuration files."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from userfiles.errors import InputError, excerpt, suggestion
from userfiles.numbers import parse_number
from userfiles.text import read_text

from ..expressions import parse
from ..schema import FactorSpec, Setting

_QUOTED = r""""[^"]*"|'[^']*'"""
_PARAMETER = re.compile(rf"([\w.]+)\s+({_QUOTED})\s+(\w+(?:\s*,\s*\w+)?)\s*\(((?:{_QUOTED}|[^\"'|])*)\)\s*(?:\|(.*))?")


@dataclass
class Parameters:
    factors: dict[str, FactorSpec] = field(default_factory=dict)
    fixed: Setting = field(default_factory=dict)
    switches: dict[str, str] = field(default_factory=dict)
    forbidden: list[str] = field(default_factory=list)


def lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines without their comments. A # between quotation marks is text."""
    for number, line in enumerate(text.split("\n"), start=1):
        kept = re.sub(rf"({_QUOTED})|#.*", lambda match: match[1] or "", line).strip()
        if kept:
            yield number, kept


def split_words(place: str, text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:
        raise InputError(f"{place}: a quotation mark in {excerpt(text)} is left open. Close it.") from None


def read_parameters(path: Path, digits: int) -> Parameters:
    sections: dict[str, list[tuple[str, str]]] = {"": [], "[forbidden]": [], "[global]": []}
    section = ""
    for number, line in lines(read_text(path)):
        place = f"{path}, line {number}"
        if not line.startswith("["):
            sections[section].append((place, line))
        elif (section := line.lower()) not in sections:
            raise InputError(f"{place}: the section {line} is not supported. Use [forbidden] or [global].")
    for place, line in sections["[global]"]:
        match = re.fullmatch(r"digits\s*=\s*(\d+)", line)
        if not match:
            raise InputError(f"{place}: {excerpt(line)} is not supported. [global] takes only digits = N.")
        digits = int(match[1])

    found, uses = Parameters(), list(sections["[forbidden]"])
    for place, line in sections[""]:
        name, switch, spec = _parameter(place, line, digits)
        if name in found.switches:
            raise InputError(f"{place}: {name!r} is defined twice. Remove one.")
        found.switches[name] = switch
        uses += [(place, text) for text in (spec.when, spec.low, spec.high) if isinstance(text, str)]
        if spec.levels and len(spec.levels) == 1 and not spec.when:
            found.fixed[name] = spec.levels[0]
        else:
            found.factors[name] = spec
    if not found.factors:
        raise InputError(f"{path} has no parameter with more than one value. Add some.")
    check_expressions(uses, found)
    _inherit_conditions(found.factors)
    found.forbidden = [line for _, line in sections["[forbidden]"]]
    return found


def _inherit_conditions(factors: dict[str, FactorSpec]) -> None:
    """A parameter is inactive if its bounds name an inactive one."""
    inherited: set[tuple[str, str]] = set()
    for _ in factors:
        before = len(inherited)
        for name in factors:
            ends = [parse(end) for end in (factors[name].low, factors[name].high) if isinstance(end, str)]
            for other in sorted({other for end in ends for other in end.names if other in factors}):
                if factors[other].when and (name, other) not in inherited:
                    own = f"({factors[name].when}) & " if factors[name].when else ""
                    factors[name] = factors[name].model_copy(update={"when": f"{own}!is.na({other})"})
                    inherited.add((name, other))
        if len(inherited) == before:
            return


def _enough_digits(digits: int, ends: list[Any]) -> int | None:
    """As many decimals as it takes to write the bounds. None for no rounding."""
    numbers = [end for end in ends if isinstance(end, float)]
    return next((count for count in range(digits, 16) if all(round(end, count) == end for end in numbers)), None)


def check_expressions(uses: list[tuple[str, str]], parameters: Parameters) -> None:
    for place, text in uses:
        try:
            unknown = sorted(parse(text).names - parameters.switches.keys())
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if unknown:
            raise InputError(
                f"{place}: {unknown[0]!r} is not a parameter. {suggestion(unknown[0], parameters.switches)}"
            )


def _parameter(place: str, line: str, digits: int) -> tuple[str, str, FactorSpec]:
    match = _PARAMETER.fullmatch(line)
    if not match:
        raise InputError(
            f'{place}: cannot read {excerpt(line, 100)}. Write: name "--switch " type (values) | condition'
        )
    name, switch, kind = match[1], match[2][1:-1], re.sub(r"\s", "", match[3]).lower()
    items = [item.strip() for item in re.findall(rf"(?:{_QUOTED}|\([^()]*\)|[^,])+", match[4])]
    values = [item[1:-1] if re.fullmatch(_QUOTED, item) else item for item in items if item]
    keys: dict[str, Any] = {"when": match[5].strip() if match[5] else None}
    if kind in ("c", "o"):
        keys |= {"levels": values, "ordered": kind == "o"}
    elif kind not in ("i", "r", "i,log", "r,log"):
        raise InputError(f"{place}: the type {kind!r} is not supported. Use i, r, c, o, i,log or r,log.")
    elif len(values) != 2:
        raise InputError(f"{place}: {name} has the domain ({match[4]}). Give a lower and an upper bound.")
    else:
        keys |= {"log": kind.endswith("log"), "integer": kind[0] == "i", "digits": digits}
        for end, text in zip(("low", "high"), values, strict=True):
            number = parse_number(text)
            if number is not None and keys["integer"] and not number.is_integer():
                raise InputError(f"{place}: the integer {name} has the bound {text}. Give a whole number.")
            keys[end] = text if number is None else int(number) if keys["integer"] else number
        if digits <= 15:
            keys["digits"] = _enough_digits(digits, [keys["low"], keys["high"]])
    for value in keys.get("levels", ["0"]):
        split_words(place, switch + value)
    try:
        return name, switch, FactorSpec(**keys)
    except ValidationError as error:
        raise InputError(f"{place}, {name}: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None


def read_configurations(path: Path, parameters: Parameters) -> list[Setting]:
    """A row of names, then a row of values for each configuration, with NA for inactive ones."""
    rows = [(f"{path}, line {n}", split_words(f"{path}, line {n}", line)) for n, line in lines(read_text(path))]
    settings = []
    for name in rows[0][1] if rows else ():
        if name not in parameters.switches:
            raise InputError(f"{rows[0][0]}: {name!r} is not a parameter. {suggestion(name, parameters.switches)}")
    for place, values in rows[1:]:
        names = rows[0][1]
        if len(values) - len(names) not in (0, 1):  # R may write a row name first
            raise InputError(f"{place}: {len(values)} values under {len(names)} names. Write NA for inactive ones.")
        setting: Setting = {}
        for name, text in zip(names, values[-len(names) :], strict=True):
            spec, number = parameters.factors.get(name), parse_number(text)
            if spec is None or text in ("NA", "<NA>"):
                continue
            if not spec.levels and (number is None or (spec.integer and not number.is_integer())):
                raise InputError(f"{place}: {name} is {text!r}. Give a {'whole ' * bool(spec.integer)}number.")
            setting[name] = text if spec.levels or number is None else int(number) if spec.integer else number
        settings.append(setting)
    return settings
