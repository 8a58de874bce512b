"""The conventions of CRSP, which its column names betray."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio.reading import words
from mocvx.portfolio.reading.source import Source

_PRICES = ("prc", "altprc", "dlyprc", "mthprc")
_RETURNS = ("ret", "retx")
_NO_RETURN = ("A", "B", "C", "D", "E", "-44", "-55", "-66", "-77", "-88", "-99")


def marks_of_missing(field: str, is_long: bool) -> tuple[str, ...]:
    return _NO_RETURN if is_long and words.keyword(field) in _RETURNS else ()


def true_prices(source: Source, field: str, values: Array) -> Array:
    """A minus sign marks the mean of bid and ask on a day without trades, and 0 is no price."""
    if words.keyword(field) not in _PRICES:
        return values
    source.note(f"{field} leaves out dividends and splits. With a RET column, --data returns has them.")
    if (values < 0).any():
        source.note("took negative prices for quotes between bid and ask, as CRSP marks them.")
    return np.where(values == 0, np.nan, np.abs(values))
