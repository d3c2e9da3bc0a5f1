"""The `doe` command. Its modules import the library only once a command runs, to keep --help quick."""

import signal
import sys
import warnings
from typing import Annotated, Any

import typer

from userfiles.notices import Notice
from userfiles.printable import printable

from ..errors import InputError, NoResultError
from . import analyze, benchmark, by_hand, check, compare, design, init, predict, run, solve, status, tune

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    init.init,
    check.check,
    design.design,
    run.run,
    tune.tune,
    by_hand.ask,
    by_hand.tell,
    status.status,
    analyze.analyze,
    predict.predict,
    compare.compare,
    solve.solve,
    benchmark.benchmark,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"dpso-doe {version('dpso-doe')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Design of experiments for tuning stochastic algorithms. Try: doe run demo"""


def _show_notices() -> None:
    """Print each of our own warnings once, as a note."""
    show_others, seen = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *details: Any, **named: Any) -> None:
        from .terminal import note, wrapped

        if category is not Notice:
            show_others(message, category, *details, **named)
        elif str(message) not in seen:
            seen.add(str(message))
            note(wrapped(f"Note: {message}"))

    warnings.simplefilter("always", Notice)
    warnings.showwarning = show


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as a batch queue ends a job
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # not under nohup
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    _show_notices()
    try:
        app(prog_name="doe")
    except (InputError, NoResultError, OSError) as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(1 if isinstance(error, NoResultError) else 2)
    except MemoryError:
        print("Error: out of memory. Use a smaller input, or a larger machine.", file=sys.stderr)
        sys.exit(1)
