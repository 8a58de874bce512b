"""``--start`` and ``--end``: a window of dates, and the assets that cover it."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio.reading import dates
from mocvx.portfolio.reading.calendars import DAILY, LONGEST_HOLIDAY, MONTHLY, YEARLY, Frequency, Series
from mocvx.portfolio.reading.panel import Panel
from mocvx.portfolio.reading.source import Options, listed


def within_window(panels: list[Panel], options: Options, notes: list[str]) -> list[Panel]:
    if options.start is None and options.end is None:
        return panels
    if not all(panel.is_dated for panel in panels):
        raise ValueError("--start and --end need a file with dates.")
    start = -np.inf if options.start is None else _days_of("--start", options.start)[0]
    end = np.inf if options.end is None else _days_of("--end", options.end)[1]
    if start > end:
        raise ValueError(f"--start {options.start} is after --end {options.end}.")
    every = np.unique(np.concatenate([p.days[~np.isnan(p.values).all(axis=1)] for p in panels]))
    inside = every[(start <= every) & (every <= end)]
    if not len(inside):
        raise ValueError(f"No date lies between --start and --end. The dates run {_span(every)}.")

    frequencies = {own for panel in panels for own in Series(panel.days, panel.values).frequencies() if own}
    coarsest = min(frequencies, key=lambda own: own.per_year, default=None)
    kept, others = [], []
    for panel in panels:
        covers = np.array([_covers(panel.days[~np.isnan(own)], inside, coarsest) for own in panel.values.T])
        others += [asset for asset, is_kept in zip(panel.assets, covers, strict=True) if not is_kept]
        if covers.any():
            kept.append(panel.keeping(covers).on((start <= panel.days) & (panel.days <= end)))
    if not kept:
        raise ValueError(f"No asset has values all the way {_span(inside)}. Narrow --start and --end.")
    if others:
        notes.append(f"Left out, as they do not run {_span(inside)}: {listed(others, len(others))}.")
    return kept


def _covers(own: Array, window: Array, frequency: Frequency | None) -> bool:
    """Its ends may fall short by a holiday, or lie elsewhere in the same period."""
    first, last = window[[0, -1]]
    if not ((first <= own) & (own <= last)).any():
        return False
    if frequency is None:
        return bool(own[0] <= first and last <= own[-1])
    if frequency.is_daily:
        return bool(own[0] - first <= LONGEST_HOLIDAY and last - own[-1] <= LONGEST_HOLIDAY)
    (begins, ends), (opens, closes) = frequency.periods(own[[0, -1]]), frequency.periods(window[[0, -1]])
    return bool(begins <= opens and closes <= ends)


def _days_of(flag: str, given: Any) -> tuple[int, int]:
    """The first and last day of a year, a month or a day."""
    found = re.fullmatch(r"(\d{4})(?:[-/]?(\d\d)(?:[-/]?(\d\d)(?:[ T].*)?)?)?", str(given).strip())
    parts = [] if found is None else [part for part in found.groups() if part]
    meanings = dates.readings("-".join(parts))
    if not meanings:
        raise ValueError(f"{flag} {given} is not a date such as 2020, 2020-03 or 2020-03-31.")
    first = meanings[dates.ANY_ORDER]
    length = (YEARLY, MONTHLY, DAILY)[len(parts) - 1]
    return first, int(length.first_days(length.periods(np.array(first)) + 1)) - 1


def _span(days: Array) -> str:
    return f"from {dates.spelled(days[0])} to {dates.spelled(days[-1])}"
