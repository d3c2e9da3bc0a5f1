"""After any edit, the runs that count are those of a fresh folder, or the command refuses."""

import itertools
import json

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

import doe
from doe.comparison.stored import StoredComparison
from doe.factorial import results as factorial
from doe.store.database import Store

from ...support import results, write

FUNCTION = """
import glob, os, time
import helper
try:
    from optional import BONUS
except ImportError:
    BONUS = 0
SHIFT = 0

def prepare():
    global SHIFT
    SHIFT = 10**7

def run(params, instance, seed):
    time.sleep(0.002)
    data = sum(int(open(name).read()) for name in glob.glob("data/*.txt")) if os.path.exists("reads-data") else 0
    beside = int(open(os.path.join(os.path.dirname(__file__), "table")).read())
    cost = {version} + helper.OFFSET + BONUS + SHIFT + data + beside + params["x"] + int(open(instance).read())
    return {{"cost": cost, "trace": [(1, cost - 1), (2, cost + 1), (3, cost)]}}
"""
SCRIPT = 'echo $(( {version} + ${{#1}} + $2 + $(cat "$3") + $(cat extra.cfg 2>/dev/null || echo 0) ))'
SWITCHES = ("function", "helper", "optional", "data", "script", "config", "instance", "setup", "folder", "spelling")
KEYS = ("levels", "replications", "goal", "order")


class World:
    """A study's files, each of which depends on which switches are on."""

    def __init__(self, home, kind, is_watched):
        self.home, self.kind, self.is_watched, self.on, self.count = home, kind, is_watched, set(), itertools.count()
        self.written = {}
        self.flip()

    def flip(self, *switches):
        self.on ^= set(switches)
        files = self.files()
        for name in self.written.keys() - files.keys():
            (self.home / name).unlink()
        for name, text in files.items():
            if self.written.get(name) != text:
                write(self.home, name, text)
        self.written = files

    def files(self):
        on = self.on
        files = {"i/a.txt": "1000" * ("instance" in on) or "1", "i/b.txt": "2", "data/one.txt": "3"}
        files |= {"s.toml": self.study(), "p.sh": SCRIPT.format(version=500 * ("script" in on))}
        for folder in ("v1", "v2"):
            files[f"{folder}/a.py"] = FUNCTION.format(version=100 * ("function" in on))
            files[f"{folder}/helper.py"] = f"OFFSET = {20_000 * ('helper' in on)}"
            files[f"{folder}/table"] = "300000" if folder == "v2" else "0"
            files |= {f"{folder}/optional.py": "BONUS = 50"} if "optional" in on else {}
        files |= {"data/two.txt": "4000"} if "data" in on else {}
        files |= {"extra.cfg": "70"} if "config" in on else {}
        return files | ({"reads-data": ""} if self.is_watched else {})

    def study(self):
        on, folder = self.on, "v2" if "folder" in self.on else "v1"
        function = [f'function = "{folder}/a.py:run"', *[f'setup = "{folder}/a.py:prepare"'] * ("setup" in on)]
        function += ['watch = ["v*/*.py", "data/*.txt"]'] * self.is_watched
        # The script reads extra.cfg by itself, and the command names it.
        command = ['command = ["sh", "p.sh", "{v}", "{x}", "{instance}", "extra.cfg"]']
        goal, version = "maximize" if "goal" in on else "minimize", "3.10" if "spelling" in on else "3.1"
        head = [f"replications = {1 + ('replications' in on)}", 'instances = "i/*.txt"', f'responses.cost = "{goal}"']
        if self.kind != "compare":
            factors = f"factors.x = {[1, 3] if 'levels' in on else [1, 2]}"
            target = function if self.kind == "function" else command
            return "\n".join([*head, factors, f"fixed.v = {version}", "[target]", *target])
        tables = [
            ["[algorithms.A]", *function, f"parameters.x = {1 + ('levels' in on)}"],
            ["[algorithms.B]", *command, f"parameters = {{ x = 1, v = {version} }}"],
        ]
        return "\n".join([*head, *itertools.chain(*tables[:: -1 if "order" in on else 1])])

    def command(self, out, meanwhile=()):
        """The runs that count, or None if it refused. Edits `meanwhile` come as the first runs start."""
        pending = list(meanwhile)

        class Editor(doe.Observer):
            def progress(_, done, total):
                if pending:
                    self.flip(*pending)
                    pending.clear()

        try:
            with pytest.raises(Ran):
                (doe.compare if self.kind == "compare" else doe.run)(
                    self.home / "s.toml", out, jobs=1, observer=Editor()
                )
        except doe.InputError as error:
            assert "changed" in str(error) or "was passed as" in str(error)
            return None
        return results(out).to_csv(), traces(out)

    def fresh(self):
        return self.command(self.home / f"fresh-{next(self.count)}")


class Ran(Exception):
    """The runs are stored. No analysis is needed."""


@pytest.fixture(autouse=True)
def no_analysis(monkeypatch):
    def stop(*_, **__):
        raise Ran

    monkeypatch.setattr(factorial, "analyze_study", stop)
    monkeypatch.setattr("doe.comparison.results.analyze_comparison", stop)


def traces(folder):
    with Store(folder) as store:
        if store.record().kind != "compare":
            return None
        return json.dumps({row: each.tolist() for row, each in sorted(StoredComparison(store).traces().items())})


EDITS = st.lists(st.sampled_from(SWITCHES + KEYS), max_size=2, unique=True)
# A file that a command names, and that appears while its runs are under way, is taken for their output.
MEANWHILE = st.lists(st.sampled_from(["function", "helper", "optional", "data", "script", "instance"]), max_size=1)


@pytest.mark.slow
@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["function", "command", "compare"]),
    st.booleans(),
    st.lists(st.tuples(EDITS, MEANWHILE), min_size=2, max_size=4),
)
@example("compare", False, [([], ["script"]), (["script"], [])])
@example("command", False, [([], []), (["spelling", "levels"], []), (["spelling"], [])])
def test_random_edits_before_and_during_runs(tmp_path_factory, kind, is_watched, steps):
    world = World(home := tmp_path_factory.mktemp("world"), kind, is_watched)
    for before, meanwhile in steps:
        world.flip(*before)
        found = world.command(home / "out", meanwhile)
        assert found is None or found == world.fresh()


@pytest.mark.parametrize(
    ("kind", "switch"),
    [
        *(("function", each) for each in ("setup", "data", "optional", "folder")),
        *(("command", each) for each in ("spelling", "config")),
        *(("compare", each) for each in ("setup", "folder", "spelling", "goal")),
    ],
)
def test_a_change_either_way_is_refused_or_run_again_and_undoing_it_resumes(tmp_path, kind, switch):
    for start in ([], [switch]):
        world = World(home := tmp_path / str(len(start)), kind, is_watched=switch == "data")
        world.flip(*start)
        first = world.command(home / "out")
        world.flip(switch)
        changed = world.command(home / "out")
        assert changed != first and changed == (world.fresh() if kind == "compare" else None)
        world.flip(switch)
        assert world.command(home / "out") == first


@pytest.mark.parametrize(
    ("kind", "switch"), [("function", "optional"), ("function", "data"), ("command", "instance"), ("compare", "script")]
)
def test_an_edit_during_the_runs_stops_them_and_leaves_nothing_of_itself(tmp_path, kind, switch):
    world = World(tmp_path, kind, is_watched=switch == "data")
    expected = world.fresh()
    assert world.command(tmp_path / "out", meanwhile=[switch]) is None
    world.flip(switch)
    assert world.command(tmp_path / "out") == expected


def test_a_study_that_moves_or_gains_a_level_or_a_watch_goes_on(tmp_path):
    world = World(tmp_path / "here", "function", is_watched=False)
    world.command(world.home / "out")
    world.home = world.home.rename(tmp_path / "there")
    world.flip("levels", "goal")
    assert world.command(world.home / "out") == world.fresh()
    text = (world.home / "s.toml").read_text()
    (world.home / "s.toml").write_text(f'{text}\nwatch = ["data/*.txt"]\n[slurm]\ncores = 4')
    assert world.command(world.home / "out") == world.fresh()


def test_a_file_that_the_runs_make_is_their_output_from_then_on(tmp_path):
    write(tmp_path, "p.sh", "echo $1 | tee -a $2")
    keys = 'target.command = ["sh", "p.sh", "{x}", "log.txt"]\nfactors.x = [1, 2]\nresponses.y = "minimize"'
    for replications in (2, 3, 4):
        with pytest.raises(Ran):
            doe.run(write(tmp_path, "s.toml", keys), tmp_path / "out", replications=replications)
        if replications == 3:
            (tmp_path / "log.txt").unlink()
    assert doe.status(tmp_path / "out").ok == 8


def test_one_file_does_not_hide_another_of_its_name(tmp_path):
    write(tmp_path, "one/t.py", "def run(params, instance, seed): return 1")
    write(tmp_path, "two/t.py", "def prepare(): pass")
    keys = 'target = { function = "one/t.py:run", setup = "two/t.py:prepare" }\n'
    keys += 'factors.x = [1, 2]\nresponses.y = "minimize"'
    with pytest.raises(Ran):
        doe.run(write(tmp_path, "s.toml", keys), tmp_path / "out")
    write(tmp_path, "one/t.py", "def run(params, instance, seed): return 22")
    with pytest.raises(doe.InputError, match=r"changed \(one/t.py"):
        doe.run(tmp_path / "s.toml", tmp_path / "out")


RETURNS = "\ndef run(params, instance, seed): return h.K"
ON_THE_PATH = "import os, sys\nsys.path.insert(0, os.path.join(os.path.dirname(__file__), 'src'))\nimport h"
KEYS_OF_X = '\nfactors.x = [1, 2]\nresponses.y = "minimize"\nreplications = 2'


@pytest.mark.parametrize(
    ("target", "files", "edited"),
    [
        ('function = "t.py:run"', {"t.py": ON_THE_PATH + RETURNS}, "src/h.py"),
        ('function = "t.py:run"', {"t.py": "import importlib\nh = importlib.import_module('h')" + RETURNS}, "h.py"),
        ('command = ["python3", "-m", "p", "{x}"]', {"p/__main__.py": "from .h import K\nprint(K)"}, "p/h.py"),
        ('command = ["sh", "w.sh", "{x}"]', {"w.sh": "python3 m.py", "m.py": "import h\nprint(h.K)"}, "h.py"),
        ('command = ["sh", "-c", "python3 m.py {x} | cat"]', {"m.py": "import h\nprint(h.K)"}, "h.py"),
        ('command = ["cut", "-c5-", "cfg/{x}.txt"]', {"cfg/1.txt": "K = 3"}, "cfg/2.txt"),
    ],
)
def test_a_file_that_is_reached_indirectly_is_part_of_the_target(tmp_path, target, files, edited):
    for name, text in (files | {edited: "K = 1"}).items():
        write(tmp_path, name, text)
    study = write(tmp_path, "s.toml", f"target.{target}{KEYS_OF_X}")
    for _ in range(2):
        with pytest.raises(Ran):
            doe.run(study, tmp_path / "out", jobs=1)
    write(tmp_path, edited, "K = 22")
    with pytest.raises(doe.InputError, match=f"changed .*{edited}"):
        doe.run(study, tmp_path / "out")


def test_old_logs_with_a_level_in_their_names_stop_no_study(tmp_path):
    write(tmp_path, "p.sh", "sleep 0.1; echo 1 | tee -a $1")
    study = write(tmp_path, "s.toml", f'target.command = ["sh", "p.sh", "{{x}}.log"]{KEYS_OF_X}')
    for out, replications in (("one", 2), ("two", 2), ("two", 3), ("one", 3)):
        with pytest.raises(Ran):
            doe.run(study, tmp_path / out, jobs=1, replications=replications)


def test_a_newly_watched_file_is_said_to_be_unchecked(tmp_path):
    observer, notes = doe.Observer(), []
    observer.note = notes.append
    write(tmp_path, "d.txt", "")
    write(tmp_path, "t.py", "def run(params, instance, seed): return 1")
    for watch, is_said in (("", False), *((', watch = ["t.py", "d.txt"]', first) for first in (True, False))):
        study = write(tmp_path, "s.toml", f'target = {{ function = "t.py:run"{watch} }}{KEYS_OF_X}')
        with pytest.raises(Ran):
            doe.run(study, tmp_path / "out", jobs=1, observer=observer)
        assert any(note.startswith("d.txt is watched from now on") for note in notes) == is_said
        notes.clear()
