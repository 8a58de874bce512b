"""The Barzilai-Borwein methods of Chen, Tang and Yang (arXiv 2306.09797): BBPGMO and its adaptive form.

With s = xᵏ − xᵏ⁻¹ and yᵢ = ∇fᵢ(xᵏ) − ∇fᵢ(xᵏ⁻¹), each αᵢ is fᵢ's own curvature along s. They need no
constants, only gradients, and fᵢ need not be convex. ABBPGMO assumes that each ∇fᵢ is Lipschitz.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mocvx.arrays import TINY, Array, dots, norms
from mocvx.methods.rule import ALPHA_MIN, LineSearchMethod, Method, Scaling, Step
from mocvx.methods.state import Oracle, State
from mocvx.model.model import Model
from mocvx.subproblem.protocol import Direction, Question, Route

MOST_GROWTH = 1e40  # of α within one step; more means that the gradient is not Lipschitz here
SMALLEST_ALPHA = 1e-200  # a flat objective has neither curvature nor slope, and 1/α must not overflow
# On a sphere-like quadratic the descent lemma is an equality, which the secant meets only to rounding.
LEMMA_MARGIN = 1 + 1e-9


def secant_curvature(s: Array, y: Array) -> Array:
    """⟨s, yᵢ⟩/⟨s, s⟩ if that is positive, ‖yᵢ‖/‖s‖ if it is negative, and else 0."""
    sy = dots(y, s[:, None])
    ss = dots(s, s)[:, None] + TINY
    if (sy >= 0).all():
        return sy / ss
    return np.where(sy < 0, norms(y) / ss**0.5, sy / ss)


@dataclass(frozen=True, kw_only=True)
class SecantMethod(Method):
    """α is the secant curvature, within [α_min, α_max]. Normalized, it has only a floor, in fᵢ's units."""

    alpha_min: float = ALPHA_MIN
    alpha_max: float = 1e3
    uses_curvature: ClassVar[bool] = True

    def learn(self, model: Model, state: State, s: Array, y: Array) -> None:
        state.curvature = secant_curvature(s, state.mixed(y))

    def scaling(self, model: Model, normalize: bool) -> Scaling:
        def alpha(state: State) -> Array:
            assert state.curvature is not None
            if not normalize:
                return np.clip(state.curvature, self.alpha_min, self.alpha_max)
            # No ceiling: at an objective's own minimum its slope vanishes, but its curvature does not.
            floor = self.alpha_min * state.mixed(state.slopes) / state.length[:, None]
            alpha = np.maximum(state.curvature, floor)
            return np.where(alpha > SMALLEST_ALPHA, alpha, state.mixed(state.first_units))

        return alpha


@dataclass(frozen=True, kw_only=True)
class BBPGMO(SecantMethod, LineSearchMethod):
    """Each objective is scaled by its own secant curvature, and the step is Armijo's."""

    name: ClassVar[str] = "bbpgmo"


@dataclass(frozen=True, kw_only=True)
class ABBPGMO(SecantMethod):
    """From the secant curvature, each αᵢ grows by τ until fᵢ obeys the descent lemma. The step is 1."""

    tau: float = 2.0
    name: ClassVar[str] = "abbpgmo"

    def step(
        self, model: Model, route: Route, state: State, question: Question, direction: Direction
    ) -> Step:
        return grow_alpha(model, route, state, question, direction, self.tau)


def grow_alpha(
    model: Model, route: Route, state: State, question: Question, direction: Direction, tau: float
) -> Step:
    """The step 1, once each fᵢ obeys the descent lemma. Updates ``question`` and ``direction`` in place."""
    trial = Oracle.at(model, direction.target.copy())
    size = np.ones(len(state))
    evaluations = np.ones(len(state), int)
    most_evaluations = np.log(MOST_GROWTH) / np.log(tau)
    rows = np.arange(len(state))
    while True:
        here = state.take(rows)
        d = direction.d[rows]
        bound = here.mixed(question.alpha[rows]) / 2 * dots(d, d)[:, None]
        too_low = ~(here.bend(model, trial.take(rows)) <= LEMMA_MARGIN * bound)
        lost = direction.failed[rows] | (evaluations[rows] > most_evaluations)
        size[rows[lost]] = 0.0
        again = too_low.any(axis=1) & ~lost
        if not again.any():
            return Step(trial, size, evaluations)

        rows = rows[again]
        question.alpha[rows] *= np.where(too_low[again], tau, 1.0)
        direction.put(rows, route.solve(question.take(rows)))
        trial.put(rows, Oracle.at(model, direction.target[rows]))
        evaluations[rows] += 1
