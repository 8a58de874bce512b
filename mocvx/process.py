"""What belongs to the whole process: settings that we borrow, and locks. Both must survive a fork."""

from __future__ import annotations

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path

from threadpoolctl import ThreadpoolController

# Once the main thread has ended these cannot be imported, nor then can joblib and others that we load late.
with suppress(RuntimeError):
    import concurrent.futures.process
    import concurrent.futures.thread  # noqa: F401

SCIPYS_OWN_LIBRARIES = ("/scipy.libs/", "/scipy/.dylibs/")  # in its wheels for Linux and Windows, and macOS


def after_a_fork(repair: Callable[[], object]) -> None:
    """Have this called in every forked child, where only the thread that forked lives on."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=repair)


class Turns:
    """A reentrant lock that lasts as long as the process, and that a fork never leaves with a dead thread."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        after_a_fork(self._free)

    def __call__(self) -> AbstractContextManager[object]:
        return self._lock

    def _free(self) -> None:
        self._lock = threading.RLock()


class Borrowed:
    """A context that the first thread to enter opens and the last to leave closes.

    If each saved and restored the setting for itself, two that overlap would leave it changed.
    """

    def __init__(self, change: Callable[[], AbstractContextManager[object]]) -> None:
        self._change = change
        self._turn = Turns()
        self._occupants: list[int] = []  # a thread's identity, once for each time that it has entered
        self._open = ExitStack()
        after_a_fork(self._forget_other_threads)

    def __enter__(self) -> None:
        with self._turn():
            if not self._occupants:
                self._open.enter_context(self._change())
            self._occupants.append(threading.get_ident())

    def __exit__(self, *_: object) -> None:
        with self._turn():
            self._occupants.remove(threading.get_ident())
            if not self._occupants:
                self._open.close()

    def _forget_other_threads(self) -> None:
        self._occupants = [thread for thread in self._occupants if thread == threading.get_ident()]
        if not self._occupants:
            self._open.close()


def _free_cached_properties() -> None:
    """Until Python 3.12 each has one lock for all instances, which a thread holds while it computes."""
    modules = [module for name, module in sys.modules.items() if name.startswith("mocvx.")]
    classes = {value for module in modules for value in vars(module).values() if isinstance(value, type)}
    for owner in classes:
        for member in vars(owner).values():
            if isinstance(member, cached_property):
                vars(member)["lock"] = threading.RLock()


if sys.version_info < (3, 12):
    after_a_fork(_free_cached_properties)


@contextmanager
def _ignoring_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


_thread_pools = cache(ThreadpoolController)  # finding the libraries takes longer than a small solve


def _limiting_scipys_blas() -> AbstractContextManager[object]:
    """SciPy's wheels bring a second BLAS. Its threads and NumPy's wait busily, on each other's cores."""
    paths = [pool["filepath"] for pool in _thread_pools().info() if _comes_with_scipy(pool["filepath"])]
    return _thread_pools().select(filepath=paths).limit(limits=1)


def _comes_with_scipy(library: str) -> bool:
    return any(folder in Path(library).as_posix() for folder in SCIPYS_OWN_LIBRARIES)


one_blas_thread = Borrowed(lambda: _thread_pools().limit(limits=1, user_api="blas"))
one_blas_pool = Borrowed(_limiting_scipys_blas)
no_warnings = Borrowed(_ignoring_warnings)
