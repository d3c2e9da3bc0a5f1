"""In a wide table: which columns say what each row is, and whether the others are algorithms or instances."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from userfiles.errors import listing

from ...model.layout import group
from ..apply.measures import Measures
from ..apply.repeats import joint_codes
from ..load.table import Table
from ..load.values import is_text, numbers_in
from ..names import Hint, hint, is_summary_name, names_a_result, pattern_of
from ..spec import Spec
from .column import Column
from .crossing import balance, count, crossing
from .draft import Draft
from .summaries import CHANCE, CHANCE_IF_NAMED, chance_of_agreeing, named_statistics

_OFF = 2
"""A column may be no result if it is so many times off the others in every row."""


@dataclass(frozen=True)
class Keys:
    labels: list[str]
    """The likeliest to name the instance comes first."""
    seeds: list[str]
    design: list[str]
    """Columns of numbers that were chosen, such as sizes."""
    described: list[str]
    """Columns about the instance, or that sum up other columns."""
    algorithm: list[str]
    """The labels that seem to name algorithms."""

    @property
    def all(self) -> list[str]:
        return [*self.labels, *self.seeds, *self.design, *self.described]


def find_keys(table: Table, spec: Spec) -> Keys:
    frame, instance, factors = table.frame, table.present(spec.instance), table.present(spec.factors or ())
    free = [name for name in frame if spec.transpose or name not in table.present(spec.algorithms)]
    patterns = Counter(map(pattern_of, free))  # names such as run1 and run2 hold results, whatever their word suggests
    hints: dict[str, Hint] = {name: hint(name) if patterns[pattern_of(name)] == 1 else "" for name in free}
    given = table.present([*spec.paired, *spec.trace])
    seeds = [name for name in free if (hints[name] in ("seed", "fold") or name in given) and name not in instance]
    texts = {name for name in free if is_text(frame[name])}
    named = {*texts, *table.present(spec.named), *(name for name in free if hints[name] in ("instance", "label"))}

    def unlikelihood(name: str) -> tuple[bool, ...]:
        own = frame[name]
        return (
            name == table.file_column,
            hints[name] != "instance",
            name not in texts,
            own.isna().any(),
            not own.is_unique,
        )

    labels = sorted((name for name in free if name in named and name not in seeds), key=unlikelihood)
    numeric = [name for name in free if name not in (*labels, *seeds)]
    described = [name for name in numeric if _describes(table, name, numeric)]
    sizes = [name for name in described if hint(name) != "reference" and not is_summary_name(name)]
    design = _design(table, [*labels, *seeds], sizes, [name for name in numeric if name not in described])
    algorithm = factors or [name for name in labels if hints[name] == "algorithm" and name not in instance]
    return Keys(labels, seeds, design, [name for name in described if name not in design], algorithm)


def _describes(table: Table, name: str, numeric: list[str]) -> bool:
    is_whole = pd.api.types.is_integer_dtype(table.frame[name])
    is_symbol = re.fullmatch(r"[a-z]|\|\w\|", name) and sum(len(each) > 1 for each in numeric if each != name) > 1
    if hint(name) == "reference" or is_summary_name(name):
        return True
    if (hint(name) == "size" and (is_whole or len(name) > 1)) or (is_symbol and is_whole):  # n, m, |V|
        return True
    patterns = Counter(map(pattern_of, numeric))
    if name != numeric[-1] and not (len(patterns) == 2 and patterns[pattern_of(name)] == 1):
        return False
    others = [each for each in numeric if each != name and not is_summary_name(each)]
    own, *columns = (numbers_in(table, each) for each in (name, *others))
    return len(others) > 2 and chance_of_agreeing(own, np.array(columns), [np.nanmean, np.nansum]) < CHANCE


def _design(table: Table, keys: list[str], sizes: list[str], others: list[str]) -> list[str]:
    """The columns that it takes to tell the rows apart: sizes, others that are crossed with them, or a progression."""
    rows, design = joint_codes(table, keys), []
    columns = {name: Column(name, table.frame[name]) for name in (*sizes, *others)}
    chosen = [name for name in others if count(rows) < len(rows) and _is_chosen(columns[name], table)]
    for name, column in columns.items() if len(rows) > 2 else ():
        if count(group(rows, column.codes)) == count(rows) or not column.filled.all():
            continue
        is_even = np.isclose(balance(column.codes).plus(crossing(column.codes, rows)).statistic, 0)
        if name in sizes or chosen == [name] or (is_even and column.levels <= len(rows) / 2 and name in others[:-2]):
            design.append(name)
            rows = group(rows, column.codes)
    return design


def _is_chosen(column: Column, table: Table) -> bool:
    """Whether its values go in equal steps or ratios; or are whole and in order, in the first column only."""
    is_first = column.name == table.names[0]
    levels = np.unique(column.values) if column.numeric and column.filled.all() else np.array([])
    if len(levels) < 4 - is_first:
        return False
    is_even = np.allclose(np.diff(levels, 2), 0) or (levels[0] > 0 and np.allclose(np.diff(np.log(levels), 2), 0))
    is_alone = is_first and not Column("", table.frame.iloc[:, 1]).whole
    return is_even or (is_alone and column.whole and column.values.is_monotonic_increasing)


def instance_columns(table: Table, keys: Keys, results: list[str]) -> list[str]:
    """The likeliest key, and others that tell its rows apart. So may whole numbers that stand left of the results."""
    frame, left = table.frame, table.names[: min(map(table.names.index, results))]
    whole = [name for name in left if name not in keys.all and not names_a_result(name)]
    whole = [name for name in whole if (own := Column(name, frame[name])).whole and not own.counts_up]
    candidates = [*keys.labels, *keys.design, *keys.described, *whole] if keys.labels or keys.design else whole
    chosen = candidates[:1]
    for name in candidates[1:]:
        is_note = hint(name) == "label" or is_summary_name(name) or name == table.file_column
        if not is_note and frame.groupby([*chosen, *keys.seeds], dropna=False)[name].nunique().max() > 1:
            chosen.append(name)
    return chosen if keys.labels or keys.seeds or not chosen or not frame.duplicated(chosen).any() else []


def _results(table: Table, measures: Measures) -> pd.DataFrame:
    return pd.DataFrame({stem: numbers_in(table, next(iter(own.values()))) for stem, own in measures.items()})


def is_transposed(table: Table, keys: Keys, measures: Measures, draft: Draft) -> bool:
    """Instances are as a rule more numerous than algorithms, differ more, and have numbered names."""
    if draft.spec.instance or not keys.labels or len(table.frame) < 2:
        return False
    name = (keys.algorithm or keys.labels)[0]
    if hint(name) == "instance" and name != "instance":
        return False
    rows, results = list(table.frame[name].dropna().astype(str).unique()), _results(table, measures)
    results = np.log(results) if (results.fillna(1) > 0).all(axis=None) else results
    alone_numbered, more_numerous = _are_numbered(list(measures)) and not _are_numbered(rows), len(measures) > len(rows)
    differ_more = _spread(results.median()) > _spread(results.median(axis=1))
    if keys.algorithm or (alone_numbered and more_numerous):
        if not (alone_numbered or more_numerous or differ_more):
            draft.offer("the columns are the algorithms", replace(draft.stated, algorithms=list(measures)))
        return True
    if (alone_numbered or more_numerous or (differ_more and len(measures) > 2)) and not _are_numbered(rows):
        draft.offer("the rows are the algorithms", replace(draft.stated, transpose=True))
    return False


def _spread(levels: pd.Series) -> float:
    """The interquartile range, which one algorithm that diverged does not sway."""
    return levels.quantile(0.75) - levels.quantile(0.25)


def _are_numbered(names: list[str]) -> bool:
    return len(names) > 2 and len(set(map(pattern_of, names))) < len(names) / 2


def offer_other_algorithms(table: Table, keys: Keys, measures: Measures, draft: Draft) -> None:
    """A column that is far from the others in every row, and whole or unrelated to them, may be no result.

    One that is named like a statistic, and is none, may be an algorithm.
    """
    results, named = _results(table, measures), [name for name in keys.described if is_summary_name(name)]
    named = [
        name
        for name in named
        if chance_of_agreeing(numbers_in(table, name), results.to_numpy().T, named_statistics(name)) > CHANCE_IF_NAMED
        and named_statistics(name)
    ]
    if named and all(map(table.has, measures)):
        draft.offer(f"{listing(named)} is among the algorithms", replace(draft.stated, algorithms=[*named, *measures]))
    results = results.abs()
    fractions = results.loc[:, (results % 1).any()]
    typical = (fractions if fractions.shape[1] > 1 else results).median(axis=1)
    ratios = results.div(typical, axis=0)
    off = list(results.columns[(ratios.min() > _OFF) | (ratios.max() < 1 / _OFF)]) if len(measures) > 2 else []
    related = results[off].assign(**{"": typical}).corr("spearman")[""] > 1 / 2
    off = [name for name in off if not related[name] or (name not in fractions and fractions.shape[1])]
    for names in [off] * (1 < len(off) < len(measures) - 1) + [[name] for name in off]:
        columns = [column for name in names for column in measures[name].values()]
        draft.offer(
            f"{listing(names)} {'are no algorithms' if names[1:] else 'is no algorithm'}",
            draft.stated.ignoring(columns),
        )
