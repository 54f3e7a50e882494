"""A long call in flight: its upload, its progress and its result."""

import contextlib
import signal
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator
from typing import Any, Generic, Self, TypeVar

from tailopt import _wire
from tailopt._answer import Answer
from tailopt._bar import Listener, Reporter
from tailopt._scenarios import Scenarios
from tailopt._transport import Stream, Transport
from tailopt._view import View
from tailopt.errors import CancelledError, TailoptError
from tailopt.results import FrontierPoint, Progress
from tailopt.v1 import progress_pb2, scenario_pb2

R = TypeVar("R", bound=View[Any], covariant=True)


class Run(Generic[R]):
    """A call that the server is working on. Iterate over it for progress, then ask for the result.

    Closing it, or dropping it, abandons the work.

    Attributes:
        interrupted: Whether Ctrl-C stopped the call.
    """

    def __init__(
        self, stream: Stream, stop: bytes, answer: Answer[R], report: Reporter, end: Callable[[], None]
    ) -> None:
        self.interrupted = False
        self._stream, self._stop, self._answer, self._report = stream, stop, answer, report
        self._closed = weakref.finalize(self, end)

    @property
    def points(self) -> list[FrontierPoint]:
        """The points of a frontier that have arrived so far."""
        return self._answer.points

    def stop(self) -> None:
        """Ask for the best answer so far. Any thread may call this."""
        self._stream.send_now(self._stop)

    def __iter__(self) -> Iterator[Progress]:
        while True:
            with self._stopping_on_interrupt():
                event = self._advance(wanted=True)
            if event is None:
                return
            yield event

    def result(self) -> R:
        """Wait for the answer. Ctrl-C gives the best one so far; a second Ctrl-C abandons it."""
        with self._stopping_on_interrupt():
            while self._advance(self._report.wanted) is not None:
                pass
        if self._answer.result is None:
            raise TailoptError("the server ended the call without a result")
        if self.interrupted:
            warnings.warn("interrupted: this is the best answer so far", RuntimeWarning, stacklevel=3)
        return self._answer.result

    def close(self) -> None:
        """Abandon the call if it is still running."""
        self._closed()
        self._report.close(finished=self._answer.result is not None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _advance(self, wanted: bool) -> Progress | None:
        """Read up to the next event, if events are wanted, or else to the end."""
        if not self._closed.alive:
            if self._answer.result is None:
                raise CancelledError("the call was closed before its result")
            return None
        try:
            while (response := self._stream.receive()) is not None:
                progress = self._answer.take(response)
                # The upload was reported as it went; the server's own account of it is stale by now.
                if wanted and progress is not None and progress.phase != "receiving":
                    self._report(progress)
                    return progress
        except BaseException:
            self.close()
            raise
        self.close()
        return None

    def _stopping_on_interrupt(self) -> contextlib.AbstractContextManager[None]:
        def stop() -> None:
            self.interrupted = True
            self.stop()

        return contextlib.nullcontext() if self.interrupted else _on_first_interrupt(stop)


def start(
    transport: Transport,
    method: str,
    request: Any,
    scenarios: Scenarios | None,
    answer: Answer[R],
    listener: Listener,
    give_back: Callable[[], None] | None,
) -> Run[R]:
    """Open a long call with its first request, and send the scenarios unless the server has them.

    Scenarios that are in shared memory come with give_back, to call at the end.
    """
    streamed = scenarios is not None and not scenarios.is_one_block and give_back is None
    if scenarios is not None and streamed:
        request.start.scenarios.header.CopyFrom(scenarios.header)
    elif scenarios is not None and give_back is None:
        _wire.put_inline(request.start.scenarios, scenarios)

    make = type(request)
    stop = make(stop=progress_pb2.StopRequest()).SerializeToString()
    with contextlib.ExitStack() as ending:
        if give_back is not None:
            ending.callback(give_back)
        report = Reporter(listener, scenarios.row_count if scenarios else None)
        stream = ending.enter_context(contextlib.closing(transport.open(method, request)))
        run = Run(stream, stop, answer, report, ending.pop_all().close)
    if scenarios is None or scenarios.is_one_block:
        return run
    try:
        if not streamed:
            report.sent(scenarios.row_count or 0)
            return run
        rows = 0
        for block in scenarios:
            stream.send(_wire.chunk_request(make.CHUNK_FIELD_NUMBER, block))
            rows += block.row_count
            report.sent(rows)
        stream.send(make(chunk=scenario_pb2.ScenarioChunk(first_row=rows, last=True)).SerializeToString())
    except BaseException:
        run.close()
        raise
    return run


@contextlib.contextmanager
def _on_first_interrupt(action: Callable[[], None]) -> Iterator[None]:
    """Take the first Ctrl-C, unless the program handles it itself."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        action()

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
