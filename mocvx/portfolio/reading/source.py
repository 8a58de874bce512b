"""A file being read: the choices made for it, the size limits, and how to speak about it."""

from __future__ import annotations

import codecs
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

DATA_KINDS = ("prices", "returns", "percent", "gross")
DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMAL_MARKS = ("point", "comma")

MAX_BYTES = 8 * 10**9  # of one file, unpacked
MAX_ASSETS = 20_000
MAX_VALUES = 250 * 10**6  # assets times dates: 2 GB as floats


@dataclass(frozen=True)
class Options:
    """What the user has settled. Each field is the flag of the same name."""

    data: str | None = None
    periods_per_year: float | None = None
    column: str | None = None
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: Sequence[str] = ()
    exclude: Sequence[str] = ()
    start: Any = None
    end: Any = None

    def __post_init__(self) -> None:
        for name, choices in (("data", DATA_KINDS), ("dates", DATE_ORDERS), ("decimal", DECIMAL_MARKS)):
            if getattr(self, name) not in (None, *choices):
                raise ValueError(f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}.")
        for name in ("missing", "exclude"):
            given = getattr(self, name)
            several = [given] if isinstance(given, str | int | float) else given
            object.__setattr__(self, name, tuple(map(str, several)))
        try:
            codecs.encode("", self.encoding or "utf-8").decode(self.encoding or "utf-8")
        except (LookupError, TypeError, AttributeError):
            raise ValueError(f"--encoding {self.encoding} is unknown. Try cp1252, cp1251 or gbk.") from None


@dataclass
class Source:
    path: Path
    options: Options
    notes: list[str] = field(default_factory=list)
    sheet: str | None = None  # the sheet being read, in a workbook
    separator: str | None = None  # the one found, in a text file
    flags_used: set[str] = field(default_factory=set)  # the options that had a say
    other_columns: list[str] = field(default_factory=list)  # no assets, though --exclude may name them

    def place(self, line: int | None = None, column: str | None = None) -> str:
        parts = [str(self.path)]
        if self.sheet is not None:
            parts.append(f"sheet {self.sheet!r}")
        if line is not None:
            parts.append(f"{'line' if self.sheet is None else 'row'} {line}")
        return ", ".join(parts) + (f", column {quoted(column)}" if column else "")

    def error(self, message: str, line: int | None = None, column: str | None = None) -> ValueError:
        return ValueError(f"{self.place(line, column)}: {message}")

    def note(self, message: str, line: int | None = None) -> None:
        if (text := f"{self.place(line)}: {message}") not in self.notes:
            self.notes.append(text)


def check_size(what: str, assets: int, dates: int = 1) -> None:
    if assets > MAX_ASSETS or assets * dates > MAX_VALUES:
        size = f"{assets:,} assets" + (f" by {dates:,} dates" if assets <= MAX_ASSETS else "")
        raise ValueError(
            f"{what}: {size} is past the limit of {MAX_ASSETS:,} assets and {MAX_VALUES:,} values."
        )


def quoted(text: str) -> str:
    text = str(text).strip()
    return repr(text if len(text) <= 50 else text[:47] + "...")


def listed(names: Sequence[str], most: int = 6) -> str:
    shown = ", ".join(map(quoted, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
