"""Warnings about data, raised where Python shows them."""

import inspect
import warnings
from collections.abc import Iterable
from pathlib import Path

# The server starts with this every warning that is about the scenarios themselves.
_SERVER_PREFIX = "Check the data: "
_PACKAGE = str(Path(__file__).parent)


class DataWarning(UserWarning):
    """Part of the scenarios was left out, or does not look like gains."""


def warn(text: str) -> None:
    """Warn from the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, DataWarning, stacklevel=level)


def relay(texts: Iterable[str]) -> None:
    """Raise those of a result's warnings that are about the data, since few callers read the list."""
    for text in dict.fromkeys(texts):
        if text.startswith(_SERVER_PREFIX):
            hint = " prices=True takes their returns." if "look like prices" in text else ""
            warn(text + hint)
