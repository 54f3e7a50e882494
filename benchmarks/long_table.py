"""Times a long Parquet table from file to answer, beside pandas reading and pivoting it.

Each contender is a process of its own, whose peak memory the kernel reports. That of tailopt includes
its server, which holds the set and computes the answer.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ORDERS = ("scenario", "instrument", "shuffled")
LEVEL = 0.99

# The imports and the check of the answer are not timed.
PANDAS = f"""
import sys, time, numpy, pandas, pyarrow.parquet
start = time.perf_counter()
wide = pandas.read_parquet(sys.argv[1]).pivot(index="time", columns="ticker", values="pnl")
seconds = time.perf_counter() - start
losses = numpy.sort(-(wide["T0"] + 2 * wide["T1"]).to_numpy())
var = losses[int({LEVEL} * len(losses))]
print(seconds, var + numpy.maximum(losses - var, 0).mean() / (1 - {LEVEL}))
"""


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str


def write(path: Path, scenarios: int, instruments: int, order: str) -> None:
    """Write the table as pandas would, with pyarrow's defaults."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    random, count = np.random.default_rng(1), scenarios * instruments
    cells = random.permutation(count) if order == "shuffled" else np.arange(count)
    tickers = pa.array([f"T{j}" for j in range(instruments)])
    schema = pa.schema({"time": pa.timestamp("us"), "ticker": pa.string(), "pnl": pa.float64()})
    with pq.ParquetWriter(path.with_suffix(".part"), schema) as writer:
        for first in range(0, count, 1 << 20):
            some = cells[first : first + (1 << 20)]
            row, column = np.divmod(some, instruments)
            if order == "instrument":
                column, row = np.divmod(some, scenarios)
            times = np.datetime64("2020-01-01", "us") + row.astype("timedelta64[m]")
            writer.write_table(
                pa.table([times, tickers.take(column), random.normal(size=len(some))], schema=schema)
            )
    path.with_suffix(".part").rename(path)


def table(folder: Path, scenarios: int, instruments: int, order: str) -> Path:
    path = folder / f"long-{scenarios}x{instruments}-{order}.parquet"
    if not path.exists():
        # A child starts with its parent's peak memory, so this process must stay small.
        writer = multiprocessing.Process(target=write, args=(path, scenarios, instruments, order))
        writer.start()
        writer.join()
    with path.open("rb") as file:  # Both contenders find it in the page cache.
        while file.read(1 << 20):
            pass
    return path


def run(*command: str | Path) -> Run:
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        if child.returncode:
            sys.exit(f"{command[0]} ended with status {child.returncode}")
        output.seek(0)
        unit = 1 if sys.platform == "darwin" else 1024
        return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6, output.read())


def ours(path: Path) -> Run:
    flags = f"--long time,ticker,pnl --position T0=1 --position T1=2 --measure cvar --level {LEVEL} --json -q"
    return run(os.environ.get("TAILOPT_BINARY", "tailopt"), "evaluate", path, *flags.split())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=50_000_000)
    parser.add_argument("--instruments", type=int, default=100)
    parser.add_argument("--orders", nargs="+", choices=ORDERS, default=ORDERS, help="how the rows are sorted")
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir()), help="keeps the tables")
    parser.add_argument("--write-only", action="store_true", help="only write the tables")
    asked = parser.parse_args()
    scenarios = asked.cells // asked.instruments
    allowed = 1.5 * 8 * scenarios * asked.instruments / 1e6 + 200
    print(f"{scenarios:,} scenarios of {asked.instruments} instruments; {allowed:.0f} MB are allowed\n")
    print("| Rows by | tailopt, s | CPU, s | pandas, s | Ratio | tailopt, MB | pandas, MB | Over a tenth |")
    print("|---|---|---|---|---|---|---|---|")
    for order in asked.orders:
        tenth, whole = (
            table(asked.folder, n, asked.instruments, order) for n in (scenarios // 10, scenarios)
        )
        if asked.write_only:
            continue
        small, large, theirs = ours(tenth), ours(whole), run(sys.executable, "-c", PANDAS, whole)
        seconds, risk = map(float, theirs.output.split())
        if not abs((got := json.loads(large.output)["risk"]) - risk) <= 1e-9 * abs(risk):
            sys.exit(f"the CVaR is {got} here and {risk} through pandas")
        print(
            f"| {order} | {large.seconds:.2f} | {large.cpu_seconds:.2f} | {seconds:.2f} "
            f"| {seconds / large.seconds:.1f} | {large.megabytes:.0f} | {theirs.megabytes:.0f} "
            f"| {large.seconds / small.seconds:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
