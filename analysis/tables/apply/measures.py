"""Columns that are named by an algorithm and a measure, such as GA_cost and GA_time."""

import re

from userfiles.names import name_words

from ..names import SUMMARIES, hint

Measures = dict[str, dict[str, str]]
"""By algorithm and by measure, the column."""

_GAP = r"(?:[\W_]+|(?-i:(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=[a-zA-Z])(?=\d)))"


def _without(part: str, names: list[str]) -> dict[str, str]:
    """For each name that has this part, the rest. It stands after the rest, before it, or before a unit."""
    own = r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]+", part) or [part]))
    ways = [rf"(.+?){_GAP}{own}\W*", rf"\W*{own}{_GAP}(.+)", rf"(.+?){_GAP}{own}{_GAP}.+", rf"(.+){own}\W*"]
    found = [{name: each[1] for name in names if (each := re.fullmatch(way, name, re.IGNORECASE))} for way in ways]
    apart = max(found[:-1], key=len)
    rests = apart if len(apart) > 1 else found[-1]
    return {name: rest if re.search(r"[(\[]", rest) else rest.rstrip(")]") for name, rest in rests.items()}


def by_measure(names: list[str], response: str) -> Measures:
    """Empty unless two algorithms have the `response` among their measures."""
    stems = {
        name: stem
        for name, stem in _without(response, names).items()
        if hint(stem) != "reference" and stem.casefold() not in SUMMARIES
    }
    plain = {stem: own.get("") for stem, own in statistics_of(stems, response).items()}
    columns = {stem: name for stem, name in plain.items() if name}
    columns = columns if len(columns) == len(plain) else {stem: name for name, stem in stems.items()}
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


def statistics_of(stems: dict[str, str], response: str) -> dict[str, dict[str, str]]:
    """By algorithm and statistic, the column: GA_mean_cost and GA_std_cost are both of GA. That of GA_cost is ""."""
    found, own = dict[str, dict[str, str]](), set(name_words(response))
    for name, stem in stems.items():
        words = [word for word in name_words(name) if word in SUMMARIES - own]
        bare = re.sub(rf"(?i)[\W_]*({'|'.join(words)})[\W_]*", " ", stem).strip() if words else stem
        found.setdefault(bare, {})[" ".join(words)] = name
    return found


def repeated_runs(names: list[str]) -> dict[str, tuple[str, str]]:
    """For columns such as GA_run1, GA_run2 and SA_run1: the algorithm and the run of each. Otherwise nothing."""
    found = {name: re.fullmatch(rf"(.+?){_GAP}([^\W\d_]+[\W_]*\d+)", name) for name in names}
    parts = {name: (each[1], each[2]) for name, each in found.items() if each and hint(each[2]) in ("seed", "fold")}
    algorithms = {algorithm for algorithm, _ in parts.values()}
    return parts if len(parts) == len(names) > len(algorithms) > 1 else {}
