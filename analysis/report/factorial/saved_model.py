"""fitted-model.json, from which `doe predict` works."""

import json
from pathlib import Path

from userfiles.errors import InputError
from userfiles.output import Files
from userfiles.output.names import FITTED_MODEL

from ...model.predictor import Predictor
from ...verdict.findings import Findings
from ..export import write_json

_FORMAT = 1
_MOST_COLUMNS = 500
"""The covariance of a wider model would take tens of megabytes."""


def write_models(files: Files, analysis: Findings) -> None:
    models = {
        name: each.predictor.content()
        for name, each in analysis.responses.items()
        if each.fit.model.width <= _MOST_COLUMNS
    }
    write_json(files, FITTED_MODEL, {"format": _FORMAT, "responses": models}, indent=None)


def read_models(path: Path) -> dict[str, Predictor]:
    """By response, the deciding one first."""
    try:
        saved = json.loads(path.read_bytes())
        models = {name: Predictor.from_content(each) for name, each in saved["responses"].items()}
        is_known = saved["format"] == _FORMAT
    except (ValueError, KeyError, TypeError, AttributeError):
        is_known = False
    if not is_known:
        raise InputError(f"{path} is damaged, or from a later release. `doe analyze` writes it again.")
    if not models:
        raise InputError(
            f"{path} has no model, as it would have over {_MOST_COLUMNS} columns. Use `predict` in Python."
        )
    return models
