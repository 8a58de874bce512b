"""Pushing out the ends, and breaking the ties that a zero weight leaves, by local steps."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.certify import searches
from mocvx.certify.points import Points
from mocvx.front.nonconvex.aim import Shots, aim
from mocvx.front.nonconvex.archive import Archive

FEW_STEPS = 30
MANY_STEPS = 300
# These are shares of the objectives' ranges.
SLACK = 1e-3  # what the others lend while one objective looks for a free gain
IGNORED = 1e-6  # a weight that is no better than 0
FREE_GAIN = 1e-5  # less may be left over from the slack
DUAL_LOSS = 1e-12  # what the others may fail to take back: the accuracy of the dual route
SOLVER_LOSS = 1e-9  # and of the others


def push_ends(archive: Archive, starts: Array, objectives: Array) -> None:
    """Minimize one objective from each start. Only the leader in each is followed all the way."""
    engine, model = archive.engine, archive.model
    references = np.where(np.eye(model.count)[objectives] > 0, model.values(starts), np.inf)
    shots = aim(engine, starts, references, archive.ranges, steps=FEW_STEPS)
    leaders = np.unique(np.where(np.isfinite(references), shots.values, np.inf).argmin(axis=0))
    leaders = leaders[~shots.arrived[leaders]]
    if len(leaders):
        shots.put(
            leaders, aim(engine, shots.x[leaders], references[leaders], archive.ranges, steps=MANY_STEPS)
        )
    endless = fell_without_end(archive, shots, objectives)
    endless |= searches.levels_off(model, shots.x, objectives, archive.pool[0], archive.length(archive.pool))
    if endless.any():
        archive.publish(np.zeros(0, int))
        raise searches.endless(
            model,
            np.unique(objectives[endless]),
            "So the front has no end there. Use limits= to keep to a part of it, or bound the variables.",
        )
    archive.collect(shots)


def fell_without_end(archive: Archive, shots: Shots, objectives: Array) -> Array:
    inside, length = archive.pool[0], archive.length(archive.pool)
    return searches.fell_without_end(archive.model, shots.x, objectives, archive.ranges, inside, length)


def polish_ends(archive: Archive) -> None:
    """Make the best point in each objective a minimizer of it, and leave no tie unbroken."""
    push_ends(archive, archive.points.x[archive.ends], np.arange(archive.model.count))
    break_ties(archive)


def break_ties(archive: Archive, rows: Array | None = None) -> None:
    """Check the points not checked before; by default, all of them."""
    points = archive.points if rows is None else archive.points.take(rows)
    points = points.take(np.array([x.tobytes() not in archive.untied for x in points.x], bool))
    x = without_ties(archive, points)
    archive.untied.update(row.tobytes() for row in points.x)
    archive.improve(x[(x != points.x).any(axis=1)])


def without_ties(archive: Archive, points: Points) -> Array:
    """Each point, or one that matches it and is better in an objective to which it gives no weight.

    That objective is minimized while the others lend some slack, and then they take the slack back.
    A weighted sum would not do here: on a concave stretch, it leads away from the point.
    """
    engine, ranges = archive.engine, archive.ranges
    x, values = points.x.copy(), points.values.copy()
    shares = points.weights * ranges
    ignored = shares <= IGNORED * shares.sum(axis=1, keepdims=True)
    allowed_loss = DUAL_LOSS if archive.is_precise else SOLVER_LOSS
    for i in np.flatnonzero(ignored.any(axis=0)):
        rows = np.flatnonzero(ignored[:, i])
        own = np.arange(len(ranges)) == i
        lent = np.where(own, 0.0, SLACK * ranges)
        eased = aim(engine, x[rows], values[rows] + lent, np.where(own, ranges, lent), steps=FEW_STEPS)
        back = aim(engine, eased.x, np.where(own, np.inf, values[rows]), ranges, steps=FEW_STEPS)
        gain = (values[rows] - back.values) / ranges
        free = (gain.min(axis=1) >= -allowed_loss) & (gain[:, i] > FREE_GAIN)
        x[rows[free]] = back.x[free]
        values[rows[free]] = back.values[free]
    return x
