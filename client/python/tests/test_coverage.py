"""The client keeps up with the API: a new call or field fails here until it is offered."""

import importlib
import inspect
import pkgutil
from pathlib import Path
from typing import Any

import pytest
from google.protobuf import descriptor_pool

import tailopt
import tailopt.v1
from tailopt import analytics, problem, regression, sets
from tailopt._view import View

FILES = [
    importlib.import_module(f"tailopt.v1.{module.name}").DESCRIPTOR
    for module in pkgutil.iter_modules(tailopt.v1.__path__)
    if module.name.endswith("_pb2")
]

# Paging and the like, which the client deals with, and fields that it shows under another name.
HANDLED = {
    "Call": {"spec"},
    "Job": {"spec"},
    "ScenarioSet": {"checksum"},
    "RegressionFit": {"intercept_interval"},
    "PredictResponse": {"predictions", "first_row", "next_page_token"},
    "DescribeResponse": {"next_page_token"},
    "EvaluateResponse": {"mean_quadrangles"},
    "EvaluateRequest": {"scenarios", "positions", "envelope_first_row"},
    "DescribeRequest": {"scenarios", "page_size", "page_token"},
    "StudyStart": {"scenarios"},
    "RegressionProblem": {"response", "responses", "kind", "levels"},
}


def fields(*messages: str) -> set[str]:
    pool: Any = descriptor_pool.Default()
    return {
        field.name
        for message in messages
        for field in pool.FindMessageTypeByName(f"tailopt.v1.{message}").fields
        if field.name not in HANDLED.get(message, ())
    }


def test_every_call_is_made() -> None:
    source = "".join(path.read_text() for path in Path(tailopt.__file__).parent.glob("*.py"))
    services = [service for file in FILES for service in file.services_by_name.values()]
    calls = [f"{service.name}.{method.name}" for service in services for method in service.methods]
    assert len(calls) > 20
    assert [call for call in calls if f'"{call}"' not in source] == []


def test_every_kind_of_job_has_a_task() -> None:
    assert {task._job_field for task in tailopt.tasks.Task.__subclasses__()} == fields("JobSpec")


@pytest.mark.parametrize("message", View._classes)
def test_results_declare_every_field(message: str) -> None:
    view = View._classes[message]
    wanted = fields(message.removeprefix("tailopt.v1."))
    assert set(inspect.get_annotations(view)) == wanted - set(vars(view))


@pytest.mark.parametrize(
    ("settings", "messages"),
    [
        (problem.Problem, ["Problem"]),
        (problem.Options, ["SolveOptions"]),
        (problem.Risk, ["Risk"]),
        (problem.LinearLimit, ["LinearLimit"]),
        (problem.RiskLimit, ["RiskLimit"]),
        (regression.RegressionSettings, ["RegressionProblem", "RegressionOptions"]),
        (regression.Inference, ["RegressionInference"]),
        (regression.Locality, ["RegressionLocality"]),
        (regression.Quadrature, ["Quadrature"]),
        (analytics.EvaluateSettings, ["EvaluateRequest"]),
        (analytics.DescribeSettings, ["DescribeRequest"]),
        (analytics.StudySettings, ["StudyStart"]),
        (sets.FactorModel, ["FactorModel"]),
        (sets.OptionBook, ["OptionBook"]),
        (sets.EllipticalModel, ["EllipticalModel"]),
    ],
)
def test_settings_declare_every_field(settings: type, messages: list[str]) -> None:
    assert set(settings.__annotations__) == fields(*messages)
