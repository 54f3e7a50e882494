"""The part of the client that keeps scenario sets and jobs on the server, and finds its calls."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from tailopt import sets
from tailopt._answer import R
from tailopt._bar import Listener
from tailopt._connection import Connection, Names, Source
from tailopt._encode import fill
from tailopt._labels import Labels, StoredLabels
from tailopt._scenarios import Probabilities, Reading, Scenarios, Table
from tailopt._transport import Transport
from tailopt.calls import Call, CallInfo
from tailopt.errors import InvalidArgumentError
from tailopt.jobs import Job, JobInfo, State
from tailopt.sets import EllipticalModel, FactorModel, OptionBook, ScenarioSet
from tailopt.tasks import Task
from tailopt.v1 import call_pb2, job_pb2, scenario_set_pb2


class Store(Connection):
    def upload(
        self,
        scenarios: Table,
        *,
        names: Names = None,
        probabilities: Probabilities = None,
        prices: bool = False,
        display_name: str = "",
        request_id: str = "",
        progress: Listener = None,
    ) -> ScenarioSet:
        """Store scenarios, checked by checksum, to use in many calls.

        An array or a frame resumes by itself if the connection breaks. Repeating the call with the same
        request_id resumes from another process too, or returns the finished set. The set keeps a
        frame's index, as text, to label the results of calls that name it by id.
        """
        table = Scenarios(scenarios, names, probabilities, self._transport.block_bytes(), Reading(prices))
        details = {"display_name": display_name, "request_id": request_id, "has_labels": table.has_labels}
        return sets._upload(self._transport, table, progress, **details)

    def simulate(
        self,
        row_count: int,
        *,
        factor_model: FactorModel | None = None,
        option_book: OptionBook | None = None,
        elliptical_model: EllipticalModel | None = None,
        seed: int = 0,
        display_name: str = "",
        request_id: str = "",
    ) -> ScenarioSet:
        """Draw a stored set on the server, from exactly one model. An empty dict takes its defaults."""
        models: dict[str, Any] = {"factor_model": factor_model, "option_book": option_book}
        if elliptical_model is not None:
            models["elliptical_model"] = {
                **elliptical_model,
                "scale": np.ravel(elliptical_model.get("scale", ())),
            }
        if sum(model is not None for model in models.values()) != 1:
            raise InvalidArgumentError("give one of factor_model, option_book and elliptical_model")
        request = scenario_set_pb2.SimulateScenarioSetRequest(
            display_name=display_name, request_id=request_id
        )
        fill(request.simulation, {"row_count": row_count, "seed": seed, **models})
        return ScenarioSet(
            self._transport.unary("ScenarioSetService.SimulateScenarioSet", request).scenario_set
        )

    def scenario_set(self, set_id: str) -> ScenarioSet:
        """Describe a stored set."""
        request = scenario_set_pb2.GetScenarioSetRequest(id=set_id)
        return ScenarioSet(self._transport.unary("ScenarioSetService.GetScenarioSet", request).scenario_set)

    def scenario_sets(self) -> Iterator[ScenarioSet]:
        """The caller's stored sets, newest first, without their names."""
        request = scenario_set_pb2.ListScenarioSetsRequest()
        for page in self._transport.pages("ScenarioSetService.ListScenarioSets", request):
            yield from map(ScenarioSet, page.scenario_sets)

    def delete_scenario_set(self, scenario_set: ScenarioSet | str) -> None:
        """Delete a stored set on which no job is queued or running."""
        set_id = scenario_set if isinstance(scenario_set, str) else scenario_set.id
        request = scenario_set_pb2.DeleteScenarioSetRequest(id=set_id)
        self._transport.unary("ScenarioSetService.DeleteScenarioSet", request)

    def submit(
        self,
        task: Task[R],
        scenarios: Source,
        *,
        names: Names = None,
        probabilities: Probabilities = None,
        prices: bool = False,
        display_name: str = "",
        request_id: str = "",
        progress: Listener = None,
    ) -> Job[R]:
        """Queue a task as a job. Repeating the call with the same request_id returns the same job."""
        request = job_pb2.SubmitJobRequest(display_name=display_name, request_id=request_id)
        start = getattr(request.spec, task._job_field)
        start.CopyFrom(task._start)
        table, labels = self._resolve(
            start.scenarios,
            scenarios,
            names,
            probabilities,
            dataclasses.replace(task._reading, prices=prices),
        )
        stored, job = self._place(start.scenarios, table, progress), job_pb2.Job()
        try:
            job = self._transport.unary("JobService.SubmitJob", request).job
        finally:
            # A repeat gets the first job, on the first set. The server keeps a set that a job needs.
            if stored and stored != job.scenario_set_id:
                sets._discard(self._transport, stored)
        return Job(self._transport, job.id, labels)

    def job(self, job_id: str) -> Job[Any]:
        """A handle on a job that was submitted before, by any process."""

        def find_set(transport: Transport) -> str:
            return str(
                transport.unary("JobService.GetJob", job_pb2.GetJobRequest(id=job_id)).job.scenario_set_id
            )

        return Job(self._transport, job_id, StoredLabels(self._transport, find_set))

    def jobs(self, state: State | None = None) -> Iterator[JobInfo]:
        """The caller's jobs, newest first."""
        request = fill(job_pb2.ListJobsRequest(), {"state": state})
        for page in self._transport.pages("JobService.ListJobs", request):
            yield from map(JobInfo, page.jobs)

    def call(self, call_id: str) -> Call[Any]:
        """A handle on a call that any process has made."""
        return Call(self._transport, call_id, Labels())

    def calls(self, *, include_ended: bool = False) -> list[CallInfo]:
        """The owner's calls that are computing on the server, newest first."""
        request = call_pb2.ListCallsRequest(include_ended=include_ended)
        return [CallInfo(call) for call in self._transport.unary("CallService.ListCalls", request).calls]
