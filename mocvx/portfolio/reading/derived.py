"""Columns that only restate the date: its year, its weekday, the end of its month and the like."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio.reading import words
from mocvx.portfolio.reading.calendars import FREQUENCIES, MONTHLY, YEARLY
from mocvx.portfolio.reading.dates import ANY_ORDER, readings
from mocvx.portfolio.reading.numbers import parse
from mocvx.portfolio.reading.source import DATE_ORDERS

_ROWS = 300  # are evidence enough
_FEWEST_COUNTED = 10  # rows; fewer prices might be 1, 2, 3


def restates_the_date(name: str, cells: Sequence[str], dates: Sequence[str]) -> bool:
    """Judged by the cells, in any language. A constant needs a name too, since it may be cash."""
    cells, dates = cells[:_ROWS], dates[:_ROWS]
    mark = "," if any("," in cell for cell in cells) else "."
    first = parse(cells[0], mark)
    if not readings(cells[0]) and (first is None or not (first.is_integer() or 1900 < first < 2100)):
        return False
    if len(set(cells)) == 1 and not readings(cells[0]) and not words.names_dates(name):
        return False
    numbers = np.array([parse(cell, mark) for cell in cells], dtype=float)
    return any(
        _is_a_part(numbers, days) or any(_marks_the_period(own, days) for own in _meanings(cells))
        for days in _meanings(dates)
    )


def _meanings(cells: Sequence[str]) -> Iterator[Array]:
    for order in DATE_ORDERS:
        days = [own.get(order, own.get(ANY_ORDER)) for own in map(readings, cells)]
        if None not in days:
            yield np.array(days)


def _marks_the_period(own: Array, days: Array) -> bool:
    """Whether these dates name the day, week, month, quarter or year of the others, one for each."""
    for frequency in FREQUENCIES:
        periods = frequency.periods(days)
        if (frequency.periods(own) == periods).all() and len(set(own)) == len(set(periods)):
            return True
    return False


def _is_a_part(numbers: Array, days: Array) -> bool:
    if (np.abs(numbers - YEARLY.periods(days) - 1970) <= 1).all():  # a fiscal year, or one with a fraction
        return True
    if not (numbers == numbers.round()).all():
        return False
    if len(days) >= _FEWEST_COUNTED and numbers.min() in (0, 1):
        counts = (days - days.min(), np.arange(len(days)))
        if any((numbers - numbers.min() == count).all() for count in counts):
            return True
    months = MONTHLY.periods(days) % 12
    of_month, of_year = (days - each.first_days(each.periods(days)) + 1 for each in (MONTHLY, YEARLY))
    if any((numbers == part).all() for part in (months + 1, months // 3 + 1, of_month, of_year)):
        return True
    # Weekdays and weeks are each counted from several starts.
    is_weekday = ((numbers >= 0) & (numbers <= 7)).all() and len(set((numbers - days) % 7)) == 1
    is_week = ((numbers >= 0) & (numbers <= 54) & ((numbers - of_year / 7 + 1) % 52 <= 3)).all()
    return bool(is_weekday or is_week)
