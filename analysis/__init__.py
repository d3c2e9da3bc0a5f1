"""A tidy table of runs in; ANOVA, effects, the pick, figures and a report out."""

from userfiles.errors import InputError

from . import plots
from .export import to_latex, to_markdown
from .factorial import analyze
from .load import read_table
from .pick import Pick
from .result import Analysis

__all__ = ["Analysis", "InputError", "Pick", "analyze", "plots", "read_table", "to_latex", "to_markdown"]
