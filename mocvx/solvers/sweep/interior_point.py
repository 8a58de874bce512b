"""Sweeps by Clarabel: a quick one, and a careful one for what that leaves unproved."""

from __future__ import annotations

from functools import partial

import numpy as np

from mocvx.arrays import Array
from mocvx.backends.clarabel import ClarabelWorkspace
from mocvx.backends.program import Answer, Program
from mocvx.certify.points import Points
from mocvx.certify.tasks import Tasks
from mocvx.solvers.sweep.lanes import MARGIN, Lane, Sweep
from mocvx.solvers.work import FINEST_ORDINARY_AIM

TASKS_IN_A_LANE = 12  # enough to repay setting up a workspace
# The tightest tolerance to ask for, and the loosest. Without refinement, Clarabel stalls sooner.
QUICK_TOLERANCES = (1e-9, 1e-8)
CAREFUL_TOLERANCES = (1e-12, 1e-10)


class CarefulSweep(Sweep):
    name = "Clarabel, on one program that is updated"
    reason = "the model has no structure that a quicker solver uses"
    tolerances = CAREFUL_TOLERANCES
    refines = True

    def lanes(self, tasks: Tasks) -> list[Lane]:
        model, aims = self.context.model, self.context.judge.aims(tasks)
        is_constrained = model.region.multiplier_size > model.size
        lanes = []
        for rows in tasks.alike():
            family = self.families.for_task(tasks.take(rows[:1]), np.isfinite(tasks.limits[rows[0]]))
            count = min(len(rows), 2 * (1 + len(rows) // (2 * TASKS_IN_A_LANE)))
            for first in range(count):
                workspace = ClarabelWorkspace(self.refines, MARGIN if is_constrained else 1.0)
                lanes.append(Lane(family, rows[first::count], partial(self._solve, workspace, aims)))
        return lanes

    def _solve(self, workspace: ClarabelWorkspace, aims: Array, program: Program, row: int) -> Answer:
        tolerance = float(np.clip(aims[row] / MARGIN, *self.tolerances))
        return workspace.solve(program, tolerance, self.context.clock.remaining)


class QuickSweep(CarefulSweep):
    tolerances = QUICK_TOLERANCES
    refines = False

    def takes(self, tasks: Tasks, best: Points, unfinished: Array) -> Array:
        is_ordinary = self.context.judge.aims(tasks) >= FINEST_ORDINARY_AIM
        return super().takes(tasks, best, unfinished) & is_ordinary
