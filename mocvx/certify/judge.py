"""The judge of single points.

A point is optimal if it is feasible, keeps to its limits, is no worse than the user's start, and has a
weighted sum within the tolerance of a lower bound. All of that is evaluated here, with the model's own
oracles. A solver's multipliers serve only to build the bound, which holds whatever they are.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import TINY, Array, all_finite, weighted
from mocvx.certify.bounds import lower_bounds
from mocvx.certify.feasibility import is_feasible
from mocvx.certify.points import Points
from mocvx.certify.proposals import UNPROVED, Proposals
from mocvx.certify.rays import improves_without_end, ran_off
from mocvx.certify.sizes import Sizes, change_within, rounding
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import FEASIBLE, RAY_STATIONS, REACH, ROUNDING, TIE
from mocvx.model.model import Model
from mocvx.results.status import Status

EFFICIENT = "No feasible point is better in every objective."
LOCALLY_EFFICIENT = "No small step improves every objective. The model is not known to be convex."
RULE_MET = "The method's stopping rule is met, but the point could not be proved efficient to within tol."
TIED = "A better point that ties with this one could not be ruled out."
OUTSIDE = "The point breaks a constraint."
ENDLESS = "A feasible ray improves the objectives without end."


class Judge:
    def __init__(self, model: Model, tol: float) -> None:
        self.model = model
        self.tol = tol
        self.sizes = Sizes(model)

    def assess(self, tasks: Tasks, proposals: Proposals) -> Points:
        """Each proposal as a point with its status. One that is not convincing keeps the solver's own."""
        points = self._evaluated(tasks, proposals)
        if self.model.convex:
            self.grade(tasks, points)
        else:
            points.mark(points.settled & points.feasible, Status.CRITICAL, LOCALLY_EFFICIENT)
        points.mark(points.settled & ~points.feasible, Status.SOLVER_ERROR, OUTSIDE)
        for row in np.flatnonzero(~points.converged):
            points.ray[row] = self._endless_ray(tasks.take([row]), proposals.x[row], proposals.ray[row])
            if points.ray[row] is not None:
                points.mark(row, Status.UNBOUNDED, ENDLESS)
        return points

    def grade(self, tasks: Tasks, points: Points) -> None:
        """Set the error and the status of points that have their bounds, for these tasks."""
        points.error = self.errors(tasks, points)
        # A run that the user cut short is reported as such, however good its last iterate.
        cut_short = tasks.is_margin & points.having(Status.ITERATION_LIMIT)
        proved = (points.error <= self.tol) & ~cut_short
        points.mark(points.converged & ~proved, Status.STALLED, UNPROVED)
        points.mark(proved, Status.OPTIMAL, EFFICIENT)
        by_own_rule = tasks.is_margin & (points.settled | ~proved) & ~np.isnan(points.criticality)
        points.criticality = np.where(by_own_rule, points.criticality, points.error)

    def errors(self, tasks: Tasks, points: Points) -> Array:
        """As shares of the objectives' sizes, less rounding; infinite for a point that breaks something."""
        sizes = self.sizes.of(tasks, points.x, points.values)
        errors = _errors(tasks, points, sizes, np.zeros(sizes.shape))
        doubtful = np.flatnonzero((errors > self.aims(tasks)) & np.isfinite(points.level) & points.feasible)
        if len(doubtful):
            noise = rounding(self.model, points.x[doubtful])
            errors[doubtful] = _errors(tasks.take(doubtful), points.take(doubtful), sizes[doubtful], noise)
        return errors

    def aims(self, tasks: Tasks) -> Array:
        return np.minimum(tasks.aim, self.tol)

    def exceeds(self, tasks: Tasks, points: Points, ceilings: Array) -> Array:
        """Which of each point's objectives are above their ceilings by more than is allowed."""
        if (points.values <= ceilings).all():
            return np.zeros(points.values.shape, bool)
        return ~(points.values <= ceilings + self._leeway(tasks, points))

    def breaks_a_promise(self, points: Points, limits: Array) -> Array:
        """Which objectives miss their limits by more than those limits' own last digits.

        A limit of 0 has none, and is held to those of the objective's change since the anchor.
        """
        if (points.values <= limits).all():
            return np.zeros(points.values.shape, bool)
        way = float(self.model.geometry.distance(points.x).max())
        sizes = np.where(limits == 0, change_within(self.model, points.x, way), np.abs(limits))
        return points.values > limits + FEASIBLE * sizes + rounding(self.model, points.x)

    def moved(self, tasks: Tasks, points: Points, x: Array) -> Points:
        """The points moved to x, and judged there by their own bounds."""
        moved = points.copy()
        moved.x = x
        moved.values = self.model.values(x)
        moved.feasible = is_feasible(self.model, x)
        self.grade(tasks, moved)
        return moved

    def vouched(self, tasks: Tasks, points: Points, proof: Points) -> Points:
        """The points, judged by the weights and the bound that other points came with."""
        vouched = points.copy()
        vouched.weights = proof.weights.copy()
        vouched.multipliers = proof.multipliers.copy()
        vouched.level = proof.level.copy()
        vouched.mark(vouched.having(Status.ITERATION_LIMIT), Status.STALLED, UNPROVED)
        self.grade(tasks, vouched)
        return vouched

    def rules_out_ties(
        self, points: Points, proof: Points, ignored: Array, sizes: Array, excuse_rounding: bool = True
    ) -> Array:
        """Whether the proof's bound leaves the ``ignored`` objectives nothing to gain for free.

        A small enough weight hides any gain under the others' rounding, so that is not always an excuse.
        """
        noise = weighted(proof.weights, rounding(self.model, points.x))
        # A point below the bound owes that to a breach, which hides a gain as well.
        slack = np.abs(weighted(proof.weights, points.values) - proof.level)
        slack += -noise if excuse_rounding else noise
        least_size = np.where(ignored, proof.weights * sizes, np.inf).min(axis=1)
        return np.asarray((slack <= TIE * least_size) & (least_size > 0))  # without a weight it says nothing

    def tells_apart(self, first: Points, second: Points) -> bool:
        """Whether two ends differ in every objective by enough for accuracy to be measured in that."""
        noise = rounding(self.model, np.vstack([first.x, second.x])).max(axis=0)
        return bool((TIE * np.abs(first.values - second.values) > noise).all())

    def refutes(self, tasks: Tasks, points: Points, limits: Array) -> Array:
        """Whether each point's bound proves that no feasible point is within the limits."""
        return np.asarray(points.level > weighted(points.weights, limits + self._leeway(tasks, points)))

    def leaves_no_room(self, tasks: Tasks, points: Points, limits: Array) -> Array:
        """Whether each point is proved best, and yet only just meets the limits."""
        leeway = self._leeway(tasks, points)
        tight = weighted(points.weights, points.values) >= weighted(points.weights, limits - leeway)
        return np.asarray(points.converged & tight & (points.values <= limits + leeway).all(axis=1))

    def doubt_ties(self, points: Points, rows: Array, attempts: Points) -> None:
        """These points may be dominated, for all that the attempts to break their ties could show."""
        for row in np.flatnonzero(rows):
            status = Status.STALLED if attempts.converged[row] else attempts.status[row]
            points.mark(row, status, TIED if attempts.converged[row] else f"{TIED} {attempts.message[row]}")

    def concede(self, points: Points) -> None:
        """Call critical the feasible points that met a method's own stopping rule, but have no proof."""
        unproved = points.settled & points.feasible & points.having(Status.STALLED)
        points.mark(unproved, Status.CRITICAL, RULE_MET)

    def _leeway(self, tasks: Tasks, points: Points) -> Array:
        """By how much each objective may miss a limit."""
        return FEASIBLE * self.sizes.of(tasks, points.x, points.values) + rounding(self.model, points.x)

    def _evaluated(self, tasks: Tasks, proposals: Proposals) -> Points:
        """The proposals with their values, their feasibility and, in a convex model, their bounds."""
        model, geometry = self.model, self.model.geometry
        points = Points.unsolved(model, proposals.x, Status.STALLED, "")
        points.feasible = is_feasible(model, points.x)
        for name in ("settled", "on_face", "criticality", "iterations", "evaluations", "status", "message"):
            setattr(points, name, getattr(proposals, name).copy())
        points.history = proposals.history
        rows = np.flatnonzero(all_finite(proposals.weights) & (proposals.weights >= 0).all(axis=1))
        points.weights[rows] = proposals.weights[rows]
        points.multipliers[rows] = proposals.multipliers[rows]
        if model.convex and len(rows):
            extent = np.maximum(geometry.distance(points.x[rows]), tasks.diameter[rows])
            reach = REACH * np.maximum(extent, geometry.radius)
            bounds = lower_bounds(model, proposals.take(rows), points.values[rows], reach)
            points.level[rows] = bounds.level
            points.multipliers[rows] = bounds.multipliers
        return points

    def _endless_ray(self, task: Tasks, x: Array, ray: Array | None) -> Array | None:
        model, geometry = self.model, self.model.geometry
        if not model.convex:
            return x - task.x[0] if ran_off(model, task.x[0], x) else None
        # A logarithm has no ray that a conic solver could show, but the solver runs off along one.
        if ray is None and geometry.distance(x) > RAY_STATIONS[0] * geometry.radius:
            ray = x - geometry.anchor
        return ray if ray is not None and improves_without_end(model, task, ray) else None


def split_weights(weights: Array, asked: Array) -> tuple[Array, Array]:
    """Points' weights as a multiple of their tasks' own, and the limits' multipliers."""
    ratios = weights / (asked + TINY)
    own = ratios.min(axis=1, keepdims=True, where=asked > 0, initial=1 / TINY) * asked
    pressure = weights - own
    pressure[pressure <= ROUNDING * weights] = 0.0
    return own, pressure


def _errors(tasks: Tasks, points: Points, sizes: Array, noise: Array) -> Array:
    weights = points.weights
    # A bound above the point's own value is as much a sign of trouble as one far below it.
    excess = np.abs(points.excess) - weighted(weights, noise)
    errors = np.maximum(excess, 0) / (weighted(weights, sizes) + TINY)
    binding = tasks.binding & ~tasks.is_margin
    errors = np.maximum(errors, np.where(binding, _task_errors(tasks, points, sizes, noise), 0.0))
    within = (points.values <= tasks.ceilings + FEASIBLE * sizes + noise).all(axis=1)
    return np.where(points.feasible & within & ~np.isnan(errors), errors, np.inf)


def _task_errors(tasks: Tasks, points: Points, sizes: Array, noise: Array) -> Array:
    """How far the task's own weighted sum can be above its minimum within the limits.

    The point's weights are a multiple of the task's, plus the limits' multipliers μ. So a point within the
    limits has a sum of at least (level − μ·limits) / that multiple. What it buys by missing a limit is an
    error too: where the limit leaves no room, that is the root of the miss.
    """
    own, pressure = split_weights(points.weights, tasks.weights)
    room = tasks.limits - points.values
    excess = np.maximum(points.excess + weighted(pressure, room), weighted(pressure, np.maximum(-room, 0)))
    excess -= weighted(points.weights, noise)
    return np.where(own.any(axis=1), np.maximum(excess, 0) / (weighted(own, sizes) + TINY), np.inf)
