"""tailopt.spark on two local cores: its passes, the rows that they send, and their cost beside Spark's own.

The Parquet files are kept in TMPDIR, 8 GB of them. Running this module only writes them.
TAILOPT_SPARK_ROWS sets another size, for a trial.
"""

import importlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import tailopt
from harness.results import Results
from harness.sections import Section
from harness.tables import NOT_MEASURED, duration, table
from harness.targets import Target, known, largest, rounded

_ROWS, _COLUMNS = int(os.environ.get("TAILOPT_SPARK_ROWS", 20_000_000)), 50
_FILES, _GROUPS, _CORES = 40, 10, 2
_FULL, _TENTH = "Spark/full/", "Spark/tenth/"
_PROBLEMS = {"long only": tailopt.long_only("cvar", 0.99), "free hedge": tailopt.hedge("x0", "cvar", 0.99)}
_MOST_PASSES = 8


def _files() -> list[str]:
    """Student-t returns, as in the other sections."""
    arrow, parquet = importlib.import_module("pyarrow"), importlib.import_module("pyarrow.parquet")
    folder = Path(tempfile.gettempdir()) / f"tailopt-spark-{_ROWS}x{_COLUMNS}"
    paths = [str(folder / f"{k:02}.parquet") for k in range(_FILES)]
    if (folder / "_SUCCESS").exists():
        return paths
    folder.mkdir(exist_ok=True)
    schema = arrow.schema((f"x{j}", arrow.float64()) for j in range(_COLUMNS))
    command = [os.environ["TAILOPT_BINARY"], "simulate", "--quiet", "--format=npy"]
    with subprocess.Popen(
        [*command, f"--rows={_ROWS}", f"--instruments={_COLUMNS}"], stdout=subprocess.PIPE
    ) as source:
        assert source.stdout is not None
        np.lib.format.read_magic(source.stdout)
        np.lib.format.read_array_header_1_0(source.stdout)
        for path in paths:
            with parquet.ParquetWriter(path, schema, compression="none", use_dictionary=False) as file:
                for _ in range(_GROUPS):
                    rows = np.frombuffer(source.stdout.read(8 * _COLUMNS * (_ROWS // _FILES // _GROUPS)))
                    file.write_table(arrow.table(list(rows.reshape(-1, _COLUMNS).T.copy()), schema=schema))
    if source.returncode:
        raise RuntimeError("the scenarios were not all written")
    (folder / "_SUCCESS").touch()
    return paths


def _measure(results: Results) -> None:
    paths = _files()
    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.extraJavaOptions": "-XX:+UseParallelGC",
        "spark.sql.execution.arrow.maxBytesPerBatch": str(2**31 - 1),
    }
    builder = importlib.import_module("pyspark.sql").SparkSession.builder
    with builder.master(f"local[{_CORES}]").config(map=settings).getOrCreate() as spark:
        _solve(spark.read.parquet(paths[0]), _PROBLEMS["long only"])  # Pays for the workers and the compiler.
        for prefix, files in (_TENTH, paths[: _FILES // 10]), (_FULL, paths):
            frame = spark.read.parquet(*files)
            solves = {name: _solve(frame, problem) for name, problem in _PROBLEMS.items()}
            started = time.perf_counter()  # Last, so that it gains most from a warm JVM.
            frame.mapInArrow(lambda batches: (b for b in batches if False), "summary binary").collect()
            nothing = time.perf_counter() - started
            for name, figures in solves.items():
                figures |= {"nothing": nothing, "ratio": figures["pass"] / nothing}
                results.figures[prefix + name] = figures
                print(f"  {name}: {figures}", flush=True)


def _solve(frame: Any, problem: tailopt.Problem) -> dict[str, float]:
    """Every job counts as a pass, even the count. Every row or group that a task sends counts, each time."""
    spark, source = (
        importlib.import_module("tailopt.spark"),
        importlib.import_module("tailopt.spark._frame").Frame,
    )
    scan, seconds, sent = source.scan, [], []

    def metered(*arguments: Any) -> Iterator[Any]:
        started = time.perf_counter()
        for part in scan(*arguments):
            sent.append(len(part.singles.row) + len(part.cells.key))
            yield part
        seconds.append(time.perf_counter() - started)

    with (
        mock.patch.object(source, "scan", metered),
        mock.patch.object(source, "_collect", autospec=True, side_effect=source._collect) as jobs,
    ):
        result = spark.solve(frame, problem)
    if result.status != "optimal":
        raise RuntimeError(f"the status is {result.status}")
    return {
        "rows": result.row_count,
        "passes": jobs.call_count,
        "sent": 100 * sum(sent) / result.row_count,
        "pass": statistics.mean(seconds),
        "wait": result.solve_seconds,
    }


def _growth(results: Results) -> float:
    def wait(prefix: str) -> float:
        return sum(known(results.figures.get(prefix + name, {}).get("wait")) for name in _PROBLEMS)

    return wait(_FULL) / wait(_TENTH)


def _table(results: Results) -> str:
    rows = [
        [
            f"{found['rows']:,.0f} × {_COLUMNS}, {name}",
            f"{found['passes']:.0f}",
            f"{rounded(found['sent'])}%",
            *(duration(found[figure]) for figure in ("pass", "nothing", "wait")),
        ]
        for prefix in (_TENTH, _FULL)
        for name in _PROBLEMS
        if (found := results.figures.get(prefix + name))
    ]
    header = [
        "Least CVaR at 0.99",
        "Passes",
        "Rows sent",
        "A pass",
        "A `mapInArrow` that does nothing",
        "The solve",
    ]
    return table(header, rows) if rows else NOT_MEASURED.capitalize() + "."


def _billion(results: Results) -> str:
    measured = [found for name in _PROBLEMS if (found := results.figures.get(_FULL + name))]
    if not measured:
        return NOT_MEASURED.capitalize() + "."
    rate = min(found["rows"] * _COLUMNS / found["pass"] / _CORES for found in measured)
    seconds = 1e9 * 100 / rate
    rows = [
        [f"{cores:,}", duration(seconds / cores), f"{rounded(_MOST_PASSES * seconds / cores / 60)} min"]
        for cores in (32, 256, 1024)
    ]
    return (
        f"A core passed over {rounded(rate / 1e6)} million values a second. At that rate a pass takes "
        f"{rounded(seconds / 3600)} core-hours, and {_MOST_PASSES} passes take "
        f"{rounded(_MOST_PASSES * seconds / 3600)}.\n\n"
        + table(["Cores", "A pass", f"{_MOST_PASSES} passes"], rows)
    )


_WORK = "Spark, 20,000,000 × 50, long only and a free hedge"
_worst = partial(largest, _FULL)

SECTIONS = [
    Section(
        "spark",
        measure=_measure,
        targets=[
            Target(f"{_WORK}: the more passes", _worst("passes"), " passes", at_most=_MOST_PASSES),
            Target(f"{_WORK}: the more rows sent", _worst("sent"), "% of the rows", at_most=2),
            Target(
                f"{_WORK}: the dearer pass", _worst("ratio"), "× a `mapInArrow` that does nothing", at_most=2
            ),
            Target(f"{_WORK}: both solves", _growth, "× those of a tenth of the rows", at_most=12),
        ],
        blocks={"spark": _table, "spark-billion": _billion},
        rank=90,
    )
]

if __name__ == "__main__":
    print(Path(_files()[0]).parent)
