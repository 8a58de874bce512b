"""A clock that moves only when it is looked at, so that a call is cut at the same place in every run."""

import sys
from contextlib import ExitStack, contextmanager
from itertools import count
from unittest.mock import patch

import mocvx.clock
import mocvx.threads

TICK = 1e4  # seconds for each look: so many that the time handed to a library never really runs out
NEVER = 1e9  # looks


class CountedTime:
    """Stands in for the module ``time``."""

    def __init__(self):
        self._looks = count()

    def time(self):
        return TICK * next(self._looks)

    monotonic = perf_counter = time

    def looks(self):
        return int(self.time() / TICK)


def time_limit(looks):
    """It falls between two looks."""
    return TICK * (looks + 0.5)


@contextmanager
def counted_time():
    """There is one core meanwhile, since ``solve`` and ``optimize`` take no ``n_jobs``."""
    cores = mocvx.threads.cores
    modules = [module for name, module in sys.modules.items() if name.startswith("mocvx.")]
    with ExitStack() as patches:
        for module in modules:
            if vars(module).get("cores") is cores:
                patches.enter_context(patch.object(module, "cores", lambda: 1))
        yield patches.enter_context(patch.object(mocvx.clock, "time", CountedTime()))
