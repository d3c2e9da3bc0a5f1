"""`python -m doe`."""

import sys
from pathlib import Path

from .cli import main

if __name__ == "__main__":
    # -m puts the current folder first, where a user's solver.py would hide the package of that name.
    if not sys.flags.safe_path and Path(sys.path[0]) != Path(__file__).parents[1]:
        del sys.path[0]
    main()
