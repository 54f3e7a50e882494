"""The Spark glue: which columns of a DataFrame are read, and how a pass runs and is cancelled."""

import uuid
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from concurrent import futures
from functools import cached_property, partial
from typing import Any

from pyspark import cloudpickle, inheritable_thread_target
from pyspark.sql import DataFrame, functions, is_remote, types

from tailopt._encode import refuse, suggest
from tailopt._frames import is_key_name
from tailopt._notice import warn
from tailopt.spark import _arrow, _scan, _summary
from tailopt.spark._arrow import Fault
from tailopt.spark._scan import Plan
from tailopt.spark._summary import Summary

_POLL_SECONDS = 0.05

# So executors need no tailopt, and cannot have another version of it.
for _module in _arrow, _scan, _summary:
    cloudpickle.register_pickle_by_value(_module)


class Frame:
    """A DataFrame as a source of rows.

    Args:
        named: Columns that the caller has named, and that stay whatever they are called.
    """

    def __init__(
        self,
        frame: DataFrame,
        names: Sequence[Hashable] | None,
        probabilities: str | None,
        named: Collection[str],
    ) -> None:
        if not isinstance(frame, DataFrame):
            raise refuse("scenarios", f"expected a Spark DataFrame, not {type(frame).__name__}")
        if frame.isStreaming:
            raise refuse("scenarios", "a streaming DataFrame has no last row")
        fields = dict(enumerate(frame.schema.fields))
        weights = None if probabilities is None else _find_weights(frame, probabilities)
        fields = {j: f for j, f in fields.items() if j != weights and (f.name in named or _holds_gains(j, f))}
        if not fields:
            raise refuse("scenarios", "there are no columns")
        arrays = [field.name for field in fields.values() if isinstance(field.dataType, types.ArrayType)]
        if arrays and len(fields) > 1:
            raise refuse(
                "scenarios", f"the array column {arrays[0]!r} must hold all the instruments; select it"
            )
        if not arrays and names is not None:
            raise refuse("names", "a frame is named by its columns; select or rename those instead")

        # By position, since a name may hold a dot or differ from another only in case.
        frame = frame.toDF(*(f"c{j}" for j in range(len(frame.columns))))
        columns = [frame[f"c{j}"].cast(_wire_type(field)) for j, field in fields.items()]
        if weights is not None:
            columns.append(frame[f"c{weights}"].cast("double").alias("weight"))
        self._frame, self.probabilities = frame.select(columns), probabilities
        if not _is_deterministic(self._frame):
            raise refuse(
                "scenarios",
                "the frame may change between passes, since it has an expression such as rand() that is not "
                "deterministic. Cache it, or write it to a table and read that",
            )
        self.array = arrays[0] if arrays else None
        self._names = names if arrays else [field.name for field in fields.values()]

    @cached_property
    def labels(self) -> Sequence[Hashable]:
        """Without names, the first array says how many instruments there are."""
        if self._names is not None:
            return list(self._names)
        lists = self._frame[self._frame.columns[0]]
        first = self._frame.where(lists.isNotNull()).select(functions.size(lists)).first()
        if first is None or not first[0]:
            raise refuse("scenarios", f"the array column {self.array!r} holds no values")
        return [f"x{j}" for j in range(first[0])]

    def count(self, check: Callable[[], None]) -> tuple[int, float | None]:
        weight = functions.lit(None) if self.probabilities is None else functions.avg("weight")
        ((count, mean),) = self._collect(self._frame.agg(functions.count("*"), weight), check)
        return count, mean

    def scan(self, plan: Plan, check: Callable[[], None]) -> Iterator[Summary | Fault]:
        found = self._collect(
            self._frame.mapInArrow(partial(_scan.map_batches, plan), "summary binary"), check
        )
        found.reverse()
        while found:  # Each is dropped as it is read.
            yield _scan.load(found.pop()[0])

    def _collect(self, frame: DataFrame, check: Callable[[], None]) -> list[Any]:
        """Collect on another thread, so that this one can report, and cancel the job if it must stop."""
        session, tag = frame.sparkSession, f"tailopt-{uuid.uuid4()}"
        # A classic session's own tags cannot be interrupted from another thread. Spark Connect has no others.
        context = None if is_remote() else session.sparkContext
        cancel = context.cancelJobsWithTag if context else session.interruptTag

        def collect() -> Any:
            if context:
                context.setInterruptOnCancel(True)
            (context.addJobTag if context else session.addTag)(tag)
            return frame.collect()

        with futures.ThreadPoolExecutor(1) as thread:
            job = thread.submit(inheritable_thread_target(session)(collect))
            try:
                while not futures.wait([job], _POLL_SECONDS).done:
                    check()
            finally:
                while not job.done():  # More than once, since the job may not have begun.
                    cancel(tag)
                    futures.wait([job], _POLL_SECONDS)
            return list(job.result())


def _is_deterministic(frame: DataFrame) -> bool:
    """As far as Spark knows, above any cache. Spark Connect does not say; checksums find the rest."""
    return bool(is_remote() or frame._jdf.queryExecution().optimizedPlan().deterministic())


def _find_weights(frame: DataFrame, name: str) -> int:
    if not isinstance(name, str):
        raise refuse("probabilities", "those of a Spark DataFrame are one of its columns; give its name")
    if name not in frame.columns:
        raise refuse("probabilities", f"no column is named {name!r}{suggest(name, frame.columns)}")
    place = int(frame.columns.index(name))
    if not isinstance(kind := frame.schema.fields[place].dataType, types.NumericType):
        raise refuse("probabilities", f"column {name!r} holds {kind.simpleString()}, not numbers")
    return place


def _holds_gains(place: int, field: types.StructField) -> bool:
    """The rule for any frame, as far as a schema can tell."""
    kind = field.dataType
    if isinstance(kind, types.DateType | types.TimestampType | types.TimestampNTZType):
        holds = "dates"
    elif isinstance(kind, types.StringType) and place == 0:
        holds = "labels"
    elif isinstance(kind, types.BooleanType):
        holds = "a flag"
    elif isinstance(kind, types.IntegralType) and is_key_name(field.name):
        holds = "a count or an id"
    else:
        return True
    warn(f"the column {field.name!r} holds {holds}, and is left out; to use it, cast it to double")
    return False


def _wire_type(field: types.StructField) -> str:
    """Singles travel as they are, and other numbers as doubles."""
    listed = isinstance(field.dataType, types.ArrayType)
    kind = field.dataType.elementType if listed else field.dataType
    if not isinstance(kind, types.NumericType | types.BooleanType):
        raise refuse("scenarios", f"column {field.name!r} holds {field.dataType.simpleString()}, not numbers")
    name = "float" if isinstance(kind, types.FloatType) else "double"
    return f"array<{name}>" if listed else name
