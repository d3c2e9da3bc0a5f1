from typing import Annotated

from typer import Option

import doe

from . import options


def tune(
    study: options.StudyName,
    budget: Annotated[int | None, Option(metavar="RUNS", help="The most runs to do. [default: the study's]")] = None,
    out: options.Out = None,
    jobs: options.Jobs = None,
    replications: Annotated[int | None, Option(metavar="R", min=2, help="Fresh runs that confirm the pick.")] = None,
    seed: options.Seed = None,
    data: options.Data = None,
    dask: options.Dask = None,
    retry_failed: options.RetryFailed = False,
    keep_going: options.KeepGoing = False,
) -> None:
    """Search the factors' ranges within a budget of runs.

    The same command again resumes. Results go to NAME-tuning unless --out is given.
    """
    from ..factorial.driver import default_folder
    from .terminal import reporting, show_result

    loaded = doe.load_study(study)
    folder = out or default_folder(loaded, "tuning")
    with reporting(loaded, data) as observer:
        result = doe.tune(
            loaded,
            folder,
            budget=budget,
            confirmation=replications,
            seed=seed,
            jobs=jobs,
            data=data,
            dask=dask,
            retry_failed=retry_failed,
            keep_going=keep_going,
            observer=observer,
        )
    show_result(result, folder)
