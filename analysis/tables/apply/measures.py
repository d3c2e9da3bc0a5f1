"""Columns that are named by an algorithm and a measure, such as GA_cost and GA_time."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

from userfiles.errors import listing
from userfiles.names import name_words

from ..guess.doubt import Doubt
from ..names import SPREADS, SUMMARIES, hint, names_a_result
from ..spec import Options

Measures = dict[str, dict[str, str]]
"""By algorithm and by measure, the column."""

_GAP = r"(?:[\W_]+|(?-i:(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=[a-zA-Z])(?=\d)))"


def _without(part: str, names: list[str]) -> dict[str, str]:
    """For each name that has this part, the rest. It stands after the rest, before it, or before a unit."""
    own = r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]+", part) or [part]))
    ways = [rf"(.+?){_GAP}{own}\W*", rf"\W*{own}{_GAP}(.+)", rf"(.+?){_GAP}{own}{_GAP}.+", rf"(.+){own}\W*"]
    found = [{name: each[1] for name in names if (each := re.fullmatch(way, name, re.IGNORECASE))} for way in ways]
    return {name: rest.rstrip(")]") if "(" not in rest else rest for name, rest in max(found, key=len).items()}


def by_measure(names: list[str], response: str, options: Options) -> Measures:
    """Empty unless two algorithms have the `response` among their measures."""
    stems = _without(response, names)
    stems = {
        name: stem for name, stem in stems.items() if hint(stem) != "reference" and stem.casefold() not in SUMMARIES
    }
    columns = {stem: name for name, stem in _one_for_each(stems, response, options).items()}
    if len(columns) < 2:
        return {}
    found: Measures = {stem: {response: name} for stem, name in columns.items()}
    free = [name for name in names if name not in stems]
    for stem in sorted(found, key=len, reverse=True):
        for name in [name for name in free if re.search(rf"(?i)(^|{_GAP}){re.escape(stem)}($|{_GAP})", name)]:
            if rest := re.sub(re.escape(stem), "", name, count=1, flags=re.IGNORECASE).strip(" _-.:()[]"):
                found[stem].setdefault(rest, name)
                free.remove(name)
    return found


def _one_for_each(stems: dict[str, str], response: str, options: Options) -> dict[str, str]:
    """GA_mean_cost and GA_std_cost are both of GA, and only one is the result."""
    variants: dict[str, dict[str, str]] = defaultdict(dict)
    own = set(name_words(response))
    for name, stem in stems.items():
        words = [word for word in name_words(name) if word in SUMMARIES - own]
        bare = re.sub(rf"(?i)[\W_]*({'|'.join(words)})[\W_]*", " ", stem).strip() if words else stem
        variants[bare][" ".join(words)] = name
    if all(len(each) == 1 for each in variants.values()):
        return stems
    if all("" in each for each in variants.values()):
        return {each[""]: bare for bare, each in variants.items()}
    kinds = dict.fromkeys(kind for each in variants.values() for kind in each if SPREADS.isdisjoint(kind.split()))
    answers = {
        f"you mean {kind} {response}": replace(
            options, algorithms=[each[kind] for each in variants.values() if kind in each]
        )
        for kind in kinds
    }
    raise Doubt(f"Each algorithm has several columns of {response}: {listing(kinds)}.", answers, always=True)


def repeated_runs(names: list[str]) -> dict[str, tuple[str, str]]:
    """For columns such as GA_run1, GA_run2 and SA_run1: the algorithm and the run of each. Otherwise nothing."""
    found = {name: re.fullmatch(rf"(.+?){_GAP}([^\W\d_]+[\W_]*\d+)", name) for name in names}
    parts = {name: (each[1], each[2]) for name, each in found.items() if each and hint(each[2]) in ("seed", "fold")}
    algorithms = {algorithm for algorithm, _ in parts.values()}
    return parts if len(parts) == len(names) > len(algorithms) > 1 else {}


def shared_measures(names: list[str]) -> list[str]:
    """The words for a result that two or more of the columns have in their names, beside another word."""
    counts = Counter(word for name in names if len(name_words(name)) > 1 for word in dict.fromkeys(name_words(name)))
    ends = {name_words(name)[place] for name in names for place in (0, -1) if name_words(name)}
    return [word for word, count in counts.items() if count > 1 and word in ends and names_a_result(word)]
