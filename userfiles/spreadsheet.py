"""Keeping text as text in files that a spreadsheet may open."""

from .numbers import parse_number

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if text.lstrip("' ").startswith(_FORMULA_STARTS) and parse_number(text) is None:
        return "'" + text
    return text


def unguard(text: str) -> str:
    """Undo `guard`."""
    return text[1:] if text.startswith("'") and guard(text[1:]) == text else text
