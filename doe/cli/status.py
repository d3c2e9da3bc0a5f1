from pathlib import Path
from typing import Annotated

from typer import Argument

import doe
from userfiles.printable import printable


def status(folder: Annotated[Path, Argument(metavar="DIR", help="A study's folder.")]) -> None:
    """Show how far a study has come, even while it runs."""
    found = doe.status(folder)
    state = "running" if found.running else "finished" if found.finished else "stopped; the same command resumes it"
    print(f"{printable(found.name)}: {state}")
    print(
        f"{found.done:,} of {found.total:,} runs: {found.ok:,} ok, {found.failed:,} failed, {found.timeout:,} timeout"
    )
    for message, count in found.messages.items():
        print(f"{count:8,} × {printable(message)}")
