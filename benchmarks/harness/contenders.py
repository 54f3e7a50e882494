"""How each library is asked to solve a task.

A contender is a function that prepares, untimed, and returns the call to time. Matrices that a bare
solver needs are built in the preparation, which favours the peers. Peers are imported by name, since
any of them may be missing.
"""

import functools
import importlib.metadata
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

import tailopt
from harness.workloads import MOST_GROSS, MOST_NET, MOST_POSITION, Array, Task


@dataclass(frozen=True)
class Answer:
    """A position for each column, or an intercept and coefficients; and tailopt's own account."""

    values: Any
    solve_seconds: float | None = None


Call: TypeAlias = Callable[[], Answer]


@dataclass(frozen=True)
class Contender:
    prepare: Callable[[Task, Array], Call]
    # The Python distribution and its module; R's is named apart.
    distribution: str = "tailopt"
    module: str = "tailopt"
    needs_highspy: bool = False

    def version(self) -> str | None:
        """The installed version, or None."""
        if self.distribution == "tailopt":
            return ""
        if self.distribution == "quantreg":
            return _quantreg_version()
        try:
            if self.needs_highspy:
                importlib.metadata.version("highspy")
            return importlib.metadata.version(self.distribution)
        except importlib.metadata.PackageNotFoundError:
            return None


@functools.cache
def _client() -> tailopt.Client:
    return tailopt.Client()


def _tailopt(method: Literal["auto", "band"], engine: Literal["auto", "simplex"]) -> Contender:
    def prepare(task: Task, gains: Array) -> Call:
        client, probabilities = _client(), task.data.probabilities()

        def regress() -> Answer:
            fit = client.regress(gains, "x0", "quantile", task.level, plot_points=0)
            _require_optimal(fit.status, fit.message)
            return Answer([fit.intercept, *fit.coefficients], fit.solve_seconds)

        def solve() -> Answer:
            result = client.solve(
                gains, _problem(task), probabilities=probabilities, method=method, engine=engine
            )
            _require_optimal(result.status, result.message)
            return Answer(result.positions, result.solve_seconds)

        return regress if task.shape == "regression" else solve

    return Contender(prepare)


def _require_optimal(status: str, message: str) -> None:
    if status.lower() != "optimal":
        raise RuntimeError(f"{status}: {message}")


def _problem(task: Task) -> tailopt.Problem:
    measure: Literal["cvar", "expectile"] = "cvar" if task.measure == "cvar" else "expectile"
    if task.shape == "long only":
        return tailopt.long_only(measure, task.level)
    problem = tailopt.hedge("x0", measure, task.level)
    if task.shape == "constrained hedge":
        problem["bounds"], problem["budget"] = (-MOST_POSITION, MOST_POSITION), (-MOST_NET, MOST_NET)
        problem["max_gross"] = MOST_GROSS
    return problem


def _skfolio(task: Task, gains: Array, solver: str = "CLARABEL") -> Call:
    library, optimization = import_module("skfolio"), import_module("skfolio.optimization")

    def call() -> Answer:
        model = optimization.MeanRisk(
            risk_measure=library.RiskMeasure.CVAR, cvar_beta=task.level, solver=solver
        )
        return Answer(model.fit(gains).weights_)

    return call


def _riskfolio(task: Task, gains: Array, solver: str = "CLARABEL") -> Call:
    library, frame = import_module("riskfolio"), pd.DataFrame(gains).add_prefix("x")

    def call() -> Answer:
        portfolio = library.Portfolio(returns=frame, alpha=1 - task.level)  # Its alpha is the tail.
        portfolio.solvers = [solver]
        portfolio.assets_stats(method_mu="hist", method_cov="hist")
        return Answer(portfolio.optimization(model="Classic", rm="CVaR", obj="MinRisk", hist=True))

    return call


def _pyportfolioopt(task: Task, gains: Array, solver: str = "CLARABEL") -> Call:
    library, frame = import_module("pypfopt"), pd.DataFrame(gains)

    def call() -> Answer:
        weights = library.EfficientCVaR(None, frame, beta=task.level, solver=solver).min_cvar()
        return Answer(list(weights.values()))

    return call


def _fortitudo(task: Task, gains: Array) -> Call:
    library, columns = import_module("fortitudo.tech"), gains.shape[1]
    # By default it takes the mean off the gains, and stops after 500 cuts, converged or not.
    options = {"demean": False, "maxiter": 1_000_000}

    def call() -> Answer:
        model = library.MeanCVaR(
            gains, -np.eye(columns), np.zeros(columns), alpha=task.level, options=options
        )
        return Answer(model.efficient_portfolio())

    return call


def _limits(task: Task) -> tuple[Array, bool]:
    """The limits of the bare solvers, as a·x = 1 and whether x ≥ 0."""
    long_only = task.shape == "long only"
    return (np.ones(task.data.columns) if long_only else np.eye(task.data.columns)[0]), long_only


def _cvqp(task: Task, gains: Array) -> Call:
    """Least t with CVaR(loss − t) ≤ 0, at the library's own tolerances."""
    library, sparse = import_module("cvqp"), import_module("scipy.sparse")
    (rows, columns), (equality, long_only) = gains.shape, _limits(task)
    losses = np.hstack([gains, np.ones((rows, 1))])
    losses *= -1
    signs = columns if long_only else 0
    limits = sparse.vstack([np.append(equality, 0)[None], sparse.eye(columns, columns + 1).tocsr()[:signs]])
    lower, upper = np.append(1.0, np.zeros(signs)), np.append(1.0, np.full(signs, np.inf))
    cost = np.append(np.zeros(columns), 1)
    level = 1 - (round((1 - task.level) * rows) + 0.5) / rows  # It truncates the count of the tail.
    return lambda: Answer(library.solve(None, cost, losses, limits.tocsr(), lower, upper, level, 0.0).x[:-1])


def _highspy(task: Task, gains: Array) -> Call:
    """The full LP in its fastest form, the dual: most η with Yᵀq + ηa ≤ 0, Σq = n(1 − α), 0 ≤ q ≤ 1."""
    library, sparse = import_module("highspy"), import_module("scipy.sparse")
    (rows, columns), (equality, long_only) = gains.shape, _limits(task)
    matrix = sparse.csr_array(np.block([[gains, np.ones((rows, 1))], [equality, np.zeros(1)]]))
    tail = rows * (1 - task.level)
    model = library.HighsLp()
    model.num_col_, model.num_row_ = rows + 1, columns + 1
    model.col_cost_ = np.append(np.zeros(rows), -1)
    model.col_lower_, model.col_upper_ = np.append(np.zeros(rows), -np.inf), np.append(np.ones(rows), np.inf)
    model.row_lower_ = np.append(np.full(columns, -np.inf if long_only else 0), tail)
    model.row_upper_ = np.append(np.zeros(columns), tail)
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data

    def call() -> Answer:
        highs = library.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.passModel(model)
        highs.run()
        return Answer(-np.array(highs.getSolution().row_dual[:columns]))

    return call


def _clarabel(task: Task, gains: Array) -> Call:
    """The full LP of Rockafellar and Uryasev, in the positions, the threshold and the excesses."""
    library, sparse = import_module("clarabel"), import_module("scipy.sparse")
    (rows, columns), (equality, long_only) = gains.shape, _limits(task)
    blocks = [
        [sparse.csr_array(equality[None]), None, None],
        [sparse.csr_array(-gains), sparse.csr_array(-np.ones((rows, 1))), -sparse.eye(rows)],
        [None, None, -sparse.eye(rows)],
    ]
    if long_only:
        blocks.append([-sparse.eye(columns), None, None])
    matrix = sparse.csc_matrix(sparse.bmat(blocks))
    cost = np.concatenate([np.zeros(columns), [1], np.full(rows, 1 / (rows * (1 - task.level)))])
    sides = np.append(1, np.zeros(matrix.shape[0] - 1))
    cones = [library.ZeroConeT(1), library.NonnegativeConeT(len(sides) - 1)]
    settings, curvature = library.DefaultSettings(), sparse.csc_matrix((len(cost), len(cost)))
    settings.verbose = False
    return lambda: Answer(
        library.DefaultSolver(curvature, cost, matrix, sides, cones, settings).solve().x[:columns]
    )


def _scikit_learn(task: Task, gains: Array) -> Call:
    library = import_module("sklearn.linear_model")

    def call() -> Answer:
        model = library.QuantileRegressor(quantile=task.level, alpha=0, solver="highs-ipm")
        model.fit(gains[:, 1:], gains[:, 0])
        return Answer([model.intercept_, *model.coef_])

    return call


def _statsmodels(task: Task, gains: Array) -> Call:
    library, design = import_module("statsmodels.regression.quantile_regression"), gains.copy()
    design[:, 0] = 1
    return lambda: Answer(library.QuantReg(gains[:, 0], design).fit(q=task.level).params)


def _quantreg(task: Task, gains: Array) -> Call:
    with tempfile.NamedTemporaryFile() as file:
        for column in gains.T:
            file.write(column.tobytes())
        file.flush()
        script = Path(__file__).with_name("quantreg.R")
        command = ["Rscript", str(script), file.name, str(len(gains)), str(task.level)]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        requests, replies = process.stdin, process.stdout
        assert requests is not None
        assert replies is not None
        replies.readline()

    def call() -> Answer:
        print(file=requests, flush=True)
        return Answer([float(word) for word in replies.readline().split()])

    return call


@functools.cache
def _quantreg_version() -> str | None:
    if shutil.which("Rscript") is None:
        return None
    command = ["Rscript", "-e", "cat(format(packageVersion('quantreg')))"]
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout or None


CONTENDERS: dict[str, Contender] = {
    "tailopt": _tailopt("auto", "auto"),
    "tailopt band on HiGHS": _tailopt("band", "simplex"),
    "skfolio": Contender(_skfolio, "skfolio", "skfolio.optimization"),
    "Riskfolio-Lib": Contender(_riskfolio, "Riskfolio-Lib", "riskfolio"),
    "PyPortfolioOpt": Contender(_pyportfolioopt, "PyPortfolioOpt", "pypfopt"),
    "fortitudo.tech": Contender(_fortitudo, "fortitudo.tech", "fortitudo.tech"),
    "cvqp": Contender(_cvqp, "cvqp", "cvqp"),
    "highspy": Contender(_highspy, "highspy", "highspy"),
    "Clarabel": Contender(_clarabel, "clarabel", "clarabel"),
    "quantreg pfn": Contender(_quantreg, "quantreg", "subprocess"),
    "statsmodels": Contender(_statsmodels, "statsmodels", "statsmodels.regression.quantile_regression"),
    "scikit-learn": Contender(_scikit_learn, "scikit-learn", "sklearn.linear_model"),
}

# Which solver serves these libraries better depends on the size, so both are timed.
for _name, _prepare in {
    "skfolio": _skfolio,
    "Riskfolio-Lib": _riskfolio,
    "PyPortfolioOpt": _pyportfolioopt,
}.items():
    CONTENDERS[f"{_name} on HiGHS"] = replace(
        CONTENDERS[_name], prepare=functools.partial(_prepare, solver="HIGHS"), needs_highspy=True
    )
