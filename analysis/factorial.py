"""From a tidy table of runs to an `Analysis`."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from userfiles.errors import InputError, listing

from .experiment import Experiment, analyze_experiment, column_of, note_dropped
from .models.error_terms import Roles
from .models.layout import label
from .result import Analysis
from .tables.reading import find_column, guess_factors, source
from .verdict.objective import PENALTY, Penalties, run_times
from .verdict.pick import Rules


def analyze(
    frame: pd.DataFrame,
    response: str | Sequence[str] | Mapping[str, str],
    *,
    factors: Sequence[str] | None = None,
    block: str | None = None,
    paired: str | None = None,
    instance: str | None = None,
    order: int = 2,
    maximize: bool = False,
    normalize: str = "none",
    best_known: str | None = None,
    surface: bool | None = None,
    log: Collection[str] = (),
    run_only: bool = False,
    timeout: float | None = None,
    penalty: float = PENALTY,
    failure: Mapping[str, float] | None = None,
) -> Analysis:
    """Test the factors' effects on each response, and pick a setting by the first.

    Args:
        frame: A row for each run. If it has a `status` column, `failed` and `timeout` mark failures.
        response: Columns to analyse, or a mapping from each to "minimize" or "maximize". "ARPE" and
            "RPE" are computed from an `error` column if there are no columns of those names.
        factors: By default, all other columns that can be factors.
        block: A classical additive block.
        paired: The seed or replication that settings share. Each term then has its own error.
        instance: The problem instance. Adds the test of whether an effect holds across instances.
        order: The most factors in one interaction.
        maximize: Whether higher is better, for responses given without a mapping.
        normalize: "gap" or "rank" puts instances on one scale.
        best_known: A column with each instance's best value for "gap"; by default the best observed.
        surface: Whether to fit numeric factors with a quadratic surface. By default only where
            their levels could not be analysed one by one.
        log: Factors that a surface takes on a log scale.
        run_only: Pick only among the settings that were run.
        timeout: The runs' time limit. A run that timed out then has a run time of `penalty` times this.
        penalty: See `timeout`.
        failure: For each response, what a run that failed or timed out counts as.
    """
    if not isinstance(order, int) or order < 1:
        raise InputError(f"The order is {order!r}. Give 1 for main effects, 2 to add pairs, and so on.")
    frame = frame.rename(columns=str)
    goals = _goals(frame, response, maximize)
    block, paired, instance, best_known = (
        None if name is None else find_column(frame, name) for name in (block, paired, instance, best_known)
    )
    groupings = [name for name in (block, paired, instance) if name]
    taken = [
        *dict.fromkeys(column_of(frame, name) for name in goals),
        *groupings,
        *filter(None, [best_known]),
    ]
    notes: list[str] = []
    if factors is None:
        names = guess_factors(frame, taken, notes)
    else:
        names = [find_column(frame, name) for name in ([factors] if isinstance(factors, str) else factors)]
    for name in {*names, *groupings}:
        if (names + taken).count(name) > 1:
            raise InputError(f"The column {name!r} is given two roles. Name it once only.")

    complete = frame[names + groupings].notna()
    if not complete.all(axis=None):
        lacking = listing(complete.columns[~complete.all()])
        note_dropped(frame, ~complete.all(axis=1).to_numpy(), lacking, notes)
        frame = frame[complete.all(axis=1)]
    _check_levels(frame, names, notes)

    if paired and block and not instance:
        block, instance = None, block
    experiment = Experiment(
        frame=frame,
        status=frame["status"] if "status" in frame and "status" not in names else pd.Series("", frame.index),
        factors=names,
        goals=goals,
        roles=Roles(block, paired, instance),
        order=order,
        normalize=normalize,
        best_known=best_known,
        surface=surface,
        log=[find_column(frame, name) for name in log],
        penalties=Penalties(
            timed=run_times(list(goals)) if timeout is not None else ("seconds",),
            timeout=timeout,
            penalty=penalty,
            failure={find_column(frame, name): value for name, value in (failure or {}).items()},
        ),
        rules=Rules(run_only=run_only),
    )
    return analyze_experiment(experiment, notes)


def _goals(frame: pd.DataFrame, response: str | Sequence[str] | Mapping[str, str], maximize: bool) -> dict[str, bool]:
    if not isinstance(response, Mapping):
        names = [response] if isinstance(response, str) else response
        response = dict.fromkeys(names, "maximize" if maximize else "minimize")
    if not response:
        raise InputError(f"Name a response to analyse, from: {listing(frame.columns)}.")
    goals = {}
    for name, goal in response.items():
        if goal not in ("minimize", "maximize"):
            raise InputError(f"The goal of {name!r} is {goal!r}. Give 'minimize' or 'maximize'.")
        derived = column_of(frame, name) != name
        goals[name if derived else find_column(frame, name)] = goal == "maximize" and not derived
    return goals


def _check_levels(frame: pd.DataFrame, names: list[str], notes: list[str]) -> None:
    if frame.empty or not names:
        raise InputError(f"{source(frame)} has no complete rows or no factors. Check the columns named.")
    for name in names:
        levels = frame[name].unique().tolist()
        if len(levels) < 2:
            raise InputError(
                f"{source(frame)}: the factor {name!r} has one level only, {label(levels[0])}, so its effect "
                "cannot be measured. Leave it out of the factors."
            )
        texts = [level for level in levels if isinstance(level, str)]
        if len({text.strip().casefold() for text in texts}) < len(texts):
            notes.append(
                f"Some levels of {name} differ only in case or spaces, and count as different: {listing(texts)}."
            )
        elif 0 < len(texts) < len(levels) and not isinstance(frame[name].dtype, pd.CategoricalDtype):
            notes.append(f"{name} has text among its numbers ({listing(texts)}), taken as further levels.")
