"""`analysis.interface` from this distribution, even for a script that sits beside a user's own analysis.py."""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

__all__ = ["analysis"]


def _load() -> ModuleType:
    ours = Path(__file__).resolve().parents[1] / "analysis" / "__init__.py"
    found = importlib.util.find_spec("analysis")
    if found and found.origin and Path(found.origin).resolve() == ours:
        return importlib.import_module("analysis.interface")
    spec = importlib.util.spec_from_file_location("_doe_analysis", ours)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return importlib.import_module(f"{spec.name}.interface")


if TYPE_CHECKING:
    import analysis.interface as analysis
else:
    analysis = _load()
