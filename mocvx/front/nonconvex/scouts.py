"""Looking for parts of the front that no known point leads to. Evaluating is cheap, so many are screened."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, all_finite, norms
from mocvx.front.convex.fill import farthest
from mocvx.front.nonconvex.archive import Archive
from mocvx.front.nonconvex.ends import push_ends

MOST_SAMPLES = 4000
MOST_ENTRIES = 400_000  # in one batch of samples


def seed(archive: Archive) -> None:
    """Descend from random starts and from the best of many more, in all objectives and in each alone."""
    engine, m, runs = archive.engine, archive.engine.model.count, _runs(archive)
    x = np.vstack([archive.pool, engine.starts.anchor, _variations(archive, archive.pool)])
    x, values = _evaluated(archive, x)
    best = np.argsort(values, axis=0)[: max(2, runs // 8)]
    # The ends come first: where an objective has none, descent in all of them might never stop.
    starts = np.vstack([x[best.ravel()], np.repeat(archive.pool[: len(best)], m, axis=0)])
    push_ends(archive, starts, np.arange(len(starts)) % m)
    starts = np.vstack([archive.pool[-runs // 2 :], x[_most_promising(archive, values, runs // 2)]])
    archive.shoot(*_evaluated(archive, starts))


def scout(archive: Archive, resolution: float) -> bool:
    """Start runs all around the known points, and tell whether the front has changed.

    A new point within ``resolution`` of an old one, and dominating none, is no change.
    """
    engine, rng, runs, known = archive.engine, archive.rng, _runs(archive), archive.points
    x, values = _evaluated(archive, _variations(archive, known.x))
    news = np.flatnonzero(_is_news(archive, values, known.values, resolution))
    hopeful = news[_most_promising(archive, values[news], runs // 2)]
    # A valley may be better at its bottom than any sample shows, so some starts are taken on trust.
    trusted = np.vstack([x[rng.integers(len(x), size=runs // 2)], engine.starts.random(runs // 2, rng)])
    places = known.values[rng.integers(len(known), size=(2, len(trusted)))].mean(axis=0)
    archive.shoot(np.vstack([x[hopeful], trusted]), np.vstack([values[hopeful], places]))
    return bool(_is_news(archive, archive.points.values, known.values, resolution).any())


def _runs(archive: Archive) -> int:
    return 8 if archive.frugal else 64


def _is_news(archive: Archive, values: Array, known: Array, resolution: float) -> Array:
    from scipy.spatial import KDTree

    places, known = values / archive.ranges, known / archive.ranges
    news = archive.lead(values) >= 0
    rows = np.flatnonzero(news)
    beats = np.ones((len(rows), len(known)), bool)
    for new, old in zip(places[rows].T, known.T, strict=True):
        beats &= new[:, None] < old - 1e-6
    beyond = (places[rows] < known.min(axis=0) - 1e-6).any(axis=1)
    news[rows] = beats.any(axis=1) | beyond | (KDTree(known).query(places[rows])[0] > resolution)
    return news


def _most_promising(archive: Archive, values: Array, count: int) -> Array:
    """Rows that lead the known points by most, or trail them by least, and lie far from each other."""
    rows = np.argsort(-archive.lead(values), kind="stable")[: 8 * count]
    if len(rows) <= count:
        return rows
    places = values[rows] / archive.ranges
    return rows[np.unique([0, *farthest(places, places[:1], count - 1)])]


def _evaluated(archive: Archive, x: Array) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        values = archive.engine.model.values(x)
    finite = all_finite(values)
    return x[finite], values[finite]


def _variations(archive: Archive, parents: Array) -> Array:
    """Feasible points made from the parents: blended, jolted, redrawn, or with one coordinate redrawn."""
    engine, rng, region = archive.engine, archive.rng, archive.engine.model.region
    n = engine.model.size
    count = int(np.clip(MOST_ENTRIES // n, 100, MOST_SAMPLES)) // 5
    mothers, fathers = parents[rng.integers(len(parents), size=(2, 5 * count))]
    boxed = np.isfinite(region.lower) & np.isfinite(region.upper)
    radius = 2 * archive.length(parents) / np.sqrt(n)
    drawn = mothers + radius * rng.standard_normal(mothers.shape) * rng.lognormal(size=(len(mothers), 1))
    drawn[:, boxed] = rng.uniform(region.lower[boxed], region.upper[boxed], (len(drawn), boxed.sum()))
    shares = np.zeros(mothers.shape)
    shares[np.arange(3 * count), rng.integers(n, size=3 * count)] = 1.0
    shares[3 * count : 4 * count] = 10 ** rng.uniform(-3, 0, (count, 1))
    shares[4 * count :] = 1.0
    wild = region.clip(mothers + shares * (drawn - mothers))
    if archive.frugal:  # a projection is a solver call, so only those that need none are kept
        wild = wild[(region.violation(wild) <= 1e-12 * norms(wild)) & (not region.ungauged)]
    elif len(region.equal) or region.gauges:
        wild = engine.starts.admit(wild[::4])
    fathers[: count // 2] = archive.pool[rng.integers(len(archive.pool), size=count // 2)]
    blends = mothers[:count] + rng.uniform(size=(count, 1)) * (fathers - mothers)[:count]
    return np.vstack([wild, region.clip(blends)])
