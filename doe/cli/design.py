import csv
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import doe
from userfiles.spreadsheet import guard

from . import options

if TYPE_CHECKING:
    import pandas as pd


def design(
    study: options.StudyName,
    replications: options.Replications = None,
    data: options.Data = None,
    power: Annotated[
        float | None, Option(metavar="DELTA", help="Print the replications needed to find this difference instead.")
    ] = None,
    sd: Annotated[float | None, Option("--sd", metavar="SD", help="For --power: one run's standard deviation.")] = None,
    pilot: Annotated[Path | None, Option(metavar="DIR", help="For --power: take that from this study's runs.")] = None,
    ranges: options.Ranges = None,
) -> None:
    """Print a study's settings as CSV, with its aliases, its precision and its run count."""
    from ..designs import build_design
    from ..designs.quality import in_words
    from ..designs.sheet import COMPLETE_BLOCKS, MOST_BY_HAND, run_sheet
    from ..factorial.size import check_size, follow_up_size
    from ..study.checks import study_notes, two_replications
    from ..study.instances import find_instances
    from ..study.placeholders import spell
    from ..study.ranges import with_ranges
    from .terminal import note

    loaded = with_ranges(doe.load_study(study), ranges or ()).replace(replications=replications)
    settings = build_design(loaded)
    if power is not None:
        from ..factorial.power import replications_table

        instances = len(find_instances(loaded, data))
        _show_power(replications_table(loaded, settings, instances, power, sd, pilot), power, len(settings) * instances)
        return
    if sd is not None or pilot is not None:
        raise doe.InputError("--sd and --pilot go with --power. Add the difference to be found, as in --power 0.5.")
    instances = 1
    try:
        instances = len(find_instances(loaded, data))
        check_size(loaded, len(settings), instances)
        size = f"{instances:,} instance{'s' * (instances != 1)} × {loaded.replications:,} replications = "
        size += f"{len(settings) * instances * loaded.replications:,} runs, "
        if further := follow_up_size(loaded, len(settings), instances):
            size += f"up to {further:,} to follow up, "
        size += "and a few more to confirm the pick"
    except doe.InputError as error:
        if not loaded.suite:
            raise
        size = f"{loaded.replications:,} replications on each instance. {error}"

    size, notes, precision = f"{len(settings):,} settings × {size}.", settings.notes, list[str]()
    if loaded.has_target or loaded.has_instances or len(settings) * loaded.replications > MOST_BY_HAND // 2:
        precision = in_words(loaded, settings, instances, loaded.replications)
    else:
        sheet = run_sheet(loaded)
        notes, precision = sheet.notes, in_words(loaded, sheet, 1, 1)
        size = f"{len(settings):,} settings. With replications = {loaded.replications} they make {len(sheet):,} runs, "
        size += "whose sheet `doe ask --design` prints."

    writer = csv.writer(sys.stdout, lineterminator="\n")
    blocks = [] if settings.blocks is None or notes[-1:] == [COMPLETE_BLOCKS] else settings.blocks.tolist()
    writer.writerow(map(guard, [*loaded.factors, *[loaded.block_column] * bool(blocks)]))
    for row, setting in enumerate(settings):
        cells = (guard(spell(value, loaded.origin.spellings.get(name, {}))) for name, value in setting.items())
        writer.writerow([*cells, *blocks[row : row + 1]])
    sys.stdout.flush()
    note("\n".join([*study_notes(loaded), *two_replications(loaded), *notes, *precision, size]))


def _show_power(table: "pd.DataFrame", difference: float, runs_each: int) -> None:
    from ..analysis_loader import analysis
    from .terminal import show_table, wrapped

    too_many, counts = f"over {analysis.MOST_REPLICATIONS:,}", table["replications"]
    aim = f"To find a difference of {difference:g} between two levels of any factor, with 80% power at p < 0.05,"
    if counts.isna().any():
        print(wrapped(f"{aim} takes {too_many} replications. Look for a larger difference."))
    else:
        print(wrapped(f"{aim} use replications = {counts.max()} ({counts.max() * runs_each:,} runs)."))
    shown = table.assign(sd=table["sd"].map("{:.3g}".format), replications=[str(each or too_many) for each in counts])
    show_table(shown.reset_index(names="factor"), "For each factor")
