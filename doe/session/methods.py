"""What a store shows of how its runs were made, in sentences for a paper."""

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..analysis_loader import analysis
from ..designs.plan import Plan
from ..execution.machine import MACHINE
from ..store.frames import Stored, StoredOnGrid
from ..study.definition import Study
from ..study.keys import TRACE
from ..study.schema import FactorSpec
from .objective import scores

_DESIGNS = {
    "full": "full factorial design",
    "fractional": "fractional factorial design",
    "plackett-burman": "Plackett-Burman design",
    "definitive-screening": "definitive screening design",
    "central-composite": "central composite design",
    "box-behnken": "Box-Behnken design",
    "latin-hypercube": "Latin hypercube design",
    "screening": "screening design",
    "orthogonal-array": "design from an orthogonal array",
    "table": "design given as a table",
    "optimal": "computer-generated optimal design",
}
_MOST_LEVELS = 8


def design_methods(stored: StoredOnGrid, plan: Plan, chosen: dict[str, Any]) -> analysis.Methods:
    study, (settings, instances, replications) = stored.study, stored.grid.shape
    where = f" on each of {analysis.counted(instances, 'instance')}" if study.has_instances else ""
    design = [
        *_design(study, plan, settings, "setting"),
        f"Each setting was run {_times(replications)}{where}, which makes {stored.grid.size:,} runs.",
        *_copies(stored),
        *stored.unfinished_notes,
        f"All settings met the same seeds, derived from seed {study.seed}.",
        *_endings([stored], stored.runs),
    ]
    for name in study.responses:
        design += analysis.scoring_notes(name, scores(stored, stored.runs, name).to_numpy(), stored.runs["status"])
    return _with_a_pick(stored, design, chosen)


def by_hand_methods(stored: Stored, plan: Plan, chosen: dict[str, Any]) -> analysis.Methods:
    order = f"Their order was random{' within blocks' * plan.is_blocked}, and {len(stored.runs):,} were recorded."
    design = [*_design(stored.study, plan, len(plan.ids), "run"), order, *_endings([stored], stored.runs)]
    return analysis.Methods(design=design, parameters=_parameter_table(stored.study, chosen))


def _design(study: Study, plan: Plan, size: int, unit: str) -> list[str]:
    blocks = max(plan.blocks[: size - plan.added], default=1)
    lines = [
        f"{analysis.counted(len(study.factors), 'parameter')} {'were' if len(study.factors) > 1 else 'was'} studied in "
        f"a {_DESIGNS[study.design_kind]} of {analysis.counted(size - plan.added, unit)}"
        + f" in {blocks} blocks" * (blocks > 1)
        + "."
    ]
    if study.mixture:
        lines.append(f"The shares {analysis.joined(study.mixture)} added up to 1.")
    if plan.added:
        lines.append(
            f"In the light of its results it was augmented by {analysis.counted(plan.added, unit)}, in blocks of their "
            "own, which were chosen for Bayesian D-optimality (DuMouchel and Jones, 1994)."
        )
    return lines


def _copies(stored: StoredOnGrid) -> list[str]:
    copies = stored.grid.copies
    if not copies or len(copies.call_ids) == len(copies.call):
        return []
    return [f"Settings that differ only in inactive parameters count as one, which leaves {len(copies.call_ids):,}."]


def tuning_methods(stored: Stored, chosen: dict[str, Any]) -> analysis.Methods:
    study, runs = stored.study, stored.runs
    budgets = [
        *([f"{study.budget:,} runs"] if study.budget else []),
        *([f"{study.time:,g} s by the clock"] if study.time else []),
        *([f"{study.target_time:,g} s of the target's time"] if study.target_time else []),
    ]
    where = f" on {analysis.counted(runs['instance'].nunique(), 'instance')}" if study.has_instances else ""
    settings = analysis.counted(len(runs[list(study.factors)].drop_duplicates()), "setting")
    design = [
        f"{analysis.counted(len(study.factors), 'parameter')} {'were' if len(study.factors) > 1 else 'was'} tuned by "
        "Bayesian optimisation: a Latin hypercube, then a Gaussian process with expected improvement"
        + " of the hypervolume" * bool(study.front)
        + (", and a final race." if runs.iloc[:, -1].str.endswith("race").any() else "."),
        f"The budget was {analysis.joined(budgets)}, and {len(runs):,} runs of {settings} were made{where}.",
        f"The runs' seeds were derived from seed {study.seed}.",
    ]
    if capped := int((runs["status"] == "capped").sum()):
        design.append(f"{analysis.counted(capped, 'run')} of the search that could no longer win were ended early.")
    return _with_a_pick(stored, design + _endings([stored], runs), chosen)


def comparison_methods(
    studies: Sequence[Stored],
    runs: pd.DataFrame,
    instances: list[str] | None,
    parameters: dict[str, dict[str, Any]],
    caveats: list[str],
    tunings: list[str],
) -> analysis.Methods:
    """`runs` has the `algorithm` of each. The `instances` are those that were compared on, if there are several."""
    runs = runs[runs["instance"].isin(instances)] if instances else runs
    cells = runs.groupby(["instance", "algorithm"], sort=False)["seed"]
    least, most = cells.size().agg(["min", "max"])
    times = _times(most) if least == most else f"{least:,} to {most:,} times"
    where = f" on each of {len(instances):,} instances" if instances else ""
    are_shared = runs.groupby("instance")["seed"].nunique().eq(cells.size().groupby("instance").max()).all()
    seeds = analysis.joined(dict.fromkeys(str(stored.study.seed) for stored in studies))
    design = [
        f"{analysis.joined(runs['algorithm'].unique())} were each run {times}{where}, {len(runs):,} runs in all.",
        f"They met {'the same' if are_shared else 'different'} seeds, derived from seed {seeds}.",
    ]
    design += tunings
    design += [note.removesuffix(" Compare on other instances.") for note in caveats]
    rows = [(name, key, analysis.label(value)) for name, own in parameters.items() for key, value in own.items()]
    table = pd.DataFrame(rows, columns=["algorithm", "parameter", "value"]).query(f"parameter != {TRACE!r}")
    return analysis.Methods(
        design=design + _endings(studies, runs), environment=_environment(studies), parameters=table
    )


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def _endings(studies: Sequence[Stored], runs: pd.DataFrame) -> list[str]:
    limits, lines = dict[float | None, list[str]](), []
    for stored in studies:
        own = stored.study.algorithms or [stored.store.path.parent.name]
        for name, spec in zip(own, stored.study.targets, strict=True):
            limits.setdefault(spec.timeout, []).append(name)
    if any(limits):
        shown = [
            (f"{limit:g} s" if limit else "none") + (f" for {analysis.joined(names)}" if len(limits) > 1 else "")
            for limit, names in limits.items()
        ]
        lines.append(f"The time limit of a run was {'; '.join(shown)}.")
    failed, late = (int((runs["status"] == status).sum()) for status in ("failed", "timeout"))
    if failed or late:
        lines.append(f"Of the runs, {failed:,} failed and {late:,} timed out.")
    return lines


def _environment(studies: Sequence[Stored]) -> list[str]:
    """A study that was resumed elsewhere, or after an upgrade, has several."""
    lines = dict[str, None]()
    for stored in studies:
        for first_run, text in stored.store.rows("studies", "first_run, versions"):
            if first_run == stored.record.first_run:
                own = json.loads(text)
                software = f"Python {own['python']} and dpso-doe {own.get('dpso-doe', '(version unknown)')}"
                lines[f"{own.get(MACHINE, 'on a machine that was not recorded')}, with {software}"] = None
    return [f"The runs were made {'partly ' * (len(lines) > 1)}{'; and partly '.join(lines)}."]


def runs_made(stored: Stored) -> int:
    """With those of a follow-up and of the confirmation."""
    return len(set(stored.store.rows("runs", "setting, instance, replication", stored.record.first_run)))


def _with_a_pick(stored: Stored, design: list[str], chosen: dict[str, Any]) -> analysis.Methods:
    hashes = [each["sha256"] for each in stored.record.instances if each["name"] and not each["held_out"]]
    parameters = _parameter_table(stored.study, chosen)
    return analysis.Methods(
        design=design,
        environment=_environment([stored]),
        parameters=parameters,
        instances=hashes,
        runs=runs_made(stored),
    )


def _parameter_table(study: Study, chosen: dict[str, Any]) -> pd.DataFrame:
    def shown(setting: dict[str, Any], name: str) -> str:
        return analysis.label(setting[name]) if name in setting else "(inactive)"

    baseline = study.space.typed(study.baseline) if study.baseline else {}
    rows = [(name, _range(spec), shown(baseline, name), shown(chosen, name)) for name, spec in study.factors.items()]
    rows += [(name, "fixed", analysis.label(value), analysis.label(value)) for name, value in study.fixed.items()]
    table = pd.DataFrame(rows, columns=["parameter", "range", "baseline", "chosen"])
    return table if baseline else table.drop(columns="baseline")


def _range(spec: FactorSpec) -> str:
    if spec.levels:
        levels = list(map(analysis.label, spec.levels))
        text = ", ".join(levels if len(levels) <= _MOST_LEVELS else [*levels[:3], "…", levels[-1]])
    else:
        text = f"{analysis.label(spec.low)} to {analysis.label(spec.high)}" + " (log scale)" * spec.log
    return text + (f", if {spec.when}" if spec.when else "")
