"""Decoding text files."""

import codecs
import gzip
import io
import re
import zlib
from itertools import filterfalse, islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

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
_CODE_PAGES = (
    *(f"cp{number}" for number in (874, 932, 949, *range(1250, 1259))),
    *("big5hkscs", "euc_jis_2004", "gb18030", "iso8859-2", "koi8-r"),
)
"""Those in which tables are still saved. Short files can pass for many rarer ones."""
_WESTERN_LEAD = 1.5
"""Windows-1252 is the commonest, so its score gains this share, divided by the number of bytes that tell.

It is the least that reads all the Western tables of `python -m benchmarks.code_pages`, in steps of 0.5.
"""
_ACCENTED = re.compile(rb"(?<=[A-Za-z])\xc3[\xa0-\xbf](?![\x80-\xff])")
"""A small Latin letter with an accent, in UTF-8."""
_SYMBOLS = re.compile(
    rb"(?<![A-Za-z\x80-\xff])[\xb0\xb1\xb5\xd7\x80\xa3\x96](?![\x80-\xff])|(?<=[A-Za-z])[\xb2\xb3](?![A-Za-z\x80-\xff])"
)
"""In Windows-1252, a sign of degrees, plus or minus, micro, times or money, or a dash, with no letter before it; or a
power that ends a unit."""
_UNPACKED_AT_ONCE = 2**22
_LINES_CHECKED = 20_000
"""So many lines of a file that is not all UTF-8 are searched for some that are."""
_MOST_BY_CHANCE = 4
"""So many different characters of a double-byte code page may be valid UTF-8 by chance."""
_SAMPLE_LINES, _SAMPLE_BYTES = 200_000, 100_000
"""A code page is detected from the cells of so many lines that are not ASCII, cut to so many bytes."""
_UTF16_SAMPLE, _UTF16_ZEROS = 2000, 1 / 4
"""Unmarked text is UTF-16 if over this share of its first so many bytes are zeros, at odd or at even places."""


class Text(NamedTuple):
    content: str
    """With every line end as a line feed."""
    assumed: str | None
    """The code page, if nothing in the file states it."""


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The file's content, or its first `count` bytes. A gzip file is unpacked."""
    try:
        size = path.stat().st_size
        if size > MAX_BYTES:
            raise InputError(f"{path} holds {size:,} bytes; the limit is {MAX_BYTES:,}. Use a smaller file.")
        with path.open("rb") as file:
            if file.peek(2)[:2] == b"\x1f\x8b":
                return _unpacked(path, file, count)
            return file.read(count)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged or unfinished gzip file ({error}). Copy or write it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _unpacked(path: Path, packed: BinaryIO, count: int) -> bytes:
    with gzip.open(packed) as file:
        # Measure first, keeping nothing, so that a file past the limit costs no memory.
        while count < 0 and file.read(_UNPACKED_AT_ONCE):
            if file.tell() > MAX_BYTES:
                raise InputError(f"{path} unpacks to over {MAX_BYTES:,} bytes, which is the limit. Use a smaller file.")
        file.seek(0)
        return file.read(count)


def read_text(path: Path) -> str:
    """A study's or an instance's own file. What is not Unicode is taken as Windows-1252."""
    return decode(path, guess=False).content


def decode(path: Path, encoding: str | None = None, guess: bool = True) -> Text:
    data, assumed = read_bytes(path), None
    if encoding is not None:
        text = _decoded_as(path, data, encoding)
    elif (unicode := _unicode(path, data)) is not None:
        text = unicode
    else:
        assumed = _code_page(data) if guess else "cp1252"
        try:
            text = data.decode(assumed)
        except UnicodeDecodeError:
            text = "\0"
    if "\0" in text:
        remedy = "Save it as UTF-8 text, or name its encoding with --encoding." if guess else "Save it as UTF-8 text."
        raise InputError(f"{path} is not text in a known encoding. {remedy}")
    return Text(text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a"), assumed)


def _decoded_as(path: Path, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Give a name such as utf-8, cp1251, cp932 or gbk.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: this is not {encoding} text. Give another --encoding.") from None


def _unicode(path: Path, data: bytes) -> str | None:
    encoding = _unicode_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding not in ("utf-8", "utf-8-sig"):
            return "\0"
        # Legacy text passes for UTF-8 here and there. Whole lines that do are UTF-8.
        lines = [line for line in data.split(b"\n", _LINES_CHECKED)[:_LINES_CHECKED] if not line.isascii()]
        valid = [line for line in lines if "\ufffd" not in line.decode("utf-8", "replace")]
        if encoding == "utf-8-sig" or _is_mixed(valid) or len(_ACCENTED.findall(b"".join(lines))) > 1:
            line = error.object.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}: the byte {error.object[error.start]:#x} is not UTF-8, though other text is. "
                "Save the whole file as UTF-8, or name its encoding with --encoding."
            ) from None
        return None


def _is_mixed(valid_lines: list[bytes]) -> bool:
    """One or two characters of a double-byte code page can be valid UTF-8 by chance, but seldom a Latin letter."""
    letters = {letter for line in valid_lines for letter in line.decode() if not letter.isascii()}
    return len(letters) > _MOST_BY_CHANCE or any(letter <= "\xff" for letter in letters)


def _code_page(data: bytes) -> str:
    """chardet's likeliest, with a lead for Windows-1252 that fades as the evidence grows."""
    import chardet

    sample = _telling_cells(data)
    if _SYMBOLS.sub(b"", sample).isascii():  # a detector knows letters, and would take these for some
        return "cp1252"
    guesses = chardet.detect_all(sample, ignore_threshold=True, include_encodings=_CODE_PAGES, compat_names=False)
    scores = {"cp1252": 0.0} | {guess["encoding"]: guess["confidence"] for guess in guesses if guess["encoding"]}
    scores["cp1252"] *= 1 + _WESTERN_LEAD / max(1, sum(byte > 127 for byte in sample))
    return max(scores, key=scores.__getitem__)


def _telling_cells(data: bytes) -> bytes:
    """Each cell that is not ASCII, once: a detector knows prose, and numbers and repeats mislead it.

    No byte of a double-byte character is one of these separators.
    """
    lines = dict.fromkeys(islice(filterfalse(bytes.isascii, io.BytesIO(data)), _SAMPLE_LINES))
    cells = (cell for line in lines for cell in re.split(rb"[,;\t\r\n]", line) if not cell.isascii())
    return b" ".join(dict.fromkeys(cells))[:_SAMPLE_BYTES]


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_UTF16_SAMPLE]
    if head[1::2].count(0) > _UTF16_ZEROS * len(head) > head[::2].count(0):
        return "utf-16-le"
    if head[::2].count(0) > _UTF16_ZEROS * len(head) > head[1::2].count(0):
        return "utf-16-be"
    return "utf-8"
