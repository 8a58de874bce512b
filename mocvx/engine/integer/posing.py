"""Queries as mixed-integer programs, with each big M as small as the points of interest allow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from mocvx.arrays import Array
from mocvx.backends.integer.program import TOLERANCE, Indicators, IntegerProgram
from mocvx.certify.tolerances import LARGEST_SPAN
from mocvx.clock import Clock
from mocvx.engine.integer import conditioning
from mocvx.engine.integer.columns import SPAN, Columns, Skeleton
from mocvx.engine.integer.conditioning import WIDE, spans, stacked
from mocvx.engine.integer.drafts import with_columns, with_rows, without_pattern
from mocvx.engine.integer.enclosing import enclosed
from mocvx.engine.integer.indicators import LEAKY, Split, split
from mocvx.model.affine import Affine
from mocvx.model.integer.implied import Box, as_inequalities, implied_box
from mocvx.model.integer.rows import SwitchedRows

NEARBY = WIDE / 10  # units from the centre. Within them no row is wide


@dataclass(frozen=True, eq=False)
class Posed:
    program: IntegerProgram  # with no cost yet
    objectives: Affine
    wide_columns: Array  # those whose bounds are too far for the solver's tolerances
    loosened: tuple[str, ...]  # the constraints that are past the largest span, and so are not held in full
    loaded_objectives: Affine | None = None  # their rows as a solver takes them, with each one's factor

    @property
    def is_empty(self) -> bool:
        return Box(self.program.lower, self.program.upper).is_empty

    @property
    def is_bounded(self) -> bool:
        """In its integers."""
        return bool(np.isfinite(self.program.upper - self.program.lower)[self.program.is_integer].all())


class Poser:
    def __init__(self, columns: Columns, takes_indicators: bool, clock: Clock) -> None:
        self.columns = columns
        self.model = columns.model
        self.sizes = columns.scale.sizes
        self._takes_indicators = takes_indicators
        self._clock = clock
        self._wholes: dict[bytes, tuple[Skeleton, Posed]] = {}
        self._enclosures: dict[bytes, Box] = {}

    def within(
        self, limits: Array, ceilings: Array, excluded: Sequence[Array] = (), is_nearby: bool = False
    ) -> Posed:
        """For the points with F ≤ limits, of which only those with F ≤ ceilings are of interest.

        An objective that is limited or has a cost needs a ceiling below NaN, if only ∞. A program that
        ``is_nearby`` keeps to the centre's neighbourhood, and so proves nothing.
        """
        skeleton, posed = self._whole(used=~np.isnan(ceilings))
        if len(posed.wide_columns):
            posed = self._narrowed(skeleton, posed, np.fmin(ceilings, limits), is_nearby)
        if posed.is_empty:
            return posed
        rows = self._limit_rows(posed, limits)
        program = with_rows(posed.program, rows.matrix, rows.offset)
        if not (excluded and posed.is_bounded):
            return replace(posed, program=program)
        first = len(program.equal)
        for pattern in excluded:
            program = without_pattern(program, pattern - self.columns.origin[self.model.is_integer])
        return replace(posed, program=self._loadable(program, first))

    def widest_margin(self, values: Array) -> IntegerProgram:
        """Beat these values by the same share of every objective's size, as far as can be."""
        posed = self.within(np.full(len(values), np.inf), ceilings=values)
        excess = self._excess(posed.objectives, values)
        program = with_columns(posed.program, 1, lower=0.0)
        program.cost[-1] = -1.0
        program = with_rows(program, sp.hstack([excess.matrix, np.ones((len(values), 1))]), excess.offset)
        return self._loadable(program, first=len(posed.program.equal))

    def nearest(self, x: Array) -> IntegerProgram:
        """By the sum of the moves in the user's variables."""
        _, whole = self._whole(used=np.zeros(self.model.count, bool))
        units = self.columns.units
        first, target = len(whole.program.cost), (x - self.columns.origin) / units
        program = with_columns(whole.program, len(x), lower=0.0)
        program.cost[first:] = units / units.max()
        own, moves = sp.eye_array(len(x), first), sp.eye_array(len(x))
        return with_rows(program, sp.block_array([[own, -moves], [-own, -moves]]), np.append(-target, target))

    def rounded_away(self) -> list[str]:
        """The constraints whose small numbers were lost when an M was added to them, and not found again."""
        model, rows = self.model, self.model.rows.affine
        widths = spans(rows, model.is_integer, self.columns.units)
        shares = np.abs(model.rows.constants) / (abs(rows.matrix) @ model.is_integer)
        is_lost = widths * np.minimum(shares, 1.0) > LARGEST_SPAN
        return model.plain.source.constraints.names(model.row_entries[is_lost])

    def _whole(self, used: Array) -> tuple[Skeleton, Posed]:
        """For every feasible point."""
        if used.tobytes() not in self._wholes:
            skeleton = self.columns.skeleton(used)
            box = Box(skeleton.program.lower, skeleton.program.upper)
            box = _implied(self._unconditioned(skeleton, np.full(len(used), np.inf)), box)
            self._wholes[used.tobytes()] = skeleton, self._conditioned(skeleton, box)
        return self._wholes[used.tobytes()]

    def _narrowed(self, skeleton: Skeleton, whole: Posed, ceilings: Array, is_nearby: bool) -> Posed:
        """By the bounds that the ceilings imply: through the rows, and if need be through the relaxation."""
        program = self._unconditioned(skeleton, ceilings)
        box = Box(whole.program.lower.copy(), whole.program.upper.copy())
        if is_nearby:
            centre = self.columns.centre
            box.lower[: len(centre)] = np.maximum(box.lower[: len(centre)], centre - NEARBY)
            box.upper[: len(centre)] = np.minimum(box.upper[: len(centre)], centre + NEARBY)
            skeleton = replace(skeleton, program=replace(skeleton.program, lower=box.lower, upper=box.upper))
        box = _implied(program, box)
        posed = self._conditioned(skeleton, box)
        if len(posed.wide_columns) and np.isfinite(ceilings).any() and not posed.is_empty:
            box = _implied(program, box.meet(self._enclosure(skeleton, whole, ceilings)))
            posed = self._conditioned(skeleton, box)
        return posed

    def _enclosure(self, skeleton: Skeleton, whole: Posed, ceilings: Array) -> Box:
        """For ceilings that are rounded up to whole sizes, so that most queries can share one."""
        ceilings = np.ceil(ceilings / self.sizes) * self.sizes
        key = ceilings.tobytes() + skeleton.frame.used.tobytes()
        if key not in self._enclosures:
            program = self._unconditioned(skeleton, ceilings)
            box = _implied(program, Box(whole.program.lower, whole.program.upper))
            if not box.is_empty:
                program = replace(program, lower=box.lower, upper=box.upper)
                box = enclosed(program, self._conditioned(skeleton, box).wide_columns, self._clock)
            self._enclosures[key] = box
        return self._enclosures[key]

    def _unconditioned(self, skeleton: Skeleton, ceilings: Array) -> IntegerProgram:
        program = self._with_users_rows(skeleton.program, self.model.rows.affine)
        rows = self._excess(skeleton.objectives, ceilings)
        return with_rows(program, rows.matrix, rows.offset)

    def _conditioned(self, skeleton: Skeleton, box: Box) -> Posed:
        """For the points of the box. Only the integers take its bounds, which would crowd the others."""
        model, program = self.model, skeleton.program
        is_integer = program.is_integer
        lower = np.where(is_integer | box.is_empty, box.lower, program.lower)
        upper = np.where(is_integer | box.is_empty, box.upper, program.upper)
        program = replace(program, lower=lower, upper=upper)
        if box.is_empty:
            return Posed(program, skeleton.objectives, np.zeros(0, int), ())

        users_box, units = self.columns.users_box(box), self.columns.units
        own_rows = SwitchedRows.of(program.rows, program.equal)
        users = conditioning.tightened(model.rows, users_box, model.is_integer, units)
        own = conditioning.tightened(own_rows, box, is_integer)
        tightened = self._with_users_rows(replace(program, rows=own), users)

        widths = spans(tightened.rows, is_integer)
        is_wide = is_integer & (self.columns.reach(program) > WIDE)
        is_wide[tightened.rows.matrix[widths > WIDE].indices] = True
        is_wide &= (box.upper - box.lower > WIDE) & (np.arange(len(is_wide)) < len(units))
        if self._takes_indicators and (widths > LEAKY).any():
            centre = np.pad(self.columns.centre, (0, len(is_integer) - len(units)))
            tightened = self._with_indicators(
                program,
                users=split(model.rows, users, users_box, model.is_integer, self.columns.scale.centre, units),
                own=split(own_rows, own, box, is_integer, centre, 1.0),
            )
            widths = spans(tightened.rows, is_integer)
        loosened = self._names(skeleton, np.flatnonzero(widths > LARGEST_SPAN))
        program = self._loadable(tightened, 0, box)
        objectives = skeleton.objectives
        return Posed(
            program, objectives, np.flatnonzero(is_wide), loosened, self._loaded(objectives, program)
        )

    def _loaded(self, objectives: Affine, program: IntegerProgram) -> Affine | None:
        rows = Affine(objectives.matrix, np.ones(len(self.sizes))).weighted(SPAN / self.sizes)
        if (spans(rows, program.is_integer) > LARGEST_SPAN).any():
            return None
        return conditioning.as_loaded(rows, program.is_integer, self.columns.reach(program))

    def _with_indicators(self, program: IntegerProgram, users: Split, own: Split) -> IntegerProgram:
        width = len(program.cost)
        rows = stacked(self.columns.mapped(users.switched_on, width), own.switched_on)
        rows = conditioning.normalized(rows, program.is_integer)
        indicators = Indicators(
            rows=conditioning.as_loaded(rows, program.is_integer, self.columns.reach(program)),
            steps_off=stacked(self.columns.mapped(users.steps_off, width), own.steps_off),
        )
        return self._with_users_rows(
            replace(program, rows=own.plain, indicators=indicators if len(rows.offset) else None), users.plain
        )

    def _with_users_rows(self, program: IntegerProgram, rows: Affine) -> IntegerProgram:
        """They come first."""
        rows = conditioning.normalized(self.columns.mapped(rows, len(program.cost)), program.is_integer)
        return replace(
            program, rows=stacked(rows, program.rows), equal=np.append(self.model.rows.equal, program.equal)
        )

    def _limit_rows(self, posed: Posed, limits: Array) -> Affine:
        """Only their levels change from one query to the next, unless a row is past the largest span."""
        if posed.loaded_objectives is None:
            rows, equal = self._excess(posed.objectives, limits), np.zeros(np.isfinite(limits).sum(), bool)
            return self._loadable(replace(posed.program, rows=rows, equal=equal), 0).rows
        factors = posed.loaded_objectives.offset
        excess = Affine(posed.loaded_objectives.matrix, factors * (posed.objectives.offset - limits))
        return excess.taken(np.isfinite(limits))

    def _excess(self, objectives: Affine, limits: Array) -> Affine:
        """Over each limit that is finite."""
        excess = Affine(objectives.matrix, objectives.offset - limits).weighted(SPAN / self.sizes)
        return excess.taken(np.isfinite(limits))

    def _loadable(self, program: IntegerProgram, first: int, box: Box | None = None) -> IntegerProgram:
        """With the rows from the first on as the solver can hold them."""
        box = box or Box(program.lower, program.upper)
        rows, equal = program.rows.taken(slice(first, None)), program.equal[first:]
        rows, equal = conditioning.within_span(rows, equal, box, program.is_integer)
        rows = conditioning.as_loaded(rows, program.is_integer, self.columns.reach(program))
        rows = stacked(program.rows.taken(slice(first)), rows)
        return replace(program, rows=rows, equal=np.append(program.equal[:first], equal))

    def _names(self, skeleton: Skeleton, rows: Array) -> tuple[str, ...]:
        """The user's constraints that these rows of a program come from."""
        if not len(rows):
            return ()
        entries, scaled = self.model.row_entries, self.model.scaled
        is_users = rows < len(entries)
        duals = np.zeros((1, skeleton.frame.matrix.shape[0]))
        duals[:, skeleton.frame_rows[rows[~is_users] - len(entries)]] = 1.0
        curved = np.flatnonzero(scaled.region.user_multipliers(skeleton.frame.multipliers(duals))[0])
        return tuple(scaled.source.constraints.names(np.append(entries[rows[is_users]], curved)))


def _implied(program: IntegerProgram, box: Box) -> Box:
    """For the points that meet the rows as nearly as a solver's must."""
    rows = as_inequalities(program.rows, program.equal)
    return implied_box(Affine(rows.matrix, rows.offset - TOLERANCE), box, program.is_integer)
