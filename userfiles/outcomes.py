"""The usual words for how a run ended."""

import re
import unicodedata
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
_OUTCOMES = {word: outcome for outcome, words in _WORDS.items() for word in words.split()}


def outcome_of(text: str) -> Outcome | None:
    """In any letter case and spacing, as in `TIME_LIMIT`, `T/O` or `TrialState.FAIL`, and before any detail."""
    text = re.sub(r"^\w*(State|Status)\.", "", unicodedata.normalize("NFKC", text).strip())
    word = re.split(r"\s*[:(]| after | by ", text, maxsplit=1)[0]
    if re.fullmatch(r"[A-Z]\w*(Error|Exception)", word):
        return "timeout" if word.startswith("Timeout") else "failed"
    return _OUTCOMES.get(re.sub(r"[\s_./-]", "", word).casefold())
