"""A cut rules out only what it says, and falls to a feasible point inside it."""

import numpy as np
import pytest
from forgery import batch, quietly  # noqa: F401

from mocvx.certify.integer import cuts as cuts_module
from mocvx.certify.integer.cuts import Cuts

INF = np.inf
NO_LIMITS = (INF, INF)
EXACTLY = np.zeros(2)


def cuts_of(*cuts):
    made = Cuts(2)
    for weights, limits, level in cuts:
        made.add(np.array(weights, float), np.array(limits, float), level)
    return made


def ruled_out(cuts, *apexes, **first):
    return cuts.rule_out(batch(*apexes), **first).tolist()


def test_a_cut_rules_out_what_is_below_its_level_and_within_its_limits():
    cuts = cuts_of(([0.5, 2], [4, INF], 10))
    assert ruled_out(cuts, [4, 3.9], [-9, 7]) == [True, True]
    assert ruled_out(cuts, [4, 4], [4.1, 0], [0, 6]) == [False, False, False]


def test_an_infinite_side_is_ruled_out_only_without_a_weight_or_a_limit():
    assert ruled_out(cuts_of(([1, 0], NO_LIMITS, 3)), [2, INF], [3, INF], [INF, 2]) == [True, False, False]
    assert ruled_out(cuts_of(([1, 1e-9], NO_LIMITS, 3)), [2, INF]) == [False]
    assert ruled_out(cuts_of(([1, 0], [INF, 1e9], 3)), [2, INF]) == [False]


def test_an_infeasible_query_rules_out_everything_within_its_limits():
    assert ruled_out(cuts_of(([1, 1], [4, INF], INF)), [4, INF], [5, 0]) == [True, False]
    assert ruled_out(cuts_of(([0, 0], [4, INF], 0.5)), [4, INF], [5, 0]) == [True, False]


@pytest.mark.parametrize(("weights", "level"), [([1, 1], -INF), ([1, 1], np.nan), ([0, 0], 0)])
def test_a_query_without_a_bound_rules_out_nothing(weights, level):
    cuts = cuts_of((weights, NO_LIMITS, level))
    assert len(cuts) == 0 and ruled_out(cuts, [-1e9, -1e9]) == [False]
    assert cuts.margins(batch([0, 0]), np.ones(2), EXACTLY)[0] == INF


@pytest.mark.parametrize("level", [10, INF])
def test_a_feasible_point_voids_the_cut_that_holds_it_and_no_other(level):
    cuts = cuts_of(([1, 0], NO_LIMITS, -5), ([1, 1], [6, 6], level))
    assert not cuts.refute(batch([7, 0], [0, 7]), EXACTLY)
    assert ruled_out(cuts, [0, 0], [-6, 9]) == [True, True]
    assert cuts.refute(batch([7, 0], [4, 4]), EXACTLY)
    assert ruled_out(cuts, [0, 0], [-6, 9]) == [False, True]
    assert cuts.margins(batch([1, 1]), np.ones(2), EXACTLY)[0] == pytest.approx(6)


def test_a_point_within_the_allowance_of_a_cuts_edge_only_lowers_it():
    cuts, allowance = cuts_of(([1, 1], [6, INF], 10)), np.full(2, 0.25)
    assert not cuts.refute(batch([5, 4.5], [6.1, 0]), allowance)
    assert ruled_out(cuts, [5, 4.5], [5, 4.4]) == [False, True]
    assert cuts.refute(batch([5, 3.75]), allowance)


def test_a_bound_a_hair_above_its_own_point_rules_out_no_tie():
    cuts = cuts_of(([1, 0], NO_LIMITS, 5 + 1e-9))
    assert not cuts.refute(batch([5, 40]), np.full(2, 1e-6))
    assert ruled_out(cuts, [5, 20], [4.9, 20]) == [False, True]


def test_earlier_cuts_can_be_passed_over():
    cuts = cuts_of(*(([1, 0], NO_LIMITS, level) for level in (9, 8, 7, 3, 2)))
    assert ruled_out(cuts, [5, 0], [2.5, 0], first=3) == [False, True]
    assert cuts.margins(batch([5, 0]), np.ones(2), EXACTLY, first=3)[0] == pytest.approx(2)
    assert cuts.refute(batch([2.5, 0]), EXACTLY, first=3)
    assert cuts.levels.tolist() == [9, 8, 7, -INF, 2]


@pytest.mark.parametrize(
    ("limits", "level", "corner", "margin"),
    [
        (NO_LIMITS, 10, [6, 8], 0.75),  # the sum is 22, and falls by 16 over the ranges
        ([1, INF], 10, [6, 8], 1.25),
        ([5, INF], 10, [6, 8], 0.75),
        ([INF, -4], 10, [6, 8], 2),
        ([5, 5], INF, [6, 8], 0.5),
        ([5.5, 7.75], INF, [6, 8], -INF),  # no value lies between these limits and the corner
        ([5.25, 7.75], INF, [6, 8], 0.1875),
        (NO_LIMITS, 10, [6, INF], INF),
        ([5, INF], INF, [6, INF], 0.25),
    ],
)
def test_a_margin_reaches_down_to_where_the_cut_begins(limits, level, corner, margin):
    found = cuts_of(([1, 2], limits, level)).margins(batch(corner), np.array([4, 6]), np.array([0.5, 0.25]))
    assert found[0] == pytest.approx(margin)


def test_an_objective_without_a_range_leaves_no_margin_at_its_bound():
    assert cuts_of(([1, 0], NO_LIMITS, 3)).margins(batch([3, 9]), np.array([0, 1]), EXACTLY)[0] == 0


@pytest.mark.parametrize("block", [7, 10**6])
@pytest.mark.parametrize("seed", range(3))
def test_true_cuts_never_exclude_a_feasible_point_and_false_ones_fall(monkeypatch, seed, block):
    monkeypatch.setattr(cuts_module, "BLOCK_ENTRIES", block)
    rng, ranges = np.random.default_rng(seed), np.array([3.0, 7.0])
    feasible, corners = rng.integers(2, 9, (8, 2)) * 1.0, rng.integers(0, 11, (60, 2)) * 1.0
    cuts, is_false = Cuts(2), np.arange(20) % 3 == 0
    for lie in is_false:
        weights, limits = rng.permutation(4)[:2] * 1.0, rng.choice([2, 4, 6, INF], 2)
        within = feasible[(feasible <= limits).all(axis=1)]
        cuts.add(weights, limits, (within @ weights).min(initial=INF) + lie)
    expected = np.where(is_false & np.isfinite(cuts.levels), -INF, cuts.levels)
    assert cuts.refute(feasible, EXACTLY)
    np.testing.assert_array_equal(cuts.levels, expected)

    is_empty = cuts.rule_out(corners)
    assert is_empty.any() and not (feasible <= corners[is_empty, None]).all(axis=2).any()
    depths = ((corners[:, None] - feasible) / ranges).min(axis=2).max(axis=1)
    assert (np.maximum(cuts.margins(corners, ranges, np.full(2, 0.5)), 0) >= depths - 1e-12).all()
