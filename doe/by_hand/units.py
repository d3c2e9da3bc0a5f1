"""A response has one unit for the life of a study: that of its first result."""

from collections.abc import Collection

import numpy as np

from userfiles.quantities import SECONDS

from ..errors import InputError
from .sheet import Sheet
from .stored import StoredByHand


def in_the_studys_unit(
    stored: StoredByHand, sheet: Sheet, name: str, values: np.ndarray, unit: str | None, replaced: Collection[int]
) -> tuple[np.ndarray, str | None]:
    """A sheet's `values` of one response, and the unit that they now have. Runs that are `replaced` have no say."""
    if unit == "":
        unit = sheet.units.get(sheet.columns[name], "")
    kept = [run for number, run in stored.told.items() if number not in replaced and run.status == "ok"]
    known = next((run.units[name] for run in kept if name in run.units), None)
    if name == "seconds" and not kept and unit in SECONDS:
        known = "s"
    if known is None and unit and any(run.responses[name] for run in kept):
        sheet.notes.append(f"The earlier results of {name} have no recorded unit, and are taken to be in {unit} too.")
    if known is None and unit:
        sheet.notes.append(f"{name} is stored in {unit}.")
    if known is None or unit is None or unit == known:
        return values, unit
    if unit in SECONDS and known in SECONDS:
        if SECONDS[unit] != SECONDS[known]:
            sheet.notes.append(f"{name} was converted from {unit} to {known}, the unit in which it is stored.")
        return np.array([float(f"{value * SECONDS[unit] / SECONDS[known]:.15g}") for value in values]), known
    row = int(np.flatnonzero(np.nan_to_num(values))[0]) if np.nan_to_num(values).any() else 0
    remedy = f"Give it in {known}, as in '12 {known}'" if known else "Give it as a bare number, in their unit"
    raise InputError(
        f"{sheet.place(row, name)}: {str(sheet.cell(row, name))!r} {_described(unit)}, and each earlier result "
        f"{_described(known)}. Nothing was stored. {remedy}; or tell all results again with --amend."
    )


def _described(unit: str) -> str:
    return f"is in {unit}" if unit else "has no unit"
