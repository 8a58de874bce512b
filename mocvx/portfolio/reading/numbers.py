"""Numbers as people write them: either decimal mark, grouped digits, currency and percent signs."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from math import inf, nan

import numpy as np

from mocvx.arrays import Array
from mocvx.portfolio.reading.source import Source, quoted
from mocvx.portfolio.reading.workbook import Stored

CURRENCY = r"(?:US|[ACR]|HK|NZ)?[$€£¥₹₩₽₺]|USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|INR|SEK|NOK|DKK|PLN|kr\.?|zł"
_MISSING = {"", ".", "-", "--", "---", "–", "—", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "#nv", "<na>"}
_MISSING |= {"nan", "null", "none", "nd"}
_DIGITS = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}})"
        rf"(?:{re.escape(mark)}(?P<part>\d*))?(?P<power>[eE][-+]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_CURRENCY = re.compile(CURRENCY)
_EVIDENCE_CELLS = 20_000


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_number(cell: str) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def parse(cell: str, mark: str) -> float | None:
    """The number with this decimal mark, or None. A percent sign is dropped, not applied."""
    if isinstance(cell, Stored):
        return float(cell.rstrip("%"))
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    text = _CURRENCY.sub("", text, 1).replace("%", "", 1).strip()
    sign = 1.0
    if text.startswith("(") and text.endswith(")"):
        sign, text = -1.0, text[1:-1]
    elif text.startswith(("-", "+")):
        sign, text = float(text[0] + "1"), text[1:]
    elif text.endswith("-"):
        sign, text = -1.0, text[:-1]
    found = _DIGITS[mark].fullmatch(text.strip())
    if not found or not (found["whole"] or found["part"]):
        return None
    whole = re.sub(r"\D", "", found["whole"])
    return sign * float(f"{whole}.{found['part'] or ''}{found['power'] or ''}")


class NumberReader:
    """Reads one file's numbers, holding the whole file to one decimal mark and one unit."""

    def __init__(
        self,
        source: Source,
        neighbours: Sequence[str] = (),
        *,
        gaps_allowed: bool = True,
        marks: Sequence[str] = (),
    ) -> None:
        """``neighbours`` are cells that will not be read, but may show the decimal mark.

        ``marks`` stand for a missing value, beside those that the user gave.
        """
        marks = [*marks, *source.options.missing]
        self._source, self._neighbours, self._gaps_allowed = source, neighbours, gaps_allowed
        self._mark = {"point": ".", "comma": ",", None: None}[source.options.decimal]
        self._missing_words = {text.strip().lower() for text in marks}
        codes = (parse(text, ".") for text in marks)
        self._missing_codes = [code for code in codes if code is not None]
        self._first_with: dict[bool, str] = {}  # the place of a number with a percent sign, and without

    @property
    def percent(self) -> bool:
        return True in self._first_with

    def read(self, cells: Sequence[str], place: Callable[[int], str]) -> Array:
        """The cells' values, with NaN for a missing one. ``place`` says where a cell is in the file."""
        self._mark = self._mark or self._find_mark(cells, place)
        convert = self._with_comma if self._mark == "," else self._with_point
        values = np.fromiter(map(convert, cells), float, len(cells))
        for index in np.flatnonzero(np.isinf(values))[:1]:
            raise ValueError(f"{place(index)}: {self._complaint(cells[index])}")
        if (is_coded := np.isin(values, self._missing_codes)).any():
            values[is_coded] = nan
            self._source.flags_used.add("missing")
        self._check_unit(cells, values, place)
        return values

    def _with_point(self, cell: str) -> float:
        try:
            return float(cell) if cell else nan
        except ValueError:
            return self._slowly(cell)

    def _with_comma(self, cell: str) -> float:
        if "." in cell:
            return self._slowly(cell)
        try:
            return float(cell.replace(",", ".")) if cell else nan
        except ValueError:
            return self._slowly(cell)

    def _slowly(self, cell: str) -> float:
        """Infinity marks what is no number."""
        if is_missing(cell):
            return nan
        if cell.strip().lower() in self._missing_words:
            self._source.flags_used.add("missing")
            return nan
        value = parse(cell, self._mark or ".")
        return inf if value is None else value

    def _complaint(self, cell: str) -> str:
        if is_number(cell) and parse(cell, self._mark or ".") is None:
            mark = "comma" if self._mark == "," else "point"
            return f"{quoted(cell)} does not fit the decimal {mark} used here. Correct it, or set --decimal."
        way_out = f", or pass --missing={quoted(cell)} to leave it out" if self._gaps_allowed else ""
        return f"{quoted(cell)} is not a number. Correct it{way_out}."

    def _find_mark(self, cells: Sequence[str], place: Callable[[int], str]) -> str | None:
        """The mark that most cells can only be read with; None while no cell has one."""
        marked = [cell for cell in cells if ("." in cell or "," in cell) and not isinstance(cell, Stored)]
        for sample in (marked[:200], marked[:: 1 + len(marked) // _EVIDENCE_CELLS], self._neighbours):
            readings = ([m for m in ".," if parse(cell, m) is not None] for cell in sample if marked)
            if votes := Counter(marks[0] for marks in readings if len(marks) == 1):
                return votes.most_common(1)[0][0]
        doubtful = next((cell for cell in marked if is_number(cell)), None)  # like 1.234 or 1,234
        if doubtful is None:
            return None
        if "." in doubtful and self._source.separator == ",":
            return "."
        # Where every number has that shape, the wrong mark would scale all prices alike.
        if all(is_missing(cell) or ("." if "." in doubtful else ",") in cell for cell in cells):
            return "." if "." in doubtful else ","
        raise ValueError(
            f"{place(cells.index(doubtful))}: {quoted(doubtful)} is {parse(doubtful, '.'):g} with a decimal "
            f"point and {parse(doubtful, ','):g} with a decimal comma. Set --decimal point or comma."
        )

    def _check_unit(self, cells: Sequence[str], values: Array, place: Callable[[int], str]) -> None:
        signed = np.array(["%" in cell for cell in cells] if "%" in "".join(cells) else False)
        telling = ~np.isnan(values) & (values != 0)
        for has_sign in (True, False):
            if (found := telling & (signed == has_sign)).any():
                self._first_with.setdefault(has_sign, place(int(found.argmax())))
        if len(self._first_with) == 2:
            raise ValueError(
                f"{self._first_with[False]}: this number has no % sign, unlike the one in "
                f"{self._first_with[True]}. Write them all one way."
            )
