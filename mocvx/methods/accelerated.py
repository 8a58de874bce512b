"""The accelerated proximal gradient method of Tanabe, Fukuda and Yamashita (arXiv 2202.10994).

From y = xᵏ + γ(xᵏ − xᵏ⁻¹), the next iterate is the feasible z that minimizes

    maxᵢ [⟨∇fᵢ(y), z − y⟩ + gᵢ(z) + fᵢ(y) − Fᵢ(xᵏ)] / αᵢ + ½‖z − y‖²,

with Nesterov's γ = (t − 1)/t⁺ and t⁺ = ½ + √(t² + ¼). Their method has one constant for every objective, and
need not descend. Here each αᵢ starts at fᵢ's secant curvature and grows until fᵢ obeys the descent lemma. And
where an objective would rise, the method restarts from xᵏ.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from mocvx.arrays import Array, all_finite, dots
from mocvx.batch import Batch
from mocvx.methods.barzilai_borwein import SecantMethod, grow_alpha
from mocvx.methods.rule import Step
from mocvx.methods.state import Oracle, State
from mocvx.model.model import Model
from mocvx.subproblem.protocol import Direction, Question, Route


@dataclass
class Memory(Batch):
    t: Array  # 1 at a start or a restart
    stride: Array  # xᵏ − xᵏ⁻¹
    alpha: Array  # of the last step
    size: Array  # of the coming step, as are its evaluations
    evaluations: Array

    def __getitem__(self, rows: Any) -> Memory:
        return self.take(rows)


@dataclass(frozen=True, kw_only=True)
class APGMO(SecantMethod):
    """Nesterov's momentum, with each objective scaled by its own α, and restarts that keep it monotone."""

    tau: float = 2.0
    name: ClassVar[str] = "apgmo"

    def learn(self, model: Model, state: State, s: Array, y: Array) -> None:
        super().learn(model, state, s, y)
        count = len(state)
        if state.memory is None:
            alpha = np.zeros(state.f.shape)
            state.memory = Memory(np.ones(count), s, alpha, np.zeros(count), np.zeros(count, int))
            state.momentum = np.zeros(count)
            return
        t = state.memory.t
        state.memory.t = 0.5 + np.sqrt(t**2 + 0.25)
        state.memory.stride = s
        state.momentum = (t - 1) / state.memory.t

    def direction(self, model: Model, route: Route, state: State, alpha: Array) -> tuple[Question, Direction]:
        """The subproblem at y, with d measured from xᵏ. ``alpha`` is for the runs that start afresh."""
        memory = state.memory
        assert state.momentum is not None
        fresh = np.broadcast_to(alpha, state.f.shape)
        held = np.where(memory.t[:, None] > 1, memory.alpha, fresh)
        question, direction, step = self._attempt(model, route, state, held)
        restarts = np.flatnonzero((state.momentum > 0) & ~_is_progress(model, state, question, step))
        memory.size = step.size
        memory.evaluations = step.evaluations
        if len(restarts):
            memory.t[restarts] = 1.0
            state.momentum[restarts] = 0.0
            again, answer, step = self._attempt(model, route, state.take(restarts), fresh[restarts])
            question.put(restarts, again)
            direction.put(restarts, answer)
            memory.size[restarts] = step.size
            memory.evaluations[restarts] += step.evaluations
        memory.alpha = question.alpha
        direction.d = direction.target - state.x
        direction.square = dots(direction.d, direction.d)
        return question, direction

    def step(
        self, model: Model, route: Route, state: State, question: Question, direction: Direction
    ) -> Step:
        return Step(Oracle.at(model, direction.target), state.memory.size, state.memory.evaluations)

    def _attempt(
        self, model: Model, route: Route, state: State, alpha: Array
    ) -> tuple[Question, Direction, Step]:
        ahead, offsets = _extrapolated(model, state)
        question = ahead.question(alpha).copy()
        question.offsets = offsets
        direction = route.solve(question)
        return question, direction, grow_alpha(model, route, ahead, question, direction, self.tau)


def _extrapolated(model: Model, state: State) -> tuple[State, Array]:
    """The state at y, and F(y) − F(xᵏ). Where y is outside an objective's domain, xᵏ takes its place."""
    assert state.momentum is not None
    y = Oracle.at(model, state.x + state.momentum[:, None] * state.memory.stride)
    offsets = np.broadcast_to(state.change(model, y), state.f.shape)
    outside = ~all_finite(offsets)
    if outside.any():
        state.momentum[outside] = 0.0
        state.memory.t[outside] = 1.0
        y.put(outside, Oracle(state.x, state.f, state.jacobian).take(outside))
    ahead = replace(state, x=y.x, f=y.f, jacobian=y.jacobian, tangent=model.region.tangent(y.jacobian))
    return ahead, np.where(outside[:, None], 0.0, offsets)


def _is_progress(model: Model, state: State, question: Question, step: Step) -> Array:
    """Whether no objective rises, and the subproblem takes back less than half of the momentum.

    The second makes ‖z − xᵏ‖ at least ‖z − y‖, so that a short step means a nearly critical point.
    """
    descends = (state.change(model, step.to) <= 0).all(axis=1)
    from_x, from_y = step.to.x - state.x, step.to.x - question.x
    return np.asarray((step.size > 0) & descends & (dots(from_x, from_x) >= dots(from_y, from_y)))
