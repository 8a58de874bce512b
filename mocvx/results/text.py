"""Keep a user's text from acting as anything but text."""

from __future__ import annotations

import re
import sys

# Control characters, lone surrogates, and the marks that reorder the text after them.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with anything a terminal would obey spelled out, as in ``\\x1b``."""
    return _ACTIVE.sub(lambda found: ascii(found[0])[1:-1], text)


def for_console(text: str) -> str:
    """Printable lines, in which any letter that the standard output lacks is spelled out, as in ``\\u03b1``.

    The library's own words are ASCII, so this is for text that may hold the user's names.
    """
    lines = "\n".join(printable(line) for line in text.split("\n"))
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"  # a stream in memory has none
    return lines.encode(encoding, "backslashreplace").decode(encoding)


def spreadsheet_text(text: str) -> str:
    """The text behind an apostrophe, where a spreadsheet would take it for a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
