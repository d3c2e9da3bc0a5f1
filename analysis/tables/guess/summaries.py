"""Rows that sum up other rows: their numbers are computed from those."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from userfiles.errors import listing
from userfiles.names import name_words

from ...model.layout import group, label
from ..apply.rows import condition
from ..load.table import Table
from ..load.values import codes_of, is_text, numbers_in
from ..names import SUMMARIES, describes_results, hint, pattern_of
from .crossing import balance, crossing
from .draft import Doubt, Draft

Statistic = Callable[..., Any]
_MEANS: list[Any] = [np.nanmean, lambda values, axis: np.exp(np.nanmean(np.log(values), axis))]
_BY_WORD: dict[str, list[Any]] = {
    "mean avg average geomean": _MEANS,
    "total totals sum overall summary all": [np.nansum, np.nanmean],
    "median": [np.nanmedian],
    "std stdev stddev sd dev deviation": [np.nanstd, partial(np.nanstd, ddof=1)],
    "min minimum max maximum best worst": [np.nanmin, np.nanmax],
}
_OF_ANY_NAME = [*_MEANS, np.nansum, np.nanstd, partial(np.nanstd, ddof=1)]
"""A result can tie with the best or the median, so those take a name."""
CHANCE_IF_NAMED, CHANCE = 0.02, 1e-4
"""A row is computed if numbers would agree so well at most this often by chance: with a summary's name, and without."""
_LEAST_AGREEING = 0.3
"""A statistic counts if a row agrees with it in this share of the columns."""
_LONGEST_FOOT = 8
"""A summary that has no known name is looked for among so many of the last labels."""
_OTHER_SCALE = 2
"""A row is on another scale if it is so many times beyond all others, in most of the columns."""


def chance_of_agreeing(row: np.ndarray, others: np.ndarray, statistics: Iterable[Statistic]) -> float:
    """How often a row of unrelated numbers would come as near to a statistic of the others, in as many columns.

    Related algorithms often tie, and a value that two of the others have is their median too. That shows nothing.
    """
    with warnings.catch_warnings(action="ignore"):  # empty columns give NaN
        spread = np.nanmax(others, axis=0) - np.nanmin(others, axis=0)
        usable = np.isfinite(row) & (spread > 0) & ((others == row).sum(axis=0) < 2)
        row, others, spread = row[usable], others[:, usable], spread[usable]
        shown = (np.format_float_positional(each, 6, fractional=False, trim="-") for each in row)
        rounding = np.array([10.0 ** -len(text.partition(".")[2]) for text in shown])
        chances = [1.0]
        for statistic in statistics if len(row) else ():
            agrees = np.abs(statistic(others, axis=0) - row) <= rounding
            if agrees.mean() >= _LEAST_AGREEING:
                ways = special.comb(len(row), agrees.sum())
                chances.append(float(ways * np.minimum(2 * rounding / spread, 1)[agrees].prod()))
    return min(chances)


@dataclass(frozen=True)
class _Labels:
    """One column's labels, and the numbers that go with each."""

    table: Table
    name: str
    codes: np.ndarray
    texts: list[str]

    @cached_property
    def counts(self) -> np.ndarray:
        return np.bincount(self.codes)

    @cached_property
    def unlike_others(self) -> np.ndarray:
        """Which labels are formed like no other."""
        patterns = Counter(own := [pattern_of(text) for text in self.texts])
        return np.array([patterns[pattern] == 1 and pattern not in ("0", "") for pattern in own])

    @cached_property
    def has_summary_word(self) -> np.ndarray:
        unlike = zip(self.texts, self.unlike_others, strict=True)
        return np.array([is_unlike and not SUMMARIES.isdisjoint(name_words(text)) for text, is_unlike in unlike])

    @cached_property
    def foot(self) -> list[int]:
        """The last few labels, as far as each is formed like no other, with three or more above them."""
        last = np.arange(len(self.texts))[:2:-1][:_LONGEST_FOOT]
        return last[np.logical_and.accumulate(self.unlike_others[last])][::-1].tolist()

    @cached_property
    def by_row(self) -> np.ndarray:
        """Rows by the other columns of numbers."""
        names = [name for name, own in self.table.frame.items() if name != self.name and not is_text(own)]
        return np.array([numbers_in(self.table, name) for name in names]).reshape(len(names), len(self.codes)).T

    @cached_property
    def by_label(self) -> np.ndarray:
        """Labels by the means of each column of results, for each combination of the columns that they all meet."""
        frame = self.table.frame.drop(columns=[self.name, *filter(None, [self.table.file_column])])
        ordinary, own = frame[~self.has_summary_word[self.codes]], self.codes[~self.has_summary_word[self.codes]]
        recurring = [name for name in frame if ordinary[name].nunique() <= len(ordinary) / 2]
        shared = [name for name in recurring if crossing(codes_of(ordinary[name]), own).by_design]
        cell = group(0 * self.codes, *(codes_of(frame[name]) for name in shared if frame[name].notna().all()))
        names = [name for name in frame if name not in recurring and not is_text(frame[name])]
        results = pd.DataFrame({name: numbers_in(self.table, name) for name in names}, range(len(cell)))
        return results.groupby([self.codes, cell]).mean().unstack().to_numpy(float)

    @cached_property
    def nearest_the_mean(self) -> list[int]:
        """Of the labels that are formed like no other, the only one that could be the mean of the rest."""
        if not self.unlike_others.any():
            return []
        numbers = pd.DataFrame(self.by_row if self.counts.max() == 1 else self.by_label)[~self.has_summary_word]
        distances = ((numbers - numbers.mean()).abs() / numbers.std()).median(axis=1).dropna()
        return [i for i in distances.nsmallest(1).index if self.unlike_others[i]]

    def beside_the_others(self, i: int, without: Iterable[int] = ()) -> tuple[np.ndarray, np.ndarray]:
        """A label's numbers, and those of the ordinary labels."""
        is_single = self.counts[i] == 1
        numbers, owners = (self.by_row, self.codes) if is_single else (self.by_label, np.arange(len(self.texts)))
        return numbers[(owners == i).argmax()], numbers[
            ~self.has_summary_word[owners] & ~np.isin(owners, [i, *without])
        ]

    def chance(self, i: int, statistics: Iterable[Statistic], without: Iterable[int] = ()) -> float:
        row, others = self.beside_the_others(i, without)
        return chance_of_agreeing(row, others, statistics) if len(others) > 1 else 1

    def is_on_another_scale(self, i: int) -> bool:
        row, others = self.beside_the_others(i)
        sizes, row = pd.DataFrame(np.abs(others)), np.abs(row)
        beyond = ((row > _OTHER_SCALE * sizes.max()) | (row < sizes.min() / _OTHER_SCALE))[~np.isnan(row)]
        return bool(beyond.sum() > len(beyond) / 2)


def named_statistics(text: str) -> list[Statistic]:
    words = set(name_words(text))
    return [each for names, own in _BY_WORD.items() if words & set(names.split()) for each in own]


def summary_rows(table: Table, name: str, draft: Draft) -> list[str]:
    """The conditions that leave out this column's summaries."""
    column, stated = table.frame[name], draft.stated
    chosen = [own for own, equal, _ in (condition(table, text) for text in stated.where) if equal]
    if pd.api.types.is_numeric_dtype(column) or name in (table.file_column, *table.present(chosen)):
        return []
    codes, levels = pd.factorize(column, use_na_sentinel=False)
    labels = _Labels(table, name, codes, ["" if pd.isna(level) else label(level).strip() for level in levels])
    if (~labels.has_summary_word).sum() < 2:
        return []
    groups_runs = hint(name) in ("seed", "fold", "instance", "label") or (
        stated.comparing and hint(name) != "algorithm"
    )
    groups_runs = groups_runs and name not in table.present(stated.factors or ())
    is_stated = name in table.present(stated.named)
    sure, unsure = _summaries(labels, groups_runs, is_stated)
    conditions, texts = [f"{name}!={labels.texts[i]}" for i in sure], [labels.texts[i] for i in unsure]
    if sure:
        draft.notes.append(
            f"Left out, as they sum up other rows: {listing(labels.texts[i] for i in sure)} in {name}. "
            "--all-rows keeps them."
        )
    without = stated.keeping(*(f"{name}!={text}" for text in texts))
    if unsure and (is_stated or not draft.may_ask):
        draft.offer(f"{listing(texts)} sums up other rows", without)
    elif unsure:
        kept = replace(stated.keeping(*conditions), all_rows=True)
        answers = {f"{listing(texts)} sums up other rows": without, "it holds results like the others": kept}
        reason = f"{listing(map(repr, texts))} in {name!r} seems to sum up other rows."
        raise Doubt(reason, answers, [name], always=True)
    return conditions


def _summaries(labels: _Labels, groups_runs: bool, is_stated: bool) -> tuple[list[int], list[int]]:
    """The labels that surely are summaries, and those that only their names make doubtful.

    A label stands out if it is among instances or seeds, or has fewer rows than most. A factor's level seldom does.
    """
    stands_out = groups_runs | (labels.counts < np.median(labels.counts))
    sure, named = set[int](), list[int]()
    is_even = len(labels.texts) > 3 and balance(labels.codes).by_design
    nameless = (
        [*labels.nearest_the_mean, *labels.foot]
        if is_even and groups_runs
        else [i for i in labels.foot if labels.counts[i] == 1]
    )
    for i in (i for i in nameless if stands_out[i]):
        statistics, below = _OF_ANY_NAME if i in labels.foot else _MEANS, range(min([i, *sure]), len(labels.texts))
        is_computed = min(labels.chance(i, statistics, without) for without in (sure, below)) < CHANCE
        has_no_numbers = sure and not np.isfinite(labels.beside_the_others(i)[0]).any()  # wins, ties and losses
        sure |= {i} if is_computed or has_no_numbers else set()
    for i in np.flatnonzero(labels.has_summary_word).tolist():
        text, is_last_row = labels.texts[i], i in labels.foot and labels.counts[i] == 1
        is_named = describes_results(text) and (stands_out[i] or (is_last_row and labels.is_on_another_scale(i)))
        statistics = [each for each in named_statistics(text) if is_named or is_last_row or each in _OF_ANY_NAME]
        if labels.chance(i, statistics, sure) < (CHANCE_IF_NAMED if is_named or is_last_row else CHANCE):
            sure.add(i)
        elif is_named:
            named.append(i)
    # Under stated roles, a mean or a total must be one. Ranks and wins cannot be checked.
    checked = set(" ".join(_BY_WORD).split()) if is_stated else set()
    open_ = [i for i in named if not checked.issuperset(name_words(labels.texts[i]))]
    if sure or hint(labels.name) in ("seed", "fold") or any(map(labels.is_on_another_scale, open_)):
        sure.update(open_)
    last = max(set(range(len(labels.texts))) - sure - set(named), default=0)
    amid = [i for i in sure if is_stated and i < last and not describes_results(labels.texts[i])]
    return sorted(sure - set(amid)), [*amid, *(i for i in named if i not in sure)]
