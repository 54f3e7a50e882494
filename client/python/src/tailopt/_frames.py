"""Takes the tables of polars and pyarrow as frames, and finds what in a frame is not a gain."""

import itertools
import re
from collections.abc import Collection, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from tailopt._encode import refuse
from tailopt._notice import warn

_KEY = re.compile(
    r"unnamed: \d+|level_\d+|__index_level_\d+__|.*[_ ]id|id|index|row|row_?n[ro]|permno|gvkey|cusip|volume"
    r"|scenario|sim|simulation|trial|path|period|year|quarter|month|week|day|weekday|hour"
)
_DATE = re.compile(r"(.*[_ ])?date|datetime|timestamp|yyyymm(dd)?")
_SCENARIO = re.compile(r"scenario|sim|trial|period")
_ID = re.compile(r"id$|permno|gvkey|cusip")
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d)?([T ]\d\d:.*)?")
_SUMMARY = re.compile(
    r"(grand |sub)?totals?|sum|mean|average|median|std|stdev|variance|([\d.]+ ?% )?(c?var|es)( [\d.]+ ?%?)?"
)
_FIELDS = frozenset({"open", "high", "low", "close", "adj close", "volume"})
_SAMPLE_ROWS = 300


def native(table: Any) -> Any:
    """A table of polars or pyarrow as a frame that keeps its types; anything else as it is."""
    library, kind = type(table).__module__.partition(".")[0], type(table).__name__
    if library == "polars" and kind in ("DataFrame", "LazyFrame"):
        whole = table.collect() if kind == "LazyFrame" else table
        return pd.DataFrame({column.name: _from_polars(column) for column in whole.get_columns()}, copy=False)
    if library == "pyarrow" and kind in ("Table", "RecordBatch"):
        frame = table.to_pandas(date_as_object=False, split_blocks=True)
        decimals = {field.name: float for field in table.schema if str(field.type).startswith("decimal")}
        return frame.astype({name: float for name in decimals if name in frame}) if decimals else frame
    return table


def _from_polars(column: Any) -> Any:
    if column.dtype.is_decimal():
        column = column.cast(float)
    if zone := getattr(column.dtype, "time_zone", None):
        return pd.DatetimeIndex(column.to_numpy()).tz_localize("UTC").tz_convert(zone)
    return column.to_numpy()


class Layout:
    """Which column of a frame holds its labels, and which are left out. The first chunk decides for all.

    Args:
        frame: The first chunk.
        traded: Whether positions may be taken in any column. A regression may use flags and counters.
        spared: Columns that the caller has named, and that stay whatever they hold.
    """

    def __init__(self, frame: pd.DataFrame, traded: bool, spared: Collection[Hashable]) -> None:
        self._labels: Hashable | None = None
        self._left_out: list[Hashable] = []
        self._traded = traded
        if not frame.columns.is_unique or frame.empty:
            return
        kinds = {name: dtype.kind for name, dtype in zip(frame.columns, frame.dtypes, strict=True)}
        kinds = {name: kind for name, kind in kinds.items() if name not in spared}
        others = [name for name, kind in kinds.items() if kind not in "fiub"]
        dates = [name for name in others if _holds_dates(frame[name])]
        words = [name for name in others if name not in dates and _holds_words(frame[name])]
        keys = {}
        if traded:
            keys = {name: holds for name in kinds if (holds := _key(frame, name, kinds[name]))}
            if len(keys) + len(others) == len(frame.columns):  # They are all that there is.
                keys = {}
            dates += [name for name, holds in keys.items() if holds == "dates"]
            _refuse_long(frame, dates, words, keys)
            if not any(str(name).lower() in _FIELDS for name in spared):
                _refuse_fields(frame)
        if dates and not isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
            self._labels = dates[0]
        elif (
            words[:1] == [frame.columns[0]]
            and isinstance(frame.index, pd.RangeIndex)
            and frame[words[0]].is_unique
            and not _DATE.fullmatch(str(words[0]).lower())
        ):
            self._labels = words[0]
        for name, holds in (dict.fromkeys(dates, "dates") | keys).items():
            if name != self._labels:
                self._left_out.append(name)
                warn(f"the column {name!r} holds {holds}, and is left out; to use it, rename it as floats")

    def leave_unused(self, frame: pd.DataFrame, named: Collection[Hashable], numbers_used: bool) -> None:
        """Also leave out what a call does not name: every such column, or only those of words."""
        wanted, kept = set(map(str, named)), self(frame)
        # A name that is not found may be misspelt, and the error can then offer the right one.
        complete = wanted <= set(map(str, kept.columns))
        for j, (name, dtype) in enumerate(zip(kept.columns, kept.dtypes, strict=True)):
            if str(name) in wanted:
                continue
            if not numbers_used and (complete or dtype.kind not in "fiub"):
                self._left_out.append(name)
            elif dtype.kind == "M" or (dtype.kind == "O" and _holds_words(kept.iloc[:, j].dropna())):
                self._left_out.append(name)
                warn(f"the column {name!r} holds no numbers, and is left out")

    def __call__(self, frame: pd.DataFrame) -> pd.DataFrame:
        if self._left_out:
            frame = frame.drop(columns=self._left_out, errors="ignore")
        if self._labels is not None and self._labels in frame:
            frame = frame.set_index(self._labels)
        return frame

    def without_summaries(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A whole frame without the rows at its end that have such labels as Total."""
        end = len(frame)
        while self._traded and end > 1 and _SUMMARY.fullmatch(str(frame.index[end - 1]).strip().lower()):
            end -= 1
            warn(f"the row {frame.index[end]!r} sums up the others, and is left out")
        return frame if end == len(frame) else frame.iloc[:end]


def _holds_dates(column: "pd.Series[Any] | pd.Index[Any]") -> bool:
    top = pd.Series(column[:_SAMPLE_ROWS] if isinstance(column, pd.Index) else column.iloc[:_SAMPLE_ROWS])
    if top.dtype.kind == "M" or isinstance(top.dtype, pd.PeriodDtype):
        return True
    return top.dtype.kind == "O" and 2 * sum(bool(_ISO_DATE.fullmatch(str(v))) for v in top) > len(top)


def _holds_words(column: "pd.Series[Any]") -> bool:
    top = column.iloc[:_SAMPLE_ROWS].astype(object)
    return all(isinstance(value, str) for value in top) and bool(
        pd.to_numeric(top, errors="coerce").isna().all()
    )


def is_key_name(name: str) -> bool:
    """Whether whole numbers under this name are dates, counts or ids."""
    return bool(
        _DATE.fullmatch(name.lower()) or _KEY.fullmatch(name.lower()) or re.search("[a-z]I[dD]$", name)
    )


def _key(frame: pd.DataFrame, name: Hashable, kind: str) -> str | None:
    """What a column of numbers holds, if its type, or its name and values, say that it is no gain."""
    if kind == "b":
        return "a flag"
    text = str(name)
    dated = _DATE.fullmatch(text.lower())
    if kind not in "fiu" or not is_key_name(text):
        return None
    top = frame[name].iloc[:_SAMPLE_ROWS].to_numpy(float, na_value=np.nan)
    if not (np.all(top == np.floor(top)) and np.all(top >= 0) and np.any(top > 0)):
        return None
    # Prices in pence are whole too, and INDEX, DAY and PATH may be what they are the prices of.
    if (text.isupper() or text.lower() == "index") and np.any(np.diff(top) < 0) and np.any(np.diff(top) > 0):
        return None
    return "dates" if dated else "a count or an id"


def _refuse_long(frame: pd.DataFrame, dates: list[Any], words: list[Any], keys: dict[Any, str]) -> None:
    """Refuse a frame in which a date or a scenario has a row for each instrument."""
    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    whens = [frame[name] for name in [*dates, *keys] if name in dates or _SCENARIO.match(str(name).lower())]
    whats = [frame[name] for name in [*words, *keys] if name in words or _ID.search(str(name).lower())]
    in_whens = [level for level in levels if _holds_dates(level) or _SCENARIO.match(str(level.name).lower())]
    in_whats = [level for level in levels if _holds_words(pd.Series(level[:_SAMPLE_ROWS]))]
    pairs: Iterable[tuple[Any, Any]] = itertools.product([*whens, *in_whens], [*whats, *in_whats])
    for when, what in pairs:
        if when.name == what.name is not None or when is what or 5 * when.nunique() > 4 * len(frame):
            continue
        if len(pd.MultiIndex.from_arrays([when, what]).unique()) == when.nunique():
            continue
        values = [column for column in frame.columns if column not in [*dates, *words, *keys]]
        value = repr(values[0]) if len(values) == 1 else "..."
        way = f"pivot(index={when.name!r}, columns={what.name!r}, values={value})"
        if what.name not in frame and when.name not in frame:
            way = f"unstack({what.name!r})"
        elif what.name not in frame or when.name not in frame:
            way = f"reset_index().{way}"
        raise refuse(
            "scenarios", f"this is a long table; give it a column for each instrument, as with {way}"
        )


def _refuse_fields(frame: pd.DataFrame) -> None:
    for k in range(frame.columns.nlevels):
        names = frame.columns.get_level_values(k).unique()[:_SAMPLE_ROWS]
        fields = [name for name in names if str(name).lower().replace("_", " ") in _FIELDS]
        if (
            len(fields) > 1
            and 2 * len(fields) > len(names)
            and any("close" in str(f).lower() for f in fields)
        ):
            raise refuse(
                "scenarios",
                f"{fields} are fields of a ticker, not instruments; select one, and give prices=True",
            )
