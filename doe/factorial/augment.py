"""Adding settings to a study whose design has run."""

from ..designs.augment import augmenting
from ..designs.plan import Plan
from ..session.session import Session
from ..store.database import setting_key
from .next_step import aim_of
from .results import analyze_runs
from .stored import StoredStudy


def augmented(session: Session, count: int) -> Plan | None:
    """Store the plan with `count` added settings in all. None if it has those already, or no setting is left."""
    stored, study, note = StoredStudy(session.store), session.study, session.options.observer.note
    ids = stored.record.settings.tolist()
    plan = stored.plan if stored.plan.ids else Plan(ids, [1] * len(ids))
    if count <= plan.added:
        note(f"The design has {plan.added:,} added settings already. For more, raise --augment.")
        return None
    result = analyze_runs(stored, (), run_only=True, is_running=True)
    aim, done = aim_of(study, plan, result), list(stored.design)
    settings = augmenting(
        study, aim, list(map(study.space.active, done)), plan.blocks, count - plan.added, repeats=False
    )
    if len(settings) < count - plan.added:
        note(f"{len(settings):,} allowed settings are left to add. For more runs, raise the replications.")
    if not settings:
        return None
    plan = plan.augmented(
        session.store.setting_ids(setting_key(each | study.fixed) for each in settings).tolist(), aim.surface
    )
    session.store.add_stage(plan.as_stage(study))
    session.has_results = True
    return plan
