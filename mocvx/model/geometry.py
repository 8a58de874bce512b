"""Where a model's solutions lie, and on what scale."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from mocvx.arrays import Array, norms
from mocvx.model.coordinates import Coordinates

TRIAL_LENGTHS = np.logspace(-12, 12, 25)


@dataclass(frozen=True, eq=False)
class Geometry:
    """Lengths are measured after dividing each coordinate by ``metric``, which is 1 in a scaled model."""

    anchor: Array  # the feasible point nearest to where the objectives' terms are small
    neighbours: Array  # feasible points about a unit from the anchor, one in each row
    unit: float  # a step that changes the terms' arguments by about their own size
    radius: float  # how far from the anchor each objective alone would pull
    metric: Array

    def distance(self, x: Array) -> Array:
        """From the anchor."""
        return norms((x - self.anchor) / self.metric)

    def zoomed(self, unit: float) -> Geometry:
        """Shrunk toward the anchor, which keeps the neighbours in a convex set."""
        share = unit / self.unit
        neighbours = self.anchor + share * (self.neighbours - self.anchor)
        return Geometry(self.anchor, neighbours, unit, share * self.radius, self.metric)

    def in_coordinates(self, old: Coordinates, new: Coordinates) -> Geometry:
        return Geometry(
            anchor=new.from_user(old.to_user(self.anchor)),
            neighbours=new.from_user(old.to_user(self.neighbours)),
            unit=self.unit,
            radius=self.radius,
            metric=self.metric * old.scale / new.scale,
        )


@cache
def probes(size: int) -> Array:
    """Two unit directions in general position, and their opposites. They are the same in every run."""
    directions = np.random.default_rng(0).standard_normal((2, size))
    directions /= norms(directions)[:, None]
    both_ways = np.stack([directions, -directions], axis=1).reshape(4, size)
    both_ways.flags.writeable = False
    return both_ways


def distances_to_edges(gauge: Callable[[Array], Array], x: Array, metric: Array) -> Array:
    """How far from x each row of the gauge changes sign, along each probe, to a factor of 10."""
    sides = np.sign(gauge(x[None]))
    found = []
    # Most domains hold the positive direction. Beyond a domain the gauge is NaN, which is no crossing.
    for direction in (*probes(len(x)), np.abs(probes(len(x))[0])):
        crossed = gauge(x + TRIAL_LENGTHS[:, None] * direction * metric) * sides < 0
        found.append(TRIAL_LENGTHS[crossed.argmax(axis=0)[crossed.any(axis=0) & ~crossed[0]]])
    return np.concatenate(found)
