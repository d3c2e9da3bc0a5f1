"""Which tool wrote a table."""

import re
from dataclasses import replace

from ..load.table import Table
from ..spec import Goal, Spec
from ..tool import Tool
from .timers import TIMERS
from .tuners import OUR_TUNING, TUNERS

_WORKSHEETS = [
    Tool("Minitab", ("(?i)Pt ?Type|Center ?Pt",), hints={"(?i)Pt ?Type|Center ?Pt": "label"}),
    Tool("Design-Expert", ("(Point|Space|Build) Type",), hints={"(Point|Space|Build) Type": "label"}),
]


def recognise(table: Table, spec: Spec) -> Tool:
    ignored = table.present(spec.ignore)
    filled = [name for name, own in table.frame.items() if name not in ignored and own.first_valid_index() is not None]
    for tool in (*TUNERS, *_WORKSHEETS, *TIMERS, OUR_TUNING):
        found = [[name for name in filled if re.fullmatch(mark, name)] for mark in tool.marks]
        if all(found) and (
            tool is not OUR_TUNING or table.frame[found[0]].isin(["1 screen", "1 opening"]).any(axis=None)
        ):
            return tool
    return Tool()


def adapted(table: Table, spec: Spec) -> tuple[Table, Spec, Tool]:
    """The export as a plain table, and the spec with what the tool adds."""
    tool = recognise(table, spec)
    if tool.response and table.has(tool.response) and not spec.goals:
        spec = replace(spec, goals=[Goal(tool.response)])
    return (*tool.adapter(table, spec, tool), tool) if tool.adapter else (table, spec, tool)
