"""Resamples of a data set, such as the folds of a cross-validation."""

import pandas as pd

from ..names import hint
from ..spec import Spec

_MOST_FOLDS, _USUAL_FOLDS = 10, 5
"""One column with more values than the first probably numbers the folds of several repeats, of the second each."""


def assumed_test_share(frame: pd.DataFrame, spec: Spec) -> float | None:
    """One over the number of folds, in the column that is named so or else in the last. Of data sets, the largest."""
    if not spec.resampled:
        return None
    folds = frame[next((name for name in spec.paired if hint(name) == "fold"), spec.paired[-1])]
    counts = (
        folds.groupby([frame[name] for name in spec.instance], observed=True).nunique()
        if spec.instance
        else [folds.nunique()]
    )
    return 1 / max(min(_USUAL_FOLDS if each > _MOST_FOLDS and len(spec.paired) == 1 else each for each in counts), 2)


def fold_notes(spec: Spec, assumed: float | None, stated: float | None, one_data_set: bool) -> list[str]:
    if assumed is None:
        folds = [name for name in (*spec.paired, *spec.instance, *spec.blocks) if hint(name) == "fold"]
        if stated is not None:
            return ["--test-share is not used. It needs the columns of the resamples, under --folds."]
        return [
            f"If {name} numbers resamples of one data set, these tests overstate the evidence. Use --folds."
            for name in folds[:1]
        ]
    if not (one_data_set or spec.comparing):
        return ["The data sets are the units of the tests. Each counts by its mean over the resamples."]
    share = (
        f"Each is taken to test on {100 * (stated or assumed):.3g}% of it"
        + ". If the folds were repeated or are unequal, check that, and give --test-share" * (not stated)
    )
    where = "tests" if one_data_set else "tests on each data set"
    scope = " The results say nothing of other data sets." * one_data_set
    return [f"Resamples of a data set overlap, so the {where} have Nadeau and Bengio's correction. {share}.{scope}"]
