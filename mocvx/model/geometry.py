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


def one_signed_probes(size: int) -> Array:
    """A positive unit direction and its opposite. Most domains and sets without end hold one of them."""
    positive = size**-0.5 + np.abs(probes(size)[0])  # equal entries would run along a semidefinite edge
    return np.asarray(np.array([positive, -positive]) / norms(positive))


def distances_to_edges(gauge: Callable[[Array], Array], x: Array, metric: Array) -> Array:
    """How far from x each row of the gauge changes sign, along each probe, to a factor of 10."""
    crossings = _crossings(gauge, x, metric)
    return crossings[np.isfinite(crossings)]


def distance_to_inside(gauge: Callable[[Array], Array], x: Array, metric: Array) -> float:
    """How far from x the farthest broken row is met, of those that some probe meets; or else 0.

    This needs no slope, which says nothing where a constraint is vertical or undefined.
    """
    is_broken = ~(gauge(x[None])[0] <= 0)
    if not is_broken.any():
        return 0.0
    distances = _crossings(gauge, x, metric)[:, is_broken].min(axis=0)
    return float(distances[np.isfinite(distances)].max(initial=0.0))


def _crossings(gauge: Callable[[Array], Array], x: Array, metric: Array) -> Array:
    """For each probe and row. Beyond its domain a gauge is NaN: that is outside, but no edge to cross."""
    is_inside = gauge(x[None]) <= 0
    found = []
    for direction in (*probes(len(x)), *one_signed_probes(len(x))):
        values = gauge(x + TRIAL_LENGTHS[:, None] * direction * metric)
        crossed = np.where(is_inside, values > 0, values <= 0)
        is_found = crossed.any(axis=0) & ~crossed[0]
        found.append(np.where(is_found, TRIAL_LENGTHS[crossed.argmax(axis=0)], np.inf))
    return np.array(found)
