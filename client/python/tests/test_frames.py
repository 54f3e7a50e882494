"""Tables of polars and pyarrow, prices, and columns that are no gains."""

import datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from rig import market

import tailopt

CVAR = tailopt.long_only("cvar", 0.9)
pytestmark = pytest.mark.filterwarnings("error::tailopt.DataWarning")


@pytest.fixture
def dated() -> pd.DataFrame:
    return market(120, 3).set_axis(pd.bdate_range("2024-01-02", periods=120, name="Date"))


def prices_of(returns: pd.DataFrame) -> pd.DataFrame:
    opening = pd.DataFrame(0.0, pd.DatetimeIndex(["2024-01-01"], name="Date"), returns.columns)
    return 100 * (1 + pd.concat([opening, returns])).cumprod()


def same(got: tailopt.Solution, want: tailopt.Solution) -> None:
    assert got.risk == pytest.approx(want.risk, rel=1e-9)
    assert got.positions.index.tolist() == want.positions.index.tolist()


def in_polars(frame: pd.DataFrame) -> pl.DataFrame:
    return pl.from_pandas(frame.reset_index()).with_columns(pl.col("Date").cast(pl.Date))


@pytest.mark.parametrize(
    "convert",
    [
        in_polars,
        lambda f: in_polars(f).lazy(),
        lambda f: in_polars(f).to_arrow(),
        lambda f: in_polars(f).with_columns(pl.col("Date").cast(pl.String)),
        lambda f: in_polars(f).with_columns(
            pl.col("Date").cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo")
        ),
        pa.Table.from_pandas,
        lambda f: f.reset_index(),
    ],
)
def test_a_date_column_gives_the_labels(client: tailopt.Client, dated: pd.DataFrame, convert: Any) -> None:
    got, want = client.solve(convert(dated), CVAR), client.solve(dated, CVAR)
    same(got, want)
    assert [str(day)[:10] for day in got.tail.index] == [str(day)[:10] for day in want.tail.index]


def test_batches_and_decimals(client: tailopt.Client, dated: pd.DataFrame) -> None:
    same(client.solve(in_polars(dated).to_arrow().to_reader(50), CVAR), client.solve(dated, CVAR))
    columns = {
        "on": [datetime.date(2024, 1, 2), datetime.date(2024, 1, 3)],
        "A": [Decimal("-1.25"), Decimal("2.50")],
    }
    for table in pa.table(columns), pl.DataFrame(columns):
        assert client.evaluate(table, {"A": 2}).worst_case == 2.5


def test_prices_give_the_answer_of_their_returns(client: tailopt.Client, dated: pd.DataFrame) -> None:
    prices, want = prices_of(dated), client.solve(dated, CVAR)
    for table in (
        prices,
        prices.iloc[::-1],
        in_polars(prices).reverse(),
        iter([prices[:1], prices[1:50], prices[50:]]),
    ):
        same(client.solve(table, CVAR, prices=True), want)
    same(client.solve(prices.to_numpy(), CVAR, names=list(prices), prices=True), want)
    same(client.solve(client.upload(prices, prices=True), CVAR), want)

    weights = np.linspace(1, 2, len(prices))
    want = client.solve(dated, CVAR, probabilities=weights[1:])
    same(client.solve(prices, CVAR, prices=True, probabilities=weights[1:]), want)
    same(client.solve(prices.iloc[::-1], CVAR, prices=True, probabilities=weights[::-1]), want)
    same(client.solve(prices.assign(p=weights), CVAR, prices=True, probabilities="p"), want)


def test_the_server_warns_in_calls_and_jobs(client: tailopt.Client, dated: pd.DataFrame) -> None:
    prices = prices_of(dated)
    for call in (
        lambda: client.solve(prices.to_numpy(), CVAR),
        lambda: client.frontier(prices, CVAR, points=2),
        lambda: client.evaluate(prices, {prices.columns[0]: 1}),
        lambda: client.submit(tailopt.SolveTask(CVAR), prices).result(),
    ):
        with pytest.warns(tailopt.DataWarning, match="look like prices.*prices=True"):
            call()
    with pytest.warns(tailopt.DataWarning, match='"k" count'):
        client.solve(dated.assign(k=range(120)), CVAR)
    prices.iloc[60:, 0] /= 100
    with pytest.warns(tailopt.DataWarning) as caught:
        client.solve(prices, CVAR, prices=True)
    assert str(prices.index[60]) in str(caught[0].message)
    assert "row 59" in str(caught[1].message)


@pytest.mark.parametrize(
    "extra",
    [{"Traded": [True, False] * 60}, {"security_id": 10107}, {"year": 2024}, {"Unnamed: 0": range(120)}],
)
def test_keys_are_left_out(client: tailopt.Client, dated: pd.DataFrame, extra: Any) -> None:
    with pytest.warns(tailopt.DataWarning, match="left out"):
        same(client.solve(dated.assign(**extra), CVAR), client.solve(dated, CVAR))


def test_a_regression_keeps_its_dummies(client: tailopt.Client, dated: pd.DataFrame) -> None:
    frame = dated.assign(odd=[False, True] * 60)
    assert "odd" in str(client.regress(frame, frame.columns[0]).model)


def test_a_summary_row_is_left_out(client: tailopt.Client, dated: pd.DataFrame) -> None:
    frame = dated.set_axis([f"S{i}" for i in range(120)])
    frame.loc["VaR 95%"] = -0.3
    with pytest.warns(tailopt.DataWarning, match="sums up"):
        same(client.solve(frame, CVAR), client.solve(dated, CVAR))


def test_refusals(client: tailopt.Client, dated: pd.DataFrame) -> None:
    long = dated.reset_index().melt("Date", var_name="ticker", value_name="ret")
    prices = prices_of(dated)
    cases: list[tuple[Any, bool, str]] = [
        (long, False, r"pivot\(index='Date', columns='ticker', values='ret'\)"),
        (long.set_index(["Date", "ticker"]), False, "unstack"),
        (long.assign(Date=long.index % 120).rename(columns={"Date": "scenario"}), False, "index=.scenario"),
        (prices.set_axis(["Open", "High", "Close"], axis=1), True, "fields of a ticker"),
        (dated, True, "must be positive"),
        (prices.shift(), True, "missing"),
        (prices.iloc[[0, 2, 1]], True, "out of order"),
        (prices.iloc[[0, 1, 1]], True, "repeated"),
        (prices[:1], True, "no return"),
        ("set-00", True, "stored set"),
    ]
    for table, as_prices, complaint in cases:
        with pytest.raises(tailopt.InvalidArgumentError, match=complaint):
            client.solve(table, CVAR, prices=as_prices)


@pytest.mark.parametrize("in_limit", [False, True])
def test_drawdowns_turn_newest_first_rows_round(
    client: tailopt.Client, dated: pd.DataFrame, in_limit: bool
) -> None:
    risk: tailopt.Risk = {"measure": "cdar", "level": 0.8}
    problem = tailopt.long_only(risk=risk)
    weights = np.linspace(1, 3, len(dated))
    if in_limit:
        least = client.solve(dated, problem, probabilities=weights).proto.risk
        problem = tailopt.long_only("mad", risk_limits=[{"risk": risk, "max": 1.001 * least}])
    want = client.solve(dated, problem, probabilities=weights)
    with pytest.warns(tailopt.DataWarning, match="turned round"):
        same(client.solve(dated[::-1], problem, probabilities=weights[::-1]), want)
    with pytest.warns(tailopt.DataWarning, match="turned round"):
        turned = client.evaluate(in_polars(dated).reverse(), want.positions, risk=risk)
    assert turned.risk == client.evaluate(dated, want.positions, risk=risk).risk
    stored = client.upload(dated[::-1])
    for source in iter([dated[::-1]]), stored, stored.id:
        with pytest.raises(tailopt.InvalidArgumentError, match="oldest first"):
            client.solve(source, problem)
    same(client.solve(client.upload(dated, probabilities=weights).id, problem), want)
    client.solve(dated[::-1], CVAR)  # Other measures take rows in any order, with no warning.
