"""What `doe run paper` picks at each of some seeds, before and after its follow-up, beside Table 2.

DOE_DATA=... python -m benchmarks.paper_picks SEED [SEED ...]
"""

import sys
import tempfile

import pandas as pd

import doe


def main(seeds: list[int]) -> None:
    table_2, agreement = doe.load_study("paper").reference["Table 2"], {}
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            result = doe.run("paper", folder, seed=seed)
        for stage, pick in (("design", result.followed.settings[0]), ("follow-up", result.pick.parameters)):
            agreement[stage, seed] = {name: pick[name] == level for name, level in table_2.items()}
            differing = {name: level for name, level in pick.items() if level != table_2[name]}
            print(f"seed {seed}, {stage}: {differing or 'Table 2'}", flush=True)
        effect = result.anova.query("response == 'ARPE' and term == 'generations'")["effect"].item()
        print(f"seed {seed}: the effect of generations in the design is {effect:.2g}", flush=True)
    agrees = pd.DataFrame(agreement).T
    agrees = agrees.assign(five=agrees.drop(columns="generations").all(axis=1), six=agrees.all(axis=1))
    print(agrees.groupby(level=0).sum())


if __name__ == "__main__":
    main(list(map(int, sys.argv[1:])))
