"""Numbers as people and spreadsheets write them."""

import re

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", "."})

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]?(?i:inf|infinity)", re.ASCII)
_COMMA = re.compile(r"[+-]?(\d*|\d{1,3}(\.\d{3})+),\d+([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", re.ASCII)
_SPACED = re.compile(r"[+-]?\d{1,3}([ \u00a0\u202f']\d{3})+([.,]\d+)?")
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def _tidy(text: str) -> str:
    text = text.replace("−", "-").translate(_FULL_WIDTH)
    return re.sub(r"[\s']", "", text) if _SPACED.fullmatch(text) else text


def parse_number(text: str) -> float | None:
    """The number in `text`, or None. A single comma is a decimal mark: see `has_two_readings`."""
    if _PLAIN.fullmatch(text):
        return float(text)
    text = _tidy(text)
    if _COMMA.fullmatch(text):
        return float(text.replace(".", "").replace(",", "."))
    if _GROUPED.fullmatch(text) or _PLAIN.fullmatch(text):
        return float(text.replace(",", ""))
    return None


def has_two_readings(text: str) -> bool:
    """Whether the mark in `text` could be decimal or could group thousands, as in 1,234."""
    return _TWO_READINGS.fullmatch(_tidy(text)) is not None


def decimal_mark(text: str) -> str | None:
    """The decimal mark that this cell proves its file to use, if it proves one."""
    if ("," not in text and "." not in text) or has_two_readings(text) or parse_number(text) is None:
        return None
    return "," if _COMMA.fullmatch(_tidy(text)) else "."


def split_target(text: str) -> tuple[str, float | None]:
    """A response's name and its target value, from NAME:NUMBER. Any other text is a name alone."""
    name, _, end = text.rpartition(":")
    value = parse_number(end.strip()) if name else None
    return (name, float(value)) if value is not None and abs(value) < 1e150 else (text, None)
