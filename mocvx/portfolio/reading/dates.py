"""Dates in their usual spellings."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio.reading.source import Source, quoted
from mocvx.portfolio.reading.words import plain

Readings: TypeAlias = dict[str, int]  # the day that a text means, by the order of its parts
ANY_ORDER = "any"

# How each month begins in English, German, French, Spanish, Portuguese, Italian and Dutch.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|out|ott", "nov", "dec|dez|dic",
)  # fmt: skip
_CLOCK = re.compile(r"(?<=\d)(?:t|:|,? +(?:at )?)\d{1,2}:\d\d.*$|(?<=\d) (?:utc|gmt)$")
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(?:st|nd|rd|th)\b|\bde\b|[年月日]")
_EPOCH = date(1970, 1, 1)
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_YEARS = range(1600, 2200)


@lru_cache(maxsize=2**16)  # long tables and files of one asset repeat their dates
def readings(cell: str) -> Readings:
    """Each day, counted from 1970, that the text can mean. Empty if it is no date."""
    if len(cell) > 60:
        return {}
    text = _FILLER.sub(" ", _CLOCK.sub("", plain(unicodedata.normalize("NFKC", cell)))).strip()
    days = {}
    for order, (year, month, day) in _orders(text).items():
        try:
            meant = date(_full_year(year), int(month), int(day))
        except (ValueError, OverflowError):
            continue
        if meant.year in _YEARS:
            days[order] = (meant - _EPOCH).days
    return days


def _orders(text: str) -> dict[str, tuple[str, str | int, str | int]]:
    """Year, month and day in each order that the spelling allows."""
    if found := re.fullmatch(r"(\d{4})(?:\.0+)?|(\d{4})(\d\d)(\d\d)?(?:\.0+)?", text):
        return {ANY_ORDER: (found[1] or found[2], found[3] or 1, found[4] or 1)}
    if re.fullmatch(r"[1-6]\d{4}(?:[.,]\d+)?", text):
        return _counted_day(_SPREADSHEET_EPOCH, int(text[:5]))
    if re.fullmatch(r"\d{9,10}(?:000)?", text):  # Unix time, in seconds or milliseconds
        return _counted_day(_EPOCH, int(text if len(text) <= 10 else text[:-3]) // 86_400)
    if found := re.fullmatch(r"(\d{4})[ :-]?q([1-4])|q([1-4])[ /-]?(\d{4})", text):
        return {ANY_ORDER: (found[1] or found[4], 3 * int(found[2] or found[3]), 1)}
    if found := re.fullmatch(r"(\d{4}) ?[-/m: ] ?(\d\d?)|(\d\d?)[-/](\d{4})", text):
        return {ANY_ORDER: (found[1] or found[4], found[2] or found[3], 1)}
    if found := re.fullmatch(r"(\d{1,4})([-/. ]) ?(\d\d?)\2 ?(\d{1,4})\.?", text):
        first, _, middle, last = found.groups()
        if len(first) == 4:
            return {ANY_ORDER: (first, middle, last)}
        orders = {"dmy": (last, middle, first), "mdy": (last, first, middle), "ymd": (first, middle, last)}
        return {order: parts for order, parts in orders.items() if len(parts[0]) in (2, 4)}
    return _with_month_name(text)


def _with_month_name(text: str) -> dict[str, tuple[str, str | int, str | int]]:
    words, numbers = re.findall("[a-z]+", text), re.findall(r"\d+", text)
    if len(words) != 1 or not re.fullmatch(r"[a-z\d ,./'-]+", text) or len(numbers) not in (1, 2):
        return {}
    month = next((number for number, starts in enumerate(_MONTHS, 1) if re.match(starts, words[0])), None)
    year = numbers.pop(0 if len(numbers[0]) == 4 else -1)
    if month is None or len(year) not in (2, 4):
        return {}
    return {ANY_ORDER: (year, month, numbers[0] if numbers else 1)}


def _counted_day(epoch: date, days: int) -> dict[str, tuple[str, str | int, str | int]]:
    meant = epoch + timedelta(days)
    return {ANY_ORDER: (str(meant.year), meant.month, meant.day)}


def _full_year(digits: str) -> int:
    if len(digits) != 2:
        return int(digits)
    return int(digits) + (2000 if 2000 + int(digits) <= date.today().year + 1 else 1900)  # prices are past


def resolve(source: Source, cells: Sequence[str], lines: Sequence[int]) -> Array:
    """The days that a column of dates means, with one order of day and month for all of it."""
    options = [readings(cell) for cell in cells]
    orders = [source.options.dates] if source.options.dates else ["dmy", "mdy", "ymd"]
    doubtful = [index for index, days in enumerate(options) if ANY_ORDER not in days]
    if doubtful:
        source.flags_used.add("dates")
    for index in doubtful:
        if not (fitting := [order for order in orders if order in options[index]]):
            reason = "--dates" if source.options.dates else "the dates above it"
            message = f"{quoted(cells[index])} does not fit the order {' or '.join(orders)} of {reason}."
            raise source.error(message, lines[index])
        orders = fitting
    columns = {
        order: np.array([days.get(order, days.get(ANY_ORDER)) for days in options]) for order in orders
    }
    if "ymd" in orders:  # two-digit years fit nearly anywhere, but only in their place do dates run in order
        steps = {order: np.diff(days) for order, days in columns.items()}
        orders = [o for o in orders if (steps[o] >= 0).all() or (steps[o] <= 0).all()] or orders
    for other in orders[1:]:
        for index in np.flatnonzero(columns[orders[0]] != columns[other])[:1]:
            meanings = " or ".join(f"{spelled(columns[o][index])} (--dates {o})" for o in orders)
            raise source.error(f"{quoted(cells[index])} can be {meanings}. Say which.", lines[index])
    return columns[orders[0]]


def spelled(day: int) -> str:
    return str(_EPOCH + timedelta(int(day)))
