"""A model is called infeasible only on a certificate that holds, and never on a forged one."""

import cvxpy as cp
import numpy as np
import pytest
from forgery import batch, frame_of, model_of, proposal, quietly  # noqa: F401

from mocvx.certify import emptiness
from mocvx.certify.judge import Judge
from mocvx.certify.points import Halt
from mocvx.certify.proposals import Proposals
from mocvx.certify.tasks import Tasks
from mocvx.model.affine import Affine

ROOT_2 = np.sqrt(2)


def refusal(check, *arguments):
    """The message of an infeasible verdict, or None."""
    try:
        check(*arguments)
    except Halt as halt:
        assert halt.is_infeasible
        return halt.message
    return None


def frame_with(constraints, size=2, **geometry):
    """Its rows are of unit norm: equations, inequalities, upper bounds, lower bounds, and then cones."""
    x = cp.Variable(size, name="x")
    return frame_of(model_of([cp.sum(x)], constraints(x), **geometry), used=False, with_f=False)


def empty(frame, x, y):
    return refusal(emptiness.refuse_if_empty, frame, np.array(x, float), np.array(y, float))


def shallow(frame, x, y, shares, barriers=((1, 0),), offsets=0.0):
    rows = Affine(batch(*barriers), np.full(len(barriers), offsets))
    x, y, shares = (np.array(each, float) for each in (x, y, shares))
    return refusal(emptiness.refuse_if_shallow, frame, x, y, rows, shares)


def slab(low, high, **geometry):
    return frame_with(lambda x: [cp.sum(x) >= low, cp.sum(x) <= high], **geometry)


@pytest.mark.parametrize("factor", [1e-100, 1, 1e100])
@pytest.mark.parametrize("x", [(0, 0), (1, 0.5), (-40, 7)])
def test_a_certificate_needs_a_margin(x, factor):
    assert empty(slab(2, 1), x, [factor, factor])
    assert empty(slab(1 + 1e-9, 1), x, [factor, factor])
    assert not empty(slab(1, 1), x, [factor, factor])
    assert not empty(slab(1, 2), x, [factor, factor])


def test_a_margin_within_rounding_is_none():
    """In floating point, 0.1 + 0.2 is above 0.3."""
    assert not empty(slab(1e6 * (0.1 + 0.2), 1e6 * 0.3), [0, 0], [1e3, 1e3])
    on_a_line = frame_with(lambda x: [cp.sum(x) == 1e6 * (0.1 + 0.2), cp.sum(x) <= 1e6 * 0.3])
    assert not empty(on_a_line, [0, 0], [-1, 1])
    assert not empty(slab(2e12 + 1e-3, 2e12, centre=1e12), [0, 0], [1, 1])
    assert empty(slab(2e12 + 1, 2e12, centre=1e12), [0, 0], [1, 1])


def test_a_certificate_must_lie_in_the_dual_cones():
    assert not empty(slab(1, 2), [0, 0], [-1, -1])
    for distance in (0.5, 2):
        disc = frame_with(lambda x, distance=distance: [x[0] >= distance, cp.SOC(cp.Constant(1.0), x)])
        assert bool(empty(disc, [distance, 0], [1, 0, -1, 0])) == (distance > 1)


@pytest.mark.parametrize("factor", [0, 1e-170, 1, 1e170, np.inf, np.nan])
def test_one_broken_row_is_no_certificate(factor):
    assert not empty(slab(1, 2), [0, 0], [factor, 0])


def test_a_broken_bound_is_no_certificate():
    """The point misses the other row by so little that a leftover slope would have no way to run."""
    frame = frame_with(lambda x: [cp.sum(x) <= 1, x[0] >= 0])
    assert not empty(frame, [-5, 6 + 1e-9], [0, 1])
    assert not shallow(frame, [-5, 6 + 1e-9], [0, 1], [0], barriers=[(0, 1)])


@pytest.mark.parametrize("breach", [0, 1e-12])
def test_a_point_outside_an_objectives_domain_is_no_certificate(breach):
    """The duals are on t ≤ x[1], and on the cone that keeps t positive."""
    x = cp.Variable(2)
    model = model_of([-cp.log(cp.min(x)), x[0]], [cp.sum(x) <= 2])
    frame, outside, y = frame_of(model, used=False, with_f=False), np.array([3, -1 + breach]), np.zeros(6)
    y[[2, 5]] = 1.0
    assert y @ frame.right_side(outside) < 0 and not (y @ frame.matrix)[2:].any()
    assert not empty(frame, outside, y)


@pytest.mark.parametrize("breach", [0, 1e-12])
def test_a_point_outside_a_cone_that_has_no_formula_is_no_certificate(breach):
    frame = frame_with(lambda x: [x[0] + x[2] <= 2, cp.RelEntrConeQuad(x[0], x[1], x[2], 1, 1)], size=3)
    outside = np.array([1, -1, 1 + breach])
    y = separating_duals(frame, outside)
    assert y @ frame.right_side(outside) < -0.01
    assert not empty(frame, outside, y)


def separating_duals(frame, x):
    """For a frame of equations, inequalities and second-order cones. They balance the auxiliaries alone."""
    y, first = cp.Variable(frame.matrix.shape[0]), 0
    constraints = [cp.norm(y) <= 1, y @ frame.matrix[:, len(x) :] == 0]
    for kind, size, _ in frame.cones:
        part, first = y[first : first + size], first + size
        if kind != "zero":
            constraints.append(cp.SOC(part[0], part[1:]) if kind == "soc" else part >= 0)
    cp.Problem(cp.Minimize(y @ frame.right_side(x)), constraints).solve(cp.CLARABEL)
    return y.value


def wedge(angle, **geometry):
    """Two rows that are 1 apart at the origin, and meet where x[0] is 1 / angle."""
    frame = frame_with(lambda x: [x[1] + x[2] >= 1, x[1] + x[2] <= angle * x[0]], size=3, **geometry)
    return frame, np.zeros(3), [ROOT_2, np.hypot(ROOT_2, angle)]


@pytest.mark.parametrize(
    "geometry",
    [{"radius": 30.0}, {"anchor": np.array([30, 0, 0])}, {"metric": 3.0, "radius": 10.0}],
    ids=lambda geometry: next(iter(geometry)),
)
def test_rows_that_meet_within_reach_are_not_refuted(geometry):
    assert not empty(*wedge(1 / 290, **geometry))
    assert empty(*wedge(1 / 310, **geometry))


def test_rows_count_as_parallel_only_at_a_finer_angle_than_a_rays():
    assert not empty(*wedge(1e-6, radius=1e12))
    assert empty(*wedge(1e-8, radius=1e12))
    narrow = slab(1 + 1e-6, 1, radius=1e12)
    assert empty(narrow, [0.5, 0.5], [1, 1 + 1e-9])


def test_duals_must_balance_the_auxiliaries():
    """The rows are the bound, ±xᵢ ≤ tᵢ, and Σ tᵢ ≤ 1. Those on t hold at x only once t has left 0."""
    for lowest in (0.5, 2):
        frame = frame_with(lambda x, low=lowest: [x[0] >= low, cp.norm1(x) <= 1], radius=3.0)
        assert not empty(frame, [lowest, 0], [1, 1, 0, 0, 0, 0])
        assert bool(empty(frame, [lowest, 0], [1, 1, 0.5, 0, 0.5, 1])) == (lowest > 1)
    barely_outside = frame_with(lambda x: [x[0] >= 0.5, cp.norm1(x) <= 1])
    assert not empty(barely_outside, [0.5, 0.5 + 1e-12], [1, 1, 0, 0, 0, 0])


@pytest.mark.parametrize("seed", range(5))
def test_no_certificate_refutes_a_set_with_a_point_in_reach(seed):
    rng = np.random.default_rng(seed)
    rows, inside = rng.normal(size=(6, 2)), rng.normal(size=2)
    frame = frame_with(lambda x: [rows @ x <= rows @ inside, cp.norm(x - inside) <= 0.1, x <= inside])
    balanced = np.linalg.svd(frame.matrix.toarray())[0][:, frame.width :]
    for _ in range(30):
        y = balanced @ rng.normal(size=balanced.shape[1])
        assert not empty(
            frame, rng.normal(size=2), y if rng.random() < 0.5 else y * (rng.random(len(y)) < 0.2)
        )


def test_the_message_names_the_constraints_that_carry_the_proof():
    frame = frame_with(lambda x: [cp.sum(x) >= 2, x[0] - x[1] <= 5, cp.sum(x) <= 1])
    for factor in (1e-9, 1e9):
        message = empty(frame, [0, 0], factor * np.array([1, 1e-9, 1]))
        assert [f"constraint {i} " in message for i in range(3)] == [True, False, True]


def test_an_equation_is_named_whichever_way_it_pulls():
    frame = frame_with(lambda x: [cp.sum(x) == 2, x[0] - x[1] <= 5, cp.sum(x) == 1])
    message = empty(frame, [0, 0], [-1, 1, 1e-9])
    assert [f"constraint {i} " in message for i in range(3)] == [True, False, True]


@pytest.mark.parametrize(("size", "ending"), [(5, "). Relax"), (6, "; and 1 more."), (15, "; and 10 more.")])
def test_a_long_list_of_constraints_is_cut_short(size, ending):
    frame = frame_with(lambda x: [cp.sum(x) <= -1, *(entry >= 0 for entry in x)], size)
    message = empty(frame, np.zeros(size), [np.sqrt(size), *np.ones(size)])
    assert message.count("constraint ") == 6 and ending in message


@pytest.mark.parametrize(("low", "is_refused"), [(1, False), (1.001, True)])
def test_bounds_that_cross_are_a_contradiction(low, is_refused):
    model = frame_with(lambda x: [x[0] >= low, x[0] <= 1]).model
    assert bool(refusal(emptiness.refuse_contradiction, model)) == is_refused


# The barrier is x[0] > 0, as under a logarithm.


@pytest.mark.parametrize("factor", [1e-6, 3])
@pytest.mark.parametrize(
    ("room", "is_refused"), [(-1, True), (0, True), (2e-6, True), (5e-6, False), (2, False)]
)
def test_a_domain_is_out_of_reach_only_if_the_set_has_no_depth_in_it(room, is_refused, factor):
    frame = frame_with(lambda x: [x[0] <= room], unit=300.0)
    assert bool(shallow(frame, [room - 2, 5], [factor], [factor])) == is_refused


def test_a_depth_is_refuted_only_by_duals_and_shares_of_the_right_sign():
    assert not shallow(frame_with(lambda x: [x[0] >= -1]), [0, 0], [-1], [1])
    assert not shallow(frame_with(lambda x: [x[0] >= 1]), [1, 0], [1], [-1])
    assert not shallow(frame_with(lambda x: [x[0] >= 1]), [1, 0], [0], [0])


@pytest.mark.parametrize("breach", [0, 1e-15, 1e-12])
def test_a_point_on_the_edge_of_a_domain_does_not_show_that_all_are(breach):
    frame = frame_with(lambda x: [cp.sum(x) <= 1])
    assert not shallow(frame, [0, 1 + breach], [0], [1])
    assert not shallow(frame, [0, 1 + breach], [0], [1, 0], barriers=[(1, 0), (0, 1)])


@pytest.mark.parametrize(("total", "is_refused"), [(2, True), (2.1, False)])
def test_domains_may_be_out_of_reach_only_together(total, is_refused):
    frame = frame_with(lambda x: [cp.sum(x) <= total])
    found = shallow(frame, [-3, 4], [ROOT_2], [1, 1], barriers=np.eye(2), offsets=-1.0)
    assert bool(found) == is_refused


# Limits, on t and 1 − t for t between 0 and 1. The second is stated as maximizing t − 1.


def beyond(limits, *claims):
    t = cp.Variable()
    model = model_of({"cost": cp.Minimize(t), "gain": cp.Maximize(t - 1)}, [t >= 0, t <= 1])
    proposals = Proposals.join([proposal(model, x, weights) for x, weights in claims])
    judge, tasks = Judge(model, 1e-6), Tasks.sums(proposals.x, proposals.weights).measured(np.ones(2), 1.0)
    return refusal(emptiness.refuse_limits, judge, tasks, judge.assess(tasks, proposals), np.array(limits))


def test_limits_are_refuted_by_a_bound_and_not_by_a_poor_point():
    assert not beyond([0.5, np.inf], (1, [1, 0]))
    assert not beyond([0, np.inf], (0, [1, 0]))
    message = beyond([2, -0.25], (0, [1, 0]), (1, [0, 1]))
    assert "'gain' is 0, and its limit is 0.25" in message and "cost" not in message


def test_limits_may_be_out_of_reach_only_together():
    assert not beyond([0.25, 0.75], (0.5, [0.5, 0.5]))
    assert "'cost' = 0.25, 'gain' = -0.75" in beyond([0.1, 0.6], (0.25, [0.5, 0.5]))


def test_only_a_limit_that_is_infinitely_strict_is_refused_at_sight():
    assert refusal(emptiness.refuse_endless_limits, np.array([1, -np.inf]))
    assert not refusal(emptiness.refuse_endless_limits, np.array([-1e300, np.inf]))
