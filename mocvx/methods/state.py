"""Where each run of a batch stands."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mocvx.arrays import EPS, TINY, Array, dots, norms
from mocvx.batch import Batch
from mocvx.certify.tolerances import ROUNDING
from mocvx.model.model import Model
from mocvx.subproblem.ascent import rounding_growth
from mocvx.subproblem.protocol import Direction, Question

# Near the end a step's bend is all rounding. Taken at its word, it would fail every line search.
VALUE_ROUNDING = 64 * EPS  # of the terms that make up f
SLOPE_ROUNDING = 4 * EPS  # of the change that the slopes predict
SHORT_STEP = 1e6  # steps to the length: from here on, cancellation inside f can swamp the bend
SHORTEST_STEP = 1e20  # the same count, capped so that its square cannot overflow


@dataclass
class Oracle(Batch):
    """A point with f and its Jacobian there."""

    x: Array
    f: Array
    jacobian: Array

    @classmethod
    def at(cls, model: Model, x: Array) -> Oracle:
        f, jacobian = model.smooth(x)
        return cls(x, f, jacobian)


@dataclass
class State(Batch):
    run: Array  # each row's place in the original batch
    x: Array
    f: Array
    jacobian: Array
    tangent: Array  # the Jacobian without its component along the equality rows
    slopes: Array  # roughly how fast each F can change here
    length: Array  # the scale of distances: the largest ‖x‖ so far, or the model's own
    first_units: Array  # slope / length at the start: a curvature in each objective's own units
    mix: Array | None  # weights, when a run minimizes one weighted sum
    curvature: Array | None = None  # along the last step; one column under ``mix``
    weights: Array | None = None  # the last subproblem's answer, to start the next from
    prices: Array | None = None
    answers: Array | None = None
    metric: Array | None = None  # B, where it is not the identity
    momentum: Array | None = None  # γ, where the subproblem is posed at xᵏ + γ(xᵏ − xᵏ⁻¹)
    memory: Any = None  # whatever else a method carries from step to step

    def mixed(self, values: Array, rows: Array | slice = slice(None)) -> Array:
        """What a step rule judges: each objective's entry, or their weighted sum as the only one."""
        if self.mix is None:
            return values
        if values.ndim < 3:
            return dots(self.mix[rows], values)[:, None]
        return self.mix[rows, None] @ values

    def question(self, alpha: Array) -> Question:
        """The subproblem here, under this scaling."""
        return Question(
            x=self.x,
            jacobian=self.tangent,
            alpha=np.broadcast_to(alpha, self.f.shape).copy(),
            length=self.length,
            fixed=self.mix,
            weights=self.weights,
            prices=self.prices,
            answers=self.answers,
            metric=self.metric,
        )

    def bend(self, model: Model, trial: Oracle) -> Array:
        """f(y) − f(x) − ⟨∇f(x), y − x⟩, less its rounding; +∞ if y is outside the domain.

        Near the end this is smaller than the rounding in f itself. The trapezoid rule on the gradients
        is exact for a quadratic, and is used for any other f once the values can no longer contradict it.
        """
        d = (trial.x - self.x)[:, None]
        bend = dots(trial.jacobian - self.jacobian, d) / 2
        if not model.is_quadratic.all():
            by_value = trial.f - self.f - dots(self.jacobian, d)
            agree = np.abs(by_value - bend) <= self._value_rounding(d, bend)
            bend = np.where(model.is_quadratic | agree, bend, by_value)
        bend = np.where(np.isfinite(bend), bend, 0.0)
        bend = self.mixed(bend - SLOPE_ROUNDING * self.slopes * norms(d))
        in_domain = np.isfinite(trial.f).all(axis=1, keepdims=True)
        return np.where(in_domain, bend, np.inf)

    def change(self, model: Model, trial: Oracle) -> Array:
        """In F, with no two values subtracted, since near the end their difference is all rounding."""
        linear = dots(self.tangent, (trial.x - self.x)[:, None])
        return self.bend(model, trial) + self.mixed(linear + model.g_change(self.x, trial.x))

    def pull(self, question: Question, direction: Direction) -> Array:
        """The length of the scaled gradients that cancel to leave d."""
        return dots(direction.multipliers / question.alpha, self.slopes)

    def rounding(self, question: Question, direction: Direction) -> Array:
        """What the last bits of the terms in x + d could do to F. No step may raise it by more."""
        terms = self.length + self.pull(question, direction)
        return ROUNDING * rounding_growth(self.x.shape[1]) * terms[:, None] * self.mixed(self.slopes)

    def _value_rounding(self, d: Array, bend: Array) -> Array:
        """How far rounding could move f(x + d) − f(x)."""
        # f may cancel inside, as 1 − exp(−x²) does, so a short step is also allowed its curvature's size.
        steps = self.length[:, None] / (norms(d) + TINY)
        bend_over_length = np.abs(bend) * np.minimum(steps, SHORTEST_STEP) ** 2
        inside = np.where(steps >= SHORT_STEP, bend_over_length, 0.0)
        return VALUE_ROUNDING * (np.abs(self.f) + self.slopes * norms(self.x)[:, None] + inside)
