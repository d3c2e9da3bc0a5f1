"""The usual words for how a run ended."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Literal

Outcome = Literal["ok", "failed", "timeout", "unfinished"]

_WORDS: dict[Outcome, str] = {
    "ok": "ok okay success successful succeeded finished complete completed done solved optimal optimum feasible "
    "sat unsat satisfiable unsatisfiable converged pass passed normal",
    "timeout": "timeout timeouts timedout to tle tl timelimit timelimitexceeded timelimitreached outoftime walltime "
    "deadline deadlineexceeded cutoff tout timlim",
    "failed": "failed fail fails failure error errored err crash crashed killed pruned oom mo memout memoryout "
    "outofmemory memorylimit memlimit memlim mle oomkilled segfault segmentationfault sigsegv sigkill sigabrt "
    "abort aborted "
    "exception cancelled canceled nodefail diverged dnf",
    "unfinished": "running waiting pending queued scheduled",
}


def _plain(word: str) -> str:
    return re.sub(r"[\s_./-]", "", word).casefold()


def vocabulary(words: Mapping[Outcome, str]) -> dict[str, Outcome]:
    """From each outcome's words, with spaces between them, to each word's outcome."""
    return {_plain(word): outcome for outcome, listed in words.items() for word in listed.split()}


_OUTCOMES = vocabulary(_WORDS)


def outcome_of(text: str, own: Mapping[str, Outcome] | None = None) -> Outcome | None:
    """In any letter case and spacing, as in `TIME_LIMIT`, `T/O` or `TrialState.FAIL`, and before any detail.

    A tool's `own` vocabulary comes before the usual one.
    """
    text = re.sub(r"^\w*(State|Status)\.", "", unicodedata.normalize("NFKC", text).strip())
    word = re.split(r"\s*[:(]| after | by ", text, maxsplit=1)[0]
    if re.fullmatch(r"[A-Z]\w*(Error|Exception)", word):
        return "timeout" if word.startswith("Timeout") else "failed"
    return (own or {}).get(_plain(word)) or _OUTCOMES.get(_plain(word))
