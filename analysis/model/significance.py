"""The level of the tests and of the confidence intervals."""

ALPHA = 0.05
"""An effect is significant if its p is below this."""
UPPER_QUANTILE = 1 - ALPHA / 2
"""The quantile at which a two-sided 95% interval ends."""
