"""Dividing a design's settings into blocks, with the least confounding."""

from dataclasses import replace

import numpy as np

from userfiles.errors import listing
from userfiles.formula import term_text

from ..study.definition import Study
from .matrix import Design
from .model import independent
from .quality import design_matrix, widest_terms

_MOST_SETTINGS = 5000
_WORK, _MOST_STARTS, _GENERATORS_TRIED = 3e7, 40, 300
_WEIGHT_OF_AN_ORDER = 1000.0
"""A main effect counts so many times as much as a square or a pair."""


def in_blocks(study: Study, design: Design) -> Design:
    """Settings change places until the blocks' totals of the model's columns are least (Nguyen, 2001)."""
    count, size = study.design.blocks or 1, len(design)
    if not 2 * count <= size <= _MOST_SETTINGS:
        remedy = (
            f"Give {max(size // 2, 1)} at most" if size < 2 * count else f"The limit is {_MOST_SETTINGS:,} settings"
        )
        raise study.error(("design", "blocks"), f"{size:,} settings cannot go into {count} blocks. {remedy}.")
    basis, matrix = design_matrix(study, design, widest_terms(study, design))
    kept, columns = independent(matrix)
    terms, rng = [basis.owners[k] for k in kept][1:], np.random.default_rng(study.seed)
    weighted = columns[:, 1:] * np.sqrt([_WEIGHT_OF_AN_ORDER if len(term) == 1 else 1 for term in terms])

    def confounding(blocks: np.ndarray) -> float:
        return round(float(np.square(np.eye(count)[blocks].T @ weighted).sum()), 6)

    starts = [rng.permutation(size) % count for _ in range(int(np.clip(_WORK / size**2 / len(terms), 1, _MOST_STARTS)))]
    if regular := _by_generators(matrix[:, [len(term) == 1 for term in basis.owners]], count, rng):
        starts.insert(0, min(regular, key=confounding))
    blocks = min((_interchanged(weighted, each, count) for each in starts), key=confounding)
    blocks = np.unique(blocks, return_index=True)[1].argsort().argsort()[blocks]
    indicators = np.eye(count)[blocks] / np.sqrt(np.bincount(blocks))
    shares, order = np.square(indicators.T @ columns[:, 1:]).sum(axis=0), np.argsort(blocks, kind="stable")
    lost = listing(
        dict.fromkeys(term_text(term) for term, share in zip(terms, shares, strict=True) if share > 1 - 1e-9)
    )
    partly = shares[shares < 1 - 1e-9].max(initial=0)
    said = [f"are confounded with {lost}"] * bool(lost) + [
        f"take up to {partly:.0%} of what is known of a term"
    ] * bool(partly > 0.005)
    note = f"The {count} blocks {', and '.join(said) or 'are orthogonal to the model'}."
    return replace(design, cells=design.cells[order], blocks=blocks[order] + 1, notes=[*design.notes, note])


def _by_generators(mains: np.ndarray, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """The classical divisions of a two-level design: by the signs of some interactions."""
    signs, bits = np.isclose(mains, -1), count.bit_length() - 1
    if count != 2**bits or not np.allclose(np.abs(mains), 1):
        return []
    words = rng.random((_GENERATORS_TRIED, signs.shape[1], bits)) < 0.6
    found = (signs.astype(int) @ words % 2) @ 2 ** np.arange(bits)
    return [each for each in found if not np.ptp(np.bincount(each, minlength=count))]


def _interchanged(columns: np.ndarray, blocks: np.ndarray, count: int) -> np.ndarray:
    blocks, lengths, rows = blocks.copy(), np.square(columns).sum(axis=1), np.arange(len(blocks))
    products, is_changed = columns @ (columns.T @ np.eye(count)[blocks]), True  # of each row with each block's totals
    while is_changed:
        is_changed = False
        for i in rows.tolist():
            own, inner = blocks[i], columns @ columns[i]
            rises = products[:, own] - products[i, own] + products[i, blocks] - products[rows, blocks]
            rises = np.where(blocks == own, 0, rises + lengths + lengths[i] - 2 * inner).round(7)
            if rises[j := int(rises.argmin())] < 0:
                moved = columns @ columns[j] - inner
                products[:, own] += moved
                products[:, blocks[j]] -= moved
                blocks[i], blocks[j], is_changed = blocks[j], own, True
    return blocks
