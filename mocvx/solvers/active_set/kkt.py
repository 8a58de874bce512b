"""Stacks of KKT systems,  H Δx + rowsᵀ Δz = −gradient  and  rows Δx = −values,  for each form of H."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mocvx.arrays import Array, norms

SHIFT = 1e-14  # keeps a singular face solvable; the next step corrects its effect
ROW_SHIFT = 10 * SHIFT  # the same for dependent rows
FLAT = 1e-100  # stands in for no curvature at all, with room to spare for its square and its inverse


class System(NamedTuple):
    real: Array  # False for a coordinate that only pads its face
    gradient: Array
    rows: Array  # each of unit length, or zero
    values: Array


def by_hessian(system: System, hessian: Array) -> tuple[Array, Array]:
    count, p, size = system.rows.shape
    level = np.abs(hessian.diagonal(axis1=1, axis2=2)).max(axis=1, keepdims=True) + FLAT
    matrix = np.zeros((count, size + p, size + p))
    np.divide(hessian, level[:, :, None], out=matrix[:, :size, :size])
    matrix[:, size:, :size] = system.rows
    matrix[:, :size, size:] = system.rows.mT
    point, padding = np.nonzero(~system.real)
    matrix[point, padding] = 0.0
    matrix[point, :, padding] = 0.0
    diagonal = matrix.reshape(count, -1)[:, :: size + p + 1]
    diagonal[:, :size] += SHIFT + ~system.real
    diagonal[:, size:] = -ROW_SHIFT
    right = -np.concatenate([system.gradient / level, system.values], axis=1)
    step = np.linalg.solve(matrix, right[:, :, None])[:, :, 0]
    return step[:, :size], step[:, size:] * level


def by_factors(system: System, diagonal: Array, factors: Array) -> tuple[Array, Array]:
    """H = diagonal + factorsᵀ factors, by Woodbury's identity: the factors join the rows."""
    p = system.rows.shape[1]
    diagonal = diagonal + FLAT
    level = np.sqrt(diagonal.max(axis=1, keepdims=True))
    every = np.concatenate([system.rows * level[:, :, None], factors], axis=1)
    scaled = every * (system.real / diagonal)[:, None]
    matrix = scaled @ every.mT + np.diag(np.where(np.arange(every.shape[1]) < p, ROW_SHIFT, 1.0))
    right = -(scaled @ system.gradient[:, :, None])
    right[:, :p, 0] += system.values * level
    dz = np.linalg.solve(matrix, right)
    return -(system.gradient + (dz.mT @ every)[:, 0]) / diagonal, dz[:, :p, 0] * level


def by_root(system: System, root: Array) -> tuple[Array, Array]:
    """H = rootᵀ root, never formed. With root = QR, the step in R Δx has the identity for its Hessian."""
    size = root.shape[2]
    root = root * system.real[:, None]
    level = norms(root.mT).max(axis=1, keepdims=True) + FLAT
    shift = (level * np.where(system.real, SHIFT, 1.0))[:, :, None] * np.eye(size)
    inverse = np.linalg.inv(np.linalg.qr(np.concatenate([root, shift], axis=1), mode="r"))
    rows = system.rows @ inverse
    lengths = norms(rows)
    lengths[lengths == 0] = 1.0
    whitened = System(
        real=system.real,
        gradient=(system.gradient[:, None] @ inverse)[:, 0],
        rows=rows / lengths[:, :, None],
        values=system.values / lengths,
    )
    step, dz = by_hessian(whitened, np.broadcast_to(np.eye(size), inverse.shape))
    return (inverse @ step[:, :, None])[:, :, 0], dz / lengths
