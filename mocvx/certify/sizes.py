"""What accuracy is measured in: objective values that were really reached, and the rounding in them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.feasibility import breach
from mocvx.certify.tasks import Tasks
from mocvx.certify.tolerances import CORNER, FEASIBLE, LEAST_GAIN, ROUNDING
from mocvx.model.geometry import probes
from mocvx.model.model import Model

SHARES_OF_A_STEP = (1.0, 1e-4, 1e-8)  # a whole one may overflow or leave a domain, and so show no change
SHARES_OF_THE_UNIT = 0.25 ** np.arange(60)


def rounding(model: Model, x: Array, units: Array | None = None) -> Array:
    """In each F at each point: its own last bits, and what the last bits of the user's x do to it.

    No coordinate counts as smaller than its unit, which is the model's unless it is given.
    """
    units = model.geometry.unit * model.geometry.metric if units is None else units
    magnitudes = np.abs(x) + np.abs(model.coordinates.origin) + units
    steps = ROUNDING * np.sqrt(model.size) * probes(model.size)[:, None] * magnitudes
    own = ROUNDING * np.abs(model.values(x))
    return model.variation(x, steps) + np.where(np.isfinite(own), own, 0.0)


def change_within(model: Model, x: Array, length: float) -> Array:
    """About the most that each F changes within this distance of each point. A probe sees 1/√n of a slope."""
    steps = length * model.geometry.metric * probes(model.size)
    changes = [model.variation(x, share * steps) / share for share in SHARES_OF_A_STEP]
    return np.asarray(np.max(changes, axis=0) * np.sqrt(model.size))


def length_of_change(model: Model, x: Array, changes: Array) -> Array:
    """For each F, about how far from one point it has changed by so much; the unit, if that is less."""
    geometry = model.geometry
    lengths = geometry.unit * SHARES_OF_THE_UNIT
    steps = (geometry.metric * probes(model.size))[:, None] * lengths[:, None]
    is_enough = model.variation(np.tile(x, (len(lengths), 1)), steps) >= changes
    return np.where(is_enough, lengths[:, None], geometry.unit).min(axis=0)


class Sizes:
    def __init__(self, model: Model) -> None:
        self.model = model

    def of(self, tasks: Tasks, x: Array, values: Array) -> Array:
        """The front's ranges if they are known. Else each objective's gain from the start, or from the
        anchor if that is less, since a far start would make any point look accurate.
        """
        if not np.isnan(tasks.ranges).any():
            return tasks.ranges
        from_anchor, nearby = self._around(x, values)
        gain = np.fmin(np.abs(tasks.before - values), from_anchor)
        sizes = np.maximum(np.where(np.isfinite(gain), gain, 0.0), LEAST_GAIN * nearby)
        return np.where(np.isnan(tasks.ranges), self.at_most_own(sizes, values), tasks.ranges)

    def comparable(self, tasks: Tasks, x: Array, values: Array) -> Array:
        """Sizes by which to weigh the objectives against each other, where a small gain would mislead."""
        if not np.isnan(tasks.ranges).any():
            return tasks.ranges
        sizes = np.maximum(self.of(tasks, x, values), self._around(x, values)[1])
        return np.where(np.isnan(tasks.ranges), self.at_most_own(sizes, values), tasks.ranges)

    def at_most_own(self, sizes: Array, values: Array) -> Array:
        return np.where(self.model.is_relative, np.fmin(sizes, values), sizes)

    def _around(self, x: Array, values: Array) -> tuple[Array, Array]:
        """How far the values are from the anchor's, and how much those differ from its neighbours'."""
        if self.model.has_user_function:  # which is not called far from where the user's runs lead
            local = self._unit_step(x)
            return local, local
        at_anchor, nearby = self._reference
        return np.abs(at_anchor - values), nearby

    @cached_property
    def _reference(self) -> tuple[Array, Array]:
        """F at the anchor, and how much it differs at the neighbours.

        An objective that is constant there has no size, and any will do. How it changes off the feasible
        set keeps its slope in proportion to the others'.
        """
        model, anchor = self.model, self.model.geometry.anchor[None]
        at_anchor = model.values(anchor)[0]
        points = np.vstack([anchor, model.geometry.neighbours])
        changes = np.abs(model.values(points) - at_anchor)
        nearby = np.where(np.isfinite(changes), changes, 0.0).max(axis=0)
        off_the_set = self._unit_step(anchor)[0]
        outside = min(CORNER * breach(model, points).max() / model.geometry.unit, FEASIBLE)
        is_constant = nearby <= outside * off_the_set + rounding(model, anchor)[0]
        return at_anchor, np.where(is_constant, off_the_set, nearby)

    def _unit_step(self, x: Array) -> Array:
        geometry = self.model.geometry
        changes = self.model.variation(x, geometry.unit * geometry.metric * probes(self.model.size))
        return np.where(changes > 0, changes, 1.0)
