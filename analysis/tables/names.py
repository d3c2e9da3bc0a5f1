"""What a column's name suggests. The table's structure has the last word (structure.py)."""

import re
from typing import Literal

from userfiles.names import name_words

Hint = Literal[
    "seed", "fold", "instance", "block", "machine", "label", "name", "progress", "outcome", "parameter", "unsure", ""
]


def _words(text: str) -> set[str]:
    return set(text.split())


_NUMBERED = r"(?: ?(?:id|no|nr|num|number|index|idx|name|path|file|\d+))?"
_WHOLE_NAMES: list[tuple[Hint, str]] = [
    (
        "seed",
        rf"(?:\w+ )*(?:seed|random state){_NUMBERED}|rng"
        r"|(?:rep|repl|replicate|replication|replica|repeat|repetition|run|trial|attempt|sample(?= |$)|"
        rf"exp(?= )){_NUMBERED}",
    ),
    ("fold", rf"(?:cv |k )?(?:fold|split|resample){_NUMBERED}"),
    (
        "instance",
        r"(?:test |problem |benchmark )?(?:instance|inst|data ?set|problem|benchmark|test ?case|"
        r"test(?= )|game|data|matrix|query|corpus|task|"
        rf"env|environment|file|function|graph|map|workload|scenario|subject|input){_NUMBERED}",
    ),
    ("block", rf"(?:random )?(?:blocks?|blk|day|whole ?plots?|wp){_NUMBERED}"),
    ("machine", r"(?:host|machine|node|worker|server|gpu(?= id))(?: ?(?:name|id))?|pid|node ip"),
    (
        "label",
        r"(?:\w+ )*(?:uuid|uid|guid|notes?|comments?|remarks?|description|timestamp|date|datetime|url|uri|"
        r"dir|logdir|commit|hash|sha|message)|(?:std|run|standard) ?order|std|id|idx|\w+ (?:index|idx)|"
        r"number|no|nr|row|obs|"
        r"(?:start|end|finish)(?:ed)? ?(?:time|at)|"
        r"(?:created|updated|started|finished)(?: \w+)?|date ?time \w+|user|tags?|sweep|source \w+|pt ?type|center ?pt|"
        r"(?:point|space|build) type|wandb|",
    ),
    (
        "name",
        r"(?:\w+ )*(?:name|label|id|path)|pattern|order|index|config|configuration|setting|params|"
        r"experiment|job|command|cmd",
    ),
    ("progress", r"epoch|iteration|iter|generation|gen|step|round"),
]
_OUTCOMES = _words("""
    time times runtime walltime cputime duration elapsed seconds secs sec ms cpu wall memory mem rss loss acc
    accuracy score scores error err errors rmse mse mae mape auc roc precision recall rank ranking fitness cost gap
    objective obj value result results reward return metric metrics std stdev sd stddev variance mean avg average
    median best final evals evaluations nfev nit conflicts decisions propagations latency throughput converged
    optimal stopped flag val validation test train perplexity ppl bleu makespan hypervolume hv igd residual
    residuals predicted fits resi regret used found taken
    flops expanded visited
""")
_PARAMETERS = _words("""
    lr rate learning alpha beta gamma lambda epsilon eps sigma mu tau rho eta momentum decay dropout batch depth
    layers units hidden width estimators trees leaves temperature temp cooling population pop popsize mutation mut
    crossover tournament inertia particles param params parameter optimizer algorithm algo solver method kernel
    activation penalty tolerance tol threshold weight subsample max min tenure model variant strategy heuristic
    parameter c k w
""")
_LIMITS = _words("limit budget max min tol tolerance size steps cooling")
_HIGHER_IS_BETTER = _words("""
    accuracy acc auc score yield reward fitness precision recall throughput profit bleu hypervolume
""")


def hint(name: str) -> Hint:
    words = name_words(name)
    phrase = " ".join(words)
    for found, pattern in _WHOLE_NAMES:
        if re.fullmatch(pattern, phrase):
            return "parameter" if found == "name" and _PARAMETERS.intersection(words[:-1]) else found
    if words[:1] in (["param"], ["parameter"]):
        return "parameter"
    if phrase in ("min", "max", "system"):
        return "outcome"
    if _OUTCOMES.intersection(words) and _LIMITS.intersection(words):  # time_limit, max_evals; but also max_error
        return "unsure"
    if name.startswith("_") or re.search(r"\b(f 1|r 2)\b", phrase) or _OUTCOMES.intersection(words):
        return "outcome"
    return "parameter" if _PARAMETERS.intersection(words) or re.fullmatch(r"x \d+", phrase) else ""


def higher_sounds_better(name: str) -> bool:
    words = set(name_words(name))
    return bool(words & _HIGHER_IS_BETTER or re.search(r"(?i)\b(f1|r2)\b", name)) and not words & {
        "error",
        "loss",
        "time",
        "rank",
    }
