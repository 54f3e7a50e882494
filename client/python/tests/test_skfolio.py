"""tailopt.skfolio gives skfolio's answers, and serves wherever skfolio's estimators do."""

import inspect
import itertools
import pickle
from typing import Any, Self

import numpy as np
import pandas as pd
import pytest
from rig import market
from skfolio import Population, RiskMeasure, optimization
from skfolio.exceptions import ConvexOptimizationError
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.moments import EWCovariance, EWMu, LedoitWolf, ShrunkMu
from skfolio.optimization import EqualWeighted, NestedClustersOptimization, ObjectiveFunction
from skfolio.prior import EmpiricalPrior, EntropyPooling, LoadingMatrixRegression, TimeSeriesFactorModel
from skfolio.uncertainty_set import EmpiricalMuUncertaintySet
from sklearn import clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV

import tailopt
from tailopt.skfolio import MeanRisk, RiskBudgeting

pytestmark = [
    pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning"),
    pytest.mark.filterwarnings("ignore::tailopt.TailoptWarning"),
    pytest.mark.filterwarnings("ignore:Solution may be inaccurate", "ignore:X does not have valid feature"),
]

X = market(90, 6, seed=4) + 0.001
M = RiskMeasure
RETURN, UTILITY, RATIO = (ObjectiveFunction[f"MAXIMIZE_{aim}"] for aim in ("RETURN", "UTILITY", "RATIO"))
MEASURES = [measure for measure in RiskMeasure if not measure.is_annualized]
GROUPS = {f"S{j}": ["odd" if j % 2 else "even", "low" if j < 2 else "high"] for j in range(6)}
PREVIOUS = {"S0": 0.4, "S1": 0.3, "S4": 0.3}
COSTS = {"transaction_costs": 3e-4, "previous_weights": PREVIOUS, "management_fees": {"S3": 4e-4}}
SHRUNK = EmpiricalPrior(ShrunkMu(), LedoitWolf())
# Clarabel's defaults leave errors of 1e-5 in objectives as small as these.
TIGHT = {"solver_params": {"tol_gap_abs": 1e-13, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}}
# At its own scales, skfolio passes a cap on the variance by 2e-6, and can understate an EVaR by 1%.
SCALES = {M.VARIANCE: 100, M.EVAR: 1}


class Weighted(EmpiricalPrior):  # type: ignore[misc]
    """Uneven weights, as entropy pooling gives, without its cost."""

    def fit(self, X: Any, y: Any = None) -> Self:
        plain = super().fit(X).return_distribution_
        weights = np.random.default_rng(0).uniform(0.2, 2, len(X))
        weights /= weights.sum()
        self.return_distribution_ = type(plain)(
            weights @ plain.returns, plain.covariance, plain.returns, weights
        )
        return self


def agree(kind: Any = MeanRisk, X: Any = X, y: Any = None, theirs: Any = TIGHT, **arguments: Any) -> Any:
    ours = kind(**arguments).fit(X, y)
    other = getattr(optimization, kind.__name__)(**arguments | theirs)
    if other.risk_measure in SCALES:
        other.set_params(scale_constraints=SCALES[other.risk_measure])
    other.fit(X, y)
    for got, want in zip(*(np.atleast_1d(each.problem_values_) for each in (ours, other)), strict=True):
        assert got.keys() == want.keys()
        assert got["objective"] == pytest.approx(want["objective"], rel=1e-6, abs=0)
    np.testing.assert_allclose(ours.weights_, other.weights_, atol=2e-3)
    return ours


def name(value: Any) -> Any:
    return getattr(value, "value", None)


@pytest.mark.parametrize("objective", ObjectiveFunction, ids=name)
@pytest.mark.parametrize("measure", MEASURES, ids=name)
def test_each_measure_and_objective(measure: RiskMeasure, objective: ObjectiveFunction) -> None:
    arguments = {"risk_measure": measure, "objective_function": objective, "risk_aversion": 0.7}
    if objective == RETURN:
        least = MeanRisk(risk_measure=measure, risk_free_rate=2e-4).fit(X).problem_values_["risk"]
        arguments[f"max_{measure.value}"] = 1.1 * least
    ours = agree(**arguments, risk_free_rate=2e-4)
    if measure != M.FIRST_LOWER_PARTIAL_MOMENT:  # Only skfolio's optimiser moves it by the risk-free rate.
        assert ours.problem_values_["risk"] == pytest.approx(
            getattr(ours.predict(X), measure.value), rel=1e-6
        )


@pytest.mark.parametrize("prior", [Weighted(), SHRUNK], ids=["weighted", "shrunk"])
@pytest.mark.parametrize("measure", MEASURES, ids=name)
def test_each_measure_with_a_prior_and_costs(measure: RiskMeasure, prior: Any) -> None:
    costs = COSTS | {"transaction_costs": 0} if measure == M.EVAR else COSTS
    objective = RATIO if prior is SHRUNK else UTILITY
    agree(risk_measure=measure, objective_function=objective, prior_estimator=prior, **costs)


@pytest.mark.parametrize("measure", MEASURES, ids=name)
def test_each_risk_budget(measure: RiskMeasure) -> None:
    agree(RiskBudgeting, risk_measure=measure, risk_budget=[1, 2, 3, 1, 2, 3])


LONG_SHORT = {"objective_function": UTILITY, "risk_aversion": 0.05, "min_weights": -1}
# fmt: off
CASES: dict[str, dict[str, Any]] = {
    "groups": {"groups": GROUPS, "linear_constraints": ["odd >= 1.5 * even", "low == 0.2", "S5 <= 0.1"]},
    "matrix": {"left_inequality": [[1, 1, 1, 0, 0, 0]], "right_inequality": [0.2]},
    "bounds": {"min_weights": {"S0": 0.3}, "max_weights": [1, 1, 0.05, 1, 1, 0.1]},
    "no bounds": {"min_weights": None, "max_weights": None, "min_return": 0.005},
    "budget range": {"budget": None, "min_budget": 0.5, "max_budget": 0.8},
    "turnover": {"previous_weights": PREVIOUS, "max_turnover": 0.1},
    "short": {**LONG_SHORT, "max_short": 0.1},
    "long and short": {**LONG_SHORT, "budget": None, "max_long": 1.2, "max_short": 0.05},
    "no aversion": {"objective_function": UTILITY, "risk_aversion": 0, "max_weights": 0.4},
    "l1": {**LONG_SHORT, "l1_coef": 2e-4, **COSTS},
    "l1 and a floor": {"min_weights": -1, "l1_coef": 1e-3, "min_return": 0.004, **COSTS},
    "l2": {"risk_measure": M.VARIANCE, "l2_coef": 1e-4, "target_weights": PREVIOUS},
    "l2 in a ratio": {"risk_measure": M.VARIANCE, "objective_function": RATIO, "l2_coef": 1e-4},
    "l2 in a return": {"risk_measure": M.VARIANCE, "objective_function": RETURN, "l2_coef": 1e-2},
    "target": {"target_weights": PREVIOUS, "max_weights": 0.25, "management_fees": 1e-4},
    "liquidation": {**COSTS, "previous_weights": {"S0": 0.5, "gone": 0.5}, "objective_function": RATIO},
    "threshold": {"risk_measure": M.MEAN_ABSOLUTE_DEVIATION, "min_acceptable_return": 0.002},
    "several caps": {"objective_function": RETURN, "max_variance": 9e-5, "max_cvar": 0.015, "max_cdar": 0.028,
                     "max_gini_mean_difference": 0.0101, "prior_estimator": Weighted(), **COSTS},
    "level 0": {"cvar_beta": 0, "max_weights": 0.4},
    "level 1": {"risk_measure": M.CDAR, "cdar_beta": 1},
    "floors": {"min_return": [0.002, 0.003]},
    "frontier": {"efficient_frontier_size": 4, "max_weights": 0.4},
    "frontier of variance": {"efficient_frontier_size": 3, "risk_measure": M.VARIANCE, **COSTS},
    "pooling": {"prior_estimator": EntropyPooling(mean_views=["S0 == -0.001"])},
}
DISCRETE: dict[str, dict[str, Any]] = {
    "cardinality": {"cardinality": 3},
    "groups": {"groups": GROUPS, "group_cardinalities": {"odd": 1, "high": 2}},
    "thresholds": {"threshold_long": {"S0": 0.3, "S2": 0.35, "S3": 0.3}},
    "both sides": {"min_weights": -1, "min_return": 0.004, "threshold_long": 0.3, "threshold_short": -0.3},
    "beside sizes": {"min_weights": -1, "min_return": 0.004, "l1_coef": 1e-3, "cardinality": 3},
}
# fmt: on


@pytest.mark.parametrize("case", CASES)
def test_arguments(case: str) -> None:
    agree(**{"risk_measure": M.CVAR} | CASES[case])


@pytest.mark.parametrize("case", DISCRETE)
def test_discrete_arguments(case: str) -> None:
    exact = {
        "solver": "SCIPY",
        "solver_params": {"scipy_options": {"mip_rel_gap": 0}},
        "scale_objective": 1e4,
    }
    agree(risk_measure=M.CVAR, theirs=exact, **DISCRETE[case])


def test_cardinality_under_a_measure_that_skfolio_needs_another_solver_for() -> None:
    least = min(
        optimization.MeanRisk(**TIGHT).fit(X[list(pair)]).problem_values_["risk"]
        for pair in itertools.combinations(X, 2)
    )
    assert MeanRisk(cardinality=2).fit(X).problem_values_["risk"] == pytest.approx(least, rel=1e-6)


def test_limits_on_a_risk_budget() -> None:
    limits = {
        "groups": GROUPS,
        "linear_constraints": ["low <= 0.3"],
        "max_weights": 0.22,
        "min_return": 0.00215,
    }
    agree(RiskBudgeting, risk_measure=M.CVAR, prior_estimator=Weighted(), management_fees=1e-4, **limits)
    agree(RiskBudgeting, risk_budget={"S0": 1, "S1": 3}, prior_estimator=SHRUNK)


def test_a_benchmark_and_factors() -> None:
    index = X.mean(axis=1) + market(90, 1, seed=5)["S0"] / 10
    agree(y=index, objective_function=RETURN, max_tracking_error=0.003)
    factors = pd.DataFrame({"market": index, "tilt": X["S0"] - X["S5"]})
    arguments = {
        "prior_estimator": TimeSeriesFactorModel(
            loading_matrix_estimator=LoadingMatrixRegression(LinearRegression())
        ),
        "linear_constraints": ["tilt >= 0.1"],
    }
    ours: Any = MeanRisk(**arguments).fit(X, factors=factors)
    theirs = optimization.MeanRisk(**arguments, **TIGHT).fit(X, factors=factors)
    assert ours.result_.limits.loc["tilt >= 0.1", "value"] == pytest.approx(0.1)
    assert ours.problem_values_["risk"] == pytest.approx(theirs.problem_values_["risk"], rel=1e-6)


def test_evar_pays_the_costs_that_skfolios_optimiser_leaves_out() -> None:
    ours = MeanRisk(risk_measure=M.EVAR, **COSTS).fit(X)
    with pytest.warns(UserWarning, match="relaxed"):
        theirs = optimization.MeanRisk(risk_measure=M.EVAR, **COSTS).fit(X)
    assert ours.problem_values_["risk"] == pytest.approx(ours.predict(X).evar, rel=1e-6)
    assert ours.predict(X).evar < theirs.predict(X).evar


def test_assets_that_come_and_go_and_data_that_arrives_in_parts() -> None:
    gappy = X.assign(S0=np.nan)
    arguments = {"prior_estimator": EmpiricalPrior(EWMu(), EWCovariance()), "risk_measure": M.CVAR, **COSTS}
    whole = agree(X=gappy, **arguments)
    parts = MeanRisk(**arguments).partial_fit(gappy[:60]).partial_fit(gappy[60:])
    np.testing.assert_allclose(parts.weights_, whole.weights_, atol=1e-6)
    assert whole.weights_[0] == 0
    agree(X=X.to_numpy(), max_weights=np.linspace(0.1, 0.3, 6))


@pytest.mark.parametrize(
    "arguments",
    [
        {"solver": "SCIP"},
        {"solver_params": {"tol_gap_abs": 1e-9}},
        {"scale_objective": 10},
        {"scale_constraints": 10},
        {"save_problem": True},
        {"add_objective": lambda w: w[0]},
        {"add_constraints": lambda w: w[0] == 0},
        {"overwrite_expected_return": lambda w: w[0]},
        {"mu_uncertainty_set_estimator": EmpiricalMuUncertaintySet()},
        {"covariance_uncertainty_set_estimator": EmpiricalMuUncertaintySet()},
        {"l2_coef": 0.1, "risk_measure": M.CVAR},
        {"l1_coef": 0.1, "objective_function": RATIO},
        {"target_weights": PREVIOUS, "risk_measure": M.CVAR, **COSTS},
        {"threshold_short": -0.1, "threshold_long": 0.2, "min_weights": -1},
        {"left_inequality": [[1] * 6]},
        {"min_budget": 0.5},
        {"max_tracking_error": 0.01},
        {"group_cardinalities": {"odd": 1}},
    ],
    ids=lambda arguments: next(iter(arguments)),
)
def test_what_cannot_be_honoured_is_refused_by_name_despite_a_fallback(arguments: Any) -> None:
    for kind in MeanRisk, RiskBudgeting:
        if arguments.keys() <= inspect.signature(kind).parameters.keys():
            with pytest.raises(tailopt.InvalidArgumentError, match=f"^{next(iter(arguments))}: "):
                kind(**arguments, fallback=EqualWeighted(), raise_on_failure=False).fit(X)


def test_failures_are_skfolios() -> None:
    impossible = {"linear_constraints": ["S0 >= 0.7", "S1 >= 0.6"]}
    with pytest.raises(ConvexOptimizationError, match=r"S0 >= 0\.7"):
        MeanRisk(**impossible).fit(X)
    assert MeanRisk(**impossible, fallback=EqualWeighted()).fit(X).weights_.tolist() == [1 / 6] * 6
    with pytest.warns(UserWarning, match="infeasible"):
        partly = MeanRisk(min_return=[0.002, 1], raise_on_failure=False).fit(X)
    assert [type(each).__name__ for each in partly.predict(X)] == ["Portfolio", "FailedPortfolio"]


@pytest.mark.parametrize("kind", [MeanRisk, RiskBudgeting])
def test_inside_skfolios_tools(kind: Any) -> None:
    ours, theirs = (
        kind(risk_measure=M.CDAR),
        getattr(optimization, kind.__name__)(risk_measure=M.CDAR, **TIGHT),
    )
    assert isinstance(ours, optimization.BaseOptimization)
    copy = pickle.loads(pickle.dumps(clone(ours).fit(X)))
    assert type(copy) is kind
    assert copy.result_.status == "optimal"
    assert list(copy.prior_estimator_.feature_names_in_) == list(X)
    population = Population([copy.predict(X), theirs.fit_predict(X)])
    assert np.ptp(population.measures(M.CDAR)) < 1e-6

    def uses(model: Any) -> list[float]:
        nested = NestedClustersOptimization(inner_estimator=model, outer_estimator=model, cv="ignore")
        charged = clone(model).set_params(transaction_costs=3e-4 if kind is MeanRisk else 0)
        walk = cross_val_predict(charged, X, cv=WalkForward(test_size=10, train_size=60))
        return [*nested.fit(X).weights_, *walk.returns]

    np.testing.assert_allclose(uses(ours), uses(theirs), atol=1e-4)


def test_a_search_in_two_processes() -> None:
    def scores(model: Any, jobs: int) -> Any:
        grid = {"risk_measure": [M.CVAR, M.MEAN_ABSOLUTE_DEVIATION], "max_weights": [0.2, 1]}
        search = GridSearchCV(model, grid, cv=WalkForward(15, 60), n_jobs=jobs, error_score="raise")
        return search.fit(X).cv_results_["mean_test_score"]

    np.testing.assert_allclose(scores(MeanRisk(), 2), scores(optimization.MeanRisk(**TIGHT), 1), atol=1e-5)
