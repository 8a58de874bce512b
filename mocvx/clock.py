"""The time limit, and Ctrl-C, which ends a run the same way."""

from __future__ import annotations

import math
import time
import uuid
from typing import Any
from weakref import WeakValueDictionary

INTERRUPTED = "Interrupted."

_RUNNING: WeakValueDictionary[uuid.UUID, Clock] = WeakValueDictionary()


class Clock:
    def __init__(self, limit: float | None = None) -> None:
        # Wall time, so that the deadline means the same in a worker process.
        self.began = time.time()
        self.limit = math.inf if limit is None else limit
        self.interrupted = False
        self._token = uuid.uuid4()
        _RUNNING[self._token] = self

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


def _same_clock(token: uuid.UUID, began: float, limit: float) -> Clock:
    """A worker that is a thread gets the caller's own clock, and so stops when the caller is interrupted."""
    clock = _RUNNING.get(token) or Clock(limit)
    clock.began = began
    return clock
