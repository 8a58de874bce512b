"""The conic form that a solver gets is the function that the user wrote."""

import cvxpy as cp
import numpy as np
import pytest

import mocvx

DIRECTION = np.array([1.0, 2.0, 3.0])


@pytest.mark.parametrize(
    "function",
    [
        lambda x: cp.sum(cp.power(x, 1.537)),
        lambda x: cp.sum(cp.power(x, np.pi, max_denom=8)),
        lambda x: cp.sum(cp.power(x, 2.0001)),
        lambda x: cp.sum(cp.power(x, cp.Parameter(value=1.537))),
        lambda x: cp.pnorm(x, 1.537, max_denom=8),
        lambda x: cp.sum(x) + cp.sum(cp.power(x + 1, -0.7123, max_denom=8)) - 3,
        lambda x: 2 * cp.sum(x) - cp.sum(cp.power(x, 0.7123, max_denom=8)),
        lambda x: cp.sum(x) - cp.geo_mean(x, [0.3123, 0.5, np.pi / 10], max_denom=8),
    ],
)
@pytest.mark.parametrize("cap", [1.0, 1e6])
def test_a_binding_constraint_with_a_rounded_exponent_holds_as_cvxpy_evaluates_it(function, cap):
    x = cp.Variable(3, nonneg=True)
    left = function(x)
    solution = mocvx.Problem([cp.Maximize(DIRECTION @ x)], [left <= cap]).optimize("f1")
    assert solution.status == "optimal", solution.message
    assert left.value == pytest.approx(cap, rel=1e-6)


def test_print_options_do_not_merge_atoms():
    x = cp.Variable()
    loss = cp.huber(x - 1, 0.001) + cp.huber(x + 1, 0.004)
    with np.printoptions(precision=2, suppress=True):
        solution = mocvx.Problem([loss]).optimize("f1", subproblem="clarabel")
    assert solution.status == "optimal"
    assert solution[x] == pytest.approx(-0.999, abs=1e-5)


@pytest.mark.parametrize("size", [1e-6, 1e7])
@pytest.mark.parametrize(
    "loss",
    [
        lambda r, size: cp.sum(cp.huber(r, size)) / size**2,
        lambda r, size: cp.sum_squares(cp.pos(r)) / size**2 + cp.norm1(r) / size,
        lambda r, size: cp.sum(cp.abs(r) ** 1.5) / size**1.5,
        lambda r, size: cp.sum(cp.inv_pos(9 * size - r)) * size + cp.norm(r) / size,
    ],
)
def test_an_atoms_argument_may_have_any_size(loss, size):
    rng, x = np.random.default_rng(0), cp.Variable(3)
    design, target = rng.standard_normal((12, 3)), rng.standard_normal(12)
    least = cp.Problem(cp.Minimize(loss(design @ x - target, 1.0))).solve(cp.CLARABEL)
    solution = mocvx.Problem([loss(design @ x - size * target, size)]).optimize("f1", subproblem="clarabel")
    assert solution.status == "optimal", solution.message
    assert solution.objectives[0] == pytest.approx(least, rel=1e-6)
