"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

StudyName = Annotated[str, Argument(metavar="STUDY", help="A study file, an irace scenario, demo or paper.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The folder for the results.")]
Jobs = Annotated[int | None, Option("--jobs", "-j", metavar="N", help="Runs at a time. [default: all cores]")]
Replications = Annotated[int | None, Option(metavar="R", min=1, help="Runs of each setting on each instance.")]
Seed = Annotated[int | None, Option(metavar="S", min=0, help="The seed that all runs' seeds come from.")]
Data = Annotated[Path | None, Option(metavar="DIR", help="Where to look for the paper's files. [default: DOE_DATA]")]
Dask = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")]
RetryFailed = Annotated[bool, Option("--retry-failed", help="Do failed and timed-out runs again.")]
KeepGoing = Annotated[bool, Option("--keep-going", help="Go on even if the first runs all fail.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet of an xlsx file.")]
ParamsFile = Annotated[Path | None, Option("--params", metavar="JSON", help="Parameters from a pick.json.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Search for this long.")]
Budget = Annotated[float | None, Option(metavar="TMAX", help="The longest tour allowed. [default: the file's]")]
