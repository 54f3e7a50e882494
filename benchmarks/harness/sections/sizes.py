"""How the time grows with the rows and the columns."""

from harness.results import Results
from harness.sections import Race, Section
from harness.tables import in_solver, table, waited
from harness.targets import Target, known, largest, ours
from harness.workloads import MILLION, Data, Shape, Task, market

SHAPES: tuple[Shape, ...] = ("long only", "hedge")
BY_ROWS = [market(rows, 101) for rows in (10_000, 100_000, MILLION, 10 * MILLION)]
BY_COLUMNS = [market(200_000, columns) for columns in (25, 50, 100, 200, 500)]

# Table 7 of Jakobsons (2016).
_LEVELS = (0.99, 0.999, 0.9999)
_ROWS = (10_000, 30_000, 100_000, 300_000, MILLION)
_COLUMNS = (3, 5, 10, 25, 50, 101)


def least_expectile(data: Data, shape: Shape) -> Task:
    return Task(data, shape, "expectile", 0.99)


def _races(matrices: list[Data]) -> list[Race]:
    return [Race(least_expectile(data, shape)) for data in matrices for shape in SHAPES]


def _table(results: Results) -> str:
    rows = []
    for data in BY_ROWS + BY_COLUMNS:
        rows.append([f"{data.rows:,}", f"{data.columns:,}"])
        for shape in SHAPES:
            record = results.get(least_expectile(data, shape))
            rows[-1] += [in_solver(record), waited(record)]
    return table(["Scenarios", "Instruments", "Long only", "Wait", "Hedge", "Wait"], rows)


def _tenfold(results: Results) -> None:
    """Keeps the ratios of this run, since another section may time the smaller size again."""
    pairs = [[ours(results, least_expectile(data, shape)) for data in BY_ROWS[-2:]] for shape in SHAPES]
    results.figures["Tenfold"] = {
        "times": max(known(large.solve_seconds) / known(small.solve_seconds) for small, large in pairs),
        "of-matrix": (max(known(large.peak_bytes) for _, large in pairs) - 150e6) / BY_ROWS[-1].size,
    }


def _grid_task(level: float, rows: int, columns: int) -> Task:
    return Task(Data("Student-t(5) of zero mean", rows, columns), "long only", "expectile", level)


def _grid(results: Results) -> str:
    rows = (
        [str(level), str(columns), *(in_solver(results.get(_grid_task(level, n, columns))) for n in _ROWS)]
        for level in _LEVELS
        for columns in _COLUMNS
    )
    return table(["Level", "Columns", *(f"{count:,} rows" for count in _ROWS)], rows)


SECTIONS = [
    Section("sizes", races=_races(BY_ROWS[:-2] + BY_COLUMNS), blocks={"sizes": _table}, rank=11),
    Section(
        "ten-million",
        races=_races(BY_ROWS[-2:]),
        measure=_tenfold,
        targets=[
            Target("10,000,000 × 101", largest("Tenfold", "times"), "× the time of 1,000,000", at_most=11),
            Target(
                "Peak memory, 10,000,000 × 101",
                largest("Tenfold", "of-matrix"),
                "× the matrix + 150 MB",
                at_most=1.15,
            ),
        ],
        rank=12,
    ),
    Section(
        "grid",
        races=[Race(_grid_task(level, n, d)) for n in _ROWS for d in _COLUMNS for level in _LEVELS],
        blocks={"grid": _grid},
        rank=90,
    ),
]
