"""From a designed study's store to its analysis."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from userfiles.output import Output

from ..analysis_loader import analysis
from ..errors import NoResultError
from ..session.methods import design_methods
from ..store.frames import failure_reasons
from ..study.definition import Study
from .confirmation import against_baseline, confirmed
from .experiment import design_notes, experiment_of
from .fresh import FollowUpSource, RunFresh
from .next_step import Advisor
from .plans import Plans
from .size import follow_up_offer
from .stored import StoredStudy


def analyze_study(
    stored: StoredStudy,
    output: Output,
    response: Sequence[str] = (),
    run: RunFresh | None = None,
    data: Path | None = None,
) -> analysis.Analysis:
    """Write runs.csv, and analyse the runs. `run` is asked to run settings on fresh seeds."""
    with output.writing() as files:
        analysis.write_csv(files, "runs.csv", stored.runs)
    result = confirmed_analysis(stored, response, run)
    if not stored.unfinished_notes and (result.followed is None or result.followed.finished):
        advisor = Advisor(stored.study, stored.store.path.parent, stored.plan, stored.design, data=data)
        result = replace(result, next_step=advisor.next_step(result))
    pick, methods = result.pick, design_methods(stored, stored.plan, result.pick.parameters)
    pick = replace(pick, parameters=stored.study.plain(pick.parameters), fixed=stored.study.plain(pick.fixed))
    return replace(result, pick=pick, methods=methods, inputs=output.inputs, study_folder=output.study)


def confirmed_analysis(
    stored: StoredStudy, response: Sequence[str] = (), run: RunFresh | None = None
) -> analysis.Analysis:
    """The pick has its levels as the store knows them."""
    plans = Plans(stored, next(iter(response), None))
    source = FollowUpSource(stored, plans, run) if plans.size and (run or plans.kept) else None
    result = analyze_runs(stored, response, run_only=False, is_running=bool(run), follow_up=source)
    if run:
        plans.end()
    result.notes.extend(_follow_up_notes(stored.study, plans, is_used=source is not None))
    if result.followed and result.followed.runs > plans.size:
        result.notes.append("The stored follow-up is larger than the one asked for. Its finished rounds are all used.")
    result = confirmed(stored, result, run)
    fresh = result.pick.normalized_confirmation or result.pick.confirmation
    if fresh and not result.pick.was_run:
        fallback = analyze_runs(stored, response, run_only=True, is_running=bool(run))
        shortfall = fallback.pick.mean - fresh.high if fallback.deciding.maximize else fresh.low - fallback.pick.mean
        if (target := fallback.deciding.target) is not None:
            shortfall = max(fresh.low - target, target - fresh.high) - abs(fallback.pick.mean - target)
        beyond = not all(check.met for check in result.limits)
        if fresh.failed or beyond or shortfall > 0:
            result = confirmed(stored, replace(fallback, followed=result.followed), run, "the design's best")
            what = "failed" if fresh.failed else "broke a limit" if beyond else "did worse than the design's best"
            result.notes.append(
                f"The model's best setting {what} when it was run, so the pick is the best of the design."
            )
    return _with_offer(stored, against_baseline(stored, result, run))


def _follow_up_notes(study: Study, plans: Plans, is_used: bool) -> list[str]:
    if study.analysis.follow_up and study.deterministic:
        return ["The target is deterministic, so a follow-up would show nothing new, and none was run."]
    if not plans.size and len(plans.kept) > 1:
        return ["The folder holds a follow-up, which this pick leaves out. Give --follow-up again to use it."]
    if plans.size and not is_used:
        other = plans.has_others
        why = "was made for another design or objective" if other else "has not started"
        return [f"The follow-up {why}, so the pick is the design's."]
    return []


def _with_offer(stored: StoredStudy, result: analysis.Analysis) -> analysis.Analysis:
    """Unless the same command would go on anyway. RPE is no mean, so it has no follow-up."""
    followed = result.followed
    is_a_mean = not (result.pick.response == "RPE" and result.deciding.definition) and not stored.study.target_values
    if (
        stored.unfinished_notes
        or (followed and not (followed.finished and followed.could_decide_more))
        or not is_a_mean
    ):
        return result
    spent, others = (followed.runs, max(followed.open, 1)) if followed else (0, len(result.pick.ties))
    return replace(result, follow_up_offer=follow_up_offer(stored.study, *stored.grid.shape[:2], spent, 1 + others))


def analyze_runs(
    stored: StoredStudy,
    response: Sequence[str],
    run_only: bool,
    is_running: bool = False,
    follow_up: FollowUpSource | None = None,
) -> analysis.Analysis:
    study, runs = stored.study, stored.active_runs
    varied = [name for name in study.factors if runs[name].nunique() > 1]
    worked = int((runs["status"] == "ok").sum())
    if not worked or not varied:
        raise NoResultError(
            f"{len(runs):,} runs are stored and {worked:,} worked, which is too few to analyse. "
            "The command that started the study resumes it." + failure_reasons(stored)
        )
    roles = analysis.Roles(
        paired="replication",
        instance="instance" if any(stored.instance_names) else None,
        design_block=study.block_column if stored.plan.is_blocked else None,
    )
    experiment = experiment_of(stored, runs, stored.plan, roles, response, run_only)
    experiment = replace(experiment, follow_up=follow_up, copies=study.space.conditional, is_running=is_running)
    result = analysis.analyze_experiment(experiment, [])
    result.notes[:0] = stored.unfinished_notes
    result.notes.extend(design_notes(study, stored.plan))
    firsts = stored.first_levels
    if untested := [
        name for name in study.factors if name not in varied and study.factors[name].levels != [firsts[name]]
    ]:
        result.notes.append(f"Untested, since the runs have one active level at most: {', '.join(untested)}.")
    return replace(
        result,
        pick=replace(result.pick, parameters=stored.completed(result.pick.parameters), fixed=study.fixed),
        title=f"Study: {study.origin.name}",
        provenance=stored.provenance(),
        failed_runs=stored.failed_runs(),
        reference=study.reference,
    )
