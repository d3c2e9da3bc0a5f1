"""Predictions from the model in a folder."""

from pathlib import Path

import pandas as pd

from userfiles.errors import suggestion
from userfiles.notices import notify
from userfiles.output.names import FITTED_MODEL

from ..analysis_loader import analysis
from ..by_hand.designed import analyze_told
from ..by_hand.stored import StoredByHand
from ..errors import InputError, NoResultError
from ..factorial.results import analyze_runs
from ..factorial.stored import StoredStudy
from ..session.objective import penalties
from ..store.database import BY_HAND, Store
from ..tuning.stored import StoredTuning
from .tuning import predicted


def predictions(folder: Path, words: list[str]) -> dict[str, dict[str, float]]:
    """By response, the `mean`, `low` and `high` at a setting that is given as FACTOR=VALUE."""
    if (folder / "study.sqlite").is_file():
        with Store(folder) as store:
            if (record := store.record()) and record.kind == "tune":
                stored = StoredTuning(store)
                return predicted(stored, _texts(folder, words, list(stored.study.factors)))
    models = _models(folder)
    names = list(dict.fromkeys(factor.name for each in models.values() for factor in each.model.factors))
    frame = pd.DataFrame([_texts(folder, words, names)], index=[0], dtype=object)
    return {name: model.predict(frame).iloc[0].to_dict() for name, model in models.items()}


def _texts(folder: Path, words: list[str], names: list[str]) -> dict[str, str]:
    setting = dict[str, str]()
    for word in words:
        starts = [name for name in names if word.startswith(f"{name}=")]
        starts = starts or [name for name in names if word.lower().startswith(f"{name.lower()}=")]
        if not starts:
            name = word.partition("=")[0]
            raise InputError(f"The model in {folder} has no factor {name!r}. {suggestion(name, names)}")
        if (name := max(starts, key=len)) in setting:
            raise InputError(f"{name} is given twice. Give it once.")
        setting[name] = word[len(name) + 1 :]
    return setting


def _models(folder: Path) -> dict[str, analysis.Predictor]:
    """Those of the folder's latest analysis. Where none was saved, the stored runs are analysed."""
    if (folder / FITTED_MODEL).is_file():
        return analysis.read_models(folder / FITTED_MODEL)
    if not (folder / "study.sqlite").is_file():
        raise InputError(
            f"{folder} holds no study and no {FITTED_MODEL}. Give a folder from `doe run` or `doe analyze`."
        )
    with Store(folder) as store:
        record = store.record()
        if record and record.kind == BY_HAND:
            stored = StoredByHand(store)
            result = analyze_told(stored) if stored.plan.ids else _of_told_runs(stored)
        elif record is None or record.kind == "run":
            result = analyze_runs(StoredStudy(store), (), run_only=True)
        else:
            raise InputError(
                f"The runs in {folder} follow no design, so it has no such model. To fit one, give its runs.csv to "
                "`doe analyze`."
            )
    return {name: each.predictor for name, each in result.responses.items()}


def _of_told_runs(stored: StoredByHand) -> analysis.Analysis:
    study, runs = stored.study, stored.runs
    worked = runs[runs["status"] == "ok"]
    varied = [name for name in study.factors if worked[name].nunique() > 1]
    if not varied:
        raise NoResultError(f"{len(worked)} told runs worked, which is too few for a model. Tell more.")
    experiment = analysis.Experiment(
        frame=runs,
        status=runs["status"],
        factors=varied,
        goals={name: goal == "maximize" for name, goal in study.responses.items()},
        roles=analysis.Roles(),
        mixture=study.mixture or (),
        order=study.analysis.order,
        model=study.analysis.model,
        known_factors=list(study.factors),
        surface=any(not study.factors[name].levels for name in varied) or None,
        log=[name for name in varied if study.factors[name].log],
        transform=study.analysis.transform,
        penalties=penalties(stored, runs),
        is_study=True,
    )
    result = analysis.analyze_experiment(experiment, [])
    notify(f"This is a regression on the told runs, and not the model that proposes runs: {result.deciding.formula}.")
    return result
