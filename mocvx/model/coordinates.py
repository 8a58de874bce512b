"""The one change of variables, between the user's x and the z that everything else works in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import EPS, Array

ROUND_TRIP = 4 * EPS  # of the centre: what moving the origin there and back can cost


@dataclass(frozen=True, eq=False)
class Coordinates:
    """x = centre + scale * z. The scales are powers of two, so that scaling alone loses no digit."""

    centre: Array
    scale: Array
    marks: tuple[Array, ...] = ()  # the bounds and the kinks in x, which a point must come back to exactly

    @classmethod
    def identity(cls, size: int) -> Coordinates:
        return cls(np.zeros(size), np.ones(size))

    @property
    def origin(self) -> Array:
        """Where x = 0 lies in z."""
        return -self.centre / self.scale + 0.0

    def to_user(self, z: Array) -> Array:
        x = self.centre + self.scale * z
        for mark in self.marks:
            x = np.where(np.abs(x - mark) <= ROUND_TRIP * (np.abs(self.centre) + np.abs(x)), mark, x)
        return x

    def from_user(self, x: Array) -> Array:
        return (x - self.centre) / self.scale
