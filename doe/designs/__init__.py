"""Building a study's design."""

import math
from dataclasses import replace

import numpy as np

from ..study.definition import Study
from ..study.keys import MAX_SETTINGS
from ..study.schema import Level
from ..study.space import Factor
from . import regular, surfaces, twolevel
from .arrays import orthogonal_array
from .blocks import in_blocks
from .categories import with_categories
from .filling import space_filling
from .matrix import Design
from .optimal import optimal_design
from .quality import SURFACES, shortfall
from .screening import d_optimal
from .table import read_design

_OPTIONS = {
    "full": {"levels", "center_points"},
    "fractional": {"resolution", "runs", "generators", "foldover", "center_points"},
    "plackett-burman": {"runs", "foldover", "center_points"},
    "definitive-screening": {"center_points"},
    "central-composite": {"rotatable", "center_points"},
    "box-behnken": {"center_points"},
    "latin-hypercube": {"runs"},
    "screening": {"runs"},
    "orthogonal-array": {"levels", "runs"},
    "table": {"file"},
    "optimal": {"runs", "criterion"},
}
_SURFACES = {
    "definitive-screening": surfaces.definitive_screening,
    "central-composite": surfaces.central_composite,
    "box-behnken": surfaces.box_behnken,
}


def is_surface(study: Study) -> bool | None:
    """Whether the design is analysed as a surface. None leaves that to its settings."""
    has_ranges = any(not factor.levels and factor not in study.space.parts for factor in study.space.factors)
    return True if study.design.kind in SURFACES or (study.design_kind == "optimal" and has_ranges) else None


def build_design(study: Study, by_hand: bool = False) -> Design:
    """Runs `by_hand` share no seeds, so a repeated setting is worth its run."""
    study.require_factors()
    spec, kind = study.design, study.design_kind
    for key in spec.model_dump(exclude_defaults=True).keys() - _OPTIONS[kind] - {"kind", "blocks"}:
        kinds = " or ".join(f'"{kind}"' for kind, keys in _OPTIONS.items() if key in keys)
        raise study.error(("design", key), f"a {kind} design has no such option. Remove it, or use kind = {kinds}.")
    if all(factor.count == 1 for factor in study.space.factors):
        raise study.error(("factors",), "every factor has one level, so there is nothing to compare. Add levels.")
    if study.mixture and kind not in ("optimal", "latin-hypercube", "screening", "table", "full"):
        raise study.error(("design", "kind"), f'a {kind} design makes no blends. Use "optimal" or "latin-hypercube".')
    if kind == "optimal" or (kind == "screening" and (study.space.constrained or study.mixture)):
        return optimal_design(study, repeats=by_hand or not study.has_target)
    design = _runnable(study, _from_the_catalogue(study, by_hand), by_hand)
    design = in_blocks(study, design) if (spec.blocks or 1) > 1 else design
    design.notes.extend(shortfall(study, design))
    return design


def _from_the_catalogue(study: Study, by_hand: bool) -> Design:
    spec = study.design
    if spec.kind == "full":
        design = _full(study)
    elif spec.kind == "table":
        design = read_design(study)
    elif spec.kind == "orthogonal-array":
        design = orthogonal_array(study, {each.name: _levels(each, spec.levels or 2) for each in study.space.factors})
    elif spec.kind == "latin-hypercube":
        design = space_filling(study)
    elif spec.kind in _SURFACES:
        design = _surface(study)
    elif spec.kind == "screening" and not _is_plain_two_level(study):
        design = d_optimal(study, {factor.name: _levels(factor, 2) for factor in study.space.factors})
        design.notes.append("Chosen for D-optimality of the main effects. Interactions are not estimated.")
    else:
        design = _two_level(study)
    if spec.center_points and spec.kind not in _SURFACES:
        return _with_centre(study, design, by_hand)
    if by_hand and spec.center_points > 1:  # a surface's design has one already
        middle = [
            np.sort(design.levels[each.name])[len(design.levels[each.name]) // 2] if _curved(each) else None
            for each in study.space.factors
        ]
        centres = [
            row
            for row in range(len(design))
            if all(at in (None, own) for at, own in zip(middle, design.setting(row).values(), strict=True))
        ]
        return replace(design, cells=np.vstack([design.cells, *[design.cells[centres]] * (spec.center_points - 1)]))
    return design


def _levels(factor: Factor, count: int) -> list[Level]:
    """A factor's own levels, or `count` spread over its range."""
    spread = (factor.between(factor.low, factor.high, i / (count - 1)) for i in range(count))
    return factor.levels or list(dict.fromkeys(spread))


def _is_plain_two_level(study: Study) -> bool:
    two = all(factor.count <= 2 for factor in study.space.factors)
    return two and not study.space.constrained and study.design.runs is None


def _full(study: Study) -> Design:
    levels = {factor.name: _levels(factor, study.design.levels or 2) for factor in study.space.factors}
    sizes = [len(values) for values in levels.values()]
    count = math.prod(sizes)
    if count > MAX_SETTINGS:
        instead = 'kind = "screening" or "latin-hypercube"'
        if max(sizes) == 2:
            instead = f'kind = "fractional" with {twolevel.options(sizes.count(2))}'
        raise study.error(
            ("factors",),
            f"the full factorial has {count:,} settings, and the limit is {MAX_SETTINGS:,}. "
            f"Under [design], use {instead}.",
        )
    cells, stride = np.empty((count, len(sizes)), np.min_scalar_type(max(sizes))), 1
    for i, size in enumerate(sizes):
        cells[:, i], stride = np.arange(count) // stride % size, stride * size
    return Design(levels, cells, [f"Full factorial, {' × '.join(map(str, sizes))}: no effects are aliased."])


def _two_level(study: Study) -> Design:
    levels = {factor.name: _levels(factor, 2) for factor in study.space.factors}
    for name, values in levels.items():
        if len(values) > 2:
            raise study.error(
                ("factors", name),
                f"a {study.design.kind} design takes two levels, and this has {len(values)}. "
                'Keep two, or use kind = "screening" or "full".',
            )
    names = [name for name, values in levels.items() if len(values) == 2]
    if study.design.kind == "plackett-burman":
        matrix = twolevel.fold(study, names, twolevel.plackett_burman(study, names))
        partly = "are free of" if study.design.foldover is True else "can be partly aliased with"
        notes = [f"Plackett-Burman: main effects are orthogonal, and {partly} two-factor interactions."]
    else:
        if study.design.kind == "screening":
            matrix = regular.signs(regular.smallest_fraction(len(names), 4) or ())
        else:
            matrix = twolevel.fold(study, names, twolevel.fractional(study, names))
        notes = twolevel.describe_fraction(names, matrix)
    cells = np.zeros((len(matrix), len(levels)), np.int32)
    cells[:, [len(values) == 2 for values in levels.values()]] = matrix > 0
    return Design(levels, cells, notes)


def _at(study: Study, factor: Factor, coded: float) -> Level:
    """A numeric factor's value at a coded position. Two levels stand for the ends of a range."""
    if not factor.levels:
        return factor.between(factor.low, factor.high, (coded + 1) / 2, digits=6)
    ordered = sorted(factor.levels)
    if coded in (-1, 1) or (coded == 0 and len(ordered) == 3):
        return ordered[{-1: 0, 0: 1, 1: -1}[int(coded)]]
    if len(ordered) > 3:
        raise study.error(("factors", factor.name), "this design sets its own levels. Give a range with low and high.")
    ends = factor.spec.model_copy(update={"levels": None, "low": ordered[0], "high": ordered[-1]})
    return _at(study, Factor(factor.name, ends, ordered[0], ordered[-1]), coded)


def _curved(factor: Factor) -> bool:
    return factor.numeric and factor.count > 1


def _surface(study: Study) -> Design:
    """The design in the numeric factors. But for a screening, it is repeated for each combination of the others."""
    numeric = [factor for factor in study.space.factors if _curved(factor)]
    levels = {factor.name: factor.levels or [] for factor in study.space.factors}
    crossed = {factor.name: len(levels[factor.name]) for factor in study.space.factors if not _curved(factor)}
    is_screening = study.design.kind == "definitive-screening"
    further = sum(crossed.values()) - len(crossed) if is_screening and numeric else 0
    coded, spare = np.hsplit(_SURFACES[study.design.kind](study, len(numeric) + further), [len(numeric)])
    if further:
        order = np.argsort(~np.hstack([coded, spare]).any(axis=1), kind="stable")  # the centre last
        coded, spare, crossed = coded[order], spare[order], dict.fromkeys(crossed, 1)
    copies = math.prod(crossed.values())
    if copies * len(coded) > MAX_SETTINGS:
        raise study.error(("factors",), f'{copies * len(coded):,} settings are too many. Use kind = "screening".')
    columns = {}
    for factor, column in zip(numeric, coded.T, strict=True):
        positions, codes = np.unique(column, return_inverse=True)
        levels[factor.name] = [_at(study, factor, float(position)) for position in positions]
        if len(set(levels[factor.name])) < len(positions):
            raise study.error(
                ("factors", factor.name),
                f"this design needs {len(positions)} distinct values. Widen the range, or write its ends as decimals.",
            )
        columns[factor.name] = np.tile(codes, copies)
    rows = np.arange(copies * len(coded)) // len(coded)
    for name, size in crossed.items():
        rows, columns[name] = np.divmod(rows, size)
    fitted = "main effects and curvature" if is_screening else "a quadratic surface"
    design = Design(levels, np.column_stack([columns[name] for name in levels]), [f"It supports {fitted}."])
    return with_categories(study, design, spare) if further else design


def _with_centre(study: Study, design: Design, by_hand: bool) -> Design:
    """Add the centre of the numeric factors, at each combination of the others that the design has."""
    levels, centres = dict(design.levels), design.cells.astype(np.int32)
    for i, factor in enumerate(study.space.factors):
        if _curved(factor):
            middle = _at(study, factor, 0) if len(levels[factor.name]) == 2 else None
            if middle is None or middle in levels[factor.name]:
                raise study.error(
                    ("design", "center_points"),
                    f"{factor.name} needs two levels with room for a value between them.",
                )
            levels[factor.name], centres[:, i] = [*levels[factor.name], middle], 2
    if levels == design.levels:
        raise study.error(("design", "center_points"), "no factor is numeric, so there is no centre. Remove this.")
    notes, copies = list(design.notes), int(study.design.center_points) if by_hand else 1
    if study.design.center_points > copies:
        notes.append("The centre is one setting, replicated like the others: copies would meet the same seeds.")
    return Design(levels, np.vstack([design.cells, *[np.unique(centres, axis=0)] * copies]), notes)


def _runnable(study: Study, design: Design, by_hand: bool) -> Design:
    """Leave out repeated and forbidden settings."""
    cells, notes = design.cells, list(design.notes)
    if study.design.kind != "full" and not by_hand:
        first = np.sort(np.unique(cells, axis=0, return_index=True)[1])
        if len(first) < len(cells):
            notes.append(
                f"{len(cells) - len(first):,} repeated settings are run once: copies would meet the same seeds."
            )
        cells = cells[first]
    if study.space.constrained or study.mixture:
        allowed = np.array([study.space.allows(setting) for setting in Design(design.levels, cells)], bool)
        if allowed.sum() < 2:
            raise study.error(("forbidden",), "this leaves fewer than two settings of the design. Allow more.")
        if not allowed.all():
            notes.append(
                f"Settings that are forbidden, or beyond a range's dependent end, are left out: {(~allowed).sum():,}. "
                "That can alias further effects."
            )
        cells = cells[allowed]
    return Design(design.levels, cells, notes)
