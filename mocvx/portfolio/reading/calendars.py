"""How often dates recur, and putting assets with different calendars on one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mocvx.arrays import Array

_THURSDAY = 3  # the weekday of day 0
_NEARLY_ALL = 0.9  # of the days, in a market that never closes
_LABEL_DAYS = 4  # into a month: its first trading day is no later
LONGEST_HOLIDAY = 6  # days by which a daily price may be stale


@dataclass(frozen=True)
class Frequency:
    name: str
    period: str
    per_year: int
    gaps: tuple[int, int]  # the least and most days between usual neighbours
    months: int = 0

    @property
    def is_daily(self) -> bool:
        return self.gaps[0] == 1

    def periods(self, days: Array) -> Array:
        """The number of each day's period. A week runs from Monday."""
        days = np.floor(days).astype(int)
        if self.months:
            return np.asarray(days.astype("datetime64[D]").astype("datetime64[M]").astype(int) // self.months)
        return days if self.is_daily else (days + _THURSDAY) // 7

    def first_days(self, periods: Array) -> Array:
        if self.months:
            return (periods * self.months).astype("datetime64[M]").astype("datetime64[D]").astype(int)
        return periods if self.is_daily else periods * 7 - _THURSDAY


EVERY_DAY = Frequency("daily with weekends", "day", 365, (1, 1))
DAILY = Frequency("daily", "day", 252, (1, 4))
WEEKLY = Frequency("weekly", "week", 52, (6, 8))
MONTHLY = Frequency("monthly", "month", 12, (27, 33), months=1)
QUARTERLY = Frequency("quarterly", "quarter", 4, (87, 94), months=3)
YEARLY = Frequency("yearly", "year", 1, (360, 370), months=12)
FREQUENCIES = (DAILY, WEEKLY, MONTHLY, QUARTERLY, YEARLY)


def usual_gap(days: Array) -> float:
    """The median number of days between sorted dates."""
    return float(np.median(np.diff(days)))


def frequency_of(days: Array) -> Frequency | None:
    """As the sorted dates show, if they show one."""
    if len(days) < 2:
        return None
    gap = usual_gap(days)
    if gap == 1 and len(days) >= max(7, _NEARLY_ALL * (days[-1] - days[0] + 1)):
        return EVERY_DAY
    return next((each for each in FREQUENCIES if each.gaps[0] <= gap <= each.gaps[1]), None)


class Series(NamedTuple):
    """Prices or simple returns of some assets, a row a date, with NaN where there is none."""

    days: Array
    values: Array

    @property
    def complete_days(self) -> Array:
        return np.asarray(self.days[~np.isnan(self.values).any(axis=1)])

    def frequencies(self) -> list[Frequency | None]:
        common, present = frequency_of(self.days), ~np.isnan(self.values.T)
        return [common if own.all() else frequency_of(self.days[own]) for own in present]


class Joined(NamedTuple):
    days: Array
    values: Array
    left_out: int  # dates or periods in which some asset has no value
    note: str | None = None


def join(tables: Sequence[Series], are_prices: bool) -> Joined:
    """On the dates that all assets share, or by period if their calendars differ."""
    exact = _on_shared_dates(tables)
    if not exact.left_out:
        return exact
    frequencies = [own for table in tables for own in table.frequencies()]
    known = sorted({own for own in frequencies if own is not None}, key=lambda own: -own.per_year)
    if None in frequencies or (known[-1].is_daily and (are_prices or len(known) == 1)):
        return exact
    if not are_prices and known[-1].months and WEEKLY in known:
        raise ValueError(f"Weekly returns do not add up to {known[-1].name} ones. Give prices instead.")
    matched = _by_period(tables, [own for own in frequencies if own is not None], known[-1], are_prices)
    if len(known) == 1 and len(matched.days) <= len(exact.days):
        return exact
    return matched._replace(note=_how_matched(known, are_prices))


def _how_matched(frequencies: list[Frequency], are_prices: bool) -> str:
    coarsest = frequencies[-1]
    period = "week, Monday to Sunday" if coarsest == WEEKLY else coarsest.period
    if len(frequencies) == 1:
        return f"The assets are dated differently, so they are matched by {period}."
    kinds = " and ".join(own.name for own in frequencies)
    how = "each one's last price" if are_prices else "returns compounded"
    return f"The assets are {kinds}, so they are matched by {period}, with {how}."


def _on_shared_dates(tables: Sequence[Series]) -> Joined:
    days, uses = np.unique(np.concatenate([table.complete_days for table in tables]), return_counts=True)
    days = days[uses == len(tables)]
    values = np.hstack([table.values[np.searchsorted(table.days, days)] for table in tables])
    return Joined(days, values, len(np.unique(np.concatenate([table.days for table in tables]))) - len(days))


def _by_period(
    tables: Sequence[Series], frequencies: list[Frequency], coarsest: Frequency, are_prices: bool
) -> Joined:
    assets = [
        Series(table.days[~np.isnan(column)], column[~np.isnan(column)])
        for table in tables
        for column in table.values.T
    ]
    coarse_days = [asset.days for asset, own in zip(assets, frequencies, strict=True) if own == coarsest]
    periods, cuts = _cuts(np.unique(np.concatenate(coarse_days)), coarsest)
    columns = []
    for asset, own in zip(assets, frequencies, strict=True):
        last = np.searchsorted(asset.days, cuts, side="right") - 1
        is_present = (last >= 0) & (coarsest.periods(asset.days[last]) == periods)
        if own != coarsest:
            is_present &= cuts - asset.days[last] <= max(LONGEST_HOLIDAY, own.gaps[1])
        if own == coarsest or are_prices:
            columns.append(np.where(is_present, asset.values[last], np.nan))
        else:
            follows = coarsest.is_daily | (np.diff(periods) == 1)
            columns.append(_compounded(asset.values, last, is_present, follows))
    values = np.column_stack(columns)
    is_complete = ~np.isnan(values).any(axis=1)
    return Joined(cuts[is_complete], values[is_complete], int((~is_complete).sum()))


def _cuts(days: Array, frequency: Frequency) -> tuple[Array, Array]:
    """The periods that hold these days, and the day up to which each is taken.

    That is its latest date. But a date at a period's start is a label for the whole of it.
    """
    numbers = frequency.periods(days)
    is_latest = np.append(np.diff(numbers) > 0, True)
    periods, latest = numbers[is_latest], days[is_latest]
    into = np.median(latest - frequency.first_days(periods))
    if not frequency.is_daily and into <= (_LABEL_DAYS if frequency.months else 0):
        return periods, np.maximum(frequency.first_days(periods + 1) - 1, latest)
    return periods, latest


def _compounded(returns: Array, last: Array, is_present: Array, follows: Array) -> Array:
    """From each cut to the next. The first period's start is unknown, so it has none."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a total loss
        levels = np.where(is_present, np.cumsum(np.log1p(returns))[last], np.nan)
        return np.append(np.nan, np.where(follows, np.expm1(np.diff(levels)), np.nan))
