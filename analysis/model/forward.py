"""Forward selection with heredity (Hamada and Wu, 1992), at a level that allows for the search.

The strongest term enters next. It passes if its p is below 5%, divided by the number of terms of its kind that could
have entered, and halved for each step just before it that did not pass. Large effects hide each other until all are
in, so the search goes on past such steps, and keeps everything up to the last that passes.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import special

from .aliases import Problem
from .rows import Rows
from .significance import ALPHA
from .terms import Model, Term

_MOST_MISSES = 10
_NO_HOPE = 2
"""Replicates give an error that no term hides in. The search ends early once no term has this F against it."""


def forward_selection(problem: Problem, rows: Rows, start: Sequence[Term], is_in: bool, most_df: float) -> list[Term]:
    """Further terms for the model `start`, with `most_df` in all. Unless that `is_in`, its terms enter by turns too.

    They stay in any case, but idle ones then leave their degrees of freedom to the search.
    """
    model, path = problem.model, list(start) if is_in else []
    given = set(start)
    further = [term for term in model.terms if term not in given]
    if not further or most_df < 1:
        return []
    marker = np.random.default_rng(0).normal(size=(len(problem.matrix), 1))  # aliases explain the same share of it
    left = _without(np.hstack([problem.matrix, problem.values, marker]), model.places(path))
    beside, strength = _without(problem.matrix, model.places(start)), _strengths(problem, start)
    df, kept, misses = rows.room - len(model.places(path)), len(path), 0
    least_df = max(2, df / 3)
    while misses <= _MOST_MISSES:
        fresh = [term for term in further if term not in path and model.df(term) <= most_df]
        fresh = [term for term in fresh if len(term) == 2 or _inherits(model, term, path)]
        terms = [term for term in start if term not in path] + list(_directions(problem, beside, fresh))
        found = _directions(problem, left, [term for term in terms if df - model.df(term) >= least_df])
        scores = {term: (np.square(each.T @ left[:, model.width :]).sum(axis=0)) for term, each in found.items()}
        chain = {term: round(score[-1], 7) for term, score in scores.items()}
        able = [term for term in found if term in given or _inherits(model, term, path)]
        if not able or max(scores[term][0] for term in able) <= rows.tiny:
            break
        widths, squares = np.array(list(map(model.df, able))), np.array([scores[term] for term in able])
        ratios = _ratios(rows, squares, widths, np.square(left[:, model.width]).sum(), df)
        p = special.fdtrc(widths, df - widths, ratios)
        step = int(np.lexsort([-ratios, p])[0])
        term = max(
            (each for each in found if chain[each] == chain[able[step]]), key=lambda each: strength[list(each)].prod()
        )
        rivals = {chain[each] for each in able if (each in given) == (term in given)}
        if rows.pure_df >= df / 2 and misses and (squares[:, 0] / widths).max() < _NO_HOPE * rows.pure / rows.pure_df:
            break
        path.append(term)
        kept, misses = (len(path), 0) if p[step] * len(rivals) * 2**misses < ALPHA else (kept, misses + 1)
        left, df = _without(left, model.places([term])[1:]), df - model.df(term)
        if term not in given:
            beside, most_df = _without(beside, model.places([term])[1:]), most_df - model.df(term)
    return [term for term in path[:kept] if term not in given]


def _inherits(model: Model, term: Term, path: Sequence[Term]) -> bool:
    """A pair or a square needs one of its factors in the model, and a higher term all those below it."""
    below = (model.as_listed(each) in path for each in combinations(term, len(term) - 1))
    return any(below) if len(term) == 2 else all(below)


def _without(matrix: np.ndarray, columns: list[int]) -> np.ndarray:
    """What is left once these columns have explained what they can."""
    basis = np.linalg.qr(matrix[:, columns])[0]
    return matrix - basis @ (basis.T @ matrix)


def _directions(problem: Problem, left: np.ndarray, terms: list[Term]) -> dict[Term, np.ndarray]:
    """An orthonormal basis of what is left of each term, if that is all of its degrees of freedom."""
    model, found = problem.model, dict[Term, np.ndarray]()
    for width in set(map(model.df, terms)) & set(range(1, len(left))):
        alike = [term for term in terms if model.df(term) == width]
        stack = left[:, model.places(alike)[1:]].reshape(len(left), len(alike), width).swapaxes(0, 1)
        bases, sizes, _ = np.linalg.svd(stack, full_matrices=False)
        found |= {alike[k]: bases[k] for k in np.flatnonzero(sizes[:, -1] > problem.tolerance)}
    return found


def _ratios(rows: Rows, squares: np.ndarray, widths: np.ndarray, residual: float, df: float) -> np.ndarray:
    """Each term's F on entering. One that shared seeds make noisier than the rest is judged by its own noise."""
    error = np.maximum(residual + rows.within - squares[:, 0], rows.tiny + 1e-300) / (df - widths)
    own = squares[:, 1:-1].sum(axis=1) / widths if rows.pure_df else 0
    with np.errstate(over="ignore"):
        return squares[:, 0] / widths / np.maximum(error, own)


def _strengths(problem: Problem, start: Sequence[Term]) -> np.ndarray:
    """Each factor's main effect. Of several aliases, the one with the strongest factors is the likeliest."""
    model, places = problem.model, problem.model.places(start)
    coefficients, sizes = np.zeros(model.width), np.zeros(len(model.factors))
    coefficients[places] = np.linalg.lstsq(problem.matrix[:, places], problem.values[:, 0])[0]
    for term in (term for term in start if len(term) == 1):
        sizes[term] = np.linalg.norm(problem.matrix[:, model.columns[term]] @ coefficients[model.columns[term]])
    return (sizes / (sizes.max() or 1)).round(9) + 1e-9
