"""What a caller calls the rows and columns of scenarios."""

import contextlib
import functools
import re
import weakref
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailopt._transport import Transport
from tailopt.errors import TailoptError
from tailopt.v1 import scenario_set_pb2 as pb

_LONGEST_LABEL = 256
_LABELS_PER_CALL = 10_000
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_DATE = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d(\.\d+)?)?")


class Labels:
    """The caller's own labels, so that results line up with the frame that they came from."""

    def __init__(
        self, columns: "Sequence[Hashable] | pd.Index[Any]" = (), index: "pd.Index[Any] | None" = None
    ) -> None:
        self.columns, self.index = columns, index

    def of_names(self, names: Iterable[str]) -> "pd.Index[Any]":
        names, labels = list(names), list(self.columns)
        places = {str(label): j for j, label in enumerate(labels)}
        if isinstance(self.columns, pd.Index) and names and all(name in places for name in names):
            return self.columns.take([places[name] for name in names])  # This keeps the levels' names.
        return pd.Index([labels[places[name]] if name in places else name for name in names])

    def of_rows(self, rows: Sequence[int]) -> "pd.Index[Any]":
        return pd.Index(rows, dtype=np.int64) if self.index is None else self.index.take(list(rows))

    def first_rows(self) -> "pd.Index[Any] | None":
        """The labels of as many rows as are cheap to get."""
        return self.index


class StoredLabels(Labels):
    """The labels that a stored set keeps, fetched as results need them.

    Rows go by number if the set has no labels, or if it or the connection is gone by then.
    """

    def __init__(self, transport: Transport, find_set: Callable[[Transport], str]) -> None:
        self.columns = ()
        # A result must not keep a private server running.
        self._transport: Callable[[], Transport | None] = weakref.ref(transport)
        self._find_set = find_set

    def __reduce__(self) -> tuple[Any, ...]:
        return Labels, (self.columns, self.index)

    def prefetch(self) -> None:
        """Fetch all the labels now if one call can, so that results keep them whatever follows."""
        if self._set.row_count <= _LABELS_PER_CALL:
            self.index = self._fetch(range(self._set.row_count))

    @functools.cached_property
    def index(self) -> "pd.Index[Any] | None":  # type: ignore[override]
        return self._fetch(range(self._set.row_count))

    def of_rows(self, rows: Sequence[int]) -> "pd.Index[Any]":
        if "index" not in vars(self) and (fetched := self._fetch(rows)) is not None:
            return fetched
        return super().of_rows(rows)

    def first_rows(self) -> "pd.Index[Any] | None":
        return self.of_rows(range(min(self._set.row_count, _LABELS_PER_CALL)))

    @functools.cached_property
    def _set(self) -> pb.ScenarioSet:
        with contextlib.suppress(TailoptError):
            if (transport := self._connection()) and (set_id := self._find_set(transport)):
                request = pb.GetScenarioSetRequest(id=set_id)
                found: pb.GetScenarioSetResponse = transport.unary(
                    "ScenarioSetService.GetScenarioSet", request
                )
                return found.scenario_set
        return pb.ScenarioSet()

    def _connection(self) -> Transport | None:
        transport = self._transport()
        return None if transport is None or transport.closed else transport

    def _fetch(self, rows: Sequence[int]) -> "pd.Index[Any] | None":
        if not self._set.has_labels or (transport := self._connection()) is None:
            return None
        texts: list[str] = []
        try:
            for start in range(0, len(rows), _LABELS_PER_CALL):
                request = pb.GetScenarioLabelsRequest(
                    id=self._set.id, rows=rows[start : start + _LABELS_PER_CALL]
                )
                texts += transport.unary("ScenarioSetService.GetScenarioLabels", request).labels
        except TailoptError:
            return None
        if all(map(_DATE.fullmatch, texts)):
            with contextlib.suppress(ValueError):
                return pd.to_datetime(texts, format="ISO8601")
        return pd.Index([int(text) for text in texts] if all(map(_INTEGER.fullmatch, texts)) else texts)


def names_rows(index: "pd.Index[Any]") -> bool:
    """Whether an index says more of rows than their numbers do."""
    return not isinstance(index, pd.RangeIndex) and not index.equals(pd.RangeIndex(len(index)))


def as_texts(index: "pd.Index[Any]") -> list[str]:
    """An index as a stored set keeps it. A label that is too long is cut."""
    texts = index.astype(str) if isinstance(index, pd.DatetimeIndex) else index
    return [str(text).encode(errors="replace")[:_LONGEST_LABEL].decode(errors="ignore") for text in texts]
