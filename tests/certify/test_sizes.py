"""Accuracy is measured in changes that were really reached, and rounding is excused only at its own size."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from forgery import batch, model_of, quietly  # noqa: F401

import mocvx
from mocvx.certify.sizes import Sizes, change_within, length_of_change, rounding
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import ROUNDING

INF, NAN = np.inf, np.nan
t = cp.Variable()


def in_last_bits(model, *points, **units):
    return (rounding(model, batch(*points), **units) / ROUNDING).ravel()


def test_rounding_is_the_values_own_and_that_of_the_point():
    """The point counts as larger by the unit, times the metric."""
    model = model_of([3 * t - 100, 5 * t], unit=2.0, metric=4.0)
    np.testing.assert_allclose(in_last_bits(model, 10, -10), [124, 140, 184, 140], rtol=0.02)
    np.testing.assert_allclose(in_last_bits(model, 10, units=np.zeros(1)), [100, 100], rtol=0.02)


@pytest.mark.parametrize("centre", [-1e6, 1e6])
def test_rounding_is_that_of_the_users_own_variables(centre):
    assert in_last_bits(model_of([t - centre], centre=centre), 0) == pytest.approx(1e6, rel=0.02)
    assert in_last_bits(model_of([t], centre=centre), -centre) == pytest.approx(2e6, rel=0.02)


def test_an_infinite_value_excuses_nothing():
    assert in_last_bits(model_of([-cp.log(t)]), -1) == 0


@pytest.mark.parametrize("size", [4, 400])
def test_a_slope_is_seen_at_about_its_length_in_any_dimension(size):
    """Entry by entry, a probe may miss it. So the median is taken over some entries."""
    x = cp.Variable(size)
    model = model_of([x[i] for i in range(4)])
    assert 0.3 < np.median(change_within(model, np.zeros((1, size)), 1.0)) < 1.8
    assert (length_of_change(model, np.zeros(size), np.full(4, 1e-3)) >= 1e-3).all()
    assert 0.3 < np.median(in_last_bits(model, np.zeros(size))) < 1.8


def test_the_change_within_a_length_is_the_most_either_way():
    model = model_of([3 * t, cp.square(t)], metric=2.0)
    np.testing.assert_allclose(change_within(model, batch(1, -4), 5.0), [[30, 120], [30, 180]], rtol=1e-6)


@pytest.mark.parametrize("length", [1e2, 1e6])
def test_a_step_that_leaves_the_domain_hides_no_slope(length):
    model = model_of([-cp.log(t) - 3 * cp.log(2 - t)])
    assert change_within(model, batch(1), length)[0, 0] == pytest.approx(2 * length, rel=0.02)


def test_a_constant_hides_no_slope_near_the_edge_of_a_domain():
    model = model_of([1e12 - cp.log(t) - 3 * cp.log(2 - t)])
    assert change_within(model, batch(1), 100.0)[0, 0] == pytest.approx(200, rel=0.05)


@pytest.mark.parametrize("change", [1e-20, 1e-6, 0.3, 7.0])
def test_the_length_of_a_change_is_right_to_a_factor_of_four(change):
    model = model_of([5 * t, cp.square(t)], unit=8.0, metric=2.0)
    shares = length_of_change(model, np.zeros(1), np.full(2, change)) / [change / 10, np.sqrt(change) / 2]
    assert ((shares >= 1) & (shares < 4)).all()


def test_the_length_of_a_change_is_at_most_the_unit():
    assert length_of_change(model_of([t], unit=8.0), np.zeros(1), np.array([1e3])) == 8


def with_neighbours(model, *neighbours):
    model.geometry = replace(model.geometry, neighbours=batch(*neighbours))
    return model


def two_lines():
    """From the anchor they differ by at most 2 and 20 at the neighbours."""
    return with_neighbours(model_of([t + 7, -10 * t], anchor=1.0), 2, -1)


def sizes_at(model, x, kind="of", before=INF, ranges=NAN):
    x = batch(x)
    tasks = Tasks.sums(x, np.ones((1, model.count)), before=np.array(before)).measured(np.array(ranges), 0.0)
    return getattr(Sizes(model), kind)(tasks, x, model.values(x))[0]


@pytest.mark.parametrize("kind", ["of", "comparable"])
def test_a_known_range_is_the_size(kind):
    np.testing.assert_allclose(sizes_at(two_lines(), 6, kind, ranges=[1e-3, 1e3]), [1e-3, 1e3])
    np.testing.assert_allclose(sizes_at(two_lines(), 6, kind, ranges=[1e-3, NAN]), [1e-3, 50])


@pytest.mark.parametrize(("start", "gain"), [(7, 1), (5.5, 0.5), (1e9, 5), (INF, 5), (NAN, 5)])
def test_a_far_start_makes_no_point_look_accurate(start, gain):
    before = [start + 7, -10 * start]
    np.testing.assert_allclose(sizes_at(two_lines(), 6, before=before), [gain, 10 * gain])


def test_a_point_that_gains_nothing_is_held_to_a_hundredth_of_the_neighbours_change():
    np.testing.assert_allclose(sizes_at(two_lines(), 1), [0.02, 0.2])


def test_objectives_are_compared_by_no_less_than_the_neighbours_change():
    np.testing.assert_allclose(sizes_at(two_lines(), 1, "comparable"), [2, 20])
    np.testing.assert_allclose(sizes_at(two_lines(), 6, "comparable"), [5, 50])


def test_an_infinite_value_inflates_no_size():
    model = with_neighbours(model_of([-cp.log(t) / 10], anchor=1.0), np.e, -1)
    assert sizes_at(model, -1) == pytest.approx(1e-3)


@pytest.mark.parametrize("kind", ["of", "comparable"])
def test_a_relative_objective_is_measured_in_no_more_than_its_own_value(kind):
    model = with_neighbours(model_of([cp.exp(t), cp.exp(t)]), 1)
    model.is_relative = np.array([True, False])
    np.testing.assert_allclose(sizes_at(model, -30, kind) > 0.9, [False, True])
    np.testing.assert_allclose(sizes_at(model, 2, kind), np.exp(2) - 1)
    assert sizes_at(model, -30, kind)[0] == pytest.approx(np.exp(-30), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("along", "across", "is_constant"),
    [
        (0, 0, True),
        (1e-15, 0, True),  # by rounding
        (1e-11, 0, False),
        (1e-9, 1e-10, True),  # by what the neighbour's breach may be worth
        (1e-9, 1e-13, False),
        (1e-6, 1e-3, False),  # a wide breach is not a wide excuse
    ],
)
@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_an_objective_is_constant_only_if_its_change_is_noise(along, across, is_constant, scale):
    """It then takes its change over a unit step, which is about the unit times its slope."""
    x = cp.Variable(3)
    model = model_of([scale * x[0]], [x[1] == x[2]], unit=scale)
    size = sizes_at(with_neighbours(model, scale * np.array([along, across, 0])), np.zeros(3), "comparable")
    share = size[0] / scale**2
    assert 0.1 < share <= 1 if is_constant else share / along == pytest.approx(1)


def test_an_objective_that_never_changes_has_the_size_one():
    model = model_of([0 * t + 5, 0.25 * t], unit=0.5, metric=3.0)
    np.testing.assert_allclose(sizes_at(model, 0, "comparable"), [1, 0.375])


def test_a_users_function_is_measured_only_around_the_point():
    calls = []

    def square(v):
        calls.append(float(v[0]))
        return v[0] ** 2

    model = model_of([mocvx.smooth(square, lambda v: 2 * v, convex=True)(cp.Variable(1))])
    calls.clear()
    assert sizes_at(model, 100) == pytest.approx(201)
    assert min(calls) == 99
