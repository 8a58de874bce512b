"""``solve`` with the defaults: who does the work, and that a direct solve beats the start."""

import cvxpy as cp
import numpy as np
import pytest
from random_models import random_case
from reference import Case, long_only, market

import mocvx
from mocvx.backends import checked
from mocvx.solvers.conic import ConicSolver

RNG = np.random.default_rng(0)
A, B = RNG.standard_normal((30, 6)), RNG.standard_normal(30)
TERMS = {
    "hinge": lambda x: cp.sum(cp.pos(A @ x - B)),
    "huber": lambda x: cp.sum(cp.huber(A @ x - B, 0.3)),
    "squared hinge": lambda x: cp.sum_squares(cp.pos(A @ x - B)),
    "logistic": lambda x: cp.sum(cp.logistic(A @ x - B)),
    "exp": lambda x: cp.sum(cp.exp(A @ x / 3)),
    "log": lambda x: -cp.sum(cp.log(x + 1.5)) + A[0] @ x,
    "entropy": lambda x: -cp.sum(cp.entr(x + 1.5)) + A[0] @ x,
    "max": lambda x: cp.max(A @ x - B),
}


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("term", TERMS)
def test_the_interior_point_method_improves_every_objective(term, count, monkeypatch):
    monkeypatch.setattr(ConicSolver, "propose", lambda *_: pytest.fail("a library was called on"))
    x = cp.Variable(6)
    goals = [TERMS[term](x), cp.sum_squares(x - 0.3), cp.norm1(cp.diff(x) - 0.1)][:count]
    case = Case([cp.Minimize(goal) for goal in goals], [x >= -1, x <= 1, cp.sum(x) == 0])
    x.value = start = np.array([1.0, -1, 1, -1, 1, -1])
    before = np.array([goal.value for goal in goals])
    solution = case.problem.solve(start)
    assert (solution.objectives < before - 1e-6).all()
    case.assert_feasible(solution)
    case.assert_minimizes_its_weights(solution, np.abs(before))


@pytest.mark.parametrize("seed", range(12))
def test_an_efficient_start_stays_where_it_is(seed):
    case, description = random_case(seed)
    front = case.problem.front(5)
    start = front[len(front) // 2]
    solution = case.problem.solve(start)
    assert solution.status == "optimal", description
    size = np.ptp(front.objectives, axis=0) + 1e-6 * np.abs(start.objectives)
    assert (np.abs(solution.objectives - start.objectives) <= 1e-5 * size).all()


@pytest.mark.parametrize("options", [{"method": "bbpgmo"}, {"subproblem": "dual"}, {"max_iter": 50}])
def test_descent_runs_when_it_is_asked_for(options):
    problem = long_only(*market(8)).problem
    assert problem.solve(np.full(8, 1 / 8)).iterations == 0
    assert problem.solve(np.full(8, 1 / 8), **options).iterations > 0


def test_a_direct_solve_ends_near_where_descent_does():
    problem, start = long_only(*market(8)).problem, np.full(8, 1 / 8)
    ranges = np.ptp(problem.front(2).objectives, axis=0)
    direct, descended = problem.solve(start), problem.solve(start, method="bbpgmo")
    assert (np.abs(direct.objectives - descended.objectives) < 0.01 * ranges).all()


def test_descent_keeps_large_models_and_large_batches():
    assert long_only(*market(300)).problem.solve(np.full(300, 1 / 300)).iterations > 0
    assert min(s.iterations for s in long_only(*market(8)).problem.solve_many(100)) > 0


@pytest.mark.parametrize("seed", range(6))
def test_zeros_are_exact(seed):
    x = cp.Variable((6, 2))
    targets = A[:, :2].sum(axis=1, keepdims=True) + np.random.default_rng(seed).standard_normal((30, 2))
    fits = [cp.sum_squares(A @ x[:, i] - targets[:, i]) for i in range(2)]
    problems = [
        long_only(*market(40, seed)).problem,
        mocvx.Problem([fit + 12 * cp.norm1(x) for fit in fits]),
        mocvx.Problem([fit + 12 * cp.sum(cp.norm(x, axis=1)) for fit in fits]),
    ]
    for problem in problems:
        (variable,) = problem.variables()
        sizes = np.abs(problem.solve(np.full(variable.shape, 1 / 40))[variable])
        assert sizes.min() == 0 and sizes[sizes > 0].min() > 1e-7


def test_a_spectral_model_needs_no_conic_program(monkeypatch):
    monkeypatch.setattr(ConicSolver, "propose", lambda *_: pytest.fail("a library was called on"))
    matrix, target = cp.Variable((6, 5)), A[:5].T
    case = Case([cp.Minimize(cp.sum_squares(matrix - target)), cp.Minimize(cp.normNuc(matrix))])
    matrix.value = start = target / 2 + 0.3 * A[5:10].T
    before = np.array([goal.value for goal in case.objectives])
    solution = case.problem.solve(start)
    assert (solution.objectives <= before).all()
    case.assert_minimizes_its_weights(solution, before)


def test_most_steps_on_the_osqp_route_reuse_the_last_face(monkeypatch):
    calls, solve = [], checked.Checked.solve
    monkeypatch.setattr(checked.Checked, "solve", lambda *given: calls.append(1) or solve(*given))
    problem, start = long_only(*market(250)).problem, np.full(250, 1 / 250)
    by_faces, by_prox = (problem.solve(start, subproblem=r, history=True) for r in ("osqp", "dual"))
    assert 0 < len(calls) < by_faces.iterations / 3
    np.testing.assert_allclose(by_faces.history.x[:8], by_prox.history.x[:8], atol=1e-8)


def test_a_far_start_costs_no_digits():
    x = cp.Variable(3)
    goals = [cp.sum(cp.huber(x - 1)), cp.norm1(cp.diff(x) - 1)]
    near, far = (mocvx.Problem(goals).solve(np.array([1.0, 2, -1]) * size) for size in (10, 1e10))
    for solution in (near, far):
        Case([cp.Minimize(goal) for goal in goals]).assert_minimizes_its_weights(solution, np.array([2.0, 2]))
