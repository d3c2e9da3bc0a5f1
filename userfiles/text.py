"""Decoding text files."""

import codecs
from pathlib import Path

from .errors import InputError

MAX_BYTES = 2**30

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The file's content, or its first `count` bytes."""
    try:
        size = path.stat().st_size
        if size > MAX_BYTES:
            raise InputError(f"{path} holds {size:,} bytes; the limit is {MAX_BYTES:,}. Use a smaller file.")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def read_text(path: Path) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line end as a line feed."""
    data = read_bytes(path)
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            lenient = data.decode("utf-8", "ignore") if encoding == "utf-8" else ""
            if len(lenient) - len(lenient.encode("ascii", "ignore")) > 2:  # so it is not Windows-1252 either
                line = data.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{path}, line {line}: the byte {data[error.start]:#x} is not UTF-8, though other text is. "
                    "Save the whole file as UTF-8."
                ) from None
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
    raise InputError(f"{path} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8 text.")


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    head = data[:2000]
    if head[1::2].count(0) > len(head) / 4 > head[::2].count(0):
        return ("utf-16-le",)
    if head[::2].count(0) > len(head) / 4 > head[1::2].count(0):
        return ("utf-16-be",)
    return ("utf-8", "cp1252")
