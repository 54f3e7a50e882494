"""Calls that are computing on a server, as another connection sees them."""

import datetime
from typing import Any

from tailopt import errors
from tailopt._answer import R
from tailopt._handle import Handle, error_of
from tailopt._view import View
from tailopt.jobs import State
from tailopt.results import Progress
from tailopt.v1 import call_pb2 as pb

__all__ = ["Call", "CallInfo"]


class CallInfo(View[pb.Call], of=pb.Call):
    """Where a call stood when it was asked."""

    id: str
    owner: str
    method: str
    peer: str
    state: State
    scenario_set_id: str
    cancel_requested: bool
    create_time: datetime.datetime
    end_time: datetime.datetime | None
    progress: Progress | None

    _shown = ("id", "method", "state")

    @property
    def error(self) -> errors.TailoptError | None:
        """Why the call failed."""
        return error_of(self.proto.error) if self.proto.HasField("error") else None


class Call(Handle[R]):
    """A handle on a call. Iterate over it for progress, or ask for the result, as with a Job.

    Attributes:
        id: What Client.call takes to find the call again.
    """

    _noun = "call"

    def info(self) -> CallInfo:
        """Ask where the call stands."""
        return CallInfo(self._transport.unary("CallService.GetCall", pb.GetCallRequest(id=self.id)).call)

    def cancel(self) -> CallInfo:
        """Tell the call to give its caller the best answer so far, without waiting for that."""
        request = pb.CancelCallRequest(id=self.id)
        return CallInfo(self._transport.unary("CallService.CancelCall", request).call)

    def _open(self, after: int) -> Any:
        request = pb.WatchCallRequest(id=self.id, after_sequence=after)
        return self._transport.watch("CallService.WatchCall", request)

    def _await_server(self) -> None:
        self._transport.unary_once_back("CallService.GetCall", pb.GetCallRequest(id=self.id))
