"""The orienteering problem and its variants for teams, and discrete particle swarms that solve them."""

from userfiles.errors import InputError

from .instance import Instance
from .params import LsParams, Params, TeamParams
from .readers import read
from .result import NoPlanError, Result
from .search import solve, warm_up
from .suites import Case, load_suite
from .timing import Visit

__all__ = [
    "Case",
    "InputError",
    "Instance",
    "LsParams",
    "NoPlanError",
    "Params",
    "Result",
    "TeamParams",
    "Visit",
    "load_suite",
    "read",
    "solve",
    "warm_up",
]
