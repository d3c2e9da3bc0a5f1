import os
import subprocess
import sys

import pytest

SCRIPT = """
import doe
from doe.execution.identity import fingerprint
from solver.targets import dpso
target = lambda p, i, s: {body}
print(fingerprint(doe.Study(target=target, factors={{"m": ["a", "z"]}}, responses={{"y": "minimize"}})))
"""


@pytest.mark.parametrize("body", ['p["m"] in {"a", "b", "c", "d", "e"}', "dpso(p, i, s)"])
@pytest.mark.slow
def test_a_callable_has_one_hash_in_every_process(body):
    command = [sys.executable, "-c", SCRIPT.format(body=body)]
    assert len({subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"}) == 1
