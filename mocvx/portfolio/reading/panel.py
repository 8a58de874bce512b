"""One file's numbers, by date and asset."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, count, islice

import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio.reading import crsp, dates, words
from mocvx.portfolio.reading.columns import Layout, choose_layout, is_excluded
from mocvx.portfolio.reading.numbers import NumberReader
from mocvx.portfolio.reading.sheets import sheets
from mocvx.portfolio.reading.source import Source, check_size, quoted
from mocvx.portfolio.reading.table import NoTableError, Table, find_table
from mocvx.portfolio.reading.workbook import Row
from mocvx.results.text import counted

_BLOCK_CELLS = 500_000  # text is dropped block by block, as it takes ten times the room of its numbers


@dataclass(frozen=True)
class Panel:
    source: Source
    days: Array  # sorted and distinct
    assets: list[str]
    values: Array  # a row a day, NaN where missing
    lines: Array  # where each value stands in the file
    titles: list[str]  # and under which heading
    percent: bool  # the numbers carry a % sign
    is_dated: bool = True  # or else the days only count the rows

    def place(self, row: int, column: int) -> str:
        return self.source.place(int(self.lines[row, column]), self.titles[column])

    def on(self, rows: Array) -> Panel:
        return replace(self, days=self.days[rows], values=self.values[rows], lines=self.lines[rows])

    def keeping(self, keep: Array) -> Panel:
        if keep.all():
            return self
        assets, titles = ([names[i] for i in np.flatnonzero(keep)] for names in (self.assets, self.titles))
        return replace(
            self, assets=assets, titles=titles, values=self.values[:, keep], lines=self.lines[:, keep]
        )


def read_panel(source: Source) -> Panel:
    """From the first sheet that holds a table. One with dates goes before any without."""
    takes_undated = source.options.periods_per_year is not None
    failure = None
    for is_last_resort in (False, True):
        with closing(sheets(source)) as candidates:
            for rows in candidates:
                try:
                    may_lack_dates = takes_undated and (is_last_resort or source.sheet is None)
                    return _panel(source, find_table(source, rows, may_lack_dates))
                except NoTableError as error:
                    failure = failure or error
        if not takes_undated or source.sheet is None:
            break
    raise failure or source.error("it has no sheets.")


def _panel(source: Source, table: Table) -> Panel:
    blocks = _blocks(table.body)
    sample = next(blocks)
    layout = choose_layout(source, table, sample)
    is_long = layout.asset_column is not None
    field = layout.titles[0] if len(layout.titles) == 1 else ""
    nearby = [cell for _, cells in sample[:50] for cell in cells[:20] if not dates.readings(cell)]
    reader = NumberReader(source, nearby, marks=crsp.marks_of_missing(field, is_long))
    # Dates and names are numbered as they first appear, and each is interpreted once.
    date_codes: dict[str, int] = defaultdict(count().__next__)
    name_codes: dict[str, int] = defaultdict(count().__next__)
    parts = []
    for block in chain([sample], blocks):
        named = layout.asset_column
        parts.append((
            _numbers(source, reader, layout, block),
            np.array([line for line, _ in block], np.int32),
            np.array([date_codes[cells[table.date_column]] for _, cells in block], np.int32),
            np.array([] if named is None else [name_codes[cells[named]] for _, cells in block], np.int32),
        ))  # fmt: skip
        check_size(source.place(), len(layout.assets or name_codes), len(date_codes))
    values, lines, date_of, name_of = (np.concatenate(part) for part in zip(*parts, strict=True))
    del parts
    values = crsp.true_prices(source, field, values)

    first_lines = lines[_first_places(date_of)].tolist()
    labels = list(date_codes)
    meant = (
        dates.resolve(source, labels, first_lines)
        if table.is_dated
        else np.array(labels).astype(int).argsort().argsort()
    )
    days, row_of_code = np.unique(meant, return_inverse=True)
    rows = row_of_code[date_of]
    if layout.asset_column is None:
        kept = _without_repeats(source, rows, days[rows], values, lines)
        kept = kept[np.argsort(rows[kept])]
        lines = np.broadcast_to(lines[kept, None], (len(days), len(layout.assets)))
        return Panel(
            source, days, layout.assets, values[kept], lines, layout.titles, reader.percent, table.is_dated
        )

    assets, columns = _assets(source, list(name_codes), name_of, rows, lines)
    kept = _without_repeats(source, rows * len(assets) + columns, days[rows], values, lines)
    grid, grid_lines = np.full((len(days), len(assets)), np.nan), np.zeros((len(days), len(assets)), np.int32)
    places = rows[kept], columns[kept]
    grid[places], grid_lines[places] = values[kept, 0], lines[kept]
    return Panel(source, days, assets, grid, grid_lines, layout.titles * len(assets), reader.percent)


def _blocks(rows: Iterator[Row]) -> Iterator[list[Row]]:
    for first in rows:
        yield [first, *islice(rows, max(20, _BLOCK_CELLS // len(first[1])))]


def _numbers(source: Source, reader: NumberReader, layout: Layout, block: list[Row]) -> Array:
    def place(index: int) -> str:
        row, column = divmod(index, len(layout.columns))
        return source.place(block[row][0], layout.titles[column])

    cells = [row[column] for _, row in block for column in layout.columns]
    if source.options.exclude:  # what is excluded may hold anything
        named = layout.asset_column
        owners = layout.assets * len(block) if named is None else [words.tidy(row[named]) for _, row in block]
        names = set(owners)
        excluded = {name for name in names if is_excluded(source, name, names)}
        cells = ["" if owner in excluded else cell for cell, owner in zip(cells, owners, strict=True)]
    return reader.read(cells, place).reshape(len(block), -1)


def _first_places(codes: Array) -> Array:
    """Where each code first appears, for codes that are numbered in that order."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def _assets(
    source: Source, spellings: list[str], codes: Array, rows: Array, lines: Array
) -> tuple[list[str], Array]:
    """A long table's assets, and each row's. Spellings that nearly agree and share no date are one asset."""
    names = [words.tidy(spelling) for spelling in spellings]
    if "" in names:
        raise source.error("the asset's name is missing.", int(lines[np.argmax(codes == names.index(""))]))
    usual: dict[str, int] = {}
    for code in np.argsort(-np.bincount(codes), kind="stable"):
        main = usual.setdefault(words.loosely(names[code]), code)
        if names[code] != names[main] and not np.isin(rows[codes == code], rows[codes == main]).any():
            line = int(lines[np.argmax(codes == code)])
            source.note(f"took {quoted(names[code])} for {quoted(names[main])}.", line)
            names[code] = names[main]
    columns = {name: column for column, name in enumerate(dict.fromkeys(names))}
    return list(columns), np.array([columns[name] for name in names], np.int32)[codes]


def _without_repeats(source: Source, keys: Array, days: Array, values: Array, lines: Array) -> Array:
    """The rows to keep, one for each key. Rows with one key must agree."""
    shared = np.flatnonzero((np.bincount(keys) > 1)[keys])
    _, first, group = np.unique(keys[shared], return_index=True, return_inverse=True)
    originals = shared[first][group]
    agree = np.isclose(values[shared], values[originals], rtol=0, atol=0, equal_nan=True).all(axis=1)
    for index in np.flatnonzero(~agree)[:1]:
        row, original = shared[index], originals[index]
        raise source.error(
            f"{dates.spelled(days[row])} is also on line {lines[original]}, with other values. Keep one "
            "row for each date, or for each date and asset with a column such as Ticker.",
            int(lines[row]),
        )
    keep = np.ones(len(keys), bool)
    if len(repeats := shared[shared != originals]):
        source.note(f"left out {counted(len(repeats), 'repeated row')}, the first here.", lines[repeats[0]])
        keep[repeats] = False
    return np.flatnonzero(keep)
