"""Davis and Yin's three-operator splitting, for a batch of weighted sums f + g + h.

    x = prox of γh at z,    y = prox of γg at 2x − z − γ∇f(x),    z ← z + y − x

h is the spectral terms. g is all that is separable, a diagonal quadratic included, and f is the rest of the
quadratic. Without an f this is Douglas and Rachford's method, or ADMM, and any step γ will do.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mocvx.arrays import TINY, Array, norms
from mocvx.batch import Batch
from mocvx.model.geometry import probes
from mocvx.model.model import Model
from mocvx.model.quadratic import Quadratic
from mocvx.model.spectral import Spectral

POWER_STEPS = 20
LONGEST_STEP = 1.5  # times 1/L; the method converges up to 2, and L is only estimated from below
MOST_CHANGE = 100.0  # of the step, at one time


@dataclass
class Runs(Batch):
    task: Array
    z: Array
    weights: Array
    step: Array  # γ


class Split(NamedTuple):
    x: Array  # low in rank, or semidefinite
    y: Array  # sparse, and within its bounds


class Splitting:
    def __init__(self, model: Model, spectral: Spectral) -> None:
        self.spectral = spectral
        quadratics = [objective.solvable_quadratic for objective in model.objectives]
        zeros = np.zeros(model.size)
        self.diagonals = 2 * np.array([zeros if q.diagonal is None else q.diagonal for q in quadratics])
        centres = np.array([zeros if q.centre is None else q.centre for q in quadratics])
        self.slopes = (
            np.array([q.linear for q in quadratics]) + spectral.penalties.linear - self.diagonals * centres
        )
        self.coupled = {
            i: Quadratic(0.0, zeros, squares=q.squares) for i, q in enumerate(quadratics) if q.squares
        }
        self.lipschitz = np.zeros(model.count)
        for i, quadratic in self.coupled.items():
            self.lipschitz[i] = _top_eigenvalue(quadratic)

    def longest_steps(self, weights: Array) -> Array:
        return np.asarray(LONGEST_STEP / (weights @ self.lipschitz + TINY))

    def split(self, runs: Runs) -> Split:
        step = runs.step[:, None]
        mix = step * runs.weights
        x = runs.z.copy()
        for terms in self.spectral.matrices:
            x[:, terms.columns] = terms.prox(runs.z, mix)
        reflected = 2 * x - runs.z - mix @ self.slopes
        gradient = np.empty(x.shape)
        for i, quadratic in self.coupled.items():
            quadratic.gradient(x, out=gradient)
            reflected -= mix[:, [i]] * gradient
        shrinking = 1 / (1 + mix @ self.diagonals)
        return Split(x, self.spectral.penalties.prox(reflected * shrinking, mix, shrinking))

    def duals(self, runs: Runs, split: Split) -> Array:
        """The slope for h that makes y a minimizer of the rest."""
        return np.asarray((runs.z + split.y - 2 * split.x) / runs.step[:, None])

    def rebalanced(self, runs: Runs, split: Split, least_size: Array) -> Runs:
        """With the step under which x and its dual are of one size, and the z that keeps both as they are."""
        duals = (runs.z - split.x) / runs.step[:, None]
        size = np.maximum(norms(split.x), least_size)
        wanted = np.clip(size / (norms(duals) + TINY), runs.step / MOST_CHANGE, runs.step * MOST_CHANGE)
        step = np.minimum(wanted, self.longest_steps(runs.weights))
        return replace(runs, z=split.x + step[:, None] * duals, step=step)


def _top_eigenvalue(quadratic: Quadratic) -> float:
    direction = probes(len(quadratic.linear))[:1]
    for _ in range(POWER_STEPS):
        direction = quadratic.hessian_times(direction / (norms(direction) + TINY))
    return float(norms(direction[0]))
