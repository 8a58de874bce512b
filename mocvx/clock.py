"""The time limit, and Ctrl-C, which ends a run the same way."""

from __future__ import annotations

import math
import time
import uuid
import weakref
from functools import partial
from typing import Any

INTERRUPTED = "Interrupted."

# A WeakValueDictionary would clean up in Python code, where an exception from a signal handler is lost.
_RUNNING: dict[int, weakref.ref[Clock]] = {}


class Clock:
    def __init__(self, limit: float | None = None) -> None:
        # Wall time, so that the deadline means the same in a worker process.
        self.began = time.time()
        self.limit = math.inf if limit is None else limit
        self.interrupted = False
        self._token = uuid.uuid4().int
        _RUNNING[self._token] = weakref.ref(self, partial(_RUNNING.pop, self._token))

    def __reduce__(self) -> tuple[Any, ...]:
        return _same_clock, (self._token, self.began, self.limit)

    @property
    def elapsed(self) -> float:
        return time.time() - self.began

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(self.limit - self.elapsed, 0.0)

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    @property
    def reason(self) -> str:
        return INTERRUPTED if self.interrupted else f"The time limit of {self.limit:g} s was reached."


def _same_clock(token: int, began: float, limit: float) -> Clock:
    """A worker that is a thread gets the caller's own clock, and so stops when the caller is interrupted."""
    running = _RUNNING.get(token)
    clock = (running and running()) or Clock(limit)
    clock.began = began
    return clock
