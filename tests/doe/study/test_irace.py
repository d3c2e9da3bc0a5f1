import re
import shutil
import subprocess

import pytest

import doe

from ...support import ROOT, results, write

FORM = re.compile(
    r"\d+\|\d+\|\d+\|HOME/instances/(small.txt|large.txt\|--scale\|2)\|--size\|\d+\|--mode\|"
    r"(fast\|--bias=[01](\.\d{1,4})?|very\|slow)\|--step\|[01](\.\d{1,4})?(\|-e(1|2|10))?\|--format\|plain\|"
)


@pytest.fixture
def scenario(tmp_path):
    """The example, with a runner that also logs its arguments."""
    home = shutil.copytree(ROOT / "examples" / "irace", tmp_path / "scenario")
    (home / "target-runner").rename(home / "inner")
    write(home, "target-runner", '#!/bin/sh\necho "$(printf "%s|" "$@")" >> calls.log\nexec ./inner "$@"')
    return home / "scenario.txt"


def forms(home):
    """The distinct shapes of the logged calls, which must all follow the protocol."""
    lines = (home / "calls.log").read_text().replace(str(home), "HOME").splitlines()
    (home / "calls.log").unlink()
    assert [line for line in lines if not FORM.fullmatch(line)] == []
    return {re.sub(r"\d+(\.\d+)?", "N", line) for line in lines}


def test_a_scenario_tunes_and_screens(scenario, tmp_path):
    result = doe.tune(scenario, tmp_path / "tuned")
    assert result.baseline == {"size": 80, "mode": "fast", "bias": 0.9, "step.min": 0.0001}
    assert result.parameters["mode"] == "fast" and 12 <= result.parameters["size"] <= 32 and result.gain.low > 3
    assert len(results(tmp_path / "tuned")) <= 300
    screened = doe.run(scenario, tmp_path / "screened", replications=3)
    assert screened.pick.evidence["size"].p < 0.05
    assert ("bias" in screened.pick.parameters) == (screened.pick.parameters["mode"] == "fast")
    assert len(forms(scenario.parent)) >= 4


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R and irace are not installed")
def test_the_runner_sees_the_same_form_of_arguments_from_irace(scenario, tmp_path):
    done = subprocess.run(
        ["Rscript", "-e", "irace::irace.cmdline(character())"], cwd=scenario.parent, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    theirs = forms(scenario.parent)
    doe.tune(scenario, tmp_path / "tuned")
    ours = forms(scenario.parent)
    # Each search may miss a rare combination. `forms` has held every call of both to one pattern.
    assert {form for form in ours if "fast" in form} == {form for form in theirs if "fast" in form} != set()


def edited(scenario, file, addition):
    with (scenario.parent / file).open("a") as text:
        text.write(addition)
    return doe.load_study(scenario)


def test_the_syntax_of_irace_4(scenario):
    (scenario.parent / "configurations.txt").write_text("")
    addition = 'elite "--elite " i (1, "min(size, 30)")\n'
    addition += '[forbidden]\n(size < 10) & (mode == "very slow")\n[global]\ndigits = 2\n'
    study = edited(scenario, "parameters.txt", addition)
    assert study.factors["bias"].digits == 2
    settings = list(doe.design(study))
    assert {(each["size"], each["elite"]) for each in settings} == {(5, 1), (100, 1), (100, 30)}
    assert {each["mode"] for each in settings if each["size"] == 5} == {"fast"}


def test_keys_that_have_no_effect_are_named(scenario):
    assert "firstTest" in edited(scenario, "scenario.txt", "firstTest = 5\ncapping = 0\n").origin.notes[0]


@pytest.mark.parametrize(
    ("file", "addition", "message"),
    [
        ("scenario.txt", "capping = 1", "line 10: capping is not supported"),
        ("scenario.txt", "maxExperimnts = 1", "line 10: unknown key 'maxExperimnts'. Did you mean 'maxExperiments'"),
        ("scenario.txt", 'execDir = system("touch pwned")', "line 10: execDir .* R code is not run"),
        ("scenario.txt", 'source("other.R")', "line 10: .* is not supported"),
        ("parameters.txt", 'x "" r (0, 1) | system("touch pwned")', r"line 8, x: 'system\(\)' is not supported"),
        ("parameters.txt", 'x "" r (0, 1) | mdoe == 1', "line 8: 'mdoe' is not a parameter. Did you mean 'mode'"),
        ("parameters.txt", 'x "" z (0, 1)', "line 8: the type 'z' is not supported"),
        ("parameters.txt", 'x "" r (2, 1)', "line 8, x: low is 2.0"),
        ("parameters.txt", "[extras]", r"line 8: the section \[extras\] is not supported"),
        ("configurations.txt", "1 2", "line 3: 2 values under 6 names"),
    ],
)
def test_what_is_not_supported_is_named(scenario, file, addition, message):
    with pytest.raises(doe.InputError, match=f"{file}, {message}"):
        edited(scenario, file, addition)
