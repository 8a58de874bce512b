"""Feasible points at which every objective is finite."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mocvx.arrays import Array, all_finite, norms, row_norms
from mocvx.certify.feasibility import is_feasible
from mocvx.certify.points import Halt
from mocvx.clock import Clock
from mocvx.engine.projection import Projector
from mocvx.methods.length import typical_length
from mocvx.model.model import Model
from mocvx.results.status import Status
from mocvx.subproblem.protocol import Route

MOST_ADMITTED_ENTRIES = 100_000  # at a time, which bounds the memory that projecting takes
# How far from every barrier a point must be, as a share of its size: to have a value at all, and to be
# worth starting from. A solver's "just inside" is no place to start.
INSIDE = 1e-14
WELL_INSIDE = 1e-4
STEPS_INWARD = (1e-6, 1e-3, 0.1, 0.5, 1.0)  # shares of the way to a point that is well inside, tried in turn
MOST_GUESSES = 40


class Starts:
    def __init__(self, model: Model, route: Route, clock: Clock) -> None:
        self.model = model
        self.projector = Projector(model, route, clock)

    def admit(self, x: Array) -> Array:
        """Each point itself if it will do; else its projection, moved inside the objectives' domains."""
        room = max(1, MOST_ADMITTED_ENTRIES // self.model.size)
        if len(x) > room:
            return np.vstack([self.admit(x[first : first + room]) for first in range(0, len(x), room)])
        x = self.projector.project(x)
        for share in STEPS_INWARD:
            outside = ~self._is_finite(x)
            if not outside.any():
                break
            x[outside] = self.model.region.clip(x[outside] + share * (self.home - x[outside]))
        return self._with_gradients_checked(x)

    def will_do(self, x: Array) -> Array:
        """Which points are starts as they stand. This takes no solver."""
        in_box = (self.model.region.clip(x) == x).all(axis=1)
        gauged = not self.model.region.ungauged
        return in_box & gauged & ~self.projector.is_outside(x) & all_finite(self.model.values(x))

    @cached_property
    def default(self) -> Array:
        """The user's default start: the feasible point nearest to their origin."""
        origin = self.model.coordinates.origin
        return self.admit(origin[None])[0] if origin.any() else self.home

    @cached_property
    def home(self) -> Array:
        """The feasible point nearest to the model's own centre, moved inside the objectives' domains."""
        x = self._nearest
        size = float(norms(x[0]))
        if self.model.barriers and not self.is_well_inside(x[0], max(size, self.length)):
            x = self.projector.deepest(x[0], max(size, 1.0))[None]
        if not self._is_finite(x)[0]:
            x = self.projector.project(x + max(norms(x[0]), 1.0) * self._guesses())
        finite = self._is_finite(x)
        if not finite.any():
            raise Halt(
                Status.SOLVER_ERROR,
                "No feasible point was found at which every objective is finite. Give a start.",
            )
        return self._with_gradients_checked(x[finite])[0]

    @cached_property
    def handiest(self) -> Array:
        """For solvers that need only some feasible point: the anchor, if ``home`` would take a solve."""
        model, anchor = self.model, self.model.geometry.anchor
        if self.projector.is_cheap or self.will_do(model.region.clip(np.zeros((1, model.size))))[0]:
            return self.home
        is_usable = is_feasible(model, anchor[None])[0] and self._is_finite(anchor[None])[0]
        is_sure = model.has_conic_form and len(model.geometry.neighbours) > 0
        return (
            anchor
            if is_usable and is_sure and self.is_well_inside(anchor, model.geometry.unit)
            else self.home
        )

    def is_well_inside(self, x: Array, size: float) -> bool:
        """Whether one point keeps its distance from every barrier."""
        if not self.model.barriers:
            return True
        return bool(
            self._clears_barriers(x[None], WELL_INSIDE * np.array([size]))[0] and self._is_finite(x[None])[0]
        )

    @cached_property
    def length(self) -> float:
        return typical_length(self.model, self._nearest[0])

    def random(self, count: int, rng: np.random.Generator) -> Array:
        """Uniform in the box, normal where there is none, and then made feasible."""
        region, size = self.model.region, self.model.size
        x = self.home + rng.standard_normal((count, size)) * 2 * self.length / np.sqrt(size)
        reflected = np.where(x > region.upper, 2 * region.upper - x, x)
        x = np.where(x < region.lower, 2 * region.lower - x, reflected)
        boxed = np.isfinite(region.lower) & np.isfinite(region.upper)
        x[:, boxed] = rng.uniform(region.lower[boxed], region.upper[boxed], (count, boxed.sum()))
        admitted = self.admit(x)
        # A projection lands on the boundary, so those points are drawn back a random way.
        inward = rng.uniform(size=(count, 1)) ** 2 * (admitted != x).any(axis=1, keepdims=True)
        drawn = region.clip(admitted + inward * (self.home - admitted))
        return np.where(self._is_finite(drawn)[:, None], drawn, admitted)

    @cached_property
    def _nearest(self) -> Array:
        return self.projector.project(np.zeros((1, self.model.size)))

    def _guesses(self) -> Array:
        """Steps of many lengths. Half are positive, as most domains are."""
        steps = np.random.default_rng(0).standard_normal((MOST_GUESSES, self.model.size))
        steps *= np.logspace(-2, 1, MOST_GUESSES)[:, None]
        steps[::2] = np.abs(steps[::2])
        return steps

    def _is_finite(self, x: Array) -> Array:
        model = self.model
        if model.is_quadratic.all() and model.penalties is not None:
            return np.ones(len(x), bool)
        finite = all_finite(model.values(x))
        if model.barriers:
            finite &= self._clears_barriers(x, INSIDE * np.maximum(norms(x), model.geometry.unit))
        return finite

    def _clears_barriers(self, x: Array, margins: Array) -> Array:
        clear = np.ones(len(x), bool)
        for barrier in self.model.barriers:
            clear &= (barrier(x) > row_norms(barrier.matrix) * margins[:, None]).all(axis=1)
        return clear

    def _with_gradients_checked(self, x: Array) -> Array:
        region = self.model.region
        tapes = [self.model.rows.tape] if self.model.needs_sqp else [o.tape for o in self.model.objectives]
        for tape in tapes:
            if tape is not None and tape.has_user_function:
                tape.check_user_gradients(x[0], region.lower, region.upper)
        return x
