"""A response's value in each run, and the notes on those that have none of their own."""

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing
from userfiles.limits import Limit

from ..formats import number
from ..model.strata import Sample
from ..model.transform import POWERS, Transform, box_cox, check_transform
from ..tables.load.values import column_of, numeric_column
from .runs import Experiment


def note_dropped(frame: pd.DataFrame, dropped: np.ndarray, column: str, notes: list[str]) -> None:
    if dropped.any():
        places = f"{frame.index.name or 'row'} {listing(frame.index[dropped], 5)}"
        notes.append(f"Dropped {dropped.sum():,} of {len(frame):,} rows with no value in {column} ({places}).")


def scoring_notes(name: str, scores: np.ndarray, status: pd.Series, unscored: bool = True) -> list[str]:
    """What became of the runs that failed or timed out: those with a score, and the `unscored` too."""
    notes = []
    for state, words in (("timeout", "timed out"), ("failed", "failed")):
        values = scores[(status == state).to_numpy()]
        if len(values) and not np.isnan(values).all():
            least, most = number(np.nanmin(values)), number(np.nanmax(values))
            counted = least if least == most else f"{least} to {most}"
            notes.append(f"{len(values):,} of {len(scores):,} runs {words}, and count as {counted} in {name}.")
    if unscored and (count := int((np.isnan(scores) & status.isin(["failed", "timeout"]).to_numpy()).sum())):
        notes.append(
            f"{count:,} of {len(scores):,} runs failed or timed out, and have no score. A setting that fails "
            "significantly more than the others is ruled out; the rest are compared on the runs that they finished."
        )
    return notes


def run_scores(experiment: Experiment, name: str, notes: list[str], limit: Limit | None = None) -> np.ndarray:
    """With a `limit`, as they count towards that."""
    frame, column, penalties = experiment.frame, column_of(experiment.frame, name), experiment.penalties
    values, status = numeric_column(experiment.table, column, experiment.failed, notes), experiment.status
    values = penalties.for_limit(limit, values, status) if limit else penalties.scores(column, values, status)
    note_dropped(frame, np.isnan(values) & ~experiment.failed, column, notes)
    notes += scoring_notes(name if column == name else "ARPE and RPE", values, experiment.status)
    sign, scored = -1 if experiment.goals[name] else 1, experiment.failed & ~np.isnan(values)
    finished = values[~experiment.failed & ~np.isnan(values)]
    if scored.any() and len(finished) and np.median(sign * values[scored]) < np.median(sign * finished):
        counted = f"{column} = {number(np.median(values[scored]))}"
        notes.append(
            f"Failed runs count as {counted}, which is better than most finished runs, so failing is rewarded. "
            "Give them a worse value."
        )
    for covariate in experiment.covariates:
        missing = np.isnan(numeric_column(experiment.table, covariate, experiment.failed))
        note_dropped(frame, missing & ~np.isnan(values), covariate, notes)
        values = np.where(missing, np.nan, values)
    if np.isnan(values).all():
        raise InputError(f"{experiment.table}: the response {column!r} has no values. Choose another column.")
    return _within_reach(values, column, notes)


def covariate_values(experiment: Experiment, rows: np.ndarray) -> dict[str, np.ndarray]:
    frame, found = experiment.frame, {}
    for name in experiment.covariates:
        if name in (*experiment.factors, *experiment.roles.names, column_of(frame, next(iter(experiment.goals)))):
            raise InputError(f"{name!r} is given two roles. A covariate is a further measurement of each run.")
        if experiment.roles.whole_plots:
            raise InputError("A split plot cannot be analysed with a covariate. Leave out one of the two.")
        found[name] = numeric_column(experiment.table, name, experiment.failed)[rows]
        if not np.ptp(found[name]) > 1e-12 * np.abs(found[name]).max():
            raise InputError(f"{experiment.table}: the covariate {name!r} is the same in every run. Leave it out.")
    return found


def _within_reach(values: np.ndarray, name: str, notes: list[str]) -> np.ndarray:
    """Shrink stand-ins for infinity, such as 1e20. Beside them, rounding would wipe out every other difference."""
    sizes = np.abs(values[np.abs(values) > 0])
    if not len(sizes) or sizes.max() < 1e8 * sizes.min():
        return values
    sizes = np.unique(sizes)
    gaps = np.flatnonzero((sizes[1:] > 1e8 * sizes[:-1]) & (sizes[1:] >= 1e12))
    if not len(gaps):
        return values
    limit = 1e6 * sizes[gaps[0]]
    notes.append(
        f"{(np.abs(values) > limit).sum():,} values of {name} are {number(sizes[gaps[0] + 1])} or more in size, "
        f"far beyond all others, and count as {number(limit)}. They swamp the tests. If they stand for failed runs, "
        "mark those as failed."
    )
    return np.clip(values, -limit, limit)


def chosen_transform(
    experiment: Experiment, name: str, sample: Sample, rows: np.ndarray, notes: list[str]
) -> Transform | None:
    """The one that was asked for. `rows` says where in the table the sample's values stand."""
    wanted = experiment.transform
    check_transform(wanted)
    if wanted == "none":
        return None
    if experiment.normalize != "none":
        raise InputError(f"The runs can be normalised by {experiment.normalize} or transformed, not both. Remove one.")
    transform = Transform(POWERS.get(wanted, 0))
    for i in np.flatnonzero(transform.outside(sample.values))[:1].tolist():
        needed = "of 0 or more" if transform.power > 0 else "above 0"
        other = ", or use sqrt" if sample.values.min() == 0 else ""
        raise InputError(
            f"{experiment.table.place(rows[i], name)}: the value is {number(sample.values[i])}, and the {wanted} "
            f"transform needs values {needed}. Leave out the transform{other}."
        )
    if wanted != "box-cox":
        return transform
    transform = box_cox(sample, experiment.request(sample.layout))
    if transform.power == 1:
        notes.append(f"Box-Cox finds no power of {name} that fits significantly better, so it is analysed as it is.")
        return None
    return transform


def check_targets(experiment: Experiment) -> None:
    """A target value is in its response's own units."""
    first = next(iter(experiment.goals))
    for name in experiment.targets.keys() & experiment.goals.keys():
        for option in ("normalize", "transform")[: 1 + (name == first)]:
            if (value := getattr(experiment, option)) != "none":
                raise InputError(
                    f"{name} has a target value in its own units. Leave out {experiment.option(option, value)}."
                )
