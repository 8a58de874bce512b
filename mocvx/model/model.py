"""A model compiled to arrays and batched oracles, with every objective turned into a minimization."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mocvx.arrays import Array, Matrix, norms, row_norms
from mocvx.model.block import Block
from mocvx.model.calculus import Evaluator, Tape
from mocvx.model.calculus.ridges import Ridge
from mocvx.model.calculus.whole_power import with_whole_powers
from mocvx.model.coordinates import Coordinates
from mocvx.model.curvature import Curvature
from mocvx.model.geometry import Geometry
from mocvx.model.hessians import Hessians
from mocvx.model.plq import PLQ
from mocvx.model.prox import Penalties
from mocvx.model.quadratic import Quadratic
from mocvx.model.reading.forms import Reader
from mocvx.model.reading.layout import Layout
from mocvx.model.reading.magnitudes import STEP
from mocvx.model.reading.source import Source
from mocvx.model.reading.statement import Statement, room_to_recurse
from mocvx.model.rows import Rows

VARIED_ENTRIES = 50_000  # in one batch; with fewer, evaluating costs mostly overhead


@dataclass(frozen=True, eq=False)
class Objective:
    """F = f + g + kinked, with f = quadratic + tape."""

    quadratic: Quadratic
    tape: Tape | None
    g: Evaluator | None
    convex_quadratic: Quadratic | None  # the quadratic with each part convex, if it is convex at all
    convex: bool
    kinked: Evaluator | None = None  # the terms that are neither smooth nor convex

    @property
    def is_linear(self) -> bool:
        """Whether f is linear."""
        return self.tape is None and self.quadratic.is_linear

    @property
    def ridges(self) -> list[Ridge]:
        """The tape as a sum of ridges, or nothing if it is not one."""
        return (self.tape and self.tape.ridges) or []

    @property
    def solvable_quadratic(self) -> Quadratic:
        """In the form that a solver should be given."""
        return self.convex_quadratic or self.quadratic

    @cached_property
    def root(self) -> Matrix:
        """R with ‖Rd‖² = ½ dᵀHd along the feasible set, for a convex quadratic part."""
        assert self.convex_quadratic is not None
        return self.convex_quadratic.root()

    @cached_property
    def curvature(self) -> Curvature | None:
        """What is known of F's strong convexity."""
        return Curvature.of(self.convex_quadratic) if self.convex and self.convex_quadratic else None


class LeftBehind(Exception):
    """A worker needs a conic form that was not made before the model was sent."""


class Model:
    """Points come in batches of shape (k, n). A model pickles without any CVXPY object."""

    geometry: Geometry  # set by whoever places the model, since finding it takes a solver

    def __init__(self, source: Source) -> None:
        self._source: Source | None = source
        self.legend = source.legend()
        self.coordinates = source.layout.coordinates
        self.region = source.constraints.region()
        self.barriers = source.barriers
        self.objectives = []
        for parts in source.splits:
            tape = Tape(source.reader, parts.smooth) if parts.smooth else None
            g = Evaluator.of_terms(source.reader, parts.convex) if parts.convex else None
            convexified = parts.quadratic.convexified(self.region.plane)
            convex = convexified is not None and not parts.nonconvex
            kinked = Evaluator.of_terms(source.reader, parts.kinked) if parts.kinked else None
            self.objectives.append(Objective(parts.quadratic, tape, g, convexified, convex, kinked))
        found = source.penalties(self.region)
        self.penalties = found if isinstance(found, Penalties) else None
        self.why_no_prox = found if isinstance(found, str) else None
        self.size, self.count = source.layout.size, len(self.objectives)
        self.convex = all(objective.convex for objective in self.objectives) and self.region.nonconvex is None
        # The paper's methods need a convex set, and terms that are smooth or convex.
        self.needs_sqp = self.region.nonconvex is not None or any(parts.kinked for parts in source.splits)
        self.spectral = source.spectral(self.region) if self.convex and self.penalties is None else None
        self.is_quadratic = np.array([o.tape is None and o.kinked is None for o in self.objectives])
        self.is_nonnegative = np.array(source.nonnegative_objectives())
        self.is_relative = np.array([goal.is_relative for goal in source.statement.goals])
        self.has_g = any(objective.g is not None for objective in self.objectives)

    def __getstate__(self) -> dict[str, Any]:
        # An unpickled CVXPY variable keeps its id, and can collide with a new one.
        return {**vars(self), "_source": None}

    @property
    def source(self) -> Source:
        if self._source is None:
            raise LeftBehind
        return self._source

    def smooth(self, x: Array) -> tuple[Array, Array]:
        """f and its Jacobian. A quadratic's value is left at 0, since its gradients give every change."""
        f, jacobian = np.zeros((len(x), self.count)), np.empty((len(x), self.count, self.size))
        for i, objective in enumerate(self.objectives):
            objective.quadratic.gradient(x, out=jacobian[:, i])
            if objective.tape is not None:
                value, gradient = objective.tape.value_and_gradient(x)
                f[:, i] = value + objective.quadratic.value(x)
                jacobian[:, i] += gradient
        return f, jacobian

    def g(self, x: Array) -> Array:
        values = np.zeros((len(x), self.count))
        for i, objective in enumerate(self.objectives):
            if objective.g is not None:
                values[:, i] = objective.g(x)[:, 0]
        return np.where(np.isnan(values), np.inf, values)

    def g_change(self, x: Array, y: Array) -> Array:
        if not self.has_g:
            return np.zeros((len(x), self.count))
        if self.penalties is None:
            return self.g(y) - self.g(x)
        tilt = (y - x) @ self.penalties.linear.T if self.penalties.tilts else 0.0
        return (self.penalties.change(x, y) + tilt)[:, : self.count]

    def values(self, x: Array) -> Array:
        """F, evaluated as it was written; +∞ outside its domain."""
        values = self.g(x)
        for i, objective in enumerate(self.objectives):
            values[:, i] += objective.quadratic.value(x)
            if objective.tape is not None:
                values[:, i] += objective.tape.value(x)
            if objective.kinked is not None:
                values[:, i] += np.nan_to_num(
                    objective.kinked(x)[:, 0], nan=np.inf, posinf=np.inf, neginf=np.inf
                )
        return values

    def variation(self, x: Array, steps: Array) -> Array:
        """The most that each F changes from each point to x + step, leaving out steps beyond its domain.

        ``steps`` has shape (directions, n), or (directions, k, n) to give each point its own.
        """
        here = self.values(x)
        largest = np.zeros(here.shape)
        steps = steps if steps.ndim == 3 else steps[:, None]
        at_once = max(1, VARIED_ENTRIES // max(x.size, 1))
        for first in range(0, len(steps), at_once):
            moved = self.region.clip(x + steps[first : first + at_once])
            change = np.abs(self.values(moved.reshape(-1, self.size)).reshape(len(moved), *here.shape) - here)
            largest = np.maximum(largest, np.where(np.isfinite(change), change, 0.0).max(axis=0))
        return largest

    def slopes(self, jacobian: Array) -> Array:
        """Roughly how fast each F can change along the feasible set: the basis of unit-free rules."""
        return norms(self.region.tangent(jacobian)) + self.g_slopes

    @cached_property
    def g_slopes(self) -> Array:
        if (penalties := self.penalties) is not None:
            slopes = norms(penalties.weights.sum(axis=0) + np.abs(penalties.linear))
            return (slopes + (norms(penalties.groups.weights) if penalties.groups else 0))[: self.count]
        return np.array([0.0 if block is None else _slope(block) for block in self.g_blocks])

    @cached_property
    def has_conic_form(self) -> bool:
        """Whether a conic solver can take the whole model, f included."""
        return self.convex and not self.has_user_function

    @cached_property
    def strongly_convex(self) -> Array:
        """Which objectives are known to be."""
        return np.array([o.curvature is not None and o.curvature.is_full for o in self.objectives])

    @cached_property
    def g_restricts(self) -> bool:
        """Whether some g may be infinite at a point that meets the constraints."""
        return self.penalties is None and self.source.g_may_have_a_domain

    @cached_property
    def hessians(self) -> Hessians:
        return Hessians(self.objectives, self.size)

    @cached_property
    def rows(self) -> Rows:
        return Rows(self)

    @cached_property
    def has_user_function(self) -> bool:
        if self.needs_sqp:
            return self.rows.tape.has_user_function
        return any(o.tape is not None and o.tape.has_user_function for o in self.objectives)

    def move_to(self, geometry: Geometry) -> None:
        """Take a better geometry. A conic form that was scaled for a very different one is made anew."""
        old, self.geometry = self.geometry, geometry
        spans = geometry.unit, old.unit + float(old.distance(geometry.anchor))
        if max(spans) > STEP * min(spans):
            self._forget_conic_form()

    def twin(self, geometry: Geometry) -> Model:
        """The same model on another scale. This one keeps its own, for other calls."""
        twin = object.__new__(Model)
        vars(twin).update(vars(self), geometry=geometry)
        twin._forget_conic_form()
        return twin

    def _forget_conic_form(self) -> None:
        for name in ("g_blocks", "f_blocks", "constraint_block", "g_slopes"):
            vars(self).pop(name, None)

    def make_conic_form(self) -> None:
        """Make now what is otherwise made on first use, so that it goes along when the model is pickled."""
        _ = self.g_blocks, self.constraint_block, self.cone_kinds, self.has_cones, self.g_restricts
        _ = self.has_conic_form and self.f_blocks

    @property
    def extended_plq(self) -> PLQ | None:
        return self._plq if isinstance(self._plq, PLQ) else None

    @property
    def plq(self) -> PLQ | None:
        """The same, unless it has smooth rows."""
        return None if self.extended_plq is None or self.extended_plq.smooth else self.extended_plq

    @cached_property
    def is_piecewise_linear(self) -> Array:
        """Which objectives of a model with the extended form are."""
        plq, objectives = self.extended_plq, enumerate(self.objectives)
        return np.array(
            [bool(plq and o.quadratic.is_linear and not plq.has_curved_rows(i)) for i, o in objectives]
        )

    @property
    def why_no_plq(self) -> str | None:
        return self._plq if isinstance(self._plq, str) else self.source.why_not_piecewise

    @cached_property
    def _plq(self) -> PLQ | str:
        if not self.has_conic_form:
            return "it holds a mocvx.smooth function" if self.convex else "it is not known to be convex"
        return self.source.plq(self.region, self.geometry.anchor)

    @cached_property
    def g_blocks(self) -> list[Block | None]:
        return self.source.blocks(smooth=False, geometry=self.geometry)

    @cached_property
    def f_blocks(self) -> list[Block | None]:
        return self.source.blocks(smooth=True, geometry=self.geometry)

    @cached_property
    def constraint_block(self) -> Block | None:
        return self.source.constraint_block(self.geometry)

    @cached_property
    def _is_polyhedral(self) -> bool:
        return (self.penalties is not None and self.penalties.groups is None) or self.source.is_polyhedral

    @cached_property
    def has_cones(self) -> bool:
        """Making a conic form is slow, so that is left for when no term is plainly curved."""
        return not self._is_polyhedral and (self.source.is_plainly_curved or bool(self.cone_kinds))

    @property
    def is_linear_program(self) -> bool:
        return all(objective.is_linear for objective in self.objectives) and not self.has_cones

    @cached_property
    def cone_kinds(self) -> set[str]:
        """The cones, beyond linear rows, that the subproblem needs."""
        if self._is_polyhedral:
            return set()
        if self.spectral is not None:  # whose conic form may be huge
            return {"psd", *("exp" for terms in self.spectral.matrices if terms.log_det.any())}
        blocks = [block for block in (*self.g_blocks, self.constraint_block) if block is not None]
        return {kind for block in blocks for kind in block.kinds} - {"zero", "nonneg"}


def _slope(block: Block) -> float:
    return float(norms(block.cost_x) + norms(block.cost_u) * row_norms(block.on_x).max(initial=0.0))


def compile_model(statement: Statement) -> Model:
    """The model at the parameters' present values, in the user's own variables."""
    statement.check_data()
    with room_to_recurse():
        reader = Reader(Layout(statement.variables))
        model = Model(Source(statement, reader))
        unconfined = _with_whole_powers(model)
        return model if unconfined is statement else Model(Source(unconfined, reader))


def _with_whole_powers(model: Model) -> Statement:
    """Its statement, with whole powers on the whole line in each expression that is not convex."""
    statement, copies = model.source.statement, dict[int, Any]()
    doubtful = {id(each.constraint) for each in model.source.constraints.nonconvex}
    expressions = [
        goal.expression if objective.convex else with_whole_powers(goal.expression, copies)
        for goal, objective in zip(statement.goals, model.objectives, strict=True)
    ]
    constraints = [with_whole_powers(c, copies) if id(c) in doubtful else c for c in statement.constraints]
    return statement.respelled(expressions, constraints)


def recompile(model: Model, coordinates: Coordinates) -> Model:
    """The same model in other coordinates."""
    layout = model.source.layout
    return _in_layout(model, Layout(layout.variables, coordinates, layout.fixed))


def with_fixed(model: Model, fixed: Array) -> Model:
    """In the user's own variables, with those entries held that are not NaN."""
    return _in_layout(model, Layout(model.source.layout.variables, fixed=fixed))


def _in_layout(model: Model, layout: Layout) -> Model:
    with room_to_recurse():
        return Model(Source(model.source.statement, model.source.reader.in_layout(layout)))
