"""A model with a separable g, seen as one list of rows: objectives, curved constraints, linear ones."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array, dense
from mocvx.model.model import Model
from mocvx.model.prox import Penalties
from mocvx.model.subgradient import Subgradient, shortest_subgradient
from mocvx.solvers.active_set.face import Face


class Rows:
    def __init__(self, model: Model, penalties: Penalties) -> None:
        self.model = model
        self.penalties = penalties
        self.linear = dense(model.region.rows.matrix)
        self.functions = len(penalties.constant)  # the objectives and the curved constraints
        self.signless = np.concatenate([np.zeros(self.functions, bool), model.region.equal])

    def values(self, x: Array, objectives: Array) -> Array:
        """Every constraint's value, and those of the objectives in the mask."""
        q = self.functions
        values = np.zeros((len(x), len(self.signless)))
        values[:, q:] = x @ self.linear.T + self.model.region.rows.offset
        if q > self.model.count or (self.model.has_g and objectives.any()):
            values[:, :q] = self.penalties.value(x)
        for i in np.flatnonzero(objectives):
            objective = self.model.objectives[i]
            values[:, i] += objective.quadratic.value(x) + (objective.tape.value(x) if objective.tape else 0)
        return values

    def smooth_gradients(self, x: Array) -> Array:
        """Of each objective and curved row, leaving out the kinks."""
        gradients = self.model.smooth(x)[1]
        curved_rows = self.functions - self.model.count
        if curved_rows or self.penalties.tilts:
            gradients = np.concatenate([gradients, np.zeros((len(x), curved_rows, self.model.size))], axis=1)
            gradients += self.penalties.linear
        return gradients

    def residual(self, x: Array, gradients: Array, multipliers: Array) -> Subgradient:
        """The Lagrangian's shortest subgradient."""
        q = self.functions
        gradient = (multipliers[:, None, :q] @ gradients)[:, 0]
        if len(self.linear):
            gradient += np.dot(multipliers[:, q:], self.linear)
        return shortest_subgradient(self.penalties, x, gradient, multipliers[:, :q])

    def all_multipliers(self, weights: Array, constraints: Array) -> Array:
        """One for each row, from the constraints' own in the region's order."""
        linear, curved = np.split(constraints, [len(self.linear)], axis=1)
        return np.hstack([weights, curved, linear])

    def snapped(self, x: Array, share: float) -> Array:
        """x moved onto each bound or kink that is within this share of its largest entry."""
        reach = share * np.abs(x).max(axis=1, keepdims=True)
        for mark in self.penalties.kinks_and_bounds:
            x = np.where(np.abs(x - mark) <= reach, mark, x)
        return self.model.region.clip(x)

    def on(self, face: Face, gradients: Array, inside: Array) -> tuple[Array, Array, Array]:
        """Every row's gradient on the pieces that hold ``inside``, and the two ends of each piece."""
        columns, penalties = face.columns, self.penalties
        gradients = face.of(gradients.mT).mT
        low, high = penalties.lower[columns], penalties.upper[columns]
        for centres, weights, bends in zip(
            penalties.centres, penalties.weights, penalties.bends_at, strict=True
        ):
            centre = centres[columns]
            gradients = gradients + np.sign(inside - centre)[:, None] * weights.T[columns].mT
            low = np.where(bends[columns] & (centre < inside), np.maximum(low, centre), low)
            high = np.where(bends[columns] & (centre > inside), np.minimum(high, centre), high)
        every = np.concatenate([gradients, self.linear.T[columns].mT], axis=1)
        return every * face.real[:, None], low, high
