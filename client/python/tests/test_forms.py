"""Sparse and single-precision scenarios, offsets, and the labels of stored sets."""

import pickle
from typing import Any

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from rig import market

import tailopt

PROBLEM = tailopt.long_only("cvar", 0.9)


def claims(rows: int, columns: int = 8) -> tuple[Any, Any]:
    random = np.random.default_rng(rows)
    losses = random.random((rows, columns), np.float32) * (random.random((rows, columns)) < 0.3)
    return -losses.astype(np.float64), random.uniform(0.1, 0.2, columns)


@pytest.mark.parametrize("rows", [300, 50_000])
def test_every_sparse_form_gives_the_answer_of_the_dense_gains(client: tailopt.Client, rows: int) -> None:
    values, premiums = claims(rows)
    weights = np.linspace(1, 2, rows)
    want = client.solve(values + premiums, PROBLEM, probabilities=weights).objective
    rows_of = scipy.sparse.csr_array(values)
    for table in (
        rows_of,
        scipy.sparse.csc_matrix(values, dtype=np.float32),
        scipy.sparse.coo_array(values),
        (rows_of[start : start + 170] for start in range(0, rows, 170)),
        values.astype(np.float32),
    ):
        got = client.solve(tailopt.with_offsets(table, premiums), PROBLEM, probabilities=weights)
        assert got.status == "optimal"
        assert got.objective == pytest.approx(want, rel=1e-6)

    stored = client.upload(tailopt.with_offsets(rows_of, premiums), probabilities=weights)
    assert (stored.sparse, stored.value_count, list(stored.offsets)) == (True, rows_of.nnz, list(premiums))
    assert client.solve(stored.id, PROBLEM).objective == pytest.approx(want, rel=1e-6)


def test_repeated_entries_add_up_and_the_callers_matrix_stays(client: tailopt.Client) -> None:
    table = scipy.sparse.csr_array(([1.0, 2.0, 4.0], [1, 0, 1], [0, 3, 3]), shape=(2, 2))
    described = client.describe(tailopt.with_offsets(table, {"b": 10}), names=["a", "b"])
    assert [column.mean for column in described.proto.columns] == [1, 12.5]
    assert table.indices.tolist() == [1, 0, 1]


def test_singles_are_stored_in_half_the_space(client: tailopt.Client) -> None:
    values = market(2000, 10).to_numpy()
    doubles, singles = client.upload(values), client.upload(values.astype(np.float32))
    assert (doubles.single_precision, singles.single_precision) == (False, True)
    assert singles.size_bytes < 0.51 * doubles.size_bytes


@pytest.mark.parametrize(
    ("table", "says"),
    [
        (tailopt.with_offsets(np.ones((2, 2)), [1]), "one for each of the 2"),
        (tailopt.with_offsets(np.ones((2, 2)), {"x7": 1}), "no column is named 'x7'"),
        (tailopt.with_offsets(np.ones((2, 2)), [1, np.nan]), 'column "x1".*NaN'),
        (scipy.sparse.csr_array([[0, 1], [np.inf, 0]]), 'row 1, column "x0".*infinite'),
        (scipy.sparse.csr_array([[1j]]), "not real numbers"),
        ([scipy.sparse.csr_array([[1.0]]), np.ones((1, 1))], "either every chunk is sparse"),
    ],
)
def test_bad_forms_are_refused(client: tailopt.Client, table: Any, says: str) -> None:
    with pytest.raises(tailopt.InvalidArgumentError, match=says):
        client.solve(table, PROBLEM)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-01-01", periods=200),
        pd.date_range("2020-01-01", periods=60_000, freq="h"),
        pd.Index(np.arange(1800, 2000)),
        pd.Index([f"événement {i}" for i in range(200)]),
    ],
    ids=["days", "hours", "years", "texts"],
)
def test_results_on_a_set_named_by_id_have_its_labels(client: tailopt.Client, index: "pd.Index[Any]") -> None:
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(len(index), 2)), index)
    want = client.solve(frame, PROBLEM).tail.index.tolist()
    set_id = client.upload(frame).id
    result = client.solve(set_id, PROBLEM)
    assert result.tail.index.tolist() == want
    assert pickle.loads(pickle.dumps(result._labels)).index.tolist() == index.tolist()
    job = client.submit(tailopt.SolveTask(PROBLEM), set_id)
    assert client.job(job.id).result().tail.index.tolist() == want
