"""Solves reduced sets on an ordinary server."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from tailopt._notice import muted
from tailopt.client import Client
from tailopt.spark._reduced import Weighted
from tailopt.spark._watch import Watch
from tailopt.tasks import SolveTask
from tailopt.v1 import options_pb2, problem_pb2, result_pb2

_INSTANT = datetime.timedelta(microseconds=1)


class Server:
    """A client, with the method and the engine that the caller chose."""

    def __init__(
        self, client: Client, names: Sequence[str], options: options_pb2.SolveOptions, watch: Watch
    ) -> None:
        self.client, self._names, self._options, self._watch = client, names, options, watch

    def check(self, problem: problem_pb2.Problem) -> None:
        """Have the server find any fault of a problem or the options, on one row of zeros."""
        task = SolveTask(problem)
        task._start.options.CopyFrom(self._options)
        if task._start.options.time_limit.ToNanoseconds() >= 0:
            task._start.options.time_limit.FromTimedelta(_INSTANT)
        with muted():
            self.client.start(task, np.zeros((1, len(self._names))), names=self._names).result()

    def solve(
        self, scenarios: Weighted, problem: problem_pb2.Problem, patience: float, **options: Any
    ) -> result_pb2.SolveResult:
        """The answer, or the best so far after so many seconds or when the call is stopped."""
        watch = self._watch
        watch.check()
        task = SolveTask(problem, **options)
        task._start.options.method, task._start.options.engine = self._options.method, self._options.engine
        if (seconds := min(patience, watch.remaining)) < np.inf:
            task._start.options.time_limit.FromTimedelta(max(datetime.timedelta(seconds=seconds), _INSTANT))
        with self.client.start(task, scenarios.gains, names=self._names, probabilities=scenarios.mass) as run:
            events, stopping = iter(run), False
            while True:
                with muted():  # These warnings are about the reduced set.
                    if next(events, None) is None:
                        break
                if run.interrupted:
                    watch.interrupt()
                if watch.must_stop() and not stopping:
                    stopping = True
                    run.stop()
            if run.interrupted:
                watch.interrupt()
                run.interrupted = False  # The whole call warns of it, once.
            result: result_pb2.SolveResult = run.result().proto
        # The server may stop of its own accord, as at its cap on time. It would then only do so again.
        if result.stopped_by != result_pb2.STOP_REASON_TIME_LIMIT or result.solve_seconds < seconds / 2:
            watch.stop(result.stopped_by)
        return result
