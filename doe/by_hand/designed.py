"""A designed study by hand: its sheet, further runs, and the analysis of what has been told."""

import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from userfiles.notices import notify
from userfiles.output import Output

from ..analysis_loader import analysis
from ..designs.augment import augmenting
from ..designs.matrix import Design
from ..designs.plan import Plan
from ..errors import InputError, NoResultError
from ..factorial.experiment import design_notes, experiment_of, first_values
from ..factorial.next_step import Advisor, aim_of
from ..session.methods import by_hand_methods
from ..store.frames import levels_column
from .stored import StoredByHand


def ask_design(stored: StoredByHand, sheet: Design) -> list[int]:
    """The ids of the design's runs. Asking again gives the same ones, and any that were added."""
    study, plan, folder = stored.study, stored.plan, stored.store.path.parent
    if plan.ids:
        if not stored.is_designed_for(study) or len(sheet) != len(plan.ids) - plan.added:
            raise InputError(
                f"{folder} holds the sheet of another design, and is untouched. Add runs to that with --augment, or "
                "start afresh with --out and another folder."
            )
        return plan.ids
    if stored.asked or stored.told:
        raise InputError(f"{folder} holds a tuning by hand. For a design, give --out and another folder.")
    settings = [{name: value for name, value in study.space.active(each).items() if name in each} for each in sheet]
    blocks = [1] * len(sheet) if sheet.blocks is None else sheet.blocks.tolist()
    # Other ranges have other ids, so that a sheet which is told to the wrong one of a study's folders is refused.
    ranges = study.origin.ranges
    first = 1 + (1000 * (1 + zlib.crc32(repr(sorted(ranges)).encode()) % 999) if ranges else 0)
    return list(stored.add_asked(settings, Plan(list(range(first, first + len(sheet))), blocks)))


def ask_further(stored: StoredByHand, count: int) -> list[int]:
    """The ids of `count` runs that complete the told ones. Asking again before any is told gives the same ones."""
    study, plan = stored.study, stored.plan
    if not plan.ids:
        raise InputError(f"{stored.store.path.parent} holds no design to add to. Check --out, or begin with --design.")
    latest = [number for number, block in zip(plan.ids, plan.blocks, strict=True) if block == plan.blocks[-1]]
    if plan.added and len(latest) == count and not stored.told.keys() & set(latest):
        return latest
    aim = aim_of(study, plan, analyze_told(stored))
    done = [(run.setting, run.block) for run in stored.told.values() if run.status == "ok"]
    waiting = [(stored.asked[k], block) for k, block in zip(plan.ids, plan.blocks, strict=True) if k not in stored.told]
    if waiting:
        notify(f"{len(waiting):,} earlier runs have not been told. The new ones count on their being made.")
    settings, blocks = zip(*done, *waiting, strict=True)
    found = augmenting(study, aim, settings, blocks, count, repeats=not study.deterministic)
    found = [found[k] for k in np.random.default_rng([study.seed, stored.next_id]).permutation(len(found))]
    found = [{name: value for name, value in study.space.active(each).items() if name in each} for each in found]
    ids = list(range(stored.next_id, stored.next_id + len(found)))
    return list(stored.add_asked(found, plan.augmented(ids, aim.surface))) if found else []


def analyze_told(stored: StoredByHand, response: Sequence[str] = ()) -> analysis.Analysis:
    """The pick has its levels as the store knows them."""
    study, runs, plan = stored.study, stored.runs, stored.plan
    worked = runs[runs["status"] == "ok"]
    if all(worked[name].nunique() < 2 for name in study.factors):
        raise NoResultError(
            f"{stored.store.path.parent} holds {len(worked):,} results of runs that worked, which is too few to "
            "analyse. Fill in more of the sheet from `doe ask --design`, and give it to `doe tell`."
        )
    for name, spec in study.factors.items():
        levels = list(dict.fromkeys([*(spec.levels or ()), *runs[name].dropna()]))
        codes = {level: code for code, level in enumerate(levels)}
        runs = runs.assign(**{name: levels_column(np.array([codes.get(each, -1) for each in runs[name]]), levels)})
    roles = analysis.Roles(block=study.block_column if plan.is_blocked else None)
    advisable = np.array([study.space.contains(stored.told[number].setting) for number in sorted(stored.told)])
    experiment = replace(
        experiment_of(stored, runs, plan, roles, response, run_only=False), advisable=advisable, is_running=True
    )
    waiting = len(stored.asked.keys() - stored.told.keys())
    notes = [f"The study is unfinished: {waiting:,} of {len(stored.asked):,} runs have not been told."] * bool(waiting)
    result = analysis.analyze_experiment(experiment, [*notes, *design_notes(study, plan)])
    active = study.space.active(first_values(study, runs) | result.pick.parameters)
    pick = replace(result.pick, parameters={name: active[name] for name in study.factors if name in active})
    return replace(result, pick=pick, title=f"Study: {study.origin.name}", reference=study.reference)


def analyze_design(stored: StoredByHand, output: Output, response: Sequence[str] = ()) -> analysis.Analysis:
    """Write runs.csv, and analyse the runs."""
    with output.writing() as files:
        analysis.write_csv(files, "runs.csv", stored.runs)
    study, result = stored.study, analyze_told(stored, response)
    if stored.asked.keys() <= stored.told.keys():
        done = [run.setting for run in stored.told.values() if run.status == "ok"]
        advisor = Advisor(study, stored.store.path.parent, stored.plan, done, by_hand=True)
        result = replace(result, next_step=advisor.next_step(result))
    return replace(
        result,
        pick=replace(result.pick, parameters=study.plain(result.pick.parameters), fixed=study.plain(study.fixed)),
        methods=by_hand_methods(stored, stored.plan, result.pick.parameters),
        provenance={"Study": stored.provenance()["Study"]},
        inputs=output.inputs,
        study_folder=output.study,
    )
