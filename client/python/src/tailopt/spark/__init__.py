"""tailopt.solve and evaluate for a Spark DataFrame, whose rows stay where they are. Needs the extra [spark].

    result = tailopt.spark.solve(spark.read.parquet("scenarios"), tailopt.long_only("cvar", 0.99))

These arguments mean the same in both functions:

frame: Gains, with a row for each scenario: a column for each instrument, or one column of arrays. It is
    read several times, and must be the same each time.
names: The names of an array's instruments; x0, x1 and so on by default.
probabilities: The name of a column of weights.
client: Its server solves the small problems. By default that is the private one of tailopt.solve.
driver_rows: About the most rows that one pass may send to the driver; by default as many as fill 256 MiB.
"""

import operator
from collections.abc import Iterator
from typing import Unpack

try:
    from pyspark.sql import DataFrame
except ModuleNotFoundError as error:
    raise ImportError("tailopt.spark needs PySpark: pip install 'tailopt[spark]'") from error

from tailopt._bar import Listener
from tailopt._connection import Names
from tailopt._encode import fill, refuse
from tailopt.analytics import EvaluateSettings, Evaluation
from tailopt.client import Client, _shared_client
from tailopt.problem import ByName, Options, Problem
from tailopt.results import Solution
from tailopt.spark import _evaluate, _solve
from tailopt.spark._frame import Frame
from tailopt.tasks import SolveTask
from tailopt.v1 import evaluate_pb2, problem_pb2

__all__ = ["evaluate", "solve"]

_FEWEST_DRIVER_ROWS = 100


def solve(
    frame: DataFrame,
    problem: Problem | problem_pb2.Problem | None = None,
    *,
    names: Names = None,
    probabilities: str | None = None,
    progress: Listener = None,
    client: Client | None = None,
    driver_rows: int | None = None,
    **options: Unpack[Options],
) -> Solution:
    """Solve a problem, by default long_only(), exactly. Every figure of the result holds for all the rows.

    Ctrl-C, the time limit, or a progress function that raises StopIteration cancels the running job, and
    gives the best answer so far.
    """
    task = SolveTask(problem, **options)
    source = Frame(frame, names, probabilities, set(_named(task._start.problem)))
    return _solve.solve(source, task, client or _shared_client(), progress, _checked(driver_rows))


def evaluate(
    frame: DataFrame,
    positions: ByName,
    *,
    names: Names = None,
    probabilities: str | None = None,
    client: Client | None = None,
    driver_rows: int | None = None,
    **settings: Unpack[EvaluateSettings],
) -> Evaluation:
    """Measure the risk of given positions on all the rows. The superquantile quadrangle is left out."""
    request = fill(evaluate_pb2.EvaluateRequest(), {"positions": positions, **settings})
    source = Frame(frame, names, probabilities, {*request.positions, *request.risk.benchmark})
    return _evaluate.evaluate(source, positions, settings, client or _shared_client(), _checked(driver_rows))


def _named(problem: problem_pb2.Problem) -> Iterator[str]:
    yield from (*problem.fixed, *problem.current, *problem.position_bounds, *problem.risk.benchmark)
    for limit in problem.linear:
        yield from limit.terms


def _checked(driver_rows: int | None) -> int | None:
    if driver_rows is not None and not (
        hasattr(driver_rows, "__index__") and operator.index(driver_rows) >= _FEWEST_DRIVER_ROWS
    ):
        raise refuse(
            "driver_rows", f"expected a whole number from {_FEWEST_DRIVER_ROWS}, not {driver_rows!r}"
        )
    return driver_rows
