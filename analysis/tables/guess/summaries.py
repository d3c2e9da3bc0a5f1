"""Rows that sum up other rows: their numbers are computed from those, or lie on another scale."""

import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from userfiles.errors import listing
from userfiles.names import name_words, split_names

from ...model.layout import group, label
from ..apply.rows import condition
from ..load.values import codes_of, is_text, numbers_in, retyped
from ..names import SUMMARIES, describes_results, hint, pattern_of
from ..spec import Options
from .crossing import crossing
from .doubt import Doubt

STATISTICS: list[Callable[..., Any]] = [
    np.nanmean,
    np.nansum,
    np.nanmedian,
    np.nanstd,
    lambda values, axis: np.nanstd(values, axis, ddof=1),
    lambda values, axis: np.exp(np.nanmean(np.log(values), axis)),
    np.nanmin,
    np.nanmax,
]
CHANCE_IF_NAMED, CHANCE = 0.02, 1e-4
"""A row is computed if numbers would agree so well at most this often by chance: with a summary's name, and without."""
_LEAST_AGREEING = 0.3
"""A statistic counts if a row agrees with it in this share of the columns."""
_RELATIVE_ROUNDING = 1e-5
"""Numbers agree if they differ by this share, however many decimals they have."""
_OTHER_SCALE, _MOSTLY_OFF_SCALE = 2, 0.6
"""A row is on another scale if it is so many times beyond all others, in over this share of the columns."""
_LEAST_OTHERS = 3
"""A summary sums up at least so many rows."""
_MOST_COMBINATIONS, _MOST_SUSPECTS, _MOST_CELLS = 200, 60, 200_000
"""Bounds on the work: combinations of other columns, labels tested, and cells searched for unnamed summaries."""


def chance_of_agreeing(
    row: np.ndarray, others: np.ndarray, statistics: list[Callable[..., Any]], ties_count: bool = True
) -> float:
    """How often a row of unrelated numbers would come as near to a statistic of the others, in as many columns.

    Related algorithms often tie, and one that ties with another may equal the median or the best as well.
    """
    with warnings.catch_warnings(action="ignore"):  # empty columns give NaN
        spread = np.nanmax(others, axis=0) - np.nanmin(others, axis=0)
        usable = np.isfinite(row) & (spread > 0)
        row, others, spread = row[usable], others[:, usable], spread[usable]
        decimals = np.array(
            [len(np.format_float_positional(each, 6, fractional=False, trim="-").partition(".")[2]) for each in row]
        )
        rounding = np.maximum(10.0**-decimals, _RELATIVE_ROUNDING * np.abs(row))
        chances = [1.0]
        is_copy = (others == row).all(axis=1).sum() > 1  # of results that tie, as a median does
        telling = ties_count | ~(np.abs(others - row) <= _RELATIVE_ROUNDING * np.abs(row)).any(axis=0)
        for statistic in statistics if len(row) and not is_copy else ():
            agrees = telling & (np.abs(statistic(others, axis=0) - row) <= rounding)
            if agrees.mean() >= _LEAST_AGREEING:
                ways = special.comb(len(row), agrees.sum())
                chances.append(float(ways * np.minimum(2 * rounding / spread, 1)[agrees].prod()))
    return min(chances)


@dataclass(frozen=True)
class _Labels:
    """One column's labels, and the numbers that go with each."""

    frame: pd.DataFrame
    name: str
    codes: np.ndarray
    texts: list[str]
    is_instance: bool
    """Whether the labels name instances or seeds, and so are seldom words like `mean` or `max`."""

    @cached_property
    def counts(self) -> np.ndarray:
        return np.bincount(self.codes)

    @cached_property
    def has_summary_word(self) -> np.ndarray:
        """Which labels have a word for a summary in them, and no number."""
        return self.unlike_others & np.array([not SUMMARIES.isdisjoint(name_words(text)) for text in self.texts])

    @cached_property
    def unlike_others(self) -> np.ndarray:
        """Which labels are formed like no other."""
        patterns = Counter(own := [pattern_of(text) for text in self.texts])
        return np.array([patterns[pattern] == 1 and pattern not in ("0", "") for pattern in own])

    @cached_property
    def closes_the_table(self) -> np.ndarray:
        """Which labels have one row, and a summary's word in that row and in all below it."""
        rows = np.logical_and.accumulate(self.has_summary_word[self.codes][::-1])[::-1]
        return np.isin(np.arange(len(self.texts)), self.codes[rows]) & (self.counts == 1)

    @cached_property
    def by_row(self) -> np.ndarray:
        """Rows by the other columns of numbers."""
        names = [name for name in self.frame if name != self.name and not is_text(self.frame[name])]
        return pd.DataFrame({name: numbers_in(self.frame, name) for name in names}, range(len(self.codes))).to_numpy()

    @cached_property
    def by_label(self) -> np.ndarray:
        """Labels by the means of each column of results, for each combination of the columns that they all meet."""
        ordinary, file = self.frame[~self.has_summary_word[self.codes]], self.frame.attrs.get("file column")
        others = [name for name in self.frame if name not in (self.name, file)]
        recurring = [name for name in others if ordinary[name].nunique() <= len(ordinary) / 2]
        shared = [
            name for name in recurring if crossing(codes_of(ordinary[name]), codes_of(ordinary[self.name])).by_design
        ]
        keys = [codes_of(self.frame[name]) for name in shared if self.frame[name].notna().all()]
        cell = group(np.zeros(len(self.codes), int), *keys)
        results = {
            name: numbers_in(self.frame, name)
            for name in others
            if name not in recurring and not is_text(self.frame[name])
        }
        table = pd.DataFrame(results, range(len(cell)))[cell < _MOST_COMBINATIONS]
        means = table.groupby([self.codes[table.index], cell[table.index]]).mean().unstack()
        return means.reindex(range(len(self.texts))).to_numpy(float)

    def beside_the_others(self, i: int, foot: int) -> tuple[np.ndarray, list[np.ndarray]]:
        """A label's numbers, and those that it may sum up: of all ordinary labels, and of those above the `foot`."""
        numbers, owners = (
            (self.by_row, self.codes) if self.counts[i] == 1 else (self.by_label, np.arange(len(self.texts)))
        )
        ordinary = ~self.has_summary_word[owners] & (owners != i)
        bases = [numbers[rows] for rows in (ordinary, ordinary & (owners < foot)) if rows.sum() >= _LEAST_OTHERS]
        return numbers[(owners == i).argmax()], bases if numbers.shape[1] else []

    def is_mostly_text(self, i: int) -> bool:
        """Whether it has no number in most columns of numbers, as a row of wins, ties and losses."""
        row, bases = self.beside_the_others(i, i)
        return bool(bases) and bool(np.isnan(row).mean() > 0.5)

    def is_computed(self, i: int, foot: int) -> bool:
        """`foot` is the first label that is a summary, or else this one."""
        row, bases = self.beside_the_others(i, foot)
        is_rare = self.counts[i] < np.median(self.counts)
        stands_out = self.closes_the_table[i] or (self.has_summary_word[i] and (self.is_instance or is_rare))
        statistics = STATISTICS if stands_out else STATISTICS[:-2]  # a setting can tie with the best
        ties_count = stands_out or foot < i
        chance = min((chance_of_agreeing(row, base, statistics, ties_count) for base in bases), default=1)
        return chance < (CHANCE_IF_NAMED if stands_out else CHANCE)

    def is_on_another_scale(self, i: int) -> bool:
        row, bases = self.beside_the_others(i, i)
        if not bases:
            return False
        sizes, row = pd.DataFrame(np.abs(bases[0])), np.abs(row)
        beyond = ((row > _OTHER_SCALE * sizes.max()) | (row < sizes.min() / _OTHER_SCALE))[~np.isnan(row)]
        return bool(beyond.mean() > _MOSTLY_OFF_SCALE)


def without_summary_rows(frame: pd.DataFrame, options: Options, notes: list[str]) -> pd.DataFrame:
    chosen = {name.casefold() for name, equal, _ in (condition(frame, text) for text in options.where) if equal}
    for name in frame:
        if (
            pd.api.types.is_numeric_dtype(frame[name])
            or name.casefold() in chosen
            or name == frame.attrs.get("file column")
        ):
            continue
        codes, levels = pd.factorize(frame[name], use_na_sentinel=False)
        if not 2 < len(levels) <= _MOST_CELLS:
            continue
        texts = ["" if pd.isna(level) else label(level).strip() for level in levels]
        is_instance = hint(name) in ("seed", "fold", "instance", "label") or (
            options.comparing and hint(name) != "algorithm"
        )
        labels = _Labels(frame, name, codes, texts, is_instance)
        sure, unsure = _summaries(labels)
        if unsure and name not in (*split_names(options.named, frame.columns), *options.settled):
            raise _doubt(name, [texts[i] for i in unsure], options)
        notes += [
            f"If {texts[i]} in {name} sums up other rows, leave it out: --where '{name}!={texts[i]}'." for i in unsure
        ]
        if sure:
            notes.append(f"Left out, as they sum up other rows: {listing(texts[i] for i in sure)} in {name}.")
            frame = retyped(frame[~np.isin(codes, sure)])
    return frame


class _Summaries(NamedTuple):
    """Labels, by their codes. It takes two signs to be sure."""

    sure: list[int]
    unsure: list[int]


def _summaries(labels: _Labels) -> _Summaries:
    ordinary = labels.counts[~labels.has_summary_word]
    if len(ordinary) < 2 or ordinary.sum() < _LEAST_OTHERS:
        return _Summaries([], [])
    sure, unsure = _each_by_itself(labels)
    if sure:
        sure = sorted({*sure, *_implied_by_a_summary(labels, sure[0], unsure)})
    return _Summaries(sure, [i for i in unsure if i not in sure])


def _suspects(labels: _Labels) -> list[int]:
    """The labels that mention a summary, or are formed like no other."""
    is_small = len(labels.codes) * labels.frame.shape[1] <= _MOST_CELLS
    alone = labels.unlike_others & is_small & (labels.is_instance | (labels.counts < np.median(labels.counts) / 2))
    return np.flatnonzero(labels.has_summary_word | alone)[-_MOST_SUSPECTS:].tolist()


def _each_by_itself(labels: _Labels) -> _Summaries:
    among_numbered = (
        ~labels.unlike_others
    ).sum() >= _LEAST_OTHERS and labels.unlike_others.sum() - labels.has_summary_word.sum() <= 1
    sure, unsure = list[int](), list[int]()
    for i in _suspects(labels):
        is_rare = labels.counts[i] == 1 < np.median(labels.counts)
        named = describes_results(labels.texts[i]) and (labels.is_instance or is_rare)
        stands_out = labels.has_summary_word[i] or (among_numbered and not any(map(str.isdigit, labels.texts[i])))
        off_scale = (labels.closes_the_table[i] or (labels.is_instance and stands_out)) and labels.is_on_another_scale(
            i
        )
        if labels.is_computed(i, i):
            (sure if labels.has_summary_word[i] or _starts_the_foot(labels, i) else unsure).append(i)
        elif named and (off_scale or hint(labels.name) in ("seed", "fold")):
            sure.append(i)
        elif named or off_scale:
            unsure.append(i)
    return _Summaries(sure, unsure)


def _starts_the_foot(labels: _Labels, i: int) -> bool:
    """Whether enough labels stand above it, and those from it on are few, and each formed like no other."""
    return i >= max(_LEAST_OTHERS, len(labels.texts) - len(STATISTICS)) and bool(labels.unlike_others[i:].all())


def _implied_by_a_summary(labels: _Labels, first: int, unsure: list[int]) -> list[int]:
    """One sure summary settles those named like one, and the rest of the table's foot."""
    last = len(labels.texts) - 1
    foot = range(first, last + 1) if _starts_the_foot(labels, first) and first > last / 2 else ()
    in_the_foot = [i for i in foot if i in unsure or labels.is_computed(i, first) or labels.is_mostly_text(i)]
    return [*in_the_foot, *(i for i in unsure if labels.has_summary_word[i])]


def _doubt(name: str, texts: list[str], options: Options) -> Doubt:
    without = options
    for text in texts:
        without = without.keeping(f"{name}!={text}")
    kept = options.settling([name], "kept")
    answers = {"it does": without, "it holds results like the others": kept}
    return Doubt(f"{listing(map(repr, texts))} in {name!r} seems to sum up other rows.", answers, [name], always=True)
