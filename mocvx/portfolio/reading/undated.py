"""A table without dates, whose rows are taken as periods in order."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest

import numpy as np

from mocvx.portfolio.reading import words
from mocvx.portfolio.reading.numbers import is_missing, is_number
from mocvx.portfolio.reading.source import Source, quoted
from mocvx.portfolio.reading.workbook import Row


def numbered(source: Source, head: list[Row], rest: Iterator[Row]) -> tuple[Row, Iterator[Row]] | None:
    """The header and the rows, each led by its place in time. None if this is no such table."""
    start = next((index for index, (_, cells) in enumerate(head) if _holds_values(cells)), 0)
    headers = [row for row in head[:start] if not all(map(words.is_unit, row[1][1:] or row[1]))]
    if not headers:
        return None
    line, names = headers[-1]
    columns = list(zip_longest(*(cells for _, cells in head[start:] if _holds_values(cells)), fillvalue=""))
    step = _counting_step(columns[0])
    skipped = int(step is not None)
    names = names[skipped:] if len(names) >= len(columns) else names
    if step is None and any(map(_is_text, columns[0])) and not any(map(is_number, columns[0])):
        return None
    if any(map(_may_order_the_rows, names, columns[skipped:])):
        return None
    source.note(f"there are no dates, so the {'last' if step == -1 else 'first'} row is taken as the oldest.")
    header = ["", *map(words.tidy, names)]
    return (line, header), _rows(source, chain(head[start:], rest), skipped, step or 1, len(header))


def _rows(source: Source, rows: Iterator[Row], skipped: int, step: int, width: int) -> Iterator[Row]:
    for place, (line, cells) in enumerate(rows):
        if words.keyword(cells[0]) in words.TOTAL or (_is_text(cells[0]) and not "".join(cells[1:]).strip()):
            source.note(f"skipped {quoted(' '.join(cells))}.", line)
            continue
        row = [str(step * place), *cells[skipped:]]
        if "".join(row[width:]).strip():
            raise source.error("this row has more cells than the header.", line)
        yield line, row + [""] * (width - len(row))


def _is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def _holds_values(cells: list[str]) -> bool:
    numbers = sum(map(is_number, cells))
    return words.keyword(cells[0]) not in words.TOTAL and numbers >= max(1, sum(map(_is_text, cells[1:])))


def _may_order_the_rows(name: str, cells: Sequence[str]) -> bool:
    """Text that may be dates that were not understood, or tickers. The rows' order is then unknown."""
    has_digits = all(re.search(r"\d", cell) for cell in cells)
    is_named = words.keyword(name) in words.ASSET or words.names_dates(name)
    return not any(map(is_number, cells)) and (has_digits or is_named)


def _counting_step(labels: Sequence[str]) -> int | None:
    """1 or -1 if the labels count the rows, as ``7`` or ``Day 7`` does."""
    found = [re.fullmatch(r"\s*[^\W\d]*[ _]?(-?\d+)(?:[.,]0+)?\s*", label) for label in labels]
    steps = set(np.diff([int(each[1]) for each in found if each]).tolist())
    return steps.pop() if all(found) and steps in ({1}, {-1}) else None
