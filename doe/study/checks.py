"""Checks and warnings that span several tables of a study. None of them touches a file."""

import re
from graphlib import CycleError
from itertools import pairwise

from userfiles.errors import InputError, suggestion
from userfiles.formula import parse_formula

from .expressions import parse
from .keys import ALGORITHM, TRACE, StudyKeys
from .messages import Key
from .placeholders import placeholders, words
from .schema import Setting
from .space import expressions

RUN_COLUMNS = ("instance", "replication", "seed", "status", "seconds")
_ERROR_COLUMNS = ("error", "ARPE", "RPE")
_FOR_ONE_TARGET = (
    *("target", "factors", "forbidden", "mixture", "design", "reference", "baseline", "candidates"),
    *("test_instances", "test_instance_names", "budget", "time", "target_time", "stop_at", "front", "capping"),
)
_MOST_ON_A_FRONT = 4
_FOR_A_PICK = ("order", "model", "covariates", "transform", "limits", "confirmation", "follow_up")


def check_study(study: StudyKeys) -> None:
    _check_kind(study)
    _check_names(study)
    _check_expressions(study)
    _check_mixture(study)
    _check_target_values(study)
    _check_model(study)
    _check_placeholders(study)
    if study.target.command:
        _check_command(study)
    _check_patterns(study)
    _check_instances(study)
    _check_response_names(study)
    _check_limits(study)
    _check_scale(study)
    _check_front(study)
    if study.baseline is not None:
        _check_setting(study, ("baseline",), study.baseline)
    for setting in study.candidates:
        _check_setting(study, ("candidates",), setting)


def study_notes(study: StudyKeys) -> list[str]:
    """What is probably a mistake, though the study can run."""
    notes = list(study.origin.notes)
    if study.analysis.penalty is not None and not study.target.timeout:
        notes.append("penalty has no effect: it needs a timeout. For runs that fail, set failure.")
    if study.target.command and study.target.switches is None:
        used = placeholders(words(study.target.command))
        wanted = [*study.factors, *study.fixed]
        if not study.deterministic:
            wanted.append("seed")
        if study.instances or study.instance_names:
            wanted.append("instance")
        if unused := [f"{{{name}}}" for name in wanted if name not in used]:
            notes.append(f"The command does not use {', '.join(unused)}.")
    return notes


def two_replications(study: StudyKeys) -> list[str]:
    if study.replications != 2 or study.deterministic or study.algorithms is not None:
        return []
    return [
        "With 2 replications, `doe run` tests a factor of two levels on 1 degree of freedom, so only very large "
        "effects can show. Use 3 or more."
    ]


def _check_model(study: StudyKeys) -> None:
    """Before any run is made."""
    given = study.analysis
    for name in given.covariates or ():
        if name not in (measured := [*study.responses, "seconds"]):
            raise study.error(("analysis", "covariates"), f"{name!r} is no response. {suggestion(name, measured)}")
    if given.model is None:
        return
    if given.order:
        raise study.error(("analysis", "order"), "`model` names the terms already. Remove one of the two.")
    try:
        terms = parse_formula(given.model, list(study.factors), [*study.responses, "ARPE", "RPE"])
    except InputError as error:
        raise study.error(("analysis", "model"), str(error)) from None
    for name in {name for term in terms for name in term if term.count(name) > 1}:
        levels = study.factors[name].levels
        if name in (study.mixture or ()):
            raise study.error(
                ("analysis", "model"), f"the products of a mixture's parts hold the square of {name!r}. Remove it."
            )
        if levels and not all(type(level) in (int, float) for level in levels):
            raise study.error(
                ("analysis", "model"), f"{name!r} has a square, but its levels are no numbers. Remove it."
            )


def _check_mixture(study: StudyKeys) -> None:
    parts = study.space.parts
    if len(parts) < len(study.mixture or ()):
        raise study.error(("mixture",), "a part is named twice. Name each once.")
    for part in parts:
        spec, key = part.spec, ("factors", part.name)
        if (
            spec.when
            or spec.log
            or study.space.is_dependent(part)
            or not part.numeric
            or (part.integer and not part.levels)
        ):
            raise study.error(
                key, "a part of a mixture is a plain share. Give it low and high; `forbidden` can do the rest."
            )
        if not 0 <= min(part.levels or [part.low]) <= max(part.levels or [part.high]) <= 1:  # type: ignore[operator]
            raise study.error(key, "a part of a mixture lies from 0 to 1. Give it as a share, such as 0.25 for 25%.")
    if 0 < len(study.space.blended) < len(parts):
        raise study.error(("mixture",), "some parts have levels or steps, and others ranges. Give all the same form.")
    least, most = (sum(getattr(part, end) for part in study.space.blended) for end in ("low", "high"))
    if study.space.blended and not least < 1 - 1e-9 < 1 + 1e-9 < most:
        raise study.error(
            ("mixture",),
            f"the parts' bounds add up to {least:g} and {most:g}, which leaves no choice of blend. Widen them.",
        )


def _check_target_values(study: StudyKeys) -> None:
    others = {
        "[algorithms]": study.algorithms,
        "best known values": study.has_best_known,
        "normalize": study.analysis.normalize != "none",
        "transform": study.analysis.transform != "none",
        "a follow-up": study.analysis.follow_up,
    }
    for name in study.target_values or ():
        if name not in study.measured:
            raise study.error(("responses", name), "only a response that is measured can have a target. Remove it.")
        for other in (other for other, given in others.items() if given):
            raise study.error(("responses", name), f"a target value does not go with {other}. Remove one of the two.")


def _check_kind(study: StudyKeys) -> None:
    """A study varies the factors of one target, or runs several algorithms as they are."""
    if study.algorithms is None:
        if not study.factors and study.origin.algorithm is None:
            raise study.error(("factors",), "this is missing. Add it; `doe init` writes an example.")
        return
    for table, keys in ((study, _FOR_ONE_TARGET), (study.analysis, _FOR_A_PICK)):
        for key in keys:
            if getattr(table, key) != type(table).model_fields[key].get_default(call_default_factory=True):
                place = (key,) if table is study else ("analysis", key)
                raise study.error(place, "a study of [algorithms] has no use for this. Remove it.")
    if study.analysis.normalize == "rank":
        raise study.error(("analysis", "normalize"), 'algorithms are ranked anyway. Give "gap", or remove this.')
    if ALGORITHM in study.responses:
        raise study.error(("responses", ALGORITHM), f"{ALGORITHM!r} is reserved for a column of runs.csv. Rename it.")
    for name in study.algorithms:
        if not name.strip() or not name.isprintable():
            raise study.error(("algorithms", name), f"{name!r} cannot be a name. Use visible characters.")


def _check_names(study: StudyKeys) -> None:
    reserved = RUN_COLUMNS + (_ERROR_COLUMNS if study.has_best_known else ())
    seen: dict[str, str] = {}
    for table in ("factors", "fixed", "responses"):
        for name in getattr(study, table):
            if not name.strip() or not name.isprintable():
                raise study.error((table, name), f"{name!r} cannot be a name. Use visible characters.")
            if name in reserved and (table, name) != ("responses", "seconds"):
                raise study.error(
                    (table, name),
                    f"{name!r} is reserved for a column of runs.csv. Rename it, say to '{name}_value'.",
                )
            if seen.setdefault(name, table) != table:
                raise study.error((table, name), f"{name!r} is also in [{seen[name]}]. Rename or remove one.")


def _check_expressions(study: StudyKeys) -> None:
    known = [*study.factors, *study.fixed]
    used = [(("forbidden",), parse(text)) for text in study.forbidden]
    placed = [
        *used,
        *((("factors", name), each) for name, spec in study.factors.items() for each in expressions(spec)),
    ]
    for key, expression in placed:
        for name in sorted(expression.names - set(known)):
            raise study.error(key, f"{name!r} in {expression.text!r} is not a factor. {suggestion(name, known)}")
    try:
        factors = study.space.factors
    except CycleError as error:
        raise study.error(
            ("factors",), f"{' and '.join(error.args[1][1:])} depend on each other. Break the circle."
        ) from None
    for factor in factors:
        if not factor.levels and (factor.low >= factor.high or (factor.spec.log and factor.low <= 0)):
            raise study.error(
                ("factors", factor.name),
                f"the range {factor.low:g} to {factor.high:g} is unusable. Correct its ends.",
            )


def _check_placeholders(study: StudyKeys) -> None:
    target, known = study.target, [*study.factors, *study.fixed, "seed", "scratch", "worker"]
    if study.has_instances:
        known.append("instance")
    if target.timeout:
        known.append("timeout")
    for key, template in (
        ("command", words(target.command or [])),
        ("output", [target.output or ""]),
        ("workdir", [target.workdir or ""]),
    ):
        for name in placeholders(template):
            if name in known and key != "command" and name in study.factors and study.factors[name].when:
                raise study.error(
                    ("target", key), f"{name} can be inactive, so it cannot be part of a path. Use {{scratch}}."
                )
            if name in known:
                continue
            if name in ("instance", "timeout"):
                remedy = (
                    "there are no instances. Add some."
                    if name == "instance"
                    else "there is none. Set timeout under [target]."
                )
                raise study.error(("target", key), f"{{{name}}} is used, but {remedy}")
            raise study.error(
                ("target", key),
                f"unknown placeholder {{{name}}}. {suggestion(name, known)} For plain braces write {{{{{name}}}}}.",
            )


def _check_command(study: StudyKeys) -> None:
    command = study.target.command
    for flag, value in pairwise(command):
        name = value[1:-1] if isinstance(value, str) else ""
        conditional = value == f"{{{name}}}" and name in study.factors and study.factors[name].when
        conditional = conditional or (value == f"{{{name}}}" and "None" in study.origin.literals.get(name, ()))
        if conditional and isinstance(flag, str) and flag.startswith("-") and not placeholders([flag]):
            raise study.error(
                ("target", "command"),
                f'{name} can be inactive or None, which would leave {flag} alone. Group them: ["{flag}", "{value}"].',
            )


def _check_patterns(study: StudyKeys) -> None:
    for name, pattern in (study.target.patterns or {}).items():
        if name == TRACE and study.keeps_traces:
            if re.compile(pattern).groups != 2:
                raise study.error(("target", "patterns"), "a trace needs two groups: the effort, and then the value.")
        elif name not in study.measured:
            remedy = (
                "It is timed for you; give the program's own time another name."
                if name == "seconds"
                else suggestion(name, study.measured)
            )
            raise study.error(("target", "patterns"), f"{name!r} is not a response that the target reports. {remedy}")


def _check_instances(study: StudyKeys) -> None:
    if study.suite and (study.instances or study.instance_names):
        raise study.error(("suite",), "a suite brings its own instances. Remove one of the two.")
    if study.best_known is not None and not study.has_instances:
        raise study.error(("best_known",), "best known values belong to instances. Add instances.")


def _check_response_names(study: StudyKeys) -> None:
    decide, known = study.analysis.decide, list(study.responses)
    if study.has_best_known:
        known += ["ARPE", "RPE"]
    if decide is not None and decide not in known:
        raise study.error(("analysis", "decide"), f"{decide!r} is not a response. {suggestion(decide, known)}")
    if decide == "RPE" and study.has_best_known and study.analysis.follow_up:
        raise study.error(
            ("analysis", "follow_up"),
            "RPE is the best of a setting's replications, so more of them would change it. Let ARPE decide, or give 0.",
        )
    for name in study.analysis.failure or {}:
        if name not in study.responses:
            raise study.error(
                ("analysis", "failure"), f"{name!r} is not a response. {suggestion(name, study.responses)}"
            )


def _check_limits(study: StudyKeys) -> None:
    limited = [*study.responses, "seconds", *(["error"] if study.has_best_known else [])]
    for limit in study.analysis.bounds:
        if limit.response in study.factors:
            raise study.error(
                ("analysis", "limits"), f"{limit.response} is a factor. Narrow its range, or use forbidden."
            )
        if limit.response not in limited:
            raise study.error(
                ("analysis", "limits"), f"{limit.response!r} is not a response. {suggestion(limit.response, limited)}"
            )


def _check_scale(study: StudyKeys) -> None:
    if study.analysis.normalize != "none" and study.analysis.transform != "none":
        raise study.error(("analysis", "transform"), "runs can be normalised or transformed, not both. Remove one.")
    if study.analysis.normalize != "none" and not study.has_instances:
        raise study.error(("analysis", "normalize"), "normalising needs instances. Add them, or remove this.")


def _check_front(study: StudyKeys) -> None:
    count = len(study.responses)
    if study.front and not 2 <= count <= _MOST_ON_A_FRONT:
        remedy = 'Add one under [responses], such as seconds = "minimize".' if count < 2 else "Remove some."
        raise study.error(
            ("responses",), f"a front is among 2 to {_MOST_ON_A_FRONT} responses, and the study has {count}. {remedy}"
        )
    if study.front and study.stop_at is not None:
        raise study.error(("stop_at",), "a front has no one value to stop at. Remove this, or leave out --front.")


def _check_setting(study: StudyKeys, key: Key, setting: Setting) -> None:
    for name in setting.keys() - study.factors.keys():
        raise study.error((*key, name), f"{name!r} is not a factor. {suggestion(name, study.factors)}")
    earlier = dict(study.fixed)
    for factor in study.space.ordered:
        if not study.space.is_active(factor, earlier):
            continue
        if factor.name not in setting:
            raise study.error(key, f"{factor.name} has no value. Give one for every active factor.")
        value = earlier[factor.name] = setting[factor.name]
        if factor.levels and value not in factor.levels:
            raise study.error(
                (*key, factor.name), f"{value!r} is not among the levels {factor.levels}. Add it to them."
            )
        if not factor.levels and (isinstance(value, str) or not factor.low <= value <= factor.high):
            raise study.error(
                (*key, factor.name),
                f"{value!r} is outside {factor.low:g} to {factor.high:g}. Widen the range.",
            )
    if not study.space.adds_up(setting):
        raise study.error(key, "the mixture's parts do not add up to 1. Change them.")
    if not study.space.allows(setting):
        raise study.error(key, f"{setting} is forbidden or out of bounds. Change it, or the rule.")
