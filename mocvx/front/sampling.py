"""Choosing well separated points."""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array


def farthest(candidates: Array, taken: Array, count: int) -> list[int]:
    """Greedily, the candidates farthest from those taken and from each other."""
    from scipy.spatial import KDTree

    distances = KDTree(taken).query(candidates)[0]
    chosen: list[int] = []
    for _ in range(count):
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(candidates - candidates[chosen[-1]], axis=1))
    return chosen
