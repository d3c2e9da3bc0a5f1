"""The linear model: its terms, their columns, and which of them a design can tell apart.

Columns use sum-to-zero coding, so tests are of type III. An inactive factor's columns are zero, so it is judged
where it is active. Users' names never enter a formula.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, combinations, islice

import numpy as np
from scipy import linalg

from .layout import Factor

MAX_COLUMNS = 2000

Term = tuple[int, ...]
"""Positions of factors: `(i,)`, `(i, j)`, `(i, i)` for a square, `()` for centre-point curvature."""


@dataclass(frozen=True)
class Model:
    factors: tuple[Factor, ...]
    terms: tuple[Term, ...]
    aliases: dict[Term, list[str]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def name(self, term: Term) -> str:
        if is_square(term):
            return f"{self.factors[term[0]].name}^2"
        return ":".join(self.factors[i].name for i in term) or "Curvature"

    @cached_property
    def columns(self) -> dict[Term, slice]:
        """Column 0 is the intercept."""
        widths = [math.prod(self.factors[i].width for i in term) for term in self.terms]
        ends = list(accumulate(widths, initial=1))
        return {term: slice(ends[i], ends[i + 1]) for i, term in enumerate(self.terms)}

    @property
    def width(self) -> int:
        return self.columns[self.terms[-1]].stop if self.terms else 1

    def matrix(self, points: np.ndarray) -> np.ndarray:
        """The rows for these coordinates. NaN averages a factor out, or holds it at its centre."""
        bases = [_basis(factor, points[:, i]) for i, factor in enumerate(self.factors)]
        matrix = np.ones((len(points), self.width))
        for term, columns in self.columns.items():
            block = np.ones((len(points), 1))
            for i in term:
                block = (block[:, :, None] * bases[i][:, None, :]).reshape(len(points), -1)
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


def _basis(factor: Factor, coordinates: np.ndarray) -> np.ndarray:
    column = coordinates[:, None]
    if factor.kind != "levels":
        return np.nan_to_num(column)
    basis = (column == np.arange(1, len(factor.levels))) * 1.0 - (column == 0)
    if factor.shares:
        basis -= (np.array(factor.shares[1:]) - factor.shares[0]) * ~np.isnan(column)
    return basis


def candidates(factors: tuple[Factor, ...], order: int) -> Iterator[Model]:
    """Ever smaller models, from interactions up to `order` down to main effects alone."""
    varied = [i for i, factor in enumerate(factors) if len(factor.levels) > 1]
    mains: list[Term] = [(i,) for i in varied]
    curves: list[Term] = [(i, i) for i in varied if factors[i].kind == "continuous" and factors[i].curved]
    centre: list[Term] = [()] if any(factor.kind == "centred" for factor in factors) else []
    for highest in range(max(1, min(order, len(varied))), 0, -1):
        crossed = (term for size in range(2, highest + 1) for term in combinations(varied, size))
        possible = (term for term in crossed if not any(factors[i].parents.intersection(term) for i in term))
        yield Model(factors, (*mains, *curves, *centre, *islice(possible, MAX_COLUMNS)))
    if curves:
        yield Model(factors, (*mains, *centre))


def estimable(model: Model, matrix: np.ndarray, block: str | None) -> tuple[Model, np.ndarray, bool]:
    """Drop each term that earlier ones explain, wholly or in part.

    Returns the smaller model, its columns of `matrix`, and whether any aliasing was only partial.
    """
    tolerance = 1e-7 * np.linalg.norm(matrix[:, 0])
    basis = matrix[:, :1] / np.linalg.norm(matrix[:, 0])
    kept, used = {}, [0]
    aliases: dict[Term, list[str]] = {}
    lost, confounded, entangled = list[str](), list[str](), _entangled(model, matrix, tolerance)
    for term, columns in model.columns.items():
        if entangled.intersection(term):
            lost.append(model.name(term))
            continue
        own = matrix[:, columns]
        rest = own - basis @ (basis.T @ own)
        directions, sizes, _ = np.linalg.svd(rest - basis @ (basis.T @ rest), full_matrices=False)
        if (sizes > tolerance).sum() == own.shape[1]:
            kept[term], basis = columns, np.hstack([basis, directions])
            used += range(columns.start, columns.stop)
        elif _spans(matrix[:, :1], own, tolerance):
            confounded.append(model.name(term))
        else:
            spans = (t for t, c in kept.items() if _spans(np.hstack([matrix[:, :1], matrix[:, c]]), own, tolerance))
            twin = next(spans, None) if sizes.max() <= tolerance else None
            (lost if twin is None else aliases.setdefault(twin, [])).append(model.name(term))

    notes = []
    if aliases:
        chains = "; ".join(" = ".join([model.name(term), *names]) for term, names in aliases.items())
        notes.append(f"Aliased terms, each chain tested as one under its first name: {chains}.")
    if confounded:
        notes.append(f"Confounded with {block or 'the mean'}, so not tested: {', '.join(confounded)}.")
    if lost:
        notes.append(f"Partly aliased with other terms, or short of cells, so not tested: {', '.join(lost)}.")
    return replace(model, terms=tuple(kept), aliases=aliases, notes=tuple(notes)), matrix[:, used], bool(lost)


def _entangled(model: Model, matrix: np.ndarray, tolerance: float) -> set[int]:
    """The factors whose main effects the runs cannot tell apart, unless two are simply aliases.

    Were only the last of them dropped, its effect would pass for the others'.
    """
    mains = {term[0]: columns for term, columns in model.columns.items() if len(term) == 1}
    own = matrix[:, : 1 + sum(columns.stop - columns.start for columns in mains.values())]
    nil = linalg.null_space(own, 1e-7) if mains else own[:0, :0]
    involved = {i: columns for i, columns in mains.items() if np.abs(nil[columns]).max(initial=0) > 1e-7}

    def is_alias(i: int) -> bool:
        others = (np.hstack([own[:, :1], own[:, each]]) for j, each in involved.items() if j != i)
        return any(_spans(other, own[:, mains[i]], tolerance) for other in (own[:, :1], *others))

    return set() if len(involved) < 2 or any(map(is_alias, involved)) else set(involved)


def _spans(basis: np.ndarray, columns: np.ndarray, tolerance: float) -> bool:
    rest = columns - basis @ np.linalg.lstsq(basis, columns)[0]
    return bool(np.abs(rest).max() <= tolerance)
