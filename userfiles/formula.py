"""A model's formula, in R's notation. It is parsed, and never run."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .errors import InputError, excerpt, suggestion

CURVATURE = "Curvature"
"""The term that compares centre points with the corners."""
_MOST_TERMS, _MOST_PAIRS, _DEEPEST, _LONGEST = 2000, 200_000, 40, 100_000
_NAME = r"(?:[^\W\d]|\.(?=\w))[\w.]*"
_TOKEN = re.compile(rf"`(?P<quoted>(?:[^`]|``)*)`|(?P<name>{_NAME})|(?P<number>[0-9]+)|(?P<mark>\*\*|\S)")

NamedTerm = tuple[str, ...]
"""Its factors, a squared one twice. `CURVATURE` has none."""
_Term = frozenset[tuple[str, int]]
"""Its factors, each with its power."""


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def quoted(name: str) -> str:
    """A factor's name as a formula takes it."""
    return name if re.fullmatch(_NAME, name) else f"`{name.replace('`', '``')}`"


def term_text(term: NamedTerm) -> str:
    parts = (
        part
        for name, count in Counter(term).items()
        for part in [quoted(name)] * (count % 2) + [f"I({quoted(name)}^2)"] * (count // 2)
    )
    return ":".join(parts) or CURVATURE


def names_in(formula: str) -> list[str]:
    """Those that may be factors'."""
    tokens = _tokens(formula[:_LONGEST])
    return [each.text for each, after in pairwise(tokens) if each.kind == "name" and after.text not in ("(", "~")]


def parse_formula(formula: str, factors: Sequence[str], responses: Sequence[str] = ()) -> list[NamedTerm]:
    """Its terms, those of fewer factors first."""
    if not isinstance(formula, str) or len(formula) > _LONGEST:
        raise InputError(f'The model must be a text of up to {_LONGEST:,} characters, such as "a + b + a:b".')
    places = {name: place for place, name in enumerate(factors)}
    terms = _Parser(formula, factors).formula(responses)
    named = (
        tuple(sorted((name for name, power in term for _ in range(power)), key=places.__getitem__)) for term in terms
    )
    return sorted(named, key=lambda term: (len(set(term)) or 1, len(term) or 3))


def _tokens(formula: str) -> list[_Token]:
    found = [
        _Token("name", match["quoted"].replace("``", "`"), match.start())
        if match.lastgroup == "quoted"
        else _Token(str(match.lastgroup), match[0].replace("**", "^"), match.start())
        for match in _TOKEN.finditer(formula)
    ]
    return [*found, _Token("end", "", len(formula))]


class _Parser:
    """By recursive descent. Each method reads one rule of the grammar, and returns its terms in order."""

    def __init__(self, formula: str, factors: Sequence[str]) -> None:
        self._formula, self._factors, self._tokens = formula, factors, _tokens(formula)
        self._at = self._depth = 0

    def formula(self, responses: Sequence[str]) -> list[_Term]:
        if len(self._tokens) > 2 and self._tokens[1][:2] == ("mark", "~"):
            if self._next.text.casefold() not in map(str.casefold, responses):
                raise self._error("this is not the response. Leave out the left side")
            self._at = 1
        self._takes("~")
        terms = self._sum()
        if self._next.kind != "end":
            raise self._error("an operator is missing here: + - : * or /. Put backticks round a name with other marks")
        if not terms:
            raise self._error("it has no terms. Name a factor")
        return terms

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    def _takes(self, *marks: str) -> str:
        token = self._next
        if token.kind != "mark" or token.text not in marks:
            return ""
        self._at += 1
        return token.text

    def _error(self, why: str) -> InputError:
        start = self._next.start
        before, after = (
            re.sub(r"\s", " ", part)
            for part in (self._formula[max(start - 50, 0) : start], self._formula[start : start + 25])
        )
        sentence = why if why.endswith((".", "?")) else f"{why}."
        return InputError(f"The model, at character {start + 1}: {sentence}\n  {before}{after}\n  {' ' * len(before)}^")

    def _limited(self, terms: list[_Term]) -> list[_Term]:
        if len(distinct := list(dict.fromkeys(terms))) > _MOST_TERMS:
            raise self._error(f"it has over {_MOST_TERMS:,} terms by here. Leave out some interactions")
        return distinct

    def _crossed(self, one: list[_Term], other: list[_Term]) -> list[_Term]:
        if len(one) * len(other) > _MOST_PAIRS:
            raise self._error("it has too many terms by here. Leave out some interactions")
        if frozenset() in (*one, *other):
            raise self._error(f"{CURVATURE} can only be added by itself")
        return self._limited([left | right for left in one for right in other])

    def _sum(self) -> list[_Term]:
        terms, sign = list[_Term](), self._takes("+") or "+"
        while sign:
            if self._next[:2] == ("number", "1") and sign == "+":
                self._at += 1
            elif sign == "+":
                terms = self._limited(terms + self._product())
            else:
                removed = set(self._product())
                terms = [term for term in terms if term not in removed]
            sign = self._takes("+", "-")
        return terms

    def _product(self) -> list[_Term]:
        terms = self._interaction()
        while mark := self._takes("*", "/"):
            more = self._interaction()
            added = (
                more + self._crossed(terms, more) if mark == "*" else self._crossed([frozenset().union(*terms)], more)
            )
            terms = self._limited(terms + added)
        return terms

    def _interaction(self) -> list[_Term]:
        terms = self._power()
        while self._takes(":"):
            terms = self._crossed(terms, self._power())
        return terms

    def _power(self) -> list[_Term]:
        terms = base = self._atom()
        if not self._takes("^"):
            return terms
        if len(base) < 2:
            raise self._error("^ crosses the terms of a sum. For a square, write I(a^2)")
        if not re.fullmatch(r"[1-9][0-9]{0,2}", self._next.text):
            raise self._error("^ needs a whole number from 1 to 999")
        for _ in range(min(int(self._next.text), 2 * len(self._factors)) - 1):
            terms = self._limited(terms + self._crossed(terms, base))
        self._at += 1
        return terms

    def _atom(self) -> list[_Term]:
        token = self._next
        if self._takes("."):
            return [frozenset([(name, 1)]) for name in self._factors]
        if self._takes("("):
            self._depth += 1
            if self._depth > _DEEPEST:
                raise self._error("the brackets are nested too deeply")
            terms = self._sum()
            self._depth -= 1
            return self._closed(terms)
        if token.kind == "name" and self._tokens[self._at + 1][:2] == ("mark", "("):
            return self._square()
        if token[:2] == ("name", CURVATURE) and CURVATURE not in self._factors:
            self._at += 1
            return [frozenset()]
        return [frozenset([(self._factor(), 1)])]

    def _square(self) -> list[_Term]:
        if self._next.text != "I":
            raise self._error(
                "the only function is I(a^2). Write a factor by its name alone; a log scale has its own option"
            )
        self._at += 2
        name = self._factor()
        if not self._takes("^") or self._next.text != "2":
            raise self._error("I() takes a square, as in I(a^2)")
        self._at += 1
        return self._closed([frozenset([(name, 2)])])

    def _closed(self, terms: list[_Term]) -> list[_Term]:
        if not self._takes(")"):
            raise self._error("blocks and seeds have their own options" if self._next.text == "|" else "a ) is missing")
        return terms

    def _factor(self) -> str:
        kind, text, _ = self._next
        if kind == "number":
            raise self._error("a model always has its mean, and no other number. Put backticks round such a name")
        if kind != "name":
            raise self._error("a closing ` is missing" if text == "`" else "a factor's name should stand here")
        alike = [name for name in self._factors if name.casefold() == text.casefold()]
        if text not in self._factors and len(alike) != 1:
            raise self._error(f"{excerpt(text)} is not among the factors. {suggestion(text[:100], self._factors)}")
        self._at += 1
        return text if text in self._factors else alike[0]
