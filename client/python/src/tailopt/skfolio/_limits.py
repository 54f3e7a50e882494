"""skfolio's constraints on the weights as tailopt's limits."""

from typing import Any

import numpy as np
from skfolio.exceptions import ConvexOptimizationError
from skfolio.utils.equations import equations_to_matrix, group_cardinalities_to_matrix
from skfolio.utils.tools import input_to_array

from tailopt.skfolio._arguments import Arguments, Array, refusal
from tailopt.skfolio._draft import Draft, combined, interval


def bounds(arguments: Arguments, floor: float) -> tuple[Array, Array]:
    """Each weight's least and most. skfolio's max_turnover is for each asset, so it is a bound too."""
    lower = arguments.by_asset("min_weights", 0, unset=floor)
    upper = arguments.by_asset("max_weights", 1, unset=np.inf)
    if (lower < floor).any():
        raise refusal("min_weights", "a risk budget holds no short position")
    reach = arguments.by_asset("max_turnover", np.inf, unset=np.inf)
    lower, upper = (
        np.maximum(lower, arguments.previous - reach),
        np.minimum(upper, arguments.previous + reach),
    )
    # A weight that can only just reach its bound may miss it by a rounding.
    for j in np.flatnonzero(lower > upper + 1e-12):
        raise ConvexOptimizationError(
            f"no weight of {arguments.names[j]} meets min_weights, max_weights and max_turnover"
        )
    return np.minimum(lower, upper), upper


def add_limits(draft: Draft, arguments: Arguments) -> None:
    """Add every limit on the weights but their bounds. After this, the draft may gain no column."""
    groups = _groups(arguments)
    _add_exposures(draft, arguments)
    _add_budget(draft, arguments)
    _add_equations(draft, arguments, groups)
    _add_matrix(draft, arguments)
    _add_counts(draft, arguments, groups)
    _add_thresholds(draft, arguments)


def _groups(arguments: Arguments) -> Any:
    if arguments["groups"] is None:
        return None
    count = len(arguments.names)
    return input_to_array(arguments["groups"], count, "", 2, arguments.labels, "groups", arguments.mask)


def _add_exposures(draft: Draft, arguments: Arguments) -> None:
    """The longs are (gross + net) / 2, and the shorts (gross - net) / 2."""
    ones, budget = np.ones(len(draft.assets)), arguments["budget"]
    for name, sign in ("max_long", 1), ("max_short", -1):
        if (most := arguments[name]) is None:
            continue
        if not most > 0:
            raise refusal(name, "it must be positive")
        if budget is not None and not draft.extras:
            draft.keys["max_gross"] = min(2 * most - sign * budget, draft.keys.get("max_gross", np.inf))
            if draft.keys["max_gross"] < abs(budget):
                raise ConvexOptimizationError(f"no weights meet both {name} and budget")
        elif terms := combined(
            (0.5, draft.distance("size", ones, 0 * ones)), (sign / 2, arguments.named(ones))
        ):
            draft.limit(name, terms, None, most)


def _add_budget(draft: Draft, arguments: Arguments) -> None:
    sides = arguments["min_budget"], arguments["max_budget"]
    if (budget := arguments["budget"]) is not None:
        if sides != (None, None):
            raise refusal("max_budget" if sides[0] is None else "min_budget", "it needs budget=None")
        sides = budget, budget
    if not interval(*sides):
        return
    if draft.extras:
        draft.limit("net weight", dict.fromkeys(draft.assets, 1.0), *sides)
    else:
        draft.keys["budget"] = interval(*sides)


def _add_equations(draft: Draft, arguments: Arguments, groups: Any) -> None:
    if arguments["linear_constraints"] is None:
        return
    if groups is None and arguments.labels is None:
        raise refusal("linear_constraints", "they need groups, or a frame whose columns name the assets")
    factors = {}
    if (model := arguments.prior.factor_model) is not None:
        families = [] if model.factor_families is None else [model.factor_families]
        factors = {"loading_matrix": model.loading_matrix, "factor_groups": [model.factor_names, *families]}
    known = [arguments.names] if groups is None else groups
    texts = arguments["linear_constraints"]
    if np.ndim(texts) != 1:
        raise refusal("linear_constraints", "expected a list of strings")
    # One at a time, so that a conflict is reported in the caller's words.
    for text in dict.fromkeys(texts):
        equal, to, below, most = equations_to_matrix(known, [text], **factors)
        for row, side in zip(equal, to, strict=True):
            _add_row(draft, arguments, str(text), row, side, side)
        for row, side in zip(below, most, strict=True):
            if ">=" in text:  # skfolio has turned it round.
                _add_row(draft, arguments, str(text), -row, -side, np.inf)
            else:
                _add_row(draft, arguments, str(text), row, -np.inf, side)


def _add_matrix(draft: Draft, arguments: Arguments) -> None:
    if arguments["left_inequality"] is None and arguments["right_inequality"] is None:
        return
    left, right = (np.asarray(arguments[f"{side}_inequality"], np.float64) for side in ("left", "right"))
    kept = np.full(len(draft.assets), True) if arguments.mask is None else arguments.mask
    if right.ndim != 1 or left.shape != (len(right), len(kept)):
        raise refusal(
            "left_inequality",
            f"it needs a row for each entry of right_inequality, and a column for each of {len(kept)} assets",
        )
    for k, (row, side) in enumerate(zip(left[:, kept], right, strict=True)):
        _add_row(draft, arguments, f"left_inequality[{k}]", row, -np.inf, side)


def _add_row(draft: Draft, arguments: Arguments, name: str, row: Array, lower: float, upper: float) -> None:
    if interval(lower, upper):
        draft.limit(name, arguments.named(row) or {draft.assets[0]: 0.0}, lower, upper)


def _add_counts(draft: Draft, arguments: Arguments, groups: Any) -> None:
    counts = []
    if (most := arguments["cardinality"]) is not None and most < len(draft.assets):
        if draft.extras:
            counts.append({"name": "cardinality", "instruments": draft.assets, "max": most})
        else:
            draft.keys["max_positions"] = most
    for group, most in (arguments["group_cardinalities"] or {}).items():
        if groups is None:
            raise refusal("group_cardinalities", "they need groups")
        for members in group_cardinalities_to_matrix(groups, {group: most})[0]:
            name = f"group_cardinalities[{group}]"
            counts.append({"name": name, "instruments": list(arguments.named(members)), "max": most})
    if counts:
        draft.keys["position_counts"] = counts


def _add_thresholds(draft: Draft, arguments: Arguments) -> None:
    long, short = arguments.by_asset("threshold_long", 0), -arguments.by_asset("threshold_short", 0)
    if (long < 0).any():
        raise refusal("threshold_long", "it cannot be negative")
    if (short < 0).any():
        raise refusal("threshold_short", "it cannot be positive")
    for j in np.flatnonzero((draft.lower < 0) & (draft.upper > 0) & (long != short)):
        reason = f"{draft.assets[j]} may be long or short, so this must be minus its threshold_long"
        raise refusal("threshold_short", reason)
    if sizes := arguments.named(np.where(draft.upper > 0, long, short)):
        draft.keys["min_positions"] = sizes
