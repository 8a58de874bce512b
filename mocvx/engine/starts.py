"""Feasible points at which every objective is finite."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array, all_finite, dots, norms, row_norms, scale_rows
from mocvx.backends.checked import Checked
from mocvx.backends.program import Answer, Program, Verdict
from mocvx.clock import Clock
from mocvx.model.frame import Frame
from mocvx.model.length import typical_length
from mocvx.model.model import Model
from mocvx.results.status import Status
from mocvx.subproblem.protocol import Question, Route

ALREADY_FEASIBLE = 1e-12
MOST_ADMITTED_ENTRIES = 100_000  # at a time, which bounds the memory that projecting takes


class NoStart(Exception):
    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status, self.message = status, message


class Starts:
    def __init__(self, model: Model, route: Route, clock: Clock) -> None:
        self.model, self.route, self.clock = model, route, clock

    def admit(self, x: Array) -> Array:
        """Each point itself if it will do; else its projection, moved inside the objectives' domains."""
        if len(x) > (room := max(1, MOST_ADMITTED_ENTRIES // self.model.size)):
            return np.vstack([self.admit(x[first : first + room]) for first in range(0, len(x), room)])
        x = self._project(x)
        for share in (1e-6, 1e-3, 0.1, 0.5, 1.0):
            if not (outside := ~self._is_finite(x)).any():
                break
            x[outside] = self.model.region.clip(x[outside] + share * (self.anchor - x[outside]))
        return self._with_gradients_checked(x)

    def _with_gradients_checked(self, x: Array) -> Array:
        region = self.model.region
        for objective in self.model.objectives:
            if objective.tape is not None and objective.tape.has_user_function:
                objective.tape.check_user_gradients(x[0], region.lower, region.upper)
        return x

    @cached_property
    def anchor(self) -> Array:
        """The default start: the feasible point nearest the origin, if the objectives are finite there."""
        x = self._nearest
        # A solver's "just inside" is no place to start from.
        if self.model.barriers and not self._is_finite(x, margin=1e-4)[0]:
            x = self._deepest(x[0])[None]
        if not self._is_finite(x)[0]:
            x = self._project(x + max(norms(x[0]), 1.0) * self._noise(np.random.default_rng(0), 40))
        if not (finite := self._is_finite(x)).any():
            raise NoStart(
                Status.SOLVER_ERROR,
                "No feasible point was found at which every objective is finite. Give a start.",
            )
        return self._with_gradients_checked(x[finite])[0]

    def _noise(self, rng: np.random.Generator, count: int) -> Array:
        noise = rng.standard_normal((count, self.model.size)) * np.logspace(-2, 1, count)[:, None]
        noise[::2] = np.abs(noise[::2])
        return noise

    @cached_property
    def length(self) -> float:
        return typical_length(self.model, self._nearest[0])

    def random(self, count: int, rng: np.random.Generator) -> Array:
        """Uniform in the box, normal where there is none, and then made feasible."""
        region, shape = self.model.region, (count, self.model.size)
        boxed = np.isfinite(region.lower) & np.isfinite(region.upper)
        x = self.anchor + rng.standard_normal(shape) * 2 * self.length / np.sqrt(self.model.size)
        x = np.where(
            x < region.lower, 2 * region.lower - x, np.where(x > region.upper, 2 * region.upper - x, x)
        )
        x[:, boxed] = rng.uniform(region.lower[boxed], region.upper[boxed], (count, boxed.sum()))
        admitted = self.admit(x)
        # A projection lands on the boundary, so those points are drawn back a random way.
        inward = rng.uniform(size=(count, 1)) ** 2 * (admitted != x).any(axis=1, keepdims=True)
        drawn = region.clip(admitted + inward * (self.anchor - admitted))
        return np.where(self._is_finite(drawn)[:, None], drawn, admitted)

    @cached_property
    def _nearest(self) -> Array:
        return self._project(np.zeros((1, self.model.size)))

    def _is_finite(self, x: Array, margin: float = 1e-14) -> Array:
        if self.model.is_quadratic.all() and self.model.penalties is not None:
            return np.ones(len(x), bool)
        finite, size = all_finite(self.model.values(x)), np.maximum(norms(x), self.length)
        for barrier in self.model.barriers:
            finite &= (barrier(x) > margin * row_norms(barrier.matrix) * size[:, None]).all(axis=1)
        return finite

    def _project(self, x: Array) -> Array:
        model, region = self.model, self.model.region
        if region.contradiction is not None:
            raise self._infeasible(region.contradiction)
        result = region.clip(x).copy()
        breach = region.violation(result)
        outside = (breach > ALREADY_FEASIBLE * norms(result)) | self._has_ungauged_part(result)
        if not outside.any():
            return result
        count, m = int(outside.sum()), model.count
        length = np.maximum(norms(result), np.where(np.isfinite(breach), breach, 1.0))[outside]
        zeros, length = np.zeros((count, m)), np.where(length > 0, length, 1.0)
        question = Question(x[outside], np.zeros((count, m, model.size)), zeros + 1, length, fixed=zeros)
        direction = self.route.solve(question)
        if direction.failed.any():
            raise self._diagnosis(result[0], length[0])
        result[outside] = direction.target
        return result

    def _has_ungauged_part(self, x: Array) -> Array | bool:
        """Whether only the inner solver can tell if these points are feasible."""
        if self.model.penalties is not None:
            return False
        return self.model.region.ungauged or ~all_finite(self.model.g(x))

    def _frame(self) -> Frame:
        return Frame(self.model, [[b] if b is not None and b.restricts else [] for b in self.model.g_blocks])

    def _diagnosis(self, x: Array, length: float) -> NoStart:
        frame = self._frame()
        nothing = sp.csc_array((frame.width, frame.width)), np.zeros(frame.width)
        answer = self._solve(
            Program(*nothing, sp.csc_array(frame.matrix), frame.right_side(x) / length, frame.cones)
        )
        if answer.verdict is Verdict.INFEASIBLE:
            proof = frame.multipliers(answer.y * (np.abs(answer.y) > 1e-5 * np.abs(answer.y).max()))
            return self._infeasible(self.model.region.user_multipliers(proof[None])[0])
        if self.clock.expired:
            return NoStart(Status.TIME_LIMIT, f"{self.clock.reason} No feasible point had been found.")
        return NoStart(
            Status.SOLVER_ERROR,
            "No inner solver found a feasible point, or proved that there is none. "
            "The constraints may leave almost no room.",
        )

    def _infeasible(self, proof: Array) -> NoStart:
        names = self.model.source.constraints.blame(proof)
        listed = "; ".join(names[:6]) + (f"; and {len(names) - 6} more" if len(names) > 6 else "")
        cause = f"These cannot hold together: {listed}. Relax one of them." if names else ""
        return NoStart(Status.INFEASIBLE, f"No point is feasible. {cause}".strip())

    def _deepest(self, x: Array) -> Array:
        """A feasible point near x that keeps its distance from every barrier: maximize t − ‖d‖²/200."""
        frame, n, length = self._frame(), self.model.size, max(float(norms(x)), 1.0)
        rows = sp.vstack([sp.csr_array(barrier.matrix) for barrier in self.model.barriers], format="csr")
        sizes = row_norms(rows) + 1e-300
        depth = np.concatenate([barrier(x[None])[0] for barrier in self.model.barriers]) / sizes
        rows = scale_rows(-1 / sizes, rows)
        rows.resize(len(sizes) + 1, frame.width)
        matrix = sp.block_array([[frame.matrix, None], [rows, np.ones((len(sizes) + 1, 1))]], format="csc")
        right = np.concatenate([frame.right_side(x) / length, depth / length, [1.0]])
        columns, cones = np.arange(frame.width + 1), (*frame.cones, ("nonneg", len(sizes) + 1, None))
        near = sp.diags_array(0.01 / len(sizes) * (columns < n), format="csc")
        answer = self._solve(Program(near, -1.0 * (columns == frame.width), matrix, right, cones))
        if answer.verdict is not Verdict.SOLVED:
            return x
        if answer.z[-1] <= 1e-10 and dots(answer.z[:n], answer.z[:n]) <= 1e-10:
            raise NoStart(Status.INFEASIBLE, "No feasible point lies inside the domain of every objective.")
        return self.model.region.clip(x + length * answer.z[:n])

    def _solve(self, program: Program) -> Answer:
        return Checked("clarabel", self.clock).solve(program)
