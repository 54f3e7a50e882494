"""A set far larger than the driver, on two executor processes, one of which is killed."""

import os
import re
import signal
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyspark
import pytest
from rig import Server
from spark_rig import session

import tailopt
import tailopt.spark

pytestmark = [
    pytest.mark.skipif("TAILOPT_SOAK_SPARK" not in os.environ, reason="it takes minutes: make soak-spark"),
    pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas"),
]

FILES, BLOCKS, ROWS, COLUMNS = 12, 20, 50_000, 50


def write(folder: Path) -> list[Path]:
    """Student-t returns with a common factor, a little at a time."""
    random, schema = np.random.default_rng(1), pa.schema((f"S{j}", pa.float64()) for j in range(COLUMNS))
    loadings = random.uniform(0.2, 1, (COLUMNS, 1))
    paths = [folder / f"{k:02}.parquet" for k in range(FILES)]
    for path in paths:
        with pq.ParquetWriter(path, schema, compression="none", use_dictionary=False) as file:
            for _ in range(BLOCKS):
                normal = random.normal(size=(COLUMNS, ROWS)) + loadings * random.normal(size=ROWS)
                file.write_table(
                    pa.table(list(0.01 * normal / np.sqrt(random.chisquare(5, ROWS) / 5)), schema=schema)
                )
    return paths


def read(paths: list[Path]) -> Iterator[pd.DataFrame]:
    return (pd.read_parquet(path) for path in paths)


def executors(driver: int) -> list[int]:
    """The workers of a local cluster are threads of the driver's JVM, so the executors are its children."""
    command = ["pgrep", "--parent", str(driver), "--full", "ExecutorBackend"]
    return [int(pid) for pid in subprocess.check_output(command).split()]


def peak_bytes(pid: int) -> int:
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0])


def test_a_large_set_solves_though_an_executor_is_killed(
    tmp_path: Path, server: Server, monkeypatch: pytest.MonkeyPatch, request: pytest.FixtureRequest
) -> None:
    data, home = tmp_path / "scenarios", tmp_path / "home"
    data.mkdir()
    paths = write(data)
    request.addfinalizer(lambda: [path.unlink() for path in paths])
    size = sum(path.stat().st_size for path in paths)
    home.mkdir()  # Workers write under Spark's home, so they get one of their own.
    for entry in Path(pyspark.__file__).parent.iterdir():
        (home / entry.name).symlink_to(entry)
    monkeypatch.setenv("SPARK_HOME", str(home))
    monkeypatch.setenv("SPARK_SCALA_VERSION", "2.13")
    settings = {
        "spark.driver.memory": "480m",
        "spark.driver.extraJavaOptions": "-XX:+UseSerialGC -XX:TieredStopAtLevel=1 -Xmn32m",
        "spark.sql.execution.arrow.maxBytesPerBatch": str(2**31 - 1),
    }
    problem, events, killed = tailopt.hedge("S0", "cvar", 0.99), [], []

    with (
        session("local-cluster[2,1,1024]", tmp_path, **settings) as spark,
        tailopt.Client(server.start("--max-memory-bytes", "256MiB")) as client,
    ):
        driver, tracker = spark.sparkContext._gateway.proc.pid, spark.sparkContext.statusTracker()

        def progress(event: tailopt.Progress) -> None:
            events.append(event)
            stages = [tracker.getStageInfo(stage) for stage in tracker.getActiveStageIds()]
            if (
                event.iteration
                and not killed
                and any(s.numCompletedTasks and s.numActiveTasks == 2 for s in stages)
            ):
                first, _ = executors(driver)
                os.kill(first, signal.SIGKILL)
                killed.extend(stage.stageId for stage in stages)

        found = tailopt.spark.solve(spark.read.parquet(str(data)), problem, client=client, progress=progress)
        assert sum(tracker.getStageInfo(stage).numFailedTasks for stage in killed) > 0
        peaks = [peak_bytes(pid) for pid in (driver, os.getpid(), server.pid)]
    print(f"\nMiB of Parquet: {size >> 20}; of the JVM, Python and the server: {[p >> 20 for p in peaks]}")
    assert size >= 4 * sum(peaks)

    with tailopt.Client() as roomy:
        wanted = roomy.solve(read(paths), problem)
    print(found, wanted, sep="\n")
    assert (found.status, found.row_count) == ("optimal", FILES * BLOCKS * ROWS)
    assert found.objective == pytest.approx(wanted.objective, rel=1e-7)
    assert max(event.lower_bound or 0 for event in events) <= wanted.upper_bound * (1 + 1e-12)
    assert min(event.upper_bound or 1 for event in events) >= wanted.lower_bound * (1 - 1e-12)
