"""The sandbox: a script that runs a target, and imports nothing of this project.

It forks at once. The child loads the target and does the runs. The parent, the keeper, only
waits: when the child dies or the lifeline to the driver closes, it ends every descendant. So
nothing outlives a killed driver, even a target stuck in compiled code.

Batches arrive pickled on standard input. Results leave as lines that start with a secret mark, on
the same pipe as the target's output, so a run's output is whatever came since the last result.
"""

import contextlib
import faulthandler
import importlib
import importlib.util
import json
import math
import os
import pickle
import re
import select
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

_LONGEST_LINE = 2**20


class RunError(Exception):
    """A run that gave no usable result."""


def main(lifeline: int, mark: str) -> None:
    pipe = os.dup(1)

    def send(*message: Any) -> None:
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(Exception):
                stream.flush()
        os.write(pipe, f"{mark}{json.dumps(message)}\n".encode())

    _adopt_orphans()
    death, alive = os.pipe()
    child = os.fork()
    if child:
        os.close(alive)
        os.close(0)
        _keep(child, lifeline, death, send)
    else:
        os.close(lifeline)
        os.setpgid(0, 0)
        _adopt_orphans()
        with contextlib.suppress(EOFError, BrokenPipeError):
            _serve(send)
    os._exit(0)


def _adopt_orphans() -> None:
    """On Linux, a descendant that detaches itself becomes our child instead of init's."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(36, 1, 0, 0, 0)  # PR_SET_CHILD_SUBREAPER


def _keep(child: int, lifeline: int, death: int, send: Callable[..., None]) -> None:
    import psutil

    status, watched = None, [lifeline, death]
    while status is None:
        ready = select.select(watched, [], [], 0.2 if death in watched else 0.002)[0]
        if lifeline in ready:
            break
        watched = [lifeline] if ready else watched
        ended, code = os.waitpid(child, os.WNOHANG)
        status = os.waitstatus_to_exitcode(code) if ended else None
    while True:
        descendants = psutil.Process().children(recursive=True)
        with contextlib.suppress(OSError):
            os.killpg(child, signal.SIGKILL)
        for process in descendants:
            with contextlib.suppress(psutil.Error):
                process.kill()
        try:
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        except ChildProcessError:
            break
        time.sleep(0.002)
    if status is not None:
        with contextlib.suppress(OSError):
            send("died", _ending(status))


def _ending(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    names = {int(number): number.name for number in signal.Signals}
    return f"was killed by {names.get(-status, f'signal {-status}')}"


def _serve(send: Callable[..., None]) -> None:
    orders = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    faulthandler.enable()
    target = pickle.load(orders)
    try:
        os.chdir(target["folder"])
        sys.path[:0] = [target["folder"], *target["paths"]]
        sys.argv[1:] = []
        function = _load(target["function"]) if target["function"] else None
        if target["setup"]:
            _load(target["setup"])()
    except BaseException as error:
        send("unusable", _report(error))
        return
    send("ready")

    while True:
        calls, time_allowed = pickle.load(orders)
        stop = time.perf_counter() + time_allowed
        for number, call in enumerate(calls, start=1):
            began = ended = time.perf_counter()
            try:
                value = function(*call) if function else _run_command(call)
                ended = time.perf_counter()
                if not function and target["responses"]:
                    value = _parse(value, target["irace"])
                status, result = "ok", _responses(value, target["responses"])
            except BaseException as error:
                ended, status, result = time.perf_counter(), "failed", _report(error)
            # A function that worked may keep helpers for its next run. Other leftovers end with us.
            spent = (status != "ok" or not function) and _has_children()
            last = spent or number == len(calls) or ended > stop
            send(status, result, ended - began, last, spent)
            if spent:
                return
            if last:
                break


def _has_children() -> bool:
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True


def _load(reference: str | bytes) -> Any:
    if isinstance(reference, bytes):
        return pickle.loads(reference)
    place, _, name = reference.rpartition(":")
    if place.endswith(".py"):
        path = Path(place.replace("\\", "/")).absolute()
        sys.path.insert(0, str(path.parent))
        module = sys.modules.get(path.stem)
        if getattr(module, "__file__", None) != str(path):
            spec = importlib.util.spec_from_file_location(path.stem if module is None else "_target", path)
            assert spec and spec.loader
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
    else:
        module = importlib.import_module(place)
    if not callable(getattr(module, name, None)):
        own = [key for key, item in vars(module).items() if getattr(item, "__module__", 0) == vars(module)["__name__"]]
        raise RunError(f"{place} has no function {name!r}. It defines: {', '.join(own) or 'nothing'}")
    return getattr(module, name)


def _report(error: BaseException) -> str:
    """Print where the target's own code raised, and return a one-line message."""
    if isinstance(error, RunError):
        return str(error)
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename != __file__ and f.filename[0] != "<"]
    lines = traceback.format_list(frames[-8:]) + traceback.format_exception_only(error)
    with contextlib.suppress(Exception):
        sys.stdout.flush()
        os.write(2, "".join(lines).encode(errors="replace"))
    return f"{type(error).__name__}: {error}"[:300].encode(errors="replace").decode()


def _run_command(arguments: list[str]) -> str:
    """Run a program and return its last non-empty line of output."""
    try:
        process = subprocess.Popen(arguments, stdout=subprocess.PIPE)
    except OSError as error:
        hint = " (check its #! line, and that its line ends are not Windows')" if Path(arguments[0]).is_file() else ""
        raise RunError(f"cannot start {arguments[0]}: {error.strerror}{hint}") from None
    assert process.stdout
    tail, deadline = bytearray(), math.inf
    with process.stdout as output:
        # The end of the output may never come, since a child left in the background can hold it open.
        while time.monotonic() < deadline:
            if select.select([output], [], [], 0.02)[0]:
                chunk = os.read(output.fileno(), 2**16)
                if not chunk:
                    break
                os.write(2, chunk)
                tail += chunk
                if len(tail) > 2 * _LONGEST_LINE:
                    tail = (tail.rstrip() + (b"\n" if tail[-1:].isspace() else b""))[-_LONGEST_LINE:]
            if deadline == math.inf and process.poll() is not None:
                deadline = time.monotonic() + 0.1
    if process.wait():
        raise RunError(_ending(process.returncode))
    return re.split("[\r\n]", tail.decode("utf-8-sig", "replace").strip())[-1].strip()


def _parse(line: str, irace: bool) -> Any:
    with contextlib.suppress(ValueError):
        if irace and len(line.split()) in (1, 2):
            return next(iter([float(word) for word in line.split()]))
        return json.loads(line) if line.startswith("{") else float(line)
    wanted = "`cost` or `cost time`" if irace else "a number or a JSON object"
    raise RunError(f"its last line of output should be {wanted}, but is {line[:100]!r}")


def _responses(value: Any, names: list[str]) -> str:
    """The study's responses as JSON, if the target gave a finite number for each."""
    if not isinstance(value, Mapping):
        if len(names) > 1:
            raise RunError(f"it gave {value!r:.100}, but should map each of {names} to a number")
        value = dict.fromkeys(names, value)
    numbers = {}
    for name in names:
        if name not in value:
            raise RunError(f"it gave no {name!r}, only {list(value)!r:.200}")
        try:
            numbers[name] = math.nan if isinstance(value[name], str | bytes) else float(value[name])
        except (TypeError, ValueError, OverflowError):
            numbers[name] = math.nan
        if not abs(numbers[name]) < 1e150:
            raise RunError(f"{name} is {value[name]!r:.100}, not a finite number")
    return json.dumps(numbers)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
