"""Pushing out the ends, and breaking the ties that a zero weight leaves."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, norms
from mocvx.front.nonconvex.aim import LONGEST, Shots, aim
from mocvx.front.nonconvex.archive import Archive
from mocvx.front.survey import Halt
from mocvx.methods.points import Points
from mocvx.results.status import Status

BOTTOMLESS = 1e100  # times its range: an objective this low is on its way to overflow
SLACK = 1e-3  # of a range: what the others lend while one objective looks for a free gain
IGNORED = 1e-6  # a weight, in units of the ranges, that is no better than 0


def push_ends(archive: Archive, starts: Array, objectives: Array) -> None:
    """Minimize one objective from each start. Only the leader in each is followed all the way."""
    engine, model = archive.engine, archive.engine.model
    references = np.where(np.eye(model.count)[objectives] > 0, model.values(starts), np.inf)
    shots = aim(engine, starts, references, archive.ranges, steps=30)
    rows = np.unique(np.where(np.isfinite(references), shots.values, np.inf).argmin(axis=0))
    if len(rows := rows[~shots.arrived[rows]]):
        shots.put(rows, aim(engine, shots.x[rows], references[rows], archive.ranges, steps=300))
    endless = fell_without_end(archive, shots, objectives) | _levels_off(archive, shots, objectives)
    if len(lost := np.unique(objectives[endless])):
        archive.publish(np.zeros(0, int))
        names = " and ".join(repr(model.legend.names[i]) for i in lost)
        raise Halt(
            Status.UNBOUNDED,
            f"Objective {names} kept improving without end, so the front has no end there. "
            "Bound the variables, or add a constraint that caps the objective.",
        )
    archive.collect(shots)


def fell_without_end(archive: Archive, shots: Shots, objectives: Array) -> Array:
    """Whether each run went out of sight, or fell into a pole such as the logarithm's.

    Next to a pole, each thousandfold step closer gains as much as the last.
    """
    model, length, pole = archive.engine.model, archive.length(archive.pool), shots.x
    for mark in (0.0, model.region.lower, model.region.upper):  # a run stops just short of its pole
        pole = np.where(np.abs(shots.x - mark) <= 1e-6 * length, mark, pole)
    with np.errstate(all="ignore"):
        path = [shots.x, *(pole + share * (archive.pool[0] - pole) for share in (1e-6, 1e-9, 1e-12, 0.0))]
        last, far, near, nearest, at_pole = (
            model.values(x)[np.arange(len(x)), objectives] / archive.ranges[objectives] for x in path
        )
        steady = (far - near > 1e-6) & (near - nearest > 0.95 * (far - near)) & ~np.isfinite(at_pole)
        return steady | (last < -BOTTOMLESS) | (norms(shots.x) > LONGEST / 10 * length)


def _levels_off(archive: Archive, shots: Shots, objectives: Array) -> Array:
    """Whether each run leads, from far out, and is better still farther out: its best is never reached."""
    model, rows = archive.engine.model, np.arange(len(shots))
    heights = shots.values[rows, objectives]
    far = (norms(shots.x) > 1e4 * archive.length(archive.pool)) & (
        heights <= shots.values.min(axis=0)[objectives]
    )
    with np.errstate(all="ignore"):
        beyond = model.region.clip(archive.pool[0] + 1e3 * (shots.x - archive.pool[0]))
        feasible = (model.region.violation(beyond) <= 1e-9 * norms(beyond)) & (not model.region.ungauged)
        return far & feasible & (model.values(beyond)[rows, objectives] < heights)


def polish_ends(archive: Archive) -> None:
    """Make the best point in each objective a minimizer of it, and leave no tie unbroken."""
    push_ends(archive, archive.points.x[archive.ends], np.arange(archive.engine.model.count))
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
    """
    engine, ranges, x, values = archive.engine, archive.ranges, points.x.copy(), points.values.copy()
    shares = points.weights * ranges
    ignored = shares <= IGNORED * shares.sum(axis=1, keepdims=True)
    for i in np.flatnonzero(ignored.any(axis=0)):
        rows, own = np.flatnonzero(ignored[:, i]), np.arange(len(ranges)) == i
        lent = np.where(own, 0.0, SLACK * ranges)
        eased = aim(engine, x[rows], values[rows] + lent, np.where(own, ranges, lent), steps=30)
        back = aim(engine, eased.x, np.where(own, np.inf, values[rows]), ranges, steps=30)
        gain = (values[rows] - back.values) / ranges
        free = (gain.min(axis=1) >= -(1e-9 if archive.frugal else 1e-12)) & (gain[:, i] > 1e-5)
        x[rows[free]], values[rows[free]] = back.x[free], back.values[free]
    return x
