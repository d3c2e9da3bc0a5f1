"""Which columns were set and which were observed, from the way that they divide the rows.

A column that is crossed with the others was set, whatever its name. One that the design so far fixes is a label, and
one that it leaves nothing to tell apart is an outcome. Only where none of that holds do its name and place decide.
"""

from collections import Counter
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
from scipy import stats

from ...model.layout import first_rows, group
from ...model.strata import constant_within
from ..load.values import is_text
from .column import FEW_LEVELS, SMOOTH, Column
from .crossing import NEGLIGIBLE, TOO_EVEN, Evenness, balance, count, crossing

Kind = Literal["factor", "open", "measurement", "label"]
"""An open column could be a factor or a measurement."""

_NEARLY_EVEN, _AS_BY_CHANCE = 0.8, 2
"""Pearson's statistic for each degree of freedom: as in a design that lost many runs, and as chance seldom exceeds."""
_MANY_LOST, _HARDLY_ANY = 0.35, 0.02
"""Shares of a design's runs that were lost, or done twice."""
_MOST_PAIRED = 60
"""At most so many columns are tested for crossing in all pairs."""
_MUCH, _MOST_TESTED = 0.5, 2000
"""Factors explain a column if they account for this share of its ranks' variance, among up to so many settings."""
_CELLS_PER_SETTING = 1.5
"""Seeds and instances repeat a design if a setting meets at least so many of them on average."""


class Design:
    """The factors so far, beside the seeds, instances and blocks."""

    def __init__(self, rows: int, blocks: list[Column]) -> None:
        self.factors: list[Column] = []
        self.blocks, self.setting = blocks, np.zeros(rows, np.int64)
        self.cell = group(self.setting, *(each.codes for each in blocks))
        """Equal for runs that nothing in the design tells apart."""

    def add(self, column: Column) -> None:
        self.factors.append(column)
        self.setting, self.cell = group(self.setting, column.codes), group(self.cell, column.codes)

    def has_a_factor_that_fixes(self, codes: np.ndarray) -> bool:
        return any(constant_within(codes, each.codes) for each in self.factors)

    def switches_off(self, column: Column) -> bool:
        """Whether a factor decides where the column is empty, as for an inactive parameter."""
        return not column.filled.all() and self.has_a_factor_that_fixes(column.filled)

    def crosses(self, column: Column) -> bool:
        if self.has_a_factor_that_fixes(column.codes):
            return False
        # An inactive parameter is judged where it is active. Otherwise its empty cells are a level.
        rows = column.filled if self.switches_off(column) else slice(None)
        own, setting = column.codes[rows], self.setting[rows]
        blocks = [each for each in self.blocks if not constant_within(column.codes, each.codes)]

        def with_each(others: list[Column]) -> Evenness:
            return balance(own).plus(*(crossing(own, each.codes[rows]) for each in others))

        if constant_within(column.codes, self.setting):  # as in a fraction
            return with_each(self.factors).by_design or (column.is_star and not self.is_full)
        if constant_within(column.codes, self.cell):  # as in a Latin square, or for a whole plot
            return with_each(self.factors + blocks).exact or not (self.factors or column.suspect)
        shared = group(np.zeros(len(own), int), *(each.codes[rows] for each in blocks))
        return bool(
            crossing(own, group(setting, shared)).by_design
            or crossing(own, shared).by_design
            or ((self.factors or blocks) and with_each(self.factors + blocks).by_design)
            or crossing(group(setting, own), shared).exact  # any settings, if they all meet every seed and instance
            or column.is_star
        )

    def needs_no(self, column: Column) -> bool:
        """Whether the runs are told apart without it."""
        return count(group(self.cell, column.codes)) <= (1 + _HARDLY_ANY) * count(self.cell)

    def explains(self, column: Column) -> bool:
        """Whether the factors' levels account for much of its ranks, by the sum of Kruskal and Wallis's statistics.

        The values of a random search are independent, and those of an adaptive one nearly so.
        """
        if not column.numeric:
            return False
        rows = first_rows(group(self.setting, column.codes))  # replicates are no further evidence
        rows = rows[column.filled[rows]][:_MOST_TESTED]
        values, statistic, df = column.values.iloc[rows], 0.0, 0
        if values.nunique() < 2:
            return False
        for factor in (each for each in self.factors if not each.scattered):
            samples = [own for _, own in values.groupby(factor.codes[rows])]
            if len(samples) > 1:
                statistic += stats.kruskal(*samples).statistic
                df += len(samples) - 1
        return statistic > _MUCH * (len(rows) - 1) and stats.chi2.sf(statistic, df) < TOO_EVEN

    def does_without(self, factor: Column) -> bool:
        """Whether each combination of the others and the blocks has one run, and it is not exactly crossed with those.

        Among many columns, one now and then looks nearly crossed by chance. Here no lost run can explain "nearly".
        """
        others = [each for each in self.factors if each is not factor]
        if not (others and self.blocks and factor.filled.all()):
            return False
        if all(crossing(factor.codes, each.codes).statistic < NEGLIGIBLE for each in others):
            return False
        setting, block = (group(*(each.codes for each in own)) for own in (others, self.blocks))
        cells = np.prod([float(each.levels) for each in others]) * count(block)
        is_complete = count(group(setting, block)) == len(setting) == cells
        return is_complete and not (constant_within(factor.codes, setting) or constant_within(factor.codes, block))

    @property
    def is_full(self) -> bool:
        return count(self.setting) == np.prod([float(each.levels) for each in self.factors])

    @property
    def is_exact(self) -> bool:
        return bool(self.factors) and np.ptp(np.bincount(self.setting)) == 0

    @property
    def is_replicated(self) -> bool:
        """Whether all settings have about as many runs, as if no factor were missing."""
        counts = np.bincount(self.setting)
        slack = _MANY_LOST if len(counts) >= FEW_LEVELS else _HARDLY_ANY
        return bool(self.factors) and counts.mean() >= 2 and counts.var() <= slack * counts.mean()

    @property
    def is_complete(self) -> bool:
        """Whether it looks like a whole design, which needs no further factor."""
        return not self.scatter and (self.is_exact or (self.is_replicated and len(self.factors) > 1))

    @property
    def scatter(self) -> list[Column]:
        """The factors of a random search, of which any one tells the settings apart."""
        many = max(FEW_LEVELS, count(self.setting) / 2)
        return [each for each in self.factors if each.numeric and (each.scattered or each.levels > many)]


def divide(columns: list[Column], known: list[Column], blocks: list[Column], response: pd.Series) -> dict[str, Kind]:
    """`known` are factors for certain, and `blocks` the seeds, instances and blocks."""
    design = Design(len(response), blocks)
    for column in known:
        design.add(column)
    kinds = _add_crossed_factors(columns, design)
    for stray in filter(design.does_without, design.factors[len(known) :]):
        rest = [each for each in columns if each is not stray]
        return divide(rest, known, blocks, response) | {stray.name: "measurement"}
    naming = [each for each in columns if each.scattered and is_text(each.values)]
    others = [each for each in columns if each.name not in kinds and each not in naming]
    kinds |= _add_other_factors(others, design, response, has_rivals=len(columns) > 1)

    # Text with a value for most rows is a label, unless nothing else tells the settings apart.
    likely = _likeliest_to_name_settings(naming, kinds)
    if likely and not design.factors:
        rest = [each for each in columns if each is not likely]
        return divide(rest, [likely], blocks, response) | {likely.name: "factor"}
    doubted = None if blocks else _in_doubt(naming, likely, design)
    return {each.name: "open" if each is doubted else "label" for each in naming} | kinds


def _in_doubt(naming: list[Column], likely: Column | None, design: Design) -> Column | None:
    """The column of names, if any, that may tell settings apart which the design takes for repeats."""
    if not (design.is_exact or design.is_replicated):
        return likely or next(
            (each for each in naming if _may_name_settings(each, np.zeros_like(design.setting))), None
        )
    if len(design.factors) == 1:
        return next((each for each in naming if _may_name_settings(each, design.setting)), None)
    return None


def _add_crossed_factors(columns: list[Column], design: Design) -> dict[str, Kind]:
    """Add to the design the columns that are crossed with it, or that decide where another is active."""
    kinds = dict[str, Kind]()
    repeating = [each for each in columns if not each.scattered]
    partners = _partners(repeating[:_MOST_PAIRED])
    repeating.sort(key=lambda each: (not each.filled.all(), each.is_file, -partners[each.name], *_unlikelihood(each)))
    for column in repeating * 2:  # among few runs, a column may show its evenness only beside those after it
        is_first = not design.factors and partners[column.name] and column.filled.all()
        if column.name not in kinds and (is_first or design.crosses(column) or _is_parent(column, columns, design)):
            kinds[column.name] = "factor"
            design.add(column)
    return kinds


def _add_other_factors(columns: list[Column], design: Design, response: pd.Series, has_rivals: bool) -> dict[str, Kind]:
    """The kind of each column that is not crossed with the design. Those that are factors join it."""
    kinds, crossed = dict[str, Kind](), len(design.factors)
    for column in sorted(columns, key=_unlikelihood):
        kind = _by_structure(column, design, crossed) or _by_name(column, design, response, has_rivals)
        kinds[column.name] = "open" if kind == "factor" and _may_be_a_result(column, design, columns, kinds) else kind
        if kinds[column.name] == "factor":
            design.add(column)
    return kinds


def _may_be_a_result(column: Column, design: Design, columns: list[Column], kinds: dict[str, Kind]) -> bool:
    """Of a column that is named and placed like a factor: whether it is needless, and like a result in some way."""
    if not design.needs_no(column):
        return False
    to_its_left = (each for each in columns[: columns.index(column)] if each.scattered)
    return any(kinds.get(each.name) in ("open", "measurement") for each in to_its_left) or design.explains(column)


def _likeliest_to_name_settings(naming: list[Column], kinds: dict[str, Kind]) -> Column | None:
    return next((each for each in naming if each.name not in kinds and not (each.suspect or each.after_response)), None)


def _may_name_settings(column: Column, groups: np.ndarray) -> bool:
    """Whatever its name, if it stands before the response and its texts in a group are not made alike, as ids are."""
    return not column.after_response and bool(column.filled.all()) and not column.looks_generated(groups)


def _unlikelihood(column: Column) -> tuple[int, ...]:
    """Of two columns that tell the same, the likelier factor is tried first. Scattered ones keep the table's order."""
    doubtful = (column.is_file, column.suspect, column.after_response, not column.filled.all(), column.flag)
    return column.numbers_the_rows, column.scattered, *doubtful, 0 if column.scattered else column.levels


def _partners(columns: list[Column]) -> Counter[str]:
    """With how many of the others each column is crossed."""
    balances = {each.name: balance(each.codes) for each in columns}
    found = Counter[str]()
    for one, other in combinations(columns, 2):
        pair = crossing(one.codes, other.codes)
        if pair.df and (pair.exact or pair.plus(balances[one.name], balances[other.name]).by_design):
            found.update([one.name, other.name])
    return found


def _is_parent(column: Column, columns: list[Column], design: Design) -> bool:
    """Whether it decides where another parameter is active."""
    if column.hint in ("outcome", "label") or column.levels > len(column.codes) / 2 or not column.filled.all():
        return False
    children = [
        each
        for each in columns
        if not (each.filled.all() or each.suspect or each.after_response > column.after_response)
    ]
    decides = any(constant_within(each.filled, column.codes) for each in children)
    return decides and not constant_within(column.codes, design.setting)


def _by_structure(column: Column, design: Design, crossed: int) -> Kind | None:
    """Of a column that is not crossed with the design, of which so many factors are."""
    if column.numbers_the_rows and crossed:
        return "label"
    if not design.factors:
        return None
    if constant_within(column.codes, design.setting):
        return _fixed_by_the_setting(column, design)
    settings = group(design.setting, column.codes)
    if balance(settings).exact and 2 * count(settings) < len(settings):  # part of a grid, with equal replication
        return "factor"
    is_repeated = design.blocks and count(design.cell) >= _CELLS_PER_SETTING * count(design.setting)
    if crossed and is_repeated and design.needs_no(column):
        return "measurement"
    return "measurement" if crossed > 1 and design.is_replicated and column.scattered else None


def _fixed_by_the_setting(column: Column, design: Design) -> Kind | None:
    """Of a column with one value for each setting. None if it may still be one of the factors."""
    repeated = count(design.setting) <= len(column.codes) / 2
    if scatter := design.scatter:
        return "label" if len(scatter) == 1 and repeated and column.roughness(scatter[0]) < SMOOTH else None
    if design.is_full or design.has_a_factor_that_fixes(column.codes):
        return "label" if repeated else "measurement"
    return "label" if repeated and column.scattered else None


def _by_name(column: Column, design: Design, response: pd.Series, has_rivals: bool) -> Kind:
    """A factor only if its name and its place agree on that, and no factor only if they agree against it."""
    if column.suspect and (column.hint != "unsure" or column.after_response):
        return _named_like_no_factor(column, design)
    follows = has_rivals and column.scattered and column.in_step_with(response)
    if column.after_response:
        stands_alone = column.scattered and design.factors and not (design.scatter or design.switches_off(column))
        return "measurement" if follows or stands_alone else "open"
    if column.hint == "unsure" or follows:
        return "open"
    return _named_and_placed_like_a_factor(column, design)


def _named_like_no_factor(column: Column, design: Design) -> Kind:
    if (column.filled.all() or design.switches_off(column)) and _unevenness(column, design) <= _AS_BY_CHANCE:
        return "open"
    return "label" if column.hint == "label" else "measurement"


def _named_and_placed_like_a_factor(column: Column, design: Design) -> Kind:
    lost_runs = _unevenness(column, design) <= _NEARLY_EVEN and not (design.is_exact and len(design.factors) > 1)
    if not design.factors or design.switches_off(column) or lost_runs or column.hint == "parameter":
        return "factor"
    adds_nothing = _repeats(column) and constant_within(column.codes, design.setting)
    return "open" if column.flag or column.numbers_the_rows or (design.is_complete and not adds_nothing) else "factor"


def _repeats(column: Column) -> bool:
    return not column.scattered and column.levels <= len(column.codes) / 2


def _unevenness(column: Column, design: Design) -> float:
    """Pearson's statistic for each degree of freedom, against the factors so far."""
    if not _repeats(column):
        return np.inf
    evenness = balance(column.codes).plus(*(crossing(column.codes, each.codes) for each in design.factors))
    return evenness.statistic / max(evenness.df, 1)
