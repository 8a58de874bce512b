"""A function or a set in conic form, as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mocvx.arrays import Array, Matrix

Cone = tuple[str, int, Any]  # its kind, its number of rows, and its order or exponents


def row_kinds(cones: Sequence[Cone]) -> Array:
    """The kind of cone that each row is in."""
    return np.repeat(np.array([kind for kind, _, _ in cones], str), [size for _, size, _ in cones])


@dataclass(frozen=True, eq=False)
class Block:
    """x ↦ the least cost_xᵀx + cost_uᵀu + constant over u with b − on_x x − on_u u in the cones."""

    on_x: Matrix
    on_u: Matrix
    b: Array
    cones: tuple[Cone, ...]
    cost_x: Array
    cost_u: Array
    constant: float
    to_multipliers: Matrix  # from the duals of these rows to the multipliers of the constraints they encode
    restricts: bool  # whether some x admit no u, so that the block matters even when its cost does not

    @property
    def kinds(self) -> set[str]:
        return {kind for kind, _, _ in self.cones}
