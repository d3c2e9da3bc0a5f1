from pathlib import Path
from typing import Annotated

from typer import Argument

import doe
from userfiles.printable import printable


def status(folder: Annotated[Path, Argument(metavar="DIR", help="A study's folder.")]) -> None:
    """Show how far a study has come, even while it runs."""
    from ..results import best_so_far
    from .terminal import wrapped

    found = doe.status(folder)
    state = "running" if found.running else "finished" if found.finished else "stopped; the same command resumes it"
    print(f"{printable(found.name)}: {state}")
    outcomes = f"{found.ok:,} ok, {found.failed:,} failed, {found.timeout:,} timeout"
    print(
        f"{found.done:,} of {found.total:,} runs: {outcomes}" + (f", {found.capped:,} capped" if found.capped else "")
    )
    if found.follow_up or (not found.finished and found.done >= found.total):
        print(f"{found.follow_up:,} runs of the follow-up: {found.follow_up_failed:,} failed or timed out")
    for message, count in found.messages.items():
        print(f"{count:8,} × {printable(message)}")
    if not found.finished and (best := best_so_far(folder)):
        print(wrapped(best))
