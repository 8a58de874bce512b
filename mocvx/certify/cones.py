"""Making a solver's duals valid. Weak duality holds only for a y that lies in the dual cones."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mocvx.arrays import TINY, Array
from mocvx.model.block import Cone


def into_dual_cones(y: Array, cones: Sequence[Cone]) -> Array:
    """For one y or a batch: y itself where it is inside them, and else a point nearby that is."""
    sizes = np.array([size for _, size, _ in cones], int)
    kinds = np.array([kind for kind, _, _ in cones], str)
    starts = np.cumsum(sizes) - sizes
    y = np.where(np.isfinite(y), y, 0.0)
    y = np.where(np.repeat(kinds == "nonneg", sizes), np.maximum(y, 0), y)
    if (kinds == "soc").any():
        _raise_heads(y, starts, kinds == "soc")
    if (kinds == "exp").any():
        entries = starts[kinds == "exp", None] + np.arange(3)
        y[..., entries] = _exponential(y[..., entries])
    for index in np.flatnonzero(~np.isin(kinds, ("zero", "nonneg", "soc", "exp"))).tolist():
        kind, size, detail = cones[index]
        for part in np.atleast_2d(y)[:, starts[index] : starts[index] + size]:
            if kind == "psd":
                _lift_spectrum(part, order=detail)
            else:
                _shorten_power(part, np.array([detail, 1 - detail] if kind == "power" else detail))
    return y


def _raise_heads(y: Array, starts: Array, chosen: Array) -> None:
    """The second-order cone ‖u‖ ≤ t is its own dual."""
    tails = y**2
    tails[..., starts] = 0.0
    heads = starts[chosen]
    y[..., heads] = np.maximum(y[..., heads], np.sqrt(np.add.reduceat(tails, starts, axis=-1)[..., chosen]))


def _exponential(entries: Array) -> Array:
    """The dual cone is u ≤ 0, w ≥ 0 and v ≥ u − u log(−u / w)."""
    u = np.minimum(entries[..., 0], 0.0)
    w = np.maximum(entries[..., 2], TINY)
    v = np.maximum(entries[..., 1], u - u * (np.log(TINY - u) - np.log(w)))
    return np.stack([u, v, w], axis=-1)


def _lift_spectrum(triangle: Array, order: int) -> None:
    """The semidefinite cone is its own dual. It is stored by columns, with √2 on what is off the diagonal."""
    rows, columns = np.tril_indices(order)
    matrix = np.zeros((order, order))
    matrix[rows, columns] = np.where(rows == columns, triangle, triangle / np.sqrt(2))
    triangle[rows == columns] += max(-np.linalg.eigvalsh(matrix)[0], 0.0)


def _shorten_power(entries: Array, exponents: Array) -> None:
    """The dual cone is u ≥ 0 and |w| ≤ Π (uᵢ / αᵢ)^αᵢ."""
    entries[:-1] = np.maximum(entries[:-1], 0.0)
    longest = np.prod((entries[:-1] / np.maximum(exponents, TINY)) ** exponents)
    entries[-1] = np.clip(entries[-1], -longest, longest)
