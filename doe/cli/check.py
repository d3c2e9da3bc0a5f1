from datetime import timedelta
from pathlib import Path
from statistics import mean
from typing import TYPE_CHECKING

from typer import Exit

import doe
from userfiles.printable import printable

from . import options

if TYPE_CHECKING:
    from ..check.trial import Trial

_NEARLY_FULL = 0.99
"""Output that fills this share of what is kept was probably cut."""
_FEW_SECONDS, _LONGEST_SHOWN = 5, 1e12
"""The seconds between which an estimated duration is given as a number."""
_QUICKEST_RUN = 1e-4
"""Seconds that a run is taken to cost at least."""


def check(study: options.StudyName, jobs: options.Jobs = None, data: options.Data = None) -> None:
    """Try a study's target: one call in full, a few tests, and the study's likely duration."""
    from ..comparison.picks import with_picks_read
    from ..study.instances import find_instances
    from .terminal import note, wrapped

    loaded = doe.load_study(study)
    if loaded.algorithms is None:
        if not (tried := _try(loaded, jobs, data)):
            raise Exit(1)
        _show_durations(*tried)
        return
    loaded, trials = with_picks_read(loaded, find_instances(loaded, data)), []
    for remark in loaded.origin.notes:
        note(wrapped(remark))
    for name, own in loaded.of_each_algorithm().items():
        print(printable(f"{name}\n{'-' * len(name)}"))
        trials.append(_try(own, jobs, data))
        print()
    worked = [each for each in trials if each]
    if len(worked) < len(trials):
        raise Exit(1)
    runs = len(worked[0][0].instances) * loaded.replications
    duration = _duration(sum(runs * mean(trial.seconds) / lanes for trial, lanes in worked))
    print(wrapped(f"`doe compare`: {runs:,} runs of each algorithm, {duration} if all take as long as these."))


def _try(study: "doe.Study", jobs: int | None, data: Path | None) -> "tuple[Trial, int] | None":
    """The trial and the number of jobs, unless the first call fails."""
    from ..check.trial import SHOWN_OUTPUT, Trial
    from ..execution.arguments import advice_on
    from ..execution.capacity import choose_jobs
    from ..study.checks import study_notes, two_replications
    from .terminal import note, wrapped

    for remark in study_notes(study) + two_replications(study) * (study.origin.algorithm is None):
        note(wrapped(remark))
    with Trial(study, data) as trial:
        lanes = choose_jobs(study, jobs, False, lambda remark: note(wrapped(remark)))
        call = trial.first()
        outcome, output = call.outcome, (call.outcome.output or "").rstrip()
        print(printable(f"The call, from {study.folder}:\n  {call.text}\n"))
        cut = f" (the last {SHOWN_OUTPUT:,} bytes)" if len(output) > _NEARLY_FULL * SHOWN_OUTPUT else ""
        print(printable(f"Its output{cut}:\n{output}\n") if output else "It printed nothing.\n")
        if outcome.status != "ok":
            print(wrapped(f"The run failed ({outcome.message}). {advice_on(study, outcome.message or '')}"))
            return None
        read = [f"{name} = {value:.12g}" for name, value in call.responses.items()]
        read += [f"seconds = {outcome.seconds:.3g}", *([f"a trace of {call.steps} steps"] if call.steps else [])]
        print(printable(f"Read from it: {', '.join(read)}\n"), flush=True)
        for test in (trial.seeds, trial.at_once):
            found = test()
            for line in (*found.passed, *(f"Warning: {warning}" for warning in found.warnings)):
                print(wrapped(line), flush=True)
    return trial, lanes


def _duration(seconds: float) -> str:
    if seconds < _FEW_SECONDS:
        return "a few seconds"
    return f"about {timedelta(seconds=round(min(seconds, _LONGEST_SHOWN)))} (h:mm:ss)"


def _show_durations(trial: "Trial", lanes: int) -> None:
    from ..factorial.size import in_words
    from .terminal import wrapped

    study, each = trial.study, mean(trial.seconds) / lanes
    if trial.design is None:
        lines = [f"`doe run` cannot run this study: {trial.no_design}"]
    else:
        size, runs = in_words(len(trial.design), len(trial.instances), study.replications), trial.design_runs
        size += ", the follow-up" * bool(study.analysis.follow_up)
        lines = [f"`doe run`: {size}, and the confirmation: {runs:,} runs, {_duration(runs * each)}."]
    if study.time and not study.budget:
        runs = round(study.time * lanes / max(mean(trial.seconds), _QUICKEST_RUN))
        lines.append(f"`doe tune`: the study's time of {study.time:,g} s allows up to {runs:,} runs.")
    else:
        budget = study.budget or 500
        lines.append(f"`doe tune --budget {budget}`: {_duration(budget * each)}.")
    lines.append(
        f"That is with --jobs {lanes}, if all runs take as long as these {len(trial.seconds)} on the first instance."
    )
    print("", *map(wrapped, lines), sep="\n")
