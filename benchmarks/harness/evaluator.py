"""Scores every answer in the same way, by sorting, with none of any contender's code."""

import numpy as np

from harness.workloads import MOST_GROSS, MOST_NET, MOST_POSITION, Array, Task


def objective(task: Task, gains: Array, answer: Array) -> float:
    """The risk of the positions, or the mean pinball loss of an intercept followed by coefficients."""
    if task.shape == "regression":
        residuals = gains @ np.concatenate([[1], -answer[1:]]) - answer[0]
        return float(np.mean(np.maximum(task.level * residuals, (task.level - 1) * residuals)))
    losses, probabilities = -(gains @ answer), task.data.probabilities()
    order = np.argsort(-losses)
    weights = np.full(len(losses), 1 / len(losses)) if probabilities is None else probabilities[order]
    return (cvar if task.measure == "cvar" else expectile)(losses[order], weights, task.level)


def cvar(descending: Array, weights: Array, level: float) -> float:
    """The mean of the worst 1 − level of the distribution."""
    taken = np.clip(1 - level - (np.cumsum(weights) - weights), 0, weights)
    return float(taken @ descending / taken.sum())


def expectile(descending: Array, weights: Array, level: float) -> float:
    """The largest mean that comes of weighting the k worst losses by level and the rest by 1 − level."""
    extra = 2 * level - 1
    totals = (1 - level) * (weights @ descending) + extra * np.cumsum(weights * descending)
    return float(np.max(totals / (1 - level + extra * np.cumsum(weights))))


def violation(task: Task, answer: Array) -> float:
    """The most by which positions break a limit."""
    book, hedges = abs(answer[0] - 1), np.abs(answer[1:])
    match task.shape:
        case "long only":
            return float(max(abs(answer.sum() - 1), -answer.min()))
        case "hedge":
            return float(book)
        case "constrained hedge":
            net = abs(answer[1:].sum())
            return float(max(book, hedges.max() - MOST_POSITION, net - MOST_NET, hedges.sum() - MOST_GROSS))
        case "regression":
            return 0.0
