"""The textbook's analysis of each family of designs, by plain least squares. It shares no code with the product.

The model has the two-factor interactions if that leaves a residual. The pick is the best setting by the main effects
and the significant interactions.
"""

from collections.abc import Iterable
from functools import reduce
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy import linalg, stats

from .studies import Study

Term = tuple[str, ...]


def _columns(runs: pd.DataFrame, name: str) -> np.ndarray:
    """In sum-to-zero coding."""
    codes = np.unique(runs[name].to_numpy(), return_inverse=True)[1][:, None]
    return (codes == np.arange(1, codes.max() + 1)) * 1.0 - (codes == 0)


def _crossed(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return (one[:, :, None] * other[:, None, :]).reshape(len(one), -1)


def _matrix(runs: pd.DataFrame, terms: Iterable[Term]) -> np.ndarray:
    terms = list(terms)
    mains = {name: _columns(runs, name) for name in set().union(*terms)}
    return np.column_stack([np.ones(len(runs)), *(reduce(_crossed, map(mains.get, term)) for term in terms)])


def _residual(runs: pd.DataFrame, terms: Iterable[Term]) -> np.ndarray:
    """The sum of squares and its degrees of freedom."""
    matrix = _matrix(runs, terms)
    coefficients, _, rank, _ = np.linalg.lstsq(matrix, runs["y"], rcond=1e-9)
    return np.array([((runs["y"] - matrix @ coefficients) ** 2).sum(), len(runs) - rank])


def _f_test(effect: np.ndarray, error: np.ndarray) -> float:
    if min(effect[1], error[1]) < 1 or not effect[0] > 0:
        return 1.0
    return float(stats.f.sf(effect[0] / effect[1] / max(error[0] / error[1], 1e-30), effect[1], error[1]))


def _anova(runs: pd.DataFrame, factors: list[str], blocks: list[str], unit: str | None = None) -> dict[Term, float]:
    """With a `unit`, each main effect is tested against its interaction with that, as in repeated measures."""
    fixed, terms = [(name,) for name in blocks], [(name,) for name in factors]
    if _residual(runs, [*fixed, *terms, *combinations(factors, 2)])[1] > 0:
        terms += combinations(factors, 2)
    error, p = _residual(runs, fixed + terms), {}
    for term in terms:
        own = error - _residual(runs, [*fixed, *terms, (*term, unit)]) if unit and len(term) == 1 else error
        p[term] = _f_test(_residual(runs, fixed + [each for each in terms if each != term]) - error, own)
    return p


def _saturated(runs: pd.DataFrame, factors: list[str], method: str) -> dict[Term, float]:
    total = _residual(runs, [])
    effects = {(name,): total - _residual(runs, [(name,)]) for name in factors}
    if method == "taguchi":
        small = sorted(effects, key=lambda term: effects[term][0])[: len(effects) // 2]
        error = sum(effects[term] for term in small)
        return {term: 1.0 if term in small else _f_test(each, error) for term, each in effects.items()}
    base = factors[: len(runs).bit_length() - 1]
    words = [word for size in range(1, len(base) + 1) for word in combinations(base, size)]
    sizes = np.sqrt([max((total - _residual(runs, [word]))[0], 0) for word in words])
    error = 1.5 * np.median(sizes[sizes < 2.5 * 1.5 * np.median(sizes)])
    return {term: 2 * stats.t.sf(each[0] ** 0.5 / error, len(sizes) / 3) for term, each in effects.items()}


def _welch(runs: pd.DataFrame, factors: list[str]) -> float:
    """Welch's test of a, on what the other factor leaves."""
    within = runs.groupby(factors)["y"].agg(["mean", "var", "size"]).groupby("a")
    means, parts = within["mean"].mean(), within.apply(lambda cells: cells["var"].mean() / cells["size"].sum())
    df, count, weights = within["size"].sum() - within.size(), len(means), 1 / parts
    spread = ((1 - weights / weights.sum()) ** 2 / df).sum() / (count**2 - 1)
    ratio = weights @ (means - np.average(means, weights=weights)) ** 2 / (count - 1) / (1 + 2 * (count - 2) * spread)
    return float(stats.f.sf(ratio, count - 1, 1 / (3 * spread)))


def _trend(y: np.ndarray) -> tuple[dict[str, bool], tuple[int, ...]]:
    x, degree = np.linspace(-1, 1, len(y)), 2 if len(y) >= 5 else 1
    coefficients, covariance = np.polyfit(x, y, degree, cov=True)
    p = 2 * stats.t.sf(np.abs(coefficients) / np.sqrt(np.diag(covariance)), len(y) - degree - 1)
    return {"a": p[:-1].min() < 0.05}, (int(np.polyval(coefficients, x).argmin()),)


def analyse(study: Study) -> tuple[dict[str, bool], tuple[int, ...]]:
    """Whether each main effect is significant, and the pick."""
    design, runs, factors = study.design, study.runs, study.design.factors
    blocks = [name for name in runs if name not in (*factors, "y")]
    if design.textbook == "trend":
        return _trend(runs["y"].to_numpy())
    if design.textbook in ("lenth", "taguchi"):
        p = _saturated(runs, factors, design.textbook)
    elif design.textbook == "main effects":
        runs, blocks, terms = runs.groupby(factors, as_index=False)["y"].mean(), [], [(name,) for name in factors]
        error = _residual(runs, terms)
        p = {term: _f_test(_residual(runs, set(terms) - {term}) - error, error) for term in terms}
    elif design.textbook == "split":
        *between, _ = plots = design.options["whole_plot"]
        p = _anova(runs.assign(plot=runs.groupby(plots).ngroup()), factors, ["plot"])
        p, blocks = p | _anova(runs.groupby(plots, as_index=False)["y"].mean(), between, []), []
    elif design.textbook == "by unit":
        unit = "seed" if runs["seed"].max() > 0 else "instance"
        runs, blocks = runs.groupby([*factors, unit], as_index=False)["y"].mean(), [unit]
        p = _anova(runs, factors, blocks, unit)
    else:
        p = _anova(runs, factors, blocks)
    if design.textbook == "welch":
        p["a",] = _welch(runs, factors)
    kept = [term for term in p if len(term) == 1 or p[term] < 0.05]
    return {name: p[name,] < 0.05 for name in factors}, _best(study, runs, kept, blocks)


def _best(study: Study, runs: pd.DataFrame, terms: list[Term], blocks: list[str]) -> tuple[int, ...]:
    """The main effects set any factor that the terms leave out."""
    settings = pd.DataFrame(product(*map(range, study.design.shape)), columns=study.design.factors)

    def predicted(terms: list[Term]) -> np.ndarray:
        coefficients = np.linalg.lstsq(_matrix(runs, terms + [(name,) for name in blocks]), runs["y"], rcond=1e-9)[0]
        matrix = _matrix(settings, terms)
        return (matrix @ coefficients[: matrix.shape[1]]).round(9)

    return tuple(settings.iloc[np.lexsort([predicted([(name,) for name in settings]), predicted(terms)])[0]])


def forward_selection(study: Study) -> tuple[int, ...]:
    """The pick by terms of up to three factors that enter at p < 0.05, each after one of those just below it."""
    design, runs, factors = study.design, study.runs, study.design.factors
    if design.textbook == "trend":
        return _trend(runs["y"].to_numpy())[1]
    if "instance" in runs and runs["seed"].max() > 0:
        runs = runs.groupby([*factors, "seed"], as_index=False)["y"].mean()
    blocks = [name for name in runs if name not in (*factors, "y", "plot")]
    columns = {term: _matrix(runs, [term])[:, 1:] for size in (1, 2, 3) for term in combinations(factors, size)}
    basis, terms = linalg.orth(_matrix(runs, [(name,) for name in blocks])), []
    while True:
        left, trials = runs["y"].to_numpy() - basis @ (basis.T @ runs["y"]), {}
        for term, own in columns.items():
            if term not in terms and (len(term) == 1 or set(terms) & set(combinations(term, len(term) - 1))):
                more, sizes, _ = np.linalg.svd(own - basis @ (basis.T @ own), full_matrices=False)
                effect = np.array([np.square(more.T @ left).sum(), own.shape[1]])
                error = np.array([left @ left + 1e-9, len(runs) - basis.shape[1]]) - effect
                trials[term] = (_f_test(effect, error) if sizes.min() > 1e-7 else 1.0, more)
        term = min(trials, key=lambda term: trials[term][0], default=None)
        if term is None or trials[term][0] >= 0.05:
            return _best(study, runs, terms, blocks)
        terms, basis = [*terms, term], np.hstack([basis, trials[term][1]])
