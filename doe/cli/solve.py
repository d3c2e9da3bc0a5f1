import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from userfiles.output import Output

from ..errors import InputError, NoResultError
from . import options


def solve(
    file: Annotated[Path, Argument(metavar="FILE", help="A Chao, Solomon, OPLib, CSV or xlsx instance.")],
    algorithm: Annotated[
        str | None,
        Option(metavar="NAME", help="dpso, dpso-ls or dpso-team. [default: the best that suits FILE and --params]"),
    ] = None,
    seed: Annotated[int, Option(metavar="S", help="The random seed.")] = 1,
    time_limit: options.TimeLimit = None,
    budget: options.Budget = None,
    start: Annotated[
        str | None, Option(metavar="NODE", help="The first node's id or name; its row if it has none.")
    ] = None,
    end: options.End = None,
    vehicles: options.Vehicles = None,
    speed: options.Speed = None,
    depart: Annotated[
        str | None, Option(metavar="TIME", help="When the tours begin. [default: when the start opens]")
    ] = None,
    done_by_close: Annotated[
        bool, Option("--done-by-close", help="A visit must end, not only start, in its window.")
    ] = False,
    matrix: Annotated[Path | None, Option(metavar="FILE", help="A table of distances or travel times.")] = None,
    params: options.ParamsFile = None,
    columns: Annotated[str | None, Option(metavar="x=A,y=B,score=C", help="Name a table's columns.")] = None,
    ignore: Annotated[str | None, Option(metavar="A,B", help="Columns or keys to plan without.")] = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the tours and their times: PNG, SVG or PDF.")
    ] = None,
) -> None:
    """Solve an orienteering problem, for one vehicle or a team. Ctrl-C gives the best so far."""
    import solver
    from solver.interface import choose_params, result_json, result_lines, save_solution

    from .terminal import compile_solver, note

    stated: dict[str, Any] = {
        "budget": budget,
        "start": start,
        "end": end,
        "vehicles": vehicles,
        "speed": speed,
        "depart": depart,
        "done_by_close": done_by_close,
    }
    instance = solver.read(
        file,
        sheet=sheet,
        columns=_columns(columns),
        ignore=ignore.split(",") if ignore else (),
        encoding=encoding,
        matrix=matrix,
        **stated,
    )
    if plot:
        plot = plot if plot.suffix else Path(f"{plot}.png")
        output = Output(plot.parent, (file, *filter(None, [params, matrix])), remedy="give --plot another name")
        output.check([plot.name])
    for remark in instance.notes:
        note(f"Note: {remark}")
    algorithm, values, of_the_study = choose_params(algorithm, params, [instance], default="dpso-ls")
    for name, value in of_the_study.items():
        if value is not False and (stated[name] is None or stated[name] is False):
            note(f"Note: {params} has {name} = {value}, which is not used here. --{name.replace('_', '-')} sets it.")
    compile_solver(algorithm)
    try:
        result = solver.solve(instance, values, seed=seed, time_limit=time_limit, interruptible=True)
    except solver.NoPlanError as error:
        raise NoResultError(str(error)) from None
    if as_json:
        how = {"algorithm": algorithm, "seed": seed, "seconds": result.seconds, "interrupted": result.interrupted}
        print(json.dumps(result_json(instance, result) | how))
    else:
        print("\n".join(result_lines(instance, result)))
        note(f"{algorithm}, seed {seed}, {result.seconds:.2f} s")
    if plot:
        with output.writing() as files:
            save_solution(instance, result, files.path(plot.name))
    if result.interrupted:
        note(f"Interrupted: this is the best {'plan' if instance.extensions else 'tour'} so far.")
        raise Exit(130)


def _columns(text: str | None) -> dict[str, str]:
    pairs = [part.partition("=") for part in text.split(",")] if text else []
    if not all(role and name for role, _, name in pairs):
        raise InputError(f"--columns is {text!r}. Write it as x=easting,y=northing,score=points.")
    return {role: name for role, _, name in pairs}
