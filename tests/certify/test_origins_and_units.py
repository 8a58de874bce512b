"""Answers that are known in closed form, wherever the origin is and whatever the units."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from reference import Case
from scipy.optimize import nnls

import mocvx


def close(value, within=1e-6):
    return pytest.approx(value, rel=within, abs=within)


def assert_optimal(result, objectives, within=1e-6):
    assert result.status == "optimal", result.message
    assert result.objectives == close(objectives, within)


@pytest.mark.parametrize("shift", [0, 1e3, 1e6, 1e9])
@pytest.mark.parametrize("route", ["auto", "osqp"])
def test_a_shift_changes_neither_a_front_nor_an_improved_point(shift, route):
    x = cp.Variable(2)
    u = x - shift
    problem = mocvx.Problem([cp.abs(u[0]) + cp.square(u[1] - 1), cp.abs(u[0]) + cp.square(u[1] - 3)])
    front = problem.front(5, subproblem=route)
    assert front.status == "optimal"
    assert np.sqrt(front.objectives).sum(axis=1) == close(np.full(5, 2.0))
    assert (front[x][:, 0] == shift).all()  # on the kink exactly
    assert_optimal(problem.solve([shift + 1, shift - 4], subproblem=route), [0, 4], within=1e-4)


@pytest.mark.parametrize("width", [1e-4, 1e-6, 1e-8])
@pytest.mark.parametrize("loss", [cp.square, cp.huber, cp.abs])
def test_the_far_end_of_a_narrow_valley_is_found(loss, width):
    x = cp.Variable(2)
    valley = loss(x[0] + x[1] - 2) + loss(width * (x[0] - x[1]) - 1)
    problem = mocvx.Problem([valley])
    for solution in (problem.solve(), problem.optimize("f1")):
        assert_optimal(solution, [0], within=1e-4)


def test_a_narrow_valley_is_not_called_optimal_where_descent_stops():
    x = cp.Variable(2)
    valley = cp.square(x[0] + x[1] - 2) + cp.square(1e-8 * (x[0] - x[1]) - 1)
    for options in ({"normalize": False}, {"history": True}):
        solution = mocvx.Problem([valley]).solve([3, 3], **options)
        assert solution.status != "optimal" or solution.objectives[0] <= 1e-4


def test_the_papers_stopping_rule_alone_makes_a_point_critical_and_no_more():
    """The gradient is 2e-8, so the step is short at once."""
    x = cp.Variable()
    solution = mocvx.Problem([1e-8 * cp.square(x - 1)]).solve(0.0, method="pgmo", normalize=False)
    assert (solution.status, solution.iterations, solution.converged) == ("critical", 0, True)


@pytest.mark.parametrize("units", [(1, 1), (1e9, 1), (1e-6, 1e6), (1e12, 1e-12)])
def test_a_linear_program_in_any_units(units):
    x = cp.Variable(2)
    z = cp.multiply(1 / np.array(units), x)
    rows = [z[0] + 3 * z[1] >= 6, 3 * z[0] + z[1] >= 6, x >= 0, z <= 10]
    problem = mocvx.Problem([z[0], z[1]], rows)
    assert problem.front(gap=1e-7).objectives == close(np.array([[0, 6], [1.5, 1.5], [6, 0]]))
    assert_optimal(problem.optimize("f1", {"f2": 3}), [1, 3])


@pytest.mark.parametrize("shift", [0, 1e6])
def test_a_polytope_with_no_bounds_and_no_landmark(shift):
    x = cp.Variable(2)
    u = x - shift
    problem = mocvx.Problem([u[0], u[1]], [u[0] + 3 * u[1] >= 6, 3 * u[0] + u[1] >= 6, cp.sum(u) <= 6])
    assert problem.front(gap=1e-6).objectives == close(np.array([[0, 6], [1.5, 1.5], [6, 0]]))
    assert problem.solve().objectives @ problem.solve().weights <= 1.5 + 1e-6


@pytest.mark.parametrize("shift", [0, 1e6])
@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("objective", [cp.sum, cp.sum_squares])
def test_constraints_that_barely_miss_each_other_are_infeasible(objective, curved, shift):
    x = cp.Variable(2)
    u = x - shift
    near = cp.norm(u) <= 1 if curved else u[0] + u[1] <= np.sqrt(2)
    problem = mocvx.Problem([objective(x)], [near, u[0] + u[1] >= np.sqrt(2) + 1e-3])
    assert problem.solve().status == problem.optimize("f1").status == "infeasible"


@pytest.mark.parametrize("factor", [1e-9, 1, 1e9])
def test_scaling_a_curved_constraint_changes_nothing(factor):
    x = cp.Variable(2)
    problem = mocvx.Problem([x[0], x[1]], [factor * cp.sum(cp.exp(-x)) <= factor * 2, x <= 3])
    front = problem.front(5)
    assert front.status == "optimal"
    assert np.exp(-front[x]).sum(axis=1) == close(np.full(5, 2.0))


def test_a_far_bound_is_not_infinity():
    x = cp.Variable(2)
    for cap in (x <= 1e9, cp.norm(x) <= np.sqrt(2) * 1e9):
        assert_optimal(mocvx.Problem([-cp.sum(x)], [cap]).optimize("f1"), [-2e9])
    assert_optimal(mocvx.Problem([cp.sum_squares(x) / 1e12 - cp.sum(x)]).solve(), [-5e11])


@pytest.mark.parametrize("growth", [cp.sum, lambda x: cp.sum(cp.log(x)), lambda x: cp.sum(cp.sqrt(x))])
def test_growth_without_end_is_unbounded(growth):
    x = cp.Variable(2, nonneg=True)
    problem = mocvx.Problem([cp.Maximize(growth(x))], [x[0] == 2 * x[1]])
    assert problem.solve().status == problem.optimize("f1").status == "unbounded"


@pytest.mark.parametrize("loss", [cp.logistic, cp.exp, lambda u: cp.inv_pos(1 - u)])
def test_a_loss_that_levels_off_is_not_unbounded(loss):
    solution = mocvx.Problem([loss(cp.Variable())]).optimize("f1")
    assert solution.status != "unbounded" and solution.objectives[0] <= 1e-3


@pytest.mark.parametrize("degree", [6, 10, 14])
def test_least_squares_keeps_the_digits_of_its_factor(degree):
    rng, c = np.random.default_rng(degree), cp.Variable(degree + 1)
    t = rng.random(80)
    design, y = np.vander(t, degree + 1), np.cos(5 * t) + rng.normal(0, 0.1, 80)
    least = np.sum((design @ np.linalg.lstsq(design, y, rcond=1e-15)[0] - y) ** 2)
    problem = mocvx.Problem([cp.sum_squares(design @ c - y), cp.sum_squares(c)])
    best, front = problem.optimize("f1"), problem.front(10)
    assert best.status == front.status == "optimal"
    assert best.objectives[0] == close(least) and front.objectives[0, 0] == close(least)


def test_a_large_sparse_fit_far_from_the_origin():
    n = 3000
    x = cp.Variable(n)
    smoothing = sp.diags_array([1.0, 0.4], offsets=[0, 1], shape=(n, n), format="csr")
    truth = 1e6 + np.sin(np.arange(n))
    fits = [cp.sum_squares(smoothing @ x - smoothing @ (truth + offset)) for offset in (0, 1)]
    solution = mocvx.Problem(fits).solve()
    distance = np.linalg.norm(smoothing @ np.ones(n))
    assert solution.status == "optimal"
    assert np.sqrt(solution.objectives).sum() == close(distance)


@pytest.mark.parametrize("offset", [0, 1e9])
def test_a_constant_added_to_an_objective_changes_nothing(offset):
    x = cp.Variable(2)
    front = mocvx.Problem([cp.norm(x - 1) + offset, cp.sum_squares(x + 1) - offset]).front(4)
    assert front.status == "optimal"
    assert front[x][[0, -1]] == close(np.array([[1, 1], [-1, -1]]), within=1e-3)


def test_bounds_come_back_exactly_from_a_moved_origin():
    lower = 1e6 + np.array([0.1, 0.7]) / 3
    x = cp.Variable(2, bounds=[lower, lower + 1.1])
    front = mocvx.Problem([cp.sum_squares(x - lower + 1), cp.sum_squares(x - lower - 2)]).front(3)
    np.testing.assert_array_equal(front[x][[0, -1]], [lower, lower + 1.1])


def test_a_start_from_very_far_is_projected():
    x = cp.Variable(3)
    problem = mocvx.Problem(
        [cp.norm_inf(x - [1, 0, 0]), cp.norm_inf(x - [0, 1, 0])], [cp.sum(x) == 1, x >= 0]
    )
    for start in ([1e12, -3e11, 5e10], [-1e7, -1e7, 1e7]):
        solution = problem.solve(start)
        assert solution.status == "optimal" and solution.objectives.sum() == close(1)


def quartic(x):
    return cp.sum(x**4)


@pytest.mark.parametrize(
    ("size", "distance"), [(cp.norm, 1e3), (cp.norm, 1e8), (quartic, 1e3), (quartic, 1e6)]
)
def test_a_small_feasible_set_far_from_where_the_objectives_pull(size, distance):
    """So far off, each objective is as good as linear, and is best where the set reaches farthest."""
    x = cp.Variable(2)
    problem = mocvx.Problem([cp.norm(x - distance * unit) for unit in np.eye(2)], [size(x) <= 1])
    front = problem.front(5)
    assert front.status == "optimal", front.message
    assert [size(cp.Constant(point)).value for point in front[x]] == close(np.ones(5))
    assert front[x].max(axis=0) == close([1, 1], within=1e-4)


@pytest.mark.parametrize("ridge", [1e-6, 1e-10, 1e-13, 1e-20])
@pytest.mark.parametrize("shape", ["ball", "orthant"])
def test_a_weak_ridge_does_not_set_the_scale(shape, ridge):
    """It alone would pull the point 1 / ridge away, but the constraints stop it at once."""
    x, cost, centre = cp.Variable(3), np.array([1.0, 2.0, 2.0]), np.array([0.3, -0.4, 2.0])
    constraints = [cp.norm(x - centre) <= 1] if shape == "ball" else [x >= centre - cost / 3]
    problem = mocvx.Problem([cost @ x + ridge * cp.sum_squares(x), cp.sum_squares(x - 3)], constraints)
    best, front = problem.optimize("f1"), problem.front(4)
    assert best.status == front.status == "optimal" and len(front) == 4
    np.testing.assert_allclose([best[x], front[0][x]], [centre - cost / 3] * 2, atol=1e-4)


def test_a_gradient_along_which_nothing_bends_does_not_set_the_scale():
    x, row, cost = cp.Variable(3), np.array([0.1, 0.7, 0.5]), np.array([1.0, -1.0, 0.0])
    case = Case([cp.Minimize(cp.square(row @ x - 0.3) + cost @ x - 1e6)], [cp.norm(x - 0.2) <= 1.7])
    assert case.problem.optimize("f1").objectives[0] == pytest.approx(
        case.minimize(np.ones(1)).value, abs=1e-4
    )


def overlapping_peaks(bands, count, seed):
    """Columns so alike that the unconstrained fit lies billions away."""
    rng, t = np.random.default_rng(seed), np.linspace(0, 1, bands)[:, None]
    peaks = np.exp(-(((t - rng.random(count)) / rng.uniform(0.03, 0.2, count)) ** 2))
    return peaks, peaks[:, :6] @ rng.random(6) + rng.normal(0, 0.02, bands)


@pytest.mark.parametrize("origin", [0, 1e4])
@pytest.mark.parametrize("seed", range(3))
def test_an_ill_conditioned_fit_under_bounds(seed, origin):
    peaks, spectrum = overlapping_peaks(100, 50, seed)
    x = cp.Variable(50)
    problem = mocvx.Problem(
        [cp.sum_squares(peaks @ (x - origin) - spectrum), cp.sum(x - origin)], [x >= origin]
    )
    front, least = problem.front(5), nnls(peaks, spectrum)[1] ** 2
    assert front.status == "optimal" and len(front) == 5
    np.testing.assert_allclose(front.objectives[[0, -1], 0], [least, spectrum @ spectrum], rtol=1e-4)


def test_an_objective_that_hardly_sees_some_coordinates_does_not_skew_a_ball():
    peaks, spectrum = overlapping_peaks(100, 20, seed=0)
    x = cp.Variable(20)
    leak = cp.sum_squares(cp.pos(peaks[:3] @ x)) + 0.01 * cp.sum(x)
    case = Case([cp.Minimize(cp.norm(peaks @ x - spectrum)), cp.Minimize(leak)], [cp.norm(x) <= 2])
    front = case.problem.front(4)
    assert front.status == "optimal" and np.linalg.norm(front[x], axis=1).max() <= 2 + 1e-6
    assert front.objectives.min(axis=0) == close(
        [case.minimize(weights).value for weights in np.eye(2)], 1e-5
    )


@pytest.mark.parametrize("seed", range(6))
def test_objectives_that_want_different_scales_keep_their_front(seed):
    peaks, spectrum = overlapping_peaks(100, 40, seed)
    x = cp.Variable(40)
    z = x - 1e4 * np.random.default_rng(seed).normal(size=40)
    leak = cp.sum_squares(cp.pos(peaks[:3] @ z)) + 0.01 * cp.sum(z)
    front = mocvx.Problem([cp.sum_squares(peaks @ z - spectrum), leak], [z >= 0]).front(3)
    behind = front.objectives[:, 0].min() - nnls(peaks, spectrum)[1] ** 2
    assert front.status == "optimal" and behind <= 1e-4 * spectrum @ spectrum
