"""The estimators behave as scikit-learn's own do."""

from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pytest
from rig import Server
from sklearn import linear_model
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

import tailopt
from tailopt import estimators


@pytest.mark.filterwarnings("ignore:.* samples cannot determine")
@pytest.mark.parametrize("name", [name for name in estimators.__all__ if name != "using"])
def test_check_estimator(name: str) -> None:
    checks = check_estimator(getattr(estimators, name)(), on_fail=None, on_skip=None)
    assert sum(check["status"] == "passed" for check in checks) > 40
    assert {c["check_name"]: str(c["exception"]) for c in checks if c["status"] == "failed"} == {}


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (estimators.LeastSquaresRegressor(), linear_model.LinearRegression()),
        (estimators.ExpectileRegressor(0.5), linear_model.LinearRegression()),
        (estimators.QuantileRegressor(0.8), linear_model.QuantileRegressor(quantile=0.8, alpha=0)),
    ],
)
def test_fits_are_scikit_learns(ours: Any, theirs: Any, returns: pd.DataFrame) -> None:
    features, response = returns.drop(columns="S0"), returns["S0"]
    weights = np.random.default_rng(6).random(len(returns))
    for model in (ours, theirs):
        model.fit(features, response, sample_weight=weights)
    np.testing.assert_allclose(ours.predict(features), theirs.predict(features), atol=1e-7)


def test_degenerate_data_is_fitted_exactly(returns: pd.DataFrame) -> None:
    few = returns[:4].assign(S1=2 * returns["S0"], S2=7.0)
    with pytest.warns(UserWarning, match="4 samples cannot determine 6"):
        model = estimators.QuantileRegressor().fit(few, [1, 5, 2, 3])
    np.testing.assert_allclose(model.predict(few), [1, 5, 2, 3])
    assert (model.coef_ != 0).tolist() == [True, False, False, True, True, False]
    assert model.fit(few, [4, 4, 4, 9], sample_weight=[1, 1, 1, 0]).predict(few).tolist() == [4] * 4


def test_a_search_holds_every_portfolio_to_one_yardstick(
    client: tailopt.Client, returns: pd.DataFrame
) -> None:
    limits: Any = {"position_bounds": {"S5": (None, 0.1)}}
    # In sample, nothing can beat the portfolio that minimises the yardstick itself.
    every = np.arange(len(returns))
    chosen: tailopt.Risk = {"measure": "cvar", "level": 0.8}
    for yardstick, level in (None, 0.95), (chosen, 0.8):
        portfolio = estimators.Portfolio("cvar", problem=limits, score_risk=yardstick)
        grid = {"level": [0.5, 0.8, 0.95, 0.99]}
        search = GridSearchCV(portfolio, grid, cv=[(every, every)], error_score="raise").fit(returns)
        direct = client.solve(returns, tailopt.long_only("cvar", level, **limits))
        assert search.best_params_ == {"level": level}
        np.testing.assert_array_equal(search.best_estimator_.weights_, direct.positions)
        assert -search.best_score_ == pytest.approx(direct.risk)
    with pytest.raises(tailopt.NoSolutionError):
        estimators.Portfolio(problem={"bounds": (0, 0.1)}).fit(returns)


@pytest.mark.parametrize(
    ("convert", "name"),
    [
        (lambda frame: frame.set_axis([10107, 14593, 2, 1, 0, 7], axis=1), 14593),
        (lambda frame: pl.from_pandas(frame), "S1"),
        (lambda frame: pl.from_pandas(frame.reset_index(names="date")), "S1"),
    ],
)
def test_a_portfolio_keeps_the_names_of_columns(returns: pd.DataFrame, convert: Any, name: Any) -> None:
    table = convert(returns)
    model = estimators.Portfolio("cvar", 0.95, {"position_bounds": {name: (0.5, None)}}).fit(table)
    assert model.result_.positions[name] == model.weights_[1] == 0.5
    np.testing.assert_allclose(model.predict(table), returns @ model.weights_)
    assert -model.score(table) == pytest.approx(model.result_.risk)
    with pytest.raises(ValueError, match="same order"):
        model.predict(table[list(table.columns)[::-1]])


def test_estimators_can_use_another_server(server: Server, returns: pd.DataFrame) -> None:
    with (
        tailopt.Client(server.start("--max-rows", 10)) as client,
        estimators.using(client),
        pytest.raises(tailopt.ResourceExhaustedError),
    ):
        estimators.Portfolio().fit(returns)


@pytest.mark.parametrize("rows", [2, 200])
def test_a_fit_through_the_origin_is_numpys(rows: int) -> None:
    random = np.random.default_rng(3)
    features, response = 1 + random.normal(size=(rows, 2)), np.full(rows, 5.0)
    model = estimators.LeastSquaresRegressor(fit_intercept=False).fit(features, response)
    assert model.intercept_ == 0
    assert model.result_ is not None
    assert list(model.result_.fits[0].summary.index) == ["x0", "x1"]
    np.testing.assert_allclose(model.coef_, np.linalg.lstsq(features, response)[0], rtol=1e-9)
