"""Sweeps by Clarabel: a quick one, and a careful one for what that leaves unproved."""

from __future__ import annotations

from functools import partial

import numpy as np

from mocvx.arrays import Array
from mocvx.backends.clarabel import ClarabelWorkspace
from mocvx.backends.program import Answer, Program
from mocvx.certify.points import Points
from mocvx.certify.tasks import Tasks
from mocvx.solvers.sweep.family import Family
from mocvx.solvers.sweep.lanes import MARGIN, Families, Lane, Sweep
from mocvx.solvers.work import FINEST_ORDINARY_AIM, conic_nanoseconds
from mocvx.threads import WORTH_A_THREAD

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
        aims = self.context.judge.aims(tasks)
        lanes = []
        for family, rows in self._by_family(tasks).items():
            count = min(len(rows), 2 * (1 + len(rows) // (2 * TASKS_IN_A_LANE)))
            if len(rows) * conic_nanoseconds(family.matrix) < WORTH_A_THREAD:
                count = 1
            for lane in range(count):
                solve = partial(self._solve, self._workspace(family, lane), aims)
                lanes.append(Lane(family, np.array(rows[lane::count]), solve))
        return lanes

    def _by_family(self, tasks: Tasks) -> dict[Family, list[int]]:
        members: dict[Family, list[int]] = {}
        for rows in tasks.alike():
            family = self.families.for_task(tasks.take(rows[:1]), np.isfinite(tasks.limits[rows[0]]))
            members.setdefault(family, []).extend(rows)
        return members

    def _workspace(self, family: Family, lane: int) -> ClarabelWorkspace:
        """A new one, since a workspace keeps the scaling of its first cost, and loses digits on others."""
        model = self.context.model
        is_constrained = model.region.multiplier_size > model.size
        return ClarabelWorkspace(self.refines, MARGIN if is_constrained else 1.0)

    def _solve(self, workspace: ClarabelWorkspace, aims: Array, program: Program, row: int) -> Answer:
        tolerance = float(np.clip(aims[row] / MARGIN, *self.tolerances))
        return workspace.solve(program, tolerance, self.context.clock.remaining)


class QuickSweep(CarefulSweep):
    tolerances = QUICK_TOLERANCES
    refines = False

    def __init__(self, families: Families, work: float) -> None:
        super().__init__(families, work)
        self._kept: dict[tuple[Family, int], ClarabelWorkspace] = {}

    def _workspace(self, family: Family, lane: int) -> ClarabelWorkspace:
        return self._kept.setdefault((family, lane), super()._workspace(family, lane))

    def takes(self, tasks: Tasks, best: Points, unfinished: Array) -> Array:
        is_ordinary = self.context.judge.aims(tasks) >= FINEST_ORDINARY_AIM
        return super().takes(tasks, best, unfinished) & is_ordinary
