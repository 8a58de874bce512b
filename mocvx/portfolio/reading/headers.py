"""Which of the rows above the data name its columns."""

from __future__ import annotations

from mocvx.portfolio.reading import words
from mocvx.portfolio.reading.table import Table


def header_rows(table: Table, numeric: set[int]) -> list[list[str]]:
    """The rows that can name columns, top first: not titles, nor units, nor yfinance's lone ``Date``."""
    date = table.date_column
    rows = [cells for _, cells in table.headers if any(cells[column] for column in numeric)]
    while len(rows) > 1 and _holds_units(rows[-1], rows[-2], date):
        rows.pop()
    return rows


def _holds_units(row: list[str], above: list[str], date: int) -> bool:
    covered = all(name for column, name in enumerate(above) if row[column] and column != date)
    units = all(words.is_unit(cell) for column, cell in enumerate(row) if column != date)
    return covered and units and words.keyword(row[date]) not in words.DATE


def single_level(rows: list[list[str]], date: int) -> list[str]:
    """The row that names the dates too, or else the lowest."""
    filled = [sum(map(bool, row)) for row in rows]
    full = [row for row, count in zip(rows, filled, strict=True) if count >= filled[-1]]
    return next((row for row in full[::-1] if words.keyword(row[date]) in words.DATE), rows[-1])
