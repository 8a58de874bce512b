"""Anderson's acceleration of a batch of fixed-point iterations z ← T(z), with a safeguard."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import TINY, Array, norms
from mocvx.batch import Batch

MEMORY = 8
RIDGE = 1e-10  # of each difference's squared length, for differences that are nearly dependent


@dataclass
class Anderson(Batch):
    image: Array  # the last T(z) that was accepted
    residual: Array  # and its T(z) − z
    size: Array  # of that residual; ∞ after a restart
    images: Array  # the latest differences between accepted images
    residuals: Array
    gram: Array  # of the latter
    count: Array  # of the differences so far

    @classmethod
    def empty(cls, count: int, n: int) -> Anderson:
        return cls(
            image=np.zeros((count, n)),
            residual=np.zeros((count, n)),
            size=np.full(count, np.inf),
            images=np.zeros((count, MEMORY, n)),
            residuals=np.zeros((count, MEMORY, n)),
            gram=np.zeros((count, MEMORY, MEMORY)),
            count=np.zeros(count, int),
        )

    def forget(self, rows: Array) -> None:
        self.size[rows] = np.inf
        self.residuals[rows] = self.gram[rows] = self.count[rows] = 0

    def next(self, z: Array, image: Array) -> Array:
        """The next z. An extrapolation that made the residual grow is undone, for the plain step."""
        residual = image - z
        size = norms(residual)
        is_worse = ~(size <= self.size) & (self.count > 0)
        rows = np.flatnonzero(~is_worse & np.isfinite(self.size))
        slots = self.count[rows] % MEMORY
        newest = np.zeros(z.shape)
        newest[rows] = self.residuals[rows, slots] = residual[rows] - self.residual[rows]
        self.images[rows, slots] = image[rows] - self.image[rows]
        products = self.residuals @ np.stack([newest, residual], axis=2)
        self.gram[rows, slots] = self.gram[rows, :, slots] = products[rows, :, 0]
        self.count[rows] += 1

        accepted = ~is_worse
        self.image[accepted], self.residual[accepted] = image[accepted], residual[accepted]
        self.size[accepted] = size[accepted]
        self.forget(is_worse)
        products[is_worse] = 0.0
        ridged = self.gram * (1 + RIDGE * np.eye(MEMORY)) + np.eye(MEMORY) * (self.gram < TINY)
        shares = np.linalg.solve(ridged, products[:, :, 1:])
        return np.asarray(self.image - (shares.mT @ self.images)[:, 0])
