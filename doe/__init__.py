"""Design of experiments for tuning stochastic algorithms.

Names load on first use, so that `doe --help` and a target that imports this package stay quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .by_hand.driver import ask, tell
    from .errors import InputError, NoResultError
    from .factorial.driver import design, run
    from .results import Status, analyze, compare, read_runs, status
    from .session.observer import Observer
    from .study.definition import Study
    from .study.loading import load_study
    from .study.scaffold import init
    from .tuning.driver import tune

__all__ = [
    "InputError",
    "NoResultError",
    "Observer",
    "Status",
    "Study",
    "analyze",
    "ask",
    "compare",
    "design",
    "init",
    "load_study",
    "read_runs",
    "run",
    "status",
    "tell",
    "tune",
]

_HOMES = {
    "by_hand.driver": ("ask", "tell"),
    "errors": ("InputError", "NoResultError"),
    "factorial.driver": ("design", "run"),
    "results": ("Status", "analyze", "compare", "read_runs", "status"),
    "session.observer": ("Observer",),
    "study.scaffold": ("init",),
    "study.definition": ("Study",),
    "study.loading": ("load_study",),
    "tuning.driver": ("tune",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
