"""Decide which columns hold the assets' values: a wide table, a long one, or one asset's fields."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio.reading import words
from mocvx.portfolio.reading.dates import readings
from mocvx.portfolio.reading.derived import restates_the_date
from mocvx.portfolio.reading.fields import assets_and_fields, grid_of
from mocvx.portfolio.reading.headers import header_rows, single_level
from mocvx.portfolio.reading.numbers import is_missing, is_number, parse
from mocvx.portfolio.reading.source import Source, check_size, listed, quoted
from mocvx.portfolio.reading.table import Table
from mocvx.portfolio.reading.workbook import Row

_PRICE_TIERS = (words.ADJUSTED, words.CLOSE, words.PRICE, words.VALUE)
_CODE = re.compile(r"\s*\d+(?:\.0+)?\s*")  # such as a PERMNO, which pandas may have saved as a float
_NEVER_AN_ASSET = re.compile(r"(^|[\W_])volume$|^(dividends|stock splits|change ?%?)$", re.IGNORECASE)


@dataclass
class Layout:
    columns: list[int]  # those to read numbers from
    titles: list[str]  # their names, for messages
    assets: list[str]  # their assets; none in a long table
    asset_column: int | None = None  # where a long table names the asset of each row


def choose_layout(source: Source, table: Table, sample: list[Row]) -> Layout:
    """Judge by the header and by the first rows."""
    date, width = table.date_column, min(len(cells) for _, cells in sample)
    cells = list(zip(*(row[:width] for _, row in sample), strict=True))
    others = [column for column in range(width) if column != date]
    numeric = {c for c in others if any(is_number(cell) for cell in cells[c] if cell)}
    text = [c for c in others if c not in numeric and not all(map(is_missing, cells[c]))]
    rows = header_rows(table, numeric)
    if not rows:
        if len(numeric) > 1:
            raise source.error("the columns have no names. Put a header row above this one.", sample[0][0])
        return Layout(list(numeric), [""], [words.tidy(source.path.stem)])
    names = single_level(rows, date)
    helpers = [c for c in others if table.is_dated and restates_the_date(names[c], cells[c], cells[date])]
    if helpers:
        source.note(f"left out {listed([names[c] for c in helpers])}, as derived from the date.")
    source.other_columns = [names[column] for column in [*helpers, *text]]
    others, text = ([c for c in columns if c not in helpers] for columns in (others, text))
    numeric -= set(helpers)
    valued = [c for c in others if rows[-1][c] and c not in text and _may_be_asset(rows[-1][c], cells[c])]
    if paired := assets_and_fields(rows, valued, source.options.column):
        return _a_field_for_each_asset(source, paired, numeric)
    if len({rows[-1][column] for column in valued}) < len(valued) and source.options.column is not None:
        raise source.error("several columns have one name, and no row above names their assets.")

    asset_column = _asset_column(names, cells, date, text, others)
    for column in sorted(numeric):
        if not names[column] and column > date and not _is_counter(cells[column]):
            line = next(line for line, row in sample if is_number(row[column]))
            message = f"column {column + 1} has a number but no name. Name it, or quote numbers like 1,234.5."
            raise source.error(message, line)
    named = [c for c in others if c != asset_column and c not in text and _may_be_asset(names[c], cells[c])]
    if not named:
        raise source.error("no named column holds numbers.", sample[0][0])
    if asset_column is not None or _are_one_assets_fields(source, [names[column] for column in named]):
        column = _value_column(source, {c: names[c] for c in named}, numeric)
        assets = [words.tidy(source.path.stem)] if asset_column is None else []
        return Layout([column], [names[column]], assets, asset_column)

    for column in (c for c in text if not is_excluded(source, names[c], names)):
        if any(readings(a) and a != b for a, b in zip(cells[column], cells[date], strict=True)):
            raise source.error(f"column {column + 1} holds other dates. Give each asset a file of its own.")
    named = [column for column in named if not _NEVER_AN_ASSET.search(names[column])] or named
    if skipped := [names[c] for c in others if names[c] and c not in named]:
        source.note(f"left out {listed(skipped)}: not a column of prices or returns.")
    check_size(source.place(), len(named))
    titles = [names[column] for column in named]
    if _look_like_one_asset([cells[column][:100] for column in named]):
        message = f"{listed(titles)} look like one asset's open, high, low and close."
        raise source.error(f"{message} Name the price with --column.")
    _doubt_a_grid(source, grid_of(titles))
    return Layout(named, titles, titles)


def _doubt_a_grid(source: Source, endings: list[str]) -> None:
    """``Small Value`` and ``Small Growth`` are assets, while ``AAPL(P)`` and ``AAPL(MV)`` are fields."""
    values = {*words.SURELY_PRICES, *words.RETURN}
    are_values = [not values.isdisjoint(map(words.keyword, re.split(r"[\W_]+", end))) for end in endings]
    if any(are_values) and not all(are_values):
        raise source.error(f"which of {listed(endings, 12)} is the price? Name it with --column.")
    if endings:
        source.note(f"Warning: if {listed(endings)} are fields and not assets, name the price with --column.")


def is_excluded(source: Source, name: str, names: Container[str]) -> bool:
    """By its exact name, or loosely if none of the file's names is exactly the one typed."""
    return any(
        typed == name or (typed not in names and words.loosely(typed) == words.loosely(name))
        for typed in source.options.exclude
    )


def _may_be_asset(name: str, cells: tuple[str, ...]) -> bool:
    """Not a row number, nor a part of the date. DAY is also a ticker, so the cells have their say."""
    suspect = words.keyword(name) in (*words.DATE, "", "index", "id", "no", "row", "x", "n", "unnamed0")
    helper = suspect and all(re.fullmatch(r"\d+", cell.strip()) for cell in cells)
    return bool(name) and not helper


def _is_counter(cells: tuple[str, ...]) -> bool:
    return all(cell.strip() in (str(index), str(index + 1)) for index, cell in enumerate(cells))


def _asset_column(
    names: list[str], cells: list[tuple[str, ...]], date: int, text: list[int], others: list[int]
) -> int | None:
    """The column that names each row's asset, in a long table."""
    repeats = len(set(cells[date])) < 0.75 * len(cells[date])
    keywords = {words.keyword(names[column]): column for column in others[::-1]}
    has_fields = not words.FIELDS.isdisjoint(keywords)
    for column in (keywords[word] for word in words.ASSET if word in keywords):
        is_code = all(map(_CODE.fullmatch, cells[column])) and not _is_counter(cells[column])
        if column in text and (repeats or has_fields):
            return column
        if is_code and (repeats or (has_fields and len(set(cells[column])) == 1)):
            return column
    distinct = {
        c: len(set(zip(cells[date], cells[c], strict=True))) for c in text if not readings(cells[c][0])
    }
    telling = [column for column, pairs in distinct.items() if pairs > len(set(cells[date]))]
    return max(telling, key=lambda column: distinct[column]) if repeats and telling else None


def _are_one_assets_fields(source: Source, names: list[str]) -> bool:
    """LOW, OPEN and NAV are tickers too, so one such word is not enough."""
    keywords = [words.keyword(name) for name in names]
    fields = [word for word in keywords if word in words.FIELDS]
    if source.options.column is not None and words.keyword(source.options.column) in keywords:
        return True
    mostly = len(fields) == len(names) or (len(fields) >= 3 and 4 * len(fields) >= len(names))
    return mostly or (not words.SURELY_PRICES.isdisjoint(fields) and len(names) <= 100)


def _a_field_for_each_asset(source: Source, paired: dict[int, tuple[str, str]], numeric: set[int]) -> Layout:
    fields: dict[str, dict[int, str]] = defaultdict(dict)
    for column, (asset, field) in paired.items():
        fields[asset][column] = field
    check_size(source.place(), len(fields))
    columns = [
        next(iter(own))
        if is_excluded(source, asset, fields) or "" in own.values()
        else _value_column(source, own, numeric)
        for asset, own in fields.items()
    ]
    return Layout(columns, [" ".join(paired[column]).strip() for column in columns], list(fields))


def _value_column(source: Source, fields: dict[int, str], numeric: set[int]) -> int:
    """The one to read among an asset's fields: the adjusted close before the close."""
    wanted, names = source.options.column, list(fields.values())
    if wanted is not None:
        source.flags_used.add("column")
        for same in (words.loosely, words.keyword):
            if found := [column for column, name in fields.items() if same(name) == same(wanted)]:
                return found[0]
        raise source.error(f"there is no column {quoted(wanted)} for --column, only {listed(names, 12)}.")
    if len(fields) == 1 and words.keyword(names[0]) not in words.NOT_PRICE:
        return next(iter(fields))
    filled = {column: name for column, name in fields.items() if column in numeric} or fields
    tiers = {None: (*_PRICE_TIERS, words.RETURN), "prices": _PRICE_TIERS}
    for tier in tiers.get(source.options.data, (words.RETURN, words.VALUE)):
        found = [column for column, name in filled.items() if words.keyword(name) in tier]
        if len(found) == 1:
            source.note(f"read the column {quoted(fields[found[0]])}; --column picks another.")
            return found[0]
        if found:
            break
    what = "price" if source.options.data in tiers else "return"
    raise source.error(f"which of {listed(names, 12)} is the {what}? Name it with --column.")


def _look_like_one_asset(columns: list[tuple[str, ...]]) -> bool:
    """Whether two columns that cross each other keep between a high and a low, in whatever language."""
    if not 4 <= len(columns) <= 12 or len(columns[0]) < 15:
        return False
    values = np.array([[parse(cell, ".") or parse(cell, ",") or np.nan for cell in c] for c in columns])
    above: Array = np.all(values[:, None] >= values[None, :], axis=2)
    for high, low in zip(*np.nonzero(above & ~above.T), strict=True):
        between = [c for c in np.flatnonzero(above[high] & above[:, low]) if c not in (high, low)]
        tight = np.median(values[high] / values[low]) < 1.05 and values[low].min() > 0
        touch = any((values[c] == values[high]).any() or (values[c] == values[low]).any() for c in between)
        if tight and touch and not (above | above.T)[np.ix_(between, between)].all():
            return True
    return False
