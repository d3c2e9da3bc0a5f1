"""From the rows of a user's table to told runs, each with its id."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from userfiles.errors import listing
from userfiles.numbers import parse_number
from userfiles.quantities import SECONDS, split_quantity

from ..analysis_loader import analysis
from ..errors import InputError
from ..study.definition import Study
from ..study.schema import Level, Setting
from ..tuning.terms import deciding_response
from .cells import are_one_number, keeps_text, level_in, number_in
from .sheet import Sheet
from .stored import StoredByHand, Told
from .units import in_the_studys_unit

_FAR, _TOO_FAR = 1, 1e6
"""In widths of its range, on its scale: a value so far beyond an end is pointed out, and refused."""
_LARGEST_RESULT = 1e50
"""The model's sums would overflow with more."""


def new_runs(stored: StoredByHand, sheet: Sheet, amend: bool) -> dict[int, Told]:
    """Those that the store lacks, or is to `amend`. A row with no result yet is passed over."""
    numbers = [_known_id(stored, sheet, row) for row in range(len(sheet.frame))]
    found, seen = dict[int, Told](), dict[int, Told]()
    # A row with no id is known by its content, so that telling a file again adds nothing.
    unasked = Counter(_content(run) for number, run in stored.told.items() if number not in stored.asked)
    next_id = stored.next_id
    for row, run in _runs(stored, sheet, numbers, amend).items():
        number = numbers[row]
        earlier = None if number is None else seen.get(number) or stored.told.get(number)
        is_same = earlier is not None and _content(earlier) == _content(run)
        if earlier and not is_same and (number in seen or not amend):
            remedy = "Keep one of its rows" if number in seen else "To correct it, pass --amend"
            when = "stands in an earlier row" if number in seen else "was told before,"
            raise InputError(
                f"{sheet.place(row, stored.id_column)}: run {number} {when} as {_described(earlier)}, and is "
                f"now {_described(run)}. Nothing was stored. {remedy}. For a further run, leave the id empty."
            )
        if number is not None:
            seen[number] = run
        if number is None and unasked[_content(run)]:
            unasked[_content(run)] -= 1
        elif not is_same or (amend and earlier and earlier.units != run.units):
            number, next_id = (next_id, next_id + 1) if number is None else (number, next_id)
            _check(stored.study, sheet, row, run)
            found[number] = run
            if earlier and not is_same:
                sheet.notes.append(f"Run {number} was {_described(earlier)}, and is now {_described(run)}.")
    if amend and not found.keys() & stored.told.keys():
        sheet.notes.append("--amend replaced nothing. It takes a told run's id, as in runs.csv, and its new result.")
    if outside := [number for number, run in found.items() if not stored.study.space.contains(run.setting)]:
        sheet.notes.append(
            f"Forbidden or out of range, so they inform the model but are never advised: id {listing(outside, 10)}."
        )
    return found


def _runs(stored: StoredByHand, sheet: Sheet, numbers: list[int | None], amend: bool) -> dict[int, Told]:
    """By row. To `amend` a run's factors, its result need not be given again."""
    statuses, values, read_in = analysis.read_outcomes(sheet.table, list(stored.study.responses))
    ended = [status != "unfinished" for status in statuses]
    replaced = {number for number, has_ended in zip(numbers, ended, strict=True) if amend and number and has_ended}
    units: dict[str, str] = {}
    for name in values:
        values[name], unit = in_the_studys_unit(stored, sheet, name, values[name], read_in[name], replaced)
        units |= {} if unit is None else {name: unit}
    told = [stored.told.get(number or 0) for number in numbers]
    asked = [
        run.setting if run else stored.asked.get(number or 0, {}) for number, run in zip(numbers, told, strict=True)
    ]
    verbatim = {
        name
        for name in stored.study.factors
        if not sheet.from_a_file
        or keeps_text((sheet.cell(row, name), each.get(name)) for row, each in enumerate(asked))
    }
    runs = {}
    for row, (status, earlier) in enumerate(zip(statuses, told, strict=True)):
        if ended[row]:
            results = {name: float(each[row]) for name, each in values.items()} if status == "ok" else {}
            runs[row] = Told(
                _setting(stored, sheet, row, asked[row], verbatim), status, results, units if results else {}
            )
        elif amend and earlier:
            runs[row] = earlier._replace(setting=_setting(stored, sheet, row, asked[row], verbatim))
    if not stored.plan.ids:
        return runs
    blocks = dict(zip(stored.plan.ids, stored.plan.blocks, strict=True)) | {
        k: run.block for k, run in stored.told.items()
    }
    return {
        row: run._replace(block=_block(stored, sheet, row, blocks.get(numbers[row] or 0))) for row, run in runs.items()
    }


def _block(stored: StoredByHand, sheet: Sheet, row: int, known: int | None) -> int:
    """As it was really run. An empty cell stands for what was asked."""
    name, most = stored.study.block_column, max(stored.plan.blocks)
    cell = sheet.cell(row, name)
    if cell is None and (known or most == 1):
        return known or 1
    if (number := parse_number(str(cell))) not in range(1, most + 1):
        found = "has no value" if cell is None else f"is {cell!r}"
        raise InputError(f"{sheet.place(row, name)} {found}. Give the block in which the run was made, 1 to {most}.")
    return int(number or 0)


def _known_id(stored: StoredByHand, sheet: Sheet, row: int) -> int | None:
    cell = sheet.cell(row, stored.id_column)
    number = None if cell is None else parse_number(str(cell))
    if cell is not None and number not in stored.asked and number not in stored.told:
        raise InputError(
            f"{sheet.place(row, stored.id_column)}: no run with the id {cell} was asked for in "
            f"{stored.store.path.parent}. Check --out; or, for a run of your own, leave the id empty."
        )
    return None if number is None else int(number)


def _setting(stored: StoredByHand, sheet: Sheet, row: int, asked: Setting, verbatim: set[str]) -> Setting:
    """As it was really run. An empty cell stands for what was asked."""
    space, values = stored.study.space, dict(stored.study.fixed)
    for name, fixed in values.items():
        cell = sheet.cell(row, name)
        if cell is not None and str(cell).casefold() != str(fixed).casefold() and not are_one_number(cell, fixed):
            sheet.notes.append(f"{sheet.place(row, name)} is {cell}, but the run is stored with the fixed {fixed}.")
    for factor in space.ordered:
        if not space.is_active(factor, values):
            continue
        name, cell = factor.name, sheet.cell(row, factor.name)
        if _is_with_a_unit(cell, asked.get(name)):
            cell = None
        if cell is None and name not in asked and "None" not in (factor.levels or ()):
            raise InputError(f"{sheet.place(row, name)} has no value. Give the value that the run had.")
        value: Level | None
        if cell is None:
            value = asked.get(name, "None")
        elif factor.levels:
            if between := [each for each in stored.asked_values[name] if stored.plan.ids and each not in factor.levels]:
                factor = replace(factor, spec=factor.spec.model_copy(update={"levels": [*factor.levels, *between]}))
            value = level_in(factor, cell, asked.get(name), name in verbatim)
        else:
            value = number_in(factor, cell, asked.get(name))
        if value is None:
            kind = f"a {'whole ' * factor.integer}number{' above 0' * factor.spec.log}"
            remedy = f"Use {listing(factor.levels)}, or add it to the study" if factor.levels else f"Give {kind}"
            raise InputError(f"{sheet.place(row, name)}: {cell!r} is no value of this factor. {remedy}.")
        if cell is not None and str(cell) != str(value) and str(cell) in map(str, factor.levels or ()):
            sheet.notes.append(
                f"{name} = {cell} is taken for {value}, which was asked, as a spreadsheet would shorten it. If {cell} "
                f"was really run, write it as '{cell} and pass --amend."
            )
        elif factor.levels and name in asked and value != asked[name] and are_one_number(value, asked[name]):
            sheet.notes.append(f"{sheet.place(row, name)} is taken as an edit, from {asked[name]} to {value}.")
        values[name] = value
    return {name: values[name] for name in stored.study.factors if name in values}


def _is_with_a_unit(cell: Any, asked: Level | None) -> bool:
    """Whether it is the number that was asked, as a workbook shows it: 60 °C."""
    shown = split_quantity(cell) if isinstance(cell, str) and " " in cell else None
    return shown is not None and isinstance(asked, int | float) and parse_number(shown.number) == asked


def _check(study: Study, sheet: Sheet, row: int, run: Told) -> None:
    """Refuse what the model's scales cannot take."""
    deciding, power = deciding_response(study)[0], analysis.POWERS.get(study.analysis.transform)
    transform = None if power is None else analysis.Transform(power)
    for name, result in run.responses.items():
        place = f"{sheet.place(row, name)}: {result:g}"
        if abs(result) > _LARGEST_RESULT:
            raise InputError(f"{place} is too large. Nothing was stored. Correct it, or write `failed` there.")
        if result < 0 and (name == "seconds" or run.units.get(name) in SECONDS):
            sheet.notes.append(f"{place} is a negative time. If that is a slip, correct it with --amend.")
        if name == deciding and transform and transform.outside(np.array(result)):
            raise InputError(
                f"{place} has no {transform.of(name)}. Nothing was stored. Correct it, write `failed` there, "
                "or remove `transform` under [analysis]."
            )
    if not study.space.adds_up(run.setting):
        shares = {part.name: run.setting[part.name] for part in study.space.parts}
        raise InputError(
            f"{sheet.place(row, next(iter(shares)))}: {analysis.setting(shares)} do not add up to 1. Nothing was "
            "stored. Give the shares that the run had."
        )
    for factor in (each for each in study.space.factors if each.name in run.setting and not each.levels):
        scale = np.log if factor.spec.log else np.asarray
        low, high, value = scale([float(each) for each in (factor.low, factor.high, run.setting[factor.name])])
        said = (
            f"{sheet.place(row, factor.name)}: {float(run.setting[factor.name]):g} is far outside the range "
            f"{factor.low:g} to {factor.high:g}."
        )
        if (beyond := max(low - value, value - high)) > _TOO_FAR * (high - low):
            raise InputError(f"{said} Nothing was stored. Correct it, or widen the range.")
        if beyond > _FAR * (high - low):
            sheet.notes.append(f"{said} If that is a slip, correct it with --amend.")


def _content(run: Told) -> tuple[Any, ...]:
    """To the 15 digits that a spreadsheet keeps."""
    values = sorted((*run.setting.items(), *run.responses.items()))
    return (
        run.status,
        run.block,
        *((name, f"{value:.15g}" if isinstance(value, float) else value) for name, value in values),
    )


def _described(run: Told) -> str:
    block = f" in block {run.block}" if run.block > 1 else ""
    return f"{analysis.setting(run.responses) or run.status} at {analysis.setting(run.setting)}{block}"
