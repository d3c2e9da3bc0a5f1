"""How each algorithm came by its parameters, which is what a referee asks first."""

from typing import NamedTuple

from ..analysis_loader import analysis
from ..session.methods import runs_made
from .folders import Entries, searched_instances
from .stored import StoredComparison

_EQUAL_WITHIN = 1.1


class _Tuned(NamedTuple):
    runs: int
    instances: int
    """Each is 0 if it is not known."""
    source: str


def tuning_budgets(parts: list[Entries]) -> tuple[list[str], list[str]]:
    """Sentences for the methods, and a warning if the budgets were unequal."""
    tuned, untuned = dict[str, _Tuned](), dict[str, bool]()
    for part in parts:
        stored, origin = part.stored, part.stored.study.origin
        if part.is_a_pick:
            instances = len(searched_instances(stored) - {""})
            tuned[next(iter(part.parameters))] = _Tuned(runs_made(stored), instances, "")
        elif isinstance(stored, StoredComparison):
            for shown, (name, spec) in zip(part.parameters, (stored.study.algorithms or {}).items(), strict=True):
                if name in (origin.picks or ()):
                    runs, instances = (origin.tuned or {}).get(name, (0, 0))
                    tuned[shown] = _Tuned(runs, instances, f" ({(origin.picks or {})[name]})")
                else:
                    untuned[shown] = any(key != "trace" for key in spec.parameters or ())
    lines = [
        f"{name} was tuned"
        + (f" with {analysis.counted(runs, 'run')}" if runs else ", with a budget that was not recorded,")
        + (f" on {analysis.counted(instances, 'instance')}" if instances else "")
        + f"{source}."
        for name, (runs, instances, source) in tuned.items()
    ]
    if defaults := [name for name, is_given in untuned.items() if not is_given]:
        lines.append(f"{analysis.joined(defaults)} kept {'their' if len(defaults) > 1 else 'its'} defaults.")
    if given := [name for name, is_given in untuned.items() if is_given]:
        lines.append(f"The parameters of {analysis.joined(given)} were given, and not tuned here.")
    budgets = {name: own.runs for name, own in tuned.items() if own.runs} | dict.fromkeys(untuned, 0)
    if not budgets or max(budgets.values()) <= _EQUAL_WITHIN * min(budgets.values()):
        return lines, []
    each = (f"{analysis.counted(runs, 'run') if runs else 'none'} for {name}" for name, runs in budgets.items())
    return lines, [f"The tuning budgets were unequal, which favours the larger: {analysis.joined(each)}."]
