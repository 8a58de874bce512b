"""Which of the points found so far can be among a given number of evenly spaced ones, and as which."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array

LEEWAY = 0.25  # of the mean step: how much a step may differ from it
OPEN_LEEWAY = 0.18  # for the mean over a stretch that is still to be filled, whose points will miss a little
MOST_DRIFT = 3  # steps between a point's rank and its place along the front


def even_ranks(arc: Array, count: int) -> tuple[Array, Array]:
    """The most points that leave even steps, and the rank of each, from their rising arc lengths.

    The first and the last are always kept. It is the longest path through (point, rank) pairs.
    """
    places = arc * ((count - 1) / arc[-1])
    if len(arc) == count and np.abs(np.diff(places) - 1).max() <= LEEWAY:
        return np.arange(count), np.arange(count)
    options = 2 * MOST_DRIFT + 1
    ranks = (np.round(places)[:, None] + np.arange(-MOST_DRIFT, MOST_DRIFT + 1)).ravel()
    places = np.repeat(places, options)
    score = np.full(len(ranks), -np.inf)
    score[MOST_DRIFT] = 0.0
    previous = np.zeros(len(ranks), int)
    for first in range(options, len(ranks), options):
        own = slice(first, first + options)
        steps = ranks[own, None] - ranks[:first]
        unevenness = np.abs((places[first] - places[:first]) / np.maximum(steps, 1) - 1)
        allowed = (steps >= 1) & (unevenness <= np.where(steps == 1, LEEWAY, OPEN_LEEWAY))
        scores = np.where(allowed, score[:first] + 1 - steps * unevenness**2, -np.inf)
        previous[own] = scores.argmax(axis=1)
        score[own] = scores.max(axis=1)
    path = [len(ranks) - 1 - MOST_DRIFT]
    while path[-1] >= options:
        path.append(previous[path[-1]])
    chosen = np.array(path[::-1])
    return chosen // options, ranks[chosen].astype(int)
