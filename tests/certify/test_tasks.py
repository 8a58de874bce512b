"""A task holds its answer to the limits and the start that were promised, and to nothing else."""

import numpy as np
from forgery import batch

from mocvx.certify.tasks import Tasks

INF = np.inf
X = batch([1, 2])


def limited(limits, binding, weights=(0, 1, 0)):
    return Tasks.of(X, batch(weights), batch(limits), batch([0.2, 0.8, 0]), binding, before=batch([7, 8, 9]))


def test_only_a_binding_limit_is_a_ceiling():
    assert limited([3, INF, INF], binding=True).ceilings.tolist() == [[3, INF, INF]]
    assert limited([3, INF, INF], binding=False).ceilings.tolist() == [[INF, INF, INF]]


def test_a_margin_is_held_to_the_start_and_not_to_what_it_aims_at():
    task = Tasks.margins(X, batch([3, 4]), before=batch([7, 8]))
    assert (task.guess > 0).all()
    assert task.is_margin[0] and task.ceilings.tolist() == [[7, 8]]
    assert Tasks.margins(X, batch([3, 4])).ceilings.tolist() == [[INF, INF]]


def test_a_sum_is_held_to_its_own_weights_and_to_no_ceiling():
    tasks = Tasks.sums(np.zeros((2, 2)), batch([1, 3], [0, 5]), before=batch([7, 8]))
    assert tasks.weights.tolist() == tasks.guess.tolist() == [[0.25, 0.75], [0, 1]]
    assert tasks.binding.all() and not (tasks.is_margin | tasks.has_limits).any()
    assert (tasks.ceilings == INF).all() and (tasks.before == [7, 8]).all()
    assert (Tasks.sums(X, batch([1, 3])).before == INF).all()


def test_a_task_has_no_ranges_until_it_is_measured():
    task = Tasks.of(X, batch([1, 0]), batch([INF, 3]), batch([1, 0]), binding=True)
    measured = task.measured(np.array([2, 3]), diameter=5.0, aim=1e-9)
    assert (measured.ranges.tolist(), measured.diameter[0], measured.aim[0]) == ([[2, 3]], 5, 1e-9)
    assert np.isnan(task.ranges).all() and (task.diameter[0], task.aim[0]) == (0, INF)
    assert task.measured(np.ones(2), 1.0).aim[0] == INF
    assert task.needs_aim[0] and (task.shares == 1).all() and (task.before == INF).all()


def test_only_a_single_limit_that_does_not_bind_may_give_way_to_weights():
    cases = [([3, INF, INF], False), ([3, INF, INF], True), ([3, INF, 4], False), ([INF] * 3, False)]
    tasks = Tasks.join([limited(*case) for case in cases])
    assert tasks.only_aims.tolist() == [True, False, False, False]
    tasks.aim_by_weights(tasks.only_aims)
    assert tasks.has_limits.tolist() == [False, True, True, False]
    assert tasks.weights[:2].tolist() == [[0.2, 0.8, 0], [0, 1, 0]]


def test_an_objective_is_used_if_it_has_any_weight_or_a_limit():
    assert limited([3, INF, INF], True, weights=[0, 1e-20, 0]).used.tolist() == [[True, True, False]]
    assert limited([3, INF, INF], True, weights=[1, 0, 0]).used.tolist() == [[True, False, False]]


def test_tasks_are_alike_if_they_weigh_and_limit_the_same_objectives():
    cases = [([3, INF, INF], (0, 1, 0)), ([3, 4, INF], (0, 1, 0)), ([5, INF, INF], (0, 0.5, 0))]
    cases.append(([3, INF, INF], (0, 1, 0.5)))
    tasks = Tasks.join([limited(limits, True, weights) for limits, weights in cases])
    assert [rows.tolist() for rows in tasks.alike()] == [[0, 2], [1], [3]]


def test_changing_a_task_changes_nothing_that_it_was_made_from():
    x, weights, limits, guess = given = np.ones((4, 2, 2))
    tasks = Tasks.of(x, weights, limits, guess, binding=False)
    tasks.guess[:] = 3.0
    tasks.aim_by_weights(np.array([0]))
    tasks.start_from(np.array([5, 6]), np.array([1]))
    assert tasks.x.tolist() == tasks.near.tolist() == [[1, 1], [5, 6]]
    assert (given == 1).all()
