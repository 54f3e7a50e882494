"""Answers agree with other libraries, and with the Go client."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from rig import command
from scipy import optimize, stats
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk

import tailopt


def test_least_cvar_is_skfolios(client: tailopt.Client, returns: pd.DataFrame) -> None:
    ours = client.solve(returns, tailopt.long_only("cvar", 0.95))
    theirs = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=0.95).fit(returns)
    assert ours.status == "optimal"
    assert ours.objective == pytest.approx(theirs.predict(returns).cvar, rel=1e-6)
    np.testing.assert_allclose(ours.positions, theirs.weights_, atol=1e-4)


def test_least_expectile_is_scipys(client: tailopt.Client, returns: pd.DataFrame) -> None:
    weights = np.random.default_rng(2).random(len(returns))
    ours = client.solve(returns[["S0", "S1"]], tailopt.hedge("S0", "expectile", 0.9), probabilities=weights)

    def risk(hedge: float) -> float:
        return float(stats.expectile(-returns["S0"] - hedge * returns["S1"], 0.9, weights=weights))

    least = optimize.minimize_scalar(risk, bounds=(-2, 2), options={"xatol": 1e-10})
    assert ours.objective == pytest.approx(risk(ours.positions["S1"]), rel=1e-9)
    assert ours.objective == pytest.approx(least.fun, rel=1e-6)
    assert ours.risk_before == pytest.approx(risk(0), rel=1e-9)


def test_quantile_regression_is_statsmodels(client: tailopt.Client, returns: pd.DataFrame) -> None:
    ours = client.regress(returns, "S0", "quantile", [0.25, 0.8], predictors=["S2", "S1"])
    model = sm.QuantReg(returns["S0"], sm.add_constant(returns[["S2", "S1"]]))
    assert [fit.level for fit in ours.fits] == [0.25, 0.8]
    for fit in ours.fits:
        theirs = model.fit(q=fit.level, p_tol=1e-10, max_iter=100_000).params
        assert fit.intercept == pytest.approx(theirs["const"], abs=1e-6)
        pd.testing.assert_series_equal(fit.coefficients, theirs[1:], atol=1e-4, check_names=False)


def test_a_mandate_gets_the_go_clients_answer(
    client: tailopt.Client, returns: pd.DataFrame, tmp_path: Path
) -> None:
    problem: tailopt.Problem = {
        "objective": "max_return",
        "budget": {"min": 1, "max": 1},
        "bounds": {"min": 0, "max": 0.5},
        "position_bounds": {"S5": {"max": 0.2}},
        "linear": [{"name": "pair", "terms": {"S0": 1, "S1": 1}, "min": 0.15}],
        "risk_limits": [{"name": "es", "risk": {"measure": "cvar", "level": 0.9}, "max": 0.012}],
        "current": {"S2": 1},
        "cost_rate": 0.0001,
    }
    returns.to_csv(tmp_path / "returns.csv", index=False)
    (tmp_path / "problem.json").write_text(json.dumps(problem))
    theirs = command("optimize", tmp_path / "returns.csv", "--problem", tmp_path / "problem.json")
    ours = client.solve(returns, problem).to_dict()
    assert ours["status"] == "SOLVE_STATUS_OPTIMAL"
    for key in ("status", "objective", "lower_bound", "upper_bound", "positions", "limits"):
        assert ours[key] == theirs[key]


def test_a_regression_gets_the_go_clients_answer(
    client: tailopt.Client, returns: pd.DataFrame, tmp_path: Path
) -> None:
    returns.to_csv(tmp_path / "returns.csv", index=False)
    theirs = command(
        "regress", tmp_path / "returns.csv", "--response=S0", "--kind=superquantile", "--level=0.9"
    )
    ours = client.regress(returns, "S0", "superquantile", 0.9)
    assert ours.intercept == pytest.approx(theirs["intercept"], rel=1e-9)
    assert dict(ours.coefficients) == pytest.approx({c["name"]: c["value"] for c in theirs["coefficients"]})


def test_results_carry_the_frames_labels(client: tailopt.Client, returns: pd.DataFrame) -> None:
    returns = returns.set_axis([10, 30, 20, 60, 50, 40], axis=1)
    problem = tailopt.long_only("cvar", 0.95, position_bounds={30: (None, 0.05)})
    result = client.solve(returns, problem, include_envelopes=True, include_loss_histogram=True)
    losses = -(returns @ result.positions)
    assert result.positions[30] == pytest.approx(0.05)
    assert result.limits.loc["position_bounds.30", "slack"] == 0
    assert result.risk_contributions.sum() == pytest.approx(result.risk)
    np.testing.assert_allclose(losses[result.tail.index], result.tail["loss"])
    assert result.envelopes[""] @ losses == pytest.approx(result.risk, rel=1e-6)
    assert result.loss_histogram is not None
    assert result.loss_histogram.after.mean == pytest.approx(losses.mean())


def test_an_infeasible_problem_is_an_answer_without_positions(
    client: tailopt.Client, returns: pd.DataFrame
) -> None:
    groups: list[tailopt.problem.LinearLimit] = [
        {"name": "a", "terms": {"S0": 1}, "min": 0.6},
        {"name": "b", "terms": {"S1": 1}, "min": 0.6},
    ]
    result = client.solve(returns, tailopt.long_only(linear=groups))
    assert (result.status, result.objective) == ("infeasible", None)
    assert {"a", "b", "budget"} <= set(result.conflict)
    assert result.remedies.set_index("limit").loc["a", "move"] == pytest.approx(-0.2)
    with pytest.raises(tailopt.NoSolutionError, match="infeasible"):
        _ = result.positions


def test_a_frontier_has_each_points_own_envelope(client: tailopt.Client, large: pd.DataFrame) -> None:
    frontier = client.frontier(large, tailopt.long_only("cvar"), levels=[0.9, 0.99], include_envelopes=True)
    assert frontier.curve["level"].tolist() == [0.9, 0.99]
    assert frontier.positions.columns.equals(large.columns)
    for point, tail in zip(frontier.points, (21_000, 2_100), strict=True):
        losses = -(large @ frontier.positions.iloc[point.index])
        assert point.result.risk == pytest.approx(losses.nlargest(tail).mean())
        assert point.result.envelopes[""] @ losses == pytest.approx(point.result.risk, rel=1e-6)


def test_few_names_and_few_trades(client: tailopt.Client, returns: pd.DataFrame) -> None:
    frontier = client.frontier(returns, max_positions=[1, 2])
    assert (
        frontier.curve["max_positions"].tolist() == (frontier.positions != 0).sum(axis=1).tolist() == [1, 2]
    )
    today = frontier.positions.iloc[0]
    one_more = tailopt.problem.PositionCount(name="others", instruments=list(today.index[today == 0]), max=1)
    answer = client.solve(
        returns, tailopt.long_only(current=today, min_trade=0.3, position_counts=[one_more])
    )
    trades = (answer.positions - today).abs()
    assert answer.nodes > 0
    assert (trades > 0).sum() == 2
    assert trades[trades > 0].min() >= 0.3 - 1e-9


def test_the_private_server_has_highs(returns: pd.DataFrame, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.delenv("TAILOPT_HIGHS", raising=False)
    monkeypatch.setenv("TAILOPT_MAX_ROWS", "10")  # A setting for some other server.
    with tailopt.Client() as client:
        assert client.server_info().highs_version == "1.15.1"
        full = client.solve(returns, method="primal", engine="simplex")
    assert full.engine == "simplex"
    assert full.objective == pytest.approx(tailopt.solve(returns).objective, rel=1e-6)


def test_a_list_of_responses_fits_each(client: tailopt.Client, returns: pd.DataFrame) -> None:
    frame = returns.set_axis(range(6), axis=1)
    many = client.regress(frame, frame.columns[2:], "quantile", [0.1, 0.9])
    one = client.regress(frame, 4, "quantile", [0.1, 0.9], predictors=[0, 1])
    assert (many.status, list(many.responses)) == ("optimal", [2, 3, 4, 5])
    assert many.responses[4].r_squared == pytest.approx(one.r_squared)
    fit = one.fits[1]
    *figures, status = many.table.loc[4].loc[0.9]
    assert (figures, status) == (pytest.approx([fit.intercept, *fit.coefficients, fit.r_squared]), "optimal")
