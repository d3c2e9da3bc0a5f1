"""Write random 3-SAT formulas: python formulas.py FOLDER COUNT. The folder's name is the seed."""

import random
import sys
from pathlib import Path

VARIABLES, CLAUSES = 150, 639

folder, count = Path(sys.argv[1]), int(sys.argv[2])
folder.mkdir(parents=True, exist_ok=True)
rng = random.Random(folder.name)
for number in range(1, count + 1):
    lines = [f"p cnf {VARIABLES} {CLAUSES}"]
    for _ in range(CLAUSES):
        literals = [rng.choice((-1, 1)) * variable for variable in rng.sample(range(1, VARIABLES + 1), 3)]
        lines.append(" ".join(map(str, [*literals, 0])))
    (folder / f"{number:02}.cnf").write_text("\n".join(lines) + "\n")
