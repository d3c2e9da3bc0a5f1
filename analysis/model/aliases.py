"""Which terms a design can tell apart."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from userfiles.errors import listing

from .terms import Model, Term


class Problem(NamedTuple):
    """Least squares for a model. The first column of `values` is fitted, and any others are its errors."""

    model: Model
    matrix: np.ndarray
    values: np.ndarray
    blocks: str | None = None
    partial: bool = False
    """Whether a term was left out for being aliased in part."""

    @property
    def tolerance(self) -> float:
        return 1e-7 * float(np.linalg.norm(self.matrix[:, 0]))

    def spans(self, terms: Sequence[Term], term: Term) -> bool:
        basis, own = self.matrix[:, self.model.places(terms)], self.matrix[:, self.model.columns[term]]
        return bool(np.abs(own - basis @ np.linalg.lstsq(basis, own)[0]).max(initial=0) <= self.tolerance)


def estimable(problem: Problem, terms: Sequence[Term], idle: Sequence[Term] = ()) -> Problem:
    """These terms, less each that earlier ones explain, wholly or in part. `idle` ones are only named as aliases."""
    model, matrix, tolerance = problem.model, problem.matrix, problem.tolerance
    basis, kept = matrix[:, :1] / np.linalg.norm(matrix[:, 0]), list[Term]()
    aliases: dict[Term, list[Term]] = {}
    lost, confounded, mixed = list[Term](), list[Term](), entangled(problem, terms)
    for place, term in enumerate([*terms, *idle]):
        own = matrix[:, model.columns[term]]
        rest = own - basis @ (basis.T @ own)
        directions, sizes, _ = np.linalg.svd(rest - basis @ (basis.T @ rest), full_matrices=False)
        if mixed.intersection(term):
            lost.append(term)
        elif sizes.size and (sizes > tolerance).sum() == own.shape[1]:
            if place < len(terms):
                kept, basis = [*kept, term], np.hstack([basis, directions])
        elif problem.spans([], term):
            confounded.append(term)
        else:
            nearest = int(np.square(basis.T @ own)[1:].sum(axis=1).argmax()) if kept else 0
            twins = [each for each in kept for _ in range(model.df(each))][nearest : nearest + 1]
            (aliases.setdefault(twins[0], []) if twins and problem.spans(twins, term) else lost).append(term)

    notes = []
    if aliases:
        chains = "; ".join(" = ".join(map(model.name, [term, *others])) for term, others in aliases.items())
        notes.append(f"Aliased terms, each chain tested as one under its first name: {chains}.")
    if confounded:
        names = listing(map(model.name, confounded))
        notes.append(f"Confounded with {problem.blocks or 'the mean'}, so not tested: {names}.")
    if lost:
        names = listing(map(model.name, lost), 8)
        notes.append(f"Partly aliased with other terms, or short of cells, so not tested: {names}.")
    kept.sort(key=lambda term: model.columns[term].start)
    return problem._replace(
        model=replace(model, terms=tuple(kept), aliases=aliases, notes=(*model.notes, *notes)),
        matrix=matrix[:, model.places(kept)],
        partial=bool(lost),
    )


def dependent(problem: Problem, terms: Sequence[Term]) -> list[Term]:
    """The main effects among these terms of which some contrast is also one of the others'."""
    mains = [term for term in terms if len(term) == 1]
    places = problem.model.places(mains)
    nil = np.zeros(problem.model.width)
    nil[places] = np.abs(linalg.null_space(np.linalg.qr(problem.matrix[:, places], mode="r"), 1e-7)).sum(axis=1)
    return [term for term in mains if nil[problem.model.columns[term]].max(initial=0) > 1e-7]


def entangled(problem: Problem, terms: Sequence[Term]) -> set[int]:
    """The factors whose main effects the runs cannot tell apart, unless two are simply aliases.

    Were only the last of them dropped, its effect would pass for the others'.
    """
    involved = dependent(problem, terms)
    is_alias = any(problem.spans([other], term) for term in involved for other in involved if other != term)
    is_alias &= not any(problem.model.factors[i].covariate for (i,) in involved)  # else nothing would be adjusted
    return set() if len(involved) < 2 or is_alias else {i for (i,) in involved}
