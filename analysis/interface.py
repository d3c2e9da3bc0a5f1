"""All that `doe` uses of this package. Users' programs keep to the names in `analysis.__all__`."""

from .factorial import analyze
from .models.anova import holm
from .report.export import to_latex, to_markdown, write_csv, write_text
from .report.words import anova_display, failures_display, pick_display
from .result import Analysis, Tuning
from .tables.reading import read_table
from .verdict.failures import failures_by_level
from .verdict.pick import Estimate, estimate

__all__ = [
    "Analysis",
    "Estimate",
    "Tuning",
    "analyze",
    "anova_display",
    "estimate",
    "failures_by_level",
    "failures_display",
    "holm",
    "pick_display",
    "read_table",
    "to_latex",
    "to_markdown",
    "write_csv",
    "write_text",
]
