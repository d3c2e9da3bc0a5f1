"""Which column of a table of nodes is what, and the constraints that we must not pass over."""

import re
from collections.abc import Collection, Mapping

from userfiles.errors import InputError, listing, suggestion
from userfiles.names import name_words
from userfiles.table import Table

from .times import UNIT_WORDS, split_range, time_of_day

_ROLES = {
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude", "lng", "long"),
    "x": ("x", "easting", "east", "xcoord", "xpos"),
    "y": ("y", "northing", "north", "ycoord", "ypos"),
    "score": ("score", "prize", "profit", "reward", "points", "pts"),
    "name": ("id", "name", "node", "label", "control"),
}
_WINDOW = "(tw |window |time window )?"
_VISIT_ROLES = {
    "service": "(service |visit |visiting |stop )?(durations?|minutes)|service|servicetime|stay|dwell|"
    "(visit|visiting|stop) (time|length)|time (spent|needed|on site)",
    "open": f"{_WINDOW}(open|opens|opening|start|begin|early|from)|(opens?|available) from|ready|"
    "earliest( start| arrival)?",
    "close": f"{_WINDOW}(close|closes|closing|end|late|to|until)|(open|available) (until|to)|"
    "due( date)?|deadline|latest( start| arrival)?",
    "hours": "(opening |open |business |visiting )?hours|opening times|(time )?windows?|tw",
    "required": "(is )?(required|mandatory|compulsory|must|forced)( visit| see| stop)?",
}
"""What a column's whole name must be, but for a unit or a last `time`. Any other stays refused."""
_CONSTRAINT = re.compile(
    r".*\b(durations?|service|servicetime|visit|visiting|stay|dwell|minutes|time|times|open|opens|opening|close|closes|"
    r"closing|hours|window|windows|tw|ready|due|deadline|earliest|latest|required|mandatory|compulsory|must|forced|"
    r"demand|capacity|precedence|forbidden|incompatible|fee|cost|penalty|closed|enabled|available)\b.*"
)
_NOTHING = {"", "0", "0.0", "false", "no"}
_TIME_UNITS = {word for word in UNIT_WORDS if len(word) > 1}
_FLAGS = {*_NOTHING, "1", "true", "yes", "x"}


def states_a_constraint(name: str) -> bool:
    return bool(_CONSTRAINT.fullmatch(" ".join(name_words(name))))


def role_of(name: str) -> str | None:
    """The one role that the words of a name suggest, as in `x_coord` or `poi_lat`."""
    found = [role for role, words in _ROLES.items() if set(words) & set(name_words(name))]
    if found in (["lat", "y"], ["lon", "x"]):
        return found[0]
    return found[0] if len(found) == 1 else None


def find_columns(table: Table, given: Mapping[str, str], ignore: Collection[str], has_matrix: bool) -> dict[str, str]:
    """The column for `score`, for `x` and `y` or `lat` and `lon`, and for any further roles that there are."""
    found = _given_columns(table, given)
    left_out = {table.require(name.strip()) for name in ignore}
    free = [name for name in table.columns if name not in left_out and name not in found.values()]
    for role in _roles_to_guess(found):
        found |= _guess(table, role, free)

    axes: tuple[str, ...] = _axes(table, found)
    if has_matrix and not found.keys() >= set(axes):
        axes = ()
    if lacking := [role for role in (*axes, "score") if role not in found]:
        raise InputError(
            f"{table.path} has no column {lacking[0]!r}. {suggestion(lacking[0], free)} Name the columns with "
            f"--columns {','.join(f'{role}=COLUMN' for role in lacking)}, or with lat= and lon= for degrees."
        )
    found = {role: name for role, name in found.items() if role in (*axes, "score", "name", *_VISIT_ROLES)}
    unused = [name for name in free if name not in found.values()]
    constraints = [name for name in unused if states_a_constraint(name) and _cells(table, name) - _NOTHING]
    if constraints or found.keys() & _VISIT_ROLES.keys():  # then a name as plain as `until` is about visits too
        constraints = [name for name in unused if name in constraints or _holds_times(table, name)]
    found |= _guess_visits(table, constraints, found)
    refuse_constraints(
        str(table.path),
        [name for name in constraints if name not in found.values()],
        f" If it is one of {listing(_VISIT_ROLES)}, say so with --columns ROLE=COLUMN.",
    )
    if unused := [name for name in unused if name not in found.values()]:
        timed = listing(name for name in unused if _holds_times(table, name))
        remedy = f" To plan with the times in {timed}, pass --columns open=COLUMN, or close, hours or service."
        table.notes.append(f"{table.path}: not used: {listing(unused)}.{remedy if timed else ''}")
    return found


def _given_columns(table: Table, given: Mapping[str, str]) -> dict[str, str]:
    found = {}
    for role, name in given.items():
        known = next((own for own, words in _ROLES.items() if role.strip().casefold() in words), None)
        known = known or _visit_role(role)
        if known is None:
            raise InputError(f"--columns has no role {role!r}. {suggestion(role, [*_ROLES, *_VISIT_ROLES])}")
        found[known] = table.require(name.strip())
    appointment = "open" in found and found["open"] == found.get("close")
    if len(set(found.values())) + appointment < len(found):
        raise InputError(f"--columns gives one column two roles ({listing(found.values())}). Name each once.")
    return found


def _roles_to_guess(given: Collection[str]) -> list[str]:
    """A given coordinate of one kind rules out those of the other."""
    settled = set(given)
    if "x" in given or "y" in given:
        settled |= {"lat", "lon"}
    if "lat" in given or "lon" in given:
        settled |= {"x", "y"}
    return [role for role in _ROLES if role not in settled]


def _axes(table: Table, found: dict[str, str]) -> tuple[str, str]:
    if {"x", "y"} <= found.keys() and {"lat", "lon"} <= found.keys():
        raise InputError(
            f"{table.path} has both {found['x']}, {found['y']} and {found['lat']}, {found['lon']}. Choose a pair, "
            "as in "
            f"--columns lat={found['lat']},lon={found['lon']}."
        )
    return ("lat", "lon") if {"lat", "lon"} <= found.keys() or ("lat" in found and "x" not in found) else ("x", "y")


def _visit_role(name: str) -> str | None:
    words = ["minutes" if word in ("min", "mins") else word for word in name_words(name)]
    while words:
        for role, pattern in _VISIT_ROLES.items():
            if re.fullmatch(pattern, " ".join(words)):
                return role
        if words.pop() not in (*UNIT_WORDS, "time", "times", "at", "in"):
            break
    return None


def _cells(table: Table, name: str) -> set[str]:
    return {cell.casefold() for cell in table.columns[name]}


def _holds_times(table: Table, name: str) -> bool:
    cells = _cells(table, name) - _FLAGS
    named_so = _visit_role(name) in ("open", "close") or not _TIME_UNITS.isdisjoint(name_words(name))
    return any(named_so or time_of_day((split_range(cell) or (cell,))[0]) is not None for cell in cells)


def _guess_visits(table: Table, names: list[str], given: Collection[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in names:
        role = _visit_role(name)
        if role is None or role in given or (role in ("open", "close") and _cells(table, name) <= _FLAGS):
            continue
        if found.setdefault(role, name) != name:
            raise InputError(
                f"{table.path}: {found[role]} and {name} could each be {role}. Choose with --columns {role}={name}, "
                "and pass the other to --ignore."
            )
    return found


def _guess(table: Table, role: str, free: list[str]) -> dict[str, str]:
    exact = [name for word in _ROLES[role] for name in free if name.casefold() == word]
    alike = [name for name in free if role_of(name) == role and not states_a_constraint(name)]
    if role == "name":  # only a plain name is trusted to tell the nodes apart
        alike = [name for name in alike if len(set(filter(None, table.columns[name]))) == len(table.lines)][:1]
    if not exact and len(alike) > 1:
        raise InputError(
            f"{table.path}: {listing(alike)} could each be {role}. Choose with --columns {role}={alike[0]}."
        )
    return {role: (exact or alike)[0]} if exact or alike else {}


def refuse_constraints(place: str, names: list[str], remedy: str = "") -> None:
    if names:
        raise InputError(
            f"{place}: {listing(names)} may state a constraint that is not understood, so a tour could break it."
            f"{remedy} To plan without it, pass --ignore {','.join(names)!r}."
        )
