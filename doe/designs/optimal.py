"""Designs that the exchange algorithm makes for a model: optimal ones, and further runs for a finished one."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from userfiles.errors import InputError, listing
from userfiles.formula import NamedTerm, term_text

from ..study.definition import Study
from ..study.schema import Setting
from . import regular, twolevel
from .exchange import Exchange, key
from .matrix import Design
from .model import Basis, block_columns, independent, squared, stated_terms, usual_terms
from .region import Region, distinct

MOST_RUNS, MOST_COEFFICIENTS = 1000, 300
_CANDIDATES, _SAMPLE, _MOMENTS = 3000, 500, 4000
_WORK, _MOST_STARTS = 1e9, 150
"""The starts of a search take about so many multiplications in all."""
_STEPS = np.geomspace(0.3, 0.003, 12)
"""Of the search off the grid, as shares of the region's width."""


@dataclass(frozen=True, kw_only=True)
class Wish:
    """What a design is to do."""

    terms: Sequence[NamedTerm]
    blocks: np.ndarray
    """Each new run's, from 0. Their number is the design's size."""
    repeats: bool
    """Whether a setting may be run twice. Runs of a target would meet the same seeds."""
    possible: Sequence[NamedTerm] = ()
    """Terms to estimate as far as the runs allow, by the prior of DuMouchel and Jones (1994)."""
    done: Sequence[Setting] = ()
    done_blocks: Sequence[int] = ()
    criterion: str = "D"
    at_the_ends: bool = False
    """Whether ranges keep to their two ends, if the allowed settings among those carry the model."""


def optimal_design(study: Study, repeats: bool) -> Design:
    """For the study's own model; or else for main effects alone if it is a screening, and otherwise with pairs."""
    spec, is_screening = study.design, study.design.kind == "screening"
    ranges = [] if is_screening else [factor.name for factor in study.space.factors if not factor.levels]
    order = 1 if is_screening else study.analysis.order or 2
    if math.comb(len(study.factors), min(order, len(study.factors) // 2)) > 10 * MOST_COEFFICIENTS:
        raise _too_large(study)
    terms = (None if is_screening else stated_terms(study)) or usual_terms(study, order, ranges if order > 1 else ())
    search, count = (
        _Search(study, Wish(terms=terms, blocks=np.zeros(0, int), repeats=repeats, at_the_ends=is_screening)),
        spec.blocks or 1,
    )
    needed = len(search.columns) + count - 1
    runs = spec.runs or (4 * (3 * needed // 8 + 2) if is_screening else needed + max(4, needed // 4))
    if not needed <= runs <= MOST_RUNS:
        raise study.error(
            ("design", "runs"),
            f"{runs:,} cannot estimate {needed} coefficients. Give at least {needed}, or a smaller `model`."
            if runs < needed
            else f"{runs:,} is over the limit of an optimal design. Give {MOST_RUNS:,} at most, and more replications.",
        )
    search.wish = replace(search.wish, blocks=np.arange(runs) * count // runs, criterion=spec.criterion or "D")
    settings, blocks = search.best()
    design = Design.from_settings(list(study.factors), settings)
    model = (
        "main effects. Interactions are not estimated"
        if is_screening
        else f"model's {len(search.columns)} coefficients"
    )
    notes = [f"Chosen for {search.wish.criterion}-optimality of the {model}.", *search.notes]
    return replace(design, notes=notes, blocks=blocks + 1 if count > 1 else None)


def further_runs(study: Study, wish: Wish) -> list[Setting]:
    return _Search(study, wish).best()[0]


def runs_lacking(study: Study, terms: Sequence[NamedTerm], done: Sequence[Setting]) -> int:
    """How many of the terms' coefficients these runs cannot tell from the others."""
    basis = Basis(study, terms, _scaled(study, terms, done))
    return basis.width - len(independent(basis.matrix(basis.points(done)))[0])


def _scaled(study: Study, terms: Sequence[NamedTerm], done: Sequence[Setting]) -> set[str]:
    """The lists of levels that stand for a range, as they have a square or were run between their levels."""
    lists = {name: spec.levels for name, spec in study.factors.items() if spec.levels}
    return squared(terms) | {
        name for each in done for name in lists.keys() & each.keys() if each[name] not in lists[name]
    }


def _too_large(study: Study) -> InputError:
    return study.error(
        ("factors",),
        f"the model has over {MOST_COEFFICIENTS} coefficients, which is the limit of an optimal design. Give a smaller "
        "`model` or `order` under [analysis], or use `doe tune`.",
    )


class _Search:
    def __init__(self, study: Study, wish: Wish) -> None:
        self.study, self.wish, self.notes, self._rng = (
            study,
            wish,
            list[str](),
            np.random.default_rng([study.seed, len(wish.done)]),
        )
        scaled = _scaled(study, wish.terms, wish.done)
        wanted, self._basis = Basis(study, wish.terms, scaled), Basis(study, [*wish.terms, *wish.possible], scaled)
        if wanted.width > MOST_COEFFICIENTS:
            raise _too_large(study)
        self._basis = self._basis if self._basis.width <= MOST_COEFFICIENTS else wanted
        self._region, self._wanted = Region(study, self._basis, self._rng), {(), *wanted.terms}
        self._is_coarse = wish.at_the_ends and not study.mixture and self._list_corners()
        if not self._is_coarse:
            self._list_candidates(2)
        if len(self._pool) < 2:
            raise study.error(("forbidden",), "this leaves fewer than two settings of the design. Allow more.")
        self.columns = independent(self._basis.matrix(self._pool))[0]
        self._note_lost_terms()

    def _list_corners(self) -> bool:
        """Whether they carry the model."""
        self._levels, width = self._region.levels(2, set()), self._basis.width
        self._pool, self._is_whole = self._region.grid(self._levels, _CANDIDATES)
        return len(self._pool) >= width and len(independent(self._basis.matrix(self._pool))[0]) == width

    def _list_candidates(self, count: int) -> None:
        """With at least so many levels for a range; and on a finer grid where the region is no box."""
        region, curved, ranges = (
            self._region,
            squared(self.wish.terms),
            sum(not each.levels for each in self._basis.factors),
        )
        if self.study.space.constrained or any(
            not self.study.factors[name].levels for name in self.study.space.deciding
        ):
            count = max(count, next(each for each in (21, 11, 5, 3) if each == 3 or each**ranges <= _CANDIDATES))
        self._levels = region.levels(count, curved)
        self._pool, self._is_whole = region.grid(self._levels, _CANDIDATES)
        if region.is_curved or not (self._is_whole or len(self._pool) > _SAMPLE):
            self._inner = region.sample(_SAMPLE)
            self._pool = distinct(np.vstack([self._pool, self._inner]))

    def _note_lost_terms(self) -> None:
        owners, conditional = self._basis.owners, {name for name, spec in self.study.factors.items() if spec.when}
        lost = {owners[k]: None for k in range(len(owners)) if k not in self.columns and owners[k] in self._wanted}
        if names := listing(term_text(term) for term in lost if len(term) == 1 or conditional.isdisjoint(term)):
            self.notes.append(
                f"No design can carry the whole model: the allowed settings confound {names} with other terms."
            )

    def best(self) -> tuple[list[Setting], np.ndarray]:
        """The settings, block by block, and their blocks."""
        wish, runs, count = self.wish, len(self.wish.blocks), 3
        done = self._basis.points(wish.done).reshape(-1, len(self.study.factors))
        taken = None if wish.repeats else set(map(key, done))
        while (
            taken is not None
            and len(self._pool) < runs + len(taken)
            and count < 2 * (runs + len(taken))
            and self._has_ranges
        ):
            self._list_candidates(count := 2 * count - 1)
        pool = self._pool if taken is None else self._pool[[key(each) not in taken for each in self._pool]]
        if taken is not None and len(pool) < runs:
            self.notes.append(f"Only {len(pool):,} settings are allowed, and copies would meet the same seeds.")
            wish = self.wish = replace(wish, blocks=wish.blocks[np.arange(len(pool)) * runs // max(len(pool), 1)])
        if not len(pool):
            return [], wish.blocks
        with threadpool_limits(1):
            points = self._searched(self._exchange(done, taken), pool)
        order = np.lexsort([*np.nan_to_num(points, nan=-2).T, wish.blocks])
        return list(map(self._region.setting, points[order])), wish.blocks[order]

    @property
    def _has_ranges(self) -> bool:
        return not self._is_coarse and not all(factor.levels for factor in self._basis.factors)

    def _exchange(self, done: np.ndarray, taken: set[bytes] | None) -> Exchange:
        wish, basis, columns = self.wish, self._basis, self.columns
        count = max([*wish.blocks, *wish.done_blocks]) + 1
        # In a narrow region the columns are nearly parallel. Neither criterion depends on their basis.
        turned = np.linalg.inv(np.linalg.qr(basis.matrix(self._pool)[:, columns], mode="r")) * math.sqrt(
            len(self._pool)
        )
        turn, of_block = np.zeros((basis.width, len(columns))), block_columns(np.arange(count), count)
        turn[columns] = turned

        def rows(points: np.ndarray, blocks: np.ndarray) -> np.ndarray:
            own = basis.matrix(points)
            return np.hstack([own[:, columns] if self._region.is_a_box else own @ turn, of_block[blocks]])

        prior = np.eye(len(columns)) if self._region.is_a_box else turned
        prior = np.pad(prior[[basis.owners[k] not in self._wanted for k in columns]], [(0, 0), (0, count - 1)])
        known, moments = np.vstack([rows(done, np.array(wish.done_blocks, int)), prior]), None
        if wish.criterion == "I":
            sample = rows(self._region.sample(_MOMENTS), np.zeros(_MOMENTS, int))
            sample[:, len(columns) :] = 0
            moments = sample.T @ sample / _MOMENTS
        return Exchange(rows, wish.blocks, known.T @ known, moments, None if taken is None else list(taken))

    def _searched(self, exchange: Exchange, pool: np.ndarray) -> np.ndarray:
        blocks, width = exchange.blocks, len(exchange.known)
        by_block = [np.flatnonzero(blocks == each) for each in np.unique(blocks)]
        by_run, by_coordinates = list(np.arange(len(blocks))[:, None]), self._region.is_a_box and not self._is_whole

        def climbed(start: np.ndarray) -> np.ndarray:
            batches, candidates = (by_run, self._coordinate_moves) if by_coordinates else (by_block, lambda _: pool)
            if exchange.moments is not None:  # the start may be singular, and only the determinant gets away from that
                start = replace(exchange, moments=None).improved(start, batches, candidates, passes=1)
            return exchange.improved(start, batches, candidates)

        step = (
            5e5 + width**2 * 100 if by_coordinates else 2e4 + len(pool) * width * (3 if exchange.moments is None else 8)
        )
        starts = int(np.clip(_WORK / (len(blocks) * step), 1, _MOST_STARTS))
        best = min(map(climbed, [self._drawn(pool, exchange), *self._classical(exchange)]), key=exchange.loss)
        for number in range(1, starts):
            best = min(
                best, climbed(self._drawn(pool, exchange, best if number > starts / 2 else None)), key=exchange.loss
            )
        for size in _STEPS if self._region.is_curved and not self._is_coarse else ():
            near = self._region.near(best, max(2, min(24, 1200 // len(best))), size, self._inner)
            offered = np.vstack([best, near])
            best = exchange.improved(best, by_block, lambda _: offered)  # noqa: B023 (used at once)
        return best

    def _drawn(self, pool: np.ndarray, exchange: Exchange, like: np.ndarray | None = None) -> np.ndarray:
        """A start at random, or one that keeps most runs of another design."""
        runs = len(exchange.blocks)
        start = pool[self._rng.choice(len(pool), runs, replace=len(pool) < runs)]
        kicked = start if like is None else np.where(self._rng.random((runs, 1)) < 0.3, start, like)
        return kicked if exchange.taken is None or len(distinct(kicked)) == runs else start

    def _coordinate_moves(self, points: np.ndarray) -> np.ndarray:
        factor = np.repeat(np.arange(len(self._levels)), list(map(len, self._levels)))
        moved = np.repeat(points, len(factor), axis=0)
        moved[np.arange(len(factor)), factor] = np.concatenate(self._levels)
        return moved

    def _classical(self, exchange: Exchange) -> Iterator[np.ndarray]:
        """Orthogonal designs are optimal where they exist, and no search finds the larger ones."""
        runs, count = len(exchange.blocks), len(self._levels)
        if not self._region.is_a_box or self.wish.done or any(len(own) != 2 for own in self._levels):
            return
        masks = (
            regular.smallest_fraction(count, resolution) for resolution in (5, 3) if count < (18, runs)[resolution == 3]
        )
        designs = [regular.signs(each) for each in masks if each]
        with suppress(InputError):
            designs.append(twolevel.plackett_burman(self.study, list(self.study.factors)))
        for signs in (each for each in designs if runs % len(each) == 0):
            start = np.where(np.tile(signs, (runs // len(signs), 1)) > 0, *np.array(self._levels).T[::-1])
            if exchange.taken is None or len(distinct(start)) == runs:
                yield start
