"""A ray proves a model unbounded only by a gain that goes on, and that no forgiven breach could buy."""

import cvxpy as cp
import numpy as np
import pytest
from forgery import batch, model_of, quietly  # noqa: F401

from mocvx.certify.rays import improves_without_end, ran_off
from mocvx.certify.tasks import Tasks

INF = np.inf
x = cp.Variable(3)


def is_endless(model, ray, weights=None, limits=INF, start=None, binding=True):
    """For the first objective, from the anchor, unless the arguments say otherwise."""
    weights = batch(np.eye(model.count)[0] if weights is None else weights)
    start = batch(model.geometry.anchor if start is None else start)
    task = Tasks.of(start, weights, np.full(weights.shape, limits, float), guess=weights, binding=binding)
    return improves_without_end(model, task, np.array(ray, float))


@pytest.mark.parametrize("length", [1e-30, 1, 1e30])
def test_a_ray_is_a_direction_of_any_length(length):
    model = model_of([-x[0]])
    assert is_endless(model, [length, 0, 0])
    assert not is_endless(model, [-length, 0, 0])
    assert not is_endless(model, [0, length, 0])


@pytest.mark.parametrize("junk", [0, np.nan, INF])
def test_a_ray_without_a_direction_proves_nothing(junk):
    assert not is_endless(model_of([-x[0]]), [junk, 0, 0])


def test_a_ray_is_stopped_in_each_coordinate_that_has_a_bound_ahead():
    assert not is_endless(model_of([-x[0]], [x[0] <= 1e25]), [1, 1, 0])
    assert not is_endless(model_of([x[0]], [x[0] >= -1e25]), [-0.5, 1, 0])
    assert is_endless(model_of([-x[0]], [x[0] >= 0]), [0.5, 0, 0])
    assert is_endless(model_of([x[0]], [x[0] <= 0]), [-0.5, 0, 0])
    assert is_endless(model_of([cp.square(x[1]) - x[0]], [x[1] >= 0]), [1, -1, 0])


@pytest.mark.parametrize("room", [1, 1e9, 1e18])
@pytest.mark.parametrize("wall", [cp.sum, cp.norm])
def test_a_ray_ends_at_a_constraint_or_a_limit_however_slack(wall, room):
    assert not is_endless(model_of([-x[0]], [wall(x) <= room]), [1, 0, 0])
    assert not is_endless(model_of([-x[0], wall(x)]), [1, 0, 0], limits=[INF, room])


@pytest.mark.parametrize("radius", [1e-6, 1, 1e6])
@pytest.mark.parametrize(("angle", "accepted"), [(0, True), (3e-8, True), (1e-6, False)])
def test_a_ray_may_miss_a_row_or_a_limit_by_a_solvers_angle(angle, accepted, radius):
    ray, gap = [1, 1 + angle, 1], 1e3 * (x[1] - x[2])
    assert is_endless(model_of([-x[0]], [gap <= 0], radius=radius), ray) == accepted
    assert is_endless(model_of([-x[0], gap], radius=radius), ray, limits=[INF, 0]) == accepted


# Without a slope of its own, each of these objectives is at least 0, and the ray gains only by its error.
bought_or_not = pytest.mark.parametrize(
    ("own_slope", "accepted", "factor"),
    [(slope, slope > 0, factor) for slope in (0, 1e-4) for factor in (1e-6, 1e6)],
)


@bought_or_not
def test_no_gain_is_bought_by_a_breach_of_a_row(own_slope, accepted, factor):
    model = model_of([factor * (x[1] - x[0] - own_slope * x[2])], [x[0] <= x[1]])
    assert is_endless(model, [1 + 1e-8, 1, 1]) == accepted


@bought_or_not
def test_no_gain_is_bought_by_a_breach_of_two_rows_at_a_sharp_corner(own_slope, accepted, factor):
    """Beyond the corner, the ray gains twenty times what it misses either row by."""
    model = model_of([-factor * (x[1] + own_slope * x[2])], [x[1] <= 20 * x[0], x[1] <= -20 * x[0]])
    assert is_endless(model, [0, 1e-6, 1]) == accepted


@bought_or_not
def test_no_gain_is_bought_by_a_breach_of_a_cone_that_touches_a_plane(own_slope, accepted, factor):
    """The first entry must be 0, and a breach of 5e-9 lets it be the root of twice that."""
    constraints = [cp.norm(x[:2]) <= x[2], x[1] == x[2]]
    model = model_of([-factor * (x[0] + 100 * own_slope * x[2])], constraints)
    assert is_endless(model, [1e-4, 1, 1]) == accepted


@bought_or_not
def test_no_gain_is_bought_by_a_breach_of_a_linear_limit(own_slope, accepted, factor):
    model = model_of([x[1] - x[0] - 100 * own_slope * x[2], factor * (x[0] - x[1])])
    assert is_endless(model, [1 + 1e-8, 1, 1], limits=[INF, 0]) == accepted


@bought_or_not
def test_no_gain_is_bought_by_a_breach_of_a_curved_limit(own_slope, accepted, factor):
    model = model_of([-x[0] - 100 * own_slope * x[1], factor * (cp.norm(x[:2]) - x[1])])
    assert is_endless(model, [1e-6, 1, 0], limits=[INF, 0]) == accepted


def test_a_curve_that_the_ray_keeps_to_costs_it_nothing():
    constraints = [x[0] <= x[1], cp.norm(x[:2]) <= 9 * x[2], cp.norm(x[1:]) <= 9 * x[0]]
    assert is_endless(model_of([x[1] - x[0] - 1e-4 * x[2]], constraints), [1 + 1e-8, 1, 1])


def test_one_broken_curve_among_others_is_enough_to_buy_a_root():
    curves = [cp.norm(x[:2]) <= x[2] * np.array([1, 9]), cp.norm(x) <= 9 * x[1]]
    assert not is_endless(model_of([-x[0]], [*curves, x[1] == x[2]]), [1e-4, 1, 1])


@pytest.mark.parametrize("bowl", [cp.square, cp.abs, cp.huber])
@pytest.mark.parametrize("drift", [1e-12, 1e-10])
def test_a_drift_across_a_bowl_is_no_gain(bowl, drift):
    """The ray runs along the valley, and nears its floor so slowly that it falls at every station."""
    depth = bowl(x[0] - x[1] - 1)
    assert not is_endless(model_of([depth]), [1 + drift, 1, 0])
    assert is_endless(model_of([depth - 1e-3 * x[0]]), [1 + drift, 1, 0])


@pytest.mark.parametrize(
    "loss", [cp.inv_pos, lambda t: cp.exp(-t), lambda t: cp.logistic(-t), lambda t: cp.power(t, -0.03)]
)
def test_an_objective_that_levels_off_has_a_bound(loss):
    assert not is_endless(model_of([loss(x[0])], anchor=1.0), [1, 0, 0])
    assert not is_endless(model_of([loss(x[0]) + cp.abs(x[1] - 1) - 5], anchor=1.0), [1, 0, 0])


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_a_fall_may_slow_down_a_little(factor):
    """This logarithm loses a twentieth of its slope at the second station."""
    pieces = -cp.log(x[0] / 1e6), -0.95 * cp.log(x[0] / 1e6)
    assert is_endless(model_of([factor * cp.maximum(*pieces)], anchor=1.0), [1, 0, 0])


@pytest.mark.parametrize(("floor", "accepted"), [(-34, False), (-38.8, True)])
def test_a_logarithm_must_keep_up_its_fall_past_the_last_station(floor, accepted):
    """It is at −32.2 there, after 6.9 over the stretch that counts. What lies beyond is out of sight."""
    assert is_endless(model_of([1e3 * cp.maximum(-cp.log(x[0]), floor)], anchor=1.0), [1, 0, 0]) == accepted


@pytest.mark.parametrize("fall", [lambda t: -t, lambda t: -cp.sqrt(t), lambda t: -cp.log(t)])
@pytest.mark.parametrize("end", [1e5, 1e11, 1e14])
def test_a_fall_that_ends_far_out_has_a_bound(fall, end):
    floor = fall(cp.Constant(end)).value
    assert is_endless(model_of([fall(x[0])], anchor=1.0), [1, 0, 0])
    assert not is_endless(model_of([cp.maximum(fall(x[0]), floor)], anchor=1.0), [1, 0, 0])
    assert not is_endless(model_of([fall(x[0]) - floor * cp.square(x[0] / end)], anchor=1.0), [1, 0, 0])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("fall", [lambda t: -t, lambda t: -cp.log(t)])
@pytest.mark.parametrize("wall", [cp.square, cp.abs, cp.exp])
def test_an_honest_ray_may_carry_a_solvers_noise(wall, fall, seed):
    noise = 1e-8 * np.random.default_rng(seed).uniform(-1, 1, 3)
    model = model_of([fall(x[0]) + wall(x[1] - 1)], [x[1] == x[2]], anchor=1.0)
    assert is_endless(model, np.eye(3)[0] + noise)


@pytest.mark.parametrize(("wall", "drift"), [(cp.square, 1e-6), (cp.abs, 1e-7), (cp.exp, 1e-15)])
def test_an_honest_ray_may_drift_up_the_side_of_a_slanted_valley(wall, drift):
    """At the horizon the exponential overflows."""
    assert is_endless(model_of([wall(x[0] - x[1]) - x[0]]), [1 + drift, 1, 0])


def test_a_bowl_straight_ahead_is_no_drift():
    t = cp.Variable()
    assert not is_endless(model_of([cp.square(t / 1e11) - cp.log(t)], anchor=1.0), [1])


def test_noise_is_taken_out_of_a_ray_that_points_down():
    assert is_endless(model_of([cp.abs(x[1]) - cp.log(1 - x[0])]), [-1, 1e-8, 0])


def test_a_drift_across_a_bowl_does_not_excuse_a_breach():
    """The bowl turns the sum up by the last station. Until then, it gains the root of the cone's breach."""
    constraints = [cp.norm(x[:2]) <= x[2], x[1] == x[2]]
    assert not is_endless(model_of([2 * cp.pos(x[0] - 1e6) - x[0]], constraints), [1e-6, 1, 1])


def test_a_logarithm_is_not_lost_to_a_breach_that_could_buy_little_of_it():
    model = model_of([-cp.log(x[0])], [x[0] == x[1]], anchor=1.0)
    assert is_endless(model, [1 + 1e-8, 1, 0])


def test_a_small_entry_of_a_ray_is_kept_where_it_is_needed():
    model = model_of([-x[0]], [1e-8 * x[0] <= x[1]])
    assert is_endless(model_of([-x[1]]), [1, 1e-8, 0])
    assert is_endless(model, [1, 1e-8, 0])


@pytest.mark.parametrize(("slope", "accepted"), [(2.0**-50, False), (1e-10, True)])
def test_a_gain_within_rounding_proves_nothing(slope, accepted):
    assert is_endless(model_of([x[1] - x[0]]), [1 + slope, 1, 0]) == accepted


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_stations_are_in_the_models_own_lengths(scale):
    """One objective falls only from one length on, and the other only up to a thousand."""
    late, early = -cp.log(x[0] / scale + 1), cp.maximum(-x[0] / scale, -1e3)
    for geometry in ({"radius": scale, "unit": scale}, {"metric": scale}):
        assert is_endless(model_of([late + cp.abs(x[1] / scale)], **geometry), [1, 1e-9, 0])
        assert not is_endless(model_of([early], **geometry), [scale, 0, 0])


def test_only_the_weighted_sum_has_to_fall():
    model = model_of([-x[0], 2 * x[0]])
    assert is_endless(model, [1, 0, 0], weights=[0.8, 0.2])
    assert not is_endless(model, [1, 0, 0], weights=[0.5, 0.5])


def test_a_margin_grows_only_if_every_limited_objective_falls():
    model = model_of([-x[0], -x[1], x[2], cp.maximum(-x[0], -1e12)])
    margin = {"weights": np.zeros(4), "binding": False}
    assert is_endless(model, [1, 1, 1], limits=[0, 0, INF, INF], **margin)
    assert not is_endless(model, [1, 0, 1], limits=[0, 0, INF, INF], **margin)
    assert not is_endless(model, [1, 1, 1], limits=[0, 0, INF, 0], **margin)


def test_a_margin_does_not_grow_by_one_objectives_drift():
    model = model_of([-x[0], cp.abs(x[0] - x[1] - 1)])
    assert not is_endless(model, [1 + 1e-10, 1, 0], weights=[0, 0], limits=[9, 9], binding=False)


def test_a_limit_that_only_aims_stops_no_ray():
    model = model_of([-x[0], x[0]])
    assert is_endless(model, [1, 0, 0], limits=[INF, 1], binding=False)
    assert not is_endless(model, [1, 0, 0], limits=[INF, 1], binding=True)


def test_a_ray_leaves_from_the_start_only_under_limits():
    """The limited logarithm is infinite at the anchor. A far start would hide the other one's fall."""
    model = model_of([-x[0], -cp.log(x[1])])
    assert is_endless(model, [1, 0, 0], limits=[INF, 0], start=[0, 2, 0])
    assert is_endless(model_of([-cp.log(x[0])], anchor=1.0), [1, 0, 0], start=[1e12, 0, 0])
    assert is_endless(model_of([-cp.log(x[0] - 1e12)], anchor=1e12 + 1), [1, 0, 0])


@pytest.mark.parametrize("limit", [-1e15, 1e15])
def test_a_limit_is_missed_by_the_excess_and_not_by_the_value(limit):
    model = model_of([-x[0], x[1] - x[2] + limit])
    assert is_endless(model, [1, 1 + 1e-8, 1], limits=[INF, limit])
    assert not is_endless(model, [1, 1 + 1e-6, 1], limits=[INF, limit])


@pytest.mark.parametrize(
    ("end", "accepted"),
    [
        ([1e25, 1e25, 0], True),
        ([1e22, 1e22, 0], False),  # in sight
        ([1e25, 1, 0], False),  # no better in the second objective
        ([1e25, 1e25, 1e25], False),  # infeasible
    ],
)
def test_a_nonconvex_run_ran_off_if_it_is_out_of_sight_feasible_and_better(end, accepted):
    model = model_of([-cp.square(x[0]), -x[1]], [2 * x[2] <= x[0]], radius=1e3)
    assert ran_off(model, np.array([1.0, 1, 0]), np.array(end)) == accepted
