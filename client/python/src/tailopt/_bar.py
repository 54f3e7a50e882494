"""Draws progress with tqdm."""

from collections.abc import Callable
from typing import TypeAlias

from tailopt.results import Progress
from tailopt.v1 import progress_pb2

Listener: TypeAlias = bool | Callable[[Progress], object] | None


class Reporter:
    """Hands progress to a callback, to a bar if the listener is True, or to nobody."""

    def __init__(self, listener: Listener, row_count: int | None = None) -> None:
        self._callback = listener if callable(listener) else None
        self._bar = None
        self._stage = "upload"
        if listener is True:
            from tqdm.auto import tqdm  # Slow to import, and seldom wanted.

            self._bar = tqdm(desc="upload", total=row_count, unit=" rows", unit_scale=True)
        self.wanted = self._callback is not None or self._bar is not None

    def __call__(self, event: Progress) -> None:
        if self._callback is not None:
            self._callback(event)
        if (bar := self._bar) is None:
            return
        if event.phase == "receiving":
            bar.update(event.received_rows - bar.n)
            return
        if self._stage == "upload":
            self._stage = "solve"
            bar.reset()
            bar.total, bar.unit, bar.unit_scale = None, "it", False
        bar.total = event.part_count or None
        bar.n = event.part if event.part_count else event.iteration
        bar.set_description_str(event.phase, refresh=False)
        bounds = {"lower": event.lower_bound, "upper": event.upper_bound}
        shown = {name: f"{bound:.8g}" for name, bound in bounds.items() if bound is not None}
        bar.set_postfix(shown | ({"nodes": str(event.nodes)} if event.nodes else {}))

    def sent(self, rows: int) -> None:
        if self.wanted:
            self(Progress(progress_pb2.Progress(phase=progress_pb2.PHASE_RECEIVING, received_rows=rows)))

    def close(self, finished: bool = False) -> None:
        if self._bar is not None:
            if finished and self._bar.total:
                self._bar.n = self._bar.total
            self._bar.close()
