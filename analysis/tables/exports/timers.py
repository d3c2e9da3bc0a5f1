"""The exports of tools that time code."""

import json
import os
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from userfiles.outcomes import vocabulary
from userfiles.quantities import SECONDS

from ...formats import counted
from ...model.layout import label
from ..apply.repeats import joint_codes
from ..apply.rows import kept_rows, matching, on_its_columns
from ..load.table import Table
from ..load.values import codes_of, numbers_in
from ..spec import Spec
from ..tool import Tool

_AGGREGATE = r"_(mean|median|stddev|cv|BigO|RMS)$"
_JMH_SECONDS = SECONDS | {"hr": 3600.0, "day": 86400.0}


def _is_a_rate(_: pd.DataFrame, name: str) -> bool:
    return bool(re.fullmatch(r"stats\.ops|.*_per_second", name))


def _google_benchmark(table: Table, spec: Spec, _: Tool) -> tuple[Table, Spec]:
    """Rows of statistics go. If the runs themselves were not saved, their means stand for them."""
    texts = table.frame["name"].astype(str)
    kinds, bare = texts.str.extract(_AGGREGATE)[0], texts.str.replace(_AGGREGATE, "", regex=True)
    if kinds.isin(["stddev", "BigO"]).any():
        are_chosen = any(text.startswith("aggregate_name=") for text in spec.where)
        kept = (kinds.isna() | are_chosen | ((kinds == "mean") & ~bare.isin(texts))).to_numpy()
        note = f"Left out {counted(int((~kept).sum()), 'row')} with summaries of other rows."
        table = table if are_chosen else table.noting(note)
        table = kept_rows(table.holding(table.frame.assign(name=bare)), kept)
    if table.frame["time_unit"].nunique() > 1:
        seconds = table.frame["time_unit"].map(SECONDS).to_numpy(float)
        times = {name: numbers_in(table, name) * seconds for name in ("real_time", "cpu_time")}
        table = table.noting("The rows differ in time_unit, so their times were converted to seconds.")
        table = table.holding(table.frame.assign(**times, time_unit="s"))

    def says(name: str, word: str) -> np.ndarray:
        cells = table.frame.get(name, [None] * len(table.frame))
        return np.array([str(cell).casefold() == word for cell in cells])

    # In CSV, a skipped benchmark is one with no error and no time.
    skipped = says("skipped", "true") | (says("error_occurred", "false") & np.isnan(numbers_in(table, "real_time")))
    status = np.select([skipped, says("error_occurred", "true")], ["skipped", "failed"], "ok")
    return table.holding(table.frame.assign(status=status)) if (status != "ok").any() else table, spec


def _jmh(table: Table, spec: Spec, tool: Tool) -> tuple[Table, Spec]:
    """A secondary result, such as `B.sort:gc.time`, stays only if `--where` keeps nothing else."""
    wanted = matching(table, on_its_columns(table, spec.where))
    secondary = table.frame[tool.code].astype(str).str.contains(":").to_numpy() & wanted
    if secondary.any() and (wanted & ~secondary).any():
        note = f"Left out {counted(int(secondary.sum()), 'row')} of secondary results, such as a profiler's."
        table, wanted = kept_rows(table.noting(note), ~secondary), wanted[~secondary]
    score, units = table.find("score"), _jmh_units(table.frame)
    scale = units.str.replace("^ops/|/op$", "", regex=True).map(_JMH_SECONDS).to_numpy(float)
    for rows, power in ((units.str.startswith("ops/"), -1), (units.str.endswith("/op"), 1)):
        if units[own := rows.to_numpy() & wanted & ~np.isnan(scale)].nunique() > 1:
            factor = np.where(own, (scale / scale[own][0]) ** power, 1)
            table = table.holding(table.frame.assign(**{score: numbers_in(table, score) * factor}))
            table = table.noting(f"The rows differ in their unit, so {score} was converted to {units[own].iloc[0]}.")
    return table, spec


def _jmh_units(frame: pd.DataFrame) -> pd.Series:
    return frame.filter(regex=r"^(Unit|primaryMetric\.scoreUnit)$").iloc[:, 0].astype(str)


def _is_a_throughput(frame: pd.DataFrame, name: str) -> bool:
    return "error" not in name.casefold() and bool(_jmh_units(frame).str.startswith("ops/").all())


def _hyperfine(table: Table, spec: Spec, tool: Tool) -> tuple[Table, Spec]:
    """It writes the parameters into its commands, and runs those in one order for each of their values."""
    if parameters := [name for name in table.names if tool.parameter(name)]:
        rows = table.frame[[tool.code, *parameters]].itertuples(index=False)
        templates = [re.sub("|".join(re.escape(label(each)) for each in own), "", str(text)) for text, *own in rows]
        by_text, texts = pd.factorize(np.array(templates, object))[0], pd.Series(codes_of(table.frame[tool.code]))
        by_place = texts.groupby(joint_codes(table, parameters)).transform(lambda own: pd.factorize(own)[0]).to_numpy()
        table = _named_by_what_they_share(table, by_text if by_text.max() == by_place.max() else by_place, spec, tool)
    frame, responses = table.frame, table.present(goal.response for goal in spec.goals)
    codes = _lists(frame, "exit_codes")
    if responses in (["mean"], ["times"]) and (runs := _lists(frame, "times")):
        rows = np.repeat(np.arange(len(frame)), list(map(len, runs)))
        frame = frame.iloc[rows].drop(columns="times").assign(**{responses[0]: np.concatenate(runs)})
        is_aligned = list(map(len, codes)) == list(map(len, runs))
        codes = list(np.concatenate(codes)[:, None]) if is_aligned else [codes[row] for row in rows if codes]
    if any(each.any() for each in codes) and "status" not in frame:
        frame = frame.assign(status=["failed" if each.any() else "ok" for each in codes])
    return table.holding(frame), spec


def _pytest_benchmark(table: Table, spec: Spec, tool: Tool) -> tuple[Table, Spec]:
    if any(map(tool.parameter, table.names)):
        tests = codes_of(table.frame[tool.code].astype(str).str.partition("[")[0])
        table = _named_by_what_they_share(table, tests, spec, tool)
    return table, spec


def _named_by_what_they_share(table: Table, commands: np.ndarray, spec: Spec, tool: Tool) -> Table:
    """Unless the user splits the whole texts, or makes them the only factor."""
    if spec.split or (spec.design == [tool.code] and not spec.comparing):
        return table
    names = table.frame[tool.code].astype(str).groupby(commands).agg(lambda own: _shared(list(own)))
    if names.duplicated().any():
        names += [f" ({number + 1})" for number in range(len(names))]
    return table.holding(table.frame.assign(**{tool.code: names.to_numpy()[commands]}))


def _shared(texts: list[str]) -> str:
    if len(set(texts)) == 1:
        return texts[0]
    start, end = (re.sub(r"\w+$", "", os.path.commonprefix([text[::way] for text in texts])) for way in (1, -1))  # noqa: RUF071
    return f"{start}…{end[::-1]}"


def _lists(frame: pd.DataFrame, name: str) -> list[np.ndarray]:
    """The lists of numbers in a column's cells, if it has them."""
    try:
        return [np.array(list(json.loads(text)), float) for text in frame.get(name, ())]
    except (TypeError, ValueError):
        return []


_JMH = Tool(
    "JMH",
    ("Benchmark", "Mode", "Score", "Unit"),
    parameters=r"(?:Param: |params\.)(.*)|([Tt]hreads)",
    code="Benchmark",
    response="score",
    hints={"[Mm]ode": "measure", "Unit": "label"},
    is_maximised=_is_a_throughput,
    adapter=_jmh,
)
TIMERS = [
    _JMH,
    replace(_JMH, marks=("benchmark", "mode", r"primaryMetric\.score", r"primaryMetric\.scoreUnit"), code="benchmark"),
    Tool(
        "hyperfine",
        ("command", "mean", "median", "user", "system"),
        parameters=r"parameter(?:_|s\.)(.*)",
        code="command",
        response="mean",
        is_maximised=_is_a_rate,
        adapter=_hyperfine,
    ),
    Tool(
        "pytest-benchmark",
        ("fullname", "name", r"stats\.mean"),
        parameters=r"params\.(.*)",
        code="name",
        response="stats.mean",
        is_maximised=_is_a_rate,
        adapter=_pytest_benchmark,
    ),
    Tool(
        "Google Benchmark",
        ("name", "real_time", "cpu_time", "time_unit"),
        packed="name",
        response="real_time",
        hints={
            "iterations|.*_per_second": "outcome",
            "(per_)?family_.*|run_.*|time_unit|repetitions|skip.*|error_.*|aggregate_.*": "label",
        },
        statuses=vocabulary({"unfinished": "skipped"}),
        is_maximised=_is_a_rate,
        adapter=_google_benchmark,
    ),
]
