"""What a solver hands to the judge: a point, and the evidence for it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from mocvx.arrays import Array, all_finite
from mocvx.batch import Batch, filled
from mocvx.model.frame import Frame
from mocvx.model.model import Model
from mocvx.results.status import Status

UNPROVED = "The solver converged, but its answer could not be proved accurate."


@dataclass(frozen=True, eq=False)
class Duals:
    """A conic solver's evidence, for the weighted sum whose weights add up to 1."""

    frame: Frame
    y: Array  # one for each of the frame's rows
    auxiliaries: Array
    # A quadratic under a limit is a cone, whose dual stands for its tangent at R d = v: objective → v.
    tangents: dict[int, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class RowDuals:
    """Evidence in the model's piecewise linear-quadratic form, for weights that add up to 1."""

    y: Array  # one for each row, with its owner's weight taken in
    auxiliaries: Array


@dataclass(frozen=True, eq=False)
class SpectralDuals:
    """Evidence for a model with spectral terms, for weights that add up to 1."""

    slopes: Array  # of those terms, in x


@dataclass
class Proposals(Batch):
    """Nothing here is believed. ``status`` and ``message`` stand unless the judge is convinced."""

    x: Array
    weights: Array  # of the sum that x is said to minimize; NaN if nothing is said
    multipliers: Array  # in the region's order
    witness: Array  # the point, at or next to x, that the multipliers or duals belong to
    duals: Array  # one of the three kinds above, or None where the multipliers are evidence enough
    ray: Array  # a direction said to improve without end, or None
    settled: Array  # whether the solver's own stopping rule was met
    on_face: Array  # False for an interior-point answer, which lies just off its bounds and kinks
    criticality: Array  # by the paper's methods' own measure; NaN from any other solver
    iterations: Array
    evaluations: Array
    status: Array
    message: Array
    history: Array

    @classmethod
    def none(cls, model: Model, x: Array, status: Status, message: str) -> Proposals:
        """The starts, with nothing said of them."""
        count = len(x)
        return cls(
            x=x.copy(),
            weights=np.full((count, model.count), np.nan),
            multipliers=np.full((count, model.region.multiplier_size), np.nan),
            witness=x.copy(),
            duals=filled(count, None),
            ray=filled(count, None),
            settled=np.zeros(count, bool),
            on_face=np.ones(count, bool),
            criticality=np.full(count, np.nan),
            iterations=np.zeros(count, int),
            evaluations=np.zeros(count, int),
            status=filled(count, status),
            message=filled(count, message),
            history=filled(count, None),
        )

    @property
    def are_made(self) -> Array:
        """False where the solver has nothing to show but the start."""
        has_ray = np.array([ray is not None for ray in self.ray], bool)
        return all_finite(self.weights) | has_ray | (self.iterations > 0)

    def end(self, rows: Array | int, status: Status, message: str) -> None:
        self.status[rows] = filled(1, status) if np.ndim(rows) else status
        self.message[rows] = message

    def settle(self, rows: Array | int) -> None:
        self.settled[rows] = True
        self.end(rows, Status.STALLED, UNPROVED)
