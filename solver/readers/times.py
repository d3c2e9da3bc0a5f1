"""Times of day, durations and opening hours, as people and spreadsheets write them. Their unit is the minute."""

import re

from userfiles.names import name_words
from userfiles.numbers import parse_number

_TIME_OF_DAY = re.compile(r"(\d{1,2})(?:[:h](\d\d)(?::(\d\d(?:\.\d+)?))?)?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)
_NEXT_DAY = re.compile(r"(?:1 day,|1900-01-01)\s*(.*)")
"""How a workbook's cell reads if it shows 24:00 or later."""
_MINUTES = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 60),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60.0),
}
_WITH_UNIT = re.compile(r"([\d.,]+)\s*([a-z]+)\s*")
_RANGE = re.compile(r"(.+?)\s*(?:[-–—]|\bto\b)\s*(.+)", re.IGNORECASE)

UNIT_WORDS = frozenset(_MINUTES)


def time_of_day(text: str) -> float | None:
    """The minutes after midnight of 09:30, 9:30:00, 9h30, 2 pm or 26:00. None for anything else, a number too."""
    next_day = _NEXT_DAY.fullmatch(text.strip())
    match = _TIME_OF_DAY.fullmatch(next_day[1] if next_day else text.strip())
    if not match or not (match[2] or match[4]):
        return None
    hours, minutes, seconds = (float(part or 0) for part in match.groups()[:3])
    if max(minutes, seconds) >= 60 or (match[4] and not 1 <= hours <= 12):
        return None
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "p")
    return (hours + 24 * bool(next_day)) * 60 + minutes + seconds / 60


def half_of_the_day(text: str) -> str:
    """The letter a for a time with am, p for one with pm, and else nothing."""
    match = _TIME_OF_DAY.fullmatch(text.strip())
    return (match[4] or "").lower() if match else ""


def duration(text: str) -> float | None:
    """The minutes in 1:30, 90 min, 1.5 h or 1h 30m. None for anything else, a bare number too."""
    text = text.strip().casefold()
    parts = [(parse_number(number), _MINUTES.get(unit)) for number, unit in _WITH_UNIT.findall(text)]
    if parts and not _WITH_UNIT.sub("", text):
        known = [number * unit for number, unit in parts if number is not None and unit]
        return sum(known) if len(known) == len(parts) else None
    return None if text.endswith(("m", "m.")) else time_of_day(text)


def minutes_per_unit(heading: str) -> float | None:
    """For a heading that names a unit, as in `duration (h)` or `stay_minutes`."""
    return next((_MINUTES[word] for word in name_words(heading) if word in _MINUTES), None)


def split_range(text: str) -> tuple[str, str] | None:
    """The two ends of 09:00-17:00."""
    match = _RANGE.fullmatch(text)
    return (match[1], match[2]) if match else None
