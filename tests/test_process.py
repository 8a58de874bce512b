"""The user's process is left as it was found, even when calls overlap."""

import pickle
import warnings

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from mocvx.clock import Clock
from mocvx.process import _comes_with_scipy, no_warnings, one_blas_thread


def blas_threads():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]


@pytest.mark.parametrize(
    ("borrowed", "setting"), [(one_blas_thread, blas_threads), (no_warnings, lambda: list(warnings.filters))]
)
def test_a_setting_is_given_back_by_the_last_to_leave(borrowed, setting):
    with threadpool_limits(2):
        before = setting()
        with borrowed:
            inside = setting()
            with borrowed:
                pass
            assert setting() == inside
        assert setting() == before


def test_a_worker_thread_shares_its_callers_interruption():
    clock = Clock(60)
    in_thread = pickle.loads(pickle.dumps(clock))
    assert not in_thread.expired
    clock.interrupted = True
    assert in_thread.expired


@pytest.mark.parametrize(
    ("library", "expected"),
    [
        ("/env/site-packages/scipy.libs/libscipy_openblas.so", True),
        ("/env/site-packages/scipy/.dylibs/libscipy_openblas.dylib", True),
        ("/env/site-packages/numpy.libs/libscipy_openblas64_.so", False),
        ("/env/site-packages/numpy/.dylibs/libscipy_openblas64_.dylib", False),
    ],
)
def test_scipys_blas_is_told_from_numpys(library, expected):
    assert _comes_with_scipy(library) == expected
