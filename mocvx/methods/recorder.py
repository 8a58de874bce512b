"""Watching a batch of runs: the history, the user's callback and the log."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mocvx.arrays import Array, frozen
from mocvx.methods.state import State
from mocvx.model.model import Model
from mocvx.results.history import History, Iteration
from mocvx.subproblem.protocol import Direction, Question

Callback = Callable[[Iteration], object]


class Recorder:
    def __init__(self, model: Model, starts: Array, history: bool, callback: Callback | None) -> None:
        self.model = model
        self.starts = starts
        self.callback = callback
        self._rows: dict[int, list[tuple[Array, ...]]] | None = {} if history else None

    def wants_to_stop(self, iteration: int, state: State, question: Question, direction: Direction) -> Array:
        """Show each run to the callback. A true answer stops that run."""
        stop = np.zeros(len(state), bool)
        if self.callback is None:
            return stop
        x, objectives, alpha, multipliers, _, direction_norm = self._columns(state, question, direction)
        for row, start in enumerate(self.starts[state.run].tolist()):
            view = Iteration(
                start=start,
                iteration=iteration,
                x=frozen(x[row]),
                objectives=frozen(objectives[row]),
                alpha=frozen(alpha[row]),
                multipliers=frozen(multipliers[row]),
                direction_norm=float(direction_norm[row]),
            )
            stop[row] = bool(self.callback(view))
        return stop

    def record(self, state: State, question: Question, direction: Direction, step: Array) -> None:
        """Add a row to each run's history."""
        if self._rows is None:
            return
        columns = self._columns(state, question, direction)
        momentum = np.zeros(len(state)) if state.momentum is None else state.momentum
        rows = zip(*columns, step, momentum, strict=True)
        for run, row in zip(state.run, rows, strict=True):
            self._rows.setdefault(run, []).append(row)

    def history(self, run: int) -> History | None:
        """Hand over a finished run's history, and forget it."""
        if self._rows is None or run not in self._rows:
            return None
        rows = self._rows.pop(run)
        columns = [np.array(column) for column in zip(*rows, strict=True)]
        return History(self.model.legend.names, *columns)

    def _columns(self, state: State, question: Question, direction: Direction) -> tuple[Array, ...]:
        """History's fields in order, up to the step, with a row for each run."""
        model = self.model
        objectives = model.values(state.x) * model.legend.signs
        return (
            model.coordinates.to_user(state.x),
            objectives,
            question.alpha,
            direction.multipliers,
            direction.d * model.coordinates.scale,
            direction.norm,
        )
