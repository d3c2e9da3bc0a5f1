"""The runs that best complete a design whose results are in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from userfiles.errors import InputError
from userfiles.formula import NamedTerm

from ..study.definition import Study
from ..study.ranges import ends_of, is_whole
from ..study.schema import Setting
from .model import stated_terms, usual_terms
from .optimal import MOST_RUNS, Wish, further_runs, runs_lacking

MOST_AUGMENTED = 20_000
"""Settings of the design."""


class Aim(NamedTuple):
    """What the runs so far leave open."""

    terms: Sequence[NamedTerm]
    """Those that matter, with the aliases that could be their cause."""
    surface: bool


def with_a_middle(study: Study) -> list[str]:
    """The factors that could show a curve."""
    numeric = (
        each for each in study.space.factors if each.numeric and each.count > 1 and each not in study.space.parts
    )
    return [each.name for each in numeric if not (is_whole(each) and np.ptp(ends_of(each)) < 2)]


def _wanted(study: Study, aim: Aim) -> list[NamedTerm]:
    """A surface has each square, and the product of each two factors that matter."""
    curved, active = with_a_middle(study) if aim.surface else [], {name for term in aim.terms for name in term}
    pairs = [term for term in usual_terms(study, 2) if aim.surface and active.intersection(curved).issuperset(term)]
    return list(dict.fromkeys([*usual_terms(study, 1, curved), *(stated_terms(study) or ()), *aim.terms, *pairs]))


def runs_advised(study: Study, aim: Aim, done: Sequence[Setting]) -> int:
    """Two for each coefficient that is lacking, and for the block, in fours."""
    return 4 * ((runs_lacking(study, _wanted(study, aim), done) + 2) // 2)


def augmenting(
    study: Study, aim: Aim, done: Sequence[Setting], blocks: Sequence[int], count: int, repeats: bool
) -> list[Setting]:
    """For a block of their own. `blocks` has those of the runs that are `done`, from 1."""
    if len(done) > MOST_AUGMENTED:
        raise InputError(f"The design has {len(done):,} settings, and at most {MOST_AUGMENTED:,} can be augmented.")
    before, terms = np.unique(blocks, return_inverse=True)[1], _wanted(study, aim)
    possible = [term for term in usual_terms(study, 2) if term not in terms]
    own = np.full(count, before.max() + 1)
    return further_runs(
        study, Wish(terms=terms, possible=possible, blocks=own, repeats=repeats, done=done, done_blocks=before.tolist())
    )


def check_count(count: object) -> None:
    """A single run would only measure its own block."""
    if not isinstance(count, int) or not 2 <= count <= MOST_RUNS:
        raise InputError(
            f"{count!r} runs cannot be added. Give --augment 2 to {MOST_RUNS:,}: one goes on their block's level."
        )
