"""The next step of a designed study, as a command."""

import math
import re
import shlex
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from ..analysis_loader import analysis
from ..designs import build_design
from ..designs.augment import MOST_AUGMENTED, Aim, runs_advised, with_a_middle
from ..designs.matrix import Design
from ..designs.plan import Plan
from ..errors import InputError
from ..session.request import folder_of
from ..study.definition import Study
from ..study.ranges import ends_of, is_whole, with_ranges
from ..study.schema import Setting
from ..study.space import Factor

_TOWARDS_A_BOUND = 0.75
"""A range moves so much of the way to 0 or to 1, at which many parameters change their meaning."""


def aim_of(study: Study, plan: Plan, result: analysis.Analysis) -> Aim:
    lacks = bool(with_a_middle(study)) and analysis.lacks_a_surface(result.deciding, result.pick)
    squares = any(len(set(term)) < len(term) for term in result.deciding.fit.model.terms)
    return Aim(analysis.terms_that_matter(result.deciding), plan.surface or lacks or squares)


@dataclass(frozen=True)
class Advisor:
    study: Study
    folder: Path
    plan: Plan
    done: Design | Sequence[Setting]
    by_hand: bool = False
    data: Path | None = None

    def next_step(self, result: analysis.Analysis) -> analysis.NextStep | None:
        """What makes the model right comes first, then where it points, and then what sharpens it."""
        study, deciding, baseline = self.study, result.deciding, result.pick.against_baseline
        is_sound = not (deciding.nearly_constant or (baseline and baseline.keeps_baseline))
        if is_sound and with_a_middle(study) and analysis.lacks_a_surface(deciding, result.pick):
            return self._augment("surface", result)
        if is_sound and analysis.open_aliases(deciding):
            return self._augment("aliases", result)
        if is_sound and (ranges := _moved_ranges(study, analysis.descent(deciding, result.pick))):
            kept = [text for text in study.origin.ranges or () if text.rpartition("=")[0] not in ranges]
            command = self._command(_next_folder(self.folder), [*kept, *ranges.values()], design=self.by_hand)
            return analysis.NextStep("ranges", command, factors=tuple(ranges))
        if result.follow_up_offer:
            return analysis.NextStep("follow-up", self._here(follow_up=result.follow_up_offer))
        has_rivals = self.by_hand and is_sound and len(result.pick.ties) and not study.deterministic
        return self._augment("more runs", result) if has_rivals else None

    def _augment(self, kind: Any, result: analysis.Analysis) -> analysis.NextStep | None:
        if len(self.done) > MOST_AUGMENTED:
            return None
        runs = runs_advised(self.study, aim_of(self.study, self.plan, result), list(self.done))
        runs = max(runs, 4 * (len(self.done) // 8)) if kind == "more runs" else runs
        return analysis.NextStep(kind, self._here(augment=runs + (0 if self.by_hand else self.plan.added)), runs)

    def _here(self, **options: Any) -> str:
        return self._command(self.folder, [] if self.by_hand else self.study.origin.ranges or [], **options)

    def _command(self, folder: Path, ranges: Sequence[str], **given: Any) -> str:
        """For a study that was made in Python, the call."""
        study, verb = self.study, "ask" if self.by_hand else "run"
        is_default = folder == folder_of(study, "tune" if self.by_hand else "run", None)
        options: dict[str, Any] = given | {"ranges": list(ranges)} | ({} if self.by_hand else _unlike_its_file(study))
        options |= {"data": self.data and str(self.data), "out": None if is_default else str(folder)}
        options = {name: value for name, value in options.items() if value or (name == "seed" and value == 0)}
        if not study.origin.text:
            return f"doe.{verb}(study, {', '.join(f'{name}={value!r}' for name, value in options.items())})"
        words = ["doe", verb, study.origin.label]
        for name, value in options.items():
            flag = "--range" if name == "ranges" else f"--{name.replace('_', '-')}"
            words += (
                [flag]
                if value is True
                else [word for each in (value if name == "ranges" else [value]) for word in (flag, str(each))]
            )
        return shlex.join(words)


def _unlike_its_file(study: Study) -> dict[str, int]:
    try:
        written = tomllib.loads(study.origin.text)
    except tomllib.TOMLDecodeError:  # an irace scenario
        written = {}
    own = {name: getattr(study, name) for name in ("replications", "seed")}
    return {name: value for name, value in own.items() if value != written.get(name, Study.model_fields[name].default)}


def _next_folder(folder: Path) -> Path:
    folder = folder if folder.name not in ("", "..") else folder.resolve()
    stem, number = re.fullmatch(r"(?s)(.*?)(?:-(\d{1,2}))?", folder.name).groups()  # type: ignore[union-attr]
    return next(path for k in count(int(number or 1) + 1) if not (path := folder.with_name(f"{stem}-{k}")).exists())


def _moved_ranges(study: Study, steps: dict[str, float]) -> dict[str, str]:
    """As `--range` takes them. A factor that a condition or a bound names is left alone."""
    space, found = study.space, {}
    for factor in (each for each in space.factors if each.name in steps and study.design.kind != "table"):
        if factor.name in space.deciding or space.is_dependent(factor) or _may_be_codes(factor):
            continue
        if ends := moved_ends(factor, steps[factor.name]):
            found[factor.name] = f"{factor.name}={ends[0]:.12g}:{ends[1]:.12g}"
    try:
        build_design(with_ranges(study, list(found.values()))) if found and study.design_kind != "optimal" else None
    except InputError:  # such as a whole range that has no room for the design's levels
        return {}
    return found


def _may_be_codes(factor: Factor) -> bool:
    """Levels such as 0 and 1, or 1, 2 and 3, often name a choice, and there is then no next one."""
    low, high = ends_of(factor)
    return bool(factor.levels) and is_whole(factor) and high - low == factor.count - 1


def moved_ends(factor: Factor, step: float) -> tuple[float, float] | None:
    """From the old centre to `step` widths past the edge. None if a natural bound leaves no room."""
    (low, high), whole = ends_of(factor), is_whole(factor)
    scale, back = (math.log, math.exp) if factor.spec.log else (float, float)
    edge, other = (high, low) if step > 0 else (low, high)
    far = back(scale(edge) + abs(step) * (scale(edge) - scale(other)))
    # No value changes its sign, no share passes 1, and no count falls below 1.
    bounds = [0, *[1] * (low >= 1 if whole else 0 <= low < high <= 1), *[1] * (whole and high == 1)]
    for bound in (each for each in bounds if min(edge, far) <= each <= max(edge, far)):
        near = bound if whole and bound else edge + _TOWARDS_A_BOUND * (bound - edge)
        far = near if abs(near - edge) < abs(far - edge) else far
    middle = back((scale(low) + scale(high)) / 2)
    if whole:
        far, middle = round(far), math.floor(middle) if step > 0 else math.ceil(middle)
    else:
        digits = 2 - math.floor(math.log10(min(far, middle) if factor.spec.log else abs(far - middle)))
        far, middle = round(far, digits), round(middle, digits)
    return (min(far, middle), max(far, middle)) if (far - edge) * step > 0 else None
