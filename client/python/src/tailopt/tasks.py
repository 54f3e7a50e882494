"""The long calls, apart from their scenarios. Client.start runs one, and Client.submit queues one."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, Unpack

import numpy as np
import pandas as pd

from tailopt._answer import R
from tailopt._encode import fill
from tailopt._order import needs_order
from tailopt._scenarios import Reading
from tailopt.analytics import Study, StudySettings
from tailopt.problem import Options, Problem, long_only
from tailopt.regression import Kind, Regression, RegressionSettings, Responses
from tailopt.results import Frontier, Solution
from tailopt.v1 import problem_pb2, regression_pb2, solver_pb2, study_pb2

__all__ = ["FrontierTask", "RegressTask", "SolveTask", "StudyTask", "Task"]


class Task(Generic[R]):
    """Work that ends in a result of type R. One task can serve many calls."""

    _method: ClassVar[str]
    _request: ClassVar[Any]
    _job_field: ClassVar[str]
    _reading = Reading(traded=True)

    def __init__(self, start: Mapping[str, Any]) -> None:
        self._start: Any = fill(self._request().start, start)


class SolveTask(Task[Solution]):
    """One optimisation. Without a problem it is long_only()."""

    _method, _request, _job_field = "SolverService.Solve", solver_pb2.SolveRequest, "solve"

    def __init__(
        self, problem: Problem | problem_pb2.Problem | None = None, **options: Unpack[Options]
    ) -> None:
        super().__init__({"problem": long_only() if problem is None else problem, "options": options})
        self._reading = _trading(self._start.problem)


class FrontierTask(Task[Frontier]):
    """A problem solved along a sweep: so many points of return, or given returns, levels or max_positions."""

    _method, _request, _job_field = "SolverService.Frontier", solver_pb2.FrontierRequest, "frontier"

    def __init__(
        self,
        problem: Problem | problem_pb2.Problem | None = None,
        *,
        points: int | None = None,
        returns: Sequence[float] | None = None,
        levels: Sequence[float] | None = None,
        max_positions: Sequence[int] | None = None,
        **options: Unpack[Options],
    ) -> None:
        if points is None and returns is None and levels is None and max_positions is None:
            points = 20
        sweep = {"points": points, "returns": returns, "levels": levels, "max_positions": max_positions}
        super().__init__(
            {"problem": long_only() if problem is None else problem, "options": options, "sweep": sweep}
        )
        self._reading = _trading(self._start.problem)


class RegressTask(Task[Regression]):
    """A regression at one level or several. Without predictors or terms it uses every other column.

    A list of responses fits each of them.
    """

    _method, _request, _job_field = "RegressionService.Regress", regression_pb2.RegressRequest, "regress"

    def __init__(
        self,
        response: Responses,
        kind: Kind = "least_squares",
        levels: float | Sequence[float] = (),
        **settings: Unpack[RegressionSettings],
    ) -> None:
        explained = "responses" if isinstance(response, list | pd.Index | np.ndarray) else "response"
        problem: dict[str, Any] = {explained: response, "kind": kind, "levels": levels, **settings}
        options = {key: problem.pop(key, None) for key in ("relative_gap", "time_limit")}
        problem["terms"] = [
            {"factors": [{"column": column, "power": power} for column, power in term.items()]}
            for term in settings.get("terms") or ()
        ]
        inference = settings.get("inference")
        if isinstance(inference, bool | np.bool_):
            problem["inference"] = {} if inference else None
        elif isinstance(inference, str):
            problem["inference"] = {} if inference == "auto" else {"estimator": inference}
        super().__init__({"problem": problem, "options": options})
        stated = self._start.problem
        used = [*stated.predictors, *(factor.column for term in stated.terms for factor in term.factors)]
        named = {*(stated.responses or [stated.response]), *used, *stated.locality.point}
        self._reading = Reading(named=named, others="none" if used else "numbers")


class StudyTask(Task[Study]):
    """A study of how many scenarios are enough, on a model with the scenarios' covariance."""

    _method, _request, _job_field = "AnalyticsService.Study", study_pb2.StudyRequest, "study"

    def __init__(self, **settings: Unpack[StudySettings]) -> None:
        super().__init__(settings)


def _trading(problem: problem_pb2.Problem) -> Reading:
    risks = [problem.risk, *(limit.risk for limit in problem.risk_limits)]
    return Reading(traded=True, ordered=needs_order(*risks))
