"""A zone stays open, and the gap stays wide, for as long as a feasible point could be missing."""

import itertools

import numpy as np
import pytest
from forgery import batch, quietly  # noqa: F401

from mocvx.certify.integer import zones as zones_module
from mocvx.certify.integer.cuts import Cuts
from mocvx.certify.integer.zones import Zones

INF = np.inf
HALF_A_STEP = np.full(2, 0.5)
RANGES = np.array([4.0, 4.0])
NOTHING = np.zeros((0, 2))


def between_two_ends():
    """The ends (0, 4) and (4, 0) are known and proved. That leaves the zone below (4, 4)."""
    cuts = Cuts(2)
    for weights in np.eye(2):
        cuts.add(weights, np.full(2, INF), 0.0)
    return cuts, Zones(batch([0, 4], [4, 0]), cuts, HALF_A_STEP, RANGES)


def test_without_cuts_nothing_is_proved():
    assert Zones(NOTHING, Cuts(2), HALF_A_STEP, RANGES).gap == INF
    assert Zones(batch([0, 4], [4, 0]), Cuts(2), HALF_A_STEP, RANGES).gap == INF


def test_a_zone_closes_only_when_no_value_is_left_in_it():
    cuts, zones = between_two_ends()
    assert zones.corners.tolist() == [[4, 4]] and zones.gap == 1
    for level, gap in [(4, 0.5), (2, 0.5), (6, 0.25), (8, 0)]:  # at 6, the point (3, 3) could be feasible
        cuts.add(np.ones(2), np.full(2, INF), level)
        zones.update(NOTHING, RANGES)
        assert zones.gap == pytest.approx(gap) and len(zones.corners) == (gap > 0)


def test_a_cut_that_covers_part_of_a_zone_leaves_it_open():
    cuts, zones = between_two_ends()
    cuts.add(np.ones(2), np.array([2, INF]), INF)
    zones.update(NOTHING, RANGES)
    assert zones.gap == pytest.approx(0.5)


def test_depths_are_measured_again_when_the_ranges_shrink():
    _, zones = between_two_ends()
    zones.update(NOTHING, RANGES / 8)
    assert zones.gap == pytest.approx(8)
    zones.update(NOTHING, RANGES)
    assert zones.gap == pytest.approx(1)


@pytest.mark.parametrize("block", [50, 10**6])
@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_the_corners_are_the_maximal_ones_with_no_known_point_below(monkeypatch, objectives, block):
    monkeypatch.setattr(zones_module, "BLOCK_ENTRIES", block)
    known = np.random.default_rng(objectives).integers(0, 4, (40, objectives)) * 1.0
    known = known[known.sum(axis=1) >= 1.5 * objectives]  # with ties, repeats and dominated points
    grid = np.array(list(itertools.product([0, 1, 2, 3, INF], repeat=objectives)))
    free = grid[~(known < grid[:, None]).all(axis=2).any(axis=1)]
    maximal = free[(free[:, None] <= free).all(axis=2).sum(axis=1) == 1]
    zones = Zones(known, Cuts(objectives), np.full(objectives, 0.5), np.ones(objectives))
    assert sorted(zones.corners.tolist()) == sorted(maximal.tolist())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("objectives", [2, 3])
def test_a_search_never_understates_its_gap_and_ends_with_the_whole_front(objectives, seed):
    rng = np.random.default_rng(seed)
    feasible = np.round(12 * rng.dirichlet(np.ones(objectives), 14)) + rng.integers(0, 2, (14, objectives))
    ranges, finest = rng.uniform(5, 20, objectives), np.full(objectives, 0.5)
    cuts, known = Cuts(objectives), feasible[:1]
    for weights in np.eye(objectives):
        cuts.add(weights, np.full(objectives, INF), (feasible @ weights).min())
    zones = Zones(known, cuts, finest, ranges)
    for _ in range(200):
        true_gap = ((known[:, None] - feasible) / ranges).max(axis=2).min(axis=0).max()
        assert true_gap <= zones.gap + 1e-12
        assert zones.gap == pytest.approx(Zones(known, cuts, finest, ranges).gap)
        if not len(zones.corners):
            break
        weights, limits = rng.integers(1, 4, objectives) * 1.0, rng.choice(zones.corners) - finest
        within = feasible[(feasible <= limits).all(axis=1)]
        cuts.add(weights, limits, (within @ weights).min(initial=INF))
        best = within[np.argsort(within @ weights)[:1]]
        known = np.vstack([known, best])
        zones.update(best, ranges)
    assert zones.gap == true_gap == 0


def test_a_model_that_is_proved_empty_has_no_zone():
    cuts = Cuts(2)
    cuts.add(np.ones(2), np.full(2, INF), INF)
    zones = Zones(NOTHING, cuts, HALF_A_STEP, RANGES)
    assert zones.gap == len(zones.corners) == 0
