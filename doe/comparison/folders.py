"""The algorithms that a folder holds, and their runs."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from userfiles.errors import suggestion

from ..analysis_loader import analysis
from ..errors import InputError, NoResultError
from ..factorial.results import confirmed_analysis
from ..factorial.stored import StoredStudy
from ..session.objective import scores
from ..store.frames import Stored
from ..tuning.results import confirming_runs, explain_stored
from ..tuning.stored import StoredTuning
from .stored import StoredComparison


@dataclass(frozen=True)
class Entries:
    stored: Stored
    runs: pd.DataFrame
    """With `algorithm`, `instance`, `replication`, `seed`, `status`, `seconds`, `best_known`, and the run's `value`."""
    maximize: bool
    traces: dict[int, np.ndarray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By algorithm, as far as its name does not say them."""
    is_a_pick: bool = False


def folder_name(stored: Stored) -> str:
    return stored.store.path.parent.resolve().name


def deciding_response(stored: Stored) -> str:
    study = stored.study
    return next((name for name in study.responses if name == study.analysis.decide), next(iter(study.responses)))


def entries(stored: Stored, response: str, is_alone: bool) -> Entries:
    """Beside other folders, one that made a pick stands for that."""
    study, folder = stored.study, stored.store.path.parent
    if response not in study.comparable:
        raise InputError(
            f"The study in {folder} has no response {response!r}. {suggestion(response, study.comparable)}"
        )
    if response in (study.target_values or ()):
        raise InputError(
            f"In {folder}, {response} has a target value, and a comparison has none. Use another response."
        )

    def named(runs: pd.DataFrame, names: np.ndarray | str) -> Entries:
        table = runs[["instance", "replication", "seed", "status", "seconds"]].astype(
            {"instance": object, "status": object}
        )
        table = table.assign(algorithm=names, value=scores(stored, runs, response))
        known = {each["name"]: each["best_known"] for each in stored.record.instances}
        table["best_known"] = table["instance"].map(known).astype(float)
        parameters = dict.fromkeys(table["algorithm"].unique(), study.fixed)
        return Entries(stored, table, study.comparable[response] == "maximize", parameters=parameters)

    if isinstance(stored, StoredComparison):
        return replace(
            named(stored.runs, stored.runs["algorithm"].to_numpy(object)),
            traces=_traces(stored, response),
            notes=[*study.origin.notes, *stored.unfinished_notes],
            parameters={name: own.fixed for name, own in study.of_each_algorithm().items()},
        )
    naming = _naming_factors(stored) if isinstance(stored, StoredStudy) else None
    if isinstance(stored, StoredStudy) and naming is not None and (naming or not is_alone):
        names = analysis.algorithm_names(stored.active_runs[naming]) if naming else folder_name(stored)
        return replace(named(stored.active_runs, names), notes=stored.unfinished_notes)
    if is_alone:
        raise _not_by_itself(stored, folder)
    (pick, runs), name = _the_pick(stored, folder), folder_name(stored)
    note = f"{name} stands for its pick, with the {len(runs):,} fresh runs that confirmed it."
    return replace(named(runs, name), notes=[note], parameters={name: pick | study.fixed}, is_a_pick=True)


def _traces(stored: StoredComparison, response: str) -> dict[int, np.ndarray]:
    """They are of the first response, or of its gap."""
    study = stored.study
    if response != "error" or not study.has_best_known or study.measured[:1] != list(study.responses)[:1]:
        return stored.traces() if [response] == study.measured[:1] else {}
    instances = stored.runs["instance"].cat.codes.to_numpy()
    return {
        row: np.c_[steps[:, 0], stored.errors(pd.Series(steps[:, 1]), np.full(len(steps), instances[row]))]
        for row, steps in stored.traces().items()
    }


def _naming_factors(stored: StoredStudy) -> list[str] | None:
    """Those whose levels are the algorithms: the only one, or a table's. A column of names may name its rows."""
    study, runs = stored.study, stored.active_runs
    varied = [name for name in study.factors if runs[name].nunique(dropna=False) > 1]
    if len(varied) > 1 and study.design.kind != "table":
        return None
    count = len(runs[varied].drop_duplicates())
    naming = [name for name in varied if runs[name].nunique() == count and isinstance(runs[name].iloc[0], str)]
    return naming[:1] or varied


def _not_by_itself(stored: Stored, folder: Path) -> InputError:
    remedy = f'To compare its pick with others, write parameters = "{folder}/pick.json" under [algorithms.NAME].'
    if not isinstance(stored, StoredStudy):
        return InputError(f"{folder} holds a tuning, whose settings met different instances. {remedy}")
    varied = sum(stored.runs[name].nunique(dropna=False) > 1 for name in stored.study.factors)
    return InputError(
        f"{folder} varies {varied} factors. A comparison takes one, whose levels are the algorithms; or a design of "
        f'kind = "table", whose rows are. `doe analyze` analyses any study. {remedy}'
    )


def _the_pick(stored: Stored, folder: Path) -> tuple[dict[str, Any], pd.DataFrame]:
    """Its parameters and its runs. Those that chose it flatter it, so only the fresh ones count."""
    pick, runs = dict[str, Any](), pd.DataFrame()
    if isinstance(stored, StoredStudy):
        pick = confirmed_analysis(stored).pick.parameters
        runs = stored.fresh_runs(stored.to_confirm(pick))
    elif isinstance(stored, StoredTuning) and (result := explain_stored(stored)) and result.confirmed:
        pick, runs = result.parameters, confirming_runs(stored, result)
    if runs.empty:
        raise NoResultError(
            f"{folder} has no fresh runs of its pick. Finish it; or run the pick in a study of [algorithms], with "
            f'parameters = "{folder}/pick.json".'
        )
    return pick, runs


def searched_instances(stored: Stored) -> set[str]:
    """Those on which a pick was chosen. A tuning may hold some out for its confirmation."""
    runs = stored.runs
    if isinstance(stored, StoredTuning):
        runs = runs[~runs[stored.stage_column].str.endswith("confirm")]
    return set(runs["instance"])
