"""A point claims nothing until the judge has marked it, and a mark reaches only its own rows."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from forgery import batch, model_of

from mocvx.certify.points import Halt, Points
from mocvx.results.status import Status

STATUSES = list(Status)


def unsolved(count):
    t = cp.Variable()
    model = model_of([t, 2 * t, cp.square(t)], [t <= 99])
    return Points.unsolved(model, np.arange(count)[:, None] * 1.0, Status.STALLED, "Not yet.")


def test_an_unsolved_point_proves_nothing():
    points = unsolved(3)
    assert (points.level == -np.inf).all() and np.isnan(points.multipliers).all()
    assert (np.array([points.excess, points.error, points.criticality]) == np.inf).all()
    assert not (points.converged | points.settled).any()
    assert (points.feasible & points.on_face).all()
    assert not (points.iterations.any() or points.evaluations.any())
    np.testing.assert_allclose(points.weights, 1 / 3)
    assert points.values.tolist() == [[0, 0, 0], [1, 2, 1], [2, 4, 4]]


def test_moving_a_point_leaves_its_start():
    x = batch(1.0)
    Points.unsolved(model_of([cp.Variable()]), x, Status.STALLED, "").x[:] = 2.0
    assert x[0, 0] == 1


def test_there_may_be_no_points():
    assert unsolved(0).values.shape == (0, 3)


def test_the_excess_leaves_out_an_objective_without_weight():
    points = unsolved(1)
    points.weights, points.values, points.level = batch([0.5, 2, 0]), batch([4, 3, np.inf]), np.array([3.0])
    assert points.excess.tolist() == [5]


def test_only_a_verdict_counts_as_converged():
    points = unsolved(len(STATUSES))
    for row, status in enumerate(STATUSES):
        points.mark(row, status, str(row))

    def those(mask):
        return set(points.status[mask])

    assert those(points.converged) == {Status.OPTIMAL, Status.CRITICAL}
    assert those(points.unbounded) == {Status.UNBOUNDED}
    assert those(points.out_of_time) == {Status.TIME_LIMIT}
    assert those(~points.worth_retrying) == those(points.converged | points.unbounded | points.out_of_time)
    assert [points.halt(row, "").status for row in range(len(points))] == STATUSES


@pytest.mark.parametrize("rows", [1, [1], np.array([False, True, False]), slice(1, 2)])
def test_a_mark_reaches_only_its_rows(rows):
    points = unsolved(3)
    points.mark(rows, Status.OPTIMAL, "Proved.")
    assert points.status[1] is Status.OPTIMAL
    assert points.converged.tolist() == [False, True, False]
    assert points.message.tolist() == ["Not yet.", "Proved.", "Not yet."]


def test_earlier_steps_are_counted_in():
    points, earlier = unsolved(1), unsolved(1)
    points.iterations[:], points.evaluations[:] = 2, 3
    earlier.iterations[:], earlier.evaluations[:] = 10, 20
    points.count_in(earlier)
    assert (points.iterations[0], points.evaluations[0]) == (12, 23)


@pytest.mark.parametrize("status", STATUSES)
def test_a_halt_is_a_verdict_only_by_its_status(status):
    halt = Halt(status, "Why.")
    assert (halt.is_infeasible, halt.is_unbounded) == (status == "infeasible", status == "unbounded")
    assert halt.message == pickle.loads(pickle.dumps(halt)).message == "Why."
