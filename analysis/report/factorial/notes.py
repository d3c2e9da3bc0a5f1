"""Notes on a response whose result needs care."""

import numpy as np

from userfiles.errors import listing

from ...model.checks import scales_differ
from ...model.response import ResponseAnalysis
from ...model.significance import ALPHA
from ...model.transform import Transform
from ...verdict.pick import Pick
from ...verdict.runs import Experiment


def note_kinds_of_instance(result: ResponseAnalysis, descriptions: list[str]) -> None:
    crossed = result.table[~result.table["term"].isin([*map(result.fit.model.name, result.tests), *descriptions])]
    if len(varying := crossed["term"][(crossed["p"] < ALPHA) & crossed["term"].str.contains(":")]):
        result.notes.append(
            f"The best level may differ from one kind of instance to another ({listing(varying)} is significant). "
            "The pick is the best on average."
        )


def note_transform(result: ResponseAnalysis, better: Transform | None, experiment: Experiment) -> None:
    if better:
        result.notes.append(
            f"Box-Cox suggests analysing {better.of(result.name)}: use {experiment.option('transform', better.option)}."
            " The pick then follows typical runs, and not the mean."
        )


def note_scales(result: ResponseAnalysis, values: np.ndarray, instance: np.ndarray, experiment: Experiment) -> None:
    if ratio := scales_differ(values, instance):
        result.notes.append(
            f"The scale of {result.name} differs {ratio:,.0f}-fold among instances, so a few of them decide every "
            f"mean. Put them on one scale, by gap or by rank: {experiment.option('normalize', 'gap')}."
        )


def note_surface(result: ResponseAnalysis, pick: Pick) -> None:
    if result.layout.surface and not (result.constant or result.surface_fits or result.layout.sweep):
        result.notes.append(
            "The fitted surface is too rough, or has too few settings, to be followed between them. "
            "The pick keeps to values that were run; `doe tune` searches further."
        )
    if result.surface_fits and result.lacks_fit:
        result.notes.append(
            "The quadratic surface misses the settings' means by more than their noise (lack of fit), so its "
            "optimum is only approximate. `doe tune` searches further."
        )
    for factor in result.layout.factors:
        between = factor.name in pick.parameters and pick.parameters[factor.name] not in factor.levels
        if between and factor.whole:
            result.notes.append(f"{factor.name} is rounded to a whole number, like its levels.")
        elif between and all(isinstance(level, int) for level in factor.levels):
            result.notes.append(f"The best {factor.name} lies between its levels. Round it if it must be whole.")
