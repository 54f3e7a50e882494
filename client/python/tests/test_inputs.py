"""Every form of table means the same, and bad input is named."""

import sqlite3
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pytest
from rig import market

import tailopt

NAMES = ["S0", "S1", "S2"]


def apart(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([frame[name].copy() for name in frame], axis=1)


def reusing_one_buffer(frame: pd.DataFrame) -> Iterator[Any]:
    buffer = np.empty((1000, 3))
    for start in range(0, len(frame), 1000):
        part = frame.to_numpy()[start : start + 1000]
        buffer[: len(part)] = part
        yield buffer[: len(part)]


FORMS: dict[str, Callable[[pd.DataFrame], Any]] = {
    "rows": lambda f: np.ascontiguousarray(f),
    "columns": lambda f: np.asfortranarray(f),
    "strided": lambda f: np.repeat(f.to_numpy(), 2, axis=1)[:, ::2],
    "backwards": lambda f: f.to_numpy()[::-1].copy()[::-1],
    "float32": lambda f: f.to_numpy(np.float32),
    "big-endian": lambda f: f.to_numpy().astype(">f8"),
    "lists": lambda f: f.to_numpy().tolist(),
    "array chunks": lambda f: np.array_split(f.to_numpy(), 7),
    "one buffer": reusing_one_buffer,
    "frame of float32": lambda f: f.astype(np.float32),
    "frame of mixed types": lambda f: f.astype({"S0": np.float32, "S2": "Float64"}),
    "frame of separate columns": apart,
    "frame chunks in another order": lambda f: iter([f[:50], f[50:50], f[50:][NAMES[::-1]]]),
}


@pytest.mark.parametrize("rows", [300, 100_000])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_answer(client: tailopt.Client, form: str, rows: int) -> None:
    frame = market(rows, 3).astype(np.float32).astype(np.float64)
    names = None if form.startswith("frame") else NAMES
    result = client.solve(FORMS[form](frame), names=names)
    assert result.row_count == rows
    pd.testing.assert_series_equal(result.positions, client.solve(frame).positions, rtol=1e-12)


@pytest.mark.parametrize("rows", [300, 100_000])
def test_probabilities_count_as_repeats(client: tailopt.Client, rows: int) -> None:
    frame = market(rows, 3)
    counts = pd.Series(np.random.default_rng(3).integers(0, 3, rows), frame.index)
    want = pytest.approx(client.solve(np.repeat(frame.to_numpy(), counts, axis=0)).objective, rel=1e-6)
    assert client.solve(frame, probabilities=counts.to_numpy()).objective == want
    assert client.solve(frame, probabilities=counts[::-1]).objective == want
    assert client.solve(frame.assign(p=counts), probabilities="p").objective == want
    assert client.solve(iter([frame[:100], frame[100:]]), probabilities=counts).objective == want


def test_an_upload_does_not_copy_the_table(client: tailopt.Client) -> None:
    table = np.random.default_rng(4).standard_normal((10, 600_000)).T
    tracemalloc.start()
    try:
        client.start(tailopt.SolveTask(), table).close()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < table.nbytes / 4


def test_an_iterator_stays_on_its_thread(client: tailopt.Client, returns: pd.DataFrame) -> None:
    database = sqlite3.connect(":memory:")
    returns.to_sql("returns", database, index=False)
    result = client.solve(pd.read_sql("select * from returns", database, chunksize=100))
    assert result.objective == pytest.approx(client.solve(returns).objective, rel=1e-12)


def test_a_failing_iterator_is_never_solved_in_part(client: tailopt.Client, returns: pd.DataFrame) -> None:
    def chunks() -> Iterator[pd.DataFrame]:
        yield returns
        raise OSError("the disk is gone")

    with pytest.raises(OSError, match="the disk is gone"):
        client.solve(chunks())
    before = {each.id for each in client.scenario_sets()}
    with pytest.raises(OSError, match="the disk is gone"):
        client.upload(chunks())
    assert {each.id for each in client.scenario_sets()} <= before


def test_the_servers_error_ends_an_endless_upload(client: tailopt.Client, returns: pd.DataFrame) -> None:
    def chunks() -> Iterator[pd.DataFrame]:
        yield returns
        spoilt = returns.copy()
        spoilt.iloc[7, 2] = np.nan
        for _ in range(100_000):
            yield spoilt
        pytest.fail("the upload went on")

    with pytest.raises(tailopt.InvalidArgumentError) as caught:
        client.solve(chunks())
    assert (caught.value.row, caught.value.column, caught.value.reason) == (507, "S2", "INVALID_INPUT")


ONES = np.ones((4, 2))


@pytest.mark.parametrize(
    ("table", "arguments", "complaint"),
    [
        (pd.DataFrame({"date": ["a"], "x": [1.0]}), {}, "'date' holds"),
        (pd.DataFrame({"x": pd.array([1, None], "Int64"), "y": [1.0, 2.0]}), {}, "row 1"),
        (np.ma.masked_equal([[1.0, 2.0], [3.0, 4.0]], 3), {}, "row 1"),
        (ONES * 1j, {}, "not real numbers"),
        (np.ones((2, 2, 2)), {}, "3 dimensions"),
        ([[1, 2], [3]], {}, "not a table of numbers"),
        (np.ones((0, 2)), {}, "no (rows|scenarios)"),
        (iter([]), {}, "empty"),
        (iter([ONES, np.ones((1, 3))]), {}, "row 4 has 3 columns"),
        (iter([pd.DataFrame({"a": [1]}), pd.DataFrame({"b": [1]})]), {}, "no column 'a'"),
        (ONES, {"names": ["a"]}, "2 columns for 1 names"),
        (ONES, {"names": ["a", "a"]}, "repeat|twice"),
        (ONES, {"probabilities": [1, 1]}, "2 for 4 scenarios"),
        (iter([ONES]), {"probabilities": [1] * 5}, "5 for 4 scenarios"),
        (pd.DataFrame(ONES), {"probabilities": pd.Series([1] * 4, [1, 2, 3, 4])}, "another index"),
        (ONES, {"problem": {"bugdet": (1, 1)}}, "problem.bugdet: unknown key; did you mean 'budget'"),
        (ONES, {"problem": {"risk": {"measure": "cvarr"}}}, "did you mean 'cvar'"),
        (ONES, {"problem": {"current": [0.5, 0.5]}}, "matched by name"),
        (ONES, {"problem": {"current": pd.Series([1, 2], ["x0", "x0"])}}, "'x0' is repeated"),
        (ONES, {"problem": {"max_positions": 1.5}}, "problem.max_positions"),
        (ONES, {"problem": {"risk": {"deviation": "no"}}}, "True or False"),
        (ONES, {"problem": tailopt.hedge("x7")}, "x7"),
        (ONES, {"problem": tailopt.long_only("expectile", 0.3)}, "not convex"),
        (ONES, {"time_limt": 3}, "did you mean 'time_limit'"),
    ],
)
def test_bad_input_is_named(client: tailopt.Client, table: Any, arguments: Any, complaint: str) -> None:
    with pytest.raises(tailopt.InvalidArgumentError, match=complaint):
        client.solve(table, **arguments)
