"""A designed study's runs and options, in the form that `analysis` takes."""

from collections.abc import Sequence

import pandas as pd

from ..analysis_loader import analysis
from ..designs import build_design, is_surface
from ..designs.plan import Plan
from ..session.objective import penalties
from ..session.outputs import goals
from ..store.frames import Stored
from ..study.definition import Study
from ..study.schema import Setting


def experiment_of(
    stored: Stored, runs: pd.DataFrame, plan: Plan, roles: analysis.Roles, response: Sequence[str], run_only: bool
) -> analysis.Experiment:
    study = stored.study
    varied = [name for name in study.factors if runs[name].nunique() > 1]
    firsts = first_values(study, runs)
    return analysis.Experiment(
        frame=runs,
        status=runs["status"],
        factors=varied,
        goals={name: goal == "maximize" for name, goal in goals(study, response).items()},
        targets=study.target_values or {},
        roles=roles,
        mixture=study.mixture or (),
        order=study.analysis.order,
        model=study.analysis.model,
        covariates=study.analysis.covariates or (),
        known_factors=list(study.factors),
        normalize=study.analysis.normalize,
        transform=study.analysis.transform,
        limits=study.analysis.bounds,
        signal_to_noise=study.design.kind == "orthogonal-array",
        surface=plan.surface or is_surface(study),
        log=[name for name in varied if study.factors[name].log],
        penalties=penalties(stored, runs),
        rules=analysis.Rules(
            run_only=run_only or study.design.kind == "table",
            exact=study.deterministic,
            region=(lambda setting: study.space.allows(firsts | setting)) if study.space.constrained else None,
        ),
        is_study=True,
    )


def first_values(study: Study, runs: pd.DataFrame) -> Setting:
    """To complete a setting from the analysis, which lacks the factors that never varied."""
    rows = {name: runs[name].first_valid_index() for name in study.factors}
    return {name: runs[name].loc[row] for name, row in rows.items() if row is not None}


def design_notes(study: Study, plan: Plan) -> list[str]:
    """What this kind of design cannot tell apart."""
    if plan.added:
        return []
    if study.design.kind in ("screening", "plackett-burman") and not study.design.foldover:
        return [
            "In a screening design a main effect can carry part of an interaction. "
            "Follow up the factors that stand out with --augment, a fuller design, or `doe tune`."
        ]
    if study.design.kind == "orthogonal-array":
        return build_design(study).notes
    return []
