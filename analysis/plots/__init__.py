"""Figures. Each takes an `Analysis`, a response's name (by default the deciding one) and axes to
draw on (by default new ones), and returns the axes: `ax.figure.savefig("name.svg")` saves it.
"""

from .diagnostics import half_normal, pareto, residuals
from .effects import contours, interactions, main_effects
from .rounds import follow_up
from .runs import effects_by_instance, quality_against_time
from .taguchi import signal_to_noise
from .ternary import ternary

__all__ = [
    "contours",
    "effects_by_instance",
    "follow_up",
    "half_normal",
    "interactions",
    "main_effects",
    "pareto",
    "quality_against_time",
    "residuals",
    "signal_to_noise",
    "ternary",
]
