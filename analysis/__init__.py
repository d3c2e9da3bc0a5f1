"""A tidy table of runs in; ANOVA, effects, the pick, figures and a report out."""

from userfiles.errors import InputError

from . import factorial, plots  # noqa: F401
from .factorial import analyze
from .models import anova  # noqa: F401
from .report import export, words  # noqa: F401
from .report.export import to_latex, to_markdown
from .result import Analysis
from .tables.reading import read_table
from .tuning import Tuning
from .verdict import pick  # noqa: F401
from .verdict.pick import Pick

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
