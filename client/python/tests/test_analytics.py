"""Evaluate, describe, backtest, predict and study, against their definitions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from rig import market
from scipy import stats

import tailopt


def test_evaluate_at_any_size(client: tailopt.Client, large: pd.DataFrame) -> None:
    positions = pd.Series({"S2": 0.7, "S0": 0.3})
    losses = -(large[positions.index] @ positions)
    before = {each.id for each in client.scenario_sets()}
    result = client.evaluate(large, positions, risk={"measure": "cvar", "level": 0.9}, include_envelope=True)
    assert result.risk == pytest.approx(losses.nlargest(21_000).mean())
    assert result.envelope @ losses == pytest.approx(result.risk)
    assert result.risk_contributions.sum() == pytest.approx(result.risk)
    assert result.dispersion.variance == pytest.approx(losses.var(ddof=0))
    assert result.levels["expectile"][0.9] == pytest.approx(stats.expectile(losses, 0.9))
    assert result.quadrangles["risk"]["quantile", 0.9] == pytest.approx(result.risk)
    assert {each.id for each in client.scenario_sets()} <= before


def test_describe_joins_its_pages(client: tailopt.Client) -> None:
    frame = market(1000, 300)
    result = client.describe(frame, levels=[0.95], plot_points=1000)
    pd.testing.assert_series_equal(result.columns["mean"], frame.mean(), check_names=False)
    assert result.tail["expectile"]["S299", 0.95] == pytest.approx(stats.expectile(-frame["S299"], 0.95))
    np.testing.assert_array_equal(result.plot_quantiles["S299"], np.sort(-frame["S299"]))
    assert result.plot_expectiles.shape == frame.shape


def test_backtest_counts_exceedances(client: tailopt.Client, returns: pd.DataFrame) -> None:
    frame = returns.assign(tight=0.01, loose=0.02, es=0.03)
    result = client.backtest(frame, "S0", ["tight", "loose"], "quantile", 0.95)
    counts = {name: (-frame["S0"] > frame[name]).sum() for name in ("tight", "loose")}
    assert dict(result.forecasters["exceedances"]) == counts
    assert result.forecasters["coverage_p_value"]["tight"] < 0.001
    assert result.comparisons["score_difference"]["loose"] < 0
    joint = client.backtest(frame, "S0", {"loose": "es"}, "cvar", 0.95)
    assert joint.forecasters["exceedances"]["loose"] == counts["loose"]


def test_predict_joins_its_pages(client: tailopt.Client, returns: pd.DataFrame) -> None:
    fitted = client.regress(
        returns, "S0", "expectile", [0.2, 0.8], predictors=["S1"], terms=[{"S1": 1, "S2": 2}]
    )
    rows = market(400_000, 3)
    result = client.predict(rows, fitted, levels=[0.9])
    terms = np.column_stack([rows["S1"], rows["S1"] * rows["S2"] ** 2])
    assert result.values.index.equals(rows.index)
    for fit in fitted.fits:
        want = fit.intercept + terms @ fit.coefficients.to_numpy()
        np.testing.assert_allclose(result.values[fit.level], want, atol=1e-12)
        assert result.statistics["mean"][fit.level] == pytest.approx(want.mean())
        assert result.tails["expectile"][fit.level, 0.9] == pytest.approx(stats.expectile(want, 0.9))


def test_a_summary_has_the_sandwich_errors(client: tailopt.Client, returns: pd.DataFrame) -> None:
    summary = client.regress(returns, "S0", inference={}).fits[0].summary
    theirs = sm.OLS(returns["S0"], sm.add_constant(returns.drop(columns="S0"))).fit(cov_type="HC1")
    np.testing.assert_allclose(summary["value"], theirs.params)
    np.testing.assert_allclose(summary["standard_error"], theirs.bse, rtol=0.02)


def test_more_scenarios_come_nearer_the_optimum(client: tailopt.Client, returns: pd.DataFrame) -> None:
    result = client.study(returns, level=0.95, sample_sizes=[100, 10_000], repetitions=5)
    suboptimality = result.sample_sizes["suboptimality_median"]
    assert 0 <= suboptimality[10_000] < suboptimality[100]
    assert result.true_positions.sum() == pytest.approx(1)
