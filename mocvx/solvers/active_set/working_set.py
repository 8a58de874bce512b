"""The active-set method on a working set of coordinates, so that a step costs the support and not the size.

The other coordinates rest on their bounds and kinks. Those that then pull hardest join the set, and the
tasks are solved again, until none pulls.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mocvx.arrays import Array, dots
from mocvx.certify.points import Points
from mocvx.certify.proposals import Proposals
from mocvx.certify.tasks import Tasks
from mocvx.model.restriction import restricted
from mocvx.results.status import Status
from mocvx.solvers.active_set.method import LEAST_PULL, UNSETTLED, ActiveSet, Budget
from mocvx.solvers.protocol import Context

SMALLEST_MODEL = 10_000  # coordinates; with fewer, a step's passes over all of them cost little
FEWEST_ADDED = 2000
LARGEST_SHARE = 0.5  # of the coordinates: a larger set saves too little
MOST_ROUNDS = 12


@dataclass(frozen=True)
class WorkingSetSolver:
    context: Context
    method: ActiveSet
    budgets: Sequence[Budget]
    work: float = 10.0
    name = "an active-set method on a working set"
    reason = "the model is quadratic and large, and most coordinates may rest on a bound or a kink"

    def takes(self, tasks: Tasks, best: Points, unfinished: Array) -> Array:
        """A start that breaks a limit may have no way to it within the set."""
        outside = tasks.binding & (best.values > tasks.limits).any(axis=1)
        return unfinished & self.method.fits(tasks) & ~outside

    def propose(self, tasks: Tasks) -> Proposals:
        model, rows = self.context.model, self.method.rows
        found = Proposals.none(model, tasks.x, Status.STALLED, UNSETTLED)
        lengths = self.context.lengths(tasks)
        scales = self.context.scales(tasks, lengths)
        tasks = tasks.copy()
        multipliers = np.pad(tasks.guess, ((0, 0), (0, len(rows.signless) - model.count)))
        is_working = (rows.penalties.is_free(tasks.x) | (tasks.x != tasks.x[0])).any(axis=0)
        answers = None
        for _ in range(MOST_ROUNDS):
            residual = rows.residual(tasks.x, rows.smooth_gradients(tasks.x), multipliers).shortest
            shares = lengths / dots(multipliers[:, : model.count], scales)
            pulls = (np.abs(residual) * shares[:, None]).max(axis=0) * ~is_working
            pulling = np.flatnonzero(pulls > LEAST_PULL)
            if answers is not None and not len(pulling):
                found.x = found.witness = tasks.x
                found.weights = answers.weights
                found.multipliers[:, model.size :] = answers.multipliers[:, is_working.sum() :]
                found.settle(np.arange(len(tasks)))
                break
            room = max(FEWEST_ADDED, 2 * int(is_working.sum()))
            is_working[pulling[np.argsort(-pulls[pulling])[:room]]] = True
            if not 0 < is_working.mean() <= LARGEST_SHARE:
                break
            answers = self._solve_on(np.flatnonzero(is_working), tasks, scales, lengths)
            if not answers.settled.all():
                break
            tasks.x[:, is_working] = answers.x
            tasks.guess = answers.weights
            multipliers = rows.all_multipliers(answers.weights, answers.multipliers[:, is_working.sum() :])
        return found

    def _solve_on(self, columns: Array, tasks: Tasks, scales: Array, lengths: Array) -> Proposals:
        context = self.context
        method = ActiveSet(*restricted(context.model, self.method.rows.penalties, columns, tasks.x[0]))
        tasks = replace(tasks, x=tasks.x[:, columns], near=tasks.x[:, columns])
        aims = context.judge.aims(tasks)
        found = Proposals.none(method.model, tasks.x, Status.STALLED, UNSETTLED)
        for budget in self.budgets:
            rows = np.flatnonzero(~found.settled)
            if len(rows):
                some = tasks.take(rows)
                found.put(
                    rows, method.solve(some, scales[rows], lengths[rows], aims[rows], budget, context.clock)
                )
        return found
