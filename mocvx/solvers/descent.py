"""Tasks answered by the user's method: a weighted sum directly, and any other in all objectives at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import TINY, Array, all_finite
from mocvx.certify.judge import Judge
from mocvx.certify.points import Points
from mocvx.certify.proposals import Proposals
from mocvx.certify.tasks import Tasks
from mocvx.methods.stopping import ExpectedGain, Review, Stopping
from mocvx.results.status import Status
from mocvx.solvers.protocol import Context, DescentPolicy, Solver

PASSES_PER_STEP = 5  # the subproblem's dual takes a few, and the line search one
ROUND = 100  # steps, after which a run must have cut its expected gain by PROGRESS to be given more
PROGRESS = 2.0


def patience(context: Context) -> int:
    """The steps after which a direct solve is the better bet. Off the dual route, each is a solver call."""
    return (300 if context.route == "dual" else 100) + context.model.size // 10


def offer(context: Context) -> list[Solver]:
    if context.policy is DescentPolicy.ONLY:
        return [DescentSolver(context, context.max_iter, work=0.0, in_rounds=False)]
    if context.policy is DescentPolicy.FIRST:
        return [DescentSolver(context, min(patience(context), context.max_iter), work=0.0)]
    # Off the dual route, one step would cost as much as solving the task outright.
    if context.policy is DescentPolicy.NEVER or context.route != "dual":
        return []
    solvers: list[Solver] = []
    left = context.max_iter
    for budget in (10, 90, patience(context)):
        solvers.append(DescentSolver(context, min(budget, left), work=PASSES_PER_STEP * budget))
        left -= budget
        if left <= 0:
            break
    return solvers


def review_by(judge: Judge, tasks: Tasks) -> Review:
    """Lets a run go on for as long as the judge would turn it down."""

    def review(runs: Array, proposals: Proposals) -> Array:
        chosen = tasks.take(runs)
        return judge.assess(chosen, proposals).error / (judge.aims(chosen) + TINY)

    return review


@dataclass(frozen=True)
class DescentSolver:
    context: Context
    steps: int
    work: float
    in_rounds: bool = True

    def takes(self, tasks: Tasks, best: Points, unfinished: Array) -> Array:
        """It cannot hold a limit, nor start where an objective is infinite."""
        holds_limits = tasks.binding & tasks.has_limits
        return unfinished & ~holds_limits & ~tasks.is_margin & all_finite(best.values)

    def propose(self, tasks: Tasks) -> Proposals:
        found = Proposals.none(self.context.model, tasks.x, Status.STALLED, "")
        for rows in (np.flatnonzero(tasks.has_limits), np.flatnonzero(~tasks.has_limits)):
            if len(rows):
                found.put(rows, self._while_it_gains(tasks.take(rows)))
        return found

    def _while_it_gains(self, tasks: Tasks) -> Proposals:
        if not self.in_rounds:
            return self._descend(tasks, self.steps)
        found = self._descend(tasks, min(self.steps, ROUND))
        gaining = np.ones(len(tasks), bool)
        for _ in range(self.steps // ROUND - 1):
            rows = np.flatnonzero(gaining & (found.status == Status.ITERATION_LIMIT))
            if not len(rows):
                break
            tasks.start_from(found.x)
            further = self._descend(tasks.take(rows), ROUND)
            further.iterations += found.iterations[rows]
            further.evaluations += found.evaluations[rows]
            gaining[rows] = further.criticality < found.criticality[rows] / PROGRESS
            found.put(rows, further)
        return found

    def _descend(self, tasks: Tasks, steps: int) -> Proposals:
        context = self.context
        lengths = context.lengths(tasks)
        stopping = Stopping(
            measure=ExpectedGain(context.scales(tasks, lengths), lengths),
            tol=context.judge.aims(tasks),
            max_iter=steps,
            review=review_by(context.judge, tasks),
        )
        mix = None if tasks.has_limits.any() else tasks.weights
        return context.descend(tasks.x, stopping, mix=mix, guess=tasks.guess)
