"""tailopt.spark without Spark: the same passes, over Arrow batches in this process."""

import functools
import os
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pytest
from rig import ENDLESS, Server, market
from spark_rig import KINDS, Batches, assert_agrees, assert_figures, few_rows, random_case, scenarios

import tailopt
from tailopt.spark._mandate import Mandate
from tailopt.spark._rows import Rows

FIRST, COUNT = (
    int(os.environ.get(f"TAILOPT_SOAK_{key}", usual)) for key, usual in (("FROM", 0), ("SPARK", 16))
)
CVAR = tailopt.long_only("cvar", 0.95)
RISKS = [
    {"measure": "expectile", "level": 0.95},
    {"measure": "expectile", "level": 0.5},
    {"measure": "cvar", "level": 0.9, "deviation": True, "benchmark": {"S1": 0.5}},
    {"measure": "mixed_cvar", "levels": [0.8, 0.99], "weights": [0.25, 0.75], "instruments": ["S0", "S1"]},
    {"measure": "worst_case"},
    {"measure": "mad"},
    {"measure": "lower_partial_moment", "target": 0.004},
    {"measure": "lower_partial_moment", "target": -0.004, "deviation": True},
]


@pytest.fixture(autouse=True)
def _small_passes() -> Iterator[None]:
    with few_rows(800):
        yield


@pytest.fixture(scope="module")
def frame() -> pd.DataFrame:
    return market(8000, 4).reset_index(drop=True)


@pytest.fixture(scope="module")
def weighted(frame: pd.DataFrame) -> pd.DataFrame:
    random = np.random.default_rng(2)
    return frame.assign(p=random.lognormal(0, 1.5, len(frame)) * (random.random(len(frame)) > 0.1))


@pytest.mark.parametrize("seed", range(FIRST, FIRST + COUNT))
def test_random_problems_agree_with_solve(client: tailopt.Client, seed: int) -> None:
    frame, weights, problem = random_case(client, seed)
    solve = functools.partial(Batches(frame, weights).solve, client, problem)
    assert_agrees(client, frame, weights, problem, solve)


@pytest.mark.parametrize("risk", RISKS, ids=lambda risk: risk["measure"])
def test_every_figure_is_of_all_the_rows(
    client: tailopt.Client, weighted: pd.DataFrame, risk: tailopt.Risk
) -> None:
    problem = tailopt.long_only(
        risk=risk,
        bounds=(0.05, 0.45),
        current={"S0": 0.7, "S1": 0.3},
        cost_rate=0.0005,
        risk_limits=[{"risk": {"measure": "cvar", "level": 0.5, "instruments": ["S2"]}, "max": 0.0006}],
    )
    options = {"include_loss_histogram": True, "relative_gap": 1e-11}
    found = Batches(weighted, "p").solve(client, problem, **options)
    wanted = client.solve(weighted, problem, probabilities="p", **options)
    assert (found.status, found.warnings) == ("optimal", wanted.warnings)
    assert found.partition_size < len(weighted) / 2
    assert found.risk_before == pytest.approx(wanted.risk_before, rel=1e-12)
    pd.testing.assert_frame_equal(found.limits, wanted.limits, rtol=1e-5, atol=1e-8)

    same = assert_figures(client, weighted, "p", problem, found, 1e-14)
    pd.testing.assert_series_equal(found.risk_contributions, same.risk_contributions, rtol=1e-9, atol=1e-14)
    # Rows on the threshold can add equally much, and rounding then orders them.
    pd.testing.assert_frame_equal(found.tail.sort_index(), same.tail.sort_index(), rtol=1e-9, atol=1e-14)
    for side in "before", "after":
        ours, theirs = getattr(found.loss_histogram, side), getattr(wanted.loss_histogram, side)
        assert_same(ours.to_dict(), theirs.to_dict(), 1e-7)


def assert_same(found: Any, wanted: Any, tolerance: float, path: str = "") -> None:
    if isinstance(wanted, dict):
        assert found.keys() == wanted.keys(), path
        for key in wanted:
            assert_same(found[key], wanted[key], tolerance, f"{path}.{key}")
    elif isinstance(wanted, list):
        for k, (one, other) in enumerate(zip(found, wanted, strict=True)):
            assert_same(one, other, tolerance, f"{path}[{k}]")
    elif isinstance(wanted, float):
        assert found == pytest.approx(wanted, rel=tolerance, abs=tolerance / 1000), path
    else:
        assert found == wanted, path


@pytest.mark.parametrize("seed", range(FIRST, FIRST + COUNT // 2))
def test_evaluate_agrees_in_every_figure(client: tailopt.Client, seed: int) -> None:
    random = np.random.default_rng(seed)
    frame, weights = scenarios(random, KINDS[seed % len(KINDS)], 6000, 4), [None, "p"][seed % 3 == 1]
    unit = 1 + 1e6 * (frame.abs().max().max() > 1e3)
    if weights:
        frame["p"] = random.lognormal(0, 1, len(frame)) * (random.random(len(frame)) > 0.1)
    positions = dict(zip(["S0", "S1", "S3"], random.integers(1, 9, 3) * [1, 1, -1] / 8 / unit, strict=True))
    risk = [*RISKS, {"measure": "expectile", "level": 0.2}][random.integers(9)]
    risk = risk | {"benchmark": {"S1": 0.5 / unit}} if "benchmark" in risk else risk
    settings = {"risk": risk, "failure_threshold": 0.0211, "degrees_of_freedom": 5}
    if seed % 2:
        settings |= {"levels": [0.9, 0.9995], "k": [0.02]}
    with warnings.catch_warnings(action="ignore"):
        found = Batches(frame, weights).evaluate(client, positions, **settings).to_dict()
        wanted = client.evaluate(frame, positions, probabilities=weights, **settings).to_dict()
    for level in wanted["levels"]:
        del level["quadrangles"][1]  # The superquantile's.
    for answer in found, wanted:  # Equal losses may be listed in any order.
        answer["tail"] = [[row["loss"], row["weight"]] for row in answer["tail"]]
    assert_same(found, wanted, 1e-8)


def tied(kind: str) -> tuple[pd.DataFrame, tailopt.Problem]:
    random = np.random.default_rng(3)
    frame = market(60_000, 5).reset_index(drop=True)
    if kind == "a third of the rows are one, on the threshold":
        frame[random.random(len(frame)) < 1 / 3] = -0.002
        return frame, tailopt.long_only("cvar", 0.7)
    if kind == "rows differ, but most losses are the premium":
        frame[["S0", "S1"]] = 0.003 - 0.1 * (random.random((len(frame), 2)) < 0.01)
        frame[["S2", "S3", "S4"]] -= 0.01
        return frame, tailopt.long_only("cvar", 0.9)
    if kind == "all in cash":
        return frame.assign(S4=0.0), tailopt.long_only("cvar", 0.8)
    return frame.assign(S0=frame.S1 - 0.3 * frame.S2), tailopt.hedge("S0", "expectile", 0.9)


@pytest.mark.parametrize(
    "kind",
    [
        "a third of the rows are one, on the threshold",
        "rows differ, but most losses are the premium",
        "all in cash",
        "a perfect hedge",
    ],
)
def test_ties_stay_where_they_are(client: tailopt.Client, kind: str) -> None:
    frame, problem = tied(kind)
    source = Batches(frame)
    found = assert_agrees(client, frame, None, problem, functools.partial(source.solve, client, problem))
    assert found.status == "optimal"
    assert source.sent < 0.08 * len(frame)


def test_a_row_counts_in_the_worst_case_unless_it_has_no_probability(
    client: tailopt.Client, frame: pd.DataFrame
) -> None:
    rare = frame.assign(p=1.0)
    rare.loc[10], rare.loc[7000] = [-1, -1, -1, -1, 1e-30], [-9, -9, -9, -9, 0]
    found = Batches(rare, "p").solve(client, tailopt.long_only("worst_case"))
    assert (found.objective, list(found.tail.row)) == (pytest.approx(1), [10])


def test_a_ray_of_the_sample_is_checked_on_all_the_rows(client: tailopt.Client, frame: pd.DataFrame) -> None:
    """S0 is free money, but for one row that the sample is unlikely to hold."""
    almost = frame.assign(S0=0.001 + frame.S0.abs())
    problem = {"risk": {"measure": "cvar", "level": 0.999}, "fixed": {"S1": 1}}
    assert Batches(almost).solve(client, problem).status == "unbounded"
    almost.loc[4321, "S0"] = -5
    found = Batches(almost).solve(client, problem)
    assert found.objective == pytest.approx(client.solve(almost, problem).objective, rel=2e-7)


def test_an_unbounded_problem_must_have_a_portfolio(client: tailopt.Client, frame: pd.DataFrame) -> None:
    desk = {"measure": "mad", "instruments": ["S1", "S2"]}
    least = client.solve(frame, {"risk": desk, "fixed": {"S1": 1}}).objective
    for factor, status in (1.0001, "unbounded"), (0.9999, "infeasible"):
        limits = [{"name": "desk", "risk": desk, "max": factor * least}]
        problem = {"objective": "max_return", "fixed": {"S1": 1}, "risk_limits": limits}
        with warnings.catch_warnings(action="ignore"):
            found = Batches(frame).solve(client, problem)
        assert found.status == status
    assert found.remedies.reachable.tolist() == [pytest.approx(least, rel=1e-6)]


def test_the_default_absolute_gap_follows_the_problem() -> None:
    """It is a share of the natural size, which is worked out here from the rule in the manual."""
    frame = pd.DataFrame({"A": [3.0, -1, 1], "B": [40.0, 0, -40]})
    rows = Rows(Batches(frame), lambda: None, None)
    size_of_a, size_of_b = np.sqrt((frame**2).mean())
    for problem, size in [
        (CVAR, size_of_a),
        (tailopt.hedge("B", "cvar", 0.5), size_of_b),
        (tailopt.long_only(budget=(5, 5), objective="max_utility", risk_aversion=3), 15 * size_of_a),
        (tailopt.long_only(objective="max_ratio"), 1),
    ]:
        mandate = Mandate(tailopt.SolveTask(problem)._start.problem, rows.names, rows.columns)
        assert mandate.natural_size == pytest.approx(size)


def test_warnings_count_all_the_rows(client: tailopt.Client, frame: pd.DataFrame) -> None:
    odd = frame.assign(S3=np.arange(len(frame), dtype=float))
    for table, problem in (
        (odd, CVAR),
        (frame, tailopt.long_only("cvar", 0.9995)),
        (frame, tailopt.long_only("cvar", 0.05)),
    ):
        with pytest.warns(tailopt.TailoptWarning):
            found = Batches(table).solve(client, problem)
        with pytest.warns(tailopt.TailoptWarning):
            assert found.warnings == client.solve(table, problem).warnings


@pytest.mark.parametrize(
    ("problem", "options", "field", "words"),
    [
        (tailopt.long_only("evar"), {}, "risk.measure", "evar is not available"),
        (
            tailopt.long_only(risk_limits=[{"risk": {"measure": "cdar", "level": 0.9}, "max": 1}]),
            {},
            "risk_limits[0].risk.measure",
            "cdar",
        ),
        ({"risk": {"measure": "mad", "rows": {"first": 0, "count": 5}}}, {}, "risk.rows", "no order"),
        (CVAR, {"include_envelopes": True}, "options.include_envelopes", "each row"),
        (tailopt.hedge("S9"), {}, "fixed", "S9"),
        (CVAR, {"time_limit": -1}, "options.time_limit", "negative"),
    ],
)
def test_refusals_come_before_any_pass(
    client: tailopt.Client, frame: pd.DataFrame, problem: Any, options: Any, field: str, words: str
) -> None:
    source = Batches(frame)
    with pytest.raises(tailopt.InvalidArgumentError, match=words) as caught:
        source.solve(client, problem, **options)
    assert (field in caught.value.field, source.passes) == (True, 0)


@pytest.mark.parametrize(("column", "value"), [("S2", np.nan), ("S0", -np.inf), ("p", np.nan), ("p", -1)])
def test_a_bad_value_is_named(
    client: tailopt.Client, weighted: pd.DataFrame, column: str, value: float
) -> None:
    spoiled = weighted.copy()
    spoiled.loc[5000, column] = value
    with pytest.raises(tailopt.InvalidArgumentError) as caught:
        Batches(spoiled, "p").solve(client, CVAR)
    assert (caught.value.row, caught.value.column) == (5000, column)


def swap(frame: pd.DataFrame, rows: list[int], columns: list[str]) -> pd.DataFrame:
    frame.loc[rows, columns] = frame.loc[rows[::-1], columns[::-1]].to_numpy()
    return frame


CHANGES = {
    "one bit": lambda f: f.assign(S1=f.S1.mask(f.index == 77, np.nextafter(f.S1, 1))),
    "two signs": lambda f: f.assign(S0=f.S0.mask(f.index == 5, -f.S0), S1=f.S1.mask(f.index == 5, -f.S1)),
    "within a row": lambda f: swap(f, [9], ["S0", "S1"]),
    "within a column": lambda f: swap(f, [9, 10], ["S0"]),
    "whose weight": lambda f: swap(f, [f.p.idxmax(), f.p.idxmin()], ["p"]),
    "a row fewer": lambda f: f.iloc[1:],
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("problem", [CVAR, tailopt.long_only(bounds=(0, 0.1))], ids=["optimal", "infeasible"])
def test_a_frame_that_changes_is_refused(
    client: tailopt.Client, weighted: pd.DataFrame, change: str, problem: Any
) -> None:
    source = Batches(weighted, "p")

    def spoil(_: tailopt.Progress) -> None:
        if source.passes >= 2:
            source.hold(CHANGES[change](weighted.copy()))

    with pytest.raises(tailopt.InvalidArgumentError, match="changed between two passes"):
        source.solve(client, problem, spoil)


def test_the_order_of_rows_may_change(client: tailopt.Client, frame: pd.DataFrame) -> None:
    source = Batches(frame)
    found = source.solve(
        client, CVAR, lambda event: source.hold(frame.sample(frac=1, random_state=event.sequence))
    )
    assert found.objective == pytest.approx(client.solve(frame, CVAR).objective, rel=2e-7)


@pytest.mark.parametrize("signal", [StopIteration, KeyboardInterrupt])
def test_a_stop_gives_the_best_answer_so_far(
    client: tailopt.Client, frame: pd.DataFrame, signal: type[BaseException]
) -> None:
    problem, sent = tailopt.hedge("S0", "mad"), []

    def stop(event: tailopt.Progress) -> None:
        if event.upper_bound is not None and not sent:
            sent.append(event)
            raise signal

    with warnings.catch_warnings(record=True, action="always") as caught:
        found = Batches(frame).solve(client, problem, stop, include_progress_positions=True)
    assert (found.status, found.stopped_by) == ("feasible", "requested")
    assert any("interrupted" in str(each.message) for each in caught) == (signal is KeyboardInterrupt)
    assert found.lower_bound < client.solve(frame, problem).objective < found.upper_bound
    assert found.positions.tolist() == sent[0].positions.tolist()
    assert_figures(client, frame, None, problem, found, 1e-14)


def test_limits_of_time_and_iterations(client: tailopt.Client, frame: pd.DataFrame) -> None:
    found = Batches(frame).solve(client, CVAR, time_limit=1e-6)
    assert (found.status, found.stopped_by, found.upper_bound) == ("no_solution", "time_limit", None)
    found = Batches(frame).solve(client, CVAR, iteration_limit=1)
    assert (found.status, found.stopped_by, found.iterations) == ("feasible", "iteration_limit", 1)


def test_a_servers_cap_on_time_stops_the_search(server: Server) -> None:
    with tailopt.Client(server.start("--max-solve-time", "500ms")) as capped:
        source = Batches(market(3000, 80).reset_index(drop=True))
        assert source.solve(capped, ENDLESS).stopped_by == "time_limit"


def test_an_open_gap_is_never_optimal(client: tailopt.Client) -> None:
    wide = market(8000, 40)
    source = Batches(wide.reset_index(drop=True))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tailopt.spark._search._MOST_STALLS", 2)
        found = source.solve(client, tailopt.hedge("S0", "mad"), driver_rows=100)
    assert (found.status, "driver_rows" in found.message) == ("imprecise", True)
    assert found.lower_bound < client.solve(wide, tailopt.hedge("S0", "mad")).objective
