"""Find the table in a sheet: its header rows, its column of dates, and where it ends."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

from mocvx.portfolio.reading import words
from mocvx.portfolio.reading.dates import readings
from mocvx.portfolio.reading.numbers import is_missing, is_number, parse
from mocvx.portfolio.reading.source import Source, quoted
from mocvx.portfolio.reading.undated import numbered
from mocvx.portfolio.reading.workbook import Row

_SEARCHED_ROWS = 500
_HEADER_ROWS = 5
_MOST_STATISTICS = 20  # rows
_STATISTIC = re.compile(r"(?=.*[^\W\d]{2})\D*\d{0,2}\D*")  # as in "52 week high", unlike a misspelt date
_MOST_NOTES = 3  # on skipped lines: a disclaimer can run on for pages


class NoTableError(ValueError):
    """The sheet holds nothing like a table of dates; another sheet may."""


@dataclass
class Table:
    headers: list[Row]  # the rows just above the data, top first, all as wide as the table
    date_column: int
    body: Iterator[Row]
    is_dated: bool = True  # or else that column holds each row's place in time


def find_table(source: Source, rows: Iterator[Row], may_lack_dates: bool) -> Table:
    head = list(islice(rows, _SEARCHED_ROWS))
    found = _first_run(source, head, 0)
    if found is None:
        undated = numbered(source, head, rows) if may_lack_dates else None
        if undated is None:
            raise NoTableError(f"{source.place()}: {_why_no_table(head)}")
        return Table([undated[0]], 0, undated[1], is_dated=False)
    top, (start, column) = 0, found
    while later := _history_below(source, head, start, column):
        source.note("skipped a short block of figures above the history.", head[start][0])
        top, (start, column) = _end_of_run(head, start, column), later
    above, first = _without_statistics(source, head[top:start], column)[-_HEADER_ROWS:], head[start][1]
    if above and _lacks_its_corner(above[-1][1], first, column):
        above = [(above[-1][0], ["", *above[-1][1]])]
    width = max(len(cells) for _, cells in [*above, head[start]])
    headers = [(line, [words.tidy(cell) for cell in _padded(cells, width)]) for line, cells in above]
    for line, cells in headers[-1:]:
        if _holds_data(cells, column):
            raise source.error(f"{quoted(cells[column])} is not a date.", line)
    for line, cells in headers[1:]:
        if readings(cells[column]) and _holds_data(cells, column) and cells[len(first) - 1]:
            raise source.error("a header follows this row of data. Remove one of them.", line)
    return Table(headers, column, _body(source, chain(head[start:], rows), column, width, headers))


def _first_run(source: Source, head: list[Row], top: int) -> tuple[int, int] | None:
    """The first dated row of a table, and its column of dates."""
    for start in range(top, len(head)):
        column = _date_column(head, start)
        if column is not None and not (source.options.periods_per_year and _are_prices(head, start, column)):
            return start, column
    return None


def _end_of_run(head: list[Row], start: int, column: int) -> int:
    undated = (i for i in range(start, len(head)) if not readings(_padded(head[i][1], column + 1)[column]))
    return next(undated, len(head))


def _are_prices(head: list[Row], start: int, column: int) -> bool:
    """Bare numbers that could be dates, but go up and down under an asset's name."""
    cells = [_padded(row, column + 1)[column] for _, row in head]
    names = [cell for cell in cells[:start] if not is_number(cell)]
    if not is_number(cells[start]) or not names or not names[-1].strip() or words.names_dates(names[-1]):
        return False
    numbers = [parse(cell, ".") or parse(cell, ",") or 0.0 for cell in cells if is_number(cell)]
    is_varied = 2 * len(set(numbers)) > len(numbers)  # unlike the dates of a long table
    return is_varied and numbers not in (sorted(numbers), sorted(numbers, reverse=True))


def _history_below(source: Source, head: list[Row], start: int, column: int) -> tuple[int, int] | None:
    """A longer table with its own header, if this run is only statistics: short, and labelled or unheaded."""
    end = _end_of_run(head, start, column)
    later = _first_run(source, head, end) if end - start <= _MOST_STATISTICS else None
    if later is None or later[0] == end or _end_of_run(head, *later) - later[0] <= end - start:
        return None
    first, its_column = later
    width = len(head[first][1])
    if not _could_be_header(_padded(head[first - 1][1], width), its_column, width):
        return None
    labels = {
        tuple(cell for cell in _others(cells, column) if not is_number(cell) and not is_missing(cell))
        for _, cells in head[start:end]
    }
    is_headed = start > 0 and _could_be_header(_padded(head[start - 1][1], column + 1), column, width)
    return later if not is_headed or (all(labels) and len(labels) == end - start) else None


def _without_statistics(source: Source, above: list[Row], column: int) -> list[Row]:
    """Rows such as ``Mean, 1.2, 3.4`` may stand on either side of the header."""
    kept = []
    for line, cells in above:
        label = _padded(cells, column + 1)[column] or cells[0]
        if _holds_data(_padded(cells, column + 1), column) and _STATISTIC.fullmatch(label):
            source.note("skipped figures that have no date, above the history.")
        else:
            kept.append((line, cells))
    return kept


def _date_column(head: list[Row], start: int) -> int | None:
    """The column of dates, if the table's first dated row is this one."""
    cells = head[start][1]
    dated = [column for column, cell in enumerate(cells) if readings(cell)]
    above = [_padded(row, len(cells)) for _, row in head[max(0, start - 3) : start]]
    named = [column for column in dated if any(words.names_dates(row[column]) for row in above)]
    spelled = [column for column in dated if not is_number(cells[column])]
    # A bare number, such as 1994 or 45292, may be a price: it needs a heading or the first place.
    leading = [column for column in dated[:1] if not "".join(cells[:column]).strip()]
    below = [_padded(row, len(cells)) for _, row in head[start : start + _MOST_STATISTICS]] if named else []
    variety = {column: len({row[column] for row in below}) for column in named}  # a month's name repeats
    by_detail = sorted(named, key=lambda c: (-variety[c], c not in spelled, -len(cells[c])))
    return next((c for c in chain(by_detail, spelled, leading) if _starts_run(head, start, c)), None)


def _starts_run(head: list[Row], start: int, column: int) -> bool:
    """Whether dates with numbers go on from here, unlike after ``Exported, 2024-05-01`` in a preamble."""
    for index in range(start, len(head)):
        cells = _padded(head[index][1], column + 1)
        if not readings(cells[column]):
            return False
        if any(is_number(cell) for cell in _others(cells, column)):
            after = [_padded(row, column + 1) for _, row in head[index + 1 : index + 2]]
            return not any(_could_be_header(row, column, len(cells)) for row in after)
    return False


def _could_be_header(cells: list[str], column: int, width: int) -> bool:
    names_dates = any(map(words.names_dates, cells))
    is_full = sum(bool(cell.strip()) for cell in cells) >= max(2, width - 1) and not cells[0].startswith("#")
    return not readings(cells[column]) and not _holds_data(cells, column) and (names_dates or is_full)


def _holds_data(cells: list[str], column: int) -> bool:
    """Whether a row without a date has values. Whole numbers under a heading may be tickers instead."""
    filled = [cell for cell in _others(cells, column) if not is_missing(cell)]
    numbers = [cell for cell in filled if is_number(cell)]
    if not numbers or 2 * len(numbers) < len(filled):
        return False
    return any(map(str.isdigit, cells[column])) or not all(cell.strip().isdigit() for cell in numbers)


def _lacks_its_corner(header: list[str], first: list[str], column: int) -> bool:
    """R, and tables set out with spaces, put no cell above the dates."""
    short = column == 0 and len(header) == len(first) - 1 and bool(first[-1].strip() and header[0].strip())
    return short and words.keyword(header[0]) not in words.DATE


def _body(source: Source, rows: Iterator[Row], column: int, width: int, headers: list[Row]) -> Iterator[Row]:
    undated: list[Row] = []
    for line, cells in rows:
        if len(cells) < width:
            cells = _padded(cells, width)
        if not readings(cells[column]):
            undated.append((line, cells))
            continue
        if undated:
            if any(_is_header(row, column, headers) for _, row in undated):
                source.note("another table starts here. Only the first is read.", undated[0][0])
                return
            _skip(source, undated, column, inside=True)
            undated = []
        if len(cells) > width and "".join(cells[width:]).strip():
            message = f"this row has {len(cells)} cells, and those above have {width}."
            raise source.error(f"{message} A number that holds the separator needs quotes.", line)
        yield line, cells
    _skip(source, undated, column, inside=False)


def _is_header(cells: list[str], column: int, headers: list[Row]) -> bool:
    names = [words.tidy(cell) for cell in _others(cells, column) if not is_missing(cell)]
    if not names or _holds_data(cells, column):
        return False
    corners = {"", *words.DATE, *(words.keyword(row[column]) for _, row in headers)}
    repeated = any(names == list(filter(None, _others(row, column))) for _, row in headers)
    return words.keyword(cells[column]) in corners and (repeated or not all(map(is_number, names)))


def _skip(source: Source, rows: list[Row], column: int, *, inside: bool) -> None:
    """Pass over remarks and totals, but never over values whose date is wrong or absent."""
    for count, (line, cells) in enumerate(rows):
        label = cells[column].strip()
        is_total = any(words.keyword(cell) in words.TOTAL for cell in (label, cells[0]))
        has_numbers = any(is_number(cell) for cell in _others(cells, column))
        is_footer = not inside and (len(label) > 30 or label[:1].isalpha()) and not _holds_data(cells, column)
        if has_numbers and not is_total and not is_footer:
            raise source.error(f"{quoted(label)} is not a date." if label else "the date is missing.", line)
        if count < _MOST_NOTES:
            source.note(f"skipped {quoted(' '.join(cells))}, which has no date.", line)


def _why_no_table(head: list[Row]) -> str:
    if not head:
        return "it is empty."
    for line, cells in head:
        if len(cells) > 3 and all(readings(cell) and not is_number(cell) for cell in cells[-3:]):
            return f"the dates run across line {line}. Transpose the table, to give each date a row."
    return (
        "found no rows with a date and numbers. The table needs a header, then a row for each date, "
        f"as in 2024-01-31,101.5. It begins {quoted(' '.join(head[0][1]))}. "
        "A table of numbers alone is read with --periods-per-year."
    )


def _others(cells: list[str], column: int) -> list[str]:
    return cells[:column] + cells[column + 1 :]


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))
