"""Proposals that are false in one way each, beside honest twins that the judge calls optimal.

The objectives are t² and (t − 2)², so the front is 0 ≤ t ≤ 2, and t minimizes the weights (1 − t/2, t/2).
"""

import cvxpy as cp
import numpy as np
import pytest
from forgery import batch, frame_of, model_of, proposal, quietly  # noqa: F401

from mocvx.certify.judge import Judge
from mocvx.certify.proposals import Duals
from mocvx.certify.tasks import Tasks
from mocvx.results.status import Status

TOL = 1e-6
START = batch(1.0)


def wells(constraints=lambda t: []):
    t = cp.Variable()
    return model_of([cp.square(t), cp.square(t - 2)], constraints(t), anchor=1.0)


def is_optimal(model, task, claim, ranges=4.0):
    points = Judge(model, TOL).assess(task.measured(np.full(model.count, ranges), 2.0), claim)
    return points.status[0] is Status.OPTIMAL


def on_the_front(model, t):
    return proposal(model, t, [1 - t / 2, t / 2])


@pytest.mark.parametrize(("error", "accepted"), [(0, True), (0.5, True), (2, False), (50, False)])
def test_a_point_is_optimal_only_within_the_tolerance(error, accepted):
    """At 1 + d the even sum is d² above its minimum."""
    model, weights = wells(), batch([0.5, 0.5])
    claim = proposal(model, 1 + np.sqrt(error * TOL * 4), weights)
    assert is_optimal(model, Tasks.sums(START, weights), claim) == accepted


@pytest.mark.parametrize(("t", "accepted"), [(1, True), (1 + 1e-5, False), (2, False)])
def test_an_efficient_point_that_breaks_a_limit_is_no_answer(t, accepted):
    model, weights = wells(), batch([0, 1])
    task = Tasks.of(START, weights, batch([1, np.inf]), guess=weights, binding=True)
    assert is_optimal(model, task, on_the_front(model, t)) == accepted


def test_an_efficient_point_that_leaves_a_limit_unused_is_no_answer():
    model, weights = wells(), batch([0, 1])
    task = Tasks.of(START, weights, batch([1, np.inf]), guess=weights, binding=True)
    assert not is_optimal(model, task, on_the_front(model, 0.5))


@pytest.mark.parametrize(("t", "accepted"), [(1.5, True), (1, True), (1 - 1e-5, False), (0, False)])
def test_an_efficient_point_that_is_worse_than_the_start_is_no_answer(t, accepted):
    model, before = wells(), batch([9, 1])  # at t = 3
    task = Tasks.margins(batch(3.0), before, before=before)
    assert is_optimal(model, task, on_the_front(model, t)) == accepted


def test_the_minimizer_of_another_sum_is_no_answer():
    model = wells()
    task = Tasks.sums(START, batch([1, 1]))
    assert is_optimal(model, task, on_the_front(model, 1))
    assert not is_optimal(model, task, on_the_front(model, 0.5))


@pytest.mark.parametrize(("t", "accepted"), [(1, True), (1 + 1e-12, False)])
def test_a_point_outside_the_box_is_no_answer(t, accepted):
    model, weights = wells(lambda t: [t <= 1]), batch([0, 1])
    assert is_optimal(model, Tasks.sums(START, weights), proposal(model, t, weights)) == accepted


@pytest.mark.parametrize(("t", "accepted"), [(2, True), (3, False), (-1, False)])
def test_a_negative_weight_proves_nothing(t, accepted):
    """Beyond its end, the curve goes on with a negative weight, through points that the end dominates."""
    model, limits = wells(), batch([99, 99])
    points = Judge(model, TOL).assess(Tasks.margins(START, limits), on_the_front(model, t))
    assert np.isfinite(points.level[0]) == accepted
    assert is_optimal(model, Tasks.margins(START, limits), on_the_front(model, t)) == accepted


def test_weights_that_are_all_zero_prove_nothing():
    model = wells()
    assert not is_optimal(model, Tasks.margins(START, batch([99, 99])), proposal(model, 5, [0, 0]))


@pytest.mark.parametrize(("x", "y", "accepted"), [(30, 0.5, True), (40, 1, False), (59, 1, False)])
def test_a_bound_that_rests_on_a_false_auxiliary_proves_nothing(x, y, accepted):
    """The auxiliary is forged far too small, so that doubled duals seem to prove a bound of 59."""
    v = cp.Variable(2)
    model = model_of([cp.max(v)], [v >= 30], anchor=30.0)
    duals = Duals(frame_of(model), np.full(4, y, float), np.zeros(1))
    task = Tasks.sums(batch([x, x]), batch(1.0))
    assert is_optimal(model, task, proposal(model, [x, x], duals=duals)) == accepted


@pytest.mark.parametrize("auxiliary", [-3.0, 0.0, 5.0])
@pytest.mark.parametrize("y", [0.6, 1.0, 3.0])
def test_no_auxiliary_makes_unbalanced_duals_prove_a_point(y, auxiliary):
    """The point is put just where the bound that they seem to give would prove it."""
    v = cp.Variable(2)
    model = model_of([cp.max(v)], [v >= 30], anchor=30.0)
    duals = Duals(frame_of(model), np.full(4, y), np.array([auxiliary]))
    x = 60 * y - (2 * y - 1) * (auxiliary + abs(auxiliary) + 1)
    task = Tasks.sums(batch([x, x]), batch(1.0))
    assert x > 31
    assert not is_optimal(model, task, proposal(model, [x, x], duals=duals))
