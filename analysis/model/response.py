"""The analysis of one response."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from userfiles.errors import listing

from . import checks, diagnostics
from .anova import Test, anova_table, holm, term_tests
from .coefficients import coefficient_table
from .fit import Fit, rounding
from .formula import formula_of
from .layout import INACTIVE, Layout
from .mixture import trace_ends
from .predictor import Predictor
from .rows import predict
from .selection import ModelRequest
from .significance import ALPHA
from .strata import Sample, fit_across_instances, fit_response
from .terms import Term, is_interaction, is_square
from .transform import Transform

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import RegressionResultsWrapper

_ERRORS = {
    "lenth": "Lenth's pseudo standard error",
    "smallest terms": "the smallest effects, pooled",
    "scatter": "the scatter of the settings' means",
}
_MOST_UNEXPLAINED = 0.2
"""A model fits if it leaves less than this share of the variance: an adjusted R² above 0.8."""
_NEARLY_ALL = 0.95
"""A response is nearly constant if this share of its values are equal."""
_MOST_CELLS_SPANNED = 4096
"""A term's range is measured on a sample of at most this many settings."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ResponseAnalysis:
    """One response's ANOVA. The names that docs/python.md lists are public."""

    name: str
    maximize: bool
    target: float | None = None
    """The value to come nearest to, if that is the goal."""
    table: pd.DataFrame = field(repr=False)
    error_term: str
    notes: list[str] = field(repr=False)
    constant: bool
    nearly_constant: bool = field(repr=False)
    """Whether almost all values are equal, and no term is significant."""
    definition: str = field(default="", repr=False)
    """What the response is, if we derived it."""
    unit: str = ""
    """Says how the response was normalised."""
    transform: Transform | None = None
    """The fit, the tests and `table` are on its scale."""
    doubtful: bool = field(default=False, repr=False)
    """Whether the residuals are not normal, or vary unequally."""
    layout: Layout = field(repr=False)
    fit: Fit = field(repr=False)
    tests: dict[Term, Test] = field(repr=False)
    across: Fit | None = field(repr=False)
    """The fit within each instance, if there are several."""
    across_p: dict[Term, float] = field(repr=False)
    replications: float = field(repr=False)
    cell_seconds: np.ndarray | None = field(default=None, repr=False)

    @property
    def formula(self) -> str:
        """The model's terms, as `model=` takes them."""
        return formula_of(self.fit.model)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Each `term`'s `estimate` in the factors' own units, with `std_error`, `ci_low`, `ci_high` and `p`."""
        return coefficient_table(self.fit)

    def ols(self) -> "RegressionResultsWrapper":
        """Fit the same model with statsmodels' formula interface, and return its results.

        With shared seeds it is fitted to each setting's mean for each seed, and its tests pool the terms' errors.
        """
        from .ols import ols_results

        return ols_results(self.layout, self.fit, self.name)

    @cached_property
    def leverages(self) -> np.ndarray:
        return diagnostics.leverages(self.layout, self.fit)

    @cached_property
    def quality(self) -> diagnostics.Quality:
        return diagnostics.quality(self.layout, self.fit, self.leverages)

    @cached_property
    def predictor(self) -> Predictor:
        model, warnings = self.fit.model, []
        if self.lacks_fit:
            warnings.append(f"The model misses the runs' mean {self.name} by more than their noise (lack of fit).")
        if chains := [" = ".join(map(model.name, [term, *model.aliases[term]])) for term in self.aliased_effects]:
            warnings.append(f"At a setting that was not run, it matters which alias is real: {listing(chains, 4)}.")
        is_bent = () in self.tests and self.tests[()].p < ALPHA
        return Predictor.of(self.layout, self.fit, self.transform, " ".join(warnings), is_bent)

    @property
    def aliased_effects(self) -> list[Term]:
        """The significant terms that have aliases."""
        return [term for term in self.fit.model.aliases if self.tests[term].p < ALPHA]

    @property
    def sign(self) -> int:
        """Multiplies the response into something to minimise."""
        return -1 if self.maximize else 1

    def loss(self, values: np.ndarray) -> np.ndarray:
        """Values of the fit, as something to minimise."""
        return self.sign * values if self.target is None else np.abs(values + self.fit.offset - self.target)

    def signs(self, values: np.ndarray) -> np.ndarray:
        """The slope of the `loss` at each."""
        is_too_low = self.maximize if self.target is None else values + self.fit.offset < self.target
        return np.where(is_too_low, -1, np.ones(len(values)))

    @property
    def title(self) -> str:
        """Of the scale that is analysed."""
        return self.transform.of(self.name) if self.transform else self.own_title

    @property
    def own_title(self) -> str:
        """Of the scale on which the results are given."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def own_units(self, values: Any) -> Any:
        """Values of the fit, with its offset added, as the results give them."""
        return self.transform.back(values) if self.transform else values

    def slope(self, one: Any, other: Any) -> Any:
        """Turns a difference between these two values of the fit into the response's own units."""
        return self.transform.slope(one + self.fit.offset, other + self.fit.offset) if self.transform else 1.0

    @property
    def rounding(self) -> float:
        """A difference between means below this is rounding noise."""
        return float(np.sqrt(self.fit.tiny / len(self.layout.cell)))

    @property
    def replicated(self) -> bool:
        """Whether the noise can be measured without a model."""
        return self.fit.replicates is None or self.fit.replicates.df > 0

    def terms_with(self, i: int) -> list[Term]:
        """Those that a factor is in. A change in one part of a mixture is a change in all."""
        own = set(self.fit.model.parts) if self.layout.factors[i].is_part else {i}
        return [term for term in self.tests if own.intersection(term)]

    def is_tested(self, i: int) -> bool:
        """Whether this factor's main effect has a test that holds its level, which Taguchi's pooling does not."""
        has_own = (i,) in self.tests and not self.layout.factors[i].is_part
        return has_own and not np.isnan(self.tests[i,].p) and not self.fit.pooled

    @property
    def lacks_fit(self) -> bool:
        """Whether the model misses the settings' means by significantly more than their noise."""
        return bool(self.fit.lack_of_fit and self.fit.lack_of_fit.significant)

    @property
    def unchecked(self) -> bool:
        """Whether the design mixes interactions into its terms, and cannot show if there are any."""
        varied = {i for i, factor in enumerate(self.layout.factors) if len(factor.levels) > 1}
        is_whole = self.layout.complete or any(
            varied <= set(term) and any((i,) not in self.tests for i in term) for term in self.fit.model.nestings
        )
        is_a_surface = self.layout.surface and (self.fit.model.parts or not self.replicated)
        return not (is_whole or self.fit.checked or is_a_surface)

    def is_ambiguous(self, term: Term) -> bool:
        """Whether an interaction has an alias with as many significant factors, and so as good a claim."""

        def parents(term: Term) -> int:
            return sum((i,) in self.tests and self.tests[i,].p < ALPHA for i in term)

        return is_interaction(term) and any(
            parents(each) >= parents(term) for each in self.fit.model.aliases.get(term, [])
        )

    @cached_property
    def model_fits(self) -> bool:
        """Whether the model explains enough of the settings' means to be followed between them."""
        fit, df = (
            self.fit,
            len(self.layout.cells) - self.fit.model.width + sum(each.covariate for each in self.fit.model.factors),
        )
        if self.constant or df < 1:  # an optimal design may have no setting to spare, and rests on its replicates
            return self.layout.surface and self.replicated and self.quality.adjusted > 1 - _MOST_UNEXPLAINED
        residuals = fit.cell_means - predict(self.layout, fit.model, fit.coefficients)
        return bool(residuals @ residuals / df < _MOST_UNEXPLAINED * fit.cell_means.var(ddof=1))

    @property
    def surface_fits(self) -> bool:
        is_known = not any(map(is_square, self.fit.model.aliases))  # else any of several factors may be the curved one
        return self.layout.surface and not self.layout.sweep and is_known and self.model_fits

    @cached_property
    def holm_p(self) -> dict[Term, float]:
        return dict(zip(self.tests, holm(np.array([test.p for test in self.tests.values()])).tolist(), strict=True))

    def span(self, term: Term) -> float:
        """How far the term alone moves the response, from its lowest to its highest over the settings."""
        return self._spans[term]

    @cached_property
    def _spans(self) -> dict[Term, float]:
        model, cells = self.fit.model, len(self.layout.cells)
        some = np.random.default_rng(0).permutation(cells)[:_MOST_CELLS_SPANNED]
        matrix = model.matrix(self.layout.points(some))
        return {term: float(np.ptp(matrix[:, at] @ self.fit.coefficients[at])) for term, at in model.columns.items()}

    def level_means(self, factor: str) -> pd.DataFrame:
        """Estimate the mean response at each level of a factor, averaged over the other factors.

        Parameters
        ----------
        factor
            The factor's name.

        Returns
        -------
        pandas.DataFrame
            Each `level` and its `mean`. `low` and `high` give a 95% interval for its distance from the overall
            mean.
        """
        means = self.analysed_level_means(factor)
        return means.assign(**{name: self.own_units(means[name]) for name in ("mean", "low", "high")})

    def analysed_level_means(self, factor: str) -> pd.DataFrame:
        """Like `level_means`, before a transform is taken back."""
        i = self.layout.position(factor)
        spec = self.layout.factors[i]
        coordinates, levels = spec.coordinates[spec.compared], [spec.levels[k] for k in spec.compared]
        if spec.kind == "continuous":
            coordinates = np.linspace(*trace_ends(self.layout.factors, i), 41)
            levels = spec.value(coordinates).tolist()
        rows = self.fit.model.margin({i: coordinates})
        means = rows @ self.fit.coefficients + self.fit.offset
        if spec.parents:  # the level of the settings in which it is active
            means += self.fit.cell_means[self.layout.cells[:, i] != INACTIVE].mean() + self.fit.offset - means.mean()
        half = self.fit.estimate(rows - rows.mean(axis=0))[1]
        if len(levels) > 1 and not self.terms_with(i):
            means = np.full(len(levels), np.nan)
        return pd.DataFrame(
            {
                "level": pd.Series(levels, dtype=object),
                "mean": means,
                "low": means - half,
                "high": means + half,
            }
        )


def analyze_response(
    name: str, maximize: bool, sample: Sample, request: ModelRequest, described: Sample | None
) -> ResponseAnalysis:
    """`described` is the same sample with further factors, which describe the instances."""
    layout, values, tested = sample.layout, sample.values, fit_response(sample, request)
    if tested.fit.error in _ERRORS:
        tested = replace(tested, error_term=_ERRORS[tested.fit.error], replications=np.nan)
    fit, notes, settled = tested.fit, list(tested.notes), ModelRequest(model=tested.fit.model, settled=True)
    across = fit if tested.is_across and fit.error != "scatter" else fit_across_instances(sample, settled)
    tests = term_tests(fit)
    across_p = _p_values(tests if across is fit else term_tests(across)) if across else {}
    constant = bool(np.ptp(values) <= rounding(values))
    robust, doubts = dict[Term, float](), list[str]()
    if constant:
        notes = []
        tests = {term: test._replace(F=np.nan, p=np.nan) for term, test in tests.items()}
        fit, across_p = replace(fit, block_tests={}), {}
    elif doubts := checks.doubts(fit):
        robust = checks.sign_flip_p(fit) if fit.error == "paired" else checks.rank_p(layout, fit)
        notes.append(
            f"The residuals {' and '.join(doubts)}, so treat a p near 0.05 with care. The full ANOVA adds a "
            f"{'permutation' if fit.error == 'paired' else 'rank'} test (p robust)."
        )
    if any(np.inf == test.F for test in tests.values()):
        notes.append("Some effects show no noise at all, so their F is infinite.")

    table = anova_table(fit, tests, {"p_instances": across_p, "p_robust": robust}, layout.surface and not constant)
    by_instance = (
        fit_across_instances(described, ModelRequest(request.order or 2)) if described and not constant else None
    )
    if by_instance:
        table = _with_descriptions(table, by_instance, replaces=fit is across)
        if fit is across:
            tests = _retested(tests, fit, by_instance)
            across_p = _p_values(tests)
    significant = any(test.p < ALPHA for test in tests.values())
    return ResponseAnalysis(
        name=name,
        maximize=maximize,
        table=table,
        error_term=tested.error_term,
        notes=[*fit.model.notes, *notes],
        constant=constant,
        doubtful=bool(doubts),
        nearly_constant=constant or (not significant and _mostly_equal(sample)),
        layout=layout,
        fit=fit,
        tests=tests,
        across=across,
        across_p=across_p,
        replications=tested.replications,
    )


def _p_values(tests: dict[Term, Test]) -> dict[Term, float]:
    return {term: test.p for term, test in tests.items()}


def _retested(tests: dict[Term, Test], fit: Fit, wider: Fit) -> dict[Term, Test]:
    """The tests of `fit`, each replaced by that of the same term in a model with more factors."""
    by_name = {wider.model.name(term): test for term, test in term_tests(wider).items()}
    return {term: by_name.get(fit.model.name(term), test) for term, test in tests.items()}


def _with_descriptions(table: pd.DataFrame, by_instance: Fit, replaces: bool) -> pd.DataFrame:
    """Add the terms of factors that describe the instances, tested against the variation between instances."""
    tests = term_tests(by_instance)
    more = anova_table(by_instance, tests, {"p_instances": _p_values(tests)})
    if replaces:
        return more
    table = pd.concat([table, more[~more["term"].isin(table["term"])]], ignore_index=True)
    return table.assign(p_holm=holm(table["p"].to_numpy()))


def _mostly_equal(sample: Sample) -> bool:
    """Whether nearly all values are their instance's usual one."""
    instance = sample.codes(sample.roles.instance)
    groups = np.zeros(len(sample.values)) if instance is None else instance
    usual = pd.Series(sample.values).groupby(groups).transform("median").to_numpy()
    return bool((np.abs(sample.values - usual) <= rounding(sample.values)).mean() >= _NEARLY_ALL)
