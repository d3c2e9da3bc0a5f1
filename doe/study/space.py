"""The factors together: their ranges, which are active, and which settings are allowed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import product
from typing import Any

from .expressions import Expression, parse
from .schema import FactorSpec, Level, Setting

_MOST_CORNERS = 1024
_ROUNDED_SHARES = 0.002
"""A user may write thirds as 0.333."""


@dataclass(frozen=True)
class Factor:
    """Either levels or a range. Where a bound depends on other factors, `low` and `high` are its extremes."""

    name: str
    spec: FactorSpec
    low: Any = None
    high: Any = None

    @property
    def levels(self) -> list[Level] | None:
        return self.spec.levels

    @property
    def count(self) -> int:
        """The number of levels, with a range counting as its two ends."""
        return len(self.levels) if self.levels else 2

    @cached_property
    def integer(self) -> bool:
        ends = [end for end in (self.spec.low, self.spec.high) if not isinstance(end, str)]
        inferred = bool(ends) and all(isinstance(end, int) for end in ends)
        return inferred if self.spec.integer is None else self.spec.integer

    @cached_property
    def numeric(self) -> bool:
        return all(type(level) in (int, float) and math.isfinite(level) for level in self.levels or [])  # type: ignore[arg-type]

    def bounds(self, setting: Mapping[str, Level]) -> tuple[Any, Any]:
        """The range's ends, given the factors that they depend on."""
        ends = ((self.spec.low, self.low), (self.spec.high, self.high))
        low, high = (_given(parse(end)(setting), outer) if isinstance(end, str) else end for end, outer in ends)
        if self.integer:
            return math.ceil(low), math.floor(high)
        # A computed end is a value too, and must not read 0.5940000000000001.
        low, high = (
            float(f"{end:.12g}") if isinstance(given, str) else end
            for end, (given, _) in zip((low, high), ends, strict=True)
        )
        return low, high

    def between(self, low: Any, high: Any, share: float, digits: int = 12) -> Any:
        """The value `share` of the way along a range, on the factor's scale."""
        if self.integer and share in (0, 1):
            return math.floor(high) if share else math.ceil(low)
        if share in (0, 1):
            return float(high if share else low)
        value = low * (high / low) ** share if self.spec.log else low + (high - low) * share
        if self.integer:
            return math.floor(value + 0.5)
        if self.spec.digits is None:
            digits -= 1 + math.floor(math.log10(value if self.spec.log else (high - low) or 1))
        return float(min(max(round(value, digits if self.spec.digits is None else self.spec.digits), low), high))


def _given(value: Any, otherwise: Any) -> Any:
    return otherwise if value is None else value


def expressions(spec: FactorSpec) -> list[Expression]:
    return [parse(text) for text in (spec.when, spec.low, spec.high) if isinstance(text, str)]


class Space:
    def __init__(
        self, specs: Mapping[str, FactorSpec], fixed: Setting, forbidden: Sequence[str], mixture: Sequence[str] = ()
    ) -> None:
        self.fixed = fixed
        self._forbidden = [parse(text) for text in forbidden]
        needs = {
            name: sorted({other for each in expressions(spec) for other in each.names if other in specs})
            for name, spec in specs.items()
        }
        built: dict[str, Factor] = {}
        for name in TopologicalSorter(needs).static_order():
            low, high = (self._extremes(end, built) for end in (specs[name].low, specs[name].high))
            built[name] = Factor(name, specs[name], min(low), max(high))
        self.factors = [built[name] for name in specs]
        self.ordered = list(built.values())
        """Each factor after those that it depends on."""
        self.deciding = {other for others in needs.values() for other in others}
        """The factors that a condition or a bound names."""
        self.conditional = any(spec.when for spec in specs.values())
        self._dependent = list(filter(self.is_dependent, self.factors))
        self.parts = [factor for factor in self.factors if factor.name in mixture]
        """Their values add up to 1."""
        self.blended = [factor for factor in self.parts if not factor.levels]
        """The parts, if they are ranges. Settings are then made to add up, and not sifted."""
        self.constrained = bool(self._forbidden or self._dependent or (self.parts and not self.blended))

    def _extremes(self, end: Any, built: dict[str, Factor]) -> list[Any]:
        if not isinstance(end, str):
            return [end]
        names = sorted(parse(end).names & built.keys())
        choices = {name: built[name].levels or (built[name].low, built[name].high) for name in names}

        def value(corner: dict[str, Any]) -> float:
            return float(parse(end)(self.fixed | corner))

        if math.prod(map(len, choices.values())) <= _MOST_CORNERS:
            return [value(dict(zip(names, corner, strict=True))) for corner in product(*choices.values())]
        # One factor at a time, from both ends. That is exact wherever the bound rises or falls with each.
        found = []
        for side, best in product((0, -1), (min, max)):
            corner = {name: options[side] for name, options in choices.items()}
            for name in (*names, *names):
                corner = best((corner | {name: option} for option in choices[name]), key=value)
            found.append(value(corner))
        return found

    @staticmethod
    def is_dependent(factor: Factor) -> bool:
        return isinstance(factor.spec.low, str) or isinstance(factor.spec.high, str)

    def is_active(self, factor: Factor, earlier: Setting) -> bool:
        return factor.spec.when is None or bool(parse(factor.spec.when)(earlier))

    def active(self, setting: Setting) -> Setting:
        """What the target receives: the active factors, and the fixed parameters."""
        if not self.conditional:
            return setting | self.fixed
        found = dict(self.fixed)
        for factor in self.ordered:
            if factor.name in setting and self.is_active(factor, found):
                found[factor.name] = setting[factor.name]
        return {name: found[name] for name in (*setting, *self.fixed) if name in found}

    def typed(self, setting: Setting) -> Setting:
        """A user's setting with only its active factors, each of its factor's type."""
        active, own = self.active(setting), {}
        for factor in (factor for factor in self.factors if factor.name in active):
            value, levels = active[factor.name], factor.levels
            own[factor.name] = levels[levels.index(value)] if levels else int(value) if factor.integer else float(value)
        return own

    def contains(self, setting: Setting) -> bool:
        """Whether it is allowed, and has every value within its range."""
        ranges = (factor for factor in self.factors if factor.name in setting and not factor.levels)
        return all(each.low <= setting[each.name] <= each.high for each in ranges) and self.allows(setting)

    def allows(self, setting: Setting) -> bool:
        values = self.active(setting)
        for factor in self._dependent:
            low, high = factor.bounds(values)
            if factor.name in values and not low <= values[factor.name] <= high:
                return False
        return self.adds_up(values) and not any(rule(values) for rule in self._forbidden)

    def adds_up(self, setting: Setting) -> bool:
        shares: list[Any] = [setting.get(factor.name, 0) for factor in self.parts]
        return not shares or abs(sum(shares) - 1) <= (_ROUNDED_SHARES if self.blended else 1e-9)
