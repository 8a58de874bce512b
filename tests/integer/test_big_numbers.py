"""Big Ms, slack bounds, wide ranges and far origins change no answer. Expected values are closed forms."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from integer_models import true_gap

import mocvx


def either_or(big):
    """Either 0 ≤ y ≤ 0.3 or 1.1 ≤ y ≤ 4.7. None of those numbers survives being added to a big M."""
    y, k = cp.Variable(), cp.Variable(boolean=True)
    constraints = [y >= 0, y <= 0.3 + big * k, y >= 1.1 - big * (1 - k), y <= 4.7 + big * (1 - k)]
    return mocvx.Problem([cp.Maximize(y), cp.square(y)], constraints)


def plants(big, count):
    """Plant j costs 50 + j to open and 3 a unit, and nothing but the big M limits what it makes."""
    made, is_open = cp.Variable(count, nonneg=True), cp.Variable(count, boolean=True)
    cost = (50 + np.arange(count)) @ is_open + 3 * cp.sum(made)
    return mocvx.Problem({"cost": cost, "output": cp.Maximize(cp.sum(made))}, [made <= big * is_open])


@pytest.mark.parametrize("big", [1e4, 1e13])
def test_an_either_or_has_its_whole_curve(big):
    front = either_or(big).front(5)
    y = np.append(np.linspace(0, 0.3, 50), np.linspace(1.1, 4.7, 500))
    assert front.status == "optimal" and front.objectives[0, 0] == pytest.approx(4.7, rel=1e-9)
    assert true_gap(np.c_[-y, y**2], front.objectives * [-1, 1]) <= front.gap + 1e-6 < 0.5


@pytest.mark.parametrize("big", [1e6, 1e13])
def test_the_small_numbers_beside_a_big_m_are_kept(big):
    problem = either_or(big)
    assert problem.optimize("f1", {"f2": 1}).objectives[0] == pytest.approx(0.3, rel=1e-9)
    assert problem.optimize("f2", {"f1": 0.5}).objectives[0] == pytest.approx(1.1, rel=1e-7)


def test_a_known_cost_tightens_more_big_ms_than_could_be_tried_in_turn():
    best = plants(1e12, count=40).optimize("cost", {"output": 10})
    assert best.status == "optimal" and best.objectives == pytest.approx([80, 10])


def test_a_fit_tightens_the_big_ms_that_no_row_does():
    rng = np.random.default_rng(0)
    features, target = rng.normal(size=(30, 9)), rng.normal(size=30)
    b, used = cp.Variable(9), cp.Variable(9, boolean=True)
    problem = mocvx.Problem([cp.sum_squares(features @ b - target), cp.sum(used)], [cp.abs(b) <= 1e12 * used])
    least = min(np.linalg.lstsq(features[:, pick], target)[1][0] for pick in combinations(range(9), 3))
    best = problem.optimize("f1", {"f2": 3})
    assert best.status == "optimal" and best.objectives == pytest.approx([least, 3])


@pytest.mark.parametrize(("limit", "expected"), [(50, 7), (99_999**2 - 1, 99_998)])
def test_a_limit_holds_to_the_last_unit(limit, expected):
    z = cp.Variable(integer=True)
    best = mocvx.Problem([cp.Maximize(z), cp.square(z)], [z >= 0, z <= 1e5]).optimize("f1", {"f2": limit})
    assert best.status == "optimal" and best[z] == expected


def test_a_limit_out_of_reach_under_a_slack_bound():
    z = cp.Variable(integer=True)
    problem = mocvx.Problem([cp.Maximize(z), cp.square(z)], [z >= 10, z <= 1e6])
    assert problem.optimize("f1", {"f2": 50}).status == "infeasible"


def test_a_feasible_start_is_not_made_worse_under_a_slack_bound():
    x = cp.Variable(2, integer=True)
    better = mocvx.Problem([cp.Maximize(x[0]), cp.sum_squares(x)], [x >= 0, x <= 1e6]).solve([3, 4])
    assert better.status == "optimal" and 3 <= better[x][0] <= 5 and better[x][1] == 0


def test_far_integers_have_their_complete_set():
    x = cp.Variable(2, integer=True) - np.array([2000.0, 8000.0])
    misfit = cp.square(1 - x[0] - x[1]) + cp.square(x[0] + 3)
    front = mocvx.Problem([3 * cp.sum(x), misfit], [x >= 0, x <= 4]).front(gap=0)
    assert front.status == "optimal" and front.objectives.tolist() == [[0, 10], [3, 9]]


@pytest.mark.parametrize("solver", ["HIGHS", "SCIP"])
def test_a_wide_integer_keeps_its_cost_and_its_small_coefficient(solver):
    n, y = cp.Variable(2, integer=True, nonneg=True), cp.Variable()
    problem = mocvx.Problem([cp.Maximize(n[0]), y], [n[0] + 2 * n[1] <= 2e9, y >= 5 - n[1] / 1e9])
    most, least = (problem.optimize(name, integer_solver=solver) for name in problem.names)
    assert most.status == least.status == "optimal"
    assert (most.objectives[0], least.objectives[1]) == pytest.approx((2e9, 4), rel=1e-5)


def test_a_logarithm_bounds_its_integer():
    z = cp.Variable(integer=True)
    front = mocvx.Problem([z, -cp.log(z)], [z <= 3]).front(gap=0)
    assert front.status == "optimal" and front[z].tolist() == [1, 2, 3]


def free_sums(count):
    """Each sum is at most 1.1, or at a price at most 2.3. Its terms are free, so no bound says so."""
    x, k = cp.Variable((count, 2)), cp.Variable(count, boolean=True)
    sums = cp.sum(x, axis=1)
    constraints = [sums >= 0, sums <= 1.1 + 1e14 * k, sums <= 2.3 + 1e14 * (1 - k)]
    return mocvx.Problem([cp.Maximize(cp.sum(x)), cp.sum(k)], constraints)


def test_a_big_m_that_nothing_tightens_is_branched_on():
    best = free_sums(12).optimize("f1", {"f2": 5})
    assert best.status == "optimal" and best.objectives == pytest.approx([5 * 2.3 + 7 * 1.1, 5])


def test_a_big_m_beside_a_norm():
    """The least circle around two, or all three, of some points on a line."""
    places, centre = np.array([[0.0, 0], [3, 4], [9, 12]]), cp.Variable(2)
    radius, covered = cp.Variable(nonneg=True), cp.Variable(3, boolean=True)
    constraints = [cp.norm(centre - places[i]) <= radius + 1e9 * (1 - covered[i]) for i in range(3)]
    front = mocvx.Problem([radius, cp.Maximize(cp.sum(covered))], constraints).front(gap=0)
    assert front.status == "optimal" and np.allclose(
        front.objectives, [[0, 1], [2.5, 2], [7.5, 3]], atol=1e-2
    )


def test_a_solver_that_cannot_hold_a_big_m_refuses_it_by_name():
    with pytest.raises(mocvx.ModelError, match=r"constraint [12] .* smaller big M"):
        free_sums(7).optimize("f1", integer_solver="HIGHS")
