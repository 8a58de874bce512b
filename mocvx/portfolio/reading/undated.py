"""A table without dates, whose rows are taken as periods in order."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from mocvx.portfolio.reading import words
from mocvx.portfolio.reading.numbers import is_missing, is_number
from mocvx.portfolio.reading.source import Source, quoted
from mocvx.portfolio.reading.workbook import Row


def numbered(source: Source, head: list[Row], rest: Iterator[Row]) -> tuple[Row, Iterator[Row]] | None:
    """The header and the rows, each led by its place in time. None if this is no such table."""
    start = next((index for index, (_, cells) in enumerate(head) if _holds_values(cells)), 0)
    if not start:
        return None
    line, names = head[start - 1]
    sample = [cells for _, cells in head[start:] if _holds_values(cells)]
    step = _counting_step([cells[0] for cells in sample])
    skipped = int(step is not None)
    names = names[skipped:] if len(names) >= len(sample[0]) else names
    # Any other text may be dates that were not understood, or tickers, and then the order is unknown.
    if any(_is_text(cell) for cell in sample[0][skipped:]):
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
    is_total = words.keyword(cells[0]) in words.TOTAL
    return not is_total and any(map(is_number, cells)) and not any(map(_is_text, cells[1:]))


def _counting_step(labels: list[str]) -> int | None:
    """1 or -1 if the labels count the rows, as ``7`` or ``Day 7`` does."""
    found = [re.fullmatch(r"\s*[^\W\d]*[ _]?(-?\d+)\s*", label) for label in labels]
    steps = set(np.diff([int(each[1]) for each in found if each]).tolist())
    return steps.pop() if all(found) and steps in ({1}, {-1}) else None
