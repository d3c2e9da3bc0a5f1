"""What a name suggests."""

import re
from functools import cache
from typing import Literal

from userfiles.names import name_words

Hint = Literal[
    "seed",
    "fold",
    "instance",
    "size",
    "block",
    "machine",
    "label",
    "progress",
    "measure",
    "algorithm",
    "reference",
    "outcome",
    "unsure",
    "parameter",
    "",
]

GROUPINGS: tuple[Hint, ...] = ("seed", "fold", "instance", "block", "machine")

_NUMBERED = r"(?: ?(?:id|no|nr|num|number|index|idx|name|path|file|\d+))?"
_WHOLE_NAMES: dict[Hint, str] = {
    "seed": rf"(?:(?:\w+ )*(?:seed|random state)|rng|rep|repl|replicate|replication|replica|repeat|repetition|run"
    rf"|trial|attempt|sample(?= |$)|exp(?= )){_NUMBERED}",
    "fold": rf"(?:cv |k )?(?:fold|split|resample){_NUMBERED}",
    "instance": r"(?:test |problem |benchmark |input )?(?:instance|inst|data ?set|problem|benchmark|test ?case"
    r"|test(?= )|game|data|matrix|query|corpus|task|env|environment|file|function|graph|map|workload|scenario"
    rf"|subject|input){_NUMBERED}",
    "size": r"(?:(?:problem|instance|input|data|dataset|array|matrix|graph|file|list|vector) )?(?:size|length)(?: \w+)?"
    r"|n|(?:(?:num|no|n|nb|number of) )?(?:dim|dimensions?|nodes|vertices|edges|arcs|cities|customers|items|elements"
    r"|vars|variables|clauses|constraints|rows|columns|cols|nonzeros|nnz)",
    "block": rf"(?:random )?(?:blocks?|blk|day|whole ?plots?|wp){_NUMBERED}",
    "machine": r"(?:host|machine|node|worker|server|gpu(?= id))(?: ?(?:name|id))?|pid|node ip",
    "parameter": r"param(?:eter)?(?: \w+)*",
    "progress": r"epoch|iteration|iter|generation|gen|step|round",
    "measure": r"(?:metric|measure|variable|statistic|stat|units?)(?: name| type)?",
    "algorithm": r"(?:algor[iy]t\w+|algo|alg|method|solver|heuristic|classifier|model|optimi[sz]er|approach"
    r"|variant|tool|program|implementation|impl|library)(?: name)?",
    "label": r"(?:\w+ )*(?:uuid|uid|guid|notes?|comments?|remarks?|description|timestamp|date|datetime|url|uri|dir"
    r"|logdir|commit|hash|sha|message|name|label|id|path|index|idx|order)|number|no|nr|row|obs|std|user|tags?"
    r"|(?:start|end|finish)(?:ed)? ?(?:time|at)|pattern|config|configuration|setting|params|experiment|job|command",
    "reference": r"(?:(?:num|no|n|nb|number of) )?(?:jobs|machines|features|attributes|classes|samples|examples"
    r"|instances|vehicles|depots|tasks)|t ?max|year|budget|capacity|density|opt|optimum|optimal(?: \w+)?"
    r"|best known(?: \w+)?|bks|bkv|[lu]b|(?:lower|upper) bound|vbs|virtual best(?: \w+)?",
}
"""A `reference` says something of the instance where it stands among algorithms' columns."""
_ALSO_FACTORS = (
    r"rng|repeat|run|trial|attempt|sample|split|function|map|input|data|query|block|machine|node|worker|server"
)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


SPREADS = _words("std stdev stddev sd dev deviation variance count")
SUMMARIES = SPREADS | _words("""
    mean avg average geomean median total totals sum overall summary all min max minimum maximum best worst rank ranks
    wins solved timeouts gap
""")
_OUTCOMES = (SUMMARIES - {"all", "count", "min", "max", "minimum", "maximum", "dev"}) | _words("""
    time times runtime walltime cputime duration elapsed seconds secs sec ms us ns wall memory mem rss loss acc
    accuracy score scores error err errors rmse mse mae mape auc roc precision recall ranking fitness cost speedup
    objective obj result results reward return metric metrics final evals evaluations nfev nit conflicts
    decisions propagations latency throughput converged optimal stopped flag val validation test train perplexity ppl
    bleu makespan hypervolume hv igd residual residuals predicted fits resi regret used found taken flops expanded
    visited
""")
_EFFORTS = _words("evaluations evals eval fes nfe nfev iterations generations time seconds elapsed")
_LIMITS = _words("limit budget max min tol tolerance size steps cooling")
_SETTINGS = _LIMITS | _words("""
    lr learning alpha beta gamma lambda eps epsilon depth dropout decay momentum batch layers hidden activation kernel
    pop population mutation crossover selection temperature threshold threads strategy mode type
""")
_HIGHER_IS_BETTER = _words(
    "thrpt accuracy acc auc score yield reward fitness precision recall throughput profit bleu speedup hypervolume"
)


@cache
def hint(name: str) -> Hint:
    words = name_words(name)
    phrase = " ".join(words)
    for found, pattern in _WHOLE_NAMES.items():
        if re.fullmatch(pattern, phrase):
            return found
    if _OUTCOMES.intersection(words) and _LIMITS.intersection(words):  # time_limit, max_evals; but also max_error
        return "unsure"
    if phrase in SUMMARIES or name.startswith("_") or re.search(r"\b(f 1|r 2)\b", phrase) or _OUTCOMES & set(words):
        return "outcome"
    return ""


def names_a_result(name: str) -> bool:
    return hint(name) in ("outcome", "unsure")


def name_vote(name: str, own: Hint) -> int:
    """1 if it sounds like something that is set, and -1 if like a result or a label."""
    if own in ("outcome", "label"):
        return -1
    return int(own in ("parameter", "algorithm", "size") or (not own and not _SETTINGS.isdisjoint(name_words(name))))


def describes_results(text: str) -> bool:
    """`Mean` and `Total time` do, and `Min Heap` does not."""
    words = name_words(text)
    is_a_rank = words[-1:] in (["rank"], ["ranks"])  # Friedman rank
    return is_a_rank or (not SUMMARIES.isdisjoint(words) and (SUMMARIES | _OUTCOMES).issuperset(words))


def names_shared_randomness(name: str) -> bool:
    return hint(name) == "fold" or not {"seed", "rng", "random"}.isdisjoint(name_words(name))


def names_effort(name: str) -> bool:
    """What a run uses up as it goes."""
    return hint(name) == "progress" or (hint(name) != "unsure" and not _EFFORTS.isdisjoint(name_words(name)))


def is_summary_name(name: str) -> bool:
    return bool(words := name_words(name)) and SUMMARIES.issuperset(words)


def ends_in_a_measure(name: str) -> bool:
    return any(names_a_result(word) or word == "value" for word in name_words(name)[-1:])


def may_name_a_factor(name: str) -> bool:
    """Of a name that suggests a seed, an instance or a block."""
    return bool(re.fullmatch(_ALSO_FACTORS, " ".join(name_words(name))))


def higher_sounds_better(name: str) -> bool:
    words = set(name_words(name))
    higher = words & _HIGHER_IS_BETTER or re.search(r"(?i)\b(f1|r[2²])\b", name)
    return bool(higher) and not words & {"error", "loss", "time", "rank"}


@cache
def pattern_of(name: str) -> str:
    """What net01 and net12 have in common."""
    return re.sub(r"\d+([.,]\d+)?", "0", name)
