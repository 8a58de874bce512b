"""The splitting as a solver. It has no stopping rule of its own: it runs until the judge is satisfied."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import TINY, Array, dots, norms
from mocvx.certify.points import Points
from mocvx.certify.proposals import Proposals, SpectralDuals
from mocvx.certify.tasks import Tasks
from mocvx.model.spectral import Spectral
from mocvx.results.status import Status
from mocvx.solvers.protocol import Context, Solver
from mocvx.solvers.splitting.anderson import Anderson
from mocvx.solvers.splitting.method import Runs, Split, Splitting
from mocvx.solvers.work import SWEEP_WORK

UNSETTLED = "The splitting method did not converge."
LAP = 10  # steps between looks at the runs
FEWEST_LAPS = 100  # to which a large model, whose alternative is far dearer, adds some for each row
LAPS_FOR_EACH_ROW = 5
REBALANCE = 3.0  # a step that is off by less is not worth a restart
LEAST_SIZE = 1e-2  # of the length, for an x that is on its way to 0
FIRST_REVIEW = 1e-3  # the residual, as a share of the length, from which on the judge is asked
BATCH_ENTRIES = 20_000
STEP_NANOSECONDS = 200.0  # for each entry
USUAL_STEPS = 50


def offer(context: Context) -> list[Solver]:
    spectral = context.model.spectral
    return [] if spectral is None else [SplittingSolver(context, spectral)]


class SplittingSolver:
    name = "a splitting method with spectral proxes"
    reason = "the terms that are not separable depend only on a matrix's spectrum"
    work = SWEEP_WORK / 2

    def __init__(self, context: Context, spectral: Spectral) -> None:
        self.context = context
        self.spectral = spectral
        self.method = Splitting(context.model, spectral)

    def takes(self, tasks: Tasks, best: Points, unfinished: Array) -> Array:
        return unfinished & ~tasks.is_margin & (~tasks.has_limits | tasks.only_aims)

    def propose(self, tasks: Tasks) -> Proposals:
        size = self.context.model.size
        tasks.aim_by_weights(tasks.has_limits)
        count = min(len(tasks), max(2, -(-len(tasks) * size // BATCH_ENTRIES)))
        batches = [tasks.take(rows) for rows in np.array_split(np.arange(len(tasks)), count)]
        nanoseconds = len(tasks) * size * STEP_NANOSECONDS * USUAL_STEPS
        return Proposals.join(self.context.threads.map(self._solve, batches, nanoseconds))

    def _solve(self, tasks: Tasks) -> Proposals:
        context, method = self.context, self.method
        found = Proposals.none(context.model, tasks.x, Status.STALLED, UNSETTLED)
        lengths = context.lengths(tasks)
        steps = np.minimum(
            lengths**2 / dots(tasks.weights, context.scales(tasks, lengths)),
            method.longest_steps(tasks.weights),
        )
        runs = Runs(np.arange(len(tasks)), tasks.x.copy(), tasks.weights, steps)
        anderson = Anderson.empty(*runs.z.shape)
        review_at = FIRST_REVIEW * lengths
        least_error = np.full(len(tasks), np.inf)
        laps = FEWEST_LAPS + LAPS_FOR_EACH_ROW * self.spectral.largest_cone
        for laps_left in range(laps, -1, -1):
            for _ in range(LAP):
                split = method.split(runs)
                runs.z = anderson.next(runs.z, runs.z + split.y - split.x)
            split = method.split(runs)
            residuals = norms(split.y - split.x)
            is_last = not laps_left or context.clock.expired

            due = np.flatnonzero((residuals <= review_at[runs.task]) | is_last)
            if len(due):
                rows = runs.task[due]
                proposals = self._proposals(runs.take(due), Split(split.x[due], split.y[due]))
                errors = (
                    context.judge.assess(tasks.take(rows), proposals).error / context.judge.aims(tasks)[rows]
                )
                better = errors <= least_error[rows]
                found.put(rows[better], proposals.take(better))
                least_error[rows[better]] = errors[better]
                # The error is at best the square of the residual.
                review_at[rows] = residuals[due] / np.clip(np.sqrt(errors), 1.0, LAP)
            going = (least_error[runs.task] > 1) & (residuals > 0)
            if is_last or not going.any():
                break

            balanced = method.rebalanced(runs, split, LEAST_SIZE * lengths[runs.task])
            changed = np.abs(np.log(balanced.step / (runs.step + TINY))) > np.log(REBALANCE)
            runs.put(changed, balanced.take(changed))
            anderson.forget(changed)
            if not going.all():
                runs, anderson = runs.take(going), anderson.take(going)
        found.settle(np.flatnonzero(least_error <= 1))
        return found

    def _proposals(self, runs: Runs, split: Split) -> Proposals:
        model, penalties = self.context.model, self.spectral.penalties
        x = (split.y if penalties.bends or model.region.has_bounds else split.x).copy()
        for terms in self.spectral.matrices:
            x[:, terms.columns] = terms.symmetrized(x)
        found = Proposals.none(model, model.region.clip(x), Status.STALLED, UNSETTLED)
        found.weights = runs.weights.copy()
        found.witness = split.y
        for row, slopes in enumerate(self.method.duals(runs, split)):
            found.duals[row] = SpectralDuals(slopes)
        return found
