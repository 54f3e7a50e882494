"""Fixtures. The tests run against the real server: TAILOPT_BINARY, which make test sets."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pytest
from rig import Server, market

import tailopt


@pytest.fixture(scope="session")
def client() -> Iterator[tailopt.Client]:
    with tailopt.Client() as private:
        yield private


@pytest.fixture
def server(tmp_path: Path) -> Iterator[Server]:
    """A server that is not started yet."""
    process = Server(tmp_path)
    yield process
    process.kill()


@pytest.fixture
def returns() -> pd.DataFrame:
    return market(500, 6)


@pytest.fixture(scope="session")
def large() -> pd.DataFrame:
    """Several chunks, and several pages of anything that comes by the row."""
    return market(210_000, 3)
