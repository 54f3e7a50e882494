"""The Python side of the upload benchmark: FORM ADDRESS ROWS COLUMNS."""

import sys
import time

import numpy as np
import pandas as pd

import tailopt


def main(form: str, address: str, rows: int, columns: int) -> None:
    random = np.random.default_rng(0)
    table: pd.DataFrame | np.ndarray
    if form == "rows":
        table = random.random((rows, columns))
    else:  # Column by column, as pandas stores a frame.
        table = pd.DataFrame(
            random.random((columns, rows)).T, columns=[f"x{j}" for j in range(columns)], copy=False
        )
    print("ready", flush=True)
    sys.stdin.readline()
    with tailopt.Client(address) as client:
        problem = tailopt.hedge("x0", "cvar")
        print(client.solve(np.eye(2), problem).solve_seconds, flush=True)
        while sys.stdin.readline():
            began = time.perf_counter()
            result = client.solve(table, problem, time_limit=1e-6)
            assert result.row_count == rows
            print(time.perf_counter() - began - result.solve_seconds, flush=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
