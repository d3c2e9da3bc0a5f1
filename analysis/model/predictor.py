"""Predictions from a fitted model, which can be saved as JSON and read again."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from userfiles.errors import InputError, listing, suggestion
from userfiles.notices import notify
from userfiles.numbers import parse_number

from .fit import Fit
from .layout import INACTIVE, Factor, Layout, first_rows, group, label
from .mixture import adds_up, shares, total
from .significance import UPPER_QUANTILE
from .terms import Model, Nesting
from .transform import Transform

_FAR = 1.5
"""A setting is far from the runs if its interval is this many times as wide as any of theirs."""
_MOST_CELLS = 4096


@dataclass(frozen=True, eq=False)
class Predictor:
    model: Model
    coefficients: np.ndarray
    covariance: np.ndarray
    df: float
    power: float | None
    """Of the response's transform."""
    widest: float
    """The largest standard error at a setting that was run."""
    inactive: dict[int, list[list[float]]]
    """For each conditional factor, its parents' coordinates where it is inactive."""
    warning: str
    is_bent: bool
    """Whether centre points show a curve, whose shape they cannot give."""

    @classmethod
    def of(cls, layout: Layout, fit: Fit, transform: Transform | None, warning: str, is_bent: bool) -> "Predictor":
        rows = fit.model.matrix(layout.points(np.random.default_rng(0).permutation(len(layout.cells))[:_MOST_CELLS]))
        widest = math.sqrt(max(((rows @ fit.covariance) * rows).sum(axis=1).max(), 0))
        inactive = {}
        for i, parents in ((i, sorted(each.parents)) for i, each in enumerate(layout.factors) if each.parents):
            kinds = group(*(layout.cells[:, parents] + 1).T)
            never = np.bincount(kinds, layout.cells[:, i] != INACTIVE) == 0
            inactive[i] = layout.points(first_rows(kinds)[never])[:, parents].tolist()
        coefficients = fit.coefficients + fit.offset * (np.arange(fit.model.width) == 0)
        df = np.nan if fit.pooled else fit.df
        return cls(
            fit.model,
            coefficients,
            fit.covariance,
            df,
            transform.power if transform else None,
            widest,
            inactive,
            warning,
            is_bent,
        )

    def predict(self, frame: pd.DataFrame) -> pd.DataFrame:
        rows = self.model.matrix(self._points(frame)) if len(frame) else np.empty((0, self.model.width))
        for row in np.flatnonzero(np.isnan(rows).any(axis=1))[:1]:
            raise InputError(
                f"{_place(frame, row)}no run had this combination of levels, so the model has no value for it."
            )
        means, errors = rows @ self.coefficients, np.sqrt(np.maximum(((rows @ self.covariance) * rows).sum(axis=1), 0))
        for row in np.flatnonzero(errors > _FAR * self.widest + 1e-12 * np.abs(means))[:1]:
            notify(
                f"{_place(frame, row)}this setting lies outside the region that was run, where the model may not hold."
            )
        if self.warning:
            notify(self.warning)
        half = stats.t.ppf(UPPER_QUANTILE, self.df) * errors
        found = pd.DataFrame({"mean": means, "low": means - half, "high": means + half}, index=frame.index)
        return found if self.power is None else found.apply(Transform(self.power).back)

    def _points(self, frame: pd.DataFrame) -> np.ndarray:
        factors, used = self.model.factors, {i for term in self.model.terms for i in term}
        used |= {*self.model.parts}
        used |= {j for i in used for j in factors[i].parents}
        columns = {str(name).casefold(): name for name in frame} | {name: name for name in frame}
        points = np.full((len(frame), len(factors)), np.nan)
        for i in sorted(used):
            if (name := columns.get(factors[i].name, columns.get(factors[i].name.casefold()))) is not None:
                codes, values = pd.factorize(frame[name].astype(object))
                own = [_coordinate(factors[i], value) for value in values]
                points[:, i] = np.array([*own, _empty_level(factors[i])])[codes]
        for i in sorted(used):
            is_off = np.zeros(len(frame), bool)
            for parents in self.inactive.get(i, []):
                given = points[:, sorted(factors[i].parents)]
                is_off |= np.isclose(given, np.array(parents, float), equal_nan=True).all(axis=1)
            points[is_off, i] = np.nan
            for row in np.flatnonzero(np.isnan(points[:, i]) & ~is_off & (not factors[i].covariate))[:1]:
                raise InputError(
                    f"{_place(frame, row)}{factors[i].name} has no value, and the model needs one. Give it."
                )
        if parts := [factors[i] for i in self.model.parts]:
            blends = shares(parts, points[:, self.model.parts])
            for row in np.flatnonzero(~adds_up(parts, blends))[:1]:
                raise InputError(
                    f"{_place(frame, row)}{listing(part.name for part in parts)} add up to {blends[row].sum():.6g}. "
                    f"They are a mixture, so give shares that add up to {total(parts):.6g}."
                )
        sizes = np.abs(points[:, [factor.kind == "centred" for factor in factors]])
        is_known = (sizes == 1).all(axis=1) | (sizes == 0).all(axis=1) | np.isnan(sizes).any(axis=1)
        for row in np.flatnonzero(self.is_bent & ~is_known)[:1]:
            raise InputError(
                f"{_place(frame, row)}the model has no value: the centre shows a curve, but not its shape. Give a "
                "corner or the centre, or run a central composite design."
            )
        return points

    def content(self) -> dict[str, Any]:
        model = self.model
        return {
            "factors": [asdict(each) | {"parents": sorted(each.parents)} for each in model.factors],
            "terms": model.terms,
            "nestings": [
                [term, own, seen.tolist(), basis.tolist()] for term, (own, seen, basis) in model.nestings.items()
            ],
            "coefficients": self.coefficients.tolist(),
            "covariance": self.covariance.tolist(),
            "inactive": list(self.inactive.items()),
            **{name: getattr(self, name) for name in ("df", "power", "widest", "warning", "is_bent")},
        }

    @classmethod
    def from_content(cls, saved: dict[str, Any]) -> "Predictor":
        """JSON has null for NaN."""
        factors = tuple(
            Factor(
                **each
                | {
                    "levels": tuple(each["levels"]),
                    "parents": frozenset(each["parents"]),
                    "shares": tuple(each["shares"]),
                }
            )
            for each in saved["factors"]
        )
        nestings = {
            tuple(term): Nesting(own, np.array(seen, float), np.array(basis, float))
            for term, own, seen, basis in saved["nestings"]
        }
        coefficients, covariance, df, widest = (
            np.array(saved[name], float) for name in ("coefficients", "covariance", "df", "widest")
        )
        model = Model(factors, tuple(map(tuple, saved["terms"])), nestings)
        return cls(
            model,
            coefficients,
            covariance,
            float(df),
            saved["power"],
            float(widest),
            dict(saved["inactive"]),
            saved["warning"],
            saved["is_bent"],
        )


def as_frame(given: Any) -> pd.DataFrame:
    """A dict of single values, such as a pick's, is one row."""
    is_one = isinstance(given, dict) and not any(map(pd.api.types.is_list_like, given.values()))
    frame = given if isinstance(given, pd.DataFrame) else pd.DataFrame([given] if is_one else given)
    for name in frame.columns[frame.columns.duplicated()]:
        raise InputError(f"Two columns are named {name!r}. Remove one.")
    return frame


def _place(frame: pd.DataFrame, row: int) -> str:
    return f"In row {frame.index[row]}, " if len(frame) > 1 else "For this prediction, "


def _empty_level(factor: Factor) -> float:
    return factor.levels.index("None") if "None" in factor.levels else np.nan


def _coordinate(factor: Factor, value: Any) -> float:
    """A level is known by its text, or else as a number."""
    text, labels = (
        label(value.item() if isinstance(value, np.generic) else value).strip(),
        list(map(label, factor.levels)),
    )
    number = float(value) if isinstance(value, float) else parse_number(text)
    if factor.kind != "continuous":
        alike = [
            k
            for k, own in enumerate(labels)
            if own.casefold() == text.casefold() or (number is not None and parse_number(own) == number)
        ]
        if text in labels or len(alike) == 1:
            return factor.coordinates[labels.index(text) if text in labels else alike[0]]
    if not factor.numeric:
        raise InputError(f"{factor.name} has no level {text!r}. {suggestion(text, labels)}")
    if number is None or not abs(number) < 1e100 or (factor.log and number <= 0):
        raise InputError(f"{factor.name} is {text!r}. Give a number{' above 0' * factor.log}.")
    if len(factor.compared) > 2:
        raise InputError(
            f"{factor.name} was analysed level by level, so the model has no value at {text}. Give one of "
            f"{listing(labels)}; or analyse again with I({factor.name}^2) in the model."
        )
    low, high = factor.levels[0], factor.levels[-1]
    if not low <= number <= high and not factor.covariate:
        notify(
            f"{factor.name} = {text} is outside the range that was run, {label(low)} to {label(high)}, "
            "so the model may not hold."
        )
    elif factor.kind != "continuous":
        notify(f"Between the levels of {factor.name}, the prediction assumes a straight line.")
    first, last = factor.coordinates[[0, -1]]
    scale = math.log if factor.log else float
    return float(first + (last - first) * (scale(number) - scale(low)) / (scale(high) - scale(low)))
