"""methods.md: a paragraph for a paper's methods section, and the table of parameters."""

from collections.abc import Sequence
from importlib import metadata

import numpy as np
import pandas as pd

from userfiles.output import Files
from userfiles.output.names import METHODS

from ..formats import counted, joined
from ..verdict.findings import Findings
from ..verdict.limits import LimitCheck
from ..verdict.origin import Methods
from ..verdict.per_instance import CORRECTED, RANK_SUM, SIGNED_RANK, family_size
from ..verdict.pick import goes_by_observed_means
from ..verdict.ranking import RankingFindings
from ..verdict.scoring import scoring_notes
from ..verdict.tuning import TuningFindings
from .comparison.ranking_words import measured, pair_test
from .export import markdown_escaped, to_markdown
from .factorial import follow_up, model_words
from .latex import as_floats
from .printed import PrintedTable
from .tuning.front_words import PICK_RULE

_TESTS = {
    CORRECTED: "the corrected resampled t test",
    SIGNED_RANK: "Wilcoxon's signed-rank test, paired by seed",
    RANK_SUM: "Wilcoxon's rank-sum (Mann-Whitney) test",
}
_OF_ALL = {
    "Friedman": "The algorithms were ranked on each {unit} by their mean, and the ranks were tested{exact} by "
    "Friedman's test, corrected for ties, and by its Iman-Davenport form, with Nemenyi's critical difference.",
    "Skillings-Mack": "The algorithms that had a result were ranked on each {unit}, and the ranks were tested by "
    "Skillings and Mack's test. Each pair was compared on the {unit}s that both had.",
    "Kruskal-Wallis": "The runs were independent samples, and were tested by Kruskal and Wallis's test.",
    "pairs": "",
}


def write_methods(files: Files, methods: Methods, tests: list[str], has_anova: bool = False) -> None:
    """Nothing is written for runs of which nothing is known."""
    files.discard(METHODS)
    if not methods.design:
        return
    names = {"dpso-doe": "dpso-doe", "SciPy": "scipy"} | ({"statsmodels": "statsmodels"} if has_anova else {})
    software = f"The analysis used {joined(f'{name} {metadata.version(key)}' for name, key in names.items())}."
    text = f"# Methods\n\n{markdown_escaped(' '.join([*methods.design, *tests, *methods.environment, software]))}\n"
    if len(methods.parameters):
        text += f"\n{to_markdown(methods.parameters)}"
        table = PrintedTable(methods.parameters, "Parameters.")
        files.write_text("parameters.tex", as_floats([table], files.folder_name, "parameters"))
    files.write_text("methods.md", text)


def _aim(response: str, maximize: bool, target: float | None = None) -> str:
    if target is not None:
        return f"Values of {response} nearer {target:.12g} are better."
    return f"{'Higher' if maximize else 'Lower'} values of {response} are better."


def _limits(checks: Sequence[LimitCheck]) -> list[str]:
    return [f"The choice was limited to settings with {joined(str(each.limit) for each in checks)}."] if checks else []


def _how_chosen(analysis: Findings, verb: str) -> str:
    """docs/methods/statistics.md has the whole rule."""
    result, pick = analysis.deciding, analysis.pick
    reliable = (
        ", among those that did not fail significantly more often than the rest" if len(analysis.failures) else ""
    )
    if goes_by_observed_means(result, pick.exact):
        how = "observed mean"
    else:
        terms = "the model" if result.fit.model.stated else "the main effects and the significant interactions"
        how = f"mean as estimated from {terms}, unless the runs contradicted that significantly"
    first = analysis.followed.settings[0] if analysis.followed else pick.levels
    if result.layout.find(first) is None and not (pick.against_baseline and pick.against_baseline.keeps_baseline):
        return (
            f"The design {verb} the setting with the best mean that the fitted model predicted, which it had not run."
        )
    return f"The design {verb} the setting with the best {how}{reliable}."


def analysis_tests(analysis: Findings) -> list[str]:
    result, pick = analysis.deciding, analysis.pick
    lines = [_aim(result.own_title, result.maximize, result.target), result.definition]
    if result.tests:
        lines.append(
            f"The effects on {result.title} were tested at the 5% level by analysis of variance, against "
            f"{result.error_term}. The model was {result.formula}."
        )
        if chosen := result.fit.model.selected:
            lines.append(
                f"Of its terms, {joined(map(result.fit.model.name, chosen))} entered by forward selection with "
                "heredity, at a level that allowed for the number of candidates."
            )
        if covariates := [each.name for each in result.fit.model.factors if each.covariate]:
            lines.append(f"It was adjusted for {joined(covariates)}.")
        lines += model_words.assumptions(result)
    lines += _limits(pick.limits)
    followed = follow_up.in_a_paper(analysis.followed) if analysis.followed else []
    lines += [_how_chosen(analysis, "favoured" if followed else "chose"), *followed]
    lines += [
        f"{name} was left to {why.chosen_for}, among tied settings."
        for name, why in pick.evidence.items()
        if why.chosen_for
    ]
    if pick.confirmation:
        beside = ", and so was the baseline" if pick.against_baseline else ""
        runs = counted(pick.confirmation.runs, "time")
        lines.append(f"The chosen setting was then run {runs} with seeds that had not been used{beside}.")
    if pick.against_baseline and pick.against_baseline.keeps_baseline:
        lines.append("The baseline did better there, so its values are those given as chosen.")
    return list(filter(None, lines))


def tuning_tests(tuning: TuningFindings) -> list[str]:
    lines = [
        _aim(tuning.response, tuning.maximize, tuning.target),
        f"The objective was the mean of {tuning.objective}.",
        *tuning.scoring,
    ]
    if front := tuning.front:
        goals = (f"{front.labels[name]} ({'maximised' if up else 'minimised'})" for name, up in front.maximize.items())
        lines[:2] = [f"The aim was the trade-off among the means of {joined(goals)}.", f"The pick {PICK_RULE}"]
    lines += _limits(tuning.limits)
    if found := tuning.disasters:
        depends = f"a function of {joined(found.factors)}" if found.factors else "the same for all settings"
        lines.append(
            f"{found.count:,} of {found.runs:,} runs blew up, and were modelled apart. Their chance was {depends}. "
            "Settings were compared on their other runs, plus that chance times the mean excess."
        )
    if not tuning.confirmed:
        return [*lines, "The chosen setting has not been confirmed on fresh runs."]
    where = f"on {counted(tuning.held_out, 'held-out instance')}" if tuning.held_out else "with fresh seeds"
    if front:
        fresh = (
            f"{front.finalists} settings were each run {front.repeats} times {where}; the front is that of their means."
        )
        return [*lines, fresh] if front.finalists else lines
    stand_in = "the centre of the ranges" if tuning.baseline_is_centre else "a random reference setting"
    baseline = "the baseline" if tuning.baseline_given else stand_in
    if not tuning.deterministic or tuning.held_out:
        runs = counted(tuning.baseline_confirmation.runs, "paired run")
        lines.append(f"The search's best setting was compared with {baseline} in {runs} {where}, by a paired t test.")
        lines.append("The gain's interval is widened on the side to which the differences are skewed.")
    return lines + ([f"The values chosen are those of {baseline}."] if tuning.parameters == tuning.baseline else [])


def table_design(ranking: RankingFindings) -> list[str]:
    """What a user's table shows of its own design."""
    each = ""
    if len(table := ranking.per_instance) and ranking.unit == "instance":
        least, most = (table["n"] + table["failed"].where(table["n"] == 0, 0)).agg(["min", "max"])
        each = f", with {most if least == most else f'{least} to {most}'} results of each algorithm on each"
    if ranking.unit == "run":
        runs = (f"{counted(count, 'run')} of {name}" for name, count in ranking.table.count().items())
        return [f"There were {joined(runs)}, on one problem."]
    return [f"{joined(ranking.table)} were compared on {counted(len(ranking.table), ranking.unit)}{each}."]


def ranking_tests(ranking: RankingFindings) -> list[str]:
    unit, table, runs = ranking.unit, ranking.per_instance, ranking.samples.runs
    pairs = f"Each algorithm was compared with {ranking.control}" if ranking.control else "All pairs were compared"
    scale = f", in per cent of the best{' known value' * len(ranking.gaps[:1])}," if ranking.normalize == "gap" else ""
    on = {"run": "their runs", "resample": "the resamples' results"}.get(unit, f"the {unit}s' means")
    lines = [
        _aim(measured(ranking), ranking.maximize),
        *_OF_ALL[ranking.test].format(unit=unit, exact=" by permutation," * ranking.is_exact).splitlines(),
        f"{pairs} by {pair_test(ranking)} on {on}{scale} with Holm's adjustment.",
    ]
    if runs.test_share:
        lines.append(
            f"Nadeau and Bengio's (2003) correction for the resamples of a data set took {100 * runs.test_share:.3g}% "
            "of it for each test set."
        )
    if runs.constants:
        lines.append(f"{joined(runs.constants)} ran once, and counted as a constant.")
    table = table if unit in ("instance", "seed") else table[:0]
    if len(table) and (tests := [words for test, words in _TESTS.items() if (table["test"] == test).any()]):
        count = counted(family_size(ranking.samples, ranking.control is None), "test")
        family = f"the {count} of the table" if ranking.control else f"the {count} among all pairs"
        control = ranking.control or f"{ranking.reference}, which had the best mean rank,"
        lines.append(
            f"On each instance, the others' runs were compared with those of {control} by "
            f"{' or, where the seeds differed, '.join(tests)}, with Holm's adjustment for {family}. The effect size is "
            "Vargha and Delaney's A12."
        )
    lines += scoring_notes(ranking.response, runs.values, pd.Series(runs.status), unscored=False)
    if np.isinf(ranking.samples.losses).any():
        lines.append(
            "Where runs failed with no value, the algorithms were ranked first by the share of such runs, and each "
            "such run counted as worse than any other. Means are of the remaining runs."
        )
    return [*lines, "All tests were two-sided, at the 5% level."]
