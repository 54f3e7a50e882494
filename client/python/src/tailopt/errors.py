"""The exceptions of the client. Each carries the server's explanation."""

from collections.abc import Mapping
from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2

__all__ = [
    "AlreadyExistsError",
    "AuthenticationError",
    "CancelledError",
    "DataLossError",
    "DeadlineExceededError",
    "FailedPreconditionError",
    "InvalidArgumentError",
    "NoSolutionError",
    "NotFoundError",
    "ResourceExhaustedError",
    "TailoptError",
    "UnavailableError",
]


class TailoptError(Exception):
    """The base of every exception here, and itself the exception for a fault of the server.

    Attributes:
        code: The gRPC status code, or None if the client raised the error by itself.
        reason: The server's constant for the cause, or "".
        field: The request's field at fault, or "".
        metadata: What else the server said, such as the row, the column or the limit.
    """

    def __init__(
        self,
        message: str,
        *,
        code: grpc.StatusCode | None = None,
        reason: str = "",
        field: str = "",
        metadata: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        self.code = code
        self.reason = reason
        self.field = field
        self.metadata = dict(metadata or {})


class InvalidArgumentError(TailoptError, ValueError):
    """The input is at fault."""

    @property
    def row(self) -> int | None:
        """The scenario at fault, counted from zero."""
        return int(self.metadata["row"]) if "row" in self.metadata else None

    @property
    def column(self) -> str | None:
        """The name of the instrument at fault."""
        return self.metadata.get("column")


class NotFoundError(TailoptError, LookupError):
    """No scenario set or job of the caller's has that id."""


class AlreadyExistsError(TailoptError):
    """An idempotency key was used before, for another request."""


class FailedPreconditionError(TailoptError):
    """The request is sound, but the server or the thing named is in no state to serve it."""


class ResourceExhaustedError(TailoptError):
    """The request is past one of the server's limits."""


class AuthenticationError(TailoptError):
    """The token or the certificate is missing or was refused."""


class UnavailableError(TailoptError, ConnectionError):
    """The server cannot be reached or started. Trying again may help."""


class DeadlineExceededError(TailoptError, TimeoutError):
    """One side waited too long for the other."""


class CancelledError(TailoptError):
    """The call or the job was cancelled."""


class DataLossError(TailoptError):
    """Stored or uploaded scenarios are not what was sent."""


class NoSolutionError(TailoptError):
    """Positions were asked of a result that has none."""


_BY_CODE: dict[grpc.StatusCode, type[TailoptError]] = {
    grpc.StatusCode.INVALID_ARGUMENT: InvalidArgumentError,
    grpc.StatusCode.OUT_OF_RANGE: InvalidArgumentError,
    grpc.StatusCode.NOT_FOUND: NotFoundError,
    grpc.StatusCode.ALREADY_EXISTS: AlreadyExistsError,
    grpc.StatusCode.FAILED_PRECONDITION: FailedPreconditionError,
    grpc.StatusCode.RESOURCE_EXHAUSTED: ResourceExhaustedError,
    grpc.StatusCode.UNAUTHENTICATED: AuthenticationError,
    grpc.StatusCode.PERMISSION_DENIED: AuthenticationError,
    grpc.StatusCode.UNAVAILABLE: UnavailableError,
    grpc.StatusCode.DEADLINE_EXCEEDED: DeadlineExceededError,
    grpc.StatusCode.CANCELLED: CancelledError,
    grpc.StatusCode.DATA_LOSS: DataLossError,
}


def _from_code(code: grpc.StatusCode, message: str, reason: str, metadata: Mapping[str, str]) -> TailoptError:
    kind = _BY_CODE.get(code, TailoptError)
    return kind(message, code=code, reason=reason, field=metadata.get("field", ""), metadata=metadata)


def _from_rpc(error: grpc.RpcError) -> TailoptError:
    info = error_details_pb2.ErrorInfo()
    trailers: Any = error.trailing_metadata() or ()
    for key, value in trailers:
        if key == "grpc-status-details-bin":
            for detail in status_pb2.Status.FromString(value).details:
                detail.Unpack(info)  # It passes over details of other types.
    return _from_code(error.code(), error.details() or error.code().name, info.reason, info.metadata)
