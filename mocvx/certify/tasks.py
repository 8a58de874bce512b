"""Scalarized problems, one for each point wanted: what solvers are asked, and answers are held to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import Array
from mocvx.batch import Batch


@dataclass
class Tasks(Batch):
    """Minimize ``weights @ F`` subject to F ≤ ``limits``.

    With all weights zero, beat the limits by the widest margin instead, and be no worse than ``before``.
    Limits that are not ``binding`` only say where on the front to aim: any efficient point will do.
    """

    x: Array  # a feasible start
    near: Array  # the latest guess at the answer, feasible or not
    weights: Array
    limits: Array  # +∞ where there is none
    binding: Array
    shares: Array  # of a margin, by which each objective is to beat its limit, in units of its own scale
    guess: Array  # at the weights of the answer, which take in the limits' multipliers
    before: Array  # F at the user's start, or +∞
    ranges: Array  # of the objectives between the front's ends; NaN until those are known
    diameter: Array  # of the front; 0 until it is known
    aim: Array  # the accuracy worth trying for, if that is finer than the user's tolerance
    needs_aim: Array  # False where a point within the tolerance will do, if the aim comes dear

    @classmethod
    def of(
        cls,
        x: Array,
        weights: Array,
        limits: Array,
        guess: Array,
        binding: bool,
        before: Array | float = np.inf,
    ) -> Tasks:
        count = len(x)
        return cls(
            x=x.copy(),
            near=x.copy(),
            weights=weights.copy(),
            limits=limits.copy(),
            binding=np.full(count, binding),
            shares=np.ones(weights.shape),
            guess=guess.copy(),
            before=np.full(weights.shape, before, float),
            ranges=np.full(weights.shape, np.nan),
            diameter=np.zeros(count),
            aim=np.full(count, np.inf),
            needs_aim=np.ones(count, bool),
        )

    @classmethod
    def sums(cls, x: Array, weights: Array, before: Array | float = np.inf) -> Tasks:
        weights = weights / weights.sum(axis=1, keepdims=True)
        return cls.of(x, weights, np.full(weights.shape, np.inf), guess=weights, binding=True, before=before)

    @classmethod
    def margins(cls, x: Array, limits: Array, before: Array | float = np.inf) -> Tasks:
        weights = np.zeros(limits.shape)
        return cls.of(x, weights, limits, guess=np.ones(limits.shape), binding=False, before=before)

    def measured(self, ranges: Array, diameter: Array | float, aim: Array | float = np.inf) -> Tasks:
        """The same tasks, with their accuracy taken as a share of these ranges."""
        tasks = self.copy()
        tasks.ranges[:] = ranges
        tasks.diameter[:] = diameter
        tasks.aim[:] = aim
        return tasks

    def alike(self) -> list[Array]:
        """The rows in groups, each of which weighs the same objectives and limits the same ones."""
        kinds = [row.tobytes() for row in np.hstack([self.weights > 0, np.isfinite(self.limits)])]
        return [np.flatnonzero([kind == own for kind in kinds]) for own in dict.fromkeys(kinds)]

    def start_from(self, x: Array, rows: Array | slice = slice(None)) -> None:
        self.x[rows] = x
        self.near[rows] = x

    def aim_by_weights(self, rows: Array) -> None:
        """Let these limits, which only say where to aim, give way to the weights that are expected there."""
        self.weights[rows] = self.guess[rows]
        self.limits[rows] = np.inf

    @property
    def only_aims(self) -> Array:
        """Which tasks have a limit that the expected weights could stand in for."""
        return np.asarray(~self.binding & (np.isfinite(self.limits).sum(axis=1) == 1))

    @property
    def has_limits(self) -> Array:
        return np.asarray(np.isfinite(self.limits).any(axis=1))

    @property
    def used(self) -> Array:
        """Which objectives each task weighs or limits."""
        return np.asarray((self.weights > 0) | np.isfinite(self.limits))

    @property
    def is_margin(self) -> Array:
        return np.asarray(~self.weights.any(axis=1))

    @property
    def ceilings(self) -> Array:
        """What an answer's F must not exceed."""
        no_worse = np.where(self.is_margin[:, None], self.before, np.inf)
        return np.where(self.binding[:, None], self.limits, no_worse)
