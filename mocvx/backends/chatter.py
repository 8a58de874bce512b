"""Keeping off the console the lines that a library prints whatever its options say."""

from __future__ import annotations

import ctypes
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from mocvx.signals import raise_if_from_a_signal

STDOUT = 1


@contextmanager
def without_chatter(pattern: bytes) -> Iterator[None]:
    """Hold back standard output, and then pass on all but what matches: the user's threads may print too."""
    with ExitStack() as stack:
        try:
            console = stack.enter_context(open(os.dup(STDOUT), "wb", buffering=0))
            held = stack.enter_context(tempfile.TemporaryFile(buffering=0))
        except OSError as error:  # there is no console, or no room for a file
            raise_if_from_a_signal(error)
            held = None
        if held is None:
            yield
            return
        try:
            os.dup2(held.fileno(), STDOUT)
            yield
        finally:
            _flush_c_streams()
            os.dup2(console.fileno(), STDOUT)
            held.seek(0)
            with suppress(BrokenPipeError):
                console.write(re.sub(pattern, b"", held.read()))


def _flush_c_streams() -> None:
    ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
