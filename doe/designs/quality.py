"""What a design can tell of its model, before it is run."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from userfiles.errors import listing
from userfiles.formula import CURVATURE, NamedTerm, term_text

from ..study.definition import Study
from .matrix import Design
from .model import Basis, block_columns, independent, squared, stated_terms, usual_terms

SURFACES = ("definitive-screening", "central-composite", "box-behnken", "latin-hypercube")
_MOST_WORK, _MOST_COLUMNS = 2e9, 600
"""A larger model is not looked at. The work is its rows times its columns squared."""
_MOST_NAMED = 21


class Quality(NamedTuple):
    errors: dict[str, float]
    """By term, the largest standard error of its coded coefficients: for one run of each setting, with an sd of 1."""
    correlation: tuple[float, str, str]
    """The worst between two terms."""
    parameters: int
    """Of the model and the blocks."""
    lost: list[str]
    """The terms that the design cannot estimate."""


def _curved(study: Study, design: Design) -> list[str]:
    """The numeric factors that have values enough for a square, and are not compared level by level."""
    return [
        factor.name
        for factor in study.space.factors
        if len(design.levels[factor.name]) > 2 and factor.numeric
        if not factor.levels
        or study.design.kind in SURFACES
        or not set(design.levels[factor.name]) <= set(factor.levels)
    ]


def _is_affordable(study: Study, design: Design, terms: Sequence[NamedTerm]) -> bool:
    width = Basis(study, terms, _curved(study, design)).width if len(terms) < _MOST_COLUMNS else math.inf
    return width <= _MOST_COLUMNS and len(design) * width**2 <= _MOST_WORK


def widest_terms(study: Study, design: Design) -> list[NamedTerm]:
    """The study's own; or else main effects, squares and pairs."""
    terms = stated_terms(study) or usual_terms(study, 2, _curved(study, design))
    return terms if _is_affordable(study, design, terms) else usual_terms(study, 1)


def design_matrix(study: Study, design: Design, terms: Sequence[NamedTerm]) -> tuple[Basis, np.ndarray]:
    basis = Basis(study, terms, {*_curved(study, design), *squared(terms)})
    if study.space.conditional:
        return basis, basis.matrix(
            basis.points([study.space.active(design.setting(row)) for row in range(len(design))])
        )
    columns = (np.array([basis.coordinate(i, each) for each in own]) for i, own in enumerate(design.levels.values()))
    return basis, basis.matrix(
        np.column_stack([own[codes] for own, codes in zip(columns, design.cells.T, strict=True)])
    )


def quality(study: Study, design: Design) -> Quality | None:
    """For the study's own model, or else the largest usual one that the design carries. None if that is too large."""
    curved, stated, found = _curved(study, design), stated_terms(study), None
    order = min(study.analysis.order or 2, 3)
    order, has_a_centre = (
        order if len(study.factors) < 40 else 1,
        study.design.center_points and study.design.kind not in SURFACES,
    )
    squares = curved[:1] if has_a_centre else curved  # a centre shows one curve for all factors
    usual = [usual_terms(study, order, squares), usual_terms(study, 1, squares), usual_terms(study, 1)]
    for terms in (each for each in ([stated] if stated else usual) if _is_affordable(study, design, each)):
        found = _quality(study, design, terms)
        if not found.lost:
            break
    if found and has_a_centre and not stated and len(curved) > 1:
        square = term_text((curved[0], curved[0]))
        size, *pair = found.correlation
        one, other = (CURVATURE if name == square else name for name in pair)
        errors = {CURVATURE if name == square else name: error for name, error in found.errors.items()}
        return found._replace(errors=errors, correlation=(size, one, other))
    return found


def _quality(study: Study, design: Design, terms: Sequence[NamedTerm]) -> Quality:
    basis, matrix = design_matrix(study, design, terms)
    count = 1 if design.blocks is None else int(design.blocks.max())
    blocks = block_columns(np.zeros(len(design), int) if design.blocks is None else design.blocks - 1, count)
    whole, owners = np.hstack([matrix[:, :1], blocks, matrix[:, 1:]]), [*[()] * count, *basis.owners[1:]]
    kept, conditional = independent(whole)[0], {name for name, spec in study.factors.items() if spec.when}
    errors = np.linalg.norm(np.linalg.inv(np.linalg.qr(whole[:, kept], mode="r")), axis=1)
    names, by_term = [term_text(owners[k]) for k in kept[count:]], dict[str, float]()
    # Beside the constant, one part of a mixture has no column. The others' are their differences from it.
    if len(last := [part for part in study.mixture or () if term_text((part,)) not in names]) == 1:
        differences = {term_text((part,)): f"{part} − {last[0]}" for part in study.mixture or ()}
        names = [differences.get(name, name) for name in names]
    for name, error in zip(names, errors[count:].tolist(), strict=True):
        by_term[name] = max(by_term.get(name, 0), error)
    worst = (0.0, "", "")
    if len(by_term) > 1:
        sizes = np.abs(np.corrcoef(whole[:, kept[count:]].T)) * (np.array(names)[:, None] != names)
        i, j = np.unravel_index(sizes.round(9).argmax(), sizes.shape)
        worst = (float(sizes[i, j]), names[i], names[j])
    # A conditional factor has no interaction with the factor that switches it on.
    lost = [term for k, term in enumerate(owners) if k not in kept and (len(term) == 1 or conditional.isdisjoint(term))]
    return Quality(by_term, worst, len(kept), list(dict.fromkeys(map(term_text, lost))))


def _adds_up(study: Study, design: Design) -> bool:
    """Whether a rule has made a mixture of the numeric factors, which the analysis will notice."""
    numbers = [
        np.array(own, float)[codes]
        for each, own, codes in zip(study.space.factors, design.levels.values(), design.cells.T, strict=True)
        if each.numeric
    ]
    return len(numbers) > 2 and bool(np.allclose(np.sum(numbers, axis=0), sum(each[0] for each in numbers)))


def shortfall(study: Study, design: Design) -> list[str]:
    """A note, if the design cannot estimate the study's own model or the main effects."""
    is_sifted = study.space.constrained and not _adds_up(study, design)
    found = quality(study, design) if study.analysis.model or is_sifted else None
    if not (found and found.lost):
        return []
    remedy = "" if study.design_kind == "optimal" else ' kind = "optimal" makes a design for the model and the region.'
    return [f"This design cannot carry its model: it cannot tell {listing(found.lost)} from other terms.{remedy}"]


def in_words(study: Study, design: Design, instances: int, replications: int) -> list[str]:
    """For runs of each setting on so many instances and shared seeds. Terms that are known alike stand together."""
    if (found := quality(study, design)) is None or not found.errors:
        return []
    alike: dict[str, list[str]] = {}
    for name, error in sorted(found.errors.items(), key=lambda each: round(each[1], 9)):
        alike.setdefault(f"{error / math.sqrt(instances * replications):.2g}", []).append(name)
    size, one, other = found.correlation
    worst = f"The worst correlation between terms is {size:.2f}, of {one} and {other}."
    spare = len(design) - found.parameters
    left = f"The error has {spare:,} degrees of freedom."
    if replications > 1:
        left = f"Each contrast's error has {replications - 1:,} degrees of freedom, and lack of fit has {spare:,}."
    return [
        "Standard errors of the coded coefficients, relative to one run's standard deviation:",
        *(f"  {shown:<6} {listing(names, _MOST_NAMED)}" for shown, names in alike.items()),
        worst if size >= 0.005 else "The worst correlation between terms is 0: they are orthogonal.",
        left,
    ]
