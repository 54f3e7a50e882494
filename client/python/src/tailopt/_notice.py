"""Warnings, raised where Python shows them."""

import contextlib
import contextvars
import inspect
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

# The server starts with this every warning that is about the scenarios themselves.
_SERVER_PREFIX = "Check the data: "
_PACKAGE = str(Path(__file__).parent) + os.sep

_muted = contextvars.ContextVar("muted", default=False)


class TailoptWarning(UserWarning):
    """A caution about an answer, such as a tail with too few scenarios."""


class DataWarning(TailoptWarning):
    """Part of the scenarios was left out or turned round, or does not look like gains."""


def warn(text: str, category: type[Warning] = DataWarning) -> None:
    """Warn from the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)


def relay(texts: Iterable[str]) -> None:
    """Raise a result's warnings, each once, since few callers read the list."""
    for text in () if _muted.get() else dict.fromkeys(texts):
        if text.startswith(_SERVER_PREFIX):
            warn(text + (" prices=True takes their returns." if "look like prices" in text else ""))
        else:
            warn(text, TailoptWarning)


def of_parts(parts: Iterable[Iterable[str]]) -> list[str]:
    """The warnings of a frontier's points or the like, but for those that only repeat with other numbers."""
    kept: list[str] = []
    seen: set[str] = set()
    for part in parts:
        kinds = {text: re.sub(r"\b\d+\b", "", text) for text in part}
        kept += [text for text, kind in kinds.items() if kind not in seen]
        seen.update(kinds.values())
    return kept


@contextlib.contextmanager
def muted() -> Iterator[None]:
    """Leave warnings in their results, on this thread, for the length of a block."""
    token = _muted.set(True)
    try:
        yield
    finally:
        _muted.reset(token)
