"""Read current holdings: an asset and its weight or value on each row."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio.reading import words
from mocvx.portfolio.reading.numbers import NumberReader, is_missing, is_number
from mocvx.portfolio.reading.sheets import sheets
from mocvx.portfolio.reading.source import MAX_ASSETS, Options, Source, listed, quoted
from mocvx.portfolio.reading.workbook import Row

_WEIGHT = ("weight", "weights", "allocation", "percent", "fraction", "portfolioweight", "gewicht", "anteil")
_MONEY = ("value", "marketvalue", "currentvalue", "amount", "balance", "wert")
_COUNT = ("shares", "quantity", "qty", "units", "stuck")
_ROUNDING = 0.011  # three weights of 0.33 are a whole portfolio
_EXACT = 1e-9  # a total this near needs no scaling
_MOST_ROWS = 10 * MAX_ASSETS


class Holdings(NamedTuple):
    weights: Array
    notes: list[str]
    worth: float | None  # where the file gives money or shares


def read_holdings(
    path: str | os.PathLike[str],
    assets: Sequence[str],
    options: Options,
    prices: Array | None = None,
    budget: float = 1.0,
    for_an_order: bool = False,
) -> Holdings:
    """A weight for each asset. They sum to 1, or to the budget."""
    source = Source(Path(path), replace(options, sheet=None, missing=()))
    known = {words.loosely(asset) for asset in assets}
    rows, name_column = _find_rows(source, known, assets)
    start = next(index for index, (_, cells) in enumerate(rows) if _is_holding(cells, name_column, known))
    headers = [cells for _, cells in rows[:start] if not all(map(words.is_unit, cells))]
    header = headers[-1] if headers else [""] * len(rows[0][1])
    body = [
        (line, cells)
        for line, cells in rows[start:]
        if words.loosely(cells[name_column]) in known
        or (any(map(is_number, cells)) and words.keyword(cells[name_column]) not in words.TOTAL)
    ]
    counts = () if prices is None else _COUNT
    # Trades need exact counts.
    kinds = (counts, _WEIGHT, _MONEY) if for_an_order else (_WEIGHT, _MONEY, counts)
    column = _amount_column(source, header, body, name_column, kinds)

    reader = NumberReader(source, gaps_allowed=False)
    amounts = reader.read([cells[column] for _, cells in body], lambda index: source.place(body[index][0]))
    held = np.zeros(len(assets))
    positions = {asset: position for position, asset in enumerate(assets)}
    for (line, cells), amount in zip(body, amounts, strict=True):
        name = words.tidy(cells[name_column])
        position = (
            positions[name] if name in positions else words.find_asset(name, assets, source.place(line))
        )
        if np.isnan(amount):
            raise source.error(f"{quoted(name)} has no weight. Write 0 if none is held.", line)
        if held[position]:
            source.note(f"{quoted(name)} appears again; its amounts are added.", line)
        held[position] += amount
    meaning = words.keyword(header[column])
    if meaning in _COUNT and prices is not None:
        held *= prices
    is_money = meaning in _MONEY + _COUNT
    fractions = held / 100 if reader.percent else held
    if budget != 1 and not is_money and abs(fractions.sum() - budget) <= _EXACT:
        return Holdings(fractions, source.notes, None)
    _check_total(source, held.sum(), is_money, reader.percent)
    return Holdings(held / held.sum(), source.notes, float(held.sum()) if is_money else None)


def _find_rows(source: Source, known: set[str], assets: Sequence[str]) -> tuple[list[Row], int]:
    """The first sheet that names assets, turned so that they run down, and their column."""
    with closing(sheets(source)) as candidates:
        for sheet in candidates:
            rows = list(islice(sheet, _MOST_ROWS + 1))
            if len(rows) > _MOST_ROWS:
                raise source.error(f"over {_MOST_ROWS:,} rows is past the limit for holdings.")
            hits = [
                (index, column)
                for index, (_, cells) in enumerate(rows)
                for column, cell in enumerate(cells)
                if words.loosely(cell) in known
            ]
            if not hits:
                continue
            [(index, across)] = Counter(index for index, _ in hits).most_common(1)
            [(column, down)] = Counter(column for _, column in hits).most_common(1)
            if across > down and not any(
                is_number(cell) for cell in rows[index][1] if words.loosely(cell) not in known
            ):
                return _turned(source, rows[index:]), 0
            width = max(len(cells) for _, cells in rows)
            return [(line, cells + [""] * (width - len(cells))) for line, cells in rows], column
    raise source.error(f"it names none of the assets ({listed(assets)}). Write an asset and a weight a row.")


def _turned(source: Source, rows: list[Row]) -> list[Row]:
    if len(rows) != 2:
        raise source.error("assets in one row need exactly one row of weights below.", rows[0][0])
    pairs = zip_longest(rows[0][1], rows[1][1], fillvalue="")
    return [(rows[1][0], [name, amount]) for name, amount in pairs if name.strip()]


def _is_holding(cells: list[str], name_column: int, known: set[str]) -> bool:
    """A misspelt first asset must not pass for the header, so a name with a number counts too."""
    name = cells[name_column].strip()
    has_number = any(is_number(cell) for column, cell in enumerate(cells) if column != name_column)
    return words.loosely(name) in known or (has_number and bool(name) and not name.endswith(":"))


def _amount_column(
    source: Source, header: list[str], body: list[Row], name_column: int, kinds: Sequence[Sequence[str]]
) -> int:
    others = [column for column in range(len(header)) if column != name_column]
    numeric = [column for column in others if any(is_number(cells[column]) for _, cells in body)]
    if any(header):
        for line, cells in body:
            if any(not header[c].strip() and is_number(cells[c]) for c in numeric if c > name_column + 1):
                raise source.error("a number has no heading. Quote numbers like 1,234.5.", line)
    for meanings in kinds:
        if found := [column for column in numeric if words.keyword(header[column]) in meanings]:
            return found[0]
    if len(numeric) == 1 and words.keyword(header[numeric[0]]) not in _COUNT:
        return numeric[0]
    if any(words.keyword(header[column]) in _COUNT for column in numeric):
        raise source.error("numbers of shares are not weights. Add a column headed Weight or Value.")
    filled = any(not is_missing(cells[column]) for _, cells in body for column in others)
    problem = (
        "several columns hold numbers"
        if numeric
        else "no column holds numbers"
        if filled
        else "it has names only"
    )
    raise source.error(f"{problem}. Give each asset a number in a column headed Weight or Value.")


def _check_total(source: Source, total: float, is_money: bool, has_signs: bool) -> None:
    if is_money and total > 0:
        return
    for whole in (100,) if has_signs else (1, 100):
        if abs(total / whole - 1) <= _ROUNDING:
            if abs(total / whole - 1) > _EXACT:
                source.note(f"the weights add up to {total:.6g}, and are scaled to {whole}.")
            return
    raise source.error(
        f"the holdings add up to {total:.6g}, not to 1 or 100%. Correct them, or head the column Value "
        "if they are sums of money."
    )
