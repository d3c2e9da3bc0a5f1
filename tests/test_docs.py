"""The manual's links lead somewhere, and the tutorial's commands work."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from .support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    return {
        re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
        for title in re.findall(r"(?m)^#+ (.*)", page.read_text())
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{path}#{anchor}"


@pytest.mark.slow
@pytest.mark.skipif(not all(map(shutil.which, ["minisat", "pdflatex"])), reason="minisat or pdflatex is not installed")
def test_the_tutorial(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    text, said = (ROOT / "docs/tutorial.md").read_text(), ""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for kind, block in re.findall(r"(?s)```(\w+)\n(.*?)```", text):
        if kind == "sh":
            done = subprocess.run(["sh", "-ec", block], cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            said += done.stdout
        else:
            (tmp_path / block.split()[1]).write_text(block)
    assert "Default is significantly worse than Tuned" in said and "Overfull" not in said
    files = re.findall(r"`(sat/\S+\.\w+)`", text)
    assert len(files) >= 5 and all((tmp_path / name).exists() for name in files)


@pytest.mark.slow
def test_the_study_by_hand(tmp_path):
    blocks = re.findall(r"(?s)```(\w+)\n(.*?)```", (ROOT / "docs/by-hand.md").read_text())
    (tmp_path / "coat.toml").write_text(blocks[0][1])
    script = "".join(block for kind, block in blocks if kind == "sh")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "  doe ask coat.toml --augment 4\n" in done.stdout
    pick = json.loads((tmp_path / "coat-tuning/pick.json").read_text())["parameters"]
    assert pick == pytest.approx({"heat": 175, "minutes": 22}, abs=0.3)
    assert float(re.findall(r"\d+\.?\d*", done.stdout.splitlines()[-1])[0]) == pytest.approx(80, abs=0.3)
