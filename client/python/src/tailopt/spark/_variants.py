"""Problems that answer a question about another."""

from tailopt.spark._mandate import Mandate, limit_names
from tailopt.v1 import problem_pb2 as pb


def limits_of(mandate: Mandate, objective: pb.Objective, risk: pb.Risk | None) -> pb.Problem:
    """The same limits under another objective."""
    problem = pb.Problem()
    problem.CopyFrom(mandate.problem)
    for limit, name in zip(problem.risk_limits, limit_names(problem), strict=True):
        limit.name = name
    if problem.objective == pb.OBJECTIVE_RISK_BUDGET:  # Its limits go without saying.
        problem.budget.min, problem.budget.max = mandate.budget
        problem.bounds.min = problem.bounds.min
        for name, share, lower in zip(mandate.names, mandate.shares, mandate.lower, strict=True):
            if share > 0 and lower < 0:
                problem.position_bounds[name].min = 0
    for field in "risk", "risk_aversion", "risk_free", "risk_budgets":
        problem.ClearField(field)
    problem.objective = objective
    if risk is not None:
        problem.risk.CopyFrom(risk)
    return problem


def any_portfolio(mandate: Mandate) -> pb.Problem:
    """Every portfolio within the limits is optimal, since the mean deviates from itself by nothing."""
    nothing = pb.Risk(measure=pb.MEASURE_EXPECTILE, level=0.5, deviation=True)
    return limits_of(mandate, pb.OBJECTIVE_MIN_RISK, nothing)


def least_risk(mandate: Mandate, limit: int, without: tuple[int, ...] = ()) -> pb.Problem:
    """The least that a limited risk can be, without its limit and some others."""
    problem = limits_of(mandate, pb.OBJECTIVE_MIN_RISK, mandate.problem.risk_limits[limit].risk)
    for k in sorted({limit, *without}, reverse=True):
        del problem.risk_limits[k]
    return problem


def most_return(mandate: Mandate) -> pb.Problem:
    return limits_of(mandate, pb.OBJECTIVE_MAX_RETURN, None)


def most_riskless_return(mandate: Mandate) -> pb.Problem:
    problem = most_return(mandate)
    taken = "".join([*(limit.name for limit in problem.linear), *limit_names(problem)])
    problem.risk_limits.add(name=f"riskless {taken}", risk=mandate.problem.risk, max=0)
    return problem
