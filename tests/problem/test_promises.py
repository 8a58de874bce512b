"""A limit and a feasible start hold on their own scale, and a ray or a tie is never the work of a breach."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog

import mocvx

# Each is 5 at (1, 2), where it touches the line v₀ + 2v₁ = 5.
COSTS = {"squares": cp.sum_squares, "norm": lambda v: np.sqrt(5) * cp.norm(v)}


def in_a_slack_box(cost, bound=1e9):
    v = cp.Variable(2)
    return mocvx.Problem([cp.Maximize(v[0] + 2 * v[1]), COSTS[cost](v)], [cp.abs(v) <= bound, v[0] <= v[1]])


@pytest.mark.parametrize("cost", COSTS)
def test_a_slack_bound_does_not_loosen_a_limit(cost):
    problem = in_a_slack_box(cost)
    found = [problem.optimize("f1", {"f2": 5}), problem.optimize("f2", {"f1": 5})]
    for best in [*found, problem.front(3, limits={"f2": 5})[0]]:
        assert best.status == "optimal" and best.objectives == pytest.approx([5, 5], rel=1e-6)


def test_a_slack_bound_does_not_loosen_a_limit_of_0():
    best = in_a_slack_box("squares").optimize("f1", {"f2": 0})
    assert best.status == "optimal" and best.objectives == pytest.approx([0, 0], abs=1e-4)


def test_a_start_is_improved_on_its_own_scale():
    better = in_a_slack_box("squares").solve([1.0, 1.0])
    gain, cost = better.objectives
    assert better.status == "optimal" and gain >= 3 and cost <= 2
    assert cost == pytest.approx(gain**2 / 5, rel=1e-5)


def test_a_limit_holds_far_from_the_anchor():
    v = cp.Variable(2)
    best = mocvx.Problem([cp.sum_squares(v - 1e8), cp.sum_squares(v)]).optimize("f1", {"f2": 5})
    assert best.status == "optimal" and best.objectives[1] <= 5 * (1 + 1e-7)


@pytest.mark.parametrize("seed", [11, 14])
def test_the_second_priority_after_a_fit_that_leaves_no_room(seed):
    rng = np.random.default_rng(seed)
    a, b, c, d = rng.normal(size=(3, 8)), 3 * rng.normal(size=3), rng.normal(size=8), rng.normal(size=8)
    x = cp.Variable(8, bounds=[-1, 1])
    problem = mocvx.Problem([cp.sum_squares(a @ x - b), c @ x, cp.sum_squares(x - d)])
    first = problem.optimize("f1")
    fit = a @ first[x]  # the same for every best fit
    least = linprog(c, np.r_[a, -a], np.r_[fit, -fit] + 1e-6, bounds=(-1, 1)).fun
    second = problem.optimize("f2", {"f1": first.objectives[0]})
    assert second.status == "optimal" and second.objectives[1] == pytest.approx(least, abs=1e-3)


def two_blocks():
    """By Jensen's inequality the first sum is at most 0. The second is at most 2."""
    v, w = cp.Variable(2), cp.Variable(2)
    objectives = [cp.Maximize(cp.sum(v)), cp.Maximize(cp.sum(w))]
    return mocvx.Problem(objectives, [cp.log_sum_exp(v) <= np.log(2), w <= 1])


def test_a_bounded_objective_on_an_unbounded_set():
    for found in (two_blocks().optimize("f1"), two_blocks().solve()):
        assert found.status == "optimal" and found.objectives == pytest.approx([0, 2], abs=1e-2)


def test_two_rectangles_of_bounded_perimeter():
    g, u = cp.Variable(2, pos=True), cp.Variable(2, pos=True)
    areas = [cp.Maximize(g[0] * g[1]), cp.Maximize(u[0] * u[1])]
    front = mocvx.Problem(areas, [g[0] + g[1] <= 2, u[0] + u[1] <= 4]).front(3)
    assert front.status == "optimal" and np.allclose(front.objectives, [1, 4], rtol=2e-3)


def test_a_ray_proves_nothing_under_limits_that_cannot_be_met():
    x = cp.Variable(2)
    problem = mocvx.Problem([-x[1], cp.square(x[0])])
    assert [problem.optimize("f1", {"f2": limit}).status for limit in (-1, 1)] == ["infeasible", "unbounded"]
