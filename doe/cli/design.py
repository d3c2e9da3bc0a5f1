import csv
import sys

import doe
from userfiles.spreadsheet import guard

from . import options


def design(study: options.StudyName, replications: options.Replications = None, data: options.Data = None) -> None:
    """Print a study's settings as CSV, with its aliases and run count."""
    from ..designs import build_design
    from ..factorial.size import check_size
    from ..study.checks import study_notes
    from ..study.instances import find_instances
    from ..study.placeholders import spell
    from .terminal import note

    loaded = doe.load_study(study).replace(replications=replications)
    settings = build_design(loaded)
    try:
        instances = len(find_instances(loaded, data))
        check_size(loaded, len(settings), instances)
        size = f"{instances:,} instances × {loaded.replications:,} replications = "
        size += f"{len(settings) * instances * loaded.replications:,} runs, and a few more to confirm the pick"
    except doe.InputError as error:
        if not loaded.suite:
            raise
        size = f"{loaded.replications:,} replications on each instance. {error}"

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(guard, loaded.factors))
    for setting in settings:
        writer.writerow(guard(spell(value, loaded.origin.spellings.get(name, {}))) for name, value in setting.items())
    sys.stdout.flush()
    note("\n".join([*study_notes(loaded), *settings.notes, f"{len(settings):,} settings × {size}."]))
