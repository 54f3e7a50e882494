"""How estimators reach a server."""

import contextlib
import contextvars
import warnings
from collections.abc import Iterator
from typing import Any

from sklearn.exceptions import ConvergenceWarning

from tailopt._answer import R
from tailopt._scenarios import Table
from tailopt.client import Client, _shared_client
from tailopt.tasks import Task
from tailopt.v1.result_pb2 import SOLVE_STATUS_FEASIBLE, SOLVE_STATUS_IMPRECISE

_client: contextvars.ContextVar[Client | None] = contextvars.ContextVar("client", default=None)


@contextlib.contextmanager
def using(client: Client) -> Iterator[None]:
    """Make the estimators call this client, on this thread, for the length of a block."""
    token = _client.set(client)
    try:
        yield
    finally:
        _client.reset(token)


def current_client() -> Client:
    return _client.get() or _shared_client()


def finish(task: Task[R], table: Table, **arguments: Any) -> R:
    """Run a task to its end, and warn unless the answer is proved."""
    run = current_client().start(task, table, **arguments)
    result = run.result()
    if run.interrupted:  # Otherwise Ctrl-C would only spoil one fold of a search.
        raise KeyboardInterrupt
    if result.proto.status in (SOLVE_STATUS_FEASIBLE, SOLVE_STATUS_IMPRECISE):
        warnings.warn(result.proto.message, ConvergenceWarning, stacklevel=3)
    return result
