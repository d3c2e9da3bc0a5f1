"""All that `doe` uses of this package. Users' programs keep to the names in `analysis.__all__`."""

from .experiment import analyze_experiment
from .factorial import analyze
from .formats import counted, interval, joined, setting
from .model.anova import holm
from .model.layout import label
from .model.normalize import normalized, normalized_like
from .model.power import MOST_REPLICATIONS, replications_for
from .model.predictor import Predictor
from .model.recognize import find_layout
from .model.response import ResponseAnalysis
from .model.strata import Roles
from .model.transform import POWERS, Transform
from .rank import rank_algorithms
from .ranking import compare
from .report.comparison import ranking_words
from .report.comparison.gaps import groups_display
from .report.comparison.per_instance import marks_in_words
from .report.export import write_csv, write_for_a_paper
from .report.factorial import model_words
from .report.factorial.saved_model import read_models
from .report.factorial.words import Verdict, roles, verdict
from .report.page import check_figure_format
from .report.printed import PrintedTable
from .report.tables import (
    anova_display,
    coefficients_display,
    failures_display,
    pick_display,
    response_table,
    short_anova,
)
from .report.tuning.tuning_words import best_so_far
from .result import Analysis, Ranking, Tuning
from .tables.apply.algorithm_runs import AlgorithmRuns, algorithm_names
from .tables.load.files import read_sheet, read_table
from .tables.load.outcomes import read_outcomes
from .tables.load.table import Table
from .tables.question import Question
from .tables.spec import command_words
from .verdict.baseline import Comparison, Contender, compare_fresh
from .verdict.confirmation import Estimate, estimate, mean_in_own_units
from .verdict.failures import failures_by_level, hopeless_instances, unreliable
from .verdict.follow_up.source import Replications
from .verdict.front import Front, compromise, pooled_intervals
from .verdict.limits import LimitCheck, fresh_checks
from .verdict.next_step import NextStep, descent, lacks_a_surface, open_aliases, terms_that_matter
from .verdict.objective import PENALTY, Penalties, times_within
from .verdict.origin import Methods
from .verdict.pick import Pick, Rules, as_baseline
from .verdict.runs import Experiment
from .verdict.scoring import scoring_notes
from .verdict.tuning import Disasters

__all__ = [
    "MOST_REPLICATIONS",
    "PENALTY",
    "POWERS",
    "AlgorithmRuns",
    "Analysis",
    "Comparison",
    "Contender",
    "Disasters",
    "Estimate",
    "Experiment",
    "Front",
    "LimitCheck",
    "Methods",
    "NextStep",
    "Penalties",
    "Pick",
    "Predictor",
    "PrintedTable",
    "Question",
    "Ranking",
    "Replications",
    "ResponseAnalysis",
    "Roles",
    "Rules",
    "Table",
    "Transform",
    "Tuning",
    "Verdict",
    "algorithm_names",
    "analyze",
    "analyze_experiment",
    "anova_display",
    "as_baseline",
    "best_so_far",
    "check_figure_format",
    "coefficients_display",
    "command_words",
    "compare",
    "compare_fresh",
    "compromise",
    "counted",
    "descent",
    "estimate",
    "failures_by_level",
    "failures_display",
    "find_layout",
    "fresh_checks",
    "groups_display",
    "holm",
    "hopeless_instances",
    "interval",
    "joined",
    "label",
    "lacks_a_surface",
    "marks_in_words",
    "mean_in_own_units",
    "model_words",
    "normalized",
    "normalized_like",
    "open_aliases",
    "pick_display",
    "pooled_intervals",
    "rank_algorithms",
    "ranking_words",
    "read_models",
    "read_outcomes",
    "read_sheet",
    "read_table",
    "replications_for",
    "response_table",
    "roles",
    "scoring_notes",
    "setting",
    "short_anova",
    "terms_that_matter",
    "times_within",
    "unreliable",
    "verdict",
    "write_csv",
    "write_for_a_paper",
]
