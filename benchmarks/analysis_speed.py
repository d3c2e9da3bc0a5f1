"""`doe analyze` with its report, on the paper's study and on ten times the instances.

python -m benchmarks.analysis_speed PAPER_RESULTS_FOLDER

The baseline is statsmodels' blocked ANOVA of one response, with no figures.
"""

import csv
import sys
import tempfile
from pathlib import Path

from .measure import DOE, measure

FACTORS = "particles,generations,w,c1,c2,stall"
BASELINE = f"""
import sys, pandas, statsmodels.api as sm, statsmodels.formula.api as smf
formula = "error ~ ({FACTORS.replace(",", " + ")})**2 + C(instance)"
sm.stats.anova_lm(smf.ols(formula, pandas.read_csv(sys.argv[1])).fit())
"""


def main(study: Path, work: Path) -> None:
    print("the study's folder: {:.1f} s, {:.0f} MB".format(*measure(DOE, "analyze", study, "--out", work)))
    header, *rows = csv.reader((study / "runs.csv").read_text().splitlines())
    at = header.index("instance")
    for copies in (1, 10):
        table = work / f"runs-{copies}.csv"
        with table.open("w", newline="") as file:
            csv.writer(file).writerow(header)
            csv.writer(file).writerows([*r[:at], f"{r[at]}-{k}", *r[at + 1 :]] for k in range(copies) for r in rows)
        options = f"--response ARPE RPE --factors {FACTORS} --paired replication --instance instance".split()
        ours = measure(DOE, "analyze", table, *options, "--out", work)
        theirs = measure(sys.executable, "-c", BASELINE, table)
        print(
            "{:,} runs as CSV: {:.1f} s, {:.0f} MB; baseline {:.1f} s, {:.0f} MB".format(
                copies * len(rows), *ours, *theirs
            )
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder))
