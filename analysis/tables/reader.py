"""One reading of a table, for `analyze` and `compare` alike."""

import pandas as pd

from .apply.reading import Reading
from .apply.runs import as_runs
from .guess.assign import assign_roles
from .load.table import read_cells
from .spec import Options


def read(frame: pd.DataFrame, options: Options) -> Reading:
    """Any step raises a `Doubt` where the table has several plausible readings."""
    cells = read_cells(frame, options)
    runs = as_runs(cells, options)
    return assign_roles(runs)
