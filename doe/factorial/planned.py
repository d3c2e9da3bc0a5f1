"""The design that a folder runs: the study's own, or the one that it has stored for that study."""

import json
from dataclasses import replace

import numpy as np

from ..designs.matrix import Design
from ..designs.plan import Plan, basis, stored_plans
from ..session.session import Session
from ..store.database import Store
from ..study.definition import Study


def planned(session: Session, built: Design) -> tuple[Design, np.ndarray]:
    """The settings and their ids. A design from the catalogue, in one block, needs no plan."""
    study, store = session.study, session.store
    ids = store.setting_ids(built.store_keys(study.fixed))
    for plan in stored_plans(store.stages(session.record.first_stage), study):
        # A table's file may have changed under its name.
        if study.design.kind != "table" or set(plan.ids[: len(plan.ids) - plan.added]) == set(ids.tolist()):
            return of_the_plan(session, plan)
    if earlier := _begun_with(session, ids):
        store.add_stage(earlier.as_stage(study))
        return of_the_plan(session, earlier)
    is_searched = (
        study.design_kind == "optimal" or study.mixture or (study.space.constrained and study.design.kind != "full")
    )
    if is_searched or built.blocks is not None:
        store.add_stage(
            Plan(ids.tolist(), [1] * len(ids) if built.blocks is None else built.blocks.tolist()).as_stage(study)
        )
    return built, ids


def _begun_with(session: Session, ids: np.ndarray) -> Plan | None:
    """The folder's own design, if it was made for this very study and has settings that today's lacks."""
    record, study = session.store.record(), session.study
    if not (record and session.has_results) or study.design.kind == "table" or np.isin(record.settings, ids).all():
        return None
    is_the_same = basis(Study(**record.definition)) == basis(study)
    return Plan(record.settings.tolist(), [1] * len(record.settings)) if is_the_same else None


def of_the_plan(session: Session, plan: Plan) -> tuple[Design, np.ndarray]:
    ids = np.array(plan.ids, np.int32)
    return replace(stored_design(session.store, session.study, ids), blocks=np.array(plan.blocks)), ids


def stored_design(store: Store, study: Study, ids: np.ndarray) -> Design:
    wanted = np.zeros(store.next_id("settings"), bool)
    wanted[ids] = True
    pages = store.pages("settings", "id, parameters")
    settings = (s for page in pages for s in json.loads(f"[{','.join(text for i, text in page if wanted[i])}]"))
    by_id = Design.from_settings(list(study.factors), settings)
    return replace(by_id, cells=by_id.cells[ids.argsort().argsort()])
