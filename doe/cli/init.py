import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument

import doe


def init(folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write them.")] = Path()) -> None:
    """Write a small working study and target to edit."""
    study = doe.init(folder)
    print(f"Wrote {study} and its target, {study.with_name('anneal.py')}.")
    print(f"Try one call of the target: doe check {shlex.quote(str(study))}")
    print(f"Then run the study:         doe run {shlex.quote(str(study))}")
