import doe

from . import options


@options.with_running_options
def run(study: options.StudyName, running: options.Running, replications: options.Replications = None) -> None:
    """Run a study's design, test the effects and pick a setting.

    The same command again resumes. Results go to NAME-results unless --out is given.
    """
    from ..factorial.driver import run_study
    from .progress import reporting
    from .terminal import exit_if_beyond_limits

    loaded = doe.load_study(study).replace(replications=replications, seed=running.seed)
    with reporting(loaded, running) as chosen:
        result = run_study(loaded, chosen)
    exit_if_beyond_limits(result)
