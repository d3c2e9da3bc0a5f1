import json
import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import doe
from userfiles.printable import printable


def predict(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a study or of an analysis.")],
    values: Annotated[list[str] | None, Argument(metavar="FACTOR=VALUE...", help="The setting.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Predict each response's mean at a setting, with a 95% confidence interval."""
    from ..analysis_loader import analysis
    from ..prediction import predictions

    for word in (word for word in values or () if "=" not in word):
        raise doe.InputError(f"{word!r} has no value. Write each factor as in heat=60.")
    found = predictions(folder, values or [])
    if as_json:
        plain = {
            name: {key: each if math.isfinite(each) else None for key, each in own.items()}
            for name, own in found.items()
        }
        print(json.dumps(plain, ensure_ascii=False))
        return
    for name, own in found.items():
        shown = analysis.interval(own["mean"], own["low"], own["high"]).replace("(", "(95% confidence interval ")
        print(printable(f"{name}: {shown}"))
