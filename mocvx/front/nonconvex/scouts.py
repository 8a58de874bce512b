"""Looking for parts of the front that no known point leads to. Evaluating is cheap, so many are screened."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, all_finite
from mocvx.front.nonconvex.archive import REAL_GAIN, Archive
from mocvx.front.nonconvex.crossing import cross, meets_the_constraints
from mocvx.front.nonconvex.ends import push_ends
from mocvx.front.sampling import farthest
from mocvx.solvers import sqp

# One batch of samples.
FEWEST_SAMPLES = 100
MOST_SAMPLES = 4000
MOST_ENTRIES = 400_000  # so that a model with many variables takes fewer

RUNS_PER_END = 8  # of the budget's runs, one in this many goes to each objective alone
FEWEST_PER_END = 2  # one could settle in the wrong valley with nothing to show it up
SHORTLIST = 8  # samples for each run: the very best alone tend to share a valley

RADIUS = 2  # lengths: how far a sample typically lands where there is no box, to see past the known points
JOLT_DECADES = 3  # below a full redraw, since the width of a valley is unknown
PROJECTED_EVERY = 4  # a projection costs far more than an evaluation, so only some samples get one


def seed(archive: Archive) -> None:
    """Descend from random starts and from the best of many more, in each objective alone and in all."""
    pool = archive.pool
    m = archive.model.count
    runs = archive.budget.runs
    samples = np.vstack([pool, archive.engine.starts.home, _variations(archive, pool)])
    x, values = _evaluated(archive, samples)

    # The ends come first: where an objective has none, descent in all of them might never stop.
    best = np.argsort(values, axis=0)[: max(FEWEST_PER_END, runs // RUNS_PER_END)]
    starts = np.vstack([x[best.ravel()], np.repeat(pool[: len(best)], m, axis=0)])
    push_ends(archive, starts, objectives=np.arange(len(starts)) % m)

    half = runs // 2
    promising = _most_promising(archive, values, half)
    starts, references = _evaluated(archive, np.vstack([pool[-half:], x[promising]]))
    archive.shoot(starts, references)


def scout(archive: Archive, resolution: float) -> bool:
    """Start runs all around the known points, and tell whether the front has changed.

    A new point within ``resolution`` of an old one, and dominating none, is no change.
    """
    rng = archive.rng
    known = archive.points
    half = archive.budget.runs // 2
    x, values = _evaluated(archive, _variations(archive, known.x))
    news = np.flatnonzero(_is_news(archive, values, known.values, resolution))
    hopeful = news[_most_promising(archive, values[news], half)]

    # A valley may be better at its bottom than any sample shows, so some starts are taken on trust.
    trusted = np.vstack([x[rng.integers(len(x), size=half)], archive.engine.starts.random(half, rng)])
    pairs = rng.integers(len(known), size=(2, len(trusted)))
    midpoints = known.values[pairs].mean(axis=0)

    archive.shoot(starts=np.vstack([x[hopeful], trusted]), references=np.vstack([values[hopeful], midpoints]))
    cross(archive)
    return bool(_is_news(archive, archive.points.values, known.values, resolution).any())


def _is_news(archive: Archive, values: Array, known: Array, resolution: float) -> Array:
    """Whether each row is nondominated, and beats a known point, passes an end, or is far from them all."""
    from scipy.spatial import KDTree

    news = archive.lead(values) >= 0
    rows = np.flatnonzero(news)
    places = values[rows] / archive.ranges
    known = known / archive.ranges
    beats = np.ones((len(rows), len(known)), bool)
    for new, old in zip(places.T, known.T, strict=True):
        beats &= new[:, None] < old - REAL_GAIN
    passes_end = (places < known.min(axis=0) - REAL_GAIN).any(axis=1)
    distances, _ = KDTree(known).query(places)
    news[rows] = beats.any(axis=1) | passes_end | (distances > resolution)
    return news


def _most_promising(archive: Archive, values: Array, count: int) -> Array:
    """Rows that lead the known points by most, or trail them by least, and lie far from each other."""
    rows = np.argsort(-archive.lead(values), kind="stable")[: SHORTLIST * count]
    if len(rows) <= count:
        return rows
    places = values[rows] / archive.ranges
    return rows[np.unique([0, *farthest(places, places[:1], count - 1)])]


def _evaluated(archive: Archive, x: Array) -> tuple[Array, Array]:
    """The points at which every objective is finite, and the values there."""
    with np.errstate(all="ignore"):
        values = archive.model.values(x)
    finite = all_finite(values)
    return x[finite], values[finite]


def _variations(archive: Archive, parents: Array) -> Array:
    """Feasible points made from the parents: mutations, and a fifth as many blends."""
    rng = archive.rng
    fifth = int(np.clip(MOST_ENTRIES // archive.model.size, FEWEST_SAMPLES, MOST_SAMPLES)) // 5
    mothers, fathers = parents[rng.integers(len(parents), size=(2, 5 * fifth))]
    mutations = _mutations(archive, mothers, archive.length(parents))
    blends = _blends(archive, mothers[:fifth], fathers[:fifth])
    engine = archive.engine
    if not engine.model.needs_sqp:
        return np.vstack([_feasible(archive, mutations), blends])
    model = archive.model
    x = np.vstack([mutations if model.rows.is_whole else _feasible(archive, mutations), blends])
    # Most of them would take a solve to make feasible, and with equations all would. A few get one.
    is_inside = (model.rows.values(x).constraints <= 0).all(axis=1)
    outside = rng.permutation(x[~is_inside])[: archive.budget.runs]
    restored, found = sqp.restore(model, outside, engine.starts.length, engine.clock)
    return np.vstack([x[is_inside], restored[found], engine.starts.home])


def _mutations(archive: Archive, x: Array, length: float) -> Array:
    """Three fifths of the points get one coordinate redrawn, a fifth a jolt, and a fifth are all redrawn."""
    rng = archive.rng
    count, n = x.shape
    fifth = count // 5
    drawn = _redrawn(archive, x, length)
    shares = np.zeros(x.shape)  # how far each coordinate moves towards its redrawn value
    shares[np.arange(3 * fifth), rng.integers(n, size=3 * fifth)] = 1.0
    shares[3 * fifth : 4 * fifth] = 10 ** rng.uniform(-JOLT_DECADES, 0, (fifth, 1))
    shares[4 * fifth :] = 1.0
    return archive.model.region.clip(x + shares * (drawn - x))


def _redrawn(archive: Archive, x: Array, length: float) -> Array:
    """Uniform in each coordinate that has both bounds; in the others, around x with a heavy tail."""
    rng = archive.rng
    region = archive.model.region
    count, n = x.shape
    radius = RADIUS * length / np.sqrt(n)
    drawn = x + radius * rng.standard_normal(x.shape) * rng.lognormal(size=(count, 1))
    boxed = np.isfinite(region.lower) & np.isfinite(region.upper)
    drawn[:, boxed] = rng.uniform(region.lower[boxed], region.upper[boxed], (count, boxed.sum()))
    return drawn


def _feasible(archive: Archive, x: Array) -> Array:
    """From points in the box, points that meet the other constraints too."""
    region = archive.model.region
    if archive.frugal:  # a projection is a solver call, so only those that need none are kept
        return x[meets_the_constraints(archive, x)]
    if len(region.equal) or region.gauges:
        return archive.engine.starts.admit(x[::PROJECTED_EVERY])
    return x


def _blends(archive: Archive, mothers: Array, fathers: Array) -> Array:
    """A point between each pair, feasible by convexity. Half of the fathers give way to random points."""
    rng = archive.rng
    half = len(mothers) // 2
    strangers = archive.pool[rng.integers(len(archive.pool), size=half)]
    fathers = np.vstack([strangers, fathers[half:]])
    shares = rng.uniform(size=(len(mothers), 1))
    return archive.model.region.clip(mothers + shares * (fathers - mothers))
