"""Large tables reach a private server through shared memory."""

import os
import sys
import time
from typing import Any

import numpy as np
import pandas as pd
import pytest
from rig import market

import tailopt
from tailopt import _shared, _wire

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="shared memory needs Linux")

PROBLEM = tailopt.long_only("cvar", 0.9)


def resident(client: tailopt.Client) -> int:
    assert client._server is not None
    assert client._server.memory is not None
    return os.fstat(client._server.memory.descriptor).st_blocks * 512


def test_every_layout_is_shared_and_gives_the_streamed_answer(
    client: tailopt.Client, large: pd.DataFrame, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(_shared, "_SHARE_BYTES", 2 << 20)
    values = large.to_numpy(np.float32)[:-1]  # An odd count of singles ends off a double's boundary.
    weights = np.linspace(1, 2, len(values))
    want = client.solve(iter([values]), PROBLEM, probabilities=weights).objective
    monkeypatch.delattr(_wire, "chunk_request")
    tables: list[tuple[Any, Any]] = [
        (values, weights),
        (np.asfortranarray(values, np.float64), weights),
        (pd.DataFrame(values).assign(p=weights), "p"),
    ]
    for table, probabilities in tables:
        got = client.solve(table, PROBLEM, probabilities=probabilities).objective
        assert got == pytest.approx(want, rel=1e-12)
    means = [column.mean for column in client.describe(large).proto.columns]
    assert means == pytest.approx(large.mean().tolist())


def test_a_second_call_leaves_the_first_calls_scenarios_alone(
    client: tailopt.Client, large: pd.DataFrame
) -> None:
    want = client.solve(large, PROBLEM).objective
    with client.start(tailopt.SolveTask(PROBLEM), large) as first:
        assert client.solve(2 * large, PROBLEM).objective == pytest.approx(2 * (want or 0))
        assert first.result().objective == want


def test_memory_is_kept_warm_for_a_while_and_no_more_than_the_last_call_used(
    large: pd.DataFrame, monkeypatch: pytest.MonkeyPatch
) -> None:
    with tailopt.Client() as client:
        client.describe(market(400_000, 3))
        assert resident(client) == 10 << 20
        with pytest.raises(tailopt.InvalidArgumentError, match="NaN"):
            client.solve(large.shift(), PROBLEM)
        assert resident(client) == 6 << 20
        monkeypatch.setattr(_shared, "_WARM_SECONDS", 0)
        client.solve(large, PROBLEM)
        deadline = time.monotonic() + 10
        while resident(client) and time.monotonic() < deadline:
            time.sleep(0.01)
        assert resident(client) == 0


def test_a_table_near_the_servers_limit_is_not_copied(large: pd.DataFrame) -> None:
    with tailopt.Client() as client:
        client._server_memory = large.to_numpy().nbytes
        assert client.solve(large, PROBLEM).status == "optimal"
        assert resident(client) == 0
