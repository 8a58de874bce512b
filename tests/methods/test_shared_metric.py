"""PBBPGMO: its iterates against plain CVXPY solves, and its steps on ill-conditioned models."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from random_models import random_case
from reference import Case

import mocvx
from mocvx.methods import quasi_newton


def rotated(condition, n, rng):
    basis = np.linalg.qr(rng.standard_normal((n, n)))[0]
    return (basis * np.geomspace(1, condition, n)) @ basis.T


def quadratics(condition, n=12):
    rng, x = np.random.default_rng(0), cp.Variable(n)
    hessians = [rotated(condition, n, rng) for _ in range(2)]
    centres = rng.standard_normal((2, n))
    goals = [
        cp.Minimize(cp.quad_form(x - c, cp.psd_wrap(h)) / 2) for h, c in zip(hessians, centres, strict=True)
    ]
    return Case(goals, [cp.sum(x) == 1, x >= -0.5]), hessians, centres


def assert_monotone(case, solution):
    values = solution.history.objectives * case.signs
    assert (np.diff(values, axis=0) <= 1e-8 * (np.ptp(values, axis=0) + np.abs(values[0]))).all()


def test_each_step_is_the_stated_one():
    """With α_min this small the shift of B is lost in the comparison."""
    case, hessians, centres = quadratics(30)
    method = mocvx.methods.PBBPGMO(alpha_min=1e-12)
    start = np.full(12, 1 / 12)
    history = case.problem.solve(start, method=method, normalize=False, history=True, max_iter=3).history
    assert len(history) == 4 and history.multipliers.min() > 0.01
    for k in (1, 2, 3):
        metric = np.tensordot(history.multipliers[k - 1] / history.alpha[k - 1], hessians, 1)
        metric /= metric.diagonal().mean()
        x, s = history.x[k], history.x[k] - history.x[k - 1]
        alpha = np.array([s @ h @ s for h in hessians]) / (s @ metric @ s)
        gradients = np.array([h @ (x - c) for h, c in zip(hessians, centres, strict=True)])
        d = cp.Variable(12)
        cost = cp.max(gradients @ d / alpha) + cp.quad_form(d, cp.psd_wrap(metric)) / 2
        cp.Problem(cp.Minimize(cost), [cp.sum(d) == 0, x + d >= -0.5]).solve(cp.CLARABEL, tol_gap_abs=1e-12)
        np.testing.assert_allclose(history.alpha[k], alpha, rtol=1e-7)
        np.testing.assert_allclose(history.direction[k], d.value, atol=1e-5)
        assert history.direction_norm[k] == pytest.approx(np.sqrt(d.value @ metric @ d.value), abs=1e-5)


def test_on_round_objectives_it_is_bbpgmo():
    x = cp.Variable(3)
    goals = [cp.sum_squares(x - 1) + cp.norm1(x), 40 * cp.sum_squares(x + np.arange(3))]
    problem = mocvx.Problem(goals, [cp.sum(x) >= 1])
    plain, shared = (problem.solve([4, 0, 9], method=m, history=True).history for m in ("bbpgmo", "pbbpgmo"))
    np.testing.assert_allclose(shared.x, plain.x, atol=1e-9)


@pytest.mark.parametrize("route", ["auto", "dual", "osqp", "clarabel"])
@pytest.mark.parametrize("condition", [1e2, 1e4, 1e6])
def test_the_condition_hardly_matters(condition, route):
    case = quadratics(condition)[0]
    ranges = np.ptp(case.problem.front(2).objectives, axis=0)
    for solution in case.problem.solve_many(3, method="pbbpgmo", subproblem=route, history=True):
        assert solution.iterations <= 25
        assert_monotone(case, solution)
        case.assert_minimizes_its_weights(solution, ranges)


def factor_model(rng, n=400):
    x = cp.Variable(n)
    risk = cp.sum_squares(30 * rng.standard_normal((5, n)) @ x) + rng.uniform(1, 9, n) @ cp.square(x)
    return Case([cp.Minimize(risk), cp.Minimize(cp.sum_squares(cp.diff(x) - 0.01))], [cp.sum(x) == 1])


def wide_logistic(rng, n=250):
    x = cp.Variable(n)
    losses = [cp.sum(cp.logistic(9 * rng.standard_normal((20, n)) @ x + 1)) for _ in range(2)]
    return Case([cp.Minimize(loss + cp.sum_squares(x)) for loss in losses], [x >= -1])


def sparse_huber(rng, n=300):
    x = cp.Variable(n)
    rows = sp.diags_array([1.0, -0.9], offsets=[0, 1], shape=(n - 1, n))
    fit = cp.sum(cp.huber(rows @ x - rng.standard_normal(n - 1), 3))
    return Case([cp.Minimize(fit), cp.Minimize(cp.sum_squares(x))], [x <= 1])


def polynomial(rng):
    x, t = cp.Variable(10), rng.random(60)
    fit = cp.sum_squares(np.vander(t, 10) @ x - np.sin(6 * t))
    return Case([cp.Minimize(fit), cp.Minimize(cp.sum_squares(x))])


@pytest.mark.parametrize("build", [factor_model, wide_logistic, sparse_huber, polynomial])
def test_hessians_in_factors_and_sparse_ones(build):
    case = build(np.random.default_rng(0))
    (solution,) = case.problem.solve_many(1, method="pbbpgmo", history=True)
    assert solution.iterations <= 40
    assert_monotone(case, solution)
    case.assert_minimizes_its_weights(solution, np.ptp(solution.history.objectives, axis=0))


@pytest.mark.parametrize("seed", [2, 4, 9])
def test_a_nearly_singular_metric_never_leads_uphill(seed):
    """Arbitrage-free option prices, whose roughness can be driven almost to 0."""
    strikes, prices = np.linspace(60, 160, 80), cp.Variable(80)
    fair = np.maximum(100 - strikes, 0) + 8 * np.exp(-(((strikes - 100) / 20) ** 2))
    quotes = fair + 0.3 * np.random.default_rng(seed).normal(size=80)
    goals = [cp.Minimize(cp.sum_squares(prices - quotes)), cp.Minimize(cp.sum_squares(cp.diff(prices, 3)))]
    case = Case(goals, [cp.diff(prices, 2) >= 0, cp.diff(prices) <= 0, prices >= 0])
    for solution in case.problem.solve_many([quotes, fair, 1.1 * quotes], method="pbbpgmo", history=True):
        assert_monotone(case, solution)
        case.assert_minimizes_its_weights(solution, solution.history.objectives[0])


def test_a_users_function_gets_an_estimate():
    case, hessians, centres = quadratics(1e4)
    (x,) = case.variables
    goals = [
        mocvx.smooth(
            lambda z, h=h, c=c: (z - c) @ h @ (z - c) / 2, lambda z, h=h, c=c: h @ (z - c), convex=True
        )(x)
        for h, c in zip(hessians, centres, strict=True)
    ]
    problem, start = mocvx.Problem(goals, case.constraints), np.append(6.5, np.full(11, -0.5))
    plain, shared = (problem.solve(start, method=method) for method in ("bbpgmo", "pbbpgmo"))
    assert shared.iterations < plain.iterations / 2
    case.assert_minimizes_its_weights(shared, np.ptp(case.problem.front(2).objectives, axis=0))


@pytest.mark.parametrize("name", ["Far1", "Hil1", "PNR"])
def test_nonconvex_runs_end_at_critical_points(name):
    problem = mocvx.testproblems.load(name).problem
    for solution in problem.solve_many(10, method="pbbpgmo", history=True):
        assert solution.status == "critical"
        assert (np.diff(solution.history.objectives, axis=0) <= 1e-12).all()
        assert mocvx.theory.merit_w(problem, solution) < 1e-8


def test_the_estimate_meets_the_secant_equation_and_stays_definite():
    rng = np.random.default_rng(0)
    hessian, estimate = rotated(3, 5, rng), None
    for s in rng.standard_normal((4, 5)):
        estimate = quasi_newton.updated(estimate, s, hessian @ s)
    np.testing.assert_allclose(estimate @ s, hessian @ s)
    for s, y in rng.standard_normal((30, 2, 5)):
        estimate = quasi_newton.updated(estimate, s, y)
        assert np.linalg.eigvalsh(estimate)[0] > 0


@pytest.mark.parametrize("method", ["pbbpgmo", "apgmo"])
@pytest.mark.parametrize("seed", range(12))
def test_random_models(seed, method):
    case, description = random_case(seed, objectives=2 + seed % 2)
    (solution,) = case.problem.solve_many(1, seed=seed, method=method, history=True)
    assert solution.converged, description
    assert_monotone(case, solution)
    case.assert_feasible(solution)
    ranges = np.ptp(solution.history.objectives, axis=0) + 1e-3 * np.abs(solution.objectives)
    case.assert_minimizes_its_weights(solution, ranges, tolerance=1e-5)


@pytest.mark.parametrize("options", [{}, {"history": True}, {"n_jobs": 2}])
@pytest.mark.parametrize("method", ["pbbpgmo", "apgmo"])
def test_fronts(method, options):
    case = quadratics(1e2)[0]
    front = case.problem.front(9, method=method, **options)
    case.assert_front(front)
    assert max(solution.iterations for solution in front) > 0


@pytest.mark.parametrize("method", ["pbbpgmo", "apgmo"])
def test_a_callback_stops_only_its_own_run(method):
    found = quadratics(1e2)[0].problem.solve_many(
        11, method=method, callback=lambda view: view.start == 9 and view.iteration == 1
    )
    assert [solution.converged for solution in found] == [number != 9 for number in range(11)]
