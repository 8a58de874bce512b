"""Walking a large model in stretches, each with a working set.

A step of the walk passes over every unknown that it watches. So a stretch watches only the free unknowns
and the held ones that are nearest to a step. The others are checked afterwards, and the stretch is cut back
to where they all still held.
"""

from __future__ import annotations

import numpy as np

from mocvx.arrays import Array
from mocvx.clock import Clock
from mocvx.process import one_blas_thread
from mocvx.solvers.path.basis import Basis, PathLost
from mocvx.solvers.path.conditions import Conditions
from mocvx.solvers.path.ladders import Ladders, Rungs
from mocvx.solvers.path.path import Stretch
from mocvx.solvers.path.walk import NOISE, Corner, Sizes, Walk

ALL_WATCHED = 1200  # unknowns, up to which a working set saves nothing
MOST_WATCHED = 10_000  # past this, their dense block of M takes gigabytes
FEWEST_WATCHED = 400  # held unknowns
FEWEST_STEPS = 16  # in a stretch
CHECKED_CORNERS = 8  # in a stretch. An unknown that strays and returns in between is left to the judge
STEPS_FOR_EACH_UNKNOWN = 50  # a walk that takes more is going round in circles
STEP_NANOSECONDS = 1e5  # and one more for each entry of the basis


class Follower:
    def __init__(self, conditions: Conditions, clock: Clock, budget: float) -> None:
        self.conditions = conditions
        self.clock = clock
        self._nanoseconds_left = budget
        self._steps_left = STEPS_FOR_EACH_UNKNOWN * len(conditions.is_row)
        self._last_block = np.zeros(0, int), np.zeros((0, 0))

    def follow(self, ladders: Ladders, numbers: Array, t: float, height: float) -> list[Stretch]:
        """From these rungs at t, down to t = 0, where λ is ``height``."""
        sizes = Sizes(primal=self.conditions.unit, dual=self.conditions.unit * height)
        rungs = ladders.at(numbers)
        nearness = self._first_nearness(rungs, t)
        stretches: list[Stretch] = []
        room, steps = FEWEST_WATCHED, FEWEST_STEPS
        while t > 0:
            stretch = self._walk(rungs, t, _watched(rungs, nearness, room), steps, sizes)
            if not stretch.is_whole:
                stretch, nearness = self._checked(stretch, rungs, sizes)
            gain = len(stretch.corners) - 1
            if gain:
                stretches.append(stretch)
                t = stretch.corners[-1].t
                rungs = rungs.moved(stretch.watched, stretch.corners[-1].rungs)
            elif steps == FEWEST_STEPS:
                room *= 2
            steps = max(min(2 * gain, room // 2), FEWEST_STEPS)
            room = max(room, len(rungs.free))
        return stretches

    def solution(self, rungs: Rungs) -> Array:
        """Every value on these rungs, as a constant and a slope in t."""
        conditions, free = self.conditions, rungs.free
        values = rungs.held_values
        if len(free):
            shortfall = conditions.signs * rungs.fixed - conditions.times(values) - rungs.ladders.c
            basis = Basis(conditions.block(free), np.arange(len(free)))
            values[:, free] = -shortfall[:, free] @ basis.negated_inverse
        return values

    def slacks(self, rungs: Rungs, values: Array, times: Array) -> Array:
        """How far each held unknown's force is from the nearer end of its rung, at each of these points."""
        t, c = times[:, None], rungs.ladders.c
        forces = self.conditions.signs * (self.conditions.times(values) + c[0] + t * c[1])
        return np.minimum(
            forces - rungs.low[0] - t * rungs.low[1], rungs.high[0] + t * rungs.high[1] - forces
        )

    def _first_nearness(self, rungs: Rungs, t: float) -> Array:
        if len(rungs.numbers) <= ALL_WATCHED:
            return np.zeros(len(rungs.numbers))
        constant, slope = self.solution(rungs)
        return self.slacks(rungs, (constant + t * slope)[None], np.array([t]))[0]

    def _walk(self, rungs: Rungs, t: float, watched: Array, steps: int, sizes: Sizes) -> Stretch:
        """So many steps, or to the end if every unknown is watched."""
        conditions, held = self.conditions, rungs.held_values
        base = (conditions.times(held) + rungs.ladders.c)[:, watched]
        own = rungs.ladders.taken(watched).at(rungs.numbers[watched])
        matrix = self._block(watched)
        is_whole = len(watched) == len(rungs.numbers)
        with one_blas_thread:  # a step is too short to share
            walk = Walk(matrix, own, conditions.is_row[watched], base, t, sizes)
            corners = [walk.corner()]
            while walk.t > 0 and (is_whole or len(corners) <= steps):
                self._pay_for_step(walk)
                try:
                    corners += walk.descend()
                except PathLost:
                    if is_whole:
                        raise
                    break  # a slide may have to end at an unknown that is not watched
        return Stretch(watched, held, rungs.numbers, corners)

    def _pay_for_step(self, walk: Walk) -> None:
        self._steps_left -= 1
        self._nanoseconds_left -= STEP_NANOSECONDS + walk.basis.count**2
        if self._steps_left < 0 or self._nanoseconds_left < 0 or self.clock.expired:
            raise PathLost("it has too many corners")

    def _checked(self, stretch: Stretch, rungs: Rungs, sizes: Sizes) -> tuple[Stretch, Array]:
        """The stretch up to where an unwatched unknown strays, and how near each is expected to come."""
        sound = np.flatnonzero([corner.is_basis for corner in stretch.corners])
        chosen = sound[np.unique(np.linspace(0, len(sound) - 1, CHECKED_CORNERS).astype(int))]
        corners: list[Corner] = [stretch.corners[i] for i in chosen]
        times = np.array([corner.t for corner in corners])
        slacks = self.slacks(rungs, stretch.values(chosen), times)
        # One that is free or has changed its rung has no such slack, and is simply watched again.
        moved = np.any([corner.rungs != corners[0].rungs for corner in corners], axis=0)
        slacks[:, stretch.watched[moved]] = slacks[:, rungs.free] = 0.0
        allowed = NOISE * (max(sizes) + sizes.primal * times)
        next_holds = np.append(slacks[1:].min(axis=1) >= -allowed[1:], False)
        last = int(next_holds.argmin())
        return stretch.up_to(chosen[last]), slacks[last:].min(axis=0)

    def _block(self, watched: Array) -> Array:
        if len(watched) > MOST_WATCHED:
            raise PathLost(f"more than {MOST_WATCHED:,} of its unknowns would have to be followed at once")
        if not np.array_equal(watched, self._last_block[0]):
            self._last_block = watched, self.conditions.block(watched)
        return self._last_block[1]


def _watched(rungs: Rungs, nearness: Array, room: int) -> Array:
    """The free unknowns, and so many of the nearest held ones."""
    count = len(rungs.free) + room
    if len(nearness) <= max(count + room, ALL_WATCHED):
        return np.arange(len(nearness))
    nearness = nearness.copy()
    nearness[rungs.free] = -np.inf
    return np.sort(np.argpartition(nearness, count)[:count])
