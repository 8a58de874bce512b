"""The nearest feasible point, or the proof that there is none."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import TINY, Array, all_finite, norms, row_norms
from mocvx.backends.checked import Checked
from mocvx.backends.clarabel import ClarabelWorkspace
from mocvx.backends.program import Answer, Claim, Program
from mocvx.certify import emptiness
from mocvx.certify.feasibility import breach, is_feasible
from mocvx.certify.points import Halt
from mocvx.clock import Clock
from mocvx.model.affine import Affine
from mocvx.model.frame import Frame
from mocvx.model.model import Model
from mocvx.model.reading.magnitudes import STEP
from mocvx.model.spectral import MatrixTerms
from mocvx.results.status import Status
from mocvx.solvers.interior.nearest import nearest_by_structure
from mocvx.subproblem.protocol import Question, Route
from mocvx.subproblem.routes import coupling_rows

ALREADY_FEASIBLE = 1e-12  # of the point's size: a breach that no solver would improve on
ROUGH_TOLERANCE = 1e-9
STRUCTURED_GOAL = 1e-8  # which holds the breach to a hundredth of that
FEW_ROWS = 30  # with more, the dual route projects no faster than a library does
MOST_ROUNDS = 3
NO_SLOPE = TINY**-0.5  # a breach beyond this was divided by a slope of 0
SHARES_OF_THE_WAY = 0.5 ** np.arange(1, 60)
PULL_TO_START = 0.01  # beside the depth that is gained, when moving inside the objectives' domains


class Projector:
    def __init__(self, model: Model, route: Route, clock: Clock) -> None:
        self.model = model
        self.route = route
        self.clock = clock

    def project(self, x: Array) -> Array:
        """Each point itself if it is feasible. Raises ``Halt`` if one cannot be projected."""
        emptiness.refuse_contradiction(self.model)
        result = self.model.region.clip(x).copy()
        rows = np.flatnonzero(self.is_outside(result) | self._only_a_solver_can_tell(result))
        if len(rows) and self._is_spectral:
            result[rows] = self._by_eigenvalues(result[rows])
            return result
        if len(rows):
            result[rows], failed = self._attempt(x[rows], result[rows])
            rows = rows[failed | self.is_outside(result[rows])]
        for row in rows:
            result[row] = self._from_nearby(result[row])
        return result

    @property
    def is_cheap(self) -> bool:
        return self._is_spectral or (self.route.name == "dual" and coupling_rows(self.model) <= FEW_ROWS)

    @property
    def _is_spectral(self) -> bool:
        """Whether the nearest point comes from eigenvalues alone."""
        region, spectral = self.model.region, self.model.spectral
        is_bounded = np.isfinite(region.lower) | np.isfinite(region.upper)
        return spectral is not None and not any(
            is_bounded[terms.columns].any() for terms in spectral.matrices
        )

    def _by_eigenvalues(self, x: Array) -> Array:
        model = self.model
        for terms in model.spectral.matrices if model.spectral else ():
            x[:, terms.columns] = terms.nearest(x, usual=_usual_eigenvalue(model, terms))
        return x

    def project_roughly(self, x: Array) -> Array:
        """To the judge's accuracy and no further, which a library can reach with no finishing steps."""
        result = self.model.region.clip(x).copy()
        rows = np.flatnonzero(self.is_outside(result) | self._only_a_solver_can_tell(result))
        if self.is_cheap or not len(rows):
            return self.project(x)
        emptiness.refuse_contradiction(self.model)
        for row in rows:
            nearest = self._by_structure(x[row])
            nearest = self._roughly(x[row], refines=False) if nearest is None else nearest
            nearest = self._roughly(x[row], refines=True) if nearest is None else nearest
            result[row] = self.project(x[[row]])[0] if nearest is None else nearest
        return result

    def _by_structure(self, x: Array) -> Array | None:
        found = nearest_by_structure(self.model, x, self._distance(x), STRUCTURED_GOAL, self.clock)
        return None if found is None else self._if_feasible(found)

    def _distance(self, x: Array) -> float:
        """A guess at how far x is from the set."""
        clipped = self.model.region.clip(x)
        return float(max(self._lengths(clipped[None])[0], norms(x - clipped), self.model.geometry.unit))

    def _if_feasible(self, x: Array) -> Array | None:
        x = self.model.region.clip(x)
        return x if is_feasible(self.model, x[None])[0] else None

    def _roughly(self, x: Array, refines: bool) -> Array | None:
        model = self.model
        length = self._distance(x) / np.sqrt(model.size)
        answer = ClarabelWorkspace(refines).solve(
            self._program(x, length), ROUGH_TOLERANCE, self.clock.remaining
        )
        if answer.claim is not Claim.SOLVED or not answer.error <= ROUGH_TOLERANCE:
            return None
        return self._if_feasible(x + length * answer.z[: model.size])

    def is_outside(self, x: Array) -> Array:
        """For points of the box."""
        geometry = self.model.geometry
        size = np.maximum(norms(x / geometry.metric), geometry.unit)
        return ~(breach(self.model, x) <= ALREADY_FEASIBLE * size)

    def _only_a_solver_can_tell(self, x: Array) -> Array | bool:
        if self.model.penalties is not None:
            return False
        return self.model.region.ungauged or ~all_finite(self.model.g(x))

    def _attempt(self, x: Array, clipped: Array) -> tuple[Array, Array]:
        """By the subproblem with no objective, for all points at once. One that fails stays clipped."""
        model = self.model
        zeros = np.zeros((len(x), model.count))
        length = np.max([self._lengths(clipped), norms(clipped), norms(x - clipped)], axis=0)
        question = Question(x, np.zeros((*zeros.shape, model.size)), zeros + 1, length, fixed=zeros)
        direction = self.route.solve(question)
        return np.where(direction.failed[:, None], clipped, direction.target), direction.failed

    def _lengths(self, x: Array) -> Array:
        """The breach. Where that says nothing, the way to the anchor is long enough."""
        geometry, distances = self.model.geometry, breach(self.model, x)
        distances = np.where(distances < NO_SLOPE, distances, np.maximum(geometry.distance(x), geometry.unit))
        return np.where(distances > 0, distances, geometry.unit)

    def _from_nearby(self, x: Array) -> Array:
        """A solver is accurate relative to how far it moves. So a point that is still outside is projected
        again on the scale of its breach, where a narrow miss between constraints also shows.
        """
        for _ in range(MOST_ROUNDS):
            nearer = self._by_conic_program(x)
            if nearer is None:
                break
            x = nearer
            if not self.is_outside(x[None])[0]:
                return x
        if is_feasible(self.model, x[None])[0] and not np.any(self._only_a_solver_can_tell(x[None])):
            return x
        # From very far off, a small set is a speck to a solver.
        geometry = self.model.geometry
        for inside in (geometry.anchor, *geometry.neighbours, self.model.region.clip(np.zeros(len(x)))):
            reached = self.toward(inside, x)
            if reached is not None and not self.clock.expired:
                return reached
        raise self._failure()

    def toward(self, inside: Array, x: Array) -> Array | None:
        """About the farthest feasible point on the way from ``inside`` to x, if there is one."""
        trials = self.model.region.clip(inside + SHARES_OF_THE_WAY[:, None] * (x - inside))
        usable = ~(self.is_outside(trials) | self._only_a_solver_can_tell(trials))
        return trials[usable.argmax()] if usable.any() else None

    def _by_conic_program(self, x: Array) -> Array | None:
        """The nearest feasible point, or else any. Raises ``Halt`` if it proves that there is none."""
        length = self._lengths(x[None])[0]
        nearest = self._solved(x, length)
        if nearest is not None:
            return nearest
        # The length may have been far too short. The way to any feasible point is long enough.
        found = self._solved(x, length, wants_nearest=False)
        for _ in range(MOST_ROUNDS):
            if found is None or _is_on_the_scale(float(norms(found - x)), length):
                break
            length = float(norms(found - x))
            nearer = self._solved(x, length)
            found = found if nearer is None else nearer
        return found

    def _solved(self, x: Array, length: float, wants_nearest: bool = True) -> Array | None:
        program = self._program(x, length)
        answer = self._solve(program if wants_nearest else replace(program, P=0 * program.P))
        if answer.claim is Claim.INFEASIBLE:
            emptiness.refuse_if_empty(self.frame, x, answer.y)
        if answer.claim is not Claim.SOLVED:
            return None
        return self.frame.point(x, answer.z, answer.y, length, answer.is_vertex)

    def _program(self, x: Array, length: float) -> Program:
        frame = self.frame
        nearness = sp.diags_array(1.0 * (np.arange(frame.width) < len(x)), format="csc")
        right = frame.right_side(x) / length
        return Program(nearness, np.zeros(frame.width), sp.csc_array(frame.matrix), right, frame.cones)

    def deepest(self, x: Array, length: float) -> Array:
        """A feasible point near x that keeps its distance t from every barrier: maximize t − pull·‖d‖²/2."""
        model, frame = self.model, self.frame
        barriers = Affine(
            sp.vstack([sp.csr_array(barrier.matrix) for barrier in model.barriers], format="csr"),
            np.concatenate([barrier.offset for barrier in model.barriers]),
        )
        barriers = barriers.weighted(1 / (row_norms(barriers.matrix) + TINY))
        count = len(barriers.offset)
        rows = -barriers.matrix
        rows.resize(count + 1, frame.width)  # the last row caps t at 1
        columns = np.arange(frame.width + 1)
        program = Program(
            P=sp.diags_array(PULL_TO_START / count * (columns < model.size), format="csc"),
            q=-1.0 * (columns == frame.width),
            A=sp.block_array([[frame.matrix, None], [rows, np.ones((count + 1, 1))]], format="csc"),
            b=np.concatenate([frame.right_side(x) / length, barriers(x[None])[0] / length, [1.0]]),
            cones=(*frame.cones, ("nonneg", count + 1, None)),
        )
        answer = self._solve(program)
        if answer.claim is not Claim.SOLVED:
            return x
        y, shares = np.split(answer.y[:-1], [-count])
        emptiness.refuse_if_shallow(frame, x, y, barriers, shares)
        return model.region.clip(x + length * answer.z[: model.size])

    @cached_property
    def frame(self) -> Frame:
        return Frame(self.model, used=np.zeros(self.model.count, bool), with_f=False)

    def _solve(self, program: Program) -> Answer:
        return Checked("clarabel", self.clock).solve(program)

    def _failure(self) -> Halt:
        if self.clock.expired:
            return Halt(Status.TIME_LIMIT, f"{self.clock.reason} No feasible point had been found.")
        return Halt(
            Status.SOLVER_ERROR,
            "No inner solver found a feasible point, or proved that there is none. "
            "The constraints may leave almost no room.",
        )


def _is_on_the_scale(distance: float, length: float) -> bool:
    """Whether a program that was posed on this length is about as well scaled as it can be."""
    return distance == 0 or length / STEP <= distance <= length * STEP


def _usual_eigenvalue(model: Model, terms: MatrixTerms) -> float:
    """Where log det balances its objective's slope along the identity, or else the model's unit."""
    side = terms.shape[0]
    for weight, objective in zip(terms.log_det, model.objectives, strict=True):
        slope = objective.quadratic.linear[terms.columns][:: side + 1].mean() / terms.scale
        if weight > 0 and slope > 0:
            return float(weight / slope)
    return float(terms.scale * model.geometry.unit / np.sqrt(side))
