import doe

from . import options


def run(
    study: options.StudyName,
    out: options.Out = None,
    jobs: options.Jobs = None,
    replications: options.Replications = None,
    seed: options.Seed = None,
    data: options.Data = None,
    dask: options.Dask = None,
    retry_failed: options.RetryFailed = False,
    keep_going: options.KeepGoing = False,
) -> None:
    """Run a study's design, test the effects and pick a setting.

    The same command again resumes. Results go to NAME-results unless --out is given.
    """
    from ..factorial.driver import default_folder
    from .terminal import reporting, show_result

    loaded = doe.load_study(study)
    folder = out or default_folder(loaded, "results")
    with reporting(loaded, data) as observer:
        result = doe.run(
            loaded,
            folder,
            jobs=jobs,
            replications=replications,
            seed=seed,
            data=data,
            dask=dask,
            retry_failed=retry_failed,
            keep_going=keep_going,
            observer=observer,
        )
    show_result(result, folder)
