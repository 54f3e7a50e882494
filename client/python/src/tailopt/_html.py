"""Results as a notebook shows them. Every text from the data is escaped."""

from collections.abc import Iterable, Mapping
from html import escape

import pandas as pd

_MOST_ROWS = 40


def page(
    title: str, figures: Mapping[str, object], notes: Iterable[str], tables: Mapping[str, pd.DataFrame]
) -> str:
    """A heading, the figures that are known, the notes, and the tables that have rows."""
    known = [f"{escape(name)} <b>{_text(value)}</b>" for name, value in figures.items() if value is not None]
    parts = [f"<h4>{escape(title)}</h4>", f"<p>{' &middot; '.join(known)}</p>"]
    parts += [
        f'<p style="border-left:3px solid #d98c00;padding-left:6px">{escape(n)}</p>' for n in notes if n
    ]
    for name, table in tables.items():
        if table.empty:
            continue
        cut = f", the first {_MOST_ROWS} of {len(table):,}" if len(table) > _MOST_ROWS else ""
        shown = table.dropna(axis=1, how="all").head(_MOST_ROWS)
        parts += [
            f"<p><b>{escape(name)}</b>{cut}</p>",
            shown.to_html(na_rep="", float_format=_text, border=0),
        ]
    # The classes keep MathJax from reading a name such as US$ as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


def holdings(positions: "pd.Series[float]", contributions: "pd.Series[float]") -> pd.DataFrame:
    """The positions that matter, largest first."""
    table = pd.DataFrame({"position": positions, "risk_contribution": contributions})
    return table[(table != 0).any(axis=1)].sort_values("position", key=lambda x: -x.abs(), kind="stable")


def _text(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else escape(str(value))
