"""Models whose origin lies where a constraint is vertical or undefined, or inside a very slack bound."""

import cvxpy as cp
import numpy as np
import pytest

import mocvx

# Each says that a·b is at least side².
AREAS = {
    "geo_mean": lambda a, b, side: cp.geo_mean(cp.hstack([a, b])) >= side,
    "inv_pos": lambda a, b, side: side**2 * cp.inv_pos(a) <= b,
    "log": lambda a, b, side: cp.log(a) + cp.log(b) >= 2 * np.log(side),
    "quad_over_lin": lambda a, b, side: cp.quad_over_lin(side, a) <= b,
    "power cone": lambda a, b, side: cp.PowCone3D(a, b, cp.Constant(side), 0.5),
}


@pytest.mark.parametrize(("form", "metre"), list(zip(AREAS, [1, 100, 0.01, 1000, 100], strict=True)))
def test_rooms_in_a_row_fill_their_floor(form, metre):
    sides = metre * np.array([2.0, 3.0, 4.0])
    width, height = cp.Variable(), cp.Variable()
    a, b, left = cp.Variable(3), cp.Variable(3), cp.Variable(3)
    in_a_row = [left >= 0, left + a <= cp.hstack([left[1:], width]), b <= height, a <= 5 * b, b <= 5 * a]
    areas = [AREAS[form](a[i], b[i], sides[i]) for i in range(3)]
    problem = mocvx.Problem([width, height], in_a_row + areas)
    improved, front = problem.solve(), problem.front(3)
    assert improved.status == front.status == "optimal"
    for point in (improved, front[1]):
        assert point.objectives.prod() == pytest.approx(sides @ sides, rel=1e-4)


@pytest.mark.parametrize("signs", [(1, 1, 1), (-1, 1, -1)])
@pytest.mark.parametrize("bound", [np.inf, 1e12])
def test_a_slack_bound_does_not_place_a_model_whose_origin_is_infeasible(signs, bound):
    """The cheapest mix with a geometric mean of 2 spends alike on each part."""
    v, prices = cp.Variable(3), np.array([[1.0, 2.0, 4.0], [9.0, 3.0, 1.0]])
    x = cp.multiply(signs, v)
    problem = mocvx.Problem(list(prices @ x), [cp.geo_mean(x) >= 2, v <= bound, v >= -bound])
    front = problem.front(3)
    assert front.status == "optimal"
    np.testing.assert_allclose(front.objectives.min(axis=0), [12, 18], rtol=1e-5)


def test_a_corner_of_curved_constraints_keeps_the_objectives_scale():
    """Both objectives pull to the corner, which the projection misses by a hair."""
    x, least = cp.Variable(4), np.array([8.3, 3.1, 8.2, 4.2])
    objectives = [cp.sum_squares(x / 100), cp.max(x / 100)]
    best = mocvx.Problem(objectives, [cp.sqrt(x / 100) >= least]).optimize("f2")
    assert best.status == "optimal"
    np.testing.assert_allclose(best.objectives, [np.sum(least**4), 8.3**2], rtol=1e-4)


@pytest.mark.parametrize("origin", [(0, 0, 0, 0), (3e5, -2e5, -4e5, 1e5)])
@pytest.mark.parametrize("units", [(1, 1, 1, 1), (3e-4, 7e-3, 1e-2, 200), (1e5, 1e6, 1e-5, 1e-4)])
def test_independent_sets_without_end_in_any_units_and_far_from_the_origin(origin, units):
    x = cp.multiply(units, cp.Variable(4)) - origin
    objectives = [cp.Maximize(x[0] + x[1]), x[2] + 4 * x[3]]
    constraints = [cp.sum(cp.exp(x[:2])) <= 2 * np.e, cp.geo_mean(x[2:]) >= 3]
    best = mocvx.Problem(objectives, constraints).optimize("f1", {"f2": 13})
    assert best.status == "optimal"
    np.testing.assert_allclose(best.objectives, [2, 12], rtol=1e-3)


@pytest.mark.parametrize("millimetre", [1, 1e-3, 1e4])
def test_the_unit_of_a_geometric_program_does_not_stretch_its_logarithms(millimetre):
    """The least a + b with a·b·c at least 8 and c at most 2."""
    a, b, c = (cp.Variable(pos=True) for _ in range(3))
    problem = mocvx.Problem([a / millimetre + b, c], [a / millimetre * b * c >= 8, c >= 1, c <= 2])
    front = problem.front(3)
    assert front.status == "optimal"
    np.testing.assert_allclose(front.objectives[:, 0], 2 * np.sqrt(8 / front.objectives[:, 1]), rtol=1e-5)
    assert front.objectives[:, 0].min() == pytest.approx(4, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_a_shifted_cone_whose_tip_is_met_to_rounding(seed):
    """Above a matrix, each trace is least at that matrix."""
    rng = np.random.default_rng(seed)
    floor, *prices = (root @ root.T + np.eye(3) for root in rng.normal(size=(3, 3, 3)))
    matrix = cp.Variable((3, 3), symmetric=True)
    best = mocvx.Problem([cp.trace(each @ matrix) for each in prices], [matrix >> floor]).optimize("f2")
    assert best.status == "optimal"
    np.testing.assert_allclose(best[matrix], floor, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_an_objective_that_is_curved_in_only_some_coordinates(seed):
    """At its best fit, its gradient lies in the others, along which it falls without end."""
    rng = np.random.default_rng(seed)
    centre, slope = rng.uniform(1, 2, (2, 2))
    x, y = cp.Variable(2), cp.Variable(2)
    objectives = [cp.sum_squares(0.7 * x - centre) + slope @ x + cp.sum(y), cp.sum_squares(x) + y[0]]
    constraints = [cp.geo_mean(y) >= 2]
    best = mocvx.Problem(objectives, constraints).optimize("f1")
    least = cp.Problem(cp.Minimize(objectives[0]), constraints).solve(cp.CLARABEL)
    assert best.status == "optimal" and best.objectives[0] == pytest.approx(least, abs=1e-5)


def test_a_posynomial_whose_variables_have_very_different_units():
    """By symmetry the largest product has equal factors, and 2 + 1/2 is a third of the budget."""
    units = np.array([1e-5, 1e3, 1e-1])
    variable = cp.Variable(3, pos=True)
    x = [variable[i] / units[i] for i in range(3)]
    cost = 1e6 * sum(each + 1 / each for each in x)
    problem = mocvx.Problem([cost, cp.Maximize(x[0] * x[1] * x[2])], [each >= 0.5 for each in x])
    best = problem.optimize("f2", {"f1": 7.5e6})
    assert best.status == "optimal"
    np.testing.assert_allclose(best[variable], 2 * units, rtol=1e-3)
