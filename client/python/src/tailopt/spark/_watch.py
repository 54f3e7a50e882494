"""The clock of a call, its progress, and its stop."""

import math
import time

from tailopt._bar import Listener, Reporter
from tailopt._labels import Labels
from tailopt.results import Progress
from tailopt.v1 import progress_pb2, result_pb2

_HEARTBEAT_SECONDS = 0.5


class StoppedError(Exception):
    """Ends a search with its best answer so far."""


class Watch:
    """Reports progress on the caller's thread, and knows when to stop.

    Attributes:
        state: What the next event will say.
        stopped_by: Why the call must stop, or zero.
        interrupted: Whether that was Ctrl-C.
    """

    def __init__(self, listener: Listener = None, time_limit: float = 0) -> None:
        self.state = progress_pb2.Progress(phase=progress_pb2.PHASE_STARTING)
        self.stopped_by = result_pb2.STOP_REASON_UNSPECIFIED
        self.interrupted = False
        self._report = Reporter(listener)
        self._started = self._reported = time.monotonic()
        self._time_limit = time_limit or math.inf

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return self._time_limit - self.elapsed

    def stop(self, reason: result_pb2.StopReason) -> None:
        self.stopped_by = self.stopped_by or reason

    def interrupt(self) -> None:
        self.interrupted = True
        self.stop(result_pb2.STOP_REASON_REQUESTED)

    def report(self) -> None:
        self._reported = time.monotonic()
        self.state.sequence += 1
        self.state.elapsed_seconds = self.elapsed
        event = progress_pb2.Progress()
        event.CopyFrom(self.state)
        try:
            self._report(Progress(event, Labels()))
        except StopIteration:
            self.stop(result_pb2.STOP_REASON_REQUESTED)

    def must_stop(self) -> bool:
        """To be called often while waiting. It repeats the last event now and then."""
        if time.monotonic() - self._reported >= _HEARTBEAT_SECONDS:
            self.report()
        if self.remaining <= 0:
            self.stop(result_pb2.STOP_REASON_TIME_LIMIT)
        return bool(self.stopped_by)

    def check(self) -> None:
        if self.must_stop():
            raise StoppedError

    def close(self) -> None:
        self._report.close()
