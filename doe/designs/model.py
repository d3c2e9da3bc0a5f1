"""The model that a design is made for, and its matrix.

A point has a coordinate for each factor: from -1 to 1 on a scale, or else the number of its level. NaN is inactive.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from itertools import combinations, product
from typing import Any

import numpy as np

from userfiles.formula import NamedTerm, parse_formula

from ..study.definition import Study
from ..study.ranges import ends_of
from ..study.schema import Setting


def stated_terms(study: Study) -> list[NamedTerm] | None:
    if study.analysis.model is None:
        return None
    terms = parse_formula(study.analysis.model, list(study.factors), [*study.responses, "ARPE", "RPE"])
    return list(filter(None, terms))


def usual_terms(study: Study, order: int, curved: Collection[str] = ()) -> list[NamedTerm]:
    """Main effects, the squares of the `curved` factors, and interactions up to `order`: Scheffé's, in a mixture."""
    names = [factor.name for factor in study.space.factors if factor.count > 1]
    squares = [(name, name) for name in names if name in curved and name not in (study.mixture or ())]
    crossed = (term for size in range(2, order + 1) for term in combinations(names, size))
    return [*((name,) for name in names), *squares, *crossed]


def squared(terms: Iterable[NamedTerm]) -> set[str]:
    return {name for term in terms for name in term if term.count(name) > 1}


class Basis:
    """Ranges are on a scale, and so are the lists of levels that are named as `scaled`."""

    def __init__(self, study: Study, terms: Sequence[NamedTerm], scaled: Collection[str] = ()) -> None:
        self.factors, self._parts = study.space.factors, [each.name for each in study.space.parts]
        self.scaled = [not each.levels or each.name in (*scaled, *self._parts) for each in self.factors]
        self._contrasts = [
            None if own else _contrasts(each.count) for each, own in zip(self.factors, self.scaled, strict=True)
        ]
        self._places = {each.name: i for i, each in enumerate(self.factors)}
        self.terms = self._with_margins(terms)
        ends = np.cumsum([1, *(1 if each is None else each.shape[1] for each in self._contrasts)])
        self._own = {each.name: range(ends[i], ends[i + 1]) for i, each in enumerate(self.factors)}
        self.width = 1 + sum(math.prod(len(self._own[name]) for name in term) for term in self.terms)

    def _with_margins(self, terms: Sequence[NamedTerm]) -> list[NamedTerm]:
        """As in R, a term takes in those below it. A mixture's last part follows from the others, but in products."""
        found = dict.fromkeys([*((name,) for name in self._parts), *terms])
        for term in list(found):
            blended = [name for name in term if name in self._parts]
            steps = [name for name in term if not self.scaled[self._places[name]] or blended == [name]]
            for gone in (each for size in range(1, len(steps) + 1) for each in combinations(steps, size)):
                found.setdefault(tuple(name for name in term if name not in gone))
            for part in self._parts if len(blended) == 1 else ():
                found.setdefault(
                    tuple(sorted((part if name in blended else name for name in term), key=self._places.__getitem__))
                )
        last = self._parts[-1:]
        kept = [
            term for term in found if term and not (last and [name for name in term if name in self._parts] == last)
        ]
        return sorted(kept, key=lambda term: (len(set(term)), len(term)))

    @cached_property
    def _columns(self) -> tuple[list[NamedTerm], np.ndarray]:
        """Each column's term, and the factors' own columns of which it is the product. Column 0 is constant."""
        pairs = [(term, own) for term in [(), *self.terms] for own in product(*(self._own[name] for name in term))]
        most = max(len(term) for term, _ in pairs)
        return [term for term, _ in pairs], np.array([[*own, *[0] * (most - len(own))] for _, own in pairs]).T

    @property
    def owners(self) -> list[NamedTerm]:
        return self._columns[0]

    def matrix(self, points: np.ndarray) -> np.ndarray:
        own = [np.ones((len(points), 1))]
        for i, contrasts in enumerate(self._contrasts):
            column = points[:, i]
            if contrasts is not None:
                own.append(contrasts[np.where(np.isnan(column), -1, column).astype(int)])
            else:
                own.append(np.where(np.isnan(column), 0, column)[:, None])
        return np.hstack(own)[:, self._columns[1]].prod(axis=1)

    def points(self, settings: Sequence[Setting]) -> np.ndarray:
        columns = [
            [self.coordinate(i, each.get(factor.name)) for each in settings] for i, factor in enumerate(self.factors)
        ]
        return np.array(columns, float).T

    def coordinate(self, i: int, value: Any) -> float:
        """A mixture's part has its share."""
        factor = self.factors[i]
        if value is None or factor.name in self._parts:
            return math.nan if value is None else float(value)
        if not self.scaled[i]:
            return (factor.levels or []).index(value)
        low, high, own = map(math.log if factor.spec.log else float, (*ends_of(factor), value))
        return 2 * (own - low) / (high - low) - 1


def _contrasts(count: int) -> np.ndarray:
    """Helmert's, with variance 1. The last row, of zeros, is for an inactive factor."""
    steps = np.arange(1, count)
    columns = (np.arange(count)[:, None] == steps) * steps - (np.arange(count)[:, None] < steps)
    return np.vstack([columns / np.sqrt(steps * (steps + 1) / count), np.zeros(count - 1)])


def independent(matrix: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The columns that those before them do not explain, and an orthonormal basis in that order."""
    kept, basis = list[int](), np.empty((len(matrix), min(matrix.shape)))
    for k, column in enumerate(matrix.T):
        known = basis[:, : len(kept)]
        rest = column - known @ (known.T @ column)
        rest -= known @ (known.T @ rest)
        if np.linalg.norm(rest) > 1e-9 * np.linalg.norm(matrix[:, 0]):
            basis[:, len(kept)] = rest / np.linalg.norm(rest)
            kept.append(k)
    return kept, basis[:, : len(kept)]


def block_columns(blocks: np.ndarray, count: int) -> np.ndarray:
    """For blocks that are numbered from 0."""
    return _contrasts(count)[blocks]
