from datetime import timedelta
from statistics import mean

from typer import Exit

import doe
from userfiles.printable import printable

from . import options


def check(study: options.StudyName, jobs: options.Jobs = None, data: options.Data = None) -> None:
    """Try a study's target: one call in full, a few tests, and the study's likely duration."""
    from ..execution.arguments import advice_on
    from ..execution.capacity import choose_jobs
    from ..factorial.size import in_words
    from ..study.checks import study_notes
    from ..trial import SHOWN_OUTPUT, Trial
    from .terminal import note, wrapped

    loaded = doe.load_study(study)
    for remark in study_notes(loaded):
        note(wrapped(remark))
    with Trial(loaded, data) as trial:
        lanes = choose_jobs(loaded, jobs, None, lambda remark: note(wrapped(remark)))
        call = trial.first()
        outcome, output = call.outcome, (call.outcome.output or "").rstrip()
        print(printable(f"The call, from {loaded.folder}:\n  {call.text}\n"))
        cut = f" (the last {SHOWN_OUTPUT:,} bytes)" if len(output) > 0.99 * SHOWN_OUTPUT else ""
        print(printable(f"Its output{cut}:\n{output}\n") if output else "It printed nothing.\n")
        if outcome.status != "ok":
            print(wrapped(f"The run failed ({outcome.message}). {advice_on(loaded, outcome.message or '')}"))
            raise Exit(1)
        read = [f"{name} = {value:.12g}" for name, value in call.responses.items()]
        print(printable(f"Read from it: {', '.join([*read, f'seconds = {outcome.seconds:.3g}'])}\n"), flush=True)
        for test in (trial.seeds, trial.at_once):
            found = test()
            for line in (*found.passed, *(f"Warning: {warning}" for warning in found.warnings)):
                print(wrapped(line), flush=True)

    def duration(runs: int) -> str:
        seconds = runs * mean(trial.seconds) / lanes
        return "a few seconds" if seconds < 5 else f"about {timedelta(seconds=round(min(seconds, 1e12)))} (h:mm:ss)"

    print()
    if trial.design is None:
        print(wrapped(f"`doe run` cannot run this study: {trial.no_design}"))
    else:
        size = in_words(len(trial.design), len(trial.instances), loaded.replications)
        print(
            wrapped(
                f"`doe run`: {size}, and the confirmation: {trial.design_runs:,} runs, {duration(trial.design_runs)}."
            )
        )
    budget = loaded.budget or 500
    if loaded.time and not loaded.budget:
        runs = round(loaded.time * lanes / max(mean(trial.seconds), 1e-4))
        print(wrapped(f"`doe tune`: the study's time of {loaded.time:,g} s allows up to {runs:,} runs."))
    else:
        print(wrapped(f"`doe tune --budget {budget}`: {duration(budget)}."))
    print(
        wrapped(
            f"That is with --jobs {lanes}, if all runs take as long as these {len(trial.seconds)} on the first "
            "instance."
        )
    )
