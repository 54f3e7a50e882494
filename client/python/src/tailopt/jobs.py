"""Jobs: long calls that outlive their connection and their server."""

import datetime
from typing import Any, Literal, TypeAlias

from tailopt import errors
from tailopt._answer import R
from tailopt._handle import Handle, error_of
from tailopt._view import View
from tailopt.results import Progress
from tailopt.v1 import job_pb2 as pb

__all__ = ["Job", "JobInfo"]

State: TypeAlias = Literal["queued", "running", "succeeded", "failed", "cancelled"]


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
        return error_of(self.proto.error) if self.proto.HasField("error") else None


class Job(Handle[R]):
    """A handle on a job. Iterate over it for progress, or ask for the result.

    Either one reconnects by itself, and goes on from the last event that this handle has seen. Ctrl-C
    ends the wait and leaves the job running.

    Attributes:
        id: What Client.job takes to find the job again.
    """

    _noun = "job"

    def info(self) -> JobInfo:
        """Ask where the job stands."""
        return JobInfo(self._transport.unary("JobService.GetJob", pb.GetJobRequest(id=self.id)).job)

    def cancel(self) -> JobInfo:
        """Tell the job to end with its best answer so far, without waiting for that."""
        return JobInfo(self._transport.unary("JobService.CancelJob", pb.CancelJobRequest(id=self.id)).job)

    def delete(self) -> None:
        """Delete a job that has ended, with its result."""
        self._transport.unary("JobService.DeleteJob", pb.DeleteJobRequest(id=self.id))

    def _open(self, after: int) -> Any:
        request = pb.WatchJobRequest(id=self.id, after_sequence=after)
        return self._transport.watch("JobService.WatchJob", request)

    def _await_server(self) -> None:
        self._transport.unary_once_back("JobService.GetJob", pb.GetJobRequest(id=self.id))
