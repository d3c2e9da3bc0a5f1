"""Knowing our own files by their content: a study's store, and the results of releases that kept no list."""

import re
from contextlib import suppress
from pathlib import Path

STORE = "study.sqlite"
APPLICATION_ID = b"DOE!"
"""SQLite keeps it at byte 68."""

# These describe the releases that kept no list, so they never change.
_REPORT_MARK = b"""content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">\n<link rel="icon" href="""
_FIGURE = r"\.(png|svg|pdf)"
_OF_AN_ANALYSIS = (
    r"report\.html|pick\.(json|md|tex)|(anova|signal-to-noise)\.(csv|md|tex)"
    r"|(comparisons|trade-offs|importance|ablation|progress)\.csv"
    rf"|(main-effects|contours|interactions|pareto|half-normal|residuals|by-instance|run-time)-.+{_FIGURE}"
    rf"|(signal-to-noise|importance|ablation|progress|effect-curves){_FIGURE}"
)
_RUNS_HEADER = re.compile(rb"replication\W+seed\W+status")
_OF_A_COMPARISON = (
    r"report\.html|compare\.json|results\.(md|tex)|(ranks|comparisons)\.(csv|md|tex)"
    rf"|(critical-difference|performance-profile){_FIGURE}"
)
_OF_A_BENCHMARK = r"(results|table-[4-9])\.(csv|md|tex)"
_BENCHMARK_HEADERS = (b"instance,nodes,", b"Tmax,", b"heuristic,set 1,", b"error,PSO (published),")
_TOUR_PLOT_SIZES = (
    b"IHDR" + (1430).to_bytes(4) + (715).to_bytes(4),
    b'width="792pt" height="396pt"',
    b"/MediaBox [ 0 0 792 396 ]",
)
_BESIDE_THE_METHODS = (
    r"methods\.md|parameters\.tex|fitted-model\.json|(follow-up|convergence|coefficients)\.csv"
    r"|(per-instance|gaps|groups|ert)\.(csv|md|tex)|ablation\.tex"
    rf"|(follow-up|trade-offs|contours|targets-reached|ternary-.+|(box-plots|convergence)(-\d+)?){_FIGURE}"
)
"""Later releases keep a list, which a copy of their folder may lack. These are their further files."""
_HEADER_BYTES, _FIGURE_BYTES = 2**16, 2**23
"""So much is read of a table of runs, and of a figure, to know it."""


def _start(path: Path, count: int = 2000) -> bytes:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(count)
    return b""


def holds_a_study(folder: Path) -> bool:
    # Closing any handle on a database drops this process's locks on it, so this must not be asked inside a transaction.
    return _start(folder / STORE, 72)[68:] == APPLICATION_ID


def unlisted_results(folder: Path) -> list[str]:
    """In a folder with no list: the files that a release seems to have written. Any may have been edited since."""
    is_study, has_report = holds_a_study(folder), _REPORT_MARK in _start(folder / "report.html")
    names = [path.name for path in folder.iterdir()] if folder.is_dir() else []
    patterns = []
    if is_study or (has_report and "pick.json" in names):
        patterns.append(_OF_AN_ANALYSIS)
        if is_study or _RUNS_HEADER.search(_start(folder / "runs.csv", _HEADER_BYTES)):
            patterns.append(r"runs\.csv")
    if has_report and "compare.json" in names:
        patterns.append(_OF_A_COMPARISON)
    methods = _start(folder / "methods.md", _HEADER_BYTES)
    if patterns and methods.startswith(b"# Methods") and b"The analysis used dpso-doe" in methods:
        patterns.append(_BESIDE_THE_METHODS)
    return [
        name
        for name in names
        if any(re.fullmatch(pattern, name) for pattern in patterns) or _is_benchmark_table(folder / name)
    ]


def _is_benchmark_table(path: Path) -> bool:
    return (
        bool(re.fullmatch(_OF_A_BENCHMARK, path.name))
        and _start(path.with_suffix(".csv")).startswith(_BENCHMARK_HEADERS)
        and path.with_suffix(".md").exists()
    )


def is_tour_plot(path: Path) -> bool:
    """Whether it looks like a figure from `doe solve --plot`, which may have any name."""
    content = _start(path, _FIGURE_BYTES) if path.suffix.lower() in (".png", ".svg", ".pdf") else b""
    return b"Matplotlib" in content and any(size in content for size in _TOUR_PLOT_SIZES)
