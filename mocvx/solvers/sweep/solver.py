"""The floor under every model: what a CVXPY loop asks of its solver, less the overhead, on every core."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from mocvx.arrays import Array, dots
from mocvx.backends.clarabel import ClarabelWorkspace
from mocvx.backends.highs import HighsWorkspace
from mocvx.backends.program import Answer, Claim
from mocvx.certify.feasibility import is_feasible
from mocvx.certify.points import Points
from mocvx.certify.proposals import Proposals
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import FEASIBLE
from mocvx.model.frame import Frame
from mocvx.results.status import Status
from mocvx.solvers.conic import FAILED
from mocvx.solvers.protocol import Context, Solver
from mocvx.solvers.scalarization import is_linear_program
from mocvx.solvers.sweep.family import Family
from mocvx.solvers.work import SWEEP_WORK, conic_nanoseconds, passes, simplex_nanoseconds

# The tasks are split into the same lanes however many cores there are, so the results are the same too.
SIMPLEX_LANES = 2
TASKS_IN_A_LANE = 12  # of Clarabel's: enough to repay setting up a workspace
MARGIN = 100  # the library's residuals are asked to be this much smaller than the judge's aim
QUICK_TOLERANCE = 1e-8  # about the best that Clarabel reaches without refining its linear solves
CAREFUL_TOLERANCES = (1e-12, 1e-10)

# The libraries' regularization and tolerances suit entries of order 1, and a step is spread over many.
SPREAD = 0.35

Workspace = ClarabelWorkspace | HighsWorkspace


def offer(context: Context) -> list[Solver]:
    model = context.model
    if not model.has_conic_form or model.spectral is not None:
        return []
    families = Families(context)
    if model.plq is not None and is_linear_program(model):
        return [SimplexSweep(context, families, passes(model, simplex_nanoseconds(model)))]
    return [
        ClarabelSweep(context, families, SWEEP_WORK, is_quick=True),
        ClarabelSweep(context, families, 1.1 * SWEEP_WORK, is_quick=False),
    ]


class Families:
    """Each is posed when first needed, and kept for as long as its scaling suits the tasks."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self._kept: dict[tuple[bytes, bytes], Family] = {}

    def for_task(self, task: Tasks, limited: Array) -> Family:
        used = limited | (task.weights[0] > 0)
        lengths = self.context.lengths(task)
        scales = self.context.scales(task, lengths)[0]
        lengths = lengths / self.context.model.size**SPREAD
        key = used.tobytes(), limited.tobytes()
        family = self._kept.get(key)
        if family is None or not family.suits(lengths[0], scales):
            frame = Frame(self.context.model, used, with_f=True) if family is None else family.frame
            family = self._kept[key] = Family(frame, limited, task.x[0], lengths[0], scales)
        return family


class Lane(NamedTuple):
    family: Family
    workspace: Workspace
    rows: Array


@dataclass
class _Sweep:
    context: Context
    families: Families
    work: float

    def takes(self, tasks: Tasks, best: Points, unfinished: Array) -> Array:
        curved = [not objective.quadratic.is_linear for objective in self.context.model.objectives]
        return unfinished & ~tasks.is_margin & ~np.isfinite(tasks.limits[:, curved]).any(axis=1)

    def propose(self, tasks: Tasks) -> Proposals:
        context = self.context
        found = Proposals.none(context.model, tasks.x, Status.SOLVER_ERROR, FAILED)
        lanes = self._lanes(tasks)
        nanoseconds = len(tasks) * conic_nanoseconds(lanes[0].family.matrix)
        context.threads.map(partial(self._run, tasks, found), lanes, nanoseconds)
        # No finishing step follows, and users expect constraints to hold to more digits than the judge does.
        rough = ~is_feasible(context.model, found.x, FEASIBLE / MARGIN)
        found.put(rough, Proposals.none(context.model, tasks.x[rough], Status.SOLVER_ERROR, FAILED))
        return found

    def _lanes(self, tasks: Tasks) -> list[Lane]:
        raise NotImplementedError

    def _run(self, tasks: Tasks, found: Proposals, lane: Lane) -> None:
        """Fill in the lane's rows of the proposals."""
        context, family = self.context, lane.family
        tasks = tasks.take(lane.rows)
        sizes = np.where(np.isnan(tasks.ranges), family.scales, tasks.ranges)
        shares = tasks.weights * family.scales / dots(tasks.weights, sizes)[:, None]
        tolerances = context.judge.aims(tasks) / MARGIN
        answers: dict[int, Answer] = {}
        try:
            for i in range(len(tasks)):
                if context.clock.expired:
                    break
                program = family.program(shares[i], tasks.limits[i])
                answers[i] = lane.workspace.solve(program, tolerances[i], context.clock.remaining)
        except KeyboardInterrupt:
            context.clock.interrupted = True
        for i, answer in answers.items():
            if answer.claim is Claim.UNBOUNDED:
                found.ray[lane.rows[i]] = answer.z[: context.model.size]
        solved = [i for i, answer in answers.items() if answer.claim is Claim.SOLVED]
        if solved:
            family.read(shares[solved], [answers[i] for i in solved], found, lane.rows[solved])


@dataclass
class ClarabelSweep(_Sweep):
    is_quick: bool
    name = "Clarabel, on one program that is updated"
    reason = "the model has no structure that a quicker solver uses"

    def takes(self, tasks: Tasks, best: Points, unfinished: Array) -> Array:
        within_reach = self.context.judge.aims(tasks) >= 10 * QUICK_TOLERANCE
        return super().takes(tasks, best, unfinished) & (within_reach | (not self.is_quick))

    def _lanes(self, tasks: Tasks) -> list[Lane]:
        tolerances = (QUICK_TOLERANCE / 10, QUICK_TOLERANCE) if self.is_quick else CAREFUL_TOLERANCES
        model = self.context.model
        is_constrained = model.region.multiplier_size > model.size
        margin = MARGIN if is_constrained else 1.0
        lanes = []
        for rows in tasks.alike():
            family = self.families.for_task(tasks.take(rows[:1]), np.isfinite(tasks.limits[rows[0]]))
            count = min(len(rows), 2 * (1 + len(rows) // (2 * TASKS_IN_A_LANE)))
            for first in range(count):
                workspace = ClarabelWorkspace(
                    tolerances, refines=not self.is_quick, feasibility_margin=margin
                )
                lanes.append(Lane(family, workspace, rows[first::count]))
        return lanes


@dataclass
class SimplexSweep(_Sweep):
    """Every objective has a row for its limit, so that any task can start from the last one's basis."""

    _workspaces: dict[Family, list[HighsWorkspace]] = field(default_factory=dict)
    name = "HiGHS's simplex method, from a neighbour's basis"
    reason = "the model is a linear program"

    def _lanes(self, tasks: Tasks) -> list[Lane]:
        family = self.families.for_task(tasks.take([0]), np.ones(self.context.model.count, bool))
        if family not in self._workspaces:
            self._workspaces = {family: [HighsWorkspace(family.limit_rows) for _ in range(SIMPLEX_LANES)]}
        shares = tasks.guess * family.scales
        order = np.argsort(shares[:, 0] / shares.sum(axis=1), kind="stable")
        parts = zip(self._workspaces[family], np.array_split(order, SIMPLEX_LANES), strict=True)
        return [Lane(family, workspace, rows) for workspace, rows in parts if len(rows)]
