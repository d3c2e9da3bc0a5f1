"""One study's verdict, held against its truth and against the textbook."""

import numpy as np
import pandas as pd

from analysis import Analysis, analyze
from analysis.verdict import claims

from . import textbook
from .studies import Study
from .untidy import draw_study

_EQUAL = 1e-9
CLAIMS = ("Beats", "Trails", "Differ", "NoDifference", "Slope", "Curved", "BeatsAtPick", "Depends", "Holds")


def _margin(means: np.ndarray, i: int) -> np.ndarray:
    return np.moveaxis(means, i, 0).reshape(means.shape[i], -1).mean(axis=1)


def _is_false(claim: claims.Claim, study: Study, i: int, pick: tuple[int, ...]) -> bool:
    """An interval that misses the truth makes its claim false."""
    margin, own = _margin(study.means, i), pick[i]
    gains = np.delete(margin, own) - margin[own]

    def misses(*truths: float) -> bool:
        assert isinstance(claim, claims.Gain)
        return not all(claim.low - _EQUAL <= truth <= claim.high + _EQUAL for truth in truths)

    is_sweep = study.design.textbook == "trend"
    # Where the stated shape does not hold, only the direction is judged.
    is_approximate = study.kind == "exponential" or (study.kind == "parabola" and len(margin) < 5)
    match claim:
        case claims.Beats():
            return gains.min() <= _EQUAL or misses(margin[claim.other] - margin[own])
        case claims.Trails() | claims.Differ():
            return np.ptp(margin) <= _EQUAL or misses(margin[claim.other] - margin[own])
        case claims.Slope() if is_approximate:
            return claim.gain * (margin[0] - margin[-1]) <= 0
        case claims.Slope() | claims.NoDifference():
            return misses(margin[0] - margin[-1]) if is_sweep else misses(*gains)
        case claims.Curved():
            return np.ptp(np.diff(margin)) <= _EQUAL
        case claims.BeatsAtPick():
            line = study.means[(*pick[:i], slice(None), *pick[i + 1 :])]
            return misses(np.delete(line, own).min() - line[own])
        case claims.Depends():
            table = np.moveaxis(study.means, i, 0).reshape(len(margin), -1)
            return bool((table <= table.min(axis=0) + _EQUAL).all(axis=1).any())
        case claims.Holds():
            others = _margin(study.population, i)
            return np.delete(others, own).min() <= others[own] + _EQUAL
    return False


def _found(result: Analysis, name: str) -> bool:
    """The verdict claims nothing for a saturated array, so its table is read instead."""
    why = result.pick.evidence[name]
    return why.p < 0.05 if result.deciding.fit.pooled else why.reason not in ("no clear effect", "untested")


def judge(family: str, seed: int) -> list[dict[str, object]]:
    """A row for each factor. The columns on the pick are filled in the first alone."""
    study = draw_study(family, seed)
    design, best = study.design, study.means <= study.means.min() + _EQUAL
    result = analyze(study.runs, "y", factors=design.factors, unpaired=True, **design.options)
    pick, (significant, usual) = tuple(result.pick.parameters[name] for name in design.factors), textbook.analyse(study)
    rows = []
    for i, name in enumerate(design.factors):
        row: dict[str, object] = {"family": family, "seed": seed, "truth": study.kind}
        if np.ptp(_margin(study.means, i)) > _EQUAL:
            row |= {"power": _found(result, name), "textbook's power": significant[name]}
        made = result.pick.evidence[name].claims
        row |= {f"{kind} made": any(type(each).__name__ == kind for each in made) for kind in CLAIMS}
        row |= dict.fromkeys(CLAIMS, False)
        row |= {type(each).__name__: _is_false(each, study, i, pick) for each in made}
        rows.append(row)
    if not best.all():
        rows[0] |= {
            "pick": best[pick],
            "textbook's pick": best[usual],
            "forward's pick": best[textbook.forward_selection(study)],
        }
    ran = best[tuple(study.runs[design.factors].to_numpy().T)].any()
    listed = [pick, *map(tuple, result.pick.ties[design.factors].to_numpy(int))]
    rows[0]["Ties"] = ran and not any(best[each] for each in listed)
    return rows


def simulate(family: str, seeds: range) -> pd.DataFrame:
    table = pd.DataFrame([row for seed in seeds for row in judge(family, seed)])
    return table.astype(dict.fromkeys(table.columns[3:], float))
