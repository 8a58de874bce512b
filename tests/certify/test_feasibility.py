"""A point just outside any kind of constraint is refused, and its twin just inside is not."""

import cvxpy as cp
import numpy as np
import pytest
from forgery import batch, model_of, quietly  # noqa: F401

from mocvx.certify.feasibility import breach, is_feasible
from mocvx.certify.tolerances import FEASIBLE

EDGE, OUTWARD = np.array([3.0, 4.0]), np.array([0.6, 0.8])
# Each passes through the edge point, with the same normal there.
CONSTRAINTS = {
    "inequality": lambda x, factor: factor * (3 * x[0] + 4 * x[1]) <= factor * 25,
    "equation": lambda x, factor: factor * (3 * x[0] + 4 * x[1]) == factor * 25,
    "negated equation": lambda x, factor: -factor * (3 * x[0] + 4 * x[1]) == -factor * 25,
    "curved": lambda x, factor: factor * cp.sum_squares(x) <= factor * 25,
    "cone": lambda x, factor: cp.SOC(cp.Constant(5.0 * factor), factor * x),
    "nonconvex": lambda x, factor: factor * cp.sum_squares(x - 2 * EDGE) >= factor * 25,
    "nonconvex equation": lambda x, factor: factor * cp.sum_squares(x - 2 * EDGE) == factor * 25,
}


def constrained(constraints, size=2, **geometry):
    x = cp.Variable(size)
    return model_of([cp.sum(x)], constraints(x), **geometry)


@pytest.mark.parametrize("kind", CONSTRAINTS)
@pytest.mark.parametrize("factor", [1e-9, 1, 1e9])
def test_a_breach_is_a_distance_however_the_constraint_is_scaled(kind, factor):
    model = constrained(lambda x: [CONSTRAINTS[kind](x, factor)], anchor=EDGE, unit=3.0)
    steps = np.array([0, 0.3, 3, 3e7, -1e3]) * FEASIBLE * 3
    found = is_feasible(model, EDGE + steps[:, None] * OUTWARD)
    assert found.tolist() == [True, True, False, False, "equation" not in kind]


@pytest.mark.parametrize("side", [-1, 1])
def test_bounds_hold_to_the_last_bit(side):
    model = constrained(lambda x: [side * x[1] <= 2])
    inside, on, outside = np.nextafter(2, 0), 2, np.nextafter(2, 3)
    found = is_feasible(model, side * batch([9, inside], [9, on], [9, outside]))
    assert found.tolist() == [True, True, False]


@pytest.mark.parametrize("junk", [np.nan, np.inf, -np.inf])
def test_what_is_no_number_is_no_point(junk):
    assert is_feasible(constrained(lambda x: []), batch([0, 1e100], [0, junk])).tolist() == [True, False]


def test_every_constraint_counts():
    def constraints(x):
        disc = cp.SOC(cp.Constant(1.0), x[4:6])
        return [x[0] + x[1] <= 1, x[0] - x[1] <= 1, cp.exp(x[2:4]) <= 2, disc, cp.square(x[6:] - 3) >= 4]

    model = constrained(constraints, size=8)
    assert is_feasible(model, np.zeros((1, 8)))[0]
    assert not is_feasible(model, np.vstack([2 * np.eye(8), -2 * np.eye(8)[1]])).any()


@pytest.mark.parametrize("kind", ["inequality", "curved"])
@pytest.mark.parametrize(("anchor", "unit", "size"), [(0, 1, 5), (EDGE, 40, 40), (-99 * EDGE, 1, 500)])
def test_the_tolerance_is_a_share_of_the_distance_from_the_anchor_or_of_the_unit(kind, anchor, unit, size):
    model = constrained(lambda x: [CONSTRAINTS[kind](x, 1)], anchor=anchor, unit=unit)
    points = EDGE + np.array([[0.5], [2]]) * size * OUTWARD * 1e-6
    assert is_feasible(model, points, within=1e-6).tolist() == [True, False]


@pytest.mark.parametrize("metric", [1e-3, 1, 2, 1e3])
def test_distances_are_in_the_metric(metric):
    point = batch(EDGE + 1e-4 * OUTWARD)
    flat, curved = (
        constrained(lambda x, kind=kind: [CONSTRAINTS[kind](x, 1)], metric=metric)
        for kind in ("inequality", "curved")
    )
    assert breach(flat, point)[0] == pytest.approx(1e-4 / metric)
    assert 0.5 < breach(curved, point)[0] / (1e-4 / metric) < 2
    assert breach(flat, 0 * point)[0] == breach(curved, 0 * point)[0] == 0


def test_each_coordinate_has_its_own_metric():
    model = constrained(lambda x: [x[0] + 2 * x[1] <= 0], metric=np.array([1, 6**0.5]))
    assert breach(model, batch([1, 2]))[0] == pytest.approx(1)


def test_a_curved_constraint_is_as_near_in_many_coordinates():
    model = constrained(lambda x: [cp.sum_squares(x) <= 400], size=400)
    assert 0.3 < breach(model, np.full((1, 400), 1.001))[0] / 0.02 < 5


@pytest.mark.parametrize("metric", [0.01, 1])
def test_far_from_the_users_origin_only_rounding_is_forgiven(metric):
    """The last bit of the user's x is about 1e-4 there."""
    model = constrained(lambda x: [x[0] <= x[1]], centre=1e12, anchor=-3.0, metric=metric)
    assert is_feasible(model, batch([1e-2, 0], [1, 0])).tolist() == [True, False]
    at_the_origin = constrained(lambda x: [x[0] <= x[1]], centre=1e12, anchor=-1e12, metric=metric)
    assert not is_feasible(at_the_origin, batch([1e-2, 0]) - 1e12)[0]


@pytest.mark.parametrize("unit", [1e-9, 1])
def test_a_steep_constraint_does_not_look_near(unit):
    """Over a unit step its value grows by a factor of 1e43, beside which any breach is nothing."""
    model = constrained(lambda x: [cp.sum(cp.exp(100 / unit * x)) <= 2], unit=unit)
    assert is_feasible(model, unit * batch([0, 0], [1e-6, 1e-6])).tolist() == [True, False]
    assert 0.5 < breach(model, unit * batch([1e-6, 1e-6]))[0] / (1.4e-6 * unit) < 2


def test_a_constraint_that_is_undefined_or_flat_at_the_point_is_broken():
    model = constrained(lambda x: [cp.log(x[0] + x[1]) >= -30])
    assert is_feasible(model, batch([1, 1], [1, -2], [1e-14, 0])).tolist() == [True, False, False]
    assert breach(constrained(lambda x: [cp.sum(cp.sqrt(x)) >= 1]), batch([-1, 4]))[0] == np.inf
    flat = constrained(lambda x: [cp.sum(cp.maximum(x, 1)) <= 0.5])
    assert breach(flat, batch([0, 0]))[0] > 1e100


@pytest.mark.parametrize("low", [1, 2])
def test_no_point_meets_constraints_that_contradict_each_other(low):
    for constraints in (lambda x: [x >= low, x <= 1], lambda x: [0 * x[0] + low <= 1]):
        assert is_feasible(constrained(constraints), batch([1, 1])).tolist() == [low == 1]


def test_a_step_out_of_the_domain_is_no_slope():
    model = constrained(lambda x: [1e-20 * (cp.sqrt(x[0]) + x[1]) >= 1e-20])
    assert is_feasible(model, batch([0, 0.5], [0, 1 - 1e-12], [0, 1])).tolist() == [False, True, True]


def test_a_step_into_overflow_is_no_slope():
    model = constrained(lambda x: [cp.sum(cp.exp(1e3 * x)) <= 2], unit=1e5)
    assert is_feasible(model, batch([0.7, 0.7], [0, 0])).tolist() == [False, True]
