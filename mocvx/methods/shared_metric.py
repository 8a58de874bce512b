"""BBPGMO in a metric that all the objectives share, after Chen, Tang and Yang (arXiv 2309.06929).

The subproblem has ½ dᵀBd in place of ½‖d‖², and each αᵢ is fᵢ's secant curvature relative to B:

    B ∝ Σ (λᵢ/αᵢ) ∇²fᵢ + ρI,    αᵢ = ⟨s, yᵢ⟩ / ⟨s, Bs⟩,

with λ and α from the last step. Once those settle, d is Newton's step on the sum that they weigh. B is scaled
to a mean diagonal of 1, so that where every Hessian is a multiple of the identity this is BBPGMO itself.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mocvx.arrays import TINY, Array, Matrix, dots, norms
from mocvx.batch import filled
from mocvx.methods import quasi_newton
from mocvx.methods.barzilai_borwein import SecantMethod, secant_curvature
from mocvx.methods.rule import LineSearchMethod
from mocvx.methods.state import State
from mocvx.model.hessians import Form
from mocvx.model.model import Model
from mocvx.subproblem.protocol import Direction, Question, Route

# An objective whose λ drops to 0 keeps this much of its last weight in B. With none, the next direction
# would be blind to its curvature, and the line search would cut it to nothing.
REMEMBERED = 0.01
FINEST_SCALE = 1e-4  # of the length: on a finer one, the slack of far constraints swamps the program
LEAST_SHIFT = 1e-12  # of the mean diagonal, which keeps B definite in floating point


@dataclass(frozen=True, eq=False)
class Metric:
    """One run's B, with what the next one is made from."""

    form: Form
    weights: Array  # of the objectives' Hessians in it
    estimates: dict[int, Matrix]  # of the parts of them that the model does not reveal


@dataclass(frozen=True, kw_only=True)
class PBBPGMO(SecantMethod, LineSearchMethod):
    """BBPGMO, preconditioned by the objectives' Hessians, or by estimates of them."""

    name: ClassVar[str] = "pbbpgmo"
    uses_metric: ClassVar[bool] = True
    most_unresolved: ClassVar[int] = 2  # its steps gain steadily for as long as they can

    def learn(self, model: Model, state: State, s: Array, y: Array) -> None:
        metrics = filled(len(state), None)
        for row in range(len(state)):
            metrics[row] = self._next_metric(model, state, row, s[row], y[row])
        state.memory = metrics
        state.metric = np.array([metric.form for metric in metrics], object)
        squares = np.array([form.square(step) for form, step in zip(state.metric, s, strict=True)])
        state.curvature = secant_curvature(s, state.mixed(y)) * (dots(s, s) / (squares + TINY))[:, None]

    def direction(self, model: Model, route: Route, state: State, alpha: Array) -> tuple[Question, Direction]:
        """A solver is accurate relative to the length, so a spoilt direction is sought on its own scale."""
        question, direction = super().direction(model, route, state, alpha)
        rows = np.flatnonzero(_is_spoilt(state, question, direction))
        if len(rows):
            finer = question.take(rows)
            own_scale = np.sqrt(direction.norm * norms(direction.d))[rows]
            finer.length = np.clip(own_scale, FINEST_SCALE * finer.length, finer.length)
            again = route.solve(finer)
            direction.put(rows[~again.failed], again.take(~again.failed))
        return question, direction

    def _next_metric(self, model: Model, state: State, row: int, s: Array, y: Array) -> Metric:
        hessians = model.hessians
        last: Metric | None = None if state.memory is None else state.memory[row]
        estimates = {}
        for i in np.flatnonzero(hessians.has_unknown_part).tolist():
            estimate = last and last.estimates[i]
            estimates[i] = quasi_newton.updated(estimate, s, hessians.unknown_part(i, s, y[i]))

        weights, pull = _weights_and_pull(state, row, last, s, y)
        form = hessians.weighted(weights, state.x[row])
        for i, estimate in estimates.items():
            form = form.plus(weights[i] * estimate)
        # As with the floor on α, a step along a flat direction is at most the length over α_min.
        size = form.mean_diagonal
        shift = max(self.alpha_min * pull / state.length[row], LEAST_SHIFT * size, TINY)
        total = size + shift
        return Metric(form.shifted(shift).scaled(1 / total), weights / total, estimates)


def _is_spoilt(state: State, question: Question, direction: Direction) -> Array:
    """Whether d = 0 would be a better answer. Where B is nearly singular, a small error is a long step."""
    excess = state.mixed(direction.decrease + question.alpha / 2 * direction.square[:, None])
    return np.asarray((excess > state.rounding(question, direction)).any(axis=1))


def _weights_and_pull(state: State, row: int, last: Metric | None, s: Array, y: Array) -> tuple[Array, float]:
    """The weights of the sum that the run is heading for, and about how steep that sum still is."""
    if last is None:
        even = 1 / (secant_curvature(s[None], y[None])[0] + state.first_units[row])
        weights = even if state.mix is None else state.mix[row]
        return weights, float(weights @ state.slopes[row])
    assert state.weights is not None
    # The subproblem left the sum under the weights λ/α with the slope −Bd.
    pull = float(norms(last.form.times(s)))
    if state.mix is not None:
        return state.weights[row], pull
    return np.maximum(state.weights[row], REMEMBERED * last.weights), pull
