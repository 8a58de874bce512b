"""Which front the user asks for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import Array


def default_count(objectives: int) -> int:
    return 50 if objectives == 2 else 100


@dataclass(frozen=True, eq=False)
class Wanted:
    points: int | None
    gap: float | None
    limits: Array  # on the minimized objectives; +∞ where there is none
    in_logarithms: bool = False  # whether the points are to be even in those

    @property
    def count(self) -> int | None:
        """None if the gap alone decides."""
        if self.points is None and (self.gap is None or (self.in_logarithms and self.gap > 0)):
            return default_count(len(self.limits))
        return self.points

    @property
    def is_limited(self) -> bool:
        return bool(np.isfinite(self.limits).any())
