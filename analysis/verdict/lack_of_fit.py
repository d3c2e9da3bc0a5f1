"""A surface's lack-of-fit test, as rows of its ANOVA."""

import pandas as pd
from scipy import stats

from ..models.anova import f_test
from ..models.response import ResponseAnalysis
from .shrinkage import misfit


def with_lack_of_fit(result: ResponseAnalysis) -> pd.DataFrame:
    """The ANOVA table. Where a surface has replicates, it also tests what the surface leaves against their noise."""
    fit, rows = result.fit, []
    if not result.layout.surface or result.constant:
        return result.table
    if fit.error == "residual" and fit.replicates and 0 < fit.replicates.df < fit.df:
        pure_df, pure = fit.replicates.df, fit.replicates.variance * fit.replicates.df
        test = f_test(fit, int(fit.df - pure_df), fit.variance * fit.df - pure, pure_df, pure)
        rows = [{"term": "Lack of fit", **test._asdict()}, {"term": "Pure error", "df": int(pure_df), "sum_sq": pure}]
    elif fit.cell_errors is not None and (rest := misfit(result, fit)).ratio > 0:
        runs = len(result.layout.cell) / len(result.layout.cells)
        sum_sq = runs * rest.residuals @ rest.residuals
        p = stats.f.sf(rest.ratio, rest.df, rest.error_df)
        errors = {"error_df": rest.error_df, "error_sum_sq": runs * rest.noise.sum() * fit.df}
        rows = [{"term": "Lack of fit", "df": rest.df, "sum_sq": sum_sq, "F": rest.ratio, "p": p, **errors}]
    if not rows:
        return result.table
    added = pd.DataFrame(rows).assign(aliases="", share=lambda table: table["sum_sq"] / fit.total_sum_sq)
    return pd.concat([result.table, added], ignore_index=True)
