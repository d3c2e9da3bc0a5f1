from contextlib import suppress
from typing import Annotated

from typer import Option

import doe

from . import options


@options.with_running_options
def tune(
    study: options.StudyName,
    running: options.Running,
    budget: Annotated[int | None, Option(metavar="RUNS", help="The most runs to do. [default: the study's]")] = None,
    time: Annotated[str | None, Option(metavar="T", help="The most time to take, such as 90s, 30m or 2h.")] = None,
    replications: Annotated[int | None, Option(metavar="R", min=2, help="Fresh runs that confirm the pick.")] = None,
    stop_at: Annotated[float | None, Option(metavar="COST", help="End the search once a mean reaches this.")] = None,
    front: options.Front = False,
) -> None:
    """Search the factors' ranges within a budget of runs, or of time.

    The same command again resumes, and a larger budget goes on from the stored runs.
    Results go to NAME-tuning unless --out is given.
    """
    from ..results import best_so_far
    from ..session.request import folder_of
    from ..study.schema import duration
    from ..tuning.driver import tune_study
    from .progress import reporting
    from .terminal import exit_if_beyond_limits, wrapped

    try:
        seconds = None if time is None else duration(time)
    except ValueError as error:
        raise doe.InputError(f"--time: {error}") from None
    loaded = doe.load_study(study).replace(
        budget=budget, time=seconds, seed=running.seed, stop_at=stop_at, front=front or None
    )
    loaded = loaded.with_analysis(confirmation=replications)
    try:
        with reporting(loaded, running, loaded.time) as chosen:
            result = tune_study(loaded, chosen)
    except KeyboardInterrupt:
        with suppress(doe.InputError, doe.NoResultError):  # nothing was stored yet
            if best := best_so_far(folder_of(loaded, "tune", running.out)):
                print(wrapped(best))
        raise
    exit_if_beyond_limits(result)
