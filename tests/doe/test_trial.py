import pytest

import doe
from doe.check.trial import Trial

from ..support import command, program_case


@pytest.mark.slow
def test_check_shows_the_call_and_finds_a_shared_file(tmp_path):
    shown = " ".join(
        command("check", "study.toml", "--jobs", 2, cwd=program_case("shared-result-file", tmp_path)).stdout.split()
    )
    assert "./solver.sh 1 " in shown and "Read from it: cost = 1" in shown and "50 runs" in shown
    assert "disturb each other" in shown and "Both write result.txt" in shown


def test_check_names_the_key_that_a_failed_call_may_lack(tmp_path):
    assert (
        "exit_codes = [10]"
        in command("check", "study.toml", cwd=program_case("sat-exit-code", tmp_path), expect=1).stdout
    )


@pytest.mark.parametrize(
    ("target", "warning"),
    [
        (lambda params, instance, seed: seed, None),
        (lambda params, instance, seed: params["x"], "Another seed gave the same result"),
        (lambda params, instance, seed: __import__("time").time_ns() % 10**9, "The same seed gave another result"),
    ],
)
def test_seeds_that_do_nothing_or_not_everything(target, warning):
    with Trial(doe.Study(target=target, factors={"x": [1, 2]}, responses={"y": "minimize"}), None) as trial:
        trial.first()
        found = trial.seeds().warnings + trial.at_once().warnings
    assert [text[: len(warning or "")] for text in found] == ([warning] if warning else [])
