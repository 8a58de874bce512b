"""Prices or returns that are already in Python: a DataFrame or an array, a row a date."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio.labels import as_floats, asset_names
from mocvx.portfolio.reading import dates
from mocvx.portfolio.reading.calendars import Joined, Series, frequency_of, join
from mocvx.portfolio.reading.kinds import simple_returns
from mocvx.portfolio.reading.returns import Reading, last_values
from mocvx.portfolio.reading.source import quoted
from mocvx.results.text import counted


def from_table(
    table: Any, kind: str, assets: Sequence[str] | None, periods_per_year: float | None
) -> Reading:
    """Simple returns over the rows in which every asset has a value."""
    values = as_floats(table, f"The table of {kind}, with any dates as its index,")
    if values.ndim != 2:
        raise ValueError(f"The {kind} need a row a date and a column an asset, not shape {values.shape}.")
    is_frame = hasattr(table, "columns")
    names = asset_names(table.columns if assets is None and is_frame else assets, values.shape[1])
    wrong = np.isinf(values) | (values <= 0 if kind == "prices" else values < -1)
    for row, column in np.argwhere(wrong)[:1]:
        rule = "A price must be positive" if kind == "prices" else "A return must be a fraction, -1 or more"
        where = table.index[row] if is_frame else f"row {row}"
        raise ValueError(f"{rule}, and {quoted(names[column])} has {values[row, column]:g} at {where}.")

    days = _days(table.index) if is_frame else None
    order = np.arange(len(values)) if days is None else np.argsort(days, kind="stable")
    values, are_prices = values[order], kind == "prices"
    is_dated = days is not None and np.diff(days[order]).all()
    if days is not None and is_dated:
        joined = join([Series(days[order], values)], are_prices)
    else:
        is_complete = ~np.isnan(values).any(axis=1)
        joined = Joined(order[is_complete], values[is_complete], int((~is_complete).sum()))
    if len(joined.days) < (needed := 3 if are_prices else 2):
        emptiest = quoted(names[np.isnan(values).sum(axis=0).argmax()])
        hint = f" {emptiest} lacks the most." if joined.left_out else ""
        raise ValueError(
            f"A covariance needs {needed} complete rows of {kind}, not {len(joined.days)}.{hint}"
        )
    if periods_per_year is None:
        frequency = frequency_of(joined.days) if is_dated else None
        if frequency is None:
            raise ValueError(
                "No index of dates shows these rows to be daily, weekly, monthly, quarterly or yearly. "
                "Pass periods_per_year; 1 leaves the estimates per period."
            )
        periods_per_year = frequency.per_year
    used = f"{counted(len(joined.days), 'row')} of {kind} used; {joined.left_out:,} left out as incomplete."
    returns, prices = simple_returns(joined.values, are_prices), last_values(values) if are_prices else None
    return Reading(list(names), returns, periods_per_year, [used, *filter(None, [joined.note])], prices)


def _days(index: Any) -> Array | None:
    """The index in days, or None if it does not hold dates."""
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if index.dtype.kind == "M":
        if index.hasnans or index.has_duplicates:
            raise ValueError("The index has a missing or a repeated date. Keep one row for each date.")
        return index.tz_localize(None).to_numpy().astype("datetime64[s]").astype(float) / 86_400
    meanings = [dates.readings(str(label)) for label in index]
    if not all(meanings):
        return None
    if not all(dates.ANY_ORDER in days for days in meanings):
        raise ValueError(
            "The index has dates as text, such as 01/02/2024. Convert it with pandas.to_datetime."
        )
    return np.array([days[dates.ANY_ORDER] for days in meanings])
