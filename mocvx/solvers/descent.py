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
from mocvx.model.model import Model
from mocvx.results.status import Status
from mocvx.solvers.protocol import Context, DescentPolicy, Solver
from mocvx.subproblem.routes import coupling_rows

PASSES_PER_STEP = 5  # the subproblem's dual takes a few, and the line search one
EVEN_ROWS = 6  # the dual's work grows as the cube of its rows, and with so many it is one pass more
FEW_STEPS = 10  # enough for a well-conditioned model
UNREVIEWED = 0.1  # of the aim: in so short a run, a step or two more cost less than asking the judge
MOST_FAILURES = 3  # after so many in a row the model is taken to be ill-conditioned, and runs get few steps


def patience(context: Context) -> int:
    """The most steps that descent gets where a direct solver stands behind it."""
    return (300 if context.route == "dual" else 100) + context.model.size // 10


def passes_per_step(model: Model) -> float:
    """On the dual route."""
    return PASSES_PER_STEP + (coupling_rows(model) / EVEN_ROWS) ** 3


def offer(context: Context) -> list[Solver]:
    if context.policy is DescentPolicy.ONLY:
        return [DescentSolver(context, context.max_iter, work=0.0)]
    if context.policy is DescentPolicy.FIRST:
        return [DescentSolver(context, min(patience(context), context.max_iter), work=0.0)]
    # Off the dual route, one step would cost as much as solving the task outright.
    # And a linear program has no curvature for the steps to use.
    if context.route != "dual" or context.model.is_linear_program:
        return []
    solvers: list[Solver] = []
    left = context.max_iter
    passes = passes_per_step(context.model)
    for budget in (FEW_STEPS, 9 * FEW_STEPS, patience(context)):
        solvers.append(DescentSolver(context, min(budget, left), work=passes * budget))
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


@dataclass
class DescentSolver:
    context: Context
    steps: int
    work: float
    failures: int = 0  # runs in a row that did not converge
    name = "descent by the paper's method"

    @property
    def reason(self) -> str:
        is_only = self.context.policy is DescentPolicy.ONLY
        return "no direct solver takes the model" if is_only else "a step needs only gradients and a prox"

    def takes(self, tasks: Tasks, best: Points, unfinished: Array) -> Array:
        """It cannot hold a limit, nor start where an objective is infinite."""
        holds_limits = tasks.binding & tasks.has_limits
        return unfinished & ~holds_limits & ~tasks.is_margin & all_finite(best.values)

    def propose(self, tasks: Tasks) -> Proposals:
        context = self.context
        found = Proposals.none(context.model, tasks.x, Status.STALLED, "")
        if context.route == "dual" or context.policy is DescentPolicy.ONLY:
            for rows in (np.flatnonzero(tasks.has_limits), np.flatnonzero(~tasks.has_limits)):
                if len(rows):
                    found.put(rows, self._descend(tasks.take(rows), self.steps))
            return found
        # A library solver gains nothing from a batch, and much from starting at the same run's last step.
        for row in range(len(tasks)):
            if context.clock.expired:
                break
            steps = self.steps if self.failures < MOST_FAILURES else min(self.steps, FEW_STEPS)
            found.put([row], self._descend(tasks.take([row]), steps))
            self.failures = 0 if found.settled[row] else self.failures + 1
        return found

    def _descend(self, tasks: Tasks, steps: int) -> Proposals:
        context = self.context
        lengths = context.lengths(tasks)
        is_reviewed = steps > FEW_STEPS or context.policy is not DescentPolicy.BY_WORK
        stopping = Stopping(
            measure=ExpectedGain(context.scales(tasks, lengths), lengths),
            tol=context.judge.aims(tasks) * (1.0 if is_reviewed else UNREVIEWED),
            max_iter=steps,
            review=review_by(context.judge, tasks) if is_reviewed else None,
            may_give_up=context.policy is not DescentPolicy.ONLY,
        )
        mix = None if tasks.has_limits.any() else tasks.weights
        return context.descend(tasks.x, stopping, mix=mix, guess=tasks.guess)
