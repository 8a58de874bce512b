"""The shortest subgradient of a smooth function plus separable penalties plus the box's indicator."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mocvx.arrays import TINY, Array
from mocvx.model.prox import Penalties


class Subgradient(NamedTuple):
    shortest: Array
    pressure: Array  # the bounds' share in it, positive at an upper bound: their multipliers


def shortest_subgradient(penalties: Penalties, y: Array, gradient: Array, mix: Array) -> Subgradient:
    """At each point y, where ``gradient`` includes the penalties' linear part and ``mix`` weighs the rest."""
    groups = penalties.groups
    if groups:
        offset, length = groups.polar(y)
        strength = mix @ groups.weights
        gradient = gradient.copy()
        gradient[:, groups.columns] += offset * groups.spread(strength / (length + TINY) * (length > 0))
    if len(penalties.centres):
        left, right = penalties.one_sided_slopes(y, mix)
        gradient = np.maximum(gradient + left, 0) + np.minimum(gradient + right, 0)
    shortest = gradient * np.where(gradient > 0, y > penalties.lower, y < penalties.upper)
    pressure = shortest - gradient
    if groups:
        # At its centre, a group's norm takes up any vector no longer than its weight.
        inside = shortest[:, groups.columns]
        taken = np.minimum(strength / (np.sqrt(groups.sums(inside**2)) + TINY), 1.0) * (length == 0)
        shortest[:, groups.columns] = inside * groups.spread(1 - taken)
    return Subgradient(shortest, pressure)
