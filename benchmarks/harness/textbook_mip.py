"""Least risk under discrete rules as the textbook writes it, solved by HiGHS."""

import importlib
import time
from typing import Any

import numpy as np

from harness.workloads import Array


def solve(gains: Array, problem: dict[str, Any], seconds: float) -> dict[str, float]:
    """The bounds that HiGHS has within the time, and the time that it took. Those not known are left out.

    The columns are the positions, a whole number for each, the threshold and an excess for each scenario.
    A whole number counts lots, or is a binary that lets the position be held.
    """
    library, sparse = importlib.import_module("highspy"), importlib.import_module("scipy.sparse")
    (n, d), unit, inf = gains.shape, float(gains.std()), np.inf
    gains, level, eye = gains / unit, problem["risk"]["level"], sparse.eye(d, format="csr")
    lower = np.full(d, float(problem["bounds"]["min"]))
    upper = np.full(d, float(problem["bounds"].get("max", 1)))
    traded, lots = np.ones(d, bool), np.zeros(d)
    for name, held in problem.get("fixed", {}).items():
        lower[int(name[1:])], upper[int(name[1:])], traded[int(name[1:])] = held, held, False
    for name, lot in problem.get("lot_sizes", {}).items():
        lots[int(name[1:])] = lot

    one = np.ones((1, 1))
    rows: list[tuple[list[Any], float, float]] = [([gains, None, np.ones((n, 1)), sparse.eye(n)], 0, inf)]

    def link(factors: Array, least: float, most: float) -> None:
        rows.append(([eye[traded], sparse.diags(-factors, format="csr")[traded], None, None], least, most))

    if lots.any():
        link(lots, 0, 0)
    else:
        link(upper, -inf, 0)
        link(np.where(lower < 0, lower, problem.get("min_position", 0)), 0, inf)
        names: Any = problem.get("max_positions", d)
        rows.append(([None, np.ones((1, d)), None, None], 0, names))
    if "budget" in problem:
        rows.append(([np.ones((1, d)), None, None, None], problem["budget"]["min"], problem["budget"]["max"]))
    excess_cost = 1 / (n * (1 - level))
    if problem["risk"]["measure"] == "expectile":
        weights = np.full((1, n), -excess_cost * (2 * level - 1))
        rows.append(([gains.mean(axis=0)[None], None, one, weights], 0, inf))
        excess_cost = 0

    blocks = [[None if block is None else sparse.csr_array(block) for block in row] for row, _, _ in rows]
    heights = [next(block.shape[0] for block in row if block is not None) for row in blocks]
    matrix, whole = sparse.bmat(blocks, format="csc"), (-inf, inf) if lots.any() else (0, 1)
    model = library.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = np.concatenate([np.zeros(2 * d), [1], np.full(n, excess_cost)])
    model.col_lower_ = np.concatenate([lower, np.full(d, whole[0]), [-inf], np.zeros(n)])
    model.col_upper_ = np.concatenate([upper, np.full(d, whole[1]), np.full(n + 1, inf)])
    model.row_lower_ = np.repeat([float(least) for _, least, _ in rows], heights)
    model.row_upper_ = np.repeat([float(most) for _, _, most in rows], heights)
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    kinds = library.HighsVarType
    model.integrality_ = [kinds.kContinuous] * d + [kinds.kInteger] * d + [kinds.kContinuous] * (n + 1)

    highs = library.Highs()
    for option, value in (("output_flag", False), ("time_limit", seconds), ("mip_rel_gap", 1e-6)):
        highs.setOptionValue(option, value)
    highs.passModel(model)
    start = time.perf_counter()
    highs.run()
    info = highs.getInfo()
    figures = {
        "seconds": time.perf_counter() - start,
        "proved": float(highs.getModelStatus() == library.HighsModelStatus.kOptimal),
        "lower": unit * info.mip_dual_bound,
        "upper": unit * info.objective_function_value if info.primal_solution_status == 2 else inf,
    }
    return {key: float(value) for key, value in figures.items() if np.isfinite(value)}
