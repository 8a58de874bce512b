"""The floor under every model: what a CVXPY loop asks of its solver, less the overhead, on every core.

The tasks are dealt into *lanes*, each with a workspace and a thread of its own. The lanes are the same
however many cores there are, so the results are the same too.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mocvx.arrays import Array
from mocvx.backends.program import Answer, Claim, Program
from mocvx.certify.feasibility import is_feasible
from mocvx.certify.points import Points
from mocvx.certify.proposals import Proposals
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import FEASIBLE
from mocvx.model.frame import Frame
from mocvx.results.status import Status
from mocvx.solvers.conic import FAILED
from mocvx.solvers.protocol import Context
from mocvx.solvers.sweep.family import Family
from mocvx.solvers.work import conic_nanoseconds

MARGIN = 100  # a library's residuals are asked to be this much smaller than the judge's tolerances
# The libraries' regularization suits entries of order 1, and a step is spread over many. So a family's length
# is divided by this power of the model's size.
SPREAD = 0.35


class Families:
    """Each is posed when first needed, and kept for as long as its scaling suits the tasks."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self._kept: dict[tuple[bytes, bytes], Family] = {}

    def for_task(self, task: Tasks, limited: Array) -> Family:
        # An objective with no auxiliaries can stay in the program at no cost, so that more tasks share one.
        is_plain = [
            o.g is None and o.tape is None and not o.quadratic.squares for o in self.context.model.objectives
        ]
        used = limited | (task.weights[0] > 0) | is_plain
        lengths = self.context.lengths(task)
        scales = self.context.scales(task, lengths)[0]
        length = lengths[0] / self.context.model.size**SPREAD
        key = used.tobytes(), limited.tobytes()
        family = self._kept.get(key)
        if family is None or not family.suits(length, scales):
            frame = Frame(self.context.model, used, with_f=True) if family is None else family.frame
            family = self._kept[key] = Family(frame, limited, task.x[0], length, scales)
        return family


class Lane(NamedTuple):
    family: Family
    rows: Array
    solve: Callable[[Program, int], Answer]  # the program of the task in this row


class Sweep(ABC):
    def __init__(self, families: Families, work: float) -> None:
        self.context = families.context
        self.families = families
        self.work = work

    @abstractmethod
    def lanes(self, tasks: Tasks) -> list[Lane]: ...

    def takes(self, tasks: Tasks, best: Points, unfinished: Array) -> Array:
        curved = [not objective.quadratic.is_linear for objective in self.context.model.objectives]
        return unfinished & ~tasks.is_margin & ~np.isfinite(tasks.limits[:, curved]).any(axis=1)

    def propose(self, tasks: Tasks) -> Proposals:
        context = self.context
        found = Proposals.none(context.model, tasks.x, Status.SOLVER_ERROR, FAILED)
        lanes = self.lanes(tasks)
        nanoseconds = len(tasks) * conic_nanoseconds(lanes[0].family.matrix)
        context.threads.map(partial(self._run, tasks, found), lanes, nanoseconds)
        # No finishing step follows, and users expect constraints to hold to more digits than the judge does.
        rough = ~is_feasible(context.model, found.x, FEASIBLE / MARGIN)
        found.put(rough, Proposals.none(context.model, tasks.x[rough], Status.SOLVER_ERROR, FAILED))
        return found

    def _run(self, tasks: Tasks, found: Proposals, lane: Lane) -> None:
        """Fill in the lane's rows of the proposals."""
        clock, family = self.context.clock, lane.family
        shares = family.shares(tasks)
        answers: dict[int, Answer] = {}
        try:
            for row in lane.rows:
                if clock.expired:
                    break
                answers[row] = lane.solve(family.program(shares[row], tasks.limits[row]), row)
        except KeyboardInterrupt:
            clock.interrupted = True
        for row, answer in answers.items():
            if answer.claim is Claim.UNBOUNDED:
                found.ray[row] = answer.z[: self.context.model.size]
        solved = [row for row, answer in answers.items() if answer.claim is Claim.SOLVED]
        if solved:
            family.read(shares[solved], [answers[row] for row in solved], found, np.array(solved))
