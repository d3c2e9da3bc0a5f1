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
    augment: options.Augment = None,
    ranges: options.Ranges = None,
) -> None:
    """Run a study's design, test the effects and pick a setting.

    The same command again resumes. Results go to NAME-results unless --out is given.
    """
    from ..factorial.driver import run_study
    from ..study.ranges import with_ranges
    from .progress import reporting
    from .terminal import exit_if_beyond_limits

    loaded = with_ranges(doe.load_study(study), ranges or ()).replace(replications=replications, seed=running.seed)
    loaded = loaded.with_analysis(follow_up=follow_up)
    with reporting(loaded, running) as chosen:
        result = run_study(loaded, chosen, augment)
    exit_if_beyond_limits(result)
