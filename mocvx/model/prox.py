"""Convex functions whose every weighted sum has a closed-form prox over a box.

Each is a linear part, plus kinks on single coordinates, plus Euclidean norms of disjoint groups. The prox
takes the kinks, then the box, then the groups. That order is exact provided that a coordinate in a group
has no bound or kink away from the group's centre, which the model's reader checks.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mocvx.arrays import TINY, Array


@dataclass(frozen=True, eq=False)
class Groups:
    """Function j is Σ weights[j, g] ‖x_g − centre_g‖ over disjoint groups g."""

    columns: Array  # the groups' coordinates, one group after another
    centre: Array
    sizes: Array
    weights: Array

    def sums(self, entries: Array) -> Array:
        """Over each group, of one entry for each of ``columns``."""
        return np.add.reduceat(entries, np.cumsum(self.sizes) - self.sizes, axis=-1)

    def spread(self, per_group: Array) -> Array:
        """Each group's entry, repeated for each of its columns."""
        return np.repeat(per_group, self.sizes, axis=-1)

    def polar(self, x: Array) -> tuple[Array, Array]:
        """Each group's offset from its centre, and the length of that."""
        offset = x[:, self.columns] - self.centre
        return offset, np.sqrt(self.sums(offset**2))

    def value(self, x: Array) -> Array:
        _, length = self.polar(x)
        return length @ self.weights.T

    def change(self, x: Array, y: Array) -> Array:
        """By ‖v‖ − ‖u‖ = ⟨v − u, v + u⟩ / (‖u‖ + ‖v‖), which does not cancel."""
        u, before = self.polar(x)
        v, after = self.polar(y)
        growth = self.sums((v - u) * (v + u)) / (before + after + TINY)
        return growth @ self.weights.T

    def prox(self, v: Array, mix: Array) -> Array:
        """Block soft thresholding: the new entries of ``columns``."""
        offset, length = self.polar(v)
        kept = np.maximum(length - mix @ self.weights, 0) / (length + TINY)
        return self.centre + offset * self.spread(kept)

    def slopes(self, y: Array) -> Array:
        """Each function's gradient in ``columns``."""
        offset, length = self.polar(y)
        unit = offset / self.spread(length + TINY)
        return unit[:, None] * self.spread(self.weights)

    def prox_derivative(self, y: Array, mix: Array, rows: Array) -> Array:
        """The prox keeps a change along a group's radius, and shrinks one across it."""
        offset, length = self.polar(y)
        kept = self.spread(length / (length + mix @ self.weights + TINY))[:, None]
        unit = (offset / self.spread(length + TINY))[:, None]
        radial = unit * self.spread(self.sums(unit * rows))
        return kept * rows + (1 - kept) * radial


@dataclass(frozen=True, eq=False)
class Penalties:
    """Function j is linear[j]ᵀx + constant[j] + Σₖ weights[k, j]ᵀ|x − centres[k]| + its groups.

    The objectives' g come first, then the curved constraint rows. In the methods below ``mix`` has a row
    for each point, and weighs the functions. All of them but ``value`` leave out the linear part.
    """

    linear: Array
    constant: Array
    centres: Array
    weights: Array
    groups: Groups | None
    lower: Array
    upper: Array

    @cached_property
    def bends(self) -> bool:
        return len(self.centres) > 0 or self.groups is not None

    @cached_property
    def tilts(self) -> bool:
        return bool(self.linear.any())

    @cached_property
    def bends_at(self) -> Array:
        """Which entries of ``centres`` are kinks, and not padding."""
        return np.asarray(self.weights.any(axis=1))

    @cached_property
    def _has_lower(self) -> bool:
        return bool(np.isfinite(self.lower).any())

    @cached_property
    def _has_upper(self) -> bool:
        return bool(np.isfinite(self.upper).any())

    @property
    def kinks_and_bounds(self) -> tuple[Array, ...]:
        """Each is infinite in the coordinates that lack it."""
        return (*np.where(self.bends_at, self.centres, np.inf), self.lower, self.upper)

    def least_clearance(self, x: Array) -> Array:
        """How near each point is to a bound or a kink that it is not exactly on."""
        distances = [np.abs(x - mark) for mark in self.kinks_and_bounds]
        if self.groups is not None:
            distances.append(self.groups.polar(x)[1])
        return np.min([each.min(axis=1, where=each > 0, initial=np.inf) for each in distances], axis=0)

    def value(self, x: Array) -> Array:
        total = x @ self.linear.T + self.constant
        for centre, weights in zip(self.centres, self.weights, strict=True):
            total += np.abs(x - centre) @ weights.T
        return total if self.groups is None else total + self.groups.value(x)

    def change(self, x: Array, y: Array) -> Array:
        """From x to y, differenced entry by entry so that a short step keeps its digits."""
        total = np.zeros((len(x), len(self.constant)))
        for centre, weights in zip(self.centres, self.weights, strict=True):
            if centre.any():
                growth = np.abs(y - centre)
                growth -= np.abs(x - centre)
            else:  # the usual ℓ₁ norm, spared two passes over the batch
                growth = np.abs(y)
                growth -= np.abs(x)
            total += growth @ weights.T
        if self.groups:
            total += self.groups.change(x, y)
        return total

    def prox(self, v: Array, mix: Array, steps: Array | None = None) -> Array:
        """The prox at v of the mixed function plus the box's indicator. Without groups, each entry may have
        a step of its own.
        """
        thresholds = [mix @ weights for weights in self.weights]
        y = self._prox_of_kinks(v, thresholds if steps is None else [steps * own for own in thresholds])
        if self._has_lower:
            np.maximum(y, self.lower, out=y)
        if self._has_upper:
            np.minimum(y, self.upper, out=y)
        if self.groups:
            y[:, self.groups.columns] = self.groups.prox(y, mix)
        return y

    def _prox_of_kinks(self, v: Array, thresholds: list[Array]) -> Array:
        if len(thresholds) == 1:  # soft thresholding
            y = v - self.centres[0]
            y -= np.minimum(np.maximum(y, -thresholds[0]), thresholds[0])
            y += self.centres[0]
            return y
        # Start as if left of every kink. At each in turn, y stays left of it, rests on it, or passes it.
        y = v + sum(thresholds)
        for centre, threshold in zip(self.centres, thresholds, strict=True):
            y = np.maximum(np.minimum(y, centre), y - 2 * threshold)
        return y

    def is_free(self, y: Array) -> Array:
        """Which coordinates rest on no bound and no kink."""
        free = y > self.lower
        if self._has_upper:
            free &= y < self.upper
        for centre, bends in zip(self.centres, self.bends_at, strict=True):
            free &= (y != centre) | ~bends
        return free

    def slopes(self, y: Array, scale: Array) -> Array:
        """Each function's gradient in the free coordinates, times its scale: shape (points, functions, n)."""
        total = np.zeros((len(y), *self.linear.shape))
        for centre, weights in zip(self.centres, self.weights, strict=True):
            total += np.copysign(weights, (y - centre)[:, None])
        if self.groups:
            total[:, :, self.groups.columns] += self.groups.slopes(y)
        total *= scale[:, :, None]
        return total

    def one_sided_slopes(self, y: Array, mix: Array) -> tuple[Array | float, Array | float]:
        """The slopes of the mixed kinks to the left and to the right of y."""
        left: Array | float = 0.0
        right: Array | float = 0.0
        for centre, weights in zip(self.centres, self.weights, strict=True):
            threshold = mix @ weights
            left = left + np.where(y > centre, threshold, -threshold)
            right = right + np.where(y < centre, -threshold, threshold)
        return left, right

    def prox_derivative(self, y: Array, mix: Array, rows: Array) -> Array:
        """Each of the rows, shape (points, rows, n), times the Jacobian of the prox that gave y."""
        image = rows * self.is_free(y)[:, None]
        if self.groups:
            columns = self.groups.columns
            image[:, :, columns] = self.groups.prox_derivative(y, mix, image[:, :, columns])
        return image
