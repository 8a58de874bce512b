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
from mocvx.solvers.path.basis import PathLost
from mocvx.solvers.path.conditions import Conditions
from mocvx.solvers.path.ladders import Ladders
from mocvx.solvers.path.path import Path, Stretch
from mocvx.solvers.path.walk import FIXED, NOISE, Corner, Sizes, Walk

TOPS = (1e3, 1e6, 1e9)  # values of λ, tried in turn until one is above the last corner
FEWEST_WATCHED = 400  # held unknowns
STEPS_FOR_EACH_WATCHED = 0.3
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
    ladders, rungs = tracer.near_the_top()
    for height, lower in zip(TOPS, (TOPS[0], *TOPS), strict=False):
        if height > lower:
            rungs = tracer.walk(ladders.between(height, lower), rungs, 1.0, height)[-1].last_rungs
        stretches = tracer.walk(ladders, rungs, height, 1.0, only_from_the_top=True)
        if stretches:
            return Path(conditions, stretches)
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

    def near_the_top(self) -> tuple[Ladders, Array]:
        """The rungs at the first of the tops, by a homotopy: from a problem with such strong kinks at the
        start that it is the solution, as those kinks fade.
        """
        ladders, rungs, is_false = self.conditions.start()
        at_top = ladders.between(TOPS[0], TOPS[0])
        ends = at_top.at(rungs)
        shortfall = -self._slacks(at_top, ends, ends[FIXED, :1], np.zeros(1))[0]
        widths = np.zeros(len(rungs))
        for kind in (self.conditions.is_row, ~self.conditions.is_row):
            widths[kind] = 2 * shortfall[kind].max(initial=0.0) + self.conditions.unit
        widths *= 1 + UNEVEN * np.random.default_rng(0).random(len(rungs))
        reached = self.walk(at_top.widened(rungs, widths), rungs, 1.0, TOPS[0])[-1].last_rungs
        return ladders.without(np.where(is_false, rungs, -1), reached)

    def walk(
        self, ladders: Ladders, rungs: Array, t: float, height: float, only_from_the_top: bool = False
    ) -> list[Stretch]:
        """From t down to 0, where λ is ``height``. Empty if these rungs should hold for all higher t, and do not."""
        sizes = Sizes(self.conditions.unit, self.conditions.unit * height)
        stretches: list[Stretch] = []
        ends = ladders.at(rungs)
        slacks = self._first_slacks(ladders, ends, rungs, t)
        room = FEWEST_WATCHED
        while t > 0:
            watched = self._watched(rungs, slacks, room)
            held = ends[FIXED] * (rungs % 2)
            base = (self.conditions.times(held) + ladders.c)[:, watched]
            is_row = self.conditions.is_row[watched]
            walk = Walk(self._matrix(watched), ladders.taken(watched), is_row, base, rungs[watched], t, sizes)
            first = held.copy()
            first[:, watched] = walk.values()
            if only_from_the_top and not stretches and not self._holds_for_ever(ladders, ends, first, rungs):
                return []
            corners = self._corners(walk, np.inf if len(watched) == len(rungs) else STEPS_FOR_EACH_WATCHED * room)
            stretch = Stretch(watched, held, first[1], rungs, corners)
            if len(watched) < len(rungs):
                stretch, slacks = self._checked(stretch, ladders, ends, sizes)
            if len(stretch.corners) > 1:
                stretches.append(stretch)
                t, rungs = stretch.corners[-1].t, stretch.last_rungs
                ends[:, :, watched] = walk.ladders.at(rungs[watched])
            else:
                room *= 2
            room = max(room, np.count_nonzero(rungs % 2 == 0))
        return stretches

    def _corners(self, walk: Walk, most: float) -> list[Corner]:
        corners = [walk.corner()]
        while walk.t > 0 and len(corners) <= most:
            corners += walk.descend()
            self._steps_left -= 1
            self.nanoseconds -= STEP_NANOSECONDS + walk.basis.count**2
            if self._steps_left < 0 or self.nanoseconds < 0 or self.clock.expired:
                raise PathLost("it has too many corners")
        return corners

    def _checked(self, stretch: Stretch, ladders: Ladders, ends: Array, sizes: Sizes) -> tuple[Stretch, Array]:
        """The stretch up to where an unwatched unknown strays, and the slacks by which to choose anew."""
        sound = np.flatnonzero([corner.is_basis for corner in stretch.corners])
        chosen = sound[np.unique(np.linspace(0, len(sound) - 1, CHECKED_CORNERS).astype(int))]
        times = np.array([stretch.corners[i].t for i in chosen])
        slacks = self._slacks(ladders, ends, stretch.values(chosen), times)
        slacks[:, stretch.watched] = np.inf
        allowed = NOISE * (np.where(self.conditions.is_row, *sizes) + sizes.primal * times[:, None])
        holds = np.append((slacks[1:] >= -allowed[1:]).all(axis=1), False)
        last = int(holds.argmin())
        kept = stretch.up_to(chosen[last])
        values = kept.values(chosen[[last]])
        fresh = self._slacks(ladders, ladders.at(kept.last_rungs), values, times[[last]])[0]
        return kept, np.minimum(fresh, slacks[last : last + 2].min(axis=0))

    def _slacks(self, ladders: Ladders, ends: Array, values: Array, t: Array) -> Array:
        """How far each held unknown's force is from the nearer end of its rung."""
        t = t[:, None]
        forces = self.signs * (self.conditions.times(values) + ladders.c[0] + t * ladders.c[1])
        return np.minimum(forces - ends[0, 0] - t * ends[0, 1], ends[2, 0] + t * ends[2, 1] - forces)

    def _first_slacks(self, ladders: Ladders, ends: Array, rungs: Array, t: float) -> Array:
        """With the free unknowns solved for."""
        if len(rungs) <= 2 * FEWEST_WATCHED:
            return np.zeros(len(rungs))
        free = np.flatnonzero(rungs % 2 == 0)
        fixed = ends[FIXED, 0] + t * ends[FIXED, 1]
        values = (fixed * (rungs % 2))[None]
        base = self.conditions.times(values)[0] + ladders.c[0] + t * ladders.c[1]
        values[0, free] = np.linalg.solve(self.conditions.block(free), (self.signs * fixed - base)[free])
        return self._slacks(ladders, ends, values, np.array([t]))[0]

    def _holds_for_ever(self, ladders: Ladders, ends: Array, values: Array, rungs: Array) -> bool:
        """Whether no slack closes as t rises, and z stands still."""
        forces = self.signs * (self.conditions.times(values[1:])[0] + ladders.c[1])
        moving = np.where(rungs % 2, forces, values[1])
        opening = np.where(np.isfinite(ends[::2, 0]), [moving - ends[0, 1], ends[2, 1] - moving], 0.0)
        drift = np.abs(values[1, ~self.conditions.is_row]).max()
        return bool(max(-opening.min(), drift) <= NOISE * max(self.conditions.unit, np.abs(values[1]).max()))

    def _watched(self, rungs: Array, slacks: Array, room: int) -> Array:
        is_free = rungs % 2 == 0
        count = np.count_nonzero(is_free) + room
        if count + room >= len(rungs):
            return np.arange(len(rungs))
        return np.sort(np.argpartition(np.where(is_free, -np.inf, slacks), count)[:count])

    def _matrix(self, watched: Array) -> Array:
        if not np.array_equal(watched, self._block[0]):
            self._block = watched, self.conditions.block(watched)
        return self._block[1]
