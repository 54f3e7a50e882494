"""tailopt.spark on real Spark. test_spark_method.py has the mathematics, which needs no Spark."""

import decimal
import functools
import os
import signal
import threading
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyspark.sql import DataFrame, SparkSession, functions
from rig import Server, market
from spark_rig import assert_agrees, few_rows, random_case, session

import tailopt
import tailopt.spark

pytestmark = pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas")

FIRST = int(os.environ.get("TAILOPT_SOAK_FROM", 0))
COUNT = max(int(os.environ.get("TAILOPT_SOAK_SPARK", 0)) // 20, 3)
CVAR = tailopt.long_only("cvar", 0.9)


@pytest.fixture(scope="module")
def spark(tmp_path_factory: pytest.TempPathFactory) -> Iterator[SparkSession]:
    interrupt = signal.getsignal(signal.SIGINT)
    quick = {"spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}
    with session("local[2]", tmp_path_factory.mktemp("spark"), **quick) as started, few_rows(1000):
        yield started
    signal.signal(signal.SIGINT, interrupt)  # Spark leaves its own handler behind.


def distributed(spark: SparkSession, frame: pd.DataFrame) -> DataFrame:
    return spark.createDataFrame(pa.Table.from_pandas(frame, preserve_index=False))


@pytest.mark.parametrize("seed", range(FIRST + 100, FIRST + 100 + COUNT))
def test_random_problems_agree_with_solve(spark: SparkSession, client: tailopt.Client, seed: int) -> None:
    frame, weights, problem = random_case(client, seed)
    rows = distributed(spark, frame)
    solve = functools.partial(tailopt.spark.solve, rows, problem, probabilities=weights, client=client)
    assert_agrees(client, frame, weights, problem, solve)


def test_an_array_column_in_skewed_partitions_on_a_shared_server(spark: SparkSession, server: Server) -> None:
    frame = market(5000, 3).astype(np.float32).reset_index(drop=True)
    frame = frame.iloc[np.argsort(frame.sum(axis=1).to_numpy())].reset_index(drop=True)
    arrays = distributed(spark, frame.assign(n=frame.index)).select(
        "n", functions.array(*frame).alias("gains")
    )
    parts = [arrays.where(chosen).coalesce(1).drop("n") for chosen in ("n < 7", "n + n < 0", "n >= 7")]
    with tailopt.Client(server.start()) as shared:
        skewed = functools.reduce(lambda one, other: one.union(other), parts)
        found = tailopt.spark.solve(skewed, CVAR, names=list(frame), client=shared)
        wanted = shared.solve(frame, CVAR)
    assert found.objective == pytest.approx(wanted.objective, rel=2e-7)
    assert (list(found.positions.index), list(found.tail.row)) == (list(frame), list(wanted.tail.row))


def test_evaluate_reads_a_frame_as_any_other(spark: SparkSession) -> None:
    frame = market(3000, 2).rename(columns={"S0": "BRK.B", "S1": "brk.b"}).reset_index(names="date")
    frame["scenario"], frame["ticks"] = frame.index + 1, frame.index % 7 - 3
    frame["cents"] = [decimal.Decimal(k % 11 - 5) / 100 for k in frame.index]
    positions = {"BRK.B": 1, "brk.b": -0.5, "ticks": 0.001, "cents": 0.1}
    with pytest.warns(tailopt.DataWarning, match="'(scenario|date)' holds"):
        found = tailopt.spark.evaluate(distributed(spark, frame), positions)
    wanted = tailopt.evaluate(frame[list(positions)].astype(float), positions)
    assert found.risk == pytest.approx(wanted.risk, rel=1e-12)
    pd.testing.assert_frame_equal(found.levels, wanted.levels, rtol=1e-9)


def test_bad_frames_are_named(spark: SparkSession, client: tailopt.Client) -> None:
    gaps = spark.range(9).selectExpr("id / 9 AS A", "IF(id = 6, NULL, 1 - id / 5) AS B")
    arrays = gaps.selectExpr("array(A, B) AS gains")
    ragged = gaps.selectExpr("IF(B IS NULL, array(A), array(A, B)) AS gains")
    for frame, options, words in [
        (gaps, {}, "row 6, column 'B': the value is null"),
        (arrays, {}, "row 6, column 'x1' of the array 'gains': the value is null"),
        (ragged, {"names": ["A", "B"]}, "row 6, column 'gains': the array has 1 values"),
        (gaps.selectExpr("A", "'word' AS C"), {}, "column 'C' holds string"),
        (gaps, {"probabilities": "a"}, "no column is named 'a'"),
        (gaps, {"driver_rows": 0}, "driver_rows"),
        (gaps.limit(0), {}, "no scenarios"),
        (pd.DataFrame(), {}, "expected a Spark DataFrame"),
    ]:
        with pytest.raises(tailopt.InvalidArgumentError, match=words):
            tailopt.spark.solve(frame, CVAR, client=client, **options)


def test_a_random_frame_is_refused(spark: SparkSession, client: tailopt.Client) -> None:
    frame = spark.range(500).selectExpr("rand() - 0.4 AS A", "randn() AS B")
    with pytest.raises(tailopt.InvalidArgumentError, match="may change between passes"):
        tailopt.spark.solve(frame, CVAR, client=client)
    assert tailopt.spark.solve(frame.cache(), CVAR, client=client).status == "optimal"

    unannounced = functions.udf(lambda _: np.random.default_rng().random(), "double")
    with pytest.raises(tailopt.InvalidArgumentError, match="changed between two passes"):
        tailopt.spark.solve(frame.withColumn("B", unannounced("B")), CVAR, client=client)


@pytest.mark.parametrize("how", ["time limit", "StopIteration", "error", "Ctrl-C"])
def test_stopping_cancels_the_job(spark: SparkSession, client: tailopt.Client, how: str) -> None:
    """A pass over this frame would take hours. Its count takes no time, since that reads no column."""
    slow = functions.udf(lambda _: time.sleep(10) or 1.0, "double")
    frame = spark.range(1000, numPartitions=1).select(slow("id").alias("A"))
    tracker = spark.sparkContext.statusTracker()
    before, running = set(tracker.getJobIdsForGroup()), []

    def progress(_: tailopt.Progress) -> None:
        jobs = set(tracker.getJobIdsForGroup()) - before
        if how != "time limit" and len(jobs) > 1 and tracker.getActiveJobsIds() and not running:
            running.append(True)
            if how == "Ctrl-C":
                threading.Thread(target=os.kill, args=(os.getpid(), signal.SIGINT)).start()
            else:
                raise StopIteration if how == "StopIteration" else ZeroDivisionError

    solve = functools.partial(
        tailopt.spark.solve, frame, CVAR, client=client, progress=progress, time_limit=60
    )
    if how == "error":
        with pytest.raises(ZeroDivisionError):
            solve()
    elif how == "Ctrl-C":
        with pytest.warns(RuntimeWarning, match="interrupted"):
            assert solve().stopped_by == "requested"
    else:
        found = solve(time_limit=1 if how == "time limit" else 60)
        wanted = "time_limit" if how == "time limit" else "requested"
        assert (found.status, found.stopped_by) == ("no_solution", wanted)
    deadline = time.monotonic() + 30
    while tracker.getActiveJobsIds() and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not tracker.getActiveJobsIds()
