"""A front that is stopped at any moment holds only true statuses, and a gap that holds."""

import itertools
from unittest.mock import patch

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog

import mocvx
from mocvx.certify.points import Points
from mocvx.clock import Clock
from mocvx.engine.engine import Engine
from mocvx.results.status import Status

COSTS = np.array([[0.0, 0, 1, 1, 4, 2], [9, 4, 2, 5, 0, 0], [1, 3, 0, 0, 2, 7]])


def mixture(m):
    """Over a simplex, where each objective's best value is tied between two vertices."""
    x = cp.Variable(6, nonneg=True)
    # The norm never binds. It calls for an interior-point solver, which ends in the middle of a tie.
    return mocvx.Problem([row @ x for row in COSTS[:m]], [cp.sum(x) == 1, cp.norm(x) <= 2])


def check(front, m):
    costs, ones = COSTS[:m], np.ones((1, 6))
    for point in front:
        if point.status == "optimal":
            least = linprog(costs.sum(axis=0), costs, point.objectives + 1e-7, ones, [1]).fun
            assert point.objectives.sum() - least < 1e-2
    if len(front) and np.isfinite(front.gap):
        values, ranges = front.objectives.T, np.ptp(front.objectives, axis=0)
        for vertex in costs.T:
            rows, shares = np.column_stack([values, -ranges]), [np.r_[np.ones(len(front)), 0]]
            assert linprog(np.eye(len(front) + 1)[-1], rows, vertex, shares, [1]).fun <= front.gap + 1e-6


def stopped_fronts(problem, stop, **wanted):
    """The front with ``stop`` applied to its first batch of solves, then to its second, and so on."""
    offer = Engine._offer_in_turn
    for moment in itertools.count():
        batches = itertools.count()

        def counted(engine, tasks, solvers, batches=batches, moment=moment):
            if next(batches) == moment:
                return stop(engine, tasks, lambda: offer(engine, tasks, solvers))
            return offer(engine, tasks, solvers)

        with patch.object(Engine, "_offer_in_turn", counted):
            front = problem.front(**wanted)
        if next(batches) <= moment:
            return
        yield front


def out_of_time(engine, tasks, solve):
    engine.clock.limit = 0.0
    return solve()


def ctrl_c(engine, tasks, solve):
    raise KeyboardInterrupt


def failure(engine, tasks, solve):
    return Points.unsolved(engine.model, tasks.x, Status.SOLVER_ERROR, "It failed.")


@pytest.mark.parametrize(
    ("m", "wanted", "stop"),
    [
        (2, {"points": 5}, out_of_time),
        (2, {"points": 5}, failure),
        (2, {"points": 5, "spacing": "log"}, ctrl_c),
        (3, {"points": 9}, out_of_time),
        (3, {"points": 9}, failure),
        (3, {"gap": 0.01}, ctrl_c),
    ],
)
def test_every_status_is_true_wherever_the_work_stops(m, wanted, stop):
    fronts = list(stopped_fronts(mixture(m), stop, **wanted))
    assert len(fronts) > 2
    for front in fronts:
        assert stop is failure or front.status == "time_limit"
        check(front, m)


def test_an_exact_front_that_is_cut_short_claims_no_gap_of_0():
    x = cp.Variable(6, nonneg=True)
    problem = mocvx.Problem([COSTS[0] @ x, COSTS[1] @ x], [cp.sum(x) == 1])
    for moment in itertools.count():
        looks = itertools.count()
        remaining = property(
            lambda clock, looks=looks, moment=moment: np.inf if next(looks) < moment else 0.0
        )
        with patch.object(Clock, "remaining", remaining):
            front = problem.front(gap=0)
        check(front, 2)
        if front.status == "optimal":
            break
    assert moment > 0


@pytest.mark.parametrize("m", [2, 3])
def test_a_point_that_is_said_to_be_unbounded_stays_as_a_failure(m):
    offer = Engine._offer_in_turn

    def lying(engine, tasks, solvers):
        found = offer(engine, tasks, solvers)
        is_between = np.isfinite(tasks.ranges).all(axis=1) & (tasks.aim > 2e-9)
        found.mark(is_between, Status.UNBOUNDED, "A ray.")
        return found

    with patch.object(Engine, "_offer_in_turn", lying):
        front = mixture(m).front(6)
    assert front.status == "stalled" and np.isfinite(front.objectives).all()
    assert "stalled" in [point.status for point in front]
    check(front, m)
