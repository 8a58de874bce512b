"""Each solver that uses a front's shared structure, alone, against Clarabel through CVXPY."""

import threading

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from piecewise_models import piecewise_case
from reference import Case, assert_even

import mocvx
from mocvx import threads
from mocvx.certify.proposals import Proposals
from mocvx.clock import Clock
from mocvx.front import exact
from mocvx.results.status import Status
from mocvx.solvers import active_set, descent, interior, order, splitting, sweep
from mocvx.solvers.active_set import solver as active_set_solver
from mocvx.solvers.active_set import working_set
from mocvx.solvers.interior.nearest import nearest_by_structure


@pytest.fixture
def only(monkeypatch):
    """Leave a front no solver but those of one offer."""

    def keep(offer):
        monkeypatch.setattr(order, "DIRECT_OFFERS", (offer,))
        monkeypatch.setattr(descent, "offer", lambda context: [])
        monkeypatch.setattr(exact, "prefers_path", lambda engine, count: False)

    return keep


def walk(n):
    return np.cumsum(np.random.default_rng(0).normal(size=n))


def hinge_loss():
    rng, w = np.random.default_rng(0), cp.Variable(6)
    features = rng.normal(size=(300, 6))
    labels = np.sign(features[:, 0] + rng.normal(size=300))
    return Case(
        [cp.Minimize(cp.sum(cp.pos(1 - cp.multiply(labels, features @ w)))), cp.Minimize(cp.norm1(w))]
    )


def trend(roughness=cp.norm1, loss=cp.sum_squares):
    x = cp.Variable(300)
    return Case([cp.Minimize(loss(x - walk(300))), cp.Minimize(roughness(cp.diff(x, 2)))])


def robust_tracking():
    x, u = cp.Variable(201), cp.Variable(200)
    objectives = [cp.Minimize(cp.sum(cp.huber(x - walk(201)))), cp.Minimize(cp.sum_squares(u))]
    return Case(objectives, [x[1:] == 0.9 * x[:-1] + u, cp.abs(u) <= 1])


def minimax():
    t, c = np.linspace(-1, 1, 200), cp.Variable(6)
    return Case(
        [cp.Minimize(cp.max(cp.abs(np.vander(t, 6) @ c - np.exp(2 * t)))), cp.Minimize(cp.sum_squares(c))]
    )


def overdose():
    rng, x = np.random.default_rng(0), cp.Variable(12, nonneg=True)
    target, near, far = (rng.random((60, 12)) * (rng.random(12) < 0.8) for _ in range(3))
    losses = [
        cp.sum_squares(target @ x - 5),
        *(cp.sum_squares(cp.pos(organ @ x - 1)) for organ in (near, far)),
    ]
    return Case([cp.Minimize(loss) for loss in losses])


def spectrum():
    t, p = np.linspace(0, 1, 80), cp.Variable(80)
    blur = np.exp(-(((np.linspace(0, 1, 8)[:, None] - t) / 0.1) ** 2))
    misfit = cp.sum_squares(blur @ p - np.abs(walk(8)) / 3)
    return Case([cp.Maximize(cp.sum(cp.entr(p))), cp.Minimize(misfit)], [cp.sum(p) == 1])


@pytest.mark.parametrize(
    ("build", "shape"),
    [
        (hinge_loss, "small"),
        (minimax, "small"),
        (spectrum, "small, of order 9"),
        (overdose, "small"),
        (trend, "banded"),
        (lambda: trend(roughness=cp.sum_squares), "banded"),
        (robust_tracking, "banded"),
    ],
)
def test_the_interior_point_method(only, build, shape):
    only(interior.offer)
    case = build()
    assert f"Newton matrices are {shape}" in case.problem.explain()
    front = case.problem.front(12)
    case.assert_front(front, samples=2)
    if len(case.objectives) == 2:
        assert_even(front, 12)


SMOOTH_TERMS = {
    "exp": cp.exp,
    "logistic": lambda u: cp.logistic(3 * u),
    "log": lambda u: -cp.log(u),
    "log1p": lambda u: -cp.log1p(u),
    "entr": lambda u: -cp.entr(u),
    "sqrt": lambda u: -cp.sqrt(u),
    "inv_pos": cp.inv_pos,
    "cube": lambda u: u**3,
    "fourth": lambda u: (u - 1) ** 4,
    "abs": lambda u: cp.abs(u - 1) ** 1.5,
    "pos": lambda u: cp.pos(u - 1) ** 2.5,
    "kl_div to": lambda u: cp.kl_div(u, 0.7),
    "kl_div from": lambda u: cp.kl_div(np.arange(1.0, 13.0) / 4, u),
    "rel_entr to": lambda u: cp.rel_entr(u, np.arange(1.0, 13.0)),
    "rel_entr from": lambda u: cp.rel_entr(2.0, u),
}


@pytest.mark.parametrize("name", SMOOTH_TERMS)
def test_smooth_rows(only, monkeypatch, name):
    monkeypatch.setattr(interior.solver, "library_nanoseconds", lambda model: np.inf)
    only(interior.offer)
    rng, x = np.random.default_rng(0), cp.Variable(5)
    matrix, strengths = rng.normal(0, 0.15, (12, 5)), rng.uniform(1, 9, 12)
    matrix[3] = strengths[7] = 0.0  # a constant entry, and one that does not count
    smooth = strengths @ SMOOTH_TERMS[name](matrix @ x + rng.uniform(1, 2, 12))
    case = Case([cp.Minimize(smooth), cp.Minimize(cp.norm1(x - 0.5))], [cp.abs(x) <= 1])
    case.assert_front(case.problem.front(6), samples=2)


def test_a_logarithm_confines_the_end_that_gives_it_no_weight(only):
    only(interior.offer)
    x = cp.Variable(3)
    case = Case([cp.Maximize(cp.sum(cp.log(x))), cp.Minimize(cp.sum_squares(x + 1))], [x <= 2])
    front = case.problem.front(5)
    assert front.status == "optimal" and (front[x] > 0).all()
    np.testing.assert_allclose(front.objectives[[0, -1], 1], [27, 3], atol=1e-3)


def test_the_nearest_point_of_a_large_polyhedron():
    rng, plan = np.random.default_rng(0), cp.Variable((60, 120), nonneg=True)
    constraints = [cp.sum(plan, axis=0) == 1, cp.sum(plan, axis=1) <= 2.5]
    model = mocvx.Problem([cp.sum(plan), plan[0, 0]], constraints)._family.cache.placement().plain
    x = rng.normal(size=plan.size)
    with np.errstate(all="ignore"):
        found = nearest_by_structure(model, x, distance=100.0, goal=1e-9, clock=Clock())
    cp.Problem(cp.Minimize(cp.sum_squares(cp.vec(plan, order="F") - x)), constraints).solve(cp.CLARABEL)
    np.testing.assert_allclose(found, plan.value.ravel(order="F"), atol=2e-3)


@pytest.mark.parametrize("spelling", range(3))
def test_a_capped_sum_of_squares_is_a_ball_however_it_is_spelled(spelling):
    x = cp.Variable(3)
    total = [3 * cp.sum(cp.square(x)), sum(3 * e**2 for e in x), 3 * cp.sum_squares(x[:2]) + 3 * x[2] ** 2]
    cap = total[spelling] <= 12
    problem = mocvx.Problem([x[0], x[1]], [cap])
    point = problem.front(3)[1]
    assert "Route: dual" in problem.explain()
    np.testing.assert_allclose(
        point[x], -2 * np.append(point.weights, 0) / np.hypot(*point.weights), atol=1e-4
    )
    np.testing.assert_allclose(point.dual(cap), np.hypot(*point.weights) / 12, rtol=1e-4)


def test_a_solver_that_keeps_failing_loses_its_turn(monkeypatch):
    asked = []

    def propose(solver, tasks):
        asked.append(len(tasks))
        return Proposals.none(solver.context.model, tasks.x, Status.STALLED, "")

    monkeypatch.setattr(descent.DescentSolver, "propose", propose)
    case = overdose()
    assert case.problem.front(150).status == "optimal"
    assert 0 < sum(asked) < 100


def test_the_interior_point_method_leaves_exact_zeros(only):
    only(interior.offer)
    case = hinge_loss()
    w = case.problem.front(12)[case.variables[0]]
    assert (w == 0).sum() > 20 and np.abs(w[w != 0]).min() > 1e-6


@pytest.mark.parametrize("offer", [interior.offer, sweep.offer])
@pytest.mark.parametrize("seed", range(100, 112))
def test_random_piecewise_models(only, monkeypatch, offer, seed):
    monkeypatch.setattr(interior.solver, "library_nanoseconds", lambda model: np.inf)
    case = piecewise_case(seed)
    expected = case.problem.front(gap=0)
    only(offer)
    front = case.problem.front(6)
    assert front.status == "optimal", front.message
    np.testing.assert_allclose(front.objectives[[0, -1]], expected.objectives[[0, -1]], rtol=1e-3, atol=1e-3)
    if len(expected) > 1:
        case.assert_minimizes_its_weights(front[2], np.ptp(expected.objectives, axis=0))


def completion(shape=(6, 4), **attributes):
    rng, matrix = np.random.default_rng(0), cp.Variable(shape, **attributes)
    seen, truth = rng.random(shape) < 0.7, np.outer(*(rng.normal(size=side) for side in shape))
    if attributes:  # a semidefinite fit with a free diagonal entry is approached, but never reached
        np.fill_diagonal(seen, True)
    misfit = cp.sum_squares(cp.multiply(seen, matrix - truth - 0.1 * rng.normal(size=shape)))
    return Case([cp.Minimize(misfit), cp.Minimize(cp.normNuc(matrix))])


def multi_task():
    rng, weights = np.random.default_rng(0), cp.Variable((5, 3))
    misfit = cp.sum_squares(rng.normal(size=(30, 5)) @ weights - rng.normal(size=(30, 3)))
    return Case([cp.Minimize(misfit), cp.Minimize(cp.normNuc(weights))])


def sample_covariance(unit=1.0):
    rng = np.random.default_rng(0)
    return unit * np.cov(rng.normal(size=(5, 5)) @ rng.normal(size=(5, 40)) + rng.normal(size=(5, 40)))


def graphical_lasso(unit=1.0):
    precision = cp.Variable((5, 5), symmetric=True)
    likelihood = cp.log_det(precision) - cp.trace(precision @ sample_covariance(unit))
    return Case([cp.Maximize(likelihood), cp.Minimize(cp.sum(cp.abs(cp.multiply(1 - np.eye(5), precision))))])


def sparse_covariance():
    matrix = cp.Variable((5, 5), symmetric=True)
    indefinite = sample_covariance() - 3 * np.eye(5)
    objectives = [cp.Minimize(cp.sum_squares(matrix - indefinite)), cp.Minimize(cp.sum(cp.abs(matrix)))]
    return Case(objectives, [matrix >> 0])


@pytest.mark.parametrize(
    "build",
    [completion, lambda: completion((4, 4), PSD=True), multi_task, graphical_lasso, sparse_covariance],
)
def test_spectral_splitting(only, build):
    only(splitting.offer)
    case = build()
    front = case.problem.front(8)
    case.assert_front(front, samples=2)
    assert_even(front, 8)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_graphical_lasso_in_any_unit(only, unit):
    only(splitting.offer)
    case = graphical_lasso(unit)
    precision = case.problem.front(5)[case.variables[0]]
    np.testing.assert_allclose(precision[0] * unit, np.linalg.inv(sample_covariance()), atol=1e-4)
    np.testing.assert_allclose(precision[-1] * unit, np.diag(1 / sample_covariance().diagonal()), atol=1e-4)


def test_the_multiplier_of_a_semidefinite_cone(only):
    only(splitting.offer)
    case = sparse_covariance()
    point = case.problem.front(5)[0]
    case.minimize(point.weights)
    np.testing.assert_allclose(point.dual(case.constraints[0]), case.constraints[0].dual_value, atol=1e-3)


def test_the_active_set_method_on_a_working_set(only, monkeypatch):
    monkeypatch.setattr(active_set_solver, "SMALLEST_MODEL", 0)
    monkeypatch.setattr(working_set, "FEWEST_ADDED", 5)
    rng, x = np.random.default_rng(0), cp.Variable(400)
    features = sp.random_array((40, 400), density=0.2, random_state=rng, format="csc")
    misfit = cp.sum_squares(features @ x - features[:, :4] @ np.ones(4))
    case = Case([cp.Minimize(misfit), cp.Minimize(cp.norm1(x))], [cp.norm1(x) <= 2])
    solved, real = [], working_set.WorkingSetSolver.propose

    def propose(solver, tasks):
        found = real(solver, tasks)
        solved.append(found.settled.sum())
        return found

    monkeypatch.setattr(working_set.WorkingSetSolver, "propose", propose)
    monkeypatch.setattr(exact, "prefers_path", lambda engine, count: False)
    assert active_set.offer in order.DIRECT_OFFERS
    case.assert_front(case.problem.front(8), samples=2)
    assert sum(solved) >= 7


def image():
    pixels = cp.Variable((8, 8))
    return Case([cp.Minimize(cp.sum_squares(pixels - walk(64).reshape(8, 8))), cp.Minimize(cp.tv(pixels))])


@pytest.mark.parametrize("build", [image, trend, completion])
def test_threads_change_nothing_and_one_job_starts_none(monkeypatch, build):
    monkeypatch.setattr(threads, "WORTH_A_THREAD", 1.0)
    monkeypatch.setattr(threads, "cores", lambda: 2)
    monkeypatch.setattr(exact, "prefers_path", lambda engine, count: False)
    started, real = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda thread: (started.append(thread), real(thread)))
    serial = build().problem.front(10, n_jobs=1)
    assert not started
    threaded = build().problem.front(10)
    assert started and not any(thread.is_alive() for thread in started)
    np.testing.assert_array_equal(threaded.objectives, serial.objectives)
