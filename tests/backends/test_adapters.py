"""Each adapter solves, keeps to the time that is left, and leaves the process as it found it."""

import warnings

import highspy
import numpy as np
import pytest

LIBRARIES = ["osqp", "clarabel", "ecos", "highs"]
SOLVED = 1e-2  # a KKT error that even OSQP reaches
UNSOLVED = 1e-1  # and one that no library reaches in a step or two


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_limit_that_is_not_reached_changes_nothing(library, adapter, linear_program):
    unlimited = adapter(library)(linear_program(10), np.inf)
    limited = adapter(library)(linear_program(10), 1e4)
    assert unlimited.error < SOLVED
    np.testing.assert_array_equal(limited.z, unlimited.z)


@pytest.mark.parametrize("library", ["osqp", "clarabel", "highs"])
@pytest.mark.parametrize("seconds", [0.0, 1e-7])
def test_each_solve_gets_the_time_that_is_left(library, seconds, adapter, linear_program):
    solver = adapter(library)
    assert solver(linear_program(10, seed=0), seconds).error > UNSOLVED
    assert solver(linear_program(10, seed=0), np.inf).error < SOLVED
    assert solver(linear_program(10, seed=1), seconds).error > UNSOLVED


@pytest.mark.parametrize("library", LIBRARIES)
def test_no_adapter_touches_the_warning_filters(library, adapter, linear_program, monkeypatch):
    """``catch_warnings`` swaps a global list, and threads that overlap put back the wrong one."""
    solver = adapter(library)
    solver(linear_program(5), np.inf)  # an import may set filters
    with monkeypatch.context() as patch:
        patch.delattr(warnings, "catch_warnings")
        assert solver(linear_program(5), np.inf).error < SOLVED


def users_highs_runs(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVar(0, 1)
    return highs.run() == highspy.HighsStatus.kOk


@pytest.fixture
def no_highs_scheduler():
    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.usefixtures("no_highs_scheduler")
@pytest.mark.parametrize("threads", [1, 2, 3])
def test_highs_takes_any_count_of_threads_before_and_after_ours(adapter, linear_program, threads):
    for _ in range(2):
        assert adapter("highs")(linear_program(5), np.inf).error < SOLVED
        assert users_highs_runs(threads)


@pytest.mark.usefixtures("no_highs_scheduler")
def test_highs_leaves_the_users_scheduler_as_it_was(adapter, linear_program):
    """A scheduler refuses any other count of threads, which shows that it is still there."""
    assert users_highs_runs(3)
    assert adapter("highs")(linear_program(5), np.inf).error < SOLVED
    assert not users_highs_runs(2)
