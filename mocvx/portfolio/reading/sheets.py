"""Turn a text file or a workbook into numbered rows of strings."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from itertools import chain, islice

from mocvx.portfolio.reading.dates import readings
from mocvx.portfolio.reading.numbers import is_number
from mocvx.portfolio.reading.source import MAX_BYTES, Source
from mocvx.portfolio.reading.workbook import Row, workbook_sheets

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # first, as it starts with UTF-16's
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"PAR1": "a Parquet file. Save it as CSV",
    b"%PDF": "a PDF. Give a CSV or .xlsx file",
}
_SEPARATORS = "\t;|,"  # the comma last, as it may be a decimal mark between any of the others
_SAMPLE_LINES = 200
_LONGEST_LINE = 10**7
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")


def sheets(source: Source) -> Generator[Iterator[Row], None, None]:
    """The rows that are not blank, for each sheet in turn. A text file is one sheet."""
    if source.path.is_dir():
        raise source.error(f"this is a folder. Name the files in it, as in {source.path / '*.csv'}.")
    with source.path.open("rb") as stream:
        if (size := os.fstat(stream.fileno()).st_size) > MAX_BYTES:
            raise source.error(f"{size / 1e9:.1f} GB is past the limit of {MAX_BYTES / 1e9:g} GB a file.")
        start = stream.peek(4096)[:4096]
        for signature, what in _NOT_TEXT.items():
            if start.startswith(signature):
                raise source.error(f"this is {what}.")
        if start.startswith(b"PK\x03\x04"):
            yield from workbook_sheets(source, stream)
        else:
            with io.TextIOWrapper(stream, _encoding(source, start), "surrogateescape") as text:
                yield _split(source, _lines(source, text))


def _encoding(source: Source, start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if source.options.encoding:
        source.flags_used.add("encoding")
        return source.options.encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 + 4 * min(even, odd):  # UTF-16 pads each digit with a zero byte
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _lines(source: Source, text: io.TextIOWrapper) -> Iterator[str]:
    try:
        for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
            if len(line) == _LONGEST_LINE:
                raise source.error(f"this is no table: the line has over {_LONGEST_LINE:,} letters.", number)
            yield line if line.isascii() else _mended(source, line, number)
    except UnicodeError:
        raise source.error(f"this is not whole {text.encoding} text. Name another with --encoding.") from None


def _mended(source: Source, line: str, number: int) -> str:
    """Take stray bytes for Western accents. Three in a row are another script, which cannot be guessed."""

    def western(found: re.Match[str]) -> str:
        letters = found[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
        if len(letters) > 2 or "\ufffd" in letters or source.options.encoding:
            raise source.error(
                f"this is not {source.options.encoding or 'UTF-8'} text. "
                "Name its encoding, as in --encoding cp1252, cp1251, gbk or shift_jis.",
                number,
            )
        source.note("not UTF-8, so read as Windows-1252. If names look wrong, set --encoding.")
        return letters

    return _STRAY_BYTES.sub(western, line).lstrip("\ufeff")


def _split(source: Source, lines: Iterator[str]) -> Iterator[Row]:
    sample = list(islice(lines, _SAMPLE_LINES))
    reader = None
    try:
        if sample and (declared := re.fullmatch(r'"?sep=(.)"?\s*', sample[0], re.IGNORECASE)):
            source.separator, sample[0] = declared[1], "\n"
        else:
            source.separator = _separator(sample)
        everything: Iterable[str] = chain(sample, lines)
        if source.separator == " ":
            everything = (line.strip() + "\n" for line in everything)
        reader = csv.reader(everything, delimiter=source.separator, skipinitialspace=True)
        first = 1
        for cells in reader:
            if reader.line_num > first + 2:  # or the rows that it swallowed would vanish unseen
                raise source.error('a quotation mark (") is not closed.', first)
            if cells and (cells[0].strip() or "".join(cells).strip()):
                yield first, cells
            first = reader.line_num + 1
    except csv.Error as error:
        raise source.error(f"this is not a table ({error}).", first if reader else None) from None


def _separator(sample: list[str]) -> str:
    """The separator that cuts the most lines into the same number of cells."""
    bare = [re.sub('"[^"]*"', "", line).strip(" \r\n") for line in sample]
    support = {}
    for separator in _SEPARATORS:
        counts = Counter(filter(None, (line.count(separator) for line in bare)))
        support[separator] = max(counts.values(), default=0)
    # A title can add to the decimal commas' count, so a close vote goes by what the first cells look like.
    close = [mark for mark, lines in support.items() if lines >= 0.8 * max(support.values())]
    best = max(close, key=lambda mark: sum(_is_one_cell(line.split(mark, 1)[0]) for line in bare))
    spaced = sum(bool(re.fullmatch(r"[^\t;|,]* [-+]?[\d.]+%?", line)) for line in bare)
    return " " if spaced > support[best] else best if support[best] else ","


def _is_one_cell(text: str) -> bool:
    return not any(mark in text for mark in _SEPARATORS) or is_number(text) or bool(readings(text))
