"""Shows a response message as Python values, guided by its descriptor."""

import datetime
import inspect
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd
from google.protobuf import json_format, message_factory
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from tailopt._encode import enum_names
from tailopt._labels import Labels

M = TypeVar("M", bound=Message)


class View(Generic[M]):
    """A message whose fields are converted when they are first read.

    An absent figure is None, an enum is its short name in lower case, a list of numbers is an array, a
    list of named numbers is a Series, and a list of records is a frame, in which the
    fields of a nested record become columns such as interval_lower. A subclass declares the fields'
    types, and adds what a message alone does not give.

    Attributes:
        proto: The message itself.
    """

    _classes: ClassVar[dict[str, type["View[Any]"]]] = {}
    _shown: ClassVar[Sequence[str]] = ()

    def __init_subclass__(cls, of: type[Message] | None = None) -> None:
        super().__init_subclass__()
        if of is not None:
            View._classes[of.DESCRIPTOR.full_name] = cls

    def __init__(self, proto: M, labels: Labels | None = None) -> None:
        self.proto = proto
        self._labels = labels or Labels()

    @classmethod
    def _of(cls, message: Message, labels: Labels) -> Any:
        return cls._classes.get(message.DESCRIPTOR.full_name, View)(message, labels)

    def to_dict(self) -> dict[str, Any]:
        """The message in the form of the command line's --json."""
        return json_format.MessageToDict(
            self.proto, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
        )

    def __repr__(self) -> str:
        names = self._shown or inspect.get_annotations(type(self))
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.proto.DESCRIPTOR.fields_by_name]

    # Hidden from type checkers, which should allow only the declared fields.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name == "proto" or name not in self.proto.DESCRIPTOR.fields_by_name:
                raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
            value = self.__dict__[name] = self._read(self.proto, self.proto.DESCRIPTOR.fields_by_name[name])
            return value

    def _read(self, message: Message, field: FieldDescriptor) -> Any:
        value = getattr(message, field.name)
        inner = field.message_type
        if not field.is_repeated:
            return (
                None if field.has_presence and not message.HasField(field.name) else self._one(field, value)
            )
        if inner is not None and inner.GetOptions().map_entry:
            return dict(value)
        if inner is not None and inner.name in ("NamedValue", "Position", "RegressionCoefficient"):
            return self._series(value, "value", field.name)
        if inner is not None and inner.full_name not in self._classes:
            return self._frame(value, message_factory.GetMessageClass(inner))
        if field.cpp_type == FieldDescriptor.CPPTYPE_DOUBLE:
            return np.array(value, np.float64)
        return [self._one(field, item) for item in value]

    def _one(self, field: FieldDescriptor, value: Any) -> Any:
        if field.enum_type is not None:
            return enum_names(field.enum_type).get(value, str(value) if value else None)
        if field.message_type is None:
            return value
        match field.message_type.full_name:
            case "google.protobuf.Timestamp":
                return value.ToDatetime(datetime.UTC)
            case "google.protobuf.Duration":
                return value.ToTimedelta()
            case _:
                return self._of(value, self._labels)

    def _frame(self, records: Sequence[Any], kind: type[Message]) -> pd.DataFrame:
        """One row for each record, labelled by its name or its scenario."""
        columns = self._columns(records, kind.DESCRIPTOR)
        if "name" in columns:
            index = self._labels.of_names(columns.pop("name"))
        else:
            index = self._labels.of_rows(columns["row"]) if "row" in columns else pd.RangeIndex(len(records))
        return pd.DataFrame(columns, index=index)

    def _columns(self, records: Sequence[Any], kind: Any) -> dict[str, Any]:
        """Columns of records, some of which may be None. A nested record's are prefixed with its name."""
        columns: dict[str, Any] = {}
        for field in kind.fields:
            name = field.name
            if field.message_type is None:
                cells = [None if record is None else self._read(record, field) for record in records]
                numeric = field.cpp_type == FieldDescriptor.CPPTYPE_DOUBLE and not field.is_repeated
                columns[name] = np.array(cells, np.float64) if numeric else cells
            elif not field.is_repeated:
                inner = [getattr(r, name) if r is not None and r.HasField(name) else None for r in records]
                for key, column in self._columns(inner, field.message_type).items():
                    columns[f"{name}_{key}"] = column
        return columns

    def _series(self, records: Sequence[Any], field: str, title: str) -> "pd.Series[float]":
        """One field of named records."""
        values = np.array([getattr(record, field) for record in records], np.float64)
        return pd.Series(values, self._labels.of_names(record.name for record in records), name=title)
