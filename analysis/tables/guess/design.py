"""Which columns were set, and which were observed.

A column that is crossed with the others was set, whatever its name. One that another fixes is a label. Of the rest,
the votes of name, place and values decide.
"""

from typing import Literal

import numpy as np
import pandas as pd
from scipy import stats

from ...model.layout import first_rows, group
from ...model.strata import constant_within
from ..load.levels import stray_rows
from ..names import GROUPINGS
from .column import FEW_LEVELS, Column
from .crossing import TOO_EVEN, balance, count, crossing

Kind = Literal["factor", "measurement", "label", "doubtful"]
"""A doubtful column is not used, though it could be a factor."""

_IN_STEP = 0.9
"""Columns whose ranks correlate more than this tell the same thing."""


class Design:
    """The factors found so far, and the seeds, instances and blocks."""

    def __init__(self, rows: int, blocks: list[Column]) -> None:
        self.factors: list[Column] = []
        self.blocks, self.setting = blocks, np.zeros(rows, np.int64)
        self.block = self.cell = group(self.setting, *(each.codes for each in blocks))
        """The `cell` is equal for runs that nothing in the design tells apart."""

    def add(self, column: Column) -> None:
        self.factors.append(column)
        self.setting, self.cell = group(self.setting, column.codes), group(self.cell, column.codes)

    def crosses(self, column: Column) -> bool:
        if any(constant_within(column.codes, each.codes) for each in self.factors):
            return False
        if column.is_star and not self.is_a_grid_that_fixes(column):
            return True
        rows = np.delete(np.arange(len(column.codes)), stray) if len(stray := stray_rows(column.codes)) else slice(None)
        own = column.codes[rows]
        others = [*self.factors, *(each for each in self.blocks if not constant_within(column.codes, each.codes))]
        with_each = balance(own).plus(*(crossing(own, each.codes[rows]) for each in others))
        if not others:  # the first needs only be likely, or even
            return column.votes > 0 or with_each.by_design or (not with_each.statistic and column.place_vote >= 0)
        cell = group(self.cell[rows])  # it fixes a factor of a fraction, or of a Latin square
        if with_each.by_design or constant_within(own, cell):
            return with_each.by_design
        settings = crossing(group(self.setting[rows], own), self.block[rows])  # any, if all meet every seed
        return crossing(own, cell).by_design or (settings.df > 1 and not round(settings.statistic, 9))

    def has_a_factor_that_fixes(self, column: Column) -> bool:
        """In a random search, any parameter tells the settings apart. It fixes only what follows it."""
        fixing = (each for each in self.factors if constant_within(column.codes, each.codes))
        return any(not self._is_searched(each) or column.follows(each) for each in fixing)

    def is_a_grid_that_fixes(self, column: Column) -> bool:
        combinations = np.prod([float(each.levels) for each in self.factors])
        is_a_grid = bool(self.factors) and not self.is_a_search and count(self.setting) == combinations
        return is_a_grid and constant_within(column.codes, self.setting)

    def needs(self, column: Column) -> bool:
        """Whether it tells runs apart that the design does not."""
        return not constant_within(column.codes, self.cell)

    def explains(self, column: Column) -> bool:
        """Whether its ranks go in step with what the factors predict of them. Drawn values would be independent."""
        rows = first_rows(group(self.setting, column.codes))  # replicates are no further evidence
        rows = rows[column.filled[rows]]
        parts = [
            stats.rankdata(each.values.fillna(0).iloc[rows]) if each.numeric else pd.get_dummies(each.codes[rows])
            for each in self.factors
            if each.numeric or not each.scattered
        ]
        matrix, ranks = np.column_stack([np.ones(len(rows)), *parts]), stats.rankdata(column.values.iloc[rows])
        coefficients, _, rank, _ = np.linalg.lstsq(matrix, ranks, rcond=None)
        if not 1 < rank < len(rows) or np.ptp(ranks) == 0:
            return False
        share = 1 - np.var(ranks - matrix @ coefficients) / np.var(ranks)
        return bool(share > _IN_STEP**2 and stats.beta.sf(share, (rank - 1) / 2, (len(rows) - rank) / 2) < TOO_EVEN)

    def _is_searched(self, factor: Column) -> bool:
        return factor.numeric and (factor.scattered or factor.levels > max(FEW_LEVELS, count(self.setting) / 2))

    @property
    def is_a_search(self) -> bool:
        return any(self._is_searched(each) and not each.looks_chosen for each in self.factors)


def divide(columns: list[Column], known: list[Column], blocks: list[Column], response: pd.Series) -> dict[str, Kind]:
    """`known` are factors for certain, and `blocks` the seeds, instances and blocks."""
    counters = [each for each in columns if only_numbers(each, columns)]
    kinds: dict[str, Kind] = {
        each.name: "label" if each.scattered and (each.name_vote or len(columns) > 2) else "doubtful"
        for each in counters
    }
    kinds |= {each.name: "label" for each in columns if _says_which_was_varied(each, columns)}
    design = Design(len(response), blocks)
    for each in known:
        design.add(each)
    rest = sorted((each for each in columns if each.name not in kinds), key=_unlikelihood)
    repeating = [each for each in rest if not each.scattered]
    while column := next(filter(design.crosses, repeating), None):  # some show their evenness only beside others
        design.add(column)
        repeating.remove(column)
    rest = [each for each in rest if each not in design.factors]
    is_whole = bool(design.factors) and not _lacks_factors(design, rest)
    for column in rest:
        kinds[column.name] = _by_votes(column, design, is_whole, response)
        if kinds[column.name] == "factor":
            design.add(column)
    return kinds | {each.name: "factor" for each in design.factors}


def _unlikelihood(column: Column) -> tuple[int, ...]:
    """The order of trying. Equally likely columns keep the table's order, but that the coarser comes first."""
    coarseness = 0 if column.scattered else column.levels
    return column.scattered, -min(column.votes, 2), not column.filled.all(), coarseness, -column.votes


def only_numbers(column: Column, columns: list[Column]) -> bool:
    """The one rule for counters: 1, 2, 3 is a label if its name says so, or if it numbers the others' combinations.

    A swept factor numbers its own results in that way. Those follow it, and have no more votes.
    """
    if not column.counts_up or column.name_vote:
        return column.counts_up and column.hint == "label"
    likely = [each for each in columns if each is not column and each.votes > 0 and each.hint not in GROUPINGS]
    fixed = [each for each in likely if constant_within(each.codes, column.codes)]
    if not fixed or any(each not in fixed and not each.scattered for each in likely):
        return False
    if not constant_within(column.codes, group(*(each.codes for each in fixed))):
        return column.levels == len(column.codes)
    return any(each.votes > column.votes for each in fixed) or sum(not each.follows(column) for each in fixed) > 1


def _says_which_was_varied(column: Column, columns: list[Column]) -> bool:
    """Whether several other columns each fix some of its words, and together all but one."""
    if column.numeric or not 2 < column.levels <= len(columns):
        return False
    others = [each for each in columns if each is not column and each.votes > 0 and each.levels <= FEW_LEVELS]
    fixed = [
        {code for code in range(column.levels) if constant_within(column.codes == code, each.codes)} for each in others
    ]
    return max(map(len, fixed), default=0) == 1 and len(set[int]().union(*fixed)) >= column.levels - 1


def _lacks_factors(design: Design, rest: list[Column]) -> bool:
    """Whether the crossed factors leave room for more: with the likely ones, the runs are repeated no less evenly."""
    likely = [each.codes for each in rest if each.votes > 1 and not each.is_drawn]
    with_them, is_sure = group(design.cell, *likely), len(design.factors) + len(design.blocks) > 1
    if design.is_a_search or np.ptp(np.bincount(design.cell)):
        return bool(likely) or design.is_a_search or not (is_sure and balance(design.cell).by_design)
    return count(with_them) > count(design.cell) and not (is_sure and np.ptp(np.bincount(with_them)))


def _by_votes(column: Column, design: Design, is_whole: bool, response: pd.Series) -> Kind:
    """`is_whole` if the crossed factors make a design that has no room for another."""
    unused: Kind = "measurement" if column.numeric and column.hint != "label" else "label"
    is_fixed = constant_within(column.codes, design.setting)
    if design.has_a_factor_that_fixes(column) or design.is_a_grid_that_fixes(column):
        return "label" if count(design.setting) <= len(response) / 2 else unused
    if design.factors and not (is_fixed or design.needs(column)):  # it varies with the seed
        return unused
    is_spare = is_whole or (design.factors and not design.is_a_search and not design.needs(column))
    against = column.is_drawn and bool(is_spare or _is_a_result(column, design, response))
    against = against or (column.names_the_rows and bool(design.factors))
    if column.votes - against >= abs(column.place_vote) and not (is_whole and column.votes < 3 and not is_fixed):
        return "factor"
    return "doubtful" if column.votes - column.name_vote * (not column.scattered) >= 0 else unused


def _is_a_result(column: Column, design: Design, response: pd.Series) -> bool:
    in_step = response.nunique() > 1 and abs(column.values.corr(response, "spearman")) > _IN_STEP
    return in_step or design.explains(column)
