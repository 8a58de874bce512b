"""Tracing a model's path: finding its top, and walking down it with a working set.

A step of the walk passes over every unknown that it watches. So a large model is walked in stretches, each
watching only the free unknowns and the held ones that are nearest to a step. The others are checked
afterwards, and a stretch is cut back to where they all still held.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mocvx.arrays import Array
from mocvx.clock import Clock
from mocvx.model.model import Model
from mocvx.process import one_blas_thread
from mocvx.solvers.path.basis import Basis, PathLost
from mocvx.solvers.path.conditions import Conditions
from mocvx.solvers.path.ladders import Ladders
from mocvx.solvers.path.path import Path, Stretch
from mocvx.solvers.path.walk import FIXED, NOISE, Corner, Sizes, Walk

TOPS = (1e2, 1e5, 1e8)  # values of λ, tried in turn until one is above the last corner
ALL_WATCHED = 1200  # unknowns, up to which a working set saves nothing
FEWEST_WATCHED = 400  # held unknowns
FEWEST_STEPS = 16  # in a stretch
CHECKED_CORNERS = 8  # in a stretch. An unknown that strays and returns in between is left to the judge
STEPS_FOR_EACH_UNKNOWN = 50  # a walk that takes more is going round in circles
UNEVEN = 0.01  # the start's widths differ by this share, so that its corners are not degenerate
STEP_NANOSECONDS = 1e5


def why_no_path(model: Model) -> str | None:
    if model.count != 2:
        return f"there {'is one objective' if model.count == 1 else f'are {model.count} objectives'}"
    if model.plq is None:
        return model.why_no_plq
    return None if model.is_piecewise_linear.any() else "both objectives are curved"


def estimated_nanoseconds(model: Model) -> float:
    """An unknown with kinks and no bounds is freed once or twice. Few of those with bounds ever are."""
    assert model.plq is not None
    plq, region = model.plq, model.region
    bounded = np.count_nonzero(np.isfinite(region.lower) | np.isfinite(region.upper))
    rank = len(plq.wide) + sum(objective.quadratic.rank_bound for objective in model.objectives)
    free = min(plq.width - bounded + min(bounded, 2 * np.sqrt(bounded) + len(plq.wide)), rank)
    steps = 1.5 * free + 3 * len(plq.wide)
    basis = free + min(free, len(plq.wide))
    return float(steps * (STEP_NANOSECONDS + basis**2))


def trace(model: Model, clock: Clock, nanoseconds: float = np.inf) -> Path:
    """Raises ``PathLost``, also once its estimated work passes the budget."""
    assert model.plq is not None
    conditions = Conditions(model, model.plq)
    tracer = _Tracer(conditions, clock, nanoseconds)
    tops = [top * conditions.concentration for top in TOPS]
    ladders, rungs = tracer.rungs_at(tops[0])
    for height, lower in zip(tops, (tops[0], *tops), strict=False):
        if height > lower:
            rungs = tracer.walk(ladders.between(height, lower), rungs, 1.0, height)[-1].last_rungs
        slopes = tracer.top_slopes(ladders, rungs)
        if slopes is not None:
            return Path(conditions, tracer.walk(ladders, rungs, height, 1.0), slopes)
    raise PathLost("it has no end")


@dataclass
class _Tracer:
    conditions: Conditions
    clock: Clock
    nanoseconds: float  # what is left of the budget

    def __post_init__(self) -> None:
        self.signs = np.where(self.conditions.is_row, 1.0, -1.0)
        self._steps_left = STEPS_FOR_EACH_UNKNOWN * len(self.signs)
        self._block = np.zeros(0, int), np.zeros((0, 0))

    def rungs_at(self, height: float) -> tuple[Ladders, Array]:
        """The rungs at this λ, by a homotopy: from a problem with such strong kinks at the
        start that it is the solution, as those kinks fade.
        """
        ladders, rungs, is_false = self.conditions.start()
        at_top = ladders.between(height, height)
        ends = at_top.at(rungs)
        shortfall = -self._slacks(at_top, ends, ends[FIXED, :1], np.zeros(1))[0]
        widths = np.zeros(len(rungs))
        for kind in (self.conditions.is_row, ~self.conditions.is_row):
            widths[kind] = 2 * shortfall[kind].max(initial=0.0) + self.conditions.unit
        widths *= 1 + UNEVEN * np.random.default_rng(0).random(len(rungs))
        reached = self.walk(at_top.widened(rungs, widths), rungs, 1.0, height)[-1].last_rungs
        return ladders.without(np.where(is_false, rungs, -1), reached)

    def walk(self, ladders: Ladders, rungs: Array, t: float, height: float) -> list[Stretch]:
        """From t down to 0, where λ is ``height``."""
        sizes = Sizes(self.conditions.unit, self.conditions.unit * height)
        ends = ladders.at(rungs)
        nearness = np.zeros(len(rungs))
        if len(rungs) > ALL_WATCHED:
            values = self._solution(ladders, ends, rungs)
            nearness = self._slacks(ladders, ends, (values[0] + t * values[1])[None], np.array([t]))[0]
        stretches: list[Stretch] = []
        room, steps = FEWEST_WATCHED, FEWEST_STEPS
        while t > 0:
            watched = self._watched(rungs, nearness, room)
            is_whole = len(watched) == len(rungs)
            held = ends[FIXED] * (rungs % 2)
            base = (self.conditions.times(held) + ladders.c)[:, watched]
            matrix, is_row = self._matrix(watched), self.conditions.is_row[watched]
            with one_blas_thread:  # a step is too short to share
                walk = Walk(matrix, ladders.taken(watched), is_row, base, rungs[watched], t, sizes)
                stretch = Stretch(watched, held, rungs, self._corners(walk, np.inf if is_whole else steps))
            if not is_whole:
                stretch, nearness = self._checked(stretch, ladders, ends, sizes)
            gain = len(stretch.corners) - 1
            if gain:
                stretches.append(stretch)
                t, rungs = stretch.corners[-1].t, stretch.last_rungs
                ends[:, :, watched] = walk.ladders.at(rungs[watched])
            elif steps <= FEWEST_STEPS:
                room *= 2
            steps = max(min(2 * gain, room // 2), FEWEST_STEPS)
            room = max(room, np.count_nonzero(rungs % 2 == 0))
        return stretches

    def top_slopes(self, ladders: Ladders, rungs: Array) -> Array | None:
        """The values' slopes in t, if these rungs hold for ever: no slack closes, and z stands still."""
        ends = ladders.at(rungs)
        slopes = self._solution(ladders, ends, rungs)[1]
        forces = self.signs * (self.conditions.times(slopes[None])[0] + ladders.c[1])
        moving = np.where(rungs % 2, forces, slopes)
        opening = np.where(np.isfinite(ends[::2, 0]), [moving - ends[0, 1], ends[2, 1] - moving], 0.0)
        drift = np.abs(slopes[~self.conditions.is_row]).max()
        holds = max(-opening.min(), drift) <= NOISE * max(self.conditions.unit, np.abs(slopes).max())
        return slopes if holds else None

    def _corners(self, walk: Walk, most: float) -> list[Corner]:
        corners = [walk.corner()]
        while walk.t > 0 and len(corners) <= most:
            try:
                corners += walk.descend()
            except PathLost:
                if most == np.inf:
                    raise
                break  # a slide may have to end at an unknown that is not watched
            self._steps_left -= 1
            self.nanoseconds -= STEP_NANOSECONDS + walk.basis.count**2
            if self._steps_left < 0 or self.nanoseconds < 0 or self.clock.expired:
                raise PathLost("it has too many corners")
        return corners

    def _checked(
        self, stretch: Stretch, ladders: Ladders, ends: Array, sizes: Sizes
    ) -> tuple[Stretch, Array]:
        """The stretch up to where an unwatched unknown strays, and how near each is expected to come."""
        sound = np.flatnonzero([corner.is_basis for corner in stretch.corners])
        chosen = sound[np.unique(np.linspace(0, len(sound) - 1, CHECKED_CORNERS).astype(int))]
        times = np.array([stretch.corners[i].t for i in chosen])
        slacks = self._slacks(ladders, ends, stretch.values(chosen), times)
        # An unknown that was watched may have changed its rung, so it is simply watched again if it did.
        moved = np.any([stretch.corners[i].rungs != stretch.corners[0].rungs for i in chosen], axis=0)
        slacks[:, stretch.watched[moved]] = 0.0
        allowed = NOISE * (max(sizes) + sizes.primal * times)
        holds = np.append(slacks[1:].min(axis=1) >= -allowed[1:], False)
        last = int(holds.argmin())
        return stretch.up_to(chosen[last]), slacks[last:].min(axis=0)

    def _slacks(self, ladders: Ladders, ends: Array, values: Array, t: Array) -> Array:
        """How far each held unknown's force is from the nearer end of its rung."""
        t = t[:, None]
        forces = self.signs * (self.conditions.times(values) + ladders.c[0] + t * ladders.c[1])
        return np.minimum(forces - ends[0, 0] - t * ends[0, 1], ends[2, 0] + t * ends[2, 1] - forces)

    def _solution(self, ladders: Ladders, ends: Array, rungs: Array) -> Array:
        """Every value on these rungs, as a constant and a slope in t."""
        free = np.flatnonzero(rungs % 2 == 0)
        values = ends[FIXED] * (rungs % 2)
        if len(free):
            right = self.signs * ends[FIXED] - self.conditions.times(values) - ladders.c
            values[:, free] = (
                -right[:, free] @ Basis(self.conditions.block(free), np.arange(len(free))).negated_inverse
            )
        return np.asarray(values)

    def _watched(self, rungs: Array, nearness: Array, room: int) -> Array:
        is_free = rungs % 2 == 0
        count = np.count_nonzero(is_free) + room
        if len(rungs) <= max(count + room, ALL_WATCHED):
            return np.arange(len(rungs))
        return np.sort(np.argpartition(np.where(is_free, -np.inf, nearness), count)[:count])

    def _matrix(self, watched: Array) -> Array:
        if not np.array_equal(watched, self._block[0]):
            self._block = watched, self.conditions.block(watched)
        return self._block[1]
