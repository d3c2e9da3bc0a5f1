"""Whether a table has a row for each run; and if not, what its columns are."""

from collections import Counter
from dataclasses import replace

from userfiles.errors import InputError, listing, suggestion
from userfiles.names import name_words, split_names
from userfiles.numbers import parse_number

from ..apply.measures import Measures, by_measure, repeated_runs, statistics_of
from ..apply.shape import lengthened
from ..apply.wide import algorithm_columns, response_name
from ..load.table import Table
from ..load.values import column_of, is_text
from ..names import SPREADS, ends_in_a_measure, hint, names_a_result, pattern_of
from ..spec import Goal, Spec
from .draft import Doubt, Draft
from .layout import Keys, find_keys, instance_columns, is_transposed, offer_other_algorithms


def as_long(table: Table, rest: Spec, draft: Draft) -> tuple[Table, list[str]]:
    """The table with a row for each run; and the columns that would pass for results unless they are named."""
    spec = draft.spec
    response = spec.goals[0].response if spec.goals else ""
    is_named = table.has(column_of(table.frame, response)) and not spec.transpose and not algorithm_columns(table, spec)
    results = None if spec.replicates or is_named or draft.tool.response else _wide_results(table, response, draft)
    if results is None and not draft.spec.replicates:
        return lengthened(table, Spec(comparing=spec.comparing, where=rest.where, ignore=rest.ignore)).table, []
    spec = draft.spec = replace(draft.spec, goals=spec.goals or [Goal(response_name(draft.spec))])
    long, key, _ = lengthened(table, replace(spec, where=rest.where, ignore=rest.ignore), results)
    if results is None:
        return long, []
    keys = [
        name for name in long.names if name in table.frame and name not in (*results, *algorithm_columns(table, spec))
    ]
    keys += ["algorithm"] * (spec.transpose and "algorithm" in long.frame and "algorithm" not in table.frame)
    if not spec.transpose:
        draft.known[key] = "parameter"
    elif key not in split_names(spec.named, long.names):
        draft.spec = replace(spec, instance=[*spec.instance, key])
    if spec.transpose and len(keys) == 1:
        draft.known[keys[0]] = "parameter"
    if spec.comparing and not spec.transpose:  # the other columns are no part of the design
        wanted = [*long.present(spec.named), *find_keys(table, spec).seeds, long.file_column]
        long = long.without([name for name in keys if name not in wanted])
        keys = [] if algorithm_columns(table, spec) else keys
    return long, [name for name in keys if name != long.file_column]


def _wide_results(table: Table, response: str, draft: Draft) -> list[str] | None:
    """The columns that are algorithms or instances. None if they are replicates, or the measures of one run."""
    spec, frame = draft.spec, table.frame
    empty = [name for name in frame if frame[name].isna().all() or frame[name].eq("").all()]
    table = table.without(empty)
    keys, chosen = find_keys(table, spec), algorithm_columns(table, spec)
    values = [name for name in table.names if name not in keys.all]
    runs = {} if chosen or spec.transpose else repeated_runs(values)
    measures = {} if chosen or runs else _by_measure(values, response, keys, draft)
    if not (spec.comparing or spec.transpose):
        _check_numbers_as_names(table, values, keys, draft)
    if repeats := _replicates(measures or {name: {response: name} for name in values}, keys, spec):
        draft.spec = replace(spec, replicates=repeats)
        return None
    if not (runs or spec.transpose) and _is_long(table, keys, values, measures, spec):
        return None
    if empty:
        draft.notes.append(f"Left out, as they are empty: {listing(empty)}.")
    if not (measures or runs or chosen):
        _check_measures(table, values, draft)
    measures = measures or {name: {response: name} for name in chosen or values}
    if spec.comparing and not (spec.algorithms or spec.transpose or runs):
        draft.spec = spec = replace(spec, transpose=is_transposed(table, keys, measures, draft))
    if spec.transpose and not (keys.labels or keys.seeds or keys.design):
        raise InputError(f"{table} has no column that names its rows. Add one, or leave out --transpose.")
    used = [name for own in measures.values() for name in own.values()]
    if spec.comparing and not spec.transpose:
        if not (spec.algorithms or runs):
            offer_other_algorithms(table, keys, measures, draft)
        names = list(dict.fromkeys(algorithm for algorithm, _ in runs.values())) or list(measures)
        instance = table.find_all(spec.instance) or instance_columns(table, keys, used)
        if not keys.seeds and instance and table.frame.duplicated(instance).any():
            draft.notes.append(f"Rows with the same {listing(instance)} are averaged.")
        draft.spec = replace(spec, algorithms=spec.algorithms or names, instance=instance)
    draft.known |= dict.fromkeys([*keys.described, *(name for name in values if name not in used)], "outcome")
    return used


def _by_measure(values: list[str], response: str, keys: Keys, draft: Draft) -> Measures:
    """Where all columns have the one measure, they are compared under their whole names."""
    measures = by_measure(values, response) if response else {}
    columns = {own[response]: stem for stem, own in measures.items()}
    statistics = statistics_of(columns, response)
    if any(len(own) > 1 for own in statistics.values()):
        kinds = dict.fromkeys(kind for own in statistics.values() for kind in own if SPREADS.isdisjoint(kind.split()))
        answers = {
            f"you mean {kind} {response}": draft.stated.ignoring(
                name for own in statistics.values() for other, name in own.items() if other != kind
            )
            for kind in kinds
        }
        raise Doubt(f"Each algorithm has several columns of {response}: {listing(kinds)}.", answers, always=True)
    is_all = set(columns) == set(values) and not (keys.algorithm or draft.spec.algorithms)
    return {} if draft.spec.comparing and is_all else measures


def _replicates(measures: Measures, keys: Keys, spec: Spec) -> list[str]:
    """Columns such as run1 and run2; or cost1 and cost2, where they cannot be algorithms."""
    numbered = [
        stem
        for stem in measures
        if hint(stem) in ("seed", "fold") or (stem.isdecimal() and (keys.algorithm or not spec.comparing))
    ]
    pattern, count = next(iter(Counter(map(pattern_of, numbered)).most_common(1)), ("", 0))
    if count < 2 or spec.transpose or (spec.algorithms and not keys.algorithm):
        return []
    return [next(iter(measures[stem].values())) for stem in numbered if pattern_of(stem) == pattern]


def _check_numbers_as_names(table: Table, values: list[str], keys: Keys, draft: Draft) -> None:
    if len(values) > 1 and all(parse_number(name.partition(" (")[0]) is not None for name in values):
        stated = draft.stated
        factors = [*(stated.factors or (name for name in (*keys.labels, *keys.design) if name != table.file_column))]
        answers = {
            "they are a factor's levels": replace(stated, transpose=True, factors=[*factors, "column"]),
            "they are instances or sizes": replace(stated, transpose=True),
            "they number replicates": replace(stated, replicates=values),
        }
        raise Doubt(f"The columns are named by numbers: {listing(values, 4)}.", answers, values, always=True)


def _is_long(table: Table, keys: Keys, values: list[str], measures: Measures, spec: Spec) -> bool:
    if not spec.comparing:
        several = len(measures) > 1 and all(len(each) > 1 for each in measures.values())
        is_named = "algorithm" in split_names(spec.design, table.names)
        return not measures or not (is_named or (several and not any(map(names_a_result, measures))))
    if keys.algorithm:  # the other columns are measures, or else instances
        has_instances = any(hint(name) in ("instance", "size") for name in keys.all if name != table.file_column)
        are_measures = len(values) < 2 or (not measures and any(map(names_a_result, values)))
        return bool(spec.factors or spec.instance or has_instances or are_measures)
    if measures or spec.algorithms:
        return False
    names_recur = any(not table.frame[name].is_unique for name in keys.all if is_text(table.frame[name]))
    return len(values) < 2 or (any(map(ends_in_a_measure, values)) and not _shared_measures(values) and names_recur)


def _shared_measures(names: list[str]) -> list[str]:
    """The words for a result that two or more of the columns have in their names, beside another word."""
    counts = Counter(word for name in names if len(name_words(name)) > 1 for word in dict.fromkeys(name_words(name)))
    ends = {name_words(name)[place] for name in names for place in (0, -1) if name_words(name)}
    return [word for word, count in counts.items() if count > 1 and word in ends and names_a_result(word)]


def _check_measures(table: Table, values: list[str], draft: Draft) -> None:
    """Columns of unlike measures must not pass for algorithms."""
    shared, stated = _shared_measures(values), draft.stated
    if not values or any(all(word in name_words(name) for name in values) for word in shared):
        return
    shared = [word for word in shared if by_measure(values, word)]
    if shared and stated.goals:
        response = stated.goals[0].response
        raise InputError(f"{table} has no columns of {response!r}. {suggestion(response, shared)}")
    if shared:
        answers = {f"you mean {word}": replace(stated, goals=[Goal(word)]) for word in shared}
        raise Doubt(f"Each algorithm has several measures: {listing(shared)}.", answers, always=True)
    if measured := [name for name in values if ends_in_a_measure(name)]:
        raise InputError(
            f"{table} has a column for each measure ({listing(measured, 4)}), and no result of each algorithm on "
            "several instances. If its columns are algorithms after all, name them with --algorithms A,B."
        )
