"""What the `doe` command needs of this package beyond its public names. Not for users' programs."""

from pathlib import Path
from typing import TYPE_CHECKING

from .instance import Instance
from .picks import choose_params
from .report import result_json, result_lines
from .result import Result
from .suites import SUITES

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["SUITES", "choose_params", "result_json", "result_lines", "save_solution", "with_mean"]


def save_solution(instance: Instance, result: Result, path: Path) -> None:
    from . import plots  # matplotlib loads only if a figure is asked for

    plots.save_solution(instance, result, path)


def with_mean(results: "pd.DataFrame") -> "pd.DataFrame":
    from . import benchmarking  # and pandas only for a benchmark

    return benchmarking.with_mean(results)
