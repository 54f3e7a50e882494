"""Exact tail-risk optimisation and regression on scenarios.

    result = tailopt.solve(returns, tailopt.long_only("cvar", 0.95))
    result.positions

Client has every call of the API. tailopt.estimators has scikit-learn estimators, tailopt.skfolio has
skfolio's, tailopt.spark solves Spark DataFrames, and tailopt.v1 has the generated messages and stubs.
"""

from tailopt._notice import DataWarning, TailoptWarning
from tailopt._run import Run
from tailopt._scenarios import with_offsets
from tailopt.analytics import Backtest, Description, Evaluation, Study
from tailopt.calls import Call, CallInfo
from tailopt.client import Client, evaluate, frontier, regress, solve
from tailopt.errors import (
    AlreadyExistsError,
    AuthenticationError,
    CancelledError,
    DataLossError,
    DeadlineExceededError,
    FailedPreconditionError,
    InvalidArgumentError,
    NoSolutionError,
    NotFoundError,
    ResourceExhaustedError,
    TailoptError,
    UnavailableError,
)
from tailopt.jobs import Job, JobInfo
from tailopt.problem import Options, Problem, Risk, hedge, long_only
from tailopt.regression import Prediction, Regression
from tailopt.results import Frontier, Progress, Solution
from tailopt.sets import ScenarioSet
from tailopt.tasks import FrontierTask, RegressTask, SolveTask, StudyTask

__all__ = [
    "AlreadyExistsError",
    "AuthenticationError",
    "Backtest",
    "Call",
    "CallInfo",
    "CancelledError",
    "Client",
    "DataLossError",
    "DataWarning",
    "DeadlineExceededError",
    "Description",
    "Evaluation",
    "FailedPreconditionError",
    "Frontier",
    "FrontierTask",
    "InvalidArgumentError",
    "Job",
    "JobInfo",
    "NoSolutionError",
    "NotFoundError",
    "Options",
    "Prediction",
    "Problem",
    "Progress",
    "RegressTask",
    "Regression",
    "ResourceExhaustedError",
    "Risk",
    "Run",
    "ScenarioSet",
    "Solution",
    "SolveTask",
    "Study",
    "StudyTask",
    "TailoptError",
    "TailoptWarning",
    "UnavailableError",
    "evaluate",
    "frontier",
    "hedge",
    "long_only",
    "regress",
    "solve",
    "with_offsets",
]
