"""The model in words: its formula, how its terms were chosen, and what it takes for granted."""

import math

from userfiles.errors import listing

from ...formats import joined, number, p_value
from ...model.anova import lack_of_fit_test
from ...model.coefficients import INTERCEPT
from ...model.mixture import total
from ...model.response import ResponseAnalysis
from ...model.significance import ALPHA
from ...model.terms import Term, is_interaction
from ...verdict import claims
from ...verdict.evidence import Evidence
from ...verdict.expected import follows_the_model, idle_terms

_LONGEST_FORMULA, _MOST_NAMED = 600, 6


def model_lines(result: ResponseAnalysis) -> list[str]:
    model, formula = result.fit.model, result.formula
    lines = [
        f"Model: {formula if len(formula) <= _LONGEST_FORMULA else f'{len(model.terms):,} terms, as in anova.csv'}"
    ]
    for words, names in {
        "Adjusted for": [each.name for each in model.factors if each.covariate],
        "On a log scale:": [each.name for each in model.factors if each.log and each.kind == "continuous"],
    }.items():
        lines += [f"{words} {joined(names)}."] if names else []
    if parts := [model.factors[i] for i in model.parts]:
        shares = joined(part.name for part in parts)
        lines.append(f"{shares} add up to {number(total(parts), 6)}, so this is Scheffé's model of a mixture.")
    kinds = ("R²", "adjusted", "predicted")
    if shown := [
        f"{name} {value:.3f}" for name, value in zip(kinds, result.quality, strict=True) if math.isfinite(value)
    ]:
        blocks = result.fit.tested.blocks
        named = "" if not blocks or blocks.name == "block" else f"{blocks.name} as "
        lines.append(", ".join(shown) + (f", with {named}blocks." if blocks else "."))
    return [*lines, *selected(result)]


def selected(result: ResponseAnalysis) -> list[str]:
    model = result.fit.model
    names = listing(map(model.name, model.selected))
    return [f"Selected from the data, so with p-values that are too small: {names}."] if names else []


def equation(result: ResponseAnalysis) -> str:
    """`a[x]` is 1 where a has the level x, and otherwise 0."""
    parts = [
        f"{'−' if value < 0 else '+'} {abs(value):.7g}" + f" × {term}" * (term != INTERCEPT)
        for term, value in result.coefficients[["term", "estimate"]].itertuples(index=False)
    ]
    return f"{result.title} = {' '.join(parts).removeprefix('+ ')}".replace("= − ", "= −", 1)


def significant_interactions(result: ResponseAnalysis) -> list[Term]:
    terms = [term for term, test in result.tests.items() if is_interaction(term) and test.p < ALPHA]
    return [] if result.fit.pooled else sorted(terms, key=lambda term: -result.tests[term].sum_sq)


def interacts(result: ResponseAnalysis, i: int) -> bool:
    """Whether a factor is in a significant interaction, or in an alias of one."""
    aliases = result.fit.model.aliases
    return any(i in each for term in significant_interactions(result) for each in (term, *aliases.get(term, [])))


def caveat(result: ResponseAnalysis, i: int, why: Evidence) -> str:
    """What else the claims on a factor could be due to."""
    model, depends = result.fit.model, why.claim(claims.Depends)
    terms = [term for term in result.aliased_effects if i in term and (depends or not is_interaction(term))]
    if others := [model.name(each) for term in terms for each in model.aliases[term]]:
        return f", unless that is due to {listing(others, 4)}, which the design cannot tell from it"
    return ", unless interactions are mixed into it" if result.unchecked and why.leads else ""


def how_it_is_read(result: ResponseAnalysis) -> list[str]:
    """Which interactions move the pick."""
    model, terms = (
        result.fit.model,
        [term for term in significant_interactions(result) if term not in result.fit.model.nestings],
    )
    if not terms or not follows_the_model(result):
        return []
    names = [" or ".join(map(model.name, [term, *model.aliases.get(term, [])])) for term in terms]
    rest = ", and for no other" if any(map(is_interaction, idle_terms(result))) else ""
    listed = joined(names) if len(names) <= _MOST_NAMED else listing(names, _MOST_NAMED)
    return [f"The pick allows for the significant interaction{'s' * (len(terms) > 1)} {listed}{rest}."]


def assumptions(result: ResponseAnalysis) -> list[str]:
    """What stands in for the error, and what the tests take for granted."""
    fit = result.fit
    if not result.tests or result.constant:
        return []
    if result.lacks_fit and (test := lack_of_fit_test(fit)):
        how = "The terms are tested against that, and settings" if fit.error == "scatter" else "Settings"
        shown = p_value(test.p)
        return [
            f"The model misses the settings' means by more than their noise (lack of fit, p {'= ' * (shown[0] != '<')}"
            f"{shown}). {how} are compared by their own runs."
        ]
    if not fit.df > 0:
        return ["The model leaves no runs to measure the noise, so nothing can be tested."]
    if fit.pooled:
        return [
            "The array leaves no runs to measure the noise, so each factor takes its level with the best mean. That "
            "assumes no interactions. Taguchi's pooled ANOVA takes the smallest effects "
            f"({joined(map(fit.model.name, fit.pooled))}) for the error, so its p-values are too small: they only rank "
            "the factors. The pick needs a confirming run."
        ]
    if not result.replicated:
        return [f"No setting was repeated, so the tests assume that {_assumed(result)}."]
    if result.unchecked:
        return ["The design mixes interactions into its effects, and has no spare settings to show if there are any."]
    return []


def _assumed(result: ResponseAnalysis) -> str:
    layout, model = result.layout, result.fit.model
    if result.fit.error == "lenth":
        return "most effects are nil (Lenth's method): see the half-normal plot"
    if layout.sweep:
        factor = max(layout.factors, key=lambda factor: len(factor.levels))
        shape = "a straight line or a parabola" if factor.curved else "a straight line"
        return f"{result.name} follows {shape} in {f'log({factor.name})' if factor.log else factor.name}"
    if layout.surface:
        return "the fitted surface misses the results only by noise"
    return "the model lacks no interaction" if any(map(is_interaction, model.terms)) else "the factors do not interact"


def weak_error(result: ResponseAnalysis) -> list[str]:
    df = min((test.error_df for term, test in result.tests.items() if len(term) == 1 and test.p >= 0), default=math.inf)
    if not df < 2 or result.constant:
        return []
    remedy = (
        "more settings"
        if result.fit.error == "scatter"
        else "three or more replications"
        if result.fit.strata
        else "more runs"
    )
    count = f"{number(df, 2)} degree{'s' * (df != 1)} of freedom"
    return [f"The error has only {count}, so only very large effects can show. Use {remedy}."]
