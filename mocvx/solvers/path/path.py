"""A traced path: a line of corners, along which the unknowns and λ are both linear."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mocvx.arrays import Array
from mocvx.certify.proposals import Proposals, RowDuals
from mocvx.results.status import Status
from mocvx.solvers.path.conditions import Conditions
from mocvx.solvers.path.walk import NOISE, Corner

LEAST_RISE = 1e-10  # of L's range: a segment that rises less is a vertex, at which only λ and the duals move


@dataclass(frozen=True, eq=False)
class Stretch:
    """Corners between which only the watched unknowns change their rungs."""

    watched: Array
    held: Array  # the values of the others, as a constant and a slope in t
    rungs: Array  # at the start
    corners: list[Corner]

    @property
    def is_whole(self) -> bool:
        return len(self.watched) == len(self.rungs)

    @property
    def last_rungs(self) -> Array:
        rungs = self.rungs.copy()
        rungs[self.watched] = self.corners[-1].rungs
        return rungs

    def up_to(self, last: int) -> Stretch:
        return replace(self, corners=self.corners[: last + 1])

    def values(self, chosen: Array) -> Array:
        """Of every unknown, at these corners."""
        corners = [self.corners[i] for i in chosen]
        own = np.array([corner.values for corner in corners])
        if self.is_whole:
            return own
        values = self.held[0] + np.outer([corner.t for corner in corners], self.held[1])
        values[:, self.watched] = own
        return values


class Path:
    """A *position* is the number of a segment that moves, plus the share of the way along it."""

    def __init__(self, conditions: Conditions, stretches: list[Stretch], top_slopes: Array) -> None:
        """``top_slopes`` are those of every value in λ, above the first corner."""
        self._top_slopes = top_slopes
        self.conditions = conditions
        self.stretches = stretches
        counts = [len(stretch.corners) for stretch in stretches]
        self._firsts = np.cumsum([0, *counts])
        self._lambdas = np.array([corner.t for stretch in stretches for corner in stretch.corners])
        rises = np.concatenate([np.append(np.diff(self._levels(stretch)), 0.0) for stretch in stretches])
        self._starts = np.flatnonzero(
            rises > LEAST_RISE * np.abs(rises).sum()
        )  # corners that begin a segment
        self.rises = rises[self._starts]

    def __len__(self) -> int:
        return len(self._starts)

    def _levels(self, stretch: Stretch) -> Array:
        """L at each corner, less a constant."""
        conditions, plq = self.conditions, self.conditions.plq
        columns = stretch.watched[stretch.watched < plq.width]
        z = np.array([corner.values[: len(columns)] for corner in stretch.corners])
        moves = z - z[0]
        levels = moves @ conditions.gradients[conditions.linear, columns]
        own = np.flatnonzero((plq.owner == conditions.linear) & np.isfinite(plq.high))
        if len(own):
            rows = plq.rows.taken(own)
            matrix = rows.matrix[:, columns]
            moved = np.flatnonzero(np.diff(matrix.indptr))
            r = rows(stretch.values(np.zeros(1, int))[:, : plq.width])[:, moved] + moves @ matrix[moved].T
            levels += np.maximum(r, 0) @ plq.high[own[moved]] + np.minimum(r, 0) @ plq.low[own[moved]]
        return np.asarray(levels)

    @cached_property
    def slopes(self) -> Array:
        """−dQ/dL at the start and at the end of each segment."""
        scales = self.conditions.scales
        ratio = scales[self.conditions.linear] / scales[self.conditions.curved]
        return np.asarray(self._lambdas[self._starts + np.arange(2)[:, None]] * ratio)

    def at(self, positions: Array) -> Proposals:
        """With weights under which each point is the minimizer."""
        segments = np.minimum(positions.astype(int), len(self) - 1)
        shares = positions - segments
        corners = self._starts[segments]
        values = self._values(corners)
        moving = np.flatnonzero(shares)
        before, after = values[moving], self._values(corners[moving] + 1)
        share = shares[moving, None]
        values[moving] = np.where(share == 1, after, before + share * (after - before))
        lambdas = self._lambdas[corners] + shares * (self._lambdas[corners + 1] - self._lambdas[corners])
        return self._proposals(values, np.ones(len(values)), lambdas)

    def ends(self) -> Proposals:
        """The minimizer of L alone, and then of Q alone."""
        values = self._values(np.array([self._starts[0], self._firsts[-1] - 1]))
        is_row = self.conditions.is_row
        values[0, is_row] = self._top_slopes[is_row]
        return self._proposals(values, np.array([0.0, 1.0]), np.array([1.0, 0.0]))

    def _values(self, corners: Array) -> Array:
        values = np.empty((len(corners), len(self.conditions.is_row)))
        homes = np.searchsorted(self._firsts, corners, side="right") - 1
        for home in np.unique(homes):
            values[homes == home] = self.stretches[home].values(corners[homes == home] - self._firsts[home])
        return values

    def _proposals(self, values: Array, on_curved: Array, on_linear: Array) -> Proposals:
        conditions, model, plq = self.conditions, self.conditions.model, self.conditions.plq
        weights = np.empty((len(values), 2))
        weights[:, conditions.curved] = on_curved
        weights[:, conditions.linear] = on_linear
        weights *= conditions.scales
        total = weights.sum(axis=1, keepdims=True)
        plq.marks.snap(
            values, NOISE * conditions.unit
        )  # a degenerate corner has free coordinates on their marks
        x = model.region.clip(values[:, : model.size])
        found = Proposals.none(model, x, Status.STALLED, "")
        found.weights = weights / total
        found.settle(np.arange(len(x)))
        wide = values[:, plq.width :] / total
        if model.penalties is not None and not model.region.curved_size:  # the judge needs no more than these
            found.multipliers = wide @ conditions.to_multipliers
            return found
        y = np.zeros((len(x), len(plq.owner)))
        y[:, plq.wide] = wide
        y[:, plq.marks.rows] = self._duals_of_marks(values[:, : plq.width], found.weights, wide)
        for row, duals in enumerate(map(RowDuals, y, values[:, model.size : plq.width])):
            found.duals[row] = duals
        return found

    def _duals_of_marks(self, z: Array, weights: Array, wide: Array) -> Array:
        """Off its place, a mark's y is at an end. Those that a coordinate is on share its force in turn."""
        conditions, plq, marks = self.conditions, self.conditions.plq, self.conditions.plq.marks
        slope = weights @ conditions.gradients + conditions.rows.adjoint(wide)
        size = conditions.model.size
        slope[:, :size] += weights[:, [conditions.curved]] * conditions.quadratic.hessian_times(z[:, :size])

        factors = plq.owners_weights(weights)[:, marks.rows]
        least = np.where(factors > 0, factors * plq.low[marks.rows], 0.0)
        most = np.where(factors > 0, factors * plq.high[marks.rows], 0.0)
        side = marks.signs * (z[:, marks.columns] - marks.places)
        low = np.where((side > 0) & np.isfinite(most), most, least)
        high = np.where((side < 0) & np.isfinite(least), least, most)
        y = np.clip(0.0, low, high)
        slope += y @ plq.rows.matrix[marks.rows]
        waiting = np.arange(len(marks.rows))
        while len(waiting):
            _, firsts = np.unique(marks.columns[waiting], return_index=True)
            own, waiting = waiting[firsts], np.delete(waiting, firsts)
            signs, columns = marks.signs[own], marks.columns[own]
            taken = np.clip(y[:, own] - signs * slope[:, columns], low[:, own], high[:, own])
            slope[:, columns] += signs * (taken - y[:, own])
            y[:, own] = taken
        return y
