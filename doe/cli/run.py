from typing import Annotated

from typer import Option

import doe

from . import options


@options.with_running_options
def run(
    study: options.StudyName,
    running: options.Running,
    replications: options.Replications = None,
    follow_up: Annotated[
        int | None,
        Option(metavar="RUNS", min=0, help="Spend up to so many further runs on the settings that could be the best."),
    ] = None,
) -> None:
    """Run a study's design, test the effects and pick a setting.

    The same command again resumes. Results go to NAME-results unless --out is given.
    """
    from ..factorial.driver import run_study
    from .progress import reporting
    from .terminal import exit_if_beyond_limits

    loaded = (
        doe.load_study(study).replace(replications=replications, seed=running.seed).with_analysis(follow_up=follow_up)
    )
    with reporting(loaded, running) as chosen:
        result = run_study(loaded, chosen)
    exit_if_beyond_limits(result)
