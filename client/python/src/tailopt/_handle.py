"""Follows the events of a job, or of a call that another connection has made."""

import abc
import contextlib
from collections.abc import Iterator
from typing import Any, ClassVar, Generic

import grpc

from tailopt import errors
from tailopt._answer import Answer, R
from tailopt._bar import Listener, Reporter
from tailopt._labels import Labels
from tailopt._transport import Transport, translated
from tailopt.results import Progress
from tailopt.v1 import job_pb2, report_pb2

_FINAL = (job_pb2.JOB_STATE_SUCCEEDED, job_pb2.JOB_STATE_FAILED, job_pb2.JOB_STATE_CANCELLED)
_CODES = {code.value[0]: code for code in grpc.StatusCode}


class Handle(abc.ABC, Generic[R]):
    _noun: ClassVar[str]

    def __init__(self, transport: Transport, job_id: str, labels: Labels) -> None:
        self.id = job_id
        self._transport = transport
        self._answer: Answer[R] = Answer(labels)
        self._last = job_pb2.WatchJobResponse()

    def __repr__(self) -> str:
        return f"{type(self).__name__}(id={self.id!r})"

    def __iter__(self) -> Iterator[Progress]:
        while self._last.state not in _FINAL:
            try:
                yield from self._watch()
            except errors.UnavailableError:
                self._await_server()

    def result(self, progress: Listener = None) -> R:
        """Wait for the answer. Work that was cancelled while it ran gives its best one so far."""
        with contextlib.closing(Reporter(progress)) as report:
            for event in self:
                report(event)
        if self._last.HasField("error"):
            raise error_of(self._last.error)
        if self._answer.result is not None:
            return self._answer.result
        if self._last.state == job_pb2.JOB_STATE_SUCCEEDED:
            raise errors.FailedPreconditionError(
                f"the answer of {self._noun} {self.id} went only to its caller"
            )
        raise errors.CancelledError(f"{self._noun} {self.id} was cancelled before it had an answer")

    def report(self) -> str:
        """The result of work that has ended, as a self-contained HTML page."""
        request = report_pb2.GetReportRequest(id=self.id)
        return str(self._transport.unary("ReportService.GetReport", request).html)

    @abc.abstractmethod
    def _open(self, after: int) -> Any:
        """Start to watch after a sequence number."""

    @abc.abstractmethod
    def _await_server(self) -> None:
        """Return when a server that went away answers again."""

    def _watch(self) -> Iterator[Progress]:
        stream = self._open(self._last.sequence)
        try:
            with translated():
                for response in stream:
                    event = getattr(response, "event", response)  # a call's events come wrapped
                    kind = event.WhichOneof("kind")
                    progress = None if kind in (None, "error") else self._answer.take(getattr(event, kind))
                    self._last = event
                    if progress is not None:
                        yield progress
        finally:
            stream.cancel()


def error_of(error: Any) -> errors.TailoptError:
    """The exception that a JobError stands for."""
    code = _CODES.get(error.code, grpc.StatusCode.UNKNOWN)
    return errors._from_code(code, error.message, error.reason, error.metadata)
