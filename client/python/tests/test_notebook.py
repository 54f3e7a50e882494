"""What an analyst meets first: the functions, their labels and warnings, HTML and charts."""

import inspect
import pickle
import warnings
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import tailopt

matplotlib.use("agg")

CVAR = tailopt.long_only("cvar", 0.9)
ODD = "<script>alert(1)</script> $^$"


@pytest.fixture(autouse=True)
def figures() -> Iterator[None]:
    yield
    pyplot.close("all")


class Shown(HTMLParser):
    def __init__(self, result: Any) -> None:
        super().__init__()
        self.tags: set[str] = set()
        self.texts: list[str] = []
        self.feed(result._repr_html_())

    def handle_starttag(self, tag: str, attrs: Any) -> None:
        self.tags.add(tag)

    def handle_data(self, data: str) -> None:
        self.texts.append(data.strip())


def test_the_functions_are_the_clients_methods(client: tailopt.Client, returns: pd.DataFrame) -> None:
    assert tailopt.frontier(returns, CVAR, points=3).curve.equals(
        client.frontier(returns, CVAR, points=3).curve
    )
    assert tailopt.evaluate(returns, {"S0": 2}).worst_case == -2 * returns["S0"].min()
    slope = tailopt.regress(returns, "S0", predictors=["S1"]).coefficients["S1"]
    assert slope == pytest.approx(np.polyfit(returns["S1"], returns["S0"], 1)[0])
    assert next(iter(inspect.signature(tailopt.regress).parameters)) == "scenarios"
    assert pickle.loads(pickle.dumps(tailopt.solve)) is tailopt.solve


@pytest.mark.parametrize(
    ("bounds", "floored"),
    [({"max": 0.6}, True), ({"min": None, "max": 0.6}, True), ((None, 0.6), True), ((-1, 0.6), False)],
)
def test_long_only_keeps_its_floor(
    client: tailopt.Client, returns: pd.DataFrame, bounds: Any, floored: bool
) -> None:
    levered = returns.assign(S5=3 * returns["S0"] + returns["S5"] / 10)
    positions = client.solve(levered, tailopt.long_only("cvar", 0.9, bounds=bounds)).positions
    assert (positions.min() >= 0) == floored
    assert positions.max() <= 0.6


def test_warnings_reach_python_once_from_the_callers_line(
    client: tailopt.Client, returns: pd.DataFrame
) -> None:
    thin = tailopt.long_only("cvar", 0.999)
    for call in (lambda: client.solve(returns, thin), lambda: client.frontier(returns, thin, points=3)):
        with pytest.warns(tailopt.TailoptWarning, match="tail") as caught:
            call()
        assert [each.filename for each in caught] == [__file__]
    with pytest.warns(tailopt.TailoptWarning, match="twice"):
        client.regress(returns.assign(twice=2 * returns["S1"]), "S0")
    with warnings.catch_warnings(action="error"):
        client.solve(returns, CVAR)


def test_a_regression_reads_only_the_columns_that_it_uses(
    client: tailopt.Client, returns: pd.DataFrame
) -> None:
    want = client.regress(returns, "S0", predictors=["S1"])
    cluttered = returns.assign(desk="rates", code="007", gappy=returns["S2"].shift())
    with warnings.catch_warnings(action="error"):
        for table in cluttered, iter([cluttered[:100], cluttered[100:]]):
            got = client.regress(table, "S0", predictors=["S1"])
            assert got.coefficients.tolist() == pytest.approx(want.coefficients.tolist())
        assert client.predict(cluttered, want).values.equals(client.predict(returns, want).values)
    with pytest.warns(tailopt.DataWarning, match="'desk' holds no numbers"):
        assert list(client.regress(cluttered[["S0", "S1", "desk"]], "S0").coefficients.index) == ["S1"]
    for predictors, complaint in [
        (["desk"], "'desk' holds"),
        (["gappi"], "gapp"),
        ([], "'code' holds"),  # Numbers that were read as text may well be meant.
    ]:
        with (
            pytest.raises(tailopt.InvalidArgumentError, match=complaint),
            warnings.catch_warnings(action="ignore"),
        ):
            client.regress(cluttered, "S0", predictors=predictors)


@pytest.mark.parametrize(
    ("short", "long"), [(True, {}), ("auto", {}), ("bootstrap", {"estimator": "bootstrap"}), (False, None)]
)
def test_inference_is_a_flag_or_a_name(
    client: tailopt.Client, returns: pd.DataFrame, short: Any, long: Any
) -> None:
    got, want = (client.regress(returns, "S0", inference=each).fits[0].summary for each in (short, long))
    assert got.equals(want)
    assert got["standard_error"].notna().all() == bool(short)


def test_the_names_of_levels_survive(client: tailopt.Client, returns: pd.DataFrame) -> None:
    columns = pd.MultiIndex.from_product([["rates", "fx"], [2, 5, 10]], names=["desk", "tenor"])
    frame = returns.set_axis(columns, axis=1)
    result = client.solve(frame, tailopt.long_only("cvar", 0.9, position_bounds={("fx", 5): (0.5, None)}))
    assert result.positions["fx", 5] == 0.5
    for index in (
        result.positions.index,
        pickle.loads(pickle.dumps(result)).risk_contributions.index,
        client.solve(client.upload(frame), CVAR).positions.index,
        client.frontier(frame, CVAR, points=2).positions.columns,
        client.evaluate(frame, result.positions).risk_contributions.index,
        client.describe(frame).columns.index,
    ):
        pd.testing.assert_index_equal(index, columns)
    assert client.describe(frame).tail.index.names == ["desk", "tenor", "level"]
    fitted = client.regress(frame, ("rates", 2), predictors=[("fx", 2), ("fx", 5)])
    pd.testing.assert_index_equal(fitted.coefficients.index, columns[3:5])
    assert "fx" in " ".join(Shown(fitted).texts + Shown(result).texts)
    named = returns.rename_axis(columns="ticker").assign(p=1.0)
    assert client.solve(named, CVAR, probabilities="p").positions.index.name == "ticker"


@pytest.mark.filterwarnings("ignore::tailopt.TailoptWarning")
def test_html_has_the_answer_and_keeps_text_as_text(client: tailopt.Client, returns: pd.DataFrame) -> None:
    frame = returns.rename(columns={"S0": ODD})
    limit: Any = {"name": f"{ODD} cap", "terms": {ODD: 1}, "min": 0.4}
    result = client.solve(frame, tailopt.long_only("cvar", 0.999, linear=[limit]))
    impossible = client.solve(frame, tailopt.long_only(bounds=(0, 0.3), linear=[limit]))
    for answer, texts in [
        (result, ["Solution: optimal", ODD, f"{ODD} cap", "0.4", f"{result.risk:.6g}", result.warnings[0]]),
        (impossible, ["Solution: infeasible", impossible.message, "Remedies"]),
        (client.solve(frame, {"objective": "max_return"}), ["Solution: unbounded", "Direction"]),
        (client.evaluate(frame, {ODD: 0.25}, levels=[0.9]), [ODD, "0.25", "cvar"]),
        (client.frontier(frame, CVAR, points=2), ["expected_return", "optimal"]),
        (client.regress(frame, ODD, inference=True), [ODD, "standard_error", "S1"]),
        (client.regress(frame, [ODD, "S1"]), [ODD, "(r_squared)"]),
    ]:
        shown = Shown(answer)
        assert "script" not in shown.tags
        assert set(texts) <= set(shown.texts)


def test_charts_draw_the_answer(client: tailopt.Client, returns: pd.DataFrame) -> None:
    frame = returns.rename(columns={"S0": ODD})
    result: Any = client.solve(frame, CVAR, include_loss_histogram=True)
    for kind in "positions", "risk_contributions":
        axes = result.plot(kind)
        assert sorted(bar.get_width() for bar in axes.patches) == sorted(getattr(result, kind))
    axes.figure.canvas.draw()  # As mathematics, the odd name would not parse.
    density, edges, _ = result.plot("losses").patches[0].get_data()
    assert density @ np.diff(edges) == pytest.approx(1)
    with pytest.raises(tailopt.InvalidArgumentError, match="include_loss_histogram"):
        client.solve(frame, CVAR).plot("losses")

    deepest = client.solve(frame, tailopt.long_only("max_drawdown"), include_loss_histogram=True)
    (line,) = deepest.plot("drawdowns").lines
    assert np.max(line.get_ydata()) == pytest.approx(deepest.risk)
    np.testing.assert_array_equal(line.get_xdata(), frame.index)

    frontier, (_, given) = client.frontier(frame, CVAR, points=3), pyplot.subplots()
    assert frontier.plot(given) is given
    np.testing.assert_array_equal(given.lines[0].get_xydata(), frontier.curve[["risk", "expected_return"]])
    assert np.ravel(client.frontier(frame, CVAR, levels=[0.8, 0.9]).plot().lines[0].get_xdata()).tolist() == [
        0.8,
        0.9,
    ]

    fitted = client.regress(frame, ODD, "quantile", [0.1, 0.9], predictors=["S1"], plot_points=50)
    for fit, line in zip(fitted.fits, fitted.plot().lines, strict=True):
        x, y = np.array(line.get_data())
        np.testing.assert_allclose(y, fit.intercept + fit.coefficients["S1"] * x)
    fitted = client.regress(frame, ODD, inference=True)
    for axes in fitted.plot(), fitted.fits[0].plot():
        np.testing.assert_array_equal(axes.lines[0].get_xdata(), fitted.fits[0].summary["value"])
