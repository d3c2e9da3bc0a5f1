"""What the model leaves of the settings' means, against the noise among replicates."""

import numpy as np
import pandas as pd

from .anova import Test, f_test
from .response import ResponseAnalysis
from .rows import predict
from .significance import ALPHA


def lack_of_fit(result: ResponseAnalysis) -> Test | None:
    """The F test of lack of fit against pure error. None without replicates, or with a parameter for each setting."""
    layout, fit = result.layout, result.fit
    df = result.lack_of_fit_df
    if df < 1 or not result.replicated:
        return None
    if fit.replicates:
        pure = fit.replicates.variance * fit.replicates.df
        spare = int(fit.df - fit.replicates.df)  # blocks may have taken some
        return f_test(fit, spare, fit.variance * fit.df - pure, fit.replicates.df, pure) if spare > 0 else None
    assert fit.cell_errors is not None and fit.coefficient_errors is not None
    noise = ((fit.cell_errors - predict(layout, fit.model, fit.coefficient_errors)) ** 2).sum()
    runs = len(layout.cell) / len(layout.cells)
    return f_test(fit, df, runs * np.sum(result.cell_residuals**2), df * fit.df, runs * noise * fit.df)


def has_lack_of_fit(result: ResponseAnalysis) -> bool:
    """Whether that test can be made, and is significant."""
    test = lack_of_fit(result)
    return test is not None and test.p < ALPHA


def with_lack_of_fit(result: ResponseAnalysis) -> pd.DataFrame:
    """The ANOVA table, with that test if the model is a surface."""
    test = lack_of_fit(result) if result.layout.surface and not result.constant else None
    if test is None:
        return result.table
    rows = [{"term": "Lack of fit", **test._asdict()}]
    if result.fit.replicates:
        rows.append({"term": "Pure error", "df": int(test.error_df), "sum_sq": test.error_sum_sq})
    added = pd.DataFrame(rows).assign(aliases="", share=lambda table: table["sum_sq"] / result.fit.total_sum_sq)
    return pd.concat([result.table, added], ignore_index=True)
