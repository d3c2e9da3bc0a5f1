"""A tuning task, as every tuner sees it."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean
from typing import Any

Setting = dict[str, Any]


@dataclass(frozen=True)
class Task:
    """Minimise `run`. Instances are named `REPEAT/NUMBER`, so each repeat has its own."""

    factors: dict[str, Any]
    """As in a study file. A condition has the form `name == "level"`."""
    run: Callable[[Setting, str, int], float]
    regret: Callable[[Setting, int], float] | None = None
    """For a synthetic task: the exact distance of a setting's mean from the optimum."""
    baseline: Setting | None = None
    """A program's own default. Every tuner is given it."""
    budgets: tuple[int, ...] = (300, 2000)
    repeats: int = 10
    judged_on: int = 200
    instance_count: int = 40
    deterministic: bool = False

    def instances(self, repeat: int) -> list[str]:
        return [f"{repeat}/{number}" for number in range(self.instance_count)]

    def judge(self, setting: Setting, repeat: int) -> float:
        """The exact regret, or the mean on instances and seeds that no tuner has met."""
        if self.regret:
            return self.regret(setting, repeat)
        return fmean(self.run(setting, *self.unseen(repeat, number)) for number in range(self.judged_on))

    @staticmethod
    def unseen(repeat: int, number: int) -> tuple[str, int]:
        return f"999/{number}", 1000 * repeat + number


def instance_seed(instance: str) -> int:
    repeat, number = map(int, instance.split("/"))
    return 1000 * repeat + number


def unit_range(**more: Any) -> dict[str, Any]:
    return {"low": 0.0, "high": 1.0, **more}
