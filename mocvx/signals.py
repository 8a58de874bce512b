"""Telling what the user's signal handler raised from a fault in the code that the signal interrupted."""

from __future__ import annotations

import inspect
import signal
from traceback import walk_tb
from types import FrameType


def is_from_a_signal(error: BaseException) -> bool:
    """A handler may raise any class of exception, so this looks for the handler in the traceback."""
    handlers = [getattr(signal.getsignal(number), "__code__", None) for number in signal.valid_signals()]
    frames = [frame for frame, _ in walk_tb(error.__traceback__)]
    return any(frame.f_code in handlers or _was_given_its_callers_frame(frame) for frame in frames)


def raise_if_from_a_signal(error: BaseException) -> None:
    """For an ``except`` clause that is meant only for a library's own faults."""
    if is_from_a_signal(error):
        raise error


def _was_given_its_callers_frame(frame: FrameType) -> bool:
    """As every handler is. This finds one that is no plain function, or is no longer installed."""
    names, rest, _, values = inspect.getargvalues(frame)
    arguments = [values.get(name) for name in names]
    if rest is not None and isinstance(values.get(rest), tuple):
        arguments += values[rest]
    return frame.f_back is not None and any(argument is frame.f_back for argument in arguments)
