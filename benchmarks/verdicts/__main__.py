"""Power, the pick and each claim's rate of being false, over random designs and truths, beside the textbook.

python -m benchmarks.verdicts [STUDIES_FOR_EACH_FAMILY] [FIRST_SEED] [PART_OF_A_FAMILY'S_NAME] [CHECKOUT_OF_A_RELEASE]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from .judge import CLAIMS, simulate
from .release import release_picks
from .untidy import FAMILIES


def main(studies: int = 1000, first: int = 0, only: str = "", release: str = "") -> None:
    families = [family for family in FAMILIES if only in family]
    parts = [(family, range(first + k, first + studies, 2)) for family in families for k in (0, 1)]
    rows = pd.concat(Parallel(-1)(delayed(simulate)(*part) for part in parts))
    compared, claims = ["power", "textbook's power", "pick", "textbook's pick", "forward's pick"], [*CLAIMS, "Ties"]
    if release:
        found = Parallel(-1)(delayed(release_picks)(Path(release), *part) for part in parts)
        theirs = {key: is_best for each in found for key, is_best in each.items()}
        rows["release's pick"] = np.where(
            rows["pick"].notna(),
            [theirs.get(key, np.nan) for key in zip(rows["family"], rows["seed"], strict=True)],
            np.nan,
        )
        compared.append("release's pick")

    def show(title: str, table: pd.DataFrame) -> None:
        print(f"\n{title}\n{(100 * table).to_string(float_format='{:.1f}'.format)}")

    for key in ("family", "truth"):
        means = rows.drop(columns="seed").groupby(key, sort=False).mean(numeric_only=True)
        means.loc["All"] = rows.mean(numeric_only=True)
        show(f"Per cent of real main effects found, and of picks that are the best, by {key}", means[compared])
        show(f"Per cent of factors (for Ties, of studies) of which a claim is made and false, by {key}", means[claims])
    anywhere = rows.groupby(["family", "truth", "seed"])[claims].max()
    overall = {
        "made, of factors": rows[[f"{kind} made" for kind in CLAIMS]].mean().set_axis(CLAIMS),
        "false of any factor, of studies": anywhere.mean(),
        "the same, in the worst family": anywhere.groupby("family").mean().max(),
        "the same, under the worst truth": anywhere.groupby("truth").mean().max(),
    }
    show("Per cent over all", pd.DataFrame(overall).T[claims])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), *sys.argv[3:])
