"""Gathers the responses of a long call, or of the job that stands for it."""

from typing import Any, Generic, TypeVar

import numpy as np

from tailopt._labels import Labels
from tailopt._notice import of_parts, relay
from tailopt._view import View
from tailopt.results import FrontierPoint, Progress

R = TypeVar("R", bound=View[Any], covariant=True)


class Answer(Generic[R]):
    """Puts back into the result what was sent ahead of it. A job may send a part again after a crash."""

    def __init__(self, labels: Labels) -> None:
        self.result: R | None = None
        self._labels = labels
        self._points: dict[int, Any] = {}
        self._responses: list[Any] = []
        self._weights: dict[tuple[int, int], bytes] = {}

    @property
    def points(self) -> list[FrontierPoint]:
        return [FrontierPoint(point, self._labels) for point in self._points.values()]

    def take(self, response: Any) -> Progress | None:
        """Take in one response, and return it if it is progress."""
        match response.WhichOneof("kind"):
            case "progress":
                return Progress(response.progress, self._labels)
            case "envelope_chunk":
                chunk = response.envelope_chunk
                self._weights[chunk.envelope, chunk.first_row] = chunk.float64_weights
            case "point":
                self._restore_envelopes(response.point.result)
                self._points[response.point.index] = response.point
            case "batch":
                self._responses[response.batch.first :] = response.batch.results
            case "result":
                result = response.result
                self._restore_envelopes(result)
                if self._points:
                    result.points.extend(self._points.values())
                if self._responses:
                    result.responses.extend(self._responses)
                self.result = View._of(result, self._labels)
                parts = [result, *(point.result for point in self._points.values()), *self._responses]
                relay(of_parts(getattr(part, "warnings", ()) for part in parts))
        return None

    def _restore_envelopes(self, result: Any) -> None:
        envelopes = getattr(result, "envelopes", ())
        for (index, _), weights in sorted(self._weights.items()):
            if index < len(envelopes):
                envelopes[index].weights.extend(np.frombuffer(weights, "<f8").tolist())
        self._weights.clear()
