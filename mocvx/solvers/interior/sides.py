"""The rows that some objectives and the constraints own, ordered so that their sides are slices.

Rows with two finite ends come first, then those with one, then the equations. The sides are every finite
lower end, and then every finite upper end.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mocvx.arrays import Array
from mocvx.model.plq import PLQ
from mocvx.model.quadratic import Quadratic
from mocvx.solvers.interior.smooth_rows import SmoothSides


class Sides:
    def __init__(self, plq: PLQ, quadratics: Sequence[Quadratic], used: Array) -> None:
        rows = np.flatnonzero(np.append(used, True)[plq.owner])
        low = np.where(plq.is_curved & np.isinf(plq.low) & (plq.softness == 0), 0.0, plq.low)  # an entropy's
        finite_ends = np.isfinite(low[rows]).astype(int) + np.isfinite(plq.high[rows])
        self.rows = rows[np.argsort(-finite_ends, kind="stable")]
        self.lowers = int(np.count_nonzero(finite_ends))
        self.uppers = np.count_nonzero(finite_ends == 2)

        self.is_one_sided = np.sort(finite_ends)[::-1] == 1
        self.matrix = plq.rows.matrix[self.rows]
        self.offset = plq.rows.offset[self.rows]
        self.low = low[self.rows[: self.lowers]]
        self.high = plq.high[self.rows[: self.uppers]]
        self.softness = plq.softness[self.rows]
        self.is_soft = bool(self.softness.any())
        self.is_curved = plq.is_curved[self.rows]
        self.owner = plq.owner[self.rows]
        self.ends = np.concatenate([-self.low, self.high])
        self.side_owner = np.concatenate([self.owner[: self.lowers], self.owner[: self.uppers]])
        self.smooth = SmoothSides(plq, self.rows, self.lowers, used) if plq.smooth else None

        # A linear "quadratic" is taken in here, so that a limit on its objective is one linear row.
        self.linear, self.constant = plq.linear.copy(), plq.constant.copy()
        for i, quadratic in enumerate(quadratics):
            if quadratic.is_linear:
                self.linear[i, : len(quadratic.linear)] += quadratic.linear
                self.constant[i] += quadratic.constant

    def sums(self, per_side: Array) -> Array:
        """Over each row's sides."""
        total = np.zeros((len(per_side), len(self.rows)))
        total[:, : self.lowers] = per_side[:, : self.lowers]
        total[:, : self.uppers] += per_side[:, self.lowers : self.lowers + self.uppers]
        return total

    def signed_sums(self, per_side: Array) -> Array:
        """Each row's upper side less its lower one."""
        total = np.zeros((len(per_side), len(self.rows)))
        total[:, : self.uppers] = per_side[:, self.lowers : self.lowers + self.uppers]
        total[:, : self.lowers] -= per_side[:, : self.lowers]
        return total

    def gap_changes(self, dy: Array, width: int) -> Array:
        """What a change in y does to each side's gap, with zeros up to the width."""
        return np.hstack(
            [dy[:, : self.lowers], -dy[:, : self.uppers], np.zeros((len(dy), width - len(self.ends)))]
        )

    def weighted_softness(self, weights: Array) -> Array:
        return self.softness / self._factors(weights)

    def curved_values(self, weights: Array, y: Array, slacks: Array, gaps: Array) -> Array:
        """What each soft or smooth row adds to its objective, beside what its sides' slacks cost."""
        values = self.softness * (y / self._factors(weights)) ** 2 / 2
        return values if self.smooth is None else values + self.smooth.values(weights, slacks, gaps)

    def curved_slopes(
        self, weights: Array, y: Array, slacks: Array, gaps: Array
    ) -> tuple[Array, Array, Array]:
        """Each row's y/w; how fast the value that y implies rises with y; and each entropy's slope."""
        gives = self.weighted_softness(weights)
        entropy_slopes = np.zeros((len(y), self.lowers))
        if self.smooth is not None:
            gives += self.smooth.implied(weights, gaps)[1]
            entropy_slopes = self.smooth.entropy_slopes(slacks)[:, : self.lowers]
        return y / self._factors(weights), gives, entropy_slopes

    def centred(self, values: Array, weights: Array, mu: float, move: Array) -> tuple[Array, Array, Array]:
        """y, the slacks and the gaps at these row values, with each slack times its gap near μ."""
        lowers, uppers = self.lowers, self.uppers
        factors = self._factors(weights)
        width = factors[:, :uppers] * (self.high - self.low[:uppers])
        margin = np.hstack([2 * mu / width, np.tile(move, lowers - uppers)])
        margin = np.maximum(margin, np.sqrt(mu * self.weighted_softness(weights)[:, :lowers]))
        below = np.maximum(-values[:, :lowers], 0) + margin
        above = np.maximum(values[:, :uppers], 0) + margin[:, :uppers]

        from_low = mu / below
        from_low[:, :uppers] = width * above / (above + below[:, :uppers])
        from_high = width * below[:, :uppers] / (above + below[:, :uppers])
        y = np.zeros(values.shape)
        y[:, :lowers] = factors[:, :lowers] * self.low + from_low
        slacks, gaps = np.hstack([below, above]), np.hstack([from_low, from_high])
        if self.smooth is not None:
            self.smooth.centre(weights, mu, y, slacks, gaps, values)
        return y, slacks, gaps

    def _factors(self, weights: Array) -> Array:
        return np.hstack([weights, np.ones((len(weights), 1))])[:, self.owner]
