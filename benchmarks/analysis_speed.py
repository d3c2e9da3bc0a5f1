"""`doe analyze` with its report, on the paper's study and on ten times the instances.

python -m benchmarks.analysis_speed PAPER_RESULTS_FOLDER [CHECKOUT_OF_A_RELEASE]

The baseline is statsmodels' blocked ANOVA of one response, with no figures; or else the release.
"""

import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .measure import DOE, measure

FACTORS = "particles,generations,w,c1,c2,stall"
BASELINE = f"""
import sys, pandas, statsmodels.api as sm, statsmodels.formula.api as smf
formula = "error ~ ({FACTORS.replace(",", " + ")})**2 + C(instance)"
sm.stats.anova_lm(smf.ols(formula, pandas.read_csv(sys.argv[1])).fit())
"""


def until_the_verdict(checkout: Path, work: Path) -> float:
    """The seconds before a small table's advice is printed."""
    table = Path("examples/results.csv").absolute()
    command = [sys.executable, "-m", "doe", "analyze", table, "--response", "log_error", "--out", work]
    began = time.perf_counter()
    with subprocess.Popen(
        command, cwd=checkout, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        next(line for line in process.stdout if line.startswith("To minimise"))
        seconds = time.perf_counter() - began
        process.kill()
    return seconds


def beside(release: Path, table: Path, options: list[str], work: Path) -> None:
    checkouts = {"ours": Path.cwd(), "the release": release}
    for name, checkout in [*checkouts.items()] * 2:
        found = measure(
            sys.executable,
            "-P",
            "-m",
            "doe",
            "analyze",
            table,
            *options,
            "--out",
            work / name,
            PYTHONPATH=str(checkout),
        )
        print("{}: {:.1f} s, {:.0f} MB".format(name, *found))
    times = [[until_the_verdict(each, work / "small") for each in checkouts.values()] for _ in range(5)]
    print("a small table's verdict: {:.2f} s; the release's {:.2f} s".format(*map(min, zip(*times, strict=True))))


def main(study: Path, work: Path, release: Path | None) -> None:
    print("the study's folder: {:.1f} s, {:.0f} MB".format(*measure(DOE, "analyze", study, "--out", work)))
    header, *rows = csv.reader((study / "runs.csv").read_text().splitlines())
    at = header.index("instance")
    for copies in (1, 10):
        table = work / f"runs-{copies}.csv"
        with table.open("w", newline="") as file:
            csv.writer(file).writerow(header)
            csv.writer(file).writerows([*r[:at], f"{r[at]}-{k}", *r[at + 1 :]] for k in range(copies) for r in rows)
        options = f"--response ARPE RPE --factors {FACTORS} --paired replication --instance instance".split()
        if release and copies > 1:
            return beside(release, table, options, work)
        ours = measure(DOE, "analyze", table, *options, "--out", work)
        theirs = measure(sys.executable, "-c", BASELINE, table)
        print(
            "{:,} runs as CSV: {:.1f} s, {:.0f} MB; baseline {:.1f} s, {:.0f} MB".format(
                copies * len(rows), *ours, *theirs
            )
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder), Path(sys.argv[2]).absolute() if sys.argv[2:] else None)
