"""Orthogonal arrays: for any two factors, every pair of levels is in as many settings.

Array                   Room for
L4, L8, L12, L16, L32   3, 7, 11, 15 and 31 factors of two levels
L9, L27, L81            4, 13 and 40 of three levels
L16, L64                5 and 21 of four levels. In the place of any one of them, three of two levels fit
L8                      1 of four levels and 4 of two
L25                     6 of five levels
L18                     1 of two levels and 7 of three; or 1 of six and 6 of three
L36                     11 of two levels and 12 of three; or 13 of three beside 1 of four or 2 of two
L32, L50, L54           1 of two levels beside 9 of four, 11 of five or 25 of three
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from userfiles.errors import listing

from ..study.definition import Study
from ..study.schema import Level
from .matrix import Design

_MOST_NAMED = 12
_LARGEST_FULL = 100
_MOST_LEVELS = 6


def catalogue() -> Iterator[np.ndarray]:
    """pydoe's tables, and those that follow from them by exchanging a column for several, or several for one."""
    import pydoe

    for name in pydoe.list_orthogonal_arrays():
        array = np.asarray(pydoe.get_orthogonal_array(name), int)
        yield array
        sizes = array.max(axis=0) + 1
        if len(array) == 8:
            yield np.column_stack([2 * array[:, 0] + array[:, 1], array[:, 3:]])
        for count in range(1, (sizes == 4).sum()):  # a column of four levels holds three of two
            high, low = np.divmod(array[:, -count:], 2)
            yield np.hstack([array[:, :-count], high, low, high ^ low])
        if len(array) == 36:  # the 12 blocks of its two-level part can also be 2 × 2 × 3, 3 × 4 or 2 × 6
            block = np.unique(array[:, sizes == 2], axis=0, return_inverse=True)[1].ravel()
            for shape in ((2, 2, 3), (3, 4), (2, 6)):
                yield np.column_stack([*np.unravel_index(block, shape), array[:, sizes == 3]])


def orthogonal_array(study: Study, levels: dict[str, list[Level]]) -> Design:
    """The smallest array that fits, or the one with the study's `runs`."""
    varied = [name for name, values in levels.items() if len(values) > 1]
    sizes, wanted = [len(levels[name]) for name in varied], study.design.runs
    options: dict[int, np.ndarray] = {}
    for array in sorted(catalogue(), key=len):
        is_new = len(array) not in options and len(array) < math.prod(sizes)
        if is_new and (columns := _assigned(array, sizes)) is not None:
            options[len(array)] = columns
            if wanted in (None, len(array)):
                break
    if math.prod(sizes) <= _LARGEST_FULL:
        options[math.prod(sizes)] = np.indices(sizes).reshape(len(sizes), -1).T
    if not options:
        raise study.error(
            ("design", "kind"),
            f"no orthogonal array of up to 81 runs has room for factors of {_levels_text(sizes)} levels. Give more "
            'of them the same number, from 2 to 5; or use kind = "screening", which takes any levels.',
        )
    if wanted is not None and wanted not in options:
        raise study.error(
            ("design", "runs"),
            f"no array of {wanted} distinct settings has room for factors of {_levels_text(sizes)} levels. Give "
            f"{' or '.join(map(str, sorted(options)))}, or remove this.",
        )
    columns = options[wanted or min(options)]
    cells = np.zeros((len(columns), len(levels)), np.int32)
    cells[:, [name in varied for name in levels]] = columns
    return Design(levels, cells, [_description(varied, sizes, columns)])


def _assigned(array: np.ndarray, sizes: list[int]) -> np.ndarray | None:
    """A column for each factor: the one that is least mixed up with the interactions of those before it.

    None if too few fit, or if settings repeat: copies would meet the same seeds, and add nothing.
    """
    free, chosen = dict(enumerate(array.T)), dict[int, np.ndarray]()
    for i in sorted(range(len(sizes)), key=lambda i: -sizes[i]):
        fitting = [k for k, column in free.items() if (column.max() + 1) % sizes[i] == 0]
        if not fitting:
            return None
        least = min(free[k].max() for k in fitting)
        pairs = [_MOST_LEVELS * one + other for one, other in combinations(chosen.values(), 2)][:60]
        so_far = np.column_stack([np.zeros(len(array), int), *chosen.values()])
        rows = np.unique(so_far, axis=0, return_inverse=True)[1].ravel()
        candidates = {k: free[k] % sizes[i] for k in fitting if free[k].max() == least}
        scores = {k: (_overlap(each, [rows]), _overlap(each, pairs)) for k, each in candidates.items()}
        best = min(scores, key=scores.__getitem__)
        chosen[i] = candidates[best]
        del free[best]
    columns = np.column_stack([chosen[i] for i in range(len(sizes))])
    return columns if len(np.unique(columns, axis=0)) == len(columns) else None


def _overlap(column: np.ndarray, groupings: list[np.ndarray]) -> int:
    """Least if the column's levels are spread evenly over each group."""
    return sum(int((np.bincount(_MOST_LEVELS * groups + column) ** 2).sum()) for groups in groupings)


def _levels_text(sizes: list[int]) -> str:
    counts = {size: sizes.count(size) for size in sorted(sizes)}
    return " × ".join(f"{size}^{count}" if count > 1 else str(size) for size, count in counts.items())


def _description(names: list[str], sizes: list[int], columns: np.ndarray) -> str:
    title = f"Orthogonal array L{len(columns)} ({_levels_text(sizes)})"
    if len(columns) == math.prod(sizes):
        return f"{title}: it is the full factorial, so no effects are aliased."

    def is_even(*factors: int) -> bool:
        shape = [sizes[i] for i in factors]
        return not np.ptp(
            np.bincount(np.ravel_multi_index(tuple(columns.T[list(factors)]), shape), None, math.prod(shape))
        )

    chains = []
    for i, j in combinations(range(len(names)), 2):
        if mixed := [name for k, name in enumerate(names) if k not in (i, j) and not is_even(i, j, k)]:
            chains.append(f"{names[i]}:{names[j]} from {listing(mixed, 4)}")
    if not chains:
        return f"{title}: main effects are free of two-factor interactions, which are not estimated."
    more = f"; and {len(chains) - _MOST_NAMED} more" if len(chains) > _MOST_NAMED else ""
    return (
        f"{title}: an interaction can pass for another factor's main effect. It cannot fully separate "
        f"{'; '.join(chains[:_MOST_NAMED])}{more}."
    )
