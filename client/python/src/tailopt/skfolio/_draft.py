"""A tailopt problem in the making, with the scenarios that it needs.

skfolio measures risks on several things: the scenarios, the prior's covariance, returns less a threshold.
Each becomes a block of rows of one matrix, and a risk names its own rows. Beside the assets there may be a
column that is held at 1, for what does not depend on the weights, and columns for absolute values.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from tailopt.skfolio._arguments import Array

#: A linear function of the columns' positions, by name.
Terms: TypeAlias = dict[str, float]

CONSTANT = "(constant)"


@dataclass(eq=False)
class Block:
    """Scenarios of gains @ weights + constant - charges."""

    gains: Array
    probabilities: Array | None = None
    constant: Array | None = None
    charges: Terms = field(default_factory=dict)


def quadratic(root: Array, constant: Array) -> Block:
    """Scenarios whose mean is zero, and whose variance is |root @ weights + constant|²."""
    scale = np.sqrt(len(root))
    return Block(scale * np.vstack([root, -root]), None, scale * np.concatenate([constant, -constant]))


def combined(*parts: tuple[float, Terms]) -> Terms:
    """A weighted sum of linear functions."""
    total: Terms = defaultdict(float)
    for factor, terms in parts:
        for name, value in terms.items():
            total[name] += factor * value
    return {name: value for name, value in total.items() if value}


def interval(lower: float | None, upper: float | None) -> dict[str, float]:
    sides = {"min": lower, "max": upper}
    return {key: float(side) for key, side in sides.items() if side is not None and not np.isinf(side)}


class Draft:
    """Gathers the keys of a problem, its columns and its blocks.

    Attributes:
        keys: The problem so far.
        extras: The bounds of each column that stands for an absolute value.
    """

    def __init__(self, assets: list[str], lower: Array, upper: Array) -> None:
        self.assets, self.lower, self.upper = assets, lower, upper
        self.keys: dict[str, Any] = {"linear": []}
        self.extras: dict[str, dict[str, float]] = {}
        self._risks: dict[Block, list[dict[str, Any]]] = defaultdict(list)

    def limit(self, name: str, terms: Terms, lower: float | None, upper: float | None) -> None:
        self.keys["linear"].append(linear_limit(name, terms, lower, upper))

    def distance(self, title: str, rates: Array, centre: Array) -> Terms:
        """A function that is at least Σ rate × |weight - centre|, and can always be brought down to it."""
        parts = []
        for j in np.flatnonzero(rates):
            asset, name = self.assets[j], f"({title} of {self.assets[j]})"
            if not self.lower[j] < centre[j] < self.upper[j]:
                side = 1 if self.lower[j] >= centre[j] else -1
                parts.append((side * rates[j], {asset: 1.0, CONSTANT: -centre[j]}))
                continue
            if name not in self.extras:
                self.extras[name] = interval(0, max(self.upper[j] - centre[j], centre[j] - self.lower[j]))
                self.limit(f"{name} above", {name: 1, asset: -1}, -centre[j], None)
                self.limit(f"{name} below", {name: 1, asset: 1}, centre[j], None)
            parts.append((rates[j], {name: 1.0}))
        return combined(*parts)

    def measured(self, block: Block, risk: dict[str, Any]) -> dict[str, Any]:
        """A copy of a risk that, once the draft is finished, reads that block."""
        self._risks[block].append(risk := dict(risk))
        return risk

    def finish(self, returns: Terms) -> tuple[Array, list[str], Array | None]:
        """Complete the keys with the bounds and the return. Gives the matrix, names and probabilities."""
        blocks, names = list(self._risks), [*self.assets, *self.extras]
        bounds = zip(self.assets, map(interval, self.lower, self.upper), strict=True)
        self.keys["position_bounds"] = {name: sides for name, sides in bounds if sides} | self.extras
        if CONSTANT in returns or any(
            CONSTANT in b.charges or (b.constant is not None and b.constant.any()) for b in blocks
        ):
            names.append(CONSTANT)
            self.keys["fixed"] = {CONSTANT: 1}
        self.keys["expected_returns"] = dict.fromkeys(names, 0.0) | returns
        tables = [self._table(block, names) for block in blocks]
        if len(blocks) == 1:
            return tables[0], names, blocks[0].probabilities

        first, masses = 0, []
        for block in blocks:
            count = len(block.gains)
            for risk in self._risks[block]:
                risk["rows"] = {"first": first, "count": count}
            masses.append(np.ones(count) if block.probabilities is None else count * block.probabilities)
            first += count
        weighted = any(block.probabilities is not None for block in blocks)
        return np.vstack(tables), names, np.concatenate(masses) if weighted else None

    def _table(self, block: Block, names: list[str]) -> Array:
        if len(names) == len(self.assets) and not block.charges:
            return block.gains
        table = np.zeros((len(block.gains), len(names)))
        table[:, : len(self.assets)] = block.gains
        if block.constant is not None and names[-1] == CONSTANT:
            table[:, -1] = block.constant
        table -= [block.charges.get(name, 0) for name in names]
        return table


def linear_limit(name: str, terms: Terms, lower: float | None, upper: float | None) -> dict[str, Any]:
    """A limit on a linear function, whose constant goes to the sides."""
    constant = terms.get(CONSTANT, 0)
    sides = (None if side is None else side - constant for side in (lower, upper))
    return {"name": name, "terms": {k: v for k, v in terms.items() if k != CONSTANT}, **interval(*sides)}
