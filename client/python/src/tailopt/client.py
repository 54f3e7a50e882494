"""The client."""

import dataclasses
import inspect
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Concatenate, Literal, ParamSpec, Unpack

from tailopt import _run
from tailopt._answer import Answer, R
from tailopt._bar import Listener
from tailopt._connection import Names, Source
from tailopt._encode import fill
from tailopt._notice import relay
from tailopt._order import needs_order
from tailopt._run import Run
from tailopt._scenarios import Probabilities, Reading
from tailopt._store import Store
from tailopt.analytics import (
    Backtest,
    DescribeSettings,
    Description,
    EvaluateSettings,
    Evaluation,
    Study,
    StudySettings,
)
from tailopt.problem import ByName, Options, Problem
from tailopt.regression import Kind, Prediction, Regression, RegressionSettings, Responses
from tailopt.results import Frontier, ServerInfo, Solution
from tailopt.tasks import FrontierTask, RegressTask, SolveTask, StudyTask, Task
from tailopt.v1 import backtest_pb2, describe_pb2, evaluate_pb2, problem_pb2, regression_pb2, solver_pb2
from tailopt.v1.regression_result_pb2 import RegressionModel

__all__ = ["Client", "evaluate", "frontier", "regress", "solve"]

_P = ParamSpec("_P")


class Client(Store):
    """Calls one server, from any number of threads. Use it in a with block.

    These arguments mean the same in every method:

    scenarios: Gains, with a row for each scenario and a column for each instrument. A table of pandas, polars
        or pyarrow, an array in any memory order, an iterator of them, a ScenarioSet, or a stored set's id.
        A column of dates gives the labels.
    names: The names of an array's columns; x0, x1 and so on by default.
    probabilities: A weight for each scenario, or the name of the column that holds them.
    prices: The values are prices: use the simple returns between neighbouring rows, oldest first.
    progress: True for a tqdm bar, or a function that takes each Progress.
    """

    def start(
        self,
        task: Task[R],
        scenarios: Source,
        *,
        names: Names = None,
        probabilities: Probabilities = None,
        prices: bool = False,
        progress: Listener = None,
    ) -> Run[R]:
        """Send the scenarios, and return while the server works on the task."""
        request = task._request(start=task._start)
        reading = dataclasses.replace(task._reading, prices=prices)
        table, labels = self._resolve(request.start.scenarios, scenarios, names, probabilities, reading)
        give_back = self._share(request.start.scenarios, table)
        return _run.start(self._transport, task._method, request, table, Answer(labels), progress, give_back)

    def solve(
        self,
        scenarios: Source,
        problem: Problem | problem_pb2.Problem | None = None,
        *,
        names: Names = None,
        probabilities: Probabilities = None,
        prices: bool = False,
        progress: Listener = None,
        **options: Unpack[Options],
    ) -> Solution:
        """Solve a problem, by default long_only(). Ctrl-C gives the best answer so far."""
        task = SolveTask(problem, **options)
        return self.start(
            task, scenarios, names=names, probabilities=probabilities, prices=prices, progress=progress
        ).result()

    def frontier(
        self,
        scenarios: Source,
        problem: Problem | problem_pb2.Problem | None = None,
        *,
        points: int | None = None,
        returns: Sequence[float] | None = None,
        levels: Sequence[float] | None = None,
        max_positions: Sequence[int] | None = None,
        names: Names = None,
        probabilities: Probabilities = None,
        prices: bool = False,
        progress: Listener = None,
        **options: Unpack[Options],
    ) -> Frontier:
        """Solve a problem at so many points of return (20 by default), or at given returns or levels.

        With max_positions it is solved for each number of names. Those share the time_limit equally.
        """
        task = FrontierTask(
            problem, points=points, returns=returns, levels=levels, max_positions=max_positions, **options
        )
        return self.start(
            task, scenarios, names=names, probabilities=probabilities, prices=prices, progress=progress
        ).result()

    def regress(
        self,
        scenarios: Source,
        response: Responses,
        kind: Kind = "least_squares",
        levels: float | Sequence[float] = (),
        *,
        names: Names = None,
        probabilities: Probabilities = None,
        prices: bool = False,
        progress: Listener = None,
        **settings: Unpack[RegressionSettings],
    ) -> Regression:
        """Regress one column on others, at one level or several.

        A list of responses fits each on the same predictors, far faster than a call for each. The result's
        table and responses then have the answers.
        """
        task = RegressTask(response, kind, levels, **settings)
        return self.start(
            task, scenarios, names=names, probabilities=probabilities, prices=prices, progress=progress
        ).result()

    def study(
        self,
        scenarios: Source,
        *,
        names: Names = None,
        probabilities: Probabilities = None,
        prices: bool = False,
        progress: Listener = None,
        **settings: Unpack[StudySettings],
    ) -> Study:
        """Find how many scenarios are enough, on an elliptical model with these scenarios' covariance."""
        task = StudyTask(**settings)
        return self.start(
            task, scenarios, names=names, probabilities=probabilities, prices=prices, progress=progress
        ).result()

    def evaluate(
        self,
        scenarios: Source,
        positions: ByName,
        *,
        names: Names = None,
        probabilities: Probabilities = None,
        prices: bool = False,
        **settings: Unpack[EvaluateSettings],
    ) -> Evaluation:
        """Measure the risk of given positions."""
        request = fill(evaluate_pb2.EvaluateRequest(), {"positions": positions, **settings})
        named = [*request.positions, *request.risk.benchmark]
        reading = Reading(prices, traded=True, named=named, ordered=needs_order(request.risk))
        with self._lending(request.scenarios, scenarios, names, probabilities, reading) as labels:
            whole = self._transport.unary("AnalyticsService.Evaluate", request)
            while 0 < len(whole.envelope) < whole.row_count:
                request.envelope_first_row = len(whole.envelope)
                whole.envelope.extend(self._transport.unary("AnalyticsService.Evaluate", request).envelope)
        relay(whole.warnings)
        return Evaluation(whole, labels)

    def describe(
        self,
        scenarios: Source,
        *,
        names: Names = None,
        probabilities: Probabilities = None,
        prices: bool = False,
        **settings: Unpack[DescribeSettings],
    ) -> Description:
        """Describe each instrument on its own."""
        request = fill(describe_pb2.DescribeRequest(), settings)
        with self._lending(request.scenarios, scenarios, names, probabilities, Reading(prices)) as labels:
            whole, *rest = self._transport.pages("AnalyticsService.Describe", request)
        for page in rest:
            whole.columns.extend(page.columns)
        whole.ClearField("next_page_token")
        relay(whole.warnings)
        return Description(whole, labels)

    def backtest(
        self,
        scenarios: Source,
        outcome: Hashable,
        forecasts: Sequence[Hashable] | Mapping[Any, Hashable],
        kind: Literal["quantile", "expectile", "cvar"],
        level: float,
        *,
        outcome_is_loss: bool = False,
        lags: int | None = None,
        names: Names = None,
        probabilities: Probabilities = None,
    ) -> Backtest:
        """Score columns of forecasts of the loss against the column of what happened, a gain by default.

        For the kind "cvar", forecasts maps each forecaster's column of quantiles to its column of CVaR.
        """
        if not isinstance(forecasts, Mapping):
            forecasts = dict.fromkeys([forecasts] if isinstance(forecasts, str) else forecasts)
        request = fill(
            backtest_pb2.BacktestRequest(),
            {
                "outcome": outcome,
                "outcome_is_loss": outcome_is_loss,
                "kind": kind,
                "level": level,
                "lags": lags,
                "forecasters": [
                    {"column": column, "cvar_column": cvar} for column, cvar in forecasts.items()
                ],
            },
        )
        with self._lending(request.scenarios, scenarios, names, probabilities) as labels:
            verdict = self._transport.unary("AnalyticsService.Backtest", request)
        relay(verdict.warnings)
        return Backtest(verdict, labels)

    def predict(
        self,
        scenarios: Source,
        model: Regression | RegressionModel,
        *,
        levels: Sequence[float] = (),
        failure_threshold: float = 0,
        names: Names = None,
        probabilities: Probabilities = None,
        prices: bool = False,
    ) -> Prediction:
        """Apply a fitted model to rows, and describe the distribution of its predictions."""
        fitted = model.model if isinstance(model, Regression) else model
        settings = {"model": fitted, "levels": levels, "failure_threshold": failure_threshold}
        request = fill(regression_pb2.PredictRequest(), settings)
        named = {factor.column for term in request.model.terms for factor in term.factors}
        reading = Reading(prices, named=named, others="none" if named else "numbers")
        with self._lending(request.scenarios, scenarios, names, probabilities, reading) as labels:
            whole, *rest = self._transport.pages("RegressionService.Predict", request)
        for page in rest:
            for joined, part in zip(whole.predictions, page.predictions, strict=True):
                joined.values.extend(part.values)
        whole.ClearField("next_page_token")
        return Prediction(whole, labels)

    def server_info(self) -> ServerInfo:
        """The server's version, kernels and limits."""
        return ServerInfo(
            self._transport.unary("SolverService.GetServerInfo", solver_pb2.GetServerInfoRequest())
        )


_shared: Client | None = None
_shared_lock = threading.Lock()


def _shared_client() -> Client:
    global _shared
    with _shared_lock:
        if _shared is None or not (_shared._server and _shared._server.running):
            _shared = Client()
        return _shared


def _on_shared_client(method: Callable[Concatenate[Client, _P], R]) -> Callable[_P, R]:
    def function(*arguments: _P.args, **keywords: _P.kwargs) -> R:
        return method(_shared_client(), *arguments, **keywords)

    signature = inspect.signature(method)
    vars(function)["__signature__"] = signature.replace(parameters=list(signature.parameters.values())[1:])
    function.__name__ = function.__qualname__ = method.__name__
    function.__doc__ = (
        f"{inspect.getdoc(method)}\n\nThis is Client.{method.__name__} on a private server, "
        "which starts at the first call and stops when Python exits."
    )
    return function


solve = _on_shared_client(Client.solve)
frontier = _on_shared_client(Client.frontier)
evaluate = _on_shared_client(Client.evaluate)
regress = _on_shared_client(Client.regress)
