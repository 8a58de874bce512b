"""Two objectives whose efficient set is piecewise linear: its turning points, or even samples of it.

The path is a proposal like any other. The judge sees every point that is returned, the proof that neither
end has a tie, and, for an exact front, the point half-way along every segment. On a segment the duality gap
is a quadratic that is nowhere negative, so its ends and its middle bound it throughout.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mocvx.arrays import EPS, TINY, Array, norms
from mocvx.certify.points import Halt, Points
from mocvx.certify.proposals import Proposals
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import TIE
from mocvx.engine.engine import Engine
from mocvx.engine.workers import chunk_size
from mocvx.front.approximation import Approximation
from mocvx.front.convex.remote import reach_the_ends
from mocvx.front.convex.spread import spread
from mocvx.results.status import Status
from mocvx.solvers.path import Path, PathLost, estimated_nanoseconds, trace, why_no_path
from mocvx.solvers.protocol import DescentPolicy
from mocvx.solvers.work import front_nanoseconds, pass_nanoseconds

Result = TypeVar("Result")

PASSES_TO_JUDGE = 3
PATIENCE = 3.0  # times the work of solving for each point: a path that costs more is given up
FEWEST_SAMPLES = 16  # on each segment, to measure its length
POINTS_INSTEAD = 50  # of an exact front that could not be traced
NOT_EXACT = "The exact front could not be traced, since {}. These points are spread along it instead."


def prefers_path(engine: Engine, count: int) -> bool:
    """Whether tracing the whole path is expected to cost less than solving for so many points."""
    if engine.context.policy is not DescentPolicy.BY_WORK or why_no_path(engine.model):
        return False
    if engine.model.is_linear_program:  # HiGHS pivots far faster, and most of an LP's pivots go nowhere
        return False
    return estimated_nanoseconds(engine.model) < _by_points(engine, count)


def sample_path(approximation: Approximation, count: int) -> bool:
    """Make the points even samples of the path, if that is the cheaper way and the judge agrees."""
    engine = approximation.engine
    if not prefers_path(engine, count):
        return False
    try:
        path = _traced(engine, PATIENCE * _by_points(engine, count))
        _adopt(approximation, path, _even_positions(path, _part(approximation, path), count))
    except PathLost:
        return False
    return True


def exact_front(approximation: Approximation, count: int | None) -> float:
    """Make the points the turning points, and ``count`` even ones besides. Returns the gap."""
    try:
        path = _traced(approximation.engine, np.inf)
        first, last = part = _part(approximation, path)
        positions = np.union1d(part, np.arange(np.ceil(first), last))
        if count is not None:
            positions = np.union1d(positions, _even_positions(path, part, count))
        _adopt(approximation, path, positions, is_exact=True)
    except PathLost as reason:
        # The usual means tell a model that has no front, or a front of one point, from a failure.
        gap, passed = reach_the_ends(approximation)
        if gap is None:
            spread(approximation, count or POINTS_INSTEAD, passed)
            raise Halt(Status.STALLED, NOT_EXACT.format(reason)) from None
        return gap
    return 0.0


def _by_points(engine: Engine, count: int) -> float:
    return front_nanoseconds(engine.model, engine.route.name, count)


def _traced(engine: Engine, nanoseconds: float) -> Path:
    path = trace(engine.model, engine.clock, nanoseconds)
    if not len(path):
        raise PathLost("it has no extent")
    return path


def _part(approximation: Approximation, path: Path) -> tuple[float, float]:
    """The first and the last position within the limits. Along the path, L rises and Q falls."""
    part = [0.0, float(len(path))]
    if not approximation.is_limited:
        return part[0], part[1]
    from scipy.optimize import brentq

    def excess(position: float, i: int) -> float:
        return float(
            approximation.engine.model.values(path.at(np.array([position])).x)[0, i] - approximation.limits[i]
        )

    for side, i in enumerate((path.conditions.curved, path.conditions.linear)):
        if excess(part[side], i) > 0:
            if excess(part[1 - side], i) >= 0:
                raise PathLost("the limits leave it no extent")
            part[side] = brentq(excess, *part, args=(i,), xtol=TINY, rtol=4 * EPS, disp=False)
    if part[0] >= part[1]:
        raise PathLost("the limits leave it no extent")
    return part[0], part[1]


def _even_positions(path: Path, part: tuple[float, float], count: int) -> Array:
    """By arc length, in units of the ranges. On a segment, L is linear and so is Q's slope."""
    first, last = part
    corners = np.union1d(part, np.arange(np.ceil(first), last))
    samples = max(FEWEST_SAMPLES, FEWEST_SAMPLES * count // (len(corners) - 1))
    grid = np.interp(np.arange((len(corners) - 1) * samples + 1) / samples, np.arange(len(corners)), corners)
    segments = np.repeat(corners[:-1].astype(int), samples)
    shares = (grid[:-1] + grid[1:]) / 2 - segments
    rises = path.rises[segments] * np.diff(grid)
    falls = rises * (path.slopes[0, segments] + shares * (path.slopes[1] - path.slopes[0])[segments])
    lengths = np.append(0.0, np.cumsum(np.hypot(rises / rises.sum(), falls / falls.sum())))
    return np.interp(np.linspace(0, lengths[-1], count), lengths, grid)


def _adopt(approximation: Approximation, path: Path, positions: Array, is_exact: bool = False) -> None:
    """Take the points at these positions, the first and the last as ends. Raises ``PathLost``."""
    engine = approximation.engine
    ends, is_cut = path.ends(), positions[[0, -1]] != [0, len(path)]
    if is_cut.any():
        ends.put(is_cut, path.at(positions[[0, -1]][is_cut]))
    sizes = np.abs(np.diff(engine.model.values(ends.x), axis=0))[0]
    diameter = float(norms(np.diff(ends.x, axis=0)[0] / engine.model.geometry.metric))

    def judged(proposals: Proposals) -> Points:
        tasks = Tasks.sums(proposals.x, proposals.weights).measured(sizes, diameter)
        points = engine.judge.assess(tasks, proposals)
        if not points.converged.all():
            raise PathLost("rounding kept one of its points from being proved efficient")
        return points

    # Just inside an end, both objectives have weight. That bound leaves the end no tie.
    levels = np.append(0.0, np.cumsum(path.rises))
    least, most = np.interp(positions[[0, -1]], np.arange(len(levels)), levels)
    inside = np.array(
        [positions[0], np.interp(most - (most - least) * TIE / 10, levels, np.arange(len(levels)))]
    )
    outer = judged(Proposals.join([ends, path.at(inside)]))
    first, last, proofs = outer.take([0]), outer.take([1]), outer.take([2, 3])
    untied = engine.judge.rules_out_ties(outer.take([0, 1]), proofs, ends.weights == 0, sizes)
    if not (untied.all() and (proofs.weights > 0).all() and engine.judge.tells_apart(first, last)):
        raise PathLost("its ends could not be proved")
    inner = _in_parts(engine, lambda part: judged(path.at(part)), positions[1:-1])
    points = Points.join([first, *inner, last])

    def values_halfway(segments: Array) -> Array:
        halfway = path.at((positions[segments] + positions[segments + 1]) / 2)
        halfway.x = (points.x[segments] + points.x[segments + 1]) / 2
        return judged(halfway).values

    midpoints = _in_parts(engine, values_halfway, np.arange(len(points) - 1)) if is_exact else []
    approximation.sizes, approximation.diameter = sizes, diameter
    approximation.keep_cuts_within_limits(
        outer.take([0, 1]), np.eye(2)[[path.conditions.linear, path.conditions.curved]]
    )
    approximation.points = approximation.with_cuts_kept(points)
    if is_exact:
        in_order = 1 if points.values[0, 0] < points.values[-1, 0] else -1
        approximation.midpoints = np.vstack(midpoints)[::in_order]
    approximation.log.progress(len(points), len(points))


def _in_parts(engine: Engine, work: Callable[[Array], Result], items: Array) -> list[Result]:
    """Of bounded memory, on every core."""

    def unless_interrupted(part: Array) -> Result:
        if engine.clock.interrupted:
            raise PathLost("it was interrupted")
        return work(part)

    room = chunk_size(engine.model)
    parts = [items[first : first + room] for first in range(0, len(items), room)]
    nanoseconds = len(items) * PASSES_TO_JUDGE * pass_nanoseconds(engine.model)
    return engine.context.threads.map(unless_interrupted, parts, nanoseconds)
