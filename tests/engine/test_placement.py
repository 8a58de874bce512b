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
