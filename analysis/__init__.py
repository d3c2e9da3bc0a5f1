"""A tidy table of runs in; ANOVA, effects, the pick, figures and a report out."""

from userfiles.errors import InputError

from . import plots
from .factorial import analyze
from .ranking import compare
from .report.export import to_latex, to_markdown
from .result import Analysis, Ranking, Tuning
from .tables.load.files import read_table
from .verdict.pick import Pick

__all__ = [
    "Analysis",
    "InputError",
    "Pick",
    "Ranking",
    "Tuning",
    "analyze",
    "compare",
    "plots",
    "read_table",
    "to_latex",
    "to_markdown",
]
