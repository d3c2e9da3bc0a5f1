"""A folder's list of the files that we wrote there. docs/results.md has the format."""

import hashlib
import json
from pathlib import Path

from ..errors import InputError

NAME = ".doe-files.json"
_FORMAT = 1

Manifest = dict[str, list[str]]
"""By file name, the SHA-256 of what we wrote. There are two while a file is being replaced, and none if a release that
kept no list wrote it."""


def read(folder: Path) -> Manifest | None:
    path = folder / NAME
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > _FORMAT:
            raise InputError(f"{path} was written by a later version of dpso-doe. Upgrade it.")
        return {name: list(digests) for name, digests in content["files"].items()}
    except (FileNotFoundError, NotADirectoryError):
        return None
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, IsADirectoryError):
        raise InputError(
            f"{path} should list the files that dpso-doe wrote in {folder}, but is no such list. "
            "Move it away, or choose another folder with --out."
        ) from None


def as_text(manifest: Manifest) -> str:
    return json.dumps({"format": _FORMAT, "files": manifest}, indent=1, sort_keys=True) + "\n"


def digest(path: Path) -> str | None:
    """None for a link or a folder, which we never write."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
