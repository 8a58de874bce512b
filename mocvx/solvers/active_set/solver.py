"""The active-set method as a row of solvers, each with a larger budget than the last."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.points import Points
from mocvx.certify.proposals import Proposals
from mocvx.certify.tasks import Tasks
from mocvx.model.model import Model
from mocvx.solvers.active_set.method import ActiveSet, Budget
from mocvx.solvers.active_set.working_set import SMALLEST_MODEL, WorkingSetSolver
from mocvx.solvers.protocol import Context, Solver
from mocvx.solvers.work import LIBRARY_WORK, pass_nanoseconds

QUADRATIC_BUDGETS = (
    Budget(steps=14, largest_face=300, careful=False),
    Budget(steps=40, largest_face=60, careful=True),
    Budget(steps=25, largest_face=600, careful=False),
    Budget(steps=300, largest_face=300, careful=True),
    Budget(steps=25, largest_face=4000, careful=False),
    Budget(steps=1000, largest_face=600, careful=True),
)
# Off a quadratic only careful steps are safe.
SMOOTH_BUDGETS = (
    Budget(steps=100, largest_face=200, careful=True),
    Budget(steps=300, largest_face=600, careful=True),
)
POLISH = Budget(steps=20, largest_face=4000, careful=True)
EVEN_FACE = 400  # on a face of this size, Newton's step costs about as much as a pass over the data
EVEN_ROWS = 20  # and so it does with this many rows, each of which also takes steps to settle
PASSES_FOR_A_HESSIAN = 3  # off a quadratic, each step makes one anew
FACE_NANOSECONDS = 0.05  # times the cube of a face's size
NEAR_A_MARK = 1e-7  # of its largest entry: how far an interior-point answer stays from a bound that binds


def offer(context: Context) -> list[Solver]:
    model = context.model
    method = ActiveSet.of(model) if context.route == "dual" else None
    if method is None:
        return []
    solvers: list[Solver] = [
        ActiveSetSolver(context, method, budget, budget.steps * _passes_in_a_step(model, method, budget))
        for budget in (QUADRATIC_BUDGETS if model.is_quadratic.all() else SMOOTH_BUDGETS)
        if method.has_marks or method.faces.rank < np.inf or budget.largest_face >= model.size
    ]
    if model.is_quadratic.all() and model.size >= SMALLEST_MODEL:
        solvers.append(WorkingSetSolver(context, method, QUADRATIC_BUDGETS))
    return [*solvers, Polisher(context, method, POLISH, work=1.5 * LIBRARY_WORK)]


def _passes_in_a_step(model: Model, method: ActiveSet, budget: Budget) -> float:
    """A face is factorized as a dense matrix. Without a bound or a kink, it holds every coordinate."""
    passes = 1 + (budget.largest_face / EVEN_FACE) ** 2 + (len(method.rows.signless) / EVEN_ROWS) ** 2
    if not model.is_quadratic.all():
        passes += PASSES_FOR_A_HESSIAN
    if (budget.largest_face <= EVEN_FACE and method.has_marks) or method.faces.rank < np.inf:
        return passes
    return max(passes, FACE_NANOSECONDS * min(budget.largest_face, model.size) ** 3 / pass_nanoseconds(model))


@dataclass(frozen=True)
class ActiveSetSolver:
    context: Context
    method: ActiveSet
    budget: Budget
    work: float
    name = "a batched active-set method"
    reason = "the Hessians are known, and the rest is separable or has few rows"

    def takes(self, tasks: Tasks, best: Points, unfinished: Array) -> Array:
        """Careful steps cannot find their way to limits that the start breaks, if there is one."""
        outside = tasks.binding & (best.values > tasks.limits).any(axis=1)
        return unfinished & self.method.fits(tasks) & ~(outside & self.budget.careful)

    def propose(self, tasks: Tasks) -> Proposals:
        context = self.context
        lengths = context.lengths(tasks)
        scales = context.scales(tasks, lengths)
        return self.method.solve(
            tasks, scales, lengths, context.judge.aims(tasks), self.budget, context.clock
        )


class Polisher(ActiveSetSolver):
    """Puts an interior-point answer on its bounds and kinks, and solves there, so that zeros are exact."""

    def takes(self, tasks: Tasks, best: Points, unfinished: Array) -> Array:
        is_off_face = ~best.on_face & self.method.has_marks
        return (is_off_face | (best.settled & ~best.converged)) & self.method.fits(tasks)

    def propose(self, tasks: Tasks) -> Proposals:
        tasks.start_from(self.method.rows.snapped(tasks.near, NEAR_A_MARK))
        return super().propose(tasks)
