"""Starting a new study."""

import os
from pathlib import Path

from userfiles.output import Output

_STARTER = Path(__file__).parent / "starter"


def init(folder: str | os.PathLike[str] = ".") -> Path:
    """Write a small working study and its target into `folder`. Return the study file's path."""
    output, names = Output(Path(folder), remedy="name another folder", listed=False), ("study.toml", "anneal.py")
    with output.writing() as files:
        for name in names:
            files.path(name).write_bytes((_STARTER / name).read_bytes())
    return output.folder / names[0]
