"""The analysis of one response."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from userfiles.errors import InputError

from . import checks
from .anova import Test, anova_table, term_test
from .fit import Fit, can_pair, fit_paired, fit_pooled, rounding, without_blocks
from .layout import Layout, group, group_means
from .regress import predict
from .terms import Term


@dataclass(frozen=True)
class Roles:
    """The columns that group runs, as `analyze` describes them."""

    block: str | None = None
    paired: str | None = None
    instance: str | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class ResponseAnalysis:
    """One response's ANOVA. Public: `name`, `maximize`, `table`, `error_term`, `notes`, `level_means`."""

    name: str
    maximize: bool
    table: pd.DataFrame = field(repr=False)
    error_term: str
    notes: list[str] = field(repr=False)
    constant: bool
    unit: str = ""
    """Says how the response was normalised."""
    layout: Layout = field(repr=False)
    fit: Fit = field(repr=False)
    tests: dict[Term, Test] = field(repr=False)
    across: Fit | None = field(repr=False)
    """The fit within each instance, if there are several."""
    across_p: dict[Term, float] = field(repr=False)
    instances: list[str] = field(repr=False)
    replications: float = field(repr=False)
    cell_seconds: np.ndarray | None = field(default=None, repr=False)

    @property
    def sign(self) -> int:
        """Multiplies the response into something to minimise."""
        return -1 if self.maximize else 1

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @cached_property
    def surface_fits(self) -> bool:
        """Whether a fitted surface explains enough of the settings' means (adjusted R² of 0.8) to follow."""
        fit, spare = self.fit, len(self.layout.cells) - self.fit.model.width
        if not self.layout.surface or self.constant or spare < 1:
            return False
        misfit = fit.cell_means - predict(self.layout, fit.model, fit.coefficients)
        return bool(misfit @ misfit / spare < 0.2 * fit.cell_means.var(ddof=1))

    def level_means(self, factor: str) -> pd.DataFrame:
        """The model's mean at each level, with a 95% interval for its distance from the overall mean."""
        i = self.layout.position(factor)
        spec = self.layout.factors[i]
        coordinates, levels = spec.coordinates[spec.compared], [spec.levels[k] for k in spec.compared]
        if spec.kind == "continuous":
            coordinates = np.linspace(-1, 1, 41)
            levels = spec.value(coordinates).tolist()
        rows = self.fit.model.margin({i: coordinates})
        means = rows @ self.fit.coefficients + self.fit.offset
        half = self.fit.estimate(rows - rows.mean(axis=0))[1]
        if (i,) not in self.tests and len(levels) > 1:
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
    name: str,
    maximize: bool,
    runs: pd.DataFrame,
    values: np.ndarray,
    layout: Layout,
    roles: Roles,
    order: int,
) -> ResponseAnalysis:
    def codes(column: str | None) -> np.ndarray | None:
        found = None if column is None else pd.factorize(runs[column], sort=False)[0]
        return found if found is not None and found.max() > 0 else None

    paired, instance, block = codes(roles.paired), codes(roles.instance), codes(roles.block)
    given = [grouping for grouping in (paired, instance, block) if grouping is not None]
    blocks = group(*given) if given else None
    block_name = " × ".join(filter(None, [roles.instance, roles.paired, roles.block]))
    cell, notes = layout.cell, []

    across = None
    if instance is not None and blocks is not None and can_pair(cell, instance):
        across = fit_paired(layout, values, order, instance, blocks)
    tested, replications = values, len(values) / len(layout.cells)
    if layout.scattered and (paired is not None or instance is not None) and blocks is not None:
        # The model is only an approximation here, and its misfit belongs in the error.
        tested = group_means(cell, without_blocks(cell, blocks, values))
        cell, blocks, replications = np.arange(len(tested)), None, np.nan
        fit, error_term = fit_pooled(layout, cell, tested, order), "the scatter of the settings' means"
    elif paired is not None and blocks is not None and can_pair(cell, paired):
        fit, error_term = fit_paired(layout, values, order, paired, blocks), f"term × {roles.paired}"
        replications = paired.max() + 1
    elif across is not None:
        fit, error_term, replications = across, f"term × {roles.instance}", np.nan
    else:
        fit, error_term = fit_pooled(layout, cell, values, order, blocks, block_name), "the pooled residual"
        if blocks is not None and not fit.model.terms and len(layout.cells) > 1 and roles.instance is None:
            raise InputError(
                f"No value of {block_name!r} is shared by different settings, so it cannot pair or block "
                "the runs. Leave it out, or name the column that the settings share."
            )
        if paired is not None or instance is not None:
            notes.append(
                "Too many runs are missing for paired tests, so the pooled residual is used. "
                "With shared seeds its p-values can be too small."
            )
    if fit.error == "lenth":
        error_term, replications = "Lenth's pseudo standard error", np.nan
        notes.append(
            "No residual degrees of freedom are left, so Lenth's method is used. It assumes that most effects "
            "are nil: see the half-normal plot."
            if fit.df > 0
            else "There are too few runs to test anything."
        )

    tests = {term: term_test(fit, term) for term in fit.model.terms}
    across_p = {term: term_test(across, term).p for term in across.model.terms} if across else {}
    constant = bool(np.ptp(values) <= rounding(values))
    robust: dict[Term, float] = {}
    if constant:
        notes = [f"The response is constant at {values[0]:.6g}, so there is nothing to test."]
        tests = {term: test._replace(F=np.nan, p=np.nan) for term, test in tests.items()}
        fit, across_p = replace(fit, block_test=None), {}
    elif doubts := checks.doubts(fit, cell):
        is_paired = fit.error == "paired"
        robust = checks.sign_flip_p(fit) if is_paired else checks.rank_p(layout, cell, tested, order, blocks)
        notes.append(
            f"The errors {' and '.join(doubts)}, so treat a borderline p with care. p_robust is from a "
            f"{'permutation' if is_paired else 'rank'} test."
        )
    if any(np.inf == test.F for test in tests.values()):
        notes.append("Some effects are the same in every replicate. With no error, their F is infinite and p is 0.")

    return ResponseAnalysis(
        name=name,
        maximize=maximize,
        table=anova_table(fit, tests, {"p_instances": across_p, "p_robust": robust}, block_name),
        error_term=error_term,
        notes=[*fit.model.notes, *notes],
        constant=constant,
        layout=layout,
        fit=fit,
        tests=tests,
        across=across,
        across_p=across_p,
        instances=[str(each) for each in runs[roles.instance].unique()] if roles.instance else [],
        replications=replications,
    )
