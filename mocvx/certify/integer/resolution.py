"""How finely the values of each objective are told apart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.tolerances import FEASIBLE, FINEST_STEP, TIE
from mocvx.model.integer.model import IntegerModel


@dataclass(frozen=True, eq=False)
class Resolution:
    """Exact for an objective whose values lie a step apart. For any other, shares of its size."""

    sizes: Array
    finest: Array  # values that differ by less are the same
    tie: Array  # the most that an efficient point may leave an objective to gain for free
    leeway: Array  # by which a limit may be missed
    promised_leeway: Array  # the same, for one that the user gave

    @classmethod
    def of(
        cls, model: IntegerModel, sizes: Array, whole_steps: Array, tol: float, noise: Array
    ) -> Resolution:
        """An objective that the integers alone decide has no solver's error in it, but only rounding."""
        steps, is_discrete = model.steps, model.is_discrete
        is_stepped = steps > FINEST_STEP * sizes
        leeway = FEASIBLE * sizes + noise
        finest = np.maximum(tol * sizes, 4 * leeway)
        leeway = np.where(is_discrete, np.minimum(whole_steps / 8 + noise, leeway), leeway)
        leeway = np.where(is_stepped, np.minimum(steps / 8, leeway), leeway)
        finest = np.where(is_stepped, steps / 2, finest)
        return cls(
            sizes=sizes,
            finest=finest,
            # Another objective's leeway can buy many steps.
            tie=finest if is_stepped.all() else np.maximum(TIE * sizes, finest),
            leeway=leeway,
            promised_leeway=np.where(is_discrete, np.minimum(noise, leeway), leeway),
        )

    def ceilings(self, limits: Array, promised: Array | float) -> Array:
        """The most that each objective may be, under these limits and those that the user was promised."""
        return np.minimum(limits + self.leeway, promised + self.promised_leeway)

    def accuracy(self, weights: Array, breaks_a_tie: bool) -> float:
        """How near its bound a weighted sum must be, for that to prove its point."""
        for_ties = (weights * self.tie)[weights > 0].min(initial=np.inf)
        return float(min(for_ties, np.inf if breaks_a_tie else weights @ self.finest) / 2)
