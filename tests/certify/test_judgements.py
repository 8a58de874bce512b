"""Each thing that the judge says of a point, on either side of what would make it true.

The objectives are t² and (t − 2)² unless a test has its own. Both ranges are 4.
"""

import cvxpy as cp
import numpy as np
import pytest
from forgery import batch, model_of, proposal, quietly  # noqa: F401

from mocvx.certify.judge import Judge, split_weights
from mocvx.certify.points import Points
from mocvx.certify.proposals import Proposals
from mocvx.certify.tasks import Tasks
from mocvx.results.status import Status

INF, TOL = np.inf, 1e-6
START = batch(1.0)
t = cp.Variable()


def wells(*constraints, offset=0.0):
    return Judge(model_of([cp.square(t) + offset, cp.square(t - 2) + offset], constraints, anchor=1.0), TOL)


def task_of(weights=(0.5, 0.5), limits=(INF, INF), binding=True, aim=INF):
    task = Tasks.of(START, batch(weights), batch(limits), guess=batch(weights), binding=binding)
    return task.measured(np.full(2, 4.0), 2.0, aim)


def margin():
    return task_of([0, 0], [99, 99], binding=False)


def point_at(judge, x, weights=(0.5, 0.5), below=0.0, status=Status.OPTIMAL):
    """With a bound that is this far below its own sum."""
    points = Points.unsolved(judge.model, batch(x), status, "As it was.")
    points.weights[:] = weights
    points.level[:] = points.values @ points.weights[0] - below
    return points


def error_of(judge, task, points):
    return judge.errors(task, points)[0]


@pytest.mark.parametrize("below", [0.02, -0.02])
@pytest.mark.parametrize("task", [task_of(), task_of([1, 0], [INF, 9], binding=False), margin()])
def test_the_error_is_the_distance_to_the_bound_as_a_share_of_the_sizes(task, below):
    judge = wells()
    assert error_of(judge, task, point_at(judge, 1, below=below)) == pytest.approx(0.005)


@pytest.mark.parametrize("level", [-INF, np.nan])
def test_a_point_without_a_bound_has_an_infinite_error(level):
    judge = wells()
    assert error_of(judge, margin(), point_at(judge, 1, below=-level)) == INF


@pytest.mark.parametrize("task", [task_of(), margin()])
@pytest.mark.parametrize(("below", "error"), [(0.05, 0), (0.5, (0.5 - 0.0568) / 4)])
def test_rounding_is_excused_and_no_more(task, below, error):
    """Values of 1e12 are rounded by 0.0568."""
    judge = wells(offset=1e12)
    assert error_of(judge, task, point_at(judge, 1, below=below)) == pytest.approx(error, rel=0.01)


def test_rounding_is_excused_where_only_the_aim_is_missed():
    judge = wells(offset=1e6)
    assert error_of(judge, task_of(aim=1e-12), point_at(judge, 1, below=4e-8)) == 0
    assert judge.aims(task_of(aim=1.0)) == TOL


@pytest.mark.parametrize(
    ("offset", "miss", "accepted"), [(0, 2e-8, True), (0, 8e-8, False), (1e9, 3e-5, True), (1e9, 2e-4, False)]
)
def test_a_limit_may_be_missed_by_a_share_of_the_range_and_by_rounding(offset, miss, accepted):
    judge = wells(offset=offset)
    points, limits = point_at(judge, 1), np.array([offset + 1 - miss, INF])
    task = task_of([0, 1], limits)
    assert (error_of(judge, task, points) <= TOL) == accepted
    assert judge.exceeds(task, points, limits).tolist() == [[not accepted, False]]


def test_a_value_exceeds_its_ceiling_if_it_is_above_it_or_no_number():
    judge = wells()
    points = point_at(judge, 1)
    assert judge.exceeds(task_of(), points, np.ones(2)).tolist() == [[False, False]]
    assert judge.exceeds(task_of(), points, np.zeros(2)).all()
    assert judge.breaks_a_promise(points, np.zeros(2)).all()
    points.values[0, 0] = np.nan
    assert judge.exceeds(task_of(), points, np.ones(2)).tolist() == [[True, False]]


@pytest.mark.parametrize(
    ("room", "below", "error"), [(0.5, 0, 0.375), (0.5, 0.25, 0.625), (0, 0.25, 0.25), (-2e-8, 0, 1.5e-8)]
)
def test_a_limits_multiplier_prices_the_room_that_is_left_and_the_miss(room, below, error):
    """The task's own share of the weights is a quarter, so the sum's size is 1."""
    judge = wells()
    points = point_at(judge, 1, [0.75, 0.25], below)
    assert error_of(judge, task_of([0, 1], [1 + room, INF], aim=0.0), points) == pytest.approx(
        error, rel=1e-3
    )


def test_room_in_one_limit_does_not_pay_for_missing_another():
    judge = Judge(model_of([t, t, -2 * t]), TOL)
    weights, limits = batch([0, 0, 1]), batch([1 + 1e-9, 1 - 1e-9, INF])
    task = Tasks.of(START, weights, limits, guess=weights, binding=True).measured(np.ones(3), 1.0)
    assert error_of(judge, task, point_at(judge, 1, [1, 1, 1])) == pytest.approx(1e-9, rel=1e-3)


def test_a_margins_weights_are_free_even_where_its_limits_bind():
    judge = wells()
    assert error_of(judge, task_of([0, 0], [9, 9]), point_at(judge, 1)) == 0


def test_an_objective_without_a_size_must_be_exact():
    judge, task = wells(), task_of().measured(np.zeros(2), 0.0)
    assert error_of(judge, task, point_at(judge, 1)) == 0
    assert error_of(judge, task, point_at(judge, 1, below=1e-9)) > 1


def test_a_point_that_minimizes_only_the_limited_objective_is_no_answer():
    judge = wells()
    assert error_of(judge, task_of([0, 1], [0, INF]), point_at(judge, 0, [1, 0])) == INF


def test_weights_split_into_the_tasks_own_and_the_limits():
    own, pressure = split_weights(batch([0.1, 0.5, 0.4], [0, 1, 0]), batch([0.25, 0.75, 0], [0.5, 0.5, 0]))
    np.testing.assert_allclose(own, [[0.1, 0.3, 0], [0, 0, 0]])
    np.testing.assert_allclose(pressure, [[0, 0.2, 0.4], [0, 1, 0]])


@pytest.mark.parametrize("weight", [1e-6, 1e6])
def test_only_a_rounding_of_the_weights_is_no_multiplier(weight):
    pressure = split_weights(weight * batch([1, 1 + 1e-15, 1 + 1e-11]), np.ones((1, 3)))[1]
    assert (pressure > 0).tolist() == [[False, False, True]]


@pytest.mark.parametrize(
    ("value", "limit", "is_broken"),
    [
        (-5, -5, False),
        (-5 + 2e-8, -5, False),
        (-5 + 1e-7, -5, True),
        (1e-3 + 1e-10, 1e-3, True),  # however large the objective's change
        (2e-7, 0, False),  # which has no digits, and takes those of the change of 30
        (5e-7, 0, True),
    ],
)
def test_a_promise_holds_to_its_own_last_digits(value, limit, is_broken):
    judge = Judge(model_of([10 * t, t], anchor=3.0), TOL)
    found = judge.breaks_a_promise(point_at(judge, value / 10), np.array([limit, INF]))
    assert found.tolist() == [[is_broken, False]]


@pytest.mark.parametrize(("miss", "is_broken"), [(2e-5, False), (2e-4, True)])
def test_a_promise_is_not_broken_by_rounding(miss, is_broken):
    judge = Judge(model_of([t - 1e9, t]), TOL)
    assert judge.breaks_a_promise(point_at(judge, 1e9 + 1 + miss), np.array([1, INF]))[0, 0] == is_broken


def test_a_moved_point_is_judged_where_it_now_is():
    judge = wells(t <= 1)
    points = point_at(judge, 1)
    for x, accepted in [(1 - 1e-5, True), (0.9, False), (1 + 1e-5, False)]:
        moved = judge.moved(task_of(), points, batch(x))
        assert moved.x == x and moved.converged[0] == accepted
    assert points.x == 1


def test_a_point_is_vouched_for_only_by_the_proofs_own_weights_and_bound():
    judge = wells()
    proof = point_at(judge, 0.5, [0.75, 0.25])
    proof.multipliers[:] = 7.0
    near, far = (point_at(judge, x, below=9.0, status=Status.ITERATION_LIMIT) for x in (0.5 + 1e-5, 0.6))
    vouched = judge.vouched(margin(), near, proof)
    assert vouched.converged[0] and vouched.multipliers == 7
    assert judge.vouched(margin(), far, proof).status[0] is Status.STALLED
    assert near.status[0] is Status.ITERATION_LIMIT
    for name in ("weights", "multipliers", "level"):
        assert not np.shares_memory(getattr(vouched, name), getattr(proof, name))


def test_a_point_that_is_no_longer_proved_loses_its_status_and_a_failure_keeps_its_own():
    judge = wells()
    for before, after in [(Status.OPTIMAL, Status.STALLED), (Status.TIME_LIMIT, Status.TIME_LIMIT)]:
        points = point_at(judge, 1, below=1.0, status=before)
        judge.grade(task_of(), points)
        assert points.status[0] is after


def test_a_run_that_was_cut_short_says_so_however_good_its_point():
    judge = wells()
    for task, status in [(margin(), Status.ITERATION_LIMIT), (task_of(), Status.OPTIMAL)]:
        points = point_at(judge, 1, status=Status.ITERATION_LIMIT)
        judge.grade(task, points)
        assert points.status[0] is status


@pytest.mark.parametrize(
    ("task", "settled", "below", "own", "shown"),
    [
        (margin(), True, 0, 7, 7),
        (margin(), False, 1, 7, 7),
        (margin(), True, 1, 7, 7),
        (margin(), False, 0, 7, 0),
        (margin(), True, 1, np.nan, 0.25),
        (task_of(), True, 1, 7, 0.25),
    ],
)
def test_criticality_is_a_runs_own_unless_the_judge_ended_it(task, settled, below, own, shown):
    judge = wells()
    points = point_at(judge, 1, below=below)
    points.settled[:], points.criticality[:] = settled, own
    judge.grade(task, points)
    assert points.criticality[0] == pytest.approx(shown)


def is_untied(judge, weights, below, **excuse):
    """The second objective is ignored. Its size of 10 makes a tie of 0.01."""
    proof = point_at(judge, 1, weights, below)
    return judge.rules_out_ties(proof, proof, batch([0, 1]) > 0, batch([1e-9, 10]), **excuse)[0]


@pytest.mark.parametrize(("below", "accepted"), [(5e-8, True), (2e-7, False), (-2e-7, False), (INF, False)])
def test_a_tie_is_ruled_out_by_a_bound_that_is_near_beside_the_ignored_weight(below, accepted):
    assert is_untied(wells(), [1, 1e-5], below) == accepted


def test_a_bound_that_gives_an_objective_no_weight_rules_out_no_tie_in_it():
    assert not is_untied(wells(), [1, 0], 0.0)


def test_rounding_hides_a_tie_unless_it_is_excused():
    judge = wells(offset=1e9)
    assert is_untied(judge, [1, 1e-5], 2e-5)
    assert not is_untied(judge, [1, 1e-5], 0.0, excuse_rounding=False)
    assert is_untied(judge, [1, 0.1], 0.0, excuse_rounding=False)


@pytest.mark.parametrize(("x", "accepted"), [(1, True), (-1, True), (1e-2, False), (-1e-2, False)])
def test_ends_are_told_apart_only_if_every_range_is_far_above_rounding(x, accepted):
    judge = Judge(model_of([t + 1e9, -t]), TOL)
    assert judge.tells_apart(point_at(judge, 0), point_at(judge, x)) == accepted


def test_each_objective_is_told_apart_by_its_own_rounding():
    judge = Judge(model_of([1e9 * t, -t]), TOL)
    assert judge.tells_apart(point_at(judge, 0), point_at(judge, 1e-3))


def test_ends_are_told_apart_by_the_coarser_ones_rounding():
    x = cp.Variable(2)
    judge = Judge(model_of([x[0] - x[1], x[1] - x[0]]), TOL)
    assert not judge.tells_apart(point_at(judge, [0, 0]), point_at(judge, [1e12 + 1, 1e12]))


@pytest.mark.parametrize(
    ("room", "is_refuted", "is_tight"), [(-1e-6, 1, 0), (-2e-8, 0, 1), (2e-8, 0, 1), (1e-6, 0, 0)]
)
def test_a_bound_refutes_limits_below_it_and_leaves_no_room_in_those_at_it(room, is_refuted, is_tight):
    judge = wells()
    points, limits = point_at(judge, 1), np.full(2, 1 + room)
    assert judge.refutes(task_of(), points, limits)[0] == is_refuted
    assert judge.leaves_no_room(task_of(), points, limits)[0] == is_tight


def test_only_a_proved_point_within_every_limit_shows_that_they_leave_no_room():
    judge = wells()
    assert not judge.leaves_no_room(task_of(), point_at(judge, 1, status=Status.STALLED), np.ones(2))[0]
    assert judge.leaves_no_room(task_of(), point_at(judge, 1), np.array([0.5, 1.5])).tolist() == [False]
    assert judge.leaves_no_room(task_of(), point_at(judge, 0, [1, 0], below=-1e-8), np.array([0, 9]))[0]


def test_a_tie_in_doubt_takes_the_verdict_away_and_tells_why():
    judge = wells()
    points = Points.join([point_at(judge, 1)] * 3)
    attempts = points.copy()
    attempts.mark(2, Status.TIME_LIMIT, "Out of time.")
    judge.doubt_ties(points, np.array([False, True, True]), attempts)
    assert points.status.tolist() == [Status.OPTIMAL, Status.STALLED, Status.TIME_LIMIT]
    assert points.message[1].endswith("ruled out.") and points.message[2].endswith("ruled out. Out of time.")


def test_only_a_feasible_point_that_met_its_rule_is_conceded():
    judge = wells()
    points = Points.join([point_at(judge, 1, status=Status.STALLED)] * 4)
    points.settled[:] = [True, False, True, True]
    points.feasible[2] = False
    points.mark(3, Status.TIME_LIMIT, "")
    judge.concede(points)
    assert points.having(Status.CRITICAL).tolist() == [True, False, False, False]


def unsettled(model, x, ray=None):
    made = Proposals.none(model, batch(x), Status.ITERATION_LIMIT, "Out of steps.")
    made.ray[0] = None if ray is None else np.array(ray, float)
    return made


@pytest.mark.parametrize(("sign", "settled_inside"), [(1, Status.OPTIMAL), (-1, Status.CRITICAL)])
def test_a_solvers_word_counts_only_for_a_feasible_point(sign, settled_inside):
    judge = Judge(model_of([sign * cp.square(t), -4 * t], [t <= 1]), TOL)
    claims = [make(judge.model, x) for x in (1, 2) for make in (proposal, unsettled)]
    points = judge.assess(Tasks.join([task_of()] * 4), Proposals.join(claims))
    limit = Status.ITERATION_LIMIT
    assert points.status.tolist() == [settled_inside, limit, Status.SOLVER_ERROR, limit]
    assert np.isfinite(points.level[0]) == (sign > 0)


def test_a_point_keeps_its_own_copy_of_the_solvers_record():
    judge = Judge(model_of([-cp.square(t), t], [t <= 1]), TOL)
    claim = proposal(judge.model, 1, [0.75, 0.25])
    claim.iterations[:], claim.multipliers[:], claim.history[0] = 5, 1.25, "steps"
    points = judge.assess(task_of(), claim)
    assert (points.iterations[0], points.multipliers[0, 0], points.history[0]) == (5, 1.25, "steps")
    assert points.weights.tolist() == [[0.75, 0.25]] and claim.status[0] is Status.STALLED


def test_a_point_has_the_multipliers_that_prove_its_bound():
    judge = wells(t <= 1)
    assert judge.assess(task_of([0, 1]), proposal(judge.model, 1, [0, 1])).multipliers == pytest.approx(2)


@pytest.mark.parametrize("junk", [np.nan, INF])
def test_weights_that_are_no_numbers_are_not_taken(junk):
    judge = wells()
    points = judge.assess(margin(), proposal(judge.model, 1, [junk, 1]))
    assert np.isfinite(points.weights).all() and not points.converged[0]


@pytest.mark.parametrize(("x", "diameter", "reach"), [(1, 0, 30), (-5, 0, 50), (5, 7, 70)])
def test_a_slope_goes_on_for_ten_times_the_longest_length_known(x, diameter, reach):
    judge = Judge(model_of([t, t], radius=3.0), TOL)
    points = judge.assess(task_of().measured(np.ones(2), diameter), proposal(judge.model, x, [0.5, 0.5]))
    assert points.level[0] == pytest.approx(x - reach)


@pytest.mark.parametrize(
    ("x", "ray", "direction"),
    [
        (5, [1], 1),
        (5, [-1], None),
        (5, None, None),
        (5e3, None, None),
        (2e4, None, 2e4 - 5),
        (2e4, [-1], None),
    ],
)
def test_a_ray_is_the_solvers_own_or_the_way_that_it_ran_off(x, ray, direction):
    judge = Judge(model_of([-t, -2 * t], anchor=5.0, radius=10.0), TOL)
    points = judge.assess(task_of(), unsettled(judge.model, x, ray))
    assert points.unbounded[0] == (direction is not None) and points.ray[0] == direction


def test_each_ray_is_held_to_its_own_task():
    judge = Judge(model_of([-t, t]), TOL)
    tasks, claim = Tasks.join([task_of([1, 0]), task_of([0, 1])]), unsettled(judge.model, 0, [1])
    assert judge.assess(tasks, Proposals.join([claim] * 2)).unbounded.tolist() == [True, False]


def test_a_nonconvex_model_is_unbounded_only_by_a_run_and_never_by_a_ray():
    judge = Judge(model_of([-cp.square(t), t]), TOL)
    task = task_of([1, 0])
    task.x[:] = 1e24
    assert not judge.assess(task, unsettled(judge.model, 5, [1])).unbounded[0]
    assert judge.assess(task, unsettled(judge.model, -3e24)).ray[0] == pytest.approx(-4e24)
