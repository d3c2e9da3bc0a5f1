"""How many replications a study needs to find a difference of a given size."""

import math
from pathlib import Path

import pandas as pd

from ..analysis_loader import analysis
from ..designs import is_surface
from ..designs.matrix import Design
from ..errors import InputError
from ..session.outputs import goals
from ..store.database import Store
from ..study.definition import Study
from .results import analyze_runs
from .stored import StoredStudy


def replications_table(
    study: Study, design: Design, instances: int, difference: float, sd: float | None, pilot: Path | None
) -> pd.DataFrame:
    """By factor: the `sd` of one run, and the `replications`, which are None if too many."""
    if study.mixture:
        raise InputError(
            "--power compares levels, which a mixture's parts lack. Leave it out, for each term's precision."
        )
    if (sd is None) == (pilot is None):
        raise InputError("--power needs the noise of one run. Give one of --sd SD and --pilot DIR.")
    for option, value in (("--power", difference), ("--sd", 1.0 if sd is None else sd)):
        if not 0 < value < math.inf:
            raise InputError(f"{option} is {value:g}. Give a number above 0, in the deciding response's units.")
    noise = _pilot_noise(study, pilot) if pilot else dict.fromkeys(study.factors, float(sd or 0))
    settings = pd.DataFrame([study.space.active(design.setting(row)) for row in range(len(design))])
    settings = settings.drop(columns=list(study.fixed)).drop_duplicates()
    order, surface = study.analysis.order or 2, is_surface(study)
    log = [name for name in settings if study.factors[name].log]
    needed = analysis.replications_for(
        analysis.find_layout(settings, list(settings), surface or False, log), order, instances, difference, noise
    )
    if not needed:
        raise InputError("This design can test no factor, however often it is run. Add settings to it.")
    return pd.DataFrame({"sd": {name: noise[name] for name in needed}, "replications": pd.Series(needed, dtype=object)})


def _pilot_noise(study: Study, folder: Path) -> dict[str, float]:
    """Shared seeds give each factor its own error. One that the pilot could not test gets the largest."""
    with Store(folder) as store:
        record = store.record()
        if record is None or record.kind != "run":
            raise InputError(f"{folder} holds no results of `doe run`. Run the study with --replications 3 first.")
        stored = StoredStudy(store)
        if lacking := [name for name in study.factors if name not in stored.study.factors]:
            raise InputError(
                f"The study in {folder} has no factor {lacking[0]!r}. Give a pilot of this study, or --sd."
            )
        if stored.study.replications < 2:
            raise InputError(f"{folder} has one replication, which cannot show the noise. Run three or more.")
        name = next(iter(goals(study)))
        table = analyze_runs(stored, [name], run_only=True).deciding.table.set_index("term")
    errors = (table["error_sum_sq"] / table["error_df"]).reindex(list(study.factors)) ** 0.5
    if not errors.max() > 0:
        raise InputError(f"The runs in {folder} show no noise in {name} for these factors. Give --sd instead.")
    return errors.where(errors > 0, errors.max()).to_dict()
