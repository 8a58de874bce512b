"""A batched active-set method.

Each step is Newton's on the present face. Once a face is solved, the coordinates that pull on their bound
or kink are released. From a neighbour's face this takes a few steps, whatever the conditioning.

A bold step pins every coordinate that it carries too far: quick, but it can cycle. A careful step stops
at the first, and always descends.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mocvx.arrays import TINY, Array, dots, norms
from mocvx.batch import Batch
from mocvx.certify.proposals import Proposals
from mocvx.certify.tasks import Tasks
from mocvx.clock import Clock
from mocvx.model.model import Model
from mocvx.model.prox import Penalties
from mocvx.results.status import Status
from mocvx.solvers.active_set.face import Face, Faces
from mocvx.solvers.active_set.rows import Rows

UNSETTLED = "The active set did not settle."
ROUNDING = 2e-13  # of a row's size: what a Newton step leaves of a row that it solves
EXACT = 1e-10  # a face is solved to this error while steps still gain, and a row this near to binding binds
MOST_IDLE = 5  # steps in a row on one face that do not halve the error
FEWEST_RELEASED = 16  # at a time; beyond that a face may grow by half, so a cold start keeps it small
LEAST_PULL = 1e-14  # a weaker one is rounding, and releasing its coordinate would only cycle
MULTIPLIER_FAR_OFF = 0.3  # a Newton step that changes a curved limit's multiplier by more is worthless in x
MOST_MULTIPLIER_GROWTH = 2.0  # of its logarithm, in one step
LONGEST_STEP = 2.0  # times the size of x: where a loss is straight, as Huber's is, Newton's step is endless
MOST_HALVINGS = 20  # a run that needs more is pressed against the edge of a domain


class Budget(NamedTuple):
    steps: int
    largest_face: int
    careful: bool


@dataclass
class _Runs(Batch):
    task: Array
    x: Array
    scales: Array  # of the objectives
    length: Array
    tol: Array
    cost: Array  # the fixed weights, as multipliers on the rows
    z: Array  # the rows' own multipliers
    limits: Array
    active: Array
    side: Array  # ±1 for a coordinate that was released but has not yet moved
    unsolved: Array  # whether the last step fell short, so that the multipliers mean nothing yet
    holding: Array  # whether the next step takes the limits' multipliers as fixed weights
    excess: Array
    idle: Array


class _Conditions(NamedTuple):
    """The KKT conditions at each run's point."""

    gradients: Array  # of the smooth part of each objective and curved row
    values: Array  # of each row, less its limit
    residual: Array  # the Lagrangian's shortest subgradient
    pressure: Array  # the bounds' multipliers
    broken: Array
    wrong_sign: Array
    excess: Array
    error: Array


class ActiveSet:
    def __init__(self, model: Model, penalties: Penalties) -> None:
        self.model = model
        self.rows = Rows(model, penalties)
        self.faces = Faces(model)
        self.has_marks = model.region.has_bounds or penalties.bends
        self.curved = np.array([not objective.is_linear for objective in model.objectives])

    @classmethod
    def of(cls, model: Model) -> ActiveSet | None:
        """None for a model that this method cannot take."""
        has_hessians = all(o.tape is None or o.tape.ridges is not None for o in model.objectives)
        if model.penalties is None or model.penalties.groups or not has_hessians:
            return None
        return None if all(o.is_linear for o in model.objectives) else cls(model, model.penalties)

    def fits(self, tasks: Tasks) -> Array:
        """Newton's step needs some curvature in the weighted sum."""
        return np.asarray(~tasks.is_margin & (tasks.guess[:, self.curved] > 0).any(axis=1))

    def solve(
        self, tasks: Tasks, scales: Array, lengths: Array, tol: Array, budget: Budget, clock: Clock
    ) -> Proposals:
        """Tasks that outrun the budget come back as they were."""
        found = Proposals.none(self.model, tasks.x, Status.STALLED, UNSETTLED)
        runs = self._begin(tasks, scales, lengths, tol)
        largest = budget.largest_face if self.faces.rank == np.inf else self.model.size
        with np.errstate(all="ignore"):
            for _ in range(budget.steps):
                if not len(runs) or clock.expired:
                    break
                kkt = self._conditions(runs)
                done = self._report(runs, kkt, found)
                free = self._next_face(runs, kkt, done)
                going = ~done & (np.count_nonzero(free, axis=1) <= largest)
                try:
                    for face in self.faces.groups(free, np.flatnonzero(going)):
                        self._move(runs, face, kkt, budget.careful)
                except np.linalg.LinAlgError:
                    break
                runs = runs if going.all() else runs.take(going)
        return found

    def _begin(self, tasks: Tasks, scales: Array, lengths: Array, tol: Array) -> _Runs:
        count, m = tasks.weights.shape
        limited = np.isfinite(tasks.limits)
        cost, z, limits = np.zeros((3, count, len(self.rows.signless)))
        cost[:, :m] = tasks.weights / dots(tasks.weights, scales)[:, None]
        to_cost = cost.sum(axis=1) / (dots(tasks.guess, tasks.weights > 0) + TINY)
        z[:, :m] = limited * tasks.guess * to_cost[:, None]
        limits[:, :m] = tasks.limits
        size = np.maximum(norms(tasks.x), lengths)[:, None]
        active = self.rows.signless | (self.rows.values(tasks.x, np.zeros(m, bool)) >= -EXACT * size)
        active[:, :m] = limited
        return _Runs(
            task=np.arange(count),
            x=tasks.x.copy(),
            scales=scales,
            length=lengths,
            tol=tol,
            cost=cost,
            z=z,
            limits=limits,
            active=active,
            side=np.zeros(tasks.x.shape, np.int8),
            unsolved=np.ones(count, bool),
            holding=(limited & self.curved).any(axis=1),
            excess=np.full(count, np.inf),
            idle=np.zeros(count),
        )

    def _conditions(self, runs: _Runs) -> _Conditions:
        m, rows = self.model.count, self.rows
        limited = np.isfinite(runs.limits[:, :m])
        total = runs.cost + runs.z
        gradients = rows.smooth_gradients(runs.x)
        values = rows.values(runs.x, np.asarray(limited.any(axis=0))) - runs.limits
        residual, pressure = rows.residual(runs.x, gradients, total)

        leeway = ROUNDING * np.maximum(norms(runs.x), runs.length)[:, None] + np.zeros(values.shape)
        leeway[:, :m] = np.where(self.curved, EXACT, ROUNDING) * runs.scales
        leeway[:, :m] += ROUNDING * np.where(limited, np.abs(runs.limits[:, :m]), 0.0)
        leeway[:, m : rows.functions] += ROUNDING * np.abs(rows.penalties.constant[m:])
        broken = np.where(rows.signless, np.abs(values), values) > leeway
        wrong_sign = (runs.z < 0) & ~rows.signless

        excess = norms(residual) * runs.length + dots(
            np.abs(runs.z), np.where(runs.active, np.abs(values), 0)
        )
        error = np.where((broken | wrong_sign).any(axis=1), np.inf, excess / dots(total[:, :m], runs.scales))
        return _Conditions(gradients, values, residual, pressure, broken, wrong_sign, excess, error)

    def _report(self, runs: _Runs, kkt: _Conditions, found: Proposals) -> Array:
        """Propose the runs that meet the conditions or can get no closer, and tell which are done."""
        m, q = self.model.count, self.rows.functions
        met = kkt.error <= np.where(runs.idle, runs.tol, np.minimum(runs.tol, EXACT))
        done = met | (runs.idle >= MOST_IDLE) | ~np.isfinite(kkt.excess)
        solved = np.flatnonzero(done & np.isfinite(kkt.error))
        if len(solved):
            task = runs.task[solved]
            total = (runs.cost + runs.z)[solved]
            weight = total[:, :m].sum(axis=1, keepdims=True)
            found.x[task] = found.witness[task] = runs.x[solved]
            found.weights[task] = total[:, :m] / weight
            found.multipliers[task] = np.hstack([kkt.pressure[solved], total[:, q:], total[:, m:q]]) / weight
            found.settle(task)
        return done

    def _next_face(self, runs: _Runs, kkt: _Conditions, done: Array) -> Array:
        """The free coordinates, after taking in broken rows and, on a solved face, releasing what pulls."""
        free = self.rows.penalties.is_free(runs.x)
        active = (runs.active | kkt.broken) & ~(kkt.wrong_sign & ~runs.unsolved[:, None])
        changed = runs.unsolved | (active != runs.active).any(axis=1) | (kkt.excess < runs.excess / 2)
        ready = np.flatnonzero(~runs.unsolved & ~done)
        if len(ready):
            room = np.maximum(np.count_nonzero(free[ready], axis=1) // 2, FEWEST_RELEASED)
            pulls = np.abs(kkt.residual[ready]) * ~free[ready] * runs.length[ready, None]
            released = _strongest(pulls, room)
            runs.side[ready] = -np.sign(kkt.residual[ready]) * released
            changed[ready] |= released.any(axis=1)
        runs.idle = (runs.idle + 1) * ~changed
        runs.active = active
        runs.excess = kkt.excess
        return free | (runs.side != 0)

    def _move(self, runs: _Runs, face: Face, kkt: _Conditions, careful: bool) -> None:
        """One Newton step on the face, cut off where it leaves the face."""
        at = face.points
        x, side = face.of(runs.x), face.of(runs.side)
        inside = np.where(side, np.nextafter(x, side * np.inf), x)
        gradients, low, high = self.rows.on(face, kkt.gradients, inside)
        z = runs.z[at] * runs.active[at]
        dx, dz = self._newton_step(runs, face, gradients, kkt.values[at], z)
        far_off = self._steady_multipliers(runs.active[at] & ~self._held(runs, at), z, dx, dz)

        t = np.ones(len(at))
        if careful:
            to_edge = np.where(dx != 0, (np.where(dx > 0, high, low) - x) / dx, np.inf)
            rise = dots(gradients, dx[:, None])
            to_row = np.where(~runs.active[at] & (rise > 0), np.maximum(-kkt.values[at], 0) / rise, np.inf)
            t = np.minimum(np.minimum(to_edge.min(axis=1), to_row.min(axis=1)), 1.0)
            if not self.model.is_quadratic.all():
                t = np.minimum(t, LONGEST_STEP * np.maximum(runs.length[at], norms(x)) / norms(dx))
                t = self._damped(runs.x[at], face, dx, t, runs.cost[at] + z + dz)
            runs.active[at] |= to_row <= t[:, None]
            # An infinite step is clipped to the edge exactly.
            dx = np.where(to_edge <= t[:, None], np.inf * dx, t[:, None] * dx)
        moved = np.clip(x + dx, low, high)
        pinned = (moved != x + dx) & face.real
        face.write(runs.x, moved)
        face.write(runs.side, side * (moved == x) * ~pinned)
        runs.z[at] = z + dz
        runs.unsolved[at] = pinned.any(axis=1) | (t < 1) | far_off
        runs.holding[at] = far_off | (runs.holding[at] & runs.unsolved[at])

    def _held(self, runs: _Runs, at: Array) -> Array:
        """The curved limits whose multipliers this step treats as fixed weights."""
        held = np.zeros((len(at), runs.active.shape[1]), bool)
        held[:, : self.model.count] = runs.holding[at, None] & self.curved
        return held

    def _newton_step(
        self, runs: _Runs, face: Face, gradients: Array, values: Array, z: Array
    ) -> tuple[Array, Array]:
        m, at = self.model.count, face.points
        solved_for = runs.active[at] & ~self._held(runs, at)
        total = runs.cost[at] + z
        dx, dz = self.faces.step(
            face,
            runs.x,
            weights=np.maximum(total[:, :m], runs.cost[at, :m]),
            gradient=(total[:, None] @ gradients)[:, 0],
            rows=gradients * solved_for[:, :, None],
            values=np.where(solved_for, values, 0),
        )
        return dx, dz * solved_for

    def _steady_multipliers(self, solved_for: Array, z: Array, dx: Array, dz: Array) -> Array:
        """A curved limit's multiplier also weighs the Hessian. Where it is far off, replace the step by a
        bounded change in that multiplier alone, so that x is solved for at those weights first.
        """
        m = self.model.count
        change = np.where(solved_for[:, :m] & self.curved & (z[:, :m] > 0), dz[:, :m] / z[:, :m], 0.0)
        far_off = np.abs(change).max(axis=1) > MULTIPLIER_FAR_OFF
        if far_off.any():
            growth = np.clip(change, -MOST_MULTIPLIER_GROWTH, MOST_MULTIPLIER_GROWTH)
            dx[far_off] = 0.0
            dz[far_off] = 0.0
            dz[far_off, :m] = (z[:, :m] * np.expm1(growth))[far_off]
        return np.asarray(far_off)

    def _damped(self, x: Array, face: Face, dx: Array, t: Array, multipliers: Array) -> Array:
        """The step length, halved until the Lagrangian does not rise; or NaN, which ends the run."""
        step = np.zeros(x.shape)
        Face(np.arange(len(x)), face.columns, face.real).write(step, dx)
        every = np.ones(self.model.count, bool)
        before = self.rows.values(x, every)
        allowed = ROUNDING * dots(np.abs(multipliers), np.abs(before))
        pending = np.arange(len(x))
        for _ in range(MOST_HALVINGS):
            change = self.rows.values(x[pending] + t[pending, None] * step[pending], every) - before[pending]
            pending = pending[~(dots(multipliers[pending], change) <= allowed[pending])]
            if not len(pending):
                break
            t[pending] /= 2
        t[pending] = np.nan
        return t


def _strongest(pulls: Array, counts: Array) -> Array:
    """In each row, the pulls beyond rounding that are among its ``counts`` largest."""
    chosen = pulls > LEAST_PULL
    for row in np.flatnonzero(np.count_nonzero(chosen, axis=1) > counts):
        chosen[row] = pulls[row] >= np.partition(pulls[row, chosen[row]], -counts[row])[-counts[row]]
    return chosen
