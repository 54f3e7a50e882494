"""Times one contender on one task, in a process of its own."""

import contextlib
import multiprocessing
import os
import re
import signal
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from harness import evaluator
from harness.contenders import CONTENDERS
from harness.workloads import Array, Task

# A larger matrix is mapped, not read, which leaves the memory to the server's copy.
_MAPPED_BYTES = 4e9
_PREPARATION_SECONDS = 600


@dataclass(frozen=True)
class Record:
    """One measurement. Times are medians, but for NumPy's pass, which is the best of nine."""

    # From the array in Python to the answer in Python; None after a failure.
    seconds: float | None = None
    failure: str | None = None
    objective: float | None = None
    violation: float | None = None
    # The rest is known for tailopt only.
    solve_seconds: float | None = None
    pass_seconds: float | None = None
    peak_bytes: int | None = None


class Timer:
    """Forks each contender from a process that has already imported their modules."""

    def __init__(self, modules: Iterable[str], repeat: bool) -> None:
        self._repeat = repeat
        self._context = multiprocessing.get_context("forkserver")
        self._context.set_forkserver_preload([__name__, *modules])

    def measure(self, name: str, task: Task, path: Path, cap: float) -> Record:
        receiver, sender = self._context.Pipe(duplex=False)
        child = self._context.Process(target=_child, args=(sender, name, task, path, self._repeat))
        child.start()
        sender.close()
        try:
            return _follow(receiver, task, path, cap)
        except EOFError:
            return Record(failure="its process died")
        finally:
            # A server or an R that was still at work would slow the next contender.
            assert child.pid is not None
            for helper in _children(child.pid):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(helper, signal.SIGKILL)
            child.kill()
            child.join()
            receiver.close()


def _follow(receiver: Connection, task: Task, path: Path, cap: float) -> Record:
    """Reads the child's messages: None as each run starts or ends, then a record and its answer."""
    running = False
    while receiver.poll(cap if running else _PREPARATION_SECONDS):
        message: tuple[Record, Array | None] | None = receiver.recv()
        if message is None:
            running = not running
            continue
        record, answer = message
        if answer is None:
            return record
        objective = evaluator.objective(task, np.load(path, mmap_mode="r"), answer)
        return replace(record, objective=objective, violation=evaluator.violation(task, answer))
    return Record(failure=f"no answer in {cap:g} s" if running else "its preparation did not end")


def _child(sender: Connection, name: str, task: Task, path: Path, repeat: bool) -> None:
    tempfile.tempdir = str(path.parent)  # What a killed process leaves is removed with the matrix.
    warnings.simplefilter("ignore")
    try:
        sender.send(_run(sender, name, task, path, repeat))
    except Exception as error:  # A contender's failure is a result.
        sender.send((Record(failure=f"{type(error).__name__}: {error}"[:200]), None))


def _run(sender: Connection, name: str, task: Task, path: Path, repeat: bool) -> tuple[Record, Array]:
    gains = np.load(path, mmap_mode="r" if task.data.size > _MAPPED_BYTES else None)
    prepare = CONTENDERS[name].prepare
    # A small problem first pays for lazy imports, compilation and the connection.
    small = np.random.default_rng(0).normal(size=(200, 3))
    prepare(replace(task, data=replace(task.data, rows=200, columns=3), level=0.9), small)()

    call = prepare(task, gains)
    times: list[float] = []
    answers = []
    while not times or (repeat and _worth_repeating(times)):
        sender.send(None)
        start = time.perf_counter()
        answers.append(call())
        times.append(time.perf_counter() - start)
        sender.send(None)
    values = np.asarray(answers[-1].values, dtype=np.float64).ravel()
    if len(values) != task.data.columns or not np.isfinite(values).all():
        raise ValueError("it gave no answer")
    record = Record(seconds=statistics.median(times))
    if solves := [answer.solve_seconds for answer in answers if answer.solve_seconds is not None]:
        record = replace(
            record,
            solve_seconds=statistics.median(solves),
            pass_seconds=best_seconds(lambda: gains @ values),
            peak_bytes=_server_peak(),
        )
    return record, values


def _worth_repeating(times: list[float]) -> bool:
    """Three runs of anything that takes under a second and a half, and more of what is very quick."""
    return (len(times) < 3 and sum(times) < 3) or (len(times) < 51 and sum(times) < 0.2)


def best_seconds(job: Callable[[], object]) -> float:
    """The fastest of nine runs, so that a disturbed yardstick never flatters tailopt."""
    times = []
    for _ in range(9):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def _children(parent: int) -> dict[int, str]:
    """The status of each child of a process, by its id. Empty where there is no /proc."""
    children = {}
    for file in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError):
            if f"\nPPid:\t{parent}\n" in (status := file.read_text(errors="replace")):
                children[int(file.parent.name)] = status
    return children


def _server_peak() -> int | None:
    """The peak resident bytes of the server that this process started."""
    peak = re.search(r"VmHWM:\s+(\d+) kB", "".join(_children(os.getpid()).values()))
    return 1024 * int(peak[1]) if peak else None
