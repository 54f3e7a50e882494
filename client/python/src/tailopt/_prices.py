"""Turns prices into simple returns."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailopt._encode import refuse
from tailopt._notice import warn
from tailopt._order import dates_of

# A move of this factor may be a change of unit or a split.
_JUMP = 4


class Returns:
    """Takes the returns of one chunk of prices after another. A return has the label of its later price.

    Args:
        spared: The column of probabilities, which stays as it is.
        whole: Whether there is only one chunk, which can then be turned round.
    """

    def __init__(self, spared: Hashable | None, whole: bool) -> None:
        self._spared, self._whole = spared, whole
        self._last: pd.DataFrame | None = None
        self.turned = False

    def __call__(self, part: pd.DataFrame) -> pd.DataFrame:
        if self._last is not None:
            part = pd.concat([self._last, part])
        part = self._oldest_first(part)
        self._last = part.iloc[-1:]
        if self._whole and len(part) < 2:
            raise refuse("prices", "one row of prices gives no return")
        prices: NDArray[np.float64] = part.to_numpy(np.float64, na_value=np.nan)
        is_price = np.array([name != self._spared for name in part.columns])
        for i, j in np.argwhere(~((prices > 0) & np.isfinite(prices)) & is_price)[:1]:
            fault = (
                "missing; drop such rows, or the column"
                if np.isnan(prices[i, j])
                else f"{prices[i, j]}, but must be positive"
            )
            raise refuse("prices", f"the price of {part.columns[j]!r} at {part.index[i]} is {fault}")
        ratios = np.divide(prices[1:], prices[:-1], out=prices[1:].copy(), where=is_price)
        for i, j in np.argwhere(((ratios >= _JUMP) | (ratios <= 1 / _JUMP)) & is_price)[:3]:
            warn(
                f"the price of {part.columns[j]!r} goes from {prices[i, j]} to {prices[i + 1, j]} at "
                f"{part.index[i + 1]}; it is kept, but may be a change of unit or a split"
            )
        ratios -= is_price
        return pd.DataFrame(ratios, part.index[1:], part.columns, copy=False)

    def _oldest_first(self, part: pd.DataFrame) -> pd.DataFrame:
        dates = dates_of(part.index)
        if dates is None:
            if part.index.dtype.kind not in "iuf":
                warn("the labels are not dates of a known form, so the prices are taken to be oldest first")
            return part
        if not dates.is_unique:
            raise refuse("prices", f"the date {part.index[dates.duplicated()][0]} is repeated")
        if dates.is_monotonic_increasing:
            return part
        if not (self._whole and dates.is_monotonic_decreasing):
            raise refuse("prices", "the dates are out of order; sort them, oldest first")
        self.turned = True
        return part.iloc[::-1]
