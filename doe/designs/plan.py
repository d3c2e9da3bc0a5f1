"""What a folder keeps of its design, so that a search need not find the same one twice."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from ..study.definition import Study

_NAME = "design"


@dataclass(frozen=True)
class Plan:
    ids: list[int] = field(default_factory=list)
    """Of its settings; or by hand, of its runs."""
    blocks: list[int] = field(default_factory=list)
    """Each one's, from 1."""
    added: int = 0
    """How many of them, at the end, augment the design."""
    surface: bool = False
    """Whether those were added for a quadratic surface."""

    @property
    def is_blocked(self) -> bool:
        return max(self.blocks, default=1) > 1

    def augmented(self, ids: list[int], surface: bool) -> Self:
        blocks = [*self.blocks, *[max(self.blocks) + 1] * len(ids)]
        return replace(
            self, ids=[*self.ids, *ids], blocks=blocks, added=self.added + len(ids), surface=self.surface or surface
        )

    def as_stage(self, study: Study) -> dict[str, Any]:
        return {"name": _NAME, "basis": basis(study), "plan": asdict(self)}


def basis(study: Study) -> str:
    """A digest of all that the study's design depends on."""
    keys = study.model_dump(
        include={"factors", "fixed", "forbidden", "mixture", "design", "seed"}, exclude_defaults=True
    )
    model = [study.analysis.model, study.analysis.order] if study.design_kind == "optimal" else []
    return hashlib.sha256(json.dumps([keys, model], sort_keys=True).encode()).hexdigest()


def stored_plans(stages: list[dict[str, Any]], study: Study | None = None) -> list[Plan]:
    """The latest first. With a `study`, only those that were made for it."""
    wanted = study and basis(study)
    return [
        Plan(**each["plan"])
        for each in reversed(stages)
        if each.get("name") == _NAME and wanted in (None, each["basis"])
    ]
