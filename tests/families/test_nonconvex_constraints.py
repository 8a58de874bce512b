import cvxpy as cp
import numpy as np
import pytest

import mocvx
from mocvx.backends import dense
from mocvx.clock import Clock
from mocvx.model.model import compile_model
from mocvx.model.reading.statement import Statement

sin = cp.nlp.sin


def outside_a_disc(radius=1.0):
    x = cp.Variable(2, bounds=[0, 3 * radius], name="x")
    row = cp.sum_squares(x) >= radius**2
    return mocvx.Problem([x[0], x[1]], [row]), row


@pytest.mark.parametrize("radius", [1e-4, 1.0, 1e5])
def test_a_concave_front_in_any_unit(radius):
    front = outside_a_disc(radius)[0].front(12)
    assert front.status == "critical" and front.gap is None and front[0].subproblem == "sqp"
    np.testing.assert_allclose(np.hypot(*front.objectives[1:-1].T), radius, rtol=1e-8)
    np.testing.assert_allclose(front.objectives[[0, -1]] / radius, [[0, 1], [1, 0]], atol=1e-4)
    np.testing.assert_allclose(np.arctan2(*front.objectives.T), np.linspace(0, np.pi / 2, 12), atol=0.02)


def test_solve_optimize_weights_and_multipliers():
    problem, row = outside_a_disc()
    improved = problem.solve([1.0, 1.5])
    assert improved.status == "critical" and (improved.objectives <= [1, 1.5]).all()
    np.testing.assert_allclose(improved.weights, 2 * improved.dual(row) * improved["x"], atol=1e-6)
    assert problem.optimize("f1", {"f2": 0.6}).objectives == pytest.approx([0.8, 0.6], abs=1e-7)
    for restored in (problem.solve([0.1, 0.2]), problem.solve(), *problem.solve_many(3)):
        assert restored.status == "critical" and np.hypot(*restored["x"]) >= 1 - 1e-9


def test_an_equation_against_eigenvalues():
    first, second = (m @ m.T for m in np.random.default_rng(0).normal(size=(2, 5, 5)))
    x = cp.Variable(5)
    front = mocvx.Problem([cp.quad_form(x, first), cp.quad_form(x, second)], [cp.sum_squares(x) == 1]).front(
        10
    )
    assert front.status == "critical" and len(front) == 10
    for point in front:
        least = np.linalg.eigvalsh(point.weights[0] * first + point.weights[1] * second)[0]
        assert point.weights @ point.objectives == pytest.approx(least, abs=1e-6)


def test_a_set_that_lies_far_from_every_start():
    x = cp.Variable(3)
    assert mocvx.Problem([x[0]], [cp.sum_squares(x) == 1e8]).solve().objectives == pytest.approx([-1e4])


def test_haverlys_pooling_problem_reaches_its_known_optimum():
    a, b, cx, cy, px, py = (cp.Variable(nonneg=True) for _ in range(6))
    sulphur = cp.Variable(bounds=[1, 3])
    profit = 9 * (px + cx) + 15 * (py + cy) - 6 * a - 16 * b - 10 * (cx + cy)
    rows = [a + b == px + py, sulphur * (px + py) == 3 * a + b, px + cx <= 100, py + cy <= 200]
    rows += [sulphur * px + 2 * cx <= 2.5 * (px + cx), sulphur * py + 2 * cy <= 1.5 * (py + cy)]
    assert mocvx.Problem([cp.Maximize(profit), a + b], rows).optimize("f1").objectives[0] == pytest.approx(
        400
    )


def test_a_maximum_of_smooth_terms_against_a_grid():
    x = cp.Variable(2, bounds=[0, 2])
    front = mocvx.Problem([cp.maximum(sin(2 * x[0]) + x[1], 1 - x[0] * x[1]), cp.sum(x)]).front(15)
    a, b = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 2, 401)] * 2))
    samples = np.c_[np.maximum(np.sin(2 * a) + b, 1 - a * b), a + b]
    assert front.status == "critical" and (front.objectives[:, None] - samples).min(axis=2).max() <= 1e-7
    assert (front.objectives.min(axis=0) <= samples.min(axis=0) + 1e-7).all()


def test_a_cusp_is_reached_exactly():
    x = cp.Variable(2, bounds=[-2, 2])
    best = mocvx.Problem([cp.sum(cp.abs(x) ** 0.5) + cp.sum_squares(x - np.array([0.3, 1.8]))]).solve(
        [0.3, 1.8]
    )
    assert best.status == "critical" and best[x][0] == 0
    assert 0.5 / np.sqrt(best[x][1]) == pytest.approx(2 * (1.8 - best[x][1]), abs=1e-5)


def test_cones_and_norms_beside_a_nonconvex_row():
    m = cp.Variable((2, 2), PSD=True)
    row = m[0, 0] * m[1, 1] - m[0, 1] ** 2 >= 1
    best = mocvx.Problem([cp.norm(m - np.diag([0.5, 0.5]), "fro")], [row]).solve(np.array([[3, 1], [1, 2]]))
    assert best.status == "critical"
    np.testing.assert_allclose(best[m], np.eye(2), atol=1e-5)


def test_a_users_function_in_a_constraint():
    x, product = cp.Variable(2, bounds=[0, 9]), mocvx.smooth(np.prod, lambda z: z[::-1])
    assert mocvx.Problem([cp.sum(x)], [product(x) >= 4]).solve([3, 5])[x] == pytest.approx([2, 2], abs=1e-5)


def test_an_empty_set_is_reported_as_a_search_and_no_proof():
    x = cp.Variable(2, bounds=[-1, 1])
    front = mocvx.Problem([x[0], x[1]], [cp.sum_squares(x) >= 3]).front()
    assert front.status == "infeasible" and "no proof" in front.message


@pytest.mark.parametrize("options", [{"history": True}, {"method": "pgmo"}, {"subproblem": "osqp"}])
def test_options_of_descent_are_refused(options):
    with pytest.raises(mocvx.ModelError, match="sequential quadratic"):
        outside_a_disc()[0].solve(**options)


def test_workers_take_such_a_model():
    assert all(each.converged for each in outside_a_disc()[0].solve_many(4, n_jobs=2))


def test_a_cube_is_confined_only_where_that_makes_it_convex():
    x = cp.Variable(bounds=[-2, 2], name="x")
    assert mocvx.Problem([x**3 - x**2]).solve(-1.0)[x] == -2
    assert mocvx.Problem([x], [x**3 >= -1]).solve(1.0)[x] == pytest.approx(-1)
    convex = mocvx.Problem({"cube": x**3})
    assert convex.solve(1.0).status == "optimal" and x.value >= 0
    assert "in objective 'cube' cuts the bounds: it needs x >= 0" in convex.explain()
    assert "cuts the bounds" not in mocvx.Problem([x**3 - x**2, cp.sqrt(x + 2)]).explain()


def test_no_point_at_an_edge_is_left_in_a_poor_valley():
    x = cp.Variable(5, bounds=[0, 1])
    half = (1 + 100 * cp.sum(1 + (x[2:] - 0.5) ** 2 - cp.nlp.cos(20 * np.pi * (x[2:] - 0.5)))) / 2
    front = mocvx.Problem([half * x[0] * x[1], half * x[0] * (1 - x[1]), half * (1 - x[0])]).front(30, seed=1)
    np.testing.assert_allclose(front.objectives.sum(axis=1), 0.5, atol=1e-6)


def test_the_jacobian_through_nested_kinks_against_differences():
    x = cp.Variable(4)
    inner = cp.max(cp.reshape(sin(x), (2, 2), order="F"), axis=1)
    term = cp.exp(cp.norm1(inner - x[:2])) + cp.minimum(x[0] * x[1], cp.norm_inf(x), 5) ** 2
    rows, point = compile_model(Statement([term], [], {})).rows, np.array([[0.3, -0.7, 1.1, 0.4]])
    values, (jacobian,) = rows.values(point), rows.jacobian(point)
    x.value = point[0]
    assert values.objectives[0, 0] == pytest.approx(term.value)
    largest = jacobian[rows.pieces][values.pieces[0] == values.kinks[0, rows.tape.owners]]
    kink_slopes = np.linalg.solve(np.eye(len(largest)) - largest[:, 4:], largest[:, :4])
    ahead, behind = (rows.values(point + side * 1e-6 * np.eye(4)).objectives[:, 0] for side in (1, -1))
    np.testing.assert_allclose(
        jacobian[0, :4] + jacobian[0, 4:] @ kink_slopes, (ahead - behind) / 2e-6, atol=1e-7
    )


def test_dense_programs_against_cvxpy():
    rng = np.random.default_rng(0)
    roots, ones = rng.normal(size=(5, 4, 2)), np.ones((5, 4))
    programs = dense.Programs(
        roots @ roots.mT,
        rng.normal(size=(5, 4)),
        rng.normal(size=(5, 6, 4)),
        rng.uniform(size=(5, 6)),
        -ones,
        ones,
    )
    for row, found in enumerate(dense.solve(programs, Clock()).z):
        z, own = cp.Variable(4), programs.take(row)
        cost = cp.sum_squares(roots[row].T @ z) / 2 + own.q @ z
        least = cp.Problem(cp.Minimize(cost), [own.G @ z <= own.h, cp.abs(z) <= 1]).solve(cp.CLARABEL)
        z.value = found
        assert cost.value == pytest.approx(least, rel=2e-4) and (own.G @ found <= own.h + 1e-6).all()
