from typing import Annotated

from typer import Option

import doe

from . import options


@options.with_running_options
def tune(
    study: options.StudyName,
    running: options.Running,
    budget: Annotated[int | None, Option(metavar="RUNS", help="The most runs to do. [default: the study's]")] = None,
    replications: Annotated[int | None, Option(metavar="R", min=2, help="Fresh runs that confirm the pick.")] = None,
) -> None:
    """Search the factors' ranges within a budget of runs.

    The same command again resumes. Results go to NAME-tuning unless --out is given.
    """
    from ..tuning.driver import tune_study
    from .progress import reporting

    loaded = doe.load_study(study).replace(budget=budget, seed=running.seed).with_analysis(confirmation=replications)
    with reporting(loaded, running) as chosen:
        tune_study(loaded, chosen)
