"""All that `doe` uses of this package. Users' programs keep to the names in `analysis.__all__`."""

from .experiment import analyze_experiment
from .factorial import analyze
from .formats import setting
from .models.anova import holm
from .models.error_terms import Roles
from .report.export import to_latex, to_markdown, write_csv, write_text
from .report.page import check_figure_format
from .report.tables import anova_display, failures_display, pick_display, short_anova
from .report.tuning_words import best_so_far
from .report.words import roles, verdict
from .result import Analysis, Tuning
from .tables.normalize import normalized, normalized_like
from .tables.reading import read_table
from .verdict.confirmation import Comparison, Contender, Estimate, compare, estimate
from .verdict.failures import failures_by_level, hopeless_instances, unreliable
from .verdict.objective import PENALTY, Penalties
from .verdict.pick import Pick, Rules, as_baseline
from .verdict.runs import Experiment
from .verdict.scoring import scoring_notes

__all__ = [
    "PENALTY",
    "Analysis",
    "Comparison",
    "Contender",
    "Estimate",
    "Experiment",
    "Penalties",
    "Pick",
    "Roles",
    "Rules",
    "Tuning",
    "analyze",
    "analyze_experiment",
    "anova_display",
    "as_baseline",
    "best_so_far",
    "check_figure_format",
    "compare",
    "estimate",
    "failures_by_level",
    "failures_display",
    "holm",
    "hopeless_instances",
    "normalized",
    "normalized_like",
    "pick_display",
    "read_table",
    "roles",
    "scoring_notes",
    "setting",
    "short_anova",
    "to_latex",
    "to_markdown",
    "unreliable",
    "verdict",
    "write_csv",
    "write_text",
]
