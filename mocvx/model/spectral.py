"""Models whose only terms that are not separable are functions of whole matrices' spectra."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import TINY, Array
from mocvx.model.prox import Penalties

INSIDE = 1e-3  # of the eigenvalues' usual size: a projection stays this far inside log det's domain


@dataclass(frozen=True, eq=False)
class MatrixTerms:
    """h(X) = nuclear·‖X‖∗ − log_det·log det X, with a weight of each for every objective.

    X is a matrix variable, which is ``scale * x[columns] + offset`` by columns. It may be held symmetric or
    semidefinite. Since h depends on the spectrum alone, so do its prox and its conjugate.
    """

    columns: slice
    shape: tuple[int, ...]
    scale: float
    offset: Array
    nuclear: Array
    log_det: Array
    is_symmetric: bool
    is_semidefinite: bool
    cone_entries: slice | None  # among the cones' multipliers

    def matrices(self, x: Array) -> Array:
        """Transposed, which changes no spectrum."""
        return (self.scale * x[:, self.columns] + self.offset).reshape(len(x), *self.shape[::-1])

    def entries(self, matrices: Array) -> Array:
        return (matrices.reshape(len(matrices), -1) - self.offset) / self.scale

    def prox(self, v: Array, mix: Array) -> Array:
        """The new entries of ``columns``. ``mix`` is each objective's weight times the step."""
        threshold, barrier = (
            (self.scale**2 * mix @ weights)[:, None] for weights in (self.nuclear, self.log_det)
        )
        if not self.is_symmetric:
            left, values, right = np.linalg.svd(self.matrices(v), full_matrices=False)
            return self.entries((left * np.maximum(values - threshold, 0)[:, None]) @ right)
        values, vectors = np.linalg.eigh(_symmetric(self.matrices(v)))
        if not self.is_semidefinite:
            return self.entries(_composed(values - np.clip(values, -threshold, threshold), vectors))
        # The positive root of t² − values·t − barrier, in the form that does not cancel.
        values = values - threshold
        larger = (np.abs(values) + np.sqrt(values**2 + 4 * barrier)) / 2
        return self.entries(_composed(np.where(values > 0, larger, barrier / (larger + TINY)), vectors))

    def nearest(self, x: Array, usual: float) -> Array:
        """The entries of the nearest matrices where h is finite. ``usual`` is an eigenvalue's size."""
        if self.is_semidefinite:
            values, vectors = np.linalg.eigh(_symmetric(self.matrices(x)))
            if self.log_det.any():
                values = np.where(values > INSIDE * usual, values, usual)
            return self.entries(_composed(np.maximum(values, 0), vectors))
        return self.symmetrized(x)

    def symmetrized(self, x: Array) -> Array:
        return self.entries(_symmetric(self.matrices(x))) if self.is_symmetric else x[:, self.columns]

    def minorant(self, slopes: Array, weights: Array) -> tuple[Array, Array]:
        """Slopes near these, and constants, with h ≥ slopes·x[columns] + constant wherever X may be."""
        nuclear, log_det = ((weights @ own)[:, None] for own in (self.nuclear, self.log_det))
        duals = slopes.reshape(len(slopes), *self.shape[::-1]) / self.scale
        skew = duals - _symmetric(duals) if self.is_symmetric else 0.0  # the symmetry takes up any
        duals = duals - skew
        constant = np.zeros(len(slopes))
        if self.is_semidefinite:
            room = nuclear - np.linalg.eigvalsh(duals)
            shortfall = np.maximum(-room[:, -1:], 0)
            duals = duals - shortfall[:, :, None] * np.eye(self.shape[0])
            logarithms = np.log((room + shortfall) / (log_det + TINY) + (log_det == 0))
            constant = np.where(log_det > 0, log_det * (1 + logarithms), 0.0).sum(axis=1)
        else:
            largest = np.linalg.svd(duals, compute_uv=False)[:, :1]
            duals = duals * np.minimum(nuclear / (largest + TINY), 1.0)[:, :, None]
        flat = (duals + skew).reshape(len(slopes), -1)
        return self.scale * flat, constant + flat @ self.offset

    def cone_multipliers(self, slopes: Array, weights: Array) -> Array:
        """Under log det, X is inside the cone and they are 0."""
        duals = _symmetric(slopes.reshape(len(slopes), *self.shape[::-1])) / self.scale
        pressure = (weights @ self.nuclear)[:, None, None] * np.eye(self.shape[0]) - duals
        return pressure.reshape(len(slopes), -1) * (weights @ self.log_det == 0)[:, None]


@dataclass(frozen=True, eq=False)
class Spectral:
    """Each objective is its quadratic, plus these penalties, plus the matrices' terms. Only bounds remain."""

    penalties: Penalties
    matrices: tuple[MatrixTerms, ...]

    @property
    def largest_cone(self) -> int:
        """The order of the semidefinite cone that a conic solver would need."""
        return max(sum(t.shape) if t.nuclear.any() or t.log_det.any() else t.shape[0] for t in self.matrices)


def _symmetric(matrices: Array) -> Array:
    return (matrices + matrices.mT) / 2


def _composed(values: Array, vectors: Array) -> Array:
    return _symmetric((vectors * values[:, None]) @ vectors.mT)
