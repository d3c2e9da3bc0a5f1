"""Space-filling designs."""

from dataclasses import replace

import numpy as np

from ..study.definition import Study
from ..study.keys import MAX_SETTINGS
from ..study.schema import Level
from ..study.space import Factor
from .matrix import Design
from .model import Basis, usual_terms
from .region import Region, distinct
from .surfaces import latin_hypercube

_MOST_CONSTRAINED, _MOST_CLUSTERED = 20_000, 1000
_DRAWS_FOR_A_RUN, _LEAST_DRAWS = 15, 1500


def space_filling(study: Study) -> Design:
    """A Latin hypercube, if the study allows all of it."""
    factors, space = study.space.factors, study.space
    runs = study.design.runs or max(10 * len(factors), 20)
    most = (
        _MOST_CONSTRAINED if space.constrained or space.parts else min(MAX_SETTINGS, 2 * MAX_SETTINGS // len(factors))
    )
    if runs > most:
        raise study.error(("design", "runs"), f"{runs:,} is over the limit for these factors. Give {most:,} at most.")

    def value(factor: Factor, share: float) -> Level:
        if factor.levels:
            return factor.levels[int(share * len(factor.levels))]
        margin = 0.5 * factor.integer  # gives the two end values as many runs as the others
        return factor.between(factor.low - margin, factor.high + margin, share, digits=4 + len(str(runs)))

    shares = (latin_hypercube(runs, len(factors), study.seed) + 1) / 2
    settings = ({f.name: value(f, share) for f, share in zip(factors, row.tolist(), strict=True)} for row in shares)
    design = Design.from_settings(list(study.factors), settings)
    if space.parts or (space.constrained and not all(map(space.allows, design))):
        return _within_the_region(study, runs)
    return replace(design, notes=["It supports a fitted surface."])


def _within_the_region(study: Study, runs: int) -> Design:
    """The centres of as many clusters of allowed settings (Lekivetz and Jones, 2015). A large design is a sample."""
    from scipy.cluster.vq import vq

    basis = Basis(study, usual_terms(study, 1))
    region = Region(study, basis, rng := np.random.default_rng(study.seed))
    draws = max(_LEAST_DRAWS, runs * (_DRAWS_FOR_A_RUN if runs <= _MOST_CLUSTERED else 2))
    points, is_whole = np.empty(0), False
    if all(each.levels for each in basis.factors):
        points, is_whole = region.grid(region.levels(2, set()), draws)
    points = points if is_whole else rng.permutation(distinct(region.sample(draws)))
    if len(points) < 2:
        raise study.error(("forbidden",), "this leaves fewer than two settings of the design. Allow more.")
    notes = ["It fills the allowed region, and supports a fitted surface."]
    if len(points) < runs:
        notes.append(f"Only {len(points):,} different settings were found that are allowed.")
    elif runs <= _MOST_CLUSTERED:
        places = basis.matrix(points)[:, 1:]
        places = places / np.where(np.ptp(places, axis=0) > 0, np.ptp(places, axis=0), 1)
        centres = places[:runs]
        for _ in range(20):  # Lloyd's algorithm. SciPy's own k-means drops a cluster that becomes empty
            cluster = vq(places, centres)[0]
            sizes = np.bincount(cluster, minlength=runs)[:, None]
            sums = np.column_stack([np.bincount(cluster, column, runs) for column in places.T])
            centres = np.where(sizes, sums / np.maximum(sizes, 1), centres)
        nearest = vq(centres, places)[0]
        points = points[list(dict.fromkeys([*nearest.tolist(), *range(len(points))]))]
    return replace(Design.from_settings(list(study.factors), map(region.setting, points[:runs])), notes=notes)
