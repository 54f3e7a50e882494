"""A million scenarios of every kind, in seconds and in passes. The README's first figures."""

from harness.golang import GoBenchmark
from harness.results import Results
from harness.sections import Race, Section
from harness.tables import NOT_MEASURED, duration, in_solver, table, waited
from harness.targets import Target, UnknownError, known, ours, rounded
from harness.workloads import MILLION, Data, Shape, Task, market

_CASES: list[tuple[Data, Shape]] = [
    (market(MILLION, 101), "long only"),
    (market(MILLION, 101), "hedge"),
    (market(MILLION, 101), "constrained hedge"),
    (Data("option book", MILLION, 121), "hedge"),
    (Data("Student-t(2.5)", MILLION, 101), "hedge"),
    (Data("skewed", MILLION, 101), "long only"),
    (Data("default losses", MILLION, 101), "long only"),
    (Data("uneven probabilities", MILLION, 101), "hedge"),
    (Data("rows sorted by loss", MILLION, 101), "long only"),
]
_PAIRS = [(Task(data, shape, "expectile", 0.99), Task(data, shape, "cvar", 0.99)) for data, shape in _CASES]
_TASKS = [task for pair in _PAIRS for task in pair]
_PLAIN = _TASKS[:4]


def _passes(results: Results, task: Task) -> float:
    """The solver's time over that of one product with a vector: NumPy's or ours, whichever is faster."""
    record = ours(results, task)
    own = known(results.figures.get(f"Product/{task.data.columns}", {}).get("best-s"))
    return known(record.solve_seconds) / min(known(record.pass_seconds), own)


def _memory(results: Results) -> float:
    return (max(known(ours(results, task).peak_bytes) for task in _PLAIN) - 150e6) / _PLAIN[0].data.size


def _table(results: Results) -> str:
    def cells(task: Task) -> list[str]:
        try:
            passes = rounded(_passes(results, task))
        except UnknownError:
            passes = ""
        return [in_solver(results.get(task)), passes, waited(results.get(task))]

    header = ["Scenarios", "Problem", "Expectile", "Passes", "Wait", "CVaR", "Passes", "Wait"]
    return table(header, ([a.data.kind, a.shape, *cells(a), *cells(b)] for a, b in _PAIRS))


def _range(results: Results) -> str:
    try:
        records = [ours(results, task) for task in _TASKS]
        solves, waits = [known(r.solve_seconds) for r in records], [known(r.seconds) for r in records]
    except UnknownError:
        return NOT_MEASURED
    text = (
        f"- **A million scenarios** of 101 to 121 instruments: over {len(_TASKS)} workloads, from stocks and "
        f"option books to loan defaults, the least expectile or CVaR takes {duration(min(solves))} to "
        f"{duration(max(solves))} in the solver. A Python caller waits {duration(min(waits))} to "
        f"{duration(max(waits))}, upload included."
    )
    try:
        passes = [_passes(results, task) for task in _TASKS]
    except UnknownError:
        return text
    span = f"{rounded(min(passes))} to {rounded(max(passes))}"
    return f"{text} The solver's part is that of {span} products of the matrix with a vector."


SECTIONS = [
    Section(
        "million",
        races=[Race(task) for task in _TASKS],
        benchmarks=[GoBenchmark("./benchmarks", "Product", "9x")],
        targets=[
            Target(
                "1,000,000 × 101 Student-t(5), long only and hedge: the slowest",
                lambda results: max(_passes(results, task) for task in _PLAIN),
                " passes",
                at_most=15,
            ),
            Target("Peak memory, 1,000,000 × 101", _memory, "× the matrix + 150 MB", at_most=1.3),
            Target(
                "1,000,000 scenarios of any kind: the slowest",
                lambda results: max(_passes(results, task) for task in _TASKS),
                " passes",
                at_most=45,
            ),
        ],
        blocks={"million": _table, "million-range": _range},
        rank=10,
    )
]
