"""A lower bound is the minimum when its evidence is honest, and never above it when that is forged."""

from dataclasses import replace
from functools import cache

import cvxpy as cp
import numpy as np
import pytest
from forgery import frame_of, model_of, proposal, quietly  # noqa: F401
from scipy.optimize import minimize_scalar

from mocvx.certify.bounds import lower_bounds
from mocvx.certify.proposals import Duals, Proposals, RowDuals, SpectralDuals

ROOT_2 = np.sqrt(2)
WEIGHTS = (0.25, 0.75)
NONE = np.zeros(0)


def bounds(model, proposals, reach=10.0):
    return lower_bounds(model, proposals, model.values(proposals.x), np.full(len(proposals), reach))


def level(model, *claim, reach=10.0, **evidence):
    return bounds(model, proposal(model, *claim, **evidence), reach).level[0]


def row_duals(model, by_owner, auxiliaries=()):
    """One dual for all the rows of each objective, and a last one for the constraints' rows."""
    return RowDuals(np.array(by_owner, float)[model.extended_plq.owner], np.array(auxiliaries, float))


def conic_duals(model, y, auxiliaries=(), tangents=None, **frame):
    return Duals(frame_of(model, **frame), np.array(y, float), np.array(auxiliaries, float), tangents or {})


# Each of these gives a model, a proposal that meets its optimality conditions, the minimum, and the
# multipliers that the bound should come with.


def separable():
    x = cp.Variable(3)
    model = model_of(
        [4 * cp.sum_squares(x - np.array([6.5, 7, 1])), 4 * cp.norm1(x) + 4 * cp.pos(x[0] + 1) - 100],
        [3 * x[0] + 4 * x[1] <= 11, cp.norm1(x) <= 3, x[1] <= 2],
    )
    return model, proposal(model, [1, 2, 0], WEIGHTS, rows=[5, 2]), -3.75, [0, 1, 0, 5, 2]


def linear():
    x = cp.Variable(2)
    model = model_of([4 * x[1] - 20, 4 * x[0] + 4 * x[1]], [3 * x[0] + 4 * x[1] == 11, x >= -3, x <= 6])
    return model, proposal(model, [1, 2], WEIGHTS, rows=-5), 6.0, [0, 0, -5]


def rows():
    t, slope = cp.Variable(), 0.25 + 0.5 * np.exp(1.5) - 0.75 + 2
    objectives = [cp.huber(t - 1), cp.exp(t), 3 * cp.abs(t - 5) + t**2 - (4 * slope + 3) * (t - 1.5) - 7]
    model = model_of(objectives, [t <= 1.5])
    duals = row_duals(model, [0.25, 0.5 * np.exp(1.5), -0.75, 2])
    return model, proposal(model, 1.5, [0.25, 0.5, 0.25], duals=duals), 1.5 + 0.5 * np.exp(1.5), [2]


def logarithm():
    t = cp.Variable()
    model = model_of([t - 2 * cp.log(4 * t)], anchor=5.0)
    return model, proposal(model, 2, duals=row_duals(model, [1, 0])), 2 - 2 * np.log(8), [0]


def larger_of_two(anchor=0.0):
    x = cp.Variable(2)
    return model_of([4 * cp.max(x) + 8, 2 * cp.sum(x) - 4], [cp.sum(x) >= 6], anchor=anchor)


def rows_with_an_auxiliary():
    model = larger_of_two(anchor=2.0)  # from which the auxiliary is counted
    duals = row_duals(model, [ROOT_2 / 2, 0, 2 * ROOT_2], auxiliaries=[1])
    return model, proposal(model, [3, 3], WEIGHTS, duals=duals), 11.0, [0, 0, 2 * ROOT_2]


def cones_with_an_auxiliary():
    model = larger_of_two()
    duals = conic_duals(model, [2 * ROOT_2, 0.5, 0.5], auxiliaries=[3])
    return model, proposal(model, [3, 3], WEIGHTS, duals=duals), 11.0, [0, 0, 2 * ROOT_2]


def cone_beside_smooth_terms():
    x = cp.Variable(2)
    objectives = [12 * cp.exp(x[0] + 1.2), 2 / 3 * cp.square(x[1] + 5.6) - 16]
    model = model_of(objectives, [cp.SOC(cp.Constant(2.0), x)])
    duals = conic_duals(model, [5, 3, 4], with_f=False)
    return model, proposal(model, [-1.2, -1.6], WEIGHTS, duals=duals), -1.0, [0, 0, 5, 3, 4]


def tangent():
    """The minimum is where the sum is 3. The point is not there, but the tangent is."""
    x = cp.Variable(2)
    model = model_of([-2 * cp.sum(x), cp.square(cp.sum(x))], [x[0] >= -20])
    duals = conic_duals(model, [0], tangents={1: model.objectives[1].root @ np.array([1.5, 1])})
    return model, proposal(model, [0.2, 0.3], WEIGHTS[::-1], duals=duals), -2.25, [0, 0]


def nuclear_norm():
    matrix, t = cp.Variable((2, 2)), cp.Variable()
    fit = 2 / 3 * cp.sum_squares(matrix - np.diag([3, 0.5]))
    model = model_of([4 * cp.normNuc(matrix) + 12 * cp.pos(t - 1), fit - 8], [t >= 3])
    duals = SpectralDuals(np.array([1, 0, 0, 0.5, 0]))
    return model, proposal(model, [2, 0, 0, 0, 3], WEIGHTS, duals=duals), 2.625, [0, 0, 0, 0, -3]


def log_determinant():
    matrix = cp.Variable((2, 2), symmetric=True)
    model = model_of([-4 * cp.log_det(matrix), 4 / 3 * cp.trace(np.array([[2, 1], [1, 2]]) @ matrix)])
    duals = SpectralDuals(-np.array([2.0, 1, 1, 2]))
    return model, proposal(model, np.array([2, -1, -1, 2]) / 3, WEIGHTS, duals=duals), 2 + np.log(3), [0] * 5


def semidefinite():
    matrix = cp.Variable((2, 2), symmetric=True)
    model = model_of([cp.sum_squares(matrix - np.diag([1, -1])) - 3], [matrix >> 0])
    duals = SpectralDuals(np.array([0, 0, 0, -2.0]))
    return model, proposal(model, [1, 0, 0, 0], duals=duals), -2.0, [0] * 8 + [2]


solved = pytest.mark.parametrize(
    "case",
    [
        *map(cache, (separable, linear, rows, logarithm, rows_with_an_auxiliary, cones_with_an_auxiliary)),
        *map(cache, (cone_beside_smooth_terms, tangent, nuclear_norm, log_determinant, semidefinite)),
    ],
    ids=lambda case: case.__name__,
)


def spoiled(honest, spoil):
    """With every number changed but the weights, and the auxiliaries, whose size a bound assumes."""
    forged, duals = honest.copy(), honest.duals[0]
    forged.multipliers = spoil(honest.multipliers)
    if isinstance(duals, SpectralDuals):
        duals = replace(duals, slopes=spoil(duals.slopes))
    elif duals is not None:
        duals = replace(duals, y=spoil(duals.y))
    if isinstance(duals, Duals):
        duals = replace(duals, tangents={i: spoil(v) for i, v in duals.tangents.items()})
    forged.duals[0] = duals
    return forged


@solved
def test_honest_evidence_proves_the_minimum(case):
    model, honest, least, multipliers = case()
    claims = Proposals.join([honest] * 3)
    found = bounds(model, claims)
    assert (claims.multipliers == honest.multipliers).all()
    np.testing.assert_allclose(found.level, least, atol=1e-9)
    np.testing.assert_allclose(found.multipliers, [multipliers] * 3, atol=1e-9)


@solved
def test_no_evidence_at_any_point_proves_more_than_the_minimum(case):
    model, honest, least, _ = case()
    rng = np.random.default_rng(0)

    def spoil(numbers):
        return numbers + rng.choice([0, 1e-3, 0.1, 1]) * rng.standard_normal(numbers.shape)

    forged = Proposals.join([spoiled(honest, spoil) for _ in range(200)])
    forged.x = np.array([spoil(x) for x in forged.x])
    forged.witness = np.array([spoil(x) for x in forged.witness])
    levels = bounds(model, forged).level
    assert levels.max() <= least + 1e-9
    assert np.isfinite(levels).mean() > 0.5


@solved
@pytest.mark.parametrize("junk", [np.nan, np.inf, -np.inf])
def test_evidence_that_is_no_number_proves_nothing_false(case, junk):
    model, honest, least, _ = case()
    forged = spoiled(honest, lambda numbers: np.full(numbers.shape, junk))
    assert bounds(model, forged).level[0] <= least + 1e-9


def test_kinds_of_evidence_may_share_a_batch():
    model = larger_of_two()
    by_rows, by_cones = rows_with_an_auxiliary()[1], cones_with_an_auxiliary()[1]
    bare = proposal(model, [3, 3], WEIGHTS)
    second_alone = proposal(model, [3, 3], [0, 1], duals=conic_duals(model, [2 * ROOT_2], used=[False, True]))
    found = bounds(model, Proposals.join([bare, by_cones, by_rows, second_alone, by_cones]))
    np.testing.assert_allclose(found.level, [-np.inf, 11, 11, 8, 11])


@pytest.mark.parametrize("duals", [RowDuals(np.ones(1), NONE), SpectralDuals(np.ones(2))])
def test_evidence_for_a_form_that_the_model_lacks_is_ignored(duals):
    x = cp.Variable(2)
    model = model_of([x[0]], [cp.SOC(cp.Constant(1.0), x)])
    assert level(model, [0, 0], duals=duals) == -np.inf


def test_spectral_terms_need_their_duals():
    model, honest, _, _ = nuclear_norm()
    honest.duals[0] = None
    assert bounds(model, honest).level[0] == -np.inf


# In the pairs below, the same point is stationary for a forged multiplier and for an honest one. Only the
# multiplier's domain tells them apart.


@pytest.mark.parametrize(("centre", "least"), [(0.5, -1), (3, 7)], ids=["forged", "honest"])
@pytest.mark.parametrize("evidence", ["multiplier", "curved multiplier", "row dual", "conic dual"])
def test_an_inequality_cannot_hold_a_point_back_from_its_inside(evidence, centre, least):
    x, push = cp.Variable(2), 2 * (centre - 1)
    constraint = cp.norm1(x) <= 2 if evidence == "curved multiplier" else cp.sum(x) <= 2
    model = model_of([cp.sum_squares(x - centre) - 1], [constraint])
    if evidence == "row dual":
        found = level(model, [1, 1], duals=row_duals(model, [ROOT_2 * push]))
    elif evidence == "conic dual":
        found = level(model, [1, 1], duals=conic_duals(model, [ROOT_2 * push]))
    else:
        found = level(model, [1, 1], rows=ROOT_2 * push if evidence == "multiplier" else push)
    assert found == pytest.approx(least)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("centre", "least"), [(3, 0.75), (0.25, -1.9375)], ids=["forged", "honest"])
def test_a_kink_holds_no_more_than_its_weight(side, centre, least):
    t = cp.Variable()
    model = model_of([4 * cp.abs(t), 4 / 3 * (cp.square(t - side * centre) - 2)])
    assert level(model, 0, WEIGHTS, duals=row_duals(model, [2 * side * centre])) == pytest.approx(least)
    assert level(model, 0, WEIGHTS) == pytest.approx(least)


@pytest.mark.parametrize("term", [cp.exp, cp.huber, cp.abs])
def test_an_objective_without_weight_holds_nothing(term):
    t = cp.Variable()
    model = model_of([term(t), cp.square(t - 3) - 2])
    assert level(model, 0, [0, 1], duals=row_duals(model, [6])) == pytest.approx(-2)


@pytest.mark.parametrize(("centre", "least"), [(3, 1.5), (0.25, -3.875)], ids=["forged", "honest"])
def test_a_nuclear_norm_holds_no_more_than_its_weight(centre, least):
    matrix = cp.Variable((2, 2))
    model = model_of([cp.normNuc(matrix) + cp.sum_squares(matrix - centre * np.eye(2)) - 4])
    found = level(model, np.zeros(4), duals=SpectralDuals(2 * centre * np.eye(2).ravel()))
    assert found == pytest.approx(least)


def test_a_cones_dual_must_lie_in_it():
    x = cp.Variable(2)
    model = model_of([3 * x[0] + 4 * x[1]], [cp.SOC(cp.Constant(2.0), x)])
    assert level(model, [0, 0], duals=conic_duals(model, [0, 3, 4])) == pytest.approx(-10)


def test_a_form_that_leaves_out_a_weighted_term_proves_nothing():
    x = cp.Variable(2)
    model = model_of([cp.max(x), cp.sum_squares(x) - 1], [x[0] <= 9])
    duals = conic_duals(model, [0], used=[False, True])
    claims = Proposals.join([proposal(model, [0, 0], weights, duals=duals) for weights in (WEIGHTS, [0, 1])])
    np.testing.assert_allclose(bounds(model, claims).level, [-np.inf, -1])


@pytest.mark.parametrize(
    ("lowest", "claimed"), [(-30, -30), (30, 30), (30, 15), (-30, -15), (3, 30), (-2, 0)]
)
@pytest.mark.parametrize("share", [0.0, 0.5, 1.0, 2.0])
def test_duals_that_do_not_balance_an_auxiliary_pay_for_it(lowest, claimed, share):
    """The minimizer's auxiliary is between 0 and twice the claimed one, give or take a unit."""
    x = cp.Variable(2)
    model = model_of([cp.max(x)], [x == lowest], unit=2.0)
    found = level(model, [lowest] * 2, duals=conic_duals(model, [0, 0, share / 2, share / 2], [claimed]))
    assert found == pytest.approx(lowest) if share == 1 else found <= lowest + 1e-12


def test_a_smooth_term_counts_once_whether_or_not_the_form_holds_it():
    t = cp.Variable()
    model = model_of([cp.exp(t) - t + 2])
    assert level(model, 0, duals=conic_duals(model, [-1, -1, 1], auxiliaries=[1])) == pytest.approx(3)
    assert level(model, 0, duals=conic_duals(model, [], with_f=False)) == pytest.approx(3)


@pytest.mark.parametrize("term", [lambda t: -cp.log(t), lambda t: cp.exp(800 - t)])
def test_an_objective_without_weight_may_be_infinite(term):
    t = cp.Variable()
    model = model_of([term(t), t + 2], [t >= 0])
    assert level(model, 0, [0, 1], duals=conic_duals(model, [1], with_f=False)) == pytest.approx(2)


@pytest.mark.parametrize("term", [lambda s: -cp.log(s), cp.inv_pos, lambda s: cp.exp(-800 * s)])
def test_an_infinite_value_is_no_bound(term):
    x = cp.Variable(2)
    model = model_of([term(cp.sum(x)) - 1], [x >= -2, x <= 2])
    assert level(model, [-1, -1]) == -np.inf
    assert level(model, [2, 2]) == pytest.approx(term(cp.Constant(4.0)).value - 1)


@pytest.mark.parametrize("x", [(0, 0), (1, 1), (1, 2), (-3, 2)])
def test_a_quadratic_that_is_convex_only_along_the_equations_is_not_trusted_off_them(x):
    """From any point, the best multiplier proves the minimum at the origin, and so none proves more."""
    v = cp.Variable(4)
    model = model_of([cp.quad_form(v, np.diag([2.0, -1, 1, 1])) - 4], [v[0] == v[1], v[2] == v[3]])
    best = minimize_scalar(lambda multiplier: -level(model, [*x, 0, 0], 0.25, rows=[multiplier, 0]))
    assert -best.fun == pytest.approx(-1)


def test_a_quadratic_may_be_convex_only_as_a_whole():
    x = cp.Variable(2)
    model = model_of([3 * cp.sum_squares(x) - cp.square(cp.sum(x)) - 4])
    assert level(model, [1, 2]) == pytest.approx(-4)


def test_a_sum_of_no_objectives_has_no_bound():
    t = cp.Variable()
    assert level(model_of([cp.square(t), cp.abs(t - 1)]), 5, [0, 0]) == -np.inf


# What a leftover slope can gain.


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("bound", "fall"), [(4, 3), (31, 30), (32, 30), (np.inf, 30)])
def test_a_slope_runs_to_its_bound_or_as_far_as_the_reach(side, bound, fall):
    t = cp.Variable(bounds=sorted([side * bound, -side * 2]))
    model = model_of([-2 * side * t], metric=3.0)
    assert level(model, side, 0.125) == pytest.approx(-(1 + fall) / 4)


def test_open_coordinates_share_the_reach():
    x = cp.Variable(3)
    model = model_of([np.array([3, -2, 7]) @ x], [x[2] >= -1], metric=np.array([1, 2, 1]))
    assert level(model, [0, 0, 0]) == pytest.approx(-5 * 10 - 7)


@pytest.mark.parametrize("kind", ["rows", "spectral"])
def test_a_witness_cannot_carry_the_reach_away(kind):
    """From far uphill, the reach alone would stop short of the point itself."""
    t, matrix = cp.Variable(), cp.Variable((2, 2))
    model = model_of([t + cp.normNuc(matrix) if kind == "spectral" else t], [t >= -4], metric=0.5)
    duals = SpectralDuals(np.zeros(5)) if kind == "spectral" else row_duals(model, [0])
    x = np.eye(model.size)[0]
    assert level(model, 3 * x, duals=duals, witness=50 * x, reach=20) == pytest.approx(-4)
    assert level(model, 3 * x, duals=duals, witness=50 * x, reach=2) == pytest.approx(2)


def test_a_witness_outside_the_box_is_brought_back():
    t, matrix = cp.Variable(), cp.Variable((2, 2))
    assert level(model_of([t], [t >= -4]), 0, witness=-9) == pytest.approx(-4)
    model, duals = model_of([t + cp.normNuc(matrix)], [t >= -4]), SpectralDuals(np.zeros(5))
    assert level(model, np.zeros(5), duals=duals, witness=[-9, 0, 0, 0, 0]) == pytest.approx(-4)


def test_a_point_next_to_a_kink_is_bounded_from_its_witness_on_it():
    t = cp.Variable()
    model = model_of([3 * cp.abs(t - 2) + t - 5])
    assert level(model, 2.5, 0.5, witness=2) == pytest.approx(-1.5)
    assert level(model, 2.5, 0.5) < -10


def test_duals_are_as_good_for_a_point_next_to_their_witness():
    x, matrix = cp.Variable(2), cp.Variable((2, 2))
    model = model_of([cp.square(cp.sum(x) - 3) - 1], [x[0] >= -20])
    assert level(model, [1, 1], duals=row_duals(model, [0]), witness=[1, 2]) == pytest.approx(-1)
    model, duals = model_of([cp.norm1(x) + cp.normNuc(matrix) - 1]), SpectralDuals(np.zeros(6))
    assert level(model, np.full(6, 0.25), duals=duals, witness=np.zeros(6)) == pytest.approx(-1)


def test_strong_convexity_assumes_no_reach():
    x = cp.Variable(2)
    model = model_of([cp.sum_squares(x - 1000) - 8, x[0]], [x[0] >= -50])
    idle = conic_duals(model, [0], tangents={0: np.zeros(2)})
    assert level(model, [0, 0], [0.25, 0]) == pytest.approx(-2)
    assert level(model, [0, 0], [0.25, 0], duals=idle) == pytest.approx(-2)
    assert level(model, [0, 0], [0, 1]) == pytest.approx(-10)


def test_bounds_stop_a_slope_before_curvature_does_however_far_they_are():
    x = cp.Variable(2)
    model = model_of([cp.sum_squares(x) + 1000 * x[0]], [x[0] >= -50])
    assert level(model, [0, 0]) == pytest.approx(-50_000)  # the minimum is −47,500


def test_curvature_holds_only_the_coordinates_that_it_bends():
    x = cp.Variable(2)
    model = model_of([x[0] - 1, cp.square(x[0]), cp.square(x[0] - 2) + 3 * x[1]], [x[1] >= -2])
    assert level(model, [0, 0], [0, 0, 0.5]) == pytest.approx(-3)


@pytest.mark.parametrize("constant", [0, -1])
def test_only_a_sum_that_cannot_be_negative_is_bounded_by_zero(constant):
    x = cp.Variable(2)
    model = model_of([cp.norm_inf(x), cp.norm_inf(x - 1) + constant])
    assert level(model, [5, 5], [1, 0]) == 0
    assert level(model, [5, 5], WEIGHTS) == (0 if constant == 0 else -np.inf)


@pytest.mark.parametrize(
    ("reach", "bound", "kept"), [(1.5, 0.5, True), (2.5, 0, True), (15, 0, True), (25, 0, False)]
)
def test_multipliers_far_worse_than_none_are_dropped(reach, bound, kept):
    """The sum is 2, and the multiplier leaves a slope of 1."""
    x = cp.Variable(3)
    model = model_of([cp.norm1(x)], [3 * x[0] + 4 * x[1] == 0])
    found = bounds(model, proposal(model, [0, 0, 2], rows=0.5), reach)
    assert found.level[0] == pytest.approx(bound)
    assert found.multipliers[0, -1] == (0.5 if kept else 0)
