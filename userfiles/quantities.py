"""Numbers that carry a unit: `50.0%`, `100.09 ms`, `$12`, `0:01:40`."""

import re
from typing import NamedTuple

SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0}

_CLOCK = re.compile(r"(?:(\d+)(?: days?,? |-))?(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")
_SPELLED = re.compile(r"(?:(\d+)d ?)?(?:(\d+)h ?)?(\d+)m(?:in)? ?(\d+(?:[.,]\d+)?)s")
_WITH_UNIT = re.compile(r"([$€£¥]?) ?([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s?(%|[$€£¥]|°?[^\W\d][^\W\d]*(?:/[^\W\d]+)?)?")


class Quantity(NamedTuple):
    number: str
    """Still as text, since its marks are read by those of the whole column."""
    unit: str


def split_quantity(text: str) -> Quantity | None:
    if match := _CLOCK.fullmatch(text) or _SPELLED.fullmatch(text):
        days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
        return Quantity(f"{((days * 24 + hours) * 60 + minutes) * 60 + seconds:.15e}", "s")
    match = _WITH_UNIT.fullmatch(text)
    return Quantity(match[2], match[1] + (match[3] or "")) if match else None
