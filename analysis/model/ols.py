"""A fit as statsmodels' own results object, for the user to inspect.

statsmodels runs a formula as code, so it holds only names that we have made plain.
"""

import keyword
import re

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from statsmodels.regression.linear_model import RegressionResultsWrapper

from userfiles.errors import InputError

from .fit import Fit
from .layout import Factor, Layout, label

_MOST_ENTRIES = 10**8
_RESERVED = ("C", "I", "Sum", "np", "Intercept")


def ols_results(layout: Layout, fit: Fit, response: str) -> RegressionResultsWrapper:
    rows = fit.tested
    model, blocks = fit.model, rows.blocks.codes if rows.blocks else {}
    if len(rows.cell) * (model.width + sum(codes.max() for codes in blocks.values())) > _MOST_ENTRIES:
        raise InputError(
            f"statsmodels would need over {_MOST_ENTRIES:,} numbers for this model. Use fewer runs or terms."
        )
    columns: dict[str, object] = {}

    def added(name: str, values: object) -> str:
        name = re.sub(r"\W", "_", name, flags=re.ASCII)
        name = name if name.isidentifier() else f"_{name}"
        while name in columns or name in _RESERVED or keyword.iskeyword(name):
            name += "_"
        columns[name] = values
        return name

    points, left = rows.points(layout), added(response, rows.values)
    plain = {
        i: _variable(factor, added(factor.name, _values(factor, points[:, i])))
        for i, factor in enumerate(model.factors)
        if factor.kind != "centred" and not factor.is_part and not np.isnan(points[:, i]).any() and not model.nestings
    }
    matrix, terms = model.matrix(points), []
    for term, places in model.columns.items():
        if term and plain.keys() >= set(term) and _has_margins(term, fit):
            terms.append(
                ":".join(
                    plain[i] if term.count(i) == 1 else f"I({plain[i]} ** {term.count(i)})" for i in dict.fromkeys(term)
                )
            )
        else:
            names = [
                added(model.name(term) + f"_{k + 1}" * (model.df(term) > 1), column)
                for k, column in enumerate(matrix[:, places].T)
            ]
            terms.append(names[0] if len(names) == 1 else f"np.column_stack([{', '.join(names)}])")
    terms += [f"C({added(name, codes)}, Sum)" for name, codes in blocks.items()]
    formula, table, weights = f"{left} ~ {' + '.join(terms) or '1'}", pd.DataFrame(columns), fit.tested_weights
    return (smf.wls(formula, table, weights=weights) if np.ptp(weights) else smf.ols(formula, table)).fit()


def _has_margins(term: tuple[int, ...], fit: Fit) -> bool:
    """If not, statsmodels would take in a term that we left out."""
    return len(term) == 1 or all(term[:k] + term[k + 1 :] in fit.model.columns for k in range(len(term)))


def _values(factor: Factor, coordinates: np.ndarray) -> object:
    if factor.kind == "continuous":
        return factor.value(coordinates)
    levels = factor.levels if factor.numeric else list(map(label, factor.levels))
    return pd.Categorical.from_codes(
        coordinates.astype(int), levels if len(set(levels)) == len(levels) else range(len(levels))
    )


def _variable(factor: Factor, name: str) -> str:
    """A scale is coded from -1 to 1, so that its main effect is tested at the centre."""
    if factor.kind != "continuous":
        return f"C({name}, Sum)"
    if factor.covariate:
        return name
    low, high = (np.log if factor.log else np.asarray)(np.array(factor.levels, float)[[0, -1]]).tolist()
    return f"I(({f'np.log({name})' if factor.log else name} - {(low + high) / 2!r}) / {(high - low) / 2!r})"
