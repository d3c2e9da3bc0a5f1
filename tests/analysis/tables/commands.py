"""Running the commands that the table reader prints, in this process and with no files written."""

import contextlib
import shlex
from unittest.mock import patch

from analysis import InputError
from analysis.formats import counted, setting
from doe.cli import app
from userfiles.errors import listing


def outcome(command):
    """The result of a command, given as text or as words."""
    words, results = shlex.split(command)[1:] if isinstance(command, str) else list(map(str, command)), []
    with contextlib.ExitStack() as stack:
        for name in ("deliver", "write_report"):
            stack.enter_context(patch(f"doe.cli.terminal.{name}", lambda result, *_: results.append(result)))
        stack.enter_context(patch("doe.cli.terminal.show_ranking"))
        app(words, standalone_mode=False)
    return results[0]


def suggested(error):
    return [line.strip() for line in str(error).splitlines() if line.startswith("  doe ")]


def readings(*words):
    """The result and those of the other readings beside it; or, of a question, that of each command in it.

    The command that each prints must give it again, and so must the options that each other reading names.
    """
    try:
        found = outcome(words)
    except InputError as error:
        assert 0 < len(suggested(error)) <= 4, str(error)
        results = [outcome(command) for command in suggested(error)]
        assert [each.provenance["Command"] for each in results] == suggested(error)
        assert all(f"gives {advice(each)}:\n  {each.provenance['Command']}" in str(error) for each in results)
        return results, True
    again = outcome(found.provenance["Command"])
    assert (verdict(again), again.provenance, again.other_readings) == (verdict(found), found.provenance, [])
    others = [outcome([*words, *shlex.split(each.options)]) for each in found.other_readings]
    assert [advice(each) for each in others] == [each.advice for each in found.other_readings]
    return [found, *others], False


def advice(result):
    if hasattr(result, "pick"):
        return setting(result.pick.parameters)
    return f"the order {listing(result.algorithms, 5)}, on {counted(len(result.table), result.unit)}"


def shown(result):
    """The other readings, as the verdict has them."""
    return " ".join(line for line in result.summary() if line.startswith("If ") and "`" in line)


def verdict(result):
    if hasattr(result, "pick"):
        return {name: (result.pick.parameters.get(name), f"{why.p:.9f}") for name, why in result.pick.evidence.items()}
    return {
        name: round(rank, 9) for name, rank in zip(result.ranks["algorithm"], result.ranks["mean_rank"], strict=True)
    }, len(result.table)
