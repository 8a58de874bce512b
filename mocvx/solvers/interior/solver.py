"""The interior-point method as a solver: which tasks it takes, at what cost, and its answers as proposals."""

from __future__ import annotations

import math

import numpy as np

from mocvx.arrays import Array, dots
from mocvx.certify.points import Points
from mocvx.certify.proposals import Proposals, RowDuals
from mocvx.certify.tasks import Tasks
from mocvx.model.plq import PLQ
from mocvx.results.status import Status
from mocvx.solvers.interior import systems
from mocvx.solvers.interior.iterates import Iterates
from mocvx.solvers.interior.limits import Limits
from mocvx.solvers.interior.method import InteriorPoint
from mocvx.solvers.interior.sides import Sides
from mocvx.solvers.protocol import Context, Solver
from mocvx.solvers.work import library_nanoseconds, passes

STALLED = "The interior-point method stalled."
USUAL_STEPS = 15
SIDE_NANOSECONDS = 50.0  # for one side of one point, in one step
CALL_NANOSECONDS = 20_000.0  # for one point in one step, whatever its size
BATCH_ENTRIES = 100_000  # sides and unknowns in one batch, so that its arrays stay in the cache
MOST_MATRIX_ENTRIES = 4_000_000
GOAL = 1e-10  # the last digits cost a step or two, and bring the answer close enough to snap onto its face
WORTH_JUDGING = 1e-3  # an iterate with a larger error would only mislead the next solver
LEAST_GUESS = 1e-3  # of the other weights, for a limited objective's
ON_THE_MARK = 1e-9  # of a typical entry's move


def offer(context: Context) -> list[Solver]:
    """Only where its dense or banded matrix is likely to beat a library's sparse one."""
    model = context.model
    # Its matrix holds the Hessians, which would lose the digits of an ill-conditioned least-squares term.
    if model.extended_plq is None or any(objective.quadratic.needs_factors for objective in model.objectives):
        return []
    solver = InteriorSolver(context, model.extended_plq)
    return [solver] if solver.nanoseconds < library_nanoseconds(model) else []


class InteriorSolver:
    name = "a batched interior-point method"

    def __init__(self, context: Context, plq: PLQ) -> None:
        self.context = context
        self.plq = plq
        model = context.model
        self.quadratics = [objective.solvable_quadratic for objective in model.objectives]
        self._structures: dict[bytes, tuple[Sides, systems.System]] = {}
        sides, system = self._structure(np.ones(model.count, bool))
        self.reason = (
            f"every term is quadratic or a sum over rows, and the Newton matrices are {system.shape}"
        )
        self.nanoseconds = task_nanoseconds(sides, system)
        self.work = passes(model, self.nanoseconds)

    def takes(self, tasks: Tasks, best: Points, unfinished: Array) -> Array:
        return unfinished & (self._can_hold(tasks) | (tasks.only_aims & ~tasks.is_margin))

    def _can_hold(self, tasks: Tasks) -> Array:
        """A margin; or one limit, on a piecewise-linear objective outside the sum."""
        limited = np.isfinite(tasks.limits)
        may_be_limited = self.context.model.is_piecewise_linear & (tasks.weights == 0)
        holds_one = (limited.sum(axis=1) <= 1) & (may_be_limited | ~limited).all(axis=1)
        return np.where(tasks.is_margin, limited.any(axis=1), holds_one)

    def propose(self, tasks: Tasks) -> Proposals:
        tasks.aim_by_weights(~self._can_hold(tasks))
        batches = []
        for rows in tasks.alike():
            sides, system = self._structure(tasks.used[rows[0]])
            fit_the_cache = BATCH_ENTRIES // (len(sides.ends) + self.plq.width)
            room = max(1, min(fit_the_cache, MOST_MATRIX_ENTRIES // system.size))
            batches += np.array_split(rows, math.ceil(len(rows) / room))
        jobs = [tasks.take(rows) for rows in batches]
        answers = self.context.threads.map(self._solve, jobs, len(tasks) * self.nanoseconds)
        return Proposals.join(answers).take(np.argsort(np.concatenate(batches)))

    def _structure(self, used: Array) -> tuple[Sides, systems.System]:
        if used.tobytes() not in self._structures:
            sides = Sides(self.plq, self.quadratics, used)
            worthwhile = library_nanoseconds(self.context.model) / USUAL_STEPS
            system = systems.cheapest(sides.matrix, self.quadratics, worthwhile)
            self._structures[used.tobytes()] = sides, system
        return self._structures[used.tobytes()]

    def _solve(self, tasks: Tasks) -> Proposals:
        """For tasks that weigh the same objectives, and limit the same one."""
        context = self.context
        sides, system = self._structure(tasks.used[0])
        limited = np.flatnonzero(np.isfinite(tasks.limits[0]))
        limits = Limits(sides, self.quadratics, limited, tasks.is_margin[0]) if len(limited) else None
        lengths = context.lengths(tasks)
        scales = context.scales(tasks, lengths)
        best = InteriorPoint(sides, self.quadratics, system, limits).solve(
            z=np.pad(tasks.x, ((0, 0), (0, self.plq.width - context.model.size))),
            weights=_first_weights(tasks, scales, limited),
            limits=tasks.limits[:, limited],
            scales=(tasks.shares * scales)[:, limited],
            length=lengths,
            goal=np.minimum(context.judge.aims(tasks) / 10, GOAL),
            clock=context.clock,
        )
        return self._proposals(tasks, sides, best)

    def _proposals(self, tasks: Tasks, sides: Sides, best: Iterates) -> Proposals:
        model = self.context.model
        found = Proposals.none(model, tasks.x, Status.STALLED, STALLED)
        rows = np.flatnonzero(best.error <= WORTH_JUDGING)
        best = best.take(rows)
        total = best.weights.sum(axis=1, keepdims=True)
        y = np.zeros((len(rows), len(self.plq.owner)))
        y[:, sides.rows] = best.y / total
        found.witness[rows], auxiliaries = np.split(best.z.copy(), [model.size], axis=1)
        self.plq.marks.snap(best.z, ON_THE_MARK * best.length[:, None] / np.sqrt(model.size))
        found.x[rows] = model.region.clip(best.z[:, : model.size])
        found.weights[rows] = best.weights / total
        for row, duals in zip(rows, map(RowDuals, y, auxiliaries), strict=True):
            found.duals[row] = duals
        found.settle(rows[best.error <= self.context.judge.tol])
        return found


def _first_weights(tasks: Tasks, scales: Array, limited: Array) -> Array:
    """Under which the sum has a range of 1. A limited objective starts at the task's guess."""
    if tasks.is_margin[0]:
        return np.asarray(tasks.used / (tasks.shares[:, limited].sum(axis=1, keepdims=True) * scales))
    shares = tasks.weights * scales / dots(tasks.weights, scales)[:, None]
    if len(limited):
        guessed = tasks.guess * scales
        odds = guessed[:, limited] / np.delete(guessed, limited, axis=1).sum(axis=1, keepdims=True)
        shares[:, limited] = np.fmax(np.fmin(odds, 1 / LEAST_GUESS), LEAST_GUESS)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True) / scales)


def task_nanoseconds(sides: Sides, system: systems.System) -> float:
    """Without a side the problem is linear, and a second step only refines the first."""
    steps = USUAL_STEPS if len(sides.ends) else 2
    passes_over_the_rows = SIDE_NANOSECONDS * (len(sides.ends) + sides.matrix.shape[1])
    return steps * (system.work + passes_over_the_rows + CALL_NANOSECONDS)
