"""The orienteering problem, and two discrete particle swarms that solve it."""

from userfiles.errors import InputError

from .instance import Instance
from .params import LsParams, Params
from .readers import read
from .result import Result
from .search import solve, warm_up
from .suites import Case, load_suite

__all__ = [
    "Case",
    "InputError",
    "Instance",
    "LsParams",
    "Params",
    "Result",
    "load_suite",
    "read",
    "solve",
    "warm_up",
]
