"""In a wide table: which columns say what each row is, and whether the others are algorithms or instances."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from userfiles.errors import listing
from userfiles.names import split_names

from ...model.layout import group
from ..apply.measures import Measures
from ..load.values import codes_of, find_column, has_column, is_text, numbers_in
from ..names import Hint, hint, is_summary_name, names_a_result, pattern_of
from ..spec import Options
from .crossing import NEGLIGIBLE, balance, count, crossing
from .doubt import Doubt
from .summaries import CHANCE, STATISTICS, chance_of_agreeing

_OFF, _APART, _FAR_APART = 2, 5, 30
"""How many times a column is off the others in every row: to be doubted if they vary together and it does not, to get
a note, and to be doubted whatever they do."""
_FOLLOWS, _IN_STEP = 0.5, 0.9
"""Rank correlations."""
_FEW = 5
"""So many rows or columns are too few to judge by."""
_SAMPLE = 100
"""So many rows, columns or levels are enough to judge by."""
_NAMES_PER_PATTERN = 3
"""Names are numbered if, on average, at least so many differ only in their digits."""
_ROWS_PER_COLUMN = 3
"""Rows that outnumber the columns of results more than so many times are no algorithms."""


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
    instance: list[str]
    """Those that name an instance, if the other columns are algorithms."""

    @property
    def all(self) -> list[str]:
        return [*self.labels, *self.seeds, *self.design, *self.described]


def find_keys(frame: pd.DataFrame, options: Options) -> Keys:
    instance, factors = _present(frame, options.instance), _present(frame, options.factors or ())
    free = [name for name in frame if options.transpose or name not in _present(frame, options.algorithms)]
    hints = _hints_of_unnumbered(free)
    seeds = [name for name in _seeds(frame, hints, options) if name not in instance]
    labels = _labels(frame, [name for name in free if name not in seeds], hints, [*instance, *factors])
    design, described = _design_and_described(frame, free, [*labels, *seeds])
    algorithm = factors or [name for name in labels if hints[name] == "algorithm" and name not in instance]
    instance = instance or _likely_instance(frame, labels, seeds, design, described)
    return Keys(labels, seeds, design, [name for name in described if name not in design], algorithm, instance)


def _present(frame: pd.DataFrame, names: Iterable[str]) -> list[str]:
    return [find_column(frame, name) for name in split_names(list(names), frame.columns) if has_column(frame, name)]


def _hints_of_unnumbered(names: list[str]) -> dict[str, Hint]:
    """Names such as run1 and run2 hold results, whatever their word suggests."""
    patterns = Counter(map(pattern_of, names))
    return {name: hint(name) if patterns[pattern_of(name)] == 1 else "" for name in names}


def _seeds(frame: pd.DataFrame, hints: dict[str, Hint], options: Options) -> list[str]:
    """A run's steps tell rows apart as seeds do."""
    given = _present(frame, [*options.paired, *filter(None, [options.trace])])
    return [name for name, own in hints.items() if own in ("seed", "fold") or name in given]


def _labels(frame: pd.DataFrame, names: list[str], hints: dict[str, Hint], given: list[str]) -> list[str]:
    file = frame.attrs.get("file column")
    labels = [name for name in names if is_text(frame[name]) or hints[name] in ("instance", "label") or name in given]

    def unlikelihood(name: str) -> tuple[bool, ...]:
        column = frame[name]
        return name == file, hints[name] != "instance", not is_text(column), column.isna().any(), not column.is_unique

    return sorted(labels, key=unlikelihood)


def _design_and_described(frame: pd.DataFrame, free: list[str], keys: list[str]) -> tuple[list[str], list[str]]:
    """The columns of numbers that hold no results, as in `Keys`. A size may be in both lists."""
    numeric = [name for name in free if name not in keys]
    described = [name for name in numeric if _describes(frame, name, numeric)]
    sizes = [name for name in described if hint(name) != "reference" and not is_summary_name(name)]
    return _design(frame, keys, sizes, [name for name in numeric if name not in described]), described


def _likely_instance(
    frame: pd.DataFrame, labels: list[str], seeds: list[str], design: list[str], described: list[str]
) -> list[str]:
    """Numbers alone name the instances only if they tell all rows apart."""
    if not labels and not design:
        return []
    instance = _identifying(frame, [*labels, *design, *described], seeds)
    return instance if labels or seeds or not frame.duplicated(instance).any() else []


def _describes(frame: pd.DataFrame, name: str, numeric: list[str]) -> bool:
    is_whole = pd.api.types.is_integer_dtype(frame[name])
    is_symbol = (
        re.fullmatch(r"[a-z]|\|\w\|", name) and sum(len(each) > 1 for each in numeric if each != name) > 1
    )  # m, k, |V|
    if hint(name) == "reference" or (is_summary_name(name)):
        return True
    if (hint(name) == "size" and (is_whole or len(name) > 1)) or (is_symbol and is_whole):
        return True
    others = [each for each in numeric if each != name and not is_summary_name(each)]
    patterns = set(map(pattern_of, others))
    stands_out = name == numeric[-1] or (len(patterns) == 1 and pattern_of(name) not in patterns)
    if not stands_out or not 3 <= len(others) <= _SAMPLE:
        return False
    own, *columns = (numbers_in(frame.head(_SAMPLE), each) for each in (name, *others))
    return chance_of_agreeing(own, np.array(columns), STATISTICS[:2]) < CHANCE


def _design(frame: pd.DataFrame, keys: list[str], sizes: list[str], others: list[str]) -> list[str]:
    """The columns that it takes to tell the rows apart: sizes, others that are crossed with them, or a progression."""
    rows, design = group(np.zeros(len(frame), int), *(codes_of(frame[name]) for name in keys)), []
    for name in (*sizes, *others) if len(frame) > 2 else ():
        codes = codes_of(frame[name])
        if count(rows) == len(frame) or count(group(rows, codes)) == count(rows) or frame[name].isna().any():
            continue
        is_grid = (
            count(codes) <= len(frame) / 2
            and balance(codes).statistic == 0
            and crossing(codes, rows).statistic < NEGLIGIBLE
        )
        if (
            name in sizes
            or (is_grid and name in others[:-2])
            or (_is_chosen(frame, name) and sum(_is_chosen(frame, each) for each in others) == 1)
        ):
            design.append(name)
            rows = group(rows, codes)
    return design


def _is_chosen(frame: pd.DataFrame, name: str) -> bool:
    """Whether its values go in equal steps or ratios; or, in the first column, are round and in order."""
    values = numbers_in(frame, name)
    levels = np.unique(values)
    if len(levels) < 3 or not np.isfinite(levels).all():
        return False
    if np.allclose(np.diff(levels, 2), 0) or (levels[0] > 0 and np.allclose(np.diff(np.log(levels), 2), 0)):
        return len(levels) > 3 or name == frame.columns[0]
    is_round = all(
        float(f"{level:.2g}") == level or (level > 0 and np.log2(level) % 1 == 0) for level in levels[:_SAMPLE]
    )
    others_are_not = not pd.api.types.is_integer_dtype(frame.iloc[:, -1])
    return (
        name == frame.columns[0]
        and is_round
        and others_are_not
        and pd.api.types.is_integer_dtype(frame[name])
        and bool((np.diff(values) >= 0).all())
    )


def _identifying(frame: pd.DataFrame, candidates: list[str], within: list[str]) -> list[str]:
    """The first candidate, and others that tell its rows apart."""
    chosen = candidates[:1]
    for name in dict.fromkeys(candidates[1:]):
        is_note = hint(name) == "label" or is_summary_name(name) or name == frame.attrs.get("file column")
        if not is_note and frame.groupby([*chosen, *within], dropna=False)[name].nunique().max() > 1:
            chosen.append(name)
    return chosen


def with_further_keys(frame: pd.DataFrame, keys: Keys, results: list[str]) -> Keys:
    """Whole numbers to the left of the results name the instance too, unless they only count."""
    left = frame.columns[: min(map(frame.columns.get_loc, results))]
    whole = [name for name in left if pd.api.types.is_integer_dtype(frame[name]) and not names_a_result(name)]
    chosen = [name for name in whole if (np.diff(np.unique(frame[name])) > 1).any()]
    return replace(keys, instance=_identifying(frame, [*keys.instance, *chosen], []))


def _results(frame: pd.DataFrame, measures: Measures) -> pd.DataFrame:
    return pd.DataFrame({stem: numbers_in(frame, next(iter(own.values()))) for stem, own in measures.items()})


def is_transposed(frame: pd.DataFrame, keys: Keys, measures: Measures, options: Options, notes: list[str]) -> bool:
    """Instances are as a rule more numerous than algorithms, differ more, and have numbered names."""
    if options.instance or not keys.labels or len(frame) < 2:
        return False
    name = (keys.algorithm or keys.labels)[0]
    rows = list(frame[name].dropna().astype(str).unique())
    signs = _signs_of_instances(frame, measures, rows)
    if keys.algorithm and (any(signs) or len(rows) < len(frame)):
        return True
    if hint(name) == "instance" and name != "instance":
        return False
    differ_like_instances = signs.differ_more and not _are_numbered(rows) and len(measures) > 2
    is_plausible = differ_like_instances and len(rows) <= _ROWS_PER_COLUMN * len(measures)
    # Rows with no heading are named "instance". They are the usual form from Python, so it takes more to ask.
    if keys.algorithm or _has_two_signs(signs, len(rows)) or (is_plausible and name != "instance"):
        answers = {
            "the rows are the algorithms": replace(options, transpose=True),
            "the columns are": replace(options, algorithms=list(measures)),
        }
        reason = f"Its rows may be the algorithms ({listing(rows, 3)}), or its columns ({listing(measures, 3)})."
        raise Doubt(reason, answers, list(frame.columns), always=True)
    if is_plausible:
        notes.append(
            f"The columns differ more than the rows do, as instances would. If the algorithms are {listing(rows, 3)}, "
            "pass --transpose."
        )
    return False


class _Signs(NamedTuple):
    """What suggests that the columns are instances. Each compares them with the rows."""

    more_numerous: bool
    differ_more: bool
    alone_numbered: bool


def _signs_of_instances(frame: pd.DataFrame, measures: Measures, rows: list[str]) -> _Signs:
    results = _results(frame, measures)
    results = np.log(results) if (results.fillna(1) > 0).all(axis=None) else results
    return _Signs(
        more_numerous=len(measures) > max(len(rows), _FEW),
        differ_more=_spread(results.median()) > _spread(results.median(axis=1)),
        alone_numbered=_are_numbered(list(measures)) and not _are_numbered(rows),
    )


def _spread(levels: pd.Series) -> float:
    """The interquartile range, which one algorithm that diverged does not sway."""
    return levels.quantile(0.75) - levels.quantile(0.25)


def _are_numbered(names: list[str]) -> bool:
    return len(names) > 2 and len(set(map(pattern_of, names))) <= len(names) / _NAMES_PER_PATTERN


def _has_two_signs(signs: _Signs, rows: int) -> bool:
    if signs.alone_numbered:
        return signs.more_numerous or signs.differ_more
    return signs.more_numerous and rows <= _FEW


def check_scales(frame: pd.DataFrame, measures: Measures, options: Options, notes: list[str]) -> None:
    """A column that is far from the others in every row may be a size or a count, and no result."""
    results = _results(frame, measures)
    if counts := _counts_among_measurements(results):
        own = [column for name in counts for column in measures[name].values()]
        answers = {
            "those are no algorithms": options.ignoring(own),
            "they are": replace(options, algorithms=list(measures)),
        }
        reason = f"Whole numbers stand under {listing(counts)}, far from the fractions in the other columns."
        raise Doubt(reason, answers, own, always=True)
    for name, column in results.items() if results.shape[1] > 2 else ():
        others = results.drop(columns=name)
        ratios = (column.abs() / others.median(axis=1).abs()).dropna()
        apart = max(ratios.min(), 1 / ratios.max()) if len(ratios) > 2 and ratios.max() > 0 else 0
        if apart <= _OFF:
            continue
        follows = _in_step(column, others.median(axis=1)) > _FOLLOWS
        stands_alone = len(ratios) >= _FEW and _in_step(others.iloc[:, 0], others.iloc[:, -1]) > _IN_STEP
        is_far = apart > _APART and (column.nunique() == 1 or not 1 / _FAR_APART < ratios.median() < _FAR_APART)
        if not follows and (stands_alone or is_far):
            own = list(measures[name].values())
            answers = {
                f"{name} is no algorithm": options.ignoring(own),
                "it is one": replace(options, algorithms=list(measures)),
            }
            reason = f"{name!r} is far from the other columns in every row, and does not vary with them."
            raise Doubt(reason, answers, own, always=True)
        if apart > _APART:
            off = f"{name} is over {_APART} times off the others in every row."
            notes.append(f"{off} If it is no algorithm, --ignore it.")


def _counts_among_measurements(results: pd.DataFrame) -> list[str]:
    whole = [name for name, column in results.items() if column.nunique() > 2 and not (column.dropna() % 1).any()]
    others = results.drop(columns=whole).abs()
    ratios = results[whole].abs().div(others.max(axis=1), axis=0).median()
    return list(ratios.index[ratios > _APART]) if others.shape[1] > 1 else []


def _in_step(one: pd.Series, other: pd.Series) -> float:
    return one.corr(other, method="spearman") if min(one.nunique(), other.nunique()) > 1 else 0.0
