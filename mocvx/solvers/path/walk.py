"""Moving a parameter t while every unknown keeps to its ladder: a parametric active-set method.

With every unknown on its rung, the free ones solve a linear system and everything is affine in t. That
holds until some unknown reaches the end of its rung and steps to the next. Where that step would make the
system singular, the solution is not unique at this t. It then slides, as in the simplex method, until a
second unknown steps too.
"""

from __future__ import annotations

from random import Random
from typing import NamedTuple

import numpy as np

from mocvx.arrays import EPS, Array
from mocvx.certify.tolerances import ROUNDING
from mocvx.solvers.path.basis import Basis, PathLost
from mocvx.solvers.path.ladders import Rungs

NOISE = 1e-11  # of the values or the forces: overstepping a rung by less is rounding, as between twin assets
SINGULAR = 1e-10  # a pivot this small beside its column
RESIDUAL = 1e-13  # of the right-hand side: a solve that leaves more is refined
DRIFTED = 1e-9  # and one that leaves this much calls for a new inverse
STILL = 1e-9  # of the fastest: in a slide, a slower unknown is taken not to move
TIED = 1e-13  # distances that differ by this share are equal
FAST_ENOUGH = 0.1  # of the fastest among ties, so that its pivot is sound
FIXED = 1  # of the three entries around a rung


class Corner(NamedTuple):
    t: float
    rungs: Array
    values: Array
    is_basis: bool = True  # at the start of a slide the rungs are singular, and no walk can begin there


class Event(NamedTuple):
    unknown: int
    direction: int  # up or down its ladder


class Sizes(NamedTuple):
    """Of z and of a gradient, where t is 0."""

    primal: float
    dual: float


class Walk:
    def __init__(
        self, matrix: Array, rungs: Rungs, is_row: Array, base: Array, t: float, sizes: Sizes
    ) -> None:
        """``base`` is Mv + c with the free unknowns at 0."""
        self.ladders = rungs.ladders
        self.rungs = rungs.numbers.copy()
        self.ends = rungs.entries.copy()
        self.base = base
        self.t = t
        self.sizes = sizes
        self.signs = np.where(is_row, 1.0, -1.0)
        self.basis = Basis(matrix, rungs.free)
        # A held row's force and a free column's value are in the unit of z, and the others in a gradient's.
        self.is_primal = is_row == (self.rungs % 2 == 1)
        self._lots = Random(0)
        self._solve()

    def descend(self) -> list[Corner]:
        """Lower t to the next corner, or to 0."""
        slacks = self.ends[::2] - self.moving
        slacks[0] *= -1.0
        sides, unknowns = (slacks[:, 0] < self._least_slacks()).nonzero()  # those that close before t = 0
        if not len(unknowns):
            self.t = 0.0
            return [self.corner()]
        at_zero, rates = slacks[sides, :, unknowns].T
        rates = np.maximum(rates, -at_zero / self.t)  # one that rounding has taken past its end steps now
        times = -at_zero / rates
        first = self._first(-times, rates, size=0.0)
        self.t = min(float(times[first]), self.t)
        return self._step(Event(int(unknowns[first]), 2 * int(sides[first]) - 1))

    def corner(self) -> Corner:
        constant, slope = self.values()
        return Corner(self.t, self.rungs.copy(), constant + self.t * slope)

    def values(self) -> Array:
        """As a constant and a slope in t."""
        return np.where(self.rungs & 1, self.ends[FIXED], self.moving)

    def _least_slacks(self) -> Array:
        free = self.basis.members
        largest = np.abs(self.moving[0, free]).max(initial=0.0, where=self.is_primal[free])
        primal, dual = (-NOISE * max(size, largest) - self._rounding for size in self.sizes)
        return np.where(self.is_primal, primal, dual)

    def _solve(self) -> None:
        """Set ``moving``, as a constant and a slope in t."""
        basis = self.basis
        free = basis.members
        wanted = self.signs[free] * self.ends[FIXED][:, free]
        right = self.base[:, free] - wanted
        values = right @ basis.negated_inverse
        image = self.base + values @ basis.rows
        residual = image[:, free] - wanted
        error = np.abs(residual).max(initial=0.0)
        size = np.abs(right).max(initial=0.0)
        self._rounding = ROUNDING * size
        if not error <= RESIDUAL * size:
            if not np.isfinite(error):
                raise PathLost("its equations have no finite solution")
            if error > DRIFTED * (size + np.abs(values).max()):
                basis.invert()
            values += residual @ basis.negated_inverse
            image = self.base + values @ basis.rows
        image *= self.signs
        image[:, free] = values
        self.moving = image

    def _first(self, distances: Array, rates: Array, size: float) -> int:
        """The least distance. Among ties a fast one is drawn by lot, so that no degenerate corner cycles."""
        first = distances.argmin()
        tied = (distances <= distances[first] + TIED * max(abs(distances[first]), size)).nonzero()[0]
        if len(tied) > 1:
            tied = tied[rates[tied] >= FAST_ENOUGH * rates[tied].max()]
            first = tied[self._lots.randrange(len(tied))]
        return int(first)

    def _step(self, event: Event) -> list[Corner]:
        """Take an unknown to its next rung. Returns the corner, and the far end of a slide."""
        basis, unknown = self.basis, event.unknown
        place, old_fixed = self._take_up(event)
        self.moving[:, unknown] = old_fixed
        corner = self.corner()

        column = basis.column(place)
        size = np.abs(column).max()
        if self._is_free(unknown):
            size = max(size, 1.0) * np.abs(basis.rows[place]).max()
        blocker = self._slide(event, place) if abs(column[place]) <= SINGULAR * size else None
        if blocker is None:
            if abs(column[place]) <= EPS * size:
                raise PathLost("it leaves along a ray")
            basis.sweep([place])
        elif blocker.unknown == unknown:  # across its whole rung, which leaves the basis as it was
            self._change_rung(blocker)
        else:
            basis.sweep([place, self._take_up(blocker)[0]])
            if not self._is_free(blocker.unknown):
                basis.drop(blocker.unknown)
        if not self._is_free(unknown):
            basis.drop(unknown)
        self._solve()
        return [corner] if blocker is None else [corner._replace(is_basis=False), self.corner()]

    def _slide(self, event: Event, place: int) -> Event | None:
        """At this t, along the null vector that takes the event's unknown into its new rung."""
        basis, unknown = self.basis, event.unknown
        change = basis.column(place) * -event.direction
        if self._is_free(unknown):
            change[place] = event.direction
        else:
            change *= self.signs[unknown]
            change[place] = 0.0
        rates = self.signs * (change @ basis.rows)
        rates[basis.members] = change
        rates[unknown] = event.direction

        unknowns = np.flatnonzero(np.abs(rates) > STILL * np.abs(rates).max())
        rates = rates[unknowns]
        constant, slope = self.ends[2 * (rates > 0), :, unknowns].T - self.moving[:, unknowns]
        distances = np.maximum((constant + self.t * slope) / rates, 0.0)
        if np.isinf(distances.min()):
            return None
        first = self._first(distances, np.abs(rates), size=self.sizes.primal / np.abs(rates).max())
        return Event(int(unknowns[first]), 1 if rates[first] > 0 else -1)

    def _take_up(self, event: Event) -> tuple[int, Array]:
        """Change the unknown's rung. Returns its place in the tableau, and the entry that had been fixed."""
        basis, unknown = self.basis, event.unknown
        place = basis.place_of(unknown) if self._is_free(unknown) else basis.append(unknown)
        return place, self._change_rung(event)

    def _change_rung(self, event: Event) -> Array:
        unknown = event.unknown
        rung = self.rungs[unknown] + event.direction
        old_fixed = self.ends[FIXED, :, unknown].copy()
        self.rungs[unknown] = rung
        self.ends[:, :, unknown] = self.ladders.entries[:, rung : rung + 3, unknown].T
        self.is_primal[unknown] = not self.is_primal[unknown]
        constant, slope = self.ends[FIXED, :, unknown] if rung % 2 else -old_fixed
        if constant or slope:
            self.base += np.outer((constant, slope), self.basis.matrix[unknown])
        return old_fixed

    def _is_free(self, unknown: int) -> bool:
        return bool(self.rungs[unknown] % 2 == 0)
