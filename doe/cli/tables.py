"""What the commands that read a user's tables share."""

import shlex
import sys
from collections.abc import Container
from pathlib import Path


def split_words(given: list[str] | None) -> list[str]:
    return [word for text in given or [] for word in (text, *text.split(","))]


def split_names(given: list[str], columns: Container[str]) -> list[str]:
    """Split at commas, except within a column's own name."""
    return [name.strip() for text in given for name in ([text] if text in columns else text.split(",")) if name.strip()]


def default_folder(table: Path, kind: str) -> Path:
    return Path(f"{Path(table.name.removesuffix('.gz')).stem}-{kind}")


def provenance_of(paths: list[Path]) -> dict[str, str]:
    from ..study.instances import hash_path

    hashes = "\n".join(f"{hash_path(each)}  {each.name}" for each in paths)
    return {"Command": shlex.join(["doe", *sys.argv[1:]]), "SHA-256": hashes}
