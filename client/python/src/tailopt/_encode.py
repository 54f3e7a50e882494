"""Fills request messages from plain Python values, guided by the messages' descriptors."""

import datetime
import difflib
import functools
import operator
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from google.protobuf.descriptor import EnumDescriptor, FieldDescriptor
from google.protobuf.message import Message

from tailopt.errors import InvalidArgumentError

M = TypeVar("M", bound=Message)


def fill(message: M, values: Mapping[str, Any] | Message, path: str = "") -> M:
    """Set the fields that values names, skipping those that are None, and return the message."""
    if isinstance(values, type(message)):
        message.MergeFrom(values)
        return message
    if not isinstance(values, Mapping):
        raise refuse(path, f"expected a dict, not {type(values).__name__}")
    fields: Mapping[str, Any] = message.DESCRIPTOR.fields_by_name
    for key, value in values.items():
        where = f"{path}.{key}" if path else key
        if key not in fields:
            raise refuse(where, f"unknown key{suggest(key, list(fields))}")
        if value is None:
            continue
        try:
            _set(message, fields[key], value, where)
        except InvalidArgumentError:
            raise
        except (TypeError, ValueError, OverflowError) as error:
            raise refuse(where, str(error)) from None
    return message


def refuse(field: str, reason: str) -> InvalidArgumentError:
    """The error for bad input that the client finds by itself."""
    return InvalidArgumentError(f"{field}: {reason}", field=field)


def suggest(word: object, candidates: Collection[str]) -> str:
    """The end of a sentence that offers the nearest candidate, or else a short list of them."""
    if nearest := difflib.get_close_matches(str(word), candidates, n=1):
        return f"; did you mean {nearest[0]!r}?"
    return f"; use one of {', '.join(candidates)}" if len(candidates) <= 30 else ""


@functools.cache
def enum_names(enum: EnumDescriptor) -> dict[int, str]:
    """The values' names as users write them: MEASURE_WORST_CASE is "worst_case"."""
    prefix = enum.values_by_number[0].name.removesuffix("UNSPECIFIED")
    return {value.number: value.name.removeprefix(prefix).lower() for value in enum.values if value.number}


def _set(message: Message, field: FieldDescriptor, value: Any, path: str) -> None:
    target = getattr(message, field.name)
    inner = field.message_type
    if inner is not None and inner.GetOptions().map_entry:
        _set_map(target, inner.fields_by_name["value"], value, path)
    elif field.is_repeated:
        if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
            value = [value]
        for index, item in enumerate(value):
            if inner is None:
                target.append(_scalar(field, item))
            else:
                _set_message(target.add(), item, f"{path}[{index}]")
    elif inner is not None:
        target.SetInParent()
        _set_message(target, value, path)
    else:
        setattr(message, field.name, _scalar(field, value))


def _set_map(target: Any, field: FieldDescriptor, values: Any, path: str) -> None:
    if not hasattr(values, "items"):
        raise TypeError(
            f"instruments are matched by name: give a dict or a Series, not {type(values).__name__}"
        )
    seen = set(target)
    doubles, scalars = field.cpp_type == FieldDescriptor.CPPTYPE_DOUBLE, field.message_type is None
    for label, value in values.items():
        name = str(label)
        if name in seen:
            raise ValueError(f"{name!r} is repeated")
        seen.add(name)
        if scalars:
            target[name] = float(value) if doubles else _scalar(field, value)
        else:
            _set_message(target[name], value, f"{path}.{name}")


def _set_message(target: Any, value: Any, path: str) -> None:
    kind = target.DESCRIPTOR.full_name
    if kind == "google.protobuf.Duration":
        if not isinstance(value, datetime.timedelta):
            value = datetime.timedelta(seconds=float(value))
        target.FromTimedelta(value)
    elif kind == "tailopt.v1.Range" and isinstance(value, tuple | list):
        if len(value) != 2:
            raise ValueError("a range is (min, max), with None for a side that does not bind")
        fill(target, {"min": value[0], "max": value[1]}, path)
    else:
        fill(target, value, path)


def _scalar(field: FieldDescriptor, value: Any) -> Any:
    if field.enum_type is not None:
        return _enum(field.enum_type, value)
    match field.cpp_type:
        case FieldDescriptor.CPPTYPE_DOUBLE:
            return float(value)
        case FieldDescriptor.CPPTYPE_BOOL:
            if not isinstance(value, bool | np.bool_):
                raise TypeError(f"expected True or False, not {value!r}")
            return bool(value)
        case FieldDescriptor.CPPTYPE_STRING:
            return value if field.type == FieldDescriptor.TYPE_BYTES else str(value)
        case _:
            return operator.index(value)


def _enum(enum: EnumDescriptor, value: object) -> int:
    wanted = str(value).lower().replace("-", "_")
    names = enum_names(enum)
    for number, name in names.items():
        if name == wanted:
            return number
    if wanted == "auto" and enum.name in ("Method", "Engine"):
        return 0
    raise ValueError(f"unknown value {value!r}{suggest(wanted, list(names.values()))}")
