"""What a front's message claims, and what its one point is measured in."""

from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
from forgery import model_of, quietly  # noqa: F401

from mocvx.certify.fronts import best_in_all, front_status, regraded
from mocvx.certify.judge import Judge
from mocvx.certify.points import Halt, Points
from mocvx.results.status import Status

TOL = 1e-6


def proved(count):
    """Points with no bound to back their status."""
    t = cp.Variable()
    model = model_of([cp.square(t), cp.square(t - 2)])
    return model, Points.unsolved(model, np.ones((count, 1)), Status.OPTIMAL, "")


def message(points, halt=None, gap=0.0, wanted_gap=None):
    return front_status(points, halt, convex=True, gap=gap, wanted_gap=wanted_gap, tol=TOL)[1]


@pytest.mark.parametrize(
    ("count", "wanted_gap", "claim"),
    [(1, None, "One point is best"), (2, None, "Every point"), (3, 1.0, "Every point"), (2, 0.0, "exact")],
)
def test_an_optimal_front_claims_only_what_was_proved(count, wanted_gap, claim):
    assert claim in message(proved(count)[1], wanted_gap=wanted_gap)


def test_a_halted_front_tells_why_and_what_it_keeps():
    halt = Halt(Status.TIME_LIMIT, "Time is up.")
    assert message(proved(2)[1], halt) == "Time is up. Points found and kept: 2."
    assert message(proved(0)[1], halt) == "Time is up."


def test_a_failed_front_quotes_its_first_failure():
    points = proved(3)[1]
    points.mark(1, Status.STALLED, "First.")
    points.mark(2, Status.STALLED, "Second.")
    assert message(points).endswith("First.")


def test_judging_again_leaves_the_given_points_alone():
    model, points = proved(1)
    assert not regraded(Judge(model, TOL), points, np.ones(2)).converged[0]
    assert points.converged[0]


def ends(*rows, converged=True):
    legend = SimpleNamespace(signs=np.ones(2))
    return [SimpleNamespace(objectives=np.array(row), converged=converged, _legend=legend) for row in rows]


@pytest.mark.parametrize(("lag", "is_one"), [(0.5 * TOL, True), (2 * TOL, False)])
def test_each_objective_may_lag_by_a_share_of_its_own_size_and_range(lag, is_one):
    assert (best_in_all(ends([1, 1e9], [1 + lag, 1e8]), TOL) is not None) == is_one
    far = ends([1e3, 1e9], [1e3 + lag, 1e8])
    assert (best_in_all(far, TOL, ends([0, 1e9], [1, 0])) is not None) == is_one


def test_an_objectives_size_is_its_largest_at_any_end():
    assert best_in_all(ends([1, 9], [1.0001, 0], [1e3, 9]), TOL) is not None


def test_without_proved_ranges_an_end_may_lag_only_by_rounding():
    unproved = ends([0, 4], [4, 0], converged=False)
    assert best_in_all(ends([-1, 1], [-1 + 1e-15, 0]), TOL, unproved) is not None
    assert best_in_all(ends([-1, 1], [-1 + 1e-9, 0]), TOL, unproved) is None
