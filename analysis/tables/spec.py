"""All that can be said of how to read a table, and the command that says it."""

import re
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from userfiles.errors import InputError
from userfiles.names import as_list
from userfiles.numbers import split_target


class Goal(NamedTuple):
    response: str
    maximize: bool | None = None
    """None if the user did not say."""
    target: float | None = None

    def __str__(self) -> str:
        if self.target is not None:
            return f"{self.response}:{self.target:.15g}"
        return self.response + {None: "", True: ":max", False: ":min"}[self.maximize]


def parse_goals(columns: Container[str], response: Iterable[str] | Mapping[str, Any]) -> list[Goal]:
    """From names, each with :min, :max or a target value if the user likes; or from a mapping like a study's."""
    if isinstance(response, Mapping):
        return [_mapped_goal(name, goal) for name, goal in response.items()]
    goals = []
    for text in response:
        stated = None if text in columns else re.fullmatch(r"(?is)(.+):\s*(min|max)(?:imi[sz]e)?", text)
        name, target = (text, None) if text in columns else split_target(text)
        goals.append(
            Goal(stated[1], stated[2].lower() == "max")
            if stated
            else Goal(name, None if target is None else False, target)
        )
    return goals


def _mapped_goal(name: str, goal: Any) -> Goal:
    if (
        isinstance(goal, Mapping)
        and [*goal] == ["target"]
        and (target := split_target(f"{name}:{goal['target']}")[1]) is not None
    ):
        return Goal(name, False, target)
    if goal not in ("minimize", "maximize"):
        raise InputError(f"The goal of {name!r} is {goal!r}. Give 'minimize', 'maximize' or {{'target': a number}}.")
    return Goal(name, goal == "maximize")


def shared_columns(paired: Sequence[str] | None, folds: Sequence[str], test_share: float | None) -> dict[str, Any]:
    """`paired` and `resampled` for a `Spec`."""
    if paired and folds:
        raise InputError("Runs on the same fold are paired by it. Name all those columns under --folds.")
    if test_share is not None and not 0 < test_share < 1:
        raise InputError(f"--test-share is {test_share:g}. Give a share between 0 and 1, such as 0.2 for five folds.")
    return {"paired": as_list(paired or folds or ()), "resampled": bool(folds)}


@dataclass(frozen=True, kw_only=True)
class Spec:
    """The arguments of `analyze` and `compare` that bear on reading the table. It is complete if `guess` is false."""

    comparing: bool
    guess: bool = True
    goals: Sequence[Goal] = ()
    maximize: bool = False
    split: Sequence[str] = ()
    where: Sequence[str] = ()
    all_rows: bool = False
    deduplicate: bool = False
    transpose: bool = False
    replicates: Sequence[str] = ()
    factors: Sequence[str] | None = None
    """When comparing, the columns that say which algorithm ran."""
    algorithms: Sequence[str] = ()
    instance: Sequence[str] = ()
    paired: Sequence[str] = ()
    resampled: bool = False
    """Whether the `paired` columns number resamples of a data set, as --folds says."""
    blocks: Sequence[str] = ()
    whole_plot: Sequence[str] = ()
    unpaired: bool = False
    best_known: str | None = None
    group: str | None = None
    status: Sequence[str] = ()
    ok: Sequence[str] = ()
    failed: Sequence[str] = ()
    ignore: Sequence[str] = ()
    covariates: Sequence[str] = ()
    blank: str | None = None
    trace: Sequence[str] = ()
    """Where a run has a row for each of its steps: the column of effort, and then any that number the runs."""

    def ignoring(self, names: Iterable[str]) -> Self:
        return replace(self, ignore=[*self.ignore, *names])

    def keeping(self, *conditions: str) -> Self:
        return replace(self, where=[*self.where, *conditions])

    @property
    def design(self) -> list[str]:
        return [*(self.factors or ()), *self.instance, *self.paired, *self.blocks]

    @property
    def named(self) -> list[str]:
        """The columns that have a role, other than that of a response."""
        others = [*self.whole_plot, *self.status, *self.trace, *self.covariates]
        return [*self.design, *others, *filter(None, [self.best_known, self.group])]

    def arguments(self) -> dict[str, str | Sequence[str] | bool | None]:
        """By the names of the command's options."""
        lists = {
            "algorithm" if self.comparing else "factors": self.factors or (),
            "algorithms": self.algorithms,
            "replicates": self.replicates,
            "instance": self.instance,
            "folds" if self.resampled else "paired": self.paired,
            "block": self.blocks,
            "whole_plot": self.whole_plot,
            "covariate": self.covariates,
            "ignore": self.ignore,
            "status": self.status,
            "trace": self.trace,
        }
        return {
            "split": self.split,
            "where": self.where,
            "transpose": self.transpose,
            "response": list(map(str, self.goals)),
            "maximize": self.maximize,
            **{option: ",".join(names) for option, names in lists.items()},
            "unpaired": self.unpaired,
            "best_known": self.best_known,
            "group": self.group,
            "ok": self.ok,
            "failed": self.failed,
            "blank": self.blank,
            "all_rows": self.all_rows,
            "deduplicate": self.deduplicate,
            "no_guess": not self.guess,
        }


def command_words(**options: str | float | Sequence[str] | None) -> list[str]:
    """A list repeats its option, True is a flag, and None, False and empty text are left out."""
    words = list[str]()
    for name, given in options.items():
        option = f"--{name.replace('_', '-')}"
        if isinstance(given, bool) or given is None:
            words += [option] if given else []
            continue
        for value in [f"{given:.15g}"] if isinstance(given, int | float) else as_list(given or ()):
            words += [f"{option}={value}"] if value.startswith("-") else [option, value]
    return words
