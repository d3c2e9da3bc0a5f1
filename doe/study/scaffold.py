"""Starting a new study."""

import os
from pathlib import Path

from ..errors import InputError

_STARTER = Path(__file__).parent / "starter"


def init(folder: str | os.PathLike[str] = ".") -> Path:
    """Write a small working study and its target into `folder`. Return the study file's path."""
    folder, names = Path(folder), ("study.toml", "anneal.py")
    for name in names:
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already, and is left as it is. Name another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            (folder / name).write_bytes((_STARTER / name).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Name another folder.") from None
    return folder / names[0]
