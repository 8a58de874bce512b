"""Give Ctrl-C back to Python after a library has taken it.

For the length of a solve, OSQP and ECOS replace the process's SIGINT handler with one that only sets a flag.
The other libraries leave the handler alone.
"""

from __future__ import annotations

import ctypes
import signal
import threading
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import TypeVar

from mocvx.process import Turns

Result = TypeVar("Result")

# Each library keeps the handler that it replaced in one global variable. If two solves overlapped, the
# second would save the first one's handler, and put that back for good.
_ONE_SOLVE_AT_A_TIME = Turns()


def solve_or_pass_on(solve: Callable[[], Result], was_interrupted: Callable[[Result], bool]) -> Result | None:
    """The result of a solve that takes over SIGINT. If it caught one, the signal is sent again.

    In the main thread, that normally raises ``KeyboardInterrupt`` here. In another thread, or if the user's
    handler lets the program go on, the result is None, and the caller should solve again.
    """
    with _ONE_SOLVE_AT_A_TIME():
        result = solve()
        if not was_interrupted(result):
            return result
        _send_sigint()
    return None


def flag_is_set(extension: ModuleType, getter: str) -> bool:
    """Whether the library's handler ran during its last solve; False if the build hides the C function.

    The status alone misses a signal that came after the library's last look at the flag.
    """
    read_flag = _c_function(extension, getter)
    return read_flag is not None and read_flag() != 0


@cache
def _c_function(extension: ModuleType, name: str) -> Callable[[], int] | None:
    try:
        return getattr(ctypes.PyDLL(extension.__file__), name)
    except (AttributeError, OSError):
        return None


def _send_sigint() -> None:
    main_thread = threading.main_thread().ident
    if main_thread is not None and hasattr(signal, "pthread_kill"):
        # Python runs handlers in the main thread, and only a signal sent there wakes it from a wait.
        signal.pthread_kill(main_thread, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)
