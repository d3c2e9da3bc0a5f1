"""Categorical factors in a definitive screening design (after Jones and Nachtsheim, 2013)."""

from dataclasses import replace

import numpy as np

from ..study.definition import Study
from .exchange import Exchange
from .matrix import Design
from .model import Basis, usual_terms

_STARTS = 20


def with_categories(study: Study, design: Design, spare: np.ndarray) -> Design:
    """The numeric factors keep their values, and the exchange algorithm sets the others.

    The `design` has further rows for them, whose `spare` columns are the first start. Its last row, the centre, is
    run twice.
    """
    factors, rng = study.space.factors, np.random.default_rng(study.seed)
    free = [i for i, factor in enumerate(factors) if not factor.numeric and factor.count > 1]
    curved = [factor.name for factor in factors if factor.numeric and factor.count > 1]
    basis, cells = Basis(study, usual_terms(study, 1, curved), curved), np.vstack([design.cells, design.cells[-1]])
    points = basis.points(list(replace(design, cells=cells)))
    which = np.repeat(free, [factors[i].count for i in free])

    def moves(run: np.ndarray) -> np.ndarray:
        moved = np.repeat(run, len(which), axis=0)
        moved[np.arange(len(which)), which] = np.concatenate([np.arange(factors[i].count) for i in free])
        return moved

    def start(number: int) -> np.ndarray:
        own = points.copy()
        own[:, free] = rng.integers([factors[i].count for i in free], size=(len(own), len(free)))
        signs = np.vstack([spare, spare[-1]])[:, : len(free)]
        own[:, free] = own[:, free] if number else np.where(signs, signs > 0, own[:, free])
        own[-1, free[0]] = (own[-2, free[0]] + 1) % factors[free[0]].count
        return own

    blocks, by_run = np.zeros(len(cells), int), list(np.arange(len(cells))[:, None])
    exchange = Exchange(lambda own, _: basis.matrix(own), blocks, np.zeros((basis.width, basis.width)), taken=[])
    cells[:, free] = min((exchange.improved(start(k), by_run, moves) for k in range(_STARTS)), key=exchange.loss)[
        :, free
    ]
    return replace(design, cells=cells)
