"""A design as a sheet of runs to make by hand."""

from dataclasses import replace

import numpy as np

from ..study.definition import Study
from . import build_design
from .matrix import Design

MOST_BY_HAND = 20_000
COMPLETE_BLOCKS = "Each block has every setting."


def run_sheet(study: Study) -> Design:
    """Every replicate, in random order within its block. Where they divide evenly, each block has whole replicates."""
    count, replicates = study.design.blocks or 1, study.replications
    is_complete = replicates % count == 0
    design = build_design(
        study.replace(design=study.design.model_copy(update={"blocks": None})) if is_complete else study, by_hand=True
    )
    if len(design) * replicates > MOST_BY_HAND:
        raise study.error(
            ("replications",),
            f"{len(design):,} settings × {replicates:,} replications are over the limit of {MOST_BY_HAND:,} runs by "
            "hand. Use fewer replications, or a smaller design.",
        )
    replicate, rows = np.divmod(np.arange(len(design) * replicates), len(design))
    blocks = 1 + replicate * count // replicates if design.blocks is None else design.blocks[rows]
    order = np.lexsort([np.random.default_rng(study.seed).random(len(rows)), blocks])
    notes = [*design.notes, *[COMPLETE_BLOCKS] * (is_complete and count > 1)]
    return replace(design, cells=design.cells[rows[order]], blocks=blocks[order] if count > 1 else None, notes=notes)
