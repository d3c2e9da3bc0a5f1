"""What the target is given for each run."""

import shlex
import sys
from typing import Any

import cloudpickle
import numpy as np

from ..study.definition import Study
from ..study.placeholders import fill, spell
from ..study.schema import Level, Setting
from .sandbox import Target


def make_target(study: Study) -> Target:
    spec = study.target

    def sendable(function: Any) -> str | bytes | None:
        try:
            return cloudpickle.dumps(function) if callable(function) else function
        except Exception as error:  # pickling can raise anything
            raise study.error(
                ("target",),
                f"it cannot be sent to a worker ({error}). Create that object inside the function.",
            ) from None

    return Target(
        function=sendable(spec.function),
        setup=sendable(spec.setup),
        folder=str(study.folder),
        paths=[path for path in sys.path if path],
        responses=study.measured,
        irace=spec.switches is not None,
        timeout=spec.timeout,
        threads=spec.threads,
    )


def make_call(study: Study, setting: Setting, instance: str | None, seed: int, ids: tuple[int, int]) -> Any:
    """A function's arguments, or a command line. `ids` number the setting and the instance."""
    params, target = study.space.active(setting), study.target
    if target.command is None:
        return params, instance, seed
    if target.switches is not None:
        # irace hands its runner one line, which a shell splits.
        line = " ".join(switch + _plain(params[name]) for name, switch in target.switches.items() if name in params)
        return [*fill(target.command, {}), *map(str, (*ids, seed)), *shlex.split(f"{instance or ''} {line}")]
    values = {name: spell(value, study.origin.spellings.get(name, {})) for name, value in params.items()}
    return fill(target.command, {**values, "seed": str(seed), "instance": instance or ""})


def describe_call(study: Study, call: Any) -> str:
    """A run as the user could repeat it."""
    if study.target.command:
        return shlex.join(call)
    name = getattr(study.target.function, "__name__", study.target.function)
    return f"{name}({', '.join(repr(argument)[:300] for argument in call)})"


def _plain(value: Level) -> str:
    return np.format_float_positional(value, trim="-") if isinstance(value, float) else str(value)
