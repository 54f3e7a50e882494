"""Jobs: long calls that outlive their connection and their server."""

import contextlib
import datetime
from collections.abc import Iterator
from typing import Any, Generic, Literal, TypeAlias

import grpc

from tailopt import errors
from tailopt._answer import Answer, R
from tailopt._bar import Listener, Reporter
from tailopt._scenarios import Labels
from tailopt._transport import Transport, translated
from tailopt._view import View
from tailopt.results import Progress
from tailopt.v1 import job_pb2 as pb

__all__ = ["Job", "JobInfo"]

State: TypeAlias = Literal["queued", "running", "succeeded", "failed", "cancelled"]

_FINAL = (pb.JOB_STATE_SUCCEEDED, pb.JOB_STATE_FAILED, pb.JOB_STATE_CANCELLED)
_CODES = {code.value[0]: code for code in grpc.StatusCode}


class JobInfo(View[pb.Job], of=pb.Job):
    """Where a job stood when it was asked. Only Job.info gives progress and error."""

    id: str
    display_name: str
    kind: Literal["solve", "frontier", "regress", "study"]
    state: State
    scenario_set_id: str
    cancel_requested: bool
    attempts: int
    last_sequence: int
    create_time: datetime.datetime
    start_time: datetime.datetime | None
    end_time: datetime.datetime | None
    expire_time: datetime.datetime | None
    owner: str
    progress: Progress | None

    _shown = ("id", "display_name", "kind", "state")

    @property
    def error(self) -> errors.TailoptError | None:
        """Why the job failed."""
        return _error(self.proto.error) if self.proto.HasField("error") else None


class Job(Generic[R]):
    """A handle on a job. Iterate over it for progress, or ask for the result.

    Either one reconnects by itself, and goes on from the last event that this handle has seen. Ctrl-C
    ends the wait and leaves the job running.

    Attributes:
        id: What Client.job takes to find the job again.
    """

    def __init__(self, transport: Transport, job_id: str, labels: Labels) -> None:
        self.id = job_id
        self._transport = transport
        self._answer: Answer[R] = Answer(labels)
        self._last = pb.WatchJobResponse()

    def __repr__(self) -> str:
        return f"Job(id={self.id!r})"

    def __iter__(self) -> Iterator[Progress]:
        while self._last.state not in _FINAL:
            try:
                yield from self._watch()
            except errors.UnavailableError:
                self._transport.unary_once_back("JobService.GetJob", pb.GetJobRequest(id=self.id))

    def result(self, progress: Listener = None) -> R:
        """Wait for the answer. A job that was cancelled while it ran gives its best one so far."""
        with contextlib.closing(Reporter(progress)) as report:
            for event in self:
                report(event)
        if self._last.HasField("error"):
            raise _error(self._last.error)
        if self._answer.result is None:
            raise errors.CancelledError(f"job {self.id} was cancelled before it had an answer")
        return self._answer.result

    def info(self) -> JobInfo:
        """Ask where the job stands."""
        return JobInfo(self._transport.unary("JobService.GetJob", pb.GetJobRequest(id=self.id)).job)

    def cancel(self) -> JobInfo:
        """Tell the job to end with its best answer so far, without waiting for that."""
        return JobInfo(self._transport.unary("JobService.CancelJob", pb.CancelJobRequest(id=self.id)).job)

    def delete(self) -> None:
        """Delete a job that has ended, with its result."""
        self._transport.unary("JobService.DeleteJob", pb.DeleteJobRequest(id=self.id))

    def _watch(self) -> Iterator[Progress]:
        request = pb.WatchJobRequest(id=self.id, after_sequence=self._last.sequence)
        call = self._transport.watch("JobService.WatchJob", request)
        try:
            with translated():
                for event in call:
                    kind = event.WhichOneof("kind")
                    progress = None if kind in (None, "error") else self._answer.take(getattr(event, kind))
                    self._last = event
                    if progress is not None:
                        yield progress
        finally:
            call.cancel()


def _error(error: Any) -> errors.TailoptError:
    code = _CODES.get(error.code, grpc.StatusCode.UNKNOWN)
    return errors._from_code(code, error.message, error.reason, error.metadata)
