"""Conditions and dependent bounds, in irace's subset of R. They are parsed, never run as code."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NoReturn

from userfiles.errors import InputError, excerpt

Values = Mapping[str, Any]
Node = Callable[[Values], Any]
"""None stands for R's NA: the value of an inactive factor, and of what depends on it."""

MAX_TOKENS = 400
_ROUNDING = 1e-14

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?L?)|(?P<name>[^\W\d][\w.]*|\.[\w.]+|`[^`]+`)"""
    r"""|(?P<text>"[^"]*"|'[^']*')|(?P<symbol>%in%|%%|[=!<>]=|&&|\|\||[-+*/<>&|!(),])|(?P<other>\S))"""
)
_CONSTANTS = {"TRUE": True, "FALSE": False, "true": True, "false": False}


def as_text(value: Any) -> str:
    """A value as R writes it when comparing it with text."""
    if isinstance(value, bool):
        return str(value).upper()
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _as_written(value: Any, near: Any, size: float) -> Any:
    """`near`, if the value is off it only by binary rounding in numbers of this size, as 0.7 + 0.2 + 0.1 is off 1."""
    are_whole = value % 1 == near % 1 == 0
    return near if not are_whole and abs(value - near) <= _ROUNDING * size < math.inf else value


def _comparing(compare: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    def compared(a: Any, b: Any) -> bool:
        if str in (type(a), type(b)):
            return compare(as_text(a), as_text(b))
        return compare(_as_written(a, b, abs(b)) if float in (type(a), type(b)) else a, b)

    return compared


def _sum(a: float, b: float) -> float:
    return _as_written(a + b, 0.0, abs(a))


def _remainder(a: float, b: float) -> float:
    return 0.0 if _whole(a / b) % 1 == 0 else a % b


def _whole(value: float) -> float:
    return _as_written(value, round(value), abs(value))


def _contains(value: Any, options: Any) -> bool:
    options = options if isinstance(options, list) else [options]
    return value is not None and any(_comparing(operator.eq)(value, option) for option in options)


def _known(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: None if None in values else function(*values)


def _logical(decisive: bool) -> Callable[[Any, Any], bool | None]:
    def combine(a: Any, b: Any) -> bool | None:
        if any(value is not None and bool(value) == decisive for value in (a, b)):
            return decisive
        return None if None in (a, b) else not decisive

    return combine


def _arithmetic(function: Callable[..., Any]) -> Callable[..., Any]:
    return _known(lambda *values: function(*map(float, values)))


_COMPARISONS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_NOT, _NEGATE = 3, 8
_BINARY: dict[str, tuple[int, Callable[[Any, Any], Any]]] = {
    **dict.fromkeys(("|", "||"), (1, _logical(True))),
    **dict.fromkeys(("&", "&&"), (2, _logical(False))),
    **{symbol: (4, _known(_comparing(getattr(operator, name)))) for symbol, name in _COMPARISONS.items()},
    "+": (5, _arithmetic(_sum)),
    "-": (5, _arithmetic(lambda a, b: _sum(a, -b))),
    "*": (6, _arithmetic(operator.mul)),
    "/": (6, _arithmetic(operator.truediv)),
    "%%": (7, _arithmetic(_remainder)),
    "%in%": (7, _contains),
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "c": lambda *values: list(values),
    "min": _arithmetic(lambda *values: min(values)),
    "max": _arithmetic(lambda *values: max(values)),
    "round": _arithmetic(lambda value, digits=0: round(value, int(digits))),
    "floor": _arithmetic(lambda value: math.floor(_whole(value))),
    "ceiling": _arithmetic(lambda value: math.ceil(_whole(value))),
    "trunc": _arithmetic(lambda value: math.trunc(_whole(value))),
    "as.numeric": _arithmetic(float),
    "is.na": lambda value: value is None,
}


@dataclass(frozen=True)
class Expression:
    text: str
    names: frozenset[str]
    _root: Node

    def __call__(self, values: Values) -> Any:
        try:
            return self._root(values)
        except (ArithmeticError, TypeError, ValueError) as error:
            given = ", ".join(f"{name} = {values.get(name)!r}" for name in sorted(self.names))
            raise InputError(f"{excerpt(self.text)} has no value at {given} ({error}). Correct it.") from None


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    parser = _Parser(text)
    root = parser.expression(0)
    if parser.tokens:
        parser.refuse(parser.tokens[-1][1])
    return Expression(text, frozenset(parser.names), root)


class _Parser:
    """Precedence climbing over a stack of tokens."""

    def __init__(self, text: str) -> None:
        self.text, self.names = text, set[str]()
        self.tokens = [(str(token.lastgroup), token[0].strip()) for token in _TOKEN.finditer(text)][::-1]
        if len(self.tokens) > MAX_TOKENS:
            raise InputError(f"{excerpt(text)} has over {MAX_TOKENS} parts, which is the limit. Split it up.")

    def refuse(self, word: str) -> NoReturn:
        problem = f"{word!r} is not supported" if word else "the end comes too soon"
        raise InputError(
            f"{problem} in {excerpt(self.text, 100)}. Use names, numbers, quoted text, == != < <= > >= & | ! %in% "
            f"+ - * / %% and the functions {', '.join(_FUNCTIONS)}."
        )

    def take(self, symbol: str) -> bool:
        found = self.tokens[-1:] == [("symbol", symbol)]
        if found:
            self.tokens.pop()
        return found

    def close(self) -> None:
        if not self.take(")"):
            self.refuse(self.tokens[-1][1] if self.tokens else "")

    def expression(self, floor: int) -> Node:
        left = self.operand()
        while self.tokens and self.tokens[-1][1] in _BINARY and _BINARY[self.tokens[-1][1]][0] > floor:
            level, function = _BINARY[self.tokens.pop()[1]]
            left = _call(function, left, self.expression(level))
        return left

    def operand(self) -> Node:
        if self.take("!"):
            return _call(_known(operator.not_), self.expression(_NOT))
        if self.take("-"):
            return _call(_arithmetic(operator.neg), self.expression(_NEGATE))
        if self.take("("):
            inner = self.expression(0)
            self.close()
            return inner
        kind, word = self.tokens.pop() if self.tokens else ("", "")
        if kind in ("number", "text") or word in _CONSTANTS:
            value = _CONSTANTS.get(word, word[1:-1]) if kind != "number" else float(word.rstrip("L"))
            return lambda _: value
        if kind != "name":
            self.refuse(word)
        if not self.take("("):
            self.names.add(name := word.strip("`"))
            return lambda values: values.get(name)
        if word not in _FUNCTIONS:
            self.refuse(word + "()")
        arguments = [self.expression(0)]
        while self.take(","):
            arguments.append(self.expression(0))
        self.close()
        return _call(_FUNCTIONS[word], *arguments)


def _call(function: Callable[..., Any], *arguments: Node) -> Node:
    return lambda values: function(*[argument(values) for argument in arguments])
