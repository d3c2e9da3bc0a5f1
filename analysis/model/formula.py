"""From a formula's terms to a model, and back."""

import math
from collections.abc import Sequence
from itertools import combinations

from userfiles.errors import InputError
from userfiles.formula import CURVATURE, NamedTerm, term_text

from .layout import INACTIVE, Layout, group
from .terms import MAX_COLUMNS, Model, Term, nesting_of


def stated_model(layout: Layout, named: Sequence[NamedTerm]) -> Model:
    """As in R, a term takes in those below it that the formula lacks: `a + a:b` has b within each level of a."""
    factors = layout.factors
    places = {factor.name: i for i, factor in enumerate(factors) if len(factor.levels) > 1}
    terms = [tuple(map(places.__getitem__, term)) for term in named if places.keys() >= set(term)]
    plain = Model(factors, ())
    terms = list(dict.fromkeys([*((i,) for i in plain.parts[:1]), *map(plain.as_listed, terms)]))
    spanned, nestings = set[tuple[Term, Term]]([((), ())]), {}
    for term in terms:
        _check(layout, term)
        steps = tuple(i for i in term if factors[i].kind == "levels")
        scales = tuple(i for i in term if i not in steps)
        if steps and not _is_crossed(layout, steps, scales, spanned):
            margins = [each for each, own in spanned if own == scales and set(each) <= set(steps)]
            nestings[term] = nesting_of(layout, steps, margins)
            spanned |= {(each, scales) for size in range(min(len(steps), 4)) for each in combinations(steps, size)}
        spanned.add((steps, scales))
    return Model(factors, tuple(terms), nestings, stated=True)


def _check(layout: Layout, term: Term) -> None:
    if not term and all(factor.kind != "centred" for factor in layout.factors):
        raise InputError(f"The model has {CURVATURE}, but it is not fitted with centre points. Remove that term.")
    for factor in (layout.factors[i] for i in term if term.count(i) > 1):
        if factor.is_part:
            raise InputError(
                f"The model has the square of {factor.name!r}, a part of a mixture. Scheffé's products of the parts, "
                "such as a:b, take its place. Remove it."
            )
        if factor.kind != "continuous":
            raise InputError(
                f"The model has the square of {factor.name!r}, which needs numbers at three or more levels. Remove it."
            )


def _is_crossed(layout: Layout, steps: Term, scales: Term, spanned: set[tuple[Term, Term]]) -> bool:
    """Whether all terms below it are in the model, and all combinations of its levels were run."""
    levels = layout.cells[:, steps]
    count = (
        int(group(*levels[(levels != INACTIVE).all(axis=1)].T).max(initial=-1)) + 1
        if (levels != INACTIVE).all(axis=1).any()
        else 0
    )
    if count > MAX_COLUMNS:
        name = term_text(tuple(layout.factors[i].name for i in steps))
        raise InputError(f"The model is too large: {name} has over {MAX_COLUMNS:,} combinations. Leave it out.")
    has_margins = all((each, scales) in spanned for each in combinations(steps, len(steps) - 1))
    return has_margins and count == math.prod(len(layout.factors[i].levels) for i in steps)


def formula_of(model: Model) -> str:
    """Without the covariates. If it has all pairs of several factors, they are written as a square."""
    terms = [term for term in model.terms if not any(model.factors[i].covariate for i in term)]
    # Each part is named where the model has their linear blending.
    terms = [
        tuple(sorted(part if i == model.blending(term) else i for i in term)) if model.parts else term
        for term in terms
        for part in (model.parts if model.blending(term) is not None else [-1])
    ]
    mains, texts = [term for term in terms if len(term) == 1], {}
    for term in terms:
        texts[term] = term_text(tuple(model.factors[i].name for i in term))
    pairs = list(combinations(sorted(i for (i,) in mains), 2))
    if len(mains) > 2 and all(pair in texts for pair in pairs):
        square = f"({' + '.join(texts[term] for term in mains)})^2"
        return " + ".join(
            [square, *(text for term, text in texts.items() if len(term) != 1 and term not in set(pairs))]
        )
    return " + ".join(texts.values()) or "1"
