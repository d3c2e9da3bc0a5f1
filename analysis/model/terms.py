"""The linear model: its terms and their columns.

Columns use sum-to-zero coding, so tests are of type III. An inactive factor's columns are zero, so it is judged
where it is active.

A mixture has Scheffé's terms. Its linear blending is one term, which goes by its first part, and is measured from the
mean blend so that the model keeps its intercept. The other terms are products of shares.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain, combinations, islice
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .layout import INACTIVE, Factor, Layout, first_rows, group
from .mixture import parts_of, shares

MAX_COLUMNS = 2000

Term = tuple[int, ...]
"""Positions of factors: `(i,)`, `(i, j)`, `(i, i)` for a square, `()` for centre-point curvature."""


class Nesting(NamedTuple):
    """The columns of a term that compares combinations of levels, since its factors are not simply crossed."""

    factors: list[int]
    combinations: np.ndarray
    """The coordinates of those that were run."""
    basis: np.ndarray
    """A row for each."""

    def rows(self, points: np.ndarray) -> np.ndarray:
        """NaN for a combination that was not run."""
        own = points[:, None, self.factors]
        matches = (np.isnan(own) | (own == self.combinations)).all(axis=2)
        return matches @ self.basis / np.where(matches.any(axis=1), matches.sum(axis=1), np.nan)[:, None]


@dataclass(frozen=True, eq=False)
class Model:
    factors: tuple[Factor, ...]
    terms: tuple[Term, ...]
    nestings: dict[Term, Nesting] = field(default_factory=dict)
    aliases: dict[Term, list[Term]] = field(default_factory=dict)
    selected: tuple[Term, ...] = ()
    """The terms that are there because the runs called for them."""
    notes: tuple[str, ...] = ()
    stated: bool = False
    """Whether the user gave its formula."""

    @cached_property
    def parts(self) -> list[int]:
        return parts_of(self.factors)

    def blending(self, term: Term) -> int | None:
        """The part that stands for the linear blending of all, if the term has that."""
        own = [i for i in term if i in self.parts]
        return own[0] if len(own) == 1 else None

    def as_listed(self, term: Term) -> Term:
        """With the first part in the place of any single one."""
        part = self.blending(term)
        return term if part is None else tuple(sorted(self.parts[0] if i == part else i for i in term))

    def name(self, term: Term) -> str:
        names = {i: "Linear blending" if i == self.blending(term) else self.factors[i].name for i in term}
        return ":".join(names[i] + f"^{power}" * (power > 1) for i, power in Counter(term).items()) or "Curvature"

    def df(self, term: Term) -> int:
        return self.columns[term].stop - self.columns[term].start

    @cached_property
    def columns(self) -> dict[Term, slice]:
        """Column 0 is the intercept."""
        widths = [
            self.nestings[term].basis.shape[1]
            if term in self.nestings
            else math.prod(len(self.parts) - 1 if i == self.blending(term) else self.factors[i].width for i in term)
            for term in self.terms
        ]
        ends = list(accumulate(widths, initial=1))
        return {term: slice(ends[i], ends[i + 1]) for i, term in enumerate(self.terms)}

    def places(self, terms: Sequence[Term]) -> list[int]:
        """The intercept's column, and those of these terms."""
        return [0, *(k for term in terms for k in range(self.columns[term].start, self.columns[term].stop))]

    @property
    def width(self) -> int:
        return self.columns[self.terms[-1]].stop if self.terms else 1

    def matrix(self, points: np.ndarray) -> np.ndarray:
        """The rows for these coordinates. NaN averages a factor out, or holds it at its centre."""
        points = np.pad(points, [(0, 0), (0, len(self.factors) - points.shape[1])])  # covariates at their means
        bases = [factor_columns(factor, points[:, i]) for i, factor in enumerate(self.factors)]
        if parts := [self.factors[i] for i in self.parts]:
            blends, widths = shares(parts, points[:, self.parts]), [np.ptp(part.levels) for part in parts]
            linear = ((blends - np.array([part.blend for part in parts])) / widths)[:, 1:]
            for i, column in zip(self.parts, (blends / widths).T, strict=True):
                bases[i] = column[:, None]
        matrix = np.ones((len(points), self.width))
        for term, columns in self.columns.items():
            nesting = self.nestings.get(term)
            block = nesting.rows(points) if nesting else np.ones((len(points), 1))
            for i in (i for i in term if not nesting or i not in nesting.factors):
                own = linear if i == self.blending(term) else bases[i]
                block = (block[:, :, None] * own[:, None, :]).reshape(len(points), -1)
            if not term:
                centred = [factor.kind == "centred" for factor in self.factors]
                block = (points[:, centred] == 0).all(axis=1, keepdims=True)
            matrix[:, columns] = block
        return matrix

    def margin(self, coordinates: dict[int, np.ndarray]) -> np.ndarray:
        """The rows for the given factors' coordinates, with all other factors averaged out."""
        points = np.full((len(next(iter(coordinates.values()))), len(self.factors)), np.nan)
        for i, values in coordinates.items():
            points[:, i] = values
        return self.matrix(points)


def is_square(term: Term) -> bool:
    return len(term) == 2 and term[0] == term[1]


def is_interaction(term: Term) -> bool:
    return len(set(term)) > 1


def factor_columns(factor: Factor, coordinates: np.ndarray) -> np.ndarray:
    column = coordinates[:, None]
    if factor.kind != "levels":
        return np.nan_to_num(column)
    basis = (column == np.arange(1, len(factor.levels))) * 1.0 - (column == 0)
    if len(factor.levels) == 2:  # the same, and a straight line between
        basis = np.nan_to_num(2 * column - 1)
    if factor.shares:
        basis -= (np.array(factor.shares[1:]) - factor.shares[0]) * ~np.isnan(column)
    return basis


def nesting_of(layout: Layout, factors: Sequence[int], margins: Sequence[Sequence[int]]) -> Nesting:
    """What the combinations of these factors differ by, beyond the combinations of each of the `margins`."""
    cells = first_rows(group(*(layout.cells[:, i] + 1 for i in factors)))
    codes = (group(0 * cells, *(layout.cells[cells, i] + 1 for i in margin)) for margin in margins)
    known = np.hstack([np.zeros((len(cells), 1)), *(each[:, None] == np.unique(each) for each in codes)])
    return Nesting(list(factors), layout.points(cells)[:, list(factors)], linalg.null_space(known.T))


def up_to_order(layout: Layout, order: int, nested: Sequence[int] = ()) -> Iterator[Model]:
    """Ever smaller models, from interactions up to `order` down to main effects, without the `nested` factors."""
    factors = layout.factors
    varied = [i for i, factor in enumerate(factors) if len(factor.levels) > 1 and i not in nested]
    parts = parts_of(factors)
    curves: list[Term] = [(i, i) for i in varied if factors[i].kind == "continuous" and factors[i].curved]
    curves += combinations(parts, 2)
    varied = [i for i in varied if i not in parts[1:]]
    mains: list[Term] = [(i,) for i in varied]
    centre: list[Term] = [()] if any(factor.kind == "centred" for factor in factors) else []
    patterns = layout.cells[first_rows(group(*(layout.cells == INACTIVE).T))] != INACTIVE

    def can_meet(term: Term) -> bool:
        return not any(factors[i].parents.intersection(term) for i in term) and patterns[:, term].all(axis=1).any()

    for highest in range(max(1, min(order, max(len(varied), len(parts)))), 0, -1):
        crossed: Iterator[Term] = (term for size in range(2, highest + 1) for term in combinations(varied, size))
        crossed = chain(crossed, *(combinations(parts, size) for size in range(3, highest + 1)))
        yield Model(factors, (*mains, *curves, *centre, *islice(filter(can_meet, crossed), MAX_COLUMNS)))
    if curves:
        yield Model(factors, (*mains, *centre))
