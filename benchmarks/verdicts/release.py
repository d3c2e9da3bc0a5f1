"""Which picks of a release are the best. It runs in a process of its own, with the release first on the path."""

import pickle
import subprocess
import sys
from pathlib import Path

from .untidy import draw_study

_PICKS = """
import pickle, sys
from analysis import analyze
picks = (analyze(runs, "y", unpaired=True, **options).pick for runs, options in pickle.load(sys.stdin.buffer))
pickle.dump([pick.parameters for pick in picks], sys.stdout.buffer)
"""


def release_picks(checkout: Path, family: str, seeds: range) -> dict[tuple[str, int], float]:
    """Studies in which every setting is the best are left out."""
    studies = {seed: draw_study(family, seed) for seed in seeds}
    studies = {seed: each for seed, each in studies.items() if each.means.max() > each.means.min() + 1e-9}
    given = [(each.runs, {"factors": each.design.factors, **each.design.options}) for each in studies.values()]
    command = [sys.executable, "-c", _PICKS]
    done = subprocess.run(command, input=pickle.dumps(given), cwd=checkout, capture_output=True, check=True)
    return {
        (family, seed): float(each.means[tuple(map(pick.get, each.design.factors))] <= each.means.min() + 1e-9)
        for (seed, each), pick in zip(studies.items(), pickle.loads(done.stdout), strict=True)
    }
