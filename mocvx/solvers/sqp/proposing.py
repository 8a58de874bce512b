"""The method's two other uses: improving a point in every objective, and finding a feasible one."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, all_finite
from mocvx.certify.proposals import Proposals
from mocvx.clock import Clock
from mocvx.model.geometry import probes
from mocvx.model.model import Model
from mocvx.results.status import Status
from mocvx.solvers.sqp.linearization import widths_at
from mocvx.solvers.sqp.merit import Goals
from mocvx.solvers.sqp.method import minimize

NEARBY = 0.25  # of the length: each objective's gain is weighed by how much it changes this far away
STEPS_FOR_A_SAMPLE = 12  # another is drawn more cheaply than a slow one is followed
NO_STEP = "No step along the direction was acceptable."


def improve(model: Model, starts: Array, steps: int, tol: float, length: float, clock: Clock) -> Proposals:
    """Beat each feasible start by the widest margin that local steps can reach."""
    widths = widths_at(model, starts, length)
    scales = model.variation(starts, NEARBY * np.sqrt(model.size) * probes(model.size)[:, None] * widths)
    ends = minimize(
        model, starts, Goals(model.values(starts), np.where(scales > 0, scales, 1.0)), steps, length, clock
    )

    found = Proposals.none(model, ends.x, Status.ITERATION_LIMIT, f"Not converged after {steps} steps.")
    found.weights, found.multipliers = ends.weights, ends.multipliers
    found.criticality = ends.criticality
    found.iterations, found.evaluations = ends.steps, ends.steps + 1
    found.end(np.flatnonzero(ends.steps < steps), Status.STALLED, NO_STEP)
    if clock.expired:
        found.end(np.flatnonzero(~ends.arrived), Status.TIME_LIMIT, clock.reason)
    found.settle(np.flatnonzero(ends.criticality <= tol))
    return found


def restore(
    model: Model, x: Array, length: float, clock: Clock, steps: int = STEPS_FOR_A_SAMPLE
) -> tuple[Array, Array]:
    """A feasible point near each one, by Newton's method on the broken constraints; and which were found."""
    nowhere = np.full((len(x), model.count), np.inf)
    ends = minimize(model, x, Goals(nowhere, np.ones(nowhere.shape)), steps, length, clock)
    return ends.x, all_finite(ends.values)
