"""The sheets of an .xlsx workbook, as rows of strings."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from decimal import Decimal
from typing import Any, BinaryIO, TypeAlias

from mocvx.portfolio.reading.source import MAX_BYTES, Source, listed
from mocvx.process import no_warnings
from mocvx.signals import raise_if_from_a_signal

Row: TypeAlias = tuple[int, list[str]]  # its number in the file, and its cells
# In a number format: quoted text, a code in brackets, and a letter that is escaped, or only pads or fills.
_FOR_SHOW = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')


class Stored(str):
    """A cell that the workbook holds as a number, so that no local convention applies to it."""


def workbook_sheets(source: Source, stream: BinaryIO) -> Iterator[Iterator[Row]]:
    import openpyxl

    source.flags_used.add("sheet")
    with _as_input_error(source):
        size = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
    if size > MAX_BYTES:
        raise source.error(f"it unpacks to {size / 1e9:.1f} GB, past the limit of {MAX_BYTES / 1e9:g} GB.")
    with no_warnings:  # about styles and extensions that openpyxl drops
        with _as_input_error(source):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        with closing(book):
            titles, wanted = [sheet.title for sheet in book.worksheets], source.options.sheet
            if wanted is not None and wanted not in titles:
                raise source.error(f"there is no sheet {wanted!r} for --sheet, only {listed(titles)}.")
            for title in titles if wanted is None else [wanted]:
                source.sheet, source.notes = title, []
                if wanted is None and len(titles) > 1:
                    source.note(f"only this one of {len(titles)} sheets is read; --sheet picks another.")
                yield _rows(source, book[title])


@contextmanager
def _as_input_error(source: Source) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # a damaged workbook raises whatever its zip or XML parser does
        raise_if_from_a_signal(error)
        raise source.error(
            f"this is damaged, or is not an .xlsx workbook ({error}). If it is a zip archive, unpack it."
        ) from None


def _rows(source: Source, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers declare a smaller sheet than they fill
    with _as_input_error(source):
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells = [_text(cell) for cell in row]
            if "".join(cells).strip():
                yield number, cells


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, date):
        return value.isoformat()
    if type(value) not in (int, float):
        return "" if value is None else str(value)
    if "%" in _FOR_SHOW.sub("", cell.number_format or ""):
        return Stored(f"{Decimal(repr(value)).scaleb(2):f}%")
    return Stored(repr(value))
