"""Which terms a model has, and whether they miss something (docs/methods/statistics.md)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from userfiles.errors import InputError

from .aliases import Problem, dependent, estimable
from .forward import forward_selection
from .layout import Layout, group
from .rows import Rows, condense, unexplained
from .significance import ALPHA
from .terms import MAX_COLUMNS, Model, Term, is_interaction, nesting_of, up_to_order

_MAX_WORK = 2e11
"""Rows times columns squared: some tens of seconds."""
_MOST_SEARCHED, _MOST_SEARCH_WORK = 512, 1e9
"""The columns, and the work, up to which terms of more than two factors are looked at."""
_ENOUGH_DF = 3
_FEWEST_FOR_LENTH = 4


@dataclass(frozen=True)
class ModelRequest:
    """With neither, the default rule chooses."""

    order: int | None = None
    model: Model | None = None
    settled: bool = False
    """Whether the error is settled too, whatever the lack of fit."""


class LackOfFit(NamedTuple):
    """What a model leaves of the settings' means, and the noise among replicates."""

    df: int
    sum_sq: float
    error_df: float
    error_sum_sq: float
    significant: bool


class Chosen(NamedTuple):
    problem: Problem
    lack_of_fit: LackOfFit | None
    checked: bool
    """Whether lack of fit was tested, if only before idle terms were added."""
    on_means: bool = False
    """Whether the lack of fit is the error, since the design mixes it into the terms."""


def choose_terms(layout: Layout, rows: Rows, request: ModelRequest) -> Chosen:
    if request.model:
        model = _with_covariates(request.model, layout, rows)
        if _is_too_large(model, rows):
            raise InputError(
                f"The model is too large: {model.width:,} columns (the limit is {MAX_COLUMNS:,}) for "
                f"{len(rows.cell):,} rows. Leave out some interactions."
            )
        problem = estimable(condense(layout, model, rows), model.terms)
    elif request.order:
        problem = _largest(layout, rows, request.order)
    else:
        return _by_the_rule(layout, rows)
    test = _lack_of_fit(problem, rows)
    # A pooled residual has the lack of fit in it already, and the user's model keeps the textbook's tests.
    return Chosen(problem, test, bool(test), bool(rows.unit_df and not request.settled and _mixes_in(layout, test)))


def _by_the_rule(layout: Layout, rows: Rows) -> Chosen:
    """Main effects, and all pairs if the design has room for them. Any other term must be selected."""
    models = list(_affordable(layout, rows, 2))
    higher = _affordable(layout, rows, 1 if layout.surface else _MOST_SEARCHED.bit_length(), searched=True)
    problem = condense(layout, max([models[0], *higher], key=lambda model: model.width), rows)
    problem = problem._replace(model=replace(problem.model, notes=models[0].notes))
    room = rows.room - (0 if layout.complete else rows.pure_df)
    for model in models:
        start = estimable(problem, model.terms)
        # Squares need only leave some error, since a surface's design is made for them.
        has_room = (
            room - start.model.width >= _ENOUGH_DF
            if any(is_interaction(term) and not set(term) <= set(model.parts) for term in model.terms)
            else rows.room > start.model.width
        )
        if has_room and not (start.partial or start.model.aliases):
            break
    has_pairs, most_df = model is models[0], math.ceil((room - start.model.width) / 2)

    def grown(rows: Rows) -> Problem:
        further = forward_selection(problem, rows, start.model.terms, has_pairs, most_df)
        terms = [*model.terms, *further]
        highest = max([2, *map(len, further)])
        found = estimable(
            problem, terms, [each for each in problem.model.terms if len(each) <= highest and each not in terms]
        )
        return found._replace(model=replace(found.model, selected=tuple(further)))

    found = grown(rows)
    test = _lack_of_fit(found, rows)
    if _mixes_in(layout, test):
        found = grown(replace(rows, room=rows.room - rows.pure_df, within=rows.within - rows.pure, pure_df=0))
        return Chosen(found, _lack_of_fit(found, rows), checked=True, on_means=True)
    if not has_pairs:  # the idle ones stay too, where they cost the error little
        wider = estimable(problem, list(dict.fromkeys([*model.terms, *found.model.selected, *models[0].terms])))
        if not wider.partial and rows.room - wider.model.width >= _ENOUGH_DF:
            return Chosen(wider, _lack_of_fit(wider, rows), bool(test))
    return Chosen(found, test, bool(test))


def _mixes_in(layout: Layout, test: LackOfFit | None) -> bool:
    """No model is expected to fit a space-filling design."""
    return test is not None and (layout.scattered or (test.significant and not layout.complete))


def _lack_of_fit(problem: Problem, rows: Rows) -> LackOfFit | None:
    """None without replicates, or with a parameter for each setting."""
    if not rows.pure_df or (df := round(rows.room - rows.pure_df) - problem.model.width) < 1:
        return None
    own, *errors = unexplained(problem)
    own = max(own + rows.within - rows.pure, 0)
    error_df, error = (df * rows.unit_df, sum(errors) * rows.unit_df) if errors else (rows.pure_df, rows.pure)
    is_shown = own > rows.tiny and (
        error <= rows.tiny or special.fdtrc(df, error_df, own / df / error * error_df) < ALPHA
    )
    return LackOfFit(df, own, error_df, error, bool(is_shown))


def _largest(layout: Layout, rows: Rows, order: int) -> Problem:
    """The largest model up to `order` whose terms can be told apart, and which leaves an error or needs none."""
    models, why = list(_affordable(layout, rows, order)), False
    for model in models:
        found = estimable(condense(layout, model, rows), model.terms)
        width, has_interactions = found.model.width, any(map(is_interaction, found.model.terms))
        suits_lenth = width - 1 == len(found.model.terms) >= _FEWEST_FOR_LENTH
        if found.partial and width >= len(layout.cells) and len(found.model.terms) > len(models[-1].terms):
            why = True
        elif width < rows.room or suits_lenth or not has_interactions:
            break
    return found._replace(model=_noted(found.model, "are partly aliased in this design")) if why else found


def _noted(model: Model, why: str) -> Model:
    highest = max((len(set(term)) for term in model.terms), default=1)
    which = "Interactions" if highest == 1 else f"Interactions of more than {highest} factors"
    return replace(model, notes=(f"{which} {why}, and are left out.", *model.notes))


def _affordable(layout: Layout, rows: Rows, order: int, searched: bool = False) -> Iterator[Model]:
    """Those of `up_to_order` that are not too large."""
    joint, inner = _nested_factors(layout, rows)
    is_cut = is_found = False
    for model in up_to_order(layout, order, inner):
        if joint:
            nesting = nesting_of(layout, joint, [(), *([i] for i in joint if i not in inner)])
            model = replace(model, terms=(*model.terms, joint), nestings={joint: nesting})
        if _is_too_large(model := _with_covariates(model, layout, rows), rows, searched):
            is_cut = True
        else:
            is_found = True
            yield _noted(model, "would make the model too large") if is_cut else model
    if not is_found and not searched:
        widest = max(layout.factors, key=lambda factor: len(factor.levels))
        raise InputError(
            f"The model is too large: {model.width:,} columns (the limit is {MAX_COLUMNS:,}) for "
            f"{len(rows.cell):,} rows. {widest.name!r} has {len(widest.levels):,} levels; if it is not a "
            "factor, name the factors without it."
        )


def _is_too_large(model: Model, rows: Rows, searched: bool = False) -> bool:
    most, most_work = (_MOST_SEARCHED, _MOST_SEARCH_WORK) if searched else (MAX_COLUMNS, _MAX_WORK)
    return model.width > most or len(rows.cell) * model.width**2 > most_work


def _with_covariates(model: Model, layout: Layout, rows: Rows) -> Model:
    count, more = len(layout.factors), rows.covariates.factors if rows.covariates else ()
    terms = [term for term in model.terms if max(term, default=0) < count]
    return replace(model, factors=(*layout.factors, *more), terms=(*terms, *((count + k,) for k in range(len(more)))))


def _nested_factors(layout: Layout, rows: Rows) -> tuple[Term, list[int]]:
    """Those whose levels occur only in some combinations, as beside a control; and which have no main effect."""
    *_, mains = up_to_order(layout, 1)
    cells = np.arange(len(layout.cells))
    if layout.complete or len(cells) * mains.width**2 > _MOST_SEARCH_WORK:
        return (), []
    problem = condense(layout, mains, Rows(cells, np.empty((len(cells), 0)), np.ones(len(cells))))
    terms = [term for term in dependent(problem, mains.terms) if layout.factors[term[0]].kind == "levels"]
    inner = [term[0] for term in terms if not any(problem.spans([other], term) for other in terms if other != term)]
    joint = tuple(i for (i,) in terms)
    is_small = len(joint) > 1 and group(*(layout.cells[:, i] + 1 for i in joint)).max() < _MOST_SEARCHED
    return (joint, inner) if inner and is_small else ((), [])
