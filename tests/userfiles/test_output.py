"""The one place that writes, against a plain model of whose files are whose."""

import itertools
import os
import tempfile
import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from userfiles.errors import InputError
from userfiles.notices import Notice
from userfiles.output import Output

NAMES = st.sets(st.sampled_from(["a.csv", "b.tex", "c.png"]))


def put(output, contents, discard=()):
    with output.writing() as files:
        for name, text in contents.items():
            files.write_text(name, text)
        files.discard(discard)


def texts(folder):
    return {path.read_text() for path in folder.rglob("*") if path.is_file()}


@given(st.lists(st.tuples(st.sampled_from(["user", "we"]), NAMES, NAMES), max_size=8))
def test_whatever_the_order_of_events_no_text_of_the_users_is_lost(events):
    with tempfile.TemporaryDirectory() as home, warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        folder, ours, edits, precious = Path(home), set(), {}, set()
        for step, (who, names, discard) in enumerate(events):
            contents = {name: f"{who} {name} {step}" for name in names}
            if who == "user":
                for name, text in contents.items():
                    (folder / name).write_text(text)
                edits |= contents
            elif names & (edits.keys() - ours):
                before = sorted(folder.iterdir())
                with pytest.raises(InputError, match=min(names & (edits.keys() - ours))):
                    put(Output(folder), contents, discard)
                assert sorted(folder.iterdir()) == before
            else:
                notices.clear()
                put(Output(folder), contents, discard)
                assert len(notices) == bool(names & edits.keys())
                precious |= {edits.pop(name) for name in names & edits.keys()}
                ours = (ours - (discard - edits.keys())) | names
                assert all((folder / name).read_text() == text for name, text in contents.items())
            assert {path.name for path in folder.glob("?.*")} == ours | edits.keys()
            assert all((folder / name).read_text() == text for name, text in edits.items())
            assert precious <= texts(folder)


def test_a_kill_at_any_step_leaves_whole_files_that_are_still_known_as_ours(tmp_path, monkeypatch):
    replace = Path.replace
    for steps in itertools.count():
        folder, moves = tmp_path / str(steps), itertools.count()
        put(Output(folder), {"a": "old", "b": "old"})

        def dying(source, target, moves=moves, steps=steps):
            if next(moves) == steps:
                raise KeyboardInterrupt
            return replace(source, target)

        with monkeypatch.context() as patched:
            patched.setattr(Path, "replace", dying)
            try:
                put(Output(folder), {"a": "new", "b": "new", "c": "new"})
                break
            except KeyboardInterrupt:
                assert {path.read_text() for path in folder.glob("?")} <= {"old", "new"}
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            put(Output(folder), {"a": "last", "b": "last", "c": "last"})
    assert steps == 5


def test_a_failure_while_writing_changes_nothing(tmp_path):
    put(Output(tmp_path), {"a": "old"})
    with pytest.raises(InputError, match="No space left"), Output(tmp_path).writing() as files:
        files.write_text("a", "half")
        raise OSError(28, "No space left on device")
    assert (tmp_path / "a").read_text() == "old" and len(os.listdir(tmp_path)) == 2  # noqa: PTH208


def test_links_are_never_written_through_and_an_input_is_never_replaced(tmp_path):
    out, paper = tmp_path / "out", tmp_path / "paper.tex"
    paper.write_text("mine")
    put(Output(out), {"a": "ours", "b": "ours"})
    (out / "dangling").symlink_to(tmp_path / "nothing")
    with pytest.raises(InputError, match="dangling"):
        put(Output(out), {"dangling": "new"})
    (out / "a").unlink()
    (out / "a").symlink_to(paper)
    with pytest.warns(Notice, match="kept-1"):
        put(Output(out), {"a": "new"})
    assert paper.read_text() == "mine" and not (tmp_path / "nothing").exists()

    (tmp_path / "alias").symlink_to(out / "b")
    with pytest.raises(InputError, match="This command reads b"):
        put(Output(out, (tmp_path / "alias",)), {"b": "new"})
    put(Output(out, (out / "b",)), {}, discard=["b"])
    assert (out / "b").read_text() == "ours"
