"""Settings that belong to the whole process, borrowed so that the user gets them back as they were."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


class Borrowed:
    """A context that the first thread to enter opens and the last to leave closes.

    If each saved and restored the setting for itself, two that overlap would leave it changed.
    """

    def __init__(self, change: Callable[[], AbstractContextManager[object]]) -> None:
        self._change = change
        self._lock = threading.Lock()
        self._occupants = 0
        self._open = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._occupants == 0:
                self._open.enter_context(self._change())
            self._occupants += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._occupants -= 1
            if self._occupants == 0:
                self._open.close()


@contextmanager
def _ignoring_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


_thread_pools = cache(ThreadpoolController)  # finding the libraries takes longer than a small solve


def _limiting_scipys_blas() -> AbstractContextManager[object]:
    """SciPy's wheels bring a second BLAS. Its threads and NumPy's wait busily, on each other's cores."""
    paths = [pool["filepath"] for pool in _thread_pools().info() if "scipy.libs" in pool["filepath"]]
    return _thread_pools().select(filepath=paths).limit(limits=1)


one_blas_thread = Borrowed(lambda: _thread_pools().limit(limits=1, user_api="blas"))
one_blas_pool = Borrowed(_limiting_scipys_blas)
no_warnings = Borrowed(_ignoring_warnings)
