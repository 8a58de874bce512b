"""Tasks answered by a conic solver. Its bound is believed only if our own oracles come close to it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mocvx.arrays import Array, norms
from mocvx.backends.checked import Checked
from mocvx.backends.program import Answer, Verdict
from mocvx.clock import Clock
from mocvx.direct.scalarized import Posed, Scalarizer
from mocvx.direct.tasks import SOLVED, Tasks, weighted
from mocvx.methods.points import Points
from mocvx.methods.stopping import Yardstick
from mocvx.model.model import Model
from mocvx.results.status import Status

FEASIBLE = 1e-9
FAILED = "No inner solver gave an answer that passed its check."
NEGLIGIBLE_WEIGHT = 1e-9  # what an interior-point method leaves on a limit that does not bind


def solve_conic(
    scalarizer: Scalarizer, tasks: Tasks, yardstick: Yardstick, tol: float, clock: Clock
) -> Points:
    model = scalarizer.model
    points = Points.unsolved(model, tasks.x, Status.TIME_LIMIT, "")
    points.values = model.values(tasks.x)
    solver = Checked("highs" if scalarizer.is_linear else "clarabel", clock)
    try:
        for row in range(len(tasks)):
            if not clock.expired:
                point = _solve_one(scalarizer, solver, tasks.take([row]), yardstick, tol)
                if not (clock.expired and point.status[0] is Status.SOLVER_ERROR):
                    points.put([row], point)
    except KeyboardInterrupt:
        clock.interrupted = True
    points.mark(points.having(Status.TIME_LIMIT), Status.TIME_LIMIT, clock.reason)
    return points


def _solve_one(
    scalarizer: Scalarizer, solver: Checked, task: Tasks, yardstick: Yardstick, tol: float
) -> Points:
    model, centre, scaled = scalarizer.model, task.x[0], yardstick
    weights = task.weights[0] * yardstick.ranges
    weights = weights / weights.sum() if weights.any() else weights
    failure = Points.unsolved(model, task.x, Status.SOLVER_ERROR, FAILED)
    failure.values = model.values(task.x)
    for _ in range(3):
        posed = scalarizer.pose(centre, weights, task.limits[0], scaled)
        answer = solver.solve_next(posed.program)
        if answer.verdict is Verdict.INFEASIBLE and not task.are_sums and weights.any():
            failure.mark(0, Status.INFEASIBLE, "The limits cannot be met.")
        if answer.verdict is Verdict.UNBOUNDED:
            failure.mark(0, Status.UNBOUNDED, "A feasible ray improves the objective without end.")
        if not (len(answer.z) and len(answer.y)):
            return failure
        point = _read(model, posed, answer, centre, weights, task.limits[0], scaled)
        size = max(float(norms(point.x[0])), yardstick.diameter)
        feasible = model.region.violation(point.x)[0] <= FEASIBLE * size
        if answer.verdict is Verdict.SOLVED and feasible and point.criticality[0] <= tol:
            return point
        # The answer is often good enough to centre and scale a better-posed attempt.
        moved = float(norms(point.x[0] - centre))
        centre = point.x[0]
        scaled = replace(yardstick, diameter=moved if moved > 10 * scaled.diameter else scaled.diameter / 10)
    # A logarithm is unbounded with no ray to show for it.
    far = size > 1e8 * max(float(norms(task.x[0])), yardstick.diameter)
    judged = task.weights[0] if weights.any() else 1 / yardstick.ranges
    gain = weighted(judged, failure.values[0] - point.values[0]) / (judged @ yardstick.ranges)
    if far and feasible and gain > 1 and (point.values <= task.limits).all():
        failure.mark(0, Status.UNBOUNDED, "The objective keeps improving as the point runs off to infinity.")
    return failure


def _read(
    model: Model,
    posed: Posed,
    answer: Answer,
    centre: Array,
    weights: Array,
    limits: Array,
    yardstick: Yardstick,
) -> Points:
    ranges, length = yardstick.ranges, yardstick.diameter
    duals = answer.y[: posed.frame.matrix.shape[0]]
    x = posed.frame.point(centre, answer.z, duals, length, answer.is_vertex)
    point = Points.unsolved(model, x[None], Status.OPTIMAL, SOLVED)
    point.values = model.values(point.x)
    pressure = np.zeros(model.count)
    for i, rows in posed.limit_rows.items():
        pressure[i] = answer.y[rows].sum()
    pressure[pressure < NEGLIGIBLE_WEIGHT] = 0.0
    # Weak duality, with the limits moved into the weights: no feasible point has a lower weighted sum.
    bound = posed.program.lower_bound(answer) + posed.constant + weighted(pressure, limits / ranges)
    in_units = (weights + pressure) / ranges
    if not in_units.any():
        return point
    excess = abs(weighted(in_units, point.values[0]) - bound)
    overshoot = (
        0.0 if not weights.any() else np.nanmax((point.values[0] - np.minimum(limits, 1e300)) / ranges)
    )
    point.weights[0], point.excess[0] = in_units / in_units.sum(), excess / in_units.sum()
    point.criticality[0] = max(excess / (in_units @ ranges), overshoot)
    point.multipliers[0] = posed.frame.multipliers(duals) / (length * in_units.sum())
    return point
