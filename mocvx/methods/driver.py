"""The one loop that every method runs in. It owns the limits, the stopping and the history.

    repeat:  choose α;  solve the subproblem for d;  stop if d is short enough;  step to x + td

The points that it ends at are proposals. Whether they are optimal is for the judge to say.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mocvx.arrays import TINY, Array, all_finite, norms
from mocvx.batch import Batch
from mocvx.certify.proposals import Proposals
from mocvx.clock import Clock
from mocvx.methods.recorder import Recorder
from mocvx.methods.rule import Method, Scaling
from mocvx.methods.state import Oracle, State
from mocvx.methods.stopping import Stopping
from mocvx.model.model import Model
from mocvx.results.status import Status
from mocvx.subproblem.protocol import Direction, Question, Route, total_weight

STOPPED = "Stopped by the callback."
LOST = "The direction is lost in rounding."
NO_DIRECTION = "No inner solver gave a direction that passed its check."
NO_STEP = "No step along the direction was acceptable."
DIVERGED = "The iterates diverged. A constant given to the method may be too small."

MOST_REVIEWS = 3  # a run that the judge turns down this often is better finished by other means
WELL_PROVED = 1e-3  # of the tolerance: x is only accurate to the root of the error in the values
MOST_TIGHTENING = 1e3  # of the tolerance after one review, which may have found no bound at all
LAP = 20  # steps between looks at a run's pace; over fewer, Barzilai-Borwein steps often gain nothing
SPURT = 2.0  # how much faster than in its last lap a run is allowed to finish
FAR = 1e4  # times the start's length: from here on, ask whether the model is unbounded
INFINITELY_FAR = 1e30
# The paper's x⁻¹ lies this share of the length away: near enough to be local, far enough to keep digits.
FIRST_SECANT = 1e-4
FIRST_SECANT_TILT = 1e-3  # a fixed direction mixed in, for a critical point, where the gradients cancel
NO_LENGTH = 1e-12  # keeps the secant finite where the equations leave no direction at all


@dataclass
class _Progress(Batch):
    """One row for each run of the batch, finished or not."""

    tol: Array
    reviews: Array
    least: Array  # criticality so far
    at_last_lap: Array
    unresolved: Array
    first_length: Array


@dataclass
class _Iterate:
    """The runs that are still going, with their subproblems solved."""

    state: State
    question: Question
    direction: Direction

    def take(self, rows: Array) -> _Iterate:
        return _Iterate(self.state.take(rows), self.question.take(rows), self.direction.take(rows))


@dataclass(frozen=True)
class Descent:
    model: Model
    route: Route
    method: Method
    scaling: Scaling
    clock: Clock
    length: float
    find_ray: Callable[[Array | None], Array | None]  # for these weights, or for all objectives at once

    def run(
        self,
        starts: Array,
        stopping: Stopping,
        recorder: Recorder,
        mix: Array | None = None,
        guess: Array | None = None,
    ) -> Proposals:
        """Descend from feasible starts in every objective at once, or in the sums that ``mix`` weighs."""
        found = Proposals.none(self.model, starts, Status.TIME_LIMIT, "")
        try:
            with np.errstate(over="ignore", invalid="ignore"):  # a step too far gives +∞, and is refused
                self._iterate(self._begin(starts, mix, guess), stopping, recorder, found)
        except KeyboardInterrupt:
            self.clock.interrupted = True
        found.end(found.status == Status.TIME_LIMIT, Status.TIME_LIMIT, self.clock.reason)
        found.history[:] = [recorder.history(run) for run in range(len(found))]
        return found

    def _iterate(self, state: State, stopping: Stopping, recorder: Recorder, found: Proposals) -> None:
        count = len(state)
        progress = _Progress(
            tol=np.broadcast_to(stopping.tol, count).astype(float),
            reviews=np.zeros(count, int),
            at_last_lap=np.full(count, np.inf),
            least=np.full(count, np.inf),
            unresolved=np.zeros(count, int),
            first_length=state.length.copy(),
        )
        for k in range(stopping.max_iter + 1):
            now = _Iterate(state, *self.method.direction(self.model, self.route, state, self.scaling(state)))
            done = self._stop(k, now, stopping, recorder, progress, found)
            if done.all():
                return
            now = self._step(now.take(~done) if done.any() else now, recorder, found)
            state = now.state
            if not len(state):
                return
            found.x[state.run] = state.x
            found.iterations[state.run] = k + 1

    def _stop(
        self,
        k: int,
        now: _Iterate,
        stopping: Stopping,
        recorder: Recorder,
        progress: _Progress,
        found: Proposals,
    ) -> Array:
        """End the runs that have a reason to, and tell which they are."""
        state, direction, run = now.state, now.direction, now.state.run
        criticality = np.where(direction.failed, np.inf, stopping.measure(state, now.question, direction))
        found.criticality[run] = criticality
        unresolved = (direction.norm <= direction.resolution) & ~(criticality < progress.least[run])
        progress.unresolved[run] = (progress.unresolved[run] + 1) * unresolved
        progress.least[run] = np.minimum(progress.least[run], criticality)

        growth = state.length / progress.first_length[run]
        endings = (  # the last that holds is the one reported
            (recorder.wants_to_stop(k, state, now.question, direction), Status.ITERATION_LIMIT, STOPPED),
            (
                k == stopping.max_iter or _is_too_slow(k, stopping, progress, run),
                Status.ITERATION_LIMIT,
                f"Not converged after {k} steps.",
            ),
            (progress.unresolved[run] >= self.method.most_unresolved, Status.STALLED, LOST),
            (direction.failed, Status.SOLVER_ERROR, NO_DIRECTION),
            (self.clock.expired, Status.TIME_LIMIT, ""),
            (
                ~(growth < INFINITELY_FAR) | self._has_ray(state, growth > FAR, found),
                Status.STALLED,
                DIVERGED,
            ),
        )
        done = np.zeros(len(state), bool)
        for holds, status, message in endings:
            if np.any(holds):
                found.end(run[holds & np.ones_like(done)], status, message)
                done |= holds
        converged = self._converged(now, criticality, stopping, progress, found, last_chance=done)
        if self.method.uses_metric:
            converged |= self._proved(now, ~converged & ~direction.failed, stopping, found)
        found.settle(run[converged])
        done |= converged
        if done.any():
            finished = now.take(done)
            self._report(finished, found)
            recorder.record(finished.state, finished.question, finished.direction, np.zeros(done.sum()))
        return done

    def _converged(
        self,
        now: _Iterate,
        criticality: Array,
        stopping: Stopping,
        progress: _Progress,
        found: Proposals,
        last_chance: Array,
    ) -> Array:
        """The runs that meet their tolerance. One that fails its review goes on under a tighter one."""
        run = now.state.run
        converged = criticality <= progress.tol[run]
        if stopping.review is None:
            return converged
        rows = np.flatnonzero(converged & ~last_chance & (progress.reviews[run] < MOST_REVIEWS))
        if len(rows):
            self._report(now.take(rows), found)
            shortfall = stopping.review(run[rows], found.take(run[rows]))
            refused = (shortfall > 1) & (criticality[rows] > 0)
            rows = rows[refused]
            progress.tol[run[rows]] = criticality[rows] / np.minimum(2 * shortfall[refused], MOST_TIGHTENING)
            progress.reviews[run[rows]] += 1
            converged[rows] = False
        return converged | (last_chance & (criticality <= np.broadcast_to(stopping.tol, len(progress))[run]))

    def _proved(self, now: _Iterate, going: Array, stopping: Stopping, found: Proposals) -> Array:
        """The runs that the judge already accepts. Where a step costs more than asking, it is asked first."""
        proved = np.zeros(len(going), bool)
        run = now.state.run
        if stopping.review is not None and going.any():
            self._report(now.take(going), found)
            proved[going] = stopping.review(run[going], found.take(run[going])) <= WELL_PROVED
            found.criticality[run[proved]] = np.nan  # the judge's own measure takes its place
        return proved

    def _has_ray(self, state: State, far: Array, found: Proposals) -> Array:
        has_ray = np.zeros(len(state), bool)
        for row in np.flatnonzero(far):
            found.ray[state.run[row]] = self.find_ray(None if state.mix is None else state.mix[row])
            has_ray[row] = found.ray[state.run[row]] is not None
        return has_ray

    def _step(self, now: _Iterate, recorder: Recorder, found: Proposals) -> _Iterate:
        """Move each run by its method's rule, and end those that cannot move."""
        step = self.method.step(self.model, self.route, now.state, now.question, now.direction)
        step.size[self._misled(now, step.to)] = 0.0
        recorder.record(now.state, now.question, now.direction, step.size)
        found.evaluations[now.state.run] += step.evaluations
        moved, to = step.size > 0, step.to
        if not moved.all():
            found.end(now.state.run[~moved], Status.STALLED, NO_STEP)
            self._report(now.take(~moved), found)
            now, to = now.take(moved), to.take(moved)
        if len(now.state):
            self._advance(now, to)
        return now

    def _misled(self, now: _Iterate, to: Oracle) -> Array:
        """The runs in which an inexact direction would make an objective worse.

        Each method's proof of descent assumes that decreaseᵢ ≤ −αᵢ‖d‖², which only an exact direction meets.
        """
        state, question, direction = now.state, now.question, now.direction
        rounding = state.rounding(question, direction)
        shortfall = state.mixed(direction.decrease + question.alpha * direction.square[:, None])
        rows = np.flatnonzero((shortfall > rounding).any(axis=1))
        if not len(rows):
            return rows
        rise = state.take(rows).change(self.model, to.take(rows)) - rounding[rows]
        # A rise beyond the shortfall comes from a wrong constant, which divergence then shows to the user.
        return rows[((rise > 0) & (rise <= shortfall[rows])).any(axis=1)]

    def _begin(self, x: Array, mix: Array | None, guess: Array | None) -> State:
        here = Oracle.at(self.model, x)
        tangent = self.model.region.tangent(here.jacobian)
        length = np.maximum(norms(x), self.length)
        slopes = norms(tangent) + self.model.g_slopes
        state = State(
            run=np.arange(len(x)),
            x=x,
            f=here.f,
            jacobian=here.jacobian,
            tangent=tangent,
            slopes=slopes,
            length=length,
            first_units=np.where(slopes > 0, slopes / length[:, None], 1.0),
            mix=mix,
            weights=guess,
        )
        if self.method.uses_curvature:
            self._learn_from_nearby(state)
        return state

    def _learn_from_nearby(self, state: State) -> None:
        """The paper's x⁻¹: a little way downhill, or uphill if that leaves the domain."""
        model = self.model
        downhill = -(state.tangent / (state.slopes[:, :, None] + TINY)).sum(axis=1)
        fixed = model.region.tangent(np.cos(1.0 + np.arange(model.size)))
        downhill += FIRST_SECANT_TILT * fixed / np.sqrt(model.size)
        s = downhill * (FIRST_SECANT * state.length / (norms(downhill) + NO_LENGTH))[:, None]
        before = Oracle.at(model, state.x + s)
        outside = ~all_finite(before.f)
        if outside.any():
            s[outside] *= -1
            before.put(outside, Oracle.at(model, state.x[outside] + s[outside]))
        guessed = state.first_units[:, :, None] * s[:, None]
        y = np.where(all_finite(before.f)[:, None, None], before.jacobian - state.jacobian, guessed)
        self.method.learn(model, state, s, y)

    def _advance(self, now: _Iterate, to: Oracle) -> None:
        state = now.state
        previous_x, previous_jacobian = state.x, state.jacobian
        state.x = to.x
        state.f = to.f
        state.jacobian = to.jacobian
        state.tangent = self.model.region.tangent(to.jacobian)
        state.slopes = norms(state.tangent) + self.model.g_slopes
        state.length = np.maximum(state.length, norms(to.x))
        state.weights = now.direction.multipliers / now.question.alpha
        state.prices = now.direction.prices
        state.answers = now.direction.answers
        if self.method.uses_curvature:
            self.method.learn(self.model, state, to.x - previous_x, to.jacobian - previous_jacobian)

    def _report(self, now: _Iterate, found: Proposals) -> None:
        """The subproblem's multipliers are the evidence: the weights are λ/α, scaled to sum to 1."""
        state, question, direction = now.state, now.question, now.direction
        region, run = self.model.region, state.run
        weights = direction.multipliers / question.alpha / total_weight(direction.multipliers, question.alpha)
        # The routes saw gradients without their part along the equations, which belongs in ξ.
        gradient = (weights[:, None] @ state.jacobian)[:, 0]
        multipliers = self.route.constraint_multipliers(question, direction)
        multipliers[:, self.model.size :][:, : len(region.equal)] -= region.normal_coefficients(gradient)
        found.weights[run] = np.where(direction.failed[:, None], np.nan, weights)
        found.multipliers[run] = multipliers
        found.witness[run] = direction.target
        for row, duals in enumerate(() if direction.duals is None else direction.duals):
            if duals is not None:
                found.duals[run[row]] = replace(duals, y=duals.frame.with_normal_part(duals.y, gradient[row]))


def _is_too_slow(k: int, stopping: Stopping, progress: _Progress, run: Array) -> Array | bool:
    """Whether each run, going on at the linear rate of its last lap, would miss its tolerance by far."""
    if not stopping.may_give_up or k % LAP:
        return False
    least = progress.least[run]
    gained = np.log(progress.at_last_lap[run] / (least + TINY))
    needed = np.log(least / (progress.tol[run] + TINY) + TINY)
    progress.at_last_lap[run] = least
    return np.asarray(SPURT * gained / LAP * (stopping.max_iter - k) < needed)
