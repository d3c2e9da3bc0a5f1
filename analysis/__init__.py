"""A tidy table of runs in; ANOVA, effects, the pick, figures and a report out."""

from userfiles.errors import InputError

from . import anova, export, factorial, pick, plots, words  # noqa: F401 (for `doe`)
from .export import to_latex, to_markdown
from .factorial import analyze
from .load import read_table
from .pick import Pick
from .result import Analysis
from .tuning import Tuning

__all__ = [
    "Analysis",
    "InputError",
    "Pick",
    "Tuning",
    "analyze",
    "plots",
    "read_table",
    "to_latex",
    "to_markdown",
]
