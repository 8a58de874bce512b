"""The recursion limit is raised while CVXPY needs it, and is the user's own again afterwards."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from mocvx.model.reading.statement import room_to_recurse


@pytest.fixture
def users_limit():
    limit = sys.getrecursionlimit()
    yield limit
    sys.setrecursionlimit(limit)


def test_threads_may_leave_in_the_order_in_which_they_came(users_limit):
    mine, theirs = room_to_recurse(), room_to_recurse()
    with ThreadPoolExecutor(1) as other_thread:
        with mine:
            other_thread.submit(theirs.__enter__).result()
        limit_for_the_other = sys.getrecursionlimit()
        other_thread.submit(theirs.__exit__, None, None, None).result()
    assert limit_for_the_other > users_limit
    assert sys.getrecursionlimit() == users_limit


def test_a_limit_set_in_the_meantime_stays(users_limit):
    with room_to_recurse():
        sys.setrecursionlimit(users_limit + 7)
    assert sys.getrecursionlimit() == users_limit + 7


def test_an_error_restores_the_limit(users_limit):
    with pytest.raises(KeyboardInterrupt), room_to_recurse(), room_to_recurse():
        raise KeyboardInterrupt
    assert sys.getrecursionlimit() == users_limit
