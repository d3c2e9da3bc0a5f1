"""Running a designed study's pick, and its baseline, on fresh seeds."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..analysis_loader import analysis
from ..execution.seeds import FRESH
from ..session.objective import scores
from ..study.schema import Setting
from .fresh import RunFresh, column_of, scored
from .size import confirmations
from .stored import StoredStudy


def confirmed(
    stored: StoredStudy, result: analysis.Analysis, run: RunFresh | None, name: str = "the pick"
) -> analysis.Analysis:
    fresh = _fresh_runs(stored, result, result.pick.parameters, name, run)
    return result if fresh.empty else replace(result, pick=_with_estimates(stored, result, result.pick, fresh))


def against_baseline(stored: StoredStudy, result: analysis.Analysis, run: RunFresh | None) -> analysis.Analysis:
    """Compare the pick with the study's baseline, and advise the baseline if the pick is worse."""
    study, pick = stored.study, result.pick
    if study.baseline is None:
        return result
    baseline = study.space.typed(study.baseline)
    ours = _fresh_runs(stored, result, pick.parameters, "the pick", None)
    theirs = _fresh_runs(stored, result, baseline, "the baseline", run)
    pairs = ours.merge(theirs, on=["instance", "replication"], suffixes=("", " of the baseline"))
    if pairs.empty:
        result.notes.append("The pick has no fresh runs beside the baseline, so the two are not compared.")
        return result

    sign, barred = result.deciding.sign, _barred(stored, result, [(pick.parameters, ours), (baseline, theirs)])
    candidate = analysis.Contender(pick.parameters, sign * pairs["objective"].to_numpy(), barred[0], pick.limits)
    usual = analysis.Contender(
        baseline, sign * pairs["objective of the baseline"].to_numpy(), barred[1], _limit_checks(stored, theirs)
    )
    comparison = analysis.compare_fresh(candidate, usual, *_units(pairs), study.deterministic)
    comparison = comparison.in_own_units(result.deciding.transform, usual, sign)
    if comparison.keeps_baseline:
        pick = _with_estimates(stored, result, analysis.as_baseline(result.deciding, pick, baseline), theirs)
    return replace(result, pick=replace(pick, against_baseline=comparison))


def _fresh_runs(
    stored: StoredStudy, result: analysis.Analysis, setting: Setting, name: str, run: RunFresh | None
) -> pd.DataFrame:
    setting, count = stored.to_confirm(setting), confirmations(stored.study)
    if run and count:
        run([setting], range(FRESH, FRESH + count), f"Running {name} on fresh seeds")
    return scored(stored, result.deciding, stored.fresh_runs(setting))


def _units(fresh: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return fresh["replication"].to_numpy(), fresh["instance"].cat.codes.to_numpy()


def _limit_checks(stored: StoredStudy, fresh: pd.DataFrame) -> list[analysis.LimitCheck]:
    limits = stored.study.analysis.bounds
    return analysis.fresh_checks(limits, (fresh[str(limit)].to_numpy() for limit in limits), *_units(fresh))


def _with_estimates(
    stored: StoredStudy, result: analysis.Analysis, pick: analysis.Pick, fresh: pd.DataFrame
) -> analysis.Pick:
    replication, instance = _units(fresh)
    can_be_negative = bool((scores(stored, stored.runs, column_of(stored, result.deciding)) < 0).any())
    own = analysis.estimate(fresh["score"].to_numpy(), replication, instance, signed=can_be_negative)
    if result.deciding.definition and pick.response == "RPE":
        own = analysis.Estimate(
            float(fresh["score"].groupby(instance).min().mean()), np.nan, np.nan, own.runs, own.failed
        )
    scaled = None
    if result.deciding.unit or result.deciding.transform:
        scaled = analysis.estimate(
            fresh["objective"].to_numpy(), replication, instance, signed=not result.deciding.unit
        )
        scaled = analysis.mean_in_own_units(scaled, result.deciding.transform) if result.deciding.transform else scaled
    return replace(
        pick,
        confirmation=own,
        normalized_confirmation=scaled,
        fresh_failed=int((fresh["status"] != "ok").sum()),
        limits=[_better_known(check, pick) for check in _limit_checks(stored, fresh)],
    )


def _better_known(check: analysis.LimitCheck, pick: analysis.Pick) -> analysis.LimitCheck:
    """A follow-up's interval holds too, and may rest on far more runs than the confirmation's."""
    own = (each for each in pick.limits if each.limit == check.limit and each.fresh)
    return check if check.broken else max([check, *own], key=lambda each: (each.broken, each.found.runs))


def _barred(stored: StoredStudy, result: analysis.Analysis, fresh: list[tuple[Setting, pd.DataFrame]]) -> list[bool]:
    """Whether each setting is ruled out by its failures, in the study and on fresh seeds together."""
    names, runs = list(stored.study.factors), stored.active_runs
    failed = scores(stored, runs, column_of(stored, result.deciding)).isna()
    if not failed.any() and not any(each["score"].isna().any() for _, each in fresh):
        return [False for _ in fresh]
    keys = [*names, "instance", "replication"]
    parts = [runs[keys].astype(object).assign(status=failed).drop_duplicates(keys)]
    parts += [each[keys[-2:]].assign(**setting, status=each["score"].isna()) for setting, each in fresh]
    pooled = pd.concat(parts, ignore_index=True)
    instance, seed = (pd.factorize(pooled[name])[0] for name in keys[-2:])
    barred = analysis.unreliable(pooled[names], pooled["status"].to_numpy(bool), instance, seed)
    return [bool(barred[end - 1]) for end in np.cumsum([len(part) for part in parts])[1:]]
