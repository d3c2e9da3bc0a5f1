"""All that a user can say about a table, and the command that says it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

from userfiles.names import as_list

Role = Literal["factor", "instance", "seed", "block", "limited", "kept"]
"""A column that is "kept" has whatever role it seems to have."""


class Goal(NamedTuple):
    response: str
    maximize: bool | None = None
    """None if the user did not say."""

    def __str__(self) -> str:
        return self.response + {None: "", True: ":max", False: ":min"}[self.maximize]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `analyze` and `compare` that bear on reading the table."""

    comparing: bool
    goals: Sequence[Goal] = ()
    maximize: bool = False
    split: Sequence[str] = ()
    where: Sequence[str] = ()
    transpose: bool = False
    replicates: Sequence[str] = ()
    factors: Sequence[str] | None = None
    """When comparing, the columns that say which algorithm ran."""
    algorithms: Sequence[str] = ()
    instance: Sequence[str] = ()
    paired: Sequence[str] = ()
    blocks: Sequence[str] = ()
    whole_plot: Sequence[str] = ()
    unpaired: bool = False
    best_known: str | None = None
    status: str | None = None
    ok: Sequence[str] = ()
    failed: Sequence[str] = ()
    ignore: Sequence[str] = ()
    covariates: Sequence[str] = ()
    blank: str | None = None
    trace: str | None = None
    """The column of effort, where a run has a row for each of its steps."""
    settled: Mapping[str, Role] = field(default_factory=dict)
    """Roles that the table's shape or the answer to a doubt gave. Unlike the options, they leave the rest open."""

    def settling(self, names: Iterable[str], role: Role) -> Self:
        return replace(self, settled={**self.settled, **dict.fromkeys(names, role)})

    def ignoring(self, names: Iterable[str]) -> Self:
        return replace(self, ignore=[*self.ignore, *names])

    def keeping(self, condition: str) -> Self:
        return replace(self, where=[*self.where, condition])

    def having(self, role: Role) -> list[str]:
        return [name for name, own in self.settled.items() if own == role]

    @property
    def named(self) -> list[str]:
        """The columns that the options give a part in the design."""
        return [*(self.factors or ()), *self.instance, *self.paired, *self.blocks, *self.whole_plot]

    def words(self) -> list[str]:
        """As on the command line."""
        lists = {
            "algorithm" if self.comparing else "factors": self.factors or (),
            "algorithms": self.algorithms,
            "replicates": self.replicates,
            "instance": self.instance,
            "paired": self.paired,
            "block": self.blocks,
            "whole_plot": self.whole_plot,
            "covariate": self.covariates,
            "ignore": self.ignore,
        }
        return command_words(
            split=self.split,
            where=self.where,
            transpose=self.transpose,
            response=list(map(str, self.goals)),
            maximize=self.maximize,
            **{option: ",".join(names) for option, names in lists.items()},
            unpaired=self.unpaired,
            best_known=self.best_known,
            status=self.status,
            ok=self.ok,
            failed=self.failed,
            blank=self.blank,
            trace=self.trace,
        )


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
