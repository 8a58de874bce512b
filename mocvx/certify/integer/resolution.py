"""How finely the values of each objective are told apart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.tolerances import FEASIBLE, FINEST_STEP, TIE


@dataclass(frozen=True, eq=False)
class Resolution:
    """Exact for an objective whose values lie a step apart. For any other, shares of its size."""

    sizes: Array
    finest: Array  # values that differ by less are the same
    tie: Array  # the most that an efficient point may leave an objective to gain for free
    leeway: Array  # by which a limit may be missed
    margin: Array  # by which a limit is widened for a solver, so that it keeps every point within the leeway

    @classmethod
    def of(cls, sizes: Array, steps: Array, is_discrete: Array, tol: float, noise: Array) -> Resolution:
        """An objective that the integers alone decide has no solver's error in it, but only rounding."""
        is_stepped = steps > FINEST_STEP * sizes
        margin = FEASIBLE * sizes + noise
        finest = np.maximum(tol * sizes, 4 * margin)
        margin = np.where(is_stepped, np.minimum(steps / 8, margin), margin)
        return cls(
            sizes=sizes,
            finest=np.where(is_stepped, steps / 2, finest),
            tie=np.where(is_stepped, steps / 2, np.maximum(TIE * sizes, finest)),
            leeway=np.where(is_discrete, np.minimum(noise, margin), margin),
            margin=margin,
        )

    def accuracy(self, weights: Array, breaks_a_tie: bool) -> float:
        """How near its bound a weighted sum must be, for that to prove its point."""
        for_ties = (weights * self.tie)[weights > 0].min(initial=np.inf)
        return float(min(for_ties, np.inf if breaks_a_tie else weights @ self.finest) / 2)
