"""Arguments that several commands take."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

StudyName = Annotated[str, Argument(metavar="STUDY", help="A study file, an irace scenario, demo or paper.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The folder for the results.")]
Jobs = Annotated[int | None, Option("--jobs", "-j", metavar="N", help="Runs at a time. [default: all cores]")]
Replications = Annotated[int | None, Option(metavar="R", min=1, help="Runs of each setting on each instance.")]
Augment = Annotated[int | None, Option(metavar="N", help="Add the N settings that best complete the design.")]
Ranges = Annotated[list[str] | None, Option("--range", metavar="NAME=LOW:HIGH", help="Other ends for a factor.")]
Seed = Annotated[int | None, Option(metavar="S", min=0, help="The seed that all runs' seeds come from.")]
Data = Annotated[Path | None, Option(metavar="DIR", help="Where to look for the paper's files. [default: DOE_DATA]")]
Dask = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")]
Slurm = Annotated[int | None, Option(metavar="JOBS", min=1, help="Run in up to so many Slurm jobs at a time.")]
RetryFailed = Annotated[bool, Option("--retry-failed", help="Do failed and timed-out runs again.")]
KeepGoing = Annotated[bool, Option("--keep-going", help="Go on even if the first runs all fail.")]
Verbose = Annotated[bool, Option("--verbose", help="Print the whole tables.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet of an xlsx file.")]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="The file's encoding, such as cp1251. [default: detected]")
]
Status = Annotated[str | None, Option(metavar="COL", help="The column that says how each run ended.")]
Ok = Annotated[list[str] | None, Option(metavar="WORD,WORD", help="Statuses that mean success.")]
Failed = Annotated[list[str] | None, Option(metavar="WORD,WORD", help="Statuses that mean failure.")]
Ignore = Annotated[list[str] | None, Option(metavar="A,B", help="Columns to leave out.")]
Where = Annotated[list[str] | None, Option(metavar='"COL=VALUE"', help="Keep these rows; != leaves them out.")]
Split = Annotated[list[str] | None, Option(metavar='"COL={a}/{b}"', help="Make columns from one column's text.")]
AllRows = Annotated[bool, Option("--all-rows", help="Keep rows that seem to sum up or repeat others.")]
Deduplicate = Annotated[bool, Option("--deduplicate", help="Count a run once if two files have it alike.")]
NoGuess = Annotated[bool, Option("--no-guess", help="The options are the whole reading.")]
Transpose = Annotated[bool, Option("--transpose", help="The rows are algorithms, and the columns instances.")]
Replicates = Annotated[str | None, Option(metavar="A,B,C", help="Columns that each hold one replicate.")]
Maximize = Annotated[bool, Option("--maximize", help="Higher is better.")]
Timeout = Annotated[float | None, Option(metavar="SECONDS", help="The time limit, to score time-outs by.")]
Penalty = Annotated[float | None, Option(metavar="K", help="A time-out counts as K limits. [default: 10]")]
Figures = Annotated[str, Option(metavar="png|svg|pdf", help="Also save figures in this format.")]
ParamsFile = Annotated[Path | None, Option("--params", metavar="JSON", help="Parameters from a pick.json.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Search for this long.")]
Budget = Annotated[float | None, Option(metavar="TMAX", help="A tour's greatest length or time. [default: the file's]")]
Vehicles = Annotated[int | None, Option(metavar="M", help="How many tours there may be. [default: the file's, or 1]")]
End = Annotated[str | None, Option(metavar="NODE|any", help="The last node's id, name or row; any for a free end.")]
Speed = Annotated[float | None, Option(metavar="V", help="The distance covered in an hour. Times are then minutes.")]


@dataclass(frozen=True, kw_only=True)
class Running:
    """The options that `run`, `tune` and `compare` share."""

    out: Out = None
    jobs: Jobs = None
    seed: Seed = None
    data: Data = None
    dask: Dask = None
    slurm: Slurm = None
    retry_failed: RetryFailed = False
    keep_going: KeepGoing = False
    verbose: Verbose = False


def with_running_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of `Running` as options, and hand them to the command as its `running`."""
    shared = inspect.signature(Running).parameters
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "running"]

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        running = Running(**{name: given.pop(name) for name in shared})
        command(running=running, **given)

    gathered.__signature__ = inspect.Signature([*own, *shared.values()])  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *shared.values())}
    return gathered


Front = Annotated[bool, Option("--front", help="Search for the trade-off among all responses.")]
Folds = Annotated[str | None, Option(metavar="A,B", help="The columns that number resamples of one data set.")]
TestShare = Annotated[float | None, Option(metavar="SHARE", help="The share of it that each resample tests on.")]
