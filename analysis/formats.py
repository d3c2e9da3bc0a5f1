"""Numbers, intervals and lists as sentences, tables and figures write them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any

from .model.layout import label


def number(value: float, digits: int = 4) -> str:
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"


def p_value(p: float) -> str:
    return "" if math.isnan(p) else "<0.0001" if p < 0.0001 else f"{p:.4f}" if p < 0.1 else f"{p:.2f}"


def interval(value: float, low: float, high: float) -> str:
    """A value and its interval, with as many digits as the interval's width warrants."""
    if math.isnan(low):
        return number(value)
    width, size = high - low, max(abs(low), abs(high))
    digits = min(12, max(3, 2 + math.ceil(math.log10(size / width)))) if width > 1e-12 * size else 4
    if width <= 1e-12 * size or (value == 0 and size < 1e-12):
        return number(value)
    return f"{number(value, digits)} ({number(low, digits)} to {number(high, digits)})"


def setting(parameters: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {label(value)}" for name, value in parameters.items())


def joined(names: Iterable[str]) -> str:
    *rest, last = names
    return f"{', '.join(rest)} and {last}" if rest else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def better_values(maximize: bool, target: float | None) -> str:
    return f"nearer {number(target, 12)}" if target is not None else "higher" if maximize else "lower"


def short_names(names: Sequence[str], of_files: bool = True) -> list[str]:
    """Paths without their folders and their one extension, as far as that keeps them apart."""
    paths, count = [PurePosixPath(name) for name in names], len(set(names))
    suffixes = {path.suffix for path in paths}
    are_files = of_files and len(suffixes) == 1 and bool(re.fullmatch(r"\.[A-Za-z]\w{0,6}", suffixes.pop()))
    if of_files and not are_files:  # such as sort/radix/64, where each part says something
        return list(names)
    parts = [(path.with_suffix("") if are_files else path).parts or (".",) for path in paths]
    for depth in range(1, max(map(len, parts), default=0) + 1):
        if len(set(shortened := ["/".join(each[-depth:]) for each in parts])) == count:
            return shortened
    return list(names)
