"""The general routes: each point's subproblem goes to a conic solver, warm from the same run's last one."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from mocvx.arrays import Array, all_finite, dots, norms
from mocvx.backends.checked import ACCEPTED_ERROR, Checked
from mocvx.backends.program import Claim
from mocvx.batch import filled
from mocvx.certify.proposals import Duals
from mocvx.clock import Clock
from mocvx.model.frame import Frame
from mocvx.model.model import Model
from mocvx.subproblem.posing import Poser
from mocvx.subproblem.protocol import Direction, Question, total_weight

LEAST_ERROR = 1e-14  # of a QP's answer, however small its residuals happen to be


class EpigraphRoute:
    def __init__(self, model: Model, name: str, clock: Clock) -> None:
        self.model, self.name, self.clock = model, name, clock

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self.name, self.clock)  # a solver's workspace does not pickle

    @cached_property
    def frame(self) -> Frame:
        return Frame(self.model, used=np.ones(self.model.count, bool), with_f=False)

    @cached_property
    def _solver(self) -> Checked:
        return Checked(self.name, self.clock)

    @cached_property
    def _poser(self) -> Poser:
        return Poser(self.frame)

    def solve(self, question: Question) -> Direction:
        model, x = self.model, question.x
        projecting = question.fixed is not None and not question.fixed.any()
        g = np.zeros((len(x), model.count)) if projecting else model.g(x)
        direction = Direction(
            target=x.copy(),
            d=np.zeros(x.shape),
            square=np.zeros(len(x)),
            multipliers=np.full(g.shape, 1 / model.count),
            decrease=np.zeros(g.shape),
            prices=np.zeros((len(x), model.region.convex_multiplier_size)),
            resolution=np.full(len(x), np.inf),
            failed=np.ones(len(x), bool),
            duals=filled(len(x), None),
            answers=filled(len(x), None),
        )
        for row in range(len(x)):
            if not self.clock.expired:
                self._solve_one(question, row, g[row], direction)
        target = direction.target
        direction.d = target - x
        if question.metric is None:
            direction.square = dots(direction.d, direction.d)
        else:
            direction.square[:] = [b.square(d) for b, d in zip(question.metric, direction.d, strict=True)]
        if not projecting:
            with np.errstate(invalid="ignore"):
                direction.decrease = dots(question.jacobian, direction.d[:, None]) + model.g(target) - g
        direction.failed |= ~all_finite(direction.decrease)
        direction.failed |= model.region.violation(target) > ACCEPTED_ERROR * (
            question.length + norms(target)
        )
        return direction

    def _solve_one(self, question: Question, row: int, g: Array, direction: Direction) -> None:
        """Fill in one row of the direction, unless the solver fails."""
        model, frame, length = self.model, self.frame, question.length[row]
        program, sizes = self._poser.program(question, row, g)
        last = None if question.answers is None else question.answers[row]
        step = 0.0 if last is None else float(norms(last.z[: model.size]))
        answer = self._solver.solve_after(program, last, step)
        if answer.claim is not Claim.SOLVED:
            return
        own, y, _ = np.split(answer.y, [model.count, model.count + frame.matrix.shape[0]])
        own = np.maximum(own, 0) / sizes
        multipliers = own / own.sum() if question.fixed is None else question.fixed[row]
        total = total_weight(multipliers[None], question.alpha[row])[0, 0]
        duals = Duals(frame, y * (length / total), answer.z[model.size : frame.width] * length)
        direction.target[row] = frame.point(question.x[row], answer.z, y, length, answer.is_vertex)
        direction.multipliers[row] = multipliers
        direction.prices[row] = length * frame.multipliers(y) / total
        # On a curved cone, an error in the value allows its square root in d.
        error = np.sqrt(answer.error) if model.cone_kinds else LEAST_ERROR + answer.error
        direction.resolution[row] = length * error
        direction.failed[row] = False
        assert direction.duals is not None and direction.answers is not None
        direction.duals[row] = duals
        direction.answers[row] = answer

    def constraint_multipliers(self, question: Question, direction: Direction) -> Array:
        return direction.prices.copy()
